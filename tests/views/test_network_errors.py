"""The learnt errors and the detectable burn, wherever they are shown."""

import math
from types import SimpleNamespace

import msgspec
import pytest
from msgspec.structs import replace

from tests.views.made_up import alarm, errors, solution, state
from tests.views.test_report import MARKUP, Parsed, histories_of
from tests.views.test_screen import lines_of, picture_of
from tracker.astro.timescales import LeapSeconds
from tracker.messages import ErrorTerm, kind_of
from tracker.service.publishing.product_metrics import gauges
from tracker.views.error_summary import error_table
from tracker.views.report.page import page

LEARNT = replace(solution(0), errors=errors())
BURNS = "radial 12, along-track 3.1, normal none (mm/s)"


def metrics(*products):
    records = [SimpleNamespace(kind=kind_of(each), body=msgspec.json.encode(each)) for each in products]
    samples = (sample for family in gauges(records, {}, LeapSeconds.load()) for sample in family.samples)
    return {(each.name.removeprefix("kods_"), *list(each.labels.values())[1:]): each.value for each in samples}


def test_the_table_is_in_readable_units_and_tells_stated_from_absent_from_not_modelled():
    table = error_table(errors())
    assert table.caption == "Errors (rms), learnt from 48.0 h of observations"
    assert table.heading[1:] == ["stated sigma", "total", "white", "correlated", "memory (h)", "daily"]
    assert table.rows == [
        ["delay:LUX:CAPE (ns)", "0.3", "1.25", "0.4", "-", "-", "-"],
        ["range:LUX (m)", "0.5", "1.5", "*1.5", "-", "-", "0"],
        ["LUX (ns)", "-", "-", "-", "1.18", "1.5", "-"],
    ]
    assert "allowances" in error_table(replace(errors(), watched_s=3600.0)).caption


def test_a_kind_from_a_later_release_gets_a_column():
    later = errors()
    later.stations[0].terms.append(ErrorTerm("flicker", 2.3e-6, False))
    table = error_table(later)
    assert (table.heading[-1], table.rows[-1][-1]) == ("flicker", "2,300")


def test_the_report_has_them_and_a_stations_name_stays_text():
    parsed = Parsed(page(histories_of([replace(LEARNT, errors=errors(MARKUP))])))
    assert {"Errors of the network", BURNS, f"{MARKUP} (ns)", "1.18"} <= set(parsed.texts)
    assert "script" not in parsed.tags


def test_the_screen_has_the_detectable_burn_within_80_columns():
    assert f"detects  a burn in 1 h: {BURNS}" in lines_of(picture_of("A", [state(0), LEARNT]))


def test_the_metrics_that_they_add():
    old = metrics(solution(0))
    assert {key: value for key, value in metrics(LEARNT).items() if key not in old} == {
        ("errors_watched_seconds",): 172800,
        ("detectable_delta_v_meters_per_second", "radial"): 0.0123,
        ("detectable_delta_v_meters_per_second", "along_track"): 0.0031,
        ("detectable_delta_v_meters_per_second", "normal"): math.inf,
        ("link_stated_sigma_seconds", "delay:LUX:CAPE"): 3e-10,
        ("link_total_sigma_seconds", "delay:LUX:CAPE"): 1.25e-9,
        ("link_error_seconds", "delay:LUX:CAPE", "white"): 4e-10,
        ("link_stated_sigma_meters", "range:LUX"): 0.5,
        ("link_total_sigma_meters", "range:LUX"): 1.5,
        ("link_error_meters", "range:LUX", "white"): 1.5,
        ("link_error_meters", "range:LUX", "daily"): 0,
        ("station_error_seconds", "LUX", "correlated"): 1.184e-9,
        ("station_error_memory_seconds", "LUX", "correlated"): 5400,
    }


@pytest.mark.parametrize(("name", "about"), [("wrong_sigmas", {}), ("silent_link", {"station": "LUX"})])
def test_an_alarm_of_a_satellite_or_station_is_apart_from_its_namesake_on_a_link(name, about):
    products = [state(0), alarm(0, name, **about), alarm(0, name, link="range:LUX"), alarm(1, name, False, **about)]
    assert [each.link for each in picture_of("A", products).of("A").active_alarms] == ["range:LUX"]
    assert [each.end_unix_s is None for each in histories_of(products).of("A").episodes] == [False, True]
    found = metrics(*products[2:])
    assert [found["alarm_active", name, "critical", each] for each in (about.get("station", ""), "range:LUX")] == [0, 1]
