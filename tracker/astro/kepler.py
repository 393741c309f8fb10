"""Motion about a point mass, solved analytically."""

import math

from tracker.astro.constants import EARTH_GM_M3_S2
from tracker.astro.vectors import Vec, dot, mix, norm
from tracker.compiled import kernel


@kernel
def kepler_step(position_m: Vec, velocity_m_s: Vec, step_s: float) -> tuple[Vec, Vec]:
    """Lagrange's f and g in the change of eccentric anomaly, which is regular at zero eccentricity and inclination."""
    radius_m = norm(position_m)
    inverse_axis = 2 / radius_m - dot(velocity_m_s, velocity_m_s) / EARTH_GM_M3_S2
    if not inverse_axis > 0:
        raise ArithmeticError("the orbit is not bound to the Earth")
    motion_rad_s = math.sqrt(EARTH_GM_M3_S2 * inverse_axis) * inverse_axis
    near = radius_m * inverse_axis
    e_cos, e_sin = 1 - near, dot(position_m, velocity_m_s) * inverse_axis * inverse_axis / motion_rad_s
    mean_rad = motion_rad_s * step_s
    change_rad, sin, versine, slope = mean_rad, 0.0, 0.0, 1.0
    for _ in range(50):
        half_sin, half_cos = math.sin(change_rad / 2), math.cos(change_rad / 2)
        sin, versine = 2 * half_sin * half_cos, 2 * half_sin * half_sin
        slope = near + e_cos * versine + e_sin * sin
        newton_rad = (mean_rad - change_rad + e_cos * sin - e_sin * versine) / slope
        if abs(newton_rad) < 1e-9:
            # So small a last correction needs no new sine.
            sin, versine = sin + (1 - versine) * newton_rad, versine + sin * newton_rad
            break
        change_rad += max(-1.0, min(1.0, newton_rad))
    slope = near + e_cos * versine + e_sin * sin
    f, g = 1 - versine / near, (near * sin + e_sin * versine) / motion_rad_s
    f_rate, g_rate = -motion_rad_s * sin / (slope * near), 1 - versine / slope
    return mix(f, position_m, g, velocity_m_s), mix(f_rate, position_m, g_rate, velocity_m_s)
