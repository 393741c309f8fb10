"""TLEs and OMMs fitted to an orbit, read back by the sgp4 library and ccsds-ndm-py."""

import re
from io import StringIO

import ccsds_ndm
import numpy as np
import pytest
from msgspec.structs import replace
from sgp4 import io, omm
from sgp4.api import Satrec, jday
from sgp4.earth_gravity import wgs72

from tests.formats.samples import LEAPS, ephemeris_of
from tests.physics.common import DAY_S, at, distance, orbit, sky
from tracker.astro.frames import to_gcrf
from tracker.config.network import Initial, Satellite
from tracker.dynamics.propagation import Forces, propagate
from tracker.errors import InputError
from tracker.formats.element_sets.writing import element_set_text
from tracker.messages import PendingBurn

START = "2026-03-05T07:11:13Z"
UNNAMED = Satellite(Initial(longitude_deg=19.2))
NAMED = replace(UNNAMED, object_name="ASTRA 1N", object_id="2011-041A", catalogue_number=37775)
case = pytest.mark.case


def flown(days, eccentricity=2e-4, inclination_deg=0.05, node_deg=40.0, thrusts=(), start=START):
    start_s, offsets_s = at(start), np.linspace(0, days * DAY_S, min(round(days * 48) + 2, 500))
    state = to_gcrf(sky(), "TEME", start_s) @ orbit(eccentricity, inclination_deg, node_deg)
    forces = Forces(0.03, thrusts=np.reshape(thrusts, (-1, 5)))
    trajectory = propagate(sky(), forces, start_s, state, (start_s, start_s + offsets_s[-1]))
    return ephemeris_of(offsets_s, trajectory.states(start_s + offsets_s), start)


def written(form, ephemeris, satellite=NAMED):
    return element_set_text(form, ephemeris, satellite, "SES", sky())


def states_of(record, times):
    """As a controller would: from the UTC date."""
    for time in times:
        _, position_km, velocity_km_s = record.sgp4(*jday(*map(float, re.findall(r"[\d.]+", time))))
        yield to_gcrf(sky(), "TEME", at(time)) @ (1000 * np.array([*position_km, *velocity_km_s]))


def check_stated_error(record, ephemeris, result):
    errors_m = distance(np.array(list(states_of(record, ephemeris.times)))[:, :3], ephemeris.positions_m)
    stated_m = [float(each) for each in re.findall(r"(\d+) m\b", result.notes[0])]
    assert stated_m == pytest.approx([np.sqrt(np.mean(errors_m**2)), errors_m.max()], abs=0.6)
    assert result.error.greatest_deg == pytest.approx(np.degrees(errors_m.max() / 35_786e3), rel=0.01)


def test_a_tle_is_three_lines_and_its_stated_error_is_true():
    result = written("tle", ephemeris := flown(1))
    name, first, second = result.text.splitlines()
    io.verify_checksum(first, second)
    strict = io.twoline2rv(first, second, wgs72)
    assert (name, strict.satnum, strict.intldesg) == ("ASTRA 1N", 37775, "11041A")
    assert abs(at(strict.epoch.isoformat()) - at(START)) < 1e-3
    check_stated_error(Satrec.twoline2rv(first, second), ephemeris, result)
    assert len(result.notes) == 1
    assert result.error.greatest_deg < 0.01


def test_an_omm_is_read_by_others_and_states_its_error():
    result = written("omm", ephemeris := replace(flown(1), satellite="Türksat 5A"), UNNAMED)
    message = ccsds_ndm.from_str(result.text)
    assert (message.header.originator, message.segment.metadata.object_name) == ("SES", "Turksat 5A")
    [fields] = omm.parse_xml(StringIO(message.to_str("xml")))
    omm.initialize(record := Satrec(), fields)
    check_stated_error(record, ephemeris, result)
    assert f"COMMENT {result.notes[0]}" in result.text
    assert "COMMENT The catalogue number 99999 is not an official one" in result.text


@case
@pytest.mark.parametrize("node", ["  0.0100", " 95.0000", "200.0000", "359.9900"])
@pytest.mark.parametrize("inclination", [" 0.0010", " 0.0150", " 0.0400", " 2.9990", "11.4000", "60.0000"])
def test_an_orbit_that_sgp4_made_is_found_again(inclination, node):
    record = Satrec.twoline2rv(
        io.fix_checksum("1 37775U 11041A   26064.25000000  .00000000  00000-0  00000-0 0  999"),
        io.fix_checksum(f"2 37775  {inclination} {node} 0000200 120.0000 200.0000  1.00270000    0"),
    )
    offsets_s, start = np.arange(0, 3 * DAY_S, 1800), "2026-03-05T06:00:00Z"
    times = [LEAPS.format_s(at(start) + offset_s) for offset_s in offsets_s]
    ephemeris = ephemeris_of(offsets_s, np.array(list(states_of(record, times))), start)
    assert written("tle", ephemeris).error.greatest_m < 80  # the last digit of an angle is 74 m


@case
@pytest.mark.parametrize(("days", "most_deg"), [(0.002, 0.002), (1, 0.02), (7, 0.03), (30, 0.06)])
@pytest.mark.parametrize(("eccentricity", "inclination_deg"), [(0, 0.001), (2e-4, 0.05), (2e-4, 11.46), (0.004, 60)])
def test_a_real_orbit_is_followed(eccentricity, inclination_deg, days, most_deg):
    result = written("tle", ephemeris := flown(days, eccentricity, inclination_deg))
    check_stated_error(Satrec.twoline2rv(*result.text.splitlines()[1:]), ephemeris, result)
    assert result.error.greatest_deg < most_deg


@case
def test_a_burn_in_months_of_orbit_is_named_and_in_the_error():
    burn_s = at("2026-03-20T00:00:00Z")
    burn = PendingBurn("ew", "planned", "2026-03-20T00:00:00Z", 0, 100, (0, 0.2, 0), (0, 0, 0))
    ephemeris = replace(flown(40, thrusts=[burn_s, burn_s + 100, 0, 0.002, 0]), burns=[burn])
    result = written("tle", ephemeris)
    check_stated_error(Satrec.twoline2rv(*result.text.splitlines()[1:]), ephemeris, result)
    assert result.error.greatest_m > 50e3
    assert "1 burn(s)" in result.notes[1]


@pytest.mark.parametrize(("number", "shown", "notes"), [(5, "00005", 1), (100123, "A0123", 1), (400000, "99999", 2)])
def test_catalogue_numbers_of_any_size(number, shown, notes):
    result = written("tle", flown(0.01), replace(NAMED, catalogue_number=number))
    assert ([line[2:7] for line in result.text.splitlines()[1:]], len(result.notes)) == ([shown, shown], notes)


def test_a_table_too_sparse_to_show_the_error_is_refused():
    with pytest.raises(InputError, match="at most 2 h"):
        written("tle", ephemeris_of([0, DAY_S], np.array([orbit(0, 0)] * 2)))
