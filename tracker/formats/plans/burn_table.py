"""Planned burns as CSV, the way an operator keeps them in a spreadsheet."""

import re

from tracker.astro.timescales import NS
from tracker.errors import InputError
from tracker.formats.conventions import Conventions
from tracker.formats.csv_tables import Header, check_width, columns_of, cut_last_row, find_header, rows, rows_above
from tracker.formats.observations.spreadsheet_numbers import decimal_marks, spreadsheet_number
from tracker.formats.plans.listing import BurnList, made_id
from tracker.formats.reading import Reading, Skips
from tracker.messages import PlanBurn

_AXES = "radial", "along_track", "normal"
_REQUIRED = "start", *_AXES
_SPEED = r"(?P<unit>(?:[kcm]?m)(?:per)?s(?:ec)?)?"
_DELTA_V = r"(?:d|delta|δ)v"
# A heading is compared in lower case, with only its letters and digits.
_HEADINGS = {
    "satellite": re.compile(r"satellite|spacecraft|sat"),
    "id": re.compile(r"(?:burn|plan|man(?:eu|oeu)v(?:er|re))?id"),
    "thruster": re.compile(r"thruster(?:name|id)?"),
    "status": re.compile(r"status"),
    "start": re.compile(r"(?:(?:burn)?start|ignition)(?:time)?(?:utc)?"),
    "end": re.compile(r"(?:burn)?(?:end|stop)(?:time)?(?:utc)?"),
    "duration": re.compile(r"(?:burn)?duration(?P<unit>s|sec|seconds|min|minutes|h|hours)?"),
    **{
        axis: re.compile(rf"(?:{_DELTA_V}(?:{letter}|{words})|(?:{words})(?:{_DELTA_V})?|{letter}(?=.)){_SPEED}")
        for axis, letter, words in zip(
            _AXES, "rtn", ("radial", "alongtrack|intrack|tangential|transverse", "normal|crosstrack"), strict=True
        )
    },
}
_TO_SI = {
    "duration": {"s": 1.0, "m": 60.0, "h": 3600.0},
    "speed": {"km": 1000.0, "cm": 0.01, "mm": 0.001, "ms": 1.0, "mp": 1.0},
}
_CHANGES_MEANING = re.compile(r"(?:ref(?:erence)?)?frame|units?|time(?:system|scale|zone)|cancel\w*|command|action")
_STANDING = ("", "planned", "scheduled", "confirmed", "approved", "uploaded", "executed", "done")
_CANCELLED = ("cancelled", "canceled")
USUAL_HEADER = "satellite,id,thruster,start,duration_s,radial_m_s,along_track_m_s,normal_m_s"


def burn_header(lines: list[str]) -> Header:
    """The line that is most like the header of a table of burns."""
    return find_header(lines, _column, _REQUIRED)


def read_burn_table(lines: list[str], header: Header, conventions: Conventions, skips: Skips) -> Reading:
    """The rows that pass the intake's checks; the rest go to `skips`. Raises InputError for a bad header."""
    scales = _check_header(header, conventions)
    for line in rows_above(lines, header, len(_REQUIRED) + 1):
        skips.add(line, "a row above the header")
    skips.add_unused(cell for cell in header.cells if cell and not _column(cell))
    numeric = [header.columns[name] for name in scales]
    marks = decimal_marks(cells[k] for _, cells in rows(lines, header) for k in numeric if k < len(cells))
    if not marks and header.delimiter == ",":
        marks = {"."}
    burns = BurnList(conventions)
    for line, cells in rows(lines, header):
        if _is_another_header(cells, header, line):
            continue
        try:
            if len(cells) != len(header.cells):
                check_width(cells, header)
            row = {name: cells[place] for name, place in header.columns.items()}
            if _is_cancelled(row):
                start_ns = conventions.time_ns(row["start"])
                burns.strike_out(_satellite(row, conventions), _id(row, start_ns, conventions), start_ns)
            else:
                burns.add(line, _burn(row, scales, marks, conventions))
        except InputError as error:
            skips.add(line, error)
    reading = burns.reading()
    # People type these tables, with as many digits as each burn needs, so the row is not refused.
    if doubt := cut_last_row(lines, header, scales):
        reading.warnings.append(f"line {len(lines)}: {doubt}")
    return reading


def _plain(cell: str) -> str:
    return re.sub(r"[\W_]", "", cell[:60].lower().replace("∆", "δ"))


def _column(cell: str) -> str | None:
    plain = _plain(cell)
    return next((name for name, pattern in _HEADINGS.items() if pattern.fullmatch(plain)), None)


def _check_header(header: Header, conventions: Conventions) -> dict[str, float]:
    """Returns what takes each column of numbers to SI."""
    place, scales = f"line {header.line}", {}
    for k, cell in enumerate(header.cells):
        name = _column(cell)
        if name and header.columns[name] != k:
            raise InputError(f"{place}: the column {name} is there twice")
        if _CHANGES_MEANING.fullmatch(_plain(cell)):
            raise InputError(
                f"{place}: the column {cell[:40]!r} cannot be read, and could change what a row means; "
                "times are UTC, axes are radial, along-track and normal, and a status column may say cancelled"
            )
        if name and name in ("duration", *_AXES):
            scales[name] = _scale(name, cell, place)
    missing = [name if name == "start" else f"{name}_m_s" for name in _REQUIRED if name not in header.columns]
    missing += ["duration_s"] * header.columns.keys().isdisjoint(("duration", "end"))
    missing += ["satellite"] * ("satellite" not in header.columns and len(conventions.config.satellites) > 1)
    if missing:
        raise InputError(f"{place}: the table of burns has no column {' or '.join(missing)}; use {USUAL_HEADER}")
    return scales


def _scale(name: str, cell: str, place: str) -> float:
    match = _HEADINGS[name].fullmatch(_plain(cell))
    if not (unit := match and match["unit"]):
        example = "duration_s" if name == "duration" else f"{name}_m_s"
        raise InputError(f"{place}: the column {cell[:40]!r} needs its unit, as in {example}")
    return _TO_SI["duration"][unit[0]] if name == "duration" else _TO_SI["speed"][unit[:2]]


def _is_another_header(cells: list[str], header: Header, line: int) -> bool:
    """Joined files repeat their header, which is harmless unless the columns or their units change."""
    if len(columns_of(cells, _column)) < len(_REQUIRED):
        return False
    if list(map(_plain, cells)) != list(map(_plain, header.cells)):
        raise InputError(f"line {line}: a second header with other columns; give each table its own file")
    return True


def _is_cancelled(row: dict[str, str]) -> bool:
    status = row.get("status", "").lower()
    if status not in _STANDING + _CANCELLED:
        raise InputError(f"status {status[:40]!r} is not one of {', '.join(_STANDING[1:])} or cancelled")
    return status in _CANCELLED


def _satellite(row: dict[str, str], conventions: Conventions) -> str:
    if "satellite" in row:
        return conventions.name("satellite", row["satellite"])
    return next(iter(conventions.config.satellites))


def _id(row: dict[str, str], start_ns: int, conventions: Conventions) -> str:
    return row.get("id") or made_id(conventions.leap_seconds.format(start_ns), row.get("thruster"))


def _burn(row: dict[str, str], scales: dict[str, float], marks: set[str], conventions: Conventions) -> PlanBurn:
    def value(name: str) -> float:
        if not row[name]:
            raise InputError(f"{name} is empty; write 0 if that is meant")
        return round(scales[name] * spreadsheet_number(row[name], marks, name), 12)

    satellite, start_ns = _satellite(row, conventions), conventions.time_ns(row["start"])
    span_s = (conventions.time_ns(row["end"]) - start_ns) / NS if row.get("end") else None
    if span_s is None and "duration" not in row:
        raise InputError("end is empty")
    duration_s = value("duration") if span_s is None or row.get("duration") else span_s
    if span_s is not None and abs(span_s - duration_s) > 1:
        raise InputError(f"the duration is {duration_s:g} s, but the end is {span_s:g} s after the start")
    start, thruster = conventions.leap_seconds.format(start_ns), row.get("thruster") or None
    radial, along_track, normal = map(value, _AXES)
    burn_id = _id(row, start_ns, conventions)
    return PlanBurn(satellite, burn_id, start, duration_s, (radial, along_track, normal), thruster)
