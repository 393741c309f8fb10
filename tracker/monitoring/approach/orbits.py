"""What screening needs to know of an orbit, and that of a tracked satellite."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from tracker.arrays import Floats
from tracker.astro.frames import rtn_axes, to_itrf
from tracker.astro.timescales import DAY_S, HOUR_S
from tracker.dynamics.propagation import Trajectory, propagate
from tracker.estimation.outlook import Outlook
from tracker.monitoring.approach.belt import Sector

HORIZON_S = 14 * DAY_S
SOON_S = 2 * DAY_S
"""A pass within this time cannot wait for better orbits."""
_SPARE_S = DAY_S + HOUR_S
"""A neighbour looks ahead from its own refresh, which may be later by the longest interval between refreshes."""
_ROUGH_STEP_S = HOUR_S
"""Good to some tens of metres in two weeks."""

TimeSpan = tuple[float, float]


@dataclass(frozen=True, slots=True)
class Errors:
    """The errors of a position on its own radial, along-track and normal axes, where they change slowly."""

    times_s: Floats
    covariances_m2: Floats
    common_m: Mapping[str, Floats] = field(default_factory=dict)
    """As `Spread.by_common_errors`. They are part of the covariances."""


class Shortfall(NamedTuple):
    """Why a neighbour cannot be called safe for all the time ahead."""

    reason: str
    needs_alarm: bool = False


class Orbit(Protocol):
    @property
    def spans_s(self) -> Sequence[TimeSpan]:
        """When it is known, in order."""

    def states(self, times_s: Floats) -> Floats:
        """In GCRF, one a row, for times in any order."""

    def errors(self, times_s: Floats) -> Errors: ...


def whole_hours_s(start_s: float, stop_s: float) -> Floats:
    """From at or before the start to after the stop."""
    return np.arange(start_s // HOUR_S * HOUR_S, stop_s // HOUR_S * HOUR_S + 1.5 * HOUR_S, HOUR_S, dtype=float)


def between(row_times_s: Floats, rows: Floats, times_s: Floats) -> Floats:
    """By straight lines, which keep a covariance positive. The first and last rows hold beyond the ends."""
    place = np.interp(times_s, row_times_s, np.arange(len(rows)))
    before = place.astype(int)
    share = (place - before).reshape(-1, *[1] * (rows.ndim - 1))
    return np.asarray((1 - share) * rows[before] + share * rows[np.minimum(before + 1, len(rows) - 1)])


@dataclass(frozen=True)
class PredictedOrbit:
    """A tracked satellite's, with its planned and expected burns. It is flown when a neighbour first asks."""

    outlook: Outlook
    until_s: float
    sector: Sector

    @classmethod
    def of(cls, outlook: Outlook, flown: Trajectory | None = None, horizon_s: float = HORIZON_S) -> "PredictedOrbit":
        """`flown` saves a flight, if it reaches the horizon."""
        model, estimate = outlook.model, outlook.estimate
        span_s = estimate.time_s, estimate.time_s + horizon_s
        if flown is None or flown.node_times_s[-1] < span_s[1]:
            forces = estimate.forces(model, outlook.expected.thrusts)
            flown = propagate(model.sky, forces, estimate.time_s, estimate.state_gcrf, span_s, step_s=_ROUGH_STEP_S)
        times_s = np.linspace(*span_s, math.ceil(horizon_s / HOUR_S) + 1)
        return cls(outlook, span_s[1] + _SPARE_S, Sector.of(to_itrf(model.sky, times_s, flown.states(times_s))))

    @property
    def now_s(self) -> float:
        return self.outlook.estimate.time_s

    @property
    def spans_s(self) -> Sequence[TimeSpan]:
        return [(self.now_s, self.until_s)]

    def states(self, times_s: Floats) -> Floats:
        return self._prediction[0].states(times_s)

    def errors(self, times_s: Floats) -> Errors:
        table = self._prediction[1]
        common_m = {name: between(table.times_s, shifts_m, times_s) for name, shifts_m in table.common_m.items()}
        return Errors(times_s, between(table.times_s, table.covariances_m2, times_s), common_m)

    @cached_property
    def _prediction(self) -> tuple[Trajectory, Errors]:
        """Without the partials, which would take a megabyte for each satellite."""
        spread, hours_s = self.outlook.spread(self.until_s), whole_hours_s(self.now_s, self.until_s)
        times_s = np.clip(hours_s, self.now_s, self.until_s)
        axes = rtn_axes(spread.trajectory.states(times_s))
        covariances_m2 = axes @ np.add(*spread.covariances(times_s))[:, :3, :3] @ axes.transpose(0, 2, 1)
        common_m = {
            name: np.einsum("tij,tj->ti", axes, each) for name, each in spread.by_common_errors(times_s).items()
        }
        return Trajectory(spread.trajectory.leg, np.empty((0, 6, 0))), Errors(hours_s, covariances_m2, common_m)
