"""The foreseeable part of the biases and wet delays over an arc, as piecewise linear functions of the parameters."""

from collections.abc import Sequence

import numpy as np

from tracker.arrays import Floats, Ints
from tracker.compiled import long_kernel
from tracker.estimation.events import Fault, fault_signs
from tracker.estimation.model import DYNAMIC, WET_MEMORY_S, Model

STEP_RISE_S = 1e-5
"""A fault's step rises over this time."""


class Offsets:
    """The parameters are the offsets at the arc's start, then a step and a rate for each fault.

    `shapes[knot, offset, parameter]` is what one unit of a parameter adds to an offset at a knot.
    """

    def __init__(self, model: Model, grid_s: Floats, faults: Sequence[Fault]) -> None:
        self._link_table, self._links = model.network.link_table, len(model.links)
        self._count = len(model.names) - DYNAMIC
        at_faults_s = [fault.start_s + shift_s for fault in faults for shift_s in (-STEP_RISE_S, 0.0)]
        self.knots_s = np.unique(np.concatenate([grid_s, np.clip(at_faults_s, grid_s[0], grid_s[-1])]))
        self.shapes = np.concatenate([self._initial(), *(self._fault(model, fault) for fault in faults)], axis=2)

    def at(self, time_s: float) -> Floats:
        """The matrix from the parameters to the offsets at a time."""
        knots = np.arange(len(self.knots_s))
        weights = np.maximum(1 - np.abs(np.interp(time_s, self.knots_s, knots) - knots), 0.0)
        return np.asarray(np.einsum("k,kop->op", weights, self.shapes))

    def partials(self, times_s: Floats, link: Ints, by_wet: Floats) -> Floats:
        """Each observation's partials by the parameters."""
        return _in_observations(self.knots_s, self.shapes, self._link_table, times_s, link, by_wet)

    def values(self, times_s: Floats, link: Ints, by_wet: Floats, parameters: Floats) -> Floats:
        """What the offsets add to each observation."""
        at_knots = (self.shapes @ parameters)[:, :, None].copy()
        return _in_observations(self.knots_s, at_knots, self._link_table, times_s, link, by_wet)[:, 0]

    def _initial(self) -> Floats:
        links, every, elapsed_s = self._links, np.arange(self._count), self.knots_s - self.knots_s[0]
        shapes = np.zeros((len(self.knots_s), self._count, self._count))
        shapes[:, every, every] = 1.0
        shapes[:, every[:links], every[links : 2 * links]] = elapsed_s[:, None]
        shapes[:, 2 * links :] *= np.exp(-elapsed_s / WET_MEMORY_S)[:, None, None]
        return shapes

    def _fault(self, model: Model, fault: Fault) -> Floats:
        links, since_s = self._links, (self.knots_s - fault.start_s)[:, None]
        step = (since_s >= 0) * fault_signs(fault.station, fault.link, model.links)
        shapes = np.zeros((len(self.knots_s), self._count, 2))
        shapes[:, :links, 0], shapes[:, :links, 1], shapes[:, links : 2 * links, 1] = step, step * since_s, step
        return shapes


@long_kernel
def _in_observations(
    knots_s: Floats, shapes: Floats, links: Ints, times_s: Floats, link: Ints, by_wet: Floats
) -> Floats:
    rows = np.zeros((len(times_s), shapes.shape[2]))
    knot = 1
    for k in range(len(times_s)):
        while knot > 1 and knots_s[knot - 1] > times_s[k]:
            knot -= 1
        while knot < len(knots_s) - 1 and knots_s[knot] < times_s[k]:
            knot += 1
        late = (times_s[k] - knots_s[knot - 1]) / (knots_s[knot] - knots_s[knot - 1])
        bias, first, second = link[k], 2 * len(links) + links[link[k], 1], 2 * len(links) + links[link[k], 2]
        by_first, by_second = by_wet[k, 0], by_wet[k, 1]
        for at, weight in ((knot - 1, 1 - late), (knot, late)):
            for j in range(shapes.shape[2]):
                rows[k, j] += weight * (
                    shapes[at, bias, j] + by_first * shapes[at, first, j] + by_second * shapes[at, second, j]
                )
    return rows
