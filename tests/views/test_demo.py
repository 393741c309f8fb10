import os
import re
import signal
import subprocess
from contextlib import suppress
from types import SimpleNamespace

import pytest

from tests.daemon import KODS, PATIENCE_S, kods
from tests.views.made_up import alarm, at, maneuver
from tracker.views.demo.promises import Witness, promises
from tracker.views.demo.scenario import BURN_HOUR, BURN_RTN_M_S


@pytest.mark.case
def test_the_demo_keeps_its_promises_and_cleans_up(tmp_path):
    result = kods("demo", "--seconds", 0, cwd=tmp_path, env=os.environ | {"TMPDIR": str(tmp_path)})
    assert result.returncode == 0, result.stdout + result.stderr
    story = "SIMULATED.*true error.*MANEUVER.*WARNING +observability_forecast.*CRITICAL +observability:"
    assert re.search(f"{story}.*CLEARED +observability\n", result.stdout, re.DOTALL)
    # Hour, least margin, f_i and its alarm level. A healthy row and a critical one must differ in more than f_i.
    rows = re.findall(r"^ +(\d+)\.0 .* (0\.\d+)° +(-\d\.\d) +(-\d\.\d) ", result.stdout, re.MULTILINE)
    is_below = {int(hour): float(index) < float(level) for hour, _, index, level in rows}
    assert [is_below[hour] for hour in (24, 42, 60, 96, 102, 114)] == [False, False, False, True, True, False]
    # The latitude swings by 0.03 deg each day, which the margin at one instant would follow.
    first_days_deg = [float(margin) for hour, margin, *_ in rows if int(hour) <= 48]
    assert len(first_days_deg) > 4 and max(first_days_deg) - min(first_days_deg) < 0.001
    assert result.stdout.count("\n  ok  ") == 5
    assert "\x1b" not in result.stdout + result.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["kods-demo.html"]
    html = (tmp_path / "kods-demo.html").read_text(encoding="utf-8")
    assert all(part in html for part in ("are simulated", "true error", "unannounced", "observability_forecast"))
    assert all(part in html for part in ("Least margin in 24 h", "alarm below", "range:LUX (m)"))


@pytest.mark.parametrize(
    ("target", "how", "code"),
    [("demo", signal.SIGINT, 130), ("demo", signal.SIGTERM, 143), ("daemon", signal.SIGKILL, 1)],
)
def test_an_early_end_leaves_nothing_behind(tmp_path, target, how, code):
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, "start_new_session": True}
    with subprocess.Popen([KODS, "demo"], cwd=tmp_path, env=os.environ | {"TMPDIR": str(tmp_path)}, **options) as demo:
        try:
            daemon_pid = next(int(found[1]) for line in demo.stdout if (found := re.search(r"process (\d+)", line)))
            os.kill(demo.pid if target == "demo" else daemon_pid, how)
            errors = demo.communicate(timeout=PATIENCE_S)[1]
            with pytest.raises(ProcessLookupError):
                os.kill(daemon_pid, 0)
        finally:
            with suppress(ProcessLookupError):
                os.killpg(demo.pid, signal.SIGKILL)
    assert demo.returncode == code
    assert "Traceback" not in errors
    assert ("the demo failed" in errors) == (target == "daemon")
    assert not list(tmp_path.iterdir())


def outcomes(error_m=8.0, sigma_m=7.0, along_m_s=BURN_RTN_M_S[1], burns=1, forecast_hour=49, cleared=(109,)):
    world = SimpleNamespace(hour_of={at(hour): hour for hour in (*range(120), BURN_HOUR)}.get)
    witness = Witness(errors=[(hour, error_m, sigma_m) for hour in range(120)])
    for product in (
        *(maneuver(31, str(k), along_m_s=along_m_s, start_hour=BURN_HOUR) for k in range(burns)),
        alarm(forecast_hour, "observability_forecast"),
        alarm(93),
        *(alarm(hour, active=False) for hour in cleared),
    ):
        witness.hear(product, world)
    return [kept for kept, _ in promises(witness, world)]


@pytest.mark.parametrize(
    ("fault", "broken"),
    [
        ({}, None),
        ({"error_m": 500, "sigma_m": 500}, 0),
        ({"sigma_m": 1}, 1),
        ({"burns": 0}, 2),
        ({"burns": 2}, 2),
        ({"along_m_s": 0.05}, 2),
        ({"forecast_hour": 92}, 3),
        ({"cleared": ()}, 4),
        ({"cleared": (95,)}, 4),
    ],
)
def test_each_promise_can_fail(fault, broken):
    assert outcomes(**fault) == [k != broken for k in range(5)]
