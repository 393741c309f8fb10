"""Residuals at several time scales, in pieces small enough for dense algebra.

The finest scale has the observations themselves, in runs of a few epochs. The next has those runs' means, again in
runs, and so on up to one run over the whole window. Departures from a run's trend are nearly independent of the coarser
scales, so the likelihoods add. The runs of a scale are thinned to a fixed number, which bounds the work.
"""

import math
from dataclasses import dataclass

import numpy as np

from tracker.arrays import Flags, Floats, Ints
from tracker.compiled import long_kernel
from tracker.error_model.bins import Bins

_TOP_ROWS, _TOP_BINS = 288, (12, 64)
_RUN_ROWS, _RUN_BINS = 40, (4, 8)
_MOST_FINE_ROWS = 2400


@dataclass(frozen=True, slots=True)
class Residuals:
    """Observations in order of time, less the orbit, the biases and the known events."""

    time_s: Floats
    link: Ints
    value: Floats
    excess_variance: Floats
    """How much more than the link's usual variance each one states."""
    links: int


class Scale:
    """Mean residuals by run, bin and link. A bin is `width` epochs, and a run `length` bins."""

    def __init__(self, residuals: Residuals, epochs_s: Floats, width: int, length: int) -> None:
        bin_of = np.arange(len(epochs_s)) // width
        bins, runs = Bins.of(epochs_s, bin_of), int(bin_of[-1]) // length + 1
        chosen = np.unique(
            np.linspace(0, runs - 1, min(runs, max(_MOST_FINE_ROWS // (length * residuals.links), 8)))
            .round()
            .astype(np.int64)
        )
        self.row_of: Ints = bin_of[np.searchsorted(epochs_s, residuals.time_s)] * residuals.links + residuals.link
        """For each observation, among the rows of all runs."""

        def sums(values: Floats | None) -> Floats:
            every = np.bincount(self.row_of, values, runs * length * residuals.links)
            return every.reshape(runs, length, residuals.links)[chosen].astype(float)

        self.counts = sums(None)
        self.present: Flags = self.counts > 0
        self.shares = self.present / np.maximum(self.counts, 1)
        self.means = sums(residuals.value) * self.shares
        self.excess_variance = sums(residuals.excess_variance) * self.shares**2

        places = chosen[:, None] * length + np.arange(length)
        self._epochs_s, self._edges = epochs_s, np.minimum(np.stack([places, places + 1]) * width, len(epochs_s))
        own = np.minimum(places, bin_of[-1])
        times_s = epochs_s[0] + sums(residuals.time_s - epochs_s[0]) * self.shares
        self.bin_times_s: Floats = bins.time_s[own]
        spread = np.maximum(1 - 1 / bins.epochs[own], 1e-9)[:, :, None]
        self.mismatch = self.present * bins.mismatch(own[:, :, None], self.counts, times_s) / spread
        """Times the variance within a bin, what a link that missed some epochs has to itself."""
        self.mismatch[bins.epochs[own] == 1] = 0.0

    def correlations(self, decay_per_s: float, frequency_rad_s: float) -> Floats:
        """For each run, the covariance of its bins' means, for a process of unit variance."""
        return _correlations(self._epochs_s, self._edges, complex(decay_per_s, frequency_rad_s))


def scales(residuals: Residuals) -> list[Scale]:
    """From the finest to the one that spans the window."""
    epochs_s = np.unique(residuals.time_s)
    # Links that take turns must still meet in the finest bins.
    width = max(round(len(epochs_s) / np.bincount(residuals.link).max()), 1)
    most_bins, longest = (
        np.clip(_TOP_ROWS // residuals.links, *_TOP_BINS),
        np.clip(_RUN_ROWS // residuals.links, *_RUN_BINS),
    )
    result = []
    while (ratio := len(epochs_s) / width / most_bins) > 1:
        length = math.ceil(ratio ** (1 / math.ceil(math.log(ratio, longest))))
        result.append(Scale(residuals, epochs_s, width, length))
        width *= length
    return [*result, Scale(residuals, epochs_s, width, math.ceil(len(epochs_s) / width))]


@long_kernel
def _correlations(epochs_s: Floats, edges: Ints, rate_per_s: complex) -> Floats:
    """The correlation exp(-rate t) factorises at the edges of bins, so each bin's epochs are visited once."""
    _, runs, length = edges.shape
    result, reach = np.zeros((runs, length, length)), np.empty(length, np.complex128)
    gap_s, fading = 0.0, 1.0 + 0j
    for run in range(runs):
        for b in range(length):
            first, stop = edges[0, run, b], edges[1, run, b]
            if first == stop:
                break
            # `ahead` sums over the bin's epochs so far; `across` leads from the epoch before the bin.
            ahead, behind, across, pairs = 0j, 0j, 1.0 + 0j, 0.0
            for k in range(first, stop):
                step_s = epochs_s[k] - epochs_s[max(k - 1, 0)]
                if step_s != gap_s:
                    gap_s, fading = step_s, np.exp(-rate_per_s * step_s)
                ahead, across = 1 + fading * ahead, across * fading
                behind += across
                pairs += 2 * ahead.real - 1
            count = stop - first
            for earlier in range(b):
                result[run, b, earlier] = result[run, earlier, b] = (reach[earlier] * behind).real / count
                reach[earlier] *= across
            result[run, b, b], reach[b] = pairs / count**2, ahead / count
    return result
