"""The neutral atmosphere's delay and bending, for a standard atmosphere.

The weather's share is left to the estimators, which follow a wet zenith delay at each station.
"""

import math

import numpy as np

from tracker.arrays import Floats
from tracker.astro.vectors import Vec, load
from tracker.compiled import inline_kernel, kernel

# Niell (1996), annual means: a, b and c of the mapping functions, at each of these latitudes.
_LATITUDES_DEG = (15, 30, 45, 60, 75)
_DRY = (
    (1.2769934e-3, 1.2683230e-3, 1.2465397e-3, 1.2196049e-3, 1.2045996e-3),
    (2.9153695e-3, 2.9152299e-3, 2.9288445e-3, 2.9022565e-3, 2.9024912e-3),
    (62.610505e-3, 62.837393e-3, 63.721774e-3, 63.824265e-3, 64.258455e-3),
)
_WET = (
    (5.8021897e-4, 5.6794847e-4, 5.8118019e-4, 5.9727542e-4, 6.1641693e-4),
    (1.4275268e-3, 1.5138625e-3, 1.4572752e-3, 1.5007428e-3, 1.7599082e-3),
    (4.3472961e-2, 4.6729510e-2, 4.3908931e-2, 4.4626982e-2, 5.4736038e-2),
)
_PER_KM_OF_HEIGHT = (2.53e-5, 5.49e-3, 1.14e-3)
_LOWEST_SINE = math.sin(math.radians(1))
_RELATIVE_HUMIDITY = 0.5

ATMOSPHERE_COLUMNS = 10


def standard_atmosphere(latitude_rad: float, height_m: float) -> Floats:
    """Dry and wet zenith delays (m), height (km), the dry and the wet a, b, c, and the refractivity n - 1."""
    kelvin = 288.15 - 0.0065 * height_m
    pressure_hpa = 1013.25 * (kelvin / 288.15) ** 5.2559
    vapour_hpa = _RELATIVE_HUMIDITY * 6.112 * math.exp(17.62 * (kelvin - 273.15) / (kelvin - 30.03))  # Magnus
    # Saastamoinen; the dry part is equation 9.11 of the IERS Conventions 2010.
    dry_m = 0.0022768 * pressure_hpa / (1 - 0.00266 * math.cos(2 * latitude_rad) - 2.8e-7 * height_m)
    wet_m = 0.002277 * (1255 / kelvin + 0.05) * vapour_hpa
    refractivity = 77.6e-6 / kelvin * (pressure_hpa + 4810 * vapour_hpa / kelvin)  # at radio wavelengths
    mapping = [np.interp(abs(math.degrees(latitude_rad)), _LATITUDES_DEG, values) for values in (*_DRY, *_WET)]
    return np.array([dry_m, wet_m, height_m / 1000, *mapping, refractivity])


@inline_kernel
def slant_delay(sites: Floats, site: int, column: int, sin_elevation: float) -> tuple[float, float]:
    """The delay (m) and the wet mapping function. The site's `standard_atmosphere` starts at `column`."""
    dry_m, wet_m, height_km = load(sites, site, column)
    sine = max(sin_elevation, _LOWEST_SINE)
    dry = _mapping(sine, load(sites, site, column + 3)) + (1 / sine - _mapping(sine, _PER_KM_OF_HEIGHT)) * height_km
    wet = _mapping(sine, load(sites, site, column + 6))
    return dry_m * dry + wet_m * wet, wet


@inline_kernel
def refraction_rad(sites: Floats, site: int, column: int, elevation_rad: float) -> float:
    """How much higher the satellite appears: Saemundsson's form, scaled to the site's radio refractivity.

    His constants are for light. These match rays through the atmosphere of ITU-R P.453 to 0.5% from 1 degree up.
    """
    degrees = max(math.degrees(elevation_rad), 0.0)
    bent_rad = math.radians(min(degrees + 5.7 / (degrees + 3.0), 90.0))
    return float(sites[site, column + 9]) / math.tan(bent_rad)


@kernel
def _mapping(sine: float, coefficients: Vec) -> float:
    """Marini's continued fraction, normalised to 1 at the zenith, and written with a single division."""
    a, b, c = coefficients
    inner, at_zenith = sine * (sine + c) + b, 1 + c + b
    return (at_zenith + a * (1 + c)) * inner / (at_zenith * (sine * inner + a * (sine + c)))
