"""The IERS's daily values of polar motion, UT1 and the celestial pole's offsets."""

from dataclasses import dataclass
from pathlib import Path

import astropy_iers_data
import erfa
import numpy as np

from tracker.arrays import Flags, Floats
from tracker.astro.timescales import DAY_S, EPOCH_MJD, LeapSeconds
from tracker.errors import InputError

# Where `finals2000A` keeps x, y, UT1-UTC, dX and dY: Bulletin B's final values, then Bulletin A's rapid ones.
_FINAL_COLUMNS = ((134, 144), (144, 154), (154, 165), (165, 175), (175, 185))
_RAPID_COLUMNS = ((18, 27), (37, 46), (58, 68), (97, 106), (116, 125))
_TO_SI = np.array([erfa.DAS2R, erfa.DAS2R, 1.0, erfa.DMAS2R, erfa.DMAS2R])
_LINE_WIDTH = 185
_UT1 = 2
_MOST_DAILY_CHANGE = np.array([0.05, 0.05, 0.015, 20.0, 20.0]) * _TO_SI
"""At least twice the largest since 1973."""

TRUSTED_PREDICTION_DAYS = 30
"""After a month the predicted UT1 is about 2 ms off, which is 6 m in inertial space at the satellite."""


@dataclass(frozen=True, slots=True)
class EarthOrientation:
    """One row a day: x and y of the pole (rad), UT1 - TAI (s), dX and dY (rad)."""

    first_day: int
    last_measured_day: int
    values: Floats

    @classmethod
    def load(cls, leap_seconds: LeapSeconds, path: str | Path | None = None) -> "EarthOrientation":
        """Read an IERS `finals2000A` file; by default the installed one."""
        path = Path(path or astropy_iers_data.IERS_A_FILE)
        try:
            days, values, measured = _read(path)
        except OSError as error:
            raise InputError(f"{path}: {error.strerror}") from None
        except ValueError:
            raise InputError(f"{path}: not an IERS finals2000A file") from None
        # Every whole file ends in predictions.
        if len(days) < 4 or np.any(np.diff(days) != 1) or measured[-1] or not measured[0]:
            raise InputError(f"{path}: the Earth-orientation table is cut short or has lines missing")
        entry = np.searchsorted(leap_seconds.days, days, side="right") - 1
        values[:, _UT1] -= np.array(leap_seconds.offsets_s)[entry]
        if np.abs(np.diff(values[:, _UT1])).max() > 0.1:
            raise InputError(f"{path}: UT1 jumps where the leap-second table does not; update both tables")
        if (jumps := (np.abs(np.diff(values, axis=0)) > _MOST_DAILY_CHANGE).any(axis=1)).any():
            raise InputError(f"{path}: a value is garbled near MJD {days[jumps.argmax() + 1] + EPOCH_MJD:.0f}")
        return cls(int(days[0]), int(days[measured][-1]), values)

    @property
    def last_day(self) -> int:
        return self.first_day + len(self.values) - 1

    def trusted_span_s(self) -> tuple[float, float]:
        """The times for which the table is measured, or predicted well."""
        return self.first_day * DAY_S, min(self.last_measured_day + TRUSTED_PREDICTION_DAYS, self.last_day) * DAY_S

    def at(self, utc_days: Floats) -> Floats:
        """Cubic interpolation. Beyond the table its end values hold, and `trusted_span_s` tells."""
        place = np.clip(utc_days - self.first_day, 0, len(self.values) - 1)
        row = np.clip(place.astype(np.int64) - 1, 0, len(self.values) - 4)
        x = (place - row)[:, None]
        return np.asarray(
            (x - 2) * (x - 3) * (x / 2 * self.values[row + 1] - (x - 1) / 6 * self.values[row])
            + x * (x - 1) * ((x - 2) / 6 * self.values[row + 3] - (x - 3) / 2 * self.values[row + 2])
        )


def _read(path: Path) -> tuple[Floats, Floats, Flags]:
    # The file ends in lines that hold a date alone.
    lines = [line for line in path.read_bytes().removeprefix(b"\xef\xbb\xbf").splitlines() if len(line.rstrip()) >= 68]
    table = np.array(lines, f"S{_LINE_WIDTH}").view(np.uint8).reshape(-1, _LINE_WIDTH)

    def column(start: int, stop: int) -> Floats:
        characters = np.ascontiguousarray(table[:, start:stop])
        filled = (characters > ord(" ")).any(axis=1)
        numbers = np.full(len(table), np.nan)
        numbers[filled] = characters[filled].view(f"S{stop - start}")[:, 0].astype(float)
        return numbers

    final, rapid = (np.column_stack([column(*at) for at in columns]) for columns in (_FINAL_COLUMNS, _RAPID_COLUMNS))
    values = np.where(np.isnan(final), rapid, final)
    if not np.isfinite(values[:, : _UT1 + 1]).all():
        raise ValueError
    # dX and dY are predicted for a few months only. They stay under a milliarcsecond.
    return column(7, 15) - EPOCH_MJD, np.nan_to_num(values) * _TO_SI, table[:, 57] == ord("I")
