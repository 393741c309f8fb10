"""The intermediate integrator and its dense output against SciPy's DOP853, under the same forces."""

import math
from itertools import pairwise

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from tests.physics.common import DAY_S, at, distance, orbit, sky, within
from tracker.astro.constants import EARTH_GM_M3_S2
from tracker.astro.sky_table import SUN, look_up, stencil_at
from tracker.dynamics.forces import perturbation
from tracker.dynamics.propagation import Forces, propagate
from tracker.dynamics.shadow import sunlight

SOLSTICE, EQUINOX = "2024-06-20T00:00:00", "2025-03-20T00:00:00"
FORCES = Forces(0.04, np.array([3e-9, -2e-9, 4e-9, 1e-9, -1e-9]))


def dop853(forces, epoch_s, state, offsets_s, longest_step_s):
    """States at offsets that lead away from the epoch. It restarts at each edge of a thrust."""
    end_s, arcs_s = offsets_s[-1], forces.thrusts[:, :2] - epoch_s
    table = sky().table(epoch_s - abs(end_s), epoch_s + abs(end_s))

    def rates(offset_s, y, thrust):
        position, velocity = y[:3], y[3:]
        ratio, empirical = forces.cr_area_to_mass_m2_kg, forces.empirical_m_s2
        pull = perturbation(table, epoch_s + offset_s, tuple(position), tuple(velocity), ratio, empirical)
        pull -= EARTH_GM_M3_S2 * position / (position @ position) ** 1.5
        if thrust is not None:
            normal = np.cross(position, velocity)
            axes = np.array([position, np.cross(normal, position), normal])
            pull += thrust / np.linalg.norm(axes, axis=1) @ axes
        return np.concatenate([velocity, pull])

    states = np.full((len(offsets_s), 6), np.nan)
    edges_s = sorted({0.0, end_s, *(edge_s for edge_s in arcs_s.ravel() if 0 < edge_s / end_s < 1)}, key=abs)
    for span_s in pairwise(edges_s):
        acting = (arcs_s[:, 0] < np.mean(span_s)) & (np.mean(span_s) < arcs_s[:, 1])
        thrust = forces.thrusts[acting, 2:].sum(axis=0) if acting.any() else None
        inside = (abs(span_s[0]) <= abs(offsets_s)) & (abs(offsets_s) < abs(span_s[1]))
        options = {"rtol": 3e-14, "atol": 1e-12, "max_step": longest_step_s, "args": (thrust,)}
        found = solve_ivp(rates, span_s, state, "DOP853", [*offsets_s[inside], span_s[1]], **options).y.T
        states[inside], state = found[:-1], found[-1]
    states[-1] = state
    return states


def compare(what, forces, epoch_s, state, days, longest_step_s=600.0):
    """Both ways from the epoch, at times that fall between the nodes."""
    trajectory = propagate(sky(), forces, epoch_s, state, (epoch_s - days * DAY_S, epoch_s + days * DAY_S))
    for sense, name in ((1, "forwards"), (-1, "backwards")):
        offsets_s = sense * np.linspace(0, days * DAY_S, 212).round()
        ours, theirs = trajectory.states(epoch_s + offsets_s), dop853(forces, epoch_s, state, offsets_s, longest_step_s)
        within(f"{what}, {days} d {name} (m)", distance(ours[:, :3], theirs[:, :3]), 0.01)
        within(f"{what}, {days} d {name} (m/s)", distance(ours[:, 3:], theirs[:, 3:]), 2e-6)
    return trajectory


def least_sunlight(trajectory):
    times_s = trajectory.node_times_s
    table = sky().table(times_s[0], times_s[-1])
    suns_m = (look_up(table, stencil_at(table, time_s), SUN) for time_s in times_s)
    return min(sunlight(tuple(x[:3]), sun_m) for x, sun_m in zip(trajectory.states(times_s), suns_m, strict=True))


@pytest.mark.parametrize(("eccentricity", "tilt_deg"), [(0, 0), (0, 15), (0, 60), (0.075, 43), (0.27, 60), (0.4, 5)])
def test_inclined_and_eccentric_orbits(eccentricity, tilt_deg):
    state = orbit(eccentricity, tilt_deg, node_deg=180.0)
    trajectory = compare(f"e {eccentricity}, i {tilt_deg}", FORCES, at(SOLSTICE), state, 3)
    assert least_sunlight(trajectory) == 1


@pytest.mark.parametrize(
    ("what", "utc", "eccentricity", "darkest"),
    [
        ("full eclipses", EQUINOX, 0.0, (0, 0)),
        ("full eclipses near perigee", EQUINOX, 0.27, (0, 0)),
        ("a grazing eclipse", "2025-02-25T18:00:00", 0.0, (0.01, 0.99)),
    ],
)
def test_eclipses(what, utc, eccentricity, darkest):
    state = orbit(eccentricity, 0.05, node_deg=0.0, perigee_deg=180.0, mean_deg=100.0)
    trajectory = compare(what, FORCES, at(utc), state, 1, longest_step_s=60.0)
    assert darkest[0] <= least_sunlight(trajectory) <= darkest[1]


def test_thrust_arcs():
    """An impulse, a strong burn, and hours of electric thrust that overlap it, on each side of the epoch."""
    epoch_s = at(SOLSTICE)
    arcs = [(1234.5, 1235.5, 0, 0.1, 0), (20_000, 20_300, 1e-3, -2e-3, 0.03), (15_000, 36_600, 1e-5, 2e-5, 1e-4)]
    thrusts = np.vstack([np.add(arcs, [start_s, start_s, 0, 0, 0]) for start_s in (epoch_s, epoch_s - 50_000)])
    compare("thrust arcs", Forces(0.04, thrusts=thrusts), epoch_s, orbit(0.0, 0.05), 1)


def test_the_error_falls_with_the_fourth_power_of_the_step():
    epoch_s, state, span_s = at(SOLSTICE), orbit(0.0, 15.0, node_deg=180.0), 3 * DAY_S
    ends_m = []
    for step_s in (600, 300, 150):
        # A step ends at each edge of a thrust, even of one with no force.
        edges_s = epoch_s + np.arange(0, span_s, step_s)
        forces = Forces(0.04, thrusts=np.column_stack([edges_s, edges_s + step_s, np.zeros((len(edges_s), 3))]))
        trajectory = propagate(sky(), forces, epoch_s, state, (epoch_s, epoch_s + span_s))
        assert set(np.diff(trajectory.node_times_s)) == {step_s}
        ends_m.append(trajectory.state(epoch_s + span_s)[:3])
    within("order, less 4", math.log2(distance(*ends_m[:2]) / distance(*ends_m[1:])) - 4, 0.3)
