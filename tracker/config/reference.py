"""A calibrator's orbit, as its file gives it."""

from msgspec import Struct

from tracker.config.network import FrameName


class Span(Struct, frozen=True):
    """States that can be interpolated, from `start_s` to `stop_s`. There may be more beyond those ends."""

    frame: FrameName
    start_s: float
    stop_s: float
    times_s: list[float]
    states: list[list[float]]
    """In metres and metres per second."""


class ReferenceFile(Struct, frozen=True):
    spans: tuple[Span, ...] = ()
    fault: str = ""
    """Why it could not be read. That stops no tracking."""
