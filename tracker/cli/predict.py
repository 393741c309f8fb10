"""`kods predict`: antenna pointing, correlator delays, eclipses and Sun outages."""

import math
from collections.abc import Iterable, Sequence
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NamedTuple

import typer

from tracker.cli.inputs import ConfigArgument, SatelliteOption, load_setup, read_products
from tracker.cli.terminal import OutputOption, deliver, note, working
from tracker.errors import InputError

if TYPE_CHECKING:
    from tracker.astro.sky import Sky
    from tracker.astro.timescales import LeapSeconds
    from tracker.config.root import Config
    from tracker.measurements.observation import Link, Observation
    from tracker.messages import Ephemeris
    from tracker.studies.sun_events import SunEvent
    from tracker.views.text.predictions import Orbit

MAX_ROWS = 2_000_000
_BURNS_NOTED = 8
_EVENT_NS = 6 * 3600 * 10**9
"""How far to look beyond the span, for the ends of an event that is under way."""


class Layout(StrEnum):
    CSV = "csv"
    TDM = "tdm"


class _Forecast(NamedTuple):
    """One satellite over the times asked for."""

    orbit: "Orbit"
    times_ns: list[int]
    events: list["SunEvent"]


def predict(
    config_path: ConfigArgument,
    products: Annotated[Path, typer.Argument(help="Products in JSON Lines; - is standard input.")] = Path("-"),
    start: Annotated[str | None, typer.Option(help="UTC. By default, the whole step after the newest data.")] = None,
    hours: Annotated[float, typer.Option(help="How long to predict for.")] = 24.0,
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

    They come from the newest ephemeris of each satellite, and include light time and refraction. The burns
    that they include, the eclipses and the Sun outages are summed up on standard error, and in a TDM's comments.
    """
    from tracker.messages import Ephemeris
    from tracker.studies import scenario_text
    from tracker.views.text import sun_events

    config, sky = load_setup(config_path)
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
    reference = _stations(config, "--reference", [reference] if reference else [])[0]
    found = read_products([products], ("ephemeris",), satellite, sky.leap_seconds)
    ephemerides = [each for each in found if isinstance(each, Ephemeris)]
    if not events and (hours * 3600 / step + 1) * len(ephemerides) * len(links or stations) > MAX_ROWS:
        raise InputError(
            f"that is over {MAX_ROWS:,} rows; use a longer --step, fewer --hours, one --satellite or one --station"
        )
    forecasts = []
    with working("Finding eclipses and outages", len(ephemerides)) as done:
        for ephemeris in ephemerides:
            first_ns, span_ns = _first_ns(ephemeris, start, step, sky.leap_seconds), round(hours * 3600e9)
            after_ns = [0, span_ns] if events else range(0, span_ns + 1, round(step * 1e9))
            times_ns = [first_ns + each for each in after_ns]
            forecasts.append(_forecast(config, sky, ephemeris, times_ns, stations, math.radians(sun_angle)))
            done(1)
    comments = [line for each in forecasts for line in _remarks(each, sky, events_are_listed=events)]
    if events:
        by_satellite = {each.orbit.ephemeris.satellite: each.events for each in forecasts}
        deliver(sun_events.csv_text(by_satellite, sky.leap_seconds), output)
    else:
        deliver(_table(config, sky, forecasts, links, stations, reference, to, comments), output)


def _stations(config: "Config", option: str, names: Sequence[str]) -> list[str]:
    """Each of those named once, or else all."""
    for name in names:
        if name not in config.stations:
            raise InputError(f"{option} {name} is not one of {', '.join(config.stations)}")
    return list(dict.fromkeys(names or config.stations))


def _first_ns(ephemeris: "Ephemeris", start: str | None, step_s: float, leap_seconds: "LeapSeconds") -> int:
    if start is not None:
        return leap_seconds.parse(start)
    newest_ns = leap_seconds.parse(ephemeris.time)
    midnight_ns = leap_seconds.midnight_ns(leap_seconds.split(newest_ns)[0])
    return newest_ns + (midnight_ns - newest_ns) % round(step_s * 1e9)


def _forecast(
    config: "Config", sky: "Sky", ephemeris: "Ephemeris", times_ns: list[int], stations: Iterable[str], sun_rad: float
) -> _Forecast:
    from tracker.astro.timescales import seconds
    from tracker.studies.sun_events import SunEvents
    from tracker.views.text.predictions import Orbit

    if ephemeris.satellite not in config.satellites:
        raise InputError(f"the satellite {ephemeris.satellite[:70]!r} is not in the configuration")
    orbit, first_ns, last_ns = Orbit(ephemeris, sky.leap_seconds), times_ns[0], times_ns[-1]
    orbit.check_covers(first_ns, last_ns)
    searched_ns = max(first_ns - _EVENT_NS, orbit.first_ns), min(last_ns + _EVENT_NS, orbit.last_ns)
    search = SunEvents(sky, lambda times_s: orbit.states(times_s)[:, :3], *map(seconds, searched_ns))
    found = search.eclipses()
    for name in stations:
        found += search.outages(name, config.stations[name], sun_rad)
    return _Forecast(orbit, times_ns, [each for each in found if each.overlaps(seconds(first_ns), seconds(last_ns))])


def _remarks(forecast: _Forecast, sky: "Sky", *, events_are_listed: bool) -> list[str]:
    """Tells the user what the prediction rests on and what it meets, and returns the same for a TDM's comments."""
    from msgspec.structs import replace

    from tracker.formats.ccsds.opm_writer import product_comments
    from tracker.formats.pending_burns import burn_comments
    from tracker.views.text.sun_events import summary

    ephemeris, last_ns = forecast.orbit.ephemeris, forecast.times_ns[-1]
    # A burn that begins after the last row moves none.
    flown = replace(
        ephemeris, burns=[each for each in ephemeris.burns if sky.leap_seconds.parse(each.start) <= last_ns]
    )
    met = summary(forecast.events, sky.leap_seconds)
    hinted = met if events_are_listed else [f"{line}; see --events" for line in met]
    for line in burn_comments(flown, _BURNS_NOTED) + (hinted or ["no eclipse and no Sun outage"] * events_are_listed):
        note(f"{ephemeris.satellite}: {line}")
    for caution in filter(None, [*ephemeris.flags, sky.staleness(last_ns / 1e9)]):
        note(f"warning: {ephemeris.satellite}: {caution}")
    return [f"{ephemeris.satellite}: {each}" for each in product_comments(flown) + burn_comments(flown) + met]


def _table(
    config: "Config",
    sky: "Sky",
    forecasts: Sequence[_Forecast],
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
        for orbit, times_ns, _ in forecasts:
            predictor, name = predictions.Predictor(config, sky, orbit, times_ns), orbit.ephemeris.satellite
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
