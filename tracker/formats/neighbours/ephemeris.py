"""A neighbour's orbit, with its covariances, from an OEM."""

import math
import re
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import pairwise, takewhile
from typing import NamedTuple

import numpy as np

from tracker.arrays import Floats
from tracker.astro.frames import rtn_axes, to_gcrf
from tracker.astro.interpolation import interpolate_states
from tracker.astro.mean_elements import Identity
from tracker.astro.sky import Sky
from tracker.astro.timescales import HOUR_S, LeapSeconds, seconds
from tracker.config.reference import Span
from tracker.errors import InputError
from tracker.formats.ccsds.first_guess import frame_named
from tracker.formats.ccsds.orbit_reader import VARIANCES, Segment, StateRecord, orbit_segments
from tracker.formats.ccsds.syntax import entries, instant
from tracker.formats.conventions import Conventions
from tracker.formats.reference_orbit import check_span, oem_spans
from tracker.formats.text import about
from tracker.monitoring.approach.given import EPHEMERIS_SIGMAS, FileOrbit
from tracker.monitoring.approach.orbits import Errors, TimeSpan, between
from tracker.tracking.network.known_orbit import states_gcrf

_LONGEST_BRIDGE_S = HOUR_S / 2
"""Between two segments, as for a burn. A cubic over this loses 30 m."""
_FRAME_STEP_S = 6 * HOUR_S
_POSITION_KEYS = "CX_X", "CY_X", "CZ_X", "CY_X", "CY_Y", "CZ_Y", "CZ_X", "CZ_Y", "CZ_Z"
_RTN = re.compile(r"RTN|RIC|QSW|RSW(_ROTATING|_INERTIAL)?")
_TNW = re.compile(r"TNW(_ROTATING|_INERTIAL)?")
_MOST_VARIANCE_KM2 = 1e10
_ROUNDING = 1e-3
"""Printing may leave a variance below zero by this share of the largest."""


class NamedSegment(NamedTuple):
    identity: Identity
    segment: Segment


class _Piece(NamedTuple):
    start_s: float
    stop_s: float
    times_s: Floats
    states_gcrf: Floats


def identified_segments(text: str) -> list[NamedSegment]:
    """Raises InputError."""
    if not (segments := [each for each in orbit_segments(text) if each.records]):
        raise InputError("it holds no state")
    return [NamedSegment(_identity(each.metadata), each) for each in segments]


def creation_s(text: str, leap_seconds: LeapSeconds) -> float | None:
    """Raises InputError."""
    for entry in takewhile(lambda each: each.key != "META_START", entries(text)):
        if entry.key == "CREATION_DATE" and entry.value:
            with about(f"line {entry.line}"):
                return seconds(instant(entry.value, {"TIME_SYSTEM": "UTC"}, leap_seconds))
    return None


def ephemeris_orbit(
    segments: Sequence[NamedSegment], created_s: float | None, conventions: Conventions, sky: Sky
) -> FileOrbit:
    """It dates from its creation, if that lies within it, and otherwise from its first state. Raises InputError."""
    pieces = [_piece(span, sky) for _, segment in segments for span in oem_spans(segment, conventions)]
    if not pieces:
        raise InputError("it has no run of states that are at most an hour apart, so it is no ephemeris")
    pieces = [*_bridges(pieces), *pieces]
    spans_s, states = _joined(pieces), partial(_states, pieces)
    first_s, last_s = spans_s[0][0], spans_s[-1][1]
    epoch_s = created_s if created_s is not None and first_s <= created_s < last_s else first_s
    covariances_m2 = {}
    for _, segment in segments:
        records = {seconds(time_ns): each for time_ns, each in segment.having(VARIANCES, conventions).items()}
        for (time_s, record), state in zip(records.items(), states(np.array(list(records))), strict=True):
            with about(f"line {record.line}"):
                frame = (record.covariance_frame or segment.metadata["REF_FRAME"]).upper()
                axes = _axes_rtn(frame, time_s, state, sky)
            # Some writers fill the block with zeros where they know nothing.
            if (covariance_m2 := _position_covariance_m2(record)).any() and first_s <= time_s <= last_s:
                covariances_m2[time_s] = axes @ covariance_m2 @ axes.T
    times_s = sorted(covariances_m2)
    errors = Errors(np.array(times_s), np.array([covariances_m2[each] for each in times_s])) if times_s else None
    return FileOrbit("ephemeris", str(segments[-1].identity), epoch_s, spans_s, states, EPHEMERIS_SIGMAS, errors)


def _identity(metadata: dict[str, str]) -> Identity:
    """OBJECT_ID should be the international designator, but some write the catalogue number."""
    name, object_id = metadata.get("OBJECT_NAME") or None, metadata.get("OBJECT_ID", "").upper()
    designator = object_id if re.fullmatch(r"\d{4}-\d{3}[A-Z]{1,3}", object_id) else None
    return Identity(name, designator, int(object_id) if re.fullmatch(r"[1-9][0-9]{4,8}", object_id) else None)


def _piece(span: Span, sky: Sky) -> _Piece:
    check_span(span)
    times_s, states = np.array(span.times_s), np.array(span.states)
    if span.frame == "ITRF":
        states = states_gcrf(sky, times_s, states)
    else:
        nodes_s = np.linspace(times_s[0], times_s[-1], math.ceil((times_s[-1] - times_s[0]) / _FRAME_STEP_S) + 1)
        matrices = np.array([to_gcrf(sky, span.frame, each) for each in nodes_s])
        states = np.einsum("tij,tj->ti", between(nodes_s, matrices, times_s), states)
    return _Piece(span.start_s, span.stop_s, times_s, states)


def _bridges(pieces: Sequence[_Piece]) -> Iterator[_Piece]:
    for (_, stop_s), (start_s, _) in pairwise(_joined(pieces)):
        if start_s - stop_s <= _LONGEST_BRIDGE_S:
            ends_s = np.array([stop_s, start_s])
            yield _Piece(stop_s, start_s, ends_s, _states(pieces, ends_s))


def _joined(pieces: Sequence[_Piece]) -> list[TimeSpan]:
    spans_s: list[TimeSpan] = []
    for start_s, stop_s in sorted((each.start_s, each.stop_s) for each in pieces):
        if spans_s and start_s <= spans_s[-1][1]:
            spans_s[-1] = spans_s[-1][0], max(stop_s, spans_s[-1][1])
        else:
            spans_s.append((start_s, stop_s))
    return spans_s


def _states(pieces: Sequence[_Piece], times_s: Floats) -> Floats:
    """Where two pieces overlap, the later one in the file holds. A time that none covers gets the nearest state."""
    pieces = pieces[::-1]
    covered_s = np.array([np.clip(times_s, each.start_s, each.stop_s) for each in pieces])
    nearest, states = np.abs(covered_s - times_s).argmin(axis=0), np.empty((len(times_s), 6))
    for k in np.unique(nearest):
        states[nearest == k] = interpolate_states(pieces[k].times_s, pieces[k].states_gcrf, covered_s[k, nearest == k])
    return states


def _position_covariance_m2(record: StateRecord) -> Floats:
    covariance_km2 = np.reshape(record.values(_POSITION_KEYS), (3, 3))
    if not np.abs(covariance_km2).max() < _MOST_VARIANCE_KM2:
        raise InputError(f"line {record.line}: the covariance is larger than the orbit; it must be in km**2")
    variances_m2, axes = np.linalg.eigh(1e6 * covariance_km2)
    if not variances_m2[0] >= -_ROUNDING * variances_m2[-1]:
        raise InputError(f"line {record.line}: the covariance has a negative variance, or a correlation beyond 1")
    return np.asarray(axes * np.abs(variances_m2) @ axes.T)


def _axes_rtn(frame: str, time_s: float, state_gcrf: Floats, sky: Sky) -> Floats:
    """The matrix that takes a position from a covariance's frame to the radial, along-track and normal axes."""
    if _RTN.fullmatch(frame):
        return np.eye(3)
    if _TNW.fullmatch(frame):
        way = rtn_axes(state_gcrf) @ state_gcrf[3:] / np.linalg.norm(state_gcrf[3:])
        return np.column_stack([way, np.cross([0, 0, 1], way), [0, 0, 1]])
    if (ours := frame_named(frame)) is None:
        raise InputError(f"COV_REF_FRAME is {frame}; RTN, TNW and the frames that states may have can be read")
    return np.asarray(rtn_axes(state_gcrf) @ to_gcrf(sky, ours, time_s)[:3, :3])
