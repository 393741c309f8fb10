"""The types of observation. Everything that differs between them is here, or in the kernels that `model` calls.

A new type is a record in `TYPES`, its kernel, and its name in `messages.ObservationType`.
"""

import math
from dataclasses import replace

from tracker.astro.constants import EARTH_RATE_RAD_S, SPEED_OF_LIGHT_M_S
from tracker.measurements.type_definition import Mistake, Role, TdmForm, TypeDefinition, Unit

_SECONDS = Unit("s", "seconds", SPEED_OF_LIGHT_M_S, "ns", 1e9)
_SECONDS_PER_SECOND = Unit("s/s", "seconds_per_second", SPEED_OF_LIGHT_M_S, "ps/s", 1e12)
_METRES = Unit("m", "meters", 1.0, "m", 1.0)
_METRES_PER_SECOND = Unit("m/s", "meters_per_second", 1.0, "mm/s", 1e3)
_DEGREES = Unit("deg", "degrees", math.pi / 180, "mdeg", 1e3)

_ONE_STATION = (Role("station"),)
"""Its clock cancels in a round trip, and is nothing to an angle."""

SIGN_REVERSED = "the sign looks reversed"
_FULL_TRIP = Mistake(0.5, "they look like the full round trip, but must be half of it")
_HALVED_TWICE = Mistake(2.0, "they look halved twice; for a TDM, check the round-trip settings in [files]")
_RADIANS = Mistake(180 / math.pi, "they look like radians, but must be degrees")
_ON_THE_STARS = {"ANGLE_TYPE": "RADEC"}, {"REFERENCE_FRAME": "ICRF"}


def _delay_hint(value_s: float, low_s: float, high_s: float) -> str | None:
    return "is it in another unit than seconds?" if math.isfinite(value_s) else None


def _delay_rate_hint(value: float, low: float, high: float) -> str | None:
    return "is it in hertz or m/s? It is minus the FDOA over the carrier frequency" if math.isfinite(value) else None


def _turnaround_hint(value_m: float, low_m: float, high_m: float) -> str | None:
    if low_m <= value_m * 2 <= high_m:
        return "it looks like the mean of the four legs, but must be half of their sum"
    return _range_hint(value_m, low_m, high_m)


def _range_hint(value_m: float, low_m: float, high_m: float) -> str | None:
    if low_m <= value_m / 2 <= high_m:
        return "it looks like a full round trip, but a range is half of one"
    return "it looks like kilometres" if low_m <= value_m * 1000 <= 2 * high_m else None


DELAY = TypeDefinition(
    name="delay",
    roles=(Role("first", clock_sign=-1.0, downlink=-1.0), Role("second", clock_sign=1.0, downlink=1.0)),
    kernel="delay",
    unit=_SECONDS,
    value_limits=(-0.05, 0.05),
    sigma_limits=(1e-14, 1e-3),
    size_limits=(1e-15, 1e-3),
    is_difference=True,
    may_have_modulus=True,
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
    roles=(Role("station", uplink=0.5, downlink=0.5),),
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

DELAY_RATE = TypeDefinition(
    name="delay_rate",
    roles=(Role("first"), Role("second")),
    kernel="delay_rate",
    unit=_SECONDS_PER_SECOND,
    value_limits=(-1e-5, 1e-5),
    sigma_limits=(1e-17, 1e-6),
    size_limits=(1e-18, 1e-6),
    is_difference=True,
    bias_prior=lambda biases: (biases.delay_rate_sigma_s_s, biases.delay_rate_drift_s_s_per_sqrt_day),
    file_sigma=lambda files: files.delay_rate_sigma_s_s,
    usual_sigma=1e-12,
    per_metre=RANGE_RATE.per_metre,
    may_be_negated=True,
    mistakes=(
        Mistake(-1.0, f"{SIGN_REVERSED}: a delay rate is minus the FDOA over the carrier frequency"),
        Mistake(2.0, "they look halved, but a delay rate is one-way already"),
    ),
    hint=_delay_rate_hint,
    tdm=TdmForm("DOPPLER_INSTANTANEOUS", ((2, 1), (2, 3))),
)

UPLINK_DELAY = replace(
    DELAY,
    name="uplink_delay",
    # A station whose clock is ahead sends early, so the signs are the opposite of a delay's.
    roles=(Role("first", clock_sign=1.0, uplink=-1.0), Role("second", clock_sign=-1.0, uplink=1.0)),
    kernel="uplink_delay",
    mistakes=(
        Mistake(-1.0, f"{SIGN_REVERSED}: an uplink delay is the second station's arrival minus the first's"),
        *DELAY.mistakes[1:],
    ),
    tdm=TdmForm("RANGE", ((1, 2), (3, 2)), written_with={"TIMETAG_REF": "TRANSMIT", "RANGE_UNITS": "s"}),
)

THREE_WAY_RANGE = replace(
    RANGE,
    name="three_way_range",
    # The path is timed from one clock to the other, and then halved.
    roles=(Role("receiver", clock_sign=0.5, downlink=0.5), Role("transmitter", clock_sign=-0.5, uplink=0.5)),
    kernel="three_way_range",
    tdm=TdmForm("RANGE", ((3, 2, 1),)),
)

THREE_WAY_RANGE_RATE = replace(
    RANGE_RATE,
    name="three_way_range_rate",
    roles=(Role("receiver"), Role("transmitter")),
    kernel="three_way_range_rate",
    tdm=TdmForm("DOPPLER_INSTANTANEOUS", ((3, 2, 1),)),
)

TURNAROUND_RANGE = replace(
    RANGE,
    name="turnaround_range",
    # The master's clock cancels, and the remote only repeats the signal.
    roles=(Role("master", uplink=0.5, downlink=0.5), Role("remote", uplink=0.5, downlink=0.5)),
    kernel="turnaround_range",
    value_limits=(4.4e7, 1.2e8),
    hint=_turnaround_hint,
    tdm=TdmForm("RANGE", ((1, 2, 3, 2, 1),)),
)

RIGHT_ASCENSION = replace(
    AZIMUTH,
    name="right_ascension",
    kernel="right_ascension",
    is_optical=True,
    file_sigma=lambda files: files.star_angle_sigma_deg,
    usual_sigma=2e-4,
    per_metre=4e-8,
    mistakes=(_RADIANS, Mistake(15.0, "they look like hours, but must be degrees")),
    tdm=TdmForm("ANGLE_1", ((2, 1),), *_ON_THE_STARS),
)

DECLINATION = replace(
    ELEVATION,
    name="declination",
    kernel="declination",
    is_optical=True,
    file_sigma=RIGHT_ASCENSION.file_sigma,
    usual_sigma=RIGHT_ASCENSION.usual_sigma,
    per_metre=RIGHT_ASCENSION.per_metre,
    mistakes=(_RADIANS, Mistake(-1.0, "they seem to have lost their sign, which is negative south of the equator")),
    tdm=TdmForm("ANGLE_2", ((2, 1),), *_ON_THE_STARS),
)

TYPES: dict[str, TypeDefinition] = {
    each.name: each
    for each in (
        *(DELAY, RANGE, RANGE_RATE, AZIMUTH, ELEVATION, DELAY_RATE, UPLINK_DELAY),
        *(THREE_WAY_RANGE, THREE_WAY_RANGE_RATE, TURNAROUND_RANGE, RIGHT_ASCENSION, DECLINATION),
    )
}

CLOCK_DIFFERENCE = replace(
    DELAY,
    name="clock_difference",
    roles=(Role("first", clock_sign=-1.0), Role("second", clock_sign=1.0)),
    kernel="",
    may_have_modulus=False,
    per_metre=0.0,
    may_be_negated=False,
    file_sigma=lambda files: files.clock_sigma_s,
    mistakes=(),
    tdm=TdmForm("CLOCK_BIAS", ()),
)

CLOCK_OFFSET = replace(
    CLOCK_DIFFERENCE, name="clock_offset", roles=(Role("station", clock_sign=1.0),), is_difference=False
)

CLOCK_TYPES: dict[str, TypeDefinition] = {each.name: each for each in (CLOCK_DIFFERENCE, CLOCK_OFFSET)}
"""Direct measurements of the stations' clocks. They belong to `messages.NETWORK`, and have no kernel."""
ALL_TYPES = TYPES | CLOCK_TYPES

STATION_ERRORS = DELAY
"""A station's errors are those of its clock, so they are stated, checked and shown as this type's are."""
