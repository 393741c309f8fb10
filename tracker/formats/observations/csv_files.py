"""Observations as CSV, the way people and spreadsheets save it."""

import re
from collections.abc import Iterable
from functools import cache
from itertools import chain

from tracker.errors import InputError
from tracker.formats.conventions import Conventions, snake_case
from tracker.formats.csv_tables import Header, check_width, columns_of, cut_last_row, find_header, rows, rows_above
from tracker.formats.observations.spreadsheet_numbers import check_digits, decimal_marks, spreadsheet_number
from tracker.formats.plans.burn_table import burn_header, read_burn_table
from tracker.formats.reading import Reading, Skips
from tracker.formats.text import split_lines
from tracker.measurements.observation import Observation
from tracker.measurements.observation_types import CLOCK_TYPES, TYPES
from tracker.messages import ObservationMessage

_USUAL_STATIONS = 2
"""A file that is written has columns for this many, and more only if one of its links needs them."""
_REQUIRED = ("satellite", "type", "station_1", "time", "value")
_OPTIONAL = ("sigma", "modulus")
_OTHER_SPELLINGS = {"station": "station_1", "timeutc": "time"}
_NO_STATION = ("", "-", "na", "n/a", "nan", "none", "null")
_UNIT_HEADING, _SCALE_HEADING = re.compile(r"(?:value_)?units?"), re.compile(r"time_?(?:system|scale|zone)")
_UTC = ("", "utc", "gmt", "z", "+00:00")


def read_csv(text: str, conventions: Conventions, skips: Skips) -> Reading:
    """The rows that pass the intake's checks; the rest go to `skips`. Raises InputError if there is no header.

    The header tells a table of observations from one of burns.
    """
    lines = split_lines(text)
    header = find_header(lines, _column, _REQUIRED)
    if not header.columns.keys() >= set(_REQUIRED):
        burns = burn_header(lines)
        if len(burns.columns) > max(len(header.columns), 2):
            return read_burn_table(lines, burns, conventions, skips)
    _check_header(header, lines)
    for line in rows_above(lines, header, len(_REQUIRED)):
        skips.add(line, "a row above the header")
    skips.add_unused(cell for cell in header.cells if cell and not _column(cell))
    numeric = [header.columns[name] for name in ("value", "sigma") if name in header.columns]
    marks = decimal_marks(cells[k] for _, cells in rows(lines, header) for k in numeric if k < len(cells))
    if not marks and header.delimiter == ",":
        marks = {"."}
    later_stations = [header.columns[name] for name in _station_columns(_most_stations())[1:] if name in header.columns]
    if doubt := cut_last_row(lines, header, ("time", "value", *_OPTIONAL), "type"):
        skips.add(len(lines), doubt)
        lines.pop()
    stated = {k: name for k, name in enumerate(map(snake_case, header.cells)) if _states_meaning(name)}
    reading = Reading()
    for line, cells in rows(lines, header):
        try:
            observation = _observation(cells, header, later_stations, marks, conventions)
            for heading, cell in ((heading, cells[k]) for k, heading in stated.items() if k < len(cells)):
                _check_stated(heading, cell, observation)
            reading.observations.append(observation)
        except InputError as error:
            if not _is_another_header(cells, header, line):
                skips.add(line, error)
    return reading


def csv_text(messages: Iterable[ObservationMessage]) -> str:
    """The plain form. No name needs quoting. There is a `modulus` column only if some value is ambiguous."""
    messages = list(messages)
    count = max(_USUAL_STATIONS, max((len(m.stations) for m in messages), default=0))
    blanks = [""] * count
    table = [
        (m.satellite, m.type, *(m.stations + blanks)[:count], m.time, repr(m.value), repr(m.sigma), m.modulus or "")
        for m in messages
    ]
    names = _column_names(count)
    width = len(names) - (not any(row[-1] for row in table))
    return "".join(",".join(map(str, row[:width])) + "\n" for row in chain([names], table))


def _most_stations() -> int:
    return max(len(kind.roles) for kind in TYPES.values())


def _station_columns(count: int) -> list[str]:
    return [f"station_{k}" for k in range(1, count + 1)]


def _column_names(stations: int) -> tuple[str, ...]:
    return "satellite", "type", *_station_columns(stations), "time", "value", *_OPTIONAL


@cache
def _spellings(stations: int) -> dict[str, str]:
    return {name.replace("_", ""): name for name in _column_names(stations)} | _OTHER_SPELLINGS


def _column(cell: str) -> str | None:
    return _spellings(_most_stations()).get(re.sub(r"[\W_]", "", cell[:40].lower()))


def _check_header(header: Header, lines: list[str]) -> None:
    if len(header.columns) < 3:
        raise InputError(
            f"not JSON Lines, a TDM, or CSV with the header {','.join(_column_names(_USUAL_STATIONS)[:-1])}"
            ", nor a table or an OPM of burns"
        )
    for place, cell in enumerate(header.cells):
        name = _column(cell)
        if name and header.columns[name] != place:
            raise InputError(f"line {header.line}: the column {name} is there twice")
        like = re.match("time|value|sigma|modulus", snake_case(cell))
        if like and like[0] not in header.columns:
            raise InputError(
                f"line {header.line}: name the column {cell[:40]!r} just {like[0]}; "
                "times are UTC, and units are s, s/s, m, m/s or deg according to the type"
            )
    missing = [name for name in _REQUIRED if name not in header.columns]
    if missing and not (missing == ["satellite"] and _has_clocks(header, lines)):
        raise InputError(f"line {header.line}: the header has no column {' or '.join(missing)}")


def _states_meaning(heading: str) -> bool:
    return bool(_UNIT_HEADING.fullmatch(heading) or _SCALE_HEADING.fullmatch(heading))


def _check_stated(heading: str, cell: str, observation: Observation) -> None:
    """Such a column can be passed over only where it says what is assumed anyway."""
    unit = observation.link.unit
    if _SCALE_HEADING.fullmatch(heading):
        if cell.lower() not in _UTC:
            raise InputError(f"{heading} is {cell[:20]!r}, but a CSV's times must be UTC")
    elif snake_case(cell).replace("metre", "meter") not in ("", unit.symbol, unit.in_words, unit.in_words[:-1]):
        raise InputError(f"{heading} is {cell[:20]!r}, but a CSV's {observation.link.type} must be in {unit.symbol}")


def _has_clocks(header: Header, lines: list[str]) -> bool:
    place = header.columns["type"]
    return any(snake_case(cells[place]) in CLOCK_TYPES for _, cells in rows(lines, header) if place < len(cells))


def _is_another_header(cells: list[str], header: Header, line: int) -> bool:
    """Joined files repeat their header, which is harmless unless the columns move."""
    if not any(cell.lower() == "value" for cell in cells):
        return False
    columns = columns_of(cells, _column)
    if len(columns) >= len(_REQUIRED) and columns != header.columns:
        raise InputError(f"line {line}: a second header with other columns; give each table its own file")
    return columns == header.columns


def _observation(
    cells: list[str], header: Header, later_stations: list[int], marks: set[str], conventions: Conventions
) -> Observation:
    if len(cells) != len(header.cells):
        check_width(cells, header)
    satellite, kind, first, time, value, sigma, modulus = (
        cells[header.columns[name]] if name in header.columns else "" for name in _REQUIRED + _OPTIONAL
    )
    stations = [first, *[cells[place] for place in later_stations]]
    while len(stations) > 1 and stations[-1].lower() in _NO_STATION and not conventions.find("station", stations[-1]):
        stations.pop()
    observation = conventions.observation(
        satellite,
        kind,
        stations,
        time,
        spreadsheet_number(value, marks, "value"),
        spreadsheet_number(sigma, marks, "sigma") if sigma else None,
        spreadsheet_number(modulus, marks, "modulus") if modulus else 0.0,
    )
    check_digits(value, observation.sigma)
    return observation
