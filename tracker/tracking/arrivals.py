"""The queue in front of a track, which keeps a wrong time tag from dragging it into the future."""

import heapq
from collections import deque
from collections.abc import Sequence

from tracker.astro.timescales import NS
from tracker.measurements.observation import Link, Observation

_LEAST_REACH_NS = 60 * NS
_FIRST_REACH_NS = 3 * 3600 * NS
"""Until the pace is known."""
_TOGETHER_NS = 26 * 3600 * NS
"""Held epochs vouch for each other only if they are this close."""
_RECENT_EPOCHS = 16
_MOST_HELD = 20_000
_PERSISTENT_EPOCHS, _INSISTENT_EPOCHS = 10, 1000


class Arrivals:
    """Hands out epochs in order of time. One that leaps ahead of the usual pace is held until the stream follows it."""

    def __init__(self, window_ns: int) -> None:
        self.window_ns = window_ns
        self.count = 0
        """Of the observations that are queued."""
        self.overtaken: Observation | None = None
        """The latest held observation that the stream went on without. The track takes it away to report it."""
        self._queued: dict[int, list[Observation]] = {}
        self._times: list[int] = []
        self._held: dict[int, list[Observation]] = {}
        self._held_count = 0
        self._streak: list[int] = []
        self._frontier_ns: int | None = None
        self._gaps_ns: deque[int] = deque(maxlen=_RECENT_EPOCHS)
        self._recent: deque[set[Link]] = deque(maxlen=_RECENT_EPOCHS)

    @property
    def next_ns(self) -> int | None:
        return self._times[0] if self._times else None

    def add(self, epoch: list[Observation]) -> None:
        """Observations that share one time."""
        time_ns = epoch[0].time_ns
        if self._frontier_ns is not None and time_ns - self._frontier_ns > self._reach_ns():
            self._hold(epoch)
            return
        if self._streak and time_ns > (self._frontier_ns or 0):
            if time_ns < self._streak[-1]:
                self.overtaken = self._held[self._streak[-1]][0]
            self._streak = []
        self._admit(epoch)

    def pop(self) -> list[Observation]:
        epoch = self._queued.pop(heapq.heappop(self._times))
        self.count -= len(epoch)
        return epoch

    def resume_from(self, time_ns: int, gaps_s: Sequence[float] = ()) -> None:
        """Take a time as the stream's newest, without queueing anything."""
        self._frontier_ns = time_ns
        self._gaps_ns = deque((round(gap_s * NS) for gap_s in gaps_s), _RECENT_EPOCHS)

    def close(self) -> None:
        """No more is coming. A full epoch after an ordinary gap needs no second one."""
        if (
            self._streak
            and (time_ns := self._streak[-1]) - (self._frontier_ns or 0) <= self.window_ns
            and self._covers([time_ns])
        ):
            self._admit(self._unhold(time_ns))
        if self._held:
            self.overtaken = self._held[max(self._held)][0]

    def _reach_ns(self) -> int:
        return max(3 * max(self._gaps_ns), _LEAST_REACH_NS) if self._gaps_ns else _FIRST_REACH_NS

    def _admit(self, epoch: list[Observation]) -> None:
        time_ns = epoch[0].time_ns
        if self._held:
            for held_ns in sorted(held_ns for held_ns in self._held if held_ns <= time_ns):
                self._queue(self._unhold(held_ns))
        self._queue(epoch)

    def _queue(self, epoch: list[Observation]) -> None:
        time_ns = epoch[0].time_ns
        if time_ns not in self._queued:
            heapq.heappush(self._times, time_ns)
        self._queued.setdefault(time_ns, []).extend(epoch)
        self.count += len(epoch)
        if self._frontier_ns is None or time_ns > self._frontier_ns:
            if self._frontier_ns is not None:
                self._gaps_ns.append(time_ns - self._frontier_ns)
            self._frontier_ns = time_ns
            self._recent.append(set())
        if self._recent:
            self._recent[-1].update([observation.link for observation in epoch])

    def _hold(self, epoch: list[Observation]) -> None:
        time_ns = epoch[0].time_ns
        self._held.setdefault(time_ns, []).extend(epoch)
        self._held_count += len(epoch)
        if time_ns not in self._streak:
            near = self._streak and abs(time_ns - self._streak[-1]) <= max(_TOGETHER_NS, self._reach_ns())
            self._streak = [*self._streak, time_ns] if near else [time_ns]
        # One station with a wrong date must not take the others with it, but one that is left alone must be heard.
        ordinary = time_ns - (self._frontier_ns or 0) <= self.window_ns
        if len(self._streak) >= (
            2 if self._covers(self._streak[-_RECENT_EPOCHS:]) else _PERSISTENT_EPOCHS if ordinary else _INSISTENT_EPOCHS
        ):
            self._admit(self._unhold(max(self._streak)))
        while self._held_count > _MOST_HELD:
            self.overtaken = self._unhold(max(self._held))[0]

    def _covers(self, times_ns: list[int]) -> bool:
        """Whether these held epochs come from more than half of the links lately heard."""
        recent = set().union(*self._recent)
        links = {observation.link for time_ns in times_ns for observation in self._held[time_ns]}
        return not recent or 2 * len(links & recent) > len(recent)

    def _unhold(self, time_ns: int) -> list[Observation]:
        epoch = self._held.pop(time_ns)
        self._held_count -= len(epoch)
        if time_ns in self._streak:
            self._streak.remove(time_ns)
        return epoch
