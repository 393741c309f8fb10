"""Bins of epochs, over which each link's observations are averaged."""

from typing import NamedTuple

import numpy as np

from tracker.arrays import Floats, Ints


class Bins(NamedTuple):
    """For each bin: how many epochs it has, their mean time, and their variance about it."""

    epochs: Floats
    time_s: Floats
    variance_s2: Floats

    @classmethod
    def of(cls, epochs_s: Floats, bin_of: Ints) -> "Bins":
        """From distinct times in order, and the bin of each. No bin is empty."""
        counts = np.bincount(bin_of).astype(float)
        first_s = epochs_s[np.searchsorted(bin_of, np.arange(len(counts)))]
        since_s = epochs_s - first_s[bin_of]
        mean_s = np.bincount(bin_of, since_s) / counts
        return cls(counts, first_s + mean_s, np.bincount(bin_of, (since_s - mean_s[bin_of]) ** 2) / counts)

    @property
    def lag_s(self) -> Floats:
        """The rms time between two epochs of a bin."""
        return np.asarray(np.sqrt(2 * self.variance_s2 * self.epochs / np.maximum(self.epochs - 1, 1)))

    def mismatch(self, bin_of: Ints, counts: Floats, times_s: Floats) -> Floats:
        """For links that observed at only some of a bin's epochs, with these counts and mean times.

        Such a link's mean error departs from the bin's by this share of the error's semivariance within the bin: as a
        random sample's would, or more if the epochs lie to one side.
        """
        sampling = 1 / np.maximum(counts, 1) - 1 / self.epochs[bin_of]
        lopsided = (times_s - self.time_s[bin_of]) ** 2 / np.maximum(self.variance_s2[bin_of], 1e-6)
        return np.asarray(np.maximum(sampling, np.minimum(lopsided, 3.0) / 2))
