"""One covariance gives one prior, whatever its frame. The frames are related by hand, through Orekit's states."""

import json

import ccsds_ndm
import numpy as np
import pytest

from tests.formats.samples import CONFIG, write
from tests.physics.common import sky
from tests.shared import DATA
from tracker.errors import InputError
from tracker.formats.configuration.loading import load_config
from tracker.tracking.start.first_guess import first_guess

CASE = json.loads((DATA / "orekit_reference.json").read_text())["cases"]["geostationary"]
EPOCH, STATES = CASE["epoch_utc"].removesuffix("Z"), {frame: np.array(x) for frame, x in CASE["state"].items()}
AXES, RATE_RAD_S = ("X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT"), 7.292115e-5
# Inertial velocity on axes that turn about their third: v + w x r.
STOPPED = np.eye(6)
STOPPED[3, 1], STOPPED[4, 0] = -RATE_RAD_S, RATE_RAD_S


def on_axes(rows):
    return np.kron(np.eye(2), rows)


def orbit_axes(state):
    radial, normal = state[:3], np.cross(state[:3], state[3:])
    return np.array([each / np.linalg.norm(each) for each in (radial, np.cross(normal, radial), normal)])


TO_RTN = on_axes(orbit_axes(STATES["GCRF"]))
TO_TNW = on_axes([[0, 1, 0], [-1, 0, 0], [0, 0, 1]]) @ TO_RTN
TO_ITRF = np.linalg.inv(STOPPED) @ on_axes(orbit_axes(STOPPED @ STATES["ITRF"]).T) @ TO_RTN
FROM_GCRF = {
    **dict.fromkeys(["GCRF", "EME2000"], np.eye(6)),
    **dict.fromkeys(["RTN", "RSW"], TO_RTN),
    **dict.fromkeys(["ITRF", "ITRF2020", "itrf-97", "EFG"], TO_ITRF),
    "TNW": TO_TNW,
    "RSW_ROTATING": np.linalg.inv(STOPPED) @ TO_RTN,
}
# 2 km along the orbit, which is a turn of the velocity too, and some correlated errors besides.
_MODES = np.vstack(
    [
        2000 * np.array([0, 1, 0, -RATE_RAD_S, 0, 0]) @ TO_RTN,
        np.random.default_rng(1).normal(size=(6, 6)) * np.repeat([300, 0.03], 3),
    ]
)
COVARIANCE_GCRF = _MODES.T @ _MODES


def message(kind, frame, covariance_frame=None, covariance=None):
    if covariance is None:
        matrix = FROM_GCRF[covariance_frame or frame]
        covariance = matrix @ COVARIANCE_GCRF @ matrix.T
    state, triangle = STATES[frame] / 1e3, [row[: k + 1] / 1e6 for k, row in enumerate(covariance)]
    lines = [f"CCSDS_{kind}_VERS = 2.0", f"CREATION_DATE = {EPOCH}", "ORIGINATOR = TEST"]
    meta = ["OBJECT_NAME = SAT", "OBJECT_ID = X", "CENTER_NAME = EARTH", f"REF_FRAME = {frame}", "TIME_SYSTEM = UTC"]
    named = [f"COV_REF_FRAME = {covariance_frame}"] if covariance_frame else []
    if kind == "OPM":
        lines += [*meta, f"EPOCH = {EPOCH}", *(f"{axis} = {x}" for axis, x in zip(AXES, state, strict=True)), *named]
        lines += [f"C{AXES[i]}_{AXES[j]} = {x}" for i, row in enumerate(triangle) for j, x in enumerate(row)]
    else:
        lines += ["META_START", *meta, f"START_TIME = {EPOCH}", f"STOP_TIME = {EPOCH}", "META_STOP"]
        lines += [" ".join([EPOCH, *map(str, state)]), "COVARIANCE_START", f"EPOCH = {EPOCH}", *named]
        lines += [*(" ".join(map(str, row)) for row in triangle), "COVARIANCE_STOP"]
    return "\n".join(lines) + "\n"


def prior(tmp_path, settings):
    config = load_config(write(tmp_path, CONFIG.replace("longitude_deg = 19.2", settings)))
    return first_guess(config.satellites["SAT"], sky(), 0.0).covariance


def prior_of(tmp_path, text, more=""):
    write(tmp_path, text, "orbit")
    return prior(tmp_path, f'file = "orbit"\n{more}')


def bound(covariance):
    return np.diag(np.repeat([np.trace(covariance[:3, :3]), np.trace(covariance[3:, 3:])], 3))


def assert_same(found, expected, tolerance=1e-5):
    sigmas = np.sqrt(np.diag(expected))
    assert np.abs((found - expected) / np.outer(sigmas, sigmas)).max() < tolerance


@pytest.mark.parametrize("syntax", ["kvn", "xml"])
@pytest.mark.parametrize("kind", ["OPM", "OEM"])
@pytest.mark.parametrize("frame", ["GCRF", "ITRF"])
@pytest.mark.parametrize("covariance_frame", [None, *FROM_GCRF])
def test_a_covariance_gives_the_same_prior_in_every_frame(tmp_path, syntax, kind, frame, covariance_frame):
    text = message(kind, frame, covariance_frame)
    text = text if syntax == "kvn" else ccsds_ndm.from_str(text).to_str("xml")
    assert_same(prior_of(tmp_path, text), bound(COVARIANCE_GCRF))


def test_each_covariance_of_an_oem_has_its_own_frame(tmp_path):
    earlier = message("OEM", "GCRF", "ITRF").partition("COVARIANCE_START")[2].removesuffix("COVARIANCE_STOP\n")
    earlier = earlier.replace(EPOCH, "2020-01-01T00:00:00")
    text = message("OEM", "GCRF").replace("COVARIANCE_START\n", f"COVARIANCE_START{earlier}")
    assert_same(prior_of(tmp_path, text), bound(COVARIANCE_GCRF))


def test_variances_alone_are_a_diagonal_covariance(tmp_path):
    diagonal = np.diag([4e6, 1e6, 400, 1e-6, 1e-6, 1e-6])
    lines = message("OPM", "ITRF", covariance=diagonal).splitlines()
    text = "\n".join(line for line in lines if not line.endswith("= 0.0"))
    assert_same(prior_of(tmp_path, text), bound(STOPPED @ diagonal @ STOPPED.T))


SIGMAS = "position_sigma_m = 2000\nvelocity_sigma_m_s = 0.002"
ROUND = np.diag(np.repeat([2000.0, 0.002], 3) ** 2)
TO_GCRF = np.linalg.inv(TO_ITRF)


def state_in(frame):
    position, velocity = STATES[frame].reshape(2, 3).tolist()
    return f'time = "{EPOCH}Z"\nframe = "{frame}"\nposition_m = {position}\nvelocity_m_s = {velocity}'


@pytest.mark.parametrize(
    ("settings", "earth_fixed"),
    [
        (state_in("ITRF"), True),
        (f'longitude_deg = 19.2\ntime = "{EPOCH}Z"', True),
        ('file = "orbit"', True),
        (state_in("TOD"), False),
        (state_in("ITRF") + '\nsigma_frame = "GCRF"', False),
        (state_in("GCRF") + '\nsigma_frame = "ITRF"', True),
    ],
    ids=range(6),
)
def test_configured_sigmas_are_in_the_frame_of_the_guess(tmp_path, settings, earth_fixed):
    write(tmp_path, message("OPM", "ITRF", "UNHEARD_OF", ROUND), "orbit")
    found = prior(tmp_path, f"{settings}\n{SIGMAS}")
    matrix = TO_ITRF if earth_fixed else np.eye(6)
    # The pole wanders from ITRF's z axis by 2e-6 rad, which the hand calculation leaves out.
    assert_same(matrix @ found @ matrix.T, ROUND, 1e-3)


OPM, OEM = message("OPM", "GCRF", "ITRF"), message("OEM", "GCRF", "ITRF")


@pytest.mark.parametrize(
    ("text", "more", "reason"),
    [
        (OPM.replace("= ITRF", "= MCI"), "", "COV_REF_FRAME is MCI; GCRF, .* Give position_sigma_m"),
        (OEM.replace("= ITRF", "= LVLH"), "", "COV_REF_FRAME is LVLH"),
        (OPM + "COV_REF_FRAME = RTN\n", "", "COV_REF_FRAME is given twice"),
        (OEM.replace("COVARIANCE_START", "COVARIANCE_START\nCOV_REF_FRAME = RTN"), "", "between its EPOCH and"),
        (OPM.replace("CY_DOT_X =", "COMMENT"), "", "CY_DOT_X is missing"),
        (OPM.replace("CY_DOT_X =", "CY_DOT_X = -1\nCOMMENT"), "", "correlation beyond 1"),
        (OPM.replace("\nCY_DOT_Y", " [m**2/s]\nCY_DOT_Y"), "", r"must be in \[km\*\*2/s\]"),
        (OEM.replace("\nCOVARIANCE_STOP", " 1\nCOVARIANCE_STOP"), "", "at most six numbers"),
        (OPM, 'sigma_frame = "ITRF"', "sigma_frame needs position_sigma_m"),
    ],
    ids=range(9),
)
def test_a_doubtful_covariance_is_refused_with_the_cause(tmp_path, text, more, reason):
    with pytest.raises(InputError, match=reason):
        prior_of(tmp_path, text, more)
