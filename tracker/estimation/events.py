"""Burns and station faults: the things that break an arc, and that the batch carries itself across."""

import math
from collections.abc import Iterable, Sequence
from typing import Literal

import numpy as np
from msgspec import Struct

from tracker.arrays import Floats
from tracker.error_model.terms import clock_signs
from tracker.measurements.observation import Link
from tracker.messages import Vector

SHORTEST_BURN_S = 1.0
"""An impulse is modelled as a burn of this length."""
SMALLEST_MANEUVER_M_S = 0.003

_PLAN_ERROR = 0.05
_PLAN_ERROR_FLOOR_M_S = 0.001
_PLAN_TIMING_S = 10.0


class Plan(Struct, frozen=True):
    """A burn that the operator announced."""

    id: str
    start_s: float
    end_s: float
    delta_v_rtn_m_s: Vector

    @property
    def sigma_m_s(self) -> float:
        """How well thrusters do as they are told, on each axis."""
        return _PLAN_ERROR * math.hypot(*self.delta_v_rtn_m_s) + _PLAN_ERROR_FLOOR_M_S


class Burn(Struct, frozen=True, tag="burn"):
    """A constant thrust from `start_s` to `end_s`, with slack.

    The slack is two more thrusts with a prior of zero, over the first and the second half of the span that the burn
    may have had. They absorb errors of timing and shape, which keeps the problem linear and its covariance honest.
    """

    start_s: float
    end_s: float
    earliest_s: float
    latest_s: float
    start_sigma_s: float
    sigma_m_s: float
    slack_sigma_m_s: float
    parts_m_s: tuple[Vector, Vector, Vector]
    """The delta-v of the three thrusts, as last estimated."""
    plan: Plan | None = None
    as_planned: bool = False
    """The plan gives its timing and its prior."""
    missed: bool = False
    confirmed: bool = False
    id: int = 0
    undecided: bool = False
    """It never outran its alternatives. It is carried beside them, and not announced."""

    @classmethod
    def of_plan(cls, plan: Plan) -> "Burn":
        span_s = plan.start_s, plan.end_s, plan.start_s - _PLAN_TIMING_S, plan.end_s + _PLAN_TIMING_S
        parts = plan.delta_v_rtn_m_s, (0.0, 0.0, 0.0), (0.0, 0.0, 0.0)
        return cls(*span_s, _PLAN_TIMING_S, plan.sigma_m_s, plan.sigma_m_s, parts, plan, as_planned=True)

    @property
    def delta_v_rtn_m_s(self) -> Floats:
        return np.asarray(np.sum(self.parts_m_s, axis=0))

    @property
    def is_notable(self) -> bool:
        """A very small kick, as from unloading a wheel, is carried by the batch and not announced."""
        return self.plan is not None or bool(np.linalg.norm(self.delta_v_rtn_m_s) >= SMALLEST_MANEUVER_M_S)

    @property
    def spans_s(self) -> Floats:
        """The start and end of each of the three thrusts."""
        middle_s = (self.start_s + self.end_s) / 2
        return np.array([(self.start_s, self.end_s), (self.earliest_s, middle_s), (middle_s, self.latest_s)])


class Fault(Struct, frozen=True, tag="fault"):
    """A step, and perhaps a drift from then on, in a station's clock, one of its links, or its time tags."""

    start_s: float
    station: str
    link: str | None
    """None for the clock, which shifts all of the station's delays."""
    step_sigma: float
    rate_sigma: float
    step: float = 0.0
    rate: float = 0.0
    """Like the step in the models' unit, and per second."""
    confirmed: bool = False
    id: int = 0
    cause: Literal["step", "time_tags", "biases", "heights"] = "step"
    """With `time_tags`, `step` is how late the tags of the station's links are, in seconds. With the last two no
    station is named: every link's bias is outside its prior, by what `step_sigma` metres of path would give."""
    from_the_start: bool = False
    """No observation of its links came before it."""
    undecided: bool = False

    @property
    def widens_priors(self) -> bool:
        """It has no parameters of its own, and only loosens the biases' priors."""
        return self.cause in ("biases", "heights")

    def signs(self, links: Sequence[Link]) -> Floats:
        """How it enters each link."""
        if self.cause == "time_tags":
            return np.array([float(self.station in link.stations) for link in links])
        if self.link:
            return np.array([float(link.name == self.link) for link in links])
        return clock_signs(self.station, links)

    @property
    def earliest_s(self) -> float:
        return self.start_s

    @property
    def latest_s(self) -> float:
        return self.start_s


Event = Burn | Fault


def planned_thrusts(plans: Iterable[Plan]) -> Floats:
    """Rows for `Forces.thrusts`."""
    rows = [(plan.start_s, plan.end_s, *np.divide(plan.delta_v_rtn_m_s, plan.end_s - plan.start_s)) for plan in plans]
    return np.array(rows).reshape(-1, 5)
