"""One satellite over time: the track that subscribers hear, and the rerun that may be about to replace it.

Every mistake is undone in one way. A rerun starts from before it, the published track goes on meanwhile under the flag
`reprocessing`, and the rerun takes over when it has caught up. A restart is a rerun with no track to replace.

    The timeline is        `_rewind_to_ns`   `_rerun`             Fed
    tracking               None              None                 the published track
    about to go back       a time            None, or outdated    whichever there are
    reprocessing           None              in some `Stage`      both

With `_restoring`, the published track is an empty one, and is not fed.
"""

from collections.abc import Callable, Sequence

from tracker.astro.sky import Sky
from tracker.astro.timescales import ROUNDING_NS, nanoseconds, seconds
from tracker.config.root import Config
from tracker.estimation.model import Model
from tracker.measurements.observation import Observation
from tracker.measurements.retraction import Retraction
from tracker.messages import Alarm, BurnCommand, Product, Solution, State
from tracker.tracking.batch.refresh import Refresh
from tracker.tracking.failures import Bug
from tracker.tracking.network.calibration import NetworkCalibration
from tracker.tracking.plans import Plans
from tracker.tracking.rewind import checkpoint
from tracker.tracking.rewind.feed import Feed
from tracker.tracking.rewind.fingerprint import fingerprint, guess_overrules, has_changed
from tracker.tracking.rewind.history import EARLIEST_NS, LATEST_NS, CheckpointUpdate, Journal, PastReader
from tracker.tracking.rewind.published import Published
from tracker.tracking.rewind.rerun import Rerun, Stage
from tracker.tracking.track import Track

Screen = Callable[[Track], list[Product]]
"""Gives a track's approaches to its neighbours."""


class Timeline:
    """Without a `past`, as in a replay, it only goes forward."""

    def __init__(
        self,
        config: Config,
        satellite: str,
        sky: Sky,
        past: PastReader | None,
        journal: Journal,
        screen: Screen,
        network: NetworkCalibration,
    ) -> None:
        self._network = network
        self._config, self.satellite, self._sky = config, satellite, sky
        self._past, self._journal, self._screen = past, journal, screen
        self.plans = Plans(config.satellites[satellite], sky.leap_seconds)
        self._live = Feed(self._new_track())
        self._published = Published(sky.leap_seconds)
        self._rerun: Rerun | None = None
        self._rewind_to_ns: int | None = None
        """A rerun is to start from before this time."""
        self._taken_from_ns = LATEST_NS
        self._restoring = False
        self._retracted_until_ns = EARLIEST_NS
        """Late observations up to this time may be corrections."""
        self._marks: dict[Track, checkpoint.Mark] = {}
        self._outbox: list[Product] = []
        self.solved_delivery = self._solving_delivery = -1
        """A refresh of the published track has seen all that could be tracked of the deliveries up to this one."""

    @property
    def track(self) -> Track:
        return self._live.track

    @property
    def is_reprocessing(self) -> bool:
        return self._rerun is not None or self._rewind_to_ns is not None

    @property
    def backlog(self) -> int:
        """The observations that wait for the published track. What is still to be read counts as one."""
        waiting = 0 if self._live.is_behind or self.track.inbox.next_ns is None else self.track.inbox.queued
        return waiting + (self.is_reprocessing or self._live.is_behind)

    @property
    def has_work(self) -> bool:
        """Whether `step` can do something now."""
        if self._outbox or self._rewind_to_ns is not None or self.track.alarms.changes:
            return True
        if (stage := self._stage) in (Stage.SOLVING, Stage.READY):
            return stage is Stage.READY
        return any(feed.can_step for feed in self._feeds())

    @property
    def is_busy(self) -> bool:
        """Whether products are still to come of what it has been given, before the next scheduled refresh."""
        return bool(self.backlog) or self.track.is_refreshing or self.track.can_refresh or self.has_work

    def restore(self, before_ns: int = LATEST_NS) -> None:
        """Take up what the store holds, from a checkpoint before that time."""
        assert self._past
        for command in self._past.commands(self.satellite):
            self.plans.obey(command)
        self._published = Published(self._sky.leap_seconds, self._past.current(self.satellite))
        self._rewind_to_ns, self._restoring = before_ns, True
        if self._past.first_retracted_ns(self.satellite, 0) < LATEST_NS:
            self._retracted_until_ns = self._published.time_ns(State) or EARLIEST_NS

    def add(self, observations: Sequence[Observation]) -> None:
        # The window could take corrections as it does any late data, but the errors were learnt without them.
        track = self.working_track
        first_ns, last_ns = track.reach_back_ns, min(self._retracted_until_ns, track.newest_ns)
        if self._past and (late := [each.delivery for each in observations if first_ns <= each.time_ns <= last_ns]):
            corrected_ns = self._past.first_retracted_ns(self.satellite, min(late) - 1)
            if corrected_ns <= last_ns:
                self._rewind(corrected_ns)
        for feed in self._feeds():
            is_outdated = feed is self._live and self.is_reprocessing
            feed.add([each for each in observations if not self._is_past(each)] if is_outdated else observations)

    def retract(self, retraction: Retraction, delivery: int) -> None:
        """It has already been applied to the store, and covers what came in earlier deliveries."""
        for feed in self._feeds():
            feed.track.inbox.remove(lambda each: each.delivery < delivery and retraction.covers(each))
        if (stream := self.working_track.inbox.stream) and retraction.start_ns <= stream.newest_ns:
            self._retracted_until_ns = max(self._retracted_until_ns, min(retraction.stop_ns, stream.newest_ns))
            self._rewind(retraction.start_ns)
            self.track.inbox.remove(self._is_past)

    def recalibrate(self, from_ns: int) -> None:
        """The network's calibration from that time on is not what it was."""
        if (stream := self.working_track.inbox.stream) and from_ns <= stream.newest_ns:
            self._rewind(from_ns)

    def obey(self, command: BurnCommand) -> None:
        self.plans.obey(command)
        self._replan()

    def reconfigure(self, config: Config, sky: Sky) -> None:
        track, old = self.working_track, self.working_track.base_model.config
        self._config, self._sky, self._published.leap_seconds = config, sky, sky.leap_seconds
        self.plans.configure(config.satellites[self.satellite], sky.leap_seconds)
        base_model, old_guess = Model(config, self.satellite, sky, ()), old.satellites[self.satellite].initial
        estimate = track.estimators.refreshed.estimate if track.estimators else None
        links = {*track.links, *(track.estimators.model.links if track.estimators else ())}
        if has_changed(*(fingerprint(each, self.satellite, links) for each in (old, config))) or (
            guess_overrules(base_model, old_guess, estimate)
            if estimate
            else old_guess != config.satellites[self.satellite].initial
        ):
            self._rewind()  # no checkpoint holds any longer, unless the change undoes an earlier one
        else:
            track.adopt(config, sky)
            self._replan()

    def step(self) -> None:
        """One piece of work: start a rerun, read a page, review the inbox, filter an epoch, or take over."""
        stage, past = self._stage, self._past
        if past and self._rewind_to_ns is not None:
            before_ns, self._rewind_to_ns = self._rewind_to_ns, None
            self._rerun = Rerun(
                self._new_track(),
                self.plans,
                past,
                self._journal,
                before_ns,
                self._taken_from_ns,
                self._network.revisions,
            )
        elif self._rerun and stage is Stage.READY:
            self._take_over(self._rerun)
        elif stage is not Stage.SOLVING:  # the published track waits meanwhile, or it would keep ahead for ever
            for feed in self._feeds():
                if feed.can_step:
                    self._step(feed)

    def start_refreshes(self) -> list[Refresh]:
        feeds, stage = self._feeds(), self._stage
        if self._rerun and stage is not Stage.CATCHING_UP:
            feeds = [self._rerun.feed] if stage is Stage.SOLVING else []
            if stage is Stage.SOLVING and not self._rerun.track.is_refreshing:
                self._rerun.track.request_refresh()
        due = [feed.track for feed in feeds if feed.track.can_refresh and not feed.needs_page]
        self._marks |= {
            track: checkpoint.Mark.of(track, self._past.delivery, len(self._network.revisions))
            for track in due
            if self._past
        }
        if self._past and self.track in due:
            self._solving_delivery = -1 if self.backlog else self._past.delivery
        return [track.start_refresh() for track in due]

    def finish(self, job: Refresh) -> None:
        for track in (feed.track for feed in self._feeds() if feed.track.is_running(job)):
            products = track.finish(job)
            # A refresh that restarts the track has residuals too, but its solution is not published.
            residuals = job.residuals if any(isinstance(each, Solution) for each in products) else None
            if track is self.track:
                self._publish(products + self._screen(track) if products else products)
                self._journal.residuals += [residuals] if self._past and residuals else []
                self.solved_delivery = max(self.solved_delivery, self._solving_delivery)
            elif self._rerun:
                self._rerun.note(products)
                self._rerun.residuals = residuals or self._rerun.residuals
            if track is self.working_track:
                self._after_refresh(track)

    def screen(self) -> None:
        """Publish the approaches anew, for a change among the neighbours."""
        self._publish(self._screen(self.track))

    def crash(self, bug: Exception) -> None:
        """After a bug outside the estimators: nothing that the tracks hold can be trusted."""
        track = self._new_track()
        track.newest_ns, track.tracked_ns = self._published.time_ns(State) or 0, self.working_track.tracked_ns
        track.alarms.inherit(self._published.active_alarms, seconds(track.newest_ns), self._sky.leap_seconds)
        track.crash(bug)
        self._published.begin_run()
        self._live, self._rerun, self._rewind_to_ns, self._restoring = Feed(track), None, None, False

    @property
    def working_track(self) -> Track:
        """The one that has the present settings and observations."""
        return self._rerun.track if self._rerun else self.track

    @property
    def _stage(self) -> Stage | None:
        return self._rerun.stage(self._published) if self._rerun else None

    def _new_track(self) -> Track:
        return Track(self._config, self.satellite, self._sky, self.plans.all(), self._network.between)

    def _feeds(self) -> list[Feed]:
        feeds = [self._rerun.feed] if self._rerun else []
        return feeds if self._restoring else [*feeds, self._live]

    def _floor_ns(self) -> int:
        return self._past.floor_ns(self.satellite) if self._past else LATEST_NS

    def _rewind(self, before_ns: int = LATEST_NS) -> None:
        """Rerun from the newest checkpoint that still holds, and is from before this time."""
        assert self._past
        if not self.is_reprocessing:
            self._rewind_to_ns = before_ns  # from here on products are flagged, so each is sent again
            self.track.request_refresh()
            self._publish(self.track.state())
        pending_ns = LATEST_NS if self._rewind_to_ns is None else self._rewind_to_ns
        self._rewind_to_ns = min(before_ns, pending_ns, self._rerun.before_ns if self._rerun else LATEST_NS)

    def _is_past(self, observation: Observation) -> bool:
        """Such are left to the rerun: corrections would clash with the values that the published track still holds."""
        return observation.time_ns < self.track.newest_ns

    def _replan(self) -> None:
        track = self.working_track
        if not (changed := self.plans.changed_from(tuple(track.plans))) and len(track.plans) == len(self.plans.all()):
            return
        for feed in self._feeds():
            feed.track.replan(self.plans.all())
        if (stream := track.inbox.stream) is None:
            return
        start_ns = nanoseconds(track.estimators.batch.window.prior.time_s) if track.estimators else track.newest_ns
        for plan in (plan for plan in changed if nanoseconds(plan.start_s) < start_ns):
            if nanoseconds(plan.start_s) >= max(stream.first_ns, self._floor_ns()):
                self._rewind(nanoseconds(plan.start_s))
            elif plan in self.plans.all():
                track.alarms.plan_too_old(seconds(track.newest_ns), plan.id)

    def _step(self, feed: Feed) -> None:
        track = feed.track
        if self._past and feed.needs_page:
            feed.read_page(self._past)
        elif track.inbox.needs_review:
            review = track.review(self._floor_ns)
            if track is self.working_track:
                self._journal.misdated += review.set_aside
                if review.rewind_to_ns is not None:
                    self._taken_from_ns = min(self._taken_from_ns, review.rewind_to_ns)
                    self._rewind(review.rewind_to_ns)
        elif track is self.track:
            self._publish(track.advance())
        else:
            track.advance()

    def _after_refresh(self, track: Track) -> None:
        if not self._past or not track.estimators:
            return
        # The window may have slid past observations that came while the refresh ran.
        next_ns = track.inbox.next_ns
        waiting_ns = [nanoseconds(epoch.time_s[0]) for epoch in track.estimators.fresh] + [next_ns or LATEST_NS]
        if track.estimators.batch.window.has_slid and min(waiting_ns) < track.reach_back_ns:
            self._rewind(min(waiting_ns) - ROUNDING_NS)
        if self._rewind_to_ns is not None:
            return
        saved = checkpoint.save(track, self._marks.pop(track))
        if self._rerun:
            self._rerun.checkpoints[saved.period] = saved
        else:
            self._journal.checkpoints.append(CheckpointUpdate(self.satellite, saved.period, [saved]))

    def _take_over(self, rerun: Rerun) -> None:
        assert self._past
        self._live, self._rerun, self._restoring, self._marks = rerun.feed, None, False, {}
        self.solved_delivery = -1
        self._outbox += rerun.hand_over(self._published, self._past, self._screen)
        self._journal.residuals += [rerun.residuals] if rerun.residuals else []
        from_period = min([rerun.from_period, *rerun.checkpoints])
        self._journal.checkpoints.append(CheckpointUpdate(self.satellite, from_period, [*rerun.checkpoints.values()]))

    def _publish(self, products: list[Product]) -> None:
        if self.is_reprocessing:
            for product in (product for product in products if not isinstance(product, Alarm)):
                product.flags = (*product.flags, "reprocessing")
        self._outbox += self._published.note(products)

    def take_products(self) -> list[Product]:
        if self.track.alarms.changes:
            self._publish(self.track.alarm_changes())
        for track in (self.track, self.working_track):
            while track.bugs:
                self._journal.bugs.append(Bug.of(self.satellite, track.bugs.pop()))
        products, self._outbox = self._outbox, []
        return products
