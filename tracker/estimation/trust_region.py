"""Steps that go no further than the linearisation holds: Levenberg and Marquardt's, as in Moré (1978).

One link fixes some directions of the orbit to metres, and others to a hundred kilometres. The orbits that fit it lie
along a narrow valley, which bends by a step's square over the orbit's radius. Cutting a whole step back would leave the
valley's floor unreached, so the damping is on the shift of the orbit, and shortens the weak directions alone.
"""

from dataclasses import replace

import numpy as np

from tracker.arrays import Floats
from tracker.estimation.linearisation import Linearisation, Step

_FIRM_M = 1000.0
"""A direction with a smaller sigma is across the valley, and one with a larger is along it."""
_FARTHEST_FLOOR_M = 20_000.0
"""Beyond this, the linear problem cannot foretell the cost on the valley's floor."""
_PLACES = 16


class Region:
    """A differential correction, on axes along which both the cost and the orbit's rms shift are sums of squares."""

    def __init__(self, linear: Linearisation, step: Step) -> None:
        self.linear, self.step = linear, step
        arc, solved, nodes = linear.arc, step.least_squares, linear.trajectory.node_partials
        places = np.linspace(0, len(nodes) - 1, _PLACES).round().astype(int)
        moving = arc.free < arc.first_offset
        shifts_m = nodes[places, :3].reshape(3 * _PLACES, -1)[:, arc.free[moving]] @ solved.root[moving]
        _, sigmas_m, self._axes = np.linalg.svd(shifts_m / np.sqrt(_PLACES), full_matrices=False)
        self.sigmas_m: Floats = sigmas_m
        self._whole = np.linalg.solve(solved.root, solved.correction)
        self._pull = self._axes @ self._whole

    def to_floor(self, reach_m: float) -> Floats:
        """The shares of a step straight down to the valley's floor, or as far as a small part of the reach allows."""
        return np.minimum(1 / (1 + (self.sigmas_m / _FIRM_M) ** 2), self.within(min(reach_m / 4, _FARTHEST_FLOOR_M)))

    def within(self, reach_m: float) -> Floats:
        """Each axis's share of the whole correction, in the best step that is no longer than this."""
        damping = 0.0
        while (length_m := self.length_m(shares := 1 / (1 + damping * self.sigmas_m**2))) > 1.05 * reach_m:
            # Newton's method on the reciprocal of the length, which is nearly linear in the damping.
            damping += (length_m / reach_m - 1) * length_m**2 / np.sum(self._pull**2 * self.sigmas_m**4 * shares**3)
        return shares

    def length_m(self, shares: Floats) -> float:
        return float(np.linalg.norm(shares * self._pull * self.sigmas_m))

    def gain(self, shares: Floats) -> float:
        """How much the step should lower the cost."""
        return float(self._whole @ self._whole - np.sum(((1 - shares) * self._pull) ** 2))

    def damped(self, shares: Floats) -> Step:
        """The step, with the residuals that it leaves. Its covariance is not damped."""
        solved, forgone = self.step.least_squares, ((1 - shares) * self._pull) @ self._axes
        shorter = replace(
            solved,
            correction=solved.correction - solved.root @ forgone,
            remainder=solved.remainder + forgone @ solved.q,
        )
        correction = np.zeros_like(self.step.correction)
        correction[self.linear.arc.free] = shorter.correction
        return replace(self.step, least_squares=shorter, correction=correction)
