"""One satellite's positions in an SP3 file, versions a to d."""

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

from tracker.astro.timescales import NS, LeapSeconds
from tracker.errors import InputError
from tracker.formats.ccsds.syntax import instant
from tracker.formats.conventions import number
from tracker.formats.text import about, split_lines

_START = re.compile(r"\s*#[a-d ][PV ] *\d{4} ")
_EPOCH = re.compile(r"\*\s+(\d{4})\s+(\d\d?)\s+(\d\d?)\s+(\d\d?)\s+(\d\d?)\s+(\d*)(\.\d*)?\s*")
_SYSTEMS = dict.fromkeys(("GPS", "GAL", "QZS", "IRN", "ccc"), ("GPS", 0)) | {
    "BDT": ("GPS", 14),
    "TAI": ("TAI", 0),
    "UTC": ("UTC", 0),
}
"""For each, a CCSDS time system and the seconds by which that is ahead. `ccc` is unset, which means GPS time."""
_COORDINATES = slice(4, 18), slice(18, 32), slice(32, 46)
_MANEUVER_FLAG = slice(78, 79)


class Position(NamedTuple):
    time_ns: int
    itrf_km: list[float]
    after_maneuver: bool
    """The satellite has maneuvered since the epoch before."""


def is_sp3(text: str) -> bool:
    return bool(_START.match(text))


def positions(text: str, is_wanted: Callable[[str], bool], leap_seconds: LeapSeconds) -> Iterator[Position]:
    """Of the satellite whose identifier, such as `C59`, is wanted. Missing ones are left out. Raises InputError."""
    lines = split_lines(text)
    system = next((line[9:12] for line in lines if line.startswith("%c")), "ccc")
    if system not in _SYSTEMS:
        raise InputError(f"its time system is {system!r}; {', '.join(sorted(_SYSTEMS.keys() - {'ccc'}))} can be read")
    if not any(line.strip() == "EOF" for line in lines[-5:]):
        raise InputError("it does not end with EOF, so it may have been cut short")
    names = sorted({line[1:4] for line in lines if line.startswith("P")})
    if not (wanted := [name for name in names if is_wanted(name)]):
        raise InputError(
            f"none of its satellites ({', '.join(names[:8])}{', ...' * (len(names) > 8)}) has this name. Give the"
            " right one under [files.aliases]"
        )
    time_ns = None
    for line_number, line in enumerate(lines, 1):
        if line.startswith(("*", f"P{wanted[0]}")):
            with about(f"line {line_number}"):
                if line.startswith("*"):
                    time_ns = _time_ns(line, system, leap_seconds)
                elif time_ns is None:
                    raise InputError("a position comes before any epoch")
                elif any(itrf_km := _coordinates_km(line)):
                    yield Position(time_ns, itrf_km, line[_MANEUVER_FLAG] == "M")


def _time_ns(line: str, system: str, leap_seconds: LeapSeconds) -> int:
    if not (match := _EPOCH.fullmatch(line)):
        raise InputError("an epoch must be the year, month, day, hour, minute and second")
    year, month, day, hour, minute, second = (int(part or 0) for part in match.groups()[:6])
    text = f"{year}-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}{(match[7] or '.').ljust(2, '0')[:10]}"
    ccsds_system, ahead_s = _SYSTEMS[system]
    return instant(text, {"TIME_SYSTEM": ccsds_system}, leap_seconds) + ahead_s * NS


def _coordinates_km(line: str) -> list[float]:
    if any(line[columns][7:8] != "." for columns in _COORDINATES) or len(line) < _COORDINATES[-1].stop:
        raise InputError("the coordinates are not in their columns, which end at 18, 32 and 46")
    return [number(line[columns].strip(), "a coordinate") for columns in _COORDINATES]
