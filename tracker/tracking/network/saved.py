"""The network's checkpoint. Users store it, so it only ever gains fields that have defaults."""

from msgspec import Struct

from tracker.config.reference import Span
from tracker.error_model.learnt import Learnt
from tracker.measurements.observation import Link
from tracker.monitoring.links import LinkRecord
from tracker.tracking.network.findings import Findings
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
