"""The marginal likelihood of the error terms, with its gradient and curvature.

The orbit and the biases are integrated out (restricted maximum likelihood), so what they absorb is not mistaken for a
small error. The curvature is the average information of Gilmour, Thompson and Cullis (1995).
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from tracker.arrays import Floats, Ints
from tracker.astro.timescales import DAY_S
from tracker.error_model.scales import Residuals, Scale, scales
from tracker.error_model.states import decay_of
from tracker.error_model.terms import Term

_WALK_MEMORY_S = 200 * DAY_S
"""Within a window, a process with this memory is a random walk."""
_MEMORY_STEP = 0.02
_ROUNDING = 1e-12
_FREE = 1e3
"""A variance this many times that of the data leaves a quantity free, and the algebra well conditioned."""


class Orbit(NamedTuple):
    """What else could move the residuals: partials by independent unit variables, with a row for each group."""

    group_of: Ints
    """For each residual."""
    partials: Floats
    fitted: Floats
    """The values of those variables that have been taken out of the residuals."""
    by_pushes: Floats
    """The partials by random accelerations of the usual size."""
    pushed: Floats
    """What the fit's own such accelerations have taken out of each group."""


@dataclass(slots=True)
class Score:
    """Minus the log likelihood, and its derivatives.

    They are by the log of each term's size, then of each memory that is learnt, then of the pushes' size.
    """

    cost: float
    seen: Floats
    expected: Floats
    """The gradient is `expected` minus `seen`: the power that each parameter accounts for, and what the data have."""
    information: Floats


class Likelihood:
    """For one window's residuals, in units of `noise`: each link's usual sigma."""

    def __init__(self, residuals: Residuals, noise: Floats, orbit: Orbit) -> None:
        *fine, top = scales(residuals)
        spread = np.bincount(residuals.link, residuals.value**2, len(noise)) / noise**2
        free = _FREE * (10 + spread / np.maximum(np.bincount(residuals.link, minlength=len(noise)), 1))
        self._blocks = [_Block(scale, noise, free) for scale in (*fine, top)]
        for block in self._blocks[:-1]:
            block.allow_for_trends(free)
        self._blocks[-1].allow_for(orbit, math.sqrt(free.max() * top.counts.size))

    def cost(self, terms: Sequence[Term], pushes: float) -> float:
        """That of `score`, for a third of the work."""
        return sum(block.cost(terms, pushes) for block in self._blocks)

    def score(self, terms: Sequence[Term], pushes: float) -> Score:
        """`pushes` scales the random accelerations, which stand in for any burn that has not been found."""
        first, *others = (block.score(terms, pushes) for block in self._blocks)
        for other in others:
            first.cost += other.cost
            first.seen += other.seen
            first.expected += other.expected
            first.information += other.information
        return first


class _Block:
    """One scale's runs. A covariance is a sum over terms of (bin by bin) times (link by link), plus a diagonal."""

    def __init__(self, scale: Scale, noise: Floats, free: Floats) -> None:
        self._scale, self._noise, self._correlations = scale, noise, cache(scale.correlations)
        runs, length, _ = scale.counts.shape
        present = scale.present.reshape(runs, -1)
        self._both = present[:, :, None] & present[:, None, :]
        centre = scale.means.sum(axis=1, keepdims=True) / np.maximum(scale.present.sum(axis=1, keepdims=True), 1)
        self._values = ((scale.means - centre) * scale.present / noise).reshape(runs, -1)
        self._fixed = np.tile(np.diag(free), (length, length)) * self._both
        self._diagonal = (scale.excess_variance / noise**2).reshape(runs, -1) + ~present
        self._pushes = np.zeros(self._both.shape[1:])

    def allow_for_trends(self, free: Floats) -> None:
        """Within a short run, an error of the orbit is a straight line."""
        times = self._scale.bin_times_s - self._scale.bin_times_s.mean(axis=1, keepdims=True)
        times /= np.maximum(np.abs(times).max(axis=1, keepdims=True), 1e-9)
        self._fixed += np.einsum("ri,rj,kl->rikjl", times, times, np.diag(free)).reshape(self._both.shape) * self._both

    def allow_for(self, orbit: Orbit, free_sigma: float) -> None:
        scale = self._scale
        rows, groups = scale.counts.size, len(orbit.partials)
        counts = np.bincount(scale.row_of * groups + orbit.group_of, minlength=rows * groups).reshape(rows, groups)
        averaging = counts * (scale.shares / self._noise).reshape(rows, 1)
        left, sizes, right = np.linalg.svd(averaging @ orbit.partials, full_matrices=False)
        left *= np.minimum(sizes, free_sigma)
        self._fixed += left @ left.T
        self._values += left @ (right @ orbit.fitted * (sizes < free_sigma))
        by_pushes = averaging @ orbit.by_pushes
        self._pushes = by_pushes @ by_pushes.T
        self._values += averaging @ orbit.pushed

    def cost(self, terms: Sequence[Term], pushes: float) -> float:
        roots = self._roots(*self._derivatives(terms, ()), pushes)
        whitened = np.array(
            [lapack.dtrtrs(root.T, values, trans=1)[0] for root, values in zip(roots, self._values, strict=True)]
        )
        return float(np.sum(whitened**2) / 2 + np.log(np.einsum("rii->ri", roots)).sum())

    def score(self, terms: Sequence[Term], pushes: float) -> Score:
        runs, length, links = self._scale.counts.shape
        count, by_pushes = len(terms), 2 * pushes**2 * self._pushes
        in_time, loadings, own = self._derivatives(terms, [term for term in terms if term.learn_memory])
        roots = self._roots(in_time[:count], loadings[:count], own[:count], pushes)
        inverse_roots = np.array([lapack.dtrtri(root.T)[0] for root in roots])
        inverse = (inverse_roots @ inverse_roots.transpose(0, 2, 1)) * self._both
        pull = np.einsum("rij,rj->ri", inverse, self._values)

        by_pairs = inverse.reshape(runs, length, links, length, links).transpose(0, 1, 3, 2, 4).reshape(-1, links**2)
        traces = ((in_time.reshape(len(in_time), -1) @ by_pairs) * _pairs(loadings)).sum(axis=1) + np.einsum(
            "pri,rii->p", own, inverse
        )
        along = np.moveaxis(pull.reshape(runs, length, links) @ loadings.T, 2, 0)
        moves = np.einsum("prij,prj->pri", in_time, along)[..., None] * loadings[:, None, None, :]
        moves = np.concatenate([moves.reshape(own.shape) + own * pull, [pull @ by_pushes]])
        traces = np.append(traces, np.einsum("rij,ij->", inverse, by_pushes))
        weighted = (moves.transpose(1, 0, 2) @ inverse).transpose(1, 0, 2).reshape(len(moves), -1)
        moves = moves.reshape(len(moves), -1)
        cost = np.sum(pull * self._values) / 2 + np.log(np.einsum("rii->ri", roots)).sum()
        return Score(float(cost), moves @ pull.ravel() / 2, traces / 2, weighted @ moves.T / 2)

    def _roots(self, in_time: Floats, loadings: Floats, own: Floats, pushes: float) -> Floats:
        """The Cholesky factor of each run's covariance, which is half the sum of its derivatives by the sizes."""
        runs, length, links = self._scale.counts.shape
        shared = (in_time.reshape(len(in_time), -1).T @ (_pairs(loadings) / 2)).reshape(
            runs, length, length, links, links
        )
        covariance = shared.transpose(0, 1, 3, 2, 4).reshape(self._both.shape) * self._both
        covariance += self._fixed
        covariance += pushes**2 * self._pushes
        np.einsum("rii->ri", covariance)[:] += self._diagonal + own.sum(axis=0) / 2
        np.einsum("rii->ri", covariance)[:] *= 1 + _ROUNDING
        try:
            return np.asarray(np.linalg.cholesky(covariance), float)
        except np.linalg.LinAlgError:
            raise ArithmeticError("the errors' covariance is not positive definite") from None

    def _derivatives(self, terms: Sequence[Term], with_memory: Sequence[Term]) -> tuple[Floats, Floats, Floats]:
        """The covariance's, by each parameter: its factor in time, its loading on each link, and its diagonal."""
        scale, count = self._scale, len(terms)
        in_time = np.array([self._in_time(term, 1.0) for term in (*terms, *with_memory)])
        for row, term in zip(in_time[count:], with_memory, strict=True):
            row[:] = (self._in_time(term, 1 + _MEMORY_STEP) - row) / _MEMORY_STEP
        in_time[:count] *= 2
        loadings = np.array([term.signs * _sigma(term) for term in (*terms, *with_memory)]) / self._noise
        within = -np.einsum("prii->pri", in_time)
        within[:count] += 2
        own = within[..., None] * scale.mismatch
        link_noise = [k for k, term in enumerate(terms) if term.is_link_noise]
        in_time[link_noise], own[link_noise] = 0.0, 2 * scale.shares
        own *= loadings[:, None, None, :] ** 2
        return in_time, loadings, own.reshape(len(own), len(scale.counts), -1)

    def _in_time(self, term: Term, stretch: float) -> Floats:
        return self._correlations(decay_of(min(term.memory_s, _WALK_MEMORY_S) * stretch), term.kind.frequency_rad_s)


def _sigma(term: Term) -> float:
    return term.size * math.sqrt(_WALK_MEMORY_S / DAY_S / 2) if math.isinf(term.memory_s) else term.size


def _pairs(loadings: Floats) -> Floats:
    return (loadings[:, :, None] * loadings[:, None, :]).reshape(len(loadings), -1)
