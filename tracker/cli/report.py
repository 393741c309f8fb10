"""`kods report`: one HTML page from a store or a replay."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from tracker.cli.terminal import OutputOption, deliver, note, working
from tracker.config.base import composed
from tracker.errors import InputError


def report(
    sources: Annotated[
        list[Path],
        typer.Argument(
            metavar="SOURCE...",
            help="A configuration (.toml) or a state folder, for its store; or files of products; - is standard input.",
        ),
    ],
    output: OutputOption = None,
    satellite: Annotated[list[str] | None, typer.Option(help="Only this one; may be repeated.")] = None,
    since: Annotated[str | None, typer.Option(help="From this UTC time.")] = None,
    until: Annotated[str | None, typer.Option(help="Up to this UTC time, which is left out.")] = None,
) -> None:
    """Write one self-contained HTML page about the tracks. The daemon may be running."""
    from tracker.astro.timescales import LeapSeconds
    from tracker.formats.configuration.loading import load_config
    from tracker.views.report.history import Histories
    from tracker.views.report.page import MOST_CHARTED, page
    from tracker.views.report.sources import read_file, read_store

    if output is None and sys.stdout.isatty():
        raise InputError("name the page, as in -o report.html")
    if Path("-") in sources and sys.stdin.isatty():
        raise InputError("name a file of products, or pipe them in")
    configs = {path: load_config(path) for path in sources if path.suffix.lower() == ".toml"}
    table = next((config.tables.leap_seconds for config in configs.values()), None)
    histories, skipped = Histories(LeapSeconds.load(table), map(composed, satellite or ()), since, until), []
    with working("Reading", show=Path("-") not in sources):
        for path in sources:
            if config := configs.get(path):
                histories.expect(config.satellites)
                read_store(Path(config.service.state_dir), histories)
            elif path.is_dir():
                read_store(path, histories)
            else:
                skipped += read_file(path, histories)
    for line in skipped:
        note(f"skipped: {line}")
    histories.check()
    with working("Drawing", min(len(histories.satellites), MOST_CHARTED)) as done:
        text = page(histories, [f"Skipped: {line}" for line in skipped], done)
    deliver(text, output)
