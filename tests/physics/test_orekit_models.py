"""The geopotential, troposphere, refraction, tides and first guesses against Orekit 13.1.9."""

import math

import numpy as np
import pytest

from tests.physics.common import (
    OREKIT_MODELS,
    RANGE,
    VACUUM,
    at,
    distance,
    from_itrf,
    network_of,
    predicted,
    sky,
    within,
)
from tracker.astro.sky_table import MOON, SUN, earth_rotation, look_up, stencil_at
from tracker.config.network import Elements, Initial, Satellite
from tracker.config.tracking import Corrections
from tracker.dynamics.gravity import DEGREE, geopotential
from tracker.measurements.model import VALUE
from tracker.measurements.tides import solid_tide_m
from tracker.measurements.troposphere import refraction_rad, slant_delay, standard_atmosphere
from tracker.tracking.start.first_guess import first_guess

ELEVATIONS_RAD = np.radians(OREKIT_MODELS["elevations_deg"])
each_site = pytest.mark.parametrize("site", OREKIT_MODELS["atmospheres"], ids=lambda site: str(site["latitude_deg"]))


def atmosphere_of(site):
    return standard_atmosphere(math.radians(site["latitude_deg"]), site["height_m"])[None]


@pytest.mark.parametrize("point", OREKIT_MODELS["geopotential"])
def test_geopotential(point):
    """Two points are near the ground, where each coefficient up to degree 15 counts."""
    theirs = point["acceleration_m_s2"]
    ours = geopotential(tuple(point["position_itrf_m"]), DEGREE)
    within("geopotential (relative)", distance(ours, theirs) / np.linalg.norm(theirs), 1e-11)


@each_site
def test_saastamoinen_zenith_delays(site):
    (dry_m, wet_m), (their_dry_m, their_wet_m) = atmosphere_of(site)[0, :2], site["zenith_dry_wet_m"]
    # Orekit leaves out how gravity varies with latitude and height, which is worth up to 6 mm.
    within("dry zenith delay (m)", dry_m - their_dry_m, 0.007)
    if abs(site["latitude_deg"]) != 45:
        assert (dry_m > their_dry_m) == (abs(site["latitude_deg"]) < 45)
    within("wet zenith delay (m)", wet_m - their_wet_m, 0.001)


@each_site
def test_niell_mapping(site):
    atmosphere = atmosphere_of(site)
    atmosphere[0, :2] = 1.0, 0.0
    ours = np.array([slant_delay(atmosphere, 0, 0, math.sin(each)) for each in ELEVATIONS_RAD])
    within("Niell annual mean (relative)", ours / site["mapping_dry_wet"] - 1, 1e-8)
    seasonal_m = site["zenith_dry_wet_m"][0] * (ours[:, 0] - site["january_dry_mapping"])
    within("Niell seasonal term, left out, at 5 deg (m)", seasonal_m[1], 0.15)
    within("Niell seasonal term, left out, at 10 deg (m)", seasonal_m[2], 0.03)


@each_site
def test_refraction_near_the_horizon_against_itu_r_p834(site):
    """The ITU's fit is for low elevations. test_scipy_references has a ray trace for all."""
    ours_deg = np.degrees([refraction_rad(atmosphere_of(site), 0, 0, each) for each in ELEVATIONS_RAD[:3]])
    within("refraction at 3 to 10 deg (deg)", ours_deg - site["refraction_deg"][:3], 0.02)


def test_solid_tides():
    """Orekit has the whole IERS model. Ours leaves out degree 3 and how the response depends on frequency."""
    errors_m, sizes_m = [], []
    for tide in OREKIT_MODELS["tides"]:
        time_s, (latitude_rad, longitude_rad) = at(tide["utc"]), np.radians(tide["station"][:2])
        up = (*(math.cos(latitude_rad) * f(longitude_rad) for f in (math.cos, math.sin)), math.sin(latitude_rad))
        table = sky().table(time_s, time_s)
        stencil = stencil_at(table, time_s)
        rotation = np.array(earth_rotation(table, stencil, time_s))
        bodies_m = (tuple(rotation @ look_up(table, stencil, body)) for body in (SUN, MOON))
        errors_m.append(distance(solid_tide_m(up, *bodies_m), tide["displacement_itrf_m"]))
        sizes_m.append(np.linalg.norm(tide["displacement_itrf_m"]))
    assert max(sizes_m) > 0.15
    within("solid tide (m)", errors_m, 0.02)


def test_a_tide_that_lifts_the_station_shortens_the_range():
    errors_m = []
    for tide in OREKIT_MODELS["tides"]:
        time_s, longitude_rad = at(tide["utc"]), math.radians(tide["station"][1])
        position_m = 42_164_000 * np.array([math.cos(longitude_rad), math.sin(longitude_rad), 0])
        state, places = from_itrf(time_s, [*position_m, 0, 0, 0]), {"A": tide["station"], "B": (0, 0, 0)}
        networks = [network_of(places, each) for each in (Corrections(troposphere=False), VACUUM)]
        moved_m, still_m = (predicted(network, time_s, state)[RANGE, VALUE] for network in networks)
        sight_m = position_m - networks[0].sites[0, :3]
        errors_m.append(moved_m - still_m + sight_m @ tide["displacement_itrf_m"] / np.linalg.norm(sight_m))
    within("solid tide in the range (m)", errors_m, 0.02)


@pytest.mark.parametrize("case", OREKIT_MODELS["elements"])
def test_first_guess_from_elements(case):
    initial = Initial(case["utc"], "EME2000", elements=Elements(*case["elements_eme2000"]))
    guess = first_guess(Satellite(initial), sky(), 0.0)
    assert guess.time_s == at(case["utc"])
    within("elements (m)", distance(guess.state_gcrf[:3], case["state_gcrf"][:3]), 1e-3)
    within("elements (m/s)", distance(guess.state_gcrf[3:], case["state_gcrf"][3:]), 1e-6)


def test_first_guess_from_a_tle():
    case = OREKIT_MODELS["tle"]
    guess = first_guess(Satellite(Initial(tle=tuple(case["lines"]))), sky(), 0.0)
    assert guess.time_s == pytest.approx(at(case["utc"]), abs=1e-5, rel=0)
    within("TLE (m)", distance(guess.state_gcrf[:3], case["state_gcrf"][:3]), 1.0)
    within("TLE (m/s)", distance(guess.state_gcrf[3:], case["state_gcrf"][3:]), 1e-3)
