"""What all messages share."""

from typing import Literal

from msgspec import Struct

Vector = tuple[float, float, float]
Matrix = list[list[float]]
ObservationType = Literal[
    "delay",
    "range",
    "range_rate",
    "azimuth",
    "elevation",
    "delay_rate",
    "uplink_delay",
    "three_way_range",
    "three_way_range_rate",
    "turnaround_range",
    "right_ascension",
    "declination",
    "clock_difference",
    "clock_offset",
]

SERVICE = "_service"
"""Stands in for the satellite in alarms about the daemon itself. No configured name starts with `_`."""
NETWORK = "_network"
"""Likewise in measurements of the stations' clocks, and in what is published of the network as a whole."""


class SatelliteProduct(Struct, tag_field="kind", kw_only=True):
    """The fields that all products about a satellite share."""

    satellite: str
    seq: int = 0
    """Counts within the topic, from 1."""
    time: str
    """The time of the newest observation taken in."""
    flags: tuple[str, ...] = ()
    """Reasons for caution, such as `stale_tables`; empty when all is well."""
