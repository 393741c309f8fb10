"""Two orbits, and how close they come.

Errors along the track grow to tens of kilometres, and follow the curve of the orbit. So they are weighed against a
separation that does too: the difference in radius, the arc along the orbit, and the arc out of its plane.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tracker.arrays import Floats
from tracker.astro.frames import rtn_axes
from tracker.monitoring.approach import ellipsoid
from tracker.monitoring.approach.orbits import Errors, Orbit, TimeSpan, between, whole_hours_s
from tracker.monitoring.approach.search import STEP_S, least_s, samples_s

TOLERANCE_M = 0.1
_CLEARANCE_TOLERANCE_M, _LOG_TOLERANCE = 1.0, 0.01
_CROSSING_M_S = 10.0
"""Above this relative speed a pass is over before its path can bend."""


@dataclass(frozen=True, slots=True)
class Closest:
    time_s: float
    distance_m: float
    sigma_m: float
    separation_rtn_m: Floats
    """Of the neighbour from the satellite, on straight axes."""


@dataclass(frozen=True, slots=True)
class Riskiest:
    time_s: float
    distance_m: float
    clearance_m: float
    """The least distance that errors of 3 sigma leave."""
    probability: float


@dataclass(frozen=True)
class Pair:
    own: Orbit
    other: Orbit
    spans_s: Sequence[TimeSpan]
    """When both are known, in order."""

    @classmethod
    def of(cls, own: Orbit, other: Orbit, start_s: float, stop_s: float) -> "Pair | None":
        """None if they are never both known in that time."""
        shared_s = (
            (max(start_s, mine[0], theirs[0]), min(stop_s, mine[1], theirs[1]))
            for mine in own.spans_s
            for theirs in other.spans_s
        )
        spans_s = [(first_s, last_s) for first_s, last_s in shared_s if first_s < last_s]
        return cls(own, other, spans_s) if spans_s else None

    def until(self, stop_s: float) -> "Pair | None":
        return Pair.of(self.own, self.other, self.spans_s[0][0], min(stop_s, self.spans_s[-1][1]))

    def covers(self, time_s: float) -> bool:
        return any(first_s <= time_s <= last_s for first_s, last_s in self.spans_s)

    @cached_property
    def closest(self) -> Closest:
        at_s = np.array([least_s(self._distances_m, self.spans_s, TOLERANCE_M)])
        own, other = self.own.states(at_s)[0], self.other.states(at_s)[0]
        offset_m, sigma_m = rtn_axes(own) @ (other - own)[:3], ellipsoid.sigmas_m(*self.with_errors(at_s))[0]
        return Closest(float(at_s[0]), float(np.linalg.norm(offset_m)), float(sigma_m), offset_m)

    def riskiest(self, limit_m: float) -> Riskiest:
        """When the clearance is least; or if that is under the limit, when the limit is likeliest to be broken.

        The closest approach may be well known, and a wider one a week later not at all.
        """
        found = [self._risk(least_s(self._clearances_m, self.spans_s, _CLEARANCE_TOLERANCE_M), limit_m)]
        if found[0].clearance_m >= limit_m:
            return found[0]
        likeliest_s = least_s(
            lambda times_s: ellipsoid.improbabilities(*self.with_errors(times_s), limit_m), self.spans_s, _LOG_TOLERANCE
        )
        found += [self._risk(time_s, limit_m) for time_s in (likeliest_s, self.closest.time_s)]
        return max((each for each in found if each.clearance_m < limit_m), key=lambda each: each.probability)

    def doubtful_from_s(self, limit_m: float) -> float | None:
        """When the clearance is first under the limit, to within the search's step."""
        found_s, pair = None, self.until(np.inf)
        while pair:
            times_s = np.concatenate([samples_s(*span_s) for span_s in pair.spans_s])
            times_s = np.append(times_s, least_s(self._clearances_m, pair.spans_s, _CLEARANCE_TOLERANCE_M))
            if not len(doubtful_s := times_s[self._clearances_m(times_s) < limit_m]):
                break
            found_s = float(doubtful_s.min())
            pair = pair.until(found_s - STEP_S)  # an earlier crossing may lie between the samples
        return found_s

    def probability_within(self, time_s: float, limit_m: float) -> float:
        """At that time. In a fast crossing, whose moment is itself in doubt, at any time of that pass."""
        at_s = np.array([time_s])
        (offset_m,), (covariance_m2,) = self.with_errors(at_s)
        a_second_on = (orbit.states(at_s) @ (np.eye(6) + np.eye(6, k=-3)) for orbit in (self.own, self.other))
        velocity_m_s = _separations_m(*a_second_on)[0] - offset_m
        if (speed_m_s := np.linalg.norm(velocity_m_s)) > _CROSSING_M_S:
            across = np.eye(3) - np.outer(velocity_m_s, velocity_m_s) / speed_m_s**2
            offset_m, covariance_m2 = across @ offset_m, across @ covariance_m2 @ across
        return ellipsoid.probability_within(offset_m, covariance_m2, limit_m)

    def separations_m(self, times_s: Floats) -> Floats:
        """Radial, along-track and normal, by the curve of the orbit."""
        return _separations_m(self.own.states(times_s), self.other.states(times_s))

    def with_errors(self, times_s: Floats) -> tuple[Floats, Floats]:
        """The separations and their covariances. Errors that the two orbits have in common cancel."""
        own, other = self.own.states(times_s), self.other.states(times_s)
        # The neighbour's axes are ours, turned about the radial by the angle at which the two tracks cross.
        sine, cosine = np.einsum("ti,tki->kt", rtn_axes(own)[:, 2], rtn_axes(other)[:, 1:])
        sine, cosine = (each / np.maximum(np.hypot(sine, cosine), 1e-12) for each in (sine, cosine))
        partials = np.tile(np.hstack([-np.eye(3), np.eye(3)]), (len(times_s), 1, 1))
        partials[:, 1:, 4:] = np.array([[cosine, -sine], [sine, cosine]]).transpose(2, 0, 1)
        return _separations_m(own, other), partials @ between(*self._joint, times_s) @ partials.transpose(0, 2, 1)

    @cached_property
    def _joint(self) -> tuple[Floats, Floats]:
        """Times, and at each the covariance of both positions."""
        times_s = whole_hours_s(self.spans_s[0][0], self.spans_s[-1][1])
        own, other = self.own.errors(times_s), self.other.errors(times_s)
        common, joint_m2 = sorted(own.common_m.keys() & other.common_m.keys()), np.zeros((len(times_s), 6, 6))
        (own_m, joint_m2[:, :3, :3]), (other_m, joint_m2[:, 3:, 3:]) = _split(own, common), _split(other, common)
        shifts_m = np.concatenate([own_m, other_m], axis=1)
        return times_s, joint_m2 + shifts_m @ shifts_m.transpose(0, 2, 1)

    def _distances_m(self, times_s: Floats) -> Floats:
        return np.asarray(np.linalg.norm((self.other.states(times_s) - self.own.states(times_s))[:, :3], axis=1))

    def _clearances_m(self, times_s: Floats) -> Floats:
        return ellipsoid.clearances_m(*self.with_errors(times_s))

    def _risk(self, time_s: float, limit_m: float) -> Riskiest:
        distance_m, clearance_m = (float(of(np.array([time_s]))[0]) for of in (self._distances_m, self._clearances_m))
        return Riskiest(time_s, distance_m, clearance_m, self.probability_within(time_s, limit_m))


def _separations_m(own: Floats, other: Floats) -> Floats:
    up_m, ahead_m, north_m = np.einsum("tij,tj->it", rtn_axes(own), other[:, :3])
    own_radii_m, radii_m = np.linalg.norm(own[:, :3], axis=1), np.linalg.norm(other[:, :3], axis=1)
    angles_rad = np.arctan2(ahead_m, up_m), np.arctan2(north_m, np.hypot(up_m, ahead_m))
    return np.column_stack([radii_m - own_radii_m, *(np.sqrt(own_radii_m * radii_m) * each for each in angles_rad)])


def _split(errors: Errors, common: Sequence[str]) -> tuple[Floats, Floats]:
    """A column for what each of these errors does to the position, and the covariance of all else."""
    if not common:
        return np.zeros((len(errors.times_s), 3, 0)), errors.covariances_m2
    shifts_m = np.stack([errors.common_m[name] for name in common], axis=2)
    variances_m2, axes = np.linalg.eigh(errors.covariances_m2 - shifts_m @ shifts_m.transpose(0, 2, 1))
    return shifts_m, axes * np.maximum(variances_m2, 0.0)[:, None] @ axes.transpose(0, 2, 1)
