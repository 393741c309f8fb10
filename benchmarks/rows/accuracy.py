"""The tracker, Orekit's batch and Orekit's filter on the same cases, by the same measures."""

import json
from concurrent.futures import ThreadPoolExecutor

from benchmarks.report import figure
from benchmarks.scoring import case_folder, score
from benchmarks.trials import call
from tests.daemon import kods

_QUIET_CASES = "beidou", "beidou_eclipse", "drift", "outage", "telstar_week"
_CASES = *_QUIET_CASES, "burns"


def accuracy(_folder):
    folders = {name: case_folder(name) for name in _CASES}
    with ThreadPoolExecutor(2) as pool:  # nothing here is timed
        # The longest go first, so that the two workers end together.
        filters = {name: pool.submit(_orekit, "kalman_filter", folders[name]) for name in reversed(_CASES)}
        batches = {name: pool.submit(_orekit, "sliding_batch", folders[name]) for name in _QUIET_CASES}
        replays = {name: pool.submit(_replay, folders[name]) for name in _CASES}
        for name in _CASES:
            own = replays.pop(name).result()
            yield _line(name, "Tracker", own)
            yield _line(name, "Orekit's filter", filters[name].result())
            if name in batches:
                times = {product["time"] for product in batches[name].result()}
                yield _line(name, "Tracker, at the batch's times", [each for each in own if each["time"] in times])
                yield _line(name, "Orekit's batch", batches[name].result())


def _orekit(estimator, folder):
    return call(f"peers.orekit.accuracy:{estimator}", str(folder))


def _replay(folder):
    result = kods("replay", folder / "config.toml", folder / "observations.jsonl.gz", check=True)
    return [
        product for product in map(json.loads, result.stdout.splitlines()) if product["kind"] in ("state", "ephemeris")
    ]


def _line(name, estimator, products):
    return f"`{name}`", estimator, *("" if value is None else figure(value) for value in score(name, products))
