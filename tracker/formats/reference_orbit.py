"""A calibrator's orbit from an OEM or SP3 file."""

from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

import numpy as np

from tracker.arrays import Flags, Floats
from tracker.astro.timescales import HOUR_S, seconds
from tracker.config.network import FrameName
from tracker.config.reference import ReferenceFile, Span
from tracker.errors import InputError
from tracker.formats import sp3
from tracker.formats.ccsds.first_guess import frame_of, own_segments, usable_span
from tracker.formats.ccsds.opm_writer import AXES
from tracker.formats.ccsds.orbit_reader import Segment, orbit_segments
from tracker.formats.ccsds.syntax import is_ccsds
from tracker.formats.conventions import Conventions
from tracker.formats.text import about, read_text

_LONGEST_STEP_S = HOUR_S + 1
"""Interpolating a geosynchronous orbit over this loses a centimetre; over twice this, two metres."""
_DEGREE = 7
_RADII_KM = 2e4, 7e4
_SPEED_MISMATCH_M_S = 100.0
"""A straight line over one step is closer than this to the mean of its ends' velocities."""


def read_reference(calibrator: str, conventions: Conventions) -> ReferenceFile:
    path = Path(conventions.config.calibrators[calibrator].reference.file)
    try:
        text = read_text(path)
        with about(path):
            if not (sp3.is_sp3(text) or is_ccsds(text)):
                raise InputError("not an OEM or SP3 file")
            spans = tuple((_of_sp3 if sp3.is_sp3(text) else _of_oem)(text, calibrator, conventions))
            if not spans:
                raise InputError(f"it has no run of states for {calibrator} that are at most an hour apart")
            for span in spans:
                check_span(span)
    except InputError as error:
        return ReferenceFile(fault=str(error))
    return ReferenceFile(spans)


def _of_oem(text: str, calibrator: str, conventions: Conventions) -> Iterator[Span]:
    if not (segments := [each for each in orbit_segments(text) if each.records]):
        raise InputError("not an OEM or SP3 file, or one with no states")
    for segment in own_segments(segments, calibrator, conventions):
        yield from oem_spans(segment, conventions)


def oem_spans(segment: Segment, conventions: Conventions) -> Iterator[Span]:
    """The runs of its states that can be interpolated. Raises InputError."""
    frame, records = frame_of(segment.metadata), segment.having(AXES, conventions)
    if records:
        times_s = np.array([seconds(time_ns) for time_ns in records])
        states = 1000 * np.array([record.values(AXES) for record in records.values()])
        start_s, stop_s = map(seconds, usable_span(segment, min(records), max(records), conventions))
        for run in _runs(np.diff(times_s) > _LONGEST_STEP_S, 2):
            yield from _span(frame, times_s[run], states[run], start_s, stop_s)


def _of_sp3(text: str, calibrator: str, conventions: Conventions) -> Iterator[Span]:
    from scipy.interpolate import make_interp_spline

    rows = list(
        sp3.positions(text, lambda name: conventions.find("source", name) == calibrator, conventions.leap_seconds)
    )
    times_s = np.array([seconds(row.time_ns) for row in rows])
    if len(rows) < 2:
        return
    if (steps_s := np.diff(times_s)).min() <= 0:
        raise InputError("its epochs are not in order")
    # The orbit is unknown where positions are missing, which is often for a burn.
    gaps = steps_s > min(1.5 * float(np.median(steps_s)), _LONGEST_STEP_S)
    for run in _runs(gaps | np.array([row.after_maneuver for row in rows[1:]]), _DEGREE + 1):
        positions_m = 1000 * np.array([row.itrf_km for row in rows[run]])
        velocities_m_s = make_interp_spline(times_s[run], positions_m, _DEGREE)(times_s[run], 1)
        yield from _span("ITRF", times_s[run], np.hstack([positions_m, velocities_m_s]), -np.inf, np.inf)


def _runs(breaks: Flags, fewest: int) -> list[slice]:
    """The rows between breaks, which are given for each step from one row to the next."""
    edges = [0, *(np.flatnonzero(breaks) + 1).tolist(), len(breaks) + 1]
    return [slice(first, stop) for first, stop in pairwise(edges) if stop - first >= fewest]


def _span(frame: FrameName, times_s: Floats, states: Floats, start_s: float, stop_s: float) -> Iterator[Span]:
    start_s, stop_s = max(start_s, float(times_s[0])), min(stop_s, float(times_s[-1]))
    if start_s < stop_s:
        yield Span(frame, start_s, stop_s, times_s.tolist(), states.tolist())


def check_span(span: Span) -> None:
    """Raises InputError unless these are the states of a high orbit, in the right units."""
    states = np.array(span.states)
    with np.errstate(all="ignore"):
        radii_km = np.linalg.norm(states[:, :3], axis=1) / 1000
        moved_m_s = np.diff(states[:, :3], axis=0) / np.diff(span.times_s)[:, None]
        mismatch_m_s = np.linalg.norm(moved_m_s - (states[1:, 3:] + states[:-1, 3:]) / 2, axis=1)
    if len(wrong_km := radii_km[~((_RADII_KM[0] < radii_km) & (radii_km < _RADII_KM[1]))]):
        hint = "; the numbers look like metres, but must be km" if wrong_km[0] > 1000 * _RADII_KM[0] else ""
        raise InputError(f"a position is {wrong_km[0]:.6g} km from the Earth's centre, which is no high orbit{hint}")
    if not np.median(mismatch_m_s) < _SPEED_MISMATCH_M_S:
        raise InputError("its velocities are not those of its positions; they must be in km/s, and in the same frame")
