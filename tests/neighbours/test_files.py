"""Neighbours' files: what is read, how far it is trusted, and what is refused."""

import numpy as np
import pytest
from scipy.interpolate import make_interp_spline
from sgp4.api import Satrec

from tests.formats.element_sets import ALPHA_5, FORMS, OLDER, OTHER, OURS, celestrak, table, three_lines, tle
from tests.neighbours.ellipses import Ellipse
from tests.neighbours.files import CONFIG, fitted_tle, given, oem, segment
from tests.shared import shared
from tests.tracking.world import DAY, HOUR, NS, at, sky, text
from tracker.astro.frames import from_gcrf, rtn_axes, to_gcrf
from tracker.errors import InputError
from tracker.formats import sp3
from tracker.formats.configuration.loading import load_config
from tracker.tracking.network.known_orbit import states_gcrf

ORBIT = Ellipse(eccentricity_m=2e6, perigee_deg=70, inclination_m=3e6, node_deg=10)


def flown(first_h, last_h, step_h=0.5, orbit=ORBIT, **options):
    times_s = at(np.arange(first_h, last_h + 1e-6, step_h))
    return segment(times_s, orbit.states(times_s - at(0)), **options)


def shortfall(found, hours):
    return found.shortfall(at(hours), at(hours) + 14 * DAY, sky().leap_seconds)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("X", "catalogue_number = 37775"),
        ("X", 'object_id = "2011-041A"'),
        ("X", 'object_name = "Astra 1N"'),
        ("ASTRA-1N", ""),
    ],
)
def test_each_form_of_catalogue_gives_the_chosen_objects_newest_orbit(tmp_path, form, name, settings):
    orbit = given(tmp_path, FORMS[form]([OTHER, OURS, OLDER, ALPHA_5]), settings, name).orbit
    time_s = at(9.3 * 24, "2026-01-15T06:00:00Z")
    _, position_km, _ = Satrec.twoline2rv(*OURS[1]).sgp4_tsince(9.3 * 1440)
    expected_m = 1000 * to_gcrf(sky(), "TEME", time_s)[:3, :3] @ position_km
    assert orbit.states(np.array([time_s]))[0, :3] == pytest.approx(expected_m, abs=2)


def test_whole_numbers_may_have_a_point_as_a_data_frame_writes_them(tmp_path):
    [record] = celestrak([OURS])
    content = table([record | {"EPHEMERIS_TYPE": 0.0, "NORAD_CAT_ID": 37775.0}])
    assert given(tmp_path, content, "catalogue_number = 37775").orbit.file.identity == "ASTRA 1N 2011-041A 37775"


@pytest.mark.parametrize("frame", ["GCRF", "EME2000", "TOD", "TEME", "ITRF"])
def test_an_oem_is_interpolated_in_any_frame(tmp_path, frame):
    orbit, times_s = given(tmp_path, oem(flown(0, 30, frame=frame))).orbit, np.array([29.9, 0.1, 15.25]) * HOUR
    assert orbit.spans_s == [(at(0), at(30))]
    assert orbit.states(at(0) + times_s)[:, :3] == pytest.approx(ORBIT.states(times_s)[:, :3], abs=0.2)


def test_segments_are_kept_apart_at_a_burn_and_only_a_short_gap_is_bridged(tmp_path):
    after = Ellipse(eccentricity_m=2e6, perigee_deg=70, inclination_m=3.1e6, node_deg=10)
    parts = flown(0, 10), flown(10, 20, orbit=after), flown(20.25, 30.25, orbit=after), flown(60, 400, orbit=after)
    found = given(tmp_path, oem(*parts, flown(0, 400, 1, name="THIRD", object_id="2020-002A")))
    assert found.orbit.spans_s == [(at(0), at(30.25)), (at(60), at(400))]
    for hours, truth in ((9.9, ORBIT), (10.1, after), (20.1, after)):
        assert found.orbit.states(np.array([at(hours)]))[0, :3] == pytest.approx(
            truth.states(np.array([hours * HOUR]))[0, :3], abs=3
        )
    assert shortfall(found, 1) == (f"its file has no orbit from {text(30.25)} to {text(60)}", True)
    assert shortfall(found, 61) is None


@pytest.mark.parametrize("axes", ["RTN", "RSW", "TNW", "EME2000", "ITRF2014", ""])
def test_an_oems_own_covariances_are_used_on_any_axes(tmp_path, axes):
    root_m = np.array([[30, -200, 0], [0, 5000, 0], [10, 0, 400]])

    def written(hours, scale):
        state = ORBIT.states(np.array([hours * HOUR]))[0]
        way, normal = state[3:] / np.linalg.norm(state[3:]), rtn_axes(state)[2]
        turn = {"TNW": np.array([way, np.cross(normal, way), normal]), "": np.eye(3)}.get(axes, rtn_axes(state))
        if axes in ("EME2000", "ITRF2014"):
            turn = from_gcrf(sky(), axes.removesuffix("2014"), at(hours))[:3, :3]
        root = scale * turn @ rtn_axes(state).T @ root_m
        return at(hours), axes, root @ root.T

    orbit = given(
        tmp_path, oem(flown(0, 20, covariances=[written(0, 1), written(8, 3)])), "sigma_rtn_m = [1, 1, 1]"
    ).orbit
    found_m2 = orbit.errors(at(np.array([0, 4, 8]))).covariances_m2
    assert found_m2 == pytest.approx(np.multiply.outer([1, 5, 9], root_m @ root_m.T), rel=1e-6, abs=0.1)


def test_errors_grow_beyond_the_last_covariance_and_zeros_are_no_covariance(tmp_path):
    def sigmas_m(block_m2, settings=""):
        content = oem(flown(0, 100, orbit=Ellipse(), covariances=[(at(0), "RTN", block_m2)]))
        return np.sqrt(np.diag(given(tmp_path, content, settings).orbit.errors(np.array([at(96)])).covariances_m2[0]))

    stated = "sigma_rtn_m = [5, 50, 7]\nsigma_growth_rtn_m_day = [10, 100, 0]"
    assert sigmas_m(np.diag([30, 300, 20]) ** 2, stated) == pytest.approx([50, 500, 20])
    assert sigmas_m(np.zeros((3, 3)), stated) == pytest.approx([45, 450, 7])
    assert sigmas_m(np.zeros((3, 3))) == pytest.approx([280, 3000, 580])


def test_a_file_that_is_short_old_or_run_out_never_serves_for_the_whole_time(tmp_path):
    week = given(tmp_path, oem(flown(0, 168, 1)))
    assert shortfall(week, 1) == (f"its file runs out at {text(168)}", False)
    assert shortfall(week, 121) == (f"its file runs out at {text(168)}", True)
    assert "ran out" in shortfall(week, 169).reason and shortfall(week, -7).needs_alarm
    month = given(tmp_path, oem(flown(0, 720, 1)))
    assert shortfall(month, 167) is None
    assert shortfall(month, -1) == (f"its file begins only at {text(0)}", False)
    assert shortfall(month, 192) == (f"its orbit is of {text(0)}, which is 8.0 days old", True)
    assert shortfall(given(tmp_path, oem(flown(0, 720, 1)), "max_age_days = 9"), 192) is None
    assert shortfall(given(tmp_path, oem(flown(0, 720, 1), created=text(100))), 192) is None
    elements = given(tmp_path, three_lines([("OTHER", tle(epoch="25064.00000000"))]))
    assert [bool(shortfall(elements, 24 * days)) for days in (-40, 0, 6.9, 7.1, 400)] == [
        True,
        False,
        False,
        True,
        True,
    ]


GOOD = flown(0, 3)
METRES = "\n".join(
    " ".join([line.split()[0], *(f"{1000 * float(each)}" for each in line.split()[1:])]) if line[:2] == "20" else line
    for line in GOOD.split("\n")
)


@pytest.mark.parametrize(
    ("content", "settings", "cause"),
    [
        ("\n", "", "it is empty"),
        ("<html><body>Too many requests</body></html>", "", "no state"),
        ("No GP data found", "", "not an OEM, a TLE"),
        (oem(GOOD)[:-40], "", "a state must be an epoch and six numbers"),
        (oem(METRES), "", "look like metres"),
        (oem(flown(0, 30, 2)), "", "at most an hour apart"),
        (oem(GOOD, created="yesterday"), "", "line 2"),
        (oem(flown(0, 3, name="SAT")), "", "tracked here as SAT"),
        (oem(GOOD), 'object_name = "ASTRA 1N"', None),
        (oem(flown(0, 3, name="ASTRA 1M")), 'object_name = "ASTRA 1N"', "not of ASTRA 1N"),
        (oem(GOOD), 'object_id = "2011-041A"', "only of 'OTHER 2020-001A'"),
        (oem(flown(0, 3, covariances=[(at(0), "RTN", np.diag([1, -1, 1]))])), "", "negative variance"),
        (oem(flown(0, 3, covariances=[(at(0), "RTN", 1e300 * np.eye(3))])), "", "larger than the orbit"),
        (oem(flown(0, 3, covariances=[(at(0), "LVLH", np.eye(3))])), "", "COV_REF_FRAME is LVLH"),
        (three_lines([OURS, ALPHA_5]), "", "no elements of OTHER"),
        (three_lines([OURS]), "catalogue_number = 26900", "no elements of OTHER 26900"),
        (three_lines([("ANY", tle("11111"))]), "", "tracked here as SAT"),
        (three_lines([("OTHER", tle(motion=15.5))]), "", "no high orbit"),
        (three_lines([("OTHER", tle(motion=2.27, e=7300000))]), "", "no high orbit"),
        (three_lines([OURS])[:-30], "", "69 characters"),
    ],
    ids=lambda each: str(each)[:24],
)
def test_a_bad_file_is_refused_with_its_cause(tmp_path, content, settings, cause):
    found = given(tmp_path, content, settings)
    if cause is None:  # the table's own name will do as well
        assert found.orbit and not found.fault
    else:
        assert found.orbit is None and cause in found.fault and "other.txt" in found.fault
        assert shortfall(found, 0).needs_alarm


def test_a_tracked_satellite_cannot_be_a_neighbour_too(tmp_path):
    (tmp_path / "kods.toml").write_text(f'{CONFIG}neighbours.SAT.file = "sat.oem"')
    with pytest.raises(InputError, match="neighbours: SAT is tracked"):
        load_config(tmp_path / "kods.toml")


def test_an_oem_written_by_another_library_is_read(tmp_path):
    content = shared("data/ccsds/oem_pkg/GEO_60s.oem").read_text()
    orbit = given(tmp_path, content).orbit
    time, *row_km = next(line for line in content.splitlines()[::-1] if line[:2] == "20").split()
    state = orbit.states(np.array([sky().leap_seconds.parse(time) / NS]))[0]
    assert state == pytest.approx(1000 * np.array(row_km[:6], float), abs=1e-3)


@pytest.mark.case
@pytest.mark.parametrize("name", ["C01", "C02", "C05", "J07", "C06", "J01"])
def test_the_default_sigmas_of_an_element_set_cover_its_error_on_a_real_orbit(tmp_path, name):
    """The set is fitted to two days of a precise orbit, and held against the rest."""
    rows = list(sp3.positions(shared("data/2019-04_wum_10d.sp3").read_text(), name.__eq__, sky().leap_seconds))
    times_s, itrf_m = np.array([each.time_ns / NS for each in rows]), 1000 * np.array([each.itrf_km for each in rows])
    truth = states_gcrf(sky(), times_s, np.hstack([itrf_m, make_interp_spline(times_s, itrf_m, 7)(times_s, 1)]))
    orbit = given(tmp_path, three_lines([("OTHER", fitted_tle(times_s[:192], truth[:192]))])).orbit
    errors_m = np.einsum("tij,tj->ti", rtn_axes(truth), (orbit.states(times_s) - truth)[:, :3])
    ratios = np.abs(errors_m) / np.sqrt(np.diagonal(orbit.errors(times_s).covariances_m2, axis1=1, axis2=2))
    assert 0.5 < ratios.max() < 3
