"""Setting up the process around the daemon."""

import gc
import sys
import threading
from contextlib import ExitStack
from pathlib import Path

import zmq
from prometheus_client import CollectorRegistry, start_http_server
from threadpoolctl import threadpool_limits

from tracker.client.wire import Context
from tracker.config.service import host_and_port
from tracker.errors import InputError
from tracker.service.daemon import Daemon
from tracker.service.process.logs import configure_logging, log
from tracker.service.process.signals import Signals
from tracker.service.settings import Settings

_SWITCH_INTERVAL_S = 0.002
"""The longest that the main thread waits for the interpreter after each system call. The default is 5 ms."""
_ALLOCATIONS_PER_COLLECTION = 10_000
"""Products are thousands of short-lived lists, and make no cycles. The default is 700."""


def serve(path: Path, signals: Signals) -> None:
    """Run the daemon until a signal stops it. Raises InputError if it cannot start."""
    configure_logging()
    settings = Settings.load(path)
    service = settings.config.service
    sys.setswitchinterval(_SWITCH_INTERVAL_S)
    gc.freeze()  # the collector stops every thread, so spare it the libraries' objects
    gc.set_threshold(_ALLOCATIONS_PER_COLLECTION)
    context: Context = zmq.Context()
    with threadpool_limits(1), ExitStack() as cleanup:
        daemon = Daemon(path.absolute(), settings, context, cleanup)
        daemon.instruments.registry.register(daemon)
        _serve_metrics(service.metrics, daemon.instruments.registry)
        log.info("listening", ingest=service.ingest, publish=service.publish, metrics=service.metrics)
        daemon.run(signals)
    # This sends what is still queued. A plugin's socket could make it wait for ever.
    flushing = threading.Thread(target=context.term, daemon=True)
    flushing.start()
    flushing.join(1.0)
    log.info("stopped")


def _serve_metrics(address: str, registry: CollectorRegistry) -> None:
    host, port = host_and_port("metrics", address)
    try:
        start_http_server(port, host, registry)
    except OSError as error:
        raise InputError(f"service.metrics: cannot bind {address}: {error.strerror}") from None
