"""One satellite: observations in, products out."""

import math
from collections.abc import Callable, Iterable, Sequence

from tracker.astro.sky import Sky
from tracker.astro.timescales import DAY_S, HOUR_S, NS, seconds
from tracker.config.network import Initial
from tracker.config.root import Config
from tracker.estimation.estimate import Estimate
from tracker.estimation.events import Fault
from tracker.estimation.model import Model
from tracker.measurements.observation import Observation
from tracker.messages import BurnCommand, Product
from tracker.monitoring.alarms import Condition
from tracker.monitoring.approach import PredictedOrbit
from tracker.tracking import ambiguity, seeding
from tracker.tracking.arrivals import Arrivals
from tracker.tracking.estimators import Estimators
from tracker.tracking.fingerprint import fingerprint, first_change
from tracker.tracking.health import TrackAlarms
from tracker.tracking.plans import Plans
from tracker.tracking.products import Products
from tracker.tracking.refresh import BatchState, Refresh
from tracker.tracking.transitions import LOST, Action, Phase
from tracker.tracking.window import Window

_LONGEST_GAP_S = 30 * DAY_S
_DRIFTED_M, _UNKNOWN_M = 1e6, 1e5


class Track:
    """The estimators with their queue and alarms. It starts them with the first observation, and again if they fail."""

    def __init__(self, config: Config, satellite: str, sky: Sky) -> None:
        self.blank = Model(config, satellite, sky, ())
        """The model before any link is heard."""
        self.plans = Plans(config.satellites[satellite], sky.leap_seconds)
        self.arrivals = Arrivals(_window_ns(config))
        self.health = TrackAlarms()
        self.estimators: Estimators | None = None
        self.newest_ns = 0
        self.orbit: PredictedOrbit | None = None
        self.has_neighbours = False
        self.last_event_id = 0
        self._seed: tuple[Model, Estimate, tuple[Fault, ...]] | None = None
        self._again: list[Product] | None = None
        self._waiting = False

    @property
    def products(self) -> Products:
        return Products(self.blank.sky, self.blank.satellite, self._format(self.newest_ns))

    @property
    def can_advance(self) -> bool:
        next_ns, estimators = self.arrivals.next_ns, self.estimators
        if next_ns is None or estimators is None:
            return next_ns is not None
        if estimators.job and self._waiting:
            return False
        return next_ns <= self.newest_ns or not estimators.trigger

    @property
    def can_refresh(self) -> bool:
        estimators, next_ns = self.estimators, self.arrivals.next_ns
        if estimators is None or estimators.job or not estimators.trigger:
            return False
        return estimators.epoch_is_complete if next_ns is None else next_ns > self.newest_ns

    def advance(self) -> list[Product]:
        """Filter the next epoch, or all that are late."""
        epochs = [self.arrivals.pop()]
        if self.estimators and (reason := self._misplaced(self.estimators, epochs[0][0].time_ns)):
            self.restart(reason)
        while self.estimators and (next_ns := self.arrivals.next_ns) is not None and next_ns <= self.newest_ns:
            epochs.append(self.arrivals.pop())
        return self._guarded(lambda: self._filter(epochs))

    def start_refresh(self) -> Refresh:
        assert self.estimators
        # With a backlog there is no hurry, and waiting makes the results those of a replay.
        self._waiting = self.arrivals.count > 0
        return self.estimators.start_refresh(self.products, self.plans.all(), dict(self.health.board.active))

    def finish(self, job: Refresh) -> list[Product]:
        if (estimators := self.estimators) is None or estimators.job is not job:
            return []
        if job.outcome is None:
            self.restart(f"the batch failed ({job.failure})")
            return self.alarms()
        return self._guarded(lambda: self._accept(estimators, job))

    def alarms(self) -> list[Product]:
        """The alarms that have changed since the last call."""
        if observation := self.arrivals.overtaken:
            self.arrivals.overtaken = None
            self.health.leapt(seconds(self.newest_ns), observation, self._format(observation.time_ns))
        changes, self.health.changes = self.health.changes, []
        return [self.products.alarm(*change) for change in changes]

    def announce_again(self, messages: Iterable[Product]) -> None:
        """After a restore: publish these, and the filter's state, with the next refresh."""
        self._again = list(messages)

    def restart(self, reason: str) -> None:
        self.estimators, self.orbit = None, None
        self.health.restarted(seconds(self.newest_ns), reason, lost=reason == LOST)

    def reconfigure(self, config: Config, sky: Sky) -> None:
        old_guess, self.blank = self.guess, Model(config, self.blank.satellite, sky, ())
        self.plans = self.plans.reconfigured(config.satellites[self.blank.satellite], sky.leap_seconds)
        self.arrivals.window_ns = _window_ns(config)
        self._seed = None
        if self.estimators and (changed := self.changed_since(self.estimators.model)):
            self.restart(f"the settings of {changed} changed")
        elif self.estimators and self.overrules(old_guess, self.estimators.refreshed.estimate):
            self.restart("its first guess was corrected")
        elif self.estimators:
            self.estimators.adopt(self.blank, self.plans.all())

    def changed_since(self, old: Model) -> str | None:
        return first_change(*(fingerprint(each.config, each.satellite, old.links) for each in (old, self.blank)))

    @property
    def guess(self) -> Initial:
        return self.blank.config.satellites[self.blank.satellite].initial

    def overrules(self, old_guess: Initial, estimate: Estimate) -> bool:
        """Whether the first guess has been changed to one that the track is far from, or no better than."""
        if old_guess == self.guess:
            return False
        new = seeding.configured(self.blank, estimate.time_s)
        apart_m = math.dist(new.state_gcrf[:3], estimate.state_gcrf[:3])
        return apart_m > 3 * new.position_sigma_m + _DRIFTED_M or estimate.position_sigma_m >= _UNKNOWN_M

    def obey(self, command: BurnCommand) -> None:
        if self.plans.obey(command) and self.estimators:
            self.estimators.expect(self.plans.all())
            self.estimators.request_refresh()
            if any(
                plan.id == command.id and plan.start_s < self.estimators.batch.window.prior.time_s
                for plan in self.plans.all()
            ):
                self.health.plan_too_old(self.estimators.time_s, command.id)

    def _guarded(self, work: Callable[[], list[Product]]) -> list[Product]:
        """The work's products and the alarms that changed. If it fails, this track restarts and the others go on."""
        try:
            return [*work(), *self.alarms()]
        except Exception as error:
            self.restart(f"the filter failed ({type(error).__name__}: {error})")
            return self.alarms()

    def _filter(self, epochs: list[list[Observation]]) -> list[Product]:
        time_ns = epochs[0][0].time_ns
        if self.estimators is None:
            self.newest_ns = time_ns
            self.estimators = self._begin(seconds(time_ns))
        estimators = self.estimators
        if not (usable := [part for epoch in epochs if (part := self._usable(estimators, epoch))]):
            return []
        estimators.take(usable)
        self.newest_ns = max(self.newest_ns, time_ns)
        return [self._state(estimators)]

    def _state(self, estimators: Estimators) -> Product:
        state_gcrf, covariance = estimators.state()
        state = self.products.state(estimators.time_s, state_gcrf, covariance)
        sigma_m = math.sqrt(sum(state.covariance[k][k] for k in range(3)))
        if not math.isfinite(sigma_m + sum(state.position_m) + sum(state.velocity_m_s)):
            raise ArithmeticError("its state is not finite")
        self.health.check_tables(self.blank.sky.staleness(estimators.time_s))
        if self.orbit:  # a track has until its first solution to settle
            self.health.check_uncertainty(estimators.time_s, sigma_m, self.blank.config.alarms.position_sigma_m)
        state.flags = self._flags(
            estimators.status.phase is Phase.AMBIGUOUS or estimators.filtering.latest.misfit_m > 0
        )
        return state

    def _flags(self, in_question: bool) -> tuple[str, ...]:
        settling = self.estimators is not None and self.estimators.is_settling
        return self.health.flags + ("in_question",) * in_question + ("settling",) * settling

    def _misplaced(self, estimators: Estimators, time_ns: int) -> str | None:
        """Why the track cannot go on to that time, if it cannot."""
        ahead_ns = time_ns - self.newest_ns
        if ahead_ns > _LONGEST_GAP_S * NS:
            return f"there were no observations for {seconds(ahead_ns) / DAY_S:.0f} days"
        if -ahead_ns > self.arrivals.window_ns and estimators.batch.window.prior.time_s == estimators.time_s:
            self.arrivals.resume_from(time_ns)
            return "its first observation was tagged far ahead of those that followed"
        return None

    def _begin(self, time_s: float) -> Estimators:
        faults: tuple[Fault, ...] = ()
        if self._seed is None:
            model, prior = self.blank, seeding.configured(self.blank, time_s)
        else:
            # What was learnt of the biases is kept for one restart. If they were the trouble, the next drops them.
            (model, seed, faults), self._seed = self._seed, None
            prior = seed.with_orbit(seeding.loosened(model, seed, time_s))
        batch = BatchState(Window.opening(model, prior, faults), model.learnt, last_event_id=self.last_event_id)
        return Estimators(model, batch, prior, self.plans.all())

    def _usable(self, estimators: Estimators, epoch: Sequence[Observation]) -> Sequence[Observation]:
        time_s, now_s = seconds(epoch[0].time_ns), estimators.time_s
        if time_s < now_s and not estimators.accepts(time_s):
            self.health.too_late(now_s, epoch[0], self._format(epoch[0].time_ns))
            return []
        epoch = estimators.admit_links(epoch)
        if not any(observation.modulus for observation in epoch):
            return epoch
        estimate, usable = estimators.predicted(time_s), []
        for observation in epoch:
            if whole := ambiguity.resolved(estimators.model, estimate, observation):
                usable.append(whole)
            else:
                self.health.incident(now_s, Condition("range_ambiguity", "warning", ambiguity.doubt(observation)))
        return usable

    def _accept(self, estimators: Estimators, job: Refresh) -> list[Product]:
        assert job.outcome
        batch, messages, solved = job.outcome.batch, job.outcome.messages, job.outcome.solved
        decision = estimators.finish(job, job.outcome, self.plans.all())
        if decision.action is Action.RESTART_TRACK:
            self.restart(decision.reason)
            return []
        restarted = decision.action is Action.RESET_FILTER
        self.last_event_id = batch.last_event_id
        self.health.refreshed(estimators.time_s, job.outcome, decision.disagreement_sigmas)
        if solved:
            self.orbit = solved.orbit
            if batch.window.has_slid:
                window = batch.window
                self._seed = estimators.model, window.prior.with_orbit(solved.estimate), window.set_up_faults
        for message in messages:
            message.flags = self._flags(estimators.status.phase is Phase.AMBIGUOUS)
        again, self._again = self._again, None
        return [*(again or ()), *messages, *([self._state(estimators)] if restarted or again is not None else ())]

    def _format(self, time_ns: int) -> str:
        return self.blank.sky.leap_seconds.format(time_ns)


def _window_ns(config: Config) -> int:
    return round(config.estimation.window_hours * HOUR_S * NS)
