"""The burns that a satellite has flown, as measured. The log outlasts the batch's window, and checkpoints store it."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
from msgspec import Struct

from tracker.arrays import Floats
from tracker.astro.timescales import DAY_S, HOUR_S
from tracker.estimation.batch import Fit
from tracker.estimation.burn_sums import Run, measured_delta_v, middle_s, runs, swing_moment_m
from tracker.estimation.events import Event, as_vector
from tracker.messages import Vector

MEMORY_S = 28 * DAY_S
"""Two cycles of usual chemical station-keeping."""
_KEPT_PER_THRUSTER = 30
_APART_S = 4 * HOUR_S
"""The observations fix the sum of burns that are closer than this far better than each one."""


class Logged(Struct, frozen=True, array_like=True):
    """A burn as the observations alone show it; or, if it was missed, as it was foreseen."""

    middle_s: float
    middle_sigma_s: float
    duration_s: float
    delta_v_rtn_m_s: Vector
    sigma_m_s: Vector
    planned_rtn_m_s: Vector | None = None
    thruster: str | None = None
    missed: bool = False
    decided: bool = True
    """False while it is too new to have been told from other causes, or is still going on."""
    moment_m: Vector = (0.0, 0.0, 0.0)


class Cluster(Struct, frozen=True, array_like=True):
    """Burns that were measured together."""

    earliest_s: float
    end_s: float
    """As the fit has it. The last burn may have been measured to end earlier, even before it was due."""
    burns: tuple[Logged, ...]
    packed_covariance: bytes

    @property
    def covariance(self) -> Floats:
        """Of their delta-v, one after another."""
        return np.frombuffer(self.packed_covariance, "<f8").reshape(3 * len(self.burns), -1)


class BurnLog(Struct, frozen=True):
    first_s: float = math.inf
    last_s: float = -math.inf
    """The span that was watched."""
    clusters: tuple[Cluster, ...] = ()

    @property
    def burns(self) -> list[Logged]:
        """In order of time."""
        return [burn for cluster in self.clusters for burn in cluster.burns]

    def after(self, fit: Fit, events: Sequence[Event]) -> "BurnLog":
        """With the burns in a fit measured anew. A cluster is final once its first burn has left the window."""
        arc = fit.arc
        final = [cluster for cluster in self.clusters if cluster.earliest_s < arc.start_s]
        from_s = final[-1].end_s if final else -math.inf
        found = [run for run in runs(events) if run.burn.earliest_s >= arc.start_s and run.burn.start_s >= from_s]
        edges = [
            k + 1 for k, (one, other) in enumerate(pairwise(found)) if other.burn.start_s - one.burn.end_s > _APART_S
        ]
        fresh = [_cluster(fit, found[first:last]) for first, last in pairwise([0, *edges, len(found)]) if found]
        kept = reversed(list(_remembered([*final, *fresh], arc.end_s)))
        return BurnLog(min(self.first_s, arc.start_s), arc.end_s, tuple(kept))

    def resumed(self, now_s: float) -> "BurnLog":
        """For a track that starts afresh. The burns of its last day may have been part of what went wrong."""
        sound = tuple(each for each in self.clusters if each.burns[-1].middle_s < min(self.last_s - DAY_S, now_s))
        return BurnLog(self.first_s, now_s, sound)

    def covariance(self, places: Sequence[int]) -> Floats:
        """Of the delta-v of the burns at these places in `burns`, one after another."""
        rows = (3 * np.array(places, np.int64)[:, None] + np.arange(3)).ravel()
        result, first = np.zeros((len(rows), len(rows))), 0
        for cluster in self.clusters:
            own = np.flatnonzero((rows >= first) & (rows < first + 3 * len(cluster.burns)))
            if len(own):
                result[own[:, None], own] = cluster.covariance[rows[own, None] - first, rows[own] - first]
            first += 3 * len(cluster.burns)
        return result


def _cluster(fit: Fit, members: Sequence[Run]) -> Cluster:
    flown = np.repeat([not run.burn.missed for run in members], 3)
    delta_v_m_s, covariance = np.zeros(len(flown)), np.zeros((len(flown), len(flown)))
    if flown.any():
        measured = measured_delta_v(fit, [run for run in members if not run.burn.missed])
        delta_v_m_s[flown], covariance[np.ix_(flown, flown)] = measured
    rows = zip(members, delta_v_m_s.reshape(-1, 3), np.sqrt(np.diag(covariance)).reshape(-1, 3), strict=True)
    burns = tuple(_logged(fit, *row) for row in rows)
    return Cluster(members[0].burn.earliest_s, members[-1].burn.end_s, burns, covariance.astype("<f8").tobytes())


def _logged(fit: Fit, run: Run, delta_v_m_s: Floats, sigma_m_s: Floats) -> Logged:
    burn, plan = run.burn, run.burn.plan
    decided = (burn.confirmed or burn.undecided) and burn.end_s < fit.arc.end_s
    if burn.missed and burn.foreseen:
        timing_s, delta_v_m_s = ((burn.start_s + burn.end_s) / 2, 0.0), np.array(burn.foreseen.delta_v_rtn_m_s)
    else:
        timing_s = middle_s(fit, run, measured=True)
    sizes = as_vector(delta_v_m_s), as_vector(sigma_m_s)
    planned_m_s, thruster = (plan.delta_v_rtn_m_s, plan.thruster) if plan else (None, None)
    duration_s, moment_m = burn.end_s - burn.start_s, as_vector(swing_moment_m(fit, run))
    return Logged(*timing_s, duration_s, *sizes, planned_m_s, thruster, burn.missed, decided, moment_m)


def _remembered(clusters: Sequence[Cluster], now_s: float) -> Iterator[Cluster]:
    """The newest first. A thruster that seldom fires keeps its calibration."""
    counts = Counter[str]()
    for cluster in reversed(clusters):
        names = [burn.thruster for burn in cluster.burns if burn.thruster and not burn.missed]
        if now_s - cluster.earliest_s < MEMORY_S or any(counts[name] < _KEPT_PER_THRUSTER for name in names):
            yield cluster
        counts.update(names)
