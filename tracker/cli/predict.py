"""`kods predict`: antenna pointing and correlator delays."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tracker.cli.inputs import ConfigArgument, SatelliteOption, load_setup, read_products
from tracker.cli.terminal import OutputOption, deliver, note, working
from tracker.errors import InputError

if TYPE_CHECKING:
    from tracker.astro.timescales import LeapSeconds
    from tracker.measurements.observation import Observation
    from tracker.messages import Ephemeris

MAX_ROWS = 2_000_000
_BURNS_NOTED = 8


class Layout(StrEnum):
    CSV = "csv"
    TDM = "tdm"


def predict(
    config_path: ConfigArgument,
    products: Annotated[Path, typer.Argument(help="Products in JSON Lines; - is standard input.")] = Path("-"),
    start: Annotated[str | None, typer.Option(help="UTC. By default, the whole step after the newest data.")] = None,
    hours: Annotated[float, typer.Option(help="How long to predict for.")] = 24.0,
    step: Annotated[float, typer.Option(help="Seconds between rows.")] = 60.0,
    reference: Annotated[
        str | None, typer.Option(help="Where delays count from; by default the first station.")
    ] = None,
    link: Annotated[
        list[str] | None,
        typer.Option(help="Such as right_ascension:A or uplink_delay:A:B. Predict these links instead of the table."),
    ] = None,
    satellite: SatelliteOption = None,
    to: Annotated[Layout, typer.Option(case_sensitive=False, help="The format to write.")] = Layout.CSV,
    output: OutputOption = None,
) -> None:
    """Predict each station's pointing, range and delay, or any links.

    They come from the newest ephemeris of each satellite, and include light time and refraction. The burns
    that they include are listed on standard error, and in a TDM's comments.
    """
    from tracker.formats.ccsds.opm_writer import product_comments
    from tracker.formats.ccsds.tdm_writer import tdm_text
    from tracker.formats.pending_burns import burn_comments
    from tracker.messages import Ephemeris
    from tracker.studies import scenario_text
    from tracker.views.text import predictions

    config, sky = load_setup(config_path)
    if link and reference:
        raise InputError("--reference is for the table of stations; a --link names its own")
    links = scenario_text.links(link or (), config)
    reference = reference or next(iter(config.stations))
    if reference not in config.stations:
        raise InputError(f"--reference {reference} is not one of {', '.join(config.stations)}")
    found = read_products([products], ("ephemeris",), satellite, sky.leap_seconds)
    ephemerides = [each for each in found if isinstance(each, Ephemeris)]
    tables = len(ephemerides) * len(links or config.stations)
    _check_size(hours, step, tables)
    results: list[predictions.StationPrediction] = []
    observations: list[Observation] = []
    comments = ["Predicted, not measured; refraction and light time are included"]
    with working("Predicting", tables) as done:
        for ephemeris in ephemerides:
            times_ns = _times_ns(ephemeris, start, hours, step, sky.leap_seconds)
            flown = _up_to(ephemeris, times_ns[-1], sky.leap_seconds)
            comments += [f"{ephemeris.satellite}: {each}" for each in product_comments(flown) + burn_comments(flown)]
            for line in burn_comments(flown, _BURNS_NOTED):
                note(f"{ephemeris.satellite}: {line}")
            for caution in filter(None, [*ephemeris.flags, sky.staleness(times_ns[-1] / 1e9)]):
                note(f"warning: {ephemeris.satellite}: {caution}")
            predictor = predictions.Predictor(config, sky, ephemeris, times_ns)
            for each in links:
                seen = list(predictions.visible(ephemeris.satellite, times_ns, {each: predictor.values(each)}))
                _note_hidden(ephemeris.satellite, each.name, len(times_ns) - len(seen))
                observations += seen
                done(1)
            for result in () if links else predictor.by_station(reference):
                _note_hidden(result.satellite, result.station, result.hidden)
                results.append(result)
                done(1)
    if to == Layout.TDM:
        observations += (each for result in results for each in result.observations())
        deliver(tdm_text(observations, config, sky.leap_seconds, comments), output)
    elif links:
        deliver(predictions.links_csv_text(observations, sky.leap_seconds), output)
    else:
        deliver(predictions.csv_text(results, sky.leap_seconds), output)


def _note_hidden(satellite: str, observer: str, count: int) -> None:
    if count:
        note(f"{satellite} is below {observer}'s horizon at {count:,} of the times")


def _up_to(ephemeris: "Ephemeris", last_ns: int, leap_seconds: "LeapSeconds") -> "Ephemeris":
    """Without the burns that begin after the last row, and so move none."""
    from msgspec.structs import replace

    return replace(ephemeris, burns=[each for each in ephemeris.burns if leap_seconds.parse(each.start) <= last_ns])


def _check_size(hours: float, step_s: float, tables: int) -> None:
    if not (0 <= hours <= 1e4 and 1e-3 <= step_s <= 86400):
        raise InputError("--hours must be from 0 to 10000, and --step from 0.001 to 86400 seconds")
    if (hours * 3600 / step_s + 1) * tables > MAX_ROWS:
        raise InputError(f"that is over {MAX_ROWS:,} rows; use a longer --step, fewer --hours or one --satellite")


def _times_ns(
    ephemeris: "Ephemeris", start: str | None, hours: float, step_s: float, leap_seconds: "LeapSeconds"
) -> list[int]:
    step_ns = round(step_s * 1e9)
    if start is None:
        newest_ns = leap_seconds.parse(ephemeris.time)
        midnight_ns = leap_seconds.parse(leap_seconds.format(newest_ns)[:10] + "T00:00:00Z")
        start_ns = newest_ns + (midnight_ns - newest_ns) % step_ns
    else:
        start_ns = leap_seconds.parse(start)
    return list(range(start_ns, start_ns + round(hours * 3600e9) + 1, step_ns))
