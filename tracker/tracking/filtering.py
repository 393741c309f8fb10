"""The running filter, with enough history to take a late observation at its own time."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence

from tracker.astro.timescales import MINUTE_S
from tracker.estimation.estimate import Estimate
from tracker.estimation.expected import Expected
from tracker.estimation.kalman import Filter, Update
from tracker.estimation.model import Model
from tracker.estimation.samples import Samples

_HISTORY_S = 5 * MINUTE_S
_HINT = 0.7
"""Of the test ratio at which the filter calls for a refresh."""
_FEWEST_EPOCHS, _MOST_EPOCHS = 3, 400


class Filtering:
    """`latest` is the filter after the newest epoch."""

    def __init__(self, model: Model, start: Estimate, expected: Expected, epoch_size: int = 0) -> None:
        self.expected = expected
        self._filter = Filter(model)
        self.latest = self._base = Update.start(model, start)
        self._history: list[tuple[Samples, Update]] = []
        self._first_size = epoch_size
        self.missed_epochs = False
        """Observations came too late for the history. The batch has them, and resets the filter."""
        self.passed_s = start.time_s
        """When the innovations last passed their test."""
        self.search_wanted = True
        """There has been a hint of an event, or the filter is new. Each refresh clears this."""

    @property
    def innovations_failed(self) -> bool:
        """Whether the newest failed their test, by a trend or by repeated rejections."""
        return self.latest.misfit_m > 0

    @property
    def time_s(self) -> float:
        return self.latest.estimate.time_s

    @property
    def epoch_size(self) -> int:
        """How many observations the newest epoch has."""
        return len(self._history[-1][0]) if self._history else self._first_size

    @property
    def epoch_is_full(self) -> bool:
        """Whether the newest epoch has as many observations as the one before, so that no more need be awaited."""
        return self.epoch_size >= (len(self._history[-2][0]) if len(self._history) > 1 else self._first_size)

    def use(self, model: Model) -> None:
        self._filter = Filter(model)

    def predicted(self, time_s: float) -> Estimate:
        """At a time that is not before the history."""
        estimate = self._update_before(bisect_right(self._history, time_s, key=_time_s)).estimate
        return self._filter.predicted(estimate.conformed(self._filter.model), self.expected, time_s)

    def reaches_back_to(self, time_s: float) -> bool:
        return time_s >= self._base.estimate.time_s

    def take(self, epoch: Samples) -> Samples:
        """Filter an epoch that is later than all before it, and return it with the gate's verdict."""
        self.latest = self._filter.step(self.latest, self.expected, epoch)
        self._history.append((epoch, self.latest))
        self.search_wanted |= self.latest.test_ratio > _HINT
        if not self.latest.misfit_m:
            self.passed_s = self.time_s
        while len(self._history) > _FEWEST_EPOCHS and (
            len(self._history) > _MOST_EPOCHS or self.time_s - _time_s(self._history[1]) > _HISTORY_S
        ):
            self._base = self._history.pop(0)[1]
        return epoch.judged(self.latest.kept)

    def insert(self, epochs: Sequence[Samples]) -> None:
        """Filter epochs of any time, going over the later ones again."""
        usable = [epoch for epoch in epochs if self.reaches_back_to(epoch.time_s[0])]
        self.missed_epochs |= len(usable) < len(epochs)
        # A slip shifts all that follows it, so it counts even if its own epoch is out of reach.
        slips = [epoch for epoch in epochs if epoch.slip_sigma.any() and not self.reaches_back_to(epoch.time_s[0])]
        for epoch in slips:
            estimate = self._base.estimate.slipped(self._filter.model, epoch.link, epoch.slip_sigma)
            self._base = Update.start(self._filter.model, estimate, self._base.screening)
        if not (usable or slips):
            return
        keep = bisect_left(self._history, min(epoch.time_s[0] for epoch in (*usable, *slips)), key=_time_s)
        by_time: dict[float, list[Samples]] = {}
        for epoch in [*(epoch for epoch, _ in self._history[keep:]), *usable]:
            by_time.setdefault(float(epoch.time_s[0]), []).append(epoch)
        self.latest = self._update_before(keep)
        del self._history[keep:]
        for _, parts in sorted(by_time.items()):
            self.take(parts[0] if len(parts) == 1 else Samples.merged(parts))

    def _update_before(self, index: int) -> Update:
        return self._history[index - 1][1] if index else self._base


def _time_s(entry: tuple[Samples, Update]) -> float:
    return entry[1].estimate.time_s
