"""Files of TLEs, each with or without a line for its name."""

import re
from collections.abc import Iterator
from functools import partial

from tracker.astro.timescales import LeapSeconds
from tracker.astro.tle import check_tle, tle_elements, tle_identity
from tracker.errors import InputError
from tracker.formats.element_sets.listed import Listed
from tracker.formats.text import about, split_lines

_START = r"[12]\s+[A-Z\d]\d{0,4}[A-Z]?\s+\S"
_ANY_LINE = re.compile(rf"^\s?[ \t]*{_START}.{{40}}", re.MULTILINE)
_LINE = re.compile(_START)


def has_tle(head: str) -> bool:
    return any("." in line[0] for line in _ANY_LINE.finditer(head))


def tle_listing(text: str, leap_seconds: LeapSeconds) -> Iterator[Listed]:
    """Raises InputError at any TLE that is damaged, since it could be the wanted one."""
    # A web page's spaces do not break.
    numbered = ((k, line.replace("\u00a0", " ").strip()) for k, line in enumerate(split_lines(text), 1))
    lines = ((k, line) for k, line in numbered if line and not line.startswith("#"))
    name = ""
    for k, line in lines:
        if not _LINE.match(line):
            name = line[:70]
            continue
        _, second = next(lines, (k, ""))
        with about(f"line {k}"):
            if not second:
                raise InputError("the file ends after one line of a TLE; is it cut short?")
            check_tle(line, second)
        yield Listed(f"line {k}", tle_identity(name, line), partial(tle_elements, line, second, leap_seconds))
        name = ""
