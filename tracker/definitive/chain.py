"""From the sliding windows of one unbroken track to the legs that the smoother takes.

A window has settled which observations are outliers, and which burns and faults there were, by the time that they
leave it. So the smoother searches for nothing: it takes each stretch of time from the last window that held it.
"""

from dataclasses import dataclass, field, replace

from tracker.arrays import Floats
from tracker.astro.timescales import HOUR_S
from tracker.estimation.arc import Arc
from tracker.estimation.burn_sums import runs
from tracker.estimation.events import Burn, Event, Fault
from tracker.estimation.outlook import Outlook
from tracker.estimation.samples import Samples
from tracker.estimation.smoother import Leg, Piece, smooth
from tracker.messages import Maneuver
from tracker.tracking.batch.refresh import Solved
from tracker.tracking.products.building import Products
from tracker.tracking.products.maneuvers import announcements

_LEG_S = 6 * HOUR_S
"""The empirical accelerations are constant within a leg, and walk from one to the next."""
_STRETCH_S = HOUR_S


@dataclass(slots=True)
class _Gathered:
    """What the next leg is made of."""

    dynamic: Floats
    samples: list[Samples] = field(default_factory=list)
    calibration: list[Samples] = field(default_factory=list)
    events: list[Event] = field(default_factory=list)


class Chain:
    """Give it each refresh that converges, for as long as `admits` allows."""

    def __init__(self, solved: Solved, products: Products) -> None:
        self.solved, self._products = solved, products
        """The newest."""
        first = solved.diagnosis.fit.arc
        self.start_s = self._reached_s = first.start_s
        self.maneuvers: list[Maneuver] = []
        self._listed: set[int] = set()
        self._burn_spans_s: set[tuple[float, float]] = set()
        self._legs: list[Leg] = []
        self._prior, self._model = first.prior, first.model
        """What the next leg starts from, and the model of the errors that it was made under."""
        self._gathered: _Gathered | None = None

    def admits(self, solved: Solved) -> bool:
        """A window that slides while its orbit is poorly known keeps no prior that a smoother could go back through."""
        return not (self.solved.diagnosis.is_curved and solved.diagnosis.fit.arc.start_s > self._reached_s)

    def take(self, solved: Solved, products: Products) -> None:
        self._gather_until(solved.diagnosis.fit.arc.start_s)
        self.solved, self._products = solved, products
        if self._reached_s == self.start_s:  # until the window slides, it may yet set its first guess aside
            self._prior, self._model = solved.diagnosis.fit.arc.prior, solved.diagnosis.fit.arc.model

    def close(self) -> tuple[list[Piece], Outlook]:
        """Its orbit up to the end of its newest window, and the prediction that goes on from there."""
        diagnosis, outlook = self.solved.diagnosis, self.solved.outlook
        fit = diagnosis.fit
        if diagnosis.is_curved or fit.arc.end_s <= self.start_s:
            self._end_leg()
            self._list_burns(fit.arc.end_s)
            whole = Piece.of(fit)
            return [*smooth(self._legs, whole.dynamic_at(fit.arc.start_s, fit.arc.model.names)), whole], outlook
        self._gather_until(fit.arc.end_s)
        self._end_leg()
        # The window's own estimate is widened to cover the alternatives to its last event.
        last, widening = self._legs[-1].end, outlook.estimate.covariance - fit.at_end.covariance
        return smooth(self._legs, last), replace(outlook, estimate=replace(last, covariance=last.covariance + widening))

    def _gather_until(self, stop_s: float) -> None:
        while self._reached_s < stop_s:
            events = self._gather(min(self._reached_s + _STRETCH_S, stop_s)).events
            # A burn that two legs shared would be estimated twice over, each time from half of what shows it.
            is_coasting = all(event.latest_s <= self._reached_s for event in events)
            if is_coasting and self._reached_s >= self._prior.time_s + _LEG_S:
                self._end_leg()

    def _gather(self, stop_s: float) -> _Gathered:
        fit = self.solved.diagnosis.fit
        # The first stretch also has what stands at the window's very start.
        after_s = self._reached_s if self._reached_s > self.start_s else float("-inf")
        gathered = self._gathered = self._gathered or _Gathered(fit.dynamic_at(self._reached_s))
        gathered.samples.append(_between(fit.samples, after_s, stop_s))
        gathered.calibration.append(_between(fit.arc.calibration, after_s, stop_s))
        gathered.events += [each for each in fit.events if isinstance(each, Fault) and after_s < each.start_s <= stop_s]
        # A burn in a gap may begin at the window's very start. Once the window has slid past that, its span is fixed.
        burns = [each for each in fit.events if isinstance(each, Burn) and each.earliest_s < stop_s]
        gathered.events += [burn for burn in burns if (burn.earliest_s, burn.latest_s) not in self._burn_spans_s]
        self._burn_spans_s |= {(burn.earliest_s, burn.latest_s) for burn in burns}
        self._list_burns(stop_s)
        self._reached_s = stop_s
        return gathered

    def _end_leg(self) -> None:
        if (gathered := self._gathered) is None:
            return
        window = self.solved.diagnosis.fit.arc
        model = window.model.with_calibration(Samples.merged(gathered.calibration))
        prior = self._prior.carried(self._model, model)
        arc = Arc(model, prior, Samples.merged(gathered.samples), gathered.events, self._reached_s)
        self._legs.append(Leg(arc, gathered.dynamic))
        self._prior, self._model, self._gathered = self._legs[-1].end, model, None

    def _list_burns(self, until_s: float) -> None:
        """Those that have begun by then, as the last window that holds the whole of them sees them."""
        events = self.solved.events
        due = [run for run in runs(events) if run.burn.earliest_s < until_s and run.burn.id not in self._listed]
        if due := [run for run in due if run.burn.confirmed]:
            _, found = announcements(self._products, self.solved.diagnosis.for_burns, events, {})
            self.maneuvers += [found[run.burn.id] for run in due if run.burn.id in found]
            self._listed |= {events[place].id for run in due for place in run.places}


def _between(samples: Samples, after_s: float, stop_s: float) -> Samples:
    return samples.split(after_s)[1].split(stop_s)[0]
