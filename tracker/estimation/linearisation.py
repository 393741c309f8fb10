"""An arc's residuals and partials about one set of parameters, and the linear problem that they pose."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tracker.arrays import Flags, Floats
from tracker.astro.constants import EARTH_RATE_RAD_S
from tracker.dynamics.dense_output import project_partials
from tracker.estimation import gram_schmidt
from tracker.estimation.arc import Arc
from tracker.estimation.calibration import Calibration
from tracker.estimation.estimate import Estimate
from tracker.estimation.gram_schmidt import LeastSquares
from tracker.estimation.model import DYNAMIC, EMPIRICAL
from tracker.estimation.normal_points import Groups
from tracker.estimation.screening import SOUND, screen_all
from tracker.estimation.wander import Wander
from tracker.measurements.model import BY_STATE, SIN_ELEVATION, VALUE

_PER_METRE = np.repeat([1.0, EARTH_RATE_RAD_S], 3)
"""How far the state moves when a daily swing of the position grows by a metre."""


@dataclass(frozen=True, slots=True)
class Step:
    """The solution of the linear problem for one choice of observations."""

    used: Flags
    root_weight: Floats
    """Of each group, from its observations alone."""
    wander: Wander
    innovations: Floats
    """The free parameters' columns and the residuals, as `wander` leaves them."""
    end_wander: Floats
    """Likewise, the wander that they imply at the arc's end."""
    least_squares: LeastSquares
    correction: Floats
    """To every parameter, free or not."""


class Linearisation:
    """Residuals are measured minus modelled, one for each observation. `design` has a row for each group."""

    def __init__(self, arc: Arc, groups: Groups, parameters: Floats) -> None:
        self.arc, self.groups, self.parameters = arc, groups, parameters
        model, samples = arc.model, arc.samples
        self.trajectory = arc.trajectory(parameters, arc.end_s, partials=True)
        errors, bins = model.errors, groups.bins
        self.sigma = np.sqrt(samples.sigma**2 + errors.added_variance[samples.link])
        """Of each observation's own white noise."""
        self._weight = 1 / (self.sigma * self.sigma)

        self.modelled_groups = rows = model.network.predict(
            model.sky, groups.time_s, groups.link, self.trajectory.states(groups.time_s)
        )
        self.by_errors = errors.partials(groups.time_s, groups.link, rows)
        by_offsets = arc.offsets.partials(groups.time_s, bins.time_s[groups.bin], groups.link, rows, self.by_errors)
        self.design = np.hstack([self.trajectory.project(groups.time_s, rows[:, BY_STATE:]), by_offsets])
        self.calibration = Calibration(arc, groups, by_offsets, parameters[arc.first_offset :])
        self.prior_partials, self.prior_residual = arc.prior_rows(parameters)

        lag_s = bins.lag_s
        self._semivariance = np.einsum("gs,gs->g", self.by_errors**2, errors.semivariance(lag_s)[groups.bin])
        self._semivariance += np.diag(errors.walk_per_s)[groups.link] * lag_s[groups.bin] / 2
        within = self._semivariance * (1 - 1 / bins.epochs[groups.bin])
        self.scatter = np.sqrt(self.sigma**2 + within[groups.of])
        """Of each observation about the errors of its bin, which change a little within it."""

        self.modelled = each = model.network.predict(
            model.sky, samples.time_s, samples.link, self.trajectory.states(samples.time_s)
        )
        self.masked = each[:, SIN_ELEVATION] < model.min_sin_elevation
        expected = each[:, VALUE] + errors.prior_mean[samples.link]
        self.screened = screen_all(samples.link, samples.value, expected, self.sigma, errors.sign_margins)
        self.usable: Flags = ~self.masked & (self.screened == SOUND)
        self.residual = model.network.wrapped(samples.link, samples.value - each[:, VALUE] - self._offsets(parameters))

    @cached_property
    def resolution_m(self) -> float:
        """The least shift of the satellite that would move an observation by its sigma."""
        slopes = np.linalg.norm(self.modelled_groups[:, BY_STATE:] * _PER_METRE, axis=1)
        return float(1 / np.max(slopes[self.groups.of] / self.sigma, initial=1e-12))

    def design_with_biases(self, links: Sequence[int]) -> Floats:
        """A copy of the columns of the state, the empirical accelerations, and these links' biases."""
        return self.design[:, [*range(DYNAMIC), *(self.arc.first_offset + link for link in links)]]

    def cost(self, step: Step) -> float:
        """The sum of squares that the batch minimises, with the weights of a step."""
        mean = self.groups.means(self.residual, self._weight * step.used)[0] + self.calibration.mean
        whitened = step.wander.innovations(mean[:, None])[0][:, 0] * step.wander.root_weight
        return float(whitened @ whitened + self.prior_residual @ self.prior_residual)

    def solve(self, used: Flags, without: slice | None = None) -> Step:
        """The differential correction. With `without`, as if those parameters were zero."""
        mean, root_weight = self.groups.means(self.residual, self._weight * used)
        mean, root_weight = mean + self.calibration.mean, root_weight + self.calibration.root_weight
        free, prior_partials, prior_residual = self.arc.free, self.prior_partials, self.prior_residual
        if without:
            mean = mean + self.design[:, without] @ self.parameters[without]
            stay = (free < without.start) | (free >= without.stop)
            free, prior_partials, prior_residual = free[stay], prior_partials[np.ix_(stay, stay)], prior_residual[stay]
        arc, groups, count = self.arc, self.groups, len(mean)
        mismatch = groups.bins.mismatch(
            groups.bin, np.bincount(groups.of, used, count) + self.calibration.counts, groups.time_s
        )
        weight = root_weight**2 / (1 + root_weight**2 * self._semivariance * mismatch)
        wander = Wander(arc.model.errors, (arc.start_s, arc.end_s), groups.bins, groups.bin, self.by_errors, weight)
        innovations, end_wander = wander.innovations(np.column_stack([self.design[:, free], mean]))
        columns = np.empty((len(free) + 1, count + len(free)))
        np.multiply(innovations.T, wander.root_weight, out=columns[:, :count])
        columns[:-1, count:], columns[-1, count:] = prior_partials.T, prior_residual
        least_squares = gram_schmidt.solve(columns)
        correction = np.zeros(self.arc.size)
        correction[free] = least_squares.correction
        return Step(used, root_weight, wander, innovations, end_wander, least_squares, correction)

    def deviance(self, step: Step) -> float:
        """Minus twice the log of the evidence for the groups' means, up to a term in their weights."""
        solved, priors = step.least_squares, -2 * np.log(np.diag(self.arc.whitening)).sum()
        priors += self.calibration.log_variances
        return float(
            solved.remainder @ solved.remainder + solved.log_determinant + step.wander.log_determinant + priors
        )

    def node_shifts(self, step: Step) -> Floats:
        """How far the step moves the state at each node of the trajectory."""
        partials = self.trajectory.node_partials
        return (partials.reshape(-1, partials.shape[2]) @ step.correction[: self.arc.first_offset]).reshape(-1, 6)

    def residual_after(self, step: Step) -> Floats:
        """Each observation's residual once a short step is taken."""
        shifts, by_state = self.node_shifts(step)[:, :, None].copy(), self.modelled[:, BY_STATE:]
        moved = project_partials(self.trajectory.leg, shifts, self.arc.samples.time_s, by_state)[:, 0]
        return np.asarray(self.residual - moved - self._offsets(step.correction))

    def less_wander(self, step: Step, residual: Floats) -> Floats:
        """What is left of the residuals after a step, once the wander that they suggest is removed."""
        mean, _ = self.groups.means(residual, self._weight * step.used)
        mean += self.calibration.mean_after(step.correction[self.arc.first_offset :])
        wander = mean - step.wander.unexplained(step.wander.innovations(mean[:, None])[0])[:, 0]
        return np.asarray(residual - wander[self.groups.of])

    def fading_errors(self, parameters: Floats) -> Floats:
        """What the Gauss-Markov states at the arc's start still add to each observation."""
        first, random = self.arc.first_offset, self.arc.offsets.random
        return np.asarray((self.design[:, first:][:, random] @ parameters[first:][random])[self.groups.of])

    def modelled_variance(self, step: Step) -> Floats:
        """The variance of each observation's modelled value, under the step's covariance."""
        spread = step.wander.unexplained(step.innovations)[:, :-1] @ step.least_squares.root
        return np.asarray((np.einsum("ij,ij->i", spread, spread) + step.wander.smoothed_variance())[self.groups.of])

    def estimate_at(self, step: Step, time_s: float) -> Estimate:
        """What is known at a time within the arc, once the step is taken. The offsets hold for its end alone."""
        arc = self.arc
        mapping = arc.mapping(self.trajectory, time_s)
        mean = np.concatenate([self.trajectory.state(time_s), mapping[6:] @ self.parameters])
        rows = DYNAMIC + step.wander.states
        mean[rows] += step.end_wander[:, -1]
        mapping = self.with_wander(step, mapping)
        spread = mapping[:, arc.free] @ step.least_squares.root
        covariance = spread @ spread.T
        covariance[np.ix_(rows, rows)] += step.wander.end_covariance
        # The empirical accelerations were held constant, and will have walked.
        covariance[EMPIRICAL, EMPIRICAL] += np.diag(arc.model.variance_per_s[EMPIRICAL] * (time_s - arc.start_s))
        return Estimate(time_s, arc.model.names, mean, covariance).corrected(mapping @ step.correction)

    def with_wander(self, step: Step, mapping: Floats) -> Floats:
        """`Arc.mapping`, with the wander that each parameter leaves the observations to suggest at the arc's end."""
        mapping = mapping.copy()
        mapping[np.ix_(DYNAMIC + step.wander.states, self.arc.free)] -= step.end_wander[:, :-1]
        return mapping

    def _offsets(self, parameters: Floats) -> Floats:
        arc, samples = self.arc, self.arc.samples
        steady = arc.offsets.steady(samples.time_s, samples.link, self.modelled, parameters[arc.first_offset :])
        return steady + self.fading_errors(parameters)
