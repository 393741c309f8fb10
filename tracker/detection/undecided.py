"""Ending the search for an event's cause when the observations cannot tell."""

from collections.abc import Sequence

import numpy as np
from msgspec.structs import replace

from tracker.astro.timescales import HOUR_S, MINUTE_S
from tracker.detection.diagnosis import Diagnosis, open_event
from tracker.detection.fault_search import is_from_the_start
from tracker.estimation.batch import Fit
from tracker.estimation.events import Burn, Event, Fault

_PATIENCE_S, _PATIENCE_EPOCHS = 12 * HOUR_S, 12
_HIDDEN = 10.0


def settled(diagnosis: Diagnosis, *, has_slid: bool) -> Diagnosis:
    """Alternatives that half a day has not told apart never will be, and must not hold the window open for ever.

    They are all carried from then on, so the covariance still covers each. A doubt that was there from the first
    observation of a coasting satellite is one about the set-up.
    """
    fit, event = diagnosis.fit, open_event(diagnosis.fit)
    if not (event or has_slid) and _is_last_chance(fit):
        doubts = (open_event(each) for each in diagnosis.alternatives)
        return _with_loose_biases(fit, fit.events, [each for each in doubts if each]) or diagnosis
    if not (event and diagnosis.alternatives) or event.confirmed or (isinstance(event, Burn) and event.foreseen):
        return diagnosis
    after_s = np.unique(fit.arc.samples.split(event.latest_s)[1].time_s)
    if len(after_s) < _PATIENCE_EPOCHS or after_s[-1] - after_s[0] < _PATIENCE_S:
        return diagnosis
    others = [each for each in fit.events if each != event]
    alternatives = (
        open_event(alternative) for alternative in diagnosis.alternatives if len(alternative.events) == len(fit.events)
    )
    causes = [event, *(each for each in alternatives if each and not each.confirmed)]
    return _with_loose_biases(fit, others, causes) or Diagnosis(
        fit.with_events([*others, *(replace(each, undecided=True) for each in causes)])
    )


def _is_last_chance(fit: Fit) -> bool:
    """Once the window has slid, a mistake that was there from the start can no longer be put to the test."""
    settings = fit.arc.model.config.estimation
    return fit.arc.end_s - fit.arc.start_s >= settings.window_hours * HOUR_S - 2 * settings.refresh_minutes * MINUTE_S


def _with_loose_biases(fit: Fit, others: Sequence[Event], causes: Sequence[Event]) -> Diagnosis | None:
    """If any of the causes is a mistake in the set-up."""
    faults = [each for each in causes if isinstance(each, Fault) and each.cause != "time_tags"]
    # The observations show only the part of such a mistake that a shift of the orbit cannot hide.
    sizes_m = [_HIDDEN * abs(each.step) + each.step_sigma for each in faults if is_from_the_start(fit.arc, each)]
    if not (sizes_m and fit.arc.unobserved_biases.all()) or any(isinstance(each, Burn) for each in others):
        return None
    fault = Fault(fit.arc.start_s, "", None, max(sizes_m), 0.0, confirmed=True, cause="biases", from_the_start=True)
    return Diagnosis(fit.with_events([*others, replace(fault, undecided=True)]))
