"""One run forward through a satellite's observations: epochs in, products out."""

import math
from collections.abc import Callable, Iterable, Sequence

from tracker.astro.sky import Sky
from tracker.astro.timescales import DAY_NS, HOUR_S, ROUNDING_NS, nanoseconds, seconds
from tracker.config.root import Config
from tracker.estimation.events import Fault, Plan
from tracker.estimation.model import Model
from tracker.estimation.outlook import Outlook
from tracker.measurements.observation import Link, Observation
from tracker.messages import Product
from tracker.monitoring.alarms import Condition
from tracker.monitoring.approach import PredictedOrbit
from tracker.thrusting.behaviour import Behaviour
from tracker.thrusting.log import BurnLog
from tracker.tracking.alarms import TrackAlarms
from tracker.tracking.ambiguity import phases, ranges
from tracker.tracking.batch.refresh import BatchState, Refresh
from tracker.tracking.batch.window import Window
from tracker.tracking.estimators import Estimators, Seed
from tracker.tracking.failures import NUMERICAL, describe
from tracker.tracking.inbox.epochs import Epoch, into_epochs
from tracker.tracking.inbox.inbox import Inbox, Review
from tracker.tracking.inbox.stream import LONGEST_GAP_NS
from tracker.tracking.network.vetted import Source, primed, uncalibrated
from tracker.tracking.network.witnesses import Sighting
from tracker.tracking.products.building import Products
from tracker.tracking.start import seeding
from tracker.tracking.transitions import LOST, Action, Phase


class Track:
    """The estimators with their inbox and alarms. It starts them with the first epoch, and again if they fail."""

    def __init__(
        self, config: Config, satellite: str, sky: Sky, plans: Sequence[Plan], calibration: Source = uncalibrated
    ) -> None:
        self._calibration = calibration
        self.base_model = Model(config, satellite, sky, ())
        """The model before any link is heard."""
        self.plans, self.inbox, self.alarms = plans, Inbox(), TrackAlarms()
        self.estimators: Estimators | None = None
        self.seed: Seed | None = None
        self.phases = phases.Phases()
        self._ambiguous_s: dict[str, float] = {}
        self.burn_log = BurnLog()
        """It outlives a restart of the estimators."""
        self.links: set[Link] = set()
        """All that were ever heard, those of stations that are not configured included."""
        self.newest_ns = self.last_event_id = 0
        self.tracked_ns = 0
        """How much time it has tracked soundly. Retention counts in this, which no time tag can inflate."""
        self.unconfirmed_from_ns = 0
        """The stream's covered time when `tracked_ns` last grew, or the track restarted."""
        self.orbit: PredictedOrbit | None = None
        self.outlook: Outlook | None = None
        """What the last prediction rests on."""
        self.sightings: Sequence[Sighting] = ()
        """The clock steps that its last refresh found plausible."""
        self.has_neighbours = False
        self.bugs: list[Exception] = []
        """For its owner to take away and report."""
        self._waiting = False

    @property
    def products(self) -> Products:
        return Products(
            self.base_model.sky, self.base_model.satellite, self.base_model.sky.leap_seconds.format(self.newest_ns)
        )

    @property
    def can_advance(self) -> bool:
        next_ns, estimators = self.inbox.next_ns, self.estimators
        if next_ns is None or estimators is None:
            return next_ns is not None
        if estimators.job and self._waiting:
            return False
        return next_ns <= self.newest_ns or not estimators.trigger

    @property
    def can_refresh(self) -> bool:
        estimators, next_ns = self.estimators, self.inbox.next_ns
        if estimators is None or estimators.job or not estimators.trigger or self.inbox.needs_review:
            return False
        return estimators.epoch_is_complete if next_ns is None else next_ns > self.newest_ns

    @property
    def is_refreshing(self) -> bool:
        return self.estimators is not None and self.estimators.job is not None

    @property
    def reach_back_ns(self) -> int:
        """The earliest time that can be taken without a rewind."""
        if self.estimators is None or self.inbox.stream is None:
            return self.newest_ns
        window = self.estimators.batch.window
        start_ns = nanoseconds(window.prior.time_s)
        if window.has_slid:
            return start_ns + ROUNDING_NS
        window_ns = nanoseconds(self.base_model.config.estimation.window_hours * HOUR_S)
        return max(start_ns - self.inbox.stream.usual_gap_ns, self.newest_ns - window_ns)

    def add(self, observations: Sequence[Observation]) -> None:
        links, stations = {each.link for each in observations}, self.base_model.config.stations.keys()
        self.links |= links
        known, reach_back_ns = {link for link in links if stations >= set(link.stations)}, self.reach_back_ns
        for epoch in into_epochs(each for each in observations if each.link in known):
            self.inbox.add(epoch, reach_back_ns)

    def review(self, floor_ns: Callable[[], int]) -> Review:
        """Settle what to do with observations that are far from the track's time. Call it before `advance`."""
        estimators, now_s, leap_seconds = self.estimators, seconds(self.newest_ns), self.base_model.sky.leap_seconds
        dater = None if estimators is None or estimators.is_settling else lambda each: estimators.date(each, self.plans)
        review = self.inbox.review(dater, floor_ns)
        for observations, dating in review.misplaced:
            self.alarms.misplaced(now_s, observations, dating, leap_seconds, is_final=bool(review.set_aside))
        if review.too_late:
            self.alarms.too_late(now_s, review.too_late, leap_seconds)
        return review

    def advance(self) -> list[Product]:
        """Filter the next epoch, or all that are late."""
        epochs = [self.inbox.pop()]
        if self.estimators and (gap_ns := epochs[0][0].time_ns - self.newest_ns) > LONGEST_GAP_NS:
            self.restart(f"there were no observations for {gap_ns / DAY_NS:.0f} days")
        while self.estimators and (next_ns := self.inbox.next_ns) is not None and next_ns <= self.newest_ns:
            epochs.append(self.inbox.pop())
        return self._guarded(lambda: self._filter(epochs))

    def start_refresh(self) -> Refresh:
        assert self.estimators
        # With a backlog there is no hurry, and waiting makes the results those of a replay.
        self._waiting = self.inbox.next_ns is not None
        vetted = self._calibration(self.estimators.batch.window.prior.time_s, self.estimators.time_s)
        job = self.estimators.start_refresh(self.products, self.plans, dict(self.alarms.board.active), vetted)
        job.heard_s = dict(self._ambiguous_s)
        return job

    def request_refresh(self) -> None:
        if self.estimators:
            self.estimators.request_refresh()

    def is_running(self, job: Refresh) -> bool:
        return self.estimators is not None and self.estimators.job is job

    def finish(self, job: Refresh) -> list[Product]:
        """Take back the running refresh."""
        return self._guarded(lambda: self._accept(job))

    def state(self) -> list[Product]:
        """The filter's state once more, if there is one."""
        return self._guarded(lambda: [self._state(self.estimators)] if self.estimators else [])

    def alarm_changes(self) -> list[Product]:
        """Since the last call."""
        changes, self.alarms.changes = self.alarms.changes, []
        return [self.products.alarm(*change) for change in changes]

    def restart(self, reason: str) -> None:
        self._forget()
        self.alarms.restarted(seconds(self.newest_ns), reason, lost=reason in (LOST, phases.LOST))

    def crash(self, bug: Exception) -> None:
        """Start afresh after an exception that no input should have caused."""
        self._forget()
        self.bugs.append(bug)
        self.alarms.crashed(seconds(self.newest_ns), describe(bug))

    def adopt(self, config: Config, sky: Sky) -> None:
        """Go on under new tables, or new settings that its estimates do not rest on."""
        self.base_model, self.seed = Model(config, self.base_model.satellite, sky, ()), None
        if self.estimators:
            self.estimators.adopt(self.base_model)

    def replan(self, plans: Sequence[Plan]) -> None:
        self.plans = plans
        if self.estimators:
            self.estimators.expect(plans)
            self.estimators.request_refresh()

    def _forget(self) -> None:
        self.estimators = self.orbit = self.outlook = None
        self.phases.forget()
        self.unconfirmed_from_ns = self.inbox.stream.covered_ns if self.inbox.stream else 0

    def _guarded(self, work: Callable[[], Iterable[Product]]) -> list[Product]:
        """The work's products and the alarms that changed. If it fails, this track restarts and the others go on."""
        try:
            return [*work(), *self.alarm_changes()]
        except NUMERICAL as error:
            self.restart(f"its numbers broke down ({describe(error)})")
        except Exception as bug:
            self.crash(bug)
        return self.alarm_changes()

    def _filter(self, epochs: list[Epoch]) -> list[Product]:
        time_ns = epochs[0][0].time_ns
        if self.estimators is None:
            self.newest_ns = time_ns
            self.estimators = self._begin(seconds(time_ns), [each.link for each in epochs[0]])
        estimators = self.estimators
        usable = into_epochs(each for epoch in epochs for each in self._usable(estimators, epoch))
        if self.phases.have_lost_orbit(estimators.model.own_links):
            self.restart(phases.LOST)
        if not (usable and self.estimators):
            return []
        estimators.take(usable, self.phases.slips)
        self.newest_ns = max(self.newest_ns, time_ns)
        return [self._state(estimators)]

    def _begin(self, time_s: float, links: Sequence[Link]) -> Estimators:
        faults: tuple[Fault, ...] = ()
        if self.seed is None:
            model, prior = primed(
                self._calibration, self.base_model, links, seeding.configured(self.base_model, time_s)
            )
        else:
            # What was learnt of the biases is kept for one restart. If they were the trouble, the next drops them.
            (model, seed, faults), self.seed = self.seed, None
            prior = seed.with_orbit(seeding.loosened(model, seed, time_s))
        window, behaviour = Window.opening(model, prior, faults), Behaviour.of(model, self.burn_log.resumed(time_s))
        batch = BatchState(window, model.learnt, last_event_id=self.last_event_id, behaviour=behaviour)
        return Estimators(model, batch, prior, self.plans)

    def _usable(self, estimators: Estimators, epoch: Epoch) -> Epoch:
        """With ambiguous observations made whole or left out, and any earlier phase delays that they release."""
        estimators.admit_links(epoch)
        if not any(observation.modulus for observation in epoch):
            return epoch
        now, usable = estimators.situation(seconds(epoch[0].time_ns)), []
        for observation in epoch:
            if observation.modulus:
                name, time_s = observation.link.name, seconds(observation.time_ns)
                self._ambiguous_s[name] = max(time_s, self._ambiguous_s.get(name, time_s))
            if phases.is_phase(observation):
                usable += self.phases.follow(now, observation)
            elif whole := ranges.resolved(now.model, now.estimate, observation):
                usable.append(whole)
            else:
                condition = Condition("range_ambiguity", "warning", ranges.doubt(observation))
                self.alarms.incident(estimators.time_s, condition)
        self.alarms.changes += self.alarms.board.update(phases.ALARMS, self.phases.conditions(epoch[0].time_ns))
        return usable

    def _accept(self, job: Refresh) -> list[Product]:
        assert self.estimators and self.inbox.stream
        estimators, outcome = self.estimators, job.result()
        was_settling = self.orbit is None or estimators.is_settling
        decision = estimators.finish(job, outcome, self.plans)
        self.last_event_id = outcome.batch.last_event_id
        self.phases.trim(nanoseconds(outcome.batch.window.prior.time_s))
        if decision.action is Action.RESTART_TRACK:
            self.restart(decision.reason)
            return []
        self.alarms.refreshed(estimators.time_s, outcome, decision.disagreement_sigmas)
        if solved := outcome.solved:
            self.orbit, self.outlook, self.burn_log = solved.orbit, solved.outlook, outcome.batch.behaviour.log
            self.sightings = solved.sightings
            self.seed = estimators.seed(solved.outlook.estimate) or self.seed
            if not (solved.report.settling or solved.report.rejects_newest or solved.report.ambiguous):
                self.tracked_ns += self.inbox.stream.covered_ns - self.unconfirmed_from_ns
                self.unconfirmed_from_ns = self.inbox.stream.covered_ns
        if solved and was_settling and not estimators.is_settling:  # a poor orbit must not be left with no flag
            sigma_m = math.sqrt(max(estimators.state()[1][:3, :3].trace(), 0.0))
            limit_m = self.base_model.config.alarms.position_sigma_m
            self.alarms.check_uncertainty(estimators.time_s, sigma_m, limit_m, at_once=True)
        for message in outcome.messages:
            message.flags = self._flags(estimators)
        return [*outcome.messages, *([self._state(estimators)] if decision.action is Action.RESET_FILTER else ())]

    def _state(self, estimators: Estimators) -> Product:
        state_gcrf, covariance = estimators.state()
        state = self.products.state(estimators.time_s, state_gcrf, covariance)
        variance_m2 = sum(state.covariance[k][k] for k in range(3))
        if variance_m2 < 0 or not math.isfinite(variance_m2 + sum(state.position_m) + sum(state.velocity_m_s)):
            raise ArithmeticError("the filter's state is not finite, or its variance is negative")
        sigma_m = math.sqrt(variance_m2)
        self.alarms.check_tables(self.base_model.sky.staleness(estimators.time_s))
        if self.orbit:  # a track has until its first solution to settle
            self.alarms.check_uncertainty(estimators.time_s, sigma_m, self.base_model.config.alarms.position_sigma_m)
        state.flags = self._flags(estimators, widened=estimators.filtering.innovations_failed)
        return state

    def _flags(self, estimators: Estimators, *, widened: bool = False) -> tuple[str, ...]:
        in_question = widened or estimators.status.phase is Phase.AMBIGUOUS or estimators.status.mirror_m > 0
        return self.alarms.flags + ("in_question",) * in_question + ("settling",) * estimators.is_settling
