"""The smoothed part of an ephemeris, in words that fit a file's comments as well as a screen."""

import math
from collections.abc import Iterator, Sequence
from statistics import median

from tracker.formats.pending_burns import rtn
from tracker.formats.text import one_line
from tracker.messages import Ephemeris, FilterCheck, Maneuver, Overlap, Vector


def record_comments(ephemeris: Ephemeris, most: int | None = None) -> list[str]:
    """Its evidence, its doubts and its burns, with at most so many of each list."""
    if (record := ephemeris.record) is None:
        return []
    cautions = [f"Caution: {each.flag} from {each.start} to {each.stop}" for each in record.cautions]
    burns = [_flown(each) for each in record.maneuvers]
    lines = [
        "States before that time are smoothed, and any after it are predicted",
        _filter_check(record.filter_check),
        _overlaps(record.overlaps),
        *_first(cautions, most),
        f"{len(burns):,} burn(s) in the smoothed part{'; delta-v is radial, along-track and normal' * bool(burns)}",
        *_first(burns, most),
    ]
    return [one_line(line, 400) for line in lines]


def _first(lines: Sequence[str], most: int | None) -> Iterator[str]:
    yield from lines[:most]
    if most is not None and len(lines) > most:
        yield f"And {len(lines) - most:,} more, which an OEM and JSON list"


def _filter_check(check: FilterCheck | None) -> str:
    if check is None:
        return "Filter against smoother: every real-time state in the span was flagged, or there was none"
    return (
        f"Filter against smoother at {check.epochs:,} epochs: rms {_metres(check.rms_rtn_m)},"
        f" {check.within_3_sigma:.1%} within 3 sigma; the median sigma is {check.smoothed_sigma_m:.1f} m, and was"
        f" {check.filter_sigma_m:.1f} m in real time"
    )


def _overlaps(overlaps: Sequence[Overlap]) -> str:
    if not overlaps:
        return "Overlaps: none, since they need one and a half windows of observations"
    worst, sizes_m = max(overlaps, key=lambda each: each.greatest_m), [math.hypot(*each.rms_rtn_m) for each in overlaps]
    return (
        f"Overlaps of {len(overlaps):,} pair(s) of windows: median rms {median(sizes_m):.1f} m, with a sigma of"
        f" {median(each.sigma_m for each in overlaps):.1f} m; at worst {worst.greatest_m:.1f} m apart, in that from"
        f" {worst.start}"
    )


def _metres(vector_m: Vector) -> str:
    return " ".join(f"{axis} {size_m:.1f}" for axis, size_m in zip("RTN", vector_m, strict=True)) + " m"


def _flown(burn: Maneuver) -> str:
    names = f"id {burn.id}" + (f", plan {burn.plan_id}" if burn.plan_id else "")
    if burn.status == "missed":
        return f"Missed {burn.start}: {names}"
    return (
        f"{'Flown' if burn.status == 'ended' else 'In progress'} {burn.start} +/- {burn.start_sigma_s:.0f} s for"
        f" {burn.duration_s:.0f} s: {rtn(burn.delta_v_rtn_m_s)} m/s,"
        f" sigma {math.hypot(*burn.delta_v_sigma_rtn_m_s):.4f}, {names}"
    )
