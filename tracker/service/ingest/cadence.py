"""How long a silence is too long, learnt from each satellite's own feed."""

import time
from collections.abc import Callable, Iterable

import msgspec

from tracker.astro.timescales import HOUR_S, NS
from tracker.measurements.observation import Observation

_SHORTEST_LIMIT_S = 60.0
_LIMIT_WHILE_UNKNOWN_S = 6 * HOUR_S
_MISSED_DELIVERIES = 3
_HOURS_REMEMBERED = 48


class Cadence(msgspec.Struct):
    """One satellite's deliveries, by the clock of `Cadences`. When saved, `heard_at` is in POSIX seconds."""

    heard_at: float
    """The last delivery, or when the wait for the first began."""
    last_time_ns: int | None = None
    steps_s: list[float] = []
    """The last few spacings of the observations' own times."""
    pauses_s: dict[int, float] = {}
    """The longest pause that ended in each recent hour with a delivery."""
    saved_silence_s: float = 0.0
    """How long the silence had lasted when this was saved."""

    def hear(self, time_ns: int, now: float) -> None:
        if self.last_time_ns is not None:
            if now != self.heard_at:
                hour = int(now // HOUR_S)
                self.pauses_s[hour] = max(self.pauses_s.get(hour, 0.0), now - self.heard_at)
                if len(self.pauses_s) > _HOURS_REMEMBERED:
                    del self.pauses_s[next(iter(self.pauses_s))]
            if time_ns != self.last_time_ns:
                self.steps_s = [*self.steps_s[-2:], abs(time_ns - self.last_time_ns) / NS]
        self.heard_at, self.last_time_ns = now, time_ns

    def limit_s(self) -> float:
        """Three usual pauses. The single longest is taken for an outage, and a single long step for a wrong tag."""
        if not self.steps_s:
            return _LIMIT_WHILE_UNKNOWN_S
        pauses_s = sorted(self.pauses_s.values())
        usual_s = pauses_s[-2] if len(pauses_s) > 1 else 0.0
        return max(_SHORTEST_LIMIT_S, _MISSED_DELIVERIES * max(usual_s, min(self.steps_s)))


class Cadences:
    """The cadence of each satellite. It is saved, so a restart neither forgets a silence nor relearns the feed.

    Silences are timed by the monotonic clock. The wall clock, which may be set at any time, only spans a restart.
    """

    def __init__(
        self,
        saved: bytes | None,
        wall_clock: Callable[[], float] = time.time,
        monotonic_clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self._wall_clock, self._monotonic_clock = wall_clock, monotonic_clock
        # Starting from the wall clock keeps the hours of `pauses_s` apart from those of earlier runs.
        now = wall_clock()
        self._origin_s = now - monotonic_clock()
        self.cadences = msgspec.msgpack.decode(saved, type=dict[str, Cadence]) if saved else {}
        for cadence in self.cadences.values():  # a clock set back meanwhile cannot shorten a silence
            cadence.heard_at = min(cadence.heard_at, now - cadence.saved_silence_s)

    def expect(self, satellites: Iterable[str]) -> None:
        self.cadences = {name: self.cadences.get(name) or Cadence(self._now()) for name in satellites}

    def hear(self, observations: Iterable[Observation]) -> None:
        now = self._now()
        for observation in observations:
            if cadence := self.cadences.get(observation.satellite):  # the network watches its calibrators itself
                cadence.hear(observation.time_ns, now)

    def silences_s(self) -> dict[str, float]:
        """By satellite. Any thread may ask."""
        return {name: self._now() - cadence.heard_at for name, cadence in self.cadences.items()}

    def overdue(self, fixed_limit_s: float | None) -> dict[str, float]:
        """The satellites whose silence is past its limit, with that limit."""
        silences_s = self.silences_s()
        limits_s = ((name, fixed_limit_s or cadence.limit_s()) for name, cadence in self.cadences.items())
        return {name: limit_s for name, limit_s in limits_s if silences_s[name] > limit_s}

    def to_bytes(self) -> bytes:
        wall = self._wall_clock()
        saved = {
            name: msgspec.structs.replace(self.cadences[name], heard_at=wall - silence_s, saved_silence_s=silence_s)
            for name, silence_s in self.silences_s().items()
        }
        return msgspec.msgpack.encode(saved)

    def _now(self) -> float:
        return self._origin_s + self._monotonic_clock()
