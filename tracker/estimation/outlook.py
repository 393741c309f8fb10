"""An estimate carried days ahead, with a covariance that allows for the burns to come.

Each error is mapped back to the change of the present state that would act like it. The covariance at any time is
then the sum of those that have acted by then, taken forward by the transition matrix.
"""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tracker.arrays import Floats
from tracker.astro.frames import rtn_axes
from tracker.dynamics.integrator import POSITION, STEP_S
from tracker.dynamics.propagation import Trajectory, propagate
from tracker.estimation.estimate import Estimate
from tracker.estimation.expected import Expected
from tracker.estimation.model import DYNAMIC, Model


@dataclass(frozen=True)
class Outlook:
    """All that a prediction rests on."""

    model: Model
    estimate: Estimate
    expected: Expected

    def flown(self, thrusts: Floats, until_s: float) -> Trajectory:
        """The estimate's orbit under these thrusts, forwards or backwards."""
        now_s, forces = self.estimate.time_s, self.estimate.forces(self.model, thrusts)
        return propagate(self.model.sky, forces, now_s, self.estimate.state_gcrf, (now_s, until_s))

    def spread(self, until_s: float) -> "Spread":
        now_s, forces = self.estimate.time_s, self.estimate.forces(self.model, self.expected.thrusts)
        return Spread(
            self,
            propagate(
                self.model.sky,
                forces,
                now_s,
                self.estimate.state_gcrf,
                (now_s, until_s),
                partials=True,
                by_thrusts=False,
                step_s=3 * STEP_S,
            ),
        )


@dataclass(frozen=True)
class Spread:
    """How far the truth may lie from a prediction."""

    outlook: Outlook
    trajectory: Trajectory
    """By long steps. It is good to two metres in two weeks."""

    def covariances(self, times_s: Floats) -> tuple[Floats, Floats]:
        """The GCRF state's covariance if the satellite does as expected, and what to add in case it does not."""
        estimate, expected = self.outlook.estimate, self.outlook.expected
        partials = self.trajectory.partials(times_s)
        known = estimate.covariance[:DYNAMIC, :DYNAMIC] + self._between(self._walk, times_s)
        known[:, :6, :6] += self._between(self._noise, times_s) + self._burns(times_s)
        if not expected.room.density_m2_s3.any():
            return _carried(partials, known), np.zeros((len(times_s), 6, 6))
        room = self._between(self._integral(_carried(self._kicks, np.diag(expected.room.density_m2_s3))), times_s)
        room += _carried(self._pushes(times_s), np.diag(expected.room.mean_m_s2**2))
        return _carried(partials, known), _carried(partials[:, :, :6], room)

    def by_common_errors(self, times_s: Floats) -> dict[str, Floats]:
        """For each error that a neighbour has too: how far one sigma of it puts the GCRF position off, at each time.

        An optimal estimate's error is uncorrelated with the estimate. So its covariance with a true quantity is that
        with the quantity's own error, which the estimate holds.
        """
        model, covariance = self.outlook.model, self.outlook.estimate.covariance
        states, partials = model.errors.common()
        with_errors = covariance[:, DYNAMIC:] @ partials.T
        variances = np.maximum(
            model.errors.own_sigma[states] ** 2, np.einsum("ks,sk->k", partials, with_errors[DYNAMIC:])
        )
        shifts_m = self.trajectory.partials(times_s)[:, :3] @ (with_errors[:DYNAMIC] / np.sqrt(variances))
        return {model.errors.names[state]: shifts_m[:, :, k] for k, state in enumerate(states)}

    @cached_property
    def _back(self) -> Floats:
        """The inverse transition matrix at each node."""
        return np.asarray(np.linalg.inv(self.trajectory.node_partials[:, :, :6]), float)

    @cached_property
    def _kicks(self) -> Floats:
        """As `Trajectory.kicks`, at each node."""
        axes = rtn_axes(np.ascontiguousarray(self.trajectory.leg[:, POSITION : POSITION + 6]))
        return np.asarray(self._back[:, :, 3:] @ axes.transpose(0, 2, 1))

    @cached_property
    def _walk(self) -> Floats:
        """The random walk of the empirical accelerations. A step in one acts only from its own time on."""
        steps = np.tile(np.eye(DYNAMIC)[:, 6:], (len(self._back), 1, 1))
        steps[:, :6] = -self._back @ self.trajectory.node_partials[:, :, 6:]
        return self._integral(_carried(steps, np.diag(self.outlook.model.acceleration_variance_per_s)))

    @cached_property
    def _noise(self) -> Floats:
        nodes_s, rows = self.trajectory.node_times_s, self.outlook.expected.coasting_noise
        variance = np.diff(np.clip(nodes_s[:, None], rows[:, 0], rows[:, 1]), axis=0) @ rows[:, 2]
        return self._integral(_carried(self._kicks, np.eye(3)), variance)

    def _burns(self, times_s: Floats) -> Floats:
        nodes_s, total = self.trajectory.node_times_s, np.zeros((len(times_s), 6, 6))
        pending = [each for each in self.outlook.expected.pending if each.burn.start_s < times_s.max()]
        if not pending:
            return total
        integral, so_far = self._integral(self._kicks), self._pushes(times_s)
        shared = defaultdict[str, float | Floats](float)
        for each in pending:
            burn = each.burn
            first, last = np.minimum(np.searchsorted(nodes_s, [burn.start_s, burn.end_s]), len(nodes_s) - 1)
            begun, ended = (times_s[:, None, None] > edge_s for edge_s in (burn.start_s, burn.end_s))
            duration_s = burn.end_s - burn.start_s
            by_delta_v = begun * (np.where(ended, integral[last], so_far) - integral[first]) / duration_s
            by_moment = (ended * self._kicks[last] - begun * self._kicks[first]) / duration_s
            total += _carried(by_delta_v, burn.covariance - each.shared_m_s @ each.shared_m_s.T)
            total += _carried(by_moment, burn.moment_covariance)
            shared[each.source] += by_delta_v @ each.shared_m_s
            if each.doubted:
                shared[each.doubted] += by_delta_v @ each.doubt_m_s[:, None]
        return total + sum(np.einsum("tik,tjk->tij", each, each) for each in shared.values())

    def _pushes(self, times_s: Floats) -> Floats:
        """The integral of the kicks up to each time. Within a burn, a straight line between nodes would not do."""
        nodes_s = self.trajectory.node_times_s
        before = np.clip(np.searchsorted(nodes_s, times_s) - 1, 0, len(nodes_s) - 2)
        mean = (self._kicks[before] + self._between(self._kicks, times_s)) / 2
        return np.asarray(self._integral(self._kicks)[before] + mean * (times_s - nodes_s[before])[:, None, None])

    def _integral(self, at_nodes: Floats, weights: Floats | None = None) -> Floats:
        """From the present to each node, by the trapezoidal rule. A step's weight is by default its length."""
        weights = np.diff(self.trajectory.node_times_s) if weights is None else weights
        result = np.zeros_like(at_nodes)
        np.cumsum((at_nodes[1:] + at_nodes[:-1]) * (weights / 2)[:, None, None], axis=0, out=result[1:])
        return result

    def _between(self, at_nodes: Floats, times_s: Floats) -> Floats:
        place = np.interp(times_s, self.trajectory.node_times_s, np.arange(len(at_nodes)))
        before = np.minimum(place.astype(int), len(at_nodes) - 2)
        return np.asarray(
            at_nodes[before] + (place - before)[:, None, None] * (at_nodes[before + 1] - at_nodes[before])
        )


def _carried(partials: Floats, covariance: Floats) -> Floats:
    return np.asarray(partials @ covariance @ partials.transpose(0, 2, 1))
