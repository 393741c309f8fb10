"""The perturbing force f2 of the paper's equation 7, and the gradient that the partials need."""

import math

from tracker.arrays import Floats
from tracker.astro.constants import (
    ASTRONOMICAL_UNIT_M,
    EARTH_GM_M3_S2,
    MOON_GM_M3_S2,
    SOLAR_PRESSURE_N_M2,
    SUN_GM_M3_S2,
)
from tracker.astro.sky_table import MOON, SUN, earth_rotation, look_up, stencil_at
from tracker.astro.vectors import Mat, Vec, add, apply, apply_transposed, cross, dot, orbit_axes, scale, sub, unit
from tracker.compiled import kernel
from tracker.dynamics.gravity import DEGREE, geopotential, point_mass_change, third_body
from tracker.dynamics.shadow import sunlight

EMPIRICAL_NAMES = ("away_from_sun", "across_sun", "north_of_sun", "radial", "along_track")
"""The estimated accelerations. The first three follow the Sun and its light, and add to the radiation pressure."""
EMPIRICALS = len(EMPIRICAL_NAMES)

_GRADIENT_DEGREE = 3
"""Higher degrees change the transition matrix by under 1e-5 in three days."""
_GRADIENT_SHIFT_M = 10.0

Directions = tuple[Vec, Vec, Vec, Vec, Vec]


@kernel
def empirical_directions(position_m: Vec, axes: Mat, sun_m: Vec) -> Directions:
    """The acceleration that one unit of each of `EMPIRICAL_NAMES` gives. `axes` are radial, along-track, normal."""
    from_sun_m = sub(position_m, sun_m)
    square = dot(from_sun_m, from_sun_m)
    light = sunlight(position_m, sun_m) * ASTRONOMICAL_UNIT_M**2 / square
    away = scale(1 / math.sqrt(square), from_sun_m)
    across = unit(cross((0.0, 0.0, 1.0), away))
    return scale(light, away), scale(light, across), scale(light, cross(away, across)), axes[0], axes[1]


@kernel
def perturbation(
    table: Floats, time_s: float, position_m: Vec, velocity_m_s: Vec, cr_area_to_mass_m2_kg: float, empirical: Floats
) -> Vec:
    """Every acceleration but the central attraction and thrust."""
    stencil = stencil_at(table, time_s)
    sun_m, moon_m = look_up(table, stencil, SUN), look_up(table, stencil, MOON)
    to_itrf = earth_rotation(table, stencil, time_s)
    total = apply_transposed(to_itrf, geopotential(apply(to_itrf, position_m), DEGREE))
    total = add(total, add(third_body(SUN_GM_M3_S2, sun_m, position_m), third_body(MOON_GM_M3_S2, moon_m, position_m)))
    directions = empirical_directions(position_m, orbit_axes(position_m, velocity_m_s), sun_m)
    total = add(total, scale(SOLAR_PRESSURE_N_M2 * cr_area_to_mass_m2_kg, directions[0]))
    for k in range(EMPIRICALS):
        total = add(total, scale(empirical[k], directions[k]))
    return total


@kernel
def sensitivities(table: Floats, time_s: float, position_m: Vec, velocity_m_s: Vec) -> tuple[Mat, Directions, Mat]:
    """The acceleration's partials by position, by the empirical accelerations, and by thrust."""
    stencil = stencil_at(table, time_s)
    sun_m, moon_m = look_up(table, stencil, SUN), look_up(table, stencil, MOON)
    to_itrf = earth_rotation(table, stencil, time_s)
    harmonics = geopotential(apply(to_itrf, position_m), _GRADIENT_DEGREE)
    gradient = (
        _gravity_change(to_itrf, harmonics, sun_m, moon_m, position_m, (1.0, 0.0, 0.0)),
        _gravity_change(to_itrf, harmonics, sun_m, moon_m, position_m, (0.0, 1.0, 0.0)),
        _gravity_change(to_itrf, harmonics, sun_m, moon_m, position_m, (0.0, 0.0, 1.0)),
    )
    axes = orbit_axes(position_m, velocity_m_s)
    return gradient, empirical_directions(position_m, axes, sun_m), axes


@kernel
def _gravity_change(to_itrf: Mat, harmonics: Vec, sun_m: Vec, moon_m: Vec, position_m: Vec, shift: Vec) -> Vec:
    shifted = geopotential(apply(to_itrf, add(position_m, scale(_GRADIENT_SHIFT_M, shift))), _GRADIENT_DEGREE)
    earth = apply_transposed(to_itrf, scale(1 / _GRADIENT_SHIFT_M, sub(shifted, harmonics)))
    earth = add(earth, point_mass_change(EARTH_GM_M3_S2, position_m, shift))
    sun = point_mass_change(SUN_GM_M3_S2, sub(position_m, sun_m), shift)
    return add(earth, add(sun, point_mass_change(MOON_GM_M3_S2, sub(position_m, moon_m), shift)))
