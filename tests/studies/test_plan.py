"""The planner against real least-squares fits, and `kods plan` as a user meets it."""

import json
import sys
from dataclasses import replace

import msgspec
import numpy as np
import pytest

from tests.physics.common import at, sky
from tracker.astro.frames import to_rtn
from tracker.cli.main import main
from tracker.config.network import Station
from tracker.config.root import Config
from tracker.dynamics.propagation import Forces, propagate
from tracker.estimation.model import Model
from tracker.measurements.model import VALUE
from tracker.measurements.observation import Link
from tracker.studies.planning import Schedule, plan_network
from tracker.tracking.start.first_guess import first_guess

TOML = """
[stations]
LUX = { latitude_deg = 49.69, longitude_deg = 6.33, height_m = 300.0 }
MADRID = { latitude_deg = 40.43, longitude_deg = -4.25, height_m = 800.0 }
ATHENS = { latitude_deg = 38.0, longitude_deg = 23.7, height_m = 100.0 }
[satellites.SAT.initial]
time = "2025-01-15T00:00:00Z"
frame = "ITRF"
position_m = [39819252.0, 13866531.0, 4000.0]
velocity_m_s = [0.3, 0.1, 100.0]
"""
CONFIG = msgspec.toml.decode(TOML, type=Config)
LINKS = [Link("delay", ("LUX", "MADRID")), Link("delay", ("LUX", "ATHENS")), Link("range", ("LUX",))]
LINKS += [Link(kind, ("MADRID",)) for kind in ("range_rate", "azimuth", "elevation")]


def schedule_of(links=LINKS, **changes):
    return replace(Schedule(at("2025-01-15T00:00:00"), 86400.0, 3600.0, links, {"range": 2.0}), **changes)


class PlainFit:
    """Gauss-Newton on the full models, with partials by differences: none of the planner's algebra."""

    def __init__(self, schedule):
        self.model, self.schedule = Model(CONFIG, "SAT", sky(), schedule.links), schedule
        self.truth = first_guess(CONFIG.satellites["SAT"], sky(), 0.0).state_gcrf
        epoch, self.link = np.divmod(np.arange(25 * len(LINKS)), len(LINKS))
        self.times_s = schedule.start_s + 3600.0 * epoch
        units = np.array([299_792_458.0, 299_792_458.0, 1, 1, np.pi / 180, np.pi / 180])
        self.sigma = (units * [3e-10, 3e-10, 2.0, 0.001, 0.005, 0.005])[self.link]
        self.priors = units * [1e-8, 1e-8, 10.0, 0.001, 0.02, 0.02]
        self.values, self.end = self.fly(self.truth)
        shifts = np.diag([100.0] * 3 + [0.01] * 3)
        by_orbit = [(self.fly(self.truth + d)[0] - self.fly(self.truth - d)[0]) / (2 * d.sum()) for d in shifts]
        self.by_bias = np.eye(len(LINKS))[self.link] * self.priors * schedule.estimate_biases
        design = np.column_stack([*by_orbit, self.by_bias]) / self.sigma[:, None]
        self.inverse = np.linalg.pinv(np.vstack([design, np.eye(12)[6:]]))

    def fly(self, state):
        span_s = self.times_s[0], self.times_s[-1]
        states = propagate(sky(), Forces(0.03), span_s[0], state, span_s).states(self.times_s)
        return self.model.network.predict(sky(), self.times_s, self.link, states)[:, VALUE], states[-1]

    def errors(self, noise, biases):
        """Of the last position and of the biases, for noise and biases in sigmas."""
        observed = self.values + self.sigma * noise + (self.priors * biases)[self.link]
        x, values = np.append(self.truth, np.zeros(6)), self.values
        for _ in range(2):
            x += self.inverse @ np.append((observed - values - self.by_bias @ x[6:]) / self.sigma, -x[6:])
            values, end = self.fly(x[:6])
        return (to_rtn(self.end) @ (end - self.end))[:3], x[6:] - biases


@pytest.mark.parametrize("estimated", [False, True])
def test_foreseen_errors_match_a_monte_carlo_of_plain_least_squares(estimated):
    schedule = schedule_of(estimate_biases=estimated)
    plan, fit, random = plan_network(CONFIG, sky(), "SAT", schedule), PlainFit(schedule), np.random.default_rng(1)
    # 400 runs give a sigma to 3.5%.
    noise_m = [fit.errors(random.standard_normal(150), np.zeros(6))[0] for _ in range(400)]
    total_m, biases = zip(
        *(fit.errors(random.standard_normal(150), random.standard_normal(6)) for _ in range(400)), strict=True
    )
    after = [link.bias_sigma / link.bias_prior_sigma for link in plan.links]
    for errors, foreseen in ((noise_m, plan.noise_error_m), (total_m, plan.total_error_m), (biases, after)):
        ratios = np.sqrt(np.mean(np.square(errors), axis=0)) / foreseen
        print(f"\nfound over foreseen: {ratios.round(3)}")
        assert ratios == pytest.approx(1, abs=0.12)
    for link, bias in zip(plan.links, np.eye(6), strict=True):
        assert fit.errors(np.zeros(150), bias)[0] == pytest.approx(link.bias_error_m, rel=0.01, abs=0.005)


def test_a_bias_without_priors_is_the_limit_of_loose_ones():
    priors = msgspec.structs.replace(CONFIG.biases, delay_sigma_s=1e-3, range_sigma_m=1e6)
    loose = plan_network(msgspec.structs.replace(CONFIG, biases=priors), sky(), "SAT", schedule_of(LINKS[:3]))
    usual = plan_network(CONFIG, sky(), "SAT", schedule_of(LINKS[:3]))
    expected = [link.bias_sigma for link in loose.links]
    assert [link.bias_sigma_without_priors for link in usual.links] == pytest.approx(expected, rel=1e-4)


def test_the_frame_and_the_order_of_links_change_no_length():
    rtn = plan_network(CONFIG, sky(), "SAT", schedule_of())
    itrf = plan_network(CONFIG, sky(), "SAT", schedule_of(LINKS[::-1]), frame="ITRF")
    assert np.linalg.norm(itrf.total_error_m) == pytest.approx(np.linalg.norm(rtn.total_error_m))
    assert itrf.span_rms_m == pytest.approx(rtn.span_rms_m)
    assert [each.log10_f2 for each in itrf.observability[6:]] == pytest.approx(
        [each.log10_f2 for each in rtn.observability[6:]], abs=1e-6
    )


def test_a_network_without_delays_gains_its_own_types_from_a_candidate():
    ranges = schedule_of([Link("range", (name,)) for name in CONFIG.stations])
    plan = plan_network(CONFIG, sky(), "SAT", ranges, candidates={"SOUTH": Station(-26.0, 28.0, 0.0)})
    assert plan.candidates[0].links == ["range:SOUTH"]
    assert plan.candidates[0].span_rms_m < plan.span_rms_m


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """The entry point in this process. test_kawase_tanaka runs it as a program."""

    def run(options="", toml=TOML):
        (tmp_path / "kods.toml").write_text(toml)
        monkeypatch.setattr(sys, "argv", ["kods", "plan", str(tmp_path / "kods.toml"), *options.split()])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, *capsys.readouterr()

    return run


def test_the_report_shows_the_figures_of_the_json_and_what_they_leave_out(run):
    (code, text, notes), plan = run(), json.loads(run("--json")[1])
    assert (code, notes) == (0, "")
    assert (plan["start"], plan["epoch"]) == ("2025-01-15T00:00:00Z", "2025-01-17T00:00:00Z")
    assert [link["used"] for link in plan["links"]] == [1441] * 3
    (total,) = (line.split() for line in text.splitlines() if line.startswith("total"))
    assert [float(cell) for cell in total[1:4]] == pytest.approx(plan["total_error_m"], abs=0.005)
    assert "Weather" in text


def test_a_links_sigma_overrides_its_types(run):
    plan = json.loads(run("--json --sigma delay:LUX:ATHENS=1e-9 --sigma delay=1e-10")[1])
    assert [link["sigma"] for link in plan["links"]] == [1e-10, 1e-9, 0.5]


def test_candidates_are_ranked_by_what_the_whole_network_then_gives(run):
    plan = json.loads(run("--json --candidate TOKYO,36,140 --candidate NEXT_DOOR,49.7,6.4,300 --candidate ATHENS")[1])
    athens, next_door, tokyo = plan["candidates"]
    assert [each["station"] for each in plan["candidates"]] == ["ATHENS", "NEXT_DOOR", "TOKYO"]
    assert athens["span_rms_m"] == pytest.approx(json.loads(run("--json")[1])["span_rms_m"])
    assert next_door["span_rms_m"] == pytest.approx(plan["span_rms_m"], rel=0.01)
    assert (tokyo["used"], tokyo["masked"], tokyo["span_rms_m"]) == (0, 1441, pytest.approx(plan["span_rms_m"]))


def test_the_mask_says_when_it_bites(run):
    _, text, notes = run("--json", TOML + "[estimation]\nmin_elevation_deg = 31.7\n")
    link = json.loads(text)["links"][2]
    assert link["lowest_elevation_deg"] < 31.7 < link["highest_elevation_deg"]
    assert link["masked"] == pytest.approx(720, abs=60)
    assert f"mask removes {link['masked']} of 1,441 observations of range:LUX" in notes


@pytest.mark.parametrize(
    ("options", "extra", "words"),
    [
        ("--days 0.001", "", "do not fix"),
        ("--link range:LUX --days 1 --every 21600", "", "do not fix the north-south motion"),
        ("", "[estimation]\nmin_elevation_deg = 80\n", "nothing is observable"),
    ],
)
def test_what_is_unobservable_is_named_and_has_no_number(run, options, extra, words):
    (code, text, notes), plan = run(options, TOML + extra), json.loads(run(options + " --json", TOML + extra)[1])
    assert code == 0
    assert words in notes
    assert "normal_velocity" in plan["unobservable"]
    assert plan["noise_error_m"] is plan["total_error_m"] is plan["span_rms_m"] is None
    assert "Not observable: " in text
    assert not {"nan", "inf", "-inf"} & set(text.split())


def test_a_link_that_never_sees_the_satellite_costs_only_its_bias(run):
    far = TOML.replace("[satellites", "TOKYO = { latitude_deg = 36, longitude_deg = 140, height_m = 0 }\n[satellites")
    plan = json.loads(run("--json", far)[1])
    assert plan["unobservable"] == ["bias delay:LUX:TOKYO"]
    assert plan["total_error_m"] == pytest.approx(json.loads(run("--json")[1])["total_error_m"])


def test_an_error_too_large_for_a_linear_analysis_is_called_so(run):
    assert "does not fix the orbit" in run("--link azimuth:LUX --sigma azimuth=1 --every 3600")[2]


def test_each_satellite_gets_a_plan_and_a_slot_needs_no_time(run):
    fleet = TOML + "[satellites.SLOT.initial]\nlongitude_deg = 10\n"
    for options, names in (("", ["SAT", "SLOT"]), ("--satellite SLOT", ["SLOT"])):
        plans = [json.loads(line) for line in run(f"--json {options}", fleet)[1].splitlines()]
        assert [plan["satellite"] for plan in plans if plan["span_rms_m"]] == names


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--days 0", "--days must"),
        ("--days nan", "--days must"),
        ("--every inf", "--every"),
        ("--at nan", "--at"),
        ("--every 0.01", "over 1,000,000 observations"),
        ("--start yesterday", "ISO 8601"),
        ("--frame J2000", "unknown frame"),
        ("--satellite X", "unknown satellite"),
        ("--link delay:LUX", "neither"),
        ("--sigma delay=0.3", "not between"),
        ("--sigma delay=0", "not between"),
        ("--sigma range=nan", "not a usable number"),
        ("--sigma azimuth=1", "for any of"),
        ("--candidate ROME", "neither a configured station"),
        ("--candidate ROME,120,42", "latitude_deg"),
        ("--candidate A:B,1,2", "candidate name"),
        ("--candidate LUX,1,2", "is taken"),
        ("--candidate LUX --link range:LUX", "--link already"),
        ("--candidate LUX --candidate MADRID --candidate ATHENS", "every station"),
    ],
)
def test_bad_input_gets_one_line(run, options, words):
    code, text, notes = run(options)
    assert (code, text, notes.count("\n")) == (2, "", 1)
    assert words in notes
