"""What reading observation files gives, and the account of what was left out."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from tracker.formats.text import one_line
from tracker.measurements.observation import Observation
from tracker.messages import AlarmCommand, BurnCommand, ObservationType, Retract

_MOST_KINDS = 50
_LINES_SHOWN = 3
_PARTICULARS = re.compile(r"(?<![\w.:'-])[-+]?\d[\w.:+-]*|(?<=time )'[^']*'|(?<=value )'[^']*'|(?<=sigma )'[^']*'")


class Schedule(NamedTuple):
    """The span for which a file gives a satellite's burns."""

    satellite: str
    start_ns: int
    stop_ns: int
    first_ns: int
    """The earliest time that the file names."""
    is_list: bool
    """A table or an OPM. Unlike commands, it may drop a burn just by leaving it out."""
    struck_out: frozenset[str] = frozenset()
    """The ids of its cancelled rows. Such a burn may never have been sent."""


@dataclass(slots=True)
class Reading:
    """The content of a file."""

    observations: list[Observation] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)
    """What was left out and why, with file and line."""
    unused: list[str] = field(default_factory=list)
    """Each file's extra keys or columns, which cost no observation."""
    commands: list[BurnCommand] = field(default_factory=list)
    schedules: list[Schedule] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    """About what was read, and may not be what was meant."""
    duplicates: int = 0
    """Exact repeats, which `observations` holds once."""
    assumed_sigmas: set[ObservationType] = field(default_factory=set)
    """The types that came without a sigma, and took it from the settings."""
    retractions: list[tuple[int, Retract]] = field(default_factory=list)
    """In one file: each with the number of observations before it."""
    alarm_commands: list[AlarmCommand] = field(default_factory=list)
    """Only a running daemon can take these."""


@dataclass(slots=True)
class MergedReading(Reading):
    """Files taken together. `observations` holds those that no retraction took back, in order of time."""

    sequence: list[Observation | Retract] = field(default_factory=list)
    """The retractions and the observations, retracted or not, in the order read."""
    retracted: int = 0
    unmatched: list[Retract] = field(default_factory=list)
    """The retractions that covered nothing read before them."""


@dataclass(slots=True)
class _Group:
    reason: str
    places: list[int]
    count: int = 0


class Skips:
    """Gathers the reasons for leaving things out. Those that differ only in their numbers make one line."""

    def __init__(self, source: str) -> None:
        self._source = source
        self._groups: dict[str, _Group] = {}
        self.unit = "line"
        """What the places count."""
        self._unused: dict[str, None] = {}

    def add_unused(self, names: Iterable[str]) -> None:
        """Keys or columns that mean nothing to the tracker."""
        if len(self._unused) < _MOST_KINDS:
            self._unused |= dict.fromkeys(repr(name[:40]) for name in names)

    def unused_lines(self) -> list[str]:
        return [f"{self._source}: {one_line(', '.join(self._unused), 400)}"] if self._unused else []

    def add(self, place: int, reason: object) -> None:
        text = str(reason)[:400]
        kind = text if text in self._groups else _PARTICULARS.sub("#", text)
        if kind not in self._groups and len(self._groups) >= _MOST_KINDS:
            kind, text = "", f"other faults, the first being: {text}"
        group = self._groups.get(kind) or self._groups.setdefault(kind, _Group(text, []))
        group.count += 1
        if len(group.places) < _LINES_SHOWN:
            group.places.append(place)

    def lines(self) -> list[str]:
        return [self._line(group) for group in sorted(self._groups.values(), key=lambda group: group.places[0])]

    def _line(self, group: _Group) -> str:
        places = ", ".join(map(str, group.places))
        more = f" and {group.count - len(group.places):,} more" if group.count > len(group.places) else ""
        return f"{self._source}: {self.unit}{'s' * (group.count > 1)} {places}{more}: {one_line(group.reason, 400)}"
