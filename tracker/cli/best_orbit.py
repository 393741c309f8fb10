"""Tracking within a command, from files or from the store, for the best orbit over a span."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import typer

from tracker.cli.inputs import read_inputs
from tracker.cli.terminal import note, working
from tracker.errors import BUG_EXIT_CODE, InputError

if TYPE_CHECKING:
    from tracker.astro.sky import Sky
    from tracker.config.root import Config
    from tracker.messages import Alarm, Ephemeris
    from tracker.tracking.fleet import Fleet

MOST_ROWS = 200_000
_OF_UNUSED_INPUT = "time_leap", "late_data", "late_plan"


def best_orbit(
    config: "Config",
    sky: "Sky",
    files: Sequence[Path],
    satellite: str,
    start_ns: int | None,
    *,
    stop_ns: int | None = None,
    span_s: float = 0.0,
    step_s: float = 600.0,
) -> "Ephemeris":
    """Smoothed where there are observations, and predicted after them. With no files, the store is read.

    By default it starts at the whole step before the newest observation, and stops `span_s` after its start.
    """
    from threadpoolctl import threadpool_limits

    from tracker.astro.timescales import nanoseconds, seconds
    from tracker.definitive.assembly import best_ephemeris
    from tracker.definitive.recorder import Recorder
    from tracker.service.past import ReadOnlyPast
    from tracker.tracking.rewind.history import LATEST_NS
    from tracker.tracking.rewind.published import Published

    def wanted_s(start_ns: int) -> tuple[float, float]:
        ends_ns = start_ns, start_ns + nanoseconds(span_s) if stop_ns is None else stop_ns
        _check_span(*ends_ns, step_s, sky)
        return seconds(ends_ns[0]), seconds(ends_ns[1])

    leap_seconds = sky.leap_seconds
    past = None if files else ReadOnlyPast(config, leap_seconds)
    recorder = Recorder(config, sky, past, satellite, (-math.inf, math.inf) if start_ns is None else wanted_s(start_ns))
    with threadpool_limits(1):
        if past:
            past.restore(recorder, [satellite], LATEST_NS if start_ns is None else start_ns)
        else:
            feed(recorder, files, config, sky)
        with working("Tracking"):
            recorder.run()
        stop_at_a_bug(recorder)
        _note_left_out([*recorder.alarms, *(past.published_alarms(satellite) if past else ())])
        if not recorder.chains:
            source = "the files" if files else "the store"
            raise InputError(f"there is no orbit of {satellite}: no observations of it in {source} could be fitted")
        if start_ns is None:
            newest_ns = recorder.track.newest_ns
            start_ns = newest_ns - leap_seconds.split(newest_ns)[1] % nanoseconds(step_s)
        with working("Smoothing"):
            ephemeris = best_ephemeris(recorder, *wanted_s(start_ns), step_s)
    if past and ephemeris.record:
        published = Published(leap_seconds, past.published_maneuvers(satellite))
        ephemeris.record.maneuvers = published.matched(ephemeris.record.maneuvers)
    return ephemeris


def feed(fleet: "Fleet", files: Sequence[Path], config: "Config", sky: "Sky") -> None:
    """Queue all that the files hold."""
    from tracker.service.plugins.corrections import load_corrections
    from tracker.studies.scouting import Scout

    reading = read_inputs(files, config, sky)
    for command in reading.commands:
        fleet.command(command)
    scout = Scout(fleet, config, sky, reading.observations)
    fleet.add(load_corrections(config, sky.leap_seconds, scout.position_itrf_m)(reading.observations))


def stop_at_a_bug(fleet: "Fleet") -> None:
    if bugs := fleet.journal.take().bugs:
        note(str(bugs[0]))
        raise typer.Exit(BUG_EXIT_CODE)


def _note_left_out(alarms: Sequence["Alarm"]) -> None:
    """The last word on each kind of thing that was sent and is not used."""
    for alarm in {each.name: each for each in alarms if each.active and each.name in _OF_UNUSED_INPUT}.values():
        note(f"warning: {alarm.satellite}: {alarm.message}")


def _check_span(start_ns: int, stop_ns: int, step_s: float, sky: "Sky") -> None:
    if (span_s := (stop_ns - start_ns) / 1e9) < 1:
        start, stop = map(sky.leap_seconds.format, (start_ns, stop_ns))
        raise InputError(f"the stop, {stop}, must be at least a second after the start, {start}")
    if span_s / step_s > MOST_ROWS:
        raise InputError(f"that is over {MOST_ROWS:,} rows; use a longer --step or a shorter span")
