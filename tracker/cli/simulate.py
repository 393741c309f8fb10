"""`kods simulate`: observations for a configuration."""

import time
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Annotated

import typer

from tracker.cli.inputs import ConfigArgument, ErrorOption, SatelliteOption, check_tracked, load_setup
from tracker.cli.terminal import emit, working
from tracker.errors import InputError

if TYPE_CHECKING:
    from tracker.astro.timescales import LeapSeconds
    from tracker.config.root import Config
    from tracker.measurements.observation import Observation
    from tracker.messages import Vector
    from tracker.studies.simulation import Medium


def simulate(
    config_path: ConfigArgument,
    days: Annotated[float, typer.Option(help="How long.")] = 3.0,
    every: Annotated[float, typer.Option(help="Seconds between epochs.")] = 120.0,
    start: Annotated[
        str | None, typer.Option(help="UTC; by default the first guess's time, or so as to end now.")
    ] = None,
    link: Annotated[
        list[str] | None,
        typer.Option(help="Such as delay:A:B or azimuth:A. By default: delays and a range from the first station."),
    ] = None,
    burn: Annotated[
        list[str] | None, typer.Option(metavar="HOUR,SECONDS,R,T,N", help="An unannounced burn, in m/s.")
    ] = None,
    clock_step: Annotated[list[str] | None, typer.Option(metavar="HOUR,STATION,NANOSECONDS")] = None,
    outage: Annotated[
        list[str] | None, typer.Option(metavar="HOUR,HOURS,WHAT", help="Silence a type, link or station.")
    ] = None,
    outliers: Annotated[float, typer.Option(help="The share of observations that are wild.")] = 0.0,
    seed: Annotated[int, typer.Option(min=0)] = 0,
    satellite: SatelliteOption = None,
    error: ErrorOption = None,
    sigma: Annotated[
        list[str] | None, typer.Option(metavar="WHAT=VALUE", help="The noise of a type or link, such as delay=1e-10.")
    ] = None,
    modulus: Annotated[
        list[str] | None,
        typer.Option(metavar="WHAT=VALUE", help="Give a type or link only modulo this, such as delay=8e-11."),
    ] = None,
) -> None:
    """Print simulated observations as JSON Lines.

    The first guess is the truth, configured burns are flown, and configured errors and the ionosphere are added.
    HOUR counts from the start. Options may be repeated.
    """
    import heapq

    from tracker.astro.timescales import DAY_S, NS
    from tracker.astro.written_times import option_time_ns
    from tracker.formats.observations.json_lines import json_text
    from tracker.studies import error_text, scenario_text, simulation
    from tracker.tracking.inbox.intake import Intake
    from tracker.tracking.plans import Plans

    config, sky = load_setup(config_path)
    if not (0 < days <= 3660 and 0.01 <= every <= DAY_S and 0 <= outliers <= 1):
        raise InputError("--days must be above 0 and at most 3660, --every from 0.01 to 86400, --outliers from 0 to 1")
    check_tracked(config, satellite)
    chosen = {name: own for name, own in config.satellites.items() if satellite in (None, name)}
    start = start or next((own.initial.time for own in chosen.values() if own.initial.time), None)
    start_ns = (
        option_time_ns("--start", start, sky.leap_seconds)
        if start
        else sky.leap_seconds.from_unix((time.time() - days * DAY_S) // 3600 * 3600)
    )
    links = scenario_text.links(link, config) if link else simulation.usual_links(config)
    config = error_text.with_errors(config, error or (), links)
    sigmas = scenario_text.sigmas(sigma or (), links)
    moduli = scenario_text.moduli(modulus or (), links, sigmas)
    start_s, ionosphere = start_ns / NS, _ionosphere(config, sky.leap_seconds)
    scenarios = [
        simulation.Scenario(
            name,
            start_ns,
            days * DAY_S,
            every,
            links,
            seed * len(config.satellites) + list(config.satellites).index(name),
            burns=[*Plans(own, sky.leap_seconds).all(), *(scenario_text.burn(text, start_s) for text in burn or ())],
            clock_steps=[scenario_text.clock_step(text, start_s, config) for text in clock_step or ()],
            outages=[scenario_text.outage(text, start_s, links) for text in outage or ()],
            outlier_share=outliers,
            network_seed=seed,
            sigmas=sigmas,
            moduli=moduli,
            ionosphere=ionosphere,
        )
        for name, own in chosen.items()
    ]
    intake, written = Intake(config, sky.leap_seconds), 0
    with working("Simulating", round(days * DAY_S / every)) as done:
        for pieces in zip(*(simulation.simulate(config, sky, scenario) for scenario in scenarios), strict=True):
            merged = list(heapq.merge(*(piece.observations for piece in pieces), key=lambda each: each.time_ns))
            emit(json_text(map(intake.message, merged)).encode())
            written += len(merged)
            done(len(pieces[0].times_s))
    if not written:
        at_night = ", at night for a telescope" * any(each.definition.is_optical for each in links)
        raise InputError(
            f"no station sees a satellite above the elevation mask{at_night}; `kods check` shows the elevations"
        )


def _ionosphere(config: "Config", leap_seconds: "LeapSeconds") -> "Medium | None":
    """It adds what the tracker will take off."""
    from tracker.service.plugins.ionosphere import Ionosphere

    if config.corrections.ionex is None:
        return None
    ionosphere = Ionosphere(config, config.corrections.ionex, leap_seconds)

    def excesses(observations: "Sequence[Observation]", position_itrf_m: "Callable[[float], Vector]") -> list[float]:
        found = ionosphere.excesses(observations, lambda _, time_s=None: position_itrf_m(time_s or 0.0))
        if fault := next((each.fault for each in found if each.fault), None):
            raise InputError(f"corrections.ionex: {fault}")
        return [each.value for each in found]

    return excesses
