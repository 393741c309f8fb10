"""The declared lower bounds are true. `make oldest` runs all these tests with exactly those releases installed."""

import json
import re
import sys
from importlib import metadata

import numpy as np
import pytest
from typer.main import get_command
from typer.testing import CliRunner

from tests.daemon import Daemon, kods
from tests.lower_bounds import PROJECT, lower_bounds
from tests.service.feed import config_text, ranges, time_text, true_itrf_m
from tests.shared import ROOT
from tracker.cli.main import app

END_S = 12 * 3600


def canonical(name):
    return re.sub(r"[-_.]+", "-", name).lower()


def test_each_library_that_is_imported_has_a_lower_bound():
    imported = set()
    for path in (*(ROOT / "tracker").rglob("*.py"), *(ROOT / "plugins").rglob("*.py")):
        for line in re.findall(
            r"^ *(?:import [\w.]+(?: as \w+)?$|from [\w.]+ import )", path.read_text(), re.MULTILINE
        ):
            imported.add(line.split()[1].partition(".")[0])
    libraries, providers = (
        imported - sys.stdlib_module_names - {"tracker", "tracker_plugins"},
        metadata.packages_distributions(),
    )
    assert {canonical(providers[name][0]) for name in libraries} <= set(lower_bounds())


def test_the_version_and_each_commands_help_and_usage_error():
    invoke = CliRunner().invoke
    assert kods("--version").stdout == f"kods {PROJECT['version']}\n"
    for name in get_command(app).commands:
        assert f" {name} [OPTIONS]" in invoke(app, [name, "--help"], catch_exceptions=False).output
        assert invoke(app, [name, "--nonsense"], catch_exceptions=False).exit_code == 2


@pytest.mark.oldest
def test_the_bounds_are_what_is_installed():
    def release(version):
        return re.sub(r"(\.0)+$", "", version)

    for name, bound in lower_bounds().items():
        assert release(metadata.version(name)) == release(bound), name


def output(*arguments):
    result = kods(*arguments)
    assert result.returncode == 0 and "Warning:" not in result.stderr, result.stderr
    return result.stdout


@pytest.mark.oldest
def test_a_replay_and_a_daemon_find_the_orbit_and_the_commands_read_it(tmp_path):
    daemon, feed, products = Daemon(tmp_path, config_text("A")), tmp_path / "feed.jsonl", tmp_path / "products.jsonl"
    config, true_m = daemon.config_path, true_itrf_m("A", [END_S])[0]
    feed.write_text("".join(json.dumps(each) + "\n" for each in ranges("A", END_S // 3600)))

    products.write_text(output("replay", config, feed))
    replayed = [each for each in map(json.loads, products.read_text().splitlines()) if each["kind"] == "state"][-1]
    assert np.linalg.norm(replayed["position_itrf_m"] - true_m) < 50
    assert output("convert", products, "--to", "oem").startswith("CCSDS_OEM_VERS")

    with daemon:
        recorder = daemon.record()
        output("send", config, feed)
        recorder.wait_for("stationkeeping/A/", time=time_text(END_S))
        assert np.linalg.norm(recorder.wait_for("state/A/", time=time_text(END_S))["position_itrf_m"] - true_m) < 50
        assert daemon.metric("kods_observations_total") == len(feed.read_text().splitlines())
        assert re.search(r"\bA\b", kods("status", config).stdout)
        output("report", config, "--output", tmp_path / "report.html")
        assert "<svg" in (tmp_path / "report.html").read_text(encoding="utf-8")
        assert daemon.stop() == 0
