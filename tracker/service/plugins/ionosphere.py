"""The built-in correction: the ionosphere, from each link's frequencies and the maps of `corrections.ionex`."""

import math
import time
from collections.abc import Callable, Sequence
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple, Protocol

from tracker.astro.timescales import DAY_S, LeapSeconds, seconds
from tracker.config.root import Config
from tracker.measurements.carriers import Carriers, frequency_keys
from tracker.measurements.ionosphere import slant_tecu
from tracker.measurements.observation import Observation
from tracker.measurements.signal_paths import PLACE
from tracker.measurements.sites import site_row
from tracker.messages import Vector
from tracker.service.plugins.map_files import MapFiles

_RESCAN_S = 1.0
_NODE_S = 600.0
"""The satellite's position is interpolated over this long."""
_MOST_DAYS_BACK = 10


class PositionOf(Protocol):
    """A satellite's Earth-fixed position, as `Fleet.position_itrf_m` gives it."""

    def __call__(self, satellite: str, time_s: float | None = None, /) -> Vector | None: ...


class Excess(NamedTuple):
    """What the ionosphere added to an observation, in its unit."""

    value: float
    fault: str = ""
    """Why it is not from a map of the observation's time. It is then from an earlier day's, or else zero."""


class Ionosphere:
    def __init__(self, config: Config, path: str, leap_seconds: LeapSeconds) -> None:
        self._files, self._leap_seconds, self._scanned_at = MapFiles(Path(path), leap_seconds), leap_seconds, -math.inf
        self._carriers = cache(partial(Carriers.of, config))
        self._sites_itrf_m = {name: site_row(each)[PLACE:][:3].tolist() for name, each in config.stations.items()}

    def excesses(self, observations: Sequence[Observation], position_of: PositionOf) -> list[Excess]:
        if time.monotonic() - self._scanned_at >= _RESCAN_S:
            self._files.rescan()
            self._scanned_at = time.monotonic()
        at_node, file_faults = cache(position_of), cache(lambda: self._files.faults)
        return [self._excess(each, at_node, file_faults) for each in observations]

    def _excess(self, observation: Observation, at_node: PositionOf, file_faults: Callable[[], list[str]]) -> Excess:
        satellite, link, time_ns = observation[:3]
        if not frequency_keys(link.definition):
            return Excess(0.0)
        if (carriers := self._carriers(satellite, link)).ionosphere == "removed":
            return Excess(0.0)
        if lacking := carriers.lacks(link.definition):
            advice = 'give that under [links], or set ionosphere = "removed" there'
            return Excess(0.0, f"{link.name} of {satellite} has no {' or '.join(lacking)}; {advice}")
        if (position_itrf_m := _interpolated(at_node, satellite, seconds(time_ns))) is None:
            return Excess(0.0, f"the position of {satellite} is not known at {self._leap_seconds.format(time_ns)}")
        shares, excess = carriers.per_tecu(link.definition, observation.modulus), 0.0
        # The same hour of an earlier day is far nearer than nothing, whose step could pass for a burn.
        for days in range(_MOST_DAYS_BACK + 1):
            if contents := self._slant_tecu(link.stations, position_itrf_m, seconds(time_ns) - days * DAY_S):
                excess = sum(a * b for a, b in zip(shares, contents, strict=True))
                break
        if contents and not days:
            return Excess(excess)
        where = f"the path{'s' * (len(shares) > 1)} of {link.name} at {self._leap_seconds.format(time_ns)}"
        return Excess(excess, "; ".join([f"no map in {self._files.path} covers {where}", *file_faults()[:2]]))

    def _slant_tecu(self, stations: Sequence[str], satellite_itrf_m: Sequence[float], time_s: float) -> list[float]:
        """For each station, and all from the same maps, so that their common error cancels in a delay; or nothing."""
        for before, after in self._files.around(time_s):
            found = [slant_tecu(before, after, time_s, self._sites_itrf_m[each], satellite_itrf_m) for each in stations]
            if None not in found:
                return [each or 0.0 for each in found]
        return []


def _interpolated(at_node: PositionOf, satellite: str, time_s: float) -> list[float] | None:
    node, share = divmod(time_s / _NODE_S, 1.0)
    try:
        before, after = at_node(satellite, node * _NODE_S), at_node(satellite, (node + 1) * _NODE_S)
    except ArithmeticError:  # the track is about to restart
        return None
    if not ((before := before or after) and (after := after or before)):
        return None
    return [a + share * (b - a) for a, b in zip(before, after, strict=True)]
