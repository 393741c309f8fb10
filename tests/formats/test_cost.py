"""Prints what reading costs at a usual size and at ten times that. docs/files.md has the figures."""

import time

import ccsds_ndm
import pytest

from tests.formats.samples import LEAPS, TIME_NS, config_of, write
from tracker.formats.ccsds.tdm_writer import tdm_text
from tracker.formats.observations.csv_files import csv_text
from tracker.formats.observations.files import read_observations
from tracker.formats.observations.json_lines import json_text
from tracker.measurements.observation import Link, Observation
from tracker.tracking.inbox.intake import Intake


@pytest.mark.soak
@pytest.mark.parametrize("count", [11_520, 115_200])
def test_cost_of_reading(tmp_path, count):
    config, link = config_of(tdm_round_trip="half"), Link("range", ("LUX",))
    observations = [Observation("SAT", link, TIME_NS + k * 15 * 10**9, 38e6 + k / 7, 0.5) for k in range(count)]
    messages = list(map(Intake(config, LEAPS).message, observations))
    kvn = tdm_text(observations, config, LEAPS)
    texts = {"json": json_text(messages), "csv": csv_text(messages), "kvn": kvn}
    texts |= {"xml": ccsds_ndm.from_str(kvn).to_str("xml"), "refused": texts["json"].replace("LUX", "OSLO")}
    for form, text in texts.items():
        path, costs_s = write(tmp_path, text), []
        for _ in range(3):
            start_s = time.process_time()
            reading = read_observations(path, config, LEAPS)
            costs_s.append(time.process_time() - start_s)
        assert len(reading.observations) == (0 if form == "refused" else count)
        print(f"{form:8} {count:7} {1e6 * min(costs_s) / count:5.1f} us each")
