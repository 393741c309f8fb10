"""Numbers as spreadsheets write them: with either decimal mark, and perhaps with their digits grouped."""

import re
from collections.abc import Iterable

from tracker.errors import InputError
from tracker.formats.conventions import number

_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_GROUPED = re.compile(r"([+-]?[1-9]\d{0,2}([., '\u2019\u00a0\u202f])\d{3}(?:\2\d{3}){0,4})(?:(?!\2)[.,](\d+))?")
_THREE_DIGITS = re.compile(r"-?\d[.,]\d\dE([+-]\d\d)")


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The marks that some cell uses in a way that can only be a decimal mark."""
    marks = set()
    for cell in cells:
        mark = "," if cell.rfind(",") > cell.rfind(".") else "."
        if mark not in marks and cell.count(mark) == 1 and not _EITHER_WAY.fullmatch(cell):
            marks.add(mark)
    return marks


def spreadsheet_number(cell: str, marks: set[str], what: str) -> float:
    """The cell's number, given the file's decimal marks. Raises InputError where it has two readings."""
    cell = cell.replace("\u2212", "-")
    if either := _EITHER_WAY.fullmatch(cell):
        if marks != {either[1]}:
            raise InputError(
                f"{what} {cell!r} is ambiguous, as {either[1]!r} could mark decimals or thousands; "
                "use one decimal mark throughout, and no grouping"
            )
    elif grouped := _GROUPED.fullmatch(cell):
        cell = f"{grouped[1].replace(grouped[2], '')}.{grouped[3] or 0}"
    return number(cell.replace(",", ".") if cell.count(",") == 1 and "." not in cell else cell, what)


def check_digits(cell: str, sigma: float) -> None:
    """Refuse a value that a spreadsheet's scientific format has rounded far beyond its sigma."""
    rounded = _THREE_DIGITS.fullmatch(cell)
    if rounded and 10.0 ** (int(rounded[1]) - 2) > 100 * sigma:
        raise InputError(f"value {cell!r} was rounded to three digits on saving; give its column more decimals")
