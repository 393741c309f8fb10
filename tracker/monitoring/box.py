"""The station-keeping box: margins, and the first exit."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from tracker.arrays import Floats
from tracker.astro.frames import longitude_latitude_rad, to_itrf, wrap_to_pi
from tracker.astro.sky import Sky
from tracker.astro.timescales import DAY_S
from tracker.dynamics.propagation import Trajectory
from tracker.monitoring.alarms import Condition

Side = Literal["east", "west", "north", "south"]
ALARMS = ("box_warning", "box_exit")
HORIZON_S = 14 * DAY_S
_SIDES: tuple[Side, ...] = ("east", "west", "north", "south")
_SAMPLING_S = 300.0
"""The daily swing can graze an edge between two samples by about a metre."""


@dataclass(frozen=True, slots=True)
class Exit:
    time_s: float
    side: Side


@dataclass(frozen=True, slots=True)
class Box:
    """The longitudes and latitudes that a satellite must keep within."""

    longitude_rad: float
    half_width_rad: float

    def margins_rad(self, positions_itrf_m: Floats) -> Floats:
        """For each position, the angle to the east, west, north and south edge; negative beyond it."""
        longitude_rad, latitude_rad = longitude_latitude_rad(positions_itrf_m)
        east_rad = wrap_to_pi(longitude_rad - self.longitude_rad)
        return np.asarray(self.half_width_rad - np.stack([east_rad, -east_rad, latitude_rad, -latitude_rad], axis=-1))

    def first_exit(self, sky: Sky, trajectory: Trajectory, now_s: float) -> Exit | None:
        """Within the horizon; now, for a satellite that is already outside."""
        times_s = now_s + np.arange(0, HORIZON_S + 1, _SAMPLING_S)
        margins_rad = self.margins_rad(to_itrf(sky, times_s, trajectory.states(times_s))[:, :3])
        outside = np.flatnonzero(margins_rad.ravel() < 0)
        if not len(outside):
            return None
        k = outside[0] // len(_SIDES)
        side = int(margins_rad[k].argmin())
        before, after = margins_rad[max(k - 1, 0), side], margins_rad[k, side]
        return Exit(float(times_s[k] + _SAMPLING_S * after / (before - after)) if k else now_s, _SIDES[side])


def check_box(
    sky: Sky, leaving: Exit | None, now_s: float, warning_s: float, was_warned: bool, was_out: bool
) -> list[Condition]:
    """The `box_warning` and `box_exit` conditions."""
    if leaving is None:
        return []
    # The daily swing takes a drifting satellite out and back in, so it counts as out until it stays in for a day.
    if leaving.time_s <= now_s + (DAY_S if was_out else 0.0):
        message = f"The satellite has left its box to the {leaving.side}. Plan a correction, and check the neighbours."
        return [Condition("box_exit", "critical", message)]
    if leaving.time_s <= now_s + warning_s + (DAY_S if was_warned else 0.0):
        when = sky.leap_seconds.format_s(leaving.time_s)
        message = f"The satellite will leave its box to the {leaving.side} at {when}. Plan a burn before then."
        return [Condition("box_warning", "warning", message, expected_s=leaving.time_s)]
    return []
