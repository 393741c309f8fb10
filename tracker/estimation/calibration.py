"""The network's calibration within one satellite's batch.

A calibrator's residuals, and the direct measurements of clocks, depend on the error states alone. They join the batch
as groups of their own, at their own times. So whatever they tell of the stations, and however that fades between
them, is in the orbit's covariance.
"""

import numpy as np

from tracker.arrays import Floats
from tracker.estimation.arc import Arc
from tracker.estimation.normal_points import Groups


class Calibration:
    """Its arrays are by group, and zero for the satellite's own. `offsets` are the parameters of `Offsets`."""

    def __init__(self, arc: Arc, groups: Groups, by_offsets: Floats, offsets: Floats) -> None:
        self._arc, self._of, self._by_offsets = arc, groups.of_calibration, by_offsets
        samples, size = arc.calibration, len(groups.link)
        weight = 1 / (samples.sigma**2 + arc.model.errors.added_variance[samples.link])
        total = np.bincount(self._of, weight, size).astype(float)
        self.counts: Floats = np.bincount(self._of, minlength=size).astype(float)
        self.root_weight: Floats = np.sqrt(total)
        self.log_variances = -float(np.log(total[total > 0]).sum())
        self.mean: Floats = np.bincount(self._of, weight * samples.value, size) / np.where(total > 0, total, 1.0)
        """Of the residuals."""
        self.mean = self.mean_after(offsets)

    def mean_after(self, correction: Floats) -> Floats:
        return self.mean - (self._by_offsets @ correction) * (self.counts > 0) if len(self._of) else self.mean

    def errors(self, offsets: Floats) -> Floats:
        """Each of its values, less the biases and the faults."""
        steady = offsets.copy()
        steady[self._arc.offsets.random] = 0.0
        return np.asarray(self._arc.calibration.value - (self._by_offsets @ steady)[self._of])
