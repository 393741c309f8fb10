"""Values worked out on paper, which share nothing with the models."""

import math

import numpy as np
import pytest

from tests.physics.common import (
    ALL_TYPES,
    AZIMUTH,
    DELAY,
    ELEVATION,
    RANGE,
    RANGE_RATE,
    VACUUM,
    C,
    at,
    by_type,
    distance,
    from_itrf,
    network_of,
    orbit,
    predicted,
)
from tracker.astro.elements import Keplerian
from tracker.config.tracking import Corrections
from tracker.measurements.model import VALUE
from tracker.measurements.observation_types import TYPES

# The satellite hangs over NEAR. FAR is on the equator too, 60 degrees to the east.
ORBIT_M, EARTH_M, SPIN_RAD_S = 42_164_000.0, 6_378_137.0, 7.292115e-5
NEAR, FAR = (0.0, 0.0, 0.0), (0.0, 60.0, 0.0)
NEAR_M, FAR_M = ORBIT_M - EARTH_M, math.sqrt(ORBIT_M**2 + EARTH_M**2 - ORBIT_M * EARTH_M)
# As the Earth turns, FAR runs away from a downlink, and the satellite runs to meet its uplink: 2 omega area / c.
SAGNAC_M = SPIN_RAD_S * ORBIT_M * EARTH_M * math.sin(math.radians(60)) / C


def readings(first, second, corrections=VACUUM, transponder_s=0.0, climb_m_s=0.0):
    time_s = at("2024-06-16T00:00:00")
    network = network_of({"1": first, "2": second}, corrections, transponder_s)
    return predicted(network, time_s, from_itrf(time_s, [ORBIT_M, 0, 0, climb_m_s, 0, 0]))[:, VALUE]


def all_readings(first, second, corrections=VACUUM, transponder_s=0.0, climb_m_s=0.0):
    time_s = at("2024-06-16T00:00:00")
    network = network_of({"1": first, "2": second}, corrections, transponder_s, ALL_TYPES)
    return by_type(network, time_s, from_itrf(time_s, [ORBIT_M, 0, 0, climb_m_s, 0, 0]))


def test_a_delay_is_positive_when_the_second_station_is_farther():
    assert readings(NEAR, FAR)[DELAY] / C == pytest.approx(0.01193, abs=1e-5)
    assert readings(NEAR, FAR)[DELAY] == pytest.approx(FAR_M - NEAR_M + SAGNAC_M, abs=1e-3, rel=0)
    assert readings(FAR, NEAR)[DELAY] == pytest.approx(NEAR_M - FAR_M - SAGNAC_M, abs=1e-3, rel=0)


def test_a_range_is_half_the_round_trip_and_its_rate_is_positive_when_receding():
    assert readings(FAR, NEAR)[RANGE] == pytest.approx(FAR_M, abs=1e-3, rel=0)
    assert readings(NEAR, FAR, climb_m_s=2.0)[RANGE_RATE] == pytest.approx(2.0, abs=1e-5)


def test_the_paths_through_two_stations():
    found = all_readings(NEAR, FAR)
    assert found["uplink_delay"] == pytest.approx(FAR_M - SAGNAC_M - NEAR_M, abs=1e-3, rel=0)
    assert found["three_way_range"] == pytest.approx((FAR_M - SAGNAC_M + NEAR_M) / 2, abs=1e-3, rel=0)
    assert found["turnaround_range"] == pytest.approx(FAR_M + NEAR_M, abs=1e-3, rel=0)


def test_an_uplink_delay_is_tagged_at_transmission():
    """The satellite climbs on while each signal is under way, which lengthens its path by the rate times the time."""
    far_share = (ORBIT_M - EARTH_M / 2) / FAR_M
    still, climbing = all_readings(NEAR, FAR), all_readings(NEAR, FAR, climb_m_s=100.0)
    longer_m = 100.0 * (far_share * FAR_M - NEAR_M) / C
    assert climbing["uplink_delay"] - still["uplink_delay"] == pytest.approx(longer_m, abs=1e-3)
    assert climbing["delay_rate"] == pytest.approx(100.0 * (far_share - 1), abs=1e-3)
    assert climbing["three_way_range_rate"] == pytest.approx(100.0 * (far_share + 1) / 2, abs=1e-3)


@pytest.mark.parametrize(
    ("first_s", "second_s", "transponder_s", "changes_s"),
    [
        ((1e-6, 0), (0, 0), 0, (0, 0.5e-6, 0.5e-6)),
        ((0, 1e-6), (0, 0), 0, (-1e-6, 0, 0.5e-6)),
        ((0, 0), (1e-6, 0), 0, (0, 0, 0.5e-6)),
        ((0, 0), (0, 1e-6), 0, (1e-6, 0.5e-6, 0.5e-6)),
        ((0, 0), (0, 0), 1e-3, (0, 0.5e-3, 1e-3)),
    ],
)
def test_equipment_on_the_paths_through_two_stations(first_s, second_s, transponder_s, changes_s):
    bare, equipped = all_readings(FAR, NEAR), all_readings(FAR + first_s, NEAR + second_s, VACUUM, transponder_s)
    changes_m = [equipped[kind] - bare[kind] for kind in ("uplink_delay", "three_way_range", "turnaround_range")]
    assert changes_m == pytest.approx(C * np.array(changes_s), abs=1e-5, rel=0)


@pytest.mark.parametrize("kind", ["delay", "range", "uplink_delay", "three_way_range", "turnaround_range"])
def test_each_station_has_the_share_of_the_air_that_its_role_states(kind):
    change_m = all_readings(FAR, NEAR, Corrections(solid_tides=False))[kind] - all_readings(FAR, NEAR)[kind]
    shares = [role.uplink + role.downlink for role in TYPES[kind].roles]
    assert change_m == pytest.approx(np.dot(shares, [2.4 * 2.66, 2.4][: len(shares)]), abs=0.03)


def test_azimuth_runs_clockwise_from_north():
    places = {270: FAR, 90: (0.0, -60.0, 0.0), 180: (45.0, 0.0, 0.0)}
    for azimuth_deg, place in places.items():
        assert math.degrees(readings(place, NEAR)[AZIMUTH]) == pytest.approx(azimuth_deg, abs=2e-3)
    elevation_deg = math.degrees(math.asin((ORBIT_M / 2 - EARTH_M) / FAR_M))
    assert math.degrees(readings(FAR, NEAR)[ELEVATION]) == pytest.approx(elevation_deg, abs=2e-3)


@pytest.mark.parametrize(
    ("first_s", "second_s", "transponder_s", "delay_s", "round_trip_s"),
    [
        ((1e-6, 0), (0, 0), 0, -1e-6, 1e-6),
        ((0, 1e-6), (0, 0), 0, 0, 1e-6),
        ((0, 0), (1e-6, 0), 0, 1e-6, 0),
        ((0, 0), (0, 1e-6), 0, 0, 0),
        ((0, 0), (0, 0), 1e-3, 0, 1e-3),
    ],
)
def test_receive_transmit_and_transponder_delays(first_s, second_s, transponder_s, delay_s, round_trip_s):
    change = readings(FAR + first_s, NEAR + second_s, transponder_s=transponder_s) - readings(FAR, NEAR)
    assert change == pytest.approx([C * delay_s, C * round_trip_s / 2, 0, 0, 0], abs=1e-6, rel=0)


def test_the_troposphere_lengthens_paths_and_lifts_the_satellite():
    """2.4 m at the zenith; FAR sees the satellite at 21.9 degrees, through 2.66 times as much air."""
    change = readings(FAR, NEAR, Corrections(solid_tides=False)) - readings(FAR, NEAR)
    assert change[[DELAY, RANGE]] == pytest.approx([2.4 - 2.4 * 2.66, 2.4 * 2.66], abs=0.02)
    assert change[ELEVATION] == pytest.approx(315e-6 / math.tan(math.radians(21.9)), rel=0.05)


def test_a_circular_equatorial_orbit_has_its_longitude_in_the_anomaly():
    speed_m_s = math.sqrt(3.986004415e14 / ORBIT_M)
    state = np.array([0, ORBIT_M, 0, -speed_m_s, 0, 0])
    assert Keplerian.from_state(state) == pytest.approx((ORBIT_M, 0, 0, 0, 0, math.pi / 2), abs=1e-12, rel=1e-14)
    assert Keplerian(ORBIT_M, 0, 0, 0.5, 0.25, math.pi / 2 - 0.75).to_state() == pytest.approx(state, abs=1e-6, rel=0)


@pytest.mark.parametrize("eccentricity", [0, 1e-14, 1e-12, 1e-9, 1e-4, 0.4])
@pytest.mark.parametrize("tilt_deg", [0, 1e-12, 1e-9, 0.05, 60])
def test_elements_keep_the_state_and_the_mean_longitude_near_their_singularities(eccentricity, tilt_deg):
    for mean_deg in (0, 100, 180, 359.999):
        state = orbit(eccentricity, tilt_deg, 40.0, 270.0, mean_deg)
        elements = Keplerian.from_state(state)
        assert distance(elements.to_state(), state) < 1e-3
        assert elements[1:3] == pytest.approx((eccentricity, math.radians(tilt_deg)), abs=1e-13)
        assert math.remainder(sum(elements[3:]) - math.radians(310 + mean_deg), math.tau) == pytest.approx(0, abs=1e-10)
