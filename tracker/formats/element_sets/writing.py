"""An ephemeris as a TLE or an OMM, with an account of how well that follows it."""

import math
from datetime import date
from typing import Literal, NamedTuple

import numpy as np
from sgp4.alpha5 import to_alpha5
from sgp4.io import fix_checksum

from tracker.arrays import Floats
from tracker.astro.constants import EARTH_RADIUS_M
from tracker.astro.mean_element_fit import fit_mean_elements
from tracker.astro.mean_elements import Identity, MeanElements, revolutions_a_day
from tracker.astro.sky import Sky
from tracker.astro.timescales import DAY_NS, HOUR_S, LeapSeconds, seconds
from tracker.config.network import Satellite
from tracker.errors import InputError
from tracker.formats.ccsds.opm_writer import product_comments
from tracker.formats.ccsds.syntax import comment_lines, header_lines
from tracker.formats.element_sets.omm_reader import ANGLES
from tracker.formats.element_sets.reader import read_element_set
from tracker.formats.text import ascii_text
from tracker.messages import Ephemeris, Maneuver, PendingBurn

UNOFFICIAL_NUMBER = 99999
"""In the range that the catalogue keeps for analysts' own objects."""
_LAST_ALPHA_5 = 339_999
_NAME_LENGTH = 24
_EPOCH_STEP_NS = DAY_NS // 10**8
_LONGEST_STEP_S = 2 * HOUR_S


class FitError(NamedTuple):
    """The distance from the ephemeris, at each of its times."""

    rms_m: float
    greatest_m: float
    rms_deg: float
    greatest_deg: float
    """The angles are bounds, which hold for any station."""


class Written(NamedTuple):
    text: str
    notes: list[str]
    """What the user should know. A TLE has no room for them."""
    error: FitError


def element_set_text(
    form: Literal["tle", "omm"], ephemeris: Ephemeris, satellite: Satellite, originator: str | None, sky: Sky
) -> Written:
    """A name line and two lines, or an OMM in KVN. Both hold the same elements. Raises InputError."""
    leap_seconds = sky.leap_seconds
    times_ns = [leap_seconds.parse(time) for time in ephemeris.times]
    times_s = np.array([seconds(time_ns) for time_ns in times_ns])
    if np.any(np.diff(times_s) > _LONGEST_STEP_S):
        raise InputError("to fit a TLE or an OMM, the ephemeris's step must be at most 2 h")
    states_gcrf = np.hstack([ephemeris.positions_m, ephemeris.velocities_m_s])
    elements = fit_mean_elements(leap_seconds, _epoch_ns(times_ns[0], leap_seconds), times_s, states_gcrf)
    number, cautions = _catalogue_number(satellite, form)
    identity = Identity(ascii_text(satellite.object_name or ephemeris.satellite), satellite.object_id, number)

    def text(comments: list[str]) -> str:
        if form == "tle":
            return _tle_text(identity, elements, leap_seconds)
        return _omm_text(identity, elements, leap_seconds, originator, comments)

    # The error is that of what the recipient will read.
    read = read_element_set(text([]), identity, leap_seconds).elements
    if read.epoch_ns != elements.epoch_ns:
        raise InputError("a TLE's years end with 2056; ask for an OMM")
    error = _error(read.states_gcrf(leap_seconds, times_s), states_gcrf)
    notes = [_error_note(error, ephemeris), *_burn_notes(ephemeris, times_ns, leap_seconds), *cautions]
    return Written(text([*product_comments(ephemeris), *notes]), notes, error)


def _epoch_ns(start_ns: int, leap_seconds: LeapSeconds) -> int:
    """The latest that a TLE can state, up to the start."""
    day, of_day_ns = leap_seconds.split(start_ns)
    return leap_seconds.midnight_ns(day) + min(of_day_ns, DAY_NS - 1) // _EPOCH_STEP_NS * _EPOCH_STEP_NS


def _catalogue_number(satellite: Satellite, form: str) -> tuple[int, list[str]]:
    number, unofficial = satellite.catalogue_number, f"The catalogue number {UNOFFICIAL_NUMBER} is not an official one"
    if number is None:
        return UNOFFICIAL_NUMBER, [f"{unofficial}: the satellite's catalogue_number is not set"]
    if form == "tle" and number > _LAST_ALPHA_5:
        return UNOFFICIAL_NUMBER, [f"{unofficial}: {number} does not fit in a TLE, though it does in an OMM"]
    return number, []


def _error(fitted_gcrf: Floats, states_gcrf: Floats) -> FitError:
    distances_m = np.linalg.norm(fitted_gcrf[:, :3] - states_gcrf[:, :3], axis=1)
    heights_m = np.linalg.norm(states_gcrf[:, :3], axis=1) - EARTH_RADIUS_M
    angles_deg = np.degrees(np.arcsin(np.minimum(distances_m / heights_m, 1)))
    rms_m, rms_deg = (math.sqrt(np.mean(each**2)) for each in (distances_m, angles_deg))
    return FitError(rms_m, float(distances_m.max()), rms_deg, float(angles_deg.max()))


def _error_note(error: FitError, ephemeris: Ephemeris) -> str:
    return (
        f"Fit error from {ephemeris.times[0]} to {ephemeris.times[-1]}: rms {error.rms_m:.0f} m, greatest "
        f"{error.greatest_m:.0f} m; seen from the ground, at most rms {error.rms_deg:.5f} deg, greatest "
        f"{error.greatest_deg:.5f} deg. It grows outside that span"
    )


def _burn_notes(ephemeris: Ephemeris, times_ns: list[int], leap_seconds: LeapSeconds) -> list[str]:
    count = 0
    flown = [each for each in ephemeris.record.maneuvers if each.status == "ended"] if ephemeris.record else []
    burns: list[Maneuver | PendingBurn] = [*flown, *ephemeris.burns]
    for burn in burns:
        start_ns = leap_seconds.parse(burn.start)
        count += start_ns < times_ns[-1] and seconds(times_ns[0] - start_ns) <= burn.duration_s
    return [f"The span has {count} burn(s), which SGP4 cannot follow; a span between burns fits better"] * bool(count)


def _angles_deg(elements: MeanElements) -> list[float]:
    """In the order of both forms."""
    e = elements
    angles_rad = e.inclination_rad, e.ascending_node_rad, e.argument_of_perigee_rad, e.mean_anomaly_rad
    return [math.degrees(angle_rad) for angle_rad in angles_rad]


def _tle_text(identity: Identity, elements: MeanElements, leap_seconds: LeapSeconds) -> str:
    number = to_alpha5(identity.catalogue_number)
    designator = (identity.object_id or "")[2:].replace("-", "")
    day = date.fromisoformat(leap_seconds.format(elements.epoch_ns)[:10])
    epoch = f"{day:%y%j}.{leap_seconds.split(elements.epoch_ns)[1] // _EPOCH_STEP_NS:08d}"
    inclination, node, perigee, anomaly = (f"{angle_deg:8.4f}" for angle_deg in _angles_deg(elements))
    eccentricity, motion = f"{elements.eccentricity:.7f}"[2:], revolutions_a_day(elements.mean_motion_rad_s)
    lines = [
        str(identity.name)[:_NAME_LENGTH].rstrip(),
        fix_checksum(f"1 {number}U {designator:8} {epoch}  .00000000  00000-0  00000-0 0  999"),
        fix_checksum(f"2 {number} {inclination} {node} {eccentricity} {perigee} {anomaly} {motion:11.8f}    0"),
    ]
    return "\n".join(lines) + "\n"


def _omm_text(
    identity: Identity, elements: MeanElements, leap_seconds: LeapSeconds, originator: str | None, comments: list[str]
) -> str:
    whole, _, fraction = leap_seconds.format(elements.epoch_ns).removesuffix("Z").partition(".")
    # The numbers have no units, as in the catalogues' OMMs, so that the simplest readers take them.
    lines = [
        *header_lines("OMM", [], originator, version="3.0"),
        "",
        f"OBJECT_NAME = {identity.name}",
        f"OBJECT_ID = {identity.object_id or 'UNKNOWN'}",
        "CENTER_NAME = EARTH",
        "REF_FRAME = TEME",
        "TIME_SYSTEM = UTC",
        "MEAN_ELEMENT_THEORY = SGP4",
        "",
        *comment_lines(comments),
        f"EPOCH = {whole}.{fraction:0<6}",
        f"MEAN_MOTION = {revolutions_a_day(elements.mean_motion_rad_s):.8f}",
        f"ECCENTRICITY = {elements.eccentricity:.7f}",
        *(f"{key} = {angle_deg:.4f}" for key, angle_deg in zip(ANGLES, _angles_deg(elements), strict=True)),
        "",
        "EPHEMERIS_TYPE = 0",
        "CLASSIFICATION_TYPE = U",
        f"NORAD_CAT_ID = {identity.catalogue_number}",
        "ELEMENT_SET_NO = 999",
        "REV_AT_EPOCH = 0",
        "BSTAR = 0.0",
        "MEAN_MOTION_DOT = 0.0",
        "MEAN_MOTION_DDOT = 0.0",
    ]
    return "\n".join(lines) + "\n"
