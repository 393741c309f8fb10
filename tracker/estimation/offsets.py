"""The foreseeable part of the errors over an arc: what their values at its start, and its faults, go on to add."""

from collections.abc import Sequence

import numpy as np

from tracker.arrays import Floats, Ints
from tracker.estimation.events import Fault
from tracker.estimation.model import Model
from tracker.measurements.model import BY_TAG


class Offsets:
    """The parameters are the error states at the arc's start, then a step and a rate for each fault."""

    def __init__(self, model: Model, start_s: float, faults: Sequence[Fault]) -> None:
        self._errors, self._stations, self._start_s = model.errors, model.network.stations, start_s
        self._faults = [(fault, fault.signs(model.links)) for fault in faults]
        self._levels, self._count = model.errors.levels, len(model.errors.names)
        self.size = self._count + 2 * len(faults)
        self.random = model.errors.markov
        """The Gauss-Markov states. The batch takes each to be constant within a bin."""

    def at(self, time_s: float) -> Floats:
        """The matrix from the parameters to the error states at a time."""
        levels, matrix = self._levels, np.zeros((self._count, self.size))
        matrix[:, : self._count] = np.diag(self._errors.fading(np.array([time_s - self._start_s]))[0])
        matrix[:levels, levels : 2 * levels] = (time_s - self._start_s) * np.eye(levels)
        for k, (fault, signs) in enumerate(self._faults):
            step, since_s = self._count + 2 * k, time_s - fault.start_s
            if since_s >= 0 and fault.cause == "time_tags":
                matrix[self._errors.tags.start + self._stations.index(fault.station), step] = 1.0
            elif since_s >= 0:
                moved = self._errors.on_levels(signs, None if fault.link else fault.station)
                matrix[:levels, step], matrix[:levels, step + 1] = moved, moved * since_s
                matrix[levels : 2 * levels, step + 1] = moved
        return matrix

    def partials(self, times_s: Floats, bin_times_s: Floats, link: Ints, modelled: Floats, by_states: Floats) -> Floats:
        """Each group's partials by the parameters, from those by the error states at its own time."""
        levels, rows = self._levels, np.zeros((len(link), self.size))
        rows[:, : self._count] = by_states * self._errors.fading(bin_times_s - self._start_s)
        rows[:, levels : 2 * levels] = by_states[:, :levels] * (times_s - self._start_s)[:, None]
        rows[:, self._count :] = self._by_faults(times_s, link, modelled)
        return rows

    def steady(self, times_s: Floats, link: Ints, modelled: Floats, parameters: Floats) -> Floats:
        """What the biases, the time tags and the faults add to each observation."""
        values, rates, tags = parameters[link], parameters[self._levels : 2 * self._levels], self._errors.tags
        if rates.any():
            values += rates[link] * (times_s - self._start_s)
        if parameters[tags].any():
            values += (self._errors.signs[:, tags] @ parameters[tags])[link] * modelled[:, BY_TAG]
        if self._faults:
            values += self._by_faults(times_s, link, modelled) @ parameters[self._count :]
        return values

    def _by_faults(self, times_s: Floats, link: Ints, modelled: Floats) -> Floats:
        rows = np.empty((len(link), len(self._faults), 2))
        for k, (fault, signs) in enumerate(self._faults):
            step = signs[link] * (times_s >= fault.start_s) * (modelled[:, BY_TAG] if fault.cause == "time_tags" else 1)
            rows[:, k, 0], rows[:, k, 1] = step, step * (times_s - fault.start_s)
        return rows.reshape(len(link), 2 * len(self._faults))
