"""The one comparison: each account of the observations is fitted in full, and the most probable wins."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from tracker.arrays import Flags, Floats
from tracker.detection import set_up_search
from tracker.detection.scores import score
from tracker.estimation.arc import Arc
from tracker.estimation.batch import Fit, fit_arc
from tracker.estimation.estimate import Estimate
from tracker.estimation.events import Burn, Event
from tracker.estimation.normal_points import Groups

_LEAST_EXPLAINED = 0.7
"""The share of the observations after a new event that it must fit."""


@dataclass(frozen=True, slots=True)
class Hypothesis:
    """An account to set against a fit: some events, perhaps a new one, and the observations to begin with."""

    events: Sequence[Event]
    new: Event | None
    kept: Flags
    prior: Estimate | None = None
    """In place of the fit's."""
    dynamic: Floats | None = None
    """Where to start iterating, if not from the fit."""
    penalty: float = 0.0
    """The prior odds against it, beyond those against its events. In the units of `score`."""
    holds: Callable[[Fit], bool] = lambda _: True
    """What its own fit must show."""

    def fitted(self, fit: Fit, groups: Groups | None) -> Fit | None:
        """None if it fails, or does not explain what it set out to."""
        old, new = fit.arc, self.new
        events = [event for event in self.events if not (new and set_up_search.replaces(new, event))]
        events = sorted([*events, *([new] if new else [])], key=lambda event: event.start_s)
        try:
            arc = Arc(old.model, self.prior or old.prior, old.samples.judged(self.kept), events, old.end_s)
            other = fit_arc(arc, fit.parameters if self.dynamic is None else self.dynamic, groups)
        except ArithmeticError:
            return None
        return other if self._explains_the_sequel(other) and self.holds(other) else None

    def _explains_the_sequel(self, fit: Fit) -> bool:
        if self.new is None or (isinstance(self.new, Burn) and self.new.as_planned):
            return True
        after = fit.linear.usable & (fit.arc.samples.time_s >= self.new.start_s)
        return bool(fit.step.used[after].sum() >= _LEAST_EXPLAINED * after.sum())


def compare(fit: Fit, hypotheses: Iterable[Hypothesis], groups: Groups | None = None) -> list[Fit]:
    """The fit and those of the hypotheses that hold, the most probable first."""
    others = ((each.fitted(fit, groups), each.penalty) for each in hypotheses)
    return ranked([(fit, 0.0), *((other, penalty) for other, penalty in others if other)])


def ranked(candidates: Iterable[tuple[Fit, float]]) -> list[Fit]:
    """Fits, each given with the odds against it, the most probable first. In a tie the earlier one leads."""
    return [fit for fit, _ in sorted(candidates, key=lambda pair: score(pair[0]) + pair[1])]
