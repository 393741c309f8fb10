"""The newest products of each satellite, and what they say of its health."""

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

    @property
    def box(self) -> StationKeeping | None:
        return self._box if self._keeps_up(self._box) else None

    @property
    def approaches(self) -> Approaches | None:
        return self._approaches if self._keeps_up(self._approaches) else None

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
        """The critical ones first."""
        return sorted((each for each in self.alarms.values() if each.active), key=lambda each: -level_of(each))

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
        return [*dict.fromkeys(alarm.name for alarm in self.active_alarms), *["no orbit yet"] * self.lacks_orbit]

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

    def __init__(self, only: str | None = None) -> None:
        self.only = only
        self.heartbeat: Heartbeat | None = None
        self._known: dict[str, Current] = {}

    def take(self, message: Product | Heartbeat) -> None:
        if isinstance(message, Heartbeat):
            self.heartbeat = message
        else:
            self.of(message.satellite).take(message)

    def of(self, name: str) -> Current:
        return self._known.get(name) or self._known.setdefault(name, Current(name))

    @property
    def satellites(self) -> list[Current]:
        """Those that the daemon now tracks, the worst first."""
        names = self.heartbeat.satellites if self.heartbeat else []
        return sorted((self.of(name) for name in names if self.only in (None, name)), key=worst_first)

    @property
    def level(self) -> Level:
        return max(each.level for each in (self.of(SERVICE), self.of(NETWORK), *self.satellites))

    @property
    def alarms(self) -> list[Alarm]:
        """The active ones, the worst first. A fault of the network is listed once."""
        network = self.of(NETWORK).active_alarms
        whole = set(map(topic_of, network))
        own = (alarm for each in self.satellites for alarm in each.active_alarms if alarm.part_of not in whole)
        return sorted([*self.of(SERVICE).active_alarms, *network, *own], key=lambda alarm: -level_of(alarm))


def level_of(alarm: Alarm) -> Level:
    return Level[alarm.severity.upper()]


def worst_first(current: Current) -> tuple[int, str]:
    """A sorting key."""
    return -current.level, current.name


def link_name(link: LinkResiduals | Bias) -> str:
    return Link(link.type, link.stations).name
