"""What each type of observation should read, and its partials, in the frame that `signal_paths` describes."""

import numpy as np

from tracker.arrays import Floats, Ints
from tracker.astro.constants import EARTH_GM_M3_S2
from tracker.astro.sky_table import MOON, SPIN, SUN, earth_rotation, look_up, stencil_at
from tracker.astro.vectors import ZERO, Vec, apply, apply_transposed, cross, dot, load, store, sub
from tracker.compiled import inline_kernel, kernel, long_kernel
from tracker.dynamics.gravity import point_mass
from tracker.measurements.angles import earth_velocity_gcrf_m_s, horizon_angle, star_angle
from tracker.measurements.delays import delay, delay_rate, uplink_delay
from tracker.measurements.ranges import three_way, three_way_rate, turnaround, two_way
from tracker.measurements.signal_paths import Motion, Result, Scene, station_motion

KERNELS = (
    *("delay", "range", "range_rate", "azimuth", "elevation", "right_ascension", "declination"),
    *("delay_rate", "uplink_delay", "three_way_range", "three_way_range_rate", "turnaround_range"),
)
"""What a type's definition may name. Each is a branch of `predict` or `_by_legs`, by its number below."""
_DELAY, _RANGE, _RANGE_RATE, _AZIMUTH, _ELEVATION, _RIGHT_ASCENSION, _DECLINATION = range(7)
_DELAY_RATE, _UPLINK_DELAY, _THREE_WAY, _THREE_WAY_RATE, _TURNAROUND = range(7, len(KERNELS))

# A row of `links`: its place in `KERNELS`, whether it wraps, and as many sites as the widest link has.
KERNEL, WRAPS, SITES = range(3)
NO_SITE = -1
NO_KERNEL = -1
"""For a link that measures the stations' errors alone, and nothing of this satellite."""

# A row of the result. It too is as wide as the links need, so the last part counts from the end.
VALUE = 0  # in metres (a delay too), m/s (a delay's rate too) or radians
SIN_ELEVATION = 1  # at the station that sees the satellite lowest
BY_TAG = 2  # the partial by the lateness of the time tag, which is minus the value's rate
BY_WET = 3  # the partials by the wet zenith delay at each of the link's stations
BY_STATE = -6  # the partials by the GCRF state at the time tag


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
        kind, first = links[link, KERNEL], links[link, SITES]
        if kind == NO_KERNEL:
            results[k, SIN_ELEVATION] = 1.0
            continue
        station, satellite, spin = station_motion(sites, first, scene), scene.satellite, scene.spin
        # As the turning Earth sees them, the position and the inertial velocity change at these rates.
        moving, turning = sub(satellite[1], cross(spin, satellite[0])), sub(satellite[2], cross(spin, satellite[1]))
        # Each branch stores its own result, because those for different numbers of stations differ in type.
        if kind == _DELAY:
            partials = _stored(results, k, delay(sites, first, links[link, SITES + 1], station, scene))
        elif kind in (_RANGE, _RANGE_RATE):
            partials = _stored(results, k, two_way(sites, first, station, scene, kind == _RANGE_RATE))
        elif kind in (_AZIMUTH, _ELEVATION):
            partials = _stored(results, k, horizon_angle(sites, first, station, scene, kind == _AZIMUTH))
        elif kind in (_RIGHT_ASCENSION, _DECLINATION):
            earth = earth_velocity_gcrf_m_s(table, times_s[k])
            partials = _stored(results, k, star_angle(sites, first, station, scene, earth, kind == _RIGHT_ASCENSION))
            moving, turning = sub(satellite[1], station[1]), satellite[2]  # the stars do not turn with the Earth
        else:
            partials = _stored(results, k, _by_legs(kind, sites, first, links[link, SITES + 1], station, scene))
        by_position, by_velocity = partials
        results[k, BY_TAG] = -dot(by_position, moving) - dot(by_velocity, turning)
        store(results, k, by_state, apply_transposed(scene.to_itrf, by_position))
        store(results, k, by_state + 3, apply_transposed(scene.to_itrf, by_velocity))
    return results


@kernel
def _by_legs(kind: int, sites: Floats, first: int, second: int, station: Motion, scene: Scene) -> Result:
    other = station_motion(sites, second, scene)
    if kind == _DELAY_RATE:
        return delay_rate(sites, first, second, station, other, scene)
    if kind == _UPLINK_DELAY:
        return uplink_delay(sites, first, second, station, other, scene)
    if kind == _THREE_WAY:
        return three_way(sites, first, second, station, other, scene)
    if kind == _THREE_WAY_RATE:
        return three_way_rate(sites, first, second, station, other, scene)
    if kind == _TURNAROUND:
        return turnaround(sites, first, second, station, other, scene)
    raise NotImplementedError("one of KERNELS has no branch")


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
