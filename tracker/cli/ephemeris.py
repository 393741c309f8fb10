"""`kods ephemeris`: the orbit of record, for any span."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tracker.cli.best_orbit import best_orbit
from tracker.cli.inputs import ConfigArgument, Frame, FrameOption, SatelliteOption, check_tracked, load_setup
from tracker.cli.terminal import OutputOption, deliver, note
from tracker.errors import InputError

if TYPE_CHECKING:
    from tracker.astro.sky import Sky
    from tracker.config.root import Config
    from tracker.messages import Ephemeris

_LINES_NOTED = 8
_MOST_DAYS = 3660


class Form(StrEnum):
    OEM = "oem"
    JSON = "json"
    TLE = "tle"
    OMM = "omm"


def ephemeris(
    config_path: ConfigArgument,
    files: Annotated[
        list[Path] | None,
        typer.Argument(metavar="[FILE...]", help="Observations and plans. With none, the daemon's store is read."),
    ] = None,
    start: Annotated[
        str | None, typer.Option(metavar="UTC", help="By default, the whole step before the newest observation.")
    ] = None,
    stop: Annotated[
        str | None, typer.Option(metavar="UTC", help="At most 30 days past the newest observation.")
    ] = None,
    days: Annotated[
        float | None, typer.Option(help="From the start, in place of --stop. By default as [ephemeris] has it.")
    ] = None,
    step: Annotated[float | None, typer.Option(help="Seconds between rows. By default as [ephemeris] has it.")] = None,
    frame: FrameOption = None,
    to: Annotated[
        Form | None, typer.Option(case_sensitive=False, help="By default as the output's name ends, or else oem.")
    ] = None,
    satellite: SatelliteOption = None,
    output: OutputOption = None,
) -> None:
    """Write the best orbit over a span: smoothed where there are observations, and predicted after them.

    The burns, the evidence for the orbit and any cautions go to standard error. The daemon may be running, and all
    that it has acknowledged is used.
    """
    from tracker.astro.timescales import DAY_S, HOUR_S, seconds
    from tracker.astro.written_times import option_time_ns

    to = to or next((form for form in Form if output and output.suffix.lower() == f".{form}"), Form.OEM)
    if (
        output
        and output.is_file()
        and any(each.exists() and output.samefile(each) for each in (config_path, *(files or ())))
    ):
        raise InputError(f"{output} is one of the inputs; name another file for the output")
    if stop is not None and days is not None:
        raise InputError("give --stop or --days, not both")
    if days is not None and not 0 < days <= _MOST_DAYS:
        raise InputError(f"--days must be over 0, and at most {_MOST_DAYS}")
    if step is not None and not 1 <= step <= 1800:
        raise InputError("--step must be from 1 to 1800 seconds")
    if to in (Form.TLE, Form.OMM) and frame not in (None, Frame.TEME):
        raise InputError(f"--to {to} is always in TEME; leave --frame out")
    config, sky = load_setup(config_path, needs_calibrators=bool(files))
    start_ns, stop_ns = (
        None if text is None else option_time_ns(option, text, sky.leap_seconds)
        for option, text in (("--start", start), ("--stop", stop))
    )
    span_s = config.ephemeris.hours * HOUR_S if days is None else days * DAY_S
    name, step_s = _chosen(config, satellite), step or config.ephemeris.step_s
    table = best_orbit(config, sky, files or [], name, start_ns, stop_ns=stop_ns, span_s=span_s, step_s=step_s)
    text, notes = _written(table, to, frame, config, sky)
    deliver(text, output)
    ends_s = (seconds(sky.leap_seconds.parse(table.times[row])) for row in (-1, 0))
    if staleness := next(filter(None, map(sky.staleness, ends_s)), None):
        notes.append(f"Inertial positions may be metres off, since {staleness}; give fresh IERS files under [tables]")
    for line in (*_summary(table), *notes):
        note(f"{name}: {line}")


def _chosen(config: "Config", satellite: str | None) -> str:
    check_tracked(config, satellite)
    if satellite is None and len(config.satellites) > 1:
        raise InputError(f"choose one of {', '.join(config.satellites)} with --satellite")
    return satellite or next(iter(config.satellites))


def _written(table: "Ephemeris", to: Form, frame: Frame | None, config: "Config", sky: "Sky") -> tuple[str, list[str]]:
    """The text, and what the user should know of it."""
    import msgspec

    from tracker.formats.ccsds.oem_writer import oem_text
    from tracker.formats.element_sets.writing import element_set_text
    from tracker.formats.ephemeris_frames import in_frame

    own = config.satellites[table.satellite]
    if to == Form.JSON:
        return msgspec.json.encode(in_frame(table, sky, frame or "GCRF")).decode() + "\n", []
    if to == Form.OEM:
        notes = [] if own.object_id else ["OBJECT_ID is UNKNOWN, which a recipient may refuse; set object_id"]
        return oem_text(in_frame(table, sky, frame or config.ephemeris.frame), config), notes
    written = element_set_text("tle" if to == Form.TLE else "omm", table, own, config.ephemeris.originator, sky)
    return written.text, written.notes


def _summary(table: "Ephemeris") -> list[str]:
    from tracker.formats.ccsds.opm_writer import product_comments
    from tracker.formats.pending_burns import burn_comments
    from tracker.formats.record_text import record_comments

    return [*product_comments(table), *record_comments(table, _LINES_NOTED), *burn_comments(table, _LINES_NOTED)]
