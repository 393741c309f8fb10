"""Turning conditions into alarms that are raised once and cleared once."""

from collections.abc import Collection, Iterable

from msgspec import Struct

from tracker.astro.timescales import HOUR_S
from tracker.messages import Severity

Key = tuple[str, str | None]


class Condition(Struct, frozen=True):
    """Something that is wrong now. The message says what happened and what to check."""

    name: str
    severity: Severity
    message: str
    station: str | None = None
    link: str | None = None
    subject: str | None = None
    expected_s: float | None = None
    helpful_link: str | None = None
    flagged: bool = False
    """It flags the products, though others of its name need not."""
    event_id: int = 0
    part_of: str | None = None

    @property
    def key(self) -> Key:
        return self.name, self.station or self.link or self.subject


Change = tuple[Condition, bool]
"""With whether it is now active."""


class AlarmBoard:
    """The conditions in force for one satellite."""

    def __init__(self, active: Iterable[Condition] = ()) -> None:
        self.active = {condition.key: condition for condition in active}

    def update(self, names: Collection[str], conditions: Iterable[Condition]) -> list[Change]:
        """Take `conditions` as all that hold of those names."""
        now = {condition.key: condition for condition in conditions}
        ended = [key for key in self.active if key[0] in names and key not in now]
        changes = [(self.active.pop(key), False) for key in ended]
        for key, condition in now.items():
            if key not in self.active or _is_news(self.active[key], condition):
                self.active[key] = condition
                changes.append((condition, True))
        return changes


def _is_news(old: Condition, new: Condition) -> bool:
    moved_s = abs((old.expected_s or 0.0) - (new.expected_s or 0.0))
    before, now = ((each.severity, each.helpful_link, each.flagged, each.part_of) for each in (old, new))
    return before != now or moved_s > 3 * HOUR_S or new.event_id > old.event_id > 0


def chance(probability: float) -> str:
    """Never 0% or 100%: the covariance's tails are not known so well."""
    return "under 1%" if probability < 0.01 else "over 99%" if probability > 0.99 else f"{probability:.0%}"
