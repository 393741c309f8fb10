"""The kernels of the angles: against the horizon, and against the stars."""

import math

from tracker.arrays import Floats
from tracker.astro.sky_table import SUN, look_up, stencil_at
from tracker.astro.vectors import Vec, apply, apply_transposed, dot, load, mix, scale, sub
from tracker.compiled import inline_kernel, kernel
from tracker.measurements.signal_paths import (
    ABERRATION,
    ATMOSPHERE,
    EAST,
    NORTH,
    SLOWNESS_S_M,
    UP,
    Motion,
    Result,
    Scene,
    light_path,
)
from tracker.measurements.troposphere import refraction_rad

_HALF_STEP_S = 60.0


@inline_kernel
def horizon_angle(sites: Floats, site: int, station: Motion, scene: Scene, azimuth: bool) -> Result:
    """The direction to where the satellite was when the signal left it."""
    down_m, sight = light_path(station[0], scene.satellite, -1.0)
    east, north, up = load(sites, site, EAST), load(sites, site, NORTH), load(sites, site, UP)
    eastward, northward, sine = dot(sight, east), dot(sight, north), dot(sight, up)
    cosine = max(math.hypot(eastward, northward), 1e-12)
    if azimuth:
        value_rad = math.atan2(eastward, northward) % (2 * math.pi)
        by_position = scale(1 / (down_m * cosine * cosine), mix(northward, east, -eastward, north))
    else:
        value_rad = math.atan2(sine, cosine)
        by_position = scale(1 / (down_m * cosine), mix(1.0, up, -sine, sight))
        if scene.troposphere:
            bend_rad = refraction_rad(sites, site, ATMOSPHERE, value_rad)
            slope = (refraction_rad(sites, site, ATMOSPHERE, value_rad + 1e-6) - bend_rad) / 1e-6
            value_rad, by_position = value_rad + bend_rad, scale(1 + slope, by_position)
    return value_rad, sine, (0.0,), by_position, scale(-down_m * SLOWNESS_S_M, by_position)


@kernel
def star_angle(
    sites: Floats, site: int, station: Motion, scene: Scene, earth_gcrf_m_s: Vec, right_ascension: bool
) -> Result:
    """The catalogue place of a star that would be seen just behind the satellite.

    Aberration shifts the stars by the station's whole velocity about the Sun, and a plate solution takes that off
    all that is on the plate. The satellite travels with the Earth, so only the station's daily motion had shifted it.
    The daily part thus cancels, and the annual part is left with its sign reversed. Refraction cancels too.
    """
    down_m, sight = light_path(station[0], scene.satellite, -1.0)
    shift_s_m = -sites[site, ABERRATION] * SLOWNESS_S_M
    x, y, z = mix(1.0, apply_transposed(scene.to_itrf, sight), shift_s_m, earth_gcrf_m_s)
    across = max(math.hypot(x, y), 1e-12)
    if right_ascension:
        value_rad, slope_gcrf = math.atan2(y, x) % (2 * math.pi), scale(1 / across**2, (-y, x, 0.0))
    else:
        value_rad = math.atan2(z, across)
        slope_gcrf = scale(1 / (across * (across**2 + z * z)), (-x * z, -y * z, across**2))
    slope = apply(scene.to_itrf, slope_gcrf)
    by_position = scale(1 / down_m, mix(1.0, slope, -dot(slope, sight), sight))
    sine = dot(sight, load(sites, site, UP))
    return value_rad, sine, (0.0,), by_position, scale(-down_m * SLOWNESS_S_M, by_position)


@kernel
def earth_velocity_gcrf_m_s(table: Floats, time_s: float) -> Vec:
    """About the Sun, whose own motion would add under 0.011 arcseconds of aberration."""
    before_m = look_up(table, stencil_at(table, time_s - _HALF_STEP_S), SUN)
    after_m = look_up(table, stencil_at(table, time_s + _HALF_STEP_S), SUN)
    return scale(0.5 / _HALF_STEP_S, sub(before_m, after_m))
