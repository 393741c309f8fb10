"""A track's waiting observations. They are handed out in order of time, unless `rules` holds them back."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import chain, pairwise, takewhile
from math import inf

from tracker.astro.timescales import NS
from tracker.measurements.observation import Observation
from tracker.tracking.inbox.dating import FEWEST_TO_DATE, Dating, Verdict
from tracker.tracking.inbox.epochs import Epoch, EpochQueue, delivery_of, into_epochs
from tracker.tracking.inbox.rules import LONGEST_HOLD_NS, Block, Ruling, at_leap, when_late
from tracker.tracking.inbox.stream import LONGEST_GAP_NS, Stream

MOST_HELD = 20_000
_MINORITY_EPOCHS = 10
"""One station with a wrong date must not take the others with it, but one that is left alone must be heard.
Beyond the longest gap it takes a hundred times as many."""

Dater = Callable[[Sequence[Observation]], Dating]


@dataclass(slots=True)
class Review:
    """What the track has to do or say."""

    rewind_to_ns: int | None = None
    set_aside: list[Observation] = field(default_factory=list)
    misplaced: list[tuple[list[Observation], Dating]] = field(default_factory=list)
    too_late: Observation | None = None


class Inbox:
    def __init__(self, stream: Stream | None = None) -> None:
        self.stream = stream
        """None before the first epoch."""
        self.closed = False
        """No more is coming, so a last epoch after a gap need not wait for another."""
        self._queue = EpochQueue()
        self._late: list[Observation] = []
        self._leap_ruling: tuple[Ruling, Verdict] | None = None
        """For the next epoch, if that is a leap and has been reviewed."""
        self._late_is_reviewed, self._late_is_misdated = True, False
        self._datings: dict[int, tuple[int, object, Dating]] = {}

    @property
    def needs_review(self) -> bool:
        return not self._late_is_reviewed or (self._leap_ruling is None and self.is_at_leap)

    @property
    def is_at_leap(self) -> bool:
        return self.stream is not None and self._queue.count > 0 and self.stream.is_leap(self._queue.first)

    @property
    def next_ns(self) -> int | None:
        """The time of the epoch that `pop` would give."""
        return None if self._leap_ruling and self._leap_ruling[0] is not Ruling.TAKE else self._queue.next_ns

    @property
    def queued(self) -> int:
        """Observations, those that are held back included."""
        return self._queue.count

    def add(self, epoch: Epoch, reach_back_ns: int) -> None:
        """`reach_back_ns` is the earliest time that the estimators can take as they are."""
        if self.is_late(epoch[0].time_ns, reach_back_ns):
            self._late += epoch
            self._late_is_reviewed = False
        else:
            self._queue.add(epoch)
            self._leap_ruling = None

    def is_late(self, time_ns: int, reach_back_ns: int) -> bool:
        stream = self.stream
        if stream is None or time_ns >= stream.newest_ns:
            return False
        return time_ns < reach_back_ns or stream.is_in_unproven_leap(time_ns)

    def pop(self) -> Epoch:
        epoch = self._queue.pop()
        stream = self.stream or Stream(epoch[0].time_ns, epoch[0].time_ns, delivery_of(epoch))
        if epoch[0].time_ns >= stream.newest_ns:
            self.stream = stream.after(epoch, proven=self._leap_ruling == (Ruling.TAKE, Verdict.CREDIBLE))
        self._leap_ruling = None
        self._late_is_reviewed &= not self._late_is_misdated  # those wait for the stream to pass them
        return epoch

    def remove(self, is_unwanted: Callable[[Observation], bool]) -> None:
        self._queue.remove(is_unwanted)
        self._late, self._leap_ruling = [each for each in self._late if not is_unwanted(each)], None

    def close(self) -> None:
        self.closed, self._leap_ruling = True, None

    def review(self, dater: Dater | None, floor_ns: Callable[[], int]) -> Review:
        """`dater` is None while there is no orbit to go by. Nothing before the floor can be tracked again."""
        assert self.stream
        review = Review()
        self._late_is_misdated &= self._late_is_reviewed
        if not self._late_is_reviewed and self._late:
            self._review_late(self.stream, dater, floor_ns, review)
        if self._leap_ruling is None and self.is_at_leap:
            self._review_leap(self.stream, dater, review)
        if set_aside := set(review.set_aside):
            self.remove(set_aside.__contains__)
        self._late_is_reviewed = True
        return review

    def _review_leap(self, stream: Stream, dater: Dater | None, review: Review) -> None:
        epochs = self._queue.in_order()
        steps = takewhile(lambda pair: pair[1][0].time_ns - pair[0][0].time_ns <= stream.leap_ns, pairwise(epochs))
        own = [epochs[0], *(epoch for _, epoch in steps)]
        first_ns, delivery = own[0][0].time_ns, min(map(delivery_of, own))
        span_ns, is_full = own[-1][0].time_ns - first_ns, len(own) > 1 and stream.has_most_links(own)
        passed_by = max([stream.delivery, *(delivery_of(epoch) + 1 for epoch in epochs[len(own) :])])
        block = Block(span_ns, is_full and span_ns > stream.covered_ns, passed_by > delivery)
        sample = [each for epoch in own for each in epoch if each.time_ns - first_ns <= LONGEST_HOLD_NS]
        dating = self._dated(stream, dater, sample)
        since = [epoch for epoch in epochs if delivery_of(epoch) >= stream.delivery]
        ruling = at_leap(block, dating.verdict, stream_followed=self._is_followed(stream, since), is_full=is_full)
        self._leap_ruling = ruling, dating.verdict
        if ruling is Ruling.SET_ASIDE:
            review.set_aside += [each for each in sample if each.delivery < passed_by]
        if ruling is not Ruling.TAKE and (dating.verdict is Verdict.MISDATED or not since or self.closed):
            review.misplaced.append((sample, dating))

    def _is_followed(self, stream: Stream, since: Sequence[Epoch]) -> bool:
        if not since:
            return False
        is_near = since[0][0].time_ns - stream.newest_ns <= LONGEST_GAP_NS
        if stream.has_most_links(since):
            return len(since) > 1 or (self.closed and is_near)
        return len(since) >= _MINORITY_EPOCHS * (1 if is_near else 100)

    def _review_late(self, stream: Stream, dater: Dater | None, floor_ns: Callable[[], int], review: Review) -> None:
        # The stream has gone on from where it was before a leap. The rerun will judge that leap anew.
        resumed = [each for each in self._late if stream.is_in_unproven_leap(each.time_ns)]
        last = max(self._late, key=lambda each: (each.delivery, each.time_ns))
        sample = list(chain(*into_epochs(each for each in self._late if _are_near(each, last))))
        wanted, dating, ruling = resumed, Dating(Verdict.UNKNOWN), Ruling.TAKE
        if not resumed:
            own = [each for each in self._late if each.delivery == last.delivery or _are_near(each, last)]
            span_ns, dating = sample[-1].time_ns - sample[0].time_ns, self._dated(stream, dater, sample)
            is_passed = stream.delivery > last.delivery
            outlasts = span_ns >= stream.covered_ns and not is_passed and stream.has_most_links([sample])
            is_testable = len(sample) >= FEWEST_TO_DATE or dater is None or dating.verdict is Verdict.CREDIBLE
            adjoins = is_testable and last.time_ns >= stream.first_ns - stream.leap_ns
            ruling = when_late(Block(span_ns, outlasts, is_passed), dating, adjoins=adjoins)
            wanted = [each for each in own if outlasts or each.time_ns >= stream.first_ns - LONGEST_GAP_NS]
        first_ns = floor_ns() if ruling is Ruling.TAKE else -inf
        if ruling is Ruling.TAKE and (usable_ns := [each.time_ns for each in wanted if each.time_ns >= first_ns]):
            review.rewind_to_ns, self._late = min(usable_ns), []
        elif dating.verdict is Verdict.MISDATED:
            review.set_aside += sample if ruling is Ruling.SET_ASIDE else []
            self._late_is_misdated = ruling is Ruling.WAIT
            review.misplaced.append((sample, dating))
        else:
            review.too_late = last
            self._late = [each for each in self._late[-MOST_HELD:] if each.time_ns >= first_ns]

    def _dated(self, stream: Stream, dater: Dater | None, sample: Sequence[Observation]) -> Dating:
        """A block may wait for long, so it is tested again only when it, or its wait, has doubled."""
        if dater is None:
            return Dating(Verdict.UNKNOWN)
        first_ns = sample[0].time_ns
        since_ns, key, dating = self._datings.pop(first_ns, (stream.covered_ns, None, Dating(Verdict.UNKNOWN)))
        now = len(sample).bit_length(), ((stream.covered_ns - since_ns) // (3600 * NS)).bit_length()
        dating = dating if now == key else dater(sample)
        self._datings = dict([*self._datings.items()][-1:]) | {first_ns: (since_ns, now, dating)}
        return dating

    def limit(self) -> None:
        """Forget the farthest of what is held back. The store still has it."""
        if self.next_ns is None and self._queue.count > MOST_HELD:
            last_ns = [each.time_ns for epoch in self._queue.in_order() for each in epoch][MOST_HELD // 2]
            self._queue.remove(lambda each: each.time_ns > last_ns)


def _are_near(one: Observation, other: Observation) -> bool:
    return abs(one.time_ns - other.time_ns) <= LONGEST_HOLD_NS
