"""Plans with stated errors, against generalised least squares on the full covariance of all observations."""

import json

import msgspec
import numpy as np
import pytest
from scipy.linalg import cholesky, solve_triangular

from tests.physics.common import sky
from tests.studies.test_fit_and_simulate import CONFIG as EXAMPLE
from tests.studies.test_fit_and_simulate import START, kods
from tests.studies.test_plan import CONFIG, schedule_of
from tests.studies.test_simulated_errors import LINKS, C
from tracker.astro.frames import to_rtn
from tracker.dynamics.propagation import Forces, propagate
from tracker.errors import InputError
from tracker.measurements.model import BY_STATE, SIN_ELEVATION
from tracker.measurements.network import Network
from tracker.studies import binned_design
from tracker.studies.error_text import with_errors
from tracker.studies.planning import plan_network
from tracker.tracking.start.first_guess import first_guess

DAY = 86400.0
MADRID, ATHENS, RANGE = np.array([[1.0, -1, 0, 0], [0, 1, 1, 0], [0, 0, 0, 1]])
# How each enters the links, and its covariance in square metres between two times from the start.
ERRORS = {
    "MADRID,white,3e-9": (MADRID, lambda a, b: (3e-9 * C) ** 2 * (a == b)),
    "ATHENS,correlated,3e-9,300": (ATHENS, lambda a, b: (3e-9 * C) ** 2 * np.exp(-abs(a - b) / 300)),
    "MADRID,correlated,2e-9,20000": (MADRID, lambda a, b: (2e-9 * C) ** 2 * np.exp(-abs(a - b) / 20000)),
    "ATHENS,drift,5e-9": (ATHENS, lambda a, b: (5e-9 * C) ** 2 * np.minimum(a, b) / DAY),
    "range,daily,4": (RANGE, lambda a, b: 16 * np.exp(-abs(a - b) / (100 * DAY)) * np.cos(2 * np.pi * (a - b) / DAY)),
    "range,white,6": (RANGE, lambda a, b: (36 - 4) * (a == b)),
}


def dense(schedule, texts, mask_deg):
    """The position error at the end from the random errors, and with the biases."""
    epoch, link = np.divmod(np.arange(schedule.epochs * 4), 4)
    since_s = schedule.interval_s * epoch
    times_s, start = schedule.start_s + since_s, first_guess(CONFIG.satellites["SAT"], sky(), 0.0).state_gcrf
    path = propagate(sky(), Forces(0.03), times_s[0], start, (times_s[0], times_s[-1]), partials=True)
    modelled = Network(CONFIG.stations, LINKS, CONFIG.corrections).predict(sky(), times_s, link, path.states(times_s))
    seen = modelled[:, SIN_ELEVATION] >= np.sin(np.radians(mask_deg))
    by_bias = np.eye(4)[link] * [1e-8 * C, 1e-8 * C, 1e-8 * C, 10]
    design = np.hstack([path.project(times_s, modelled[:, BY_STATE:])[:, :6], by_bias])[seen]
    link, since_s = link[seen], since_s[seen]
    covariance = np.diag(np.where(link == 3, 2.0, 3e-10 * C) ** 2)
    for signs, between in map(ERRORS.get, texts):
        covariance += np.outer(signs[link], signs[link]) * between(since_s[:, None], since_s)
    white = solve_triangular(cholesky(covariance, lower=True), design, lower=True)
    fitted = np.vstack([white, np.eye(10)[6:]]) if schedule.estimate_biases else white[:, :6]
    to_position = (to_rtn(path.state(times_s[-1])) @ path.partials(times_s[-1:])[0, :, :6])[:3]
    gain = to_position @ np.linalg.pinv(fitted)[:6, : len(white)]
    return np.linalg.norm(gain, axis=1), np.linalg.norm(np.hstack([gain, gain @ white[:, 6:]]), axis=1)


def compare(schedule, texts, tolerance, mask_deg=5.0):
    config = msgspec.structs.replace(CONFIG, estimation=type(CONFIG.estimation)(min_elevation_deg=mask_deg))
    plan = plan_network(with_errors(config, texts, LINKS), sky(), "SAT", schedule)
    noise_m, total_m = dense(schedule, texts, mask_deg)
    print(
        f"\nforeseen over dense: {(plan.noise_error_m / noise_m).round(5)}, {(plan.total_error_m / total_m).round(5)}"
    )
    assert plan.noise_error_m == pytest.approx(noise_m, rel=tolerance)
    assert plan.total_error_m == pytest.approx(total_m, rel=tolerance)
    assert max(noise_m / plan_network(config, sky(), "SAT", schedule).noise_error_m) > 1 + 100 * tolerance
    return plan


@pytest.mark.parametrize("estimated", [False, True])
@pytest.mark.parametrize("texts", [*([text] for text in ERRORS), list(ERRORS)], ids=" ".join)
def test_each_kind_with_one_epoch_in_a_bin(texts, estimated):
    compare(schedule_of(LINKS, interval_s=900.0, estimate_biases=estimated), texts, 1e-4)


@pytest.mark.parametrize("texts", [list(ERRORS)[:2], list(ERRORS)], ids=["short memories", "all"])
@pytest.mark.parametrize("mask_deg", [5.0, 31.7])
def test_bins_that_outlast_the_memory(texts, mask_deg, monkeypatch):
    monkeypatch.setattr(binned_design, "_FEWEST_BINS", 1)  # 20 min, with few enough observations to be dense
    plan = compare(schedule_of(LINKS, span_s=2 * DAY, interval_s=400.0), texts, 0.005, mask_deg)
    assert (plan.links[0].masked > 100) == (mask_deg > 5)


def test_a_schedule_that_would_need_too_coarse_bins_is_refused(monkeypatch):
    monkeypatch.setattr(binned_design, "_MOST_CELLS", 500)
    with pytest.raises(InputError, match="too many links and errors"):
        plan_network(with_errors(CONFIG, ["all,white,1e-9"], LINKS), sky(), "SAT", schedule_of(LINKS))


def test_the_option_is_listed_and_reaches_candidates_but_not_f_i():
    def plan(*options):
        return json.loads(kods("plan", EXAMPLE, *START, "--json", "--candidate", "CAPE,-34,18", *options).stdout)

    option = "--error", "all,correlated,2e-8,7200"
    clean, everywhere, quiet_cape = plan(), plan(*option), plan(*option, "--error", "CAPE,correlated,0")
    assert clean["errors"] == []
    first = {"owner": "ATHENS", "kind": "correlated", "sigma": pytest.approx(2e-8), "unit": "s", "memory_s": 7200}
    assert everywhere["errors"][0] == first
    assert everywhere["observability"] == clean["observability"]
    assert everywhere["span_rms_m"] == quiet_cape["span_rms_m"] > clean["span_rms_m"]
    assert everywhere["candidates"][0]["span_rms_m"] > quiet_cape["candidates"][0]["span_rms_m"]
    assert "ATHENS (s) correlated 2e-08 7200" in " ".join(kods("plan", EXAMPLE, *START, *option).stdout.split())
