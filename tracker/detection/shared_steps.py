"""Steps that the network has seen, taken into one satellite's batch."""

from collections.abc import Sequence

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from tracker.astro.timescales import HOUR_S
from tracker.detection import fault_search
from tracker.detection.evidence import Evidence
from tracker.detection.hypotheses import Hypothesis, compare
from tracker.estimation.batch import Fit
from tracker.estimation.events import Burn, Event, Fault
from tracker.estimation.model import Model
from tracker.estimation.normal_points import Groups
from tracker.messages import NETWORK

_MIMIC_S = HOUR_S
"""A burn that stands in for a step begins up to this long before it."""


class Step(Struct, frozen=True):
    """A fault that came after `after_s`, and was there by its `start_s`."""

    fault: Fault
    after_s: float
    known_s: float
    """The time of the observations that settled it. A track that is run again learns of it no sooner."""
    seen_by: tuple[str, ...]
    voted: bool = False
    """It rests on several satellites' seeing it, and not on the network's own batch."""

    def is_same(self, event: Event) -> bool:
        if not (isinstance(event, Fault) and event.cause == "step"):
            return False
        alike = event.link == self.fault.link and event.station in self.fault.shared
        return self.after_s < event.start_s <= self.fault.start_s + _MIMIC_S and (alike or bool(event.shared))


def recognised(events: Sequence[Event], steps: Sequence[Step]) -> tuple[Event, ...]:
    """With those marked that are the network's steps, and no others."""

    def marked(fault: Fault) -> Fault:
        step = next((step for step in steps if step.is_same(fault)), None)
        return replace(fault, shared=step.fault.shared if step else ())

    return tuple(marked(event) if isinstance(event, Fault) else event for event in events)


def missing(model: Model, events: Sequence[Event], steps: Sequence[Step], start_s: float) -> list[Step]:
    """Those since a time that enter the model's links, and are not among its events."""
    return [
        step
        for step in steps
        if step.fault.start_s > start_s and step.fault.signs(model.links).any() and not any(map(step.is_same, events))
    ]


def placed(fit: Fit, step: Step) -> Fit:
    """From a fit that has the step as the network timed it, the best account of it by this satellite's observations.

    They may show it sooner, and have been taken for a burn meanwhile. Or they may not show it at all, if it was only
    on a calibrator's path.
    """
    model, fault = fit.arc.model, next(event for event in fit.events if step.is_same(event))
    assert isinstance(fault, Fault)
    burns = [each for each in fit.events if isinstance(each, Burn) and not each.foreseen]
    mimic = next((each for each in burns if step.after_s - _MIMIC_S < each.start_s <= fault.start_s), None)
    others, evidence = [each for each in fit.events if each != fault], Evidence(fit, undone=mimic)
    hypotheses = []
    if not fault.link:
        sooner = replace(fault, start_s=fault_search.onset_s(evidence, fault, step.after_s))
        hypotheses.append(Hypothesis([each for each in others if each != mimic], sooner, evidence.used))
        hypotheses += [Hypothesis([each for each in others if each != mimic], fault, evidence.used)] * bool(mimic)
        given = np.flatnonzero(fault.signs(model.links) * model.given).tolist()
        if apart := [replace(fault, link=model.links[k].name) for k in given]:
            hypotheses.append(Hypothesis([*others, *apart], None, evidence.used))
    groups = Groups.for_arc(fit.arc, (each.new for each in hypotheses if each.new))
    return compare(Hypothesis(fit.events, None, fit.step.used).fitted(fit, groups) or fit, hypotheses, groups)[0]


def sighted(fit: Fit, fault: Fault) -> Step:
    """A fault of any batch, with how well its observations time it, and whose they are."""
    model, samples = fit.arc.model, fit.arc.samples
    own = samples[fault.signs(model.links)[samples.link] != 0]
    before, after = own.split(fault.start_s - 1e-3)
    after_s = float(before.time_s[-1]) if len(before) else min(fit.arc.start_s, fault.start_s - 1.0)
    links = [model.links[k] for k in np.unique(after.link)]
    seen_by = {link.calibrator or NETWORK for link in links} if model.satellite == NETWORK else {model.satellite}
    return Step(fault, after_s, fit.arc.end_s, tuple(sorted(seen_by)))
