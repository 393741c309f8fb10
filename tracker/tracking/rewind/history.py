"""What tracking reads from the store, and what it leaves to be written. It touches no file itself."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

from tracker.astro.timescales import NS
from tracker.measurements.observation import Observation
from tracker.messages import BurnCommand, Maneuver, Product
from tracker.tracking.failures import Bug
from tracker.tracking.products.residuals import PackedResiduals

EARLIEST_NS, LATEST_NS = -(2**62), 2**62
_PERIOD_NS = 6 * 3600 * NS


class Checkpoint(NamedTuple):
    """A track as of one refresh."""

    data: bytes
    time_ns: int
    needs_from_ns: int
    """It is of use only with the observations from this time on."""
    tracked_ns: int
    delivery: int

    @property
    def period(self) -> int:
        return period_of(self.tracked_ns)


def period_of(tracked_ns: int) -> int:
    """The store keeps the last checkpoint of each period."""
    return tracked_ns // _PERIOD_NS


class CheckpointUpdate(NamedTuple):
    """These take the place of all that the store has from a period on."""

    satellite: str
    from_period: int
    checkpoints: Sequence[Checkpoint]


class PastReader(Protocol):
    """The store, as of the last delivery that the fleet was given. Every method may raise InputError."""

    delivery: int

    def floor_ns(self, satellite: str) -> int:
        """Retention has deleted the observations before this time."""

    def observations(self, satellite: str, start_ns: int, stop_ns: int, most: int | None = None) -> list[Observation]:
        """Corrected, and in order of time, up to but without `stop_ns`. `most` is rounded up to a whole epoch."""

    def delivered_after(self, satellite: str, delivery: int, stop_ns: int) -> list[Observation]:
        """Those with earlier times than `stop_ns`."""

    def first_retracted_ns(self, satellite: str, delivery: int) -> int:
        """The earliest time of what was retracted or corrected after a delivery; LATEST_NS if nothing was."""

    def commands(self, satellite: str) -> list[BurnCommand]: ...

    def checkpoints(self, satellite: str) -> Iterable[bytes]:
        """The newest first."""

    def current(self, satellite: str) -> list[Product]:
        """The last state and solution that were published, the last of each alarm, and the recent maneuvers."""

    def maneuvers(self, satellite: str, start_ns: int) -> list[Maneuver]:
        """All that were published from a time on, in the order sent."""


@dataclass(slots=True)
class Journal:
    """What has come of the fleet's work besides products. Save it in one transaction with them."""

    checkpoints: list[CheckpointUpdate] = field(default_factory=list)
    misdated: list[Observation] = field(default_factory=list)
    bugs: list[Bug] = field(default_factory=list)
    unreadable: list[tuple[str, str]] = field(default_factory=list)
    """Satellites that have a damaged checkpoint, each with what is wrong."""
    residuals: list[PackedResiduals] = field(default_factory=list)
    """Of the solutions that are published."""

    def __bool__(self) -> bool:
        return bool(self.checkpoints or self.misdated or self.bugs or self.unreadable or self.residuals)

    def take(self) -> "Journal":
        """Its content, which leaves it empty."""
        taken = Journal(self.checkpoints, self.misdated, self.bugs, self.unreadable, self.residuals)
        self.checkpoints, self.misdated, self.bugs, self.unreadable, self.residuals = [], [], [], [], []
        return taken
