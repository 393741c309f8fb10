"""Making a window's ambiguous observations whole again when a checkpoint is loaded. The store has them as sent."""

import zlib
from collections.abc import Sequence

import numpy as np
from msgspec import Struct

from tracker.arrays import Floats, Ints
from tracker.astro.timescales import seconds
from tracker.estimation.arc import Arc
from tracker.estimation.model import Model
from tracker.estimation.samples import Samples
from tracker.measurements.model import VALUE
from tracker.measurements.observation import Link, Observation
from tracker.tracking.ambiguity.phases import Lock, Phases, is_phase
from tracker.tracking.ambiguity.ranges import nearest

_PARTS = 2
"""A value is saved to the nearest half cycle, which leaves no doubt of its whole ones."""


class SavedCount(Struct, frozen=True):
    """One link's phase delays in the window. It is part of the checkpoint."""

    link: Link
    times_ns: bytes
    half_cycles: bytes
    slips: list[tuple[int, float]]
    slipped_ns: int | None


def saved_counts(phases: Phases, model: Model, window: Samples) -> tuple[SavedCount, ...]:
    """The track may have gone on since its window was solved, and what it has counted since is left out."""
    counts = []
    for link, lock in phases.locks.items():
        times_s = set(window.time_s[window.link == model.network.index[link]].tolist())
        own = [each for each in lock.counted if seconds(each.time_ns) in times_s]
        slips = [
            (key[1], sigma) for key, sigma in phases.slips.items() if key[0] == link and seconds(key[1]) in times_s
        ]
        columns = [each.time_ns for each in own], [round(_PARTS * each.value / each.modulus) for each in own]
        counts.append(SavedCount(link, _packed(columns[0]), _packed(columns[1]), slips, lock.slipped_ns))
    return tuple(counts)


def recounted(
    phases: Phases, counts: Sequence[SavedCount], stored: Sequence[Observation], delivery: int
) -> tuple[list[Observation], list[Observation]]:
    """Put `phases` as it was. Returns the window's observations, and the phase delays that are to be followed again.

    Those are the ones that were being held, or came after the checkpoint's delivery.
    """
    half_cycles: dict[tuple[Link, int], int] = {}
    last_ns: dict[Link, int] = {}
    for count in counts:
        times_ns = _unpacked(count.times_ns).tolist()
        keys = ((count.link, time_ns) for time_ns in times_ns)
        half_cycles.update(zip(keys, _unpacked(count.half_cycles).tolist(), strict=True))
        last_ns |= {count.link: times_ns[-1]} if times_ns else {}
        phases.slips |= {(count.link, time_ns): sigma for time_ns, sigma in count.slips}
        phases.locks[count.link] = Lock(slipped_ns=count.slipped_ns)
    window, again = [], []
    for each in stored:
        if not is_phase(each):
            window.append(each)
        elif (halves := half_cycles.get((each.link, each.time_ns))) is not None:
            window.append(whole := nearest(each, halves * each.modulus / _PARTS))
            phases.locks[each.link].counted.append(whole._replace(modulus=each.modulus))
        elif (is_held := each.time_ns > last_ns.get(each.link, each.time_ns - 1)) or each.delivery > delivery:
            again.append(each)
            phases.locks.setdefault(each.link, Lock()).misses += is_held and each.delivery <= delivery
    return window, again


def whole_ranges(arc: Arc, dynamic: Floats, observations: Sequence[Observation]) -> list[Observation]:
    """By the orbit that was fitted to them."""
    model, samples = arc.model, Samples.of(observations, arc.model.network)
    times_s = np.clip(samples.time_s, arc.start_s, arc.end_s)
    states = arc.trajectory(arc.guess(dynamic), arc.end_s, partials=False).states(times_s)
    modelled_m = model.network.predict(model.sky, times_s, samples.link, states)[:, VALUE]
    expected_m = modelled_m + arc.prior.biases(model)[samples.link]
    return [
        nearest(each, value) if each.modulus else each for each, value in zip(observations, expected_m, strict=True)
    ]


def _packed(values: Sequence[int]) -> bytes:
    """The second differences of a smooth series are small, and shrink to a few bits each."""
    return zlib.compress(np.diff(np.array([0, 0, *values], "<i8"), 2).astype("<i8").tobytes())


def _unpacked(data: bytes) -> Ints:
    return np.frombuffer(zlib.decompress(data), "<i8").cumsum().cumsum()
