"""The station-keeping box: margins, and the first exit."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.special import ndtr

from tracker.arrays import Flags, Floats
from tracker.astro.frames import longitude_latitude_rad, to_itrf, wrap_to_pi
from tracker.astro.sky import Sky
from tracker.astro.timescales import DAY_S, HOUR_S
from tracker.estimation.outlook import Spread
from tracker.monitoring.alarms import Condition, chance

Side = Literal["east", "west", "north", "south"]
ALARMS = ("box_warning", "box_exit")
HORIZON_S = 14 * DAY_S
_SIDES: tuple[Side, ...] = ("east", "west", "north", "south")
_SAMPLING_S = 300.0
"""The daily swing can graze an edge between two samples by about a metre."""
_SIGMA_SAMPLING_S = 2 * HOUR_S
_SIGMAS = 3.0
_STEERING_SHARE = 0.1


@dataclass(frozen=True, slots=True)
class Exit:
    time_s: float
    side: Side


@dataclass(frozen=True, slots=True)
class Margin:
    time_s: float
    side: Side
    angle_rad: float


@dataclass(frozen=True, slots=True)
class Exits:
    """The first exit within the horizon, and how sure it is. It is now for a satellite that is already outside."""

    predicted: Exit | None
    supported: Exit | None = None
    """The first that the orbit is known well enough to assert, unless the satellite does something unforeseen."""
    earliest: Exit | None = None
    latest: Exit | None = None
    """These two are three sigma to either side of the prediction."""
    probability: float | None = None
    """With `latest`, it is None if the satellite makes unforeseen burns that matter. They are not random, as its room
    takes them to be, but aimed at staying in."""
    least: Margin | None = None
    """The nearest that it comes to an edge, or the furthest beyond one, within a day."""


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
        return np.asarray(np.sqrt(np.sum(partials * (covariances[..., :3, :3] @ partials), axis=-2)))

    def exits(self, sky: Sky, spread: Spread) -> Exits:
        """An exit is supported if, even three sigma further in, the satellite is nearer to that edge than the centre.

        So a well-known orbit need only graze the edge, and a poorly known one must pass it by as much as its doubt.
        """
        now_s, trajectory = spread.outlook.estimate.time_s, spread.trajectory
        times_s, stops_s = (now_s + np.arange(0, HORIZON_S + 1, step_s) for step_s in (_SAMPLING_S, _SIGMA_SAMPLING_S))
        margins_rad = self.margins_rad(to_itrf(sky, times_s, trajectory.states(times_s))[:, :3])
        known, room = spread.covariances(stops_s)
        at_stops_rad = self.margin_sigmas_rad(sky, stops_s, trajectory.states(stops_s), np.array([known, known + room]))
        known_rad, sigmas_rad = (
            np.column_stack([np.interp(times_s, stops_s, side) for side in each.T]) for each in at_stops_rad
        )
        supported = (margins_rad < 0) & (margins_rad + _SIGMAS * known_rad < self.half_width_rad / 2)
        least_rad, most_rad = margins_rad - _SIGMAS * sigmas_rad, margins_rad + _SIGMAS * sigmas_rad
        probability = self.exit_probability(margins_rad, known_rad, sigmas_rad)
        return Exits(
            _first(times_s, margins_rad, margins_rad < 0),
            _first(times_s, margins_rad, supported),
            _first(times_s, least_rad, least_rad < 0),
            None if probability is None else _first(times_s, most_rad, most_rad < 0),
            probability,
            _least(times_s, margins_rad[times_s <= now_s + DAY_S]),
        )

    def exit_probability(self, margins_rad: Floats, known_rad: Floats, sigmas_rad: Floats) -> float | None:
        """As in `Exits`. The margins' sigmas are without the room for unforeseen burns, and with it."""
        if np.max(sigmas_rad**2 - known_rad**2) > (_STEERING_SHARE * self.half_width_rad) ** 2:
            return None
        # One error, of the drift or of the inclination, rules each axis, so its worst moment stands for all.
        east, west, north, south = ndtr(np.max(-margins_rad / sigmas_rad, axis=0)).tolist()
        return float(1 - max(1 - east - west, 0.0) * (1 - max(north, south)))


def _least(times_s: Floats, margins_rad: Floats) -> Margin:
    k, side = divmod(int(margins_rad.argmin()), len(_SIDES))
    return Margin(float(times_s[k]), _SIDES[side], float(margins_rad[k, side]))


def _first(times_s: Floats, margins_rad: Floats, outside: Flags) -> Exit | None:
    if not outside.any():
        return None
    k = int(outside.any(axis=1).argmax())
    side = int(np.where(outside[k], margins_rad[k], np.inf).argmin())
    before, after = margins_rad[max(k - 1, 0), side], margins_rad[k, side]
    return Exit(float(times_s[k] + (_SAMPLING_S * after / (before - after) if before >= 0 else 0.0)), _SIDES[side])


def check_box(
    sky: Sky,
    exits: Exits,
    now_s: float,
    warning_s: float,
    was_warned: bool,
    was_out: bool,
) -> list[Condition]:
    """The `box_warning` and `box_exit` conditions.

    Only a supported exit raises one. The predicted exit alone keeps it up, so that a changing sigma cannot flap it.
    """
    leaving, supported = exits.predicted, exits.supported
    if leaving is None:
        return []
    # The daily swing takes a drifting satellite out and back in, so it counts as out until it stays in for a day.
    out = _by(supported, now_s) or (_by(leaving, now_s + DAY_S) if was_out else None)
    if out:
        message = (
            f"The satellite has left its box to the {out.side}. Check the neighbours, and plan a correction:"
            " `kods advise` proposes one."
        )
        return [Condition("box_exit", "critical", message)]
    coming = _by(supported, now_s + warning_s) or (_by(leaving, now_s + warning_s + DAY_S) if was_warned else None)
    if coming is None:
        return []
    # The burn is needed before the likeliest time of the exit, which may be well before the exit is beyond doubt.
    if leaving.side == coming.side and leaving.time_s > now_s:
        coming = leaving
    when = sky.leap_seconds.format_s(coming.time_s)
    message = (
        f"The satellite will leave its box to the {coming.side} at {when}{_doubt(sky, exits)}. Plan a burn before then:"
        " `kods advise` proposes one."
    )
    return [Condition("box_warning", "warning", message, expected_s=coming.time_s)]


def _doubt(sky: Sky, exits: Exits) -> str:
    if exits.earliest is None:
        return ""
    earliest = sky.leap_seconds.format_s(exits.earliest.time_s)
    if exits.probability is None:
        return f" ({earliest} at the earliest), unless another of its unannounced burns prevents it"
    return f" ({earliest} at the earliest; the chance of an exit within 14 days is {chance(exits.probability)})"


def _by(leaving: Exit | None, time_s: float) -> Exit | None:
    return leaving if leaving and leaving.time_s <= time_s else None
