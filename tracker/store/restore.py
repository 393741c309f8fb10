"""Putting a backup in the place of a stopped daemon's store."""

import gzip
import shutil
import sqlite3
import stat
import zlib
from collections.abc import Callable, Collection, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import NamedTuple

from tracker.astro.timescales import LeapSeconds
from tracker.errors import InputError
from tracker.store import database, files
from tracker.store.continuity import carry_on, read_published
from tracker.store.copying import Contents, check, copy
from tracker.store.stale_log import has_stale_log
from tracker.store.writer import WriteError

_GZIP_MAGIC = b"\x1f\x8b"


class Restored(NamedTuple):
    contents: Contents
    replaced: Path | None
    """The folder that now holds the old store, if there was one."""


def restore(
    state_dir: Path,
    file: Path,
    satellites: Collection[str],
    leap_seconds: LeapSeconds,
    warn: Callable[[str], None],
) -> Restored:
    """After a kill at any step, the store is either the old one or the copy, and the old one is whole.

    `satellites` are those whose products are published. Raises InputError.
    """
    store = state_dir / database.FILE_NAME
    try:
        _check_source(file, store)
        with database.exclusive(state_dir), _workshop(state_dir) as workshop:
            if folder := files.finish_restore(store):
                warn(f"an earlier restore was cut short; what it replaced is in {folder}")
            draft = workshop / database.FILE_NAME
            contents = _checked_copy(file, draft)
            with closing(database.open_for_writing(workshop)) as connection:
                try:
                    published = read_published(state_dir)
                except InputError:
                    published = []
                    warn("there is no readable store to take `seq` from, so each topic's goes back to the backup's")
                carry_on(connection, published, satellites, leap_seconds)
                # Unlike closing, this fails aloud if the log cannot be folded into the file.
                connection.execute("PRAGMA journal_mode = DELETE")
            if store.exists():
                shutil.copymode(store, draft)
            files.give_to_folders_owner(draft, state_dir)
            draft.rename(files.beside(store, files.RESTORED))
            files.flush_folder(state_dir)
            return Restored(contents, files.finish_restore(store))
    except database.InUseError:
        raise InputError(f"{state_dir}: a daemon is running on this state folder; stop it first") from None
    except OSError as error:
        raise InputError(f"{error.filename or state_dir}: {error.strerror}") from None
    except (sqlite3.Error, WriteError) as error:
        raise InputError(f"{state_dir}: the copy cannot be written ({error}); nothing was changed") from None


def _check_source(file: Path, store: Path) -> None:
    if file.is_dir():
        inner = file / database.FILE_NAME
        raise InputError(f"{file} is a folder; name the backup in it" + f", such as {inner}" * inner.exists())
    if not stat.S_ISREG(file.stat().st_mode):
        raise InputError(f"{file} is a device or a pipe; a backup is a plain file")
    if store.exists() and file.samefile(store):
        raise InputError(f"{file} is the store itself; name a backup of it")


@contextmanager
def _workshop(state_dir: Path) -> Iterator[Path]:
    """An empty folder on the store's own disk. It only ever holds copies, so what a kill left there can go."""
    folder = state_dir / f"{database.FILE_NAME}-draft"
    if folder.exists():
        shutil.rmtree(folder)
    folder.mkdir()
    try:
        files.give_to_folders_owner(folder, state_dir)
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def _checked_copy(file: Path, draft: Path) -> Contents:
    try:
        with closing(_open(file.resolve(), draft.with_name("unpacked"))) as source:
            draft.touch()
            copy(source, draft)
        return check(draft)
    except (sqlite3.Error, gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise InputError(f"{file} is not a whole backup of a store ({error}); nothing was changed") from None


def _open(path: Path, unpacked: Path) -> sqlite3.Connection:
    with path.open("rb") as stream:
        is_packed = stream.read(len(_GZIP_MAGIC)) == _GZIP_MAGIC
    if is_packed:
        with gzip.open(path) as packed, unpacked.open("wb") as plain:
            shutil.copyfileobj(packed, plain)
        path = unpacked
    # A store that was set aside after a kill, or copied with its folder, has its newest data in its log.
    has_log = database.is_in_use(path) or (files.has_data(files.beside(path, files.LOG)) and not has_stale_log(path))
    connection = database.open_file(path, alone=not has_log)
    # SQLite refuses a file that lacks whole pages, but reads zeros for a missing part of the last.
    if path.stat().st_size % connection.execute("PRAGMA page_size").fetchone()[0]:
        connection.close()
        raise sqlite3.DatabaseError("it is cut short")
    return connection
