"""A daemon's store with full windows, made in a fraction of the time that tracking them would take.

Each satellite is tracked on one epoch in two hours, which gives its checkpoint. All its observations then go into the
store, and the daemon takes them into the window as it does at any restart.
"""

from contextlib import closing
from itertools import repeat

import numpy as np

from benchmarks.workload import LINKS, config_of, sky
from tracker.store import database
from tracker.store.writer import Store
from tracker.tracking.fleet import Fleet
from tracker.tracking.rewind.checkpoint import Mark, save
from tracker.tracking.rewind.history import CheckpointUpdate

WINDOW_S = 48 * 3600
_SPARSE_S = 2 * 3600
_HISTORY_S = WINDOW_S + _SPARSE_S


def next_epoch(satellite):
    """The number of the first epoch that is not in the store."""
    return _HISTORY_S // satellite.interval_s + 1


def fill_store(state_dir, satellites):
    state_dir.mkdir(parents=True)
    with closing(database.open_for_writing(state_dir)) as connection:
        store = Store(connection, sky().leap_seconds)
        for satellite in satellites:
            epochs = np.arange(next_epoch(satellite))
            values = satellite.values(epochs)
            sparse = slice(None, None, _SPARSE_S // satellite.interval_s)
            checkpoint = _checkpoint(satellite, satellite.observations(epochs[sparse], values[sparse]))
            with store.transaction():
                store.set_checkpoints(CheckpointUpdate(satellite.name, 0, [checkpoint]))
                connection.executemany(
                    "INSERT INTO observations VALUES (?, ?, ?, ?, ?, 0, 0, 0)", _rows(satellite, values)
                )


def _checkpoint(satellite, observations):
    # A window is slid as far as the next refresh needs, so these settings leave 48 h after only three refreshes.
    fleet = Fleet(config_of([satellite], refresh_minutes=24 * 60, window_hours=72), sky())
    fleet.add(observations)
    list(fleet.close())
    track = fleet.timelines[satellite.name].track
    return save(track, Mark.of(track, 0, 0))


def _rows(satellite, values):
    labels = list(map(sky().leap_seconds.to_label, satellite.times_ns(np.arange(len(values))).tolist()))
    links = [link.name for link in satellite.links] * len(values)
    times = np.repeat(labels, LINKS).tolist()
    return zip(repeat(satellite.name), times, links, values.ravel().tolist(), satellite.sigmas * len(values))
