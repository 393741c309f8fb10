"""The discs of the Sun, the Earth and the Moon as a satellite sees them. Positions are in GCRF, one a row."""

from typing import NamedTuple

import erfa
import numpy as np
from scipy.interpolate import CubicSpline

from tracker.arrays import Floats
from tracker.astro.constants import EARTH_FLATTENING, EARTH_RADIUS_M, SPEED_OF_LIGHT_M_S, SUN_RADIUS_M
from tracker.astro.sky import Sky
from tracker.astro.sky_table import MOON, SUN

MOON_RADIUS_M = 1_737_400.0


class Discs(NamedTuple):
    """The apparent radii of the Sun and of a body before it, and the angle between their centres."""

    sun_rad: Floats
    body_rad: Floats
    apart_rad: Floats

    @classmethod
    def of(cls, to_sun_m: Floats, to_body_m: Floats, body_radius_m: float) -> "Discs":
        sun_rad, body_rad = np.arcsin([SUN_RADIUS_M / erfa.pm(to_sun_m), body_radius_m / erfa.pm(to_body_m)])
        return cls(sun_rad, body_rad, erfa.sepp(to_sun_m, to_body_m))

    @property
    def to_penumbra_rad(self) -> Floats:
        """Negative while any of the Sun is covered."""
        return self.apart_rad - self.body_rad - self.sun_rad

    @property
    def to_umbra_rad(self) -> Floats:
        """Negative while all of it is."""
        return self.apart_rad - self.body_rad + self.sun_rad

    @property
    def covered(self) -> Floats:
        """The share of the Sun's disc: two circular segments on a common chord.

        With no chord the cosines are clipped, which leaves nothing, or the whole of the smaller disc.
        """
        sun, body, apart = self.sun_rad, self.body_rad, np.maximum(self.apart_rad, 1e-12)
        area = np.zeros_like(apart)
        for own, other in ((sun, body), (body, sun)):
            half_angle = np.arccos(np.clip((apart**2 + own**2 - other**2) / (2 * apart * own), -1, 1))
            area += own**2 * (half_angle - np.sin(2 * half_angle) / 2)
        return area / (np.pi * sun**2)


class SunAndMoon:
    """Over a span of time, where each was when the light that arrives left it.

    In a frame that moves with the Earth, that allows for the annual aberration too.
    Without it, the Moon's shadow would be 38 km off.
    """

    def __init__(self, sky: Sky, start_s: float, end_s: float) -> None:
        table = sky.table(start_s, end_s)
        self._sun, self._moon = (CubicSpline(table[:, 0], table[:, column : column + 3]) for column in (SUN, MOON))

    def to_sun_m(self, times_s: Floats, observers_m: Floats) -> Floats:
        return _seen_m(self._sun, times_s, observers_m)

    def behind_earth(self, times_s: Floats, observers_m: Floats) -> Discs:
        """The Earth has no air here. Stretching the polar axis makes it a sphere, and keeps tangent rays tangent."""
        stretch = np.array([1, 1, 1 / (1 - EARTH_FLATTENING)])
        return Discs.of(stretch * self.to_sun_m(times_s, observers_m), -stretch * observers_m, EARTH_RADIUS_M)

    def behind_moon(self, times_s: Floats, observers_m: Floats) -> Discs:
        return Discs.of(self.to_sun_m(times_s, observers_m), _seen_m(self._moon, times_s, observers_m), MOON_RADIUS_M)


def _seen_m(body: CubicSpline, times_s: Floats, observers_m: Floats) -> Floats:
    light_s = erfa.pm(body(times_s) - observers_m) / SPEED_OF_LIGHT_M_S
    return np.asarray(body(times_s - light_s) - observers_m)
