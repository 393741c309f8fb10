"""One checked observation, and the link that it belongs to."""

import math
from typing import NamedTuple

from tracker.astro.constants import SPEED_OF_LIGHT_M_S
from tracker.messages import ObservationType

UNITS: dict[ObservationType, str] = {
    "delay": "s",
    "range": "m",
    "range_rate": "m/s",
    "azimuth": "deg",
    "elevation": "deg",
}

TO_MODEL_UNIT: dict[ObservationType, float] = {
    "delay": SPEED_OF_LIGHT_M_S,
    "range": 1.0,
    "range_rate": 1.0,
    "azimuth": math.pi / 180,
    "elevation": math.pi / 180,
}
"""The models take angles in radians, and delays as metres of path so that they scale like ranges."""


class Link(NamedTuple):
    """A type of measurement with its stations. Each link has its own bias."""

    type: ObservationType
    stations: tuple[str, ...]

    @property
    def name(self) -> str:
        """Such as `delay:LUX:MADRID`. No station's name holds a colon."""
        return ":".join((self.type, *self.stations))


class Observation(NamedTuple):
    """A measurement in the unit that `UNITS` gives. Its first three fields identify it."""

    satellite: str
    link: Link
    time_ns: int
    value: float
    sigma: float
    modulus: float = 0.0
    """For an ambiguous range: the length that `value` is known modulo, in metres."""
    delivery: int = 0
    """The number of the request that brought it. Later requests have higher numbers."""
