"""The conical shadow of an oblate Earth."""

import math

from tracker.astro.constants import EARTH_FLATTENING, EARTH_RADIUS_M, SUN_RADIUS_M
from tracker.astro.vectors import Vec, dot, norm, sub
from tracker.compiled import kernel

_CLEAR_COSINE = 0.5
"""With the Earth's centre more than 60 degrees from the Sun, no step reaches the shadow."""


@kernel
def _discs_rad(position_m: Vec, sun_m: Vec) -> tuple[float, float, float]:
    """The apparent radii of the Sun and the Earth, and the angle between their centres."""
    # Stretching the polar axis makes the Earth a sphere, and keeps tangent rays tangent.
    stretch = 1 / (1 - EARTH_FLATTENING)
    position_m = position_m[0], position_m[1], position_m[2] * stretch
    to_sun_m = sub((sun_m[0], sun_m[1], sun_m[2] * stretch), position_m)
    radius_m, distance_m = norm(position_m), norm(to_sun_m)
    cosine = -dot(position_m, to_sun_m) / (radius_m * distance_m)
    if cosine < _CLEAR_COSINE:
        return 0.0, 0.0, math.pi
    return SUN_RADIUS_M / distance_m, math.asin(EARTH_RADIUS_M / radius_m), math.acos(min(cosine, 1.0))


@kernel
def sunlight(position_m: Vec, sun_m: Vec) -> float:
    """The fraction of the Sun's disc in view (Montenbruck and Gill, equations 3.92 to 3.94)."""
    sun, earth, apart = _discs_rad(position_m, sun_m)
    if apart >= earth + sun:
        return 1.0
    if apart <= earth - sun:
        return 0.0
    # The covered part is two circular segments on a common chord.
    to_chord = max(-sun, min(sun, (apart * apart + sun * sun - earth * earth) / (2 * apart)))
    half_chord = math.sqrt(sun * sun - to_chord * to_chord)
    covered = sun * sun * math.acos(to_chord / sun) + earth * earth * math.asin(half_chord / earth) - apart * half_chord
    return 1 - covered / (math.pi * sun * sun)


@kernel
def angle_to_penumbra_rad(position_m: Vec, sun_m: Vec) -> float:
    """How far the satellite is from the penumbra, on either side of it; 0 within."""
    sun, earth, apart = _discs_rad(position_m, sun_m)
    return max(abs(apart - earth) - sun, 0.0)
