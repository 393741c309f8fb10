"""The account of what has been published: numbers, current values, and what has yet to reach the disk."""

from collections import deque
from collections.abc import Iterable
from typing import Any

import msgspec

from tracker.astro.timescales import DAY_NS
from tracker.client.wire import identity_of
from tracker.measurements.observation import Observation
from tracker.messages import SERVICE, Alarm, Product, kind_of
from tracker.store.writer import Record, Store
from tracker.tracking.products.sequence import Sequencer
from tracker.tracking.rewind.history import CheckpointUpdate, Journal
from tracker.tracking.rewind.published import WENT_BACK

CURRENT_MANEUVERS = 10
"""How many of a satellite's maneuvers count as current."""

_MOST_UNSAVED_HISTORY = 20_000
_encode = msgspec.json.Encoder().encode


class ProductLog:
    """Products are saved before they are sent, so that no `seq` is used twice over a restart.

    While the disk refuses, what is unsaved waits here in bounded memory.
    """

    def __init__(self, store: Store, latest: Iterable[Record], seqs: dict[str, int], retention_days: float) -> None:
        self._store = store
        self.retention_days = retention_days
        self.latest = {(record.topic, record.id): record for record in latest}
        self._sequencer = Sequencer(seqs)
        self._changed: set[tuple[str, str]] = set()
        self._retired: dict[tuple[str, str], Record] = {}
        self._history: deque[Record] = deque(maxlen=_MOST_UNSAVED_HISTORY)
        self._withdrawn_after: dict[str, int] = {}
        self._corrections: list[tuple[Observation, float]] = []
        self._misdated: list[Observation] = []
        self._checkpoints: dict[str, CheckpointUpdate] = {}
        self._notes: dict[str, bytes] = {}
        self._to_prune: set[str] = set()
        self._service_ns = 0
        self._periods: dict[str, str] = {}

    @property
    def unsaved(self) -> bool:
        return not self.has_saved_products or bool(self._to_prune)

    @property
    def has_saved_products(self) -> bool:
        """With all that goes with them. Pruning may still be owed."""
        return not any(self._waiting())

    def enter(self, product: Product, *, is_repeat: bool = False) -> Record:
        """Number the product and make it the current value. An alarm repeated with new marks withdraws nothing."""
        leap_seconds = self._store.leap_seconds
        self._sequencer.stamp(product)
        identity, time_ns = identity_of(product), leap_seconds.parse(product.time)
        time = leap_seconds.to_label(time_ns)
        if isinstance(product, Alarm) and product.name == WENT_BACK and product.active and not is_repeat:
            self._withdraw(product.satellite, time)
        record = Record(*identity, product.satellite, kind_of(product), product.seq, time, _encode(product))
        if self._is_for_history(record, product.time):
            self._history.append(record)
        self.latest[identity] = record
        self._changed.add(identity)
        if record.id:
            self._forget_old_maneuvers(record.topic)
        if product.satellite == SERVICE and not is_repeat:
            self._service_ns = time_ns
            self._to_prune.add(SERVICE)
        return record

    def retire(self, topic: str, maneuver_id: str = "") -> None:
        """It has no current value any more."""
        if record := self.latest.pop((topic, maneuver_id), None):
            self._retired[topic, maneuver_id] = record
            self._changed.discard((topic, maneuver_id))

    def add_corrections(self, corrections: Iterable[tuple[Observation, float]]) -> None:
        self._corrections += corrections

    def add_journal(self, journal: Journal) -> None:
        self._misdated += journal.misdated
        self._notes.update(journal.residuals)
        for satellite, from_period, checkpoints in journal.checkpoints:
            _, first_period, unsaved = self._checkpoints.get(satellite, (satellite, from_period, ()))
            kept = [*(each for each in unsaved if each.period < from_period), *checkpoints]
            self._checkpoints[satellite] = CheckpointUpdate(satellite, min(first_period, from_period), kept)
            self._to_prune.add(satellite)

    def add_note(self, name: str, body: bytes) -> None:
        self._notes[name] = body

    def save(self) -> None:
        """Write all that is unsaved, and prune a little. Raises WriteError, and then keeps it for the next try."""
        store = self._store
        with store.transaction():
            store.set_corrections(self._corrections)
            store.set_aside(self._misdated)
            for satellite, time in self._withdrawn_after.items():
                store.withdraw_history(satellite, time)
            store.add_history(self._history)
            store.set_latest(self._retired.values(), withdrawn=True)
            store.set_latest([self.latest[key] for key in self._changed if key in self.latest])
            store.drop_latest([key for key in self._changed if key not in self.latest])
            for update in self._checkpoints.values():
                store.set_checkpoints(update)
            for name, body in self._notes.items():
                store.set_note(name, body)
            pruned = {satellite for satellite in list(self._to_prune)[:4] if self._prune(satellite)}
        self._to_prune -= pruned
        for waiting in self._waiting():
            waiting.clear()

    def _waiting(self) -> list[dict[Any, Any] | list[Any] | set[Any] | deque[Any]]:
        products = self._changed, self._retired, self._history, self._withdrawn_after
        return [*products, self._corrections, self._misdated, self._checkpoints, self._notes]

    def _withdraw(self, satellite: str, time: int) -> None:
        """All of a satellite's products with later times."""
        for record in [each for each in self.latest.values() if each.satellite == satellite and each.time > time]:
            self.retire(record.topic, record.id)
        kept = (each for each in self._history if each.satellite != satellite or each.time <= time)
        self._history = deque(kept, _MOST_UNSAVED_HISTORY)
        self._withdrawn_after[satellite] = min(time, self._withdrawn_after.get(satellite, time))

    def _is_for_history(self, record: Record, time: str) -> bool:
        """Every alarm and maneuver, a state each ten minutes, no ephemeris, and the rest hourly."""
        if record.kind in ("alarm", "maneuver", "ephemeris"):
            return record.kind != "ephemeris"
        period = time[: len("2000-01-01T00:0" if record.kind == "state" else "2000-01-01T00")]
        last, self._periods[record.topic] = self._periods.get(record.topic), period
        return period != last

    def _prune(self, satellite: str) -> bool:
        retention_ns = round(self.retention_days * DAY_NS)
        if satellite == SERVICE:
            return self._store.prune_history(SERVICE, self._service_ns - retention_ns)
        return self._store.prune(satellite, retention_ns)

    def _forget_old_maneuvers(self, topic: str) -> None:
        records = sorted((each for each in self.latest.values() if each.topic == topic), key=lambda each: each.seq)
        for record in records[:-CURRENT_MANEUVERS]:
            del self.latest[topic, record.id]
            self._changed.add((topic, record.id))
