"""How well a few observations on one link agree with each other, when their common offset is unknown.

Their differences from the first are a Gaussian vector, whose covariance is the orbit's, the link's errors', and that
of any burns that are allowed for. Whitening it predicts the last from the others, which is ordinary kriging.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack
from scipy.special import chdtri

from tracker.arrays import Floats
from tracker.astro.constants import EARTH_RATE_RAD_S, GEOSTATIONARY_RADIUS_M
from tracker.dynamics.propagation import propagate
from tracker.estimation.estimate import Estimate
from tracker.estimation.model import ACCELERATION_NOISE_M2_S3, DYNAMIC, Model
from tracker.estimation.samples import Samples
from tracker.measurements.model import BY_STATE, VALUE
from tracker.measurements.observation import Observation

BURN_M_S, EAST_WEST_M_S = 1.0, 0.1
"""The rms of a burn that nothing announces. North-south burns are the largest, at up to 2 or 3 m/s."""
_THRUST_M_S2 = 3e-3
"""10 N on three tonnes."""
_LEAST_NOISE_CYCLES = 1 / 30
"""A stated sigma is often the thermal noise alone. With this, nothing within 0.15 of a cycle is refused."""
_LARGEST_STEP_CYCLES = 1 / 7
"""Errors that change by more from one observation to the next allow no count. The weather may be calmer than its model,
and a link may have been mended, so a prediction supposes that they do not, and its caller weighs that."""
_MISFIT_CHANCE = 1e-5
_FREE_CYCLES = 1e3


class Prediction(NamedTuple):
    """Of a run's last observation, in cycles."""

    innovation: float
    sigma: float
    misfit: float = 0.0
    """The sum of squares of the others, over the most that chance gives."""


class Run:
    """At least one observation of one link. Everything here is in cycles of the last one's modulus."""

    def __init__(self, model: Model, estimate: Estimate, observations: Sequence[Observation]) -> None:
        self._model, self._estimate = model, estimate
        samples, last = Samples.of(observations, model.network), observations[-1]
        self._times_s, self._link = times_s, link = samples.time_s, int(samples.link[0])
        self._cycle_m = cycle_m = last.modulus * last.link.unit.to_model
        span_s, forces = (times_s.min(), times_s.max()), estimate.forces(model, np.zeros((0, 5)))
        orbit = propagate(model.sky, forces, estimate.time_s, estimate.state_gcrf, span_s, partials=True)
        self._rows = rows = model.network.predict(model.sky, times_s, samples.link, orbit.states(times_s))
        self._by_orbit = orbit.project(times_s, rows[:, BY_STATE:])[:, :DYNAMIC] / cycle_m
        self._slope = float(np.linalg.norm(rows[-1, BY_STATE:][:3])) / cycle_m
        """Cycles for each metre that the satellite moves, at the most."""
        bias_rate = estimate.mean[model.bias.start + model.errors.levels + link]
        self._residual = (samples.value - rows[:, VALUE] - bias_rate * (times_s - estimate.time_s)) / cycle_m
        self._noise = (samples.sigma**2 + model.errors.added_variance[link]) / cycle_m**2
        self._noise = np.maximum(self._noise, _LEAST_NOISE_CYCLES**2)

    def absolute(self, unwatched_s: float) -> Prediction:
        """By the estimate alone, which is at the last one's time. A burn may have come in the time unwatched."""
        model, estimate, cycle_m = self._model, self._estimate, self._cycle_m
        partials = model.partials(self._times_s[-1:], np.array([self._link]), self._rows[-1:])[0] / cycle_m
        burn = self._slope * _speed_m_s(unwatched_s) * _lever_s(unwatched_s)
        variance = partials @ estimate.covariance @ partials + self._noise[-1] + burn**2
        return Prediction(self._residual[-1] - partials[DYNAMIC:] @ estimate.mean[DYNAMIC:], math.sqrt(variance))

    def predictions(self, *, free_rate: bool) -> tuple[Prediction, Prediction]:
        """By the others: if the satellite coasts, and if it may burn between any two. There must be others."""
        errors = self._errors()
        step = float(np.median(np.linalg.norm(np.diff(errors, axis=0), axis=1)))
        known = np.column_stack([self._orbit(np.zeros((6, 6))), errors * min(1.0, _LARGEST_STEP_CYCLES / step)])
        if free_rate:
            known = np.column_stack([known, _FREE_CYCLES * self._ramp(np.ptp(self._times_s[:2]))])
        results = []
        for causes in (known, np.column_stack([known, self._kicks(burns=True)])):
            root = _triangular_root(causes)
            white, sigma = _whitened(root, self._residual), root[-1, -1]
            results.append(Prediction(white[-1] * sigma, abs(sigma), _misfit(white[:-1])))
        return results[0], results[1]

    def alias(self, interval_s: float, doubt: Floats) -> Prediction:
        """How many cycles too many they gain in each interval, and their misfit once the whole ones are removed.

        `doubt` is added to the covariance of the estimate's state.
        """
        root = _triangular_root(np.column_stack([self._orbit(doubt), self._errors()]))
        white, ramp = _whitened(root, self._residual), _whitened(root, self._ramp(interval_s))
        cycles = float(ramp @ white / (ramp @ ramp))
        return Prediction(cycles, 1 / math.sqrt(ramp @ ramp), _misfit(white - round(cycles) * ramp))

    def _ramp(self, interval_s: float) -> Floats:
        return np.asarray((self._times_s - self._times_s[0]) / interval_s)

    def _orbit(self, doubt: Floats) -> Floats:
        """A column for each independent cause of error: what one sigma of it does to each observation."""
        covariance = self._estimate.covariance[:DYNAMIC, :DYNAMIC].copy()
        covariance[:6, :6] += doubt
        # The geometry's second-order term goes round twice a day.
        bend = self._slope * np.trace(covariance[:3, :3]) / GEOSTATIONARY_RADIUS_M / 2
        angle_rad = 2 * EARTH_RATE_RAD_S * (self._times_s - self._times_s[0])
        columns = self._by_orbit @ _root(covariance), bend * np.cos(angle_rad), bend * np.sin(angle_rad)
        return np.column_stack([*columns, self._kicks(burns=False)])

    def _errors(self) -> Floats:
        """Likewise, for the link's own errors and its stations'."""
        errors, times_s, link = self._model.errors, self._times_s, self._link
        lags_s = np.abs(np.subtract.outer(times_s, times_s))
        # A wave's cosine and sine come in with their own shares, whose squares add up to one.
        shares = errors.partials(times_s[-1:], np.array([link]), self._rows[-1:])[0] ** 2
        semivariance = (errors.semivariance(lags_s) @ shares + errors.walk_per_s[link, link] * lags_s / 2) / (
            self._cycle_m**2
        )
        # This is the covariance of the changes since the first, which is all that `_whitened` looks at.
        return np.linalg.cholesky(semivariance[:, :1] + semivariance[0] - semivariance + np.diag(self._noise))

    def _kicks(self, *, burns: bool) -> Floats:
        """A change of velocity within each interval: a burn, or the small random accelerations."""
        ordered_s = np.sort(self._times_s)
        intervals_s = np.diff(ordered_s)
        # A kick at a random time has acted for an rms of 1/sqrt(3) of the interval by its end.
        since_s = np.maximum(np.subtract.outer(self._times_s, ordered_s[1:] - intervals_s / math.sqrt(3)), 0.0)
        if burns:
            return np.asarray(self._slope * _speed_m_s(intervals_s) * _lever_s(since_s))
        return np.asarray(self._slope * np.sqrt(ACCELERATION_NOISE_M2_S3 * intervals_s) * since_s)


def _speed_m_s(span_s: float | Floats) -> Floats:
    return np.asarray(np.minimum(_THRUST_M_S2 * span_s, BURN_M_S))


def _lever_s(since_s: float | Floats) -> Floats:
    """How far a unit burn has moved the satellite. By Hill's equations its swing is bounded, and its drift is not."""
    return np.asarray(np.maximum(np.minimum(since_s, 1 / EARTH_RATE_RAD_S), 3 * EAST_WEST_M_S / BURN_M_S * since_s))


def _root(covariance: Floats) -> Floats:
    sigmas = np.sqrt(np.abs(np.diag(covariance))) + 1e-300
    values, vectors = np.linalg.eigh(covariance / sigmas / sigmas[:, None])
    return np.asarray(sigmas[:, None] * vectors * np.sqrt(np.maximum(values, 0.0)))


def _triangular_root(causes: Floats) -> Floats:
    """Of the differences' covariance. A first guess can be 1e8 times the noise, so that is never formed."""
    return np.asarray(np.linalg.qr((causes[1:] - causes[0]).T, mode="r"))


def _whitened(root: Floats, values: Floats) -> Floats:
    return np.asarray(lapack.dtrtrs(root, values[1:] - values[0], trans=1)[0])


def _misfit(white: Floats) -> float:
    return float(white @ white / chdtri(max(len(white), 1), _MISFIT_CHANCE))
