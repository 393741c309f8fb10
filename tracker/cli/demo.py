"""`kods demo`: the real daemon on simulated data."""

from pathlib import Path
from typing import Annotated

import typer

from tracker.cli.terminal import deliver, note, working
from tracker.errors import InputError

_NOTE_EVERY_S = 10
_NOTICE = "The satellite and all its observations are simulated. The tracker that followed them is the real daemon."


def demo(
    output: Annotated[Path, typer.Option("--output", "-o", help="Where to write the report.")] = Path("kods-demo.html"),
    seconds: Annotated[float, typer.Option(min=0, max=86400, help="Spread the stream over this long.")] = 20.0,
) -> None:
    """Watch the daemon track a simulated satellite through a burn and an outage.

    It uses free loopback ports and a temporary folder. Exits with 1 if something that it promises does not happen.
    """
    from rich.console import Console

    from tracker.views.demo.process import DemoError, running_daemon

    if output.is_dir() or not output.parent.is_dir():
        raise InputError(f"{output}: the report needs a file's name in a folder that exists")
    console = Console(highlight=False, markup=False, emoji=False)
    try:
        with running_daemon() as daemon:
            from tracker.views.demo import commentary, scenario

            commentary.introduce(console, daemon)
            note("starting the daemon; its first start compiles the kernels, which takes about 40 s")
            with working("Starting") as tick:
                for waited_s in daemon.starting():
                    tick(0)
                    if waited_s % _NOTE_EVERY_S == 0 and not Console(stderr=True).is_terminal:
                        note(f"still compiling after {waited_s} s")
                world = scenario.World()

            from tracker.views.demo.promises import promises
            from tracker.views.demo.stream import stream

            witness = stream(world, daemon, seconds, commentary.Commentary(console, world))
            daemon.stop()

            from tracker.views.report.history import Histories
            from tracker.views.report.page import page
            from tracker.views.report.sources import read_store

            histories = Histories(world.leap_seconds)
            read_store(daemon.state_dir, histories)
    except DemoError as error:
        note(f"the demo failed: {error}")
        raise typer.Exit(1) from None
    for hour, error_m, _ in witness.errors:
        histories.of(scenario.SATELLITE).add("sigma", "true error", world.unix_s(hour), error_m)
    deliver(page(histories, [_NOTICE]), output)
    outcomes = promises(witness, world)
    commentary.conclude(console, outcomes, output)
    if not all(kept for kept, _ in outcomes):
        raise typer.Exit(1)
