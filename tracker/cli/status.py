"""`kods status`: one screen, and an exit code for scripts."""

from contextlib import closing
from typing import Annotated

import typer

from tracker.cli.connection import ServerKeyOption
from tracker.cli.inputs import SatelliteOption
from tracker.cli.terminal import emit
from tracker.cli.watch import DaemonArgument, KeyOption, subscription

_EXIT_CODES = {"OK": 0, "WARNING": 1, "CRITICAL": 3}
"""2 means bad input, as for every command."""
_NO_DAEMON = 4
_PIPE_SIZE = 120, 40


def status(
    daemon: DaemonArgument,
    satellite: SatelliteOption = None,
    key: KeyOption = None,
    server_key: ServerKeyOption = None,
    timeout: Annotated[float, typer.Option(min=2, max=3600, help="Seconds to wait for a heartbeat.")] = 5.0,
) -> None:
    """Sum up a running daemon on one screen.

    Exits with 0 if all is well, 1 on a warning, 3 on a critical alarm, and 4 if no daemon answers.
    """
    from rich.console import Console

    from tracker.views.current import Picture
    from tracker.views.listening import Listener
    from tracker.views.screen import headline, screen

    subscribe, endpoint, leap_seconds = subscription(daemon, satellite, key, server_key)
    with closing(Listener(subscribe, Picture(satellite), timeout)) as listener:
        while not (listener.whole or listener.lost):
            listener.listen(0.05)
    if not listener.whole:
        question = "is it running, and does it admit you?"
        emit(f"NO DAEMON  no heartbeat from {endpoint} in {timeout:g} s: {question}\n".encode())
        raise typer.Exit(_NO_DAEMON)
    console, picture = Console(), listener.picture
    if not console.is_terminal:
        console.size = _PIPE_SIZE
    with console.capture() as capture:
        console.print(screen(picture, headline(picture), console, console.height - 1, leap_seconds))
    emit(capture.get().encode())
    raise typer.Exit(_EXIT_CODES[picture.level.name])
