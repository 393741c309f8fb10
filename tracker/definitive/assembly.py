"""The recorded chains as one orbit, and that as an ephemeris with its record."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from tracker.arrays import Flags, Floats
from tracker.astro.timescales import DAY_S, HOUR_S, LeapSeconds, seconds
from tracker.config.ephemeris import LONGEST_PREDICTION_DAYS
from tracker.definitive.checks import filter_check
from tracker.definitive.orbit import Alternative, Orbit, Part, Prediction, parts_of
from tracker.definitive.recorder import Recorder
from tracker.errors import InputError
from tracker.estimation.smoother import Piece
from tracker.messages import Caution, Ephemeris, Maneuver, Record
from tracker.monitoring.quality import last_agreed_s
from tracker.tracking.products.pending import pending_burns, unforeseen_m_s
from tracker.tracking.products.tabulation import SEGMENT_ROWS, Span, labels, set_covariances, tabulated

_BEFORE_S = HOUR_S
"""The orbit is flown back this far from the first observation. Further back it could have burnt unseen."""
_AHEAD_S = (LONGEST_PREDICTION_DAYS + 1) * DAY_S
"""With a day to spare, so that the last day can be asked for whole."""
_LEAST_BREAK_S = 1.0
_OF_THE_MOMENT = ("settling", "in_question", "uncertainty", "observability", "reprocessing")
"""Later observations have settled what these flags were about, or else the smoothed covariance shows it."""
_LEAST_CONSISTENT = 0.9


def best_ephemeris(recorder: Recorder, start_s: float, stop_s: float, step_s: float) -> Ephemeris:
    """Once the recorder has run. The rows begin at `start_s`, and reach `stop_s`. Raises InputError."""
    products, step_s = recorder.track.products, min(step_s, (stop_s - start_s) / (SEGMENT_ROWS - 1))
    sky, now_s = products.sky, seconds(recorder.track.newest_ns)
    times_s = (start_s + step_s * np.arange(math.ceil((stop_s - start_s) / step_s - 1e-6) + 1)).round(6)
    orbit = _orbit(recorder)
    _check_reach(orbit, (start_s, stop_s), times_s, recorder)
    spans_s = orbit.spans_s(times_s[0], times_s[-1])
    table = tabulated(products, orbit.states, times_s, orbit.thrusts, spans_s)
    own = {time for segment in table.segments for time in segment.times}
    covariance_times_s = np.unique([seconds(sky.leap_seconds.parse(time)) for time in (*table.times, *own)])
    covariances = orbit.covariances(covariance_times_s)
    set_covariances(table, labels(sky, covariance_times_s), covariances)

    flags = {"stale_tables"} if sky.staleness(start_s) or sky.staleness(stop_s) else set()
    if stop_s >= now_s:
        expected = recorder.chains[-1].solved.outlook.expected
        table.burns = pending_burns(sky.leap_seconds, expected, times_s[-1])
        table.unforeseen_delta_v_rtn_m_s = unforeseen_m_s(expected)
        flags |= set(recorder.flags)
    if start_s < now_s:
        limit_m = recorder.track.base_model.config.alarms.position_sigma_m
        uncertain = _runs(covariance_times_s, np.einsum("kii->k", covariances[:, :3, :3]) > limit_m**2)
        table.record = _record(recorder, orbit, (start_s, min(stop_s, now_s)), uncertain)
        flags |= {caution.flag for caution in table.record.cautions}
    table.flags = tuple(sorted(flags))
    return table


def _orbit(recorder: Recorder) -> Orbit:
    """Where a track was restarted, the orbit ends with the last observations that bore it out."""
    parts: list[Part] = []
    alternatives: list[Alternative] = []
    for place, chain in enumerate(recorder.chains):
        diagnosis, (pieces, outlook) = chain.solved.diagnosis, chain.close()
        fit, goes_on = diagnosis.fit, chain is recorder.chains[-1] and recorder.is_tracking
        later_s = min((each.start_s for each in recorder.chains[place + 1 :]), default=math.inf)
        stop_s = fit.arc.end_s if goes_on else min(last_agreed_s(fit), later_s - _LEAST_BREAK_S)
        start_s = chain.start_s - _BEFORE_S * (place == 0)
        parts += parts_of(pieces, start_s, stop_s) if start_s < stop_s else ()
        others = (*diagnosis.alternatives, *diagnosis.mirrors)
        from_s = start_s if fit.arc.start_s == chain.start_s else fit.arc.start_s
        until_s = math.nextafter(stop_s, -math.inf) if goes_on else stop_s  # the prediction has them already
        alternatives += (Alternative(from_s, until_s, Piece.of(fit), Piece.of(each)) for each in others)
        if goes_on:
            parts.append(Part(parts[-1].stop_s, math.inf, Prediction(outlook)))
    return Orbit(parts, alternatives)


def _check_reach(orbit: Orbit, span_s: Span, times_s: Floats, recorder: Recorder) -> None:
    name, text = recorder.satellite, recorder.track.products.sky.leap_seconds.format_s
    if not orbit.parts:
        raise InputError(f"there is no orbit of {name}: no observations of it could be fitted")
    first_s, last_s, now_s = orbit.parts[0].start_s, orbit.parts[-1].stop_s, seconds(recorder.track.newest_ns)
    if span_s[0] < first_s:
        raise InputError(
            f"the observations of {name} begin at {text(first_s + _BEFORE_S)}, and the orbit at most an hour before"
            " (a store keeps them for service.retention_days)"
        )
    if span_s[1] > last_s:
        raise InputError(f"the orbit of {name} ends at {text(last_s)}: the track was lost, and has no solution since")
    if span_s[1] > now_s + _AHEAD_S:
        raise InputError(
            f"predictions reach {LONGEST_PREDICTION_DAYS} days past the newest observation of {name}, at {text(now_s)}"
        )
    if len(orbit.holds(times_s)) < 2:
        raise InputError(
            f"there is no orbit of {name} in that span: the track was lost before it, and began anew after"
        )


def _record(recorder: Recorder, orbit: Orbit, span_s: Span, uncertain_s: Sequence[Span]) -> Record:
    leap_seconds = recorder.track.products.sky.leap_seconds
    checked_s = sorted(time_s for time_s in recorder.filtered if span_s[0] <= time_s <= span_s[1])
    check = filter_check(orbit, [recorder.filtered[time_s] for time_s in checked_s])
    doubts = [*_doubts(recorder, orbit), *(("uncertainty", *each) for each in uncertain_s)]
    if check and check.within_3_sigma < _LEAST_CONSISTENT:
        doubts.append(("disagreement", checked_s[0], checked_s[-1]))
    cautions = [
        Caution(flag, leap_seconds.format_s(max(first_s, span_s[0])), leap_seconds.format_s(min(last_s, span_s[1])))
        for flag, first_s, last_s in sorted(doubts, key=lambda doubt: doubt[1])
        if first_s <= span_s[1] and span_s[0] <= last_s
    ]
    flown = [maneuver for chain in recorder.chains for maneuver in chain.maneuvers]
    overlaps = [each for each in recorder.overlaps if seconds(leap_seconds.parse(each.stop)) > span_s[0]]
    return Record(_within(flown, span_s, leap_seconds), check, overlaps, cautions)


def _doubts(recorder: Recorder, orbit: Orbit) -> Iterator[tuple[str, float, float]]:
    for (_, lost_s), (found_s, _) in pairwise(orbit.spans_s(-math.inf, math.inf)):
        yield "no_orbit", lost_s, found_s
    for span_s in dict.fromkeys(each[:2] for each in orbit.alternatives):
        yield "in_question", *span_s
    for flag, runs in recorder.flagged_s.items():
        # A misfit is of the whole window that showed it.
        earlier_s = recorder.window_s * (flag == "model_misfit")
        yield from ((flag, first_s - earlier_s, last_s) for first_s, last_s in runs if flag not in _OF_THE_MOMENT)


def _runs(times_s: Floats, holds: Flags) -> list[Span]:
    """The first and last time of each run in which something holds."""
    edges = np.flatnonzero(np.diff(holds, prepend=False, append=False))
    return list(zip(times_s[edges[::2]].tolist(), times_s[edges[1::2] - 1].tolist(), strict=True))


def _within(maneuvers: Sequence[Maneuver], span_s: Span, leap_seconds: LeapSeconds) -> list[Maneuver]:
    """A later word on a burn replaces an earlier one."""
    starts_s = {each.id: (seconds(leap_seconds.parse(each.start)), each) for each in maneuvers}.values()
    return [each for start_s, each in starts_s if span_s[0] <= start_s + each.duration_s and start_s <= span_s[1]]
