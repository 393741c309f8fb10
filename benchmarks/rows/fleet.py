"""The whole belt on one instance, and how much more it would take."""

import time

import numpy as np

from benchmarks.full_store import next_epoch
from benchmarks.live import running
from benchmarks.report import Speed, alone, duration, figure
from benchmarks.workload import Satellite

SATELLITES = 600
_REFRESH_MINUTES = 10
_REAL_TIME_S = 30


def belt(folder, count=SATELLITES):
    """Satellites stand in pairs, 0.1 degrees apart. Their epochs and refreshes are spread evenly in time."""
    cycle_s = 60 * _REFRESH_MINUTES
    satellites = [
        Satellite(f"S{k:04}", 0.5 + 720 * (k // 2) / count + 0.1 * (k % 2), offset_s=cycle_s * k / count)
        for k in range(count)
    ]
    timeline = sorted(
        (
            (cycle_s * k / count + 60 * (minute + 1), epoch)
            for k, satellite in enumerate(satellites)
            for minute, epoch in enumerate(satellite.messages(next_epoch(satellite) + np.arange(3 * _REFRESH_MINUTES)))
        ),
        key=lambda entry: entry[0],
    )

    def between(first_s, stop_s):
        return [epoch for time_s, epoch in timeline if first_s <= time_s < stop_s]

    with running(folder, satellites, _REFRESH_MINUTES) as live:
        # The stored tracks end at different times. This brings them level, just short of the first refresh.
        _flat_out(live, between(0, cycle_s))
        _until_quiet(live)
        share, delays_s, refreshes = _in_real_time(live, between(cycle_s, cycle_s + _REAL_TIME_S), count / 60)
        start = time.perf_counter()
        _flat_out(live, between(cycle_s + _REAL_TIME_S, 2 * cycle_s))
        live.wait_for_refreshes(2)
        speed = (cycle_s - _REAL_TIME_S) / (time.perf_counter() - start)
        memory_mb = live.peak_memory_mb()
    yield alone(
        f"{count} satellites, full windows, refreshed every {_REFRESH_MINUTES} min",
        f"{share:.0%} of a core, peak {figure(memory_mb)} MB; {refreshes} refreshes in {_REAL_TIME_S} s, "
        f"worst delay of a state {duration(max(delays_s))}",
        "Under one core and 2 GB",
        share < 1 and memory_mb < 2000 and max(delays_s) < 1,
    )
    yield Speed(
        "The same, fed flat out",
        f"{figure(speed)} times real time: the work of {round(count * speed, -2):,.0f} satellites",
    )
    yield Speed("The same, from a restart until all are refreshed", duration(live.restored_s))


def _until_quiet(live):
    """After a restart, each satellite that was restored before its neighbour is screened once more."""
    cpu_s = -1.0
    while live.cpu_s() - cpu_s > 0.1:
        cpu_s = live.cpu_s()
        time.sleep(1.0)


def _in_real_time(live, epochs, per_second):
    cpu_s, refreshes, start = live.cpu_s(), live.refreshes, time.perf_counter()
    delays_s = live.send_paced(epochs, per_second).published_s
    return (live.cpu_s() - cpu_s) / (time.perf_counter() - start), delays_s, live.refreshes - refreshes


def _flat_out(live, epochs):
    for epoch in epochs:
        live.send(epoch)
    for epoch in epochs:
        live.state_at(epoch[0])
