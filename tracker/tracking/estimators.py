"""One satellite's filter and batch, from one start until the track is restarted."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import msgspec
import numpy as np

from tracker.arrays import Floats
from tracker.astro.timescales import HOUR_S, MINUTE_S
from tracker.estimation.estimate import Estimate
from tracker.estimation.events import Plan
from tracker.estimation.learning import FEWEST_EPOCHS
from tracker.estimation.model import Model
from tracker.estimation.samples import Samples
from tracker.measurements.observation import Link, Observation
from tracker.monitoring.alarms import Condition, Key
from tracker.tracking.filtering import Filtering
from tracker.tracking.products import Products
from tracker.tracking.refresh import BatchState, Outcome, Refresh, Solved, expectation
from tracker.tracking.seeding import moved

_DISAGREEMENT_SIGMAS = 5.0
_NONLINEAR_M = 1000.0
"""With a larger sigma the filter's one linearisation is in doubt, and every batch restarts it."""
_FIRST_EPOCHS = 12
_WATCH_SPACING = 0.15
"""Extra refreshes come this share of an event's age apart."""
_MOST_SPARE_REFRESHES, _SPARE_REFRESHES_PER_S = 80.0, 6 / HOUR_S
"""And from an allowance, which is enough for two events in a row and is earned back slowly."""


class Estimators:
    """The two run on the same observations and share nothing else, unless the batch restarts the filter."""

    def __init__(
        self, model: Model, memory: BatchState, start: Estimate, plans: Sequence[Plan], thrust_noise_m2_s3: float = 0.0
    ) -> None:
        self.model, self.memory, self.thrust_noise_m2_s3 = model, memory, thrust_noise_m2_s3
        self.filtering = Filtering(
            model, start, expectation(plans, memory.window.events, start.time_s, thrust_noise_m2_s3)
        )
        self.refreshed = self.filtering.latest
        """The filter at the last refresh."""
        self.watch_from_s: float | None = None
        self.ambiguous = False
        self.job: Refresh | None = None
        self.fresh: list[Samples] = []
        """The epochs that no refresh has taken yet."""
        self.scheduled_s = self._last_refresh_s = start.time_s
        self.spare_refreshes = _MOST_SPARE_REFRESHES
        self._requested = self._resumed = False
        # How the filter stood when the running refresh began.
        self._at_job, self._incomplete = self.filtering.latest, False

    @property
    def time_s(self) -> float:
        return self.filtering.time_s

    @property
    def refresh_is_due(self) -> bool:
        if self._requested or self.time_s - self.scheduled_s >= self._refresh_s:
            return True
        since_s = self.watch_from_s
        if since_s is None and self.filtering.latest.misfit_m:
            since_s = self.filtering.settled_s
        if since_s is None or not self.fresh or self._spare_refreshes_now < 1:
            return False
        # A new misfit during a long watch is looked into at once.
        if self.filtering.latest.misfit_m:
            since_s = max(since_s, self.filtering.settled_s)
        return self.time_s - self._last_refresh_s > _WATCH_SPACING * (self.time_s - since_s)

    @property
    def epoch_is_complete(self) -> bool:
        """Whether a refresh need not wait for more observations of the newest epoch."""
        return self._requested or self.filtering.epoch_is_full

    @property
    def is_settling(self) -> bool:
        """Whether the batch has seen too few epochs to know an outlier, a wrong sigma or a wrong bias."""
        window = self.memory.window
        return not window.has_slid and len(window.samples) < FEWEST_EPOCHS * len(self.model.links)

    @property
    def _spare_refreshes_now(self) -> float:
        earned = (self.time_s - self._last_refresh_s) * _SPARE_REFRESHES_PER_S
        return min(self.spare_refreshes + earned, _MOST_SPARE_REFRESHES)

    @property
    def _refresh_s(self) -> float:
        # Times are floats, so a whole interval may come out a hair short.
        return self.model.config.estimation.refresh_minutes * MINUTE_S - 1e-6

    def request_refresh(self) -> None:
        self._requested = True

    def resume(self, cusums: Mapping[Link, Sequence[float]], records: Mapping[Link, Sequence[float]]) -> None:
        """After a restore: publish the last refresh again. The filter has already had what that could teach it."""
        latest = self.filtering.latest
        for k, link in enumerate(self.model.links):
            latest.cusums[k], latest.records[k] = cusums.get(link, 0.0), records.get(link, 0.0)
        self._requested = self._resumed = True

    def expect(self, plans: Sequence[Plan]) -> None:
        events, since_s = self.memory.window.events, self._last_refresh_s
        self.filtering.expected = expectation(plans, events, since_s, self.thrust_noise_m2_s3)

    def accepts(self, time_s: float) -> bool:
        """Whether an earlier time is still within the window."""
        window = self.memory.window
        if window.has_slid:
            return time_s > window.prior.time_s
        return self.time_s - time_s <= self.model.config.estimation.window_hours * HOUR_S

    def predicted(self, time_s: float) -> Estimate:
        """The filter's estimate, for any time in or after the window."""
        if self.filtering.reaches_back_to(time_s):
            return self.filtering.predicted(time_s)
        latest = self.filtering.latest.estimate.conformed(self.model)
        return latest.with_orbit(moved(self.model, latest, time_s))

    def admit_links(self, epoch: Sequence[Observation]) -> Sequence[Observation]:
        """Extend the model to the epoch's links. Returns it without those of stations that have been removed."""
        known = self.model.network.index
        if new := {observation.link for observation in epoch if observation.link not in known}:
            links = [*self.model.links, *sorted(filter(self.model.knows, new))]
            self.model = self.model.with_links(links, self.model.learnt.hearing(epoch))
            self.filtering.use(self.model)
            return [observation for observation in epoch if observation.link in self.model.network.index]
        return epoch

    def adopt(self, blank: Model, plans: Sequence[Plan]) -> None:
        """Go on under new settings or tables, without the links of stations that were removed."""
        old = self.model
        self.model = blank.with_links(list(filter(blank.knows, old.links)), old.learnt)
        if self.job:
            self.fresh, self.job = [*self.job.fresh, *self.fresh], None
        self.fresh = [kept for epoch in self.fresh if len(kept := epoch.relinked(old.links, self.model.network))]
        window = self.memory.window.without_removed(self.model)
        window = replace(window, samples=window.samples.relinked(old.links, self.model.network))
        self.memory = replace(self.memory, window=window)
        self.filtering = Filtering(self.model, self.filtering.latest.estimate, self.filtering.expected)
        self.refreshed = self.filtering.latest
        self.expect(plans)
        self.request_refresh()

    def take(self, epochs: Sequence[Sequence[Observation]]) -> None:
        """One epoch that is newer than all before, or any number that are not."""
        samples = [Samples.of(epoch, self.model.network) for epoch in epochs]
        if samples[0].time_s[0] > self.time_s:
            self.fresh.append(self.filtering.take(samples[0]))
        else:
            self.filtering.insert(samples)
            # The batch lets these in one by one, as they prove to fit.
            self.fresh += [epoch.judged(~epoch.kept) if self.memory.links else epoch for epoch in samples]

    def state(self) -> tuple[Floats, Floats]:
        """The filter's state and covariance, widened to reach the observations while they disagree with it."""
        update = self.filtering.latest
        covariance = update.estimate.covariance[:6, :6]
        if update.misfit_m:
            rate_m_s = update.misfit_m / max(self.time_s - self.filtering.settled_s, 1.0)
            covariance = covariance + np.diag(np.repeat([update.misfit_m, rate_m_s], 3) ** 2)
        return update.estimate.state_gcrf, covariance

    def start_refresh(self, products: Products, plans: Sequence[Plan], active: Mapping[Key, Condition]) -> Refresh:
        self.spare_refreshes = self._spare_refreshes_now
        if self.time_s - self.scheduled_s >= self._refresh_s:
            self.scheduled_s = self.time_s
        elif not self._requested:
            self.spare_refreshes -= 1
        filtered = self.filtering.latest.estimate.conformed(self.model)
        # Any event worth finding shows in the filter's innovations, so the search is spared while they are calm.
        calm = not (self.filtering.stirred or self.filtering.incomplete) and self.watch_from_s is None
        self.filtering.stirred = False
        self.job = Refresh(self.model, self.memory, self.fresh, plans, products, filtered, active, calm)
        self._at_job, self._incomplete = self.filtering.latest, self.filtering.incomplete
        self.fresh, self._requested, self._last_refresh_s = [], False, self.time_s
        return self.job

    def finish(self, job: Refresh, outcome: Outcome, plans: Sequence[Plan]) -> tuple[bool, float]:
        """Returns whether the refresh restarted the filter, and any unexplained disagreement in sigmas."""
        self.job, self.memory, self.refreshed = None, outcome.memory, self._at_job
        if (solved := outcome.solved) is None:
            return False, 0.0
        old, learnt = self.model, outcome.memory.learnt
        if relearnt := learnt is not job.model.learnt:
            # Links that were first heard during the refresh keep their sigmas.
            self.model = old.with_learnt(msgspec.structs.replace(learnt, sigmas=old.learnt.sigmas | learnt.sigmas))
            self.filtering.use(self.model)
        was_watching, was_ambiguous = self.watch_from_s, self.ambiguous
        self.watch_from_s, self.ambiguous = solved.watch_from_s, solved.ambiguous
        if was_watching is not None and solved.watch_from_s == job.filtered.time_s:
            self.watch_from_s = was_watching
        resumed, self._resumed = self._resumed, False
        explained = not resumed and (was_ambiguous or self._batch_knows_better(job, solved))
        sigmas = 0.0 if explained else solved.estimate.sigmas_from(job.filtered) / self.model.growth(old)
        if explained or relearnt or self._at_job.misfit_m or sigmas > _DISAGREEMENT_SIGMAS:
            self._restart_filter(solved, plans)
            return True, sigmas if sigmas > _DISAGREEMENT_SIGMAS else 0.0
        self.expect(plans)
        return False, 0.0

    def _batch_knows_better(self, job: Refresh, solved: Solved) -> bool:
        """Whether there is a known reason for the filter to be wrong."""
        # Among the first few epochs the filter cannot know an outlier.
        young = self._at_job.misfit_m and len(self.memory.window.samples) < _FIRST_EPOCHS * len(self.model.links)
        nonlinear = job.filtered.position_sigma_m > _NONLINEAR_M
        return any((solved.eventful, solved.refuted_guess, self.thrust_noise_m2_s3, self._incomplete, young, nonlinear))

    def _restart_filter(self, solved: Solved, plans: Sequence[Plan]) -> None:
        """From the batch, and then through the epochs that the batch has not seen."""
        self.thrust_noise_m2_s3, old, before = solved.thrust_noise_m2_s3, self.filtering, self._at_job
        expected = expectation(plans, self.memory.window.events, solved.estimate.time_s, solved.thrust_noise_m2_s3)
        self.filtering = Filtering(self.model, solved.estimate, expected, old.epoch_size)
        self.filtering.latest.records[: len(before.records)] = before.records
        self.filtering.settled_s = min(old.settled_s, solved.estimate.time_s)
        if not (solved.eventful or before.misfit_m):
            # Nothing has happened, so the watch for a trend goes on.
            self.filtering.latest.cusums[: len(before.cusums)] = before.cusums
            self.filtering.stirred = old.stirred
        if solved.unexplained:
            self.filtering.latest.cusums[: len(before.cusums)] = before.cusums
        if solved.unexplained or solved.ambiguous:
            self.filtering.latest = replace(self.filtering.latest, misfit_m=before.misfit_m)
        self.refreshed = self.filtering.latest
        self.filtering.insert(self.fresh)
