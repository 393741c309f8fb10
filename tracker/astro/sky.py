"""The Sun, the Moon and the Earth's rotation, tabulated so that kernels only interpolate."""

import math
from pathlib import Path

import erfa
import numpy as np
from jplephem.spk import SPK

from tracker.arrays import Floats
from tracker.astro import sky_table
from tracker.astro.constants import EARTH_RATE_RAD_S
from tracker.astro.earth_orientation import EarthOrientation
from tracker.astro.timescales import DAY_S, EPOCH_JD, TT_MINUS_TAI_S, LeapSeconds
from tracker.errors import InputError

_EPHEMERIS = Path(__file__).parent.parent / "data" / "de440_excerpt.bsp"
_BARYCENTRE, _EARTH_MOON, _SUN, _MOON, _EARTH = 0, 3, 10, 301, 399
_MARGIN_ROWS = 4
_MOST_SPARE_ROWS = 4000


class Sky:
    """The time and Earth-orientation tables in force. Threads may share one."""

    def __init__(self, leap_seconds: LeapSeconds, orientation: EarthOrientation) -> None:
        self.leap_seconds = leap_seconds
        self.orientation = orientation
        with SPK.open(_EPHEMERIS) as ephemeris:
            pairs = (_BARYCENTRE, _SUN), (_BARYCENTRE, _EARTH_MOON), (_EARTH_MOON, _EARTH), (_EARTH_MOON, _MOON)
            self._series = [ephemeris[pair].load_array() for pair in pairs]
        self._cached: tuple[int, Floats] = 0, np.empty((0, sky_table.COLUMNS))

    @classmethod
    def load(cls, earth_orientation: str | Path | None = None, leap_seconds: str | Path | None = None) -> "Sky":
        """From the given IERS files, or the installed ones. Raises InputError."""
        leaps = LeapSeconds.load(leap_seconds)
        return cls(leaps, EarthOrientation.load(leaps, earth_orientation))

    def staleness(self, time_s: float) -> str | None:
        """What is out of date at that time, if anything."""
        first_s, last_s = self.orientation.trusted_span_s()
        if not first_s <= time_s <= last_s:
            first, last = (self.leap_seconds.format_s(edge_s + DAY_S / 2)[:10] for edge_s in (first_s, last_s))
            return f"the Earth-orientation table is good from {first} to {last} only"
        if time_s > self.leap_seconds.expiry_day * DAY_S:
            expiry = self.leap_seconds.format_s((self.leap_seconds.expiry_day + 0.5) * DAY_S)[:10]
            return f"the leap-second table expired on {expiry}"
        return None

    def table(self, start_s: float, end_s: float) -> Floats:
        """A table for `sky_table`'s kernels that covers the span.

        Rows lie on one fixed grid, so no result depends on what was asked for before.
        """
        first = math.floor(start_s / sky_table.STEP_S) - _MARGIN_ROWS
        stop = math.ceil(end_s / sky_table.STEP_S) + _MARGIN_ROWS
        held, rows = self._cached
        held_stop = held + len(rows)
        if held <= first and stop <= held_stop:
            return rows
        if not len(rows) or max(stop, held_stop) - min(first, held) > stop - first + _MOST_SPARE_ROWS:
            rows = self._rows(first, stop)
        else:
            rows = np.vstack([self._rows(first, held), rows, self._rows(held_stop, stop)])
            first = min(first, held)
        self._cached = first, rows
        return rows

    def _rows(self, first: int, stop: int) -> Floats:
        if stop <= first:
            return np.empty((0, sky_table.COLUMNS))
        # One more row at each end, for the central differences.
        times_s = np.arange(first - 1, stop + 1) * sky_table.STEP_S
        tt_days = (times_s + TT_MINUS_TAI_S) / DAY_S
        offsets_s = np.array([self.leap_seconds.offset_s(int(time_s // DAY_S)) for time_s in times_s])
        pole_x, pole_y, ut1_s, dx, dy = self.orientation.at((times_s - offsets_s) / DAY_S).T
        x, y, s = erfa.xys06a(EPOCH_JD, tt_days)
        x, y = x + dx, y + dy
        phase_rad = erfa.era00(EPOCH_JD, 0.0) + EARTH_RATE_RAD_S * ut1_s - s + erfa.sp00(EPOCH_JD, tt_days)
        x_rate, y_rate, phase_rate = np.gradient([x, y, phase_rad], sky_table.STEP_S, axis=1)
        rate = EARTH_RATE_RAD_S + phase_rate
        spin = rate * x - y_rate, rate * y + x_rate, rate * np.sqrt(1 - x * x - y * y)
        # TDB - TT stays under 2 ms, in which the Moon moves 2 m.
        sun, earth_moon, earth, moon = (_position_m(series, tt_days) for series in self._series)
        columns = times_s, *(sun - earth_moon - earth), *(moon - earth), x, y, phase_rad, pole_x, pole_y, 0 * x, *spin
        return np.column_stack(columns)[1:-1]


def _position_m(series: tuple[float, float, Floats], tt_days: Floats) -> Floats:
    first_jd, record_days, coefficients_km = series
    record, part = np.divmod(tt_days + (EPOCH_JD - first_jd), record_days)
    if record[0] < 0 or record[-1] >= coefficients_km.shape[1]:
        raise InputError("the time is outside the Sun and Moon table, which covers 1974 to 2059")
    chebyshev = np.cos(np.outer(np.arccos(2 * part / record_days - 1), np.arange(coefficients_km.shape[2])))
    return np.asarray(1000 * (coefficients_km[:, record.astype(np.int64)] * chebyshev).sum(axis=2))
