"""A track that is run again from a checkpoint, in silence, until it has caught up with what was published."""

from collections.abc import Callable, Iterable, Sequence
from enum import Enum, auto

from tracker.astro.timescales import HOUR_S, NS, nanoseconds, seconds
from tracker.errors import InputError
from tracker.messages import Alarm, Maneuver, Product, Solution, State, Thrusters
from tracker.thrusting.behaviour import Behaviour
from tracker.tracking.plans import Plans
from tracker.tracking.products.residuals import PackedResiduals
from tracker.tracking.rewind import checkpoint
from tracker.tracking.rewind.feed import Feed
from tracker.tracking.rewind.history import EARLIEST_NS, Checkpoint, Journal, PastReader, period_of
from tracker.tracking.rewind.published import WENT_BACK, Published
from tracker.tracking.track import Track

_BLIND_START_NS = nanoseconds(6 * HOUR_S)
"""A run from the first guess cannot see a burn so soon after its start, and so cannot deny one."""
_OF_DELIVERY = ("time_leap", "late_data", "late_plan", WENT_BACK)
"""These alarms tell of how things arrived, which a rerun need not meet again."""


class Stage(Enum):
    CATCHING_UP = auto()
    SOLVING = auto()
    """It needs a refresh, since its last is older than the one that subscribers have."""
    READY = auto()


class Rerun:
    """It starts from the newest checkpoint before a time that nothing since has put in doubt, or else from nothing.

    `taken_from_ns` is the earliest of the late observations that the inbox has accepted.
    """

    def __init__(
        self,
        track: Track,
        plans: Plans,
        past: PastReader,
        journal: Journal,
        before_ns: int,
        taken_from_ns: int,
        revisions_s: Sequence[float],
    ) -> None:
        self.track, self.before_ns, satellite = track, before_ns, track.base_model.satellite
        self.checkpoints: dict[int, Checkpoint] = {}
        """Kept back until it takes over, so that a kill finds either the old run or the new."""
        self.residuals: PackedResiduals | None = None
        """Of its last refresh, and kept back likewise."""
        self._maneuvers: dict[str, Maneuver] = {}
        self._messages: list[Product] = []
        """Those of its last refresh."""
        self._refreshed_ns = EARLIEST_NS
        floor_ns, stream, newest = past.floor_ns(satellite), None, None
        for data in filter(None, past.checkpoints(satellite)):  # empty ones are from when it was a calibrator
            try:
                saved = checkpoint.decode(data)
            except InputError as error:
                journal.unreadable.append((satellite, str(error)))
                continue
            stream, newest = stream or saved.stream, newest or saved
            if saved.time_ns < before_ns and checkpoint.still_holds(
                saved, self.track.base_model, plans, past, revisions_s
            ):
                self.feed = Feed(self.track, checkpoint.load(self.track, saved, past))
                self.from_period, self._since_ns = period_of(saved.tracked_ns) + 1, nanoseconds(saved.prior.time_s)
                self.note(saved.maneuvers.values())
                return
        if newest and floor_ns > EARLIEST_NS:  # burns whose observations retention has deleted cannot be found again
            track.burn_log = newest.burn_log
        start_ns = min(stream.first_ns, taken_from_ns) if stream else EARLIEST_NS
        # Earlier observations count as far back as they run unbroken. Beyond a gap they are strays.
        while stream and (earlier := past.observations(satellite, start_ns - stream.leap_ns, start_ns, 1)):
            start_ns = earlier[0].time_ns
        self.feed = Feed(self.track, max(start_ns, floor_ns))
        self.from_period, self._since_ns = 0, floor_ns + _BLIND_START_NS

    def note(self, products: Iterable[Product]) -> None:
        """Keep what subscribers will need to hear of the track's products."""
        messages: list[Product] = []
        for product in products:
            if isinstance(product, Maneuver):
                self._maneuvers[product.id] = product
            elif not isinstance(product, State | Alarm):
                messages.append(product)
        if messages:
            self._messages = messages
            self._refreshed_ns = self.track.base_model.sky.leap_seconds.parse(messages[0].time)

    def stage(self, published: Published) -> Stage:
        inbox, estimators, state_ns = self.track.inbox, self.track.estimators, published.time_ns(State)
        if state_ns is None and inbox.stream is None:
            return Stage.READY  # subscribers have heard nothing, so they may hear it all
        if self.feed.needs_page or inbox.needs_review:
            return Stage.CATCHING_UP
        if inbox.next_ns is not None and inbox.next_ns <= max(state_ns or EARLIEST_NS, self.track.newest_ns):
            return Stage.CATCHING_UP
        if estimators and (estimators.job or estimators.status.requested or self._is_outdated(published)):
            return Stage.SOLVING
        return Stage.READY

    def hand_over(
        self, published: Published, past: PastReader, screen: Callable[[Track], list[Product]]
    ) -> list[Product]:
        """All that subscribers need, in order to know what this track does."""
        track, state_ns = self.track, published.time_ns(State)
        if track.inbox.stream is None:  # nothing is left to track, so every product goes
            track.newest_ns = min(published.oldest_current_ns, self.before_ns) - NS if state_ns else published.newest_ns
        if state_ns is not None and track.newest_ns < state_ns:
            times = track.products.time, published.leap_seconds.format(state_ns)
            track.alarms.went_back(seconds(track.newest_ns), *times)
        unrefuted = (alarm for alarm in published.active_alarms if alarm.name in _OF_DELIVERY)
        track.alarms.inherit(unrefuted, seconds(track.newest_ns), published.leap_seconds)
        products = [*([] if self._is_outdated(published) else self._messages), *screen(track), *track.state()]
        if published.has_thrusters and not Behaviour(track.burn_log).thrusters:
            products.append(Thrusters(satellite=track.base_model.satellite, time=track.products.time, thrusters=[]))
        alarms = [track.products.alarm(condition, True) for condition in track.alarms.board.active.values()]
        published.recall(past.maneuvers(track.base_model.satellite, self._since_ns))
        corrections = published.corrections(track.products.time, alarms, self._maneuvers.values(), self._since_ns)
        return corrections + published.note(product for product in products if not isinstance(product, Alarm))

    def _is_outdated(self, published: Published) -> bool:
        return self._refreshed_ns < min(published.time_ns(Solution) or EARLIEST_NS, self.track.newest_ns)
