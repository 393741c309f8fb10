"""Phase delays at Ku band, on baselines of any length, made from a simulated truth."""

import math

import numpy as np

from tests.tracking.world import configure, observe, satellite
from tracker.measurements.observation import Link

CYCLE_S = 8e-11
PHASES = [Link("delay", ("HUB", "EAST")), Link("delay", ("HUB", "NORTH"))]
RANGES = [Link("range", (name,)) for name in ("HUB", "MIAMI", "LIMA")]
SLOT = {"initial": {"longitude_deg": -101.05}}


def array(baseline_m, own=None, **tables):
    """Two arms at right angles, and two ranging stations far away. The biases are unknown by 125 cycles."""
    arm_deg = math.degrees(baseline_m / 6.371e6)
    places = {
        "HUB": (39.3, -104.8, 2095),
        "EAST": (39.3, -104.8 + arm_deg / math.cos(math.radians(39.3)), 2095),
        "NORTH": (39.3 + arm_deg, -104.8, 2095),
        "MIAMI": (25.6, -80.4, 5),
        "LIMA": (-12.0, -76.9, 500),
    }
    biases = {"delay_sigma_s": 1e-8, "delay_drift_s_per_sqrt_day": 2e-12, "range_sigma_m": 1.0}
    return configure(places=places, own=own, biases=biases, **tables)


def phase_truth(baseline_m, hours, interval_s, links=PHASES, north_m_s=3.0, noise_cycles=0.03, **scenario):
    """Its delays are whole. The ranges get their usual noise of 0.5 m."""
    config = array(baseline_m, satellite(-101, north_m_s=north_m_s))
    truth = observe(config, hours, interval_s, links, noise_factor=noise_cycles * CYCLE_S / 3e-10, **scenario)
    random = np.random.default_rng(scenario.get("seed", 1))
    truth.observations = [
        each._replace(value=each.value + random.normal(0, 0.5), sigma=0.5) if each.link in RANGES else each
        for each in truth.observations
    ]
    return truth


def wrapped(observations):
    return [
        each._replace(value=each.value % CYCLE_S, modulus=CYCLE_S) if each.link in PHASES else each
        for each in observations
    ]


def miscounts(log, truth):
    """How often the count is wrong by a different number of cycles than just before, with no slip to allow for it."""
    true = {each[:3]: each.value for each in truth.observations}
    last, wrong = {}, 0
    for each, slip_sigma in sorted(log, key=lambda pair: pair[0].time_ns):
        off = round((each.value - true[each[:3]]) / CYCLE_S)
        wrong += not slip_sigma and off != last.get(each.link, 0)
        last[each.link] = off
    return wrong
