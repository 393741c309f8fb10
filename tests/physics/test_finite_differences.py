"""Every partial against central differences of the value that it belongs to."""

import numpy as np
import pytest

from tests.physics.common import (
    ALL_TYPES,
    DAY_S,
    at,
    by_type,
    distance,
    from_itrf,
    network_of,
    orbit,
    predicted,
    sky,
    within,
)
from tracker.config.tracking import Corrections
from tracker.dynamics.propagation import Forces, propagate
from tracker.measurements.model import BY_STATE, BY_TAG, BY_WET, VALUE
from tracker.measurements.signal_paths import SITE_COLUMNS
from tracker.measurements.troposphere import ATMOSPHERE_COLUMNS

PLACES = {"A": (49.69, 6.33, 300.0, 2e-7, 3e-7), "B": (40.43, -4.25, 800.0, 5e-7)}
STATES_ITRF = {
    "geostationary": (39_819_252, 13_866_531, 4000, 0.3, 0.1, 1.0),
    "low and fast": (27_000_000, 30_000_000, -5_000_000, 300, -500, 2000),
}
RATES = {"range_rate": "range", "delay_rate": "delay", "three_way_range_rate": "three_way_range"}
each_state = pytest.mark.parametrize("name", STATES_ITRF)


def differences(function, point, steps):
    columns = [(function(point + shift) - function(point - shift)) / (2 * shift.sum()) for shift in np.diag(steps)]
    return np.stack(columns, axis=-1)


@each_state
def test_measurements_by_the_state(name):
    time_s, network = at("2026-01-15T00:00:00"), network_of(PLACES, Corrections(), 1e-6, ALL_TYPES)
    state = from_itrf(time_s, STATES_ITRF[name])
    ours = predicted(network, time_s, state)[:, BY_STATE:]
    theirs = differences(lambda x: predicted(network, time_s, x)[:, VALUE], state, [1000.0] * 3 + [50.0] * 3)
    for part, columns in (("position", slice(3)), ("velocity", slice(3, 6))):
        errors = distance(ours[:, columns], theirs[:, columns]) / distance(theirs[:, columns], 0)
        for kind, error in zip(ALL_TYPES, errors, strict=True):
            within(f"{name}: {kind} by {part} (relative)", error, 2e-4)


@each_state
def test_measurements_by_the_lateness_of_the_time_tag(name):
    time_s, network = at("2026-01-15T00:00:00"), network_of(PLACES, Corrections(), types=ALL_TYPES)
    state = from_itrf(time_s, STATES_ITRF[name])
    trajectory = propagate(sky(), Forces(0.0), time_s, state, (time_s - 10, time_s + 10))
    before, after = (
        predicted(network, time_s + shift_s, trajectory.state(time_s + shift_s))[:, VALUE] for shift_s in (-5, 5)
    )
    for kind, ours, theirs in zip(
        ALL_TYPES, predicted(network, time_s, state)[:, BY_TAG], (before - after) / 10, strict=True
    ):
        if kind in RATES:
            # The partial leaves out the perturbing accelerations, of which J2 and the Moon give 8e-6 m/s^2 each.
            within(f"{name}: {kind} by the time tag (m/s^2)", ours - theirs, 2e-5)
        else:
            within(f"{name}: {kind} by the time tag (relative)", ours / theirs - 1, 1e-3)


@each_state
def test_measurements_by_the_wet_delay(name):
    time_s, network = at("2026-01-15T00:00:00"), network_of(PLACES, Corrections(), types=ALL_TYPES)
    state, column = from_itrf(time_s, STATES_ITRF[name]), SITE_COLUMNS - ATMOSPHERE_COLUMNS + 1
    ours = predicted(network, time_s, state)[:, BY_WET : BY_WET + 2]

    def values(wet_m):
        network.sites[:, column] = wet_m
        return predicted(network, time_s, state)[:, VALUE]

    within(f"{name}: by the wet delays", ours - differences(values, np.full(2, 0.1), [0.1, 0.1]), 1e-6)
    assert ours[0, 0] < -1 < 1 < ours[0, 1]


@each_state
@pytest.mark.parametrize("troposphere", [False, True])
def test_each_rate_is_the_rate_of_its_path(name, troposphere):
    time_s, network = at("2026-01-15T00:00:00"), network_of(PLACES, Corrections(troposphere, False), 1e-6, ALL_TYPES)
    trajectory = propagate(sky(), Forces(0.0), time_s, from_itrf(time_s, STATES_ITRF[name]), (time_s - 9, time_s + 9))
    before, now, after = (by_type(network, time_s + dt, trajectory.state(time_s + dt)) for dt in (-1, 0, 1))
    for rate, path in RATES.items():
        within(f"{name}: {rate} of {now[rate]:.2f} m/s", now[rate] - (after[path] - before[path]) / 2, 1e-5)


@pytest.mark.parametrize(("eccentricity", "tilt_deg"), [(0.0, 0.05), (0.27, 60.0)])
@pytest.mark.parametrize("burn_m_s", [0.0, 1.0, 30.0])
def test_the_orbit_by_its_state_accelerations_and_thrusts(eccentricity, tilt_deg, burn_m_s):
    """Through eclipses, on both sides of the epoch, between nodes and inside burns, whose axes turn with the state."""
    epoch_s = at("2025-03-20T00:00:00")
    times_s = epoch_s + np.array([-1.5 * DAY_S, -33_333, 15_100, 77_777, 2 * DAY_S])
    arcs_s = epoch_s + np.array([[10_000, 20_000], [15_000, 15_060], [-40_000, -30_000]])
    thrusts = burn_m_s * np.array([-0.6 / 1e4, 0.2 / 1e4, 0.5 / 1e4, 0, 0, 1 / 60, 0.3 / 1e4, -0.1 / 1e4, 0])
    point = np.concatenate([orbit(eccentricity, tilt_deg, node_deg=0.0), np.full(5, 2e-9), thrusts])

    def fly(x, partials=False):
        forces = Forces(0.03, x[6:11], np.hstack([arcs_s, x[11:].reshape(3, 3)]))
        return propagate(sky(), forces, epoch_s, x[:6], (times_s[0], times_s[-1]), partials=partials)

    ours = fly(point, partials=True).partials(times_s)
    steps = np.repeat([100.0, 0.01, 1e-7, 1e-6, 1e-4, 1e-6], [3, 3, 5, 3, 3, 3])
    theirs = differences(lambda x: fly(x).states(times_s), point, steps)
    for part, rows in (("position", slice(3)), ("velocity", slice(3, 6))):
        errors, sizes = (np.linalg.norm(each[:, rows], axis=1).max(axis=0) for each in (ours - theirs, theirs))
        for by, columns in (("state", slice(6)), ("accelerations", slice(6, 11)), ("thrusts", slice(11, 20))):
            within(f"e {eccentricity}, {burn_m_s} m/s: {part} by {by}", (errors / sizes)[columns], 1e-4)
