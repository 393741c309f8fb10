"""Quiet satellites seen through errors that the tracker's model does not share. All simulated."""

from collections import Counter

import numpy as np
import pytest

from tests.tracking.real_errors import NANOSECOND_M, flicker, heavy_tails, ionosphere, markov, spoilt, together, wave
from tests.tracking.world import HOUR, NETWORKS, configure, hours_of, observe, satellite, track
from tracker.messages import State

pytestmark = pytest.mark.soak
ERRORS = {
    "clocks": lambda slot_deg: together(markov(2.5 * NANOSECOND_M, 2 * HOUR), wave(3 * NANOSECOND_M)),
    "flicker": lambda slot_deg: flicker(3 * NANOSECOND_M),
    "heavy tails": lambda slot_deg: heavy_tails(2 * NANOSECOND_M),
    "ionosphere": ionosphere,
}


def tracked(name, seed, days):
    network, start = list(NETWORKS)[seed % 3], f"2025-{seed % 12 + 1:02}-01T00:00:00Z"
    slot_deg = NETWORKS[network][0]
    own = satellite(slot_deg, north_m_s=(1, 60)[seed // 3 % 2], start=start)
    config = configure(network, own=own, biases={"delay_sigma_s": 3e-9, "range_sigma_m": 2.0})
    truth = observe(config, 24 * days, (600, 240)[seed % 2], start=start, seed=seed, outlier_share=0.003)
    observations = spoilt(config, truth.observations, ERRORS[name](slot_deg), seed, ranges_too=name != "clocks")
    return truth, track(config, observations), hours_of(start)


@pytest.mark.parametrize("name", ERRORS)
def test_the_covariance_matches_the_errors(name):
    squares, ratios, maneuvers = [], [], []
    for seed in range(200, 224):
        truth, run, first_hour = tracked(name, seed, 3)
        errors, sigmas = run.errors(truth, first_hour + 24)
        ratios.append(errors / sigmas)
        for state in run.of(State)[-1 : -len(errors) : -len(errors) // 8]:
            error = np.array([*state.position_m, *state.velocity_m_s]) - truth.state(state.time)
            squares.append(error @ np.linalg.solve(state.covariance, error))
        maneuvers += run.maneuvers()
    within = np.mean([np.mean(each < 3) for each in ratios])
    rms = np.sqrt(np.mean([np.mean(each**2) for each in ratios]))
    print(f"{name}: error {rms:.2f} sigma rms, within 3 sigma {within:.1%}, mean NEES {np.mean(squares):.1f} of 6")
    assert within >= 0.97
    assert 0.6 < rms < 1.4
    assert maneuvers == []


@pytest.mark.parametrize("name", ERRORS)
def test_no_maneuver_is_announced_in_ninety_quiet_days(name):
    alarms, maneuvers = Counter(), []
    for seed in range(300, 306):
        _, run, _ = tracked(name, seed, 15)
        alarms.update(alarm.name for alarm in run.raised())
        maneuvers += run.maneuvers()
        assert len(run.raised("wrong_sigmas")) <= 1
    print(f"{name}: 90 quiet days, {len(maneuvers)} maneuvers, alarms {dict(alarms)}")
    assert maneuvers == []
