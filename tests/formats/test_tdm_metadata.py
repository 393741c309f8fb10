"""Integration intervals, doubtful segments and equipment delays: in against the standard, and out for a recipient."""

import ccsds_ndm
import numpy as np
import pytest

from tests.formats.samples import CONFIG, DIFFERENCE, GEO, LEAPS, TIME, TIME_NS, C, config_of, read, tdm
from tracker.astro.sky import Sky
from tracker.config.tracking import Corrections
from tracker.formats.ccsds.tdm_writer import tdm_text
from tracker.formats.equipment_delays import unstated_delays
from tracker.measurements.model import VALUE
from tracker.measurements.network import Network
from tracker.measurements.observation import Link, Observation

HALF = {"tdm_round_trip": "half", "tdm_doppler_round_trip": "half"}
RANGE = "RANGE 38450.598"


def shifts_s(reading):
    return [(each.time_ns - TIME_NS) / 1e9 for each in reading.observations]


@pytest.mark.parametrize(("reference", "share"), [("START", 0.5), ("middle", 0), ("END", -0.5)])
@pytest.mark.parametrize("interval_s", [0.1, 60, 300])
@pytest.mark.parametrize(
    ("record", "changes"),
    [
        (RANGE, {}),
        (RANGE, {"PATH": "3,2,1"}),
        ("DOR -0.0015", DIFFERENCE),
        ("VLBI_DELAY -0.0015", DIFFERENCE),
        ("RANGE -450", DIFFERENCE),
        ("DOPPLER_INSTANTANEOUS 0.001", {}),
        ("ANGLE_1 163.3", {"ANGLE_TYPE": "AZEL"}),
        ("CLOCK_BIAS 1e-7", {"PARTICIPANT_2": "MADRID", "MODE": None, "PATH": None}),
    ],
)
def test_a_normal_points_tag_moves_to_the_middle(tmp_path, record, changes, interval_s, reference, share):
    text = tdm(record, **changes, INTEGRATION_INTERVAL=interval_s, INTEGRATION_REF=reference)
    reading = read(tmp_path, text, **HALF)
    assert (shifts_s(reading), reading.skipped, reading.warnings) == ([share * interval_s], [], [])


def test_the_interval_and_the_light_time_both_move_a_tag(tmp_path):
    text = tdm(RANGE, INTEGRATION_INTERVAL=60, INTEGRATION_REF="END", TIMETAG_REF="TRANSMIT")
    assert shifts_s(read(tmp_path, text, **HALF)) == pytest.approx([2 * 38450598 / C - 30], abs=1e-9)


@pytest.mark.parametrize(
    ("records", "changes", "expected_s", "words"),
    [
        ([RANGE, "DOPPLER_INTEGRATED 0.001"], {}, [0, 30], "count time alone, so the time tags of RANGE are not moved"),
        ([RANGE, "RECEIVE_FREQ_1 8.4e9"], {}, [0], "count time alone"),
        ([RANGE, "DOPPLER_INSTANTANEOUS 0.001"], {}, [30, 30], "to hold for RANGE as for the Doppler"),
        ([RANGE], {"INTEGRATION_REF": None}, [0], "INTEGRATION_REF is missing"),
        ([RANGE], {"INTEGRATION_INTERVAL": 3600}, [1800], "not as a mean"),
    ],
)
def test_what_is_assumed_of_an_interval_is_said(tmp_path, records, changes, expected_s, words):
    reading = read(
        tmp_path, tdm(*records, **{"INTEGRATION_INTERVAL": 60, "INTEGRATION_REF": "START"} | changes), **HALF
    )
    [warning] = reading.warnings
    assert shifts_s(reading) == expected_s
    assert "1 observation(s) of SAT range:LUX" in warning and words in warning


@pytest.mark.parametrize(("interval", "reference"), [(-60, "START"), (60, "BEGIN")])
def test_an_interval_that_means_nothing_costs_its_segment(tmp_path, interval, reference):
    reading = read(tmp_path, tdm(RANGE, INTEGRATION_INTERVAL=interval, INTEGRATION_REF=reference), **HALF)
    assert reading.observations == [] and "INTEGRATION_REF must be" in reading.skipped[0]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (
            {"CORRECTION_RANGE": 0.5},
            "CORRECTIONS_APPLIED is missing, so the values are taken as still lacking CORRECTION_R",
        ),
        ({"DATA_QUALITY": "degraded"}, "DATA_QUALITY = DEGRADED"),
        ({"DATA_QUALITY": "BAD"}, "DATA_QUALITY = BAD"),
    ],
)
def test_doubtful_segments_make_one_warning_that_says_which_data(tmp_path, changes, words):
    parts = [tdm(f"RANGE = 2026-015T00:0{k}:00 38450.598", **(changes if k else {})) for k in range(4)]
    reading = read(tmp_path, "".join(parts), **HALF)
    [warning] = reading.warnings
    assert len(reading.observations) == 4
    assert "3 observation(s) of SAT range:LUX, 2026-01-15T00:01:00Z to 2026-01-15T00:03:00Z" in warning
    assert words in warning


@pytest.mark.parametrize(
    "changes",
    [
        {"CORRECTION_RANGE": "0.0"},
        {"CORRECTION_RANGE": 0.5, "CORRECTIONS_APPLIED": "NO"},
        {"DATA_QUALITY": "RAW"},
        {"INTEGRATION_REF": "START"},
    ],
)
def test_sound_segments_make_none(tmp_path, changes):
    reading = read(tmp_path, tdm(RANGE, **changes), **HALF)
    assert (shifts_s(reading), reading.warnings) == ([0], [])


def with_delays(lux=(0, 0), madrid=(0, 0), transponder_s=0):
    text = CONFIG + f"[satellites.SAT]\ntransponder_delay_s = {transponder_s}\n"
    for height, (transmit_s, receive_s) in (("300.0", lux), ("800.0", madrid)):
        text = text.replace(height, f"{height}\ntransmit_delay_s = {transmit_s}\nreceive_delay_s = {receive_s}")
    return config_of(text, **HALF)


@pytest.mark.parametrize("configured_s", [0, 7.7e-6, 2e-6, -3e-6])
def test_a_recipient_of_a_converted_tdm_gets_the_same_distance(tmp_path, configured_s):
    config = with_delays(lux=(configured_s, configured_s))
    reading = read(tmp_path, tdm(RANGE, TRANSMIT_DELAY_1=7.7e-6, RECEIVE_DELAY_1=7.7e-6), config)
    [segment] = ccsds_ndm.from_str(tdm_text(reading.observations, config, LEAPS)).body.segments
    delays_s = segment.metadata.transmit_delay_1 or 0, segment.metadata.receive_delay_1 or 0
    assert delays_s == (configured_s if configured_s >= 0 else 1e-12,) * 2
    distance_m = 1000 * segment.data.observations[0].value - sum(delays_s) * C / 2
    assert distance_m == pytest.approx(38_450_598 - 7.7e-6 * C, abs=1e-6)


LINKS = [Link("range", ("LUX",)), Link("range_rate", ("LUX",))] + [
    Link(kind, stations)
    for kind in ("delay", "uplink_delay", "three_way_range", "turnaround_range")
    for stations in (("LUX", "MADRID"), ("MADRID", "LUX"))
]


def modelled(config):
    network = Network(config.stations, LINKS, Corrections(), config.satellites["SAT"].transponder_delay_s)
    count = len(LINKS)
    states = np.tile(GEO["state"]["GCRF"], (count, 1))
    rows = network.predict(Sky.load(), np.full(count, LEAPS.parse(TIME) / 1e9), np.arange(count), states)
    return rows[:, VALUE] / network.to_model_unit


@pytest.mark.parametrize("sign", [1, -1])
def test_each_written_link_reads_back_as_the_readers_own_model_has_it(tmp_path, sign):
    ours = with_delays((1e-6, sign * 2e-6), (sign * 4e-6, 8e-6), sign * 16e-6)
    written = [Observation("SAT", link, TIME_NS, value, 1.0) for link, value in zip(LINKS, modelled(ours), strict=True)]
    text = tdm_text(written, ours, LEAPS)
    ccsds_ndm.from_str(text)
    for theirs in (ours, with_delays(), with_delays((5e-6, 3e-6), (7e-6, 9e-6), 1e-6)):
        found = {each.link: each.value for each in read(tmp_path, text, theirs).observations}
        # During a delay the satellite moves, which the reader does not allow for.
        misses_m = [
            (found[link] - value) * link.unit.to_model for link, value in zip(LINKS, modelled(theirs), strict=True)
        ]
        assert misses_m == pytest.approx([0] * len(LINKS), abs=0.005)


def test_other_formats_cannot_state_the_delays_so_a_note_does():
    config = with_delays((1e-6, 2e-6), (4e-6, 0), 16e-6)
    assert unstated_delays([("SAT", Link("delay", ("LUX", "MADRID")))], config).endswith(
        ": LUX receive_delay_s = 2e-06"
    )
    assert "SAT transponder_delay_s = 1.6e-05" in unstated_delays([("SAT", Link("range", ("MADRID",)))], config)
    assert unstated_delays([("SAT", Link("azimuth", ("LUX",))), ("GONE", Link("range", ("OSLO",)))], config) is None
