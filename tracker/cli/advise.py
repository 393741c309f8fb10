"""`kods advise`: the burns that keep a satellite in its box."""

import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tracker.cli.best_orbit import feed, stop_at_a_bug
from tracker.cli.inputs import ConfigArgument, check_tracked, load_neighbours, load_setup
from tracker.cli.terminal import emit, note, working
from tracker.errors import InputError

if TYPE_CHECKING:
    from tracker.astro.sky import Sky
    from tracker.config.root import Config
    from tracker.formats.reading import Reading
    from tracker.tracking.fleet import Fleet

_MOST_DAYS = 120


def advise(
    config_path: ConfigArgument,
    files: Annotated[
        list[Path] | None,
        typer.Argument(metavar="[FILE...]", help="Observations and plans. With none, the daemon's store is read."),
    ] = None,
    days: Annotated[float, typer.Option(help="How long the box is to be held, from the newest observation.")] = 14.0,
    as_json: Annotated[bool, typer.Option("--json", help="Print the burns as commands for `kods send`.")] = False,
    satellite: Annotated[str | None, typer.Option(help="Which one, if several have a box.")] = None,
    lead_hours: Annotated[float, typer.Option(help="From the newest observation to the first burn.")] = 6.0,
    not_before: Annotated[str | None, typer.Option(metavar="UTC", help="Advise no burn before this time.")] = None,
    burn_error: Annotated[
        float, typer.Option(metavar="PERCENT", help="A burn's sigma on each axis, in per cent of its size.")
    ] = 2.0,
    only: Annotated[str | None, typer.Option(help="Advise only east-west, or only north-south, burns.")] = None,
    replace: Annotated[
        bool, typer.Option("--replace", help="Plan anew the pending burns of earlier advice, and cancel them.")
    ] = False,
    burn: Annotated[
        list[str] | None,
        typer.Option(metavar="START,SECONDS,R,T,N", help="Try this burn, in m/s. START is UTC, or hours ahead."),
    ] = None,
    try_files: Annotated[
        list[Path] | None, typer.Option("--try", metavar="FILE", help="Try the plans and cancellations in this file.")
    ] = None,
    complete: Annotated[
        bool, typer.Option("--complete", help="Add to the tried burns whatever else the box needs.")
    ] = False,
) -> None:
    """Propose burns that keep a satellite in its box, or try your own. Nothing in the daemon or its store changes.

    The exit code is 1 if the box is not held, or not surely, or a neighbour comes too close or needs a fresh file, or
    the orbit is flagged.
    """
    import msgspec
    from threadpoolctl import threadpool_limits

    from tracker.advice import advice, trials
    from tracker.advice.cautions import cautions, flags_of
    from tracker.advice.request import Axis, Request
    from tracker.astro.timescales import DAY_S, HOUR_S, seconds
    from tracker.astro.written_times import option_time_ns
    from tracker.formats.plans.revision import struck_out
    from tracker.thrusting.behaviour import Behaviour
    from tracker.views.text.advice import advice_report, dangers, verdict

    if not 1 <= days <= _MOST_DAYS:
        raise InputError(f"--days must be from 1 to {_MOST_DAYS}")
    if not 0 <= lead_hours <= 168:
        raise InputError("--lead-hours must be from 0 to 168")
    if not 0 <= burn_error <= 20:
        raise InputError("--burn-error must be from 0 to 20 per cent")
    if not (axes := tuple(axis for axis in Axis if only in (None, axis.value))):
        raise InputError(f"--only must be {' or '.join(axis.value for axis in Axis)}")
    config, sky = load_setup(config_path, needs_calibrators=bool(files))
    name, leap_seconds = _chosen(config, satellite), sky.leap_seconds
    advice.box_of(config, name)
    # All that can be wrong with the options is found before the tracking, which may take minutes.
    not_before_s = seconds(option_time_ns("--not-before", not_before, leap_seconds)) if not_before else float("-inf")
    clock_s = seconds(leap_seconds.from_unix(time.time()))
    reading = _read_trials(try_files or [], config, sky)
    tried, cancelled = trials.from_commands(reading.commands, name, leap_seconds)
    for text in burn or ():
        trials.from_text(text, clock_s, leap_seconds)

    with threadpool_limits(1):
        fleet = _tracked(config, sky, files)
        tracks = {each: timeline.track for each, timeline in fleet.timelines.items()}
        if (outlook := tracks[name].outlook) is None:
            source = "the files" if files else "the store"
            raise InputError(f"there is no orbit of {name}: no observations of it in {source} could be fitted")
        now_s = outlook.estimate.time_s
        # A table may keep the cancelled row of a burn that was never sent.
        unsent = {each for _, each in struck_out(reading.schedules)} - {plan.id for plan in tracks[name].plans}
        request = Request(
            days * DAY_S,
            lead_hours * HOUR_S,
            burn_error / 100,
            axes if complete or not (burn or try_files) else (),
            (*tried, *(trials.from_text(text, now_s, leap_seconds) for text in burn or ())),
            tuple(each for each in cancelled if each not in unsent),
            replace,
            not_before_s,
        )
        others = [track.outlook for each, track in tracks.items() if each != name and track.outlook]
        with working("Planning"):
            behaviour = Behaviour.of(outlook.model, tracks[name].burn_log)
            found = advice.advise(outlook, request, others, tracks[name].plans, behaviour, load_neighbours(config, sky))
    doubts = cautions(found, tracks, clock_s)
    if as_json:
        emit(b"".join(msgspec.json.encode(command) + b"\n" for command in found.commands))
        note(f"{name}: {verdict(found)}")
        for line in (*dangers(found), *doubts):
            note(f"warning: {line}")
    else:
        emit(advice_report(found, doubts).encode())
    if not found.is_safe or flags_of(tracks[name]):
        raise typer.Exit(1)


def _chosen(config: "Config", satellite: str | None) -> str:
    """One at a time, since each one's burns must be known before its neighbour's are judged."""
    check_tracked(config, satellite)
    if satellite is not None:
        return satellite
    boxed = [name for name, own in config.satellites.items() if own.box]
    if len(boxed) > 1:
        raise InputError(f"{', '.join(boxed)} each have a box; choose one with --satellite")
    return next(iter(boxed or config.satellites))


def _read_trials(paths: list[Path], config: "Config", sky: "Sky") -> "Reading":
    """A burn that is skipped would make the answer wrong, so any fault is an error."""
    from tracker.formats.observations.files import read_all

    reading = read_all(paths, config, sky.leap_seconds, for_daemon=True)
    if reading.skipped:
        raise InputError(f"--try {reading.skipped[0]}")
    if reading.sequence:
        raise InputError("the files of --try must hold burns alone; give observations as FILE")
    for line in reading.warnings:
        note(f"warning: {line}")
    return reading


def _tracked(config: "Config", sky: "Sky", files: list[Path] | None) -> "Fleet":
    """A fleet of this command's own, with a refresh of each track at its newest observation."""
    from tracker.service.past import ReadOnlyPast
    from tracker.tracking.fleet import Fleet

    past = None if files else ReadOnlyPast(config, sky.leap_seconds)
    fleet = Fleet(config, sky, past)
    if past:
        past.restore(fleet, config.satellites)
    else:
        feed(fleet, files or [], config, sky)
    with working("Tracking"):
        for _ in fleet.close():
            pass
    stop_at_a_bug(fleet)
    return fleet
