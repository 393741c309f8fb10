"""The station-keeping box: margins, and the first exit."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from tracker.arrays import Flags, Floats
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
_SIGMAS = 3.0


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

    def margin_sigmas_rad(self, sky: Sky, times_s: Floats, states_gcrf: Floats, covariances: Floats) -> Floats:
        """The sigmas of `margins_rad`, from the covariance of each GCRF state."""
        positions_itrf_m = to_itrf(sky, times_s, states_gcrf)[:, :3]
        axes_itrf = to_itrf(sky, np.repeat(times_s, 3), np.tile(np.eye(6)[:3], (len(times_s), 1)))[:, :3]
        steps_m = axes_itrf.reshape(-1, 3, 3)  # a metre along each GCRF axis
        partials = self.margins_rad(positions_itrf_m[:, None] + steps_m) - self.margins_rad(positions_itrf_m)[:, None]
        return np.asarray(np.sqrt(np.einsum("tis,tij,tjs->ts", partials, covariances[:, :3, :3], partials)))

    def first_exit(self, sky: Sky, trajectory: Trajectory, now_s: float) -> Exit | None:
        """Within the horizon; now, for a satellite that is already outside."""
        times_s = now_s + np.arange(0, HORIZON_S + 1, _SAMPLING_S)
        margins_rad = self.margins_rad(to_itrf(sky, times_s, trajectory.states(times_s))[:, :3])
        return _first(times_s, margins_rad, margins_rad < 0)

    def supported_exit(self, sky: Sky, trajectory: Trajectory, stops_s: Floats, covariances: Floats) -> Exit | None:
        """The first exit that the orbit is known well enough to assert, given its covariance at each stop.

        Even three sigma further in, the satellite must be nearer to that edge than to the centre. So a well-known orbit
        need only graze the edge, and a poorly known one must pass it by as much as it is in doubt.
        """
        times_s = np.arange(stops_s[0], stops_s[-1] + 1, _SAMPLING_S)
        margins_rad = self.margins_rad(to_itrf(sky, times_s, trajectory.states(times_s))[:, :3])
        at_stops_rad = self.margin_sigmas_rad(sky, stops_s, trajectory.states(stops_s), covariances)
        sigmas_rad = np.column_stack([np.interp(times_s, stops_s, side) for side in at_stops_rad.T])
        supported = margins_rad + _SIGMAS * sigmas_rad < self.half_width_rad / 2
        return _first(times_s, margins_rad, (margins_rad < 0) & supported)


def _first(times_s: Floats, margins_rad: Floats, outside: Flags) -> Exit | None:
    if not outside.any():
        return None
    k = int(outside.any(axis=1).argmax())
    side = int(np.where(outside[k], margins_rad[k], np.inf).argmin())
    before, after = margins_rad[max(k - 1, 0), side], margins_rad[k, side]
    return Exit(float(times_s[k] + (_SAMPLING_S * after / (before - after) if before >= 0 else 0.0)), _SIDES[side])


def check_box(
    sky: Sky,
    leaving: Exit | None,
    supported: Exit | None,
    now_s: float,
    warning_s: float,
    was_warned: bool,
    was_out: bool,
) -> list[Condition]:
    """The `box_warning` and `box_exit` conditions.

    Only a supported exit raises one. The predicted exit alone keeps it up, so that a changing sigma cannot flap it.
    """
    if leaving is None:
        return []
    # The daily swing takes a drifting satellite out and back in, so it counts as out until it stays in for a day.
    out = _by(supported, now_s) or (_by(leaving, now_s + DAY_S) if was_out else None)
    if out:
        message = f"The satellite has left its box to the {out.side}. Plan a correction, and check the neighbours."
        return [Condition("box_exit", "critical", message)]
    coming = _by(supported, now_s + warning_s) or (_by(leaving, now_s + warning_s + DAY_S) if was_warned else None)
    if coming is None:
        return []
    # The burn is needed before the likeliest time of the exit, which may be well before the exit is beyond doubt.
    if leaving.side == coming.side and leaving.time_s > now_s:
        coming = leaving
    when = sky.leap_seconds.format_s(coming.time_s)
    message = f"The satellite will leave its box to the {coming.side} at {when}. Plan a burn before then."
    return [Condition("box_warning", "warning", message, expected_s=coming.time_s)]


def _by(leaving: Exit | None, time_s: float) -> Exit | None:
    return leaving if leaving and leaving.time_s <= time_s else None
