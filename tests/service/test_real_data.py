"""Real ranges and real orbits through a daemon process, judged by the independent scorer."""

import gzip
import json

import pytest

from tests.daemon import Daemon, kods, wait_until
from tests.service.feed import LEAP_SECONDS
from tests.shared import score, shared

# Of `telstar_delays` in its last 1.9 days, about a parabola and daily harmonics fitted to each link with no orbit.
SCATTER_NS = dict(
    zip(
        ["OP", "NPL", "VSL", "SP", "PTB", "ROA", "CH", "UME", "TIM", "OCA", "LTFB"],
        [6.4, 5.2, 5.0, 5.4, 6.1, 5.0, 4.9, 5.3, 5.6, 3.6, 1.9],
        strict=True,
    )
)


def track(daemon, case):
    """Streams the case and scores what a plain subscriber heard."""
    recorder = daemon.record()
    observations = [
        json.loads(line) for line in gzip.decompress((case / "observations.jsonl.gz").read_bytes()).splitlines()
    ]
    result = kods("send", daemon.config_path, case / "observations.jsonl.gz")
    assert (result.returncode, result.stdout) == (0, f"accepted {len(observations)}, duplicates 0, rejected 0\n")
    recorder.wait_for("state/", time=LEAP_SECONDS.format(LEAP_SECONDS.parse(observations[-1]["time"])))
    last_hour = observations[-1]["time"][:13]
    wait_until(lambda: any(each["time"] >= last_hour for each in recorder.messages("ephemeris/")), "the last refresh")
    results = score(case, map(json.dumps, recorder.messages()))
    assert all(passed for passed, _ in results), results
    for topic in {topic for topic, _ in recorder.heard}:
        seqs = [message["seq"] for each, message in recorder.heard if each == topic]
        assert seqs == list(range(seqs[0], seqs[0] + len(seqs))), topic
    return recorder


@pytest.fixture(scope="module")
def telstar(tmp_path_factory):
    case = shared("cases/telstar_week")
    with Daemon(tmp_path_factory.mktemp("telstar"), (case / "config.toml").read_text()) as daemon:
        yield daemon, track(daemon, case)


@pytest.mark.case
def test_telstar_ranges_give_an_orbit_that_a_scrape_shows(telstar):
    daemon, recorder = telstar
    assert daemon.metric("kods_longitude_degrees", satellite="TELSTAR11N") == pytest.approx(-37.55, abs=0.1)
    assert daemon.metric("kods_observations_total") == 713
    assert len(daemon.samples("kods_observability_log10_f2")) >= 6
    assert max(each.value for each in daemon.samples("kods_residual_rms_meters")) < 5
    biases = {"range:" + each["stations"][0]: each["value"] for each in recorder.messages("biases/")[-1]["biases"]}
    assert {each.labels["link"]: each.value for each in daemon.samples("kods_bias_meters")} == biases
    margin_deg = recorder.messages("stationkeeping/")[-1]["longitude_margin_deg"]
    assert daemon.metric("kods_box_margin_degrees", axis="longitude") == margin_deg


@pytest.mark.case
def test_beidou_delays_give_the_precise_orbit(tmp_path):
    case = shared("cases/beidou")
    with Daemon(tmp_path, (case / "config.toml").read_text()) as daemon:
        track(daemon, case)
        assert len(daemon.samples("kods_bias_seconds")) == 3
        assert daemon.metric("kods_position_sigma_meters", estimator="filter") < 30
        assert daemon.stop() == 0


@pytest.mark.case
def test_real_delays_over_the_socket_are_tracked_and_their_errors_published(tmp_path):
    case = shared("cases/telstar_delays")
    with Daemon(tmp_path, (case / "config.toml").read_text()) as daemon:
        errors = track(daemon, case).messages("solution/")[-1]["errors"]
        assert all(link["stated_sigma"] == pytest.approx(7e-10) for link in errors["links"])
        learnt_ns = {link["stations"][1]: 1e9 * link["total_sigma"] for link in errors["links"]}
        assert learnt_ns == pytest.approx(SCATTER_NS, rel=0.3)
        assert len(errors["stations"]) == 12
        along_m_s = daemon.metric("kods_detectable_delta_v_meters_per_second", axis="along_track")
        assert along_m_s == errors["detectable_delta_v_m_s"]["along_track"]
        assert daemon.stop() == 0
