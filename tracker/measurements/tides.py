"""How the solid Earth's tide moves a station."""

import math

from tracker.astro.constants import EARTH_GM_M3_S2, EARTH_RADIUS_M, MOON_GM_M3_S2, SUN_GM_M3_S2
from tracker.astro.vectors import Vec, add, dot, mix, scale
from tracker.compiled import kernel

_LOVE, _SHIDA = 0.6078, 0.0847


@kernel
def solid_tide_m(up: Vec, sun_itrf_m: Vec, moon_itrf_m: Vec) -> Vec:
    """The degree-2 tide (IERS Conventions 2010, equation 7.5): up to 35 cm. The terms left out reach 2 cm."""
    return add(_raised_m(up, SUN_GM_M3_S2, sun_itrf_m), _raised_m(up, MOON_GM_M3_S2, moon_itrf_m))


@kernel
def _raised_m(up: Vec, gm_m3_s2: float, body_m: Vec) -> Vec:
    nearness = 1 / math.sqrt(dot(body_m, body_m))
    towards = scale(nearness, body_m)
    cosine = dot(towards, up)
    height_m = gm_m3_s2 / EARTH_GM_M3_S2 * EARTH_RADIUS_M**4 * nearness**3
    sideways = 3 * _SHIDA * cosine
    return scale(height_m, mix(_LOVE * (1.5 * cosine * cosine - 0.5) - sideways * cosine, up, sideways, towards))
