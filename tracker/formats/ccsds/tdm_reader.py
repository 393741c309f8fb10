"""Reading a CCSDS Tracking Data Message (503.0-B-2), in KVN or XML."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice

from tracker.astro.timescales import LeapSeconds
from tracker.errors import InputError
from tracker.formats.ccsds.syntax import Entry, entries, message_kind
from tracker.formats.ccsds.tdm_clocks import claims_station_minus_scale
from tracker.formats.ccsds.tdm_metadata import Metadata
from tracker.formats.ccsds.tdm_records import Records
from tracker.formats.conventions import Conventions
from tracker.formats.reading import Reading, Skips
from tracker.measurements.observation import Observation

_MOST_CAUTIONS, _LINKS_SHOWN = 50, 3
_HEADER_KEYS = ("CREATION_DATE", "ORIGINATOR", "MESSAGE_ID", "CLASSIFICATION")
_METADATA_KEY = re.compile(
    r"TRACK_ID|DATA_(TYPES|QUALITY)|TIME_SYSTEM|(START|STOP)_TIME|MODE|PATH(_[12])?|(TRANSMIT|RECEIVE)_BAND"
    r"|(PARTICIPANT|EPHEMERIS_NAME|TRANSMIT_DELAY|RECEIVE_DELAY)_[1-5]|TURNAROUND_(NUMERATOR|DENOMINATOR)|TIMETAG_REF"
    r"|INTEGRATION_(INTERVAL|REF)|FREQ_OFFSET|RANGE_(MODE|MODULUS|UNITS)|ANGLE_TYPE|REFERENCE_FRAME"
    r"|INTERPOLATION(_DEGREE)?|DOPPLER_COUNT_(BIAS|SCALE|ROLLOVER)|CORRECTIONS_APPLIED"
    r"|CORRECTION_(ANGLE_[12]|DOPPLER|MAG|RANGE|RCS|RECEIVE|TRANSMIT|ABERRATION_(YEARLY|DIURNAL))"
)


@dataclass(slots=True)
class _DataSegment:
    metadata: dict[str, str] = field(default_factory=dict)
    records: list[Entry] = field(default_factory=list)
    fault: str | None = None
    """Why the metadata cannot be trusted. A misspelt RANGE_UNITS, if passed over, would give wrong values."""

    def add_metadata(self, entry: Entry) -> None:
        if not _METADATA_KEY.fullmatch(entry.key):
            self.fault = self.fault or f"line {entry.line} has unknown metadata {(entry.key or entry.value)[:40]!r}"
        elif entry.value and self.metadata.setdefault(entry.key, entry.value[:256]) != entry.value[:256]:
            self.fault = self.fault or f"line {entry.line} gives {entry.key} a second value"


def read_tdm(text: str, conventions: Conventions, skips: Skips, read_elsewhere: str = "") -> Reading:
    """Each record becomes an observation or goes to `skips`. Raises InputError if a needed setting is missing."""
    reading, claimed = Reading(), claims_station_minus_scale(text)
    cautions: dict[str, list[Observation]] = {}
    for segment in _segments(text, skips, read_elsewhere):
        if segment.fault:
            for record in segment.records:
                skips.add(record.line, f"{record.key[:40]}: {segment.fault}")
        else:
            metadata = Metadata(segment.metadata, conventions)
            records = Records(segment.records, metadata, claimed_station_minus_scale=claimed)
            for caution, observations in records.read(reading, skips).items():
                cautions.setdefault(caution, []).extend(observations)
    for caution, observations in islice(cautions.items(), _MOST_CAUTIONS):
        reading.warnings.append(f"{_described(observations, conventions.leap_seconds)}: {caution}")
    if len(cautions) > _MOST_CAUTIONS:
        reading.warnings.append(f"there are {len(cautions) - _MOST_CAUTIONS:,} more such warnings")
    return reading


def _described(observations: list[Observation], leap_seconds: LeapSeconds) -> str:
    links = list(dict.fromkeys(f"{each.satellite} {each.link.name}" for each in observations))
    more = f" and {len(links) - _LINKS_SHOWN:,} more" * (len(links) > _LINKS_SHOWN)
    first, last = (leap_seconds.format(end(each.time_ns for each in observations)) for end in (min, max))
    return f"{len(observations):,} observation(s) of {', '.join(links[:_LINKS_SHOWN])}{more}, {first} to {last}"


def _segments(text: str, skips: Skips, read_elsewhere: str) -> Iterator[_DataSegment]:
    segment, block, kind, kinds = _DataSegment(), "", "", []
    for entry in entries(text):
        if entry.key == "META_START" or message_kind(entry):
            yield _unfinished(segment, skips)
            segment, block = _DataSegment(), "META" if entry.key == "META_START" else ""
            if begun := message_kind(entry):
                kind = begun
                kinds.append(kind)
                if kind not in ("TDM", read_elsewhere):
                    skips.add(entry.line, f"an {kind} holds no tracking data")
        elif kind != "TDM" and kind:
            continue
        elif entry.key == "DATA_STOP":
            yield segment
            segment, block = _DataSegment(), ""
        elif entry.key in ("META_STOP", "DATA_START"):
            block = "DATA" if entry.key == "DATA_START" else ""
        elif block == "META":
            segment.add_metadata(entry)
        elif block == "DATA" and entry.key:
            segment.records.append(entry)
        elif entry.key not in _HEADER_KEYS:
            skips.add(entry.line, "not of the form KEYWORD = time value" if block else "outside any data block")
    if "TDM" not in kinds:
        empty = ", and it holds no maneuver" * (kinds[:1] == ["OPM"])
        raise InputError(f"this is a CCSDS {kinds[0]}, not a TDM{empty}" if kinds else "this XML holds no TDM")
    yield _unfinished(segment, skips)


def _unfinished(segment: _DataSegment, skips: Skips) -> _DataSegment:
    """A file that was cut may end in the middle of a number, so its last record cannot be trusted."""
    if segment.records:
        skips.add(segment.records.pop().line, "no DATA_STOP follows, so this record may be cut short")
    return segment
