"""Running source and sink plugins where they cannot harm tracking."""

from collections.abc import Callable, Sequence
from concurrent.futures import Future
from functools import partial

from tracker.client import Sender
from tracker.client.wire import Context, decode_published
from tracker.messages import Acknowledgement, Command, ObservationMessage
from tracker.plugin_api import Sink
from tracker.service.alarms import ServiceAlarms
from tracker.service.ingest.sockets import INTERNAL_ENDPOINT
from tracker.service.plugins.loading import Plugins, describe
from tracker.service.process.logs import Throttle
from tracker.service.process.worker import Worker

MOST_WAITING_PRODUCTS = 5000
_SLOW_SINK_S = 5.0
_SLOW_SOURCE_S = 120.0
_HOLD_S = 30.0


class PluginHost:
    """Each plugin has a thread. A sink has a bounded queue too, and loses products when it is full."""

    def __init__(self, plugins: Plugins, context: Context, alarms: ServiceAlarms) -> None:
        self._plugins, self._context, self._alarms = plugins, context, alarms
        self._workers = {name: Worker(f"plugin {name}") for name in (*plugins.sources, *plugins.sinks)}
        self._failures = {name: Throttle("plugin failed", _HOLD_S) for name in self._workers}
        self._polls: dict[str, Future[None]] = {}

    def offer(self, body: bytes) -> None:
        """Give a published product to each sink."""
        for name, sink in self._plugins.sinks.items():
            if self._workers[name].waiting < MOST_WAITING_PRODUCTS:
                self._submit(name, partial(_write, sink, body))
            else:
                self._report_slow(name, "is so far behind that it is losing products")

    def tend(self) -> None:
        """Poll the sources, and look for plugins that hang. Call each second."""
        for name, source in self._plugins.sources.items():
            if name not in self._polls or self._polls[name].done():
                self._polls[name] = self._submit(name, partial(source.poll, self._send))
        for name, worker in self._workers.items():
            limit_s = _SLOW_SOURCE_S if name in self._plugins.sources else _SLOW_SINK_S
            if worker.busy_s > limit_s:
                self._report_slow(name, f"has been in one call for more than {limit_s:g} s")

    def stop(self, wait_s: float = 0.0) -> None:
        for worker in self._workers.values():
            worker.stop(wait_s)

    def _submit(self, name: str, call: Callable[[], None]) -> Future[None]:
        return self._workers[name].submit(partial(self._guard, name, call))

    def _guard(self, name: str, call: Callable[[], None]) -> None:
        try:
            call()
        except BaseException as error:
            self._failures[name].warn(plugin=name, exc_info=error)
            message = f"The plugin {name} failed ({describe(error)}). Tracking goes on; see the log."
            self._alarms.report("plugin_failed", message, subject=name, hold_s=_HOLD_S)

    def _report_slow(self, name: str, what: str) -> None:
        self._alarms.report("plugin_slow", f"The plugin {name} {what}. Tracking goes on.", subject=name, hold_s=_HOLD_S)

    def _send(self, items: Sequence[ObservationMessage | Command]) -> Acknowledgement:
        with Sender(INTERNAL_ENDPOINT, context=self._context) as sender:
            return sender.send(items)


def _write(sink: Sink, body: bytes) -> None:
    # Each sink gets a copy of its own, which it cannot spoil for the others.
    sink.write(decode_published(body))
