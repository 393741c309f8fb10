"""First guesses from TLEs and OMMs, against Orekit's state, and orbits that cannot be tracked."""

import json
import math

import numpy as np
import pytest
from msgspec.structs import replace
from sgp4.api import Satrec

from tests.formats.element_sets import FORMS, OLDER, OTHER, OURS, three_lines, tle
from tests.formats.samples import CONFIG, STATE, write
from tests.shared import DATA
from tracker.astro.sky import Sky
from tracker.errors import InputError
from tracker.formats.ccsds.opm_writer import opm_text
from tracker.formats.configuration.loading import load_config
from tracker.tracking.start.first_guess import first_guess

OREKIT = json.loads((DATA / "orekit_models.json").read_text())["tle"]
GM, RADIUS_M = 3.986004415e14, 6378136.3


def satellite(tmp_path, initial, content="", keys=""):
    write(tmp_path, content, "orbit")
    text = CONFIG.replace("longitude_deg = 19.2", initial) + f"\n[satellites.SAT]\n{keys}"
    return load_config(write(tmp_path, text)).satellites["SAT"]


def assert_orekits(found):
    guess = first_guess(found, Sky.load(), 0.0)
    assert guess.state_gcrf[:3] == pytest.approx(OREKIT["state_gcrf"][:3], abs=1.0)
    assert guess.state_gcrf[3:] == pytest.approx(OREKIT["state_gcrf"][3:], abs=1e-3)


@pytest.mark.parametrize("form", FORMS)
def test_a_file_in_each_form_gives_orekits_state(tmp_path, form):
    assert_orekits(satellite(tmp_path, 'file = "orbit"', FORMS[form]([OTHER, ("Sat", OREKIT["lines"])])))


@pytest.mark.parametrize(
    "written",
    [
        json.dumps(OREKIT["lines"]),
        json.dumps(["ANY NAME", *OREKIT["lines"]]),
        "'''\n  0 ANY NAME\n  {}\n  {}\n'''".format(*OREKIT["lines"]),
    ],
)
def test_so_does_a_tle_in_the_configuration(tmp_path, written):
    assert_orekits(satellite(tmp_path, f"tle = {written}"))


@pytest.mark.parametrize("keys", ["catalogue_number = 37775", 'object_id = "2011-041A"', 'object_name = "Astra 1N"'])
@pytest.mark.parametrize(("time", "minutes"), [("", 0), ('time = "15-Jan-2026 18:00:00"', 720)])
def test_the_satellites_identifiers_choose_from_a_list(tmp_path, keys, time, minutes):
    initial = f'file = "orbit"\nposition_sigma_m = 5000\n{time}'
    found = satellite(tmp_path, initial, three_lines([OTHER, OURS, OLDER]), keys).initial
    _, position_km, _ = Satrec.twoline2rv(*OURS[1]).sgp4_tsince(minutes)
    assert found.position_m == pytest.approx(1000 * np.array(position_km), abs=0.01)
    assert (found.frame, found.position_sigma_m) == ("TEME", 5000)


MIXED = OURS[1][0], OTHER[1][1]


@pytest.mark.parametrize(
    ("initial", "content", "keys", "message"),
    [
        (f"tle = {json.dumps(MIXED)}", "", "", "initial.tle: .*different catalogue numbers, 37775 and 26900"),
        ('file = "orbit"', "\n".join(MIXED), "", "orbit: line 1: .*different catalogue numbers"),
        (f"tle = {json.dumps(OURS[1])}", "", "catalogue_number = 26900", "of object 37775, but catalogue_number is"),
        ('file = "orbit"', three_lines([OURS]), "catalogue_number = 26900", "no elements of SAT 26900"),
        ('file = "orbit"', three_lines([OURS, OTHER]), "", "set its catalogue_number, object_id or object_name"),
        ('tle = "orbit"', "", "", "give a file, or a list of many, as file"),
        (f"tle = {json.dumps([*OURS[1], *OTHER[1]])}", "", "", "a list of many"),
    ],
    ids=range(7),
)
def test_what_may_be_another_satellite_is_refused(tmp_path, initial, content, keys, message):
    with pytest.raises(InputError, match=message):
        satellite(tmp_path, initial, content, keys)


def transfer_state(perigee_km, apogee_km, at_apogee):
    """Inclined by 6 degrees."""
    perigee_m, apogee_m = RADIUS_M + 1000 * perigee_km, RADIUS_M + 1000 * apogee_km
    radius_m = apogee_m if at_apogee else perigee_m
    speed_m_s = math.sqrt(GM * (2 / radius_m - 2 / (perigee_m + apogee_m)))
    return [radius_m, 0, 0], [0, speed_m_s * math.cos(math.radians(6)), speed_m_s * math.sin(math.radians(6))]


@pytest.mark.parametrize("at_apogee", [True, False])
@pytest.mark.parametrize(("perigee_km", "apogee_km"), [(250, 35786), (400, 90000), (20200, 20200)])
def test_the_refusal_of_another_orbit_gives_it_and_the_limits(tmp_path, perigee_km, apogee_km, at_apogee):
    position_m, velocity_m_s = transfer_state(perigee_km, apogee_km, at_apogee)
    opm = opm_text(replace(STATE, position_m=position_m, velocity_m_s=velocity_m_s))
    typed = f'time = 2026-01-15T00:00:00Z\nframe = "GCRF"\n{position_m = }\n{velocity_m_s = }'
    for initial in (typed, 'file = "orbit"'):
        with pytest.raises(InputError, match=f"{perigee_km:,} and {apogee_km:,} km high.* of 6.0 deg") as refusal:
            first_guess(satellite(tmp_path, initial, opm), Sky.load(), 0.0)
        assert "35,000 to 50,000 km, and an eccentricity below 0.5" in str(refusal.value)
        assert "frame" not in str(refusal.value)


def test_a_transfer_orbits_tle_is_refused_likewise(tmp_path):
    with pytest.raises(InputError, match=r"semi-major axis of 24,\d{3} km, an eccentricity of 0.7"):
        satellite(tmp_path, 'file = "orbit"', "\n".join(tle(motion=2.27, e=7250000)))


def test_only_an_impossible_orbit_is_blamed_on_the_frame_or_the_units(tmp_path):
    at_rest = 'time = 2026-01-15T00:00:00Z\nframe = "GCRF"\nposition_m = [42164e3, 0, 0]\nvelocity_m_s = [0, 0, 0]'
    with pytest.raises(InputError, match="would hit the Earth; check its frame"):
        first_guess(satellite(tmp_path, at_rest), Sky.load(), 0.0)
