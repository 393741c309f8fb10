"""Products as rows of text. Each cell knows its column's name, so that on a phone a row can become a card."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from tracker.astro.timescales import NS, LeapSeconds
from tracker.messages import Approaches, Calibration, Maneuver, NetworkErrors, PendingBurn, Solution, Thrusters, Vector
from tracker.views import approach_wording, burn_wording, wording
from tracker.views.current import Current
from tracker.views.error_summary import error_table
from tracker.views.report.history import Episode
from tracker.views.wording import NOTHING

_DELTA_V = ">Radial (m/s)", ">Along-track (m/s)", ">Normal (m/s)"
_OPEN_ROWS = 10


class Cell(NamedTuple):
    text: str
    note: str = ""
    badge: str = ""
    href: str = ""


@dataclass(slots=True)
class Table:
    """A column's name may begin with `>` for numbers, or with `*` for long text. The first column heads each row."""

    columns: Sequence[str]
    caption: str = ""
    open_rows: int | None = None
    """Any more are folded away, as so many `folded`."""
    folded: str = "earlier"
    rows: list[tuple[list[Cell], str]] = field(default_factory=list)

    def add(self, *cells: str | Cell, style: str = "") -> None:
        """The last columns may be left empty."""
        filled = [*cells, *[NOTHING] * (len(self.columns) - len(cells))]
        self.rows.append(([Cell(cell) if isinstance(cell, str) else cell for cell in filled], style))


def fleet(
    satellites: Iterable[Current], href: Callable[[str], str], leap_seconds: LeapSeconds, now: str | None = None
) -> Table:
    """Given the time `now`, each state has its age beside it."""
    names = ">Longitude", ">Sigma", ">Margin, next 24 h", "Box exit", ">log10 f²", ">Pending burns"
    table = Table(["Satellite", "*Health", "Last state", *names])
    for each in satellites:
        orbit: list[str | Cell] = [NOTHING] * 3
        if state := each.state:
            when = Cell(wording.minute(state.time))
            if now:
                when = Cell(f"{wording.duration((leap_seconds.parse(now) - leap_seconds.parse(state.time)) / NS)} ago")
            sigma = Cell(wording.length(wording.position_sigma_m(state)), ", ".join(state.flags))
            orbit = [when, wording.longitude(state.longitude_deg), sigma]
        boxed: list[str | Cell] = [NOTHING] * 2
        if box := each.box:
            chance = burn_wording.exit_chance(box)
            boxed = [wording.box_margin(box), Cell(wording.box_exit(box), f"chance {chance}" if chance else "")]
        index = Cell(NOTHING)
        if each.solution and (nearest := wording.nearest_alarm(each.solution)):
            index = Cell(wording.log10_f2(nearest.log10_f2), wording.alarm_level(nearest))
        health = Cell(", ".join(each.troubles), badge=each.level.name.lower())
        pending = f"{len(each.pending):,}" if each.box or each.prediction else NOTHING
        table.add(Cell(each.name, href=href(each.name)), health, *orbit, *boxed, index, pending)
    return table


def approaches(found: Approaches) -> Table:
    limit = f" The limit is {wording.length(found.limit_m)}." if found.limit_m else ""
    columns = ">Closest", ">Clearance at 3 sigma", ">Chance of too close", ">Least radial and normal", "Screened until"
    table = Table(["Neighbour", *columns], f"As of {wording.minute(found.time)}.{limit}", _OPEN_ROWS, "more")
    for each in approach_wording.riskiest_first(found):
        risk, apart = each.riskiest, each.separation
        table.add(
            Cell(each.neighbour, approach_wording.source(each)),
            Cell(wording.give_or_take(each.distance_m, each.distance_sigma_m), wording.minute(each.time)),
            Cell(wording.length(risk.clearance_m), wording.minute(risk.time)) if risk else NOTHING,
            approach_wording.chance_too_close(each) or NOTHING,
            Cell(*approach_wording.least_radial_normal(apart)) if apart else NOTHING,
            wording.minute(each.screened_until or NOTHING),
        )
    return table


def pending(burns: Iterable[PendingBurn]) -> Table:
    table = Table(["Start", ">Duration", *_DELTA_V, "*Plan (m/s)"], open_rows=8, folded="later")
    for each in burns:
        plan = each.id if each.source == "planned" else "none: expected from its habits"
        table.add(_start(each), wording.duration(each.duration_s), *_delta_v(each), _plan(plan, each))
    return table


def maneuvers(found: Sequence[Maneuver]) -> Table:
    """The newest first."""
    judged = any(each.performance for each in found)
    columns = ["Start", "Status", ">Duration", *_DELTA_V, "*Plan (m/s)", *[">Against the plan"] * judged]
    table = Table(columns, open_rows=_OPEN_ROWS)
    for each in sorted(found, key=lambda each: each.start, reverse=True):
        longest = f"up to {wording.duration(each.longest_duration_s)}" * (each.longest_duration_s > 2 * each.duration_s)
        cells = [Cell(wording.duration(each.duration_s), longest), *_delta_v(each)]
        cells.append(_plan(each.plan_id or "unannounced", each))
        if done := each.performance:
            size = burn_wording.percent(done.magnitude_error_percent, done.magnitude_sigma_percent)
            cells.append(Cell(size, burn_wording.degrees(done.pointing_error_deg, done.pointing_sigma_deg)))
        table.add(_start(each), wording.in_words(each.status), *cells, style=each.status)
    return table


def thrusters(found: Thrusters) -> Table:
    caption = (
        f"As of {wording.minute(found.time)}. The scale is the delta-v achieved over that planned. Pending burns are"
        " corrected by these."
    )
    direction = "*Direction (radial, along-track, normal)"
    table = Table(["Thruster", ">Scale", ">Pointing error", ">Scatter between burns", ">Burns", direction], caption)
    for each in found.thrusters:
        pointing = burn_wording.degrees(each.pointing_error_deg, each.pointing_sigma_deg)
        figures = f"{each.repeatability:.2%}", f"{each.burns:,}", _vector(each.direction_rtn)
        table.add(each.name, burn_wording.scale(each), pointing, *figures)
    return table


def episodes(found: Sequence[Episode]) -> Table:
    """The newest first."""
    table = Table(["Alarm", "Severity", "Raised", ">Lasted", "*Message"], open_rows=_OPEN_ROWS)
    for each in reversed(found):
        alarm, start_s, end_s = each.alarm, each.start_unix_s, each.end_unix_s
        raised = wording.clock(start_s) if start_s else f"before {wording.clock(end_s or 0)}"
        lasted = "still active" if not end_s else wording.duration(end_s - start_s) if start_s else NOTHING
        message = Cell(alarm.message, wording.handling(alarm))
        table.add(wording.alarm_title(alarm), Cell("", badge=alarm.severity), raised, lasted, message)
    return table


def observability(solution: Solution) -> Table:
    table = Table(["Parameter", ">log10 f²", ">Alarm below"], f"In the batch of {wording.minute(solution.time)}.")
    for each in solution.observability[:6]:
        level = each.alarm_log10_f2
        name = Cell(wording.in_words(each.parameter), badge="critical" if wording.is_below_level(each) else "")
        table.add(name, wording.log10_f2(each.log10_f2), wording.log10_f2(level))
    return table


def links(current: Current, solution: Solution) -> Table:
    span = f"{wording.minute(solution.window_start)} to {wording.minute(solution.time)}"
    caption = f"In the last batch, from {span}{'' if solution.converged else ', which DID NOT CONVERGE'}."
    table = Table(["Link", ">Used", ">Rejected", ">Masked", ">Mean", ">rms", ">rms / sigma", ">Bias", ">±"], caption)
    for name, fit, bias in current.links:
        fitted = [*(wording.in_link_unit(fit.type, each) for each in (fit.mean, fit.rms)), f"{fit.normalised_rms:.2f}"]
        biased = [wording.in_link_unit(fit.type, each) for each in (bias.value, bias.sigma)] if bias else []
        counts = (f"{count:,}" for count in (fit.used, fit.rejected, fit.masked))
        table.add(name, *counts, *(fitted if fit.used else [NOTHING] * 3), *biased)
    return table


def errors(found: NetworkErrors) -> Table:
    caption, (first, *others), rows, notes = error_table(found)
    table = Table([first, *(f">{name[0].upper()}{name[1:]}" for name in others)], " ".join([f"{caption}.", *notes]))
    for row in rows:
        table.add(*row)
    return table


def stations(calibration: Calibration) -> Table:
    table = Table(["Station", "Error", ">Estimate"], f"As of {wording.minute(calibration.time)}.")
    for clock in (each for each in calibration.clocks if each.station != calibration.relative_to):
        datum = calibration.relative_to or "its time scale"
        table.add(clock.station, f"Clock, ahead of {datum}", wording.clock_offset(clock))
    for each in calibration.ranging:
        table.add(each.station, "Ranging equipment", f"{each.offset_m:+.2f} ± {each.sigma_m:.2f} m")
    return table


def sources(calibration: Calibration) -> Table:
    table = Table(["Source", "Status", "Last used", "Orbit until", ">Used", ">Rejected"])
    for each in calibration.sources:
        times = (wording.minute(time or NOTHING) for time in (each.last_used, each.orbit_until))
        counts = sum(link.used for link in each.residuals), sum(link.rejected for link in each.residuals)
        table.add(wording.source_name(each), wording.source_status(each), *times, *map("{:,}".format, counts))
    return table


def _start(burn: Maneuver | PendingBurn) -> Cell:
    return Cell(wording.second(burn.start), f"± {wording.duration(burn.start_sigma_s)}")


def _delta_v(burn: Maneuver | PendingBurn) -> list[Cell]:
    return [Cell(*text.split(" ", 1)) for text in wording.delta_v(burn)]


def _plan(name: str, burn: Maneuver | PendingBurn) -> Cell:
    planned = burn.planned_delta_v_rtn_m_s
    return Cell(f"{name} on {burn.thruster}" if burn.thruster else name, _vector(planned) if planned else "")


def _vector(vector: Vector) -> str:
    return ", ".join(f"{part:+z.4f}" for part in vector)
