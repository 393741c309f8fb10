"""Times as people and other programs write them. A spelling is read only if it has one meaning."""

import re

from tracker.astro.timescales import LeapSeconds
from tracker.errors import InputError

_MONTH_NAMES = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
_MONTHS = {spelling: k for k, name in enumerate(_MONTH_NAMES, 1) for spelling in (name, name[:3])} | {"sept": 9}
_YEAR, _DAY, _GAP = r"(?P<year>\d{4})", r"(?P<day>\d\d?)", r"(?:[-/]|[.,]?\s*)"
_MONTH = rf"(?P<month>{'|'.join(sorted(_MONTHS, key=len, reverse=True))})"
_DATES = (
    rf"{_YEAR}[-/.](?P<month>\d\d?)[-/.]{_DAY}",
    rf"{_YEAR}[-/.](?P<of_year>\d{{3}})",
    rf"{_DAY}\.(?P<month>\d\d?)\.{_YEAR}",
    rf"{_DAY}{_GAP}{_MONTH}{_GAP}{_YEAR}",
    rf"{_YEAR}{_GAP}{_MONTH}{_GAP}{_DAY}",
    rf"{_MONTH}{_GAP}{_DAY}(?:[-/]|,\s*|\s+){_YEAR}",
)
_CLOCK = r"(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?\s*(?P<half>[AP]M)?"
_BASIC = rf"{_YEAR}(?P<month>\d\d)(?P<day>\d\d)T(?P<hour>\d\d)(?P<minute>\d\d)(?P<second>\d\d(?:[.,]\d+)?)?"
_ZONE = r"\s*(?:UTCG?|GMT|Z|(?P<zone>[+-]\d\d(?::?\d\d)?))?"
_FORMS = tuple(
    re.compile(form, re.ASCII | re.IGNORECASE)
    for form in (*(rf"{date}(?:(?:T|,?\s+){_CLOCK}{_ZONE})?" for date in _DATES), _BASIC + _ZONE)
)
_FAULTS = (
    (r"\d\d?[/-]\d\d?[/-]\d\d", "could have the day or the month first; write the year first, as in 2024-06-16"),
    (rf"\d\d?{_GAP}{_MONTH}{_GAP}\d\d\b", "could have the day or the year first; write the year in four digits"),
    (r"[\d.,]+$", "is a number; write it as UTC text, such as 2024-06-16T00:00:00Z"),
)
_LONGEST = 80


def iso_8601(text: str) -> str:
    """A file's time as ISO 8601. It needs its seconds. Text that is not like a time comes back unchanged."""
    if (parts := _parts(text)) is None:
        return text
    if "hour" not in parts:
        raise InputError(f"time {text!r} has no time of day; add it in the format hh:mm:ss")
    if "second" not in parts:
        raise InputError(f"time {text!r} has no seconds, which spreadsheets drop on saving; use the format hh:mm:ss")
    return _joined(parts)


def option_time_ns(option: str, text: str, leap_seconds: LeapSeconds) -> int:
    """The instant that is given for an option, such as `--since`. Raises InputError, which names the option.

    It may be spelt as in a file. The seconds may be left out too, and a date alone is the start of that UTC day.
    """
    try:
        if (parts := _parts(text)) is None:
            raise InputError(f"{text[:48]!r} is not a time; use ISO 8601 in UTC, such as 2024-06-16T04:30, or a date")
        return leap_seconds.parse(_joined({"hour": "0", "minute": "00", "second": "00"} | parts))
    except InputError as error:
        raise InputError(f"{option}: {error}") from None


def _parts(text: str) -> dict[str, str] | None:
    """Raises InputError for a spelling that has two meanings."""
    plain = " ".join(text.split())[:_LONGEST]  # spreadsheets put a space that does not break before AM
    for form in _FORMS:
        if match := form.fullmatch(plain):
            parts = {name: part for name, part in match.groupdict().items() if part}
            if "half" in parts and not 1 <= int(parts["hour"]) <= 12:
                raise InputError(f"time {plain!r} is not a time of day")
            return parts
    for pattern, fault in _FAULTS:
        if re.match(pattern, plain, re.IGNORECASE):
            raise InputError(f"time {plain[:48]!r} {fault}")
    return None


def _joined(parts: dict[str, str]) -> str:
    in_year = parts.get("of_year") or f"{_MONTHS.get(parts['month'].lower(), parts['month']):0>2}-{parts['day']:0>2}"
    hour = int(parts["hour"])
    if "half" in parts:
        hour = hour % 12 + 12 * (parts["half"].upper() == "PM")
    zone = parts["zone"].ljust(5, "0") if "zone" in parts else ""
    return f"{parts['year']}-{in_year}T{hour:02}:{parts['minute']}:{parts['second']}{zone}"
