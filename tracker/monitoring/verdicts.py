"""When an event is certain enough to announce, and the alarms that follow from it."""

from msgspec.structs import replace

from tracker.astro.constants import SPEED_OF_LIGHT_M_S
from tracker.astro.timescales import DAY_S, HOUR_S
from tracker.estimation.arc import Arc
from tracker.estimation.batch import Fit
from tracker.estimation.events import Burn, Event, Fault
from tracker.measurements.observation import TO_MODEL_UNIT, UNITS
from tracker.monitoring.alarms import Condition
from tracker.monitoring.diagnosis import Diagnosis, revisable

_CONFIRMING_EPOCHS = 3
_SPARSE_S = HOUR_S / 6
"""Two epochs will do if the event is this old."""
_THRUSTING_SHARE = 0.7
_UNDECIDED_EPOCHS, _UNDECIDED_S = 5, HOUR_S / 2


def confirmed(diagnosis: Diagnosis, last_id: int) -> tuple[tuple[Event, ...], int]:
    """The fit's events, with those that no rival contests marked and numbered; and the last number now used."""
    fit, events = diagnosis.fit, []
    contested = revisable(fit) if diagnosis.rivals else None
    for event in fit.events:
        needed = 2 if fit.arc.end_s - event.start_s > _SPARSE_S else _CONFIRMING_EPOCHS
        if (
            not event.confirmed
            and event is not contested
            and fit.arc.samples.epochs_after(event.start_s - 1e-3) >= needed
        ):
            last_id += not event.id
            event = replace(event, confirmed=True, id=event.id or last_id)
        events.append(event)
    return tuple(events), last_id


def check_events(diagnosis: Diagnosis, events: tuple[Event, ...], within_s: float = DAY_S) -> list[Condition]:
    """The `station_fault`, `burn_missed`, `model_misfit` and `ambiguous_event` conditions."""
    arc, conditions = diagnosis.fit.arc, []
    leap_seconds = arc.model.sky.leap_seconds
    for event in events:
        if not event.confirmed or arc.end_s - event.latest_s > within_s:
            continue
        if isinstance(event, Fault):
            conditions.append(_station_fault(event, arc))
        elif event.missed and event.plan:
            message = (
                f"Burn {event.plan.id}, planned for {leap_seconds.format_s(event.plan.start_s)}, did not change"
                " the orbit. Predictions now leave it out. Check the spacecraft's telemetry."
            )
            conditions.append(Condition("burn_missed", "critical", message, subject=event.plan.id))
    if never_coasts(diagnosis.fit):
        message = (
            "The observations fit only with a thrust that hardly ever stops. Unless the satellite is being moved, do"
            " not use this orbit: check the stations' coordinates, the signs, and the time tags."
        )
        conditions.append(Condition("model_misfit", "critical", message))
    return conditions + _ambiguity(diagnosis)


def never_coasts(fit: Fit) -> bool:
    """Whether unannounced burns fill most of the arc, as they do when they stand in for a wrong set-up."""
    arc = fit.arc
    burns = [event for event in fit.events if isinstance(event, Burn) and not event.plan]
    thrusting_s = sum(max(burn.end_s - max(burn.start_s, arc.start_s), 0.0) for burn in burns)
    return thrusting_s > max(_THRUSTING_SHARE * (arc.end_s - arc.start_s), HOUR_S / 2)


def _station_fault(fault: Fault, arc: Arc) -> Condition:
    links, when = arc.model.links, arc.model.sky.leap_seconds.format_s(fault.start_s)
    if link := next((link for link in links if link.name == fault.link), None):
        size = f"{fault.step / TO_MODEL_UNIT[link.type]:+.3g} {UNITS[link.type]}"
        what = f"{link.name} stepped by {size} at {when}. Check the equipment at {' and '.join(link.stations)}."
    else:
        step_ns, rate_ns_h = (value * 1e9 / SPEED_OF_LIGHT_M_S for value in (fault.step, fault.rate * HOUR_S))
        drift = f" and began to drift by {rate_ns_h:+.2g} ns an hour" if fault.rate_sigma else ""
        what = f"The clock at {fault.station} stepped by {step_ns:+.1f} ns{drift} at {when}. Check that station's time."
    if fault.start_s <= arc.start_s:
        what = (
            f"From its first observation, {fault.link or fault.station} has had a bias far outside its prior. Check the"
            " station's coordinates and calibration, and the sigmas under [biases]."
        )
    return Condition("station_fault", "warning", f"{what} The biases have been estimated anew.", station=fault.station)


def _ambiguity(diagnosis: Diagnosis) -> list[Condition]:
    fit = diagnosis.fit
    event = revisable(fit)
    if not event or event.confirmed or fit.arc.end_s - event.start_s < _UNDECIDED_S:
        return []
    if isinstance(event, Burn) and not event.is_notable:
        return []
    rivals = (revisable(rival) for rival in diagnosis.rivals if len(rival.events) == len(fit.events))
    causes = sorted({_cause(each) for each in (event, *rivals) if each})
    if len(causes) < 2 or fit.arc.samples.epochs_after(event.start_s) < _UNDECIDED_EPOCHS:
        return []
    message = (
        f"Something changed near {fit.arc.model.sky.leap_seconds.format_s(event.start_s)}, and this network cannot tell"
        f" whether it was {' or '.join(causes)}. The covariance covers each. Check the station and spacecraft logs."
    )
    return [Condition("ambiguous_event", "warning", message)]


def _cause(event: Event) -> str:
    if isinstance(event, Burn):
        return "a missed burn" if event.missed else "a burn"
    return f"a step on {event.link}" if event.link else f"the clock at {event.station}"
