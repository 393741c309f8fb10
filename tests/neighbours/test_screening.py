"""Tracked satellites among their neighbours, against the simulated truth."""

import json
import signal
from functools import cache

import msgspec
import numpy as np
import pytest
from scipy.interpolate import CubicHermiteSpline
from scipy.spatial.transform import Rotation

from tests.daemon import Daemon, kods, wait_until
from tests.formats.element_sets import OURS, three_lines
from tests.neighbours.files import CONFIG, fitted_tle, given, oem, segment
from tests.tracking.world import DAY, HOUR, NS, Run, at, configure, hours_of, observe, satellite, sky, text
from tracker.astro.frames import rtn_axes
from tracker.dynamics.propagation import Forces, propagate
from tracker.messages import Approaches, PlanBurn
from tracker.monitoring.approach.pair import Pair
from tracker.tracking.fleet import Fleet
from tracker.tracking.inbox.intake import Intake

TIMES_S = at(np.arange(0, 17 * 24, 0.5))
WELL_KNOWN = "sigma_rtn_m = [20, 100, 20]\nsigma_growth_rtn_m_day = [1, 50, 1]\n"


@cache
def truth():
    """Of the tracked satellite: its observations for two days, and its flight for longer."""
    flight = propagate(sky(), Forces(0.03), at(0), observe(configure(), 1).states[0], (at(0), TIMES_S[-1]))
    return observe(configure(), 48, 1800, orbit=flight.states).observations, flight


def between(first_h, last_h):
    return [each for each in truth()[0] if at(first_h) < each.time_ns / NS <= at(last_h)]


def passing(days, above_m, drift_m_s=0.0, tilt_deg=0.0):
    """The states of one that is straight above the satellite at that time."""
    state = truth()[1].state(at(24 * days))
    radial, along, _ = rtn_axes(state)
    velocity = Rotation.from_rotvec(np.radians(tilt_deg) * radial).apply(state[3:] + drift_m_s * along)
    start = np.append(state[:3] + above_m * radial, velocity)
    return propagate(sky(), Forces(0.03), at(24 * days), start, (TIMES_S[0], TIMES_S[-1])).states(TIMES_S)


def least_m(states, from_h):
    """By brute force."""
    times_s = np.arange(at(from_h), at(from_h) + 14 * DAY, 5.0)
    other_m = CubicHermiteSpline(TIMES_S, states[:, :3], states[:, 3:])(times_s)
    return np.linalg.norm(other_m - truth()[1].states(times_s)[:, :3], axis=1).min()


class Slot:
    """A fleet that has tracked its satellite for 36 h, and is then given files."""

    def __init__(self):
        self.fleet = Fleet(configure(estimation={"refresh_minutes": 360}, neighbours={"OTHER": {"file": "-"}}), sky())
        self.fleet.add(between(-1, 36))
        assert "has not been read" in Run(self.fleet.close()).raised("unscreened_neighbour")[0].message

    def sees(self, found):
        self.fleet.screen_against({"OTHER": found})
        return Run(self.fleet.drain())

    @property
    def active(self):
        return {
            name: each.severity for (name, _), each in self.fleet.timelines["SAT"].track.alarms.board.active.items()
        }


@pytest.fixture
def slot():
    return Slot()


@pytest.mark.parametrize(("drift_m_s", "tilt_deg"), [(1.5, 0.0), (-0.8, 0.0), (0.0, 8.0), (2.0, 1.0)])
def test_one_that_drifts_in_from_degrees_away_or_crosses_is_foreseen(slot, tmp_path, drift_m_s, tilt_deg):
    states = passing(10.3, 800, drift_m_s, tilt_deg)
    assert np.linalg.norm(states[84, :3] - truth()[1].state(at(42))[:3]) > 1e6
    run = slot.sees(given(tmp_path, oem(segment(TIMES_S, states)), WELL_KNOWN))
    [summary] = run.of(Approaches)
    [found] = summary.approaches
    assert (found.source, found.screened_until, summary.unscreened) == ("ephemeris", text(36 + 14 * 24), [])
    assert abs(found.distance_m - least_m(states, 36)) < 3 * found.distance_sigma_m
    assert hours_of(found.time) == pytest.approx(10.3 * 24, abs=0.5)
    assert found.riskiest.clearance_m < 800 and [each.subject for each in run.raised("close_approach")] == ["OTHER"]


def test_an_alarm_outlasts_a_file_that_no_longer_reaches_the_pass(slot, tmp_path):
    near, far = passing(10.3, 800, 1.5), passing(10.3, 30e3, 1.5)
    assert slot.sees(given(tmp_path, oem(segment(TIMES_S, near)), WELL_KNOWN)).raised("close_approach")
    [summary] = slot.sees(given(tmp_path, oem(segment(TIMES_S[:240], far[:240])), WELL_KNOWN)).of(Approaches)
    assert summary.approaches == [] and "runs out" in summary.unscreened[0].reason
    assert slot.active.keys() == {"close_approach"}
    slot.sees(given(tmp_path, oem(segment(TIMES_S[:48], far[:48]))))
    assert slot.active.keys() == {"close_approach", "unscreened_neighbour"}
    slot.sees(given(tmp_path, "rubbish"))
    assert slot.active.keys() == {"close_approach", "unscreened_neighbour"}
    slot.sees(given(tmp_path, oem(segment(TIMES_S, far)), WELL_KNOWN))
    assert slot.active == {}


def test_a_file_about_the_far_side_of_the_belt_troubles_nobody(slot, tmp_path):
    [summary] = slot.sees(given(tmp_path, oem(segment(TIMES_S[:48], -truth()[1].states(TIMES_S[:48]))))).of(Approaches)
    assert (summary.approaches, summary.unscreened, slot.active) == ([], [], {})


def tracked(satellites, hours, commands=()):
    config = configure(satellites=satellites, estimation={"refresh_minutes": 360})
    fleet = Fleet(config, sky())
    for command in commands:
        fleet.command(command)
    fleet.add([each for name, last in hours.items() for each in observe(config, last, 1800, name=name).observations])
    return fleet, Run(fleet.close())


def last_of(run, name):
    return [each for each in run.of(Approaches) if each.satellite == name][-1]


@pytest.mark.case
def test_a_tracked_one_that_a_planned_burn_sends_through_the_slot_is_found_and_no_other_pair_is_looked_at(monkeypatch):
    pairs, of = set(), Pair.of.__func__

    def noted(cls, one, other, *span_s):
        pairs.add(frozenset(each.outlook.model.satellite for each in (one, other)))
        return of(cls, one, other, *span_s)

    monkeypatch.setattr(Pair, "of", classmethod(noted))
    fleet = {"SAT": satellite(-101), "EAST": satellite(-98.5), "WEST": satellite(-110), "FAR": satellite(-93)}
    # 1 m/s along the track is a drift of 0.35 degrees a day to the west.
    _, run = tracked(fleet, dict.fromkeys(fleet, 24), [PlanBurn("EAST", "move", text(48), 600, (0, 1.0, 0))])
    [found] = last_of(run, "SAT").approaches
    assert (found.neighbour, found.separation) == ("EAST", None)
    assert hours_of(found.time) == pytest.approx(48 + 24 * 2.5 / 0.352, abs=18)
    assert pairs == {frozenset({"SAT", "EAST"})}


def test_a_tracked_one_with_no_orbit_or_an_old_one_is_not_called_safe():
    box = {"longitude_deg": -101.1, "half_width_deg": 0.05}
    fleet = {"SAT": satellite(-101), "SILENT": satellite(-101.1, box=box), "LAPSED": satellite(-100.9)}
    summary = last_of(tracked(fleet, {"SAT": 50, "LAPSED": 18})[1], "SAT")
    assert {each.neighbour: each.reason[:30] for each in summary.unscreened} == {
        "SILENT": "it has no orbit at present",
        "LAPSED": "it has not been observed since",
    }
    assert [each.neighbour for each in summary.approaches] == ["LAPSED"]


@pytest.mark.case
def test_a_collocated_pairs_separation_is_the_truth_within_its_sigmas():
    # It starts 9 km to the north and moving outwards, so its radial part is greatest when its normal part is nil.
    other = satellite(-100.97, north_m_s=1.0)
    other["initial"]["position_m"][2] = 9000.0
    other["initial"]["velocity_m_s"][:2] = (
        0.4 * np.array([np.cos(np.radians(-101)), np.sin(np.radians(-101))])
    ).tolist()
    fleet, run = tracked({"SAT": satellite(-101), "TWIN": other}, {"SAT": 60.1, "TWIN": 60.1})
    config = fleet.timelines["SAT"].track.base_model.config
    own, twin = (observe(config, 60 + 14 * 24 + 1, HOUR, name=name).states[60:][:337] for name in ("SAT", "TWIN"))
    radial_m = np.linalg.norm(twin[:, :3], axis=1) - np.linalg.norm(own[:, :3], axis=1)
    true_m = np.hypot(radial_m, np.einsum("ti,ti->t", rtn_axes(own)[:, 2], twin[:, :3]))
    table = last_of(run, "SAT").approaches[0].separation
    assert (table.start, table.step_s) == (text(60), HOUR)
    errors_m = np.hypot(*np.transpose(table.separations_rtn_m)[::2]) - true_m
    assert (np.abs(errors_m) < 3 * np.array(table.radial_normal_sigmas_m)).all()
    assert table.least_radial_normal_m == pytest.approx(0.4 / 7.292e-5, rel=0.03)
    assert np.hypot(*table.relative_inclination_m) == pytest.approx(9000, rel=0.02)
    assert max(table.distance_sigmas_m) > 5 * table.least_radial_normal_sigma_m
    assert [each for each in run.raised("close_approach") if hours_of(each.time) > 24] == []
    assert not any(timeline.track.alarms.board.active for timeline in fleet.timelines.values())


def messages(first_h, last_h):
    message = Intake(configure(), sky().leap_seconds).message
    return [msgspec.to_builtins(message(each._replace(value=float(each.value)))) for each in between(first_h, last_h)]


@pytest.mark.case
def test_a_daemon_takes_up_each_new_file_and_keeps_the_last_good_one(tmp_path):
    path, near, far = tmp_path / "other.txt", passing(6, 800, 1.5), passing(6, 40e3, 1.5)
    neighbour = f'[neighbours.OTHER]\nfile = "other.txt"\n{WELL_KNOWN}'
    with Daemon(tmp_path, f"estimation.refresh_minutes = 180\n{CONFIG}{neighbour}") as daemon:
        recorder = daemon.record()

        def is_up(name, about="SAT"):
            return [each["active"] for each in recorder.messages(f"alarm/{about}/{name}/OTHER/")][-1:] == [True]

        def summary():
            return recorder.wait_for("approaches/SAT/")

        daemon.send(messages(-1, 36))
        recorder.wait_for("approaches/SAT/", time=text(36))
        wait_until(lambda: is_up("unscreened_neighbour") and is_up("neighbour_rejected", "_service"), "the alarms")
        assert "No such file" in summary()["unscreened"][0]["reason"]
        assert daemon.metric("kods_neighbour_unscreened", neighbour="OTHER") == 1

        path.write_text(oem(segment(TIMES_S, near)))
        wait_until(lambda: is_up("close_approach") and not is_up("unscreened_neighbour"), "the new file")
        wait_until(lambda: not is_up("neighbour_rejected", "_service"), "the end of the fault")
        assert daemon.metric("kods_neighbour_unscreened", neighbour="OTHER") == 0
        assert daemon.metric("kods_approach_clearance_meters", neighbour="OTHER") < 800

        path.write_text(oem(segment(TIMES_S, far))[:5000] + " 1 2 3 4 5 6 7 8 9\n")
        wait_until(lambda: is_up("neighbour_rejected", "_service"), "the bad file")
        assert "last good orbit of OTHER" in recorder.wait_for("alarm/_service/neighbour_rejected/")["message"]
        reloads = len(daemon.logged("reloaded"))
        daemon.reload()
        wait_until(lambda: len(daemon.logged("reloaded")) > reloads, "the reload")
        daemon.send(messages(36, 39))
        assert recorder.wait_for("approaches/SAT/", time=text(39))["approaches"][0]["distance_m"] < 2000

        # After a restart there is no last good orbit, and that must not pass for safety.
        daemon.stop(signal.SIGKILL)
        daemon.start()
        recorder = daemon.record()
        wait_until(lambda: is_up("unscreened_neighbour") and is_up("close_approach"), "the restart")

        beside = Rotation.from_rotvec([0, 0, np.radians(0.15)]).apply(passing(1, 0).reshape(-1, 3)).reshape(-1, 6)
        path.write_text(three_lines([OURS, ("OTHER", fitted_tle(TIMES_S[:96], beside[:96]))]))
        daemon.configure(f"estimation.refresh_minutes = 180\n{CONFIG}{neighbour.removesuffix(WELL_KNOWN)}")
        daemon.reload()
        wait_until(lambda: not (is_up("close_approach") or is_up("unscreened_neighbour")), "the element set")
        [found] = summary()["approaches"]
        assert found["source"] == "elements"
        assert abs(found["distance_m"] - least_m(beside, 39)) < 3 * found["distance_sigma_m"]
        across_m = found["separation"]["least_radial_normal_m"]
        assert daemon.metric("kods_approach_radial_normal_meters", neighbour="OTHER") == across_m
        assert not daemon.logged("bug in the tracker itself")


@pytest.mark.case
def test_check_replay_and_advise_use_the_file(tmp_path):
    config, observations, states = tmp_path / "kods.toml", tmp_path / "seen.jsonl", passing(4, 800, 1.5)
    given(tmp_path, oem(segment(TIMES_S, states)), WELL_KNOWN)
    box = "satellites.SAT.box = { longitude_deg = -101, half_width_deg = 0.2 }\nestimation.refresh_minutes = 360\n"
    config.write_text(box + config.read_text())
    observations.write_text("".join(json.dumps(each) + "\n" for each in messages(-1, 36)))
    checked = kods("check", config)
    assert checked.returncode == 0 and "OTHER: a neighbour, from the ephemeris of OTHER 2020-001A" in checked.stdout
    assert "as stated: 0.02, 0.1, 0.02 km" in checked.stdout and "ran out at" in checked.stdout
    replayed = [json.loads(line) for line in kods("replay", config, observations).stdout.splitlines()]
    [found] = [each for each in replayed if each["kind"] == "approaches"][-1]["approaches"]
    assert abs(found["distance_m"] - least_m(states, 36)) < 3 * found["distance_sigma_m"]
    advised = kods("advise", config, observations, "--days", 5)
    assert advised.returncode == 1 and "TOO CLOSE: OTHER" in advised.stdout
    dodged = kods("advise", config, observations, "--days", 5, "--burn", "6,60,0,0,2")
    assert dodged.returncode == 0, dodged.stdout

    (tmp_path / "other.txt").write_text("No GP data found")
    checked, advised = kods("check", config), kods("advise", config, observations, "--days", 5)
    assert checked.returncode != 0 and "neighbours.OTHER.file" in checked.stderr
    assert advised.returncode == 1 and "OTHER is NOT FULLY SCREENED" in advised.stdout
    assert "No other satellite" not in advised.stdout
