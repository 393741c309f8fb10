"""The batch's sliding window: solving it, and sliding it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from tracker.arrays import Floats
from tracker.estimation.arc import Arc
from tracker.estimation.batch import Fit, fit_arc, fold
from tracker.estimation.estimate import Estimate
from tracker.estimation.events import Burn, Event, Fault, Plan
from tracker.estimation.learning import FEWEST_EPOCHS, is_due, relearnt
from tracker.estimation.model import DYNAMIC, Model
from tracker.estimation.samples import Samples
from tracker.monitoring.diagnosis import Diagnosis, diagnose, revisable
from tracker.monitoring.evidence import doubtful
from tracker.monitoring.heights import wrong_heights
from tracker.monitoring.quality import shut_out
from tracker.tracking.seeding import loosened, moved

_MOST_EVENTS = 16
"""The window is cut short rather than hold more, since each adds to the work of every fit."""
_REFUTED = 30.0
"""In the units of `Fit.surprise`: odds of three million to one."""


@dataclass(frozen=True, slots=True)
class Window:
    """The observations in the window, and a prior that sums up all that have left it."""

    prior: Estimate
    dynamic: Floats
    """The last fit's state and empirical accelerations at the prior's time."""
    samples: Samples
    events: tuple[Event, ...] = ()
    has_slid: bool = False
    set_up_faults: tuple[Fault, ...] = ()
    """Those that were there from the start, and have left the window. They are still there."""

    @classmethod
    def opening(cls, model: Model, prior: Estimate) -> "Window":
        return cls(prior, prior.mean[:DYNAMIC], Samples.of([], model.network))

    def extended(self, model: Model, fresh: Sequence[Samples]) -> "Window":
        samples = Samples.merged([self.samples, *fresh])
        if self.has_slid:
            return replace(self, samples=samples.split(self.prior.time_s)[1])
        if not len(samples) or (first_s := float(samples.time_s[0])) >= self.prior.time_s:
            return replace(self, samples=samples)
        prior = self.prior.with_orbit(moved(model, self.prior, first_s))
        return replace(self, prior=prior, dynamic=prior.mean[:DYNAMIC], samples=samples)

    def planned(self, plans: Sequence[Plan], end_s: float) -> "Window":
        """With an event for each planned burn that has begun, and none for a plan that was withdrawn."""
        events = []
        for event in self.events:
            if isinstance(event, Burn) and event.plan and event.plan not in plans:
                if event.missed or not event.confirmed:
                    continue
                event = event.unplanned()
            events.append(event)
        taken = [event.plan for event in events if isinstance(event, Burn)]
        for plan in sorted(plans, key=lambda plan: plan.start_s):
            if self.prior.time_s <= plan.start_s < end_s and plan not in taken:
                # A plan may be announced after its burn was found.
                found = next((event for event in events if isinstance(event, Burn) and event.could_be(plan)), None)
                events = [event for event in events if event is not found]
                events.append(found.assigned(plan) if found else Burn.of_plan(plan))
        return replace(self, events=tuple(sorted(events, key=lambda event: event.start_s)))

    def solve(self, model: Model, end_s: float, *, calm: bool = False) -> Diagnosis:
        """The fit's prior is the window's own, unless the observations refute the first guess.

        With `calm`, no new event is looked for.
        """
        fit = self._fit(model, self.prior, self.samples, end_s)
        everything = self.samples.judged(np.ones(len(self.samples), np.bool_))
        if not self.has_slid and (_mostly_rejected(fit) or _strains_the_prior(fit) or not fit.converged):
            loose = self._fit(
                model, self.prior.with_orbit(loosened(model, self.prior, self.prior.time_s)), everything, end_s
            )
            if loose.converged and (not fit.converged or loose.surprise < fit.surprise - _REFUTED):
                fit = loose
        if (doubted := doubtful(fit)).any():
            # An outlier that came when nothing could contradict it may be shutting good observations out.
            other = self._fit(model, fit.arc.prior, self.samples.judged(fit.step.used | doubted), end_s)
            if other.converged and other.surprise < fit.surprise and not doubtful(other).any():
                fit = other
        # Events cannot be told from noise until the noise has been seen.
        if len(np.unique(fit.linear.groups.first_time_s)) < FEWEST_EPOCHS and not self.has_slid:
            return Diagnosis(fit)
        if learning := fit.converged and is_due(fit, calm=calm):
            fit = relearnt(fit)
            if not _has_seen_errors(model) and _has_seen_errors(fit.arc.model) and self.refuted_by(fit):
                # It may have been the stated sigmas that were wrong, and not the first guess.
                return replace(self, samples=fit.samples).solve(fit.arc.model, end_s)
        # A wrong set-up may leave the filter calm, since it was there from the start.
        check_set_up = learning and not self.has_slid
        if not fit.converged or (calm and not check_set_up and not doubtful(fit).any() and not revisable(fit)):
            return Diagnosis(fit)
        diagnosis = diagnose(fit)
        if not (fit := diagnosis.fit).converged:
            return diagnosis
        if (links := shut_out(fit)).any():
            return Diagnosis(relearnt(fit, afresh=links))
        if check_set_up and not diagnosis.rivals and (fault := wrong_heights(fit)):
            arc = Arc(fit.arc.model, fit.arc.prior, fit.samples, (fault, *fit.events), end_s)
            return Diagnosis(fit_arc(arc, fit.parameters))
        return diagnosis

    def refuted_by(self, fit: Fit) -> bool:
        """Whether `solve` had to set the first guess's sigmas aside."""
        same = np.array_equal(fit.arc.prior.covariance[:6, :6], self.prior.covariance[:6, :6])
        return not same and _has_seen_errors(fit.arc.model)

    def after(self, fit: Fit, events: tuple[Event, ...]) -> "Window":
        """With the fit's orbit and verdicts to start the next one from."""
        prior = fit.arc.prior if _has_seen_errors(fit.arc.model) else self.prior
        return replace(self, prior=prior, dynamic=fit.parameters[:DYNAMIC], samples=fit.samples, events=events)

    def _fit(self, model: Model, prior: Estimate, samples: Samples, end_s: float) -> Fit:
        return fit_arc(Arc(model, prior, samples, self.events, end_s), self.dynamic)

    def slid(self, fit: Fit, events: tuple[Event, ...], to_s: float) -> "Window":
        """After a fit: observations up to a time are folded into the prior, short of any event still in question."""
        arc = fit.arc
        if len(events) > _MOST_EVENTS:
            to_s = max(to_s, events[-_MOST_EVENTS].earliest_s)
        if newest := revisable(fit):
            to_s = min(to_s, newest.earliest_s - (newest.latest_s - newest.earliest_s))
        old, kept = fit.samples.split(to_s)
        if not len(old) or old.time_s[-1] <= arc.start_s:
            return self.after(fit, events)
        # The prior stays at an observation, so that a burn in a gap after it is within the window.
        start_s = float(old.time_s[-1])
        begun = [event for event in events if event.earliest_s <= start_s]
        prior = fold(Arc(arc.model, arc.prior, old, begun, start_s), fit.parameters)
        remaining = tuple(event for event in events if event.latest_s > start_s)
        lasting = (each for each in begun if isinstance(each, Fault) and each.from_the_start and each.confirmed)
        return Window(prior, fit.dynamic_at(start_s), kept, remaining, True, (*self.set_up_faults, *lasting))


def _has_seen_errors(model: Model) -> bool:
    return any(map(model.has_seen, model.links))


def _mostly_rejected(fit: Fit) -> bool:
    """So many outliers mean a wrong first guess or wrong sigmas."""
    return bool(fit.rejected.sum() > fit.linear.usable.sum() / 3)


def _strains_the_prior(fit: Fit) -> bool:
    return bool(np.sum(fit.arc.prior_rows(fit.parameters)[1][:6] ** 2) > _REFUTED)
