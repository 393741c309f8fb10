"""One terminal screen about a daemon. Whatever does not fit is counted, and the worst is shown first."""

from collections import Counter
from collections.abc import Sequence
from itertools import starmap

from rich.cells import cell_len
from rich.console import Console
from rich.text import Text

from tracker.astro.timescales import NS, LeapSeconds
from tracker.formats.pending_burns import unforeseen
from tracker.formats.text import one_line
from tracker.messages import (
    NETWORK,
    Alarm,
    Approaches,
    Calibration,
    Ephemeris,
    Maneuver,
    Product,
    Solution,
    StationKeeping,
    Thrusters,
)
from tracker.views import approach_wording, burn_wording, wording
from tracker.views.approach_wording import chance_too_close
from tracker.views.current import Current, Level, Picture, is_handling, level_of
from tracker.views.error_summary import detectable_burns
from tracker.views.wording import NOTHING

STYLES = {Level.OK: "green", Level.WARNING: "yellow", Level.CRITICAL: "bold red"}
_GAP = "  "
_MANEUVERS_SHOWN = 3
_PENDING_SHOWN = 4

Row = tuple[Sequence[str], str]
"""Cells, and a style."""


def headline(picture: Picture) -> Text:
    counts = Counter(each.level for each in picture.satellites)
    parts = [f"{counts[level]} {level.name.lower()}" for level in reversed(Level) if counts[level]]
    text = Text.assemble((picture.level.name, f"{STYLES[picture.level]} reverse"), f"  satellites: {', '.join(parts)}")
    if heartbeat := picture.heartbeat:
        text.append(f"  backlog: {heartbeat.backlog:,}  {one_line(heartbeat.time[11:19])} UTC", "dim")
        if behind := [name for name in heartbeat.behind if picture.only in (None, name)]:
            text.append(one_line(f"  catching up: {wording.some_of(behind)}"), "dim")
    return text


def screen(picture: Picture, head: Text, console: Console, height: int, leap_seconds: LeapSeconds) -> Text:
    """At most `height` lines, none wider than the console."""
    satellites, blank = picture.satellites, Text()
    top = [*head.wrap(console, console.width), blank]
    room = height - len(top)
    alarms = picture.alarms
    fleet = _fleet(satellites, picture.heartbeat.time, leap_seconds) if picture.heartbeat else []
    alarm_lines = _alarms(alarms, console, max(room - len(fleet) - 1, room // 2))
    lines = _cut(fleet, room - len(alarm_lines) - bool(alarms), "satellites; see --satellite")
    lines += [blank, *alarm_lines] if alarms else []
    if calibration := picture.of(NETWORK).calibration:
        lines += _cut(_calibration(calibration), room - len(lines), "lines")
    if len(satellites) == 1:
        lines += _cut(_details(satellites[0]), room - len(lines), "lines")
    for line in lines:
        line.truncate(console.width, overflow="ellipsis")
    return Text("\n", no_wrap=True).join([*top, *lines][:height])


def event_line(product: Product, last: Alarm | None = None) -> str | None:
    """For a log: alarms, maneuvers, calibrations and refreshes, with the burns that a prediction includes.

    `last` is the alarm that an alarm replaces.
    """
    match product:
        case Alarm() if is_handling(product, last):
            what = f"{wording.alarm_title(product)} is {wording.handling(product) or 'no longer shelved'}"
        case Alarm(active=True):
            what = f"{product.severity.upper()} {wording.alarm_title(product)}: {_handling(product)}{product.message}"
        case Alarm():
            what = f"cleared {wording.alarm_title(product)}"
        case Maneuver():
            what = "; ".join([f"maneuver {product.id} {wording.maneuver_line(product)}", *_against_plan(product)])
        case Thrusters():
            what = f"thrusters: {'; '.join(map(burn_wording.thruster_line, product.thrusters)) or 'none'}"
        case StationKeeping() if product.burns:
            what = f"box exit {burn_wording.exit_line(product)}, with {burn_wording.summary(product.burns)}"
        case Ephemeris() if product.burns or unforeseen(product):
            parts = [f"room for unforeseen {unforeseen(product)}"] if unforeseen(product) else []
            if product.burns:
                parts[:0] = [burn_wording.summary(product.burns), f"next {burn_wording.pending_line(product.burns[0])}"]
            what = f"ephemeris with {'; '.join(parts)}"
        case Solution():
            used, sigma = sum(link.used for link in product.residuals), wording.position_sigma_m(product)
            what = f"solution from {used:,} observations, sigma {wording.length(sigma)}"
        case _:
            return None
    return one_line(f"{product.time} {product.satellite} {what}", 1000)


def _fleet(satellites: Sequence[Current], now: str, leap_seconds: LeapSeconds) -> list[Text]:
    rows: list[Row] = []
    with_burns = any(each.pending for each in satellites)
    for each in satellites:
        orbit = [NOTHING] * 4
        if state := each.state:
            orbit = [
                wording.duration((leap_seconds.parse(now) - leap_seconds.parse(state.time)) / NS),
                wording.longitude(state.longitude_deg),
                wording.latitude(state.latitude_deg),
                wording.length(wording.position_sigma_m(state)),
            ]
        margin = wording.box_margin(each.box) if each.box else NOTHING
        style = STYLES[each.level] if each.level else ""
        burns = f"{len(each.pending):,}" if each.box or each.prediction else NOTHING
        rows.append(([each.name, *orbit, margin, *[burns] * with_burns, ", ".join(each.troubles) or "ok"], style))
    return _table(
        ["satellite", "age", "longitude", "latitude", "sigma", "margin 24h", *["pending"] * with_burns, "health"],
        rows,
        words_last=True,
    )


def _alarms(alarms: Sequence[Alarm], console: Console, room: int) -> list[Text]:
    """In full if there is room, and else a line each."""
    texts = [
        Text.assemble(
            (one_line(f"{alarm.severity} {alarm.satellite} {wording.alarm_title(alarm)}"), _style(alarm)),
            (f" {one_line(wording.minute(alarm.time))}", "dim"),
            (f" {one_line(_handling(alarm), 1000)}", "italic"),
            (one_line(alarm.message, 1000), "dim" if alarm.shelved_until else ""),
        )
        for alarm in alarms
    ]
    wrapped = [list(text.wrap(console, console.width)) for text in texts[: max(room, 0)]]
    spare, lines = room - len(texts), []
    for k, text in enumerate(texts):
        fits = spare >= 0 and len(wrapped[k]) - 1 <= spare
        lines += wrapped[k] if fits else [text]
        spare -= len(wrapped[k]) - 1 if fits else 0
    return _cut(lines, room, "alarms")


def _style(alarm: Alarm) -> str:
    return "dim" if alarm.shelved_until else STYLES[level_of(alarm)]


def _handling(alarm: Alarm) -> str:
    """It goes before the message, which a narrow screen cuts."""
    return f"[{done}] " if (done := wording.handling(alarm)) else ""


def _calibration(calibration: Calibration) -> list[Text]:
    facts = [("sources", ", ".join(map(wording.source_line, calibration.sources)))]
    if clocks := [each for each in calibration.clocks if each.station != calibration.relative_to]:
        offsets = ", ".join(f"{each.station} {wording.clock_offset(each)}" for each in clocks)
        facts.append(("clocks", f"ahead of {calibration.relative_to or 'their time scale'}: {offsets}"))
    return [Text(), *(Text.assemble((f"{name:<9}", "bold"), one_line(value, 1000)) for name, value in facts)]


def _details(current: Current) -> list[Text]:
    facts = []
    if state := current.state:
        facts.append(("state", " ".join([state.time, *state.flags])))
    if box := current.box:
        facts.append(("box", f"drift {box.drift_deg_day:+.4f}°/day, exit: {burn_wording.exit_line(box)}"))
        if window := burn_wording.exit_window(box):
            facts.append(("", f"exit at 3 sigma: {window}"))
    facts += _pending(current)
    facts += _neighbours(current.approaches) if current.approaches else []
    if solution := current.solution:
        indices = solution.observability[:6]
        values = "".join(f"{wording.log10_f2(each.log10_f2):>6}" for each in indices)
        facts.append(("log10 f²", f"{values}  (R, T, N; then their rates)"))
        if any(each.alarm_log10_f2 is not None for each in indices):
            facts.append(("alarm at", "".join(f"{wording.log10_f2(each.alarm_log10_f2):>6}" for each in indices)))
        if solution.errors:
            facts.append(("detects", f"a burn in 1 h: {detectable_burns(solution.errors)}"))
    burns = sorted((each for each in current.maneuvers.values() if each.status != "withdrawn"), key=lambda m: m.start)
    for burn in burns[-_MANEUVERS_SHOWN:]:
        facts += [("burn", wording.maneuver_line(burn)), *(("", line) for line in _against_plan(burn))]
    if current.thrusters:
        facts += [("thruster", burn_wording.thruster_line(each)) for each in current.thrusters.thrusters]
    lines = [Text.assemble((f"{name:<9}", "bold"), one_line(value)) for name, value in facts]
    return [line for part in (lines, _links(current)) if part for line in (Text(), *part)]


def _neighbours(found: Approaches) -> list[tuple[str, str]]:
    facts = [("approach", f"{each.neighbour} NOT SCREENED: {each.reason}") for each in found.unscreened]
    for each in approach_wording.riskiest_first(found):
        distance, risk = wording.give_or_take(each.distance_m, each.distance_sigma_m), chance_too_close(each)
        too_close = f", chance of too close {risk}" if risk else ""
        facts.append(("approach", f"{each.neighbour} {distance} at {wording.minute(each.time)}{too_close}"))
        if each.separation:
            size, time = approach_wording.least_radial_normal(each.separation)
            facts.append(("", f"least radial and normal part {size} at {time}"))
    return facts


def _pending(current: Current) -> list[tuple[str, str]]:
    facts = []
    if burns := current.pending:
        facts.append(("pending", burn_wording.summary(burns)))
        facts += [("", burn_wording.pending_line(each)) for each in burns[:_PENDING_SHOWN]]
        if len(burns) > _PENDING_SHOWN:
            facts.append(("", f"... and {len(burns) - _PENDING_SHOWN:,} more; `kods report` lists them"))
    if current.prediction and (room := unforeseen(current.prediction)):
        facts.append(("room for", f"unforeseen burns of {room}"))
    return facts


def _against_plan(maneuver: Maneuver) -> list[str]:
    if maneuver.performance is None:
        return []
    return [f"{burn_wording.performance(maneuver.performance)} against plan {maneuver.plan_id}"]


def _links(current: Current) -> list[Text]:
    rows: list[Row] = []
    for name, fit, bias in current.links:
        fitted = [wording.in_link_unit(fit.type, fit.rms), f"{fit.normalised_rms:.2f}"] if fit.used else [NOTHING] * 2
        biased = [wording.in_link_unit(fit.type, each) for each in (bias.value, bias.sigma)] if bias else [NOTHING] * 2
        rows.append(([name, f"{fit.used:,}", f"{fit.rejected:,}", *fitted, *biased], ""))
    return _table(["link", "used", "rejected", "rms", "/sigma", "bias", "±"], rows) if rows else []


def _table(header: Sequence[str], rows: Sequence[Row], *, words_last: bool = False) -> list[Text]:
    """A line to a row, so that a table can be cut anywhere."""
    table = [([one_line(cell) for cell in cells], style) for cells, style in [(header, "bold"), *rows]]
    widths = [max(map(cell_len, column)) for column in zip(*(cells for cells, _ in table), strict=True)]
    left = {0, len(header) - 1} if words_last else {0}

    def padded(k: int, cell: str) -> str:
        room = " " * (widths[k] - cell_len(cell))  # a letter of some scripts takes two places
        return cell + room if k in left else room + cell

    return [Text(_GAP.join(starmap(padded, enumerate(cells))).rstrip(), style) for cells, style in table]


def _cut(lines: list[Text], room: int, what: str) -> list[Text]:
    if len(lines) <= room:
        return lines
    return [*lines[: room - 1], Text(f"... and {len(lines) - room + 1:,} more {what}", "dim")] if room > 0 else []
