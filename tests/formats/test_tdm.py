"""Each TDM convention, against values worked out by hand."""

import ccsds_ndm
import pytest

from tests.formats.samples import CONFIG, DIFFERENCE, GEO, LEAPS, TIME_NS, C, config_of, read, tdm
from tracker.errors import InputError
from tracker.measurements.observation import Link

RANGE_M = 38_450_598.0
FULL = {"tdm_round_trip": "full", "tdm_doppler_round_trip": "full"}


def only(tmp_path, text, config=None, **files):
    reading = read(tmp_path, text, config, **(FULL | files))
    assert reading.skipped == []
    [observation] = reading.observations
    return observation


def test_a_full_and_a_half_round_trip_give_one_observation(tmp_path):
    full = only(tmp_path, tdm("RANGE 76901.196"))
    half = only(tmp_path, tdm("RANGE 38450.598"), tdm_round_trip="half")
    assert full == half
    assert full == ("SAT", Link("range", ("LUX",)), TIME_NS, pytest.approx(RANGE_M, abs=1e-7), 5.0, 0.0, 0)


@pytest.mark.parametrize(
    ("record", "setting"),
    [("RANGE 38450.598", "tdm_round_trip"), ("DOPPLER_INSTANTANEOUS 0", "tdm_doppler_round_trip")],
)
def test_an_undeclared_convention_is_refused_by_name(tmp_path, record, setting):
    with pytest.raises(InputError, match=f'line 13: .* set files.{setting} to "full" or "half"'):
        read(tmp_path, tdm(record))


@pytest.mark.parametrize(
    ("record", "changes", "value"),
    [
        (f"RANGE {2 * RANGE_M / C!r}", {"RANGE_UNITS": "s"}, RANGE_M),
        (f"RANGE {2e9 * RANGE_M / C!r}", {"RANGE_UNITS": "RU"}, RANGE_M),
        ("RANGE 76901.196 [km]", {"RANGE_MODULUS": "1e7"}, RANGE_M),
        ("RANGE 7.6901196D+04", {"PARTICIPANT_1": "sat", "PARTICIPANT_2": "'DSS 9'", "PATH": "2, 1, 2"}, RANGE_M),
        ("RANGE 76901.196", {"CORRECTION_RANGE": "0.5"}, RANGE_M + 250),
        ("RANGE 76901.196", {"CORRECTION_RANGE": "0.5", "CORRECTIONS_APPLIED": "NO"}, RANGE_M + 250),
        ("RANGE 76901.196", {"CORRECTION_RANGE": "0.5", "CORRECTIONS_APPLIED": "YES"}, RANGE_M),
        ("RANGE 76901.196", {"TRANSMIT_DELAY_1": "1e-6", "RECEIVE_DELAY_1": "3e-6"}, RANGE_M - 2e-6 * C),
        ("RANGE 76901.196", {"TRANSMIT_DELAY_2": "2e-6", "CORRECTIONS_APPLIED": "YES"}, RANGE_M - 1e-6 * C),
        ("DOPPLER_INSTANTANEOUS -0.003", {"CORRECTION_DOPPLER": "0.001"}, -1.0),
        ("ANGLE_1 163.3", {"ANGLE_TYPE": "AZEL", "PATH": "2,1", "CORRECTION_ANGLE_1": "0.1"}, 163.4),
        ("ANGLE_2 31.7", {"ANGLE_TYPE": "AZEL", "CORRECTION_ANGLE_1": "0.1"}, 31.7),
        ("DOR -0.0015", DIFFERENCE, -0.0015),
        ("VLBI_DELAY -0.0015", DIFFERENCE, -0.0015),
        ("DOR -0.0015", DIFFERENCE | {"RECEIVE_DELAY_1": "1e-6", "RECEIVE_DELAY_3": "3e-6"}, -0.001502),
        ("RANGE -450", DIFFERENCE, -450e3 / C),
        ("RANGE -0.0015", DIFFERENCE | {"RANGE_UNITS": "s", "PATH_1": "1,2,1", "PATH_2": "1,2,3"}, -0.0015),
    ],
)
def test_units_corrections_and_equipment_delays(tmp_path, record, changes, value):
    observation = only(tmp_path, tdm(record, **changes), tdm_range_unit_s=1e-9, aliases={"DSS 9": "LUX"})
    assert (observation.value, observation.modulus) == (pytest.approx(value, rel=1e-13), 0.0)
    assert observation.link.stations[0] == "LUX"


def test_a_delay_counts_from_the_receiver_of_path_1(tmp_path):
    observation = only(tmp_path, tdm("DOR 0.0015", **DIFFERENCE | {"PATH_1": "2,3", "PATH_2": "2,1"}))
    assert (observation.link, observation.value) == (Link("delay", ("MADRID", "LUX")), 0.0015)


def test_an_equipment_delay_in_both_file_and_configuration_counts_once(tmp_path):
    config = config_of(CONFIG.replace("300.0", "300.0\nreceive_delay_s = 1e-6"), **FULL)
    # The model adds the configured microsecond, so only the other two are taken off.
    assert only(tmp_path, tdm("RANGE 76901.196", RECEIVE_DELAY_1="3e-6"), config).value == pytest.approx(
        RANGE_M - 1e-6 * C, abs=1e-6
    )
    assert only(tmp_path, tdm("RANGE 76901.196"), config).value == pytest.approx(RANGE_M, abs=1e-6)


def test_ambiguous_ranges_keep_their_modulus_across_a_wrap(tmp_path):
    records = ["RANGE = 2026-015T00:00:00 999.2", "RANGE = 2026-015T00:01:00 999.9", "RANGE = 2026-015T00:02:00 0.1"]
    observations = read(tmp_path, tdm(*records, RANGE_MODULUS="1000", CORRECTION_RANGE="0.2"), **FULL).observations
    assert [each.value for each in observations] == pytest.approx([499_700, 50, 150])
    assert {each.modulus for each in observations} == {500_000}


@pytest.mark.parametrize(("system", "utc_s"), [("UTC", 0), ("TAI", -37), ("GPS", -18), ("TT", -69.184)])
def test_time_systems(tmp_path, system, utc_s):
    assert only(tmp_path, tdm("RANGE 76901.196", TIME_SYSTEM=system)).time_ns == TIME_NS + round(utc_s * 1e9)


def test_a_leap_second_is_an_epoch_of_its_own(tmp_path):
    times = ["2016-366T23:59:59", "2016-12-31T23:59:60.5", "2017-001T00:00:00"]
    observations = read(tmp_path, tdm(*(f"RANGE = {time} 76901.196" for time in times)), **FULL).observations
    assert [each.time_ns - LEAPS.parse(times[0]) for each in observations] == [0, 1_500_000_000, 2_000_000_000]


def test_a_tag_at_transmission_moves_to_reception(tmp_path):
    assert only(tmp_path, tdm("RANGE 76901.196", TIMETAG_REF="TRANSMIT")).time_ns - TIME_NS == round(2e9 * RANGE_M / C)
    # With no whole range at hand, the slot's longitude gives the light time.
    ambiguous = only(tmp_path, tdm("RANGE 901.196", TIMETAG_REF="TRANSMIT", RANGE_MODULUS="1000"))
    assert (ambiguous.time_ns - TIME_NS) / 1e9 == pytest.approx(
        2 * GEO["measurements_at_epoch"]["range_m"] / C, abs=1e-4
    )


@pytest.mark.parametrize(("reference", "shift_s"), [("START", 30), ("MIDDLE", 0), ("END", -30)])
def test_integrated_doppler_belongs_to_the_middle_of_its_interval(tmp_path, reference, shift_s):
    observation = only(tmp_path, tdm("DOPPLER_INTEGRATED 0.002", INTEGRATION_INTERVAL="60", INTEGRATION_REF=reference))
    assert (observation.time_ns, observation.value) == (TIME_NS + shift_s * 10**9, 1.0)


@pytest.mark.parametrize(
    ("record", "changes", "reason"),
    [
        ("RANGE 38450.598", {}, 'should files.tdm_round_trip be "half"?'),
        ("RANGE 76901196", {}, "looks like metres"),
        ("RANGE 0.2565", {}, "looks like seconds"),
        ("RANGE 76901.196", {"RANGE_MODULUS": "1000"}, "is not between -500000 and 500000"),
        ("RANGE 76901.196", {"RANGE_MODULUS": "-1"}, "modulus"),
        ("RANGE 76901.196", {"RANGE_UNITS": "RU"}, "set files.tdm_range_unit_s"),
        ("RANGE 76901.196", {"RANGE_UNITS": "m"}, "not km, s or RU"),
        ("RANGE 76901.196", {"CORECTION_RANGE": "1"}, "unknown metadata 'CORECTION_RANGE'"),
        ("RANGE 76901.196", {"CORRECTIONS_APPLIED": "MAYBE"}, "not NO or YES"),
        ("RANGE 76901.196", {"PATH": "2,1"}, "no type has the path 2,1; with the satellite as participant 2"),
        ("RANGE 76901.196", {"PATH": "2,1,2"}, "a path runs from transmitter to receiver"),
        ("RANGE 76901.196", {"PATH": "4,2,4"}, "PARTICIPANT_4, which is missing"),
        ("RANGE 76901.196", {"PARTICIPANT_1": "OSLO"}, "unknown station 'OSLO'"),
        ("RANGE 76901.196", {"TIME_SYSTEM": "UT1"}, "TIME_SYSTEM is UT1"),
        ("RANGE 76901.196", {"TIME_SYSTEM": None}, "TIME_SYSTEM is missing"),
        ("RANGE 76901,196", {}, "is not a number"),
        ("DOPPLER_INTEGRATED 0.002", {}, "needs INTEGRATION_INTERVAL"),
        ("DOPPLER_INTEGRATED 0.002", {"INTEGRATION_INTERVAL": "3600", "INTEGRATION_REF": "END"}, "too long"),
        ("ANGLE_1 10", {"ANGLE_TYPE": "XSYE"}, "only AZEL or RADEC"),
        ("DOR 0.001", {}, "needs MODE = SINGLE_DIFF"),
        ("DOR 0.001", DIFFERENCE | {"TIMETAG_REF": "TRANSMIT"}, "tagged at reception on PATH_1"),
        ("DOR 0.001", DIFFERENCE | {"PATH_1": "2,1", "PATH_2": "3,2"}, "differ only in their receiver"),
        ("VLBI_DELAY 0.001", DIFFERENCE | {"PARTICIPANT_2": "3C 273"}, "quasar"),
        ("RANGE 38450", DIFFERENCE | {"RANGE_MODULUS": "100"}, "is not between"),
        ("TROPO_WET 0.1", {}, "TROPO_WET: the tracker uses only"),
    ],
)
def test_what_cannot_be_used_is_skipped_with_the_reason(tmp_path, record, changes, reason):
    reading = read(tmp_path, tdm(record, **changes), **FULL)
    assert reading.observations == []
    [line] = reading.skipped
    assert reason in line


def test_a_file_cut_inside_a_number_gives_no_wrong_value(tmp_path):
    text = tdm("RANGE 76901.196", "RANGE = 2026-015T00:01:00 76901.196")
    reading = read(tmp_path, text.removesuffix("96\nDATA_STOP\n"), **FULL)
    assert [each.time_ns for each in reading.observations] == [TIME_NS]
    assert "line 14: no DATA_STOP follows" in reading.skipped[0]


def test_xml_from_another_library_reads_like_the_kvn(tmp_path):
    kvn = tdm("ANGLE_2 31.7", "RANGE 76901.196", "ANGLE_1 163.3", ANGLE_TYPE="AZEL", RECEIVE_DELAY_1="1e-6")
    xml = ccsds_ndm.from_str(kvn).to_str("xml")
    expected = read(tmp_path, kvn, **FULL)
    assert len(expected.observations) == 3
    assert read(tmp_path, xml, **FULL) == read(tmp_path, ("\n" + xml).encode("utf-16"), **FULL) == expected


@pytest.mark.parametrize(
    ("xml", "message"),
    [
        ('<!DOCTYPE tdm [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;&a;">]><tdm>&b;</tdm>', "DOCTYPE is refused"),
        ("<tdm>" + "<a>" * 100_000, "nested deeper than the limit of 32"),
        ('<tdm a="' + "x" * (3 << 20), "a tag is longer than the limit"),
        ("<tdm>\n<body>\n</tdm>", "line 3: not valid XML: mismatched tag"),
        ("<tdm><body>", "not valid XML"),
        ("<html></html>", "holds no TDM"),
    ],
    ids=range(6),
)
def test_bad_xml_is_refused(tmp_path, xml, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, xml)
