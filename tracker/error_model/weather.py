"""Which links each wet zenith delay enters. Antennas that stand together look through the same air."""

import math
from collections.abc import Iterator

import numpy as np

from tracker.arrays import Floats, Ints
from tracker.measurements.network import Network
from tracker.measurements.observation_types import DELAY, DELAY_RATE
from tracker.measurements.signal_paths import PLACE

_SAME_AIR_M = 1000.0
"""Wet delays this far apart differ by about a millimetre, which is left to the links' learnt errors."""


def wet_shares(network: Network) -> Iterator[tuple[str, Floats, Ints]]:
    """For each station, and by link: a factor, and the place among the link's stations whose partial it scales.

    The first of some neighbours stands for them all, and the others' wet delays enter nothing.
    """
    places_m = network.sites[:, PLACE : PLACE + 3].tolist()
    leaders: list[int] = []
    for k, place_m in enumerate(places_m):
        leaders.append(next((j for j in leaders if math.dist(place_m, places_m[j]) < _SAME_AIR_M), k))
    is_difference = np.array([link.unit in (DELAY.unit, DELAY_RATE.unit) for link in network.links], np.bool_)
    for k, station in enumerate(network.stations):
        ends = np.zeros_like(network.roles_of(station))
        for name, leader in zip(network.stations, leaders, strict=True):
            if leader == k:
                ends |= network.roles_of(name)
        count = ends.sum(axis=1).astype(float)
        yield station, np.where(is_difference & (count > 1), 0.0, count), ends.argmax(axis=1)
