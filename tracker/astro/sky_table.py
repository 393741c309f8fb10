"""Kernels that read the table which `Sky` makes."""

import math

from tracker.arrays import Floats
from tracker.astro.timescales import DAY_S
from tracker.astro.vectors import ZERO, Mat, Vec, add, load, mix, scale
from tracker.compiled import inline_kernel

STEP_S = 21600.0
"""With six-point interpolation this gives the Moon to a metre, and the Earth's rotation to a millimetre."""

# The table's columns, after its time. Vectors are in GCRF.
SUN = 1
MOON = 4
CELESTIAL_POLE = 7  # X, Y, and the part of the rotation angle that is not uniform in TAI
POLAR_MOTION = 10  # x, y, 0
SPIN = 13  # the Earth's angular velocity
COLUMNS = 16

_EXTRA_TURNS_PER_DAY = 0.00273781191135448

Stencil = tuple[int, tuple[float, float, float, float, float, float]]
"""The first of six rows, and their weights."""


@inline_kernel
def stencil_at(table: Floats, time_s: float) -> Stencil:
    """Lagrange weights for a time."""
    place = (time_s - table[0, 0]) / STEP_S
    if not 2 <= place < len(table) - 3:
        raise ArithmeticError("a time is outside the table of the Sun, Moon and Earth rotation")
    row = int(place) - 2
    a = place - row
    b, c, d, e, f = a - 1, a - 2, a - 3, a - 4, a - 5
    ab, cd, ef = a * b, c * d, e * f
    return row, (
        b * cd * ef * (-1 / 120),
        a * cd * ef * (1 / 24),
        ab * d * ef * (-1 / 12),
        ab * c * ef * (1 / 12),
        ab * cd * f * (-1 / 24),
        ab * cd * e * (1 / 120),
    )


@inline_kernel
def look_up(table: Floats, stencil: Stencil, column: int) -> Vec:
    """The three columns from `column` on."""
    row, weights = stencil
    total = ZERO
    for k in range(6):
        total = add(total, scale(weights[k], load(table, row + k, column)))
    return total


@inline_kernel
def earth_rotation(table: Floats, stencil: Stencil, time_s: float) -> Mat:
    """The rotation from GCRF to ITRF (IERS Conventions 2010, equations 5.3, 5.10 and 5.15)."""
    x, y, phase_rad = look_up(table, stencil, CELESTIAL_POLE)
    pole_x, pole_y, _ = look_up(table, stencil, POLAR_MOTION)
    z = math.sqrt(1 - x * x - y * y)
    a = 1 / (1 + z)
    first, second, third = (1 - a * x * x, -a * x * y, -x), (-a * x * y, 1 - a * y * y, -y), (x, y, z)
    # Whole turns come off first, to keep the digits.
    turns = (time_s - DAY_S * math.floor(time_s / DAY_S) + _EXTRA_TURNS_PER_DAY * time_s) / DAY_S
    angle_rad = 2 * math.pi * (turns - math.floor(turns)) + phase_rad
    cos, sin = math.cos(angle_rad), math.sin(angle_rad)
    first, second = mix(cos, first, sin, second), mix(-sin, first, cos, second)
    cos_x, cos_y = 1 - pole_x * pole_x / 2, 1 - pole_y * pole_y / 2
    first, third = mix(cos_x, first, pole_x, third), mix(-pole_x, first, cos_x, third)
    return first, mix(cos_y, second, -pole_y, third), mix(pole_y, second, cos_y, third)
