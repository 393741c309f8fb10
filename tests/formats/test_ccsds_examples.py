"""The standards' own examples, and those of Orekit and the oem package."""

import re

import pytest

from tests.formats.samples import CONFIG, LEAPS, config_of, write
from tests.shared import shared
from tracker.errors import InputError
from tracker.formats.configuration.loading import load_config
from tracker.formats.observations.files import read_observations
from tracker.measurements.observation import Link

STATIONS = ["DSS-14", "DSS-16", "DSS-24", "DSS-25", "DSS-55", "CAMRA", "NORTH", "HBSTK", "WHM1", "USC1", "TFRM"]
SATELLITES = ["VOYAGER1", "yyyy-nnnA", "CRYOSAT", "CAS", "F07R07", "SAT"]
NETWORK = "".join(f"[stations.{name}]\nlatitude_deg = 0\nlongitude_deg = 0\nheight_m = 0\n" for name in STATIONS)
NETWORK += "".join(f"[satellites.{name}.initial]\nlongitude_deg = 0\n" for name in SATELLITES)


def example(name, **files):
    config = config_of(NETWORK, tdm_round_trip="half", tdm_doppler_round_trip="half", **files)
    return read_observations(shared(f"data/ccsds/{name}"), config, LEAPS)


def count_skipped(line):
    places, more = re.search(r": lines? ([\d, ]+)(?:and (\d+) more)?: ", line).groups()
    return len(places.split(",")) + int(more or 0)


def test_every_record_of_every_tdm_is_read_or_accounted_for():
    paths = [path for path in shared("data/ccsds").glob("*/*") if path.name.lower().startswith("tdm")]
    assert len(paths) == 37
    for path in paths:
        text = path.read_text()
        blocks = "".join(re.findall(r"(?s)DATA_START.*?DATA_STOP", text))
        records = text.count("<observation>") + len(re.findall(r"(?m)^\s*\w+\s*=", blocks))
        reading = example(f"{path.parent.name}/{path.name}")
        noted = re.findall(r"'(\w+)'", "".join(reading.unused))
        passed_over = sum(len(re.findall(rf"(?m)^\s*{keyword}\s*=|<{keyword}>", text)) for keyword in noted)
        carriers = path.name == "tdm_e10.kvn"
        used = len(reading.observations) + carriers
        assert used + passed_over + sum(map(count_skipped, reading.skipped)) == records > 0, path.name


def test_e11_has_a_spacecrafts_delays_a_quasars_and_the_clocks_difference():
    reading = example("bluebook/tdm_e11.kvn")
    link = Link("delay", ("DSS-55", "DSS-25"))
    assert [each[:4] for each in reading.observations] == [
        (
            "VOYAGER1",
            link,
            LEAPS.parse("2004-05-15T15:42:00Z"),
            pytest.approx(-4.911896106591159e-3 - 77e-6, abs=1e-16),
        ),
        ("VOYAGER1", link, LEAPS.parse("2004-05-15T16:02:00Z"), pytest.approx(1.467382930436399e-2 - 77e-6, abs=1e-16)),
        ("_network", Link("clock_difference", link.stations), LEAPS.parse("2004-05-15T15:41:00Z"), -4.59e-7),
    ]
    assert any("'CTD 20'" in line and "quasar" in line for line in reading.skipped)


def test_e8_has_a_range_a_rate_and_angles():
    first = example("bluebook/tdm_e8.kvn").observations
    by_type = {each.link.type: each for each in reversed(first) if each.link.stations == ("WHM1",)}
    values = {kind: each.value for kind, each in by_type.items()}
    assert values == pytest.approx(
        {"range": 40016524.895367, "range_rate": -885.640091, "azimuth": 99.5320425, "elevation": 1.26724167}, rel=1e-14
    )
    assert LEAPS.format(by_type["range_rate"].time_ns) == "2007-08-29T06:00:01.5Z"


def test_e6_is_turned_round_by_no_station_so_only_its_angles_are_used():
    reading = example("bluebook/tdm_e6.kvn")
    assert {(each.satellite, each.link.name) for each in reading.observations} == {
        ("F07R07", "azimuth:NORTH"),
        ("F07R07", "elevation:NORTH"),
    }
    assert any("RANGE: unknown station 'E7'" in line for line in reading.skipped)


def test_e6_is_a_turnaround_range_once_its_third_participant_is_a_station():
    first = example("bluebook/tdm_e6.kvn", aliases={"E7": "CAMRA"}).observations[0]
    assert (first.link.name, first.value) == ("turnaround_range:NORTH:CAMRA", pytest.approx(80_452_754.2, abs=1e-6))


def test_e10_has_differenced_doppler_in_hertz():
    reading = example("bluebook/tdm_e10.kvn")
    first = reading.observations[0]
    assert (first.link.name, reading.skipped) == ("delay_rate:DSS-24:DSS-25", [])
    assert first.value == pytest.approx(-8.738750457763670 / 8.435360e9, rel=1e-14, abs=0)


def test_e15_contradicts_the_standards_sign_so_it_needs_the_setting():
    aliases = {"DSS-10": "DSS-14", "DSS-40": "DSS-24", "DSS-60": "DSS-55"}
    unset = example("bluebook/tdm_e15.kvn", aliases=aliases)
    assert unset.observations == [] and "set files.tdm_clock_offset" in unset.skipped[0]
    reading = example("bluebook/tdm_e15.kvn", aliases=aliases, tdm_clock_offset="station_minus_scale")
    assert reading.observations[0][:4] == (
        "_network",
        Link("clock_offset", ("DSS-14",)),
        LEAPS.parse("2005-05-22T12:00:00Z"),
        9.56e-7,
    )
    assert (len(reading.observations), reading.skipped) == (12, [])


@pytest.mark.parametrize(
    ("name", "aliases", "right_ascension_deg", "moved_arcsec", "warnings"),
    [
        ("tdm_e16.kvn", {"TRACK NUMBER 001": "SAT"}, 332.2298750, (0.005, 0.03), 1),
        ("tdm_e22.kvn", {"UNKNOWN": "SAT", "SMARTNET-01-A-SUTH": "TFRM"}, 333.64830529, (5, 20.5), 0),
    ],
)
def test_the_telescopes_angles_move_by_the_frame_bias_and_any_stated_aberration(
    name, aliases, right_ascension_deg, moved_arcsec, warnings
):
    reading = example(f"bluebook/{name}", aliases=aliases)
    first, second = reading.observations[:2]
    assert (first.link.name, second.link.name) == ("right_ascension:TFRM", "declination:TFRM")
    assert moved_arcsec[0] < abs(first.value - right_ascension_deg) * 3600 < moved_arcsec[1]
    assert len(reading.warnings) == warnings


@pytest.mark.parametrize("number", ["6", "8"])
def test_orekits_kvn_and_xml_agree(number):
    kvn, xml = (example(f"orekit/TDMExample{number}.{suffix}").observations for suffix in ("txt", "xml"))
    assert kvn == xml != []


def first_guess(tmp_path, name):
    text = CONFIG.replace("longitude_deg = 19.2", f'file = "{shared(f"data/ccsds/{name}")}"')
    return load_config(write(tmp_path, text)).satellites["SAT"].initial


@pytest.mark.parametrize(("name", "sigma_m"), [("opm_g2.kvn", None), ("opm_g4.kvn", pytest.approx(36.5318, abs=1e-4))])
def test_the_high_opms_give_their_state(tmp_path, name, sigma_m):
    initial = first_guess(tmp_path, f"bluebook/{name}")
    assert (initial.time, initial.frame, initial.position_sigma_m) == ("2021-06-03T00:00:00Z", "TOD", sigma_m)
    assert initial.position_m == pytest.approx((6655994.2, -40218575.1, -82917.7), rel=1e-14)
    assert initial.velocity_m_s == pytest.approx((3115.48208, 470.42605, -1.01495), rel=1e-14)


def test_the_geostationary_oem_gives_its_first_state(tmp_path):
    initial = first_guess(tmp_path, "oem_pkg/GEO_60s.oem")
    assert (initial.time, initial.frame) == ("2020-06-01T12:00:00Z", "GCRF")
    assert initial.position_m == pytest.approx((42002435.72628212, -3700484.04886555, -58848.82406018843), rel=1e-14)


@pytest.mark.parametrize(
    ("name", "reason"),
    [
        *((name, "not a geosynchronous orbit") for name in ("opm_g1.kvn", "opm_g3.kvn", "opm_g5.xml")),
        *(
            (name, "MARS BARYCENTER, not EARTH")
            for name in ("oem_g11.kvn", "oem_g12.kvn", "oem_g13.kvn", "oem_g14.xml")
        ),
        ("tdm_e1.kvn", "this is a CCSDS TDM, not an OPM or OEM"),
    ],
)
def test_the_other_orbits_are_refused_with_the_reason(tmp_path, name, reason):
    with pytest.raises(InputError, match=reason):
        first_guess(tmp_path, f"bluebook/{name}")


def test_an_orbit_is_not_taken_for_observations():
    with pytest.raises(InputError, match="this is a CCSDS OEM, not a TDM"):
        example("bluebook/oem_g14.xml")
