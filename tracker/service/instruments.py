"""The metrics that count and time the daemon's own work."""

from collections.abc import Sequence

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector, disable_created_metrics

from tracker.client.wire import Refusal
from tracker.messages import Acknowledgement

_BUCKETS_S = (0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1.0, 2.5, 10.0)


class Instruments:
    """Every label's value is a fixed word or a name from the configuration."""

    def __init__(self) -> None:
        disable_created_metrics()  # type: ignore[no-untyped-call]
        self.registry = CollectorRegistry()
        ProcessCollector(registry=self.registry)
        self._requests = self._counters(
            "requests", "Requests, by what became of them.", "acknowledged", "unreadable", "not_stored", "dropped"
        )
        self._items = self._counters(
            "items", "Observations and commands, by what became of them.", "accepted", "duplicate", "rejected"
        )
        self.observations = self._counter("observations", "Observations accepted.", "satellite")
        self.products = self._counter("products", "Products published.", "kind")
        self.conflicts = self._counter("conflicts", "Observations rejected for differing from a stored one.")
        self.write_errors = self._counter("store_errors", "Transactions that failed.")
        self.refused_keys = self._counter("refused_connections", "Connections refused for an unknown key.")
        self.reloads = self._counter("reloads", "Times that new settings or tables came into force.")
        self.ingest_seconds = self._histogram("ingest", "Checking and storing a group of requests.")
        self.filter_seconds = self._histogram("filter_step", "One step of the filters, of up to 32 epochs.")
        self.refresh_seconds = self._histogram("refresh", "One batch refresh.")
        self.backlog = self._gauge("backlog_observations", "Observations stored but not yet tracked.")
        self.store_bytes = self._gauge("store_size_bytes", "The size of the store with its log.")

    def count_replies(self, replies: Sequence[Acknowledgement | Refusal], misnamed_alarms: int) -> None:
        """An operator's slip in naming an alarm is no fault of a feed, so it is left out of what was rejected."""
        for refusal in (each for each in replies if isinstance(each, Refusal)):
            self._requests["not_stored" if refusal.retry else "unreadable"].inc()
        taken = [each for each in replies if isinstance(each, Acknowledgement)]
        self._requests["acknowledged"].inc(len(taken))
        self._items["accepted"].inc(sum(each.accepted for each in taken))
        self._items["duplicate"].inc(sum(each.duplicates for each in taken))
        self._items["rejected"].inc(sum(len(each.rejected) for each in taken) - misnamed_alarms)

    def count_dropped(self, requests: int) -> None:
        self._requests["dropped"].inc(requests)

    def _counter(self, name: str, meaning: str, *labels: str) -> Counter:
        return Counter(f"kods_{name}", meaning, labels, registry=self.registry)

    def _counters(self, name: str, meaning: str, *outcomes: str) -> dict[str, Counter]:
        counter = self._counter(name, meaning, "outcome")
        return {outcome: counter.labels(outcome) for outcome in outcomes}

    def _histogram(self, name: str, meaning: str) -> Histogram:
        return Histogram(f"kods_{name}_duration_seconds", meaning, buckets=_BUCKETS_S, registry=self.registry)

    def _gauge(self, name: str, meaning: str) -> Gauge:
        return Gauge(f"kods_{name}", meaning, registry=self.registry)
