"""JSON Lines and CSV as people save them, merging, and the limits."""

import gzip
import json

import pytest

from tests.formats.samples import CLEAN, CSV, JSON_LINES, LEAPS, TIME, config_of, read, write
from tracker.errors import InputError
from tracker.formats import text
from tracker.formats.observations.files import read_all, read_observations
from tracker.messages import CancelBurn, PlanBurn

HEADER, *ROWS = CSV.splitlines()
OBJECTS = [json.loads(line) for line in JSON_LINES.splitlines()]
EUROPEAN = CSV.replace(",", ";").replace(".", ",")

SAVED = {
    "csv": CSV,
    "bom": CSV.encode("utf-8-sig"),
    "utf-16": CSV.encode("utf-16"),
    "utf-16 without a mark": CSV.encode("utf-16-le"),
    "utf-32": CSV.encode("utf-32"),
    "gzip of utf-16": gzip.compress(CSV.encode("utf-16")),
    "crlf": CSV.replace("\n", "\r\n"),
    "cr": CSV.replace("\n", "\r"),
    "semicolons and decimal commas": EUROPEAN,
    "sep line": "sep=;\n" + EUROPEAN,
    "grouped digits": EUROPEAN.replace("38450598", "38.450.598"),
    "digits grouped by spaces": EUROPEAN.replace("38450598", "38\u202f450\u202f598"),
    "quoted with grouping": CSV.replace("38450598.937", '"38,450,598.937"'),
    "all quoted": "\n".join('"' + line.replace(";", '","') + '"' for line in EUROPEAN.splitlines()),
    "tabs": CSV.replace(",", "\t"),
    "upper case": CSV.upper(),
    "lower case": CSV.lower(),
    "spaces": CSV.replace(",", " , ").replace("_", " "),
    "blank rows": CSV.replace("\n", "\n\n,,,,,,\n"),
    "title": ("Pass r\u00e9sum\u00e9, 15 January\n\n" + CSV).encode("cp1252"),
    "trailing commas": CSV.replace("\n", ",,\n"),
    "space for the T": CSV.replace("5T0", "5 0").replace("Z", ""),
    "day of year": CSV.replace("01-15", "015"),
    "slashes and a short hour": CSV.replace("2026-01-15T0", "2026/1/15 ").replace("Z", " UTC"),
    "dotted date": CSV.replace("2026-01-15T", "15.01.2026 "),
    "zone": CSV.replace("T00", "T01").replace("Z", "+01"),
    "typographic minus": CSV.replace(",-0", ",\u22120"),
    "columns reversed": "\n".join(",".join(line.split(",")[::-1]) for line in CSV.splitlines()),
    "joined files": "".join(f"\ufeff{HEADER}\n{row}\n" for row in ROWS),
    "json lines": JSON_LINES,
    "json in utf-16": JSON_LINES.replace("\n", "\r\n\r\n").encode("utf-16"),
    "json with a comment": "# pass 7\n" + JSON_LINES,
    "json in upper case": JSON_LINES.upper(),
    "json numbers as text": JSON_LINES.replace(":0.5", ':"0.5"'),
    "json array": json.dumps(OBJECTS, indent=2),
    "json arrays on lines": json.dumps(OBJECTS[:2]) + "\n" + json.dumps(OBJECTS[2:]),
    "json from jq": "\n".join(json.dumps(each, indent=2) for each in OBJECTS),
}


@pytest.mark.parametrize("form", SAVED)
def test_a_saved_file_gives_the_clean_result(tmp_path, form):
    reading = read(tmp_path, SAVED[form])
    assert (reading.observations, reading.skipped) == (CLEAN, [])


@pytest.mark.parametrize(
    ("old", "new", "reason"),
    [
        ("LUX", "LUXX", "unknown station 'LUXX'; did you mean LUX?"),
        ("range", "doppler", "unknown type 'doppler'"),
        ("38450598.937", "38450.598937", "it looks like kilometres"),
        ("38450598.937", "76901197.874", "it looks like a full round trip"),
        ("38450598.937", "3.85E+07", "rounded to three digits"),
        ("38450598.937", "38450598,937", "decimal commas need quotes"),
        ("38450598.937", "nan", "value 'nan' is not a number"),
        ("38450598.937,0.5", "38450598", "is the row cut short?"),
        ("38450598.937", '"38450598.937', "is the row cut short?"),
        (",0.5", ',"1,500"', "could mark decimals or thousands"),
        (",0.5", ",0", "sigma 0 is not between"),
        (",0.5", ",-1", "sigma -1 is not between"),
        (TIME, "01/02/2026 00:00:00", "the day or the month first"),
        (TIME, "2026-01-15 00:00", "has no seconds"),
        (TIME, "46037.5", "is a number"),
        (TIME, "2026-01-15T23:59:60Z", "there is no leap second then"),
    ],
)
def test_a_bad_row_is_named_and_costs_no_other(tmp_path, old, new, reason):
    reading = read(tmp_path, CSV.replace(ROWS[1], ROWS[1].replace(old, new)))
    assert reading.observations == [CLEAN[0], CLEAN[2]]
    [line] = reading.skipped
    assert line.startswith(f"{tmp_path}/data: line 3: ")
    assert reason in line


@pytest.mark.parametrize(
    ("old", "new", "reason"),
    [
        (":0.5", ":null", "sigma"),
        (":0.5", ":NaN", "NaN is not a number"),
        (":0.5", ':"nan"', "sigma nan is not between"),
        (":0.5}", ":0.", "JSON"),
        ('"sigma":0.5', '"sigmas":0.5', "did you mean sigma?"),
        (":0.5", ":" + "[" * 100_000, "nested too deeply"),
        ('"sigma":0.5', '"range_sigma_km":0.5', "unknown field `range_sigma_km`"),
        (":0.5", ':0.5,"time_system":"GPS"', "unknown field `time_system`"),
    ],
    ids=range(8),
)
def test_a_bad_json_line_is_named_and_costs_no_other(tmp_path, old, new, reason):
    reading = read(tmp_path, JSON_LINES.replace(old, new))
    assert reading.observations == [CLEAN[0], CLEAN[2]]
    [line] = reading.skipped
    assert ": line 2: " in line
    assert reason in line


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("\n".join(ROWS), "CSV with the header satellite,type"),
        (CSV.replace("value", "Value (km)"), "name the column 'Value \\(km\\)' just value"),
        (CSV.replace("sigma", "sigma_ns"), "name the column 'sigma_ns' just sigma"),
        (CSV.replace("sigma", "value"), "the column value is there twice"),
        (CSV.replace("type", "kind"), "no column type"),
        (CSV + CSV.replace("value,sigma", "sigma,value"), "line 5: a second header with other columns"),
        (gzip.compress(CSV.encode())[:-9], "damaged or cut short"),
        (b"PK\x03\x04....", "save it as CSV"),
    ],
    ids=range(8),
)
def test_an_unreadable_file_is_refused_with_the_cause(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content)


def test_a_missing_or_empty_file_is_reported(tmp_path):
    with pytest.raises(InputError, match="none: No such file"):
        read_observations(tmp_path / "none", config_of(), LEAPS)
    assert "is empty" in read(tmp_path, "\n").skipped[0]
    assert "holds no observations" in read(tmp_path, HEADER).skipped[0]


def test_unused_columns_and_rows_above_the_header_are_reported(tmp_path):
    reading = read(tmp_path, ROWS[0] + "\n" + CSV.replace("sigma", "sigma,snr"))
    assert reading.observations == CLEAN
    assert [line.split(": ", 1)[1] for line in reading.skipped] == ["line 1: a row above the header"]
    assert reading.unused == [f"{tmp_path / 'data'}: 'snr'"]


def test_extra_keys_cost_one_note_and_no_observation(tmp_path):
    reading = read(tmp_path, JSON_LINES.replace("}", ',"snr":12.5,"remarks":null}'))
    assert (reading.observations, reading.skipped) == (CLEAN, [])
    assert reading.unused == [f"{tmp_path / 'data'}: 'snr', 'remarks'"]


def test_three_decimals_follow_the_files_own_mark(tmp_path):
    assert read(tmp_path, EUROPEAN.replace(";0,5", ";1,500")).observations[1].sigma == 1.5
    assert "ambiguous" in read(tmp_path, EUROPEAN.replace(";0,5", ";1.500")).skipped[0]


def test_missing_sigmas_come_from_the_link_then_the_type(tmp_path):
    content = "\n".join(line.rpartition(",")[0] for line in CSV.splitlines())
    reading = read(tmp_path, content, range_sigma_m=2.0, link_sigmas={"delay:LUX:MADRID": 7e-9})
    assert [each.sigma for each in reading.observations] == [7e-9, 2.0, 0.005]


def test_like_faults_make_one_line_and_unlike_ones_are_bounded(tmp_path):
    rows = [ROWS[1].replace("38450598.937", str(k + 0.5)) for k in range(1000)]
    [line] = read(tmp_path, "\n".join([HEADER, *rows])).skipped
    assert "lines 2, 3, 4 and 997 more: range 0.5 is not between" in line
    skipped = read(tmp_path, "\n".join([HEADER, *(ROWS[1].replace("LUX", f"S{k}") for k in range(1000))])).skipped
    assert len(skipped) == 51
    assert "and 947 more: other faults" in skipped[-1]


def test_commands_are_read_in_order_and_checked(tmp_path):
    plan = {"command": "plan_burn", "satellite": "SAT", "id": "a", "start": TIME, "duration_s": 1}
    lines = [plan | {"delta_v_rtn_m_s": [0, dv, 0]} for dv in (1, 1000)]
    reading = read(tmp_path, json.dumps([*lines, {"command": "cancel_burn", "satellite": "SAT", "id": "a"}]))
    assert reading.commands == [PlanBurn("SAT", "a", TIME, 1.0, (0.0, 1.0, 0.0)), CancelBurn("SAT", "a")]
    assert "item 2: delta_v_rtn_m_s must be" in reading.skipped[0]


def test_files_merge_by_time_and_count_each_observation_once(tmp_path):
    late = write(tmp_path, f"{HEADER}\n{ROWS[2]}", "late")
    whole, changed = write(tmp_path, JSON_LINES, "whole"), write(tmp_path, CSV.replace(".937", ".5"), "changed")
    reading = read_all([late, whole, changed], config_of(), LEAPS)
    assert (reading.observations, reading.duplicates) == (CLEAN, 3)
    assert reading.skipped == [
        f"{changed}: SAT range:LUX at {TIME} has value 38450598.5, but was already read with 38450598.937, which stands"
    ]


def test_the_size_limit_counts_after_decompression(tmp_path):
    bomb = gzip.compress(b" " * text.MIB) * (text.MAX_FILE_SIZE // text.MIB + 1)
    assert len(bomb) < text.MIB
    with pytest.raises(InputError, match="larger than the limit of 512 MiB"):
        read(tmp_path, bomb)


@pytest.mark.parametrize("clean", [CSV, JSON_LINES], ids=["csv", "json"])
def test_the_limits_on_lines(tmp_path, clean):
    with pytest.raises(InputError, match=r"line \d is longer than the limit of 1 MiB"):
        read(tmp_path, clean + "x" * (text.MAX_LINE_LENGTH + 1))
    with pytest.raises(InputError, match="longer than the limit of 10,000,000 lines"):
        read(tmp_path, clean + "\n" * text.MAX_LINES)
