"""How much better a fit would be with more parameters, found without fitting again.

Extra columns are made orthogonal to the fit's own, as Gram-Schmidt would do next. What is left of them, against what is
left of the residuals, gives their estimate and its evidence.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tracker.arrays import Flags, Floats
from tracker.estimation.batch import Fit
from tracker.estimation.editing import spikes
from tracker.estimation.events import Event

_SHORTEST_RUN, _RECOVERED = 3, 12
_PLAUSIBLE = 9.0
"""Three sigma, as a difference of gains."""


@dataclass(frozen=True, slots=True)
class BayesFactors:
    """For each hypothesis: twice its log Bayes factor, its estimate, and the prior sigma that suits it best."""

    gain: Floats
    estimate: Floats
    sigma: Floats


class Evidence:
    """What a fit leaves unexplained, rejected runs of observations included; optionally with one event undone."""

    def __init__(self, fit: Fit, undone: Event | None = None, used: Flags | None = None) -> None:
        self.fit, self.linear, self.undone = fit, fit.linear, undone
        self.used = fit.step.used | unexplained_rejections(fit) if used is None else used
        without = fit.arc.columns.get(fit.arc.events[fit.events.index(undone)]) if undone else None
        same = without is None and np.array_equal(self.used, fit.step.used)
        self._step = fit.step if same else self.linear.solve(self.used, without)

    @cached_property
    def onsets_s(self) -> Floats:
        """The first time in each bin of observations."""
        return np.unique(self.linear.groups.first_time_s)

    @property
    def deviance(self) -> float:
        """As `Fit.deviance`, but of the groups' means alone. It compares fits of the same observations."""
        return self.linear.deviance(self._step)

    def weigh(self, columns: Floats, sigmas: Floats) -> BayesFactors:
        """`columns[hypothesis, parameter, group]` are partials. Each of `sigmas` is tried as the parameters' prior."""
        count, width, rows = columns.shape
        q, remainder = self._step.least_squares.q, self._step.least_squares.remainder
        wander = self._step.wander
        weighted = wander.innovations(columns.reshape(-1, rows).T)[0].T * wander.root_weight
        left = -(weighted @ q[:, :rows].T) @ q
        left[:, :rows] += weighted
        left = left.reshape(count, width, -1)
        information, axes = np.linalg.eigh(left @ left.transpose(0, 2, 1))
        pull = np.einsum("hp,hpa->ha", left @ remainder, axes)
        total = np.maximum(information, 0.0) + 1 / sigmas[:, None, None] ** 2
        gains = (pull**2 / total - np.log(total * sigmas[:, None, None] ** 2)).sum(axis=2)
        best, each = gains.argmax(axis=0), np.arange(count)
        # What is seen says little of a component that is not, so that gets the largest plausible size.
        widest = len(sigmas) - 1 - (gains >= gains[best, each] - _PLAUSIBLE)[::-1].argmax(axis=0)
        blind = information[:, 0] * sigmas[best] ** 2 < 1
        sigma = sigmas[np.where(blind, widest, best)]
        return BayesFactors(gains[best, each], np.einsum("hpa,ha->hp", axes, pull / total[best, each]), sigma)

    def tolerance(self, gain: float) -> float:
        """How far below the best a plausible hypothesis may score: 3 sigma, more if the best fits badly."""
        remainder, rows = self._step.least_squares.remainder, len(self._step.root_weight)
        return float(_PLAUSIBLE + max(remainder @ remainder - gain - rows - 3 * np.sqrt(2 * rows), 0.0))


def unexplained_rejections(fit: Fit) -> Flags:
    """The rejected observations that are not plainly outliers: an event, or a wrong fit, could account for them."""
    samples, (length, used_after) = fit.arc.samples, fit.runs
    # An event spoils observations in a row from then on, and a new one spoils the latest.
    newest = np.isin(samples.link, samples.link[samples.time_s == fit.arc.end_s]) & (used_after == 0)
    runs: Flags = fit.rejected & (newest | ((length >= _SHORTEST_RUN) & (used_after < _RECOVERED)))
    if np.count_nonzero(runs) < 2:
        return np.zeros_like(runs)
    return runs & ~spikes(samples.link, fit.residual / fit.linear.scatter, len(fit.arc.model.links))
