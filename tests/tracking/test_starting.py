"""Cold starts, poor first guesses, and too little data."""

import msgspec
import numpy as np
import pytest

from tests.tracking.world import NETWORKS, START, at, configure, observe, ranges, satellite, sky, text, track
from tracker.errors import InputError
from tracker.measurements.observation import Link
from tracker.messages import Biases, Solution, State
from tracker.studies.simulation import Outage, usual_links
from tracker.studies.single_fit import fit_all


@pytest.mark.parametrize(("north_m_s", "off_deg"), [(0, 0.05), (150, 0.3), (700, -1.0)])
def test_a_slot_longitude_is_enough_even_for_an_inclined_orbit(north_m_s, off_deg):
    truth = observe(configure(own=satellite(-101, north_m_s=north_m_s)), 12, 300)
    run = track(configure(own={"initial": {"longitude_deg": -101 + off_deg}}), truth.observations)
    assert run.maneuvers() == run.raised("station_fault") == run.raised("track_restarted") == []
    run.assert_honest(truth, 1.5, sigma_m=15)


@pytest.mark.parametrize("sigma_m", [50_000, 1000])
def test_a_first_guess_fifty_kilometres_off_converges_on_fine_data_whatever_it_claims(sigma_m):
    truth = observe(configure(), 12, 300, noise_factor=1 / 3)
    config = configure(own=satellite(-101.05, outward_m=33_000, sigma_m=sigma_m))
    run = track(config, truth.observations)
    assert run.maneuvers() == []
    run.assert_honest(truth, 3, sigma_m=15)
    solution = fit_all(config, sky(), truth.observations).solution
    assert solution.converged
    assert np.linalg.norm(solution.position_m - truth.states[0, :3]) < 20


@pytest.mark.parametrize("index", [0, 3, 5, 7])
def test_an_outlier_among_the_very_first_observations_does_not_shut_the_good_ones_out(index):
    config = configure("india")
    truth = observe(config, 3)
    wild = truth.observations[index]
    truth.observations[index] = wild._replace(value=wild.value + 150 * wild.sigma)
    run = track(config, truth.observations)
    assert run.raised() == []
    assert sum(link.rejected for link in run.of(Solution)[-1].residuals) == 1
    run.assert_honest(truth, 0.6, sigma_m=30, share=1.0)


def test_all_five_types_track_together_and_angles_wrap_at_north():
    config = configure(own=satellite(-76.9, north_m_s=30, outward_m=-2000))
    links = [*usual_links(config)[2:], *(Link(kind, ("LIMA",)) for kind in ("range_rate", "azimuth", "elevation"))]
    truth = observe(config, 30, links=links)
    azimuths = [each.value for each in truth.observations if each.link.type == "azimuth"]
    assert min(azimuths) < 1 and max(azimuths) > 359
    run = track(config, truth.observations)
    assert [link.normalised_rms for link in run.of(Solution)[-1].residuals] == pytest.approx([1] * 5, abs=0.2)
    assert len(run.of(Biases)[-1].biases) == 5
    run.assert_honest(truth, 2, sigma_m=50)


def test_six_observations_give_no_nan_and_name_what_is_unobservable():
    config = configure()
    truth = observe(config, 1, links=ranges(config)[:1])
    run = track(config, truth.observations)
    solution = run.of(Solution)[-1]
    assert {"normal_velocity", "bias range:DENVER"} <= set(solution.unobservable)
    assert b"null" not in msgspec.json.encode([solution, *run.of(State), *run.of(Biases)])
    run.assert_honest(truth, sigma_m=20_000)


def test_the_bias_of_a_station_that_has_left_the_window_is_named_and_held():
    config, link = configure(estimation={"window_hours": 12}), Link("delay", ("DENVER", "MIAMI"))
    truth = observe(config, 24, outages=[Outage((link,), at(6), at(24))])
    run = track(config, truth.observations)
    assert f"bias {link.name}" in run.of(Solution)[-1].unobservable
    [bias] = [bias for bias in run.of(Biases)[-1].biases if bias.stations == link.stations]
    assert abs(bias.value - truth.biases[-1, 1] / 299_792_458) < 3 * bias.sigma < 3e-9


def test_the_order_of_the_stations_changes_no_result():
    config = configure()
    observations = observe(config, 6).observations
    other = configure(stations=reversed(config.stations))
    assert track(other, observations).products == track(config, observations).products


def test_a_first_guess_from_months_before_still_serves():
    truth = observe(configure(), 6)
    run = track(configure(own=satellite(-101, start="2024-11-01T07:00:00Z")), truth.observations)
    run.assert_honest(truth, 1.5, sigma_m=15)


def wrapped(truth, modulus_m):
    return [each._replace(value=each.value % modulus_m, modulus=modulus_m) for each in truth.observations]


def test_ambiguous_ranges_that_cross_a_wrap_give_the_same_orbit():
    config = configure(own=satellite(-101, north_m_s=400))
    truth = observe(config, 12, links=ranges(config))
    ambiguous = wrapped(truth, 1e6)
    assert np.abs(np.diff([each.value for each in ambiguous[::4]])).max() > 9e5
    whole, found = (track(config, observations).of(Solution)[-1] for observations in (truth.observations, ambiguous))
    assert found.position_m == pytest.approx(whole.position_m, abs=1e-3)
    assert fit_all(config, sky(), ambiguous).solution.position_m == pytest.approx(truth.states[0, :3], abs=50)


def test_ambiguous_ranges_are_refused_when_the_prior_cannot_fix_the_integer():
    truth = observe(configure(), 3, links=ranges(configure()))
    config = configure(own={"initial": {"longitude_deg": -101}})
    run = track(config, wrapped(truth, 1e4))
    assert run.alarm_names() == {"range_ambiguity"}
    assert run.of(State) == []
    with pytest.raises(InputError, match="modulo 10000 m"):
        fit_all(config, sky(), wrapped(truth, 1e4))


def test_a_fit_is_at_the_first_guess_time_wherever_that_lies():
    truth = observe(configure(), 24)
    observations = [each for each in truth.observations if at(4) <= each.time_ns / 1e9 < at(20)]
    for time in (START, text(12), text(23)):
        state = truth.state(time)
        initial = {
            "time": time,
            "frame": "GCRF",
            "position_m": (state[:3] + 900).tolist(),
            "velocity_m_s": state[3:].tolist(),
        }
        solution = fit_all(configure(own={"initial": initial}), sky(), observations).solution
        assert solution.epoch == time
        assert (
            np.linalg.norm(solution.position_m - state[:3])
            < 3 * np.sqrt(np.trace(np.array(solution.covariance)[:3, :3]))
            < 60
        )


def test_a_mirrored_network_fits_only_with_endless_thrust_and_is_refused():
    places = {name: (lat, -lon, height) for name, (lat, lon, height) in NETWORKS["americas"][1].items()}
    mirrored = configure(places=places, own={"initial": {"longitude_deg": 101}}, biases={})
    fitted = fit_all(mirrored, sky(), observe(configure(own=satellite(-101, outward_m=3000)), 12, 1200).observations)
    assert not fitted.solution.converged
    assert fitted.maneuvers == []
    assert "stations' coordinates" in " ".join(fitted.cautions)
