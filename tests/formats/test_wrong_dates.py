"""Files in which some tags have the wrong date, and honest files that resemble them."""

import json
import random
from datetime import UTC, datetime, timedelta
from functools import cache, partial
from itertools import product

import pytest

from tests.formats.samples import LEAPS, config_of, kods, write
from tests.service.feed import config_text, ranges
from tracker.astro.sky import Sky
from tracker.formats.observations.wrong_dates import wrong_dates
from tracker.formats.reading import MergedReading
from tracker.measurements.observation import Link, Observation

START = datetime(2024, 6, 16, tzinfo=UTC)
ROLLOVER = 7168
STAR = ["delay:LUX:CAPE", "delay:LUX:DAKAR", "delay:LUX:DOHA", "range:LUX"]
MESH = [*STAR, "delay:CAPE:DAKAR", "delay:CAPE:DOHA", "range:CAPE", "range:DOHA"]
CAPE = [link for link in MESH if "CAPE" in link]
ORDERS = {
    "as it came": lambda rows: rows,
    "by time": lambda rows: sorted(rows, key=lambda each: each.time_ns),
    "newest first": lambda rows: sorted(rows, key=lambda each: -each.time_ns),
    "by link": lambda rows: sorted(rows, key=lambda each: each.link),
    "shuffled": lambda rows: random.Random(1).sample(rows, len(rows)),
}
sky = cache(Sky.load)


def rows_of(links, days_off, hours=72):
    """`days_off(link, hour)` moves a tag, or with None leaves it out. A moved one has the value 1."""
    rows = []
    for hour, name in product((k / 2 for k in range(2 * hours)), links):
        if (days := days_off(name, hour)) is not None:
            kind, *stations = name.split(":")
            time_ns = LEAPS.parse((START + timedelta(days=days, hours=hour)).isoformat())
            rows.append(Observation("A", Link(kind, tuple(stations)), time_ns, float(days != 0), 1.0))
    return rows


def search(rows, initial=""):
    text = config_text("A").replace("initial = { ", f"initial = {{ {initial}")
    return wrong_dates(MergedReading(observations=rows, sequence=rows), config_of(text), sky())


def assert_found(rows, **options):
    found = search(rows, **options)
    assert sorted(each for group in found if group.is_sure for each in group.observations) == sorted(
        each for each in rows if each.value
    )
    return found


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize(("links", "wrong"), [(STAR, STAR[:1]), (STAR, STAR[3:]), (MESH, CAPE)])
def test_wrong_dates_are_found_in_any_order_of_rows(order, links, wrong):
    shifts = -ROLLOVER, ROLLOVER, -2 * ROLLOVER, 365, -366, -3653, 30, -100.3
    for days, (start, stop) in product(shifts, [(0, 72), (30, 72), (0, 20), (20, 50)]):
        rows = rows_of(links, lambda link, hour: days * (link in wrong and start <= hour < stop))  # noqa: B023
        if (start, stop) == (0, 72) and days in (30, -100.3) and order != "as it came":
            [doubt] = search(ORDERS[order](rows))  # it could as well be a campaign of its own
            assert not doubt.is_sure and all(each.value for each in doubt.observations)
        else:
            assert_found(ORDERS[order](rows))


def test_the_warning_names_the_links_the_dates_and_the_shift():
    [found] = assert_found(rows_of(MESH, lambda link, hour: -ROLLOVER * ("DAKAR" in link and hour >= 24)))
    assert found.message == (
        "A delay:CAPE:DAKAR, delay:LUX:DAKAR: 192 observation(s) are dated 2004-11-01T00:00:00Z to "
        "2004-11-02T23:30:00Z, and the rest 2024-06-16T00:00:00Z to 2024-06-18T23:30:00Z. "
        "Their tags look 1,024 weeks behind, as after a GPS week rollover"
    )


@pytest.mark.parametrize(
    ("days", "start", "stop"), [(-ROLLOVER, 5, 72), (ROLLOVER, 5, 72), (-366, 30, 72), (365, 0, 1), (45, 20, 50)]
)
def test_a_station_that_tags_every_link(days, start, stop):
    assert_found(rows_of(STAR, lambda _, hour: days * (start <= hour < stop)))


def test_strays_two_faults_and_a_fault_beside_an_honest_gap():
    assert_found(rows_of(STAR, lambda link, hour: 40 * (link == STAR[0] and hour % 7 == 1)))
    assert_found(rows_of(STAR, lambda link, hour: 365 * (link == STAR[0] and hour == 9)))
    assert_found(rows_of(STAR, lambda link, hour: {STAR[0]: -ROLLOVER, STAR[1]: 365}.get(link, 0) * (hour > 9)))
    assert_found(rows_of(STAR, lambda link, hour: None if 24 < hour < 200 else -366 * (link == STAR[0]), hours=240))


def test_the_first_guess_tells_which_side_is_right_when_the_links_do_not():
    rows = rows_of(STAR, lambda link, _: 365 * link.startswith("delay"))
    assert_found(rows, initial='time = "2024-06-10T00:00:00Z", ')


def across_a_gap(before, cut, gap_days, after, link, hour):
    links, days = (before, 0) if hour < cut else (after, gap_days)
    return days if link in links else None


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("gap_days", [3, 30, 200, 364, 365, 366, 3000])
def test_honest_gaps_and_stations_that_join_or_leave_are_left_alone(order, gap_days):
    lone, others = STAR[:1], STAR[1:]
    for before, after in [(STAR, STAR), (lone, STAR), (STAR, lone), (others, STAR), (STAR, others), (lone, lone)]:
        for cut in (0.5, 24, 36, 71.5):
            rows = rows_of(STAR, partial(across_a_gap, before, cut, gap_days, after))
            assert search(ORDERS[order](rows)) == [], (before, after, cut)


def test_a_handover_and_a_sparse_schedule_are_left_alone():
    assert search(rows_of(STAR, lambda link, hour: 0 if (link == STAR[0]) == (hour < 200) else None, hours=400)) == []
    rows = rows_of(STAR, lambda link, hour: None if (link == STAR[0]) != (hour < 24) else 50 * (hour >= 24))
    assert search(rows) == []
    in_turn = rows_of(STAR, lambda link, hour: 7 * (hour // 2) if link == STAR[int(hour // 2) % 4] else None, hours=240)
    assert search(in_turn) == []


@pytest.mark.case
@pytest.mark.parametrize("command", [["replay"], ["fit", "--json"]])
def test_the_result_is_that_of_the_file_without_them(tmp_path, command):
    def run(rows):
        return kods(*command, write(tmp_path, config_text("A"), "kods.toml"), write(tmp_path, json.dumps(rows)))

    def is_wrong(row):
        return row["stations"] == ["CAPE"] and row["time"] >= "2024-06-16T06"

    rows = ranges("A", 12)
    clean = run([row for row in rows if not is_wrong(row)])
    result = run([row | {"time": "2004-10-31" + row["time"][10:]} if is_wrong(row) else row for row in rows])
    assert (result.returncode, result.stdout) == (0, clean.stdout)
    assert "warning: A range:CAPE: 37 observation(s) are dated 2004-10-31T06:00:00Z" in result.stderr
    assert "They are left out" in result.stderr


def test_convert_warns_and_keeps_them(tmp_path):
    rows = ranges("A", 2)
    rows[5]["time"] = rows[5]["time"].replace("2024", "2025")
    config = write(tmp_path, config_text("A"), "kods.toml")
    result = kods("convert", "-", "--to", "jsonl", "--config", config, input=json.dumps(rows))
    assert len(result.stdout.splitlines()) == len(rows)
    assert "Their tags look 365 days ahead. They are passed on unchanged" in result.stderr
