"""A first guess from a CCSDS OPM or OEM."""

import math
import re
from collections.abc import Callable

import numpy as np

from tracker.astro.constants import EARTH_RATE_RAD_S
from tracker.astro.interpolation import interpolate_states
from tracker.astro.timescales import HOUR_S, NS
from tracker.config.network import FrameName, Initial
from tracker.errors import InputError
from tracker.formats.ccsds.opm_writer import AXES
from tracker.formats.ccsds.orbit_reader import CROSS_TERMS, VARIANCES, Segment, StateRecord, orbit_segments
from tracker.formats.ccsds.syntax import instant
from tracker.formats.conventions import Conventions
from tracker.formats.names import fold
from tracker.tracking.start.orbit_limits import check_geosynchronous

_LONGEST_STEP_S = 2 * HOUR_S
_COVARIANCE_HOLDS_S = 3 * HOUR_S
_FRAMES: dict[str, FrameName] = {
    "GCRF": "GCRF",
    "ICRF": "GCRF",  # the same axes, and the centre is checked
    "EME2000": "EME2000",
    "J2000": "EME2000",
    "TOD": "TOD",
    "TEME": "TEME",
}
_ITRF = re.compile(r"ITRF[-_ ]?\d*")
# A covariance may be in more frames than a state, since its sigmas depend only on whether the axes turn.
_STILL_AXES = (*_FRAMES, "MOD", "RTN", "RSW", "RIC", "QSW", "TNW", "RSW_INERTIAL", "TNW_INERTIAL")
_TURNING_AXES = ("EFG", "GRC", "TDR", "RSW_ROTATING", "TNW_ROTATING")
"""Like ITRF's, these turn about their third axis once a sidereal day: with the Earth, or with the orbit."""


def ccsds_initial(
    text: str, satellite: str, initial: Initial, conventions: Conventions, warn: Callable[[str], None]
) -> Initial:
    """The state at `initial.time`, or else the file's first. Sigmas that `initial` lacks come from its covariance."""
    wanted_ns = conventions.leap_seconds.parse(initial.time) if initial.time else None
    segments = own_segments([segment for segment in orbit_segments(text) if segment.records], satellite, conventions)
    for segment in segments:
        frame_of(segment.metadata)  # an orbit of Mars should be told so before anything else
    segment, time_ns, (x, y, z, vx, vy, vz) = _choose(segments, wanted_ns, conventions)
    _check_orbit([x, y, z, vx, vy, vz], frame_of(segment.metadata))
    given = initial.position_sigma_m, initial.velocity_sigma_m_s
    position_sigma_m, velocity_sigma_m_s = given if all(given) else _inertial_sigmas(segment, time_ns, conventions)
    if segment.maneuvers:
        warn(
            f"a first guess is only the state. Its {segment.maneuvers} maneuver(s) are ignored, unless the "
            "file is also given to `kods send`, `replay` or `fit`"
        )
    frame, sigma_frame = frame_of(segment.metadata), initial.sigma_frame
    if frame == "ITRF" and not any(given) and (position_sigma_m or velocity_sigma_m_s):
        sigma_frame = "GCRF"
    return Initial(
        time=conventions.leap_seconds.format(time_ns),
        frame=frame,
        position_m=(1000 * x, 1000 * y, 1000 * z),
        velocity_m_s=(1000 * vx, 1000 * vy, 1000 * vz),
        position_sigma_m=initial.position_sigma_m or position_sigma_m,
        velocity_sigma_m_s=initial.velocity_sigma_m_s or velocity_sigma_m_s,
        sigma_frame=sigma_frame,
    )


def opm_state(segment: Segment, conventions: Conventions) -> Initial:
    """The state alone. Raises InputError."""
    frame = frame_of(segment.metadata)
    _, time_ns, state_km = _choose([segment], None, conventions)
    _check_orbit(state_km, frame)
    x, y, z, vx, vy, vz = (1000 * each for each in state_km)
    return Initial(conventions.leap_seconds.format(time_ns), frame, (x, y, z), (vx, vy, vz))


def frame_named(name: str) -> FrameName | None:
    """Ours for a CCSDS frame in upper case, if there is one."""
    return "ITRF" if _ITRF.fullmatch(name) else _FRAMES.get(name)


def _check_orbit(state_km: list[float], frame: FrameName) -> None:
    if 2e7 < (radius_km := math.hypot(*state_km[:3])) < 7e7:
        raise InputError(
            f"the state is {radius_km:.6g} km from the Earth's centre; the numbers look like metres, but must be km"
        )
    x, y, z, vx, vy, vz = (1000 * each for each in state_km)
    spin_rad_s = EARTH_RATE_RAD_S if frame == "ITRF" else 0.0
    check_geosynchronous(np.array([x, y, z, vx - spin_rad_s * y, vy + spin_rad_s * x, vz]), "km and km/s")


def own_segments(segments: list[Segment], satellite: str, conventions: Conventions) -> list[Segment]:
    """The satellite's segments. A file about one object may call it anything but another configured satellite."""
    names = [segment.metadata.get("OBJECT_NAME", "") for segment in segments]
    settings = conventions.config.satellites.get(satellite)
    own = fold(settings.object_name) if settings and settings.object_name else None
    known = [satellite if fold(name) == own else conventions.find("source", name) for name in names]
    if satellite in known:
        return [segment for segment, name in zip(segments, known, strict=True) if name == satellite]
    if any(known) or len(set(names)) > 1:
        raise InputError(f"its OBJECT_NAME is {' or '.join(map(repr, sorted(set(names))[:5]))}, not {satellite}")
    return segments


def _choose(
    segments: list[Segment], wanted_ns: int | None, conventions: Conventions
) -> tuple[Segment, int, list[float]]:
    spans = []
    # Where two segments meet at a burn, the later one holds the orbit that goes on.
    for segment in segments if wanted_ns is None else reversed(segments):
        states = {time_ns: record.values(AXES) for time_ns, record in segment.having(AXES, conventions).items()}
        if not states:
            continue
        first_ns, last_ns = usable_span(segment, min(states), max(states), conventions)
        time_ns = first_ns if wanted_ns is None else wanted_ns
        if first_ns <= time_ns <= last_ns:
            return segment, time_ns, states.get(time_ns) or _between(states, time_ns)
        spans.append(" to ".join(map(conventions.leap_seconds.format, dict.fromkeys([first_ns, last_ns]))))
    if not spans:
        raise InputError("it holds no state")
    raise InputError(f"it has no state at initial.time, only for {', '.join(spans[:3])}")


def usable_span(segment: Segment, first_ns: int, last_ns: int, conventions: Conventions) -> tuple[int, int]:
    start, stop = (segment.metadata.get(f"USEABLE_{end}_TIME") for end in ("START", "STOP"))
    return (
        max(first_ns, instant(start, segment.metadata, conventions.leap_seconds)) if start else first_ns,
        min(last_ns, instant(stop, segment.metadata, conventions.leap_seconds)) if stop else last_ns,
    )


def _between(states: dict[int, list[float]], time_ns: int) -> list[float]:
    offsets_s = np.array([(each_ns - time_ns) / NS for each_ns in states])
    if offsets_s[offsets_s > 0][0] - offsets_s[offsets_s < 0][-1] > _LONGEST_STEP_S:
        raise InputError("its states are too far apart to interpolate; set initial.time to one of their epochs")
    with np.errstate(all="ignore"):  # the caller refuses a wild result
        return list(interpolate_states(offsets_s, np.array(list(states.values())), np.zeros(1))[0].tolist())


def frame_of(metadata: dict[str, str]) -> FrameName:
    centre, frame = (metadata.get(key, "missing").upper() for key in ("CENTER_NAME", "REF_FRAME"))
    if centre != "EARTH":
        raise InputError(f"CENTER_NAME is {centre}, not EARTH")
    if (ours := frame_named(frame)) is None:
        raise InputError(f"REF_FRAME is {frame}; {', '.join(_FRAMES)} and ITRF can be read")
    if frame in ("TOD", "TEME") and "REF_FRAME_EPOCH" in metadata:
        raise InputError(f"REF_FRAME_EPOCH is not supported: {frame} is taken at each state's own time")
    return ours


def _inertial_sigmas(segment: Segment, time_ns: int, conventions: Conventions) -> tuple[float | None, float | None]:
    """The root of each block's trace, which bounds the error in every direction and is the same on all still axes."""
    records = segment.having(VARIANCES, conventions)
    nearest_ns = min(records, key=lambda each_ns: abs(each_ns - time_ns), default=None)
    if nearest_ns is None or abs(nearest_ns - time_ns) > _COVARIANCE_HOLDS_S * NS:
        return None, None
    record = records[nearest_ns]
    variances = record.values(VARIANCES)
    if min(variances) < 0:
        raise InputError("its covariance has a negative variance")
    position_km2, velocity_km2_s2 = sum(variances[:3]), sum(variances[3:])
    if _axes_turn((record.covariance_frame or segment.metadata["REF_FRAME"]).upper()):
        velocity_km2_s2 += _variance_of_turning_km2_s2(record)
    if velocity_km2_s2 < 0:
        raise InputError("its covariance has a correlation beyond 1")
    return 1000 * math.sqrt(position_km2) or None, 1000 * math.sqrt(velocity_km2_s2) or None


def _axes_turn(frame: str) -> bool:
    turning = frame in _TURNING_AXES or bool(_ITRF.fullmatch(frame))
    if not turning and frame not in _STILL_AXES:
        raise InputError(
            f"COV_REF_FRAME is {frame}; {', '.join(_STILL_AXES + _TURNING_AXES)} and ITRF can be read."
            " Give position_sigma_m and velocity_sigma_m_s to do without the covariance"
        )
    return turning


def _variance_of_turning_km2_s2(record: StateRecord) -> float:
    """What the velocity's trace gains from v + w x r: at rest 2 km further east is 0.15 m/s in inertial space."""
    cross = dict.fromkeys(CROSS_TERMS, 0.0)
    if not record.numbers.keys().isdisjoint(CROSS_TERMS):  # variances alone are a diagonal covariance
        cross = dict(zip(CROSS_TERMS, record.values(CROSS_TERMS), strict=True))
    equatorial_km2 = record.numbers["CX_X"] + record.numbers["CY_Y"]
    return EARTH_RATE_RAD_S**2 * equatorial_km2 + 2 * EARTH_RATE_RAD_S * (cross["CY_DOT_X"] - cross["CX_DOT_Y"])
