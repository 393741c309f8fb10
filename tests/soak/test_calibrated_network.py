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
from tests.tracking.world import HOUR, track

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
