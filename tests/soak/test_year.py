"""A simulated year through a real daemon, with burns, gaps, clock steps and both eclipse seasons."""

import re
from pathlib import Path

import msgspec
import numpy as np
import pytest

from tests.daemon import Daemon, wait_until
from tests.tracking.world import Run, at, burn, configure, observe, sky
from tracker.client.wire import decode_published
from tracker.studies.simulation import ClockStep, Outage, usual_links
from tracker.tracking.inbox.intake import Intake

pytestmark = pytest.mark.soak
MONTH_HOURS = 730


def toml(config):
    lines = ["[biases]", "delay_sigma_s = 1e-9", "range_sigma_m = 1.0"]
    for name, station in config.stations.items():
        lines += [f"[stations.{name}]", *(f"{key} = {value}" for key, value in msgspec.to_builtins(station).items())]
    return "\n".join([*lines, "[satellites.SAT]", "initial = { longitude_deg = 75.0 }"])


def test_memory_store_and_refresh_time_stay_flat_for_a_year(tmp_path):
    config = configure("india")
    burns = [burn(100 + 169 * week, 30, (0, 0.02 * (-1) ** week, 0)) for week in range(51)]
    burns += [burn(180 + 338 * turn, 900, (0.02, 0.01 * (-1) ** turn, 1.5)) for turn in range(25)]
    gaps = [Outage(tuple(usual_links(config)), at(300 + 730 * month), at(306 + 735 * month)) for month in range(12)]
    steps = [ClockStep(station, at(1000 + 2028 * k), 2e-8) for k, station in enumerate(config.stations)]
    truth = observe(config, 12 * MONTH_HOURS, burns=burns, outages=gaps, clock_steps=steps, outlier_share=0.005)
    intake = Intake(config, sky().leap_seconds)
    rows, before = [], np.zeros(2)
    with Daemon(tmp_path, toml(config)) as daemon:
        recorders = [daemon.record(prefix) for prefix in ("state/", "alarm/SAT/", "maneuver/")]
        for month in range(12):
            part = [
                each for each in truth.observations if (each.time_ns / 1e9 - at(0)) // (3600 * MONTH_HOURS) == month
            ]
            for first in range(0, len(part), 2000):
                daemon.send([msgspec.to_builtins(intake.message(each)) for each in part[first : first + 2000]])
                last = intake.message(part[first : first + 2000][-1]).time
                wait_until(lambda last=last: [body["time"] for _, body in recorders[0].heard[-1:]] == [last], last)
            refreshes = np.array([daemon.metric(f"kods_refresh_duration_seconds_{name}") for name in ("sum", "count")])
            memory_kb = re.search(r"VmRSS:\s+(\d+)", Path(f"/proc/{daemon.process.pid}/status").read_text())[1]
            rows.append(
                (
                    int(memory_kb) / 1e3,
                    daemon.metric("kods_store_size_bytes") / 1e6,
                    1e3 * np.divide(*(refreshes - before)),
                )
            )
            before = refreshes
            print("month {}: memory {:.0f} MB, store {:.1f} MB, {:.0f} ms a refresh".format(month + 1, *rows[-1]))
        run = Run(decode_published(msgspec.json.encode(body)) for recorder in recorders for _, body in recorder.heard)
    errors, sigmas = run.errors(truth, 24)
    found = [each for each in run.maneuvers() if each.status != "withdrawn"]
    faults = [alarm.station for alarm in run.raised("station_fault")]
    print(f"median error {np.median(errors):.1f} m, {np.mean(errors < 3 * sigmas):.2%} within 3 sigma;")
    print(f"{len(found)} maneuvers for {len(burns)} burns; faults {faults}; alarms {run.alarm_names()}")
    early, late = np.array(rows[2:5]), np.array(rows[-3:])
    assert (late[:, :2].max(axis=0) < 1.1 * early[:, :2].max(axis=0)).all()
    assert np.mean(errors < 3 * sigmas) > 0.97
    assert (len(found), faults) == (len(burns), list(config.stations))
    assert "track_restarted" not in run.alarm_names()
