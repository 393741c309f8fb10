"""`kods predict`: antenna pointing, correlator delays, eclipses and Sun outages."""

import io
import math
import os
import stat
import sys
from collections.abc import Sequence
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tracker.cli.inputs import ConfigArgument, SatelliteOption, check_tracked, load_setup, read_products
from tracker.cli.terminal import OutputOption, deliver, note, working
from tracker.config.base import composed
from tracker.errors import InputError

if TYPE_CHECKING:
    from tracker.astro.sky import Sky
    from tracker.astro.timescales import LeapSeconds
    from tracker.config.network import Station
    from tracker.config.root import Config
    from tracker.measurements.observation import Link, Observation
    from tracker.messages import Ephemeris
    from tracker.studies.sun_events import SunEvent
    from tracker.views.forecast import Forecast

MAX_ROWS = 2_000_000
_BURNS_NOTED = 8
_ROW_S = 600.0


class Layout(StrEnum):
    CSV = "csv"
    TDM = "tdm"


def predict(
    context: typer.Context,
    config_path: ConfigArgument,
    products: Annotated[
        Path,
        typer.Argument(
            help="Products in JSON Lines; - is standard input. With none named or piped, the store is read.",
            show_default=False,
        ),
    ] = Path("-"),
    store: Annotated[bool, typer.Option("--store", help="Read the store, even if standard input is a pipe.")] = False,
    start: Annotated[str | None, typer.Option(help="UTC. By default, the whole step after the newest data.")] = None,
    hours: Annotated[float, typer.Option(help="How long to predict for; from the store, up to 720.")] = 24.0,
    step: Annotated[float, typer.Option(help="Seconds between rows.")] = 60.0,
    station: Annotated[list[str] | None, typer.Option(help="Only this station; may be repeated.")] = None,
    reference: Annotated[
        str | None, typer.Option(help="Where delays count from; by default the first station configured.")
    ] = None,
    link: Annotated[
        list[str] | None,
        typer.Option(help="Such as right_ascension:A or uplink_delay:A:B. Predict these links instead of the table."),
    ] = None,
    events: Annotated[
        bool, typer.Option("--events", help="List the eclipses and Sun outages instead of the table.")
    ] = False,
    sun_angle: Annotated[
        float, typer.Option(help="Degrees from the line of sight within which the Sun's centre makes an outage.")
    ] = 1.5,
    satellite: SatelliteOption = None,
    to: Annotated[Layout, typer.Option(case_sensitive=False, help="The format to write.")] = Layout.CSV,
    output: OutputOption = None,
) -> None:
    """Predict each station's pointing, range and delay, or any links, or eclipses and Sun outages.

    They come from the store, or from each satellite's newest ephemeris, and include light time and refraction.
    Burns, eclipses and Sun outages are summed up on standard error, and in a TDM's comments.
    """
    from tracker.astro.written_times import option_time_ns
    from tracker.studies import scenario_text
    from tracker.views.forecast import Forecast
    from tracker.views.text import sun_events

    config, sky = load_setup(config_path)
    station, reference = list(map(composed, station or ())), reference and composed(reference)
    if link and (reference or station):
        raise InputError(
            f"--{'reference' if reference else 'station'} is for the table of stations; a --link names its own"
        )
    if events and (link or reference or to != Layout.CSV):
        raise InputError("--events writes a CSV of its own, and takes no --link, --reference or --to tdm")
    if not (0 <= hours <= 1e4 and 1e-3 <= step <= 86400):
        raise InputError("--hours must be from 0 to 10000, and --step from 0.001 to 86400 seconds")
    if not 0 < sun_angle <= 30:
        raise InputError("--sun-angle must be above 0, and at most 30 degrees")
    links = scenario_text.links(link or (), config)
    stations = _stations(config, "--station", station or [name for each in links for name in each.stations])
    reference = next(iter(_stations(config, "--reference", [reference] if reference else [])))
    start_ns = None if start is None else option_time_ns("--start", start, sky.leap_seconds)
    if _is_from_store(context, store):
        ephemerides = _from_store(config, sky, satellite, start_ns, 3600 * hours, step)
    else:
        ephemerides = _from_products(config, sky, products, satellite)
    if not events and (hours * 3600 / step + 1) * len(ephemerides) * len(links or stations) > MAX_ROWS:
        raise InputError(
            f"that is over {MAX_ROWS:,} rows; use a longer --step, fewer --hours, one --satellite or one --station"
        )
    forecasts, found, comments = [], {}, []
    for ephemeris in ephemerides:
        first_ns = _next_step_ns(ephemeris, step, sky.leap_seconds) if start_ns is None else start_ns
        last_ns = first_ns + round(hours * 3600e9)
        times_ns = [first_ns, last_ns] if events else range(first_ns, last_ns + 1, round(step * 1e9))
        forecasts.append(forecast := Forecast(sky, ephemeris, times_ns))
        found[forecast.satellite] = forecast.events(stations, math.radians(sun_angle))
        comments += _remarks(forecast, found[forecast.satellite], sky, events_are_listed=events)
    if events:
        deliver(sun_events.csv_text(found, sky.leap_seconds), output)
    else:
        deliver(_table(config, sky, forecasts, links, list(stations), reference, to, comments), output)


def _stations(config: "Config", option: str, names: Sequence[str]) -> dict[str, "Station"]:
    """Those named, or else all."""
    for name in names:
        if name not in config.stations:
            raise InputError(f"{option} {name} is not one of {', '.join(config.stations)}")
    return {name: config.stations[name] for name in names or config.stations}


def _is_from_store(context: typer.Context, asked: bool) -> bool:
    """Unless products are named, or standard input is something that could bring them."""
    source = context.get_parameter_source("products")
    is_named = source is not None and source.name != "DEFAULT"
    if asked and is_named:
        raise InputError("give --store or a file of products, not both")
    return asked or not (is_named or _has_input())


def _has_input() -> bool:
    """A terminal has none, and nor has the /dev/null of a scheduled job: both are character devices."""
    try:
        return sys.stdin is not None and not stat.S_ISCHR(os.fstat(sys.stdin.fileno()).st_mode)
    except io.UnsupportedOperation:  # a stream in memory
        return True


def _from_store(
    config: "Config", sky: "Sky", satellite: str | None, start_ns: int | None, span_s: float, step_s: float
) -> list["Ephemeris"]:
    """One satellite without an orbit does not hold up a fleet."""
    from tracker.astro.timescales import DAY_S
    from tracker.cli.best_orbit import best_orbit
    from tracker.views.forecast import EVENT_REACH_S

    check_tracked(config, satellite)
    # By default the ephemeris starts up to one of its rows before the newest data, and the table up to a step after.
    spare_s = max(EVENT_REACH_S, min(_ROW_S + step_s, DAY_S))
    ephemerides, faults = [], {}
    for name in [satellite] if satellite else config.satellites:
        try:
            ephemerides.append(best_orbit(config, sky, [], name, start_ns, span_s=span_s + spare_s, step_s=_ROW_S))
        except InputError as error:
            faults[name] = error
    if not ephemerides:
        raise next(iter(faults.values()))
    for name, fault in faults.items():
        note(f"warning: {name} is left out: {fault}")
    return ephemerides


def _from_products(config: "Config", sky: "Sky", path: Path, satellite: str | None) -> list["Ephemeris"]:
    from tracker.messages import Ephemeris

    try:
        found = read_products([path], ("ephemeris",), satellite, sky.leap_seconds)
    except InputError as error:
        raise InputError(f"{error}{'; --store reads the store instead' * (path == Path('-'))}") from None
    for each in found:
        if each.satellite not in config.satellites:
            raise InputError(f"the satellite {each.satellite[:70]!r} is not in the configuration")
    return [each for each in found if isinstance(each, Ephemeris)]


def _next_step_ns(ephemeris: "Ephemeris", step_s: float, leap_seconds: "LeapSeconds") -> int:
    """The next whole step after midnight: from the newest observation, or the start of an ephemeris of another span."""
    first_ns, newest_ns, last_ns = map(leap_seconds.parse, (ephemeris.times[0], ephemeris.time, ephemeris.times[-1]))
    from_ns = newest_ns if first_ns <= newest_ns < last_ns else first_ns
    return from_ns + -leap_seconds.split(from_ns)[1] % round(step_s * 1e9)


def _remarks(forecast: "Forecast", events: list["SunEvent"], sky: "Sky", *, events_are_listed: bool) -> list[str]:
    """Tells the user what the prediction rests on and what it meets, and returns the same for a TDM's comments."""
    from tracker.formats.ccsds.opm_writer import product_comments
    from tracker.formats.pending_burns import burn_comments
    from tracker.views import wording
    from tracker.views.text.sun_events import summary

    ephemeris, met, sigma_m = forecast.ephemeris, summary(events, sky.leap_seconds), forecast.greatest_sigma_m()
    basis = f"from observations up to {ephemeris.time}"
    basis += f"; the position's sigma reaches {wording.length(sigma_m)}" if sigma_m else ""
    told = (met or ["no eclipse and no Sun outage"]) if events_are_listed else [f"{each}; see --events" for each in met]
    for line in (basis, *burn_comments(ephemeris, _BURNS_NOTED), *told):
        note(f"{ephemeris.satellite}: {line}")
    for caution in filter(None, [*ephemeris.flags, sky.staleness(forecast.times_ns[-1] / 1e9)]):
        note(f"warning: {ephemeris.satellite}: {caution}")
    return [f"{ephemeris.satellite}: {each}" for each in product_comments(ephemeris) + burn_comments(ephemeris) + met]


def _table(
    config: "Config",
    sky: "Sky",
    forecasts: Sequence["Forecast"],
    links: Sequence["Link"],
    stations: Sequence[str],
    reference: str,
    layout: Layout,
    comments: Sequence[str],
) -> str:
    """Of the links, or else of the stations."""
    from tracker.formats.ccsds.tdm_writer import tdm_text
    from tracker.views.text import predictions

    results: list[predictions.StationPrediction] = []
    observations: list[Observation] = []
    with working("Predicting", len(forecasts) * len(links or stations)) as done:
        for forecast in forecasts:
            predictor, name, times_ns = (
                predictions.Predictor(config, sky, forecast),
                forecast.satellite,
                forecast.times_ns,
            )
            for each in links:
                seen = list(predictions.visible(name, times_ns, {each: predictor.values(each)}))
                _note_hidden(name, each.name, len(times_ns) - len(seen))
                observations += seen
                done(1)
            for result in () if links else predictor.by_station(stations, reference):
                _note_hidden(name, result.station, result.hidden)
                results.append(result)
                done(1)
    if layout == Layout.TDM:
        observations += (each for result in results for each in result.observations())
        caveat = "Predicted, not measured; refraction and light time are included"
        return tdm_text(observations, config, sky.leap_seconds, [caveat, *comments])
    if links:
        return predictions.links_csv_text(observations, sky.leap_seconds)
    return predictions.csv_text(results, sky.leap_seconds)


def _note_hidden(satellite: str, observer: str, count: int) -> None:
    if count:
        note(f"{satellite} is below {observer}'s horizon at {count:,} of the times")
