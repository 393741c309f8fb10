"""Copying a store as it was at one instant, and checking the copy."""

import os
import sqlite3
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

import msgspec

from tracker.store import files
from tracker.store.database import MIGRATIONS, open_file

_PAGES_PER_STEP = 2048
"""8 MiB. Each step is flushed, so that the daemon's own flushes never queue behind much of the copy."""
_FAULTS_OF_WRITING = sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR_WRITE, sqlite3.SQLITE_IOERR_TRUNCATE

Progress = Callable[[int], None]
"""Is told how many more bytes are done."""


class Contents(NamedTuple):
    """What a copy holds."""

    size_bytes: int
    observations: int
    satellites: list[str]
    newest: int | None
    """The time of the newest observation, as a `LeapSeconds.to_label`."""


def copy(source: sqlite3.Connection, draft: Path, progress: Progress = lambda _: None) -> None:
    """Fill an empty file that nothing else uses. Raises OSError for that file, and SQLite's errors for the source."""
    # Within one transaction every step reads the same snapshot. Without it, SQLite starts again at each write.
    source.execute("BEGIN")
    source.execute("SELECT count(*) FROM sqlite_schema").fetchone()
    (page_bytes,) = source.execute("PRAGMA page_size").fetchone()
    pages_done = 0

    def after_step(_: int, left: int, pages: int) -> None:
        nonlocal pages_done
        os.fsync(file.fileno())
        progress((pages - left - pages_done) * page_bytes)
        pages_done = pages - left

    try:
        with draft.open("r+b") as file:
            with closing(sqlite3.connect(f"{draft.absolute().as_uri()}?nolock=1", uri=True)) as target:
                target.executescript("PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF")
                source.backup(target, pages=_PAGES_PER_STEP, progress=after_step)
            files.clear_wal_mode(file.fileno())
            os.fsync(file.fileno())
    except sqlite3.OperationalError as error:
        if error.sqlite_errorcode in _FAULTS_OF_WRITING:
            raise OSError(None, "the disk is full, or a write to it failed") from None
        raise
    source.execute("ROLLBACK")


def check(path: Path) -> Contents:
    """Read through a copy that has no log. Raises sqlite3.DatabaseError if it is not a whole store."""
    with closing(open_file(path, alone=True)) as connection:
        execute = connection.execute
        if (fault := execute("PRAGMA integrity_check(1)").fetchone()[0]) != "ok":
            raise sqlite3.DatabaseError(fault.splitlines()[-1])
        with closing(sqlite3.connect(":memory:")) as model:
            model.executescript(";".join(MIGRATIONS[: execute("PRAGMA user_version").fetchone()[0] or 1]))
            if missing := _columns(model) - _columns(connection):
                raise sqlite3.DatabaseError(f"it lacks {min(missing)}")
        check_products(connection)
        rows = execute("SELECT satellite, count(*), max(time) FROM observations GROUP BY satellite").fetchall()
    newest = max((time for _, _, time in rows), default=None)
    return Contents(path.stat().st_size, sum(count for _, count, _ in rows), [name for name, _, _ in rows], newest)


def check_products(connection: sqlite3.Connection) -> None:
    """The current values, which a daemon reads as it starts. Raises sqlite3.DatabaseError."""
    for topic, body in connection.execute("SELECT topic, body FROM latest"):
        try:
            msgspec.json.decode(body, type=dict)
        except (ValueError, TypeError, msgspec.DecodeError):
            raise sqlite3.DatabaseError(f"the product {topic!r} is garbled") from None


def _columns(connection: sqlite3.Connection) -> set[str]:
    query = "SELECT t.name || '.' || c.name FROM sqlite_schema t, pragma_table_info(t.name) c WHERE t.type = 'table'"
    return {name for (name,) in connection.execute(query)}
