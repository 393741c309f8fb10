"""The geopotential from SciPy's Legendre functions, and refraction by tracing a ray."""

import math

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import brentq
from scipy.special import factorial, lpmv

from tests.physics.common import distance, within
from tests.shared import ROOT
from tracker.dynamics.gravity import geopotential
from tracker.measurements.troposphere import refraction_rad, standard_atmosphere

GM_M3_S2, RADIUS_M = 3.986004415e14, 6_378_136.3


def potential(position_m, degree):
    rows = np.loadtxt(ROOT / "tracker/data/egm96.txt")
    n, m, c, s = rows[rows[:, 0] <= degree].T
    radius_m, longitude_rad = np.linalg.norm(position_m), math.atan2(position_m[1], position_m[0])
    norms = np.sqrt(np.where(m, 2, 1) * (2 * n + 1) * factorial(n - m) / factorial(n + m))
    legendre = (-1) ** m * norms * lpmv(m, n, position_m[2] / radius_m)  # geodesy has no Condon-Shortley sign
    waves = c * np.cos(m * longitude_rad) + s * np.sin(m * longitude_rad)
    return GM_M3_S2 / radius_m * np.sum((RADIUS_M / radius_m) ** n * legendre * waves)


@pytest.mark.parametrize("degree", [2, 3, 15])
@pytest.mark.parametrize("position_m", [(4e7, -1.3e7, 0.0), (-3e6, -4e6, 4.5e6)])
def test_the_geopotential_is_the_gradient_of_the_series(position_m, degree):
    gradient = [(potential(position_m + d, degree) - potential(position_m - d, degree)) / 100 for d in 50 * np.eye(3)]
    error = distance(geopotential(position_m, degree), gradient) / np.linalg.norm(gradient)
    within("geopotential (relative)", error, 1e-8)


def bending_rad(apparent_rad):
    """Snell's law through the reference atmosphere of ITU-R P.453: 315 N-units, with a scale height of 7.35 km."""
    invariant_m = (1 + 315e-6) * RADIUS_M * math.cos(apparent_rad)

    def per_metre(height_m):
        excess = 315e-6 * math.exp(-height_m / 7350)
        cosine = invariant_m / ((1 + excess) * (RADIUS_M + height_m))
        return excess / 7350 / (1 + excess) * cosine / math.sqrt(1 - cosine * cosine)

    return quad(per_metre, 0, 150e3)[0]


@pytest.mark.parametrize("elevation_deg", [3, 5, 10, 20, 45, 80])
def test_refraction_against_a_ray_trace(elevation_deg):
    true_rad = math.radians(elevation_deg)
    traced_rad = brentq(lambda bend_rad: bending_rad(true_rad + bend_rad) - bend_rad, 0, 0.02)
    ours_rad = refraction_rad(standard_atmosphere(0.8, 0.0)[None], 0, 0, true_rad)
    within(
        f"refraction of {math.degrees(traced_rad):.3f} deg at {elevation_deg} (relative)",
        ours_rad / traced_rad - 1,
        0.02,
    )
