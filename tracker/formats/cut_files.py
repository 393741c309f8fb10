"""Telling a file that was cut inside its last number from one that only lacks its final newline."""

import re
from collections.abc import Sequence
from statistics import median_low

ROWS_COMPARED = 1000
_WHOLE_PART = re.compile(r"[+-]?\d*")
_EXPONENT = re.compile(r"[eE][+-]?(\d*)$")
_RARE = 0.05
_MANY = 30
"""Where trailing zeros are dropped, one number in ten is a digit short. So many with none short have a fixed width."""


def cut_short(last: str, above: Sequence[str], others: Sequence[str] = ()) -> str | None:
    """Why the very end of a file is in doubt, if it is.

    `above` are the same quantity in earlier rows. Without any, the column's `others` can still show a gross cut.
    """
    if last[-1:] not in "0123456789.,":
        return None
    is_far_shorter = min(map(_places, others), default=0) - _places(last) > 3
    if not (_is_short(last, above) if above else is_far_shorter):
        return None
    usual = sorted(above or others, key=_places)[len(above or others) // 2]
    return (
        f"the file ends in {last[:40]!r} with no newline, where other rows have such as {usual[:40]!r}, so it may be "
        "cut short; if it is whole, end it with a newline"
    )


def _is_short(last: str, above: Sequence[str]) -> bool:
    if len(above) > 1 and set(above) == {above[0]} and above[0].startswith(last):
        return last != above[0]
    exponents = [_EXPONENT.search(each) for each in (last, *above)]
    if all(exponents):
        own, *usual = (len(each[1]) for each in exponents if each)
        return own < min(usual)
    size = _places if any(map(_places, above)) else len
    sizes = list(map(size, above))
    as_short = sum(each <= size(last) for each in sizes)
    if not as_short and len(above) >= _MANY:
        return True
    return median_low(sizes) - size(last) >= 2 and as_short <= _RARE * len(above)


def _places(number: str) -> int:
    """How many characters follow the whole part, which does not depend on the number's size."""
    return len(_WHOLE_PART.sub("", number, count=1))
