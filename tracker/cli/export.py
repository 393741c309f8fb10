"""`kods export`."""

import heapq
from collections.abc import Iterator
from enum import StrEnum
from itertools import islice
from typing import TYPE_CHECKING, Annotated

import typer

from tracker.cli.inputs import ConfigArgument
from tracker.cli.terminal import emit, note
from tracker.config.base import composed
from tracker.errors import InputError

if TYPE_CHECKING:
    from tracker.measurements.observation import Link, Observation


class Content(StrEnum):
    observations = "observations"
    products = "products"


class Format(StrEnum):
    jsonl = "jsonl"
    csv = "csv"
    tdm = "tdm"


def export(
    config: ConfigArgument,
    content: Annotated[Content, typer.Argument(help="What to write out.")],
    satellite: Annotated[list[str] | None, typer.Option(help="Only this one; may be repeated.")] = None,
    since: Annotated[str | None, typer.Option(help="From this UTC time.")] = None,
    until: Annotated[str | None, typer.Option(help="Up to this UTC time, which is left out.")] = None,
    form: Annotated[Format, typer.Option("--format", help="Products are jsonl only.")] = Format.jsonl,
    withdrawn: Annotated[
        bool,
        typer.Option("--withdrawn", help="Only what was taken back: retracted observations, or withdrawn products."),
    ] = False,
) -> None:
    """Print what the daemon has stored, in order of time. The daemon may be running.

    Observations are as they were received, misdated ones included, and as jsonl they follow the stored burn commands.
    """
    import msgspec

    from tracker.astro.timescales import LeapSeconds
    from tracker.astro.written_times import option_time_ns
    from tracker.formats.ccsds.tdm_writer import tdm_text
    from tracker.formats.configuration.loading import load_config
    from tracker.formats.equipment_delays import unstated_delays
    from tracker.formats.observations.csv_files import csv_text
    from tracker.store.archive import Archive
    from tracker.tracking.inbox.intake import Intake

    if content is Content.products and form is not Format.jsonl:
        raise InputError("products are written as jsonl only")
    settings = load_config(config)
    leap_seconds = LeapSeconds.load(settings.tables.leap_seconds)
    ends = {"--since": since, "--until": until}
    span = [None if text is None else option_time_ns(option, text, leap_seconds) for option, text in ends.items()]
    if span[0] is not None and span[1] is not None and span[1] <= span[0]:
        raise InputError("--until must be later than --since; a date alone is the start of that day")
    with Archive(settings.service.state_dir, leap_seconds) as archive:
        stored = sorted({*archive.satellites(), *settings.satellites})
        names = sorted(set(map(composed, satellite or stored)))
        if unknown := [name for name in names if name not in stored]:
            raise InputError(f"unknown satellite {unknown[0]!r}")
        if content is Content.products:
            records = heapq.merge(
                *(archive.products(name, *span, withdrawn=withdrawn) for name in names), key=lambda each: each.time
            )
            _print_lines(record.body for record in records)
            return
        parts = [] if withdrawn else [archive.observations(name, *span) for name in names]
        aside = (archive.withdrawn(name, *span, retracted=withdrawn) for name in names)
        rows = heapq.merge(*parts, *aside, key=lambda row: row[0].time_ns)
        links: dict[tuple[str, Link], None] = {}
        observations = _noting_links((observation for observation, _ in rows), links)
        messages = map(Intake(settings, leap_seconds).message, observations)
        if form is Format.jsonl:
            commands = [] if withdrawn else [command for name in names for command in archive.commands(name)]
            _print_lines(map(msgspec.json.encode, commands))
            _print_lines(map(msgspec.json.encode, messages))
        else:
            text = csv_text(messages) if form is Format.csv else tdm_text(observations, settings, leap_seconds)
            emit(text.encode())
        if form is not Format.tdm and (delays := unstated_delays(links, settings)):
            note(delays)


def _noting_links(
    observations: Iterator["Observation"], links: dict[tuple[str, "Link"], None]
) -> Iterator["Observation"]:
    for each in observations:
        links[each.satellite, each.link] = None
        yield each


def _print_lines(lines: Iterator[bytes]) -> None:
    while some := list(islice(lines, 1000)):
        emit(b"\n".join(some) + b"\n")
