"""`kods simulate` and `kods fit`, as a user runs them."""

import json
import math
from datetime import datetime

import pytest
from sgp4.propagation import gstime
from typer.testing import CliRunner

from tests.formats.element_sets import tle
from tests.shared import DATA, ROOT
from tracker.cli.main import app
from tracker.errors import InputError

CONFIG = ROOT / "config" / "example.toml"
START = "--start", "2025-06-01T00:00:00Z", "--every", "600"


def kods(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def test_a_simulation_repeats_by_its_seed_and_has_its_outage():
    first, again, other = (
        kods("simulate", CONFIG, *START, "--days", 1, "--outage", "6,3,MADRID", "--seed", seed).stdout
        for seed in (1, 1, 2)
    )
    assert first == again != other
    lines = [json.loads(line) for line in first.splitlines()]
    assert len(lines) == 4 * 144 - 18
    assert not [line for line in lines if "MADRID" in line["stations"] and "06" <= line["time"][11:13] < "09"]


def test_a_fit_reports_the_burn_and_the_clock_step_that_were_simulated(tmp_path):
    events = "--burn", "13,0,0,0,-0.5", "--clock-step", "20,ATHENS,15", "--outliers", 0.01
    (path := tmp_path / "observations.jsonl").write_text(
        kods("simulate", CONFIG, *START, "--days", 1.2, *events).stdout
    )
    result = kods("fit", CONFIG, path)
    assert result.exit_code == 0
    [line] = [line for line in result.stdout.splitlines() if line.startswith("Burn at")]
    assert json.loads(line[line.index("[") : line.index("]") + 1]) == pytest.approx([0, 0, -0.5], abs=0.003)
    assert "The clock at ATHENS stepped by +1" in result.stderr


def test_a_step_in_a_clock_that_two_links_share_is_not_blamed_on_their_other_ends(tmp_path):
    links = [
        f"--link={name}" for name in ("delay:LUX:MADRID", "delay:LUX:ATHENS", "delay:ATHENS:STOCKHOLM", "range:LUX")
    ]
    scenario = "--start=2025-03-01T00:00:00Z", "--days=1.5", "--every=300", "--clock-step=24,LUX,40", *links
    (path := tmp_path / "observations.jsonl").write_text(kods("simulate", CONFIG, *scenario).stdout)
    [warning] = kods("fit", CONFIG, path).stderr.splitlines()
    assert "The clock at LUX stepped by +39" in warning


def test_a_fit_in_each_frame_is_the_same_orbit():
    files = DATA / "ats1" / "config.toml", DATA / "ats1" / "observations.jsonl.gz"
    reference = json.loads((DATA / "orekit_reference.json").read_text())["cases"]["ats1_1977"]["state"]
    for frame, state in reference.items():
        solution = json.loads(kods("fit", *files, "--json", "--frame", frame.lower()).stdout)
        assert solution["frame"] == frame
        assert solution["position_m"] == pytest.approx(state[:3], abs=1)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (("--burn", "1,2,3"), "is not HOUR,SECONDS,R,T,N"),
        (("--burn", "1,2,3,nan,5"), "not a usable number"),
        (("--clock-step", "1,PARIS,5"), "unknown station 'PARIS'"),
        (("--link", "delay:LUX"), "neither"),
        (("--outage", "1,2,azimuth"), "no type, link or station"),
        (("--days", "nan"), "--days must be"),
    ],
)
def test_a_bad_scenario_is_refused_by_name(options, cause):
    with pytest.raises(InputError, match=cause):
        kods("simulate", CONFIG, *options)


def test_a_fit_of_too_long_a_span_says_what_to_do(tmp_path):
    (path := tmp_path / "long.jsonl").write_text(
        kods("simulate", CONFIG, *START[:2], "--days", 40, "--every", 86400).stdout
    )
    with pytest.raises(InputError, match=r"span 39 days.*kods replay"):
        kods("fit", CONFIG, path)


@pytest.mark.parametrize(
    ("epoch", "solved_at", "words"),
    [
        ("25107", "2025-06-01T05:50:00Z", "at the last observation"),
        ("24001", "2025-06-01T05:50:00Z", "at the last observation"),
        ("25212", "2025-06-01T05:50:00Z", "at the last observation"),
        ("25142", "2025-05-22T00:00:00Z", "10 days from the nearest observation"),
    ],
)
def test_a_tle_from_far_outside_the_data_is_fitted_as_a_slot_is(tmp_path, epoch, solved_at, words):
    (path := tmp_path / "observations.jsonl").write_text(kods("simulate", CONFIG, *START, "--days", 0.25).stdout)
    julian_date = datetime.strptime(epoch, "%y%j").toordinal() + 1721424.5
    lines = tle(epoch=f"{epoch}.00000000", anomaly=(math.degrees(gstime(julian_date)) + 19.2 - 190) % 360)
    old = CONFIG.read_text().replace("initial]\nlongitude_deg = 19.2", f"initial]\ntle = {json.dumps(lines)}")
    (config := tmp_path / "old.toml").write_text(old)
    result = kods("fit", config, path, "--json")
    solution = json.loads(result.stdout)
    assert (result.exit_code, solution["epoch"]) == (0, solved_at) and words in result.stderr
    if solved_at == solution["time"]:
        from_slot = json.loads(kods("fit", CONFIG, path, "--json").stdout)
        assert solution["position_m"] == pytest.approx(from_slot["position_m"], abs=1)


def test_sigmas_that_a_file_lacks_are_assumed_aloud(tmp_path):
    text = kods("simulate", CONFIG, *START, "--days", 0.2).stdout
    (path := tmp_path / "observations.jsonl").write_text(text.replace(',"sigma":0.5', ""))
    assert kods("fit", CONFIG, path).stderr == "kods: sigmas from [files] for: range\n"
