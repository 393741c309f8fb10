"""Telling whether the write-ahead log beside a store is that of another file.

A kill leaves the log behind. If a backup is then copied over the store, SQLite applies the old log to it, since nothing
in a log names its database. The result mixes the pages of two files.
"""

import sqlite3
from contextlib import closing
from pathlib import Path

from tracker.store.files import LOG, beside, has_data, is_in_wal_mode, reader


def has_stale_log(path: Path) -> bool:
    """Only for a store that no daemon has open. In doubt the log is the store's own, since it may hold the newest data.

    Raises OSError.
    """
    log = beside(path, LOG)
    if not (has_data(log) and has_data(path)):
        return False
    if not is_in_wal_mode(path):  # as `kods backup` and VACUUM INTO leave a copy
        return _is_sound(path, alone=True)
    if path.stat().st_ctime_ns < log.stat().st_mtime_ns:  # nothing has touched the file since the log was written
        return False
    # A store's own log never spoils it. With a checkpoint cut short, it is the file alone that is unsound.
    return (_was_recounted(path) or not _is_sound(path, alone=False)) and _is_sound(path, alone=True)


def _is_sound(path: Path, *, alone: bool) -> bool:
    try:
        with closing(reader(path, alone=alone)) as connection:
            return bool(connection.execute("PRAGMA integrity_check(1)").fetchone() == ("ok",))
    except sqlite3.OperationalError:  # a fault of the machine's, which says nothing of the file
        raise
    except sqlite3.DatabaseError:
        return False


def _was_recounted(path: Path) -> bool:
    """SQLite's `.backup` counts the changes of a copy's schema from 1 again. The log has the original's count."""
    try:
        (count, tables), (logged_count, logged_tables) = (_schema(path, alone=alone) for alone in (True, False))
    except sqlite3.DatabaseError:
        return False
    # A VACUUM in the store's own log adds one to the count.
    return tables == logged_tables and logged_count not in (count, count + 1)


def _schema(path: Path, *, alone: bool) -> tuple[int, set[str]]:
    with closing(reader(path, alone=alone)) as connection:
        (count,) = connection.execute("PRAGMA schema_version").fetchone()
        return count, {text for (text,) in connection.execute("SELECT sql FROM sqlite_schema")}
