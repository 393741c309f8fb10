"""The header and rows of a CSV table, the way people and spreadsheets save it."""

import csv
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from itertools import islice

from tracker.errors import InputError
from tracker.formats.cut_files import ROWS_COMPARED, cut_short

_DELIMITERS = ",;\t|"
_MOST_TITLE_LINES = 100

ColumnOf = Callable[[str], str | None]
"""The column that a heading stands for, if any."""


@dataclass(frozen=True, slots=True)
class Header:
    line: int
    delimiter: str
    cells: list[str]
    columns: dict[str, int]
    """The place of each column that means something."""


def cells_of(line: str, delimiter: str) -> list[str]:
    # Each line is split alone, so that a stray quote cannot swallow the rows after it.
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True)) if '"' in line else None
    except csv.Error:
        cells = None
    return [cell.strip() for cell in cells or line.split(delimiter)]


def columns_of(cells: list[str], column_of: ColumnOf) -> dict[str, int]:
    return {name: place for place, cell in enumerate(cells) if (name := column_of(cell))}


def find_header(lines: list[str], column_of: ColumnOf, required: Collection[str]) -> Header:
    """The first line with all the required columns; failing that, the one with the most columns."""
    filled = islice(((k, line) for k, line in enumerate(lines, 1) if line.strip()), _MOST_TITLE_LINES)
    best = Header(0, ",", [], {})
    for k, line in filled:
        for delimiter in _DELIMITERS:
            cells = cells_of(line[:4096], delimiter)
            if len(columns := columns_of(cells, column_of)) > len(best.columns):
                best = Header(k, delimiter, cells, columns)
        if best.columns.keys() >= set(required):
            break
    return best


def rows_above(lines: list[str], header: Header, least_cells: int) -> Iterator[int]:
    """The numbers of the lines before the header that are too full to be a title."""
    for k, line in enumerate(lines[: header.line - 1], 1):
        if sum(map(bool, cells_of(line, header.delimiter))) >= least_cells and not line.startswith("#"):
            yield k


def rows(lines: list[str], header: Header) -> Iterator[tuple[int, list[str]]]:
    """Each that is neither blank nor a comment, with its line's number."""
    for k, line in enumerate(islice(lines, header.line, None), header.line + 1):
        if line and not line.startswith("#") and any(cells := cells_of(line, header.delimiter)):
            yield k, cells


def cut_last_row(lines: list[str], header: Header, numeric: Collection[str], kind: str = "") -> str | None:
    """Why the last line is in doubt, if it ends in one of the `numeric` columns and may have been cut there.

    It is compared with the rows that agree with it in the column `kind`.
    """
    last = cells_of(lines[-1], header.delimiter)
    place = len(last) - 1
    if len(lines) == header.line or lines[-1].startswith("#") or place not in map(header.columns.get, numeric):
        return None
    recent = (cells_of(line, header.delimiter) for line in lines[max(header.line, len(lines) - ROWS_COMPARED) : -1])
    table = [cells for cells in recent if len(cells) >= len(last) and any(cells) and cells != header.cells]
    key = slice(header.columns[kind], header.columns[kind] + 1) if kind else slice(0)
    alike = [cells[place] for cells in table if cells[key] == last[key]]
    return cut_short(last[place], alike, [cells[place] for cells in table]) if any(last) else None


def check_width(cells: list[str], header: Header) -> None:
    counts = f"{len(cells)} fields where the header has {len(header.cells)}"
    if len(cells) <= max(header.columns.values()):
        raise InputError(f"{counts}; is the row cut short?")
    if any(cells[len(header.cells) :]):
        raise InputError(
            counts + ("; decimal commas need quotes, or semicolons between fields" * (header.delimiter == ","))
        )
