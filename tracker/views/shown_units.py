"""The units in which people read each type's errors."""

from tracker.messages import ObservationType

LINK_UNITS: dict[ObservationType, tuple[str, float]] = {
    "delay": ("ns", 1e9),
    "range": ("m", 1.0),
    "range_rate": ("mm/s", 1e3),
    "azimuth": ("mdeg", 1e3),
    "elevation": ("mdeg", 1e3),
}
"""The unit that is shown, and how many of it make the observation's own."""
