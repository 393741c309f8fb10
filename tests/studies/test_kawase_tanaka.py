"""The paper's tables 6, 7 and 8, through the real commands."""

import json
from functools import cache

import erfa
import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.stats import chi2

from tests.formats.samples import kods
from tests.shared import DATA

CASE_1, CASE_2 = "delay:KASHIMA:YOKOSUKA", "delay:VANCOUVER:KALGOORLIE"
ATS1_TOD = 1000 * np.array([39575.5, -13450.4, -5548.6, 1.0065, 2.9017, 0.1420])
TABLE_8 = [0.0, -1.6, -2.3, -2.7, -3.6, -2.3, -5.5]


@cache
def plan(link, days, every_s):
    options = f"--link {link} --days {days} --every {every_s} --sigma delay=1.33425638e-8 --consider --at 0 --frame TOD"
    result = kods("plan", DATA / "kawase_tanaka.toml", *options.split(), "--json")
    assert result.returncode == 0, result.stderr
    return json.loads(result.stdout)


def indices(product):
    return [each["log10_f2"] for each in product["observability"]]


def test_table_6():
    result = kods("fit", DATA / "ats1/config.toml", DATA / "ats1/observations.jsonl.gz", "--frame", "TOD", "--json")
    solution = json.loads(result.stdout)
    assert indices(solution)[:6] == pytest.approx([0.0, -1.9, -2.9, -3.3, -5.1, -3.2], abs=0.05)
    assert solution["position_m"] == pytest.approx(ATS1_TOD[:3], abs=1.0, rel=0)


def test_table_7_bias_on_the_short_baseline():
    error_m = np.abs(plan(CASE_1, 1, 3600)["links"][0]["bias_error_m"])
    assert [round(error_m[0], -2), round(error_m[1], -2), round(error_m[2], -1)] == [900, 2400, 40]


def test_table_7_bias_on_the_long_baseline():
    """The paper has 10, 10 and 0 m. A bias turns the orbit about the pole, so y / x must be 2.7 as in case 1."""
    x_m, y_m, z_m = np.abs(plan(CASE_2, 1, 3600)["links"][0]["bias_error_m"])
    assert [round(x_m, -1), round(z_m, -1)] == [10, 0]
    assert y_m / x_m == pytest.approx(2400 / 900, rel=0.05)
    # By hand: each station's range changes by R cos(latitude) sin(longitude from the satellite) r / range per radian.
    swing_m = 6_378_000 * (np.cos(np.radians(49.28)) * np.sin(np.radians(25.8)) + np.cos(np.radians(30.75)))
    assert np.hypot(x_m, y_m) == pytest.approx(4 * 42_164_000 / swing_m, rel=0.05)


@pytest.mark.parametrize(("link", "paper_m"), [(CASE_1, [7200, 2200, 2300]), (CASE_2, [70, 30, 30])])
def test_table_7_noise_is_a_likely_draw_from_the_foreseen_sigmas(link, paper_m):
    """Nearly the same ratios in both cases suggest one set of random numbers."""
    ratios = np.divide(paper_m, plan(link, 1, 3600)["noise_error_m"])
    assert 0.01 < chi2.sf(ratios @ ratios, 3) < 0.99
    assert ratios == pytest.approx([2.75, 0.5, 0.6], abs=0.15)


def test_table_8_orbit():
    found = plan(CASE_2, 3, 14400)
    assert found["links"][0]["used"] == 19
    assert indices(found)[:6] == pytest.approx(TABLE_8[:6], abs=0.05)
    assert "below the horizon" in found["warnings"][0]


def table_8_afresh(j2_in_orbit, j2_in_partials):
    """With none of the tracker's code: an oblate Earth, instant signals, and Householder's QR."""

    def pull(r, j2):
        square = r @ r
        return (
            -3.986004415e14
            * r
            / square**1.5
            * (1 + 1.5 * j2 * 6378136.3**2 / square * ([1, 1, 3] - 5 * r[2] ** 2 / square))
        )

    def rates(_, y):
        r, transition = y[:3], y[6:].reshape(6, 6)
        gradient = np.array([pull(r + d, j2_in_partials) - pull(r - d, j2_in_partials) for d in 100 * np.eye(3)]) / 200
        return np.concatenate([y[3:6], pull(r, j2_in_orbit), *transition[3:], *(gradient @ transition[:3])])

    times_s = 14400.0 * np.arange(19)
    y = solve_ivp(rates, times_s[[0, -1]], [*ATS1_TOD, *np.eye(6).ravel()], "DOP853", times_s, rtol=1e-9, atol=1e-6).y.T
    sidereal_rad, sights = erfa.gmst82(2443174.5, times_s / 86400), []
    for latitude_rad, longitude_rad in np.radians([(49.28, -123.12), (-30.75, 121.47)]):
        offset_m = y[:, :3] - erfa.gd2gc(erfa.WGS84, longitude_rad + sidereal_rad, latitude_rad, 0.0)
        sights.append(offset_m / np.linalg.norm(offset_m, axis=1)[:, None])
    by_orbit = np.einsum("ki,kij->kj", sights[0] - sights[1], y[:, 6:24].reshape(-1, 3, 6))
    design = np.column_stack([by_orbit, np.ones(19)])
    return np.log10(np.diag(np.linalg.qr(design, mode="r")) ** 2 / (design**2).sum(axis=0))


def test_table_8_bias_is_the_papers_only_if_the_partials_leave_out_j2():
    j2, ours = 1.08263e-3, indices(plan(CASE_2, 3, 14400))
    assert table_8_afresh(j2, 0.0) == pytest.approx(TABLE_8, abs=0.15)
    assert table_8_afresh(j2, j2) == pytest.approx(ours, abs=0.15)
    assert table_8_afresh(0.0, 0.0) == pytest.approx(ours, abs=0.15)
    assert ours[6] < -7  # the paper's own limit
