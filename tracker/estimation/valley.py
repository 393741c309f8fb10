"""The daily swing that one link cannot see.

By Hill's equations, eccentricity and inclination each make a daily swing, which a complex amplitude describes. One link
sees one mixture of the two. The other mixture shows only by its square, as a wave of half a day. So the orbits that fit
lie along a curved valley, and it has two lowest points: a square has two roots.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tracker.arrays import Floats
from tracker.astro.constants import EARTH_RATE_RAD_S, GEOSTATIONARY_RADIUS_M
from tracker.astro.frames import to_rtn
from tracker.estimation.linearisation import Linearisation, Step
from tracker.measurements.model import BY_STATE

_N = EARTH_RATE_RAD_S
_SWINGS_RTN = np.array([[1, 2j, 0, -1j * _N, -_N, 0], [0, 0, 1, 0, 0, 1j * _N]]) / [[np.sqrt(5)], [1]]
"""The position and inertial velocity are the real part of these times an amplitude in metres, which turns daily."""
_AMPLITUDES = np.array([np.sqrt(5) * np.array([-1, -1j, 0, -1j / _N, -2 / _N, 0]), [0, 0, 1, 0, 0, -1j / _N]])
"""The reverse. It is blind to a change of longitude or drift."""
_SYSTEMATIC = 30.0
"""Errors with a memory may leave a swing this many times less well seen than the white noise would."""
_PROBE_M = 3e5
"""Far enough along the valley for the square to stand well above any link's noise."""


@dataclass(frozen=True, slots=True)
class Valley:
    """Of a fit whose links all see the same mixture."""

    linear: Linearisation
    step: Step
    unseen: NDArray[np.complex128]
    """The shares of the two swings."""
    width_m: float
    """The sigma of the mixture that is seen."""

    @classmethod
    def of(cls, linear: Linearisation, step: Step) -> "Valley | None":
        """None if the other mixture shows by itself before it does by its square, as it does to most networks."""
        groups = linear.groups
        links, first = np.unique(groups.link, return_index=True)
        if not step.root_weight.any():
            return None
        axes = np.array([to_rtn(state) for state in linear.trajectory.states(groups.time_s[first])])
        partials_rtn = np.einsum("lij,lj->li", axes, linear.modelled_groups[first, BY_STATE:])
        seen = partials_rtn @ _SWINGS_RTN.T
        weights = np.bincount(groups.link, step.root_weight**2)[links] / 2
        (weak, strong), mixtures = np.linalg.eigh((seen.conj().T * weights) @ seen)
        if strong <= 0 or weak * GEOSTATIONARY_RADIUS_M / np.sqrt(strong) > _SYSTEMATIC**2:
            return None
        return cls(linear, step, mixtures[:, 0], float(1 / np.sqrt(strong)))

    def bends_within(self, distance_m: float) -> bool:
        """Whether a straight line of this length would leave it."""
        return distance_m**2 / GEOSTATIONARY_RADIUS_M > self.width_m

    def other_root_m(self) -> complex:
        """How far along it the second lowest point should lie.

        The half-daily wave goes as w (w - root). So Newton's step from a probe at p ends at p^2 / (2 p - root).
        """
        linear = self.linear
        probe = Linearisation(linear.arc, linear.groups, self.parameters_at(_PROBE_M))
        correction_rtn = to_rtn(probe.parameters[:6]) @ probe.solve(self.step.used).correction[:6]
        end_m = _PROBE_M + self.unseen.conj() @ _AMPLITUDES @ correction_rtn
        return complex(2 * _PROBE_M - _PROBE_M**2 / end_m)

    def parameters_at(self, amplitude_m: complex) -> Floats:
        """The fit's, moved along the valley's tangent."""
        parameters = self.linear.parameters
        correction = np.zeros_like(parameters)
        correction[:6] = (amplitude_m * self.unseen @ _SWINGS_RTN).real @ to_rtn(parameters[:6])
        return self.linear.arc.corrected(parameters, correction)
