"""The types of observation. Everything that differs between them is here, or in their kernels in `model`.

A new type is a record in `TYPES`, its kernel, and its name in `messages.ObservationType`.
"""

import math

from tracker.astro.constants import EARTH_RATE_RAD_S, SPEED_OF_LIGHT_M_S
from tracker.measurements.type_definition import Mistake, Role, TdmForm, TypeDefinition, Unit

_SECONDS = Unit("s", "seconds", SPEED_OF_LIGHT_M_S, "ns", 1e9)
_METRES = Unit("m", "meters", 1.0, "m", 1.0)
_METRES_PER_SECOND = Unit("m/s", "meters_per_second", 1.0, "mm/s", 1e3)
_DEGREES = Unit("deg", "degrees", math.pi / 180, "mdeg", 1e3)

_ONE_STATION = (Role("station"),)
"""Its clock cancels in a round trip, and is nothing to an angle."""

SIGN_REVERSED = "the sign looks reversed"
_FULL_TRIP = Mistake(0.5, "they look like the full round trip, but must be half of it")
_HALVED_TWICE = Mistake(2.0, "they look halved twice; for a TDM, check the round-trip settings in [files]")
_RADIANS = Mistake(180 / math.pi, "they look like radians, but must be degrees")


def _delay_hint(value_s: float, low_s: float, high_s: float) -> str | None:
    return "is it in another unit than seconds?" if math.isfinite(value_s) else None


def _range_hint(value_m: float, low_m: float, high_m: float) -> str | None:
    if low_m <= value_m / 2 <= high_m:
        return "it looks like a full round trip, but a range is half of one"
    return "it looks like kilometres" if low_m <= value_m * 1000 <= 2 * high_m else None


DELAY = TypeDefinition(
    name="delay",
    roles=(Role("first", clock_sign=-1.0), Role("second", clock_sign=1.0)),
    kernel="delay",
    unit=_SECONDS,
    value_limits=(-0.05, 0.05),
    sigma_limits=(1e-14, 1e-3),
    size_limits=(1e-15, 1e-3),
    bias_prior=lambda biases: (biases.delay_sigma_s, biases.delay_drift_s_per_sqrt_day),
    file_sigma=lambda files: files.delay_sigma_s,
    usual_sigma=3e-10,
    per_metre=1.0,
    may_be_negated=True,
    mistakes=(
        Mistake(-1.0, f"{SIGN_REVERSED}: a delay is arrival at the second station minus arrival at the first"),
        Mistake(1e-3, "they look like milliseconds, but must be seconds"),
        Mistake(2.0, "they look halved, but a delay is one-way already"),
    ),
    hint=_delay_hint,
    tdm=TdmForm("DOR", ((2, 1), (2, 3))),
)

RANGE = TypeDefinition(
    name="range",
    roles=_ONE_STATION,
    kernel="range",
    unit=_METRES,
    value_limits=(2.2e7, 6.0e7),
    sigma_limits=(1e-5, 1e6),
    size_limits=(1e-5, 1e6),
    may_have_modulus=True,
    bias_prior=lambda biases: (biases.range_sigma_m, biases.range_drift_m_per_sqrt_day),
    file_sigma=lambda files: files.range_sigma_m,
    usual_sigma=0.5,
    per_metre=1.0,
    shares_path_errors=True,
    mistakes=(_FULL_TRIP, _HALVED_TWICE),
    hint=_range_hint,
    tdm=TdmForm("RANGE", ((1, 2, 1),)),
)

RANGE_RATE = TypeDefinition(
    name="range_rate",
    roles=_ONE_STATION,
    kernel="range_rate",
    unit=_METRES_PER_SECOND,
    value_limits=(-2000.0, 2000.0),
    sigma_limits=(1e-9, 100.0),
    size_limits=(1e-9, 100.0),
    bias_prior=lambda biases: (biases.range_rate_sigma_m_s, biases.range_rate_drift_m_s_per_sqrt_day),
    file_sigma=lambda files: files.range_rate_sigma_m_s,
    usual_sigma=0.001,
    per_metre=1e-2 * EARTH_RATE_RAD_S,
    may_be_negated=True,
    mistakes=(
        Mistake(-1.0, f"{SIGN_REVERSED}: a range rate is positive when receding"),
        _FULL_TRIP,
        _HALVED_TWICE,
        Mistake(1000.0, "they look like km/s, but must be m/s"),
        Mistake(1e-3, "they look 1000 times too large; a TDM has km/s, and other files m/s"),
    ),
    tdm=TdmForm("DOPPLER_INSTANTANEOUS", ((1, 2, 1),)),
)

AZIMUTH = TypeDefinition(
    name="azimuth",
    roles=_ONE_STATION,
    kernel="azimuth",
    unit=_DEGREES,
    value_limits=(-360.0, 360.0),
    sigma_limits=(1e-9, 10.0),
    size_limits=(1e-9, 5.0),
    wraps=True,
    bias_prior=lambda biases: (biases.angle_sigma_deg, biases.angle_drift_deg_per_sqrt_day),
    file_sigma=lambda files: files.angle_sigma_deg,
    usual_sigma=0.005,
    per_metre=2e-7,
    mistakes=(
        _RADIANS,
        Mistake(-1.0, "they seem to run anticlockwise, but must run clockwise from north"),
        Mistake(1.0, "they seem to count from south, but must count from north", offset=180.0),
    ),
    tdm=TdmForm("ANGLE_1", ((2, 1),), {"ANGLE_TYPE": "AZEL"}),
)

ELEVATION = TypeDefinition(
    name="elevation",
    roles=_ONE_STATION,
    kernel="elevation",
    unit=_DEGREES,
    value_limits=(-90.0, 90.0),
    sigma_limits=(1e-9, 10.0),
    size_limits=(1e-9, 5.0),
    bias_prior=lambda biases: (biases.angle_sigma_deg, biases.angle_drift_deg_per_sqrt_day),
    file_sigma=lambda files: files.angle_sigma_deg,
    usual_sigma=0.005,
    per_metre=2e-7,
    mistakes=(_RADIANS, Mistake(-1.0, "they look like zenith angles, but must count from the horizon", offset=90.0)),
    tdm=TdmForm("ANGLE_2", ((2, 1),), {"ANGLE_TYPE": "AZEL"}),
)

TYPES: dict[str, TypeDefinition] = {each.name: each for each in (DELAY, RANGE, RANGE_RATE, AZIMUTH, ELEVATION)}

STATION_ERRORS = DELAY
"""A station's errors are those of its clock, so they are stated, checked and shown as this type's are."""
