"""What each type of observation should read, and its partials, in the frame that `signal_paths` describes."""

import math

import numpy as np

from tracker.arrays import Floats, Ints
from tracker.astro.constants import EARTH_GM_M3_S2, SPEED_OF_LIGHT_M_S
from tracker.astro.sky_table import MOON, SPIN, SUN, earth_rotation, look_up, stencil_at
from tracker.astro.vectors import ZERO, Vec, add, apply, apply_transposed, cross, dot, load, mix, scale, store, sub
from tracker.compiled import inline_kernel, long_kernel
from tracker.dynamics.gravity import point_mass
from tracker.measurements.signal_paths import (
    ATMOSPHERE,
    EAST,
    NORTH,
    RECEIVE_DELAY,
    SLOWNESS_S_M,
    TRANSMIT_DELAY,
    UP,
    Motion,
    Scene,
    light_path,
    moved,
    station_motion,
)
from tracker.measurements.troposphere import refraction_rad, slant_delay

KERNELS = ("delay", "range", "range_rate", "azimuth", "elevation")
"""What a type's definition may name. Each is a branch of `predict`, by its number below."""
_DELAY, _RANGE, _RANGE_RATE, _AZIMUTH, _ELEVATION = range(len(KERNELS))

# A row of `links`: its place in `KERNELS`, whether it wraps, and as many sites as the widest link has.
KERNEL, WRAPS, SITES = range(3)
NO_SITE = -1

# A row of the result. It too is as wide as the links need, so the last part counts from the end.
VALUE = 0  # in metres (a delay too), m/s or radians
SIN_ELEVATION = 1  # at the station that sees the satellite lowest
BY_TAG = 2  # the partial by the lateness of the time tag, which is minus the value's rate
BY_WET = 3  # the partials by the wet zenith delay at each of the link's stations
BY_STATE = -6  # the partials by the GCRF state at the time tag

Result = tuple[float, float, tuple[float, ...], Vec, Vec]
"""The value, the sine, a wet delay's partial for each station, and the partials by position and velocity in ITRF."""


@long_kernel
def predict(
    table: Floats,
    sites: Floats,
    links: Ints,
    switches: tuple[bool, bool, float],
    times_s: Floats,
    link_of: Ints,
    states_gcrf: Floats,
) -> Floats:
    """One row for each observation.

    `switches` are the troposphere, solid tides, and the transponder's delay in seconds.
    """
    troposphere, tides, transponder_s = switches
    by_state = BY_WET + links.shape[1] - SITES
    results = np.zeros((len(times_s), by_state + 6))
    scene = Scene((ZERO, ZERO, ZERO), (ZERO, ZERO, ZERO), ZERO, ZERO, ZERO, troposphere, tides, transponder_s)
    for k in range(len(times_s)):
        if k == 0 or times_s[k] != times_s[k - 1]:
            scene = _scene(table, switches, times_s[k], load(states_gcrf, k, 0), load(states_gcrf, k, 3))
        link = link_of[k]
        kernel, first = links[link, KERNEL], links[link, SITES]
        station = station_motion(sites, first, scene)
        # Each branch stores its own result, because those for different numbers of stations differ in type.
        if kernel == _DELAY:
            partials = _stored(results, k, _delay(sites, first, links[link, SITES + 1], station, scene))
        elif kernel in (_RANGE, _RANGE_RATE):
            partials = _stored(results, k, _two_way(sites, first, station, scene, kernel == _RANGE_RATE))
        elif kernel in (_AZIMUTH, _ELEVATION):
            partials = _stored(results, k, _angle(sites, first, station, scene, kernel == _AZIMUTH))
        else:
            raise NotImplementedError("one of KERNELS has no branch in predict")
        (by_position, by_velocity), satellite, spin = partials, scene.satellite, scene.spin
        # As the turning Earth sees them, the position and the inertial velocity change at these rates.
        moving, turning = sub(satellite[1], cross(spin, satellite[0])), sub(satellite[2], cross(spin, satellite[1]))
        results[k, BY_TAG] = -dot(by_position, moving) - dot(by_velocity, turning)
        store(results, k, by_state, apply_transposed(scene.to_itrf, by_position))
        store(results, k, by_state + 3, apply_transposed(scene.to_itrf, by_velocity))
    return results


@inline_kernel
def _scene(
    table: Floats, switches: tuple[bool, bool, float], time_s: float, position_gcrf_m: Vec, velocity_gcrf_m_s: Vec
) -> Scene:
    troposphere, tides, transponder_s = switches
    stencil = stencil_at(table, time_s)
    to_itrf = earth_rotation(table, stencil, time_s)
    spin = apply(to_itrf, look_up(table, stencil, SPIN))
    position_m = apply(to_itrf, position_gcrf_m)
    satellite = position_m, apply(to_itrf, velocity_gcrf_m_s), point_mass(EARTH_GM_M3_S2, position_m)
    sun_m = moon_m = ZERO
    if tides:
        sun_m, moon_m = apply(to_itrf, look_up(table, stencil, SUN)), apply(to_itrf, look_up(table, stencil, MOON))
    return Scene(satellite, to_itrf, spin, sun_m, moon_m, troposphere, tides, transponder_s)


@inline_kernel
def _stored(results: Floats, k: int, result: Result) -> tuple[Vec, Vec]:
    """Stores all but the partials by position and velocity, which it returns."""
    results[k, VALUE], results[k, SIN_ELEVATION], by_wet, by_position, by_velocity = result
    for place in range(len(by_wet)):
        results[k, BY_WET + place] = by_wet[place]
    return by_position, by_velocity


@inline_kernel
def _delay(sites: Floats, first: int, second: int, station: Motion, scene: Scene) -> Result:
    """Arrival at the second station minus arrival at the first, of one wavefront."""
    satellite, other = scene.satellite, station_motion(sites, second, scene)
    down_m, sight = light_path(station[0], satellite, -1.0)
    light_s = down_m * SLOWNESS_S_M
    other_down_m, to_other = light_path(mix(1.0, station[0], down_m, sight), moved(other, -light_s), 1.0)
    value_m = other_down_m - down_m + sites[second, RECEIVE_DELAY] - sites[first, RECEIVE_DELAY]
    sine, other_sine = dot(sight, load(sites, first, UP)), -dot(to_other, load(sites, second, UP))
    wet = other_wet = 0.0
    if scene.troposphere:
        slant_m, wet = slant_delay(sites, first, ATMOSPHERE, sine)
        other_slant_m, other_wet = slant_delay(sites, second, ATMOSPHERE, other_sine)
        value_m += other_slant_m - slant_m
    by_position = mix(-1.0, to_other, -1.0, sight)
    return value_m, min(sine, other_sine), (-wet, other_wet), by_position, scale(-light_s, by_position)


@inline_kernel
def _two_way(sites: Floats, site: int, station: Motion, scene: Scene, rate: bool) -> Result:
    """Half the round trip, or its rate."""
    satellite, spin, transponder_s = scene.satellite, scene.spin, scene.transponder_s
    down_m, sight = light_path(station[0], satellite, -1.0)
    light_s = down_m * SLOWNESS_S_M
    arrival = moved(satellite, -light_s - transponder_s)
    up_m, to_sender = light_path(arrival[0], moved(station, -light_s - transponder_s), -1.0)
    sine, direction = dot(sight, load(sites, site, UP)), mix(0.5, sight, -0.5, to_sender)
    if rate:
        down_m_s = sub(moved(satellite, -light_s)[1], station[1])
        up_m_s = sub(arrival[1], moved(station, -light_s - transponder_s - up_m * SLOWNESS_S_M)[1])
        value_m_s = (dot(sight, down_m_s) - dot(to_sender, up_m_s)) / 2
        by_position = mix(0.5 / down_m, add(down_m_s, up_m_s), -value_m_s / down_m, direction)
        value_m_s -= value_m_s * value_m_s * SLOWNESS_S_M  # the light time itself changes
        wet = 0.0
        if scene.troposphere:
            # The air on the path changes with the elevation: take the difference over one second.
            turn = sub(scale(1 / down_m, mix(1.0, down_m_s, -dot(sight, down_m_s), sight)), cross(spin, sight))
            rise = dot(turn, load(sites, site, UP)) / 2
            later, earlier = (
                slant_delay(sites, site, ATMOSPHERE, sine + rise),
                slant_delay(sites, site, ATMOSPHERE, sine - rise),
            )
            value_m_s, wet = value_m_s + later[0] - earlier[0], later[1] - earlier[1]
        return value_m_s, sine, (wet,), by_position, mix(1.0, direction, -light_s, by_position)
    equipment_m = sites[site, RECEIVE_DELAY] + sites[site, TRANSMIT_DELAY] + transponder_s * SPEED_OF_LIGHT_M_S
    slant_m, wet = slant_delay(sites, site, ATMOSPHERE, sine) if scene.troposphere else (0.0, 0.0)
    return (down_m + up_m + equipment_m) / 2 + slant_m, sine, (wet,), direction, scale(-light_s, direction)


@inline_kernel
def _angle(sites: Floats, site: int, station: Motion, scene: Scene, azimuth: bool) -> Result:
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
