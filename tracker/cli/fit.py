"""`kods fit`: one batch solution."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated

import typer

from tracker.cli.inputs import ConfigArgument, FilesArgument, load_setup, read_inputs
from tracker.cli.terminal import emit, note, working
from tracker.config.base import composed
from tracker.errors import BUG_EXIT_CODE, InputError

if TYPE_CHECKING:
    from tracker.config.root import Config
    from tracker.measurements.observation import Observation
    from tracker.studies.survey import Wanted
    from tracker.tracking.fleet import Fleet


def fit(
    config_path: ConfigArgument,
    files: FilesArgument,
    frame: Annotated[str | None, typer.Option(help="GCRF, EME2000, TOD, TEME or ITRF: for the state and f_i.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print a `solution` line for each satellite.")] = False,
    station_position: Annotated[
        list[str] | None, typer.Option(metavar="STATION", help="Estimate where this station is. May be repeated.")
    ] = None,
    station_sigma: Annotated[
        float | None, typer.Option(metavar="METRES", help="How far off those places may be on each axis; else 1000.")
    ] = None,
    time_tag: Annotated[
        list[str] | None,
        typer.Option(
            metavar="STATION", help="Estimate how late the tags of this station's links are. May be repeated."
        ),
    ] = None,
) -> None:
    """Fit one orbit to all the observations of each satellite.

    The solution is at the first guess's time if that and the observations span at most 31 days, and otherwise at the
    last observation. The exit code is 1 if an orbit must not be used, and 70 if the tracker met a bug of its own.
    """
    import msgspec
    from threadpoolctl import threadpool_limits

    from tracker.astro.frames import FRAMES
    from tracker.service.plugins.corrections import load_corrections
    from tracker.studies.scouting import Scout
    from tracker.studies.single_fit import fit_all
    from tracker.tracking.failures import Bug
    from tracker.tracking.fleet import Fleet
    from tracker.views.text.fit_report import fit_report

    if frame is not None and (frame := frame.upper()) not in FRAMES:
        raise InputError(f"unknown frame {frame!r}; use one of {', '.join(FRAMES)}")
    config, sky = load_setup(config_path, needs_calibrators=True)
    reading, fleet = read_inputs(files, config, sky), Fleet(config, sky)
    scout = Scout(fleet, config, sky, reading.observations)
    observations = load_corrections(config, sky.leap_seconds, scout.position_itrf_m)(reading.observations)
    if not (tracked := [each for each in observations if each.satellite in config.satellites]):
        raise InputError("these observations only calibrate; add those of a satellite whose orbit is to be fitted")
    wanted = _wanted(config, tracked, station_position or [], time_tag or [], station_sigma)
    for command in reading.commands:
        fleet.command(command)
    with threadpool_limits(1):
        told = _calibrate(fleet, observations, tracked[-1].time_ns, surveying=bool(wanted.stations))
    exit_code = 0
    for name in sorted({observation.satellite for observation in tracked}):
        own, plans = [each for each in tracked if each.satellite == name], fleet.timelines[name].plans.all()
        try:
            with threadpool_limits(1), working(f"Fitting {name}", None if wanted.stations else len(own)) as done:
                fitted = fit_all(config, sky, own, plans, frame, done, wanted, fleet.network.between)
        except InputError:
            raise
        except Exception as bug:
            note(str(Bug.of(name, bug)))
            exit_code = BUG_EXIT_CODE
            continue
        fitted.solution.seq = 1
        emit(msgspec.json.encode(fitted.solution) + b"\n" if as_json else fit_report(fitted).encode())
        for caution in (each for each in fitted.cautions if each not in told):
            note(f"warning: {name}: {caution}")
        exit_code = max(exit_code, not fitted.solution.converged)
    if exit_code:
        raise typer.Exit(int(exit_code))


def _calibrate(fleet: "Fleet", observations: Sequence["Observation"], until_ns: int, *, surveying: bool) -> list[str]:
    """Run the network's calibration to its end. Returns what it found, which the user has then been told."""
    from tracker.astro.timescales import seconds
    from tracker.messages import NETWORK, Alarm

    calibrating = [each for each in observations if each.satellite not in fleet.timelines]
    if surveying and (names := sorted({each.satellite for each in calibrating} - {NETWORK})):
        note(f"warning: {', '.join(names)} cannot calibrate while stations are estimated, and is left out")
        calibrating = [each for each in calibrating if each.satellite == NETWORK]
    if not calibrating:
        return []
    fleet.add(calibrating)
    fleet.network.advance(seconds(until_ns))
    if fleet.journal.bugs:
        note(str(fleet.journal.bugs[0]))
        raise typer.Exit(BUG_EXIT_CODE)
    # Each fit speaks of wrong sigmas for itself.
    raised = (each for each in fleet.network.outbox if isinstance(each, Alarm) and each.active)
    found = list(dict.fromkeys(each.message for each in raised if each.name != "wrong_sigmas"))
    for message in found:
        note(f"warning: the network: {message}")
    return found


def _wanted(
    config: "Config",
    observations: Sequence["Observation"],
    positions: list[str],
    tags: list[str],
    sigma_m: float | None,
) -> "Wanted":
    from tracker.studies.survey import POSITION_SIGMA_M, Wanted

    if sigma_m is not None and not positions:
        raise InputError("--station-sigma is for the stations that --station-position names, and none is named")
    if sigma_m is not None and not 0.001 <= sigma_m <= 100_000:
        raise InputError(f"--station-sigma must be from 0.001 to 100000 m, not {sigma_m:g}")
    wanted = Wanted(tuple(map(composed, positions)), tuple(map(composed, tags)), sigma_m or POSITION_SIGMA_M)
    for name in sorted(wanted.stations - wanted.among(observations).stations):
        if name not in config.stations:
            raise InputError(f"unknown station {name!r}; the configuration has {', '.join(config.stations)}")
        raise InputError(f"{name} took part in none of these observations, so they can tell nothing of it")
    return wanted
