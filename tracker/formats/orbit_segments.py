"""The states and variances in a CCSDS OPM or OEM, in KVN or XML."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from tracker.errors import InputError
from tracker.formats.ccsds import Entry, entries, instant, is_ccsds, message_kind
from tracker.formats.conventions import Conventions, number
from tracker.formats.opm import AXES
from tracker.formats.text import about

_METADATA_KEYS = re.compile(r"OBJECT_(NAME|ID)|CENTER_NAME|REF_FRAME(_EPOCH)?|TIME_SYSTEM|USEABLE_ST(ART|OP)_TIME")
VARIANCES = tuple(f"C{axis}_{axis}" for axis in AXES)
_UNITS = dict(zip(AXES + VARIANCES, ["km"] * 3 + ["km/s"] * 3 + ["km**2"] * 3 + ["km**2/s**2"] * 3, strict=True))


@dataclass(slots=True)
class _Record:
    """The numbers that follow one epoch, by keyword, in kilometres."""

    line: int
    epoch: str
    numbers: dict[str, float] = field(default_factory=dict)

    def six(self, keys: tuple[str, ...]) -> list[float]:
        if missing := [key for key in keys if key not in self.numbers]:
            raise InputError(f"line {self.line}: {missing[0]} is missing for this epoch")
        return [self.numbers[key] for key in keys]


@dataclass(slots=True)
class Segment:
    """One block of metadata, and the records that it describes."""

    metadata: dict[str, str] = field(default_factory=dict)
    records: list[_Record] = field(default_factory=list)

    def having(self, keys: tuple[str, ...], conventions: Conventions) -> dict[int, list[float]]:
        """By instant, the states or the variances."""
        found = {}
        for record in self.records:
            if not record.numbers.keys().isdisjoint(keys):
                with about(f"line {record.line}"):
                    time_ns = instant(record.epoch, self.metadata, conventions.leap_seconds)
                found[time_ns] = record.six(keys)
        return dict(sorted(found.items()))


def orbit_segments(text: str) -> Iterator[Segment]:
    """Each segment, empty ones included. Raises InputError."""
    if not is_ccsds(text):
        raise InputError("not a CCSDS OPM or OEM")
    segment, kind, in_covariance = Segment(), "", False
    for entry in entries(text):
        if entry.key == "META_START" or message_kind(entry):
            yield segment
            segment, kind, in_covariance = Segment(), message_kind(entry) or kind, False
            if kind not in ("OPM", "OEM"):
                raise InputError(f"this is a CCSDS {kind}, not an OPM or OEM" if kind else "not a CCSDS OPM or OEM")
        elif entry.key.startswith("COVARIANCE_"):
            in_covariance = entry.key == "COVARIANCE_START"
        elif kind:
            with about(f"line {entry.line}"):
                _take(entry, segment, in_covariance)
    yield segment


def _take(entry: Entry, segment: Segment, in_covariance: bool) -> None:
    if _METADATA_KEYS.fullmatch(entry.key):
        segment.metadata[entry.key] = entry.value[:70]
    elif entry.key == "EPOCH":
        segment.records.append(_Record(entry.line, entry.value))
    elif not entry.key and not in_covariance:
        epoch, *row = entry.value.split()
        if len(row) not in (6, 9):
            raise InputError("a state must be an epoch and six numbers, or nine with accelerations")
        segment.records.append(_Record(entry.line, epoch, dict(zip(AXES, map(number, row), strict=False))))
    elif entry.key in _UNITS or not entry.key:
        if not segment.records:
            raise InputError("numbers come before any EPOCH")
        # Each row of an OEM's lower triangle ends in a variance.
        row = entry.value.split()
        key = entry.key or VARIANCES[min(len(row), 6) - 1]
        text, _, unit = (entry.value if entry.key else row[-1]).partition("[")
        if unit and unit.rstrip("]").strip().lower() != _UNITS[key]:
            raise InputError(f"{key} is in [{unit[:20]}, but must be in [{_UNITS[key]}]")
        if key in segment.records[-1].numbers:
            raise InputError(f"{key} is given twice")
        segment.records[-1].numbers[key] = number(text.strip(), key)
