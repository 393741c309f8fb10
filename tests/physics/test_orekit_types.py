"""The types that join two stations, and the angles against the stars, against Orekit 13.1.9 and ERFA."""

import erfa
import numpy as np
import pytest

from tests.physics.common import (
    ALL_TYPES,
    DAY_S,
    OREKIT_TYPES,
    VACUUM,
    C,
    at,
    by_type,
    distance,
    from_itrf,
    links_of,
    network_of,
    within,
)
from tests.physics.test_orekit_reference import CASES, each_case
from tracker.astro.timescales import EPOCH_JD
from tracker.config.network import Station
from tracker.measurements.network import Network

ANGLES = "right_ascension", "declination"
ARCSECOND = np.radians(1 / 3600)


def scene(name):
    time_s = at(CASES[name]["epoch_utc"])
    return time_s, from_itrf(time_s, CASES[name]["state"]["ITRF"]), CASES[name]["measurements_at_epoch"]["stations"]


def direction(name, *, aberration_removed):
    time_s, state, places = scene(name)
    station = Station(*next(iter(places.values())), aberration_removed=aberration_removed)
    return erfa.s2c(*by_type(Network({"A": station}, links_of(ANGLES, "A"), VACUUM), time_s, state).values())


def aberrated(natural, velocity_m_s):
    beta = velocity_m_s / C
    return erfa.ab(natural, beta, 1e9, np.sqrt(1 - beta @ beta))


@each_case
def test_the_radio_types(name):
    time_s, state, places = scene(name)
    ours, theirs = by_type(network_of(places, types=ALL_TYPES), time_s, state), OREKIT_TYPES[name]
    within(f"{name} three-way range (m)", ours["three_way_range"] - theirs["bistatic_range_m"] / 2, 1e-3)
    within(f"{name} turnaround range (m)", ours["turnaround_range"] - theirs["turn_around_range_m"], 1e-3)
    within(f"{name} three-way rate (m/s)", ours["three_way_range_rate"] - theirs["bistatic_range_rate_m_s"] / 2, 1e-5)
    # Orekit's FDOA is the first station's frequency minus the second's.
    within(f"{name} delay rate (m/s)", ours["delay_rate"] - C * theirs["fdoa_hz"] / OREKIT_TYPES["carrier_hz"], 1e-5)


@each_case
def test_with_the_aberration_removed_the_angles_are_orekits(name):
    theirs = erfa.s2c(*np.radians(OREKIT_TYPES[name]["ra_dec_deg"]["GCRF"]))
    within(f"{name} (arcsec)", distance(direction(name, aberration_removed=True), theirs) / ARCSECOND, 1e-3)


@each_case
@pytest.mark.parametrize("setting", [None, False])
def test_a_star_with_the_plates_angles_is_seen_behind_the_satellite(name, setting):
    """The star is aberrated by the station's motion about the barycentre, and the satellite by that about the Earth."""
    time_s, _, places = scene(name)
    place_m = network_of(places).sites[0, :3]
    daily_m_s = from_itrf(time_s, [*place_m, 0, 0, 0])[3:]
    yearly_m_s = erfa.epv00(EPOCH_JD, time_s / DAY_S)[1]["v"] * erfa.DAU / DAY_S
    star = aberrated(direction(name, aberration_removed=setting), yearly_m_s + daily_m_s)
    satellite = aberrated(erfa.s2c(*np.radians(OREKIT_TYPES[name]["ra_dec_deg"]["GCRF"])), daily_m_s)
    within(f"{name} (arcsec)", distance(star, satellite) / ARCSECOND, 0.012)


@each_case
def test_orekits_aberration_modifier_differs_by_the_daily_part_alone(name):
    """It takes the station's whole velocity off a direction that the daily motion has not aberrated."""
    time_s, _, places = scene(name)
    daily_m_s = from_itrf(time_s, [*network_of(places).sites[0, :3], 0, 0, 0])[3:]
    theirs = erfa.s2c(*np.radians(OREKIT_TYPES[name]["ra_dec_with_aberration_modifier_deg"]))
    ours = direction(name, aberration_removed=None)
    within(f"{name} as it is (arcsec)", distance(ours, theirs) / ARCSECOND, 0.33)
    within(f"{name} (arcsec)", distance(ours, aberrated(theirs, daily_m_s)) / ARCSECOND, 0.012)
