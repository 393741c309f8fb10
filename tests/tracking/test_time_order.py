"""Observations that come late, in pieces, or after a gap."""

import random

import pytest

from tests.tracking.world import NS, Run, at, configure, epochs, observe, sky, stream, track
from tracker.messages import Ephemeris, Solution, State
from tracker.studies.simulation import Outage, usual_links
from tracker.tracking.fleet import Fleet

CONFIG = configure(estimation={"window_hours": 6})


def streamed(messages):
    fleet = Fleet(CONFIG, sky())
    return Run([*stream(fleet, messages), *fleet.close()])


def assert_same_end(run, ordered, metres):
    for kind in (State, Solution):
        assert run.of(kind)[-1].time == ordered.of(kind)[-1].time
        assert run.of(kind)[-1].position_m == pytest.approx(ordered.of(kind)[-1].position_m, abs=metres)
    times = [sky().leap_seconds.parse(product.time) for product in run.products]
    assert times == sorted(times)


def test_observations_sent_one_by_one_give_the_replays_result():
    observations = observe(CONFIG, 8).observations
    run, ordered = streamed([each] for each in observations), track(CONFIG, observations)
    assert_same_end(run, ordered, 1e-3)
    assert [each.time for each in run.of(Ephemeris)] == [each.time for each in ordered.of(Ephemeris)]


def test_a_station_that_is_a_minute_late_gives_the_ordered_result():
    observations = observe(CONFIG, 2.5, 20).observations
    arrival = sorted(observations, key=lambda each: each.time_ns + 60 * NS * ("LIMA" in each.link.stations))
    run = streamed(arrival[k : k + 4] for k in range(0, len(arrival), 4))
    assert_same_end(run, track(CONFIG, observations), 0.02)
    assert run.raised() == []


def test_observations_hours_late_and_shuffled_count_at_their_own_time():
    observations = observe(CONFIG, 9).observations
    late = [each for each in observations if "LIMA" in each.link.stations and at(4) < each.time_ns / NS < at(7)]
    random.Random(0).shuffle(late)
    messages = epochs(each for each in observations if each not in late)
    run = streamed([*messages[:45], *([each] for each in late), *messages[45:]])
    ordered = track(CONFIG, observations)
    assert run.of(Solution)[-1].position_m == pytest.approx(ordered.of(Solution)[-1].position_m, abs=0.01)
    # The filter has been restarted from the batch, and the two differ by a tenth of their sigma at most.
    assert_same_end(run, ordered, 0.1 * run.of(State)[-1].covariance[1][1] ** 0.5)


@pytest.mark.parametrize("gap_hours", [3, 40 * 24])
def test_after_a_real_gap_every_epoch_gets_its_state(gap_hours):
    config = configure("india", estimation={"window_hours": 6})
    truth = observe(config, 12 + gap_hours, outages=[Outage(tuple(usual_links(config)), at(8), at(8 + gap_hours))])
    fleet = Fleet(config, sky())
    run = Run(stream(fleet, epochs(truth.observations)))
    assert len({state.time for state in run.of(State)}) == 72
    assert run.alarm_names() - {"uncertainty", "observability"} == ({"track_restarted"} if gap_hours > 720 else set())
    run.assert_honest(truth, 2, sigma_m=20)
