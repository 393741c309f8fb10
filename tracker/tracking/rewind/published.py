"""What subscribers have been told of a satellite, and what puts them right when another run takes over."""

from collections.abc import Iterable, Sequence

from msgspec.structs import replace

from tracker.astro.timescales import HOUR_S, LeapSeconds, seconds
from tracker.messages import Alarm, Maneuver, Product, Solution, State, Thrusters, topic_of

WENT_BACK = "products_withdrawn"
"""This alarm comes before any product whose time goes back, and withdraws all with later times than its own."""
_MOST_MANEUVERS = 1000
_SAME_BURN_S = HOUR_S / 2


class Published:
    """Each run numbers its maneuvers from its own events. Subscribers know a burn by one id, which no other gets."""

    def __init__(self, leap_seconds: LeapSeconds, current: Iterable[Product] = ()) -> None:
        self.leap_seconds = leap_seconds
        self._times: dict[type[Product], str] = {}
        self._alarms: dict[str, Alarm] = {}
        self._maneuvers: dict[str, Maneuver] = {}
        self._ids: dict[str, str] = {}
        """From the run's to the published ones."""
        self._reserved = 0
        self.has_thrusters = False
        for product in current:
            self._remember(_unmarked(product) if isinstance(product, Alarm) else product)

    def time_ns(self, kind: type[State | Solution]) -> int | None:
        """Of the last one."""
        return self.leap_seconds.parse(self._times[kind]) if kind in self._times else None

    @property
    def oldest_current_ns(self) -> int:
        """Of the last state and the last solution. There must be one."""
        return min(map(self.leap_seconds.parse, self._times.values()))

    @property
    def newest_ns(self) -> int:
        """Of the alarms and maneuvers; 0 if there are none."""
        told: list[Product] = [*self._alarms.values(), *self._maneuvers.values()]
        return max((self.leap_seconds.parse(each.time) for each in told), default=0)

    @property
    def active_alarms(self) -> list[Alarm]:
        return [alarm for alarm in self._alarms.values() if alarm.active]

    def note(self, products: Iterable[Product]) -> list[Product]:
        """The run's products, as they are to be published."""
        return [self._remember(self._named(each) if isinstance(each, Maneuver) else each) for each in products]

    def begin_run(self) -> None:
        """Another run numbers its events anew, so the ids that were published are not its to give."""
        self._ids, self._reserved = {}, max([self._reserved, *map(_number, self._maneuvers)])

    def recall(self, maneuvers: Sequence[Maneuver]) -> None:
        """Take in earlier messages from the store, in the order sent."""
        self._maneuvers = {each.id: each for each in maneuvers} | self._maneuvers

    def corrections(
        self, time: str, alarms: Sequence[Alarm], maneuvers: Iterable[Maneuver], since_ns: int
    ) -> list[Product]:
        """For a run that has reached `time` with these alarms active, and found these maneuvers since `since_ns`.

        Whatever was published with a later time is said again at this one.
        """
        now_ns, parse = self.leap_seconds.parse(time), self.leap_seconds.parse
        told: dict[str, Alarm | Maneuver] = {**self._alarms, **self._maneuvers}
        right: dict[str, Alarm | Maneuver] = {topic_of(alarm): alarm for alarm in alarms}
        for key, old in told.items():
            if key not in right:
                right[key] = _withdrawn(old) if isinstance(old, Alarm) or parse(old.start) >= since_ns else old
        right |= {each.id: each for each in self.matched([each for each in maneuvers if each.status != "withdrawn"])}
        news = [
            replace(new, time=time)
            for key, new in right.items()
            if key not in told or parse(told[key].time) > now_ns or not _say_the_same(told[key], new)
        ]
        news.sort(key=lambda each: not (isinstance(each, Alarm) and each.name == WENT_BACK))
        self._times = {kind: last for kind, last in self._times.items() if parse(last) <= now_ns}
        return list(map(self._remember, news))

    def _remember(self, product: Product) -> Product:
        if isinstance(product, State | Solution):
            self._times[type(product)] = product.time
        elif isinstance(product, Alarm):
            self._alarms[topic_of(product)] = product
        elif isinstance(product, Thrusters):
            self.has_thrusters = bool(product.thrusters)
        elif isinstance(product, Maneuver):
            self._maneuvers[product.id] = product
            if len(self._maneuvers) > _MOST_MANEUVERS:
                oldest = next(iter(self._maneuvers))
                del self._maneuvers[oldest]
                self._ids = {own: public for own, public in self._ids.items() if public != oldest}
        return product

    def matched(self, maneuvers: Sequence[Maneuver]) -> list[Maneuver]:
        """Under the ids of the standing ones that they are nearest to in time, or else new ids."""
        standing = [each for each in self._maneuvers.values() if each.status != "withdrawn"]
        self.begin_run()
        pairs = sorted((self._apart(new, old), new.id, old.id) for new in maneuvers for old in standing)
        for apart, own, public in pairs:
            if apart < 1 and own not in self._ids and public not in self._ids.values():
                self._ids[own] = public
        return list(map(self._named, maneuvers))

    def _apart(self, one: Maneuver, other: Maneuver) -> float:
        """Under 1 if they may be the same burn."""
        if one.plan_id and one.plan_id == other.plan_id:
            return 0.0
        apart_s = abs(seconds(self.leap_seconds.parse(one.start) - self.leap_seconds.parse(other.start)))
        return apart_s / (_SAME_BURN_S + max(one.longest_duration_s, other.longest_duration_s))

    def _named(self, maneuver: Maneuver) -> Maneuver:
        if maneuver.id not in self._ids:
            used = [self._reserved, *map(_number, self._ids.values())]
            is_free = _number(maneuver.id) > self._reserved and _number(maneuver.id) not in used
            self._ids[maneuver.id] = maneuver.id if is_free else f"{maneuver.satellite}-{max(used) + 1}"
        return replace(maneuver, id=self._ids[maneuver.id])


def _number(maneuver_id: str) -> int:
    return int(maneuver_id.rpartition("-")[2])


def _unmarked(alarm: Alarm) -> Alarm:
    """As the track raised it. What operators did about it is added later, by the daemon."""
    return replace(alarm, acknowledged_at=None, shelved_until=None, note=None)


def _withdrawn(old: Alarm | Maneuver) -> Alarm | Maneuver:
    if isinstance(old, Maneuver):
        return old if old.status == "withdrawn" else replace(old, status="withdrawn", flags=())
    message = f"Withdrawn, since the stored observations no longer show it: {old.message}"
    return replace(old, active=False, message=message, flags=()) if old.active else old


def _say_the_same(old: Alarm | Maneuver, new: Alarm | Maneuver) -> bool:
    return replace(new, seq=old.seq, time=old.time, flags=old.flags) == old and "reprocessing" not in old.flags
