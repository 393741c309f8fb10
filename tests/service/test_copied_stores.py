"""Stores that were copied into place by hand."""

import os
import shutil
import sqlite3
from contextlib import closing

import pytest

from tests.service.products import state
from tests.service.stores import add, as_if_killed, contents, count, count_in_file, make_store
from tracker.errors import InputError
from tracker.store.backup import back_up
from tracker.store.database import FILE_NAME, exclusive, open_for_writing

LOG = f"{FILE_NAME}-wal"


def by_kods(state_dir, file):
    back_up(state_dir, file)


def by_sqlite_backup(state_dir, file):
    with closing(sqlite3.connect(state_dir / FILE_NAME)) as source, closing(sqlite3.connect(file)) as target:
        source.backup(target)


def by_vacuum_into(state_dir, file):
    with closing(sqlite3.connect(state_dir / FILE_NAME)) as source:
        source.execute("VACUUM INTO ?", (str(file),))


def by_cp(state_dir, file):
    shutil.copy(state_dir / FILE_NAME, file)


def start(state_dir):
    """Returns the warnings."""
    warnings = []
    with exclusive(state_dir):
        open_for_writing(state_dir, warn=warnings.append).close()
    return warnings


@pytest.mark.parametrize(
    ("make_copy", "has_new_log"),
    [*((way, new) for way in (by_kods, by_sqlite_backup, by_vacuum_into) for new in (True, False)), (by_cp, True)],
)
def test_a_copy_put_beside_the_log_of_a_killed_daemon_opens_as_it_was(tmp_path, make_copy, has_new_log):
    live, file = make_store(tmp_path / "live", range(2000)), tmp_path / "copy"
    make_copy(live, file)
    with closing(open_for_writing(live)) as connection:
        add(connection, range(2000, 5000))
        if has_new_log:
            connection.execute("PRAGMA wal_checkpoint(TRUNCATE)")
        add(connection, range(5000, 5200), [state(5000)])
        killed = as_if_killed(live, tmp_path / "killed")
    log = (killed / LOG).read_bytes()
    shutil.copyfile(file, killed / FILE_NAME)

    assert count(killed) == 2000  # before any daemon has been there
    (warning,) = start(killed)
    (aside,) = killed.glob("replaced-*")
    assert str(aside) in warning and (aside / LOG).read_bytes() == log
    assert count_in_file(killed / FILE_NAME) == 2000
    assert not start(killed)


@pytest.mark.parametrize(
    "statement",
    ["SELECT 1", "PRAGMA wal_checkpoint", "VACUUM", "ANALYZE", "CREATE INDEX mine ON observations (value)"],
)
@pytest.mark.parametrize("is_new", [True, False], ids=["never folded in", "folded in before"])
def test_a_stores_own_log_is_applied_though_the_file_was_touched_since(tmp_path, statement, is_new):
    live = tmp_path / "live"
    live.mkdir() if is_new else make_store(live, range(-100, 0))
    with closing(open_for_writing(live)) as connection:
        add(connection, range(1000))
        connection.execute(statement)
        add(connection, range(1000, 2000))
        killed = as_if_killed(live, tmp_path / "killed")
    os.utime(killed / FILE_NAME)
    expected = 2000 if is_new else 2100
    assert count(killed) == expected
    assert not start(killed)
    assert count_in_file(killed / FILE_NAME) == expected


def test_a_log_that_was_being_folded_in_at_the_kill_is_applied(tmp_path):
    live = make_store(tmp_path / "live", range(1000))
    with closing(open_for_writing(live)) as connection:
        add(connection, range(1000, 3000))
        killed = as_if_killed(live, tmp_path / "killed")
    before, after = (killed / FILE_NAME).read_bytes(), (live / FILE_NAME).read_bytes()
    for end in range(4096, len(after) + 1, 3 * 4096):  # a checkpoint writes its pages in order
        folder = shutil.copytree(killed, tmp_path / str(end))
        (folder / FILE_NAME).write_bytes(after[:end] + before[end:])
        assert (start(folder), count(folder)) == ([], 3000)


def test_a_damaged_store_keeps_its_log(tmp_path):
    live = make_store(tmp_path / "live", range(3000))
    with closing(open_for_writing(live)) as connection:
        add(connection, [3000])
        killed = as_if_killed(live, tmp_path / "killed")
    data = (killed / FILE_NAME).read_bytes()
    (killed / FILE_NAME).write_bytes(data[:-24576] + b"\xa5" * 8192 + data[-16384:])
    before = contents(killed)
    with pytest.raises(InputError, match="damaged"):
        start(killed)
    assert contents(killed) == before


@pytest.mark.parametrize("make_copy", [by_vacuum_into, by_kods])
def test_a_reader_does_not_hold_up_ingest_into_a_copy(tmp_path, make_copy):
    make_copy(make_store(tmp_path / "live", range(10)), tmp_path / FILE_NAME)
    with closing(open_for_writing(tmp_path)) as connection, closing(sqlite3.connect(tmp_path / FILE_NAME)) as reader:
        reader.executescript("BEGIN; SELECT * FROM observations")
        add(connection, [10])
        assert reader.execute("SELECT count(*) FROM observations").fetchone() == (10,)
    assert count(tmp_path) == 11


def test_a_write_that_was_killed_outside_wal_mode_is_rolled_back(tmp_path):
    (live := tmp_path / "live").mkdir()
    by_vacuum_into(make_store(tmp_path / "first", range(3000)), live / FILE_NAME)
    with closing(sqlite3.connect(live / FILE_NAME)) as connection:
        connection.executescript("PRAGMA cache_size = 1; BEGIN; UPDATE observations SET value = 0")
        killed = as_if_killed(live, tmp_path / "killed")
    assert (killed / FILE_NAME).read_bytes() != (live / FILE_NAME).read_bytes()
    with closing(open_for_writing(killed)) as connection:
        assert connection.execute("SELECT count(*), min(value) FROM observations").fetchone() == (3000, 3.83e7)
