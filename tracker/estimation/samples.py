"""Observations as arrays, in the models' units."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from tracker.arrays import Flags, Floats, Ints
from tracker.astro.timescales import NS
from tracker.measurements.network import Network
from tracker.measurements.observation import Link, Observation


@dataclass(frozen=True, slots=True)
class Samples:
    """One satellite's observations in order of time. `link` counts within its network."""

    time_s: Floats
    link: Ints
    value: Floats
    sigma: Floats
    kept: Flags
    """False for what the last estimator to see it took for an outlier."""
    slip_sigma: Floats
    """Of a step in the link's bias just before it, where a count of cycles begins anew; else 0."""

    @classmethod
    def of(
        cls,
        observations: Sequence[Observation],
        network: Network,
        slips: Mapping[tuple[Link, int], float] | None = None,
    ) -> "Samples":
        """From observations in order of time. `slips` gives `slip_sigma` by link and time."""
        links = [each.link for each in observations]
        factors = [link.unit.to_model for link in links]
        return cls(
            np.array([each.time_ns / NS for each in observations]),
            np.array([network.index[link] for link in links], np.int64),
            np.array([each.value * factor for each, factor in zip(observations, factors, strict=True)]),
            np.array([each.sigma * factor for each, factor in zip(observations, factors, strict=True)]),
            np.array([True] * len(links), np.bool_),
            np.array([slips.get(each[1:3], 0.0) for each in observations]) if slips else np.zeros(len(links)),
        )

    @classmethod
    def none(cls) -> "Samples":
        return cls(np.zeros(0), np.zeros(0, np.int64), np.zeros(0), np.zeros(0), np.zeros(0, np.bool_), np.zeros(0))

    @classmethod
    def merged(cls, parts: Sequence["Samples"]) -> "Samples":
        """At least one part, each in order of time."""
        whole = cls(*(np.concatenate([getattr(part, column) for part in parts]) for column in cls.__slots__))
        in_order = (whole.time_s[1:] >= whole.time_s[:-1]).all()
        return whole if in_order else whole[np.argsort(whole.time_s, kind="stable")]

    def __len__(self) -> int:
        return len(self.time_s)

    def __getitem__(self, rows: slice | Ints | Flags) -> "Samples":
        return Samples(*(getattr(self, column)[rows] for column in self.__slots__))

    def judged(self, kept: Flags) -> "Samples":
        return Samples(self.time_s, self.link, self.value, self.sigma, kept, self.slip_sigma)

    def split(self, time_s: float) -> tuple["Samples", "Samples"]:
        """Those up to and at a time, and those after it."""
        count = int(np.searchsorted(self.time_s, time_s, side="right"))
        return self[:count], self[count:]

    def epochs_after(self, time_s: float) -> int:
        return len(np.unique(self.split(time_s)[1].time_s))
