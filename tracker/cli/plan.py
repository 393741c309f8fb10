"""`kods plan`: what a network would achieve, before it observes."""

import time
from typing import TYPE_CHECKING, Annotated

import typer

from tracker.cli.inputs import ConfigArgument, ErrorOption, SatelliteOption, check_tracked, load_setup
from tracker.cli.terminal import emit, note, working
from tracker.errors import InputError

if TYPE_CHECKING:
    from tracker.config.root import Config
    from tracker.measurements.observation import Link


def plan(
    config_path: ConfigArgument,
    days: Annotated[float | None, typer.Option(help="How long; by default the configured window.")] = None,
    every: Annotated[float, typer.Option(help="Seconds between epochs.")] = 120.0,
    start: Annotated[str | None, typer.Option(help="UTC; by default the first guess's time, or this hour.")] = None,
    link: Annotated[
        list[str] | None,
        typer.Option(help="Such as delay:A:B or azimuth:A. By default: delays and a range from the first station."),
    ] = None,
    sigma: Annotated[
        list[str] | None, typer.Option(metavar="WHAT=VALUE", help="The noise of a type or link, such as delay=1e-10.")
    ] = None,
    error: ErrorOption = None,
    consider: Annotated[bool, typer.Option("--consider", help="The fit ignores the biases, and suffers them.")] = False,
    at: Annotated[
        float | None, typer.Option(metavar="HOUR", help="Report for this hour from the start; by default the end.")
    ] = None,
    frame: Annotated[str, typer.Option(help="RTN, GCRF, EME2000, TOD, TEME or ITRF.")] = "RTN",
    candidate: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME[,LAT,LON[,HEIGHT]]", help="A station to rank: a configured one, or a new place."),
    ] = None,
    satellite: SatelliteOption = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print a line of JSON for each satellite.")] = False,
) -> None:
    """Foresee f_i and the position error from stations and a schedule, and rank candidate stations.

    The first guess is the orbit, and the configuration gives the size of each bias and any stated errors. Options may
    be repeated.
    """
    import msgspec

    from tracker.astro.frames import FRAMES
    from tracker.astro.timescales import DAY_S, HOUR_S, seconds
    from tracker.astro.written_times import option_time_ns
    from tracker.studies import error_text, plan_text, scenario_text
    from tracker.studies.growing_fit import LONGEST_SPAN_S
    from tracker.studies.planning import Schedule, joining_links, plan_network
    from tracker.views.text.plan_report import plan_report

    if (frame := frame.upper()) not in ("RTN", *FRAMES):
        raise InputError(f"unknown frame {frame!r}; use one of RTN, {', '.join(FRAMES)}")
    config, sky = load_setup(config_path)
    span_s = config.estimation.window_hours * HOUR_S if days is None else days * DAY_S
    at_s = span_s if at is None else at * HOUR_S
    if not (0 < span_s <= LONGEST_SPAN_S and 0.01 <= every <= DAY_S and abs(at_s) <= LONGEST_SPAN_S):
        days = LONGEST_SPAN_S / DAY_S
        raise InputError(
            f"--days must be above 0 and at most {days:g}, --every from 0.01 to 86400, --at within {days:g} days"
        )
    check_tracked(config, satellite)
    candidates = plan_text.candidates(candidate or (), config)
    links = _links(link, config, set(candidates))
    sigmas = scenario_text.sigmas(sigma or (), links)
    config = msgspec.structs.replace(config, stations=config.stations | candidates)
    joining = [each for name in candidates for each in joining_links(name, links)]
    config = error_text.with_errors(config, error or (), [*links, *joining])
    candidates = {name: config.stations[name] for name in candidates}
    this_hour_ns = sky.leap_seconds.from_unix(time.time() // HOUR_S * HOUR_S)
    for name in [satellite] if satellite else config.satellites:
        given = start or config.satellites[name].initial.time
        start_s = seconds(option_time_ns("--start", given, sky.leap_seconds) if given else this_hour_ns)
        schedule = Schedule(start_s, span_s, every, links, sigmas, estimate_biases=not consider)
        with working(f"Planning {name}"):
            found = plan_network(
                config, sky, name, schedule, epoch_s=start_s + at_s, frame=frame, candidates=candidates
            )
        emit(msgspec.json.encode(found) + b"\n" if as_json else plan_report(found).encode())
        for warning in found.warnings:
            note(f"warning: {name}: {warning}")


def _links(texts: list[str] | None, config: "Config", candidates: set[str]) -> list["Link"]:
    """The network without its candidates."""
    from msgspec.structs import replace

    from tracker.studies import scenario_text, simulation

    if texts:
        links = scenario_text.links(texts, config)
        if taken := candidates.intersection(name for link in links for name in link.stations):
            raise InputError(f"candidate {min(taken)} is in a --link already")
        return links
    stations = {name: station for name, station in config.stations.items() if name not in candidates}
    if not stations:
        raise InputError("every station is a candidate; leave one for the others to join")
    return simulation.usual_links(replace(config, stations=stations))
