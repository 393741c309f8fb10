"""Opening the SQLite file: its lock, its format version and its health."""

import fcntl
import sqlite3
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from tracker.errors import InputError
from tracker.store import files
from tracker.store.stale_log import has_stale_log

FILE_NAME, LOCK_NAME = "kods.sqlite", "lock"
_APPLICATION_ID = int.from_bytes(b"KODS")
_LOCK_PATIENCE_S = 0.5
"""A reader takes the lock for an instant, to see whether a daemon has it."""
_MOST_BYTES_CHECKED = 256 << 20
"""A larger store is not read through at the start. Its damage shows when the page is needed."""

MIGRATIONS = (
    # Each time is a `LeapSeconds.to_label`. A NULL correction has yet to be worked out.
    """
    CREATE TABLE observations (
        satellite TEXT, time INTEGER, link TEXT, value REAL NOT NULL, sigma REAL NOT NULL, modulus REAL NOT NULL,
        correction REAL, PRIMARY KEY (satellite, time, link)
    ) WITHOUT ROWID;
    CREATE TABLE commands (satellite TEXT, id TEXT, time INTEGER, body BLOB NOT NULL, UNIQUE (satellite, id));
    CREATE TABLE checkpoints (satellite TEXT PRIMARY KEY, needs_from INTEGER NOT NULL, data BLOB NOT NULL);
    CREATE TABLE latest (
        topic TEXT, id TEXT, satellite TEXT, kind TEXT, seq INTEGER, time INTEGER, body BLOB NOT NULL,
        UNIQUE (topic, id)
    );
    CREATE TABLE history (
        topic TEXT, id TEXT, satellite TEXT, kind TEXT, seq INTEGER, time INTEGER, body BLOB NOT NULL
    );
    CREATE INDEX history_by_time ON history (satellite, time);
    CREATE TABLE notes (name TEXT PRIMARY KEY, body BLOB NOT NULL);
    """,
    # Format 2 lets a track go back. `delivery` numbers the requests; the rows of format 1 have 0.
    # A withdrawn observation was retracted in a later delivery or, with NULL there, found to be misdated.
    # `tracked` is in nanoseconds, and `complete_from` is where retention has cut a satellite's observations.
    """
    ALTER TABLE observations ADD delivery INTEGER NOT NULL DEFAULT 0;
    CREATE TABLE deliveries (last INTEGER NOT NULL);
    INSERT INTO deliveries VALUES (0);
    CREATE TABLE withdrawn (
        satellite TEXT, time INTEGER, link TEXT, value REAL NOT NULL, sigma REAL NOT NULL, modulus REAL NOT NULL,
        delivery INTEGER NOT NULL, retracted_in INTEGER, PRIMARY KEY (satellite, time, link, delivery)
    ) WITHOUT ROWID;
    ALTER TABLE checkpoints RENAME TO checkpoints_1;
    CREATE TABLE checkpoints (
        satellite TEXT, period INTEGER, tracked INTEGER NOT NULL, time INTEGER NOT NULL, needs_from INTEGER NOT NULL,
        delivery INTEGER NOT NULL, data BLOB NOT NULL, PRIMARY KEY (satellite, period)
    );
    INSERT INTO checkpoints SELECT satellite, 0, 0, needs_from, needs_from, 0, data FROM checkpoints_1;
    CREATE TABLE floors (satellite TEXT PRIMARY KEY, complete_from INTEGER NOT NULL);
    INSERT INTO floors SELECT satellite, min(needs_from, coalesce(
        (SELECT min(time) FROM observations WHERE satellite = checkpoints_1.satellite), needs_from
    )) FROM checkpoints_1;
    DROP TABLE checkpoints_1;
    ALTER TABLE latest ADD withdrawn INTEGER NOT NULL DEFAULT 0;
    ALTER TABLE history ADD withdrawn INTEGER NOT NULL DEFAULT 0;
    """,
)
"""Script n takes the store from format n to n + 1. Add to the end; never change one that has been released."""

_FORMAT_1_AS_2 = """
    CREATE TEMP VIEW observations AS SELECT *, 0 AS delivery FROM main.observations;
    CREATE TEMP VIEW withdrawn AS SELECT *, NULL AS retracted_in FROM temp.observations WHERE 0;
    CREATE TEMP VIEW latest AS SELECT rowid, *, 0 AS withdrawn FROM main.latest;
    CREATE TEMP VIEW history AS SELECT rowid, *, 0 AS withdrawn FROM main.history;
    CREATE TEMP VIEW checkpoints AS SELECT *, 0 AS period FROM main.checkpoints;
    CREATE TEMP VIEW floors AS SELECT satellite, min(needs_from, coalesce(
        (SELECT min(time) FROM main.observations WHERE satellite = saved.satellite), needs_from
    )) AS complete_from FROM main.checkpoints AS saved;
"""


class InUseError(InputError):
    """A daemon or a restore holds the state folder."""


@contextmanager
def exclusive(state_dir: Path) -> Iterator[None]:
    """Hold the folder against other daemons. The kernel lets go when the process dies. Raises InputError."""
    try:
        state_dir.mkdir(parents=True, exist_ok=True)
        lock = (state_dir / LOCK_NAME).open("a")
        files.give_to_folders_owner(state_dir / LOCK_NAME, state_dir)
    except OSError as error:
        raise InputError(f"service.state_dir: {state_dir}: {error.strerror}") from None
    with lock:
        deadline = time.monotonic() + _LOCK_PATIENCE_S
        while not files.try_lock(lock.fileno(), fcntl.LOCK_EX):
            if time.monotonic() > deadline:
                raise InUseError(f"{state_dir}: another daemon is using this state folder")
            time.sleep(0.01)
        yield


def is_in_use(path: Path) -> bool:
    """Whether the file is the store of a running daemon. Raises OSError."""
    if path.name != FILE_NAME or not path.with_name(LOCK_NAME).exists():
        return False
    with path.with_name(LOCK_NAME).open("rb") as lock:
        return not files.try_lock(lock.fileno(), fcntl.LOCK_SH)


def open_for_reading(state_dir: Path, newest: int = len(MIGRATIONS)) -> sqlite3.Connection:
    """A connection that cannot change the store, and may be handed to another thread. Raises InputError.

    It sees what the next daemon will: a restored copy that is not yet in place, and no log of another file.
    """
    path = state_dir.absolute() / FILE_NAME
    with reporting_damage(path):
        if (restored := files.beside(path, files.RESTORED)).exists():
            return open_file(restored, newest, alone=True)
        if not path.exists():
            raise InputError(f"{path}: there is no store; has `kods run` been started with this configuration?")
        return open_file(path, newest, alone=not is_in_use(path) and has_stale_log(path))


def open_file(path: Path, newest: int = len(MIGRATIONS), *, alone: bool = False) -> sqlite3.Connection:
    """A reader of a store under any name. Raises InputError if it is too new, else OSError or SQLite's errors."""
    if not path.stat().st_size:  # even a reader would delete the log beside an empty file
        raise sqlite3.DatabaseError("it is empty")
    connection = files.reader(path, alone=alone)
    try:
        if _pragma(connection, "application_id") != _APPLICATION_ID:
            raise sqlite3.DatabaseError("it is another program's")
        if (version := _version(connection)) > newest:
            raise InputError(f"{path}: format {version} is newer than this release, which reads up to {newest}")
    except BaseException:
        connection.close()
        raise
    return connection


def view_as_newest(connection: sqlite3.Connection) -> None:
    """Only the daemon migrates a store. Until it has, a reader sees it through views."""
    if _version(connection) == 1:
        connection.executescript(f"PRAGMA temp_store = MEMORY; {_FORMAT_1_AS_2}")


def open_for_writing(
    state_dir: Path, migrations: Sequence[str] = MIGRATIONS, warn: Callable[[str], None] = lambda _: None
) -> sqlite3.Connection:
    """The store, created or brought up to date. Each commit is on disk when it returns. Raises InputError.

    The caller holds the folder. `warn` is told of any file that is set aside.
    """
    path = state_dir.absolute() / FILE_NAME
    with reporting_damage(path):
        _recover(path, warn)
        if not path.exists():
            _create(path)
        # A writer would fold the log into a damaged file as it closed, so a reader looks first.
        with closing(open_file(path, len(migrations))) as reader:
            if path.stat().st_size <= _MOST_BYTES_CHECKED and (fault := _pragma(reader, "quick_check(1)")) != "ok":
                raise sqlite3.DatabaseError(str(fault).splitlines()[-1])
        connection = sqlite3.connect(path, isolation_level=None, timeout=1.0, cached_statements=600)
        # A copy may be in another mode, in which any reader would hold up ingest.
        if _pragma(connection, "journal_mode = WAL") != "wal":
            raise sqlite3.OperationalError("its file system does not allow a write-ahead log")
        connection.executescript(
            "PRAGMA synchronous = FULL; PRAGMA journal_size_limit = 67108864; PRAGMA cache_size = -32768;"
            "PRAGMA temp_store = MEMORY"
        )
        _migrate(connection, migrations)
    return connection


def size_bytes(state_dir: Path) -> int:
    """The store's size with its log."""
    total = 0
    for name in (FILE_NAME, FILE_NAME + files.LOG):
        with suppress(OSError):
            total += (state_dir / name).stat().st_size
    return total


@contextmanager
def reporting_damage(path: Path) -> Iterator[None]:
    """Turn SQLite's errors into one line that says what to do."""
    try:
        yield
    except (sqlite3.OperationalError, OSError) as error:
        raise InputError(f"{path}: cannot use the store: {error}") from None
    except sqlite3.DatabaseError as error:
        raise InputError(
            f"{path}: the store is damaged ({error}) and was left as it is; use `kods restore`, or move its folder away"
        ) from None


def _recover(path: Path, warn: Callable[[str], None]) -> None:
    """Clear up after a kill."""
    if files.beside(path, files.RESTORED).exists():
        folder = files.finish_restore(path)
        warn(
            "a restore that was cut short has been finished" + (f"; what it replaced is in {folder}" if folder else "")
        )
    if has_stale_log(path):
        folder = files.set_log_aside(path)
        warn(f"{path} was replaced by a copy, so the old store's log does not apply to it, and is now in {folder}")
    # A write outside WAL mode leaves a journal, which only a writer can roll back.
    if files.has_data(path) and files.has_data(files.beside(path, files.JOURNAL)):
        with closing(sqlite3.connect(path)) as connection:
            _version(connection)


def _create(path: Path) -> None:
    """The file appears whole or not at all, so an empty one always means damage."""
    if files.has_data(files.beside(path, files.LOG)):
        raise sqlite3.DatabaseError("it is missing, but its log is there")
    draft = path.with_suffix(".new")
    draft.unlink(missing_ok=True)
    with closing(sqlite3.connect(draft, isolation_level=None)) as connection:
        connection.executescript(f"PRAGMA application_id = {_APPLICATION_ID}; PRAGMA journal_mode = WAL")
    draft.rename(path)
    for folder in (path.parent, path.parent.parent):
        files.flush_folder(folder)


def _migrate(connection: sqlite3.Connection, migrations: Sequence[str]) -> None:
    for version in range(_version(connection), len(migrations)):
        try:
            connection.executescript(f"BEGIN; {migrations[version]}; PRAGMA user_version = {version + 1}; COMMIT")
        except sqlite3.Error:
            connection.close()  # which rolls the step back
            raise


def _version(connection: sqlite3.Connection) -> int:
    return int(_pragma(connection, "user_version"))


def _pragma(connection: sqlite3.Connection, name: str) -> int | str:
    value: int | str = connection.execute(f"PRAGMA {name}").fetchone()[0]
    return value
