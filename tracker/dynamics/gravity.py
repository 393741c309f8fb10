"""The pull of the Earth, the Sun and the Moon."""

import math
from pathlib import Path

import numpy as np

from tracker.arrays import Floats
from tracker.astro.constants import EARTH_GM_M3_S2, EARTH_RADIUS_M
from tracker.astro.vectors import Vec, add, dot, mix, scale, sub
from tracker.compiled import kernel

DEGREE = 15


def _load_harmonics() -> Floats:
    """Unnormalised C and S, indexed by order and then degree."""
    harmonics = np.zeros((2, DEGREE + 1, DEGREE + 1))
    for degree, order, *pair in np.loadtxt(Path(__file__).parent.parent / "data" / "egm96.txt"):
        n, m = int(degree), int(order)
        factor = math.sqrt((2 if m else 1) * (2 * n + 1) * math.factorial(n - m) / math.factorial(n + m))
        harmonics[:, m, n] = factor * np.array(pair)
    return harmonics


_C, _S = _load_harmonics()
_RECIPROCAL = 1 / np.maximum(np.arange(DEGREE + 2.0), 1)


@kernel
def point_mass(gm_m3_s2: float, offset_m: Vec) -> Vec:
    """The acceleration at an offset from a body."""
    square = dot(offset_m, offset_m)
    return scale(-gm_m3_s2 / (square * math.sqrt(square)), offset_m)


@kernel
def third_body(gm_m3_s2: float, body_m: Vec, position_m: Vec) -> Vec:
    """A body's pull on the satellite, less its pull on the Earth."""
    return add(point_mass(gm_m3_s2, sub(position_m, body_m)), point_mass(gm_m3_s2, body_m))


@kernel
def geopotential(position_itrf_m: Vec, degree: int) -> Vec:
    """The Earth-fixed acceleration from degree 2 upwards (Montenbruck and Gill, equations 3.29 to 3.33).

    Each solid harmonic V + iW is used as soon as the recursion gives it, by the three coefficients that need it.
    """
    factor = EARTH_RADIUS_M / dot(position_itrf_m, position_itrf_m)
    x, y, z = scale(factor, position_itrf_m)
    ratio_squared = EARTH_RADIUS_M * factor
    ax = ay = az = 0.0
    sectoral_v, sectoral_w = math.sqrt(ratio_squared), 0.0
    for m in range(degree + 2):
        v, w, lower_v, lower_w = sectoral_v, sectoral_w, 0.0, 0.0
        for n in range(m, degree + 2):
            if n > m:
                up, back = (2 * n - 1) * z * _RECIPROCAL[n - m], (n + m - 1) * ratio_squared * _RECIPROCAL[n - m]
                v, w, lower_v, lower_w = up * v - back * lower_v, up * w - back * lower_w, v, w
            if n < 3:
                continue
            if m >= 1:
                c, s, half = _C[m - 1, n - 1], _S[m - 1, n - 1], 1.0 if m == 1 else 0.5
                ax -= half * (c * v + s * w)
                ay -= half * (c * w - s * v)
            if m < n:
                az -= (n - m) * (_C[m, n - 1] * v + _S[m, n - 1] * w)
            if m < n - 1:
                c, s, half = _C[m + 1, n - 1], _S[m + 1, n - 1], 0.5 * (n - m) * (n - m - 1)
                ax += half * (c * v + s * w)
                ay -= half * (c * w - s * v)
        sectoral_v, sectoral_w = (
            (2 * m + 1) * (x * sectoral_v - y * sectoral_w),
            (2 * m + 1) * (x * sectoral_w + y * sectoral_v),
        )
    return scale(EARTH_GM_M3_S2 / EARTH_RADIUS_M**2, (ax, ay, az))


@kernel
def point_mass_change(gm_m3_s2: float, offset_m: Vec, shift: Vec) -> Vec:
    """The gradient of `point_mass`, applied to a shift of the position."""
    square = dot(offset_m, offset_m)
    strength = gm_m3_s2 / (square * math.sqrt(square))
    return mix(3 * strength * dot(offset_m, shift) / square, offset_m, -strength, shift)
