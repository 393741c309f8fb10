"""The rows that set the tracker beside a peer.

The tracker models the troposphere. The peers' observations have none, since a user can remove it beforehand.
"""

import subprocess

from benchmarks.cases import read_case
from benchmarks.reference import reference_case
from benchmarks.report import against
from benchmarks.scoring import case_folder
from benchmarks.trials import Stopwatch, timed, timed_at_best, uncached_s
from benchmarks.workload import LINKS, Satellite, write_case
from tests.daemon import KODS

_PROPAGATION_LIMIT_M = 0.01
_ESTIMATION_LIMIT_M = 25.0
"""The biases leave about 13 m, and the first guess ends kilometres off."""
_BATCH_EPOCHS, _FILTER_EPOCHS = 2880, 720
_orekit_filter_timings = []


def propagation(_folder):
    for name, label in ("geostationary", "no eclipse"), ("eclipse_season", "eclipses"):
        case, work = reference_case(name), f"3 days with the transition matrix, {label}"
        own = _own("propagation", case, _PROPAGATION_LIMIT_M)
        yield f"Propagation, {label}: the tracker is {1000 * own.error_m:.1f} mm from the reference."
        for peer, task, repeat_s, target in ("satkit", "satkit_speed", 1, 3), ("Orekit", "orekit.speed", 8, 10):
            settings, theirs = timed_at_best(f"peers.{task}:propagation", case, _PROPAGATION_LIMIT_M, repeat_s)
            yield against(work, own.warm_s, peer, theirs.warm_s, target)
            if name == "geostationary":
                yield against("The same, cold", own.cold_s, peer, theirs.cold_s)
            yield _remark(f"Propagation, {label}", peer, settings, theirs)


def batch(folder):
    inputs = write_case(folder / "case", Satellite(), _BATCH_EPOCHS)
    own = _own("batch_iteration", inputs, _ESTIMATION_LIMIT_M)
    airless = write_case(folder / "orekit", Satellite(troposphere=False), _BATCH_EPOCHS)
    settings, orekit = timed_at_best("peers.orekit.speed:batch_iteration", airless, _ESTIMATION_LIMIT_M, 1)
    work = f"One batch iteration, 48 h, {_BATCH_EPOCHS * LINKS:,} observations"
    yield against(work, own.warm_s, "Orekit", orekit.warm_s, 100)
    yield against("The same, cold", own.cold_s, "Orekit", orekit.cold_s)
    yield _remark("Batch", "the tracker", {}, own)
    yield _remark("Batch", "Orekit", settings, orekit)


def filtering(folder):
    inputs, count = write_case(folder / "case", Satellite(), _FILTER_EPOCHS), _FILTER_EPOCHS * LINKS
    plain = write_case(folder / "plain", Satellite(troposphere=False, biases=False), _FILTER_EPOCHS)
    own = _own("filtering", inputs, _ESTIMATION_LIMIT_M)
    orekit_settings, orekit = _orekit_filter(folder)
    brahe_settings, brahe = timed_at_best("peers.brahe_speed:filtering", plain, _ESTIMATION_LIMIT_M, 2)
    for peer, theirs, target in ("Orekit", orekit, 20), ("brahe", brahe, 1):
        yield against("Filter, per observation", own.warm_s / count, peer, theirs.warm_s / count, target)
        yield against(f"The first {count:,}, cold", own.cold_s, peer, theirs.cold_s)
    yield _uncached("filtering", inputs, _ESTIMATION_LIMIT_M, orekit)
    yield _remark("Filter", "the tracker", {}, own)
    yield _remark("Filter", "Orekit", orekit_settings, orekit)
    yield _remark("Filter", "brahe", brahe_settings, brahe)


def replay(folder):
    case, times_s = case_folder("beidou_eclipse"), []
    for _ in range(3):
        with Stopwatch() as watch, (folder / "products.jsonl").open("w") as products:
            subprocess.run(
                [KODS, "replay", case / "config.toml", case / "observations.jsonl.gz"], stdout=products, check=True
            )
        times_s.append(watch.seconds)
    own_s = min(times_s) / sum(map(len, read_case(case).epochs))
    orekit_s = _orekit_filter(folder)[1].warm_s / (_FILTER_EPOCHS * LINKS)
    yield against("A whole `kods replay` of `beidou_eclipse`, per observation", own_s, "Orekit's filter", orekit_s, 4)


def _own(task, inputs, limit_m):
    timed(f"tracker_speed:{task}", inputs, limit_m, repeat_s=0)  # fills the kernel cache
    return timed(f"tracker_speed:{task}", inputs, limit_m)


def _uncached(task, inputs, limit_m, orekit):
    own_s = uncached_s(f"tracker_speed:{task}", inputs, limit_m)
    return against("Cold, with no kernel cache", own_s, "Orekit", orekit.cold_s)


def _orekit_filter(folder):
    """Two rows need it, and it is measured once."""
    if not _orekit_filter_timings:
        inputs = write_case(folder / "orekit", Satellite(troposphere=False), _FILTER_EPOCHS)
        _orekit_filter_timings.append(timed_at_best("peers.orekit.speed:filtering", inputs, _ESTIMATION_LIMIT_M, 8))
    return _orekit_filter_timings[0]


def _remark(work, who, settings, timing):
    chosen = (
        f"{key} {' '.join(map(str, value)) if isinstance(value, list) else value}" for key, value in settings.items()
    )
    return f"{work}, {who}: {', '.join(filter(None, [*chosen, f'error {timing.error_m:.2g} m', timing.note]))}."
