"""Files with measurements of the clocks, and with observations of a calibrator. Neither has a first guess."""

import pytest
from msgspec.structs import replace

from tests.formats.samples import LEAPS, TIME, TIME_NS, C, config_of, read, tdm, write
from tests.physics.common import sky
from tracker.cli.inputs import review
from tracker.config.network import Calibrator, Reference
from tracker.errors import InputError
from tracker.formats.observations.files import read_all
from tracker.measurements.observation import Link, Observation

CONFIG = replace(
    config_of(aliases={"BEIDOU 59": "C59"}, tdm_round_trip="half"),
    calibrators={"C59": Calibrator(Reference("c59.oem", 1.0), transponder_delay_s=1e-6)},
)
OFFSET = Observation("_network", Link("clock_offset", ("LUX",)), TIME_NS, 2e-8, 3e-9)
FIELDS = f'"stations": ["LUX"], "time": "{TIME}", "value": 2e-8'


@pytest.mark.parametrize(
    "text",
    [
        f"type,station,time,value\nClock Offset,LUX,{TIME},2e-8",
        f"satellite,type,station,time,value\n,clock_offset,LUX,{TIME},2e-8",
        f"satellite,type,station,time,value\n_Network,clock_offset,LUX,{TIME},2e-8",
        f'{{"type": "clock_offset", {FIELDS}}}',
        f'{{"satellite": null, "type": "clock_offset", {FIELDS}}}',
        f'{{"satellite": "_network", "type": "clock_offset", {FIELDS}}}',
    ],
)
def test_a_clock_needs_no_satellite(tmp_path, text):
    reading = read(tmp_path, text, CONFIG)
    assert (reading.observations, reading.skipped) == ([OFFSET], [])


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (f'{{"type": "elevation", {FIELDS}}}', "the satellite is missing"),
        (f'{{"satellite": "SAT", "type": "clock_offset", {FIELDS}}}', "have the satellite '_network'"),
        (f'{{"satellite": "_network", "type": "elevation", {FIELDS}}}', "and no other types"),
        (tdm("RANGE 38000", PARTICIPANT_2="_network"), "unknown satellite '_network'"),
        (tdm("RANGE 900", PARTICIPANT_2="C59", TIMETAG_REF="TRANSMIT", RANGE_MODULUS="1000"), "a calibrator has none"),
        ('{"command": "cancel_burn", "satellite": "c59", "id": "a"}', "C59 is a calibrator"),
    ],
)
def test_what_belongs_elsewhere_is_skipped_with_the_reason(tmp_path, text, reason):
    reading = read(tmp_path, text, CONFIG)
    assert reading.observations == [] and reason in reading.skipped[0]


def test_a_table_without_clocks_still_needs_its_satellite_column(tmp_path):
    with pytest.raises(InputError, match="the header has no column satellite"):
        read(tmp_path, f"type,station,time,value\nelevation,LUX,{TIME},30", CONFIG)


def test_a_calibrator_has_aliases_and_a_transponder(tmp_path):
    text = tdm("RANGE 38000", PARTICIPANT_2="Beidou 59", TRANSMIT_DELAY_2="3e-6")
    [observation] = read(tmp_path, text, CONFIG).observations
    assert (observation.satellite, observation.value) == ("C59", pytest.approx(38e6 - 1e-6 * C, abs=1e-6))


def test_clocks_can_be_retracted(tmp_path):
    retraction = f'{{"command": "retract", "satellite": "_network", "start": "{TIME}", "stop": "{TIME}"}}'
    merged = read_all([write(tmp_path, f'{{"type": "clock_offset", {FIELDS}}}\n{retraction}')], CONFIG, LEAPS)
    assert (merged.observations, merged.retracted) == ([], 1)


@pytest.mark.parametrize("row", [",clock_difference,LUX,MADRID,{},2e-8", "C59,delay,LUX,MADRID,{},0.0015"])
def test_weekly_sessions_raise_no_doubt_but_a_rollover_does(tmp_path, row):
    def warnings(*weeks):
        times = [LEAPS.format(TIME_NS + (week * 7 * 86400 + k * 600) * 10**9) for week in weeks for k in range(3)]
        text = "\n".join(["satellite,type,station_1,station_2,time,value", *map(row.format, times)])
        return review(read_all([write(tmp_path, text)], CONFIG, LEAPS), CONFIG, sky(), keep_wrong_dates=False)

    assert warnings(0, 1, 2, 3) == []
    [line] = warnings(0, 1, 2, 1 - 1024)
    assert "3 observation(s) are dated 2006" in line and "GPS week rollover" in line
