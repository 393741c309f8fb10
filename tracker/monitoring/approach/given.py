"""The orbit of a neighbour that is not tracked, and how far it can be trusted."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from tracker.arrays import Floats
from tracker.astro.constants import EARTH_GM_M3_S2, EARTH_RATE_RAD_S
from tracker.astro.frames import rtn_axes, to_itrf
from tracker.astro.sky import Sky
from tracker.astro.timescales import DAY_S, HOUR_S, LeapSeconds
from tracker.config.neighbours import Neighbour
from tracker.monitoring.approach.belt import ANYWHERE, Sector
from tracker.monitoring.approach.orbits import SOON_S, Errors, Shortfall, TimeSpan, between

_LAG_S = 6 * HOUR_S
"""A fresh file may begin at the wall clock's present, which the last refresh is behind."""
_UNSEEN_DRIFT_RAD_S = math.radians(0.02) / DAY_S
"""What station keeping may add to the drift where the file says nothing."""


class Sigmas(NamedTuple):
    """Radial, along-track and normal: at the orbit's epoch, and what each day and its square add."""

    at_epoch_m: Sequence[float]
    per_day_m: Sequence[float]
    per_day_squared_m: Sequence[float] = 0.0, 0.0, 0.0

    def growth_m(self, elapsed_s: Floats) -> Floats:
        days = np.abs(elapsed_s)[:, None] / DAY_S
        return np.asarray(days * self.per_day_m + days**2 * self.per_day_squared_m)


EPHEMERIS_SIGMAS = Sigmas((200.0, 1000.0, 500.0), (20.0, 500.0, 20.0))
"""An allowance for an operator's orbit, which may rest on one station's ranges and angles."""


def element_set_sigmas(inclination_rad: float) -> Sigmas:
    """From precise orbits. SGP4 has no solar pressure, and near the equator it misses part of the plane's drift."""
    radial_m = 100.0 + 400.0 * math.sin(inclination_rad)
    return Sigmas((1000.0, 2000.0, 3000.0), (radial_m, 500.0, 1300.0), (0.0, 150.0, 0.0))


class FileOrbit(NamedTuple):
    """What a file says."""

    source: Literal["ephemeris", "elements"]
    identity: str
    epoch_s: float
    """When its prediction was made."""
    spans_s: Sequence[TimeSpan]
    states: Callable[[Floats], Floats]
    usual_sigmas: Sigmas
    covariances: Errors | None = None


@dataclass(frozen=True)
class GivenOrbit:
    """An `Orbit`, from a file and the settings that go with it."""

    file: FileOrbit
    settings: Neighbour
    hours_s: Floats
    positions_itrf_m: Floats

    @classmethod
    def of(cls, file: FileOrbit, settings: Neighbour, sky: Sky) -> "GivenOrbit":
        """Raises InputError."""
        hours_s = np.concatenate(
            [
                np.linspace(first_s, last_s, math.ceil((last_s - first_s) / HOUR_S) + 1)
                for first_s, last_s in file.spans_s
            ]
        )
        return cls(file, settings, hours_s, to_itrf(sky, hours_s, file.states(hours_s))[:, :3].copy())

    @property
    def spans_s(self) -> Sequence[TimeSpan]:
        return self.file.spans_s

    @property
    def sigmas(self) -> Sigmas:
        usual, growth_m = self.file.usual_sigmas, self.settings.sigma_growth_rtn_m_day
        at_epoch_m = self.settings.sigma_rtn_m or usual.at_epoch_m
        return Sigmas(at_epoch_m, growth_m) if growth_m else usual._replace(at_epoch_m=at_epoch_m)

    def states(self, times_s: Floats) -> Floats:
        return self.file.states(times_s)

    def errors(self, times_s: Floats) -> Errors:
        """The file's own covariances, which grow beyond the first and the last; or else the sigmas."""
        if table := self.file.covariances:
            sigmas_m = self.sigmas.growth_m(times_s - np.clip(times_s, table.times_s[0], table.times_s[-1]))
            own_m2 = between(table.times_s, table.covariances_m2, times_s)
        else:
            sigmas_m = self.sigmas.at_epoch_m + self.sigmas.growth_m(times_s - self.file.epoch_s)
            own_m2 = np.zeros((len(times_s), 3, 3))
        # Being early or late moves it along its velocity, which in an eccentric orbit is partly radial.
        states, directions = self.states(times_s), np.tile(np.eye(3), (len(times_s), 1, 1))
        velocities_m_s = np.einsum("tij,tj->ti", rtn_axes(states), states[:, 3:])
        directions[:, :, 1] = velocities_m_s / np.linalg.norm(velocities_m_s, axis=1, keepdims=True)
        return Errors(times_s, own_m2 + directions * sigmas_m[:, None] ** 2 @ directions.transpose(0, 2, 1))

    def sector(self, start_s: float, stop_s: float) -> Sector:
        """Where it may be in that time. Beyond the file's ends it may have drifted on, and an old file may be wrong."""
        first_s, last_s = self.hours_s[[0, -1]].tolist()
        from_s, to_s = min(start_s, last_s - DAY_S), max(stop_s, first_s + DAY_S)
        first, last = np.searchsorted(self.hours_s, [from_s, to_s]).tolist()
        sector = Sector.of(self.positions_itrf_m[max(first - 1, 0) : last + 1])
        if (age_s := start_s - self.file.epoch_s) > self.settings.max_age_days * DAY_S:
            sector = sector.widened(_UNSEEN_DRIFT_RAD_S * age_s)
        for end_s, beyond_s in ((first_s, first_s - start_s), (last_s, stop_s - last_s)):
            if beyond_s > 0:
                sector = sector.widened((abs(self._drift_rad_s(end_s)) + _UNSEEN_DRIFT_RAD_S) * beyond_s)
        return sector

    def shortfall(self, now_s: float, stop_s: float, leap_seconds: LeapSeconds) -> Shortfall | None:
        text, epoch_s = leap_seconds.format_s, self.file.epoch_s
        reasons, from_s = [], now_s
        if is_old := (age_days := (now_s - epoch_s) / DAY_S) > self.settings.max_age_days:
            reasons.append(f"its orbit is of {text(epoch_s)}, which is {age_days:.1f} days old")
        if now_s < self.spans_s[0][0] <= now_s + _LAG_S:
            from_s = self.spans_s[0][0]
            reasons.append(f"its file begins only at {text(from_s)}")
        known_s = next((last_s for first_s, last_s in self.spans_s if first_s <= from_s <= last_s), from_s)
        resumes_s = next((first_s for first_s, _ in self.spans_s if first_s > from_s), None)
        if resumes_s is not None and known_s < stop_s:
            reasons.append(f"its file has no orbit from {text(known_s)} to {text(resumes_s)}")
        elif known_s < stop_s:
            last_s = self.spans_s[-1][1]
            reasons.append(f"its file {'ran' if last_s < now_s else 'runs'} out at {text(last_s)}")
        needs_alarm = is_old or known_s < min(now_s + SOON_S, stop_s)
        return Shortfall(", and ".join(reasons), needs_alarm) if reasons else None

    def _drift_rad_s(self, time_s: float) -> float:
        position_m, velocity_m_s = self.states(np.array([time_s])).reshape(2, 3)
        inverse_axis = max(2 / math.hypot(*position_m) - math.hypot(*velocity_m_s) ** 2 / EARTH_GM_M3_S2, 0.0)
        return math.sqrt(EARTH_GM_M3_S2 * inverse_axis**3) - EARTH_RATE_RAD_S


@dataclass(frozen=True, eq=False)
class Given:
    """The last reading of a neighbour's file."""

    orbit: GivenOrbit | None = None
    """The last good one, if there is a fault."""
    fault: str = ""

    def sector(self, start_s: float, stop_s: float) -> Sector:
        return self.orbit.sector(start_s, stop_s) if self.orbit else ANYWHERE

    def shortfall(self, now_s: float, stop_s: float, leap_seconds: LeapSeconds) -> Shortfall | None:
        if self.orbit:
            return self.orbit.shortfall(now_s, stop_s, leap_seconds)
        return Shortfall(f"its file cannot be used: {self.fault}", needs_alarm=True)


UNREAD = Given(fault="it has not been read")
