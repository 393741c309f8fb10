"""The observations that calibrate: those that wait, those in the store, and the orbits that they are held against."""

import math
from bisect import bisect_right, insort
from collections.abc import Iterable, Mapping, Sequence
from operator import attrgetter

from msgspec.structs import replace

from tracker.astro.timescales import DAY_NS, ROUNDING_NS, nanoseconds, seconds
from tracker.config.root import Config
from tracker.estimation.model import Model
from tracker.estimation.samples import Samples
from tracker.measurements.observation import Observation
from tracker.messages import NETWORK
from tracker.tracking.network.known_orbit import KnownOrbit
from tracker.tracking.network.residuals import residuals
from tracker.tracking.rewind.history import EARLIEST_NS, LATEST_NS, PastReader

_TIME = attrgetter("time_ns")


def source_names(config: Config) -> tuple[str, ...]:
    return *config.calibrators, NETWORK


def to_ns(time_s: float) -> int:
    """The last instant that is not after the time, whatever rounding did."""
    return min(max(nanoseconds(max(min(time_s, 1e10), -1e10)) + ROUNDING_NS, EARLIEST_NS), LATEST_NS)


class Waiting:
    """The observations that the network's batch has yet to take. Those from `_cursor_ns` on are still in the store."""

    def __init__(self, past: PastReader | None, names: Sequence[str], cursor_ns: int = LATEST_NS) -> None:
        self._past, self._names, self._cursor_ns = past, names, cursor_ns
        self._queue: list[Observation] = []

    def add(self, observations: Iterable[Observation]) -> None:
        for observation in observations:
            if observation.time_ns < self._cursor_ns:
                insort(self._queue, observation, key=_TIME)

    @property
    def first_s(self) -> float:
        self._read()
        return seconds(self._queue[0].time_ns) if self._queue else math.inf

    def unbroken_until_s(self, from_s: float, longest_gap_s: float) -> float:
        """How far they run on from a time. What comes after a longer gap may be misdated."""
        self._read()
        while count := bisect_right(self._queue, to_ns(from_s + longest_gap_s), key=_TIME):
            if (last_s := seconds(self._queue[count - 1].time_ns)) <= from_s:
                break
            from_s = last_s
        return from_s

    def span_s(self, until_s: float) -> float:
        """From the first to the last of those up to a time."""
        self._read()
        count = bisect_right(self._queue, to_ns(until_s), key=_TIME)
        return seconds(self._queue[count - 1].time_ns - self._queue[0].time_ns) if count else 0.0

    def take(self, until_s: float) -> list[Observation]:
        count = bisect_right(self._queue, to_ns(until_s), key=_TIME)
        taken, self._queue = self._queue[:count], self._queue[count:]
        return taken

    def _read(self) -> None:
        """A day at a time, so that memory does not grow with how far the network went back."""
        if self._queue or self._past is None or self._cursor_ns == LATEST_NS:
            return
        firsts = [each for name in self._names for each in self._past.observations(name, self._cursor_ns, LATEST_NS, 1)]
        start_ns = min(map(_TIME, firsts), default=None)
        self._cursor_ns = LATEST_NS if start_ns is None else start_ns + DAY_NS
        if start_ns is not None:
            self._queue = stored(self._past, self._names, start_ns, self._cursor_ns)


def stored(past: PastReader, names: Sequence[str], start_ns: int, stop_ns: int) -> list[Observation]:
    return sorted((each for name in names for each in past.observations(name, start_ns, stop_ns)), key=_TIME)


def as_samples(
    model: Model, orbits: Mapping[str, KnownOrbit], observations: Sequence[Observation]
) -> tuple[Model, Samples]:
    """Residuals and direct measurements, from observations in order of time; and the model with their links."""
    config = model.config
    usable = [each for each in observations if config.stations.keys() >= set(each.link.stations)]
    rows, slopes = [each for each in usable if each.satellite == NETWORK], {}
    for name, orbit in orbits.items():
        for row, slope in residuals(config, model.sky, orbit, [each for each in usable if each.satellite == name]):
            rows.append(row)
            if row.link not in slopes:
                slopes[row.link] = slope
    rows.sort(key=_TIME)
    if new := sorted({row.link for row in rows} - model.network.index.keys()):
        learnt = model.learnt.hearing(rows)
        named = {link.name: slope for link, slope in slopes.items()}
        model = model.with_links([*model.links, *new], replace(learnt, slopes=named | learnt.slopes))
    return model, Samples.of(rows, model.network)
