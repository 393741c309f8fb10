"""`kods web` as a server, and what its pages say of made-up products."""

import signal
import threading
from types import SimpleNamespace

import pytest

from tests.daemon import Daemon, kods
from tests.service import feed
from tests.views.browser import Web, fetch
from tests.views.made_up import alarm, at, state
from tests.views.test_report import Parsed
from tracker.astro.timescales import LeapSeconds
from tracker.messages import SERVICE, Heartbeat
from tracker.views.current import Picture
from tracker.views.web.freshness import freshness
from tracker.views.web.site import Site


@pytest.fixture(scope="module")
def web(tmp_path_factory):
    """Its daemon has never run."""
    with Web(Daemon(tmp_path_factory.mktemp("web"), feed.config_text("A")).config_path) as started:
        yield started
        assert started.stop(signal.SIGTERM) == (0, "")
    assert [path.name for path in started.config_path.parent.iterdir()] == ["kods.toml"]


def test_before_the_daemon_has_run_it_says_so(web):
    text = Parsed(fetch(web.port, "/satellite?name=A").body.decode()).text
    assert "What follows is the last that was stored" in text or "No heartbeat" in text
    assert "There is no orbit yet" in text and "there is no store" in text


@pytest.mark.parametrize("method", ["POST", "PUT", "PATCH", "DELETE"])
def test_it_only_shows(web, method):
    response = fetch(web.port, "/satellite?name=A", method)
    assert (response.status, response.headers["Allow"]) == (405, "GET, HEAD")


@pytest.mark.parametrize(
    ("path", "status"),
    [
        ("/network", 200),
        ("/kods.toml", 404),
        ("/satellite", 404),
        ("/satellite?name=B", 404),
        ("/satellite?name=%FF", 404),
        ("/satellite?name=A&days=9", 400),
        ("/?part=past", 404),
    ],
)
def test_a_mistyped_address(web, path, status):
    assert fetch(web.port, path).status == status


@pytest.mark.parametrize(("host", "status"), [("localhost:9000", 200), ("[::1]:8570", 200), ("example.org", 421)])
def test_on_loopback_it_answers_only_to_a_loopback_name(web, host, status):
    assert fetch(web.port, "/", Host=host).status == status


def test_what_has_not_changed_is_not_sent_again(web):
    again = fetch(web.port, "/page.css", If_None_Match=fetch(web.port, "/page.css").headers["ETag"])
    assert (again.status, again.body) == (304, b"")


@pytest.mark.parametrize(("listen", "cause"), [("127.0.0.1:{}", "Address already in use"), ("8570", "--listen")])
def test_an_address_that_cannot_be_served_gets_one_line(web, listen, cause):
    result = kods("web", web.config_path, "--listen", listen.format(web.port))
    assert result.returncode == 2
    assert cause in result.stderr.splitlines()[-1]


def listening(products, names="AB", behind=(), heartbeats=1):
    """At hour 10."""
    picture = Picture()
    heartbeat = Heartbeat(time=at(10), satellites=list(names), backlog=0, behind=list(behind))
    for message in (*products, *[heartbeat] * heartbeats):
        picture.take(message)
    return SimpleNamespace(picture=picture, is_live=True, lock=threading.Lock())


FRESH = [state(10, "A"), state(10, "B")]
SILENT = alarm(10, "stale_input", satellite=SERVICE, subject="B", shelved_until=at(20))


@pytest.mark.parametrize(
    ("listener", "of_fleet", "of_b"),
    [
        (listening(FRESH), "live Live", "live Live"),
        (listening([*FRESH, SILENT]), "partly-stale Feed silent", "stale Feed silent"),
        (listening([state(10, "A"), state(3, "B")]), "partly-stale Old data", "partly-stale Old data"),
        (listening([state(10, "A"), state(11, "B")]), "partly-stale Future data", "partly-stale Future data"),
        (listening(FRESH, behind="B", heartbeats=3), "live Live", "live Live"),
        (listening(FRESH, behind="B", heartbeats=60), "partly-stale Behind", "partly-stale Behind"),
    ],
)
def test_one_stale_satellite_marks_the_fleet_but_not_the_others(listener, of_fleet, of_b):
    found = [" ".join(freshness(listener, LeapSeconds.load(), only)[:2]) for only in (None, "B", "A")]
    assert found == [of_fleet, of_b, "live Live"]


def fleet_page(listener, **query):
    return Site(listener, None, LeapSeconds.load()).answer("/", query).text


def test_a_new_alarm_is_not_folded_away_and_the_fold_counts_the_critical_ones():
    alarms = [alarm(hour, f"fault_{hour}") for hour in range(5)]
    alarms += [alarm(8, "seen", acknowledged_at=at(9)), alarm(8, "shelved", shelved_until=at(20))]
    shown, _, folded = fleet_page(listening([*FRESH, *alarms])).partition("<details>")
    assert [text for text in Parsed(shown).texts if text.startswith("fault")] == ["fault_4", "fault_3", "fault_2"]
    assert Parsed(folded).text.startswith("4 more active, 3 of them critical")


def test_a_large_fleet_shows_the_worst_first_and_can_be_searched():
    names = [f"S{k:03}" for k in range(600)]
    troubles = [alarm(1, "silent_link", satellite="S300", severity="warning"), alarm(1, satellite="S599")]
    listener = listening([*(state(10, name) for name in names), *troubles], names)

    def listed(**query):
        return [text for text in Parsed(fleet_page(listener, **query).partition("<table")[2]).texts if text in names]

    assert listed() == ["S599", "S300", *names[:48]]
    assert len(listed(all="1")) == 600
    assert (listed(find="SILENT"), listed(find="s017")) == (["S300"], ["S017"])
