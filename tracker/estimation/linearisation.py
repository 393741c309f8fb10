"""An arc's residuals and partials about one set of parameters, and the linear problem that they pose."""

from dataclasses import dataclass

import numpy as np

from tracker.arrays import Flags, Floats
from tracker.astro.frames import wrap_to_pi
from tracker.dynamics.dense_output import project_partials
from tracker.estimation import gram_schmidt
from tracker.estimation.arc import Arc
from tracker.estimation.estimate import Estimate
from tracker.estimation.gram_schmidt import LeastSquares
from tracker.estimation.normal_points import Groups
from tracker.measurements.model import AZIMUTH, BY_STATE, BY_WET, SIN_ELEVATION, VALUE


@dataclass(frozen=True, slots=True)
class Step:
    """The solution of the linear problem for one choice of observations."""

    used: Flags
    root_weight: Floats
    """Of each group."""
    least_squares: LeastSquares
    correction: Floats
    """To every parameter, free or not."""


class Linearisation:
    """Residuals are measured minus modelled, one for each observation. `design` has a row for each group."""

    def __init__(self, arc: Arc, groups: Groups, parameters: Floats) -> None:
        self.arc, self.groups, self.parameters = arc, groups, parameters
        model, samples = arc.model, arc.samples
        self.trajectory = arc.trajectory(parameters, partials=True)
        self.sigma = samples.sigma * model.noise_scale[samples.link]
        self._weight = 1 / (self.sigma * self.sigma)

        each = model.network.predict(model.sky, samples.time_s, samples.link, self.trajectory.states(samples.time_s))
        self._by_wet, self._by_state = each[:, BY_WET:BY_STATE], each[:, BY_STATE:]
        self.visible = each[:, SIN_ELEVATION] >= model.min_sin_elevation
        self.residual = samples.value - each[:, VALUE] - self._offsets(parameters)
        if (azimuths := model.network.link_table[:, 0] == AZIMUTH).any():
            self.residual = np.where(azimuths[samples.link], wrap_to_pi(self.residual), self.residual)

        rows = model.network.predict(model.sky, groups.time_s, groups.link, self.trajectory.states(groups.time_s))
        by_offsets = arc.offsets.partials(groups.time_s, groups.link, rows[:, BY_WET:BY_STATE])
        self.design = np.hstack([self.trajectory.project(groups.time_s, rows[:, BY_STATE:]), by_offsets])
        self.prior_partials, self.prior_residual = arc.prior_rows(parameters)

    def cost(self, used: Flags) -> float:
        """The sum of squares that the batch minimises."""
        mean, root_weight = self.groups.means(self.residual, self._weight * used)
        return float(np.sum((mean * root_weight) ** 2) + self.prior_residual @ self.prior_residual)

    def solve(self, used: Flags, without: slice | None = None) -> Step:
        """The differential correction. With `without`, as if those parameters were zero."""
        mean, root_weight = self.groups.means(self.residual, self._weight * used)
        free, prior_partials, prior_residual = self.arc.free, self.prior_partials, self.prior_residual
        if without:
            mean = mean + self.design[:, without] @ self.parameters[without]
            stay = (free < without.start) | (free >= without.stop)
            free, prior_partials, prior_residual = free[stay], prior_partials[np.ix_(stay, stay)], prior_residual[stay]
        count = len(mean)
        columns = np.empty((len(free) + 1, count + len(free)))
        columns[:-1, :count], columns[:-1, count:] = self.design.T[free] * root_weight, prior_partials.T
        columns[-1, :count], columns[-1, count:] = mean * root_weight, prior_residual
        least_squares = gram_schmidt.solve(columns)
        correction = np.zeros(self.arc.size)
        correction[free] = least_squares.correction
        return Step(used, root_weight, least_squares, correction)

    def node_shifts(self, step: Step) -> Floats:
        """How far the step moves the state at each node of the trajectory."""
        partials = self.trajectory.node_partials
        return (partials.reshape(-1, partials.shape[2]) @ step.correction[: self.arc.first_offset]).reshape(-1, 6)

    def residual_after(self, step: Step) -> Floats:
        """Each observation's residual once a short step is taken."""
        shifts = self.node_shifts(step)[:, :, None].copy()
        moved = project_partials(self.trajectory.leg, shifts, self.arc.samples.time_s, self._by_state)[:, 0]
        return np.asarray(self.residual - moved - self._offsets(step.correction))

    def modelled_variance(self, step: Step) -> Floats:
        """The variance of each observation's modelled value, under the step's covariance."""
        spread = self.design[:, self.arc.free] @ step.least_squares.root
        return np.asarray(np.einsum("ij,ij->i", spread, spread)[self.groups.of])

    def estimate_at(self, step: Step, time_s: float) -> Estimate:
        """What is known at a time within the arc, once the step is taken."""
        arc = self.arc
        mapping = arc.mapping(self.trajectory, time_s)
        mean = np.concatenate([self.trajectory.state(time_s), mapping[6:] @ self.parameters])
        spread = mapping[:, arc.free] @ step.least_squares.root
        covariance = spread @ spread.T + np.diag(arc.offsets.held_variance_per_s * (time_s - arc.start_s))
        return Estimate(time_s, arc.model.names, mean, covariance).corrected(mapping @ step.correction)

    def _offsets(self, parameters: Floats) -> Floats:
        arc = self.arc
        return arc.offsets.values(arc.samples.time_s, arc.samples.link, self._by_wet, parameters[arc.first_offset :])
