import pytest
from rich.console import Console

from tests.views.made_up import alarm, at, biases, box, maneuver, solution, state
from tracker.astro.timescales import LeapSeconds
from tracker.messages import SERVICE, Heartbeat
from tracker.views import wording
from tracker.views.current import Level, Picture
from tracker.views.screen import event_line, headline, screen


def picture_of(satellites, products, only=None):
    picture = Picture(only)
    for message in (*products, Heartbeat(time=at(3), satellites=list(satellites), backlog=0)):
        picture.take(message)
    return picture


def lines_of(picture, width=80, height=24):
    console = Console(width=width, height=height, color_system=None)
    with console.capture() as capture:
        console.print(screen(picture, headline(picture), console, height, LeapSeconds.load()))
    return capture.get().splitlines()


@pytest.fixture(scope="module")
def belt():
    names = [f"S{k:03}" for k in range(600)]
    warnings = [alarm(1, "silent_link", satellite=name, severity="warning") for name in names[100:200]]
    return picture_of(names, [*(state(0, name) for name in names), *warnings, alarm(1, satellite="S599")])


def test_600_satellites_show_the_worst_and_count_the_rest(belt):
    lines = lines_of(belt)
    assert lines[0].startswith("CRITICAL  satellites: 1 critical, 100 warning, 499 ok")
    assert lines[3].split() == ["S599", "3", "h", "19.2000°E", "0.0200°N", "7.0", "m", "-", "observability"]
    rows, alarms = (sum(line.startswith(start) for line in lines) for start in ("S", ("critical", "warning")))
    assert f"... and {600 - rows} more satellites; see --satellite" in lines
    assert f"... and {101 - alarms} more alarms" in lines
    assert next(line for line in lines if "Look." in line).startswith("critical S599")


@pytest.mark.parametrize(("width", "height"), [(80, 24), (200, 60), (30, 8), (10, 2), (1, 1)])
def test_the_screen_fits_any_terminal(belt, width, height):
    one = picture_of("A", [state(0), solution(0), biases(0), box(0), maneuver(0), alarm(0, message="word " * 150)])
    for lines in (lines_of(belt, width, height), lines_of(one, width, height)):
        assert 0 < len(lines) <= height
        assert max(map(len, lines)) <= width


def test_one_satellite_is_shown_in_detail():
    products = [state(0), solution(0), biases(0), box(0, margin_deg=-0.01), maneuver(0), alarm(0, satellite="B")]
    picture = picture_of("AB", products, only="A")
    text = " ".join(" ".join(lines_of(picture)).split())
    assert picture.level is Level.OK
    assert "delay:LUX:CAPE 99 1 0.31 ns 1.03 20.47 ns 0.50 ns" in text
    assert all(part in text for part in ("0.0100° outside", "T +0.0500", "0.0 -1.0 -2.0"))


@pytest.mark.parametrize(
    ("products", "level"),
    [
        ([], Level.WARNING),
        ([state(0)], Level.OK),
        ([state(0), alarm(0), alarm(1, active=False)], Level.OK),
        ([state(0), alarm(0, station="X"), alarm(1, active=False, station="Y")], Level.CRITICAL),
        ([state(0), alarm(0, "store_failed", satellite=SERVICE)], Level.CRITICAL),
        ([state(0), alarm(0, satellite="REMOVED")], Level.OK),
    ],
)
def test_the_level_is_that_of_the_worst_thing_now_wrong(products, level):
    assert picture_of("A", products).level is level


def test_a_message_is_neither_markup_nor_a_terminal_command():
    odd = alarm(0, message="[/bold] \x1b[2J\nnext", subject="\x07")
    for text in ("".join(lines_of(picture_of("A", [odd]))), event_line(odd)):
        assert "[/bold] ?[2J?next" in text
        assert text.isprintable()


@pytest.mark.parametrize(
    ("longitude_deg", "text"),
    [(-37.55, "37.5500°W"), (322.45, "37.5500°W"), (179.99999, "180.0000°"), (-1e-9, "0.0000°"), (19.2, "19.2000°E")],
)
def test_longitudes(longitude_deg, text):
    assert wording.longitude(longitude_deg) == text
