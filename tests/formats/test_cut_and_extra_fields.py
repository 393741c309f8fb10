"""Tables that end inside their last number, and fields that the tracker has no use for."""

import json

import numpy as np
import pytest

from tests.formats.samples import CLEAN, CSV, JSON_LINES, config_of, read, tdm, write
from tracker.messages import Acknowledgement
from tracker.plugin_api import PluginContext
from tracker_plugins.drop_folder import DropFolder


def table(kind, values, header="satellite,type,station_1,time,value"):
    rows = (f"SAT,{kind},LUX,2026-01-15T00:{k // 60:02}:{k % 60:02}Z,{value}" for k, value in enumerate(values))
    return "\n".join([header, *rows])


@pytest.mark.parametrize(
    ("kind", "above", "whole", "cuts"),
    [
        ("elevation", ["43.5512", "43.5527"], "43.5541", ["4", "43", "43.", "43.5", "43.55"]),
        ("elevation", ["43.5512"] * 20 + ["43.5527"] * 20, "43.5541", ["43.554"]),
        ("azimuth", ["163.3", "163.4"], "163.5", ["16", "163"]),
        ("range", ["38450598.937", "38450601.2"] + ["38450603.115"] * 30, "38450605.871", ["38450605"]),
        ("range", ["38450598", "38450601"], "38450605", ["384506"]),
        ("range_rate", ["1.52e-01", "-3.1e-02"], "1.57e-02", ["1.57", "1.57e-0", "1"]),
    ],
)
def test_a_number_that_is_cut_is_reported_and_left_out(tmp_path, kind, above, whole, cuts):
    assert read(tmp_path, table(kind, [*above, whole])).observations[-1].value == float(whole)
    for cut in cuts:
        reading = read(tmp_path, table(kind, [*above, cut]))
        assert [each.value for each in reading.observations] == list(map(float, above))
        [line] = reading.skipped
        assert f"line {len(above) + 2}: the file ends in '{cut}' with no newline" in line


def test_a_newline_says_that_a_short_number_is_whole(tmp_path):
    assert read(tmp_path, table("elevation", ["43.5512", "43.5527", "43"]) + "\n").observations[-1].value == 43


def test_the_only_row_of_its_type_is_compared_with_the_whole_column(tmp_path):
    text = table("range", ["38450598.937"]) + "\nSAT,elevation,LUX,2026-01-15T00:00:00Z,43"
    assert "may be cut short" in read(tmp_path, text).skipped[0]
    assert read(tmp_path, text + ".5541").skipped == []


@pytest.mark.parametrize(("sigma", "cut"), [("10", "1"), ("0.25", "0.2"), ("0.5", "")])
def test_a_sigma_can_be_cut_too(tmp_path, sigma, cut):
    values = [f"38450598.937,{each}" for each in (sigma, sigma, cut)]
    reading = read(tmp_path, table("range", values, "satellite,type,station_1,time,value,sigma"))
    assert len(reading.observations) == 2 and "may be cut short" in reading.skipped[0]


def test_so_can_a_time_and_a_burn(tmp_path):
    rows = "type,satellite,station,value,time\nazimuth,SAT,LUX,163.3,2026-01-15T01:00:00+01:00\n"
    assert "may be cut short" in read(tmp_path, rows + "azimuth,SAT,LUX,163.3,2026-01-15T01:01:00").skipped[0]
    burns = "start,duration_s,r_m_s,t_m_s,n_m_s\n2026-01-15T05:00:00Z,60,0,0,1.934\n2026-01-29T05:00:00Z,60,0,0,1"
    assert "line 3: the file ends in '1'" in read(tmp_path, burns).warnings[0]


def test_whole_files_from_a_spreadsheet_are_seldom_doubted(tmp_path):
    """It drops trailing zeros, so one number in a hundred is two digits short."""
    random = np.random.default_rng(1)
    files = (table("elevation", [f"{value:.6g}" for value in random.uniform(43, 44, 20)]) for _ in range(300))
    assert sum(bool(read(tmp_path, text).skipped) for text in files) <= 9


@pytest.mark.parametrize(
    ("heading", "cells", "kept"),
    [
        ("unit", ["s", "metres", "m/s"], [0, 1, 2]),
        ("Units", ["s", "m", "km/s"], [0, 1]),
        ("time system", ["UTC", "GPS", ""], [0, 2]),
    ],
)
def test_a_column_that_would_change_the_meaning_is_not_passed_over(tmp_path, heading, cells, kept):
    text = "".join(f"{row},{cell}\n" for row, cell in zip(CSV.splitlines(), [heading, *cells], strict=True))
    reading = read(tmp_path, text)
    assert reading.observations == [CLEAN[k] for k in kept]
    assert len(reading.skipped) == 3 - len(kept)


WITH_SNR = {
    "pass.jsonl": JSON_LINES.replace("}", ',"snr":12.5}'),
    "pass.json": json.dumps([json.loads(line) | {"snr": {"db": 12.5}} for line in JSON_LINES.splitlines()]),
    "pass.csv": CSV.replace("\n", ",12.5\n").replace("12.5", "snr", 1),
    "pass.tdm": tdm(*(f"{key} = 2026-015T00:00:0{k} 38450.598" for k in range(3) for key in ("RANGE", "PR_N0"))),
}


@pytest.mark.parametrize("name", WITH_SNR)
def test_a_dropped_file_with_a_signal_strength_is_done(tmp_path, name):
    write(tmp_path, WITH_SNR[name], name)
    taken = []

    def submit(items):
        taken.extend(items)
        return Acknowledgement(len(items), 0, [])

    DropFolder(PluginContext(tmp_path, {"settle_s": 0}, config_of(tdm_round_trip="half"))).poll(submit)
    assert len(taken) == 3 and (tmp_path / "done" / name).exists()
    [line] = (tmp_path / "done" / f"{name}.notes").read_text().splitlines()
    assert line.startswith("fields that are not used") and line.endswith(("'snr'", "'PR_N0'"))
