"""Reading IONEX 1.0 and 1.1: maps of the ionosphere's electron content. A record's label is in columns 61 to 80."""

import math
import re
from collections.abc import Iterable, Iterator
from datetime import date
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from tracker.arrays import Floats
from tracker.astro.timescales import LeapSeconds, seconds
from tracker.errors import InputError
from tracker.formats.text import MAX_LINE_LENGTH, MIB, about, open_text, read_text, split_lines
from tracker.measurements.ionosphere import TecMap

_MAX_SIZE, _MOST_HEADER_LINES = 256 * MIB, 20_000
_MISSING, _WIDTH, _PER_LINE = 9999, 5, 16
_MOST_TECU = 1000.0
_SHELL_LIMITS_KM = 6450.0, 8500.0
_NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)")


class _Record(NamedTuple):
    line: int
    text: str

    @property
    def label(self) -> str:
        return self.text[60:].strip()

    def numbers(self, count: int) -> list[float]:
        """The fields of a grid can touch, as in `87.5-180.0`."""
        content = self.text[:60]
        if len(found := _NUMBER.findall(content)) != count or _NUMBER.sub("", content).strip():
            raise self.error(f"{self.label} needs {count} number(s), not {content.strip()!r}")
        return list(map(float, found))

    def time_s(self, leap_seconds: LeapSeconds) -> float:
        """Some centres write midnight as hour 24."""
        *day, hour, minute, second = self.numbers(6)
        try:
            if not (0 <= hour <= 24 and 0 <= minute < 60 and 0 <= second <= 60):
                raise ValueError
            midnight_ns = leap_seconds.parse(f"{date(*map(int, day)).isoformat()}T00:00:00Z")
        except (ValueError, OverflowError, InputError):
            raise self.error(f"{self.text[:60].strip()!r} is no date and time that can be used") from None
        return seconds(midnight_ns) + 3600 * hour + 60 * minute + second

    def error(self, text: str) -> InputError:
        return InputError(f"line {self.line}: {text}")


class _Header(dict[str, _Record]):
    def __missing__(self, label: str) -> _Record:
        raise InputError(f"the header has no {label}")


def read_span_s(path: Path, leap_seconds: LeapSeconds) -> tuple[float, float]:
    """The times of the first and the last map, by the header alone. Raises InputError."""
    with open_text(path) as stream, about(path):
        header = _header(_records(iter(lambda: stream.readline(MAX_LINE_LENGTH), "")))
        return header["EPOCH OF FIRST MAP"].time_s(leap_seconds), header["EPOCH OF LAST MAP"].time_s(leap_seconds)


def read_ionex(path: Path, leap_seconds: LeapSeconds) -> list[TecMap]:
    """The maps of the content, in order of time. Those of its rms are passed over. Raises InputError."""
    text = read_text(path, _MAX_SIZE)
    with about(path):
        records = _records(split_lines(text))
        header = _header(records)
        exponent = _exponent(header["EXPONENT"]) if "EXPONENT" in header else -1
        maps: list[TecMap] = []
        for record in records:
            if record.label == "EXPONENT":
                exponent = _exponent(record)
            elif record.label == "START OF TEC MAP":
                new, exponent = _map(records, header, exponent, leap_seconds)
                if maps and new.time_s <= maps[-1].time_s:
                    raise record.error("this map is no later than the one before")
                maps.append(new)
            elif record.label == "IONEX VERSION / TYPE":
                raise record.error("another file begins here; keep them apart, in one folder")
        if len(maps) != (count := header["# OF MAPS IN FILE"].numbers(1)[0]) or not maps:
            raise InputError(f"it has {len(maps)} map(s), and its header says {count:g}; is it cut short?")
        return maps


def _records(lines: Iterable[str]) -> Iterator[_Record]:
    spaced = (line.replace("\u00a0", " ").rstrip() for line in lines)  # a web page's spaces do not break
    return (_Record(number, text) for number, text in enumerate(spaced, 1) if text)


def _header(records: Iterator[_Record]) -> _Header:
    first = next(records, _Record(1, ""))
    if first.text.startswith("\x1f"):
        raise InputError("this is packed with `compress`; unpack it with `gzip -d`")
    if first.label != "IONEX VERSION / TYPE":
        raise InputError("this is not IONEX, whose first line has IONEX VERSION / TYPE from column 61")
    if not re.fullmatch(r"1(\.\d*)?", version := first.text[:8].strip()):
        raise InputError(f"this is IONEX {version!r}, and versions 1.0 and 1.1 are read")
    header = _Header()
    for record in islice(records, _MOST_HEADER_LINES):
        if record.label == "END OF HEADER":
            break
        header[record.label] = record
    else:
        raise InputError("it has no END OF HEADER")
    low_km, high_km, _ = header["HGT1 / HGT2 / DHGT"].numbers(3)
    if low_km != high_km:
        raise InputError("its maps have several heights, and only those of one shell are read")
    return header


def _map(records: Iterator[_Record], header: _Header, exponent: int, leap_seconds: LeapSeconds) -> tuple[TecMap, int]:
    """With the exponent that is in force after it."""
    radius_km = header["BASE RADIUS"].numbers(1)[0] + header["HGT1 / HGT2 / DHGT"].numbers(3)[0]
    if not _SHELL_LIMITS_KM[0] < radius_km < _SHELL_LIMITS_KM[1]:
        raise InputError(f"BASE RADIUS and HGT1 put the shell {radius_km:g} km from the Earth's centre")
    latitudes, longitudes = header["LAT1 / LAT2 / DLAT"], header["LON1 / LON2 / DLON"]
    (first_deg, _, step_deg), across = latitudes.numbers(3), longitudes.numbers(3)
    time_s, height, width = None, _count(latitudes), _count(longitudes)
    rows: list[Floats] = []
    for record in records:
        if record.label == "EPOCH OF CURRENT MAP":
            time_s = record.time_s(leap_seconds)
        elif record.label == "EXPONENT":
            exponent = _exponent(record)
        elif record.label == "LAT/LON1/LON2/DLON/H":
            latitude_deg, *own, _ = record.numbers(5)
            if abs(latitude_deg - first_deg - len(rows) * step_deg) > abs(step_deg) / 4 or own != across:
                raise record.error("this is not the next row of the header's grid")
            rows.append(_row(record, records, width, exponent))
        elif record.label == "END OF TEC MAP":
            if time_s is None or len(rows) != height:
                raise record.error(f"a map needs its EPOCH OF CURRENT MAP and {height} rows")
            return TecMap(time_s, 1000 * radius_km, first_deg, step_deg, across[0], across[2], np.array(rows)), exponent
        elif record.label != "COMMENT":
            raise record.error(f"{record.text[:80].strip()!r} has no place in a map")
    raise InputError("it ends within a map; is it cut short?")


def _row(start: _Record, records: Iterator[_Record], count: int, exponent: int) -> Floats:
    text = "".join(record.text for record in islice(records, math.ceil(count / _PER_LINE)))
    try:
        values = np.frombuffer(text.encode("ascii"), f"S{_WIDTH}").astype(np.int64)
    except ValueError:
        values = np.zeros(0, np.int64)
    if len(values) != count:
        raise start.error(f"this row needs {count} whole numbers, each {_WIDTH} columns wide; is the file cut short?")
    tecu = np.where(values == _MISSING, np.nan, values * 10.0**exponent)
    if (np.abs(tecu) > _MOST_TECU).any():
        raise start.error(f"this row has {np.nanmax(np.abs(tecu)):g} TECU, which no ionosphere has; check EXPONENT")
    return tecu


def _count(axis: _Record) -> int:
    first, last, step = axis.numbers(3)
    if not step or (steps := (last - first) / step) < 1 or abs(steps - round(steps)) > 1e-6:
        raise axis.error(f"{axis.label} do not make a grid")
    return round(steps) + 1


def _exponent(record: _Record) -> int:
    if (exponent := record.numbers(1)[0]) not in range(-9, 4):
        raise record.error(f"{exponent:g} is no likely EXPONENT")
    return int(exponent)
