"""How close two satellites in one slot will come."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.interpolate import CubicHermiteSpline, CubicSpline
from scipy.special import ndtr

from tracker.arrays import Floats
from tracker.astro.frames import rtn_axes

_SEARCH_POINTS, _SEARCH_ROUNDS = 21, 4


@dataclass(frozen=True, slots=True)
class PredictedOrbit:
    """One satellite's predicted GCRF states, on a grid of times that all satellites share, and their covariances."""

    now_s: float
    longitude_rad: float
    times_s: Floats
    states: Floats
    covariance_times_s: Floats
    position_covariances: Floats
    by_common_errors: Mapping[str, Floats] = field(default_factory=dict)
    """At the covariances' times, as `Spread.by_common_errors`."""

    def position_errors(self, time_s: float, common: Sequence[str]) -> tuple[Floats, Floats]:
        """A column for what each of these errors does to the position, and the covariance of all else.

        That covariance is the nearest one, turned with the orbit.
        """
        times_s = self.covariance_times_s
        k, shifts_m = np.abs(times_s - time_s).argmin(), np.zeros((len(times_s), 3, len(common)))
        for column, name in enumerate(common):
            shifts_m[:, :, column] = self.by_common_errors[name]
        variances, directions = np.linalg.eigh(self.position_covariances[k] - shifts_m[k] @ shifts_m[k].T)
        rest = self.axes(time_s).T @ self.axes(times_s[k]) @ directions * np.sqrt(np.maximum(variances, 0.0))
        if not common:
            return shifts_m[k], rest @ rest.T
        # On the orbit's own axes they change slowly enough to interpolate.
        states = CubicHermiteSpline(self.times_s, self.states[:, :3], self.states[:, 3:])
        at_s = np.append(times_s, time_s)
        axes = rtn_axes(np.hstack([states(at_s), states(at_s, 1)]))
        return axes[-1].T @ CubicSpline(times_s, axes[:-1] @ shifts_m)(time_s), rest @ rest.T

    def axes(self, time_s: float) -> Floats:
        return rtn_axes(self.states[np.abs(self.times_s - time_s).argmin()])


@dataclass(frozen=True, slots=True)
class Closest:
    time_s: float
    distance_m: float
    sigma_m: float
    separation_rtn_m: Floats
    """Of the neighbour from the satellite."""

    def probability_within(self, limit_m: float) -> float:
        """From the error along the separation alone. Errors across it only add distance, so this errs high."""
        near, far = ndtr((np.array([limit_m, -limit_m]) - self.distance_m) / self.sigma_m)
        return float(near - far)


def closest_approach(own: PredictedOrbit, other: PredictedOrbit) -> Closest | None:
    """From now on, for as long as both predictions last. Errors that the two have in common cancel."""
    _, mine, theirs = np.intersect1d(own.times_s.round(), other.times_s.round(), return_indices=True)
    times_s = own.times_s[mine]
    if len(times_s) < 2 or times_s[-1] <= own.now_s:
        return None
    apart = other.states[theirs] - own.states[mine]
    separation_m = CubicHermiteSpline(times_s, apart[:, :3], apart[:, 3:])
    # Every interval is searched: a fast crossing can be near between two distant samples.
    edges_s = np.clip(times_s, own.now_s, None)
    low_s, high_s, each = edges_s[:-1], edges_s[1:], np.arange(len(edges_s) - 1)
    for _ in range(_SEARCH_ROUNDS):
        trials_s = np.linspace(low_s, high_s, _SEARCH_POINTS)
        distances_m = np.linalg.norm(separation_m(trials_s), axis=2)
        best = distances_m.argmin(axis=0)
        low_s, high_s = (
            trials_s[np.maximum(best - 1, 0), each],
            trials_s[np.minimum(best + 1, _SEARCH_POINTS - 1), each],
        )
    time_s = float(trials_s.ravel()[distances_m.argmin()])
    offset_m = separation_m(time_s)
    distance_m = float(np.linalg.norm(offset_m))
    common = sorted(own.by_common_errors.keys() & other.by_common_errors.keys())
    (own_m, own_rest), (other_m, other_rest) = (each.position_errors(time_s, common) for each in (own, other))
    covariance = own_rest + other_rest + (other_m - own_m) @ (other_m - own_m).T
    variance = offset_m @ covariance @ offset_m / distance_m**2 if distance_m else np.trace(covariance)
    state = CubicHermiteSpline(own.times_s, own.states[:, :3], own.states[:, 3:])
    axes = rtn_axes(np.concatenate([state(time_s), state(time_s, 1)]))
    return Closest(time_s, distance_m, float(np.sqrt(variance)), axes @ offset_m)
