"""Reading the store, which is safe while a daemon writes to it."""

import heapq
from collections.abc import Generator, Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import Any, Self

import msgspec

from tracker.astro.timescales import LeapSeconds
from tracker.measurements.observation import Link, Observation
from tracker.messages import BurnCommand
from tracker.store.database import FILE_NAME, open_for_reading, reporting_damage, view_as_newest
from tracker.store.writer import Record

Row = tuple[Observation, float | None]
"""An observation as it was received, with the correction to subtract if that has been worked out."""

_NEVER = 2**63 - 1
_WITHIN = "WHERE satellite = ? AND time >= ? AND time < ?"
_OBSERVATION, _RECORD = "time, link, value, sigma, modulus, delivery", ", ".join(Record._fields)
_decode_command = msgspec.json.Decoder(BurnCommand).decode


class Archive:
    """The store as it was when this was opened. Close it soon: the daemon's log file grows meanwhile.

    Spans of time include `start_ns` and exclude `stop_ns`. Every method raises InputError on damage.
    """

    def __init__(self, state_dir: str | Path, leap_seconds: LeapSeconds) -> None:
        self._path = Path(state_dir) / FILE_NAME
        self._leap_seconds = leap_seconds
        self._connection = open_for_reading(Path(state_dir))
        with reporting_damage(self._path):
            view_as_newest(self._connection)
        list(self._rows("BEGIN"))
        list(self._rows("SELECT 1 FROM notes LIMIT 1"))  # the first read fixes the snapshot

    def satellites(self) -> list[str]:
        """Each one with observations or products."""
        names = {name for (name,) in self._rows("SELECT satellite FROM latest UNION SELECT satellite FROM withdrawn")}
        query, name = "SELECT min(satellite) FROM observations WHERE satellite > ?", ""
        while name := next(self._rows(query, name))[0]:
            names.add(name)
        return sorted(names)

    def observations(
        self, satellite: str, start_ns: int | None = None, stop_ns: int | None = None, *, after_delivery: int = -1
    ) -> Generator[Row, None, None]:
        """Those in force, by time."""
        query = f"SELECT {_OBSERVATION}, correction FROM observations {_WITHIN} AND delivery > ? ORDER BY time, link"
        return self._observations(satellite, query, satellite, *self._span(start_ns, stop_ns), after_delivery)

    def withdrawn(
        self, satellite: str, start_ns: int | None = None, stop_ns: int | None = None, *, retracted: bool
    ) -> Iterator[Row]:
        """By time: those that were retracted, or else those that were set aside as misdated."""
        query = f"""
            SELECT {_OBSERVATION}, NULL FROM withdrawn {_WITHIN} AND (retracted_in IS NOT NULL) = ?
            GROUP BY time, link, value ORDER BY time, link
        """
        return self._observations(satellite, query, satellite, *self._span(start_ns, stop_ns), retracted)

    def first_retracted_ns(self, satellite: str, after_delivery: int) -> int | None:
        """Of the observations that were retracted, or corrected, after a delivery."""
        query = """
            SELECT min(time) FROM withdrawn LEFT JOIN observations AS correction USING (satellite, time, link)
            WHERE satellite = ? AND max(retracted_in, coalesce(correction.delivery, 0)) > ?
        """
        return self._time_ns(query, satellite, after_delivery)

    def floor_ns(self, satellite: str) -> int | None:
        """Where retention has cut its observations, if it has."""
        return self._time_ns("SELECT min(complete_from) FROM floors WHERE satellite = ?", satellite)

    def products(
        self,
        satellite: str,
        start_ns: int | None = None,
        stop_ns: int | None = None,
        *,
        kind: str | None = None,
        withdrawn: bool = False,
    ) -> Iterator[Record]:
        """By time: the thinned history, and the last product of each topic."""
        where = f"{_WITHIN} AND kind = coalesce(?, kind) AND withdrawn = ?"
        values = satellite, *self._span(start_ns, stop_ns), kind, withdrawn
        history = self._rows(f"SELECT {_RECORD} FROM history {where} ORDER BY time, rowid", *values)
        kept = "SELECT 1 FROM history WHERE (satellite, time, topic, seq) = (l.satellite, l.time, l.topic, l.seq)"
        query = f"SELECT {_RECORD} FROM latest l {where} AND NOT EXISTS ({kept}) ORDER BY time, rowid"
        latest = self._rows(query, *values)
        return heapq.merge(map(Record._make, history), map(Record._make, latest), key=lambda record: record.time)

    def latest(self, satellite: str | None = None, kinds: Sequence[str] = ()) -> list[Record]:
        """The current value of each topic, and the recent maneuvers; or those of one satellite and some kinds."""
        query = f"SELECT {_RECORD} FROM latest WHERE NOT withdrawn AND topic >= ? AND topic < ?"
        # A topic begins with its kind and satellite, and "0" comes next after "/".
        spans = [(f"{kind}/{satellite}/", f"{kind}/{satellite}0") for kind in kinds] if satellite else [("", "~")]
        records = (Record._make(row) for span in spans for row in self._rows(query, *span))
        return sorted(records, key=lambda record: record.seq)

    def last_seqs(self) -> dict[str, int]:
        """By topic."""
        return dict(self._rows("SELECT topic, max(seq) FROM latest GROUP BY topic"))

    def commands(self, satellite: str) -> list[BurnCommand]:
        """The last command about each burn, in the order received."""
        query = "SELECT body FROM commands WHERE satellite = ? ORDER BY rowid"
        return [_decode_command(body) for (body,) in self._rows(query, satellite)]

    def checkpoints(self, satellite: str) -> Iterator[bytes]:
        """The newest first, of those whose observations are all still here."""
        query = """
            SELECT period FROM checkpoints LEFT JOIN floors USING (satellite)
            WHERE satellite = ? AND needs_from >= coalesce(complete_from, needs_from) ORDER BY period DESC
        """
        for (period,) in list(self._rows(query, satellite)):
            yield next(
                self._rows("SELECT data FROM checkpoints WHERE (satellite, period) = (?, ?)", satellite, period)
            )[0]

    def note(self, name: str) -> bytes | None:
        return next((body for (body,) in self._rows("SELECT body FROM notes WHERE name = ?", name)), None)

    def close(self) -> None:
        self._connection.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _observations(self, satellite: str, query: str, *values: object) -> Generator[Row, None, None]:
        last, time_ns = None, 0
        for time, link, value, sigma, modulus, delivery, excess in self._rows(query, *values):
            if time != last:
                last, time_ns = time, self._leap_seconds.from_label(time)
            yield Observation(satellite, _link_named(link), time_ns, value, sigma, modulus, delivery), excess

    def _time_ns(self, query: str, *values: object) -> int | None:
        (label,) = next(self._rows(query, *values))
        return None if label is None else self._leap_seconds.from_label(label)

    def _rows(self, query: str, *values: object) -> Iterator[Any]:
        with reporting_damage(self._path):
            cursor = self._connection.execute(query, values)
            while rows := cursor.fetchmany(1000):
                yield from rows

    def _span(self, start_ns: int | None, stop_ns: int | None) -> tuple[int, int]:
        label = self._leap_seconds.to_label
        return -_NEVER if start_ns is None else label(start_ns), _NEVER if stop_ns is None else label(stop_ns)


_link_named = cache(Link.parse)
