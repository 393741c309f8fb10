"""Reading the two lines of a TLE, by the columns of Spacetrack Report 3."""

import re

from sgp4.alpha5 import from_alpha5
from sgp4.api import Satrec
from sgp4.io import compute_checksum

from tracker.astro.mean_elements import Identity, MeanElements
from tracker.astro.timescales import DAY_NS, EPOCH_JD, MINUTE_S, LeapSeconds
from tracker.errors import InputError

LINE_LENGTH = 69
SGP4_TYPES = ("", "0", "2")
"""The ephemeris types that mean SGP4. Type 4 is SGP4-XP, whose elements look the same and are not."""

# The library reads whatever stands in a field, so the columns are checked first.
_NUMBER, _ANGLE, _POWER = r"(?:[A-HJ-NP-Z]\d{4}|(?=[ \d]{5}\D) *\d+)", r"[ \d]{2}\d\.\d{4}", r"[ +-][ \d]{5}[ +-]\d"
_COLUMNS = (
    re.compile(
        rf"1 {_NUMBER}[A-Z ] .{{8}} \d\d[ \d]{{2}}\d\.\d{{8}} [ +0-]\.\d{{8}} {_POWER} {_POWER} [ \d] [ \d]{{4}}\d"
    ),
    re.compile(rf"2 {_NUMBER} {_ANGLE} {_ANGLE} [ \d]{{7}} {_ANGLE} {_ANGLE} [ \d]\d\.\d{{8}}[ \d]{{5}}\d"),
)
_DESIGNATOR = re.compile(r"(\d\d)(\d{3})([A-Z]{1,3})")
_FIRST_YEAR = 1957


def check_tle(first: str, second: str) -> None:
    """Raises InputError unless these are the two whole lines of one TLE."""
    for k, (line, columns) in enumerate(zip((first, second), _COLUMNS, strict=True), 1):
        if not line.startswith(f"{k} ") or len(line) != LINE_LENGTH:
            raise InputError(
                f"a TLE is two lines of {LINE_LENGTH} characters, numbered 1 and 2, with their spaces kept;"
                f" its line {k} has {len(line)} and begins {line[:7]!r}"
            )
        if not (line.isascii() and columns.fullmatch(line)):
            raise InputError(f"the TLE's line {k} is malformed: a field is not in its columns")
        if int(line[-1]) != compute_checksum(line):
            raise InputError(f"the TLE's line {k} fails its checksum")
    one, other = (from_alpha5(line[2:7]) for line in (first, second))
    if one != other:
        raise InputError(f"the TLE's lines have different catalogue numbers, {one} and {other}")


def tle_identity(name_line: str, first: str) -> Identity:
    """From a checked first line, and the line of the name, which may be empty."""
    object_id = None
    if designator := _DESIGNATOR.fullmatch(first[9:17].strip()):
        object_id = f"{_FIRST_YEAR + (int(designator[1]) - _FIRST_YEAR) % 100}-{designator[2]}{designator[3]}"
    return Identity(name_line.removeprefix("0 ").strip() or None, object_id, from_alpha5(first[2:7]) or None)


def tle_elements(first: str, second: str, leap_seconds: LeapSeconds) -> MeanElements:
    """Raises InputError."""
    check_tle(first, second)
    if first[62].strip() not in SGP4_TYPES:
        raise InputError(f"the TLE's ephemeris type is {first[62]}, so its elements are not SGP4's")
    if not 1 <= float(first[20:32]) < 367:
        raise InputError(f"the TLE's epoch is day {first[20:23]} of the year")
    record = Satrec.twoline2rv(first, second)
    # The epoch's last digit is a whole number of nanoseconds.
    epoch_ns = leap_seconds.midnight_ns(round(record.jdsatepoch - EPOCH_JD)) + int(first[24:32]) * DAY_NS // 10**8
    angles_rad = record.inclo, record.nodeo, record.argpo, record.mo
    return MeanElements(epoch_ns, record.no_kozai / MINUTE_S, record.ecco, *angles_rad, record.bstar)
