"""The ionosphere's electron content along a path, from maps of its vertical content.

It is a thin shell, and the maps are interpolated as Schaer, Gurtner and Feltens (1998), "IONEX: The IONosphere Map
EXchange Format", recommend.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from tracker.arrays import Floats
from tracker.astro.timescales import DAY_S

_SUN_DEG_S = 360 / DAY_S


@dataclass(frozen=True, slots=True)
class TecMap:
    """The vertical content at one time, in TECU, by latitude and longitude. It is NaN where it is not known."""

    time_s: float
    shell_radius_m: float
    first_latitude_deg: float
    latitude_step_deg: float
    first_longitude_deg: float
    longitude_step_deg: float
    tecu: Floats

    def vertical_tecu(self, latitude_deg: float, longitude_deg: float) -> float | None:
        """By the four nodes around the place. None off the map, or if nodes with half the weight have no value."""
        rows, columns = self.tecu.shape
        per_turn = 360 / abs(self.longitude_step_deg)
        row = (latitude_deg - self.first_latitude_deg) / self.latitude_step_deg
        column = (longitude_deg - self.first_longitude_deg) / self.longitude_step_deg % per_turn
        goes_round = columns >= per_turn - 1e-6
        if not 0 <= row <= rows - 1 or not (goes_round or column <= columns - 1):
            return None
        i, j = min(int(row), rows - 2), int(column)
        total = weight = 0.0
        for near_row, row_share in ((i, i + 1 - row), (i + 1, row - i)):
            for near_column, share in ((j, j + 1 - column), (j + 1, column - j)):
                if not math.isnan(value := self.tecu.item(near_row, near_column % columns)):
                    total, weight = total + row_share * share * value, weight + row_share * share
        return total / weight if weight > 0.5 else None


def slant_tecu(
    before: TecMap, after: TecMap, time_s: float, site_itrf_m: Sequence[float], satellite_itrf_m: Sequence[float]
) -> float | None:
    """Along a path, at a time between two maps or near one that is given twice. None if they lack the place."""
    share = (time_s - before.time_s) / (after.time_s - before.time_s) if after.time_s > before.time_s else 0.0
    used = [(each, weight) for each, weight in ((before, 1 - share), (after, share)) if weight]
    crossings = [pierce_point(site_itrf_m, satellite_itrf_m, each.shell_radius_m) for each, _ in used]
    # The ionosphere follows the Sun, so each map is turned to the time (equation 3). A regional one may be too narrow.
    for turn_deg_s in (_SUN_DEG_S, 0.0):
        total = 0.0
        for (each, weight), (latitude_deg, longitude_deg, obliquity) in zip(used, crossings, strict=True):
            tecu = each.vertical_tecu(latitude_deg, longitude_deg + turn_deg_s * (time_s - each.time_s))
            total += math.nan if tecu is None else weight * obliquity * tecu
        if not math.isnan(total):
            return total
    return None


def pierce_point(
    site_itrf_m: Sequence[float], satellite_itrf_m: Sequence[float], shell_radius_m: float
) -> tuple[float, float, float]:
    """The geocentric latitude and longitude at which a path crosses the shell, and the secant of its zenith angle."""
    distance_m = math.dist(site_itrf_m, satellite_itrf_m)
    sight = [(far - near) / distance_m for far, near in zip(satellite_itrf_m, site_itrf_m, strict=True)]
    # These are measured along the line, from where it passes nearest to the Earth's centre.
    to_site_m = sum(a * b for a, b in zip(site_itrf_m, sight, strict=True))
    to_shell_m = math.sqrt(shell_radius_m**2 - math.hypot(*site_itrf_m) ** 2 + to_site_m**2)
    x, y, z = (near + (to_shell_m - to_site_m) * along for near, along in zip(site_itrf_m, sight, strict=True))
    return math.degrees(math.atan2(z, math.hypot(x, y))), math.degrees(math.atan2(y, x)), shell_radius_m / to_shell_m
