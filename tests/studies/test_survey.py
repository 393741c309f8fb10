"""`kods fit` with a station's position or time tags free, against a simulated truth."""

import json
import math
import tomllib

import numpy as np
import pytest
from msgspec.structs import replace
from typer.testing import CliRunner

from tests.shared import ROOT
from tests.tracking.world import NS, burn, configure, observe, satellite, sky
from tracker.cli.main import app
from tracker.errors import InputError
from tracker.estimation.station_partials import moved
from tracker.studies.single_fit import fit_all
from tracker.studies.survey import Wanted
from tracker.views.text.fit_report import fit_report

CONFIG = ROOT / "config" / "example.toml"
SHIFT_ENU_M = np.array([300.0, -450.0, 120.0])


def kods(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def surveyed(config, wanted, shift_enu_m=(0, 0, 0), late_s=0, **scenario):
    """A fit of a day in which MIAMI is not where the configuration says, or tags its links late."""
    stations = config.stations | {"MIAMI": moved(config.stations["MIAMI"], np.array(shift_enu_m))}
    truth = observe(replace(config, stations=stations), 26, 1200, **scenario)
    tagged = (
        each._replace(time_ns=each.time_ns + late_s * NS * ("MIAMI" in each.link.stations))
        for each in truth.observations
    )
    return fit_all(config, sky(), sorted(tagged, key=lambda each: each.time_ns), wanted=wanted), truth


def chi_squared(error, covariance):
    return error @ np.linalg.solve(covariance, error)


def position_sigma_m(solution):
    return math.sqrt(np.trace(np.array(solution.covariance)[:3, :3]))


def test_a_move_is_east_north_and_up_by_hand():
    station = configure().stations["MIAMI"]
    # At 25.6 degrees on WGS-84, a degree is 100,454 m to the east and 110,782 m to the north.
    other = moved(station, np.array([100.454, -110.782, 7.0]))
    assert (other.longitude_deg, other.latitude_deg) == pytest.approx((-80.399, 25.599), abs=1e-7, rel=0)
    assert other.height_m == pytest.approx(12.0, abs=0.01)


def test_an_inclined_orbit_shows_a_wrong_place_and_late_tags_at_once():
    config = configure(own=satellite(-101, north_m_s=100))
    fitted, truth = surveyed(config, Wanted(("MIAMI",), ("MIAMI",)), SHIFT_ENU_M, 18)
    solution = fitted.solution
    [place], [tags] = solution.station_corrections.positions, solution.station_corrections.time_tags
    assert (solution.converged, solution.flags, fitted.cautions, fitted.maneuvers) == (True, (), [], [])
    assert (place.significant, place.unobservable_enu, tags.significant, tags.unobservable) == (True, [], True, False)
    assert chi_squared(place.correction_enu_m - SHIFT_ENU_M, place.covariance_enu_m2) < 14.2
    assert np.trace(place.covariance_enu_m2) < 30**2
    assert abs(tags.late_s - 18) < 3 * tags.sigma_s < 0.3
    assert math.dist(solution.position_m, truth.states[0, :3]) < 3 * position_sigma_m(solution) < 30
    pasted = tomllib.loads(fit_report(fitted).partition("put:\n")[2].partition("\n\n")[0])
    true = moved(config.stations["MIAMI"], SHIFT_ENU_M)
    assert [pasted["latitude_deg"], pasted["longitude_deg"]] == pytest.approx(
        [true.latitude_deg, true.longitude_deg], abs=5e-4, rel=0
    )


def test_a_loose_bias_hides_the_line_of_sight():
    fitted, _ = surveyed(configure(biases={"delay_sigma_s": 1e-4}), Wanted(("MIAMI",)))
    [place] = fitted.solution.station_corrections.positions
    # From Miami, 101 degrees west is at an azimuth of 221 degrees and an elevation of 52.
    sight_enu = np.array([-0.40, -0.46, 0.79])
    assert np.linalg.norm(np.array(place.unobservable_enu) @ sight_enu) > 0.99
    assert not place.significant
    report = fit_report(fitted)
    assert "or any that the observations cannot tell, may not show" in report
    assert "latitude_deg" not in report


@pytest.mark.case
def test_the_orbit_and_the_burn_are_less_certain_for_what_was_freed():
    config, burns = configure(), [burn(13, 60, (0, 0, 0.5))]
    held, _ = surveyed(config, None, burns=burns)
    freed, _ = surveyed(config, Wanted(("DENVER", "LIMA", "MIAMI", "SEATTLE")), burns=burns)
    assert position_sigma_m(freed.solution) > 30 * position_sigma_m(held.solution)
    assert freed.maneuvers[0].delta_v_sigma_rtn_m_s[2] > 1.1 * held.maneuvers[0].delta_v_sigma_rtn_m_s[2]
    assert all(new.sigma > old.sigma for new, old in zip(freed.biases.biases, held.biases.biases, strict=True))


@pytest.mark.soak
def test_the_sigmas_are_those_of_the_errors():
    config, random, squares = configure(), np.random.default_rng(0), []
    for seed in range(8):
        shift_enu_m = random.normal(0, 1000, 3)
        fitted, truth = surveyed(config, Wanted(("MIAMI",)), shift_enu_m, seed=seed)
        [place], orbit = fitted.solution.station_corrections.positions, fitted.solution
        own = chi_squared(place.correction_enu_m - shift_enu_m, place.covariance_enu_m2)
        squares.append([own, chi_squared(orbit.position_m - truth.states[0, :3], np.array(orbit.covariance)[:3, :3])])
    # The mean of eight with three degrees of freedom each, at the 0.1% level on both sides.
    assert all(1.0 < mean < 6.4 for mean in np.mean(squares, axis=0))


@pytest.mark.case
def test_a_station_far_outside_its_prior_is_named():
    fitted, _ = surveyed(configure(own=satellite(-101, north_m_s=100)), Wanted(("MIAMI",), (), 50.0), SHIFT_ENU_M)
    assert any("MIAMI is" in caution and "--station-sigma" in caution for caution in fitted.cautions)


@pytest.fixture(scope="module")
def hours_of_data(tmp_path_factory):
    path = tmp_path_factory.mktemp("survey") / "observations.jsonl"
    links = "--link=delay:LUX:MADRID", "--link=range:LUX"
    path.write_text(
        kods("simulate", CONFIG, "--start=2025-06-01T00:00:00Z", "--every=600", "--days=0.1", *links).stdout
    )
    return path


def test_a_few_hours_of_a_still_satellite_cannot_tell_the_tags(hours_of_data):
    assert "station_corrections" not in json.loads(kods("fit", CONFIG, hours_of_data, "--json").stdout)
    solution = json.loads(kods("fit", CONFIG, hours_of_data, "--json", "--time-tag=MADRID").stdout)
    [tags] = solution["station_corrections"]["time_tags"]
    assert (tags["station"], tags["unobservable"], tags["significant"]) == ("MADRID", True, False)
    report = kods("fit", CONFIG, hours_of_data, "--time-tag=MADRID", "--station-position=MADRID").stdout
    assert "Time tags of the links of MADRID: the observations cannot tell" in report
    assert "The observations cannot tell where MADRID is" in report


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--station-position=PARIS"], "unknown station 'PARIS'"),
        (["--time-tag=ATHENS"], "ATHENS took part in none"),
        (["--station-sigma=10"], "none is named"),
        (["--station-position=LUX", "--station-sigma=nan"], "--station-sigma must be"),
    ],
)
def test_a_bad_request_is_refused_by_name(hours_of_data, options, cause):
    with pytest.raises(InputError, match=cause):
        kods("fit", CONFIG, hours_of_data, *options)
