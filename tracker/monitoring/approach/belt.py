"""The sieve: only satellites whose longitudes come near one another are compared."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from tracker.arrays import Floats
from tracker.astro.constants import GEOSTATIONARY_RADIUS_M
from tracker.astro.frames import longitude_latitude_rad, wrap_to_pi

NEAR_RAD = math.radians(0.25)
NEAR_M = NEAR_RAD * GEOSTATIONARY_RADIUS_M
"""A satellite that comes this close is a neighbour."""
_LONGEST_STEP_RAD = 1.0
"""Samples that are further apart than this do not show which way round the satellite went."""


class Sector(NamedTuple):
    """The longitudes that a satellite passes through."""

    middle_rad: float
    half_width_rad: float

    @classmethod
    def of(cls, positions_itrf_m: Floats) -> "Sector":
        """From positions in order of time, about an hour apart."""
        longitudes_rad = np.unwrap(longitude_latitude_rad(positions_itrf_m)[0])
        if np.abs(np.diff(longitudes_rad)).max(initial=0.0) > _LONGEST_STEP_RAD:
            return ANYWHERE
        # An extreme between two samples is beyond them by an eighth of the second difference.
        between_rad = np.abs(np.diff(longitudes_rad, 2)).max(initial=0.0) / 4
        west_rad, east_rad = longitudes_rad.min(), longitudes_rad.max()
        return cls(float(west_rad + east_rad) / 2, float((east_rad - west_rad) / 2 + between_rad))

    def widened(self, angle_rad: float) -> "Sector":
        return Sector(self.middle_rad, self.half_width_rad + angle_rad)


ANYWHERE = Sector(0.0, math.pi)


class Belt:
    """Sectors by name. A search is one operation on an array, which takes microseconds for the whole belt."""

    def __init__(self, sectors: Mapping[str, Sector]) -> None:
        self._names = list(sectors)
        self._rows = {name: row for row, name in enumerate(sectors)}
        self._sectors = np.array(list(sectors.values()), float).reshape(-1, 2)

    def sector(self, name: str) -> Sector | None:
        return Sector(*self._sectors[self._rows[name]].tolist()) if name in self._rows else None

    def place(self, name: str, sector: Sector) -> None:
        if name in self._rows:
            self._sectors[self._rows[name]] = sector
        else:
            self._rows[name] = len(self._names)
            self._names.append(name)
            self._sectors = np.vstack([self._sectors, sector])

    def near(self, sector: Sector, limit_m: float) -> list[str]:
        """Those that may come within `reach_m` of a satellite in that sector."""
        middles_rad, half_widths_rad = self._sectors.T
        gaps_rad = np.abs(wrap_to_pi(middles_rad - sector.middle_rad)) - half_widths_rad - sector.half_width_rad
        return [self._names[row] for row in np.flatnonzero(gaps_rad <= reach_m(limit_m) / GEOSTATIONARY_RADIUS_M)]


def reach_m(limit_m: float) -> float:
    """How close a satellite must come to count as a neighbour."""
    return max(NEAR_M, 2 * limit_m)
