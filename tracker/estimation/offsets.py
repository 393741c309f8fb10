"""Biases and wet delays over an arc, as piecewise linear functions of the batch's parameters."""

from collections.abc import Sequence

import numpy as np

from tracker.arrays import Floats, Ints
from tracker.compiled import long_kernel
from tracker.estimation.events import Fault, fault_signs
from tracker.estimation.model import DYNAMIC, WET_MEMORY_S, Model
from tracker.estimation.samples import Samples

STEP_RISE_S = 1e-5
"""A fault's step rises over this time."""
_NOTICEABLE_DRIFT = 0.25
"""A bias is held constant in an arc if it wanders by less than this many of its observations' sigmas."""


class Offsets:
    """The parameters are the offsets at the arc's start, then each interval's random change, then the faults.

    `shapes[knot, offset, parameter]` is what one unit of a parameter adds to an offset at a knot.
    """

    def __init__(self, model: Model, grid_s: Floats, faults: Sequence[Fault], samples: Samples) -> None:
        self._link_table, self._links = model.network.link_table, len(model.links)
        self._count = len(model.names) - DYNAMIC
        at_faults_s = [fault.start_s + shift_s for fault in faults for shift_s in (-STEP_RISE_S, 0.0)]
        self.knots_s = np.unique(np.concatenate([grid_s, np.clip(at_faults_s, grid_s[0], grid_s[-1])]))
        blocks = [self._initial(grid_s)]
        self.sigma: Floats = np.zeros(0)
        """The priors of the parameters after the initial offsets."""
        self.held_variance_per_s = model.variance_per_s.copy()
        """The random walks that have no parameters here."""
        for rows, memory_s, variance_per_s in self._wandering(model, grid_s, samples):
            blocks.append(self._changes(grid_s, rows, memory_s, variance_per_s))
        self.first_fault = sum(block.shape[2] for block in blocks)
        blocks += [self._fault(model, fault) for fault in faults]
        self.shapes = np.concatenate(blocks, axis=2)

    def at(self, time_s: float) -> Floats:
        """The matrix from the parameters to the offsets at a time."""
        return np.asarray(np.tensordot(_interpolation(np.array([time_s]), self.knots_s)[0], self.shapes, 1))

    def partials(self, times_s: Floats, link: Ints, by_wet: Floats) -> Floats:
        """Each observation's partials by the parameters."""
        return _in_observations(self.knots_s, self.shapes, self._link_table, times_s, link, by_wet)

    def values(self, times_s: Floats, link: Ints, by_wet: Floats, parameters: Floats) -> Floats:
        """What the offsets add to each observation."""
        at_knots = (self.shapes @ parameters)[:, :, None].copy()
        return _in_observations(self.knots_s, at_knots, self._link_table, times_s, link, by_wet)[:, 0]

    def _initial(self, grid_s: Floats) -> Floats:
        links, every = self._links, np.arange(self._count)
        shapes = np.zeros((len(self.knots_s), self._count, self._count))
        shapes[:, every, every] = 1.0
        shapes[:, every[:links], every[links : 2 * links]] = (self.knots_s - grid_s[0])[:, None]
        fading = np.interp(self.knots_s, grid_s, np.exp((grid_s[0] - grid_s) / WET_MEMORY_S))
        shapes[:, 2 * links :] *= fading[:, None, None]
        return shapes

    def _wandering(self, model: Model, grid_s: Floats, samples: Samples) -> list[tuple[Ints, float, Floats]]:
        """Groups of offsets that change at random: their rows, their memory, and the variance that they gain."""
        counts = np.maximum(np.bincount(samples.link, minlength=self._links), 1)
        noise = np.bincount(samples.link, samples.sigma, self._links) / counts
        walk = model.variance_per_s[model.bias]
        drifting = np.flatnonzero((walk * (grid_s[-1] - grid_s[0]) > (_NOTICEABLE_DRIFT * noise) ** 2) & (noise > 0))
        self.held_variance_per_s[DYNAMIC + drifting] = 0.0
        wet_sigma_m = model.prior_sigma[model.wet]
        wet = np.flatnonzero(wet_sigma_m)
        return [
            (drifting, np.inf, walk[drifting]),
            (2 * self._links + wet, WET_MEMORY_S, 2 * wet_sigma_m[wet] ** 2 / WET_MEMORY_S),
        ]

    def _changes(self, grid_s: Floats, rows: Ints, memory_s: float, variance_per_s: Floats) -> Floats:
        since_s, lasting_s = grid_s[:, None] - grid_s[1:], np.diff(grid_s)
        shape = _interpolation(self.knots_s, grid_s) @ np.where(since_s >= 0, np.exp(-np.abs(since_s) / memory_s), 0.0)
        if np.isfinite(memory_s):
            lasting_s = -memory_s / 2 * np.expm1(-2 * lasting_s / memory_s)
        self.sigma = np.append(self.sigma, np.sqrt(np.outer(variance_per_s, lasting_s)))
        shapes = np.zeros((len(self.knots_s), self._count, len(rows), len(lasting_s)))
        shapes[:, rows, np.arange(len(rows))] = shape[:, None]
        return shapes.reshape(len(self.knots_s), self._count, -1)

    def _fault(self, model: Model, fault: Fault) -> Floats:
        self.sigma = np.append(self.sigma, [fault.step_sigma, fault.rate_sigma])
        links, since_s = self._links, (self.knots_s - fault.start_s)[:, None]
        step = (since_s >= 0) * fault_signs(fault.station, fault.link, model.links)
        shapes = np.zeros((len(self.knots_s), self._count, 2))
        shapes[:, :links, 0], shapes[:, :links, 1], shapes[:, links : 2 * links, 1] = step, step * since_s, step
        return shapes


def _interpolation(times_s: Floats, knots_s: Floats) -> Floats:
    """The matrix that interpolates linearly from the knots to the times."""
    place = np.interp(times_s, knots_s, np.arange(len(knots_s)))
    return np.asarray(np.maximum(1 - np.abs(place[:, None] - np.arange(len(knots_s))), 0.0))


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
