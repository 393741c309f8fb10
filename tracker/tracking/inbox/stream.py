"""The record of the epochs that a track has taken: how far they reach, their pace, and their links."""

from collections.abc import Iterable

from msgspec import Struct
from msgspec.structs import replace

from tracker.astro.timescales import DAY_NS, NS
from tracker.measurements.observation import Link
from tracker.tracking.inbox.epochs import Epoch, delivery_of

LONGEST_GAP_NS = 30 * DAY_NS
"""No orbit is carried across a longer one."""
_SHORTEST_LEAP_NS, _FIRST_LEAP_NS = 60 * NS, 3 * 3600 * NS
_REMEMBERED = 16


class Stream(Struct, frozen=True):
    """Checkpoints hold it, so it only ever gains fields that have defaults."""

    first_ns: int
    newest_ns: int
    delivery: int = 0
    """The one that brought the newest epoch."""
    covered_ns: int = 0
    """The time from the first epoch to the newest, less the leaps that were unproven."""
    gaps_ns: tuple[int, ...] = ()
    links: tuple[frozenset[Link], ...] = ()
    """Like the gaps, of the last few epochs."""
    unproven: tuple[tuple[int, int], ...] = ()
    """The leaps that were followed though nothing showed the later tags to be right."""

    @property
    def usual_gap_ns(self) -> int:
        """The longest that is no surprise at this pace."""
        return min(max(3 * max(self.gaps_ns, default=0), _SHORTEST_LEAP_NS), LONGEST_GAP_NS)

    @property
    def leap_ns(self) -> int:
        """An epoch that is further ahead than this is not taken on trust."""
        return self.usual_gap_ns if self.gaps_ns else _FIRST_LEAP_NS

    def is_leap(self, epoch: Epoch) -> bool:
        """An epoch that the stream has overtaken in delivery gets no benefit from the odd long gap."""
        gap_ns = epoch[0].time_ns - self.newest_ns
        if gap_ns > self.leap_ns:
            return True
        if gap_ns <= _SHORTEST_LEAP_NS or not self.gaps_ns or delivery_of(epoch) >= self.delivery:
            return False
        return gap_ns > 3 * sorted(self.gaps_ns)[3 * (len(self.gaps_ns) - 1) // 4]

    def after(self, epoch: Epoch, *, proven: bool) -> "Stream":
        """With an epoch that is not before the newest. `proven` says that its tag has been tested."""
        gap_ns, links = epoch[0].time_ns - self.newest_ns, frozenset([each.link for each in epoch])
        if not gap_ns:
            return replace(self, links=(*self.links[:-1], links.union(*self.links[-1:])))
        is_sound = proven or gap_ns <= self.usual_gap_ns
        return Stream(
            self.first_ns,
            epoch[0].time_ns,
            delivery_of(epoch),
            self.covered_ns + gap_ns * (is_sound or gap_ns <= self.leap_ns),
            (*self.gaps_ns[1 - _REMEMBERED :], gap_ns) if gap_ns <= LONGEST_GAP_NS else self.gaps_ns,
            (*self.links[1 - _REMEMBERED :], links),
            self.unproven if is_sound else (*self.unproven[1 - _REMEMBERED :], (self.newest_ns, epoch[0].time_ns)),
        )

    def is_in_unproven_leap(self, time_ns: int) -> bool:
        return any(start_ns < time_ns < stop_ns for start_ns, stop_ns in self.unproven)

    def has_most_links(self, epochs: Iterable[Epoch]) -> bool:
        """Whether the epochs come from more than half of the links lately heard."""
        recent = frozenset().union(*self.links)
        return not recent or 2 * len(recent.intersection(each.link for epoch in epochs for each in epoch)) > len(recent)
