"""UTC text to and from a uniform count of time.

An instant is `time_ns`: whole nanoseconds of TAI since 2000-01-01 00:00 TAI. It is exact, so it can identify an
observation. The numerical code uses `time_s`, the same count as a float. That resolves 0.1 us, in which a
geosynchronous satellite moves by micrometres over the ground.
"""

import re
from bisect import bisect_right
from dataclasses import dataclass
from datetime import date, datetime
from functools import lru_cache
from pathlib import Path

import astropy_iers_data
import numpy as np

from tracker.arrays import Floats
from tracker.errors import InputError

NS = 1_000_000_000
MINUTE_S = 60.0
HOUR_S = 3600.0
DAY_S = 86400.0
DAY_NS = 86400 * NS
TT_MINUS_TAI_S = 32.184
EPOCH_MJD = 51544
EPOCH_JD = 2451544.5
FIRST_YEAR, LAST_YEAR = 1974, 2059
"""The years that the installed Earth-orientation, Sun and Moon tables can serve."""

_EPOCH_ORDINAL = date(2000, 1, 1).toordinal()
_UNIX_EPOCH_DAY = date(1970, 1, 1).toordinal() - _EPOCH_ORDINAL
ROUNDING_NS = 1000
"""A time that has been through a float may be off by up to this."""
_LONGEST_DAY_NS = DAY_NS + NS
_ISO_8601 = re.compile(
    r"(\d{4}-(?:\d\d-\d\d|\d{3}))[Tt ](\d\d):(\d\d):(\d\d)(?:[.,](\d{1,18}))?(?:[Zz]|([+-])(\d\d):?([0-5]\d))?",
    re.ASCII,
)


def seconds(time_ns: int) -> float:
    """The instant as the numerical code holds it."""
    return time_ns / NS


def nanoseconds(time_s: float) -> int:
    """The nearest whole microsecond, since a float holds little more."""
    return round(time_s * 1e6) * ROUNDING_NS


@dataclass(frozen=True, slots=True)
class LeapSeconds:
    """TAI - UTC, and the conversions that depend on it. Days count from 2000-01-01."""

    days: tuple[int, ...]
    offsets_s: tuple[int, ...]
    expiry_day: int

    @classmethod
    def load(cls, path: str | Path | None = None) -> "LeapSeconds":
        """Read an IERS `Leap_Second.dat`; by default the installed one."""
        path = Path(path or astropy_iers_data.IERS_LEAP_SECOND_FILE)
        try:
            text = path.read_text(encoding="utf-8-sig")
            rows = [line.split() for line in text.splitlines() if line.strip() and not line.lstrip().startswith("#")]
            days = tuple(int(float(row[0])) - EPOCH_MJD for row in rows)
            offsets_s = tuple(int(row[4]) for row in rows)
            expiry = datetime.strptime(re.findall(r"File expires on +(\d+ \w+ \d+)", text)[0], "%d %B %Y")
        except OSError as error:
            raise InputError(f"{path}: {error.strerror}") from None
        except (ValueError, IndexError, OverflowError):
            raise InputError(f"{path}: not an IERS Leap_Second.dat file") from None
        # 37 s has held since 2017, so a table without it has lost its end.
        if 37 not in offsets_s or np.any(np.abs(np.diff(offsets_s)) != 1) or np.any(np.diff(days) <= 0):
            raise InputError(f"{path}: the leap-second table is cut short or has lines missing")
        return cls(days, offsets_s, expiry.toordinal() - _EPOCH_ORDINAL)

    def offset_s(self, day: int) -> int:
        """TAI - UTC during a UTC day."""
        return self.offsets_s[max(bisect_right(self.days, day) - 1, 0)]

    def midnight_ns(self, day: int) -> int:
        """The instant at which a UTC day begins."""
        return day * DAY_NS + self.offset_s(day) * NS

    def parse(self, text: str) -> int:
        """The instant of an ISO 8601 time, with a calendar or day-of-year date. No zone means UTC."""
        match = _ISO_8601.fullmatch(text)
        if not match:
            raise InputError(f"time {text[:48]!r} is not ISO 8601 in the form 2024-06-16T00:00:00Z")
        day_text, hour, minute, second, fraction, sign, zone_hour, zone_minute = match.groups()
        if hour > "23" or minute > "59" or second > "60" or (sign and zone_hour > "23"):
            raise InputError(f"time {text!r} is not a time of day")
        minutes = _day_of(day_text) * 1440 + int(hour) * 60 + int(minute)
        if sign:
            minutes -= int(sign + "1") * (int(zone_hour) * 60 + int(zone_minute))
        day, minutes = divmod(minutes, 1440)
        time_ns = self.midnight_ns(day) + (minutes * 60 + int(second)) * NS
        if second == "60" and (minutes != 1439 or time_ns >= self.midnight_ns(day + 1)):
            raise InputError(f"time {text!r} has second 60, but there is no leap second then")
        return time_ns + (int(fraction[:9].ljust(9, "0")) if fraction else 0)

    def format(self, time_ns: int) -> str:
        """ISO 8601 UTC, with as many digits as the instant needs."""
        day, of_day_ns = self.split(time_ns)
        whole_s, fraction_ns = divmod(of_day_ns, NS)
        minutes = min(whole_s // 60, 1439)
        fraction = f".{fraction_ns:09d}".rstrip("0") if fraction_ns else ""
        return f"{_date_of(day)}T{minutes // 60:02d}:{minutes % 60:02d}:{whole_s - minutes * 60:02d}{fraction}Z"

    def format_s(self, time_s: float) -> str:
        """As `format`, to the nearest second: for times that are estimated or foreseen."""
        return self.format(round(time_s) * NS)

    def format_all(self, times_s: Floats) -> list[str]:
        """As `format_s` for ascending times, and quicker."""
        first_day, last_day = (self.split(round(time_s) * NS)[0] for time_s in (times_s[0], times_s[-1]))
        offset_s = self.offset_s(first_day)
        if offset_s != self.offset_s(last_day + 1):
            return [self.format_s(time_s) for time_s in times_s.tolist()]
        labels = np.datetime64("2000-01-01", "s") + (np.rint(times_s).astype(np.int64) - offset_s)
        return list(np.datetime_as_string(labels, timezone="UTC").tolist())

    def to_label(self, time_ns: int) -> int:
        """An integer that sorts like the UTC text and means the same under any later table: the form to store."""
        day, of_day_ns = self.split(time_ns)
        return day * _LONGEST_DAY_NS + of_day_ns

    def from_label(self, label: int) -> int:
        """The inverse of `to_label`."""
        day, of_day_ns = divmod(label, _LONGEST_DAY_NS)
        return self.midnight_ns(day) + of_day_ns

    def from_unix(self, unix_s: float) -> int:
        """The instant that a POSIX clock shows."""
        day, of_day_ns = divmod(nanoseconds(unix_s), DAY_NS)
        return self.midnight_ns(day + _UNIX_EPOCH_DAY) + of_day_ns

    def to_unix(self, time_ns: int) -> float:
        """What a POSIX clock shows at the instant."""
        day, of_day_ns = self.split(time_ns)
        return (day - _UNIX_EPOCH_DAY) * DAY_S + of_day_ns / NS

    def split(self, time_ns: int) -> tuple[int, int]:
        """The UTC day, and the nanoseconds since it began."""
        day = time_ns // DAY_NS
        of_day_ns = time_ns - self.midnight_ns(day)
        return (day, of_day_ns) if of_day_ns >= 0 else (day - 1, time_ns - self.midnight_ns(day - 1))


@lru_cache(maxsize=64)
def _day_of(text: str) -> int:
    year = int(text[:4])
    if not FIRST_YEAR <= year <= LAST_YEAR:
        raise InputError(f"date {text} is outside the years {FIRST_YEAR} to {LAST_YEAR}")
    try:
        day = datetime.strptime(text, "%Y-%j" if len(text) == len("2000-001") else "%Y-%m-%d")
    except ValueError:
        day = None
    if day is None or day.year != year:  # strptime carries day 366 into the next year
        raise InputError(f"date {text} does not exist")
    return day.toordinal() - _EPOCH_ORDINAL


@lru_cache(maxsize=64)
def _date_of(day: int) -> str:
    return date.fromordinal(day + _EPOCH_ORDINAL).isoformat()
