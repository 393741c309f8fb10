"""`kods web`: a live, read-only page about a running daemon."""

import signal
import threading
from contextlib import closing, suppress
from pathlib import Path
from typing import Annotated

import typer

from tracker.cli.connection import ServerKeyOption
from tracker.cli.inputs import ConfigArgument
from tracker.cli.terminal import note
from tracker.cli.watch import KeyOption, subscription
from tracker.errors import InputError


def web(
    config_path: ConfigArgument,
    listen: Annotated[str, typer.Option(metavar="HOST:PORT", help="Where to serve the page.")] = "127.0.0.1:8570",
    key: KeyOption = None,
    server_key: ServerKeyOption = None,
) -> None:
    """Serve a live, read-only page about the daemon, until Ctrl-C.

    It subscribes to the daemon and reads its store, so run it on the same machine. Either may start first.
    """
    from tracker.config.service import host_and_port
    from tracker.formats.configuration.loading import load_config
    from tracker.views.current import Picture
    from tracker.views.listening import Listener
    from tracker.views.web.past import Past
    from tracker.views.web.server import Server
    from tracker.views.web.site import Site

    try:
        host, port = host_and_port("--listen", listen)
    except ValueError as error:
        raise InputError(str(error)) from None
    config = load_config(config_path)
    subscribe, _, leap_seconds = subscription(str(config_path), None, key, server_key)
    past, names = Past(Path(config.service.state_dir), leap_seconds), list(config.satellites)
    try:
        picture = past.last_picture(names)
    except InputError as error:
        note(f"no charts until the store can be read: {error}")
        picture = Picture(names=names)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with (
        suppress(KeyboardInterrupt),
        closing(Listener(subscribe, picture)) as listener,
        Server(host, port, Site(listener, past, leap_seconds).answer) as server,
    ):
        threading.Thread(target=server.serve_forever, daemon=True).start()
        note(f"serving http://{listen}/")
        if not server.is_private:
            note("the page has no password and no encryption: anyone who reaches this port can read it")
        try:
            while True:
                listener.listen(1.0)
        finally:
            server.shutdown()
