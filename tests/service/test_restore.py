"""Putting a backup in place."""

import gzip
import itertools
import json
import os
import shutil
import signal
import sqlite3
import sys
from contextlib import closing

import pytest

from tests.service.feed import LEAP_SECONDS, time_text
from tests.service.products import alarm, maneuver, state
from tests.service.stores import (
    add,
    as_if_killed,
    contents,
    count,
    count_in_file,
    files_limited_to,
    in_child,
    make_store,
)
from tests.shared import DATA
from tracker.errors import InputError
from tracker.store.archive import Archive
from tracker.store.backup import back_up
from tracker.store.database import FILE_NAME, MIGRATIONS, exclusive, open_for_writing
from tracker.store.restore import restore

IN_BACKUP, IN_STORE = 2000, 3000


@pytest.fixture
def file(tmp_path):
    back_up(make_store(tmp_path / "live", range(IN_BACKUP), [state(0), state(600)]), tmp_path / "backup")
    return tmp_path / "backup"


@pytest.fixture
def state_dir(tmp_path, file):
    """Of a daemon that went on after the backup, and was killed with its newest data in the log."""
    with closing(open_for_writing(tmp_path / "live")) as connection:
        later = [state(2400), state(2500), alarm(2500), maneuver(2500, "A-1"), state(2500, "B"), state(0, "GONE")]
        add(connection, range(IN_BACKUP, IN_STORE), later)
        return as_if_killed(tmp_path / "live", tmp_path / "state")


def put_back(state_dir, file):
    """Returns the folder of what was replaced, and the warnings."""
    warnings = []
    return restore(state_dir, file, ["A", "B"], LEAP_SECONDS, warnings.append).replaced, warnings


def current(state_dir):
    with Archive(state_dir, LEAP_SECONDS) as archive:
        return {record.topic: json.loads(record.body) for record in archive.latest()}, archive.last_seqs()


def test_what_it_replaces_is_kept_with_its_log_and_can_be_put_back(state_dir, file):
    old, backup = contents(state_dir), file.read_bytes()
    replaced, warnings = put_back(state_dir, file)
    assert (count(state_dir), contents(replaced), warnings) == (IN_BACKUP, old, [])
    assert {path.name for path in state_dir.iterdir()} == {FILE_NAME, "lock", replaced.name}
    assert file.read_bytes() == backup

    second, _ = put_back(state_dir, replaced / FILE_NAME)
    assert (count(state_dir), count(second), contents(replaced)) == (IN_STORE, IN_BACKUP, old)


def test_seq_goes_on_and_later_products_are_withdrawn(state_dir, file):
    put_back(state_dir, file)
    values, seqs = current(state_dir)
    assert (values["state/A/"]["seq"], values["state/A/"]["time"], seqs["state/A/"]) == (5, time_text(600), 5)
    assert values["alarm/A/products_withdrawn/"]["time"] == time_text(600)
    assert "state/B/" not in values and seqs["state/B/"] == 1
    assert values["alarm/B/products_withdrawn/"]["time"] < time_text(2500)
    assert {"alarm/A/observability/", "maneuver/A/"} <= values.keys()  # for the daemon to clear and withdraw
    assert "state/GONE/" not in seqs

    put_back(state_dir, file)
    assert current(state_dir)[1]["state/A/"] == 6


def test_a_backup_as_new_as_the_store_withdraws_nothing(state_dir, tmp_path):
    back_up(state_dir, tmp_path / "newest")
    before = current(state_dir)
    put_back(state_dir, tmp_path / "newest")
    assert current(state_dir) == before


@pytest.mark.parametrize("data", [None, b"", b"\xa5" * 8192], ids=["lost", "emptied", "scribbled on"])
def test_it_takes_the_place_of_a_lost_or_damaged_store_and_says_that_seq_goes_back(tmp_path, file, data):
    state_dir = tmp_path / "state"
    if data is not None:
        state_dir.mkdir()
        (state_dir / FILE_NAME).write_bytes(data)
    replaced, (warning,) = put_back(state_dir, file)
    assert "`seq`" in warning and count(state_dir) == IN_BACKUP
    assert (replaced and (replaced / FILE_NAME).read_bytes()) == data


@pytest.mark.parametrize("version", range(1, len(MIGRATIONS) + 1))
@pytest.mark.parametrize("is_packed", [True, False])
def test_each_format_is_taken(tmp_path, state_dir, file, version, is_packed):
    packed, plain = DATA / f"store_v{version}.sqlite.gz", tmp_path / "sample" / FILE_NAME
    plain.parent.mkdir()
    plain.write_bytes(gzip.decompress(packed.read_bytes()))
    put_back(state_dir, packed if is_packed else plain)
    assert list(plain.parent.iterdir()) == [plain]
    assert count(state_dir) == count_in_file(plain) > 300
    put_back(plain.parent, file)  # and is replaced
    assert current(plain.parent)[1]["state/A/"] > 90


def test_it_refuses_while_a_daemon_runs(state_dir, file):
    before = contents(state_dir)
    with exclusive(state_dir), pytest.raises(InputError, match=r"a daemon is running .* stop it first"):
        put_back(state_dir, file)
    assert contents(state_dir) == before


def altered(statement):
    def alter(path):
        with closing(sqlite3.connect(path)) as connection:
            connection.executescript(statement)

    return alter


def spoilt(change):
    return lambda path: path.write_bytes(change(path.read_bytes()))


def replaced_by(make):
    return lambda path: (path.unlink(), make(path))


WRONG_FILES = {
    "missing": (os.unlink, "No such file"),
    "a folder": (replaced_by(os.mkdir), "is a folder"),
    "a pipe": (replaced_by(os.mkfifo), "a device or a pipe"),
    "the store": (replaced_by(lambda path: path.symlink_to(f"state/{FILE_NAME}")), "the store itself"),
    "empty": (spoilt(lambda data: b""), "it is empty"),
    "text": (spoilt(lambda data: b"[service]\n" * 50), "not a database"),
    "half": (spoilt(lambda data: data[: len(data) // 8192 * 4096]), "not a whole backup"),
    "a byte short": (spoilt(lambda data: data[:-1]), "cut short"),
    "scribbled on": (spoilt(lambda data: data[:-16384] + b"\xa5" * 8192 + data[-8192:]), "not a whole backup"),
    "a garbled schema": (spoilt(lambda data: data.replace(b"TABLE floors", b"T\xa5BLE floors")), "malformed"),
    "a garbled product": (altered("UPDATE latest SET body = substr(body, 2)"), "'state/A/' is garbled"),
    "packed and cut": (spoilt(lambda data: gzip.compress(data)[:-100]), "not a whole backup"),
    "another program's": (replaced_by(altered("CREATE TABLE observations (bird)")), "another program's"),
    "lacks a table": (altered("DROP TABLE floors"), "it lacks floors"),
    "too new": (altered("PRAGMA user_version = 99"), "backup: format 99 is newer"),
}


@pytest.mark.parametrize(("spoil", "cause"), WRONG_FILES.values(), ids=WRONG_FILES)
def test_a_wrong_file_is_refused_and_nothing_changes(state_dir, file, spoil, cause):
    spoil(file)
    before = contents(state_dir)
    with pytest.raises(InputError, match=cause):
        put_back(state_dir, file)
    assert contents(state_dir) == before


def test_a_disk_that_fills_at_any_point_changes_nothing(tmp_path, state_dir):
    file = tmp_path / "format 1"  # which grows as it is migrated
    file.write_bytes(gzip.decompress((DATA / "store_v1.sqlite.gz").read_bytes()))
    before, size = contents(state_dir), file.stat().st_size
    for most in (0, size // 2, size):
        with files_limited_to(most), pytest.raises(InputError, match="disk"):
            put_back(state_dir, file)
        assert contents(state_dir) == before


def restore_until_killed(state_dir, file, step):
    steps = itertools.count()

    def kill(event, _):
        if event in ("os.rename", "os.mkdir", "os.rmdir", "os.remove", "sqlite3.connect") and next(steps) == step:
            os.kill(os.getpid(), signal.SIGKILL)

    sys.addaudithook(kill)
    put_back(state_dir, file)


@pytest.mark.parametrize("then", ["start", pytest.param("restore again", marks=pytest.mark.case)])
def test_a_kill_at_any_step_leaves_the_old_store_or_the_copy_and_loses_neither(tmp_path, state_dir, file, then):
    outcomes = []
    for step in itertools.count():
        folder = shutil.copytree(state_dir, tmp_path / str(step))
        if (code := in_child(restore_until_killed, folder, file, step)) == 0:
            break
        assert code == -signal.SIGKILL
        outcomes.append(count(folder))
        if then == "start":
            open_for_writing(folder).close()
            assert count_in_file(folder / FILE_NAME) == outcomes[-1]
        else:
            put_back(folder, file)
            assert count_in_file(folder / FILE_NAME) == IN_BACKUP
            assert not list(folder.glob("*-draft"))
        assert IN_STORE in map(count_in_file, [folder / FILE_NAME, *folder.glob(f"replaced-*/{FILE_NAME}")])
    assert outcomes == sorted(outcomes, reverse=True) and set(outcomes) == {IN_STORE, IN_BACKUP}
    assert outcomes.count(IN_BACKUP) >= 6  # each file's move, and each rename


@pytest.mark.skipif(os.geteuid() != 0, reason="needs root")
def test_root_leaves_the_store_to_the_owner_of_its_folder(state_dir, file):
    for path in (state_dir, *state_dir.iterdir()):
        os.chown(path, 4321, 4322)
    (state_dir / FILE_NAME).chmod(0o640)
    put_back(state_dir, file)
    assert {(path.stat().st_uid, path.stat().st_gid) for path in state_dir.rglob("*")} == {(4321, 4322)}
    assert (state_dir / FILE_NAME).stat().st_mode & 0o777 == 0o640
