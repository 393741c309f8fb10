"""Writing to the store. One thread does all of it."""

import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cache
from typing import NamedTuple

import msgspec

from tracker.astro.timescales import LeapSeconds
from tracker.measurements.observation import Observation
from tracker.measurements.retraction import Retraction
from tracker.messages import BurnCommand, PlanBurn
from tracker.store import retention
from tracker.tracking.rewind.history import CheckpointUpdate

# Python gives up the interpreter lock for every row that SQLite steps through, and may wait long to win it back.
# So observations go in, and their matches come out, many to a statement.
_ROWS_PER_STATEMENT = 250
_WITHDRAWN = "satellite, time, link, value, sigma, modulus, delivery"


class Record(NamedTuple):
    """A published product, as a row."""

    topic: str
    id: str
    satellite: str
    kind: str
    seq: int
    time: int
    body: bytes


class Retracted(NamedTuple):
    now: int
    earlier: int
    """How many that it covers had been retracted before."""
    first_ns: int | None
    """Of those that a track may have used."""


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

    def last_delivery(self) -> int:
        return int(self._connection.execute("SELECT last FROM deliveries").fetchone()[0])

    def set_last_delivery(self, delivery: int) -> None:
        self._connection.execute("UPDATE deliveries SET last = ?", (delivery,))

    def add_observations(self, observations: Sequence[Observation], to_correct: bool) -> dict[int, Numbers | None]:
        """Store the new ones. Returns the others by index: None for a repeat, else the different numbers held."""
        known: dict[int, Numbers | None] = {}
        for start in range(0, len(observations), _ROWS_PER_STATEMENT):
            part = observations[start : start + _ROWS_PER_STATEMENT]
            cells = [cell for each in part for cell in (*self._key(each), *each[3:])]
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

    def retract(self, retraction: Retraction, delivery: int) -> Retracted:
        """Move the observations that it covers out of the way of their corrections."""
        execute, label = self._connection.execute, self.leap_seconds.to_label
        where = "satellite = :satellite AND time BETWEEN :start AND :stop AND instr(:link || link || ':', :part)"
        # A link's name is its type and its stations, with colons between.
        link, part = ("^", f"^{retraction.link.name}:") if retraction.link else ("", ":")
        values = {
            "satellite": retraction.satellite,
            "start": label(retraction.start_ns),
            "stop": label(retraction.stop_ns),
            "link": link,
            "part": f":{retraction.station}:" if retraction.station else part,
            "delivery": delivery,
        }
        earlier = execute(f"SELECT count(retracted_in) FROM withdrawn WHERE {where}", values).fetchone()[0]
        count, first = execute(f"SELECT count(*), min(time) FROM observations WHERE {where}", values).fetchone()
        marking = f"UPDATE withdrawn SET retracted_in = :delivery WHERE {where} AND retracted_in IS NULL"
        misdated = execute(marking, values).rowcount
        execute(f"INSERT INTO withdrawn SELECT {_WITHDRAWN}, :delivery FROM observations WHERE {where}", values)
        execute(f"DELETE FROM observations WHERE {where}", values)
        return Retracted(count + misdated, earlier, None if first is None else self.leap_seconds.from_label(first))

    def set_aside(self, misdated: Iterable[Observation]) -> None:
        """Move them out of the way of the observations that truly have their tags."""
        rows = [(*self._key(each), each.delivery) for each in misdated]
        where = "(satellite, time, link, delivery) = (?, ?, ?, ?)"
        self._connection.executemany(
            f"INSERT INTO withdrawn SELECT {_WITHDRAWN}, NULL FROM observations WHERE {where}", rows
        )
        self._connection.executemany(f"DELETE FROM observations WHERE {where}", rows)

    def set_corrections(self, corrections: Iterable[tuple[Observation, float]]) -> None:
        self._connection.executemany(
            "UPDATE observations SET correction = ? WHERE (satellite, time, link, delivery) = (?, ?, ?, ?)",
            [(excess, *self._key(observation), observation.delivery) for observation, excess in corrections],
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

    def set_checkpoints(self, update: CheckpointUpdate) -> None:
        label = self.leap_seconds.to_label
        self._connection.execute("DELETE FROM checkpoints WHERE satellite = ? AND period >= ?", update[:2])
        rows = (
            (
                update.satellite,
                each.period,
                each.tracked_ns,
                label(each.time_ns),
                label(each.needs_from_ns),
                each.delivery,
                each.data,
            )
            for each in update.checkpoints
        )
        self._connection.executemany("INSERT INTO checkpoints VALUES (?, ?, ?, ?, ?, ?, ?)", rows)

    def set_latest(self, records: Iterable[Record], *, withdrawn: bool = False) -> None:
        """A withdrawn one is no longer the current value. It stays so that its topic's `seq` goes on."""
        self._connection.executemany(f"REPLACE INTO latest VALUES (?, ?, ?, ?, ?, ?, ?, {int(withdrawn)})", records)

    def add_history(self, records: Iterable[Record]) -> None:
        self._connection.executemany("INSERT INTO history VALUES (?, ?, ?, ?, ?, ?, ?, 0)", records)

    def withdraw_history(self, satellite: str, after: int) -> None:
        self._connection.execute(
            "UPDATE history SET withdrawn = 1 WHERE satellite = ? AND time > ?", (satellite, after)
        )

    def drop_latest(self, identities: Iterable[tuple[str, str]]) -> None:
        self._connection.executemany("DELETE FROM latest WHERE (topic, id) = (?, ?)", identities)

    def set_note(self, name: str, body: bytes) -> None:
        self._connection.execute("REPLACE INTO notes VALUES (?, ?)", (name, body))

    def prune(self, satellite: str, retention_ns: int) -> bool:
        """Delete some of what has outlived the retention. Returns whether all is done."""
        return retention.prune(self._connection, self.leap_seconds, satellite, retention_ns)

    def prune_history(self, satellite: str, before_ns: int) -> bool:
        return retention.prune_history(self._connection, satellite, self.leap_seconds.to_label(before_ns))

    def _key(self, observation: Observation) -> tuple[str, int, str]:
        return observation.satellite, self.leap_seconds.to_label(observation.time_ns), observation.link.name


@cache
def _matching(rows: int) -> str:
    values = ",".join(f"({index},?,?,?,?,?,?,?)" for index in range(rows))
    return f"""
        WITH sent (place, satellite, time, link, value, sigma, modulus, delivery) AS (VALUES {values})
        SELECT json_group_array(json_array(
            place, (sent.value, sent.sigma, sent.modulus) = (held.value, held.sigma, held.modulus),
            held.value, held.sigma, held.modulus
        )) FROM sent CROSS JOIN observations AS held USING (satellite, time, link)
    """


@cache
def _inserting(rows: int, to_correct: bool) -> str:
    row = f"(?,?,?,?,?,?,{'NULL' if to_correct else 0},?)"
    return f"INSERT OR IGNORE INTO observations VALUES {','.join([row] * rows)}"
