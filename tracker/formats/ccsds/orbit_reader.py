"""The states and covariances in a CCSDS OPM or OEM, in KVN or XML."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from tracker.errors import InputError
from tracker.formats.ccsds.opm_writer import AXES
from tracker.formats.ccsds.syntax import Entry, entries, instant, is_ccsds, message_kind
from tracker.formats.conventions import Conventions, number
from tracker.formats.cut_files import ROWS_COMPARED, cut_short
from tracker.formats.text import about

IGNITION = "MAN_EPOCH_IGNITION"
_METADATA_KEYS = re.compile(r"OBJECT_(NAME|ID)|CENTER_NAME|REF_FRAME(_EPOCH)?|TIME_SYSTEM|USEABLE_ST(ART|OP)_TIME")
_TRIANGLE = tuple(tuple(f"C{AXES[row]}_{axis}" for axis in AXES[: row + 1]) for row in range(6))
VARIANCES = tuple(row[-1] for row in _TRIANGLE)
CROSS_TERMS = tuple(key for row in _TRIANGLE for key in row[:-1])
_UNITS = {axis: "km/s" if "DOT" in axis else "km" for axis in AXES} | {
    key: ("km**2", "km**2/s", "km**2/s**2")[key.count("DOT")] for key in VARIANCES + CROSS_TERMS
}


@dataclass(slots=True)
class StateRecord:
    """The numbers that follow one epoch, by keyword, in kilometres."""

    line: int
    epoch: str
    numbers: dict[str, float] = field(default_factory=dict)
    covariance_frame: str = ""
    """Empty where the covariance is in the frame of the states."""

    def values(self, keys: tuple[str, ...]) -> list[float]:
        if missing := [key for key in keys if key not in self.numbers]:
            raise InputError(f"line {self.line}: {missing[0]} is missing for this epoch")
        return [self.numbers[key] for key in keys]


@dataclass(slots=True)
class Segment:
    """One block of metadata, and the records that it describes."""

    metadata: dict[str, str] = field(default_factory=dict)
    records: list[StateRecord] = field(default_factory=list)
    maneuvers: int = 0

    def having(self, keys: tuple[str, ...], conventions: Conventions) -> dict[int, StateRecord]:
        """By instant, the records that hold any of the keys."""
        found = {}
        for record in self.records:
            if not record.numbers.keys().isdisjoint(keys):
                with about(f"line {record.line}"):
                    time_ns = instant(record.epoch, self.metadata, conventions.leap_seconds)
                found[time_ns] = record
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
                take_entry(entry, segment, kind, in_covariance)
    if kind == "OEM" and not in_covariance:
        _check_whole(text)
    yield segment


def _check_whole(text: str) -> None:
    """Nothing marks the end of an OEM in KVN, and a velocity that is cut short bends the whole last step."""
    *above, last = (line.split() for line in text.rsplit("\n", ROWS_COMPARED)[1:] or [""])
    if len(last) > len(AXES) and not text[-1].isspace():
        column = [row[-1] for row in above if len(row) == len(last) and ":" in "".join(row[:4])]
        if ":" in "".join(last[:4]) and (doubt := cut_short(last[-1], column)):
            raise InputError(doubt)


def take_entry(entry: Entry, segment: Segment, kind: str, in_covariance: bool) -> None:
    """Adds it to the segment, if it is about the orbit. Raises InputError."""
    if _METADATA_KEYS.fullmatch(entry.key):
        segment.metadata[entry.key] = entry.value[:70]
    elif entry.key == IGNITION:
        segment.maneuvers += 1
    elif entry.key == "EPOCH":
        segment.records.append(StateRecord(entry.line, entry.value))
    elif entry.key == "COV_REF_FRAME":
        # Anywhere else it would be taken for the frame of another epoch's covariance.
        if not segment.records or (kind == "OEM" and segment.records[-1].numbers):
            raise InputError("COV_REF_FRAME must come between its EPOCH and its covariance")
        if segment.records[-1].covariance_frame:
            raise InputError("COV_REF_FRAME is given twice")
        segment.records[-1].covariance_frame = entry.value[:70]
    elif entry.key in _UNITS:
        _take_number(entry.key, entry.value, segment)
    elif not entry.key and in_covariance:
        if len(row := entry.value.split()) > 6:
            raise InputError("a row of a covariance has at most six numbers")
        for key, text in zip(_TRIANGLE[len(row) - 1], row, strict=True):
            _take_number(key, text, segment)
    elif not entry.key:
        # An epoch ends with its time of day, and may have spaces before that.
        words = entry.value.split()
        count = next((k for k, word in enumerate(words[:4], 1) if ":" in word), 1)
        epoch, row = " ".join(words[:count]), words[count:]
        if len(row) not in (6, 9):
            raise InputError("a state must be an epoch and six numbers, or nine with accelerations")
        segment.records.append(StateRecord(entry.line, epoch, dict(zip(AXES, map(number, row), strict=False))))


def _take_number(key: str, value: str, segment: Segment) -> None:
    if not segment.records:
        raise InputError("numbers come before any EPOCH")
    text, _, unit = value.partition("[")
    if unit and unit.rstrip("]").strip().lower() != _UNITS[key]:
        raise InputError(f"{key} is in [{unit[:20]}, but must be in [{_UNITS[key]}]")
    if key in segment.records[-1].numbers:
        raise InputError(f"{key} is given twice")
    segment.records[-1].numbers[key] = number(text.strip(), key)
