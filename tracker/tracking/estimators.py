"""One satellite's filter and batch, from one start until the track is restarted."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import msgspec
import numpy as np

from tracker.arrays import Floats
from tracker.astro.timescales import MINUTE_S
from tracker.estimation.estimate import Estimate
from tracker.estimation.events import Fault, Plan, planned_thrusts
from tracker.estimation.expected import Expected
from tracker.estimation.model import Model
from tracker.estimation.samples import Samples
from tracker.measurements.observation import Link, Observation
from tracker.monitoring.alarms import Condition, Key
from tracker.thrusting.behaviour import Behaviour
from tracker.tracking.ambiguity.counting import Situation
from tracker.tracking.ambiguity.phases import Slips
from tracker.tracking.batch.refresh import BatchState, Outcome, Refresh, expectation
from tracker.tracking.failures import NUMERICAL
from tracker.tracking.filtering import Filtering
from tracker.tracking.inbox.dating import Dating, Verdict, date
from tracker.tracking.network.vetted import Vetted
from tracker.tracking.products.building import Products
from tracker.tracking.start import mirror
from tracker.tracking.start.seeding import moved
from tracker.tracking.transitions import (
    Action,
    Decision,
    FilterReport,
    Status,
    Trigger,
    after_epoch,
    after_refresh,
    learns,
    on_refresh,
    searches,
)


class Seed(NamedTuple):
    """What a restart keeps: the errors, the biases with the last orbit, and the faults of the set-up."""

    model: Model
    estimate: Estimate
    set_up_faults: tuple[Fault, ...]


class Estimators:
    """The two run on the same observations and share nothing else, unless the batch resets the filter."""

    def __init__(
        self, model: Model, batch: BatchState, start: Estimate, plans: Sequence[Plan], status: Status | None = None
    ) -> None:
        self.model, self.batch = model, batch
        self.status = status or Status(start.time_s, start.time_s)
        self.filtering = Filtering(model, start, self._expected(plans))
        self.refreshed = self.filtering.latest
        """The filter at the last refresh."""
        self.job: Refresh | None = None
        self.fresh: list[Samples] = []
        """The epochs that no refresh has taken yet."""
        # How the filter stood when the running refresh began.
        self._at_job, self._report = self.filtering.latest, FilterReport(start.time_s)

    @property
    def time_s(self) -> float:
        return self.filtering.time_s

    @property
    def trigger(self) -> Trigger | None:
        """Why a refresh is due, if one is."""
        # Times are floats, so a whole interval may come out a hair short.
        interval_s = self.model.config.estimation.refresh_minutes * MINUTE_S - 1e-6
        failing_from_s = self.filtering.passed_s if self.filtering.innovations_failed else None
        return after_epoch(self.status, self.time_s, interval_s, failing_from_s, bool(self.fresh))

    @property
    def epoch_is_complete(self) -> bool:
        """Whether a refresh need not wait for more observations of the newest epoch."""
        return self.status.requested or self.filtering.epoch_is_full

    @property
    def is_settling(self) -> bool:
        return self.batch.window.is_settling(self.model)

    def request_refresh(self) -> None:
        self.status = replace(self.status, requested=True)

    def advance_schedule(self) -> None:
        """The next scheduled refresh is due at once."""
        self.status = replace(self.status, scheduled_s=-np.inf, requested=True)

    def resume(self, cusums: Mapping[Link, Sequence[float]], screening: Mapping[Link, Sequence[float]]) -> None:
        """After a restore: go on with the filter's tests of each link."""
        latest = self.filtering.latest
        for k, link in enumerate(self.model.links):
            latest.cusums[k], latest.screening[k] = cusums.get(link, 0.0), screening.get(link, 0.0)
        self.request_refresh()

    def expect(self, plans: Sequence[Plan]) -> None:
        self.filtering.expected = self._expected(plans)

    def predicted(self, time_s: float) -> Estimate:
        """The filter's estimate, for any time in or after the window."""
        if self.filtering.reaches_back_to(time_s):
            return self.filtering.predicted(time_s)
        latest = self.filtering.latest.estimate.conformed(self.model)
        return latest.with_orbit(moved(self.model, latest, time_s))

    def date(self, observations: Sequence[Observation], plans: Sequence[Plan]) -> Dating:
        """Test their time tags against the filter's orbit."""
        try:
            return date(
                self._with_new_links(observations), self.filtering.latest.estimate, planned_thrusts(plans), observations
            )
        except NUMERICAL:
            return Dating(Verdict.UNKNOWN)

    def seed(self, orbit: Estimate) -> Seed | None:
        """None until the window has slid: till then the biases rest on the very observations that may be lost."""
        window = self.batch.window
        return Seed(self.model, window.prior.with_orbit(orbit), window.set_up_faults) if window.has_slid else None

    def admit_links(self, epoch: Sequence[Observation]) -> None:
        self._use(self._with_new_links(epoch))

    def adopt(self, base_model: Model) -> None:
        """Go on under new settings or tables."""
        self.model = base_model.with_links(self.model.links, self.model.learnt)
        self.batch = replace(self.batch, behaviour=Behaviour.of(self.model, self.batch.behaviour.log))
        if self.job:
            self.fresh, self.job = [*self.job.fresh, *self.fresh], None
        self.filtering.use(self.model)
        self.request_refresh()

    def take(self, epochs: Sequence[Sequence[Observation]], slips: Slips) -> None:
        """In order of time."""
        samples = [Samples.of(epoch, self.model.network, slips) for epoch in epochs]
        if late := [epoch for epoch in samples if epoch.time_s[0] <= self.time_s]:
            self.filtering.insert(late)
            # The batch lets these in one by one, as they prove to fit.
            self.fresh += [epoch.judged(~epoch.kept) if self.batch.links else epoch for epoch in late]
        for epoch in map(self.filtering.take, samples[len(late) :]):
            self.fresh.append(epoch.judged(epoch.kept & (not self.status.curved)))

    def situation(self, time_s: float) -> Situation:
        """For resolving the ambiguous observations of an epoch."""
        coasting = not (self.filtering.innovations_failed or self.status.thrust_noise_m2_s3)
        return Situation(self.model, self.predicted(time_s), coasting)

    def state(self) -> tuple[Floats, Floats]:
        """The filter's state and covariance, widened to reach the observations while they disagree with it."""
        update = self.filtering.latest
        covariance = update.estimate.covariance[:6, :6]
        if update.misfit_m:
            rate_m_s = update.misfit_m / max(self.time_s - self.filtering.passed_s, 1.0)
            covariance = covariance + np.diag(np.repeat([update.misfit_m, rate_m_s], 3) ** 2)
        if self.status.mirror_m:
            covariance = covariance + mirror.covering(self.status.mirror_m / 2)
        return update.estimate.state_gcrf, covariance

    def start_refresh(
        self, products: Products, plans: Sequence[Plan], active: Mapping[Key, Condition], vetted: Vetted
    ) -> Refresh:
        filtering, trigger = self.filtering, self.trigger
        assert trigger
        self._use(vetted.admitted(self.model))
        filtered = filtering.latest.estimate.conformed(self.model)
        self._at_job = filtering.latest
        self._report = FilterReport(
            self.time_s,
            filtered.position_sigma_m,
            filtering.innovations_failed,
            filtering.missed_epochs,
            filtering.search_wanted,
            bool(self.fresh),
        )
        choices = searches(self.status, self._report), learns(trigger)
        self.job = Refresh(self.model, self.batch, self.fresh, plans, products, filtered, active, *choices, vetted)
        self.status, self.fresh, filtering.search_wanted = on_refresh(self.status, trigger, self.time_s), [], False
        return self.job

    def finish(self, job: Refresh, outcome: Outcome, plans: Sequence[Plan]) -> Decision:
        """Take up the batch's results, and carry out what `after_refresh` decides of the filter."""
        self.job, self.batch, self.refreshed = None, outcome.batch, self._at_job
        old, solved, learnt = self.model, outcome.solved, outcome.batch.learnt
        if solved and solved.report.errors_changed:
            # Links that were first heard during the refresh keep their sigmas.
            self.model = old.with_learnt(msgspec.structs.replace(learnt, sigmas=old.learnt.sigmas | learnt.sigmas))
            self.filtering.use(self.model)
        apart_sigmas = solved.outlook.estimate.sigmas_from(job.filtered) / self.model.growth(old) if solved else 0.0
        decision = after_refresh(self.status, self._report, solved.report if solved else None, apart_sigmas)
        self.status = decision.status
        if solved and decision.action is Action.RESET_FILTER:
            self._reset_filter(solved.outlook.estimate, decision, plans)
        elif solved:
            self.expect(plans)
        return decision

    def _use(self, model: Model) -> None:
        if model is not self.model:
            self.model = model
            self.filtering.use(model)

    def _with_new_links(self, observations: Sequence[Observation]) -> Model:
        """The model, with any links of these that are new."""
        model = self.model
        if new := {each.link for each in observations if each.link not in model.network.index}:
            return model.with_links([*model.links, *sorted(new)], model.learnt.hearing(observations))
        return model

    def _reset_filter(self, estimate: Estimate, decision: Decision, plans: Sequence[Plan]) -> None:
        """From the batch, and then through the epochs that the batch has not seen."""
        old, before = self.filtering, self._at_job
        new = self.filtering = Filtering(self.model, estimate, self._expected(plans), old.epoch_size)
        new.passed_s = min(old.passed_s, estimate.time_s)
        new.latest.screening[: len(before.screening)] = before.screening
        if decision.keep_cusums:
            new.latest.cusums[: len(before.cusums)] = before.cusums
            new.search_wanted = old.search_wanted or decision.keep_widening
        if decision.keep_widening:
            new.latest = replace(new.latest, misfit_m=before.misfit_m)
        self.refreshed = new.latest
        new.insert(self.fresh)

    def _expected(self, plans: Sequence[Plan]) -> Expected:
        return expectation(
            self.batch.behaviour,
            plans,
            self.batch.window.events,
            self.status.refreshed_s,
            self.status.thrust_noise_m2_s3,
        )
