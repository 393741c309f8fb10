"""The IONEX file, or folder of them, that the settings name. Each is read when needed, and again if it changes."""

from bisect import bisect_right
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from tracker.astro.timescales import HOUR_S, LeapSeconds
from tracker.errors import InputError
from tracker.formats.ionex import read_ionex, read_span_s
from tracker.measurements.ionosphere import TecMap

_LONGEST_JOINT_S = 2 * HOUR_S
"""Some centres' days run from 01:00 to 23:00. Half of this is served by the nearest map alone."""
_FILES_KEPT = 8


class _Version(NamedTuple):
    """Of a file. They sort from the oldest to the newest."""

    changed_ns: int
    path: Path
    size: int
    inode: int


class MapFiles:
    def __init__(self, path: Path, leap_seconds: LeapSeconds) -> None:
        self.path, self._leap_seconds = path, leap_seconds
        self._spans_s: dict[_Version, tuple[float, float]] = {}
        self._refused: dict[_Version, str] = {}
        self._by_hour: dict[float, list[_Version]] = {}
        self._read = lru_cache(_FILES_KEPT)(lambda version: read_ionex(version.path, leap_seconds))

    @property
    def spans_s(self) -> list[tuple[float, float]]:
        return sorted(self._spans_s.values())

    @property
    def faults(self) -> list[str]:
        """Why files cannot be used, the newest first."""
        if not (self._spans_s or self._refused):
            return [f"{self.path} does not exist, or holds no file"]
        return [self._refused[version] for version in sorted(self._refused, reverse=True)]

    def rescan(self) -> None:
        found = set(_versions(self.path))
        if found == self._spans_s.keys() | self._refused.keys():
            return
        self._spans_s = {version: span_s for version, span_s in self._spans_s.items() if version in found}
        self._refused, self._by_hour = {version: why for version, why in self._refused.items() if version in found}, {}
        for version in found - self._spans_s.keys() - self._refused.keys():
            try:
                self._spans_s[version] = read_span_s(version.path, self._leap_seconds)
            except InputError as error:
                self._refused[version] = str(error)

    def around(self, time_s: float) -> Iterator[tuple[TecMap, TecMap]]:
        """Maps from before and after a time: of each file that covers it, the newest first; then of adjoining files."""
        earlier, later = [], []
        for maps in self._near(time_s):
            if (place := bisect_right(maps, time_s, key=_time_s)) == 0:
                later.append(maps[0])
            elif time_s > maps[-1].time_s:
                earlier.append(maps[-1])
            else:
                yield maps[place - 1], maps[min(place, len(maps) - 1)]
        before, after = max(earlier, key=_time_s, default=None), min(later, key=_time_s, default=None)
        if before and after and after.time_s - before.time_s <= _LONGEST_JOINT_S + 1:
            yield before, after
        for nearest in (before, after):
            if nearest and abs(nearest.time_s - time_s) <= _LONGEST_JOINT_S / 2:
                yield nearest, nearest

    def _near(self, time_s: float) -> Iterator[list[TecMap]]:
        if (hour := time_s // HOUR_S) not in self._by_hour:
            start_s, stop_s = hour * HOUR_S - _LONGEST_JOINT_S, (hour + 1) * HOUR_S + _LONGEST_JOINT_S
            near = (
                each for each, (first_s, last_s) in self._spans_s.items() if first_s <= stop_s and last_s >= start_s
            )
            self._by_hour[hour] = sorted(near, reverse=True)
        for version in self._by_hour[hour]:
            try:
                if version in self._spans_s:
                    yield self._read(version)
            except InputError as error:
                del self._spans_s[version]
                self._refused[version] = str(error)


def _time_s(each: TecMap) -> float:
    return each.time_s


def _versions(path: Path) -> Iterator[_Version]:
    """A name that begins with a dot is for a file that is still being written."""
    try:
        paths = [each for each in path.iterdir() if not each.name.startswith(".")] if path.is_dir() else [path]
    except OSError:
        paths = [path]  # reading it will say why
    for each in paths:
        with suppress(OSError):
            if each is path or each.is_file():
                status = each.stat()
                yield _Version(status.st_mtime_ns, each, status.st_size, status.st_ino)
