import gzip
import math
import re
from html.parser import HTMLParser

import numpy as np
import pytest
from msgspec.structs import replace

from tests.daemon import kods
from tests.views import made_up
from tests.views.made_up import alarm, at, biases, box, maneuver, solution, state
from tracker.astro.timescales import LeapSeconds
from tracker.errors import InputError
from tracker.views.report import page as page_module
from tracker.views.report.drawing import UNITS, thinned
from tracker.views.report.history import Histories
from tracker.views.report.page import page
from tracker.views.report.separation_charts import separation_charts
from tracker.views.report.sources import read_file
from tracker.views.report.track_charts import GroundTrack

MARKUP = '</svg></title><script>alert("x")</script><img src=x> $\\bad{$ {{ 7 }} &amp;'


class Parsed(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.addresses, self.texts = [], [], []
        self.feed(html)
        self.text = " ".join(self.texts)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.addresses += [value for name, value in attributes if name.endswith(("href", "src"))]

    def handle_data(self, data):
        self.texts += [data.strip()] if data.strip() else []


def histories_of(products, **options):
    histories = Histories(LeapSeconds.load(), **options)
    for product in products:
        histories.take(product)
    return histories


@pytest.fixture(scope="module")
def marked_up():
    products = [
        *(each(hour, MARKUP) for hour in range(3) for each in (state, box)),
        *(each(2, MARKUP, MARKUP) for each in (solution, biases)),
        alarm(1, MARKUP, satellite=MARKUP, message=MARKUP, subject=MARKUP),
        maneuver(2, MARKUP, MARKUP, plan_id=MARKUP),
        made_up.approaches(2, MARKUP, MARKUP),
    ]
    return page(histories_of(products), [MARKUP])


def test_names_and_messages_stay_text(marked_up):
    parsed = Parsed(marked_up)
    assert not {"script", "img"} & set(parsed.tags)
    assert {MARKUP, f"delay:{MARKUP}:CAPE", f"{MARKUP} ({MARKUP})", f"{MARKUP}-0"} <= set(parsed.texts)
    assert f"± 10.0 m, {MARKUP} at 2024-06-16 02:00" in parsed.text


def test_figures_are_shown_in_their_units(marked_up):
    texts = set(Parsed(marked_up).texts)
    assert {"19.2000°E", "7.0 m", "0.0300° now", "0.31 ns", "20.47 ns", "0.50 ns", "+0.0500", "± 0.0001"} <= texts


@pytest.mark.parametrize("centre_deg", [180.0, -180.0, 179.99, 359.99])
def test_a_track_over_the_date_line_or_greenwich_stays_in_its_box(centre_deg):
    swing = [state(k, longitude_deg=centre_deg + 0.03 * math.sin(k * math.tau / 24)) for k in range(40)]
    histories = histories_of([*swing, box(39, centre_deg=centre_deg)])
    track = GroundTrack.of(histories.of("A"), histories)
    assert np.abs(track.past[1] - track.box[1, -1]).max() == pytest.approx(0.03)


def test_longitudes_are_labelled_east_and_west_of_the_date_line():
    html = page(histories_of([state(0, longitude_deg=179.98), state(1, longitude_deg=180.02), box(1, centre_deg=180)]))
    labels = {text for text in Parsed(html).texts if re.fullmatch(r"1\d\d\.\d+°[EW]?", text)}
    assert {"179.96°E", "180.00°", "179.96°W", "179.9800°W"} <= labels
    assert all(179.9 <= float(label.partition("°")[0]) <= 180 for label in labels)


def test_a_wild_first_state_is_left_out_of_the_track_but_a_later_one_is_not():
    sigmas_m = [2e5, 7, 7, 5e4, 7]
    histories = histories_of(state(k, longitude_deg=k, sigma_m=sigma_m) for k, sigma_m in enumerate(sigmas_m))
    assert GroundTrack.of(histories.of("A"), histories).past[1].tolist() == [1, 2, 3, 4]


def test_a_year_makes_a_small_self_contained_page_with_every_event():
    hours = range(365 * 24)
    products = [
        *(state(k, longitude_deg=19.2 + 0.02 * math.sin(k * math.tau / 24) + 0.02 * math.sin(k / 99)) for k in hours),
        *(each(k) for k in hours[::3] for each in (solution, biases, box)),
        *(maneuver(k, f"A-{k}") for k in hours[::24]),
        *(alarm(k, active=k % 200 == 0) for k in hours[::100]),
    ]
    html = page(histories_of(products))
    parsed = Parsed(html)
    assert len(html) < 1_500_000
    assert parsed.texts.count("unannounced") == 365
    assert parsed.texts.count("Look.") == 44
    assert parsed.addresses and all(address.startswith(("#", "data:")) for address in parsed.addresses)
    assert not re.search(r"url\((?!#)|@import", html)


def test_thinning_keeps_each_peak_and_gap():
    times_s = np.delete(np.arange(100_000) * 60.0, slice(70_000, 71_000))
    values = np.ones(len(times_s))
    values[[12_345, 54_321]] = 9, -9
    shown_s, shown = thinned(times_s, values)
    assert len(shown) < 1100
    assert (np.nanmin(shown), np.nanmax(shown)) == (-9, 9)
    (gap,) = np.flatnonzero(np.isnan(shown))
    assert shown_s[gap - 1] < 70_000 * 60 < 71_000 * 60 <= shown_s[gap + 1]


def test_alarms_pair_into_episodes_that_keep_their_worst_severity():
    histories = histories_of(
        [
            alarm(1, active=False),
            alarm(2, severity="warning"),
            alarm(3),
            alarm(4, severity="warning"),
            alarm(5, active=False),
            alarm(5, active=False),
            alarm(6, severity="warning"),
        ]
    )
    t = [histories.unix_s(at(hour)) for hour in range(7)]
    episodes = [(each.start_unix_s, each.end_unix_s, each.alarm.severity) for each in histories.of("A").episodes]
    assert episodes == [(None, t[1], "critical"), (t[2], t[5], "critical"), (t[6], None, "warning")]


def test_a_span_keeps_the_alarms_that_were_active_in_it():
    products = [alarm(0, "over"), alarm(1, "over", False), alarm(2), *map(state, range(12)), alarm(11, active=False)]
    history = histories_of(products, since=at(5), until=at(10)).of("A")
    assert [(each.alarm.name, each.end_unix_s) for each in history.episodes] == [("observability", None)]
    assert history.current.troubles == ["observability"]
    assert (history.series("sigma")["filter"].shape[1], history.current.state.time) == (5, at(9))


def test_a_span_may_be_given_as_dates():
    history = histories_of(map(state, range(72)), since="2024-06-17", until="18-Jun-2024").of("A")
    assert (history.series("sigma")["filter"].shape[1], history.current.state.time) == (24, at(47))


def test_leftovers_in_a_store_neither_stretch_the_span_nor_pass_for_current():
    html = page(histories_of([alarm(0, active=False), maneuver(0), box(0), state(4800), solution(4848)]))
    assert "2025-01-02 00:00 to 2025-01-04 00:00 UTC" in html
    assert "Box margin" not in html


def test_the_doubt_of_a_pairs_distance_stops_at_their_radial_and_normal_separation():
    (approach,) = made_up.approaches(0).approaches
    count = len(approach.separation.distance_sigmas_m)
    approach.separation = replace(
        approach.separation, distance_sigmas_m=[9e3] * count, radial_normal_sigmas_m=[100] * count
    )
    _, distance, _ = separation_charts(approach, 2e3, histories_of([]))
    (band,) = (path.steps for path in distance.paths if "band" in path.style)
    lowest = 1 - max(map(int, re.findall(r",(-?\d+)", band))) / UNITS
    assert lowest * distance.y.high == pytest.approx(3.0 - 3 * 0.1, abs=0.01)


def test_a_maneuver_is_shown_as_last_refined():
    texts = Parsed(page(histories_of([maneuver(1, along_m_s=0.07), maneuver(2, along_m_s=0.05)]))).text
    assert "+0.0500 ± 0.0001" in texts
    assert "+0.0700 ± 0.0001" not in texts


def test_a_fleet_lists_all_and_charts_the_worst(monkeypatch):
    monkeypatch.setattr(page_module, "MOST_CHARTED", 1)
    histories = histories_of([*(state(0, name) for name in "ABC"), alarm(0, satellite="C")])
    histories.expect(["UNHEARD"])
    html = page(histories)
    assert [text for text in Parsed(html).texts if text in ("A", "B", "C", "UNHEARD")] == ["C", "UNHEARD", *"ABC"]
    assert "no orbit yet" in html
    assert "For the other 2" in html


def test_lines_that_cannot_be_shown_are_named(tmp_path):
    path = made_up.write(tmp_path / "p.jsonl", [state(5), state(4), replace(state(6), covariance=[[1.0]]), {"a": 1}])
    histories = histories_of([])
    skipped = "\n".join(read_file(path, histories))
    assert all(cause in skipped for cause in ("order of time", "6 by 6", "not a product"))
    assert histories.of("A").current.state.time == at(5)


@pytest.mark.parametrize(
    ("options", "cause"), [({"only": ["B"]}, "no product of 'B'"), ({"since": at(9)}, "satellite in that span")]
)
def test_an_empty_choice_is_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        histories_of([state(0)], **options).check()


def test_the_command_reads_a_compressed_file_and_owns_up_to_a_torn_line(tmp_path):
    lines = made_up.write(tmp_path / "p.jsonl", [state(0), state(1)]).read_bytes()
    (tmp_path / "p.jsonl.gz").write_bytes(gzip.compress(lines + lines[:50]))
    result = kods("report", tmp_path / "p.jsonl.gz", "-o", tmp_path / "r.html")
    assert (result.returncode, result.stdout) == (0, "")
    assert "line 3" in result.stderr
    assert "line 3" in Parsed((tmp_path / "r.html").read_text(encoding="utf-8")).text
