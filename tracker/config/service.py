"""Settings of the daemon."""

from tracker.config.base import Table


class Service(Table, frozen=True):
    """Where the daemon listens and keeps its state."""

    ingest: str = "tcp://127.0.0.1:5570"
    publish: str = "tcp://127.0.0.1:5571"
    metrics: str = "127.0.0.1:9570"
    state_dir: str = "state"
