"""`kods convert`: products to CCSDS orbits, and observations between formats."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from tracker.cli.inputs import Frame, FrameOption, SatelliteOption, load_setup, read_inputs, read_products
from tracker.cli.terminal import OutputOption, deliver, note
from tracker.errors import InputError


class Target(StrEnum):
    OEM = "oem"
    OPM = "opm"
    TDM = "tdm"
    CSV = "csv"
    JSONL = "jsonl"


def convert(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="What to read; - is standard input.")],
    to: Annotated[Target, typer.Option(case_sensitive=False, help="The format to write.")],
    config_path: Annotated[
        Path | None, typer.Option("--config", help="Needed for observations, and names an orbit's object.")
    ] = None,
    satellite: SatelliteOption = None,
    output: OutputOption = None,
    frame: FrameOption = None,
) -> None:
    """Turn products into OEM or OPM, or observations into TDM, CSV or JSON Lines.

    An OEM is made from the newest ephemeris, and an OPM from the newest solution or, with none, the newest state.
    A table or an OPM of burns becomes `plan_burn` commands in JSON Lines.
    """
    if frame and to != Target.OEM:
        raise InputError("--frame is for --to oem")
    if to in (Target.OEM, Target.OPM):
        deliver(_orbit_text(files, to, config_path, satellite, frame), output)
    elif config_path is None:
        raise InputError(f"--to {to} needs --config, which names the stations and satellites")
    else:
        deliver(_observations_text(files, to, config_path, satellite), output)


def _orbit_text(
    files: list[Path], to: Target, config_path: Path | None, satellite: str | None, frame: Frame | None
) -> str:
    from tracker.astro.timescales import LeapSeconds
    from tracker.formats.ccsds.oem_writer import oem_text
    from tracker.formats.ccsds.opm_writer import opm_text
    from tracker.formats.configuration.loading import load_config
    from tracker.formats.ephemeris_frames import as_configured
    from tracker.messages import Ephemeris

    config = load_config(config_path) if config_path else None
    leap_seconds = LeapSeconds.load(config.tables.leap_seconds if config else None)
    kinds = ("ephemeris",) if to == Target.OEM else ("solution", "state")
    products = read_products(files, kinds, satellite, leap_seconds)
    if len(products) > 1:
        raise InputError(f"an {to.name} is about one satellite; choose it with --satellite")
    if isinstance(products[0], Ephemeris):
        return oem_text(as_configured(products[0], config, frame), config)
    return opm_text(products[0], config)


def _observations_text(files: list[Path], to: Target, config_path: Path, satellite: str | None) -> str:
    from tracker.formats.ccsds.tdm_writer import tdm_text
    from tracker.formats.equipment_delays import unstated_delays
    from tracker.formats.observations.csv_files import csv_text
    from tracker.formats.observations.json_lines import json_text
    from tracker.tracking.inbox.intake import Intake

    config, sky = load_setup(config_path)
    reading = read_inputs(files, config, sky, keep_wrong_dates=True, plans_suffice=to == Target.JSONL)
    observations = [each for each in reading.observations if satellite in (None, each.satellite)]
    commands = [each for each in reading.commands if satellite in (None, each.satellite)]
    if not observations and not (commands and to == Target.JSONL):
        raise InputError(f"there is no observation of {satellite}")
    messages = map(Intake(config, sky.leap_seconds).message, observations)
    links = dict.fromkeys((each.satellite, each.link) for each in observations)
    if to != Target.TDM and (delays := unstated_delays(links, config)):
        note(delays)
    if to == Target.JSONL:
        return json_text([*commands, *messages])
    if commands:
        note(f"skipped: {len(commands):,} burn command(s), which only JSON Lines can hold")
    if to == Target.CSV:
        return csv_text(messages)
    note("a TDM holds no sigmas; reading it back takes them from [files]")
    return tdm_text(observations, config, sky.leap_seconds)
