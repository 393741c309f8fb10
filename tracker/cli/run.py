"""`kods run`."""

from tracker.cli.inputs import ConfigArgument
from tracker.service.process.signals import Signals


def run(config: ConfigArgument) -> None:
    """Run the daemon. SIGHUP reloads the configuration, and SIGTERM stops it."""
    signals = Signals()

    from tracker.service.launch import serve

    serve(config, signals)
