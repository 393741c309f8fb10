"""Settings of the ephemerides that are published and written."""

from typing import Annotated

from msgspec import Meta

from tracker.config.base import Table, Text
from tracker.config.network import FrameName

LONGEST_PREDICTION_DAYS = 30
_MOST_ROWS = 20_000


class EphemerisSettings(Table, frozen=True):
    """How far the published ephemeris reaches, and what an OEM of it says."""

    hours: Annotated[float, Meta(ge=1, le=24 * LONGEST_PREDICTION_DAYS)] = 48.0
    step_s: Annotated[int, Meta(ge=10, le=1800)] = 600
    frame: FrameName = "GCRF"
    """Of an OEM. Messages are always in GCRF."""
    originator: Text | None = None

    def __post_init__(self) -> None:
        if self.hours * 3600 / self.step_s > _MOST_ROWS:
            raise ValueError(f"that is over {_MOST_ROWS:,} rows in each message; use a longer step_s or fewer hours")
