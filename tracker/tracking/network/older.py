"""The vetted calibration that has left the network's window."""

import math
from collections.abc import Mapping

from tracker.astro.timescales import DAY_S
from tracker.estimation.samples import Samples
from tracker.tracking.network.batch import NetworkBatch
from tracker.tracking.network.known_orbit import KnownOrbit
from tracker.tracking.network.sources import as_samples, source_names, stored, to_ns
from tracker.tracking.rewind.history import PastReader

_READ_AHEAD_S = 5 * DAY_S
"""A track that is behind will soon want the following days too."""


class Older:
    """The tracks' windows begin a little before the network's, so what has just left it is kept at hand.

    The rest is read from the store. Without one, all is kept.
    """

    def __init__(self, past: PastReader | None, from_s: float = -math.inf) -> None:
        self._past, self._from_s, self._kept = past, from_s, Samples.none()
        self._read_span_s, self._read = (0.0, 0.0), Samples.none()

    def add(self, samples: Samples, needed_from_s: float) -> None:
        if self._past:
            self._from_s = max(self._from_s, needed_from_s)
        self._kept = Samples.merged([self._kept, samples]).split(self._from_s)[1]

    def covering(
        self, start_s: float, stop_s: float, batch: NetworkBatch, orbits: Mapping[str, KnownOrbit]
    ) -> list[Samples]:
        """All that it has of that time, and perhaps more. Any link that is new joins the batch's model."""
        stop_s = min(stop_s, self._from_s)
        if self._past and start_s < stop_s and not self._read_span_s[0] <= start_s < stop_s <= self._read_span_s[1]:
            self._read_span_s = start_s, min(stop_s + _READ_AHEAD_S, self._from_s)
            observations = stored(self._past, source_names(batch.model.config), *map(to_ns, self._read_span_s))
            model, samples = as_samples(batch.model, orbits, observations)
            batch.use(model)
            self._read = batch.findings.sound(samples, model.links)
        return [self._read, self._kept]
