"""The rows that measure a daemon with one satellite."""

import time
from itertools import chain

import numpy as np

from benchmarks.full_store import WINDOW_S, next_epoch
from benchmarks.live import running
from benchmarks.report import Speed, alone, duration, figure
from benchmarks.trials import Stopwatch
from benchmarks.workload import LINKS, Satellite
from tests.daemon import kods

_EPOCHS_PER_S = 25
_DENSE_INTERVALS_S = 8, 4, 2, 1
_LINEAR_SLACK = 1.25
_STALL_S = 1.0


def ingest(folder):
    for per_request, count, target in (500, 60_000, 5000), (LINKS, 8000, None):
        satellite = Satellite()
        messages = list(chain.from_iterable(_next(satellite, count // LINKS)))
        with running(folder / str(per_request), [satellite], refresh_minutes=60) as live:
            start = time.perf_counter()
            for first in range(0, count, per_request):
                live.send(messages[first : first + per_request])
            rate = count / (live.state_at(messages[-1]) - start)
            if len(live.states_at) < count // LINKS:
                raise RuntimeError("some epochs had no state")
        work = f"Sustained ingest, {per_request} to a request"
        measured = f"{figure(rate)} a second, with {live.refreshes - 1} refreshes"
        yield alone(work, measured, f"{target:,} a second", rate >= target) if target else Speed(work, measured)


def latency(folder):
    satellite = Satellite()
    epochs = _next(satellite, 1000)
    with running(folder, [satellite], refresh_minutes=10) as live:
        delays_s = live.send_paced(epochs, _EPOCHS_PER_S).published_s
    median_s, p99_s, worst_s = np.percentile(delays_s, [50, 99, 100])
    yield alone(
        f"From sending to the state, at {_EPOCHS_PER_S * LINKS} a second",
        f"p99 {duration(p99_s)}; median {duration(median_s)}, worst {duration(worst_s)}; "
        f"{live.refreshes - 1} refreshes",
        "p99 under 25 ms",
        p99_s < 0.025,
    )


def dense(folder):
    costs = []
    for interval_s in _DENSE_INTERVALS_S:
        satellite, count = Satellite(interval_s=interval_s), LINKS * WINDOW_S // interval_s
        epochs = _next(satellite, 6 * _EPOCHS_PER_S + 1)
        # A refresh falls due every two seconds of the wall clock.
        with running(folder / str(interval_s), [satellite], 2 * _EPOCHS_PER_S * interval_s / 60) as live:
            beats = len(live.heartbeats_at)
            ack_s = max(live.send_paced(epochs, _EPOCHS_PER_S).acknowledged_s)
            live.wait_for_refreshes(4)
            gap_s, memory_mb = np.diff(live.heartbeats_at[beats:]).max(), live.peak_memory_mb()
            total_s, times = (live.daemon.metric(f"kods_refresh_duration_seconds_{each}") for each in ("sum", "count"))
        costs.append((count, total_s / times, memory_mb))
        yield alone(
            f"One satellite, {count:,} observations in the window",
            f"refresh {duration(total_s / times)}, peak {figure(memory_mb)} MB, restart {duration(live.restored_s)}; "
            f"worst acknowledgement {duration(ack_s)}, heartbeat gap {duration(gap_s)}",
            f"No stall of {_STALL_S:g} s",
            ack_s < _STALL_S and gap_s < 1 + _STALL_S,
        )
    count, refresh, memory = np.divide(costs[-1], costs[-2])
    yield alone(
        f"The last of those against the one before: {count:g} times the count",
        f"{refresh:.2f} times the time, {memory:.2f} times the memory",
        f"Linear, to {_LINEAR_SLACK - 1:.0%}",
        max(refresh, memory) <= _LINEAR_SLACK * count,
    )


def start(folder):
    help_s = min(_help_s() for _ in range(10))
    yield alone("`kods --help`", duration(help_s), "0.3 s", help_s <= 0.3)
    satellite, times_s = Satellite(), []
    with running(folder, [satellite], refresh_minutes=60) as live:
        for epoch in _next(satellite, 3):
            live.daemon.stop()
            launched_at = time.perf_counter()
            live.daemon.start(wait=False)
            live.send(epoch)
            times_s.append(live.state_at(epoch[0]) - launched_at)
    yield alone("Restart with a full window, to the first new state", duration(min(times_s)), "5 s", min(times_s) <= 5)


def _help_s():
    with Stopwatch() as watch:
        kods("--help", check=True)
    return watch.seconds


def _next(satellite, epochs):
    return satellite.messages(next_epoch(satellite) + np.arange(epochs))
