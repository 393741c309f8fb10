"""The network's alarms, and telling subscribers of them and of its estimate."""

import math
from collections.abc import Collection, Iterable, Iterator

from msgspec.structs import replace

from tracker.astro.timescales import DAY_S, HOUR_S, nanoseconds
from tracker.detection.shared_steps import Step
from tracker.estimation.events import Fault
from tracker.messages import NETWORK, Alarm, Product
from tracker.monitoring.alarms import AlarmBoard, Condition, Key
from tracker.monitoring.quality import check_links
from tracker.monitoring.sigmas import Notice, check_sigmas
from tracker.monitoring.station_faults import describe_step
from tracker.tracking.network.batch import NetworkBatch
from tracker.tracking.network.product import calibration
from tracker.tracking.network.view import View
from tracker.tracking.products.building import Products

_LAPSES = "calibrator_moved", "calibrator_orbit", "calibrator_silent"
"""Each has as its subject a calibrator, or the network for direct measurements."""
_NEVER_HEARD_S = 6 * HOUR_S
_FORGET_S = 30 * DAY_S
_RIVALS = " It is also held against the other sources, so the fault may be theirs, such as clocks with the wrong sign."
_MEANWHILE = "Until then the orbits rest on its earlier calibration, and their covariances grow."


class Reporter:
    """It knows what subscribers have been told, so that each alarm is raised once."""

    def __init__(self, published: Iterable[Product] = ()) -> None:
        alarms = (each for each in published if isinstance(each, Alarm) and each.active)
        self.board = AlarmBoard(
            Condition(each.name, each.severity, each.message, each.station, each.link, each.subject) for each in alarms
        )
        self.failure = -math.inf, ""
        """When the batch last broke down, and how."""
        self.lapses: list[Condition] = []
        """The alarms about sources that are not calibrating."""

    def news(self, view: View) -> list[Product]:
        sky, active = view.batch.model.sky, self.board.active
        products = Products(sky, NETWORK, sky.leap_seconds.format(nanoseconds(view.now_s)))
        conditions = _conditions(view, active, *self.failure)
        self.lapses = [each for each in conditions if each.name in _LAPSES and each.flagged]
        for each in conditions:  # a published alarm does not say whether it flags
            if (old := active.get(each.key)) and old.message == each.message:
                active[each.key] = each
            elif old and each.name in _LAPSES:  # such as a new file that is no better: whoever gave it must hear why
                del active[each.key]
        changes = self.board.update({name for name, _ in active}, conditions)
        estimate = [calibration(view, products.time, {e.subject: e.name for e in self.lapses})] if view.sources else []
        return [*(products.alarm(*change) for change in changes), *estimate]


def _conditions(view: View, active: Collection[Key], failed_s: float, failure: str) -> list[Condition]:
    batch, config = view.batch, view.batch.model.config
    found = [each for source in view.sources for each in _lapses(view, source)]
    found += [_step(view, step) for step in batch.findings.steps if view.now_s - step.fault.start_s <= DAY_S]
    if batch.fit and not batch.in_question and view.now_s - batch.fit.arc.end_s < DAY_S:
        found += [
            *check_links(batch.fit, active),
            *check_sigmas(batch.model, view.now_s, Notice(ratio=math.inf), active, ())[0],
        ]
    if any(link.clock_signs for link in batch.model.links) and not config.biases.clock_sigma_s:
        message = (
            "biases.clock_sigma_s is 0, so the calibration can follow the clocks' wander but not remove their offsets."
            " Set it to how far a clock may be off, and biases.delay_sigma_s to each link's own share."
        )
        found.append(Condition("no_clock_prior", "warning", message))
    if view.now_s - failed_s < _NEVER_HEARD_S:
        message = (
            f"The network's calibration broke down ({failure}), and starts afresh. Check the calibrators' observations."
        )
        found.append(Condition("batch_failed", "warning", message))
    return found


def _lapses(view: View, source: str) -> Iterator[Condition]:
    """At most one, but for a bad file while the last good one still holds."""
    orbit, fault = view.references.orbits.get(source), view.references.faults.get(source)
    covered = orbit is None or orbit.covers(view.now_s)
    if fault or not covered:
        assert orbit
        has_ended = -math.inf < orbit.stop_s < view.now_s
        ended = f", since its orbit ended at {view.when(orbit.stop_s)}" if has_ended else ""
        lacking = "" if has_ended else " Its file has no orbit for the time of the newest observations."
        why = f" Its file cannot be used: {fault}." if fault else lacking
        message = (
            f"{source} is calibrating by its last good file.{why} Mend the file."
            if covered
            else f"{source} is not calibrating{ended}.{why} Replace the file. {_MEANWHILE}"
        )
        yield Condition("calibrator_orbit", "warning", message, subject=source, flagged=not covered)
    departures = (each for each in view.batch.findings.departures if each.calibrator == source)
    if departure := next((each for each in departures if each.stop_s == math.inf), None):
        message = (
            f"{source} has not fitted its known orbit since about {view.when(departure.start_s)}, and is not"
            " calibrating. If it has maneuvered, give it a new file. If it never fitted, check its file, the sign of"
            f" its observations, and biases.clock_sigma_s.{_RIVALS * (len(view.sources) > 1)} {_MEANWHILE}"
        )
        yield Condition("calibrator_moved", "warning", message, subject=source, flagged=True)
    elif covered:
        yield from _silence(view, source)


def _silence(view: View, source: str) -> Iterator[Condition]:
    """Each link is judged by its own habits, so a calibrator may be observed once an hour or only by night."""
    links, who = (
        view.links_of(source),
        "Direct measurements of the clocks have" if source == NETWORK else f"{source} has",
    )
    records = {link.name: view.records[link.name] for link in links if link.name in view.records}
    overdue = (name for name, each in records.items() if replace(each, network_patience_s=0.0).is_silent(view.now_s))
    silent = {name: records[name].last_s for name in overdue}
    wholly = len(silent) == len(records)
    if source == NETWORK or not wholly:  # a link that is silent for so long has left the network
        silent = {name: last_s for name, last_s in silent.items() if view.now_s - last_s < _FORGET_S}
    if silent:
        what = f"{'' if wholly else 'on ' + ', '.join(silent) + ' '}since {view.when(max(silent.values()))}"
    elif not links and view.now_s - view.first_s > _NEVER_HEARD_S:
        what = "that could be used: above the mask, within its orbit, and with no short modulus"
    else:
        return
    message = f"{who} sent nothing {what}. Check the stations and their feed." + f" {_MEANWHILE}" * (
        wholly and bool(links)
    )
    yield Condition("calibrator_silent", "warning", message, subject=source, flagged=wholly)


def _step(view: View, step: Step) -> Condition:
    fault, model = step.fault, view.batch.model
    seen = ["direct measurements" if name == NETWORK else name for name in step.seen_by]
    by = ", ".join(seen) if len(seen) <= 4 else f"{len(seen)} satellites"
    if fault.from_the_start:
        what = f"From its first measurement, {fault.link or fault.station} has been far outside its prior."
    else:
        what = describe_step(model, _as_estimated(view.batch, step))
    others = f" It could as well be at {' or '.join(fault.shared[1:])}." * (len(fault.shared) > 1 and not fault.link)
    message = f"{what}{others} It was seen through {by}, and is allowed for in every orbit."
    if not (step.voted or fault.link) and len(seen) == 1:
        message += " If no tracked satellite reports it too, it is on that path alone."
    return Condition("station_fault", "warning", message, station=fault.station, event_id=round(abs(fault.start_s)))


def _as_estimated(batch: NetworkBatch, step: Step) -> Fault:
    events = batch.fit.events if batch.fit and not step.voted else ()
    return next((each for each in events if isinstance(each, Fault) and step.is_same(each)), step.fault)
