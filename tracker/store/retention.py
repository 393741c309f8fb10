"""Deleting what is old. Age is counted in time that was soundly tracked, so no time tag can make anything old."""

import sqlite3

from tracker.astro.timescales import DAY_NS, LeapSeconds

_ROWS_AT_ONCE = 5000


def prune(connection: sqlite3.Connection, leap_seconds: LeapSeconds, satellite: str, retention_ns: int) -> bool:
    """A row goes if it was both tagged and delivered before a checkpoint that is a whole retention old.

    Nothing that the newest checkpoint needs is deleted. Returns whether all is done.
    """
    execute, rows = connection.execute, "FROM checkpoints WHERE satellite = ?"
    newest = execute(f"SELECT tracked, needs_from {rows} ORDER BY period DESC LIMIT 1", (satellite,)).fetchone()
    query = f"SELECT period, time, delivery {rows} AND tracked <= ? ORDER BY period DESC LIMIT 1"
    if not newest or not (old := execute(query, (satellite, newest[0] - retention_ns)).fetchone()):
        return True
    period, time, delivery = old
    before = min(time, newest[1])
    execute(f"DELETE {rows} AND period < ?", (satellite, period))
    execute(
        "INSERT INTO floors VALUES (?, ?) ON CONFLICT (satellite) DO UPDATE SET complete_from = excluded.complete_from"
        " WHERE complete_from < excluded.complete_from",
        (satellite, before),
    )
    # A burn lasts a day at most, so one that began two days earlier is over.
    ended = leap_seconds.to_label(leap_seconds.from_label(before) - 2 * DAY_NS)
    execute("DELETE FROM commands WHERE satellite = ? AND time < ?", (satellite, ended))
    where = "WHERE satellite = ? AND delivery <= ? AND time < ?"
    query = f"SELECT time + 1 FROM observations {where} ORDER BY time LIMIT 1 OFFSET {_ROWS_AT_ONCE}"
    stop = execute(query, (satellite, delivery, before)).fetchone()
    for table in ("observations", "withdrawn"):
        execute(f"DELETE FROM {table} {where}", (satellite, delivery, stop[0] if stop else before))
    return prune_history(connection, satellite, time) and stop is None


def prune_history(connection: sqlite3.Connection, satellite: str, before: int) -> bool:
    old = f"SELECT rowid FROM history WHERE satellite = ? AND time < ? LIMIT {_ROWS_AT_ONCE}"
    return (
        connection.execute(f"DELETE FROM history WHERE rowid IN ({old})", (satellite, before)).rowcount < _ROWS_AT_ONCE
    )
