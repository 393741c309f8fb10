"""The figures of docs/calibration.md for real orbits: the `reference` case, with less of its calibrator."""

import gzip
import json
from datetime import datetime

import pytest

from tests.shared import score, shared
from tests.tracking.test_cases import kods

pytestmark = pytest.mark.soak
SCHEDULES = {
    "throughout": lambda minutes: True,
    "every 30 min": lambda minutes: minutes % 30 < 2,
    "every 6 h": lambda minutes: minutes % 360 < 2,
    "for the first 30 h": lambda minutes: minutes < 30 * 60,
    "never": lambda minutes: False,
}


@pytest.mark.parametrize("schedule", SCHEDULES)
def test_the_covariance_is_honest_on_any_schedule(schedule, tmp_path):
    case = shared("cases/reference")
    rows = [json.loads(line) for line in gzip.decompress((case / "observations.jsonl.gz").read_bytes()).splitlines()]
    start = datetime.fromisoformat(next(row["time"] for row in rows if row["satellite"] == "C59"))

    def is_sent(row):
        minutes = (datetime.fromisoformat(row["time"]) - start).total_seconds() / 60
        return row["satellite"] != "C59" or SCHEDULES[schedule](minutes)

    (path := tmp_path / "observations.jsonl").write_text("\n".join(map(json.dumps, filter(is_sent, rows))))
    results = score(case, kods("replay", case / "config.toml", path))
    print(f"\n{schedule}:", *(description for _, description in results), sep="\n  ")
    [within] = (description for _, description in results if "within 3 sigma" in description)
    assert float(within.partition("%")[0].split()[-1]) >= 97
    assert all(passed for passed, _ in results) == (schedule != "never")
