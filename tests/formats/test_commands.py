"""The commands that work on files, run as real processes."""

import csv
import json
import subprocess

import ccsds_ndm
import msgspec
import numpy as np
import pytest

from tests.formats.samples import (
    CONFIG,
    CSV,
    EPHEMERIS,
    GEO,
    JSON_LINES,
    KODS,
    LEAPS,
    STATE,
    ephemeris_of,
    kods,
    read,
    write,
)
from tests.physics.common import OREKIT_TYPES
from tests.shared import DATA, ROOT, shared
from tracker.astro.sky import Sky
from tracker.dynamics.propagation import Forces, propagate
from tracker.formats.ccsds.tdm_writer import tdm_text
from tracker.formats.configuration.loading import load_config
from tracker.formats.observations.files import read_all

ATS1 = DATA / "ats1/config.toml", DATA / "ats1/observations.jsonl.gz"


def lines_of(*products):
    return msgspec.json.Encoder().encode_lines(products).decode()


def assert_refused(result, message):
    assert (result.returncode, result.stdout) == (2, "")
    assert message in result.stderr.splitlines()[-1]
    assert "Traceback" not in result.stderr


def test_init_writes_a_file_that_check_accepts_and_never_overwrites(tmp_path):
    assert kods("init", cwd=tmp_path).returncode == 0
    path = tmp_path / "kods.toml"
    assert path.read_text() == (ROOT / "config/example.toml").read_text()
    assert "is valid: 4 station(s), 1 satellite(s)" in kods("check", path).stdout
    path.write_text("mine")
    assert_refused(kods("init", path), "exists already")
    assert path.read_text() == "mine"


def test_check_shows_elevations_and_a_satellite_that_no_station_sees(tmp_path):
    result = kods("check", write(tmp_path, CONFIG + "[satellites.FAR.initial]\nlongitude_deg = 170"))
    near, far = result.stdout.split("\n\n")[1:3]
    assert "LUX     azimuth 163.3  elevation  31.8 deg\n" in near  # Orekit's 31.74, and refraction
    assert "below the 5 deg mask" in far
    assert "no station sees it" in far


def test_check_refuses_a_first_guess_in_kilometres(tmp_path):
    state = 'time = 2026-01-15T00:00:00Z\nframe = "GCRF"\nposition_m = [42164, 0, 0]\nvelocity_m_s = [0, 3.07, 0]'
    result = kods("check", write(tmp_path, CONFIG.replace("longitude_deg = 19.2", state)))
    assert_refused(result, "satellites.SAT.initial: the first guess is not a geosynchronous orbit")


def test_convert_reads_standard_input_and_tells_what_it_doubts(tmp_path):
    content = CSV.replace("-0.00", "0.00") + "SAT,range,OSLO,,2026-01-15T00:00:00Z,4e7,1\n"
    result = kods("convert", "-", "--to", "jsonl", "--config", write(tmp_path, CONFIG), input=content)
    assert result.stdout == JSON_LINES.replace("-0.00", "0.00")
    skipped, warning = result.stderr.splitlines()
    assert skipped == "kods: skipped: -: line 5: unknown station 'OSLO'"
    assert "the sign looks reversed" in warning


def test_convert_takes_the_newest_product_whatever_the_order(tmp_path):
    older = msgspec.structs.replace(EPHEMERIS, time="2026-01-14T00:00:00Z")
    products = write(tmp_path, lines_of(EPHEMERIS, STATE, older) + '{"kind":"ephemeris","satel')
    result = kods("convert", products, "--to", "oem", "-o", tmp_path / "out")
    assert "line 4: not a product" in result.stderr
    assert "From observations up to 2026-01-15T00:00:00Z" in (tmp_path / "out").read_text()
    opm = ccsds_ndm.from_str(kods("convert", products, "--to", "opm").stdout)
    assert opm.segment.data.state_vector.x == pytest.approx(STATE.position_m[0] / 1000, abs=1e-7)


def test_convert_asks_which_satellite():
    products = lines_of(EPHEMERIS, msgspec.structs.replace(EPHEMERIS, satellite="B"))
    assert_refused(kods("convert", "-", "--to", "oem", input=products), "choose it with --satellite")
    assert "OBJECT_NAME = B\n" in kods("convert", "-", "--to", "oem", "--satellite", "B", input=products).stdout


@pytest.fixture(scope="module")
def orekit_ephemeris():
    """Orekit's orbit, with its epoch halfway between two rows."""
    times_s, epoch_s = np.arange(-3300.0, 7200.0, 600.0), LEAPS.parse(GEO["epoch_utc"]) / 1e9
    forces, span_s = Forces(GEO["cr_area_to_mass_m2_kg"]), (epoch_s - 3600, epoch_s + 7200)
    trajectory = propagate(Sky.load(), forces, epoch_s, np.array(GEO["state"]["GCRF"]), span_s)
    return lines_of(ephemeris_of(times_s, trajectory.states(epoch_s + times_s)))


def test_predictions_are_orekits_with_the_air_added(tmp_path, orekit_ephemeris):
    config = write(tmp_path, CONFIG + "[stations.FAR]\nlatitude_deg = 0\nlongitude_deg = 170\nheight_m = 0")
    result = kods("predict", config, "--hours", 1, "--step", 10, input=orekit_ephemeris)
    rows = list(csv.DictReader(result.stdout.splitlines()))
    assert [row["station"] for row in rows] == ["LUX"] * 361 + ["MADRID"] * 361
    assert "below FAR's horizon at 361 of the times" in result.stderr
    lux, madrid, vacuum = rows[0], rows[361], GEO["measurements_at_epoch"]
    assert (lux["time"], float(lux["delay_s"])) == ("2026-01-15T00:00:00Z", 0.0)
    assert float(lux["azimuth_deg"]) == pytest.approx(vacuum["azimuth_deg"], abs=1e-5)
    assert float(lux["range_rate_m_s"]) == pytest.approx(vacuum["range_rate_m_s"], abs=1e-5)
    # Textbook air: a refractivity of 3e-4 bends by that times the cotangent, and the zenith holds 2.4 m of path.
    elevation_rad = np.radians(vacuum["elevation_deg"])
    bend_deg = float(lux["elevation_deg"]) - vacuum["elevation_deg"]
    assert bend_deg == pytest.approx(np.degrees(3e-4 / np.tan(elevation_rad)), rel=0.1)
    assert float(lux["range_m"]) - vacuum["range_m"] == pytest.approx(2.4 / np.sin(elevation_rad), abs=0.4)
    assert float(madrid["delay_s"]) == pytest.approx(vacuum["delay_s"] - 0.8 / 3e8, abs=1e-9)
    change_s = float(rows[363]["delay_s"]) - float(madrid["delay_s"])
    assert float(rows[362]["delay_rate_s_s"]) == pytest.approx(change_s / 20, abs=1e-15)


def test_predictions_as_a_tdm_from_another_reference(tmp_path, orekit_ephemeris):
    options = "--hours", 0, "--to", "tdm", "--reference", "MADRID"
    message = ccsds_ndm.from_str(kods("predict", write(tmp_path, CONFIG), *options, input=orekit_ephemeris).stdout)
    [delay] = [each.value for part in message.body.segments for each in part.data.observations if each.keyword == "DOR"]
    assert delay == pytest.approx(-GEO["measurements_at_epoch"]["delay_s"], abs=5e-9)


@pytest.mark.parametrize("layout", ["csv", "tdm"])
def test_predicted_links_are_orekits_and_read_back_as_observations(tmp_path, orekit_ephemeris, layout):
    links = "--link", "declination:LUX", "--link", "turnaround_range:LUX:MADRID"
    result = kods("predict", write(tmp_path, CONFIG), "--hours", 0, "--to", layout, *links, input=orekit_ephemeris)
    declination, turnaround = read(tmp_path, result.stdout, tdm_round_trip="half").observations
    theirs = OREKIT_TYPES["geostationary"]
    assert declination.value == pytest.approx(theirs["ra_dec_with_aberration_modifier_deg"][1], abs=0.33 / 3600)
    # The air adds 4.4 m at LUX and 3.5 m at MADRID.
    assert turnaround.value - theirs["turn_around_range_m"] == pytest.approx(7.9, abs=0.4)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--link", "clock_offset:LUX"), "is neither"),
        (("--hours", 3), "covers 2026-01-15T00:00:00Z to 2026-01-15T02:00:00Z only"),
        (("--step", "nan"), "--step from"),
        (("--step", 0.001), "over 2,000,000 rows"),
        (("--satellite", "B"), "no ephemeris of B"),
    ],
)
def test_predict_refuses_what_it_cannot_do(tmp_path, options, message):
    assert_refused(kods("predict", write(tmp_path, CONFIG), *options, input=lines_of(EPHEMERIS)), message)


@pytest.mark.case
def test_replay_numbers_its_products_and_gives_the_same_from_csv(tmp_path):
    config = write(tmp_path, ATS1[0].read_text(), "config")
    result = kods("replay", config, ATS1[1])
    products = [json.loads(line) for line in result.stdout.splitlines()]
    numbers = [product["seq"] for product in products if product["kind"] == "state"]
    assert numbers == list(range(1, len(numbers) + 1)) != []
    assert {"solution", "ephemeris"} <= {product["kind"] for product in products}
    assert (result.returncode, result.stderr, list(tmp_path.iterdir())) == (0, "", [config])
    header, *rows = kods("convert", ATS1[1], "--to", "csv", "--config", config).stdout.splitlines()
    assert kods("replay", config, "-", input="\n".join([header, *reversed(rows)])).stdout == result.stdout


def test_replay_ends_quietly_on_a_closed_pipe():
    with subprocess.Popen([*KODS, "replay", *ATS1], stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert (process.stderr.read(), process.wait(900)) == (b"", 0)


def test_replay_refuses_to_run_on_nothing(tmp_path):
    assert_refused(kods("replay", ATS1[0], write(tmp_path, CSV)), "there is no usable observation")


@pytest.mark.case
def test_full_half_and_wrapping_ranges_give_one_orbit(tmp_path):
    config_path = shared("cases/beidou/config.toml")
    reading = read_all([shared("cases/beidou/observations.jsonl.gz")], load_config(config_path), LEAPS)
    whole = reading.observations[:1440]
    wrapped = [
        each._replace(value=each.value % 1e5, modulus=1e5) if each.link.type == "range" else each for each in whole
    ]
    assert len({each.value // 1e5 for each in whole if each.link.type == "range"}) > 1
    positions_m = []
    for convention, observations in (("half", whole), ("full", whole), ("full", wrapped)):
        settings = f'\n[files]\ntdm_round_trip = "{convention}"\ndelay_sigma_s = 3e-10\nrange_sigma_m = 0.5'
        path = write(tmp_path, config_path.read_text() + settings)
        result = kods("replay", path, "-", input=tdm_text(observations, load_config(path), LEAPS))
        last = [each for each in map(json.loads, result.stdout.splitlines()) if each["kind"] == "solution"][-1]
        assert sum(link["used"] for link in last["residuals"] if link["type"] == "range") > 350
        positions_m.append(last["position_m"])
    assert np.ptp(positions_m, axis=0).max() < 0.01
