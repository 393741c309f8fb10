"""What is written, as the independent libraries oem and ccsds-ndm-py read it."""

import os

import ccsds_ndm
import msgspec
import numpy as np
import pytest
from astropy.utils import iers
from oem import OrbitEphemerisMessage

from tests.formats.samples import CLEAN, COVARIANCE, CSV, EPHEMERIS, LEAPS, STATE, TIME_NS, config_of, read, write
from tests.views.made_up import pending
from tracker.formats.atomic import replace_file
from tracker.formats.ccsds.oem_writer import oem_text
from tracker.formats.ccsds.opm_writer import opm_text
from tracker.formats.ccsds.tdm_writer import tdm_text
from tracker.formats.observations.csv_files import csv_text
from tracker.formats.observations.json_lines import json_text
from tracker.measurements.observation import Link, Observation
from tracker.tracking.inbox.intake import Intake

OBSERVATIONS = [
    *(Observation(satellite, Link(*link), *rest) for satellite, link, *rest in CLEAN),
    Observation("SAT", Link("azimuth", ("MADRID",)), TIME_NS + 1, 146.25, 0.02),
    Observation("SAT", Link("elevation", ("MADRID",)), TIME_NS + 1, 37.5, 0.02),
    Observation("SAT", Link("range", ("MADRID",)), TIME_NS, 1234.5, 5.0, 500_000.0),
]


def test_the_oem_package_reads_states_and_covariances(tmp_path):
    with iers.conf.set_temp("auto_download", False), iers.conf.set_temp("auto_max_age", None):
        message = OrbitEphemerisMessage.open(write(tmp_path, oem_text(EPHEMERIS)))
        states, covariances = message.states, message.covariances
    assert [f"{state.epoch.isot[:19]}Z" for state in states] == EPHEMERIS.times
    assert {(state.frame, state.center, state.epoch.scale) for state in states} == {("GCRF", "EARTH", "utc")}
    np.testing.assert_allclose([1e3 * state.position for state in states], EPHEMERIS.positions_m, rtol=0, atol=1e-4)
    np.testing.assert_allclose([1e3 * state.velocity for state in states], EPHEMERIS.velocities_m_s, rtol=0, atol=1e-8)
    np.testing.assert_allclose([1e6 * each.matrix for each in covariances], EPHEMERIS.covariances, rtol=1e-14)


def test_a_flag_becomes_a_caution():
    flagged = msgspec.structs.replace(EPHEMERIS, flags=("stale_tables",))
    assert "Caution: stale_tables" in ccsds_ndm.from_str(oem_text(flagged)).header.comment


def test_ccsds_ndm_reads_the_opm():
    segment = ccsds_ndm.from_str(opm_text(STATE)).segment
    state, covariance = segment.data.state_vector, segment.data.covariance_matrix
    assert (segment.metadata.object_name, segment.metadata.ref_frame) == ("SAT", "GCRF")
    assert state.epoch == "2026-01-15T00:00:00"
    assert [1e3 * x for x in (state.x, state.y, state.z)] == pytest.approx(STATE.position_m, abs=1e-4)
    assert [1e3 * v for v in (state.x_dot, state.y_dot, state.z_dot)] == pytest.approx(STATE.velocity_m_s, abs=1e-8)
    assert [1e6 * covariance.cz_z, 1e6 * covariance.cy_dot_x] == pytest.approx([COVARIANCE[2][2], COVARIANCE[4][0]])


@pytest.mark.parametrize(("convention", "trips"), [("full", 2), ("half", 1), (None, 1)])
def test_ccsds_ndm_reads_the_tdm(convention, trips):
    config = config_of(tdm_round_trip=convention, tdm_doppler_round_trip=convention)
    segments = ccsds_ndm.from_str(tdm_text(OBSERVATIONS, config, LEAPS)).body.segments
    delay = segments[0].metadata
    assert (delay.participant_1, delay.participant_2, delay.participant_3) == ("LUX", "SAT", "MADRID")
    assert (delay.path_1, delay.path_2) == ("2,1", "2,3")
    assert f"RANGE is for {'the full' if trips == 2 else 'half the'} round trip" in segments[1].metadata.comment
    assert segments[3].metadata.range_modulus == 500 * trips
    assert [(each.keyword, each.value) for segment in segments for each in segment.data.observations] == [
        ("DOR", pytest.approx(-0.0015814609, rel=1e-14)),
        ("RANGE", pytest.approx(38450.598937 * trips, rel=1e-14)),
        ("DOPPLER_INSTANTANEOUS", pytest.approx(0.00017245 * trips, rel=1e-14)),
        ("ANGLE_1", 146.25),
        ("ANGLE_2", 37.5),
        ("RANGE", pytest.approx(1.2345 * trips, rel=1e-14)),
    ]


def test_each_format_reads_back(tmp_path):
    config = config_of(tdm_round_trip="full", tdm_doppler_round_trip="half")
    messages = [Intake(config, LEAPS).message(each) for each in OBSERVATIONS]
    assert read(tmp_path, json_text(messages)).observations == OBSERVATIONS
    assert read(tmp_path, csv_text(messages)).observations == OBSERVATIONS
    assert csv_text(messages[:3]) == CSV
    again = read(tmp_path, tdm_text(OBSERVATIONS, config, LEAPS), config).observations
    assert [(*each[:3], each.modulus) for each in again] == [(*each[:3], each.modulus) for each in OBSERVATIONS]
    assert [each.value for each in again] == pytest.approx([each.value for each in OBSERVATIONS], rel=1e-15)


def test_a_reader_of_the_old_file_is_undisturbed_by_its_replacement(tmp_path):
    path = write(tmp_path, "old")
    path.chmod(0o640)
    with path.open() as reader:
        replace_file(path, "new")
        assert reader.read() == "old"
    assert (path.read_text(), path.stat().st_mode & 0o777) == ("new", 0o640)


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch):
    def fail(_):
        raise OSError(28, "No space left on device")

    path = write(tmp_path, "old")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(OSError, match="No space"):
        replace_file(path, "new")
    assert (path.read_text(), list(tmp_path.iterdir())) == ("old", [path])


def test_both_readers_find_the_pending_burns_in_the_comments(tmp_path):
    burns = pending(8, 1)
    burns[-1] = msgspec.structs.replace(burns[-1], id="é\nMETA_START" * 9, thruster="x" * 64, source="planned")
    text = oem_text(msgspec.structs.replace(EPHEMERIS, burns=burns, unforeseen_delta_v_rtn_m_s=(0, 0.004, 0)))
    comments = ccsds_ndm.from_str(text).header.comment
    assert comments[1].startswith("The prediction includes 8 planned and 1 expected burns")
    assert (
        comments[2] == "Planned 2024-06-16T05:00:00Z for 2700 s: R -0.0347 T +0.0082 N -0.0343 m/s, id p0, thruster NW"
    )
    assert comments[4] == "Expected 2024-06-16T12:00:00Z +/- 300 s for 60 s: R +0.0000 T +0.0020 N +0.0000 m/s"
    assert "room for unforeseen burns of R 0 T 0.004 N 0 m/s a day" in comments[-1]
    assert text.isascii()
    assert max(map(len, text.splitlines())) <= 254
    with iers.conf.set_temp("auto_download", False), iers.conf.set_temp("auto_max_age", None):
        assert len(OrbitEphemerisMessage.open(write(tmp_path, text)).states) == len(EPHEMERIS.times)
    assert "burn" not in oem_text(EPHEMERIS)
