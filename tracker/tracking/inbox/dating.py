"""Testing time tags against the orbit: do the values belong to their tags, or to some other time?

A satellite swings by kilometres each day, and observations are good to a metre. So values with a wrong date fit the
orbit at their true time, and far worse at any other. The wall clock plays no part.
"""

from collections.abc import Sequence
from enum import Enum, auto
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.optimize import minimize_scalar

from tracker.arrays import Floats
from tracker.astro.timescales import DAY_S, MINUTE_S, seconds
from tracker.dynamics.propagation import propagate
from tracker.estimation.estimate import Estimate
from tracker.estimation.model import ACCELERATION_NOISE_M2_S3, GATE_SIGMAS, Model
from tracker.estimation.samples import Samples
from tracker.measurements.model import BY_STATE, VALUE
from tracker.measurements.observation import Observation
from tracker.tracking.inbox.stream import LONGEST_GAP_NS

FEWEST_TO_DATE = 3
"""Fewer values fit the orbit at some time or other, whatever they are."""
_MOST_TO_DATE = 48
_SEARCH_S, _NODE_S = 2 * DAY_S, 10 * MINUTE_S
"""The true time is looked for this far either side of the orbit's, on a spline with these nodes."""
_DECISIVE = 10.0
"""Another time must fit this many times better than the tags do, and to within its square in sigmas."""
_LARGE_BURN_M_S = 1.0


class Verdict(Enum):
    CREDIBLE = auto()
    """The values fit at their tags, or would after a burn."""
    MISDATED = auto()
    UNKNOWN = auto()


class Dating(NamedTuple):
    verdict: Verdict
    late_s: float = 0.0
    """If MISDATED: the tags minus the true times."""
    needs_burn: bool = False


def date(model: Model, estimate: Estimate, thrusts: Floats, observations: Sequence[Observation]) -> Dating:
    """The model has the observations' links, and they are in order of time. Raises ArithmeticError."""
    whole = [each for each in observations if not each.modulus]
    if not whole:
        return Dating(Verdict.UNKNOWN)
    chosen = np.unique(np.linspace(0, len(whole) - 1, _MOST_TO_DATE).astype(int))
    trial = _Prediction(model, estimate.conformed(model), thrusts, Samples.of(whole, model.network)[chosen])
    at_tags, coasting, after_burn = trial.at_tags()
    if len(whole) < FEWEST_TO_DATE:
        return Dating(Verdict.CREDIBLE if coasting < GATE_SIGMAS else Verdict.UNKNOWN)
    late_s, elsewhere = trial.best_other_time() if at_tags > _DECISIVE else (0.0, at_tags)
    if at_tags <= _DECISIVE * max(elsewhere, 1.0):
        verdict = Verdict.CREDIBLE if after_burn < GATE_SIGMAS else Verdict.UNKNOWN
        return Dating(verdict, needs_burn=coasting >= GATE_SIGMAS)
    if coasting >= GATE_SIGMAS:
        return Dating(Verdict.MISDATED, late_s) if elsewhere < _DECISIVE**2 else Dating(Verdict.UNKNOWN)
    # The prediction is vague enough to allow the tags. Only an exact fit of the whole position outweighs that.
    if elsewhere >= GATE_SIGMAS:
        return Dating(Verdict.CREDIBLE)
    fixes_position = len({each.link for each in whole}) >= FEWEST_TO_DATE
    return Dating(Verdict.MISDATED, late_s) if fixes_position else Dating(Verdict.UNKNOWN)


class _Prediction:
    def __init__(self, model: Model, estimate: Estimate, thrusts: Floats, samples: Samples) -> None:
        self._model, self._estimate, self._samples = model, estimate, samples
        self._forces = estimate.forces(model, thrusts)
        self._value = samples.value - estimate.biases(model)[samples.link]
        self._sigma = np.maximum(samples.sigma, model.total_sigmas[samples.link])

    def at_tags(self) -> tuple[float, float, float]:
        """The residuals' rms in sigmas; and their median over the prediction's sigma, without and with a burn."""
        model, estimate, times_s, link = self._model, self._estimate, self._samples.time_s, self._samples.link
        if (ahead_s := np.abs(times_s - estimate.time_s)).min() > seconds(LONGEST_GAP_NS):
            return np.inf, np.inf, np.inf
        span_s = times_s[0], times_s[-1]
        orbit = propagate(model.sky, self._forces, estimate.time_s, estimate.state_gcrf, span_s, partials=True)
        modelled = model.network.predict(model.sky, times_s, link, orbit.states(times_s))
        residual = model.network.wrapped(link, self._value - modelled[:, VALUE])
        by_state = np.ascontiguousarray(modelled[:, BY_STATE:][:, :6])
        partials = model.lasting_partials(link, orbit.project(times_s, by_state))
        by_kick = np.sum((by_state[:, :3] * ahead_s[:, None]) ** 2 + by_state[:, 3:] ** 2, axis=1)
        variance = np.einsum("ij,jk,ik->i", partials, estimate.covariance, partials) + self._sigma**2
        variance += by_kick * ACCELERATION_NOISE_M2_S3 * ahead_s
        coasting, after_burn = (
            float(np.median(np.abs(residual) / np.sqrt(variance + by_kick * kick_m_s**2)))
            for kick_m_s in (0.0, _LARGE_BURN_M_S)
        )
        return float(np.sqrt(np.mean((residual / self._sigma) ** 2))), coasting, after_burn

    def best_other_time(self) -> tuple[float, float]:
        """How late the tags would be, and the residuals' rms in sigmas there. Times near the tags are left out."""
        tags_s, now_s = self._samples.time_s, self._estimate.time_s
        firsts_s = now_s + np.arange(-_SEARCH_S, _SEARCH_S, MINUTE_S)
        lates_s = tags_s[0] - firsts_s[np.abs(firsts_s - now_s) < np.abs(firsts_s - tags_s[0])]
        if not len(lates_s):  # the tags begin at the orbit's own time, so every other time is as near to them
            return 0.0, np.inf
        splines = self._splines(now_s - _SEARCH_S, now_s + _SEARCH_S + tags_s[-1] - tags_s[0])

        def modelled(late_s: Floats, derivative: int = 0) -> Floats:
            pairs = zip(self._samples.link.tolist(), tags_s, strict=True)
            values = [splines[link](tag_s - late_s, derivative) for link, tag_s in pairs]
            return np.transpose(values)

        def in_sigmas(late_s: Floats) -> Floats:
            return self._model.network.wrapped(self._samples.link, self._value - modelled(late_s)) / self._sigma

        # The fit is far sharper than the grid, so each point is judged after a linear step towards it.
        residual, rate = in_sigmas(lates_s), modelled(lates_s, 1) / self._sigma
        step_s = np.clip(np.sum(residual * rate, axis=1) / np.sum(rate**2, axis=1), -MINUTE_S, MINUTE_S)
        near_s = lates_s[np.sum((residual - rate * step_s[:, None]) ** 2, axis=1).argmin()]
        best = minimize_scalar(
            lambda more_s: np.mean(in_sigmas(near_s + more_s) ** 2),
            bounds=(-MINUTE_S, MINUTE_S),
        )
        return float(near_s + best.x), float(np.sqrt(best.fun))

    def _splines(self, start_s: float, stop_s: float) -> dict[int, CubicSpline]:
        """Each link's value against time."""
        model, estimate = self._model, self._estimate
        nodes_s = np.arange(start_s - _NODE_S, stop_s + 2 * _NODE_S, _NODE_S)
        span_s = nodes_s[0], nodes_s[-1]
        states = propagate(model.sky, self._forces, estimate.time_s, estimate.state_gcrf, span_s).states(nodes_s)
        splines = {}
        for link in np.unique(self._samples.link).tolist():
            values = model.network.predict(model.sky, nodes_s, np.full(len(nodes_s), link), states)[:, VALUE]
            splines[link] = CubicSpline(nodes_s, model.network.unwrapped(link, values))
        return splines
