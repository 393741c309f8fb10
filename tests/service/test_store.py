"""The store's file: damage, versions, the lock and retention."""

import json
import shutil
import sqlite3
from contextlib import closing
from dataclasses import replace

import pytest

from tests.service.feed import LEAP_SECONDS, config, one_range, time_text
from tests.service.products import alarm, maneuver, state
from tracker.errors import InputError
from tracker.service.ingest.admission import Ingest
from tracker.service.publishing.product_log import CURRENT_MANEUVERS, ProductLog
from tracker.store.archive import Archive
from tracker.store.database import FILE_NAME, MIGRATIONS, exclusive, open_for_writing
from tracker.store.writer import WriteError
from tracker.tracking.rewind.history import Checkpoint, CheckpointUpdate, Journal

DAY = 86400


def fill(store, observations):
    assert Ingest(config("A", "B"), store).admit([[json.dumps(observations).encode()]]).replies[0].accepted


def stored_times(folder, satellite="A", leap_seconds=LEAP_SECONDS):
    with Archive(folder, leap_seconds) as archive:
        return [leap_seconds.format(each.time_ns) for each, _ in archive.observations(satellite)]


def stored_products(folder):
    with Archive(folder, LEAP_SECONDS) as archive:
        return [json.loads(record.body) for record in archive.products("A")]


def save_all(product_log):
    while product_log.unsaved:
        product_log.save()


def test_commits_are_flushed_to_disk(connection):
    pragmas = [connection.execute(f"PRAGMA {name}").fetchone()[0] for name in ("journal_mode", "synchronous")]
    assert pragmas == ["wal", 2]  # 2 is FULL


@pytest.mark.parametrize(
    "spoil",
    [
        lambda data: b"",
        lambda data: b"not a database\n" * 500,
        lambda data: data[: len(data) // 2],
        lambda data: data[:-16384] + b"\xa5" * 8192 + data[-8192:],
        lambda data: data[:68] + b"ELSE" + data[72:],
    ],
    ids=["emptied", "replaced", "cut", "scribbled on", "another program's"],
)
def test_a_damaged_store_is_reported_and_left_alone(tmp_path, store, connection, spoil):
    fill(store, [one_range(k) for k in range(3000)])
    connection.close()
    path = tmp_path / FILE_NAME
    path.write_bytes(damaged := spoil(path.read_bytes()))
    with pytest.raises(InputError, match=r"the store is damaged .* left as it is"):
        open_for_writing(tmp_path)
    assert path.read_bytes() == damaged


@pytest.mark.parametrize("emptied", [True, False])
def test_a_log_that_has_lost_its_store_is_kept(tmp_path, store, emptied):
    fill(store, [one_range()])
    (crashed := tmp_path / "crashed").mkdir()
    log = shutil.copy(tmp_path / f"{FILE_NAME}-wal", crashed / f"{FILE_NAME}-wal")
    if emptied:
        (crashed / FILE_NAME).touch()
    with pytest.raises(InputError, match="damaged"):
        open_for_writing(crashed)
    with pytest.raises(InputError):
        Archive(crashed, LEAP_SECONDS)
    assert log.read_bytes() == (tmp_path / log.name).read_bytes()


def test_migrations_keep_the_data_and_a_failed_one_changes_nothing(tmp_path, store, connection):
    fill(store, [one_range()])
    connection.close()
    good, bad = "ALTER TABLE observations ADD note TEXT DEFAULT 'new'", "DELETE FROM observations; SELECT nonsense"
    with pytest.raises(InputError, match="nonsense"):
        open_for_writing(tmp_path, [*MIGRATIONS, good, bad])
    with closing(open_for_writing(tmp_path, [*MIGRATIONS, good])) as migrated:
        assert migrated.execute("SELECT value, note FROM observations").fetchall() == [(3.83e7, "new")]
    with pytest.raises(InputError, match=f"format {len(MIGRATIONS) + 1} is newer than this release"):
        open_for_writing(tmp_path)


def test_one_daemon_to_a_folder(tmp_path):
    with exclusive(tmp_path), pytest.raises(InputError, match="another daemon"), exclusive(tmp_path):
        pass
    with exclusive(tmp_path):
        pass


def test_stored_times_keep_their_meaning_under_a_later_leap_second_table(tmp_path, store):
    times = ["2016-12-31T23:59:59Z", "2016-12-31T23:59:60.5Z", "2017-01-01T00:00:00Z", "2040-01-01T00:00:00.25Z"]
    fill(store, [one_range(time=time) for time in reversed(times)])
    later = replace(LEAP_SECONDS, days=(*LEAP_SECONDS.days, 10958), offsets_s=(*LEAP_SECONDS.offsets_s, 38))
    assert stored_times(tmp_path) == stored_times(tmp_path, leap_seconds=later) == times


def test_an_archive_does_not_see_later_writes(tmp_path, store):
    fill(store, [one_range(0)])
    with Archive(tmp_path, LEAP_SECONDS) as archive:
        fill(store, [one_range(1)])
        assert len(list(archive.observations("A"))) == 1
        with pytest.raises(sqlite3.OperationalError, match="readonly"):
            archive._connection.execute("DELETE FROM observations")


def checkpoint_at(day, tracked_days, needs_from_day, delivery):
    times_ns = (LEAP_SECONDS.parse(time_text(each * DAY)) for each in (day, needs_from_day))
    return Checkpoint(b"track", *times_ns, tracked_days * DAY * 10**9, delivery)


@pytest.mark.parametrize(
    ("newest", "first_day"), [((10, 10, 9), 7), ((10, 10, 2), 2), ((375, 9, 374), 0), (None, 0)], ids=str
)
def test_retention_counts_in_tracked_time_and_spares_what_the_checkpoint_needs(tmp_path, store, newest, first_day):
    ahead, behind = one_range(time="2050-01-01T00:00:00Z"), one_range(time="2004-01-01T00:00:00Z")
    fill(store, [one_range(k) for k in range(0, 10 * DAY + 1, 60)] + [one_range(satellite="B"), ahead])
    fill(store, [behind])
    product_log = ProductLog(store, [], {}, retention_days=3)
    for day in range(11):
        product_log.enter(state(day * DAY))
    checkpoints = [checkpoint_at(7, 7, 6, 1), *([checkpoint_at(*newest, 2)] if newest else [])]
    product_log.add_journal(Journal([CheckpointUpdate("A", 0, checkpoints)]))
    save_all(product_log)
    kept = map(time_text, range(first_day * DAY, 10 * DAY + 1, 60))
    assert stored_times(tmp_path) == [behind["time"], *kept, ahead["time"]]
    assert stored_times(tmp_path, "B") == [time_text(0)]
    assert stored_products(tmp_path)[0]["time"] == time_text(7 * DAY if first_day else 0)


def test_states_are_thinned_but_the_last_and_every_alarm_are_kept(tmp_path, store):
    product_log = ProductLog(store, [], {}, 30)
    for product in [*map(state, range(0, 1300, 10)), alarm(5), alarm(6, active=False), alarm(7)]:
        product_log.enter(product)
    save_all(product_log)
    assert [each["time"] for each in stored_products(tmp_path)] == list(map(time_text, [0, 5, 6, 7, 600, 1200, 1290]))


def test_numbering_and_recent_maneuvers_outlast_a_restart(tmp_path, store):
    product_log = ProductLog(store, [], {}, 30)
    for k in range(CURRENT_MANEUVERS + 3):
        product_log.enter(maneuver(k, f"m{k}"))
        save_all(product_log)
    product_log.enter(maneuver(20, "m5"))
    save_all(product_log)
    with Archive(tmp_path, LEAP_SECONDS) as archive:
        restarted = ProductLog(store, archive.latest(), archive.last_seqs(), 30)
    assert {id for _, id in restarted.latest} == {f"m{k}" for k in range(3, CURRENT_MANEUVERS + 3)}
    assert restarted.enter(maneuver(21, "m4")).seq == CURRENT_MANEUVERS + 5


def test_products_that_could_not_be_saved_are_saved_later(tmp_path, store, connection):
    product_log = ProductLog(store, [], {}, 30)
    connection.execute("PRAGMA max_page_count = 1")
    for k in range(200):
        product_log.enter(alarm(k))
    with pytest.raises(WriteError):
        product_log.save()
    connection.execute("PRAGMA max_page_count = 100000")
    save_all(product_log)
    assert [each["seq"] for each in stored_products(tmp_path)] == list(range(1, 201))
