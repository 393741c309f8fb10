"""Grouping observations, so that the batch's algebra does not grow with their number.

Every observation is modelled and edited alone. But one link's partials hardly bend within some minutes, so the mean
residual of a group, with the partials at its mean time, carries the group's information.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from tracker.arrays import Floats, Ints
from tracker.astro.timescales import HOUR_S, MINUTE_S
from tracker.compiled import long_kernel
from tracker.error_model.bins import Bins
from tracker.estimation.arc import Arc
from tracker.estimation.events import Event
from tracker.estimation.samples import Samples

_LONGEST_S = 20 * MINUTE_S
"""Averaging over this loses 0.03% of a daily term."""
_FEWEST_BINS = 100
_NEAR_EVENT_S = np.concatenate([2.0 ** np.arange(7) - 0.5, np.arange(2 * MINUTE_S - 0.5, HOUR_S, 2 * MINUTE_S)])


@dataclass(frozen=True, slots=True)
class Groups:
    """Each group is one link's observations in one bin of time. Groups are in order of their bins."""

    of: Ints
    """For each observation."""
    link: Ints
    time_s: Floats
    first_time_s: Floats
    """Of the first observation in the group's bin, on any link."""
    bin: Ints
    bins: Bins
    of_calibration: Ints
    """As `of`, for the arc's calibration."""

    @classmethod
    def for_arc(cls, arc: Arc, proposed: Iterable[Event] = ()) -> "Groups":
        """Bins are fine near the arc's end and around events, where a sudden change has to be timed."""
        samples, given = arc.samples, np.zeros(len(arc.samples), np.bool_)
        if len(arc.calibration):
            samples = Samples.merged([samples, arc.calibration])
            given = arc.model.given[samples.link]
        if not len(samples):
            none, no_times = samples.link, samples.time_s
            return cls(none, none, no_times, no_times, none, Bins(no_times, no_times, no_times), none)
        first_s, last_s = samples.time_s[0], samples.time_s[-1]
        width_s = min(_LONGEST_S, max((last_s - first_s) / _FEWEST_BINS, 1e-3))
        edges_s = [np.arange(first_s // width_s, last_s // width_s + 1) * width_s, last_s - _NEAR_EVENT_S]
        edges_s.append(samples.time_s[samples.slip_sigma > 0])
        for event in (*arc.events, *proposed):
            for time_s in {event.start_s, event.latest_s}:
                edges_s += [time_s - _NEAR_EVENT_S[:17], np.array([time_s]), time_s + _NEAR_EVENT_S[:17]]
        edges = np.sort(np.concatenate(edges_s))
        of, link, means_s, starts_s = _group(edges, samples.time_s, samples.link, samples.sigma, len(arc.model.links))
        bin_of = np.cumsum(np.diff(starts_s, prepend=starts_s[0]) > 0, dtype=np.int64)
        epochs = np.diff(samples.time_s, prepend=-np.inf) > 0
        bins = Bins.of(samples.time_s[epochs], bin_of[of[epochs]])
        return cls(of[~given], link, means_s, starts_s, bin_of, bins, of[given])

    def means(self, values: Floats, weights: Floats) -> tuple[Floats, Floats]:
        """Each group's weighted mean, and the root of its weight. A group with no weight has mean 0."""
        total = np.bincount(self.of, weights, len(self.link)).astype(float)
        return np.bincount(self.of, weights * values, len(self.link)) / np.where(total > 0, total, 1.0), np.sqrt(total)


@long_kernel
def _group(
    edges_s: Floats, times_s: Floats, link: Ints, sigma: Floats, links: int
) -> tuple[Ints, Ints, Floats, Floats]:
    most = min(len(times_s), (len(edges_s) + 1) * links)
    group_of, group_link = np.empty(len(times_s), np.int64), np.empty(most, np.int64)
    first_s, mean_s, weight = np.empty(most), np.zeros(most), np.zeros(most)
    current = np.full(links, -1)
    count, edge, bin_first, bin_start_s = 0, 0, 0, times_s[0]
    for k in range(len(times_s)):
        while edge < len(edges_s) and edges_s[edge] <= times_s[k]:
            edge, bin_first, bin_start_s = edge + 1, count, times_s[k]
        if current[link[k]] < bin_first:
            current[link[k]], group_link[count], first_s[count], mean_s[count] = count, link[k], bin_start_s, times_s[k]
            count += 1
        group = group_of[k] = current[link[k]]
        weight[group] += 1 / sigma[k] ** 2
        mean_s[group] += (times_s[k] - mean_s[group]) / (sigma[k] ** 2 * weight[group])
    return group_of, group_link[:count], mean_s[:count], first_s[:count]
