"""When an event is certain enough to announce, and the alarms that follow from it."""

from collections.abc import Sequence

from msgspec.structs import replace

from tracker.astro.timescales import DAY_S, HOUR_S
from tracker.detection.diagnosis import Diagnosis, open_event
from tracker.detection.fault_search import is_from_the_start, is_shared
from tracker.estimation.events import Burn, Event, Fault
from tracker.monitoring.alarms import Condition
from tracker.monitoring.station_faults import check_stations

_CONFIRMING_EPOCHS = 3
_SPARSE_S = HOUR_S / 6
"""Two epochs will do if the event is this old."""
_UNDECIDED_EPOCHS, _UNDECIDED_S = 5, 2 * HOUR_S
"""Every event is in question while its effect grows. Only one that stays so is worth an alarm."""


def confirmed(diagnosis: Diagnosis, last_id: int) -> tuple[tuple[Event, ...], int]:
    """The fit's events, with those that no alternative contests marked and numbered; and the last number now used."""
    fit, events = diagnosis.fit, []
    ambiguous = open_event(fit) if diagnosis.alternatives else None
    for event in fit.events:
        needed = 2 if fit.arc.end_s - event.start_s > _SPARSE_S else _CONFIRMING_EPOCHS
        if isinstance(event, Fault) and is_shared(event):
            needed = 0
        if (
            not (event.confirmed or event.undecided)
            and event is not ambiguous
            and fit.arc.samples.epochs_after(event.start_s - 1e-3) >= needed
        ):
            last_id += not event.id
            event = replace(event, confirmed=True, id=event.id or last_id)
        if isinstance(event, Fault) and not event.from_the_start:
            event = replace(event, from_the_start=is_from_the_start(fit.arc, event))
        events.append(event)
    return tuple(events), last_id


def check_events(
    diagnosis: Diagnosis, events: Sequence[Event], undecided_s: float, within_s: float = DAY_S
) -> list[Condition]:
    """The `station_fault`, `burn_missed`, `model_misfit` and `ambiguous_event` conditions.

    `undecided_s` is how long the diagnosis has had alternatives.
    """
    arc, conditions = diagnosis.fit.arc, []
    leap_seconds = arc.model.sky.leap_seconds
    for event in events:
        if (
            isinstance(event, Burn)
            and event.confirmed
            and event.missed
            and event.plan
            and arc.end_s - event.latest_s <= within_s
        ):
            message = (
                f"Burn {event.plan.id}, planned for {leap_seconds.format_s(event.plan.start_s)}, did not change"
                " the orbit. Predictions now leave it out. Check the spacecraft's telemetry."
            )
            conditions.append(Condition("burn_missed", "critical", message, subject=event.plan.id))
    faults = [event for event in events if isinstance(event, Fault)]
    return [*conditions, *check_stations(diagnosis.fit, faults, within_s), *_ambiguity(diagnosis, undecided_s)]


def _ambiguity(diagnosis: Diagnosis, undecided_s: float) -> list[Condition]:
    fit = diagnosis.fit
    event = open_event(fit)
    if not event or event.confirmed or min(undecided_s, fit.arc.end_s - event.start_s) < _UNDECIDED_S:
        return []
    if isinstance(event, Burn) and not event.is_notable:
        return []
    alternatives = (
        open_event(alternative) for alternative in diagnosis.alternatives if len(alternative.events) == len(fit.events)
    )
    explanations = [each for each in (event, *alternatives) if each]
    causes = sorted(set(map(_cause, explanations)))
    if len(causes) < 2 or fit.arc.samples.epochs_after(event.start_s) < _UNDECIDED_EPOCHS:
        return []
    if any(isinstance(each, Fault) and is_from_the_start(fit.arc, each) for each in explanations):
        when, advice = "Something has been wrong from the start", "the stations' coordinates and calibration"
    else:
        when = f"Something changed near {fit.arc.model.sky.leap_seconds.format_s(event.start_s)}"
        advice = "the station and spacecraft logs"
    message = (
        f"{when}, and this network cannot tell whether it was {' or '.join(causes)}. The covariance covers each. Check"
        f" {advice}."
    )
    return [Condition("ambiguous_event", "warning", message)]


def _cause(event: Event) -> str:
    if isinstance(event, Burn):
        return "a missed burn" if event.missed else "a burn"
    if event.cause != "step":
        return f"the time tags of {event.station}" if event.station else "wrong coordinates or calibrations"
    return f"a step on {event.link}" if event.link else f"the clock at {event.station}"
