"""The files that make up a SQLite database, and moving them so that a kill at any moment loses none."""

import fcntl
import itertools
import os
import sqlite3
from collections.abc import Iterable
from contextlib import ExitStack
from datetime import UTC, datetime
from pathlib import Path

LOG, LOG_INDEX, JOURNAL = COMPANIONS = "-wal", "-shm", "-journal"
"""What SQLite adds to a database's name for the files that it keeps beside it."""
RESTORED = "-restored"
"""Likewise, for a checked copy that is taking the store's place. From the moment that it exists, it is the store."""

_MODE_OFFSET, _WAL_MODE, _JOURNAL_MODE = 18, b"\2\2", b"\1\1"
"""In the header: https://www.sqlite.org/fileformat.html, section 1.3.3."""


def beside(path: Path, suffix: str) -> Path:
    return path.with_name(path.name + suffix)


def has_data(path: Path) -> bool:
    return path.exists() and path.stat().st_size > 0


def reader(path: Path, *, alone: bool = False) -> sqlite3.Connection:
    """It cannot write. With `alone` it ignores any log and takes no lock, so nothing else may be writing."""
    uri = f"{path.absolute().as_uri()}?mode=ro&immutable={alone:d}"
    with ExitStack() as on_failure:
        connection = sqlite3.connect(uri, uri=True, isolation_level=None, check_same_thread=False)
        on_failure.callback(connection.close)
        try:
            connection.execute("SELECT count(*) FROM sqlite_schema").fetchall()
        except UnicodeDecodeError:  # SQLite's complaint quotes the garbled text
            raise sqlite3.DatabaseError("malformed database schema") from None
        on_failure.pop_all()
    return connection


def is_in_wal_mode(path: Path) -> bool:
    """Not for a process that has the database open: closing any descriptor of a file drops its POSIX locks."""
    with path.open("rb") as file:
        return os.pread(file.fileno(), len(_WAL_MODE), _MODE_OFFSET) == _WAL_MODE


def clear_wal_mode(descriptor: int) -> None:
    """For a closed copy with no log. It can then be read where nothing can be written beside it."""
    os.pwrite(descriptor, _JOURNAL_MODE, _MODE_OFFSET)


def try_lock(descriptor: int, kind: int = fcntl.LOCK_EX) -> bool:
    """Whether it was free to take. It lasts until the file is closed."""
    try:
        fcntl.flock(descriptor, kind | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True


def flush_folder(folder: Path) -> None:
    """Put its renamings on disk."""
    if os.access(folder, os.R_OK):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def give_to_folders_owner(path: Path, folder: Path) -> None:
    """What root makes in the state folder must stay usable by the daemon's own user."""
    if os.geteuid() == 0 and (owner := folder.stat()).st_uid != 0:
        os.chown(path, owner.st_uid, owner.st_gid, follow_symlinks=False)


def set_log_aside(path: Path) -> Path:
    """Returns the new folder that holds it."""
    folder = _unused_folder(path.parent)
    _move([beside(path, LOG_INDEX), beside(path, LOG)], folder)
    return folder


def finish_restore(path: Path) -> Path | None:
    """Put the restored copy in place, if one waits. Returns the new folder that holds what it replaced, if anything.

    After a kill at any step it can be called again, and the old store and its log end up together.
    """
    restored, leaving, folder = beside(path, RESTORED), path.with_name("replacing"), None
    if not restored.exists():
        return None
    if old := [each for suffix in ("", *COMPANIONS) if (each := beside(path, suffix)).exists()]:
        _move(old, leaving)
    if leaving.exists():
        folder = leaving.rename(_unused_folder(path.parent))
        flush_folder(path.parent)
    restored.rename(path)
    flush_folder(path.parent)
    return folder


def _move(paths: Iterable[Path], folder: Path) -> None:
    folder.mkdir(exist_ok=True)
    give_to_folders_owner(folder, folder.parent)
    for path in filter(Path.exists, paths):
        path.rename(folder / path.name)
    flush_folder(folder)
    flush_folder(folder.parent)


def _unused_folder(state_dir: Path) -> Path:
    name = f"replaced-{datetime.now(UTC):%Y%m%dT%H%M%SZ}"
    names = itertools.chain([name], (f"{name}-{count}" for count in itertools.count(2)))
    return next(state_dir / each for each in names if not (state_dir / each).exists())
