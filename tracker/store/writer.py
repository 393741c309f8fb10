"""Writing to the store. One thread does all of it."""

import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cache
from typing import NamedTuple

import msgspec

from tracker.astro.timescales import DAY_NS, LeapSeconds
from tracker.measurements.observation import Observation
from tracker.messages import BurnCommand, PlanBurn

# Python gives up the interpreter lock for every row that SQLite steps through, and may wait long to win it back.
# So observations go in, and their matches come out, many to a statement.
_ROWS_PER_STATEMENT = 250
_ROWS_PER_PRUNING = 5000


class Record(NamedTuple):
    """A published product, as a row."""

    topic: str
    id: str
    satellite: str
    kind: str
    seq: int
    time: int
    body: bytes


class WriteError(Exception):
    """A transaction failed, and none of it is stored."""


Numbers = tuple[float, float, float]
"""An observation's value, sigma and modulus."""


class Store:
    """The daemon's memory. Call the methods that write inside `transaction`."""

    def __init__(self, connection: sqlite3.Connection, leap_seconds: LeapSeconds) -> None:
        self._connection = connection
        self.leap_seconds = leap_seconds

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """All or nothing, and on disk at the end. Raises WriteError."""
        try:
            self._connection.execute("BEGIN IMMEDIATE")
            yield
            self._connection.execute("COMMIT")
        except sqlite3.Error as error:
            raise WriteError(str(error)) from None
        finally:
            if self._connection.in_transaction:
                with suppress(sqlite3.Error):
                    self._connection.execute("ROLLBACK")

    def add_observations(self, observations: Sequence[Observation], to_correct: bool) -> dict[int, Numbers | None]:
        """Store the new ones. Returns the others by index: None for a repeat, else the different numbers held."""
        known: dict[int, Numbers | None] = {}
        for start in range(0, len(observations), _ROWS_PER_STATEMENT):
            part = observations[start : start + _ROWS_PER_STATEMENT]
            cells = [cell for each in part for cell in (*self._key(each), each.value, each.sigma, each.modulus)]
            matches = self._connection.execute(_matching(len(part)), cells).fetchone()[0]
            for index, same, *numbers in msgspec.json.decode(matches):
                known[start + index] = None if same else (numbers[0], numbers[1], numbers[2])
            self._connection.execute(_inserting(len(part), to_correct), cells)
            firsts: dict[tuple[object, ...], Observation] = {}
            for index, each in enumerate(part, start):
                if index not in known and each[:3] in firsts:
                    first = firsts[each[:3]]
                    known[index] = None if first == each else (first.value, first.sigma, first.modulus)
                firsts.setdefault(each[:3], each)
        return known

    def set_corrections(self, corrections: Iterable[tuple[Observation, float]]) -> None:
        self._connection.executemany(
            "UPDATE observations SET correction = ? WHERE (satellite, time, link) = (?, ?, ?)",
            [(excess, *self._key(observation)) for observation, excess in corrections],
        )

    def command(self, satellite: str, burn_id: str) -> bytes | None:
        """The last command about a burn, as JSON."""
        query = "SELECT body FROM commands WHERE (satellite, id) = (?, ?)"
        row = self._connection.execute(query, (satellite, burn_id)).fetchone()
        return row[0] if row else None

    def set_command(self, command: BurnCommand) -> None:
        # A cancellation has no time and stays for good: it may hold back a burn in the configuration.
        leaps = self.leap_seconds
        time = leaps.to_label(leaps.parse(command.start)) if isinstance(command, PlanBurn) else None
        row = command.satellite, command.id, time, msgspec.json.encode(command)
        self._connection.execute("REPLACE INTO commands VALUES (?, ?, ?, ?)", row)

    def set_checkpoint(self, satellite: str, data: bytes, needs_from_ns: int) -> None:
        row = satellite, self.leap_seconds.to_label(needs_from_ns), data
        self._connection.execute("REPLACE INTO checkpoints VALUES (?, ?, ?)", row)

    def add_products(self, latest: Iterable[Record], history: Iterable[Record]) -> None:
        self._connection.executemany("REPLACE INTO latest VALUES (?, ?, ?, ?, ?, ?, ?)", latest)
        self._connection.executemany("INSERT INTO history VALUES (?, ?, ?, ?, ?, ?, ?)", history)

    def drop_latest(self, identities: Iterable[tuple[str, str]]) -> None:
        self._connection.executemany("DELETE FROM latest WHERE (topic, id) = (?, ?)", identities)

    def set_note(self, name: str, body: bytes) -> None:
        self._connection.execute("REPLACE INTO notes VALUES (?, ?)", (name, body))

    def prune(self, satellite: str, before_ns: int) -> bool:
        """Delete some of what is older, but nothing that the checkpoint needs. Returns whether all is done."""
        execute = self._connection.execute
        before = self.leap_seconds.to_label(before_ns)
        old_history = "SELECT rowid FROM history WHERE satellite = ? AND time < ? LIMIT ?"
        deleted = execute(f"DELETE FROM history WHERE rowid IN ({old_history})", (satellite, before, _ROWS_PER_PRUNING))
        done = deleted.rowcount < _ROWS_PER_PRUNING
        needed = execute("SELECT needs_from FROM checkpoints WHERE satellite = ?", (satellite,)).fetchone()
        if needed is None:
            return done
        before = min(before, needed[0])
        # A burn lasts a day at most, so one that began two days earlier is over.
        ended = self.leap_seconds.to_label(self.leap_seconds.from_label(before) - 2 * DAY_NS)
        execute("DELETE FROM commands WHERE satellite = ? AND time < ?", (satellite, ended))
        query = "SELECT time FROM observations WHERE satellite = ? AND time < ? ORDER BY time LIMIT 1 OFFSET ?"
        stop = execute(query, (satellite, before, _ROWS_PER_PRUNING)).fetchone()
        execute(
            "DELETE FROM observations WHERE satellite = ? AND time <= ?", (satellite, stop[0] if stop else before - 1)
        )
        return done and stop is None

    def _key(self, observation: Observation) -> tuple[str, int, str]:
        return observation.satellite, self.leap_seconds.to_label(observation.time_ns), observation.link.name


@cache
def _matching(rows: int) -> str:
    values = ",".join(f"({index},?,?,?,?,?,?)" for index in range(rows))
    return f"""
        WITH sent (place, satellite, time, link, value, sigma, modulus) AS (VALUES {values})
        SELECT json_group_array(json_array(
            place, (sent.value, sent.sigma, sent.modulus) = (held.value, held.sigma, held.modulus),
            held.value, held.sigma, held.modulus
        )) FROM sent CROSS JOIN observations AS held USING (satellite, time, link)
    """


@cache
def _inserting(rows: int, to_correct: bool) -> str:
    row = f"(?,?,?,?,?,?,{'NULL' if to_correct else 0})"
    return f"INSERT OR IGNORE INTO observations VALUES {','.join([row] * rows)}"
