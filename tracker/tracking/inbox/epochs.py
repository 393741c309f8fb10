"""Observations that share a time tag, queued in order of time."""

import heapq
from collections import defaultdict
from collections.abc import Callable, Iterable

from tracker.measurements.observation import Observation

Epoch = list[Observation]


def into_epochs(observations: Iterable[Observation]) -> list[Epoch]:
    """One satellite's observations, in order of time."""
    by_time: defaultdict[int, Epoch] = defaultdict(list)
    for observation in observations:
        by_time[observation.time_ns].append(observation)
    return [by_time[time_ns] for time_ns in sorted(by_time)]


def delivery_of(observations: Iterable[Observation]) -> int:
    """The last delivery that added to them."""
    return max(observation.delivery for observation in observations)


class EpochQueue:
    def __init__(self) -> None:
        self.count = 0
        """Of the observations."""
        self._epochs: dict[int, Epoch] = {}
        self._times_ns: list[int] = []

    @property
    def next_ns(self) -> int | None:
        return self._times_ns[0] if self._times_ns else None

    @property
    def first(self) -> Epoch:
        return self._epochs[self._times_ns[0]]

    def in_order(self) -> list[Epoch]:
        return [self._epochs[time_ns] for time_ns in sorted(self._times_ns)]

    def add(self, epoch: Epoch) -> None:
        if (time_ns := epoch[0].time_ns) not in self._epochs:
            heapq.heappush(self._times_ns, time_ns)
        self._epochs.setdefault(time_ns, []).extend(epoch)
        self.count += len(epoch)

    def pop(self) -> Epoch:
        epoch = self._epochs.pop(heapq.heappop(self._times_ns))
        self.count -= len(epoch)
        return epoch

    def remove(self, is_unwanted: Callable[[Observation], bool]) -> None:
        epochs, self._epochs, self._times_ns, self.count = self.in_order(), {}, [], 0
        for epoch in epochs:
            if kept := [observation for observation in epoch if not is_unwanted(observation)]:
                self.add(kept)
