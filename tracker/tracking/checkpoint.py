"""A track as bytes, and back. With the observations in its window, this is all that a restart needs.

The layout is stored by users, so it only ever gains fields that have defaults. The structs that it holds are bound by
the same rule.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import msgspec
import numpy as np
from msgspec import Struct

from tracker.arrays import Floats
from tracker.astro.timescales import nanoseconds, seconds
from tracker.config.network import Initial
from tracker.error_model.learnt import Learnt
from tracker.errors import InputError
from tracker.estimation.arc import Arc
from tracker.estimation.estimate import Estimate
from tracker.estimation.events import Event, Fault
from tracker.estimation.model import Model
from tracker.estimation.samples import Samples
from tracker.measurements.model import VALUE
from tracker.measurements.observation import Link, Observation
from tracker.messages import Maneuver
from tracker.monitoring.alarms import Condition
from tracker.monitoring.links import LinkRecord
from tracker.monitoring.sigmas import Notice
from tracker.tracking import ambiguity
from tracker.tracking.estimators import Estimators
from tracker.tracking.fingerprint import fingerprint, first_change, link_table
from tracker.tracking.health import TrackAlarms
from tracker.tracking.refresh import BatchState
from tracker.tracking.track import Track
from tracker.tracking.transitions import Phase, Status
from tracker.tracking.window import Window

VERSION = 1


class Checkpoint(NamedTuple):
    data: bytes
    needs_from_ns: int


class _SavedEstimate(Struct):
    time_s: float
    names: tuple[str, ...]
    mean: list[float]
    covariance: bytes

    @classmethod
    def of(cls, estimate: Estimate) -> "_SavedEstimate":
        return cls(estimate.time_s, estimate.names, estimate.mean.tolist(), estimate.covariance.astype("<f8").tobytes())

    def load(self) -> Estimate:
        covariance = np.frombuffer(self.covariance, "<f8").reshape(len(self.names), len(self.names)).astype(float)
        return Estimate(self.time_s, self.names, np.array(self.mean), covariance)


class _Header(Struct):
    version: int


class _Saved(_Header):
    premises: dict[str, str]
    guess: Initial
    links: tuple[Link, ...]
    prior: _SavedEstimate
    dynamic: list[float]
    has_slid: bool
    rejected: list[tuple[float, int]]
    events: tuple[Event, ...]
    noise: dict[str, float]
    """Factors on the stated sigmas, which release 1.0.0 kept. They are learnt anew from the window."""
    link_records: dict[str, LinkRecord]
    maneuvers: dict[int, Maneuver]
    last_event_id: int
    filtered: _SavedEstimate
    cusums: list[list[float]] = msgspec.field(name="trends")
    scheduled_s: float
    thrust_noise_m2_s3: float = msgspec.field(name="unrest_m2_s3")
    watch_from_s: float | None
    conditions: list[Condition]
    incidents: dict[str, float]
    learnt: Learnt = Learnt()
    notice: Notice = Notice()
    set_up_faults: tuple[Fault, ...] = ()
    records: list[list[float]] = []
    spare_refreshes: float | None = None
    undecided_from_s: float = math.inf


def save(track: Track) -> Checkpoint | None:
    """The track as of its last refresh."""
    if (estimators := track.estimators) is None:
        return None
    batch, window = estimators.batch, estimators.batch.window
    rejected = window.samples[~window.samples.kept]
    saved = _Saved(
        VERSION,
        fingerprint(estimators.model.config, estimators.model.satellite, estimators.model.links),
        track.guess,
        estimators.model.links,
        _SavedEstimate.of(window.prior),
        window.dynamic.tolist(),
        window.has_slid,
        list(zip(rejected.time_s.tolist(), rejected.link.tolist(), strict=True)),
        window.events,
        {},
        dict(batch.links),
        dict(batch.maneuvers),
        batch.last_event_id,
        _SavedEstimate.of(estimators.refreshed.estimate),
        estimators.refreshed.cusums.tolist(),
        estimators.status.scheduled_s,
        estimators.status.thrust_noise_m2_s3,
        estimators.status.event_s,
        list(track.health.board.active.values()),
        track.health.incidents,
        estimators.model.learnt,
        batch.notice,
        window.set_up_faults,
        estimators.refreshed.records.tolist(),
        estimators.status.extra_refreshes,
        batch.undecided_from_s,
    )
    return Checkpoint(msgspec.msgpack.encode(saved), nanoseconds(window.prior.time_s) - 1000)


def load(track: Track, data: bytes, observations: Iterable[Observation]) -> list[Observation]:
    """Put a new track where the checkpoint left it. Returns the observations that it has yet to take."""
    saved, stored = _decode(data), sorted(observations, key=lambda observation: observation.time_ns)
    track.health, track.last_event_id = TrackAlarms(saved.conditions, saved.incidents), saved.last_event_id
    filtered = saved.filtered.load()
    seen = [observation for observation in stored if seconds(observation.time_ns) <= filtered.time_s]
    track.newest_ns = seen[-1].time_ns if seen else nanoseconds(filtered.time_s)
    # Release 1.0.0 had no settings for single links.
    premises = dict.fromkeys(map(link_table, saved.links), repr((None, None))) | saved.premises
    if changed := first_change(premises, fingerprint(track.blank.config, track.blank.satellite, saved.links)):
        track.restart(f"the settings of {changed} changed")
        return stored
    if track.overrules(saved.guess, filtered):
        track.restart("its first guess was corrected")
        return stored
    links = dict.fromkeys([*saved.links, *sorted({observation.link for observation in seen})])
    model = track.blank.with_links(list(filter(track.blank.knows, links)), saved.learnt.hearing(seen))
    window = _window(model, saved, [observation for observation in seen if observation.link in model.network.index])
    batch = BatchState(
        window,
        model.learnt,
        saved.link_records,
        saved.maneuvers,
        saved.last_event_id,
        saved.notice,
        saved.undecided_from_s,
    )
    phase = Phase.NOMINAL if saved.watch_from_s is None else Phase.WATCHING
    status = Status(
        saved.scheduled_s, filtered.time_s, phase, saved.watch_from_s, thrust_noise_m2_s3=saved.thrust_noise_m2_s3
    )
    if saved.spare_refreshes is not None:
        status = replace(status, extra_refreshes=saved.spare_refreshes)
    estimators = track.estimators = Estimators(model, batch, filtered, track.plans.all(), status)
    estimators.resume(*(dict(zip(saved.links, rows, strict=False)) for rows in (saved.cusums, saved.records)))
    track.announce_again(saved.maneuvers.values())
    track.arrivals.resume_from(track.newest_ns, np.diff(np.unique(window.samples.time_s[-1000:])).tolist())
    return stored[len(seen) :]


def _decode(data: bytes) -> _Saved:
    try:
        if (version := msgspec.msgpack.decode(data, type=_Header).version) > VERSION:
            raise InputError(f"a track was saved by a later release, in format {version}; this one reads {VERSION}")
        return msgspec.msgpack.decode(data, type=_Saved)
    except msgspec.DecodeError as error:
        raise InputError(f"a saved track is damaged: {error}") from None


def _window(model: Model, saved: _Saved, observations: Sequence[Observation]) -> Window:
    prior, dynamic = saved.prior.load().conformed(model), np.array(saved.dynamic)
    if any(observation.modulus for observation in observations):
        arc = Arc(model, prior, Samples.of([], model.network), saved.events, saved.filtered.time_s)
        observations = _unwrapped(arc, dynamic, observations)
    samples = Samples.of(observations, model.network)
    for time_s, link in saved.rejected:
        epoch = slice(np.searchsorted(samples.time_s, time_s), np.searchsorted(samples.time_s, time_s, side="right"))
        samples.kept[epoch] &= samples.link[epoch] != model.network.index.get(saved.links[link], -1)
    return Window(prior, dynamic, samples, saved.events, saved.has_slid, saved.set_up_faults).without_removed(model)


def _unwrapped(arc: Arc, dynamic: Floats, observations: Sequence[Observation]) -> list[Observation]:
    """Ambiguous ranges made whole again, by the orbit that was fitted to them."""
    model, samples = arc.model, Samples.of(observations, arc.model.network)
    times_s = np.clip(samples.time_s, arc.start_s, arc.end_s)
    states = arc.trajectory(arc.guess(dynamic), arc.end_s, partials=False).states(times_s)
    expected_m = (
        model.network.predict(model.sky, times_s, samples.link, states)[:, VALUE]
        + arc.prior.mean[model.bias][samples.link]
    )
    return [
        ambiguity.nearest(each, value) if each.modulus else each
        for each, value in zip(observations, expected_m, strict=True)
    ]
