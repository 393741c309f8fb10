"""Telling a station's clock step by its being seen, at one time and of one size, through several satellites."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from tracker.astro.timescales import HOUR_S
from tracker.detection.fault_search import is_from_the_start, is_slight
from tracker.detection.shared_steps import Step, sighted
from tracker.estimation.batch import Fit
from tracker.estimation.events import Event, Fault

_ALIKE = 0.05
_OPEN_S = 6 * HOUR_S
"""For so long a step can still be found to have been something else."""

Voters = Callable[[str, float], int]
"""How many tracked satellites could have seen a station's clock by a time."""


class Sighting(NamedTuple):
    """A clock step that would explain one satellite's observations, whether or not it is their best account."""

    step: Step
    tolerance_m: float

    def agrees_with(self, other: "Sighting") -> bool:
        one, two = self.step, other.step
        alike = abs(one.fault.step - two.fault.step) < self.tolerance_m + other.tolerance_m
        return _at_once(one, two) and alike and one.fault.station == two.fault.station


def sightings(fit: Fit, events: Iterable[Event]) -> list[Sighting]:
    """Those of the events that are plain steps of a clock, and that more than one epoch shows."""
    found = []
    for fault in (each for each in events if isinstance(each, Fault) and each.cause == "step" and not each.link):
        samples, signs = fit.arc.samples, np.abs(fault.signs(fit.arc.model.links))
        own = signs[samples.link] > 0
        if fault.rate_sigma or is_from_the_start(fit.arc, fault) or samples[own].epochs_after(fault.start_s - 1e-3) < 2:
            continue
        if not is_slight(fit, fault):
            noise_m = float(np.min(fit.linear.scatter[own] / signs[samples.link[own]]))
            found.append(Sighting(sighted(fit, fault), 2 * noise_m + _ALIKE * abs(fault.step)))
    return found


class Witnesses:
    """The newest sightings of each satellite, and of the network's own batch."""

    def __init__(self) -> None:
        self._sightings: dict[str, Sequence[Sighting]] = {}

    def note(self, witness: str, seen: Sequence[Sighting]) -> Sequence[Sighting]:
        """Returns what it said before."""
        before = self._sightings.pop(witness, ())
        if seen:
            self._sightings[witness] = seen
        return before

    def hear(
        self, witness: str, seen: Sequence[Sighting], steps: Sequence[Step], voters: Voters, now_s: float
    ) -> list[Step]:
        """The network's steps, with one more if most satellites now agree on it; or less one that none still sees."""
        before = self.note(witness, seen)
        kept = [step for step in steps if not self._is_recanted(step, before, now_s)]
        new = [each for each in seen if not any(_at_once(step, each.step) for step in kept)]
        groups = [[other for other in self._all() if each.agrees_with(other)] for each in new]
        if len(best := max(groups, key=len, default=[])) < 2:
            return kept
        fault = min((each.step.fault for each in best), key=lambda fault: fault.start_s)
        if 2 * len(best) <= voters(fault.station, fault.start_s):
            return kept
        # On one baseline, either station's clock will do.
        tied = (group[0].step.fault.station for group in groups if len(group) == len(best))
        step = Step(
            replace(fault, shared=tuple(dict.fromkeys([fault.station, *tied])), confirmed=False, id=0),
            max(each.step.after_s for each in best),
            max(each.step.known_s for each in best),
            tuple(sorted({name for each in best for name in each.step.seen_by})),
            voted=True,
        )
        return [*kept, step]

    def _all(self) -> Iterable[Sighting]:
        return (each for seen in self._sightings.values() for each in seen)

    def _is_recanted(self, step: Step, before: Sequence[Sighting], now_s: float) -> bool:
        if not (step.voted and now_s - step.known_s < _OPEN_S and any(_covers(step, each) for each in before)):
            return False
        return not any(_covers(step, each) for each in self._all())


def _covers(step: Step, sighting: Sighting) -> bool:
    return _at_once(step, sighting.step) and sighting.step.fault.station in step.fault.shared


def _at_once(one: Step, other: Step) -> bool:
    return max(one.after_s, other.after_s) < min(one.fault.start_s, other.fault.start_s)
