"""The TDM forms of the types that join two stations, of the angles against the stars, and of the clocks."""

import math

import ccsds_ndm
import pytest

from tests.formats.samples import CONFIG, DIFFERENCE, GEO, LEAPS, TIME_NS, C, config_of, read, tdm
from tests.formats.test_tdm import FULL, only
from tests.physics.common import OREKIT_TYPES, VACUUM, at, by_type, from_itrf, links_of
from tracker.formats.ccsds.tdm_writer import tdm_text
from tracker.formats.observations.csv_files import csv_text
from tracker.formats.observations.json_lines import json_text
from tracker.measurements.network import Network
from tracker.measurements.observation import Link, Observation
from tracker.tracking.inbox.intake import Intake

OREKIT = OREKIT_TYPES["geostationary"]
BOTH = "LUX", "MADRID"
UPLINKS = DIFFERENCE | {"PATH_1": "1,2", "PATH_2": "3,2", "TIMETAG_REF": "TRANSMIT"}
RADEC = {"PATH": "2,1", "ANGLE_TYPE": "RADEC", "REFERENCE_FRAME": "ICRF"}
CORRECTED = {"CORRECTION_ABERRATION_YEARLY": "0.0056932", "CORRECTIONS_APPLIED": "YES"}
CLOCKS = {"MODE": None, "PATH": None, "PARTICIPANT_3": None}
LIGHT_S = GEO["measurements_at_epoch"]["range_m"] / C


def with_aberration(setting):
    return config_of(CONFIG.replace("300.0", f"300.0\naberration_removed = {setting}"))


@pytest.mark.parametrize(
    ("record", "changes", "link", "value"),
    [
        ("RANGE 76000", {"PATH": "3,2,1"}, "three_way_range:LUX:MADRID", 38e6),
        ("RANGE 76000", {"PATH": "1,2,3"}, "three_way_range:MADRID:LUX", 38e6),
        (
            "RANGE 76000",
            {"PATH": "3,2,1", "TRANSMIT_DELAY_3": "2e-6", "RECEIVE_DELAY_3": "1", "TRANSMIT_DELAY_1": "1"},
            "three_way_range:LUX:MADRID",
            38e6 - 1e-6 * C,
        ),
        ("DOPPLER_INSTANTANEOUS 0.002", {"PATH": "1,2,3"}, "three_way_range_rate:MADRID:LUX", 1.0),
        ("RANGE 152000", {"PATH": "3,2,1,2,3"}, "turnaround_range:MADRID:LUX", 76e6),
        (
            "RANGE 152000",
            {"PATH": "1,2,3,2,1", "RECEIVE_DELAY_2": "1e-6", "RECEIVE_DELAY_3": "2e-6", "TRANSMIT_DELAY_3": "2e-6"},
            "turnaround_range:LUX:MADRID",
            76e6 - 3e-6 * C,
        ),
        ("RANGE -450", UPLINKS, "uplink_delay:LUX:MADRID", -450e3 / C),
        ("DOR 0.0015", UPLINKS | {"PATH_1": "3,2", "PATH_2": "1,2"}, "uplink_delay:MADRID:LUX", 0.0015),
        (
            "DOR -0.0015",
            UPLINKS | {"PATH_1": "1,2,1", "PATH_2": "3,2,1", "TRANSMIT_DELAY_3": "2e-6", "RECEIVE_DELAY_1": "1"},
            "uplink_delay:LUX:MADRID",
            -0.001502,
        ),
        ("DOPPLER_INSTANTANEOUS 0.00002", DIFFERENCE, "delay_rate:LUX:MADRID", 0.02 / C),
    ],
)
def test_the_path_gives_the_type_and_the_order_of_its_stations(tmp_path, record, changes, link, value):
    observation = only(tmp_path, tdm(record, **changes))
    assert (observation.link.name, observation.time_ns) == (link, TIME_NS)
    assert observation.value == pytest.approx(value, rel=1e-13, abs=0)


@pytest.mark.parametrize(
    ("record", "changes", "shift_s"),
    [
        ("RANGE 76000", {"PATH": "3,2,1", "TIMETAG_REF": "TRANSMIT"}, 76e6 / C),
        ("RANGE 152000", {"PATH": "1,2,3,2,1", "TIMETAG_REF": "TRANSMIT"}, 152e6 / C),
        ("DOPPLER_INSTANTANEOUS 0", {"PATH": "3,2,1", "TIMETAG_REF": "TRANSMIT"}, 2 * LIGHT_S),
        ("RANGE -450", UPLINKS | {"TIMETAG_REF": None}, -LIGHT_S),
        ("RANGE -450", UPLINKS | {"TIMETAG_REF": "RECEIVE", "PATH_1": "1,2,1", "PATH_2": "3,2,1"}, -2 * LIGHT_S),
        ("DOPPLER_INTEGRATED 0", DIFFERENCE | {"INTEGRATION_INTERVAL": "60", "INTEGRATION_REF": "END"}, -30),
    ],
)
def test_each_time_tag_moves_to_its_types_own(tmp_path, record, changes, shift_s):
    assert (only(tmp_path, tdm(record, **changes)).time_ns - TIME_NS) / 1e9 == pytest.approx(shift_s, abs=1e-4)


@pytest.mark.parametrize(
    ("carrier", "changes"),
    [
        ("TRANSMIT_FREQ_2 12e9", {}),
        ("TRANSMIT_FREQ_2 12e9 [Hz]", {"PATH_1": "1,2,1", "PATH_2": "1,2,3"}),
        (
            "TRANSMIT_FREQ_1 14e9",
            {"PATH_1": "1,2,1", "PATH_2": "1,2,3", "TURNAROUND_NUMERATOR": "6", "TURNAROUND_DENOMINATOR": "7"},
        ),
    ],
)
def test_orekits_fdoa_becomes_the_modelled_delay_rate(tmp_path, carrier, changes):
    """Orekit's is the first station's frequency minus the second's, and a TDM's is the reverse."""
    observation = only(tmp_path, tdm(f"RECEIVE_FREQ {-OREKIT['fdoa_hz']}", carrier, **DIFFERENCE | changes))
    assert observation.link == Link("delay_rate", BOTH)
    assert observation.value * C == pytest.approx(modelled(config_of(), "delay_rate")[0], abs=1e-6)


def test_each_frequency_is_divided_by_the_carrier_then_in_use(tmp_path):
    records = [f"RECEIVE_FREQ = 2026-015T00:0{minute}:00 -1" for minute in (0, 2, 4)]
    records += ["TRANSMIT_FREQ_2 = 2026-015T00:03:00 4e9", "TRANSMIT_FREQ_2 = 2026-015T00:01:00 1e10"]
    assert [each.value for each in read(tmp_path, tdm(*records, **DIFFERENCE)).observations] == [1e-10, 1e-10, 2.5e-10]


def modelled(config, *types):
    time_s, network = at(GEO["epoch_utc"]), Network(config.stations, links_of(types, *BOTH), VACUUM)
    return list(by_type(network, time_s, from_itrf(time_s, GEO["state"]["ITRF"])).values())


def assert_modelled_angles(folder, config, angles_deg, changes, arcseconds):
    text = tdm(f"ANGLE_2 {angles_deg[1]}", "MAG 12.1", f"ANGLE_1 {angles_deg[0]}", **RADEC | changes)
    reading = read(folder, text, config)
    assert reading.skipped == reading.warnings == [] and "'MAG'" in reading.unused[0]
    found_rad = [each.value * each.link.unit.to_model for each in reading.observations]
    assert found_rad == pytest.approx(modelled(config, "declination", "right_ascension"), abs=arcseconds / 206265)


@pytest.mark.parametrize(
    ("written", "frame"), [("ICRF", "GCRF"), ("EME2000", "EME2000"), ("j2000", "EME2000"), ("TOD_EARTH", "TOD")]
)
@pytest.mark.parametrize("path", ["2,1", "1,2", "1,2,1", None])
def test_orekits_angles_in_each_frame_become_the_modelled_ones(tmp_path, written, frame, path):
    changes = {"REFERENCE_FRAME": written, "PATH": path}
    assert_modelled_angles(tmp_path, with_aberration("true"), OREKIT["ra_dec_deg"][frame], changes, 0.001)


@pytest.mark.parametrize("setting", ["true", "false"])
def test_a_file_that_states_its_aberration_is_right_under_either_setting(tmp_path, setting):
    config = with_aberration(setting)
    assert_modelled_angles(tmp_path, config, OREKIT["ra_dec_deg"]["GCRF"], CORRECTED, 0.002)
    plate_deg = [math.degrees(angle) for angle in modelled(config_of(), "right_ascension", "declination")]
    assert_modelled_angles(tmp_path, config, plate_deg, CORRECTED | {"CORRECTIONS_APPLIED": "NO"}, 0.002)


def test_a_diurnal_correction_is_taken_off(tmp_path):
    """LUX moves east at 302 m/s, with the satellite 14 degrees off its meridian: the correction was 0.20 arcseconds."""
    changes = RADEC | {"CORRECTION_ABERRATION_DIURNAL": "0.0001", "CORRECTIONS_APPLIED": "YES"}
    first, _ = read(tmp_path, tdm("ANGLE_1 134.7", "ANGLE_2 -7.1", **changes)).observations
    assert (first.value - 134.7) * 3600 == pytest.approx(-0.203, abs=0.003)


def test_a_file_and_a_station_that_are_silent_on_aberration_get_a_warning(tmp_path):
    reading = read(tmp_path, tdm("ANGLE_1 134.7", "ANGLE_2 -7.1", **RADEC))
    assert [(each.value, each.sigma) for each in reading.observations] == [(134.7, 5e-4), (-7.1, 5e-4)]
    [warning] = reading.warnings
    assert "stations.LUX.aberration_removed" in warning


def test_corrected_angles_are_written_as_such(tmp_path):
    config = with_aberration("true")
    angles = zip(("right_ascension", "declination"), OREKIT["ra_dec_deg"]["GCRF"], strict=True)
    text = tdm_text(
        [Observation("SAT", Link(kind, ("LUX",)), TIME_NS, deg, 1.0) for kind, deg in angles], config, LEAPS
    )
    found_rad = [each.value * each.link.unit.to_model for each in read(tmp_path, text).observations]
    assert found_rad == pytest.approx(modelled(config_of(), "right_ascension", "declination"), abs=1e-8)


@pytest.mark.parametrize(
    ("first", "second", "setting", "link", "value", "warnings"),
    [
        ("LUX", "MADRID", None, "clock_difference:LUX:MADRID", 1e-7, 0),
        ("LUX", "MADRID", "scale_minus_station", "clock_difference:LUX:MADRID", 1e-7, 0),
        ("UTC(OP)", "LUX", None, "clock_difference:MADRID:LUX", 1e-7, 0),
        ("LUX", "UTC", None, "clock_offset:LUX", -1e-7, 1),
        ("GPS", "LUX", None, "clock_offset:LUX", 1e-7, 0),
        ("LUX", "UTC-NIST", "station_minus_scale", "clock_offset:LUX", 1e-7, 0),
        ("UTC", "LUX", "scale_minus_station", "clock_offset:LUX", -1e-7, 0),
    ],
)
def test_a_clock_bias_is_the_second_clock_minus_the_first(tmp_path, first, second, setting, link, value, warnings):
    text = tdm("CLOCK_BIAS 1e-7", "CLOCK_DRIFT 1e-14", **CLOCKS, PARTICIPANT_1=first, PARTICIPANT_2=second)
    reading = read(tmp_path, text, tdm_clock_offset=setting, aliases={"UTC(OP)": "MADRID"})
    assert reading.observations == [Observation("_network", Link.parse(link), TIME_NS, value, 3e-9)]
    assert (reading.skipped, len(reading.warnings)) == ([], warnings) and "'CLOCK_DRIFT'" in reading.unused[0]


@pytest.mark.parametrize("setting", [None, "station_minus_scale", "scale_minus_station"])
def test_clocks_and_ambiguous_delays_survive_each_format(tmp_path, setting):
    config = config_of(tdm_clock_offset=setting)
    observations = [
        Observation("_network", Link("clock_difference", BOTH), TIME_NS, 5e-8, 3e-9),
        Observation("_network", Link("clock_offset", ("LUX",)), TIME_NS, -2e-8, 3e-9),
        Observation("SAT", Link("delay", BOTH), TIME_NS, -0.0015, 1e-9),
        Observation("SAT", Link("delay", BOTH), TIME_NS + 1, -3.1e-11, 1e-9, 1 / 12e9),
        Observation("SAT", Link("delay", BOTH), TIME_NS + 2, 7.7e-10, 1e-9, 1 / 12e9),  # unwrapped by its sender
        Observation("SAT", Link("uplink_delay", BOTH), TIME_NS, 4.5e-4, 1e-9, 1e-3),
    ]
    messages = list(map(Intake(config, LEAPS).message, observations))
    written = tdm_text(observations, config, LEAPS)
    for text in (json_text(messages), csv_text(messages), written, ccsds_ndm.from_str(written).to_str("xml")):
        assert read(tmp_path, text, config).observations == observations
    # Whatever the setting, another reader needs only the standard's sign.
    assert read(tmp_path, written).observations == observations


def test_a_delays_modulus_is_in_the_ranges_unit(tmp_path):
    observation = only(tmp_path, tdm("RANGE 45", **DIFFERENCE, RANGE_MODULUS="100"))
    assert (observation.value, observation.modulus) == pytest.approx((45e3 / C, 100e3 / C), rel=1e-14, abs=0)
    whole = only(tmp_path, tdm("RANGE 0.9985", **DIFFERENCE, RANGE_MODULUS="1", RANGE_UNITS="s"))
    assert (whole.value, whole.modulus) == (pytest.approx(-0.0015, abs=1e-15), 0.0)
    reading = read(tmp_path, tdm("DOR 1e-5", **DIFFERENCE, RANGE_MODULUS="100"))
    assert reading.observations[0].modulus == 0 and "DOR is taken as whole" in reading.warnings[0]


@pytest.mark.parametrize(
    ("record", "changes", "reason"),
    [
        ("RANGE 76000", {"PATH": "1,2,3,2,1"}, 'should files.tdm_round_trip be "half"?'),
        ("DOPPLER_INSTANTANEOUS 0", {"PATH": "1,2,3,2,1"}, "must be like 1,2,1 or 3,2,1"),
        ("DOPPLER_INSTANTANEOUS 0", UPLINKS, "differ only in their receiver"),
        ("RECEIVE_FREQ 0.7", DIFFERENCE, "needs the carrier, as a TRANSMIT_FREQ_2"),
        ("RECEIVE_FREQ 12e9", {}, "only as a difference"),
        ("ANGLE_1 134.7", RADEC | {"REFERENCE_FRAME": None}, "REFERENCE_FRAME is missing"),
        ("ANGLE_1 134.7", RADEC | {"REFERENCE_FRAME": "ITRF2000"}, "REFERENCE_FRAME is ITRF2000"),
        ("ANGLE_1 134.7", RADEC | {"REFERENCE_FRAME": "TOD"}, "needs an ANGLE_2 of the same time"),
        ("ANGLE_1 134.7", RADEC | {"CORRECTION_RECEIVE": "-0.145"}, "CORRECTION_RECEIVE is still to be applied"),
        ("ANGLE_1 134.7", RADEC | {"PATH": "1,2", "TIMETAG_REF": "TRANSMIT"}, "does not say when"),
        ("ANGLE_1 08:58:53.4", RADEC, "is not a number"),
        ("CLOCK_BIAS 1e-7", CLOCKS | {"PARTICIPANT_2": None}, "needs two clocks"),
        ("CLOCK_BIAS 1e-7", CLOCKS | {"PARTICIPANT_2": "MADIRD"}, "did you mean MADRID?"),
        ("CLOCK_BIAS 1e-7", CLOCKS, "unknown station 'SAT'"),
        ("CLOCK_BIAS 1e-7", CLOCKS | {"PARTICIPANT_1": "UTC", "PARTICIPANT_2": "GPS"}, "neither participant"),
        ("CLOCK_BIAS 45.2", CLOCKS | {"PARTICIPANT_2": "MADRID"}, "another unit than seconds"),
    ],
)
def test_what_cannot_be_used_is_skipped_with_the_reason(tmp_path, record, changes, reason):
    reading = read(tmp_path, tdm(record, **changes), **FULL)
    assert reading.observations == []
    [line] = reading.skipped
    assert reason in line
