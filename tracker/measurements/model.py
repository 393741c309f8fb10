"""What each type of observation should read, and its partials.

The work is done in the inertial frame that coincides with ITRF at the time tag, which is the reception at the first
station. Over a light time, motion in that frame is a short Taylor series.
"""

import math

import numpy as np

from tracker.arrays import Floats, Ints
from tracker.astro.constants import EARTH_GM_M3_S2, SPEED_OF_LIGHT_M_S
from tracker.astro.sky_table import MOON, SPIN, SUN, earth_rotation, look_up, stencil_at
from tracker.astro.vectors import (
    ZERO,
    Mat,
    Vec,
    add,
    apply,
    apply_transposed,
    cross,
    dot,
    load,
    mix,
    norm,
    scale,
    store,
    sub,
)
from tracker.compiled import inline_kernel, kernel, long_kernel
from tracker.dynamics.gravity import point_mass
from tracker.measurements.tides import solid_tide_m
from tracker.measurements.troposphere import ATMOSPHERE_COLUMNS, refraction_rad, slant_delay

TYPES = ("delay", "range", "range_rate", "azimuth", "elevation")
DELAY, RANGE, RANGE_RATE, AZIMUTH, ELEVATION = range(5)

# A row of `sites`, Earth-fixed.
_PLACE, _EAST, _NORTH, _UP, _RECEIVE_DELAY, _TRANSMIT_DELAY, _ATMOSPHERE = 0, 3, 6, 9, 12, 13, 14
SITE_COLUMNS = _ATMOSPHERE + ATMOSPHERE_COLUMNS

# A row of the result.
VALUE = 0  # in metres (a delay too), m/s or radians
SIN_ELEVATION = 1  # at the station that sees the satellite lowest
BY_WET = 2  # the partials by the first and the second station's wet zenith delay
BY_TAG = 4  # the partial by the lateness of the time tag, which is minus the value's rate
BY_STATE = 5  # the partials by the GCRF state at the time tag
_COLUMNS = 11

_SLOWNESS_S_M = 1 / SPEED_OF_LIGHT_M_S

Motion = Mat
"""Position, velocity and acceleration at the time tag."""
Result = tuple[float, float, float, float, Vec, Vec]
"""As a row of the result, with the partials by position and by velocity Earth-fixed."""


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
    """One row for each observation. A row of `links` is a type and two sites, which are the same but for a delay.

    `switches` are the troposphere, solid tides, and the transponder's delay in seconds.
    """
    troposphere, tides, transponder_s = switches
    results = np.empty((len(times_s), _COLUMNS))
    to_itrf = satellite = (ZERO, ZERO, ZERO)
    spin = sun_m = moon_m = ZERO
    for k in range(len(times_s)):
        if k == 0 or times_s[k] != times_s[k - 1]:
            stencil = stencil_at(table, times_s[k])
            to_itrf = earth_rotation(table, stencil, times_s[k])
            spin = apply(to_itrf, look_up(table, stencil, SPIN))
            position_m = apply(to_itrf, load(states_gcrf, k, 0))
            satellite = position_m, apply(to_itrf, load(states_gcrf, k, 3)), point_mass(EARTH_GM_M3_S2, position_m)
            if tides:
                sun_m, moon_m = (
                    apply(to_itrf, look_up(table, stencil, SUN)),
                    apply(to_itrf, look_up(table, stencil, MOON)),
                )
        kind, first, second = links[link_of[k], 0], links[link_of[k], 1], links[link_of[k], 2]
        station = _station_motion(sites, first, spin, tides, sun_m, moon_m)
        if kind == DELAY:
            other = _station_motion(sites, second, spin, tides, sun_m, moon_m)
            result = _delay(sites, first, second, station, other, satellite, troposphere)
        elif kind in (RANGE, RANGE_RATE):
            result = _two_way(sites, first, station, satellite, spin, troposphere, transponder_s, kind == RANGE_RATE)
        else:
            result = _angle(sites, first, station, satellite, troposphere, kind == AZIMUTH)
        results[k, VALUE], results[k, SIN_ELEVATION], results[k, BY_WET], results[k, BY_WET + 1] = result[:4]
        # As the turning Earth sees them, the position and the inertial velocity change at these rates.
        moving, turning = sub(satellite[1], cross(spin, satellite[0])), sub(satellite[2], cross(spin, satellite[1]))
        results[k, BY_TAG] = -dot(result[4], moving) - dot(result[5], turning)
        store(results, k, BY_STATE, apply_transposed(to_itrf, result[4]))
        store(results, k, BY_STATE + 3, apply_transposed(to_itrf, result[5]))
    return results


@inline_kernel
def _station_motion(sites: Floats, site: int, spin: Vec, tides: bool, sun_m: Vec, moon_m: Vec) -> Motion:
    place_m = load(sites, site, _PLACE)
    if tides:
        place_m = add(place_m, solid_tide_m(load(sites, site, _UP), sun_m, moon_m))
    velocity_m_s = cross(spin, place_m)
    return place_m, velocity_m_s, cross(spin, velocity_m_s)


@kernel
def _moved(motion: Motion, by_s: float) -> Motion:
    position, velocity, acceleration = motion
    return (
        add(position, mix(by_s, velocity, by_s * by_s / 2, acceleration)),
        mix(1.0, velocity, by_s, acceleration),
        acceleration,
    )


@inline_kernel
def _light_path(fixed_m: Vec, mover: Motion, sense: float) -> tuple[float, Vec]:
    """The length of a signal's path between a point now and a mover later (+1) or earlier (-1), and its direction."""
    offset_m = sub(mover[0], fixed_m)
    # The first estimate allows for the mover's speed along the path, so one more pass leaves under a micrometre.
    length_m = norm(offset_m) + sense * _SLOWNESS_S_M * dot(offset_m, mover[1])
    offset_m = sub(_moved(mover, sense * length_m * _SLOWNESS_S_M)[0], fixed_m)
    length_m = norm(offset_m)
    return length_m, scale(1 / length_m, offset_m)


@inline_kernel
def _delay(
    sites: Floats, first: int, second: int, station: Motion, other: Motion, satellite: Motion, troposphere: bool
) -> Result:
    """Arrival at the second station minus arrival at the first, of one wavefront."""
    down_m, sight = _light_path(station[0], satellite, -1.0)
    light_s = down_m * _SLOWNESS_S_M
    other_down_m, to_other = _light_path(mix(1.0, station[0], down_m, sight), _moved(other, -light_s), 1.0)
    value_m = other_down_m - down_m + sites[second, _RECEIVE_DELAY] - sites[first, _RECEIVE_DELAY]
    sine, other_sine = dot(sight, load(sites, first, _UP)), -dot(to_other, load(sites, second, _UP))
    wet = other_wet = 0.0
    if troposphere:
        slant_m, wet = slant_delay(sites, first, _ATMOSPHERE, sine)
        other_slant_m, other_wet = slant_delay(sites, second, _ATMOSPHERE, other_sine)
        value_m += other_slant_m - slant_m
    by_position = mix(-1.0, to_other, -1.0, sight)
    return value_m, min(sine, other_sine), -wet, other_wet, by_position, scale(-light_s, by_position)


@inline_kernel
def _two_way(
    sites: Floats,
    site: int,
    station: Motion,
    satellite: Motion,
    spin: Vec,
    troposphere: bool,
    transponder_s: float,
    rate: bool,
) -> Result:
    """Half the round trip, or its rate."""
    down_m, sight = _light_path(station[0], satellite, -1.0)
    light_s = down_m * _SLOWNESS_S_M
    arrival = _moved(satellite, -light_s - transponder_s)
    up_m, to_sender = _light_path(arrival[0], _moved(station, -light_s - transponder_s), -1.0)
    sine, direction = dot(sight, load(sites, site, _UP)), mix(0.5, sight, -0.5, to_sender)
    if rate:
        down_m_s = sub(_moved(satellite, -light_s)[1], station[1])
        up_m_s = sub(arrival[1], _moved(station, -light_s - transponder_s - up_m * _SLOWNESS_S_M)[1])
        value_m_s = (dot(sight, down_m_s) - dot(to_sender, up_m_s)) / 2
        by_position = mix(0.5 / down_m, add(down_m_s, up_m_s), -value_m_s / down_m, direction)
        value_m_s -= value_m_s * value_m_s * _SLOWNESS_S_M  # the light time itself changes
        wet = 0.0
        if troposphere:
            # The air on the path changes with the elevation: take the difference over one second.
            turn = sub(scale(1 / down_m, mix(1.0, down_m_s, -dot(sight, down_m_s), sight)), cross(spin, sight))
            rise = dot(turn, load(sites, site, _UP)) / 2
            later, earlier = (
                slant_delay(sites, site, _ATMOSPHERE, sine + rise),
                slant_delay(sites, site, _ATMOSPHERE, sine - rise),
            )
            value_m_s, wet = value_m_s + later[0] - earlier[0], later[1] - earlier[1]
        return value_m_s, sine, wet, 0.0, by_position, mix(1.0, direction, -light_s, by_position)
    equipment_m = sites[site, _RECEIVE_DELAY] + sites[site, _TRANSMIT_DELAY] + transponder_s * SPEED_OF_LIGHT_M_S
    slant_m, wet = slant_delay(sites, site, _ATMOSPHERE, sine) if troposphere else (0.0, 0.0)
    return (down_m + up_m + equipment_m) / 2 + slant_m, sine, wet, 0.0, direction, scale(-light_s, direction)


@inline_kernel
def _angle(sites: Floats, site: int, station: Motion, satellite: Motion, troposphere: bool, azimuth: bool) -> Result:
    """The direction to where the satellite was when the signal left it."""
    down_m, sight = _light_path(station[0], satellite, -1.0)
    east, north, up = load(sites, site, _EAST), load(sites, site, _NORTH), load(sites, site, _UP)
    eastward, northward, sine = dot(sight, east), dot(sight, north), dot(sight, up)
    cosine = max(math.hypot(eastward, northward), 1e-12)
    if azimuth:
        value_rad = math.atan2(eastward, northward) % (2 * math.pi)
        by_position = scale(1 / (down_m * cosine * cosine), mix(northward, east, -eastward, north))
    else:
        value_rad = math.atan2(sine, cosine)
        by_position = scale(1 / (down_m * cosine), mix(1.0, up, -sine, sight))
        if troposphere:
            bend_rad = refraction_rad(sites, site, _ATMOSPHERE, value_rad)
            slope = (refraction_rad(sites, site, _ATMOSPHERE, value_rad + 1e-6) - bend_rad) / 1e-6
            value_rad, by_position = value_rad + bend_rad, scale(1 + slope, by_position)
    return value_rad, sine, 0.0, 0.0, by_position, scale(-down_m * _SLOWNESS_S_M, by_position)
