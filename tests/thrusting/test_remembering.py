"""Habits and calibration through a restart, a mended plan and a retraction."""

from functools import cache

import numpy as np
import pytest
from msgspec.structs import replace

from tests.thrusting.schedules import announced, daily
from tests.tracking.stored import StoredFleet
from tests.tracking.world import NS, at, burn, configure, hours_of, observe
from tracker.messages import CancelBurn, Ephemeris, Thrusters

CONFIG = configure(estimation={"window_hours": 8, "refresh_minutes": 120})
NORTH = (-0.02, 0.004, 0.05)
BURNS = [burn(hours, 600, np.multiply(NORTH, 1.04).tolist(), f"at-{hours}") for hours in (7, 13)]
PLANS = [announced(each, NORTH, "N1") for each in BURNS]


@cache
def observations():
    return observe(CONFIG, 28, burns=BURNS).observations


@pytest.fixture
def fleet(tmp_path):
    """Both burns have left its window."""
    fleet = StoredFleet(tmp_path, CONFIG)
    fleet.send(PLANS, observations()[:-24])
    return fleet


def thrusters(fleet):
    [product] = fleet.current().of(Thrusters)
    return {each.name: (each.burns, pytest.approx(each.scale, abs=0.015)) for each in product.thrusters}


def test_a_restart_keeps_the_calibration(fleet):
    fleet.restart()
    run = fleet.send(observations()[-24:], [announced(burn(40, 600, NORTH, "next"), NORTH, "N1")])
    assert run.of(Thrusters) and thrusters(fleet) == {"N1": (2, 1.04)}
    [pending] = run.of(Ephemeris)[-1].burns
    assert pending.delta_v_rtn_m_s[2] == pytest.approx(1.04 * NORTH[2], rel=0.015)


def test_a_plan_that_named_the_wrong_thruster_can_be_mended(fleet):
    fleet.send([replace(PLANS[0], thruster="N2")])
    assert thrusters(fleet) == {"N1": (1, 1.04), "N2": (1, 1.04)}
    fleet.assert_in_order()


@pytest.mark.parametrize("restart", [False, True])
def test_the_calibration_goes_with_its_plans(fleet, restart):
    if restart:
        fleet.restart()
    fleet.send([CancelBurn("SAT", each.id) for each in PLANS])
    assert thrusters(fleet) == {}
    fleet.assert_in_order()


@pytest.mark.case
def test_a_habit_outlives_a_restart_and_the_setting_turns_it_off_and_on(tmp_path):
    burns = daily(np.random.default_rng(1), 7, range(4), 600, NORTH)
    seen, fleet = observe(CONFIG, 84, burns=burns).observations, StoredFleet(tmp_path, CONFIG)
    fleet.send([each for each in seen if each.time_ns / NS < at(70)])
    fleet.restart()

    def expected_hours(*requests):
        fleet.send(*requests)
        return [hours_of(each.start) for each in fleet.current().of(Ephemeris)[-1].burns]

    assert expected_hours() == pytest.approx([79, 103], abs=0.2)
    fleet.reload(configure(estimation={"window_hours": 8, "refresh_minutes": 120}, own={"learn_habits": False}))
    assert expected_hours() == []
    fleet.reload(CONFIG)
    assert expected_hours([each for each in seen if each.time_ns / NS >= at(70)]) == pytest.approx([103, 127], abs=0.2)


@pytest.mark.case
def test_a_rerun_from_the_oldest_stored_observation_keeps_the_burns_from_before_it(tmp_path):
    """The predictions' room for unforeseen burns rests on them."""
    tables = {"estimation": {"window_hours": 8, "refresh_minutes": 120}, "service": {"retention_days": 0.4}}
    fleet, seen = StoredFleet(tmp_path, configure(**tables)), observe(CONFIG, 48.1, burns=[burn(10, 60, NORTH)])
    fleet.send(seen.observations)
    room_m_s = fleet.current().of(Ephemeris)[-1].unforeseen_delta_v_rtn_m_s
    assert fleet.past.floor_ns("SAT") / NS > at(20) and room_m_s[2] > 0.02
    fleet.reload(configure(biases={"delay_sigma_s": 2e-9, "range_sigma_m": 1.0}, **tables))
    assert fleet.send([]).of(Ephemeris)[-1].unforeseen_delta_v_rtn_m_s == pytest.approx(room_m_s, rel=0.01)
