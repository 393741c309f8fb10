"""Stores on disk, as a daemon leaves them, for the tests of backups."""

import json
import multiprocessing
import resource
import shutil
import sqlite3
from contextlib import closing, contextmanager

from tests.service.feed import LEAP_SECONDS, config, one_range
from tracker.service.ingest.admission import Ingest
from tracker.service.publishing.product_log import ProductLog
from tracker.store.archive import Archive
from tracker.store.database import open_for_writing
from tracker.store.writer import Store


def add(connection, seconds=(), products=()):
    """Store a range of A at each of the seconds, and publish the products."""
    store, request = Store(connection, LEAP_SECONDS), json.dumps(list(map(one_range, seconds))).encode()
    assert Ingest(config("A"), store).admit([[request]]).replies[0].accepted == len(seconds)
    seqs = dict(connection.execute("SELECT topic, max(seq) FROM latest GROUP BY topic"))
    product_log = ProductLog(store, [], seqs, 30)
    for product in products:
        product_log.enter(product)
    product_log.save()


def make_store(state_dir, seconds=(), products=()):
    """As after a clean stop."""
    state_dir.mkdir(exist_ok=True)
    with closing(open_for_writing(state_dir)) as connection:
        add(connection, seconds, products)
    return state_dir


def as_if_killed(state_dir, folder):
    """A copy of the files of a store that is open, which is what a kill would leave."""
    return shutil.copytree(state_dir, folder)


def count(state_dir):
    """Of the observations, as the tracker's readers see them."""
    with Archive(state_dir, LEAP_SECONDS) as archive:
        return len(list(archive.observations("A")))


def count_in_file(path):
    """As SQLite alone sees them, in a file that it finds sound."""
    with closing(sqlite3.connect(f"{path.as_uri()}?mode=ro", uri=True)) as connection:
        assert connection.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
        return connection.execute("SELECT count(*) FROM observations").fetchone()[0]


def contents(folder):
    """Every file's bytes, but for the lock and SQLite's own index of its log."""
    paths = (path for path in folder.rglob("*") if path.is_file() and not path.name.endswith(("lock", "-shm")))
    return {path.relative_to(folder): data for path in paths if (data := path.read_bytes())}


def in_child(function, *arguments):
    """Call it in a process of its own, which it may kill. Returns the exit code."""
    child = multiprocessing.get_context("fork").Process(target=function, args=arguments)
    child.start()
    child.join()
    return child.exitcode


@contextmanager
def files_limited_to(size_bytes):
    """The kernel fails each write beyond that size, as it does on a full disk."""
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size_bytes, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
