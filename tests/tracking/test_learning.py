"""Errors that the stated sigmas do not describe are learnt, and nothing else is taken for them."""

from functools import cache

import numpy as np
import pytest
from msgspec.structs import replace

from tests.tracking.real_errors import NANOSECOND_M, flicker, heavy_tails, ionosphere, markov, spoilt, together, wave
from tests.tracking.stored import StoredFleet
from tests.tracking.world import DAY, HOUR, NS, at, burn, configure, hours_of, observe, ranges, satellite, sky, track
from tracker.error_model.learnt import Learnt
from tracker.estimation.arc import Arc
from tracker.estimation.batch import fit_arc
from tracker.estimation.learning import relearnt
from tracker.estimation.model import Model
from tracker.estimation.samples import Samples
from tracker.messages import Biases, Maneuver, Solution, State
from tracker.studies.simulation import ClockStep, Outage, usual_links
from tracker.studies.single_fit import fit_all
from tracker.tracking.start import seeding

BIASES = {"delay_sigma_s": 3e-9, "range_sigma_m": 2.0}
CONFIG = configure(biases=BIASES)
CLOCKS = markov(2.5 * NANOSECOND_M, 2 * HOUR)


def terms(solution, kind):
    return {each.station: term for each in solution.errors.stations for term in each.terms if term.kind == kind}


@cache
def wandering():
    truth = observe(CONFIG, 50, 300)
    return truth, track(CONFIG, spoilt(CONFIG, truth.observations, CLOCKS))


def test_the_size_and_memory_of_each_stations_wander_are_learnt():
    truth, run = wandering()
    found = terms(run.of(Solution)[-1], "correlated")
    assert found.keys() == CONFIG.stations.keys()
    for term in found.values():
        assert 1.7e-9 < term.sigma < 3.7e-9
        assert HOUR < term.memory_s < 4 * HOUR
    assert run.maneuvers() == []
    run.assert_honest(truth, 2, sigma_m=20)


def test_optimistic_sigmas_are_one_notice_and_no_flag():
    _, run = wandering()
    [notice], [cleared] = run.raised(), run.cleared("wrong_sigmas")
    assert (notice.name, notice.link) == ("wrong_sigmas", None)
    assert hours_of(cleared.time) < 20
    assert not any("wrong_sigmas" in state.flags for state in run.of(State))


def test_an_error_is_put_down_to_the_station_that_all_links_share():
    def only_denver(random, times_s, station):
        return CLOCKS(random, times_s, station) * (station is CONFIG.stations["DENVER"])

    clean = observe(CONFIG, 30, 300).observations
    observations = spoilt(CONFIG, clean, only_denver)
    found = terms(fit_all(CONFIG, sky(), observations).solution, "correlated")
    drawn = np.std([a.value - b.value for a, b in zip(observations[::4], clean[::4], strict=True)])
    assert found.pop("DENVER").sigma == pytest.approx(drawn, rel=0.25)
    assert max(term.sigma for term in found.values()) < 5e-10


def test_a_clean_network_is_allowed_errors_at_first_and_then_tracked_as_if_they_were_ruled_out():
    truth = observe(CONFIG, 30)
    learning, told = (
        track(configure(biases=BIASES, estimation={"learn_errors": flag}), truth.observations) for flag in (True, False)
    )
    first, last = learning.of(Solution)[0], learning.of(Solution)[-1]
    assert all(term.sigma > 3e-10 for term in terms(first, "correlated").values())
    assert all(term.sigma == 0 for each in last.errors.stations for term in each.terms)
    assert learning.errors(truth)[1][-1] == pytest.approx(told.errors(truth)[1][-1], rel=0.02)
    assert np.linalg.norm(np.subtract(last.position_m, told.of(Solution)[-1].position_m)) < 0.3
    assert learning.raised() == []


@pytest.mark.case
@pytest.mark.parametrize(
    "make",
    [
        flicker(3 * NANOSECOND_M),
        heavy_tails(2 * NANOSECOND_M),
        ionosphere(-101),
        together(CLOCKS, wave(3 * NANOSECOND_M)),
    ],
    ids=["flicker", "heavy tails", "ionosphere", "wave"],
)
def test_errors_that_the_model_does_not_share_raise_no_event(make):
    truth = observe(CONFIG, 54, seed=3, outlier_share=0.003)
    run = track(CONFIG, spoilt(CONFIG, truth.observations, make, ranges_too=True))
    assert run.maneuvers() == []
    assert run.alarm_names() <= {"wrong_sigmas"}
    assert len(run.of(Solution)) < 70
    run.assert_honest(truth, 2, sigma_m=25)


@pytest.mark.case
def test_a_burn_and_a_clock_step_are_found_through_the_wander_and_are_not_learnt_as_it():
    events = {"burns": [burn(26, 30, (0, 0.05, 0))], "clock_steps": [ClockStep("LIMA", at(35), 1e-7)]}
    truth = observe(CONFIG, 50, 300, **events)
    run = track(CONFIG, spoilt(CONFIG, truth.observations, CLOCKS))
    [found] = run.maneuvers()
    assert found.delta_v_rtn_m_s == pytest.approx((0, 0.05, 0), abs=0.004)
    assert hours_of(run.of(Maneuver)[0].time) < 26.7
    assert [alarm.station for alarm in run.raised("station_fault")] == ["LIMA"]
    quiet = terms(wandering()[1].of(Solution)[-1], "correlated")
    for station, term in terms(run.of(Solution)[-1], "correlated").items():
        assert term.sigma == pytest.approx(quiet[station].sigma, rel=0.25)


def test_a_large_burn_is_reported_at_once_before_the_errors_have_been_seen():
    truth = observe(CONFIG, 4, 120, burns=[burn(1.51, 60, (0, 0, 2.0))])
    run = track(CONFIG, spoilt(CONFIG, truth.observations, CLOCKS))
    assert hours_of(run.of(Maneuver)[0].time) < 1.51 + 0.2
    assert run.maneuvers()[0].delta_v_rtn_m_s[2] == pytest.approx(2.0, rel=0.03)


def test_kicks_that_have_not_been_found_are_not_learnt_as_errors():
    kicks = [burn(5 + 12 * k, 1, (0.0005, 0.0015 * (-1) ** k, 0.001)) for k in range(4)]
    observations = observe(CONFIG, 48, burns=kicks).observations
    model = Model(CONFIG, "SAT", sky(), usual_links(CONFIG), Learnt().hearing(observations))
    prior, samples = seeding.configured(model, at(0)), Samples.of(observations, model.network)
    fit = fit_arc(Arc(model, prior, samples, (), at(48)), prior.mean)
    learnt = relearnt(fit).arc.model
    assert learnt.learnt.values["pushes"] > 30
    correlated = [term for term in learnt.all_terms if term.kind.name == "correlated"]
    assert [term.size < 0.5 * term.noise for term in correlated] == [True] * 5


@pytest.mark.parametrize(
    "make", [markov(3 * NANOSECOND_M, HOUR), markov(3 * NANOSECOND_M, 1.0)], ids=["wander", "noise"]
)
def test_errors_that_grow_on_a_clean_network_are_not_a_string_of_events(make):
    truth = observe(CONFIG, 44, 300)
    rows = zip(truth.observations, spoilt(CONFIG, truth.observations, make), strict=True)
    shares = np.clip([each.time_ns / NS - at(30) for each in truth.observations], 0, HOUR) / HOUR
    run = track(
        CONFIG,
        [a._replace(value=a.value + share * (b.value - a.value)) for (a, b), share in zip(rows, shares, strict=True)],
    )
    assert run.maneuvers() == run.raised("track_restarted") == []
    assert len(run.raised("station_fault")) == len(run.cleared("station_fault")) <= 1
    assert all(link.total_sigma > 2.5e-9 for link in run.of(Solution)[-1].errors.links if link.type == "delay")
    run.assert_honest(truth, 2, sigma_m=20)


def test_what_is_learnt_outlives_the_window_a_gap_and_a_restart(tmp_path):
    config = configure(biases=BIASES, estimation={"window_hours": 12})
    truth = observe(config, 84, outages=[Outage(tuple(usual_links(config)), at(30), at(80))])
    observations = spoilt(config, truth.observations, CLOCKS)
    fleet = StoredFleet(tmp_path, config)
    before = fleet.send(observations[: 4 * 175]).of(Solution)[-1]
    fleet.restart()
    run = fleet.send(observations[4 * 175 :])
    assert terms(run.of(Solution)[0], "correlated") == terms(before, "correlated")
    assert run.of(Solution)[-1].errors.watched_s > 3 * DAY
    for station, term in terms(run.of(Solution)[-1], "correlated").items():
        assert term.sigma == pytest.approx(terms(before, "correlated")[station].sigma, rel=0.4)
    assert run.maneuvers() == run.raised("station_fault") == []


def test_a_stated_error_and_a_stated_bias_are_used_as_they_are():
    truth = observe(CONFIG, 8)
    stations = CONFIG.stations | {
        "LIMA": replace(CONFIG.stations["LIMA"], errors={"correlated": 4e-9, "memory_s": 900})
    }
    config = replace(
        configure(biases=BIASES, links={"delay:DENVER:MIAMI": {"bias": 2.3e-6, "bias_sigma": 1e-8}}), stations=stations
    )
    run = track(
        config,
        [each._replace(value=each.value + 2.3e-6 * ("MIAMI" in each.link.stations)) for each in truth.observations],
    )
    term = terms(run.of(Solution)[-1], "correlated")["LIMA"]
    assert (term.sigma, term.memory_s, term.stated) == (pytest.approx(4e-9), 900, True)
    [bias] = [bias for bias in run.of(Biases)[-1].biases if "MIAMI" in bias.stations]
    assert bias.value == pytest.approx(2.3e-6, abs=1.5e-8)
    assert run.raised() == []
    run.assert_honest(truth, 1, sigma_m=30)


def test_the_burn_said_to_be_detectable_is_about_the_smallest_that_is_announced_in_an_hour():
    size_m_s = wandering()[1].of(Solution)[-1].errors.detectable_delta_v_m_s["normal"]
    assert size_m_s > 0.006
    for factor, expected in ((0.4, False), (2.0, True)):
        truth = observe(CONFIG, 27.05, 300, burns=[burn(26.01, 1, (0, 0, factor * size_m_s))])
        assert bool(track(CONFIG, spoilt(CONFIG, truth.observations, CLOCKS)).maneuvers()) == expected


def test_allowances_that_a_few_hourly_ranges_cannot_bound_are_not_announced_as_errors():
    start = "2025-08-01T00:00:00Z"
    config = configure("pacific", own=satellite(179.99, start=start))
    truth = observe(config, 20 * 24, 3600, ranges(config), start=start, seed=107, outlier_share=0.005)
    assert track(config, truth.observations[: 4 * 48]).raised() == []
