"""Burns and station faults: the things that break an arc, and that the batch carries itself across."""

import math
from collections.abc import Iterable, Sequence
from typing import Literal

import numpy as np
from msgspec import Struct

from tracker.arrays import Floats
from tracker.error_model.shared import clock_signs
from tracker.measurements.observation import Link
from tracker.messages import Vector

SHORTEST_BURN_S = 1.0
"""An impulse is modelled as a burn of this length."""
SMALLEST_MANEUVER_M_S = 0.003

_PLAN_ERROR = 0.05
_PLAN_ERROR_FLOOR_M_S = 0.001
PLAN_TIMING_SIGMA_S = 5.0
_UNEVENNESS, _LEAST_SLACK_M_S = 0.01, 1e-5
_OFF_NOMINAL_SHARE, _MOMENT_ERROR = 0.2, 0.2

Covariance = tuple[Vector, Vector, Vector]


class Plan(Struct, frozen=True):
    """A burn that the operator announced."""

    id: str
    start_s: float
    end_s: float
    delta_v_rtn_m_s: Vector
    thruster: str | None = None

    @property
    def sigma_m_s(self) -> float:
        return uncalibrated_sigma_m_s(self.delta_v_rtn_m_s)


class Foreseen(Struct, frozen=True):
    """What a burn is taken to do until the observations show it."""

    start_s: float
    end_s: float
    delta_v_rtn_m_s: Vector
    covariance: Covariance
    timing_sigma_s: float
    plan: Plan | None = None
    """None for the next turn of a habit."""
    moment_m: Vector = (0.0, 0.0, 0.0)
    """The thrust's first moment about its middle. It is not zero if the thrust swings, or passes between thrusters."""

    @classmethod
    def of_plan(cls, plan: Plan) -> "Foreseen":
        """With nothing known of its thruster."""
        covariance = as_tuples(2 * plan.sigma_m_s**2 * np.eye(3))
        return cls(plan.start_s, plan.end_s, plan.delta_v_rtn_m_s, covariance, PLAN_TIMING_SIGMA_S, plan)

    @property
    def earliest_s(self) -> float:
        return self.start_s - 2 * self.timing_sigma_s

    @property
    def latest_s(self) -> float:
        return self.end_s + 2 * self.timing_sigma_s

    @property
    def off_nominal_sigma_m_s(self) -> float:
        """On each axis, of a burn that goes wrong."""
        return _OFF_NOMINAL_SHARE * math.hypot(*self.delta_v_rtn_m_s)

    @property
    def slack_sigma_m_s(self) -> float:
        """Along the burn. Slack of this size moves its middle by its timing's sigma."""
        share = math.sqrt(8) * self.timing_sigma_s / (self.latest_s - self.earliest_s)
        return math.hypot(*self.delta_v_rtn_m_s) * math.hypot(share, _UNEVENNESS) + _LEAST_SLACK_M_S

    @property
    def slack_covariance(self) -> Floats:
        """A burn that is late keeps its direction, so there is little slack across it."""
        size_m_s = math.hypot(*self.delta_v_rtn_m_s)
        along = np.outer(self.delta_v_rtn_m_s, self.delta_v_rtn_m_s) / (size_m_s**2 or 1.0)
        across_m_s = _UNEVENNESS * size_m_s + _MOMENT_ERROR * math.hypot(*self.parts_m_s[2]) + _LEAST_SLACK_M_S
        return self.slack_sigma_m_s**2 * along + across_m_s**2 * (np.eye(3) - along)

    @property
    def moment_covariance(self) -> Floats:
        """A burn that is late has a moment along itself."""
        late_m, swing_m = (
            np.multiply(self.delta_v_rtn_m_s, self.timing_sigma_s),
            np.multiply(self.moment_m, _MOMENT_ERROR),
        )
        return np.asarray(np.outer(late_m, late_m) + np.outer(swing_m, swing_m))

    @property
    def parts_m_s(self) -> tuple[Vector, Vector, Vector]:
        """As `Burn` has them."""
        swing_m_s = np.multiply(self.moment_m, 2 / (self.latest_s - self.earliest_s))
        return self.delta_v_rtn_m_s, as_vector(-swing_m_s), as_vector(swing_m_s)

    @property
    def thrusts(self) -> Floats:
        """Rows for `Forces.thrusts`."""
        whole, half_s = planned_thrusts([self]), (self.end_s - self.start_s) / 2
        if not any(self.moment_m):
            return whole
        swing_m_s2 = np.divide(self.moment_m, half_s**2)
        return np.vstack([whole + np.r_[0, -half_s, -swing_m_s2], whole + np.r_[half_s, 0, swing_m_s2]])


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
    """What was `foreseen` gives its timing, and the prior of the sum of its three thrusts."""
    missed: bool = False
    confirmed: bool = False
    id: int = 0
    undecided: bool = False
    """It never outran its alternatives. It is carried beside them, and not announced."""
    prior: Foreseen | None = None

    @classmethod
    def of(cls, burn: Foreseen) -> "Burn":
        span_s = burn.start_s, burn.end_s, burn.earliest_s, burn.latest_s, 2 * burn.timing_sigma_s
        sigmas_m_s = uncalibrated_sigma_m_s(burn.delta_v_rtn_m_s), burn.slack_sigma_m_s
        return cls(*span_s, *sigmas_m_s, burn.parts_m_s, burn.plan, as_planned=True, prior=burn)

    @property
    def foreseen(self) -> Foreseen | None:
        """Earlier releases stored the plan alone."""
        return self.prior or (Foreseen.of_plan(self.plan) if self.plan else None)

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
    shared: tuple[str, ...] = ()
    """If the network has seen a step at this time: the stations whose it may be."""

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


def uncalibrated_sigma_m_s(delta_v_m_s: Vector) -> float:
    """How well thrusters do as they are told, on each axis."""
    return _PLAN_ERROR * math.hypot(*delta_v_m_s) + _PLAN_ERROR_FLOOR_M_S


def as_vector(values: Floats) -> Vector:
    x, y, z = values.tolist()
    return x, y, z


def as_tuples(matrix: Floats) -> Covariance:
    first, second, third = map(tuple, matrix.tolist())
    return first, second, third


def planned_thrusts(plans: Iterable[Plan | Foreseen]) -> Floats:
    """Rows for `Forces.thrusts`."""
    rows = [(plan.start_s, plan.end_s, *np.divide(plan.delta_v_rtn_m_s, plan.end_s - plan.start_s)) for plan in plans]
    return np.array(rows).reshape(-1, 5)
