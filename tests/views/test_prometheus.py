"""The shipped scrape configuration, rules and dashboard, with a real Prometheus and a real daemon."""

import json
import re
import shutil
import subprocess
import urllib.parse
import urllib.request
from contextlib import contextmanager

import pytest

from tests.daemon import PATIENCE_S, Daemon, free_port, kods, wait_until
from tests.shared import ROOT

pytestmark = pytest.mark.skipif(
    not (shutil.which("prometheus") and shutil.which("promtool")), reason="needs prometheus and promtool"
)

CONFIG = ROOT / "config"
DASHBOARD = json.loads((CONFIG / "grafana_dashboard.json").read_text(encoding="utf-8"))
VARIABLES = {"$satellite": "A", "$instance": ".*", "$__rate_interval": "10m"}
NETWORK = """
biases.clock_sigma_s = 1e-9
[stations]
LUX = { latitude_deg = 49.7, longitude_deg = 6.3, height_m = 0 }
CAPE = { latitude_deg = -33.9, longitude_deg = 18.5, height_m = 0 }
DAKAR = { latitude_deg = 14.7, longitude_deg = -17.4, height_m = 0 }
DOHA = { latitude_deg = 25.3, longitude_deg = 51.5, height_m = 0 }
[satellites]
A = { initial = { longitude_deg = 19.2 }, box = { longitude_deg = 19.2, half_width_deg = 0.05 } }
B = { initial = { longitude_deg = 19.21 }, box = { longitude_deg = 19.2, half_width_deg = 0.05 } }
"""
LINKS = "delay:LUX:CAPE", "delay:LUX:DAKAR", "delay:LUX:DOHA", "range:LUX", "range_rate:LUX", "azimuth:LUX"


def promtool(*arguments, **options):
    result = subprocess.run(["promtool", *arguments], capture_output=True, text=True, timeout=PATIENCE_S, **options)
    assert result.returncode == 0, result.stdout + result.stderr


@contextmanager
def prometheus(folder, target):
    """On the shipped files, with only the target and the pace changed. Yields a function that runs a query."""
    text = (CONFIG / "prometheus.yml").read_text().replace("127.0.0.1:9570", target).replace("30s", "1s")
    assert target in text
    (folder / "prometheus.yml").write_text(text)
    shutil.copy(CONFIG / "prometheus_rules.yml", folder)
    address, opener = f"127.0.0.1:{free_port()}", urllib.request.build_opener(urllib.request.ProxyHandler({}))
    flags = f"--config.file={folder}/prometheus.yml", f"--storage.tsdb.path={folder}/tsdb"

    def query(expression):
        """The values that are numbers, since a panel draws nothing of NaN."""
        url = f"http://{address}/api/v1/query?{urllib.parse.urlencode({'query': expression})}"
        with opener.open(url, timeout=PATIENCE_S) as response:
            return [
                float(each["value"][1]) for each in json.load(response)["data"]["result"] if "NaN" not in each["value"]
            ]

    log = folder / "prometheus.log"
    with log.open("w") as stream:
        process = subprocess.Popen(["prometheus", *flags, f"--web.listen-address={address}"], stderr=stream)
    try:
        wait_until(lambda: "ready to receive" in log.read_text() or process.poll() is not None, "Prometheus")
        assert process.poll() is None, log.read_text()
        yield query
    finally:
        process.kill()
        process.wait()


def dashboard_queries():
    expressions = [target["expr"] for panel in DASHBOARD["panels"] for target in panel.get("targets", ())]
    expressions += [annotation["expr"] for annotation in DASHBOARD["annotations"]["list"]]
    for variable in DASHBOARD["templating"]["list"]:
        if variable["type"] == "query":
            selector, label = re.fullmatch(r"label_values\((.*), (\w+)\)", variable["query"]).groups()
            expressions.append(f'{selector[:-1]},{label}!=""}}')
    return [re.sub(r"\$\w+", lambda found: VARIABLES[found[0]], expression) for expression in expressions]


def test_the_configuration_and_rules_pass_promtool():
    promtool("check", "config", CONFIG / "prometheus.yml")
    promtool("test", "rules", CONFIG / "prometheus_rules_test.yml")
    rules, tests = ((CONFIG / name).read_text() for name in ("prometheus_rules.yml", "prometheus_rules_test.yml"))
    assert set(re.findall(r"- alert: (\w+)", rules)) == set(re.findall(r"alertname: (\w+)", tests))


@pytest.mark.case
def test_every_query_of_the_dashboard_and_every_metric_of_the_rules_has_data(tmp_path):
    with Daemon(tmp_path, NETWORK) as daemon, prometheus(tmp_path, daemon.metrics) as query:
        # Two neighbours, every unit of observation, and a burn that heads out of the box.
        scenario = ["--days", 0.75, "--every", 600, "--start", "2024-06-16T00:00:00Z", "--burn", "12.05,60,0,0.1,0"]
        simulated = kods("simulate", daemon.config_path, *scenario, *(f"--link={link}" for link in LINKS))
        plan = {"command": "plan_burn", "satellite": "A", "id": "east", "start": "2024-06-16T12:03:00Z"}
        daemon.send([plan | {"duration_s": 60, "delta_v_rtn_m_s": [0, 0.1, 0], "thruster": "W1"}])
        observations = [json.loads(line) for line in simulated.stdout.splitlines()]
        wait_until(lambda: query("kods_backlog_observations"), "a scrape before any work, for the rates")
        recorder = daemon.record()
        clock = {"satellite": "_network", "type": "clock_offset", "stations": ["LUX"], "value": 0.0, "sigma": 1e-9}
        daemon.send([clock | {"time": observations[0]["time"]}, *observations])
        state = recorder.wait_for("state/A/", time=observations[-1]["time"])
        wait_until(lambda: query('kods_longitude_degrees{satellite="A"}') == [state["longitude_deg"]], "the state")
        wait_until(lambda: query('ALERTS{alertname="KodsAlarm",alertstate="firing",name=~"box_.*"}'), "an alert")
        (alarm, *_) = recorder.messages("alarm/A/box_")[::-1]
        firing = f'ALERTS{{alertname="KodsAlarm",satellite="A",name="{alarm["name"]}"}}'
        named = {"satellite": "A", "name": alarm["name"]}
        wait_until(lambda: query(firing), "its alert")
        daemon.request(
            [named | {"command": "acknowledge_alarm"}, named | {"command": "shelve_alarm", "duration_s": 600}]
        )
        wait_until(lambda: not query(firing), "the shelved alarm's alert to end")

        in_rules = re.findall(r"\b(?:kods|process)_\w+(?:\{.*?\})?", (CONFIG / "prometheus_rules.yml").read_text())
        # The sigmas here are right, and tests/calibration has a fault of the network.
        in_rules = [each for each in in_rules if not re.search("wrong_sigmas|part_of_network", each)]
        queries = dashboard_queries()
        assert len(queries) > 50
        assert [each for each in (*queries, *in_rules) if not query(each)] == []
        (offset,) = (each for each in queries if "kods_box_longitude_degrees" in each)
        assert query(offset) == pytest.approx([state["longitude_deg"] - 19.2], abs=1e-9)
        for longitude_deg, centre_deg, offset_deg in ((-179.98, 180, 0.02), (179.98, -180, -0.02), (-37.5, 322.5, 0)):
            values = iter((longitude_deg, centre_deg))
            over_the_line = re.sub(r"kods_\w+\{.*?\}", lambda _, values=values: f"vector({next(values)})", offset)
            assert query(over_the_line) == pytest.approx([offset_deg], abs=1e-9)
        promtool("check", "metrics", input=daemon.scrape())
        daemon.request(named | {"command": "shelve_alarm", "duration_s": 1})
        wait_until(lambda: query(firing), "the alert to come back as the shelf runs out")
