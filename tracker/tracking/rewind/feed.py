"""Feeding a track from the store, a page at a time, so that memory does not grow with how far it went back."""

from collections.abc import Sequence

from tracker.measurements.observation import Observation
from tracker.tracking.inbox.inbox import MOST_HELD
from tracker.tracking.rewind.history import LATEST_NS, PastReader
from tracker.tracking.track import Track

_PAGE = 2000


class Feed:
    """A track with its place in the store. Observations from `cursor_ns` on are still to be read."""

    def __init__(self, track: Track, cursor_ns: int = LATEST_NS) -> None:
        self.track, self.cursor_ns = track, cursor_ns

    @property
    def is_behind(self) -> bool:
        return self.cursor_ns < LATEST_NS

    @property
    def needs_page(self) -> bool:
        """A leap is judged by what follows it, so more is read ahead there."""
        inbox = self.track.inbox
        return self.is_behind and (inbox.next_ns is None or inbox.queued < (MOST_HELD if inbox.is_at_leap else _PAGE))

    @property
    def can_step(self) -> bool:
        return self.needs_page or self.track.inbox.needs_review or self.track.can_advance

    def add(self, observations: Sequence[Observation]) -> None:
        """New ones, which are in the store too."""
        self.track.add([each for each in observations if each.time_ns < self.cursor_ns])
        if not self.is_behind:
            self.track.inbox.limit()

    def read_page(self, past: PastReader) -> None:
        page = past.observations(self.track.base_model.satellite, self.cursor_ns, LATEST_NS, _PAGE)
        self.cursor_ns = page[-1].time_ns + 1 if len(page) >= _PAGE else LATEST_NS
        self.track.add(page)
