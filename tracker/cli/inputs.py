"""What the commands that read a configuration and files share."""

import sys
from collections.abc import Sequence
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tracker.cli.terminal import note, working
from tracker.config.base import composed
from tracker.config.error_kinds import KINDS
from tracker.errors import InputError

if TYPE_CHECKING:
    from tracker.astro.sky import Sky
    from tracker.astro.timescales import LeapSeconds
    from tracker.config.root import Config
    from tracker.formats.product_files import Orbit
    from tracker.formats.reading import MergedReading, Reading
    from tracker.monitoring.approach.given import Given


class Frame(StrEnum):
    GCRF = "GCRF"
    EME2000 = "EME2000"
    TOD = "TOD"
    TEME = "TEME"
    ITRF = "ITRF"


FrameOption = Annotated[
    Frame | None, typer.Option(case_sensitive=False, help="For an OEM, by default that of [ephemeris], or GCRF.")
]
ConfigArgument = Annotated[Path, typer.Argument(metavar="CONFIG", help="The configuration file.")]
FilesArgument = Annotated[
    list[Path],
    typer.Argument(
        metavar="FILE...", help="Observations or planned burns, in JSON Lines, CSV, TDM or OPM; - is standard input."
    ),
]
SatelliteOption = Annotated[
    str | None, typer.Option(help="Only this satellite.", callback=lambda name: name and composed(name))
]
ErrorOption = Annotated[
    list[str] | None,
    typer.Option(
        metavar="WHO,KIND,SIZE[,MEMORY_S]",
        help=f"An error of a station, a link, a type or `all` stations: {', '.join(KINDS)}. The size is in the"
        " observation's unit, such as LUX,correlated,1e-9,3600.",
    ),
]


def load_setup(path: Path, *, needs_calibrators: bool = False) -> tuple["Config", "Sky"]:
    """The configuration, and the tables that it names. A calibrator's bad file stops only those that need it."""
    from tracker.astro.sky import Sky
    from tracker.formats.configuration.loading import load_config

    config = load_config(path, lambda text: note(f"warning: {text}"))
    for name, file in config.references.items():
        if file.fault and needs_calibrators:
            raise InputError(f"{path}: satellites.{name}.reference.file: {file.fault}")
        if file.fault:
            note(f"warning: the orbit of the calibrator {name} cannot be read: {file.fault}")
    return config, Sky.load(config.tables.earth_orientation, config.tables.leap_seconds)


def load_neighbours(config: "Config", sky: "Sky") -> dict[str, "Given"]:
    """The orbits in their files. A bad file stops nothing, and leaves its neighbour unscreened."""
    from tracker.formats.neighbours.reading import read_neighbours

    neighbours = read_neighbours(config, sky)
    for name, each in neighbours.items():
        if each.fault:
            note(f"warning: the neighbour {name} is not screened: {each.fault}")
    return neighbours


def check_tracked(config: "Config", satellite: str | None) -> None:
    """For `--satellite`."""
    if satellite in config.calibrators:
        raise InputError(f"{satellite} is a calibrator, and is not tracked; choose from {', '.join(config.satellites)}")
    if satellite not in (None, *config.satellites):
        raise InputError(f"unknown satellite {satellite!r}; the configuration has {', '.join(config.satellites)}")


def read_inputs(
    paths: Sequence[Path], config: "Config", sky: "Sky", *, keep_wrong_dates: bool = False, plans_suffice: bool = False
) -> "Reading":
    """The files merged by time. Tells the user what was skipped or looks wrong, and refuses to go on with nothing."""
    from tracker.formats.observations.files import read_all
    from tracker.formats.observations.retractions import describe_retraction

    with working("Reading"):
        reading = read_all(paths, config, sky.leap_seconds)
        warnings = review(reading, config, sky, keep_wrong_dates=keep_wrong_dates)
    for line in reading.unused:
        note(f"fields that are not used: {line}")
    for line in reading.skipped:
        note(f"skipped: {line}")
    if reading.duplicates:
        note(f"counted once: {reading.duplicates:,} repeated observation(s){' or burn(s)' * bool(reading.commands)}")
    if reading.retracted:
        note(f"retracted: {reading.retracted:,} observation(s)")
    if reading.unmatched:
        first = describe_retraction(reading.unmatched[0])
        note(f"warning: {len(reading.unmatched):,} retraction(s) match nothing read before them; the first: {first}")
    if reading.alarm_commands:
        note(f"left out: {len(reading.alarm_commands):,} command(s) about alarms, which are for a running daemon")
    if reading.assumed_sigmas:
        note(f"sigmas from [files] for: {', '.join(sorted(reading.assumed_sigmas))}")
    for line in warnings:
        note(f"warning: {line}")
    if not reading.observations and not (plans_suffice and reading.commands):
        hint = "; name files of observations beside those of plans" * bool(reading.commands)
        raise InputError(f"there is no usable observation{' or burn' * plans_suffice}{hint}")
    return reading


def review(reading: "MergedReading", config: "Config", sky: "Sky", *, keep_wrong_dates: bool) -> list[str]:
    """Warnings about what looks wrong. Unless told to keep them, it takes wrong dates out of `observations`."""
    from tracker.formats.observations.plausibility import likely_mistakes
    from tracker.formats.observations.rough_geometry import RoughGeometry
    from tracker.formats.observations.wrong_dates import wrong_dates

    warnings = list(reading.warnings)
    for found in wrong_dates(reading, config, sky):
        if found.is_sure and not keep_wrong_dates:
            wrong = set(found.observations)
            reading.observations = [each for each in reading.observations if each not in wrong]
            warnings.append(f"{found.message}. They are left out")
        else:
            warnings.append(f"{found.message}. They are passed on unchanged")
    return warnings + likely_mistakes(reading.observations, RoughGeometry(config, sky))


def read_products(
    paths: Sequence[Path], kinds: tuple[str, ...], satellite: str | None, leap_seconds: "LeapSeconds"
) -> list["Orbit"]:
    """For each satellite, its newest product of the first of the kinds that it has."""
    from tracker.formats.product_files import read_newest

    if Path("-") in paths and sys.stdin.isatty():
        raise InputError("name a file of products, or pipe them in")
    with working("Reading", show=Path("-") not in paths):  # the command upstream may have a bar of its own
        newest = read_newest(paths, kinds, leap_seconds)
    for line in newest.skipped:
        note(f"skipped: {line}")
    chosen = {
        name: product
        for wanted in reversed(kinds)
        for (kind, name), product in newest.products.items()
        if kind == wanted and satellite in (None, name)
    }
    if not chosen:
        raise InputError(f"there is no {' or '.join(kinds)}{f' of {satellite}' if satellite else ''} in the products")
    return list(chosen.values())
