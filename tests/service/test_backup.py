"""Making a backup."""

import os
import shutil
import signal
import sqlite3
from contextlib import closing

import pytest

from tests.service.feed import LEAP_SECONDS, time_text
from tests.service.products import state
from tests.service.stores import add, as_if_killed, contents, count_in_file, files_limited_to, in_child, make_store
from tracker.errors import InputError
from tracker.store import copying
from tracker.store.backup import back_up
from tracker.store.database import FILE_NAME, exclusive, open_for_writing


@pytest.fixture
def state_dir(tmp_path):
    return make_store(tmp_path / "state", range(3000), [state(0)])


@pytest.fixture
def file(tmp_path):
    (tmp_path / "backups").mkdir()
    return tmp_path / "backups" / "what? 100% #1 ü.sqlite"


@pytest.fixture
def small_steps(monkeypatch):
    monkeypatch.setattr(copying, "_PAGES_PER_STEP", 4)


@pytest.mark.usefixtures("small_steps")
def test_it_ends_though_the_store_is_written_between_all_its_steps(state_dir, file):
    with exclusive(state_dir), closing(open_for_writing(state_dir)) as connection:
        add(connection, [3000])
        steps = []

        def write(size):
            steps.append(size)
            assert len(steps) < 100, "the copy keeps starting again"
            add(connection, [3000 + len(steps)])
            connection.execute("PRAGMA wal_checkpoint")

        held = back_up(state_dir, file, write)
    assert len(steps) > 5 and sum(steps) == held.size_bytes == file.stat().st_size
    assert count_in_file(file) == held.observations == 3001
    assert LEAP_SECONDS.format(LEAP_SECONDS.from_label(held.newest)) == time_text(3000)
    assert list(file.parent.iterdir()) == [file]


def test_it_holds_what_a_killed_daemon_left_in_the_log(state_dir, file, tmp_path):
    with closing(open_for_writing(state_dir)) as connection:
        add(connection, [3000])
        killed = as_if_killed(state_dir, tmp_path / "killed")
    before = contents(killed)
    back_up(killed, file)
    assert count_in_file(file) == 3001 and contents(killed) == before


def test_it_is_no_more_readable_than_the_store(state_dir, file):
    (state_dir / FILE_NAME).chmod(0o600)
    back_up(state_dir, file)
    assert file.stat().st_mode & 0o777 == 0o600


def test_it_replaces_an_empty_file_or_an_earlier_backup_and_follows_a_link(state_dir, file):
    file.touch()
    back_up(state_dir, file)
    make_store(state_dir, [3000], [state(3000)])
    (link := file.with_name("newest")).symlink_to(file)
    back_up(state_dir, link)
    assert count_in_file(file) == 3001 and link.is_symlink()


@pytest.mark.usefixtures("small_steps")
def test_a_kill_leaves_the_earlier_backup_and_the_next_one_clears_up(state_dir, file):
    back_up(state_dir, file)
    make_store(state_dir, [3000])
    assert in_child(back_up, state_dir, file, lambda _: os.kill(os.getpid(), signal.SIGKILL)) == -signal.SIGKILL
    assert count_in_file(file) == 3000 and len(list(file.parent.iterdir())) == 2
    back_up(state_dir, other := file.with_name("other"))
    assert set(file.parent.iterdir()) == {file, other}


def test_two_at_once_leave_each_other_alone(state_dir, file):
    other = file.with_name("other")
    back_up(state_dir, file, lambda _: back_up(state_dir, other))
    assert count_in_file(file) == count_in_file(other) == 3000


def test_a_full_disk_is_named_and_leaves_the_earlier_backup(state_dir, file):
    back_up(state_dir, file)
    before = contents(file.parent)
    with (
        files_limited_to(65536),
        pytest.raises(InputError, match=r"#1 ü.sqlite: the disk is full.* no backup was made"),
    ):
        back_up(state_dir, file)
    assert contents(file.parent) == before


def test_a_damaged_store_does_not_replace_a_good_backup(state_dir, file):
    back_up(state_dir, file)
    before, data = contents(file.parent), (state_dir / FILE_NAME).read_bytes()
    (state_dir / FILE_NAME).write_bytes(data[:-24576] + b"\xa5" * 8192 + data[-16384:])
    with pytest.raises(InputError, match=f"{FILE_NAME}: the store is damaged"):
        back_up(state_dir, file)
    assert contents(file.parent) == before


def test_typed_for_restore_it_does_not_put_a_new_store_over_the_backup(state_dir, file, tmp_path):
    back_up(state_dir, file)
    with pytest.raises(InputError, match="another store, or a newer one"):
        back_up(make_store(tmp_path / "new"), file)
    assert count_in_file(file) == 3000


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        (f"state/{FILE_NAME}", "part of the store"),
        (f"state/../state/{FILE_NAME}-wal", "part of the store"),
        ("state/lock", "part of the store"),
        ("soft", "part of the store"),
        ("hard", "part of the store"),
        ("state", "is a folder; name a file in it"),
        ("absent/backup", "there is no folder"),
        ("kods.toml/backup", "there is no folder"),
        ("kods.toml", "exists, and is not a backup"),
        ("other.db", "another program's"),
        ("pipe", "a device or a pipe"),
        ("backup.gz", "not compressed"),
        (f"running/{FILE_NAME}", "in use"),
        (f"killed/{FILE_NAME}", "has the log of one"),
        ("x" * 300, "too long"),
    ],
    ids=lambda value: value[:30],
)
def test_a_wrong_file_is_refused_and_nothing_changes(state_dir, tmp_path, name, cause):
    (tmp_path / "soft").symlink_to(state_dir / FILE_NAME)
    (tmp_path / "hard").hardlink_to(state_dir / FILE_NAME)
    (tmp_path / "kods.toml").write_text("[service]\n")
    os.mkfifo(tmp_path / "pipe")
    with closing(sqlite3.connect(tmp_path / "other.db")) as other:
        other.execute("CREATE TABLE accounts (name)")
    with closing(open_for_writing(shutil.copytree(state_dir, tmp_path / "running"))) as connection:
        add(connection, [3000])
        as_if_killed(tmp_path / "running", tmp_path / "killed")
    before = contents(tmp_path)
    with exclusive(tmp_path / "running"), pytest.raises(InputError, match=cause):
        back_up(state_dir, tmp_path / name)
    assert contents(tmp_path) == before


def test_with_no_store_it_says_so(tmp_path, file):
    with pytest.raises(InputError, match="there is no store"):
        back_up(tmp_path / "state", file)
    assert not list(file.parent.iterdir())
