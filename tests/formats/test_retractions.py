"""Retractions in files."""

import json

import pytest

from tests.formats.samples import CONFIG, LEAPS, config_of, kods, write
from tracker.formats.observations.files import read_all
from tracker.messages import Retract
from tracker.plugin_api import read_observation_file


def at(minute):
    return f"2026-01-15T00:{minute:02}:00Z"


def observed(minute, link="range:LUX", more=0):
    kind, *stations = link.split(":")
    value, sigma = (38450598.0 + more, 0.5) if kind == "range" else (-0.00158, 3e-10)
    return {"satellite": "SAT", "type": kind, "stations": stations, "time": at(minute), "value": value, "sigma": sigma}


def retract(start, stop, **fields):
    return {"command": "retract", "satellite": "SAT", "start": at(start), "stop": at(stop)} | fields


def file_of(folder, items, name="data"):
    return write(folder, "".join(json.dumps(each) + "\n" for each in items), name)


def merged(folder, *files):
    return read_all([file_of(folder, items, str(k)) for k, items in enumerate(files)], config_of(), LEAPS)


def test_a_retraction_covers_both_ends_of_what_was_read_before_it_and_nothing_after(tmp_path):
    earlier, later = [observed(minute) for minute in range(3)], [observed(3, more=7)]
    own = [observed(3), observed(4), retract(1, 3), observed(1, more=7), observed(2)]
    reading = merged(tmp_path, earlier, own, later)
    assert [each.value - 38450598 for each in reading.observations] == [0, 7, 0, 7, 0]
    assert (reading.retracted, reading.duplicates, reading.skipped, reading.unmatched) == (3, 0, [], [])


@pytest.mark.parametrize(
    ("fields", "left"),
    [
        ({}, []),
        ({"station": "MADRID"}, ["range:LUX"]),
        ({"link": "range:MADRID"}, ["range:LUX", "delay:LUX:MADRID"]),
        (
            {"link": "Delay:lux:madrid", "satellite": "sat ", "start": "15.01.2026 0:00:00"},
            ["range:LUX", "range:MADRID"],
        ),
    ],
)
def test_a_station_or_link_narrows_it_in_any_spelling(tmp_path, fields, left):
    observations = [observed(0, link) for link in ("range:LUX", "range:MADRID", "delay:LUX:MADRID")]
    reading = merged(tmp_path, [*observations, retract(0, 1) | fields])
    assert [each.link.name for each in reading.observations] == left


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"station": "MADIRD"}, "did you mean MADRID"),
        ({"stop": "2025-01-01T00:00:00Z"}, "is before start"),
        ({"link": "LUX"}, "must be a type and its stations"),
        ({"link": "range:LUX", "station": "LUX"}, "not both"),
        ({"stations": ["LUX"]}, "unknown field `stations`; did you mean station?"),
    ],
)
def test_a_bad_retraction_is_reported_and_takes_nothing(tmp_path, fields, cause):
    reading = merged(tmp_path, [observed(0), retract(0, 1) | fields])
    [line] = reading.skipped
    assert "line 2" in line and cause in line
    assert len(reading.observations) == 1


def test_a_source_gets_the_retraction_in_its_place(tmp_path):
    items = [observed(2), observed(1), observed(1), retract(0, 9), observed(2, more=7), observed(0)]
    contents = read_observation_file(file_of(tmp_path, items), config_of())
    assert [getattr(each, "time", each) for each in contents.items] == [
        at(1), at(2), Retract("SAT", at(0), at(9)), at(0), at(2)
    ]  # fmt: skip
    assert contents.skipped == []
    assert read_observation_file(file_of(tmp_path, [retract(0, 9)]), config_of()).skipped == []


def test_a_command_says_what_was_retracted_and_what_matched_nothing(tmp_path):
    path = file_of(tmp_path, [retract(0, 9, station="LUX"), observed(0), retract(0, 0), observed(0, more=7)])
    result = kods("convert", path, "--to", "jsonl", "--config", write(tmp_path, CONFIG, "kods.toml"))
    assert json.loads(result.stdout) == observed(0, more=7)
    assert result.stderr.splitlines() == [
        "kods: retracted: 1 observation(s)",
        f"kods: warning: 1 retraction(s) match nothing read before them; the first: "
        f"SAT with LUX from {at(0)} to {at(9)}",
    ]
