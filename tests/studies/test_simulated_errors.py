"""The errors that the simulator makes, against their statistics worked by hand.

A seed gives the same orbit, weather and noise with and without them, so a difference of two runs is the errors alone.
"""

import json

import msgspec
import numpy as np
import pytest

from tests.physics.common import sky
from tests.studies.test_fit_and_simulate import CONFIG as EXAMPLE
from tests.studies.test_fit_and_simulate import START, kods
from tests.studies.test_plan import CONFIG, TOML
from tracker.config.root import Config
from tracker.error_model.settings import link_errors
from tracker.errors import InputError
from tracker.measurements.observation import Link
from tracker.studies.error_text import with_errors
from tracker.studies.simulation import Scenario, simulate

C = 299_792_458.0
LOOP = [Link("delay", pair) for pair in (("LUX", "MADRID"), ("MADRID", "ATHENS"), ("LUX", "ATHENS"))]
LINKS = [*LOOP, Link("range", ("MADRID",))]


def pieces(config, days, interval_s, seed):
    start_ns = sky().leap_seconds.parse("2025-01-15T00:00:00Z")
    return list(simulate(config, sky(), Scenario("SAT", start_ns, days * 86400, interval_s, LINKS, seed)))


def values(config, days, interval_s=300.0, seed=1):
    observations = [each for piece in pieces(config, days, interval_s, seed) for each in piece.observations]
    assert {each.sigma for each in observations} == {3e-10, 0.5}
    return np.reshape([each.value for each in observations], (-1, len(LINKS)))


def made(*texts, days=20.0, **options):
    """By link, then epoch."""
    return (values(with_errors(CONFIG, texts, LINKS), days, **options) - values(CONFIG, days, **options)).T


def rms(series):
    return np.sqrt(np.mean(np.square(series)))


def correlation(series, lag):
    return np.mean(series[lag:] * series[:-lag]) / np.mean(series**2)


def test_a_seed_keeps_its_random_stream():
    """The last biases come after every other kind of draw. Seeded scenarios and stored fixtures rest on the order."""
    expected_m = [1.62245435, -2.199236708, -0.487850165, -4.832650277]
    assert pieces(CONFIG, 1, 300.0, 1)[-1].biases[-1] == pytest.approx(expected_m, abs=1e-8)


def test_a_stations_correlated_error_has_its_size_its_memory_and_a_clocks_signs():
    arriving, leaving, apart, ranged = made("MADRID,correlated,2e-9,900")
    assert leaving == pytest.approx(-arriving, abs=1e-15)
    assert not apart.any() and not ranged.any()
    # 20 days hold 1,920 memories, which give the rms to 1.6% and a correlation to 0.02.
    assert rms(arriving) == pytest.approx(2e-9, rel=0.05)
    assert [correlation(arriving, lag) for lag in (1, 3, 9)] == pytest.approx(np.exp([-1 / 3, -1, -3]), abs=0.06)


def test_white_noise_of_stations_is_shared_and_closes_round_a_loop():
    first, second, third, _ = made("all,white,1e-9")
    assert first + second == pytest.approx(third, abs=1e-15)
    assert rms(first) == pytest.approx(2**0.5 * 1e-9, rel=0.03)
    assert np.corrcoef([first, second, third])[0, 1:] == pytest.approx([-0.5, 0.5], abs=0.04)
    assert correlation(first, 1) == pytest.approx(0, abs=0.04)


def test_a_links_white_noise_is_its_whole_noise_and_no_less_than_its_sigma():
    *delays, ranged = made("range,white,2", "delay,white,1e-10")
    assert not np.any(delays)
    assert rms(ranged) == pytest.approx(2 - 0.5, rel=0.03)  # the same draws, scaled


def test_a_daily_error_is_a_wave_of_the_stated_rms():
    ranged = np.array([made("range,daily,3", days=1, interval_s=21600.0, seed=seed)[3] for seed in range(150)])
    # 150 waves give the rms to 4%. In half a day each turns over, but for sqrt(2 * 0.5 / 100) of it.
    assert rms(ranged) == pytest.approx(3, rel=0.12)
    assert rms(ranged[:, :2] + ranged[:, 2:]) == pytest.approx(0.3, rel=0.12)


def test_a_stations_drift_walks_its_size_in_a_day_and_closes_round_a_loop():
    config = with_errors(CONFIG, ["MADRID,drift,4e-9", "ATHENS,drift,3e-9", "delay,drift,0"], LINKS)
    steps_s = np.diff(np.vstack([piece.biases for piece in pieces(config, 20, 300.0, 1)])[:, :3], axis=0).T / C
    assert [rms(each) * 288**0.5 for each in steps_s] == pytest.approx([4e-9, 5e-9, 3e-9], rel=0.03)
    assert steps_s[0] + steps_s[1] == pytest.approx(steps_s[2], abs=1e-15)


def test_a_stated_bias_is_drawn_about_its_mean():
    def stated(sigma):
        text = TOML + f'[links."delay:LUX:MADRID"]\nbias = 2.3e-6\nbias_sigma = {sigma}'
        return pieces(msgspec.toml.decode(text, type=Config), 0.01, 300.0, 1)[0].biases[0, 0] / C

    usual_s = pieces(CONFIG, 0.01, 300.0, 1)[0].biases[0, 0] / C
    assert stated(0) == pytest.approx(2.3e-6, abs=1e-18)
    assert stated(1e-7) == pytest.approx(2.3e-6 + 10 * usual_s, abs=1e-18)


def test_an_option_overrides_the_configuration_and_a_narrow_one_a_broad_one():
    stated = TOML + '[satellites.SAT.links."delay:LUX:ATHENS"]\nerrors = { white = 5e-9, daily = 4e-9 }'
    texts = ["delay:LUX:MADRID,white,1e-9", "delay,white,2e-9", "LUX,drift,0", "all,drift,3e-9"]
    config = with_errors(msgspec.toml.decode(stated, type=Config), texts, LINKS)
    assert [link_errors(config, "SAT", link) for link in LOOP] == [
        {"white": 1e-9 * C},
        {"white": 2e-9 * C},
        {"white": 2e-9 * C, "daily": 4e-9 * C},
    ]
    assert [each.errors["drift"] for each in config.stations.values()] == [0, 3e-9, 3e-9]


def test_the_option_and_the_configuration_make_the_same_errors_and_a_fit_shows_them(tmp_path):
    options = *START, "--days", 1
    text = EXAMPLE.read_text().replace("height_m = 660.0", "height_m = 660.0\nerrors = { correlated = 3e-9 }")
    (stated := tmp_path / "kods.toml").write_text(text)
    output = kods("simulate", EXAMPLE, *options, "--error", "MADRID,correlated,3e-9").stdout
    assert kods("simulate", stated, *options).stdout == output != kods("simulate", EXAMPLE, *options).stdout
    (path := tmp_path / "observations.jsonl").write_text(output)
    report = kods("fit", stated, path).stdout
    [row] = [line.split() for line in report.splitlines() if line.startswith("MADRID (ns)")]
    assert "*3" in row
    along_m_s = json.loads(kods("fit", stated, path, "--json").stdout)["errors"]["detectable_delta_v_m_s"][
        "along_track"
    ]
    assert float(report.split("along-track ")[-1].split(",")[0]) == pytest.approx(1e3 * along_m_s, rel=0.05)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("LUX,white", "the form is WHO,KIND,SIZE"),
        ("PARIS,white,1e-9", "WHO must be one of all, delay, range, LUX"),
        ("delay:MADRID:LUX,white,1e-9", "WHO must be"),
        ("LUX,pink,1e-9", "KIND must be one of white, correlated"),
        ("LUX,white,2.5", "2.5 s is too large for delay"),
        ("range,white,-1", "negative"),
        ("range,white,nan", "not a usable number"),
        ("LUX,daily,1e-9,600", "takes no memory"),
        ("LUX,correlated,1e-9,2", "memory_s must be from 300"),
    ],
)
def test_a_bad_error_is_refused_by_name(text, cause):
    with pytest.raises(InputError, match=f"error '{text}': .*{cause}"):
        kods("simulate", EXAMPLE, "--error", text)


def test_a_station_with_the_name_of_a_group_is_not_guessed_at():
    with pytest.raises(InputError, match="also a station's name"):
        with_errors(CONFIG, ["all,white,1e-9"], [Link("delay", ("LUX", "all"))])
