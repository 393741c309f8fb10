"""Names with spaces and accents, and names that look like numbers, through a real daemon."""

import csv
import json
import unicodedata

import pytest

from tests.daemon import Daemon, kods, wait_until
from tests.shared import ROOT

NAMES = {"SAT1": "ASTRA 1N", "LUX": "Kötzting", "MADRID": "007", "ATHENS": "1E5", "STOCKHOLM": "Es'hail (2)"}


def renamed(text):
    for old, new in NAMES.items():
        text = text.replace(f".{old}", f'."{new}"')
    return text


@pytest.mark.case
def test_names_stay_text_in_topics_metrics_the_store_and_files(tmp_path):
    network = renamed((ROOT / "config" / "example.toml").read_text()).partition("\n[service]")[0]
    with Daemon(tmp_path, network + "\n[plugins.oem_writer]\n") as daemon:
        recorder = daemon.record()
        scenario = "--start=2025-06-01T00:00:00Z", "--days=0.25", "--every=600"
        sent = [json.loads(line) for line in kods("simulate", daemon.config_path, *scenario).stdout.splitlines()]
        saved = unicodedata.normalize("NFD", "\n".join(json.dumps(each, ensure_ascii=False) for each in sent))
        assert kods("send", daemon.config_path, "-", input=saved).returncode == 0
        recorder.wait_for("state/ASTRA 1N/", time=sent[-1]["time"])
        links = {tuple(each["stations"]) for each in sent}
        assert {name for link in links for name in link} == set(NAMES.values()) - {"ASTRA 1N"}
        assert {tuple(each["stations"]) for each in recorder.wait_for("biases/ASTRA 1N/")["biases"]} == links
        wait_until(lambda: 'link="delay:Kötzting:007"' in daemon.scrape(), "the link's metrics")
        assert daemon.samples("kods_longitude_degrees", satellite="ASTRA 1N")
        [oem] = wait_until(lambda: list(tmp_path.rglob("ASTRA 1N.oem")), "the OEM")
        assert "OBJECT_NAME = ASTRA 1N\n" in oem.read_text()

        apart = json.loads(saved.splitlines()[0])
        assert apart != sent[0] and daemon.request(apart) == {"accepted": 0, "duplicates": 1, "rejected": []}
        assert "unknown field `snr`" in daemon.request(sent[0] | {"snr": 12})["rejected"][0]["reason"]

        assert daemon.stop() == 0
        daemon.start()
        daemon.record().wait_for("state/ASTRA 1N/", time=sent[-1]["time"])
        stored = daemon.export("observations", "--satellite", "ASTRA 1N", "--since", "2025-06-01")
        assert sorted(stored, key=str) == sorted(sent, key=str)
        table = csv.DictReader(kods("export", daemon.config_path, "observations", "--format=csv").stdout.splitlines())
        assert {row["station_2"] for row in table} == {"", "007", "1E5", "Es'hail (2)"}
        assert "Kötzting" in kods("report", daemon.config_path, "--since", "1 Jun 2025").stdout
        retracted = kods("retract", daemon.config_path, "ASTRA 1N", "2025-06-01", "1-Jun-2025 00:10", "--station=007")
        assert retracted.stdout == "retracted 2\n"
