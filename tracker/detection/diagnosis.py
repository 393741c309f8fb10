"""Deciding whether a burn, a station fault or mere outliers account for the observations.

Searches propose events, full fits test them, and the fit with the most evidence wins. The newest event stays open to
revision for some hours.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from msgspec.structs import replace

from tracker.astro.timescales import DAY_S, HOUR_S
from tracker.detection import fault_search, set_up_search
from tracker.detection.burn_search import BurnSearch
from tracker.detection.evidence import Evidence, unexplained_rejections
from tracker.detection.hypotheses import Hypothesis, compare
from tracker.detection.plan_matching import could_be
from tracker.detection.scores import EVENT_PENALTY, SLIGHT_PENALTY, is_slight, kicks, mimics_a_burn, plain_score, score
from tracker.estimation.arc import Arc
from tracker.estimation.batch import Fit, fit_arc
from tracker.estimation.burn_sums import Run, measured_delta_v
from tracker.estimation.estimate import Estimate
from tracker.estimation.events import Burn, Event, Fault, as_tuples
from tracker.estimation.normal_points import Groups

CLEAR_MARGIN = 16.0
"""One explanation is ahead of another by odds of 3,000 to 1."""
_HINT_GAIN = 12.0
_REVISION_S, _REVISION_EPOCHS = 6 * HOUR_S, 6
_MOST_ROUNDS = 4
_OFF_NOMINAL_SIGMAS, _OFF_NOMINAL_PENALTY = 4.0, 8.0
"""About one burn in fifty goes wrong."""


@dataclass(frozen=True, slots=True)
class Diagnosis:
    """The best fit, and the explanations of its newest event that are not yet ruled out."""

    fit: Fit
    alternatives: tuple[Fit, ...] = ()
    mirrors: tuple[Fit, ...] = ()
    """Other orbits that fit with the same events, as one link allows."""

    @property
    def is_curved(self) -> bool:
        """Whether the orbit is too poorly known for one linearisation to stand for all that it may be."""
        valley = self.fit.valley
        return valley is not None and (bool(self.mirrors) or valley.bends_within(self.fit.at_end.position_sigma_m))

    @property
    def mirror_m(self) -> float:
        """How far any mirror image gets from the orbit in a day, or 0 without one."""
        if not self.mirrors:
            return 0.0
        times_s = np.linspace(max(self.fit.arc.start_s, self.fit.arc.end_s - DAY_S), self.fit.arc.end_s, 25)
        own, *others = (each.linear.trajectory.states(times_s)[:, :3] for each in (self.fit, *self.mirrors))
        return float(np.linalg.norm(np.array(others) - own, axis=2).max())

    @property
    def for_burns(self) -> Fit:
        """The fit, with sigmas that cover the mirror images' burns. There a north burn may be a south one."""
        if not self.mirrors:
            return self.fit
        apart = np.array([each.parameters - self.fit.parameters for each in self.mirrors])
        return self.fit.widened(apart.T[self.fit.arc.free])

    def estimate_at(self, time_s: float) -> Estimate:
        """With a covariance that is widened to cover each alternative's estimate."""
        best = self.fit.estimate_at(time_s)
        covariance = best.covariance
        for alternative in (*self.alternatives, *self.mirrors):
            apart = alternative.estimate_at(time_s).mean - best.mean
            covariance = covariance + np.outer(apart, apart)
        return Estimate(best.time_s, best.names, best.mean, covariance)


def open_event(fit: Fit) -> Event | None:
    """The newest event, while later observations could still change what it is taken for."""
    # Wrong heights are weighed against the learnt errors, which no hypothesis here could do.
    events = [event for event in fit.events if isinstance(event, Burn) or event.cause != "heights"]
    if not events:
        return None
    event = max(events, key=lambda event: event.start_s)
    # The time counts from the first observation that could see it.
    after_s = np.unique(fit.arc.samples.split(event.latest_s)[1].time_s)
    recent = len(after_s) < _REVISION_EPOCHS or after_s[-1] - after_s[0] < _REVISION_S
    return (
        event
        if (recent or not event.confirmed) and not event.undecided and event.earliest_s >= fit.arc.start_s
        else None
    )


def goes_as_foreseen(event: Event) -> bool:
    """Such a burn needs no second thoughts while the observations fit."""
    return isinstance(event, Burn) and event.as_planned and event.confirmed and not event.missed


def diagnose(fit: Fit) -> Diagnosis:
    """Events are judged under the inflated model of the errors, and then estimated under the fit's own."""
    model = fit.arc.model
    if model.inflated is model:
        return _search(fit)
    start = fit.under(model.inflated)
    found = _search(start)
    if found.fit.arc.events != start.arc.events:
        arc = Arc(model, fit.arc.prior, found.fit.samples, found.fit.events, fit.arc.end_s)
        fit = fit_arc(arc, found.fit.parameters)
    return Diagnosis(fit, found.alternatives)


def _search(fit: Fit) -> Diagnosis:
    """Revise the newest event, and add new ones for as long as that helps."""
    diagnosis = Diagnosis(fit)
    for _ in range(_MOST_ROUNDS):
        fit, newest = diagnosis.fit, open_event(diagnosis.fit)
        evidence, departures = Evidence(fit), list(_departures(fit, newest))
        burns, set_ups = BurnSearch(evidence), set_up_search.best(evidence)
        hints = _hints(evidence, burns, set_ups)
        # A hint is a rough fit, so it need show only part of the gain that an event needs.
        promising = max(gain - slight * SLIGHT_PENALTY / 2 for gain, slight in hints) >= _HINT_GAIN
        hypotheses = _additions(evidence, burns, set_ups) if promising else []
        if newest and (departures or not goes_as_foreseen(newest) or max(hints)[0] >= _HINT_GAIN):
            hypotheses += _revisions(fit, newest)
        hypotheses += departures
        if not hypotheses:
            return Diagnosis(fit)
        groups = Groups.for_arc(fit.arc, (hypothesis.new for hypothesis in hypotheses if hypothesis.new))
        if not np.array_equal(groups.of, fit.linear.groups.of):
            fit = Hypothesis(fit.events, None, fit.step.used).fitted(fit, groups) or fit
        candidates = compare(fit, hypotheses, groups)
        best = candidates[0]
        alternatives = tuple(
            other for other in candidates[1:] if _causes(other) != _causes(best) and _plausible(other, best)
        )
        diagnosis = Diagnosis(best, alternatives)
        if score(best) > score(fit) - CLEAR_MARGIN:
            break
    return diagnosis


def _plausible(other: Fit, best: Fit) -> bool:
    """One epoch may be wrong as a whole, so it rules nothing out."""
    newest_s = max((event.start_s for event in (*best.arc.events, *other.arc.events)), default=-np.inf)
    lone = np.isfinite(newest_s) and best.arc.samples.epochs_after(newest_s - 1e-3) < 2
    behind = score(other) - score(best)
    if len(other.events) == len(best.events):
        behind = min(behind, plain_score(other) - plain_score(best))
    return bool(behind < (np.inf if lone else CLEAR_MARGIN))


def _causes(fit: Fit) -> list[str]:
    """What happened, leaving out when and how much."""
    return sorted(
        f"{event.cause} {event.station} {event.link}"
        if isinstance(event, Fault)
        else "missed"
        if event.missed
        else "burn"
        for event in fit.arc.events
    )


def _hints(evidence: Evidence, burns: BurnSearch, set_ups: Sequence[tuple[Event, float]]) -> list[tuple[float, bool]]:
    """For a few events, the gain and whether it is slight."""
    fit = evidence.fit
    impulses = ((gain, slight and not kicks(fit)) for gain, slight in burns.hints())
    return [*impulses, *fault_search.hints(evidence), *((gain, is_slight(fit, each)) for each, gain in set_ups)]


def _additions(evidence: Evidence, burns: BurnSearch, set_ups: Sequence[tuple[Event, float]]) -> list[Hypothesis]:
    """Hypotheses with one more event, or with faults on several links at once."""
    fit = evidence.fit
    proposals = _promising(fit, [burns.best(), *fault_search.best(evidence), *set_ups])
    hypotheses = [Hypothesis(fit.events, event, evidence.used) for event in proposals]
    for faults in fault_search.together(evidence):
        hypotheses.append(Hypothesis([*fit.events, *faults[:-1]], faults[-1], evidence.used))
    return hypotheses


def _revisions(fit: Fit, event: Event) -> Iterator[Hypothesis]:
    """Hypotheses with the event undone, timed anew, or taken for something else."""
    evidence = Evidence(fit, undone=event)
    others = [other for other in fit.events if other != event]
    foreseen = event.foreseen if isinstance(event, Burn) else None
    # With nothing to explain them, the observations after the event must earn their way back in.
    before = fit.step.used & (fit.arc.samples.time_s < event.earliest_s)
    if foreseen:
        missed = replace(Burn.of(foreseen), missed=True, id=event.id)
        yield Hypothesis(others, replace(missed, missed=False), evidence.used)
        yield Hypothesis(others, missed, before)
    elif not _is_established(fit, event) or is_slight(fit, event) or _is_kick(event):
        yield Hypothesis(others, None, before)
    for proposal in _promising(fit, _rethought(evidence, event)):
        if foreseen and isinstance(proposal, Burn) and could_be(proposal, foreseen):
            yield Hypothesis(others, replace(proposal, plan=foreseen.plan, prior=foreseen, id=event.id), evidence.used)
        elif foreseen:
            yield Hypothesis([*others, missed], proposal, evidence.used)
        else:
            yield Hypothesis(others, _succeeding(event, proposal), evidence.used)


def _departures(fit: Fit, newest: Event | None) -> Iterator[Hypothesis]:
    """Hypotheses that a foreseen burn went wrong, or that an earlier one was missed, as when two fall in one gap."""
    for place, burn in enumerate(fit.events):
        if not (isinstance(burn, Burn) and burn.as_planned and (foreseen := burn.foreseen)):
            continue
        if burn.missed or burn.earliest_s < fit.arc.start_s:
            continue
        others, nominal_m_s = [other for other in fit.events if other != burn], np.array(foreseen.delta_v_rtn_m_s)
        delta_v_m_s, covariance = measured_delta_v(fit, [Run([place], burn)])
        off_m_s, square = delta_v_m_s - nominal_m_s, nominal_m_s @ nominal_m_s
        if off_m_s @ np.linalg.solve(covariance + foreseen.covariance, off_m_s) > _OFF_NOMINAL_SIGMAS**2:
            loose = as_tuples(foreseen.covariance + foreseen.off_nominal_sigma_m_s**2 * np.eye(3))
            wrong = replace(burn, prior=replace(foreseen, covariance=loose))
            yield Hypothesis(others, wrong, fit.step.used | unexplained_rejections(fit), penalty=_OFF_NOMINAL_PENALTY)
        if burn != newest and delta_v_m_s @ nominal_m_s < square / 2:
            yield Hypothesis(others, replace(Burn.of(foreseen), missed=True, id=burn.id), fit.step.used)


def _rethought(evidence: Evidence, event: Event) -> list[tuple[Event, float]]:
    """Proposals in place of an event. One that many epochs have borne out is only timed anew."""
    burn = event if isinstance(event, Burn) else None
    settled = _is_established(evidence.fit, event)
    if settled and burn and not burn.missed:
        return [BurnSearch(evidence).best(burn, everywhere=False)]
    faults: list[tuple[Event, float]] = [*fault_search.best(evidence), *set_up_search.best(evidence)]
    if settled and not burn and not mimics_a_burn(evidence.fit, event):
        return faults
    return [BurnSearch(evidence).best(burn), *faults]


def _is_kick(event: Event) -> bool:
    return isinstance(event, Burn) and not event.is_notable


def _is_established(fit: Fit, event: Event) -> bool:
    return event.confirmed and fit.arc.samples.epochs_after(event.start_s) > 2 * _REVISION_EPOCHS


def _succeeding(old: Event, new: Event) -> Event:
    """A revision of the same kind keeps the event's identity."""
    same = (
        (old.cause, old.station, old.link) == (new.cause, new.station, new.link)
        if isinstance(old, Fault) and isinstance(new, Fault)
        else type(old) is type(new)
    )
    return replace(new, id=old.id, confirmed=old.confirmed) if same else new


def _promising(fit: Fit, proposals: Sequence[tuple[Event, float]]) -> list[Event]:
    """Those that have a chance. If any has, so have the slight ones that fit as well."""
    best = max(gain - SLIGHT_PENALTY * is_slight(fit, event) for event, gain in proposals)
    if best < EVENT_PENALTY - CLEAR_MARGIN:
        return []
    return [event for event, gain in proposals if gain > max(EVENT_PENALTY, 0.7 * best) - CLEAR_MARGIN]
