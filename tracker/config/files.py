"""Settings for what observation files leave unsaid."""

from tracker.config.base import Table


class Files(Table, frozen=True):
    """Conventions and sigmas for TDM and CSV files."""
