"""A first guess from an OPM or OEM."""

import ccsds_ndm
import numpy as np
import pytest
from msgspec.structs import replace

from tests.formats.samples import CONFIG, EPHEMERIS, GEO, STATE, TIME, circle, ephemeris_of, write
from tracker.errors import InputError
from tracker.formats.ccsds.oem_writer import oem_text
from tracker.formats.ccsds.opm_writer import opm_text
from tracker.formats.configuration.loading import load_config

OPM, OEM = opm_text(STATE), oem_text(EPHEMERIS)


def initial(tmp_path, content, more=""):
    write(tmp_path, content, "orbit")
    text = CONFIG.replace("longitude_deg = 19.2", f'file = "orbit"\n{more}')
    return load_config(write(tmp_path, text)).satellites["SAT"].initial


def opm_at(state):
    return opm_text(replace(STATE, position_m=state[:3], velocity_m_s=state[3:]))


def in_syntax(text, syntax):
    return ccsds_ndm.from_str(text).to_str(syntax)


@pytest.mark.parametrize("syntax", ["kvn", "xml"])
def test_an_opm_gives_state_and_sigmas(tmp_path, syntax):
    guess = initial(tmp_path, in_syntax(OPM, syntax))
    assert (guess.time, guess.frame, guess.file) == (TIME, "GCRF", None)
    assert guess.position_m == pytest.approx(STATE.position_m, abs=1e-4)
    assert guess.velocity_m_s == pytest.approx(STATE.velocity_m_s, abs=1e-8)
    assert (guess.position_sigma_m, guess.velocity_sigma_m_s) == pytest.approx((13.0, 0.003))


@pytest.mark.parametrize("syntax", ["kvn", "xml"])
@pytest.mark.parametrize(("time", "time_s", "sigma_m"), [("00:00:00", 0.0, 13.0), ("01:55:00", 6900.0, 26.0)])
def test_an_oem_is_interpolated_to_the_time(tmp_path, syntax, time, time_s, sigma_m):
    guess = initial(tmp_path, in_syntax(OEM, syntax), f"time = 2026-01-15T{time}Z")
    [state] = circle(np.array([time_s]))
    assert guess.position_m == pytest.approx(state[:3], abs=1e-3)
    assert guess.velocity_m_s == pytest.approx(state[3:], abs=1e-6)
    assert guess.position_sigma_m == pytest.approx(sigma_m)


def test_the_users_sigma_stands(tmp_path):
    guess = initial(tmp_path, OPM, "position_sigma_m = 500")
    assert (guess.position_sigma_m, guess.velocity_sigma_m_s) == pytest.approx((500, 0.003))


def test_the_time_system_and_frame_are_the_files(tmp_path):
    guess = initial(tmp_path, opm_at(GEO["state"]["ITRF"]).replace("= UTC", "= TAI").replace("GCRF", "ITRF-97"))
    assert (guess.time, guess.frame) == ("2026-01-14T23:59:23Z", "ITRF")


def test_the_satellite_is_found_among_several_objects(tmp_path):
    other = opm_at([-each for each in GEO["state"]["GCRF"]]).replace("= SAT", "= OTHER")
    assert initial(tmp_path, other + OPM).position_m[0] < 0
    assert initial(tmp_path, other).position_m[0] > 0


def test_an_oems_epochs_may_name_the_month(tmp_path):
    wanted = "time = 2026-01-15T01:55:00Z"
    assert initial(tmp_path, OEM.replace("2026-01-15T", "15 Jan 2026 "), wanted) == initial(tmp_path, OEM, wanted)


def test_an_oem_that_is_cut_inside_its_last_number_is_refused(tmp_path):
    states = OEM.partition("COVARIANCE_START")[0].rstrip()
    assert initial(tmp_path, states).time == TIME
    with pytest.raises(InputError, match="may be cut short"):
        initial(tmp_path, states[:-6])


SPARSE_S = np.array([0.0, 43200.0])


@pytest.mark.parametrize(
    ("content", "more", "message"),
    [
        (OEM, "time = 2026-01-16T00:00:00Z", "only for 2026-01-15T00:00:00Z to 2026-01-15T02:00:00Z"),
        (OPM, "time = 2026-01-16T00:00:00Z", "no state at initial.time"),
        (oem_text(ephemeris_of(SPARSE_S, circle(SPARSE_S))), "time = 2026-01-15T06:00:00Z", "too far apart"),
        (OPM.replace("[km]", "[m]"), "", "X is in \\[m\\], but must be in \\[km\\]"),
        (OPM.replace(" [km]", "e3"), "", "look like metres"),
        (OPM.replace(" [km/s]", "e3"), "", "must be in km and km/s"),
        (OPM.replace("GCRF", "MOD"), "", "REF_FRAME is MOD"),
        (OPM.replace("GCRF", "TOD\nREF_FRAME_EPOCH = 2020-001T00:00:00"), "", "REF_FRAME_EPOCH"),
        (OPM.replace("\nY_DOT", "\nCOMMENT"), "", "Y_DOT is missing"),
        (OPM.replace("CX_X = ", "CX_X = -"), "", "negative variance"),
        (OPM.replace("= SAT", "= A") + OPM.replace("= SAT", "= B"), "", "'A' or 'B', not SAT"),
        ("1 2 3", "", "not a CCSDS OPM or OEM"),
    ],
    ids=range(12),
)
def test_a_doubtful_file_is_refused_with_key_and_cause(tmp_path, content, more, message):
    with pytest.raises(InputError, match=f"satellites.SAT.initial.file: .*orbit: .*{message}"):
        initial(tmp_path, content, more)
