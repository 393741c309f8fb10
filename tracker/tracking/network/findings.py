"""What the network has found wrong. It outlasts the window, since a track that goes back must find the same."""

import math
from collections.abc import Sequence

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from tracker.arrays import Flags
from tracker.detection.shared_steps import Step
from tracker.estimation.samples import Samples
from tracker.measurements.observation import Link


class Departure(Struct, frozen=True):
    """A time in which a calibrator was not where its file put it."""

    calibrator: str
    start_s: float
    found_s: float
    size: float
    """As `Finding.size`, when it was found. It has not come back until it is well within this."""
    stop_s: float = math.inf


class Outliers(Struct, frozen=True):
    """A link's observations from one time to another, both included."""

    link: str
    start_s: float
    stop_s: float


class Findings(Struct, frozen=True):
    steps: tuple[Step, ...] = ()
    departures: tuple[Departure, ...] = ()
    outliers: tuple[Outliers, ...] = ()
    """Those that have left the window."""

    def departed(self, samples: Samples, links: Sequence[Link]) -> Flags:
        result = np.zeros(len(samples), np.bool_)
        for each in self.departures:
            own = np.array([link.calibrator == each.calibrator for link in links], np.bool_)[samples.link]
            result |= own & (samples.time_s >= each.start_s) & (samples.time_s < each.stop_s)
        return result

    def sound(self, samples: Samples, links: Sequence[Link]) -> Samples:
        """Of observations that have left the window, those that were used."""
        wrong, index = self.departed(samples, links), {link.name: k for k, link in enumerate(links)}
        for each in self.outliers:
            rows = slice(
                np.searchsorted(samples.time_s, each.start_s), np.searchsorted(samples.time_s, each.stop_s, "right")
            )
            wrong[rows] |= samples.link[rows] == index.get(each.link, -1)
        return samples[~wrong]

    def with_outliers(self, samples: Samples, links: Sequence[Link]) -> "Findings":
        """With each run of the samples that are not `kept`."""
        runs = []
        for k in np.unique(samples.link[~samples.kept]).tolist():
            own = samples[samples.link == k]
            edges = np.flatnonzero(np.diff(~own.kept, prepend=False, append=False)).reshape(-1, 2)
            runs += [Outliers(links[k].name, *own.time_s[[first, stop - 1]].tolist()) for first, stop in edges]
        return replace(self, outliers=(*self.outliers, *runs))

    def with_new_file(self, calibrator: str) -> "Findings":
        """If a new orbit says the same as the old, what seemed a slight departure may have been the clocks."""
        departures = (
            replace(each, size=math.inf) if each.calibrator == calibrator else each for each in self.departures
        )
        return replace(self, departures=tuple(departures))

    def without_votes(self, satellite: str, start_s: float, stop_s: float) -> "Findings":
        """Less the steps that rest on a satellite's observations of some time. They can be voted in again."""
        steps = (
            step
            for step in self.steps
            if not (step.voted and satellite in step.seen_by and start_s <= step.known_s and step.after_s <= stop_s)
        )
        return replace(self, steps=tuple(steps))

    def after(self, time_s: float) -> "Findings":
        """Those that still matter."""
        return Findings(
            tuple(each for each in self.steps if each.fault.start_s > time_s),
            tuple(each for each in self.departures if each.stop_s > time_s),
            tuple(each for each in self.outliers if each.stop_s > time_s),
        )

    def before(self, time_s: float) -> "Findings":
        """Those that do not rest on the calibration from a time on, which is within the window."""
        departures = (each for each in self.departures if each.found_s < time_s)
        return Findings(
            tuple(each for each in self.steps if each.voted or each.known_s < time_s),
            tuple(each if each.stop_s < time_s else replace(each, stop_s=math.inf) for each in departures),
            self.outliers,
        )
