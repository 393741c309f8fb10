"""Fixed-interval smoothing over a chain of short arcs, by the recursion of Rauch, Tung and Striebel (1965).

Going forward, each arc is solved from the prior that the last one left. Going back, what the later arcs say of an
arc's end corrects all its parameters: its first state, its thrusts and the errors of the stations. The gain comes
from a square root of their joint covariance, since a prior can be kilometres long and centimetres thin.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_triangular

from tracker.arrays import Floats, Ints
from tracker.astro.sky import Sky
from tracker.dynamics.propagation import Forces, Trajectory, propagate
from tracker.estimation import curvilinear
from tracker.estimation.arc import Arc
from tracker.estimation.batch import Fit, as_prior
from tracker.estimation.estimate import Estimate
from tracker.estimation.linearisation import Linearisation
from tracker.estimation.model import DYNAMIC, EMPIRICAL
from tracker.estimation.normal_points import Groups

_LEAST_NOISE = 1e-14
"""As a share of each variance. One clock's fault moves several biases as one, so a prior can be singular."""


@dataclass(frozen=True, slots=True)
class Piece:
    """One orbit through an arc. `covariance` is of its first state, its empirical accelerations and its thrusts."""

    sky: Sky
    forces: Forces
    start_s: float
    state_gcrf: Floats
    covariance: Floats

    @classmethod
    def of(cls, fit: Fit) -> "Piece":
        arc, parameters = fit.arc, fit.parameters
        forces = Forces(arc.model.cr_area_to_mass_m2_kg, parameters[EMPIRICAL], arc.thrusts(parameters))
        root = _full_root(arc, fit.step.least_squares.root)[: arc.first_offset]
        return cls(arc.model.sky, forces, arc.start_s, parameters[:6], root @ root.T)

    @property
    def thrusts(self) -> Floats:
        return self.forces.thrusts

    def states(self, times_s: Floats) -> Floats:
        """In GCRF, for ascending times."""
        return self._flown(times_s, partials=False).states(times_s)

    def covariances(self, times_s: Floats) -> Floats:
        partials = self._flown(times_s, partials=True).partials(times_s)
        return np.asarray(partials @ self.covariance @ partials.transpose(0, 2, 1))

    def dynamic_at(self, time_s: float, names: Sequence[str]) -> Estimate:
        """The state and the empirical accelerations, which are the first of these names."""
        trajectory = self._flown(np.array([time_s]), partials=True)
        partials = np.vstack([trajectory.partials(np.array([time_s]))[0], np.eye(len(self.covariance))[EMPIRICAL]])
        mean = np.append(trajectory.state(time_s), self.forces.empirical_m_s2)
        return Estimate(time_s, tuple(names[:DYNAMIC]), mean, partials @ self.covariance @ partials.T)

    def _flown(self, times_s: Floats, *, partials: bool) -> Trajectory:
        span_s = times_s[0], times_s[-1]
        return propagate(self.sky, self.forces, self.start_s, self.state_gcrf, span_s, partials=partials)


class Leg:
    """An arc as the forward pass leaves it, without its observations. Months of these fit in memory."""

    def __init__(self, arc: Arc, dynamic: Floats) -> None:
        """The samples' `kept` flags and the events are taken as settled. `dynamic` is an orbit to linearise about."""
        linear = Linearisation(arc, Groups.for_arc(arc), arc.guess(dynamic))
        step = linear.solve(arc.samples.kept & linear.usable)
        self.prior, self.end = arc.prior, as_prior(linear, step)
        self._sky, self._cr_area_to_mass_m2_kg, self._spans_s = (
            arc.model.sky,
            arc.model.cr_area_to_mass_m2_kg,
            arc.spans_s,
        )
        count, root = arc.first_offset + len(arc.model.names) - DYNAMIC, _full_root(arc, step.least_squares.root)
        self._reference, self._correction, self._root = linear.parameters[:count], step.correction[:count], root[:count]
        self._end_root = linear.with_wander(step, arc.mapping(linear.trajectory, arc.end_s)) @ root
        # The next arc takes its prior as a curvilinear difference from `end`.
        turn = curvilinear.difference(linear.trajectory.state(arc.end_s), self.end.state_gcrf)[1].T
        self._end_root[:6] = turn @ self._end_root[:6]

    def smoothed(self, handed_on: Estimate, later: Estimate) -> tuple[Piece, Estimate]:
        """Its orbit, and the estimate at its start, given `later` at its end.

        `handed_on` is the prior that `later` was made from: this leg's end, under the next leg's model of the errors.
        """
        shared = set(self.end.names) & set(later.names)
        names = [
            name
            for name, variance in zip(handed_on.names, np.diag(handed_on.covariance), strict=True)
            if name in shared and variance > 0
        ]
        own, before, after = (_rows(each, names) for each in (self.end, handed_on, later))
        gain, unexplained = self._gain(own, handed_on.covariance[np.ix_(before, before)])
        news, turn = later.mean[after] - handed_on.mean[before], np.eye(len(names))
        news[:6], transposed = curvilinear.difference(later.state_gcrf, handed_on.state_gcrf)
        turn[:6, :6] = transposed.T
        correction, carry = self._correction + gain @ news, gain @ turn
        covariance = unexplained @ unexplained.T + carry @ later.covariance[np.ix_(after, after)] @ carry.T
        rotation = np.eye(len(correction))
        rotation[:6, :6] = curvilinear.displace(self._reference, correction)[1]
        return self._joined(self._reference + correction, rotation @ covariance @ rotation.T, later)

    def _gain(self, rows: Ints, handed_on: Floats) -> tuple[Floats, Floats]:
        """The parameters' regression on these rows of the end's vector, and a root of the covariance that it leaves."""
        sigmas, count = np.sqrt(np.diag(handed_on)), len(rows)
        end_root = self._end_root[rows] / sigmas[:, None]
        values, vectors = np.linalg.eigh(handed_on / np.outer(sigmas, sigmas) - end_root @ end_root.T)
        noise_root = vectors * np.sqrt(np.maximum(values, _LEAST_NOISE))
        joint = np.block([[end_root, noise_root], [self._root, np.zeros((len(self._root), count))]])
        upper = np.asarray(np.linalg.qr(joint.T, mode="r"))
        return solve_triangular(upper[:count, :count], upper[:count, count:]).T / sigmas, upper[count:, count:].T

    def _joined(self, parameters: Floats, covariance: Floats, later: Estimate) -> tuple[Piece, Estimate]:
        """The orbit is flown back from the later one's first state, so that linearising leaves no seam."""
        start_s, moving = self.prior.time_s, DYNAMIC + 3 * len(self._spans_s)
        thrusts = np.hstack([self._spans_s, parameters[DYNAMIC:moving].reshape(-1, 3)])
        forces = Forces(self._cr_area_to_mass_m2_kg, parameters[EMPIRICAL], thrusts)
        state_gcrf = propagate(self._sky, forces, later.time_s, later.state_gcrf, (start_s, start_s)).state(start_s)
        rows = np.r_[:DYNAMIC, moving : len(parameters)]
        mean = np.append(state_gcrf, parameters[rows[6:]])
        return (
            Piece(self._sky, forces, start_s, state_gcrf, covariance[:moving, :moving].copy()),
            Estimate(start_s, self.prior.names, mean, covariance[np.ix_(rows, rows)]),
        )


def smooth(legs: Sequence[Leg], last: Estimate) -> list[Piece]:
    """The backward pass, from the best estimate at the last leg's end. Each leg begins where the one before ends."""
    pieces: list[Piece] = []
    for leg, following in zip(legs[::-1], [None, *legs[:0:-1]], strict=False):
        piece, last = leg.smoothed(following.prior if following else leg.end, last)
        pieces.append(piece)
    return pieces[::-1]


def _full_root(arc: Arc, root: Floats) -> Floats:
    """With a row for every parameter, free or not."""
    full = np.zeros((arc.size, root.shape[1]))
    full[arc.free] = root
    return full


def _rows(estimate: Estimate, names: Sequence[str]) -> Ints:
    places = {name: row for row, name in enumerate(estimate.names)}
    return np.array([places[name] for name in names])
