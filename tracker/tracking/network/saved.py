"""The network's checkpoint. Users store it, so it only ever gains fields that have defaults."""

from collections.abc import Iterator, Sequence

import msgspec
from msgspec import Struct

from tracker.astro.timescales import nanoseconds
from tracker.config.reference import Span
from tracker.error_model.learnt import Learnt
from tracker.measurements.observation import Link
from tracker.messages import NETWORK
from tracker.monitoring.links import LinkRecord
from tracker.tracking.network.findings import Findings
from tracker.tracking.rewind.history import Checkpoint, CheckpointUpdate, Journal, PastReader
from tracker.tracking.rewind.saved_estimate import SavedEstimate


class SavedNetwork(Struct):
    time_s: float
    first_s: float
    tracked_ns: int
    delivery: int
    settings: dict[str, str]
    links: tuple[Link, ...]
    learnt: Learnt
    prior: SavedEstimate | None
    findings: Findings
    records: dict[str, LinkRecord]
    orbits: dict[str, list[Span]]
    """For the window. The files may no longer reach back so far."""
    revisions: list[float]

    def checkpoints(self, sources: Sequence[str], needs_from_ns: int) -> Iterator[CheckpointUpdate]:
        """Retention goes by each satellite's checkpoints, so every calibrator gets one too, which is empty."""
        for name in sources:
            data = msgspec.msgpack.encode(self) if name == NETWORK else b""
            checkpoint = Checkpoint(data, nanoseconds(self.time_s), needs_from_ns, self.tracked_ns, self.delivery)
            yield CheckpointUpdate(name, checkpoint.period, [checkpoint])


def last_saved(past: PastReader, journal: Journal) -> SavedNetwork | None:
    for data in past.checkpoints(NETWORK):
        try:
            return msgspec.msgpack.decode(data, type=SavedNetwork)
        except msgspec.DecodeError as error:
            journal.unreadable.append((NETWORK, f"a saved calibration is damaged: {error}"))
    return None
