"""How small a burn is found, how soon, and how often one is found where there is none. All simulated."""

from collections import Counter

import numpy as np
import pytest

from tests.tracking.world import NETWORKS, at, burn, configure, hours_of, observe, ranges, satellite, track
from tracker.messages import Maneuver
from tracker.studies.simulation import ClockStep, usual_links

pytestmark = pytest.mark.soak
SETUPS = [("americas", 120, usual_links), ("india", 600, usual_links), ("pacific", 3600, ranges)]
TRIALS = 9


@pytest.mark.parametrize(("network", "interval_s", "links"), SETUPS)
def test_burns_of_a_centimetre_a_second_and_more_are_found(network, interval_s, links):
    config = configure(network)
    for size_m_s in (0.004, 0.01, 0.1, 2.0, 30.0):
        minutes, misses, sigmas, extra = [], [], [], 0
        for seed in range(TRIALS):
            random = np.random.default_rng([seed, interval_s])
            # Along each axis in turn, a little off it. Drift from a large east-west burn would take it out of sight.
            direction = np.eye(3)[seed % 3 if size_m_s < 10 else 2] * random.choice([-1, 1]) + random.normal(0, 0.03, 3)
            true = burn(
                random.uniform(30, 36), random.choice([1, 60, 600]), size_m_s * direction / np.linalg.norm(direction)
            )
            truth = observe(config, 54, interval_s, links(config), seed=seed, burns=[true], outlier_share=0.005)
            run = track(config, truth.observations)
            found = [each for each in run.maneuvers() if each.status != "withdrawn"]
            extra += max(len(found) - 1, 0) + len(run.raised("station_fault")) + len(run.raised("track_restarted"))
            if found:
                minutes.append((at(hours_of(run.of(Maneuver)[0].time)) - true.start_s) / 60)
                error = np.subtract(found[0].delta_v_rtn_m_s, true.delta_v_rtn_m_s)
                misses.append(np.linalg.norm(error))
                sigmas.append(np.abs(error / found[0].delta_v_sigma_rtn_m_s).max())
        print(
            f"{network}, every {interval_s} s, {size_m_s} m/s: {len(minutes)} of {TRIALS} found, after"
            f" {np.median(minutes):.0f} min (worst {max(minutes):.0f}), off by {1000 * np.median(misses):.1f} mm/s"
            f" (worst {1000 * max(misses):.1f}, {max(sigmas):.1f} sigma); {extra} wrong reports"
        )
        if size_m_s >= 0.01:
            assert (len(minutes), extra) == (TRIALS, 0)
            assert max(misses) < 0.002 + 0.02 * size_m_s


@pytest.mark.parametrize(("network", "interval_s"), [setup[:2] for setup in SETUPS[:2]])
def test_clock_steps_are_put_down_to_the_right_station(network, interval_s):
    config = configure(network)
    for step_s in (2e-9, 2e-8, 1e-6):
        minutes = []
        for seed, station in enumerate(config.stations):
            steps = [ClockStep(station, at(30.3 + seed), step_s)]
            run = track(
                config, observe(config, 44, interval_s, seed=seed, clock_steps=steps, outlier_share=0.005).observations
            )
            assert ([alarm.station for alarm in run.raised("station_fault")], run.maneuvers()) == ([station], [])
            minutes.append(60 * (hours_of(run.raised("station_fault")[0].time) - 30.3 - seed))
        print(
            f"{network}, every {interval_s} s, {step_s:g} s: named after {min(minutes):.0f} to {max(minutes):.0f} min"
        )


def test_quiet_satellites_raise_no_maneuver_in_over_three_hundred_days():
    alarms, maneuvers, days = Counter(), [], 0
    for seed in range(18):
        network, interval_s = list(NETWORKS)[seed % 3], (120, 600, 3600)[seed // 3 % 3]
        start = f"2025-{seed % 12 + 1:02}-01T00:00:00Z"
        config = configure(network, own=satellite(NETWORKS[network][0], start=start))
        links = ranges(config) if interval_s == 3600 else usual_links(config)
        truth = observe(config, 20 * 24, interval_s, links, start=start, seed=100 + seed, outlier_share=0.005)
        run = track(config, truth.observations)
        alarms.update(alarm.name for alarm in run.raised())
        maneuvers += run.maneuvers()
        days += 20
    print(f"{days} quiet days: {len(maneuvers)} maneuvers, alarms {dict(alarms)}")
    assert maneuvers == []
    assert not alarms
