"""The smoothed orbit of simulated satellites."""

import numpy as np
import pytest
from scipy.stats import chi2

from tests.definitive.smoothing import (
    SHORT_WINDOW,
    covariances,
    ephemeris_of,
    errors_and_sigmas_m,
    misses,
    recorded,
    rms,
)
from tests.tracking.world import HOUR, NETWORKS, at, burn, configure, hours_of, observe, ranges, satellite, text, track
from tracker.client import Interpolator
from tracker.errors import InputError
from tracker.estimation.smoother import Piece
from tracker.messages import Ephemeris
from tracker.studies.simulation import ClockStep


def without(observations, first_hours, last_hours):
    return [each for each in observations if not at(first_hours) < each.time_ns / 1e9 < at(last_hours)]


def test_the_recursion_gives_what_one_batch_of_all_the_observations_does():
    """They differ only in that the legs let the empirical accelerations walk."""
    config = configure(estimation={"refresh_minutes": 360.0})
    recorder = recorded(config, observe(config, 20).observations)
    whole, times_s = Piece.of(recorder.chains[0].solved.diagnosis.fit), at(0) + HOUR * np.arange(20)
    smoothed = ephemeris_of(recorder, 0, 19, HOUR)
    sigmas = np.sqrt(np.einsum("kii->ki", whole.covariances(times_s)))
    apart = np.hstack([smoothed.positions_m, smoothed.velocities_m_s]) - whole.states(times_s)
    assert 0 < np.abs(apart / sigmas).max() < 0.1
    np.testing.assert_allclose(np.sqrt(np.einsum("kii->ki", covariances(smoothed))), sigmas, rtol=0.05)


@pytest.mark.case
def test_the_covariance_is_neither_too_tight_nor_too_wide_and_the_filter_is_beaten():
    """Each satellite is drawn from the priors, and judged at a time whose window has long since slid away."""
    squares, smoothed_m, filtered_m, seeds = 0.0, [], [], 24
    for seed in range(seeds):
        config = configure(list(NETWORKS)[seed % 3], estimation=SHORT_WINDOW)
        truth = observe(config, 40, 1800.0, seed=seed, draw_orbit=True)
        recorder = recorded(config, truth.observations)
        table = ephemeris_of(recorder, 6, 20, 1800.0)
        miss, covariance = misses(table, truth)[seed], covariances(table)[seed]
        squares += miss @ np.linalg.solve(covariance, miss)
        smoothed_m += list(errors_and_sigmas_m(table, truth)[0])
        filtered_m += [
            np.linalg.norm(recorder.filtered[at(hours_of(t))][1:4] - truth.state(t)[:3]) for t in table.times
        ]
        assert table.flags == () and table.record.filter_check.within_3_sigma > 0.9
    print(f"NEES {squares / seeds:.2f}; smoothed {rms(smoothed_m):.2f} m, filtered {rms(filtered_m):.2f} m")
    assert chi2.ppf(0.001, 6 * seeds) < squares < chi2.ppf(0.999, 6 * seeds)
    assert rms(smoothed_m) < rms(filtered_m)


@pytest.mark.case
@pytest.mark.parametrize(
    ("delta_v", "gap_hours"), [((0.0, 0.05, 0.0), 8), ((0.02, -0.03, 1.5), 8), ((0, 0, 0), 72), ((0.0, 0.004, 0.0), 60)]
)
def test_a_gap_is_filled_from_both_sides(delta_v, gap_hours):
    """Subscribers had only the prediction from before it, which knew nothing of the burn."""
    config, last = configure("pacific", estimation={"refresh_minutes": 180.0}), 30 + gap_hours
    truth = observe(config, last + 60, burns=[burn(33, 60, delta_v)] * any(delta_v))
    seen = without(truth.observations, 30, last)
    table = ephemeris_of(recorded(config, seen), 30, min(last, 30 + 47))
    errors_m, sigmas_m = errors_and_sigmas_m(table, truth)
    live = Interpolator(track(config, [each for each in seen if each.time_ns <= at(30) * 1e9]).of(Ephemeris)[-1])
    live_m = [np.linalg.norm(np.subtract(live.position_m(t), truth.state(t)[:3])) for t in table.times]
    print(f"smoothed {rms(errors_m):.1f} m, sigma {np.median(sigmas_m):.1f}; real time {rms(live_m):.1f} m")
    assert (errors_m < 3 * sigmas_m).all()
    assert all(each.greatest_m < 3 * each.sigma_m for each in table.record.overlaps)
    assert rms(errors_m) < rms(live_m) / (20 if any(delta_v) else 1)
    assert [each.delta_v_rtn_m_s for each in table.record.maneuvers] == [pytest.approx(delta_v, abs=0.002)] * any(
        delta_v
    )


@pytest.mark.case
def test_a_window_that_ends_just_after_a_gap_with_a_burn_does_not_spoil_the_overlap():
    config = configure(estimation=SHORT_WINDOW)
    truth = observe(config, 36, burns=[burn(13, 60, (0.0, 0.05, 0.0))])
    overlaps = ephemeris_of(recorded(config, without(truth.observations, 11, 16)), 0, 35).record.overlaps
    assert len(overlaps) >= 3 and all(each.greatest_m < 3 * each.sigma_m for each in overlaps)


@pytest.mark.case
def test_the_orbit_has_no_seam_across_windows_burns_and_the_present():
    """Each position follows from the one before by the velocities, to the third order."""
    config = configure(estimation=SHORT_WINDOW)
    truth = observe(
        config, 40, burns=[burn(14, 3000, (0.0, 0.02, 0.1))], clock_steps=[ClockStep("MIAMI", at(22), 3e-8)]
    )
    table = ephemeris_of(recorded(config, truth.observations), 0, 42, 5.0)
    positions, velocities = np.array(table.positions_m), np.array(table.velocities_m_s)
    simpson = positions[2:] - positions[:-2] - 5.0 / 3 * (velocities[:-2] + 4 * velocities[1:-1] + velocities[2:])
    assert np.abs(simpson).max() < 0.002
    assert len(table.record.maneuvers) == 1 and len(table.record.overlaps) >= 4


@pytest.mark.case
def test_a_clock_that_begins_to_drift_does_not_carry_the_orbit_away():
    config = configure(estimation=SHORT_WINDOW)
    truth = observe(config, 60, clock_steps=[ClockStep("LIMA", at(20), 0.0, 2e-13)])
    errors_m, sigmas_m = errors_and_sigmas_m(ephemeris_of(recorded(config, truth.observations), 0, 59), truth)
    assert (errors_m < 3 * sigmas_m).all() and sigmas_m.max() < 15


@pytest.mark.case
def test_a_burn_between_sparse_ranges_is_covered_by_the_sigma():
    config = configure("pacific")
    truth = observe(config, 100, links=ranges(config), burns=[burn(41.3, 600, (0.0, 0.08, 0.0))])
    seen = [each for each in truth.observations if round(each.time_ns / 1e9 - at(0)) % 7200 == 0]
    errors_m, sigmas_m = errors_and_sigmas_m(ephemeris_of(recorded(config, seen), 36, 48), truth)
    assert (errors_m < 3 * sigmas_m).all() and errors_m.max() < 30


@pytest.mark.case
def test_where_the_track_was_lost_there_is_a_break_and_no_orbit():
    """After 20 h the antennas turn to a neighbour, and after half a window the track restarts on that."""
    config = configure(estimation=SHORT_WINDOW)
    own, other = observe(config, 20), observe(configure(own=satellite(-101.03)), 36, seed=2)
    recorder = recorded(config, own.observations + without(other.observations, -1, 20.01))
    table = ephemeris_of(recorder, 10, 35)
    [lost] = [each for each in table.record.cautions if each.flag == "no_orbit"]
    assert hours_of(lost.start) == pytest.approx(20, abs=0.2) and hours_of(lost.stop) == pytest.approx(26.5, abs=1)
    assert {"no_orbit", "track_restarted"} <= set(table.flags) and table.record.maneuvers == []
    assert not [time for time in table.times if lost.start < time < lost.stop]
    interpolator = Interpolator(table)
    assert np.linalg.norm(interpolator.position_m(text(19.5)) - own.state(text(19.5))[:3]) < 15
    with pytest.raises(InputError, match="in a break of the ephemeris"):
        interpolator.position_m(text(25))
    with pytest.raises(InputError, match="no orbit of SAT in that span"):
        ephemeris_of(recorder, 22, 25)


@pytest.mark.case
def test_one_link_gives_an_orbit_that_is_flagged_and_covered():
    config = configure("pacific", stations=["TOKYO"], own={"initial": {"longitude_deg": 179.99}})
    truth = observe(configure("pacific", stations=["TOKYO"]), 48, 1800.0, links=ranges(config))
    table = ephemeris_of(recorded(config, truth.observations), 0, 47, 1800.0)
    errors_m, sigmas_m = errors_and_sigmas_m(table, truth)
    assert (errors_m < 3 * sigmas_m).all() and "uncertainty" in table.flags


def test_a_span_that_it_cannot_know_is_refused():
    config = configure(estimation={"refresh_minutes": 360.0})
    recorder = recorded(config, observe(config, 12).observations)
    with pytest.raises(InputError, match="begin at 2025-03-05T00:00:00Z, and the orbit at most an hour before"):
        ephemeris_of(recorder, -1.5, 5)
    with pytest.raises(InputError, match="30 days past the newest observation"):
        ephemeris_of(recorder, 0, 12 + 32 * 24)
    assert len(ephemeris_of(recorder, -1, 12 + 30 * 24, 1800.0).times) == 2 * (13 + 30 * 24) + 1
    assert len(ephemeris_of(recorder, 3, 3.01).times) == 8
