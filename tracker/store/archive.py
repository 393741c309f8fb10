"""Reading the store, which is safe while a daemon writes to it."""

import heapq
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any, Self, cast

import msgspec

from tracker.astro.timescales import LeapSeconds
from tracker.measurements.observation import Link, Observation
from tracker.messages import BurnCommand, ObservationType
from tracker.store.database import FILE_NAME, open_for_reading, reporting_damage
from tracker.store.writer import Record

_NEVER = 2**63 - 1
_decode_command = msgspec.json.Decoder(BurnCommand).decode


class Archive:
    """The store as it was when this was opened. Close it soon: the daemon's log file grows meanwhile.

    Spans of time include `start_ns` and exclude `stop_ns`. Every method raises InputError on damage.
    """

    def __init__(self, state_dir: str | Path, leap_seconds: LeapSeconds) -> None:
        self._path = Path(state_dir) / FILE_NAME
        self._leap_seconds = leap_seconds
        self._connection = open_for_reading(Path(state_dir))
        list(self._rows("BEGIN"))
        list(self._rows("SELECT 1 FROM notes LIMIT 1"))  # the first read fixes the snapshot

    def satellites(self) -> list[str]:
        """Each one with observations or products."""
        names = {name for (name,) in self._rows("SELECT DISTINCT satellite FROM latest")}
        query, name = "SELECT min(satellite) FROM observations WHERE satellite > ?", ""
        while name := next(self._rows(query, name))[0]:
            names.add(name)
        return sorted(names)

    def observations(
        self, satellite: str, start_ns: int | None = None, stop_ns: int | None = None
    ) -> Iterator[tuple[Observation, float | None]]:
        """By time, each as it was received, with the correction to subtract if that has been worked out."""
        query = """
            SELECT time, link, value, sigma, modulus, correction FROM observations
            WHERE satellite = ? AND time >= ? AND time < ? ORDER BY time, link
        """
        last, time_ns = None, 0
        for time, link, value, sigma, modulus, excess in self._rows(query, satellite, *self._span(start_ns, stop_ns)):
            if time != last:
                last, time_ns = time, self._leap_seconds.from_label(time)
            yield Observation(satellite, _link_named(link), time_ns, value, sigma, modulus), excess

    def products(self, satellite: str, start_ns: int | None = None, stop_ns: int | None = None) -> Iterator[Record]:
        """By time: the thinned history, and the last product of each topic."""
        where, values = "WHERE satellite = ? AND time >= ? AND time < ?", (satellite, *self._span(start_ns, stop_ns))
        history = self._rows(f"SELECT * FROM history {where} ORDER BY time, rowid", *values)
        kept = "SELECT 1 FROM history WHERE (satellite, time, topic, seq) = (l.satellite, l.time, l.topic, l.seq)"
        latest = self._rows(f"SELECT * FROM latest l {where} AND NOT EXISTS ({kept}) ORDER BY time, rowid", *values)
        return heapq.merge(map(Record._make, history), map(Record._make, latest), key=lambda record: record.time)

    def latest(self) -> list[Record]:
        """The last product of each topic, and the recent maneuvers."""
        return [Record._make(row) for row in self._rows("SELECT * FROM latest ORDER BY seq")]

    def commands(self, satellite: str) -> list[BurnCommand]:
        """The last command about each burn, in the order received."""
        query = "SELECT body FROM commands WHERE satellite = ? ORDER BY rowid"
        return [_decode_command(body) for (body,) in self._rows(query, satellite)]

    def checkpoint(self, satellite: str) -> tuple[bytes, int] | None:
        """The track's saved state, and the time from which it needs observations."""
        row = next(self._rows("SELECT data, needs_from FROM checkpoints WHERE satellite = ?", satellite), None)
        return (row[0], self._leap_seconds.from_label(row[1])) if row else None

    def note(self, name: str) -> bytes | None:
        return next((body for (body,) in self._rows("SELECT body FROM notes WHERE name = ?", name)), None)

    def close(self) -> None:
        self._connection.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _rows(self, query: str, *values: object) -> Iterator[Any]:
        with reporting_damage(self._path):
            cursor = self._connection.execute(query, values)
            while rows := cursor.fetchmany(1000):
                yield from rows

    def _span(self, start_ns: int | None, stop_ns: int | None) -> tuple[int, int]:
        label = self._leap_seconds.to_label
        return -_NEVER if start_ns is None else label(start_ns), _NEVER if stop_ns is None else label(stop_ns)


@cache
def _link_named(name: str) -> Link:
    kind, *stations = name.split(":")
    return Link(cast(ObservationType, kind), tuple(stations))
