"""Observations as CSV, the way people and spreadsheets save it."""

import csv
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import chain, islice

from tracker.errors import InputError
from tracker.formats.conventions import Conventions, snake_case
from tracker.formats.observations.spreadsheet_numbers import check_digits, decimal_marks, spreadsheet_number
from tracker.formats.reading import Reading, Skips
from tracker.formats.text import split_lines
from tracker.measurements.observation import Observation
from tracker.measurements.observation_types import TYPES
from tracker.messages import ObservationMessage

_USUAL_STATIONS = 2
"""A file that is written has columns for this many, and more only if one of its links needs them."""
_REQUIRED = ("satellite", "type", "station_1", "time", "value")
_OPTIONAL = ("sigma", "modulus")
_OTHER_SPELLINGS = {"station": "station_1", "timeutc": "time"}
_DELIMITERS = ",;\t|"
_MOST_TITLE_LINES = 100
_NO_STATION = ("", "-", "na", "n/a", "nan", "none", "null")


@dataclass(frozen=True)
class _Columns:
    line: int
    delimiter: str
    cells: list[str]
    columns: dict[str, int]

    @cached_property
    def later_stations(self) -> list[int]:
        """The places of the stations after the first, in the order of their numbers."""
        return [self.columns[name] for name in _station_columns(_most_stations())[1:] if name in self.columns]


def read_csv(text: str, conventions: Conventions, skips: Skips) -> Reading:
    """The rows that pass the intake's checks; the rest go to `skips`. Raises InputError if there is no header."""
    lines = split_lines(text)
    header = _find_header(lines)
    _report_surroundings(lines, header, skips)
    numeric = [header.columns[name] for name in ("value", "sigma") if name in header.columns]
    marks = decimal_marks(cells[k] for _, cells in _rows(lines, header) for k in numeric if k < len(cells))
    if not marks and header.delimiter == ",":
        marks = {"."}
    reading = Reading()
    for line, cells in _rows(lines, header):
        try:
            reading.observations.append(_observation(cells, header, marks, conventions))
        except InputError as error:
            if not _is_another_header(cells, header, line):
                skips.add(line, error)
    return reading


def csv_text(messages: Iterable[ObservationMessage]) -> str:
    """The plain form. No name needs quoting. There is a `modulus` column only if some range is ambiguous."""
    messages = list(messages)
    count = max(_USUAL_STATIONS, max((len(m.stations) for m in messages), default=0))
    blanks = [""] * count
    rows = [
        (m.satellite, m.type, *(m.stations + blanks)[:count], m.time, repr(m.value), repr(m.sigma), m.modulus or "")
        for m in messages
    ]
    names = _column_names(count)
    width = len(names) - (not any(row[-1] for row in rows))
    return "".join(",".join(map(str, row[:width])) + "\n" for row in chain([names], rows))


def _most_stations() -> int:
    return max(len(kind.roles) for kind in TYPES.values())


def _station_columns(count: int) -> list[str]:
    return [f"station_{k}" for k in range(1, count + 1)]


def _column_names(stations: int) -> tuple[str, ...]:
    return "satellite", "type", *_station_columns(stations), "time", "value", *_OPTIONAL


@cache
def _spellings(stations: int) -> dict[str, str]:
    return {name.replace("_", ""): name for name in _column_names(stations)} | _OTHER_SPELLINGS


def _cells(line: str, delimiter: str) -> list[str]:
    # Each line is split alone, so that a stray quote cannot swallow the rows after it.
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True)) if '"' in line else None
    except csv.Error:
        cells = None
    return [cell.strip() for cell in cells or line.split(delimiter)]


def _column(cell: str) -> str | None:
    return _spellings(_most_stations()).get(re.sub(r"[\W_]", "", cell[:40].lower()))


def _find_header(lines: list[str]) -> _Columns:
    filled = islice(((k, line) for k, line in enumerate(lines, 1) if line.strip()), _MOST_TITLE_LINES)
    best = _Columns(0, ",", [], {})
    for k, line in filled:
        for delimiter in _DELIMITERS:
            cells = _cells(line[:4096], delimiter)
            columns = {name: place for place, cell in enumerate(cells) if (name := _column(cell))}
            if len(columns) > len(best.columns):
                best = _Columns(k, delimiter, cells, columns)
        if best.columns.keys() >= set(_REQUIRED):
            break
    _check_header(best)
    return best


def _check_header(header: _Columns) -> None:
    if len(header.columns) < 3:
        raise InputError(
            f"not JSON Lines, a TDM, or CSV with the header {','.join(_column_names(_USUAL_STATIONS)[:-1])}"
        )
    for place, cell in enumerate(header.cells):
        name = _column(cell)
        if name and header.columns[name] != place:
            raise InputError(f"line {header.line}: the column {name} is there twice")
        like = re.match("time|value|sigma|modulus", snake_case(cell))
        if like and like[0] not in header.columns:
            raise InputError(
                f"line {header.line}: name the column {cell[:40]!r} just {like[0]}; "
                "times are UTC, and units are s, m, m/s or deg according to the type"
            )
    if missing := [name for name in _REQUIRED if name not in header.columns]:
        raise InputError(f"line {header.line}: the header has no column {' or '.join(missing)}")


def _report_surroundings(lines: list[str], header: _Columns, skips: Skips) -> None:
    for k, line in enumerate(lines[: header.line - 1], 1):
        if sum(map(bool, _cells(line, header.delimiter))) >= len(_REQUIRED) and not line.startswith("#"):
            skips.add(k, "a row above the header")
    skips.add_unused(cell for cell in header.cells if cell and not _column(cell))


def _rows(lines: list[str], header: _Columns) -> Iterator[tuple[int, list[str]]]:
    for k, line in enumerate(islice(lines, header.line, None), header.line + 1):
        if line and not line.startswith("#") and any(cells := _cells(line, header.delimiter)):
            yield k, cells


def _is_another_header(cells: list[str], header: _Columns, line: int) -> bool:
    """Joined files repeat their header, which is harmless unless the columns move."""
    if not any(cell.lower() == "value" for cell in cells):
        return False
    columns = {name: place for place, cell in enumerate(cells) if (name := _column(cell))}
    if len(columns) >= len(_REQUIRED) and columns != header.columns:
        raise InputError(f"line {line}: a second header with other columns; give each table its own file")
    return columns == header.columns


def _observation(cells: list[str], header: _Columns, marks: set[str], conventions: Conventions) -> Observation:
    if len(cells) != len(header.cells):
        _check_width(cells, header)
    satellite, kind, first, time, value, sigma, modulus = (
        cells[header.columns[name]] if name in header.columns else "" for name in _REQUIRED + _OPTIONAL
    )
    stations = [first, *[cells[place] for place in header.later_stations]]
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


def _check_width(cells: list[str], header: _Columns) -> None:
    counts = f"{len(cells)} fields where the header has {len(header.cells)}"
    if len(cells) <= max(header.columns.values()):
        raise InputError(f"{counts}; is the row cut short?")
    if any(cells[len(header.cells) :]):
        raise InputError(
            counts + ("; decimal commas need quotes, or semicolons between fields" * (header.delimiter == ","))
        )
