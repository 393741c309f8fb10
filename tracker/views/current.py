"""The newest products of each satellite, and what they say of its health."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from enum import IntEnum

from tracker.measurements.observation import Link
from tracker.messages import (
    NETWORK,
    SERVICE,
    Alarm,
    Approaches,
    Bias,
    Biases,
    Calibration,
    Ephemeris,
    Heartbeat,
    LinkResiduals,
    Maneuver,
    PendingBurn,
    Product,
    Solution,
    State,
    StationKeeping,
    Thrusters,
    topic_of,
)
from tracker.tracking.rewind.published import WENT_BACK
from tracker.views.wording import handling

_SILENCE = "stale_input"
_REPLACED = "state", "solution", "biases", "thrusters", "ephemeris", "calibration", "_box", "_approaches"


class Level(IntEnum):
    """How much attention something needs."""

    OK = 0
    WARNING = 1
    CRITICAL = 2


@dataclass(slots=True)
class Current:
    """One satellite, or the daemon or the network under the name `SERVICE` or `NETWORK`."""

    name: str
    state: State | None = None
    solution: Solution | None = None
    biases: Biases | None = None
    alarms: dict[str, Alarm] = field(default_factory=dict)
    """The last message of each topic, whether raised or cleared."""
    maneuvers: dict[str, Maneuver] = field(default_factory=dict)
    thrusters: Thrusters | None = None
    ephemeris: Ephemeris | None = None
    calibration: Calibration | None = None
    silence: Alarm | None = None
    """The daemon's alarm that this satellite's observations have stopped, while it is active."""
    _box: StationKeeping | None = None
    _approaches: Approaches | None = None

    def take(self, product: Product) -> None:
        match product:
            case State():
                self.state = product
            case Solution():
                self.solution = product
            case Biases():
                self.biases = product
            case StationKeeping():
                self._box = product
            case Approaches():
                self._approaches = product
            case Thrusters():
                self.thrusters = product
            case Calibration():
                self.calibration = product
            case Ephemeris():
                self.ephemeris = product
            case Alarm():
                self.alarms[topic_of(product)] = product
            case Maneuver():
                self.maneuvers[product.id] = product

    def holds(self, product: Product) -> bool:
        return product in (
            *(getattr(self, name) for name in _REPLACED),
            *self.alarms.values(),
            *self.maneuvers.values(),
        )

    def withdraw(self, time: str) -> None:
        """Forget the orbit's products after this time. Alarms and maneuvers are withdrawn one by one."""
        for name in _REPLACED:
            if (product := getattr(self, name)) and product.time.removesuffix("Z") > time.removesuffix("Z"):
                setattr(self, name, None)

    @property
    def box(self) -> StationKeeping | None:
        return self._box if self._keeps_up(self._box) else None

    @property
    def approaches(self) -> Approaches | None:
        return self._approaches if self._keeps_up(self._approaches) else None

    @property
    def has_neighbours(self) -> bool:
        return bool(self.approaches and (self.approaches.approaches or self.approaches.unscreened))

    @property
    def prediction(self) -> Ephemeris | None:
        """The ephemeris, unless later refreshes have come without one."""
        return self.ephemeris if self._keeps_up(self.ephemeris) else None

    @property
    def pending(self) -> list[PendingBurn]:
        """The box's list reaches 14 days ahead. With no box there is only the ephemeris's."""
        listing = self.box or self.prediction
        return listing.burns if listing else []

    @property
    def active_alarms(self) -> list[Alarm]:
        """The most urgent first."""
        return by_urgency(each for each in (*self.alarms.values(), self.silence) if each and each.active)

    @property
    def lacks_orbit(self) -> bool:
        return self.name not in (SERVICE, NETWORK) and not (self.state or self.solution)

    @property
    def level(self) -> Level:
        """A satellite that nothing is known of is not healthy."""
        return max([Level.WARNING if self.lacks_orbit else Level.OK, *map(level_of, self.active_alarms)])

    @property
    def troubles(self) -> list[str]:
        """Each alarm's name once."""
        names: dict[str, str] = {}
        for alarm in self.active_alarms:
            handled = " (shelved)" if alarm.shelved_until else " (acknowledged)" if alarm.acknowledged_at else ""
            names.setdefault(alarm.name, alarm.name + handled)
        return [*names.values(), *["no orbit yet"] * self.lacks_orbit]

    @property
    def links(self) -> list[tuple[str, LinkResiduals, Bias | None]]:
        """By name, with the bias if one is estimated."""
        biases = {(each.type, each.stations): each for each in self.biases.biases} if self.biases else {}
        fits = self.solution.residuals if self.solution else []
        return [(link_name(fit), fit, biases.get((fit.type, fit.stations))) for fit in fits]

    def _keeps_up(self, product: Product | None) -> bool:
        """A topic's last value outlives a box or a neighbour that was taken out of the configuration."""
        hour = slice(len("2000-01-01T00"))
        return product is not None and (self.solution is None or product.time[hour] >= self.solution.time[hour])


class Picture:
    """All that a subscriber has heard from one daemon."""

    def __init__(self, only: str | None = None, names: Sequence[str] = ()) -> None:
        self.only, self.names = only, names
        """The satellites that the daemon tracks, by its last heartbeat."""
        self.heartbeat: Heartbeat | None = None
        self.heartbeats_behind: dict[str, int] = {}
        """For each satellite that is behind its observations: in how many heartbeats running."""
        self._known: dict[str, Current] = {}

    def take(self, message: Product | Heartbeat) -> None:
        if isinstance(message, Heartbeat):
            self.heartbeat, self.names = message, message.satellites
            self.heartbeats_behind = {name: self.heartbeats_behind.get(name, 0) + 1 for name in message.behind}
            return
        self.of(message.satellite).take(message)
        if isinstance(message, Alarm) and (silent := silenced_by(message)):
            self.of(silent).silence = message if message.active else None

    def of(self, name: str) -> Current:
        return self._known.get(name) or self._known.setdefault(name, Current(name))

    @property
    def satellites(self) -> list[Current]:
        """Those that the daemon now tracks, the worst first."""
        return sorted((self.of(name) for name in self.names if self.only in (None, name)), key=worst_first)

    @property
    def level(self) -> Level:
        return max(each.level for each in (self.of(SERVICE), self.of(NETWORK), *self.satellites))

    @property
    def alarms(self) -> list[Alarm]:
        """The active ones, the worst first. A fault of the network is listed once."""
        network = self.of(NETWORK).active_alarms
        whole = set(map(topic_of, network))
        own = (alarm for each in self.satellites for alarm in each.alarms.values() if alarm.active)
        return by_urgency([*self.of(SERVICE).active_alarms, *network, *(a for a in own if a.part_of not in whole)])

    def alarms_beside(self, name: str) -> list[Alarm]:
        """The daemon's and the network's, which bear on every satellite, but for those that it has as its own."""
        own = {alarm.part_of for alarm in self.of(name).active_alarms}
        shared = (*self.of(SERVICE).active_alarms, *self.of(NETWORK).active_alarms)
        return by_urgency(alarm for alarm in shared if not silenced_by(alarm) and topic_of(alarm) not in own)


def level_of(alarm: Alarm) -> Level:
    """As in ISA-18.2, an acknowledged alarm still counts, and a shelved one does not."""
    return Level.OK if alarm.shelved_until else Level[alarm.severity.upper()]


def by_urgency(alarms: Iterable[Alarm]) -> list[Alarm]:
    """The newest first among equals, so that a new one is not folded away behind those that are known."""
    return sorted(sorted(alarms, key=lambda alarm: alarm.time, reverse=True), key=_urgency)


def worst_first(current: Current) -> tuple[int, tuple[int, bool], str]:
    """A sorting key."""
    return -current.level, min(map(_urgency, current.active_alarms), default=(1, True)), current.name


def _urgency(alarm: Alarm) -> tuple[int, bool]:
    return -level_of(alarm), alarm.acknowledged_at is not None


def silenced_by(alarm: Alarm) -> str | None:
    """The satellite that it is about, if it is the daemon's alarm for a silent feed."""
    return alarm.subject if (alarm.satellite, alarm.name) == (SERVICE, _SILENCE) else None


def is_handling(alarm: Alarm, last: Alarm | None) -> bool:
    """Whether it is the topic's last alarm again, sent only because an operator acknowledged or (un)shelved it."""
    if last is None or (alarm.time, alarm.active, alarm.message) != (last.time, last.active, last.message):
        return False
    return handling(alarm) != handling(last)


def withdraws(alarm: Alarm, last: Alarm | None) -> bool:
    """Whether the products before it that have later times are to be discarded."""
    return alarm.name == WENT_BACK and alarm.active and not is_handling(alarm, last)


def link_name(link: LinkResiduals | Bias) -> str:
    return Link(link.type, link.stations).name
