"""The batch's sliding window."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from tracker.arrays import Floats
from tracker.detection import shared_steps
from tracker.detection.diagnosis import open_event
from tracker.detection.plan_matching import with_begun
from tracker.detection.shared_steps import Step
from tracker.estimation.arc import Arc
from tracker.estimation.batch import Fit, fit_arc
from tracker.estimation.estimate import Estimate
from tracker.estimation.events import Event, Fault, Plan
from tracker.estimation.learning import FEWEST_EPOCHS
from tracker.estimation.model import Model
from tracker.estimation.samples import Samples
from tracker.thrusting.behaviour import Behaviour
from tracker.tracking.start.seeding import moved

_MOST_EVENTS = 16
"""The window is cut short rather than hold more, since each adds to the work of every fit."""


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
    def opening(cls, model: Model, prior: Estimate, set_up_faults: tuple[Fault, ...] = ()) -> "Window":
        return cls(prior, prior.dynamic, Samples.none(), set_up_faults=set_up_faults)

    def is_settling(self, model: Model) -> bool:
        """Whether it has seen too few epochs to know an outlier, a wrong sigma or a wrong bias."""
        return not self.has_slid and len(self.samples) < FEWEST_EPOCHS * len(model.own_links)

    def extended(self, model: Model, fresh: Sequence[Samples]) -> "Window":
        samples = Samples.merged([self.samples, *fresh])
        if self.has_slid:
            return replace(self, samples=samples.split(self.prior.time_s)[1])
        if not len(samples) or (first_s := float(samples.time_s[0])) >= self.prior.time_s:
            return replace(self, samples=samples)
        prior = self.prior.with_orbit(moved(model, self.prior, first_s))
        return replace(self, prior=prior, dynamic=prior.dynamic, samples=samples)

    def planned(self, plans: Sequence[Plan], behaviour: Behaviour, end_s: float) -> "Window":
        """With an event for each foreseen burn that has begun, and none for a plan that was withdrawn."""
        return replace(self, events=with_begun(self.events, plans, behaviour.begun(plans, self.prior.time_s, end_s)))

    def sharing(self, model: Model, steps: Sequence[Step], end_s: float) -> tuple["Window", bool]:
        """With an event for each step that the network has seen; and whether any of those is new."""
        events = shared_steps.recognised(self.events, steps)
        window, is_news = replace(self, events=events), events != self.events
        for step in shared_steps.missing(model, events, steps, self.prior.time_s):
            events = tuple(sorted([*window.events, step.fault], key=lambda each: each.start_s))
            fit = shared_steps.placed(
                fit_arc(Arc(model, self.prior, window.samples, events, end_s), self.dynamic), step
            )
            window, is_news = replace(window, events=fit.events, samples=fit.samples), True
        return window, is_news

    def refuted_by(self, fit: Fit) -> bool:
        """Whether the fit had to set the first guess's sigmas aside."""
        # A slot's sigmas may have been set aside for the same again, which differ only by rounding.
        same = np.allclose(np.diag(fit.arc.prior.covariance)[:6], np.diag(self.prior.covariance)[:6], 1e-9, 0.0)
        return not same and fit.arc.start_s == self.prior.time_s and fit.arc.model.has_seen_errors

    def after(self, fit: Fit, events: tuple[Event, ...]) -> "Window":
        """With the fit's orbit and verdicts to start the next one from."""
        prior = fit.arc.prior if fit.arc.model.has_seen_errors else self.prior
        return self._from(prior, fit.first_dynamic, fit.samples, events)

    def slid(self, fit: Fit, events: tuple[Event, ...], to_s: float) -> "Window":
        """After a fit: observations up to a time are folded into the prior, short of any event still in question."""
        if len(events) > _MOST_EVENTS:
            to_s = max(to_s, events[-_MOST_EVENTS].earliest_s)
        if newest := open_event(fit):
            to_s = min(to_s, newest.earliest_s - (newest.latest_s - newest.earliest_s))
        prior, dynamic, samples = fit.cut(to_s)
        return self.after(fit, events) if prior is fit.arc.prior else self._from(prior, dynamic, samples, events)

    def _from(self, prior: Estimate, dynamic: Floats, samples: Samples, events: tuple[Event, ...]) -> "Window":
        if prior.time_s == self.prior.time_s:
            return replace(self, prior=prior, dynamic=dynamic, samples=samples, events=events)
        # A fit that began later than the window has already left some events behind.
        gone = {each.id: each for each in (*self.events, *events)}.values()
        faults = (each for each in gone if isinstance(each, Fault) and each.latest_s <= prior.time_s)
        lasting = (*self.set_up_faults, *(fault for fault in faults if fault.from_the_start and fault.confirmed))
        remaining = tuple(event for event in events if event.latest_s > prior.time_s)
        return Window(prior, dynamic, samples, remaining, True, lasting)
