"""A backup of the store, which a daemon may be writing to."""

import os
import secrets
import sqlite3
import stat
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from tracker.errors import InputError
from tracker.store import database, files
from tracker.store.copying import Contents, Progress, check, copy

_DRAFT = ".kods-backup-{}.partial"


def back_up(state_dir: Path, file: Path, progress: Progress = lambda _: None) -> Contents:
    """Write a checked copy of all that is committed. The file appears whole or not at all. Raises InputError."""
    store = state_dir / database.FILE_NAME
    try:
        target = Path(os.path.realpath(file))
        _check_place(file, target, Path(os.path.realpath(state_dir)))
        with closing(database.open_for_reading(state_dir)) as source, _draft_in(target.parent, store) as draft:
            if target.exists():
                _check_replaceable(file, target, source)
            copy(source, draft, progress)
            source.close()
            contents = check(draft)
            draft.replace(target)
        files.flush_folder(target.parent)
    except OSError as error:
        raise InputError(f"{file}: {error.strerror}; no backup was made") from None
    except sqlite3.Error:
        with database.reporting_damage(store):
            raise
    return contents


def _check_place(file: Path, target: Path, state_dir: Path) -> None:
    store = state_dir / database.FILE_NAME
    is_own = target.parent == state_dir and target.name in (
        database.LOCK_NAME,
        *(store.name + suffix for suffix in ("", files.RESTORED, *files.COMPANIONS)),
    )
    if is_own or (target.exists() and store.exists() and target.samefile(store)):
        raise InputError(f"{file} is part of the store itself; name another file")
    if target.is_dir():
        raise InputError(f"{file} is a folder; name a file in it, such as {file / 'kods-backup.sqlite'}")
    if not target.parent.is_dir():
        raise InputError(f"{file}: there is no folder {target.parent}")
    if file.suffix == ".gz":
        raise InputError(f"{file}: a backup is not compressed; name a plain file, and run gzip on it afterwards")
    logs = files.beside(target, files.LOG), files.beside(target, files.JOURNAL)
    if database.is_in_use(target) or any(map(files.has_data, logs)):
        raise InputError(f"{file} is a database that is in use, or has the log of one beside it; name another file")


def _check_replaceable(file: Path, target: Path, source: sqlite3.Connection) -> None:
    """Only an empty file or an earlier backup is. So `backup`, typed for `restore`, cannot destroy the good copy."""
    if not target.is_file():
        raise InputError(f"{file} is a device or a pipe; a backup needs a plain file")
    if not files.has_data(target):
        return
    try:
        with closing(database.open_file(target, alone=True)) as earlier:
            held = _last_seqs(earlier)
    except sqlite3.Error as error:
        raise InputError(f"{file} exists, and is not a backup ({error}); remove it, or name another file") from None
    present = _last_seqs(source)
    if any(seq > present.get(topic, 0) for topic, seq in held.items()):
        raise InputError(
            f"{file} is a backup of another store, or a newer one than this store, and was left as it is;"
            " remove it, or name another file"
        )


def _last_seqs(connection: sqlite3.Connection) -> dict[str, int]:
    return dict(connection.execute("SELECT topic, max(seq) FROM latest GROUP BY topic"))


@contextmanager
def _draft_in(folder: Path, store: Path) -> Iterator[Path]:
    """An empty file, no more readable than the store. It is locked, so one that is not was left by a kill."""
    for left in folder.glob(_DRAFT.format("*")):
        with suppress(OSError), left.open("r+b") as file:
            if files.try_lock(file.fileno()):
                left.unlink()
    draft = folder / _DRAFT.format(secrets.token_hex(8))
    draft.touch(stat.S_IMODE(store.stat().st_mode) | 0o600 if store.exists() else 0o600, exist_ok=False)
    try:
        with draft.open("r+b") as file:
            files.try_lock(file.fileno())
            yield draft
    finally:
        draft.unlink(missing_ok=True)
