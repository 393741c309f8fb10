"""`kods watch`: a live view of a running daemon."""

from collections.abc import Callable
from contextlib import closing, suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tracker.cli.connection import ServerKeyOption, client_keys, reachable
from tracker.cli.inputs import SatelliteOption
from tracker.cli.terminal import emit, note
from tracker.errors import InputError

if TYPE_CHECKING:
    from rich.console import Console

    from tracker.astro.timescales import LeapSeconds
    from tracker.client import Subscriber
    from tracker.views.listening import Listener

DaemonArgument = Annotated[
    str, typer.Argument(metavar="CONFIG", help="The configuration file, or the daemon's publishing endpoint.")
]
KeyOption = Annotated[Path | None, typer.Option(help="This subscriber's .key_secret file, for CURVE.")]

_FRAME_S = 0.5


def watch(
    daemon: DaemonArgument, satellite: SatelliteOption = None, key: KeyOption = None, server_key: ServerKeyOption = None
) -> None:
    """Show a running daemon live, until Ctrl-C.

    Into a file or a pipe, it writes a line for each alarm, maneuver and refresh.
    """
    from rich.console import Console

    from tracker.views.current import Picture
    from tracker.views.listening import Listener

    subscribe, endpoint, leap_seconds = subscription(daemon, satellite, key, server_key)
    listener, console = Listener(subscribe, Picture(satellite)), Console()
    with closing(listener), suppress(KeyboardInterrupt):
        if console.is_terminal and not console.is_dumb_terminal:
            _draw(listener, endpoint, console, leap_seconds)
        else:
            _log(listener, endpoint)


def subscription(
    daemon: str, satellite: str | None, key: Path | None, server_key: Path | None
) -> tuple[Callable[[], "Subscriber"], str, "LeapSeconds"]:
    """What subscribes to all that the views show, its endpoint, and the table to read its times with."""
    from tracker.astro.timescales import LeapSeconds
    from tracker.client import Subscriber
    from tracker.config.service import Service
    from tracker.formats.configuration.loading import load_config
    from tracker.views.listening import topics

    if "://" in daemon:
        try:
            service, table = Service(ingest="ipc://", publish=daemon, allow_unencrypted=True), None
        except ValueError as error:
            raise InputError(f"{daemon}: {error}") from None
    else:
        config = load_config(Path(daemon))
        service, table = config.service, config.tables.leap_seconds
    endpoint, keys = reachable(service.publish), client_keys(service, key, server_key)
    return partial(Subscriber, endpoint, topics(satellite), keys=keys), endpoint, LeapSeconds.load(table)


def _draw(listener: "Listener", endpoint: str, console: "Console", leap_seconds: "LeapSeconds") -> None:
    from rich.live import Live
    from rich.text import Text

    from tracker.views.screen import headline, screen

    with Live(console=console, screen=True, auto_refresh=False) as live:
        while True:
            old = " What follows is out of date." if listener.picture.heartbeat else ""
            if listener.lost:
                head = Text(f"NO DAEMON at {endpoint} for {listener.silent_s:.0f} s.{old}", "bold red reverse")
            elif listener.whole:
                head = headline(listener.picture)
            else:
                head = Text(f"Connecting to {endpoint}.{old}", "dim")
            live.update(screen(listener.picture, head, console, console.height, leap_seconds), refresh=True)
            listener.listen(_FRAME_S)


def _log(listener: "Listener", endpoint: str) -> None:
    from tracker.views.screen import event_line

    was_lost = False
    while True:
        lines = (event_line(*news) for news in listener.listen(_FRAME_S))
        emit("".join(f"{line}\n" for line in lines if line).encode())
        if listener.lost != was_lost:
            was_lost = not was_lost
            note(f"no heartbeat from {endpoint}; still listening" if was_lost else f"{endpoint} is back")
