"""The smoothed orbit against the real-time one: on cases that have a truth, and on real ranges that are withheld."""

import json
import math

import erfa
import numpy as np
import pytest

from tests.definitive.smoothing import covariances, rms
from tests.shared import shared
from tracker.cli.inputs import load_setup, read_inputs
from tracker.client import Interpolator
from tracker.definitive.assembly import best_ephemeris
from tracker.definitive.recorder import Recorder
from tracker.messages import Ephemeris, State

pytestmark = pytest.mark.soak
DAY_S = 86400.0
CASES = "beidou", "beidou_eclipse", "reference", "gnss_delays", "outage", "drift", "burns", "gps_clocks"
THRUSTING = "electric", "electric_unannounced", "unloadings"


class Listening(Recorder):
    """It also keeps what subscribers were told."""

    def close(self):
        self.states, self.ephemerides = {}, []
        for product in super().close():
            if isinstance(product, State):
                self.states[product.time] = product.position_itrf_m
            elif isinstance(product, Ephemeris):
                self.ephemerides.append(product)
            yield product


def tracked(name, is_given=lambda _: True):
    case = shared(f"cases/{name}")
    config, sky = load_setup(case / "config.toml")
    reading = read_inputs([case / "observations.jsonl.gz"], config, sky)
    recorder = Listening(config, sky, None, next(iter(config.satellites)), (-math.inf, math.inf))
    for command in reading.commands:
        recorder.command(command)
    recorder.add(filter(is_given, reading.observations))
    recorder.run()
    return case, config, sky.leap_seconds, reading.observations, recorder


@pytest.mark.parametrize("name", [*CASES, *THRUSTING])
def test_the_smoothed_orbit_is_honest_and_steadier_than_the_real_time_one(name):
    """The error's mean is set by the biases' priors, which no later observation improves. Its scatter is not."""
    case, _, leaps, _, recorder = tracked(name)
    facts, times_s = (
        json.loads((case / "facts.json").read_text()),
        np.array([leaps.parse(t) / 1e9 for t in recorder.states]),
    )
    truth = {
        leaps.parse(row[0]): row[1:].astype(float)
        for row in np.loadtxt(case / "truth.csv.gz", str, delimiter=",", skiprows=1)
    }
    table = best_ephemeris(recorder, times_s[0], times_s[-1], 600.0)
    settled = times_s > times_s[0] + 3600 * facts.get("settle_hours", 24)
    true_m, interpolator = np.array([truth[leaps.parse(time)] for time in recorder.states]), Interpolator(table)
    live, smoothed = (
        list(recorder.states.values()) - true_m,
        [*map(interpolator.position_itrf_m, recorder.states)] - true_m,
    )
    row_s = [leaps.parse(time) / 1e9 for time in table.times]
    sigmas_m = np.interp(times_s, row_s, np.sqrt(np.einsum("kii->k", covariances(table)[:, :3, :3])))
    since_s = times_s[:, None] - [leaps.parse(burn["start"]) / 1e9 for burn in facts["burns"]]
    after = ((since_s > 0) & (since_s < 3600)).any(axis=1) & settled

    def both(rows, centred=False):
        return [math.sqrt(3) * rms(each[rows] - centred * each[rows].mean(axis=0)) for each in (live, smoothed)]

    print(
        f"\n{name}: rms {np.round(both(settled), 1)}, about the mean {np.round(both(settled, True), 1)}, in the hour"
        f" after a burn {np.round(both(after), 1) if after.any() else None}, sigma {np.median(sigmas_m):.1f}, filter"
        f" check {table.record.filter_check.within_3_sigma:.1%}"
    )
    assert (np.linalg.norm(smoothed, axis=1) < 3 * sigmas_m).all() and table.flags in ((), ("uncertainty",))
    assert np.greater(*both(settled, True))
    assert not after.any() or np.greater(*both(after))


@pytest.mark.parametrize("day", [4, 5, 6])
def test_a_day_of_real_ranges_that_is_withheld_is_met_better_than_in_real_time(day):
    first_s = (
        load_setup(shared("cases/telstar_week/config.toml"))[1].leap_seconds.parse("2023-01-04T00:00:00Z") / 1e9
        + day * DAY_S
    )

    def is_given(observation):
        return not 0 <= observation.time_ns / 1e9 - first_s < DAY_S

    _, config, leaps, observations, recorder = tracked("telstar_week", is_given)
    last_live = [each for each in recorder.ephemerides if leaps.parse(each.time) / 1e9 < first_s][-1]
    scatters_m = []
    for table in (last_live, best_ephemeris(recorder, first_s - 3600, first_s + DAY_S, 600.0)):
        interpolator, residuals_m = Interpolator(table), []
        for name, station in config.stations.items():
            site_m = erfa.gd2gc(1, *np.radians([station.longitude_deg, station.latitude_deg]), station.height_m)
            own = [each for each in observations if each.link.stations == (name,) and not is_given(each)]
            bounces = (leaps.format(each.time_ns - 130_000_000) for each in own)
            found_m = [
                each.value - math.dist(interpolator.position_itrf_m(at), site_m)
                for each, at in zip(own, bounces, strict=True)
            ]
            residuals_m += list(found_m - np.mean(found_m)) if own else []
        scatters_m.append(rms(residuals_m))
    print(f"\nday {day}: real time {scatters_m[0]:.2f} m, smoothed {scatters_m[1]:.2f} m")
    assert scatters_m[1] < scatters_m[0]
