"""Differential correction: Gauss-Newton with step control and outlier editing."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tracker.arrays import Flags, Floats, Ints
from tracker.estimation import curvilinear
from tracker.estimation.arc import Arc
from tracker.estimation.editing import edit, rejected_runs
from tracker.estimation.estimate import Estimate
from tracker.estimation.events import Event
from tracker.estimation.linearisation import Linearisation, Step
from tracker.estimation.model import DYNAMIC, GATE_SIGMAS, Model
from tracker.estimation.normal_points import Groups
from tracker.estimation.samples import Samples
from tracker.estimation.trust_region import Region
from tracker.estimation.valley import Valley

_MOST_ITERATIONS = 40
_MOST_EDITS = 30
_LINEAR_M = 50.0
"""A step that moves the orbit less than this is linear to a few millimetres, and ends the iteration."""
_LINEAR_RESOLUTIONS = 100.0
"""Coarse observations allow a longer one: this many times the least shift that any of them would see at one sigma."""
_NEGLIGIBLE_GAIN = 4e-4
"""A step that would lower the sum of squares by less is a fiftieth of a sigma long, and is not worth taking."""


@dataclass(frozen=True)
class Fit:
    """A batch solution: the last linearisation, and the short step that remained."""

    linear: Linearisation
    step: Step
    residual: Floats
    iterations: int
    converged: bool

    @property
    def arc(self) -> Arc:
        return self.linear.arc

    @cached_property
    def samples(self) -> Samples:
        """With `kept` for those that were used."""
        return self.arc.samples.judged(self.step.used)

    @cached_property
    def rejected(self) -> Flags:
        return self.linear.usable & ~self.step.used

    @cached_property
    def runs(self) -> tuple[Ints, Ints]:
        """As `rejected_runs`."""
        return rejected_runs(self.arc.samples.link, self.rejected, self.linear.usable, len(self.arc.model.links))

    @cached_property
    def parameters(self) -> Floats:
        return self.arc.corrected(self.linear.parameters, self.step.correction)

    @cached_property
    def events(self) -> tuple[Event, ...]:
        return self.arc.estimated_events(self.parameters)

    @cached_property
    def at_end(self) -> Estimate:
        return self.estimate_at(self.arc.end_s)

    @cached_property
    def valley(self) -> Valley | None:
        return Valley.of(self.linear, self.step)

    @cached_property
    def deviance(self) -> float:
        """Minus twice the log of the evidence, up to a constant. It compares fits that share their groups."""
        step, groups, weight = self.step, self.linear.groups, self.step.used / self.linear.scatter**2
        within_groups = weight @ (self.residual - groups.means(self.residual, weight)[0][groups.of]) ** 2
        return float(within_groups + self.linear.deviance(step) + GATE_SIGMAS**2 * self.rejected.sum())

    @property
    def log_variances(self) -> float:
        """What `deviance` leaves out, and needs in order to compare fits under different errors."""
        linear = self.linear
        # Each group's mean is counted with its white noise, and its other degrees of freedom with the scatter.
        within = 1 - 1 / np.maximum(np.bincount(linear.groups.of, linear.usable), 1)[linear.groups.of]
        logs = np.log(linear.sigma) + within * np.log(linear.scatter / linear.sigma)
        return float(2 * logs[linear.usable].sum())

    def under(self, model: Model, kept: Flags | None = None) -> "Fit":
        """The same observations fitted under another model of their errors."""
        arc = self.arc
        samples = self.samples if kept is None else arc.samples.judged(kept)
        other = Arc(model, arc.prior.carried(arc.model, model), samples, self.events, arc.end_s)
        return fit_arc(other, self.parameters, self.linear.groups)

    def with_events(self, events: Sequence[Event]) -> "Fit":
        arc, ordered = self.arc, sorted(events, key=lambda event: event.start_s)
        return fit_arc(Arc(arc.model, arc.prior, self.samples, ordered, arc.end_s), self.parameters)

    def widened(self, spread: Floats) -> "Fit":
        """For reporting its burns: each column of `spread` is one more sigma of the free parameters."""
        solved = self.step.least_squares
        wider = replace(solved, root=np.hstack([solved.root, spread]))
        return replace(self, step=replace(self.step, least_squares=wider))

    @property
    def first_dynamic(self) -> Floats:
        """The state and the empirical accelerations at the arc's start."""
        return self.parameters[:DYNAMIC]

    def cut(self, time_s: float) -> tuple[Estimate, Floats, Samples]:
        """The prior, the first guess and the observations of an arc that begins at the last observation up to a time.

        The prior has the earlier observations folded in. This fit, which saw later ones too, serves only as the point
        to linearise about, so none counts twice. Beginning at an observation keeps a burn in a gap within the arc.
        """
        arc, (old, kept) = self.arc, self.samples.split(time_s)
        if not len(old) or (start_s := float(old.time_s[-1])) <= arc.start_s:
            return arc.prior, self.first_dynamic, self.samples
        before = Arc(arc.model, arc.prior, old, [each for each in self.events if each.earliest_s <= start_s], start_s)
        linear = Linearisation(before, Groups.for_arc(before), before.guess(self.parameters))
        return as_prior(linear, linear.solve(old.kept & linear.usable)), self.dynamic_at(start_s), kept

    def estimate_at(self, time_s: float) -> Estimate:
        return self.linear.estimate_at(self.step, time_s)

    def dynamic_at(self, time_s: float) -> Floats:
        """The state and empirical accelerations at a time, to start another fit from."""
        state_gcrf = self.arc.trajectory(self.parameters, time_s, partials=False).state(time_s)
        return np.concatenate([state_gcrf, self.parameters[6:DYNAMIC]])


def as_prior(linear: Linearisation, step: Step) -> Estimate:
    """What an arc says of its end, exactly so near the orbit that it was linearised about.

    Its own best orbit may be a hundred kilometres from that one, which later observations have helped to choose.
    """
    end_s, arc = linear.arc.end_s, linear.arc
    estimate = linear.estimate_at(step, end_s)
    correction = arc.mapping(linear.trajectory, end_s)[:6] @ step.correction
    state_gcrf = linear.trajectory.state(end_s)
    mean, covariance = estimate.mean.copy(), estimate.covariance.copy()
    mean[:6], jacobian = curvilinear.reference_for(state_gcrf, correction)
    change = jacobian @ curvilinear.displace(state_gcrf, correction)[1].T
    covariance[:6] = change @ covariance[:6]
    covariance[:, :6] = covariance[:, :6] @ change.T
    return Estimate(end_s, estimate.names, mean, covariance)


def fit_arc(arc: Arc, dynamic: Floats, groups: Groups | None = None) -> Fit:
    """Solve, from a state with its empirical accelerations and from the samples' `kept` flags.

    Raises ArithmeticError only if that first guess cannot be propagated.
    """
    groups = groups or Groups.for_arc(arc)
    linear = Linearisation(arc, groups, arc.guess(dynamic))
    step = linear.solve(arc.samples.kept & linear.usable)
    reach_m = np.inf
    edited: list[Fit] = []
    for iteration in range(1, _MOST_ITERATIONS + 1):
        while last := _last_step(linear, step, reach_m):
            residual = linear.less_wander(last, linear.residual_after(last))
            used = edit(linear, last, residual)
            edited.append(Fit(linear, last, residual, iteration, converged=True))
            if len(edited) >= _MOST_EDITS or np.array_equal(used, step.used):
                return edited[-1]
            # Observations can go in and out for ever. The most probable turn of such a cycle ends it.
            for k, earlier in enumerate(edited):
                if np.array_equal(used, earlier.step.used):
                    return min(edited[k:], key=lambda each: each.deviance)
            step, reach_m = linear.solve(used), np.inf
        linear, step, reach_m = _advanced(Region(linear, step), reach_m)
    stay = replace(step, correction=np.zeros(arc.size))
    return Fit(linear, stay, linear.residual, _MOST_ITERATIONS, converged=False)


def _advanced(here: Region, reach_m: float) -> tuple[Linearisation, Step, float]:
    """Try a step. Returns the better of its two ends, and the reach of the next."""
    linear, step = here.linear, here.step
    shares, floor_gain = here.within(reach_m), here.gain(here.to_floor(reach_m))
    length_m, hoped = here.length_m(shares), here.gain(shares)
    try:
        moved = linear.arc.corrected(linear.parameters, here.damped(shares).correction)
        trial = Linearisation(linear.arc, linear.groups, moved)
        next_step = trial.solve(step.used)
    except ArithmeticError:
        return linear, step, length_m / 4
    gain = linear.cost(step) - trial.cost(step)
    if gain < hoped / 4 and hoped - floor_gain > _NEGLIGIBLE_GAIN:
        # A straight step climbs the side of a curved valley, so its two ends are compared on the floor.
        there = Region(trial, next_step)
        gain, hoped = gain - floor_gain + there.gain(there.to_floor(reach_m)), hoped - floor_gain
    if gain > 0.75 * hoped:
        return trial, next_step, max(reach_m, 2 * length_m)
    if gain > 0:
        return trial, next_step, length_m if gain > 0.25 * hoped else length_m / 2
    return linear, step, length_m / 4


def _last_step(linear: Linearisation, step: Step, reach_m: float) -> Step | None:
    """The step that ends the iteration, if one does: a short one, with nothing more to gain within reach."""
    if _is_short(linear, step):
        return step
    region = Region(linear, step)
    to_floor = region.to_floor(reach_m)
    if region.gain(region.within(reach_m)) - region.gain(to_floor) > _NEGLIGIBLE_GAIN:
        return None
    last = region.damped(to_floor)
    return last if _is_short(linear, last) else None


def _is_short(linear: Linearisation, step: Step) -> bool:
    longest_m = np.clip(_LINEAR_RESOLUTIONS * linear.resolution_m, _LINEAR_M, 40 * _LINEAR_M)
    return bool(np.abs(linear.node_shifts(step)[:, :3]).max() < longest_m)
