"""Two orbits, against hand calculations, searches by brute force and random draws."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import ncx2

from tests.neighbours.ellipses import FORTNIGHT, RADIUS, RATE, Ellipse, crossing, with_centre
from tests.tracking.world import DAY, HOUR, sky
from tracker.monitoring.approach.belt import ANYWHERE, NEAR_M, Belt, Sector
from tracker.monitoring.approach.collocation import collocation
from tracker.monitoring.approach.conditions import close_approach
from tracker.monitoring.approach.ellipsoid import clearances_m, probability_within
from tracker.monitoring.approach.pair import Pair

LIMIT_M = 2000.0


def by_brute_force(one, other):
    """Every 20 s, and then every 2 ms about the nearest samples."""

    def distances_m(times_s):
        return np.linalg.norm((one.states(times_s) - other.states(times_s))[:, :3], axis=1)

    times_s = np.arange(0, FORTNIGHT + 1, 20.0)
    coarse_m = np.pad(distances_m(times_s), 1, constant_values=np.inf)
    minima_s = times_s[(coarse_m[1:-1] <= coarse_m[:-2]) & (coarse_m[1:-1] <= coarse_m[2:])]
    for reach_s in (20.0, 0.2):
        trials_s = np.clip(minima_s[:, None] + np.linspace(-reach_s, reach_s, 201), 0, FORTNIGHT)
        fine_m = distances_m(trials_s.ravel()).reshape(trials_s.shape)
        minima_s = trials_s[np.arange(len(trials_s)), fine_m.argmin(axis=1)]
    return fine_m.min()


def alarm(other, active=False):
    pair = with_centre(other)
    return close_approach("B", pair, pair.riskiest(LIMIT_M), 0.0, LIMIT_M, active, sky().leap_seconds)


@pytest.mark.parametrize("seed", range(12))
def test_the_closest_approach_is_that_of_a_search_by_brute_force(seed):
    """From a collocated pair to a crossing at kilometres a second."""
    random = np.random.default_rng(seed)
    own = Ellipse(0, *random.uniform([-500, 0, 0, 0, 0], [500, 1e4, 360, 4e4, 360]))
    other = crossing(random.uniform(0, 14), 10 ** (seed / 3 - 2), random.normal(0, 10 ** random.uniform(2, 4.5)))
    other = replace(other, eccentricity_m=random.uniform(0, 1e4), perigee_deg=random.uniform(0, 360))
    closest = Pair.of(own, other, 0.0, FORTNIGHT).closest
    assert closest.distance_m == pytest.approx(by_brute_force(own, other), abs=0.2)


@pytest.mark.parametrize("inclination_deg", [0.5, 14, 55, 90])
@pytest.mark.parametrize("days", [0.001, 9.4321, 13.999])
def test_a_crossing_between_two_samples_is_found(inclination_deg, days):
    pair = with_centre(crossing(days, inclination_deg, 900, sigmas_m=(100, 100, 100)))
    assert pair.closest.separation_rtn_m == pytest.approx([900, 0, 0], abs=15)
    assert (pair.closest.distance_m, pair.closest.time_s) == pytest.approx((900, days * DAY), abs=0.3)
    assert pair.riskiest(100).clearance_m == pytest.approx(900 - 300, abs=1.5)
    assert pair.riskiest(LIMIT_M).probability > 0.99


@pytest.mark.parametrize("phase_deg", [0, 30, 60, 90, 180])
@pytest.mark.parametrize("ahead_m", [0, 150e3])
def test_the_least_radial_normal_separation_is_that_of_the_e_and_i_vectors(phase_deg, ahead_m):
    """Radial is -e cos(u - perigee) and normal i sin(u - node): an ellipse, whose minor axis is wanted."""
    e, i = 6000 * np.exp(1j * np.radians(40)), 9000 * np.exp(1j * np.radians(40 + phase_deg))
    found = collocation(with_centre(Ellipse(ahead_m, 0, abs(e), 40, abs(i), 40 + phase_deg)))
    dot = (e * i.conjugate()).real
    by_hand_m = np.sqrt(2) * abs(dot) / np.sqrt(abs(e) ** 2 + abs(i) ** 2 + abs(e + i) * abs(e - i))
    assert found.least_m == pytest.approx(by_hand_m, abs=3)
    assert found.eccentricity_m == pytest.approx([e.real, e.imag], abs=1)
    assert found.inclination_m == pytest.approx([i.real, i.imag], abs=1)
    u = RATE * HOUR * np.arange(14 * 24 + 1) + ahead_m / RADIUS
    radial, along = -abs(e) * np.cos(u - np.angle(e)), ahead_m + 2 * abs(e) * np.sin(u - np.angle(e))
    assert found.separations_rtn_m == pytest.approx(
        np.column_stack([radial, along, abs(i) * np.sin(u - np.angle(i))]), abs=15
    )


def test_the_sigma_of_the_radial_normal_part_has_nothing_of_the_along_track_error():
    found = collocation(with_centre(Ellipse(60e3, 0, 5000, 0, 9000, 0, sigmas_m=(30, 5e4, 400))))
    assert (found.least_m, found.least_sigma_m) == pytest.approx((5000, 30), abs=1)
    assert (found.radial_normal_sigmas_m.min(), found.radial_normal_sigmas_m.max()) == pytest.approx(
        (30, 400), rel=0.02
    )
    assert found.distance_sigmas_m.min() > 4.8e4


def test_one_that_only_passes_by_is_not_collocated():
    assert collocation(with_centre(crossing(5, 0.0, 20e3))) is None


@pytest.mark.parametrize("seed", range(8))
def test_a_clearance_is_the_distance_along_the_ellipsoids_normal(seed):
    """From a point on the surface, go out by a known distance; or go in."""
    random = np.random.default_rng(seed)
    root = np.linalg.qr(random.normal(size=(3, 3)))[0] * 10 ** random.uniform(0, 4.5, 3)
    directions = random.normal(size=(200, 3)) * 10 ** random.uniform(-3, 0, (200, 3))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    surface_m, normals, out_m = (
        3 * directions @ root.T,
        directions @ np.linalg.inv(root),
        10 ** random.uniform(0, 5, 200),
    )
    points_m = surface_m + normals * (out_m / np.linalg.norm(normals, axis=1))[:, None]
    covariances_m2 = np.tile(root @ root.T, (200, 1, 1))
    assert clearances_m(points_m, covariances_m2) == pytest.approx(out_m, rel=1e-3, abs=0.5)
    assert not clearances_m(0.99 * surface_m, covariances_m2).any()


@pytest.mark.parametrize(("distance_m", "sigma_m"), [(0, 1000), (2500, 400), (1900, 50), (9000, 8000), (3000, 330)])
def test_the_chance_with_round_errors_is_the_noncentral_chi_square(distance_m, sigma_m):
    found = probability_within(distance_m * np.array([2, -1, 2]) / 3, sigma_m**2 * np.eye(3), LIMIT_M)
    assert found == pytest.approx(ncx2.cdf((LIMIT_M / sigma_m) ** 2, 3, (distance_m / sigma_m) ** 2), rel=0.1)


def test_the_chance_with_long_thin_errors_is_that_of_random_draws():
    random, point_m = np.random.default_rng(2), np.array([1500.0, 12e3, -700.0])
    root = np.array([[300, -200, 0], [0, 15e3, 0], [100, 0, 900]], float)
    drawn = np.mean(np.linalg.norm(point_m + random.normal(size=(10**6, 3)) @ root.T, axis=1) < LIMIT_M)
    assert probability_within(point_m, root @ root.T, LIMIT_M) == pytest.approx(drawn, rel=0.03)


def test_the_chance_of_a_crossing_is_that_of_the_whole_pass():
    """The neighbour's own errors are turned by its inclination. Each draw is searched along a straight line."""
    sigmas_m, tilt = np.array([800, 6000, 1500]), np.radians(50)
    pair = with_centre(crossing(0.3, 50, 1500, sigmas_m=tuple(sigmas_m)), days=0.5)
    axes = np.array([[1, 0, 0], [0, np.cos(tilt), np.sin(tilt)], [0, -np.sin(tilt), np.cos(tilt)]])
    offsets_m = [1500, 0, 0] + np.random.default_rng(3).normal(size=(10**6, 3)) * sigmas_m @ axes
    way = (axes[1] - [0, 1, 0]) / np.linalg.norm(axes[1] - [0, 1, 0])
    drawn = np.mean(np.linalg.norm(np.cross(offsets_m, way), axis=1) < LIMIT_M)
    assert pair.probability_within(pair.closest.time_s, LIMIT_M) == pytest.approx(drawn, rel=0.02)


GROWING = {"sigmas_m": (100, 300, 100), "daily_m": (10, 4000, 10)}


def test_parallel_e_and_i_vectors_keep_a_pair_quiet_however_the_along_track_error_grows():
    other = Ellipse(20e3, 0, 5000, 0, 9000, 0, **GROWING)
    assert with_centre(other).riskiest(LIMIT_M).clearance_m == pytest.approx(5000 - 3 * 240, abs=30)
    assert alarm(other) is None


def test_crossed_vectors_leave_only_the_along_track_distance_and_are_warned_of():
    other = Ellipse(40e3, 0, 5000, 0, 9000, 90, **GROWING)
    pair, found = with_centre(other), alarm(other)
    risk = pair.riskiest(LIMIT_M)
    assert pair.closest.distance_m > 29e3 and pair.probability_within(pair.closest.time_s, LIMIT_M) < risk.probability
    # A window of 4 km, some 30 km from the mean, is likeliest to be hit when sigma is as large as that.
    assert risk.probability == pytest.approx(4 / 30 * np.exp(-0.5) / np.sqrt(2 * np.pi), rel=0.05)
    assert risk.time_s == pytest.approx(7.4 * DAY, abs=0.6 * DAY)
    assert pair.doubtful_from_s(LIMIT_M) == pytest.approx(2.75 * DAY, abs=0.1 * DAY)
    assert found.severity == "warning" and "errors of 3 sigma" in found.message


def test_a_poor_orbit_in_the_next_box_is_no_cause_for_alarm_though_3_sigma_reaches_it_in_the_end():
    other = Ellipse(74e3, sigmas_m=(1000, 2000, 3000), daily_m=(100, 3000, 1300))
    assert with_centre(other).riskiest(LIMIT_M).clearance_m < LIMIT_M
    assert alarm(other) is None
    assert alarm(replace(other, ahead_m=20e3)).severity == "warning"


@pytest.mark.parametrize(
    ("days", "sigma_m", "severity"),
    [(1, 100, "critical"), (1, 9000, "critical"), (10, 100, "critical"), (10, 9000, "warning")],
)
def test_a_pass_within_the_limit_is_critical_if_it_is_soon_or_sure(days, sigma_m, severity):
    found = alarm(replace(crossing(days, 3, 1200), sigmas_m=(sigma_m,) * 3))
    assert (found.severity, found.expected_s) == (severity, pytest.approx(days * DAY, abs=0.6 * DAY))


def test_an_alarm_clears_only_well_outside_the_limit():
    assert [bool(alarm(crossing(5, 3, 2200), active)) for active in (False, True)] == [False, True]
    assert alarm(crossing(5, 3, 2600), active=True) is None


def test_a_pass_after_a_gap_in_the_orbit_is_found_and_one_within_it_is_not_invented():
    spans_s = (-DAY, 2 * DAY), (4 * DAY, 20 * DAY)
    assert with_centre(crossing(6, 1, 9000, spans_s=spans_s)).closest.distance_m == pytest.approx(9000, abs=1)
    assert with_centre(crossing(3, 1, 9000, spans_s=spans_s)).closest.distance_m > 50e3


def test_the_sieve_lets_through_every_pair_that_comes_near():
    random, times_s = np.random.default_rng(4), np.arange(0, FORTNIGHT, 300.0)
    orbits = [
        Ellipse(np.pi * RADIUS + random.normal(0, 3e6), *random.normal(0, [3e3, 1e4, 360, 1e6, 360]) * random.random())
        for _ in range(30)
    ]
    turn = np.exp(-1j * RATE * times_s)
    fixed = [
        np.column_stack([(xy := (x + 1j * y) * turn).real, xy.imag, z])
        for x, y, z, *_ in (each.states(times_s).T for each in orbits)
    ]
    belt = Belt({k: Sector.of(each[::12]) for k, each in enumerate(fixed)})
    passed = {(k, j) for k in range(30) for j in belt.near(belt.sector(k), LIMIT_M) if j != k}
    near = {
        (k, j)
        for k in range(30)
        for j in range(30)
        if j != k and np.linalg.norm(fixed[k] - fixed[j], axis=1).min() < NEAR_M
    }
    assert len(near) > 20 and near <= passed and len(passed) < 2 * len(near)
    assert len(belt.near(ANYWHERE, LIMIT_M)) == 30
