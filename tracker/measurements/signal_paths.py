"""Where the stations and the satellite are while a signal passes between them.

The work is done in the inertial frame that coincides with ITRF at the time tag, which is the reception at the first
station, or the transmission for an uplink delay. Over a few light times, motion in that frame is a short Taylor series.
"""

from typing import NamedTuple

from tracker.arrays import Floats
from tracker.astro.constants import SPEED_OF_LIGHT_M_S
from tracker.astro.vectors import Mat, Vec, add, cross, dot, load, mix, norm, scale, sub
from tracker.compiled import inline_kernel, kernel
from tracker.measurements.tides import solid_tide_m
from tracker.measurements.troposphere import ATMOSPHERE_COLUMNS

# A row of `sites`, Earth-fixed.
PLACE, EAST, NORTH, UP, RECEIVE_DELAY, TRANSMIT_DELAY = 0, 3, 6, 9, 12, 13
ABERRATION = 14  # 1 if the annual aberration is still in the angles against the stars, else 0
ATMOSPHERE = 15
SITE_COLUMNS = ATMOSPHERE + ATMOSPHERE_COLUMNS

SLOWNESS_S_M = 1 / SPEED_OF_LIGHT_M_S

Motion = Mat
"""Position, velocity and acceleration at the time tag."""

Result = tuple[float, float, tuple[float, ...], Vec, Vec]
"""The value, the sine, a wet delay's partial for each station, and the partials by position and velocity in ITRF."""


class Scene(NamedTuple):
    """What the observations of one time tag have in common."""

    satellite: Motion
    to_itrf: Mat
    spin: Vec
    sun_m: Vec
    moon_m: Vec
    """It and the Sun are zero without `tides`."""
    troposphere: bool
    tides: bool
    transponder_s: float


@inline_kernel
def station_motion(sites: Floats, site: int, scene: Scene) -> Motion:
    place_m = load(sites, site, PLACE)
    if scene.tides:
        place_m = add(place_m, solid_tide_m(load(sites, site, UP), scene.sun_m, scene.moon_m))
    velocity_m_s = cross(scene.spin, place_m)
    return place_m, velocity_m_s, cross(scene.spin, velocity_m_s)


@kernel
def moved(motion: Motion, by_s: float) -> Motion:
    position, velocity, acceleration = motion
    return (
        add(position, mix(by_s, velocity, by_s * by_s / 2, acceleration)),
        mix(1.0, velocity, by_s, acceleration),
        acceleration,
    )


@inline_kernel
def light_path(fixed_m: Vec, mover: Motion, sense: float) -> tuple[float, Vec]:
    """The length of a signal's path between a point now and a mover later (+1) or earlier (-1), and its direction."""
    offset_m = sub(mover[0], fixed_m)
    # The first estimate allows for the mover's speed along the path, so one more pass leaves under a micrometre.
    length_m = norm(offset_m) + sense * SLOWNESS_S_M * dot(offset_m, mover[1])
    offset_m = sub(moved(mover, sense * length_m * SLOWNESS_S_M)[0], fixed_m)
    length_m = norm(offset_m)
    return length_m, scale(1 / length_m, offset_m)
