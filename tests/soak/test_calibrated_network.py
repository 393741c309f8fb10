"""The figures of docs/calibration.md for clocks that the model does not describe. All is simulated."""

import numpy as np
import pytest

from tests.calibration.network import (
    SLOT_DEG,
    WANDER,
    Clocks,
    calibrator,
    clock_errors,
    flown,
    hour,
    in_order,
    of,
    orbit_file,
    rms,
    settings,
    troubles,
)
from tests.tracking.real_errors import NANOSECOND_M, flicker, heavy_tails, markov, spoilt
from tests.tracking.world import HOUR, burn, hours_of, track

pytestmark = pytest.mark.soak
HOURS, SEEDS = 240, 3
CLOCKS = {
    "GNSS-steered": WANDER,
    "flicker": flicker(3 * NANOSECOND_M),
    "heavy tails": heavy_tails(2 * NANOSECOND_M),
    "steady": lambda random, times_s, station: 0 * times_s,
}


@pytest.mark.parametrize(
    ("clocks", "every_hours", "multipath_ns"),
    [*((name, 0, 0) for name in CLOCKS), ("GNSS-steered", 3, 0), ("GNSS-steered", 0, 2)],
)
def test_ten_days_are_honest_and_quiet(clocks, every_hours, multipath_ns):
    errors, sigmas, ratios, alarms, burns = [], [], [], [], 0
    for seed in range(SEEDS):
        truth, reference = flown("SAT", SLOT_DEG, HOURS, seed), calibrator(HOURS, seed=20 + seed)
        config, drawn = settings(orbit_file(reference, east_m=2.0)), Clocks.drawn(seed, HOURS, CLOCKS[clocks])
        # Multipath differs from one direction to another, so it is nothing that the calibrator can take out.
        own, heard = (
            spoilt(config, each.observations, markov(multipath_ns * NANOSECOND_M, HOUR / 2), 10 * seed + k)
            for k, each in enumerate((truth, reference))
        )
        heard = [each for each in heard if not every_hours or round(6 * hour(each)) % (6 * every_hours) == 0]
        run = track(config, drawn.on(in_order(own, heard)))
        for collected, values in zip((errors, sigmas), of(run, "SAT").errors(truth, 24), strict=True):
            collected += values.tolist()
        ratios += np.divide(*clock_errors(run, drawn, 24)).tolist()
        alarms += [(each.satellite, each.name, each.time) for each in run.raised() if each.name in troubles(run)]
        burns += len(run.maneuvers())
    share, clock_share = np.mean(np.array(errors) < 3 * np.array(sigmas)), np.mean(np.abs(ratios) < 3)
    print(
        f"\n{clocks}, every {every_hours} h, multipath {multipath_ns} ns: {rms(errors):.1f} m, sigma"
        f" {np.median(sigmas):.1f} m, {share:.1%} within 3 sigma; clocks {clock_share:.1%}; {alarms}"
    )
    assert share >= 0.97 and clock_share >= 0.97 and not burns
    assert not [each for each in alarms if each[1] != "station_fault" or clocks != "heavy tails"]


@pytest.mark.parametrize(("east_m_s", "at_hours"), [(0.1, 36), (0.005, 36), (0.001, 36), (0.0002, 36), (0.001, 1)])
def test_a_calibrators_burn_is_named_and_is_never_ours(east_m_s, at_hours):
    truth, moved = flown("SAT", SLOT_DEG, 84), calibrator(84, burns=(burn(at_hours + 0.05, 60, (0, east_m_s, 0)),))
    observations = Clocks.drawn().on(in_order(truth.observations, moved.observations))
    run = track(settings(orbit_file(calibrator(84))), observations)
    errors, sigmas = of(run, "SAT").errors(truth, at_hours)
    named = min(hours_of(each.time) for each in run.raised() if each.name in {"calibrator_moved", "calibrator_misfit"})
    print(
        f"\n{east_m_s} m/s at {at_hours} h: named after {named - at_hours:.1f} h; {np.mean(errors < 3 * sigmas):.1%}"
        f" within 3 sigma, at worst {np.max(errors / sigmas):.1f} sigma, {errors[np.argmax(errors / sigmas)]:.0f} m"
    )
    assert named > at_hours and not run.maneuvers()
