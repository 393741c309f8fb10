"""The account of what has been published: numbers, current values, and what has yet to reach the disk."""

from collections import deque
from collections.abc import Iterable

import msgspec

from tracker.astro.timescales import DAY_NS
from tracker.client.wire import identity_of
from tracker.measurements.observation import Observation
from tracker.messages import SERVICE, Product, kind_of
from tracker.store.writer import Record, Store
from tracker.tracking.sequence import Sequencer

CURRENT_MANEUVERS = 10
"""How many of a satellite's maneuvers count as current."""

_MOST_UNSAVED_HISTORY = 20_000
_encode = msgspec.json.Encoder().encode


class ProductLog:
    """Products are saved before they are sent, so that neither `seq` nor `time` can go back over a restart.

    While the disk refuses, what is unsaved waits here in bounded memory.
    """

    def __init__(self, store: Store, latest: Iterable[Record], retention_days: float) -> None:
        self._store = store
        self.retention_days = retention_days
        self.latest = {(record.topic, record.id): record for record in latest}
        self._sequencer = Sequencer({record.topic: record.seq for record in self.latest.values()})
        self._changed: set[tuple[str, str]] = set()
        self._history: deque[Record] = deque(maxlen=_MOST_UNSAVED_HISTORY)
        self._corrections: list[tuple[Observation, float]] = []
        self._checkpoints: dict[str, tuple[bytes, int]] = {}
        self._notes: dict[str, bytes] = {}
        self._to_prune: set[str] = set()
        self._newest_ns: dict[str, int] = {}
        self._periods: dict[str, str] = {}

    @property
    def unsaved(self) -> bool:
        return bool(self._changed or self._corrections or self._checkpoints or self._notes or self._to_prune)

    def enter(self, product: Product) -> Record:
        """Number the product and make it the current value."""
        leap_seconds = self._store.leap_seconds
        self._sequencer.stamp(product)
        identity, time_ns = identity_of(product), leap_seconds.parse(product.time)
        time = leap_seconds.to_label(time_ns)
        record = Record(*identity, product.satellite, kind_of(product), product.seq, time, _encode(product))
        if self._is_for_history(record, product.time):
            self._history.append(record)
        self.latest[identity] = record
        self._changed.add(identity)
        self._newest_ns[product.satellite] = time_ns
        if record.id:
            self._retire_maneuvers(record.topic)
        if product.satellite == SERVICE:
            self._to_prune.add(SERVICE)
        return record

    def retire(self, topic: str) -> None:
        """The topic has no current value any more."""
        if self.latest.pop((topic, ""), None):
            self._changed.add((topic, ""))

    def add_corrections(self, corrections: Iterable[tuple[Observation, float]]) -> None:
        self._corrections += corrections

    def add_checkpoint(self, satellite: str, data: bytes, needs_from_ns: int) -> None:
        self._checkpoints[satellite] = data, needs_from_ns
        if satellite in self._newest_ns:
            self._to_prune.add(satellite)

    def add_note(self, name: str, body: bytes) -> None:
        self._notes[name] = body

    def save(self) -> None:
        """Write all that is unsaved, and prune a little. Raises WriteError, and then keeps it for the next try."""
        store = self._store
        with store.transaction():
            store.set_corrections(self._corrections)
            store.add_products([self.latest[key] for key in self._changed if key in self.latest], self._history)
            store.drop_latest([key for key in self._changed if key not in self.latest])
            for satellite, (data, needs_from_ns) in self._checkpoints.items():
                store.set_checkpoint(satellite, data, needs_from_ns)
            for name, body in self._notes.items():
                store.set_note(name, body)
            pruned = {satellite for satellite in list(self._to_prune)[:4] if self._prune(satellite)}
        self._to_prune -= pruned
        for waiting in (self._changed, self._history, self._corrections, self._checkpoints, self._notes):
            waiting.clear()

    def _is_for_history(self, record: Record, time: str) -> bool:
        """Every alarm and maneuver, a state each ten minutes, no ephemeris, and the rest hourly."""
        if record.kind in ("alarm", "maneuver", "ephemeris"):
            return record.kind != "ephemeris"
        period = time[: len("2000-01-01T00:0" if record.kind == "state" else "2000-01-01T00")]
        last, self._periods[record.topic] = self._periods.get(record.topic), period
        return period != last

    def _prune(self, satellite: str) -> bool:
        return self._store.prune(satellite, self._newest_ns[satellite] - round(self.retention_days * DAY_NS))

    def _retire_maneuvers(self, topic: str) -> None:
        records = sorted((each for each in self.latest.values() if each.topic == topic), key=lambda each: each.seq)
        for record in records[:-CURRENT_MANEUVERS]:
            del self.latest[topic, record.id]
            self._changed.add((topic, record.id))
