"""A track as bytes, and back. With the observations in its window, this is all that a restart needs.

The layout is stored by users, so it only ever gains fields that have defaults. The structs that it holds are bound by
the same rule.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import msgspec
import numpy as np
from msgspec import Struct

from tracker.astro.timescales import DAY_S, ROUNDING_NS, nanoseconds, seconds
from tracker.config.network import Initial
from tracker.error_model.learnt import Learnt
from tracker.errors import InputError
from tracker.estimation.arc import Arc
from tracker.estimation.events import Event, Fault, Plan
from tracker.estimation.model import Model
from tracker.estimation.samples import Samples
from tracker.measurements.observation import Link, Observation
from tracker.messages import Maneuver
from tracker.monitoring.alarms import Condition
from tracker.monitoring.links import LinkRecord
from tracker.monitoring.sigmas import Notice
from tracker.thrusting.behaviour import Behaviour
from tracker.thrusting.log import BurnLog
from tracker.tracking.alarms import TrackAlarms
from tracker.tracking.ambiguity.phases import Slips
from tracker.tracking.ambiguity.saving import SavedCount, recounted, saved_counts, whole_ranges
from tracker.tracking.batch.refresh import BatchState
from tracker.tracking.batch.window import Window
from tracker.tracking.estimators import Estimators
from tracker.tracking.inbox.inbox import Inbox
from tracker.tracking.inbox.stream import Stream
from tracker.tracking.plans import Plans
from tracker.tracking.rewind.fingerprint import fingerprint, guess_overrules, has_changed, link_table
from tracker.tracking.rewind.history import Checkpoint, PastReader
from tracker.tracking.rewind.saved_estimate import SavedEstimate
from tracker.tracking.track import Track
from tracker.tracking.transitions import Phase, Status

VERSION = 1
_PLANS_KEPT_S = 60 * DAY_S


class Mark(NamedTuple):
    """How a track stood when a refresh began. It may go on before the refresh ends."""

    stream: Stream
    plans: Sequence[Plan]
    delivery: int
    revisions: int

    @classmethod
    def of(cls, track: Track, delivery: int, revisions: int) -> "Mark":
        assert track.inbox.stream
        return cls(track.inbox.stream, track.plans, delivery, revisions)


class _Header(Struct):
    version: int


class Saved(_Header):
    settings: dict[str, str] = msgspec.field(name="premises")
    guess: Initial
    links: tuple[Link, ...]
    prior: SavedEstimate
    dynamic: list[float]
    has_slid: bool
    rejected: list[tuple[float, int]]
    events: tuple[Event, ...]
    noise: dict[str, float]
    """Factors on the stated sigmas, which release 1.0.0 kept. They are learnt anew from the window."""
    link_records: dict[str, LinkRecord]
    maneuvers: dict[int, Maneuver]
    last_event_id: int
    filtered: SavedEstimate
    cusums: list[list[float]] = msgspec.field(name="trends")
    scheduled_s: float
    thrust_noise_m2_s3: float = msgspec.field(name="unrest_m2_s3")
    watch_from_s: float | None
    conditions: list[Condition]
    incidents: dict[str, float]
    learnt: Learnt = Learnt()
    notice: Notice = Notice()
    set_up_faults: tuple[Fault, ...] = ()
    screening: list[list[float]] = []
    spare_refreshes: float | None = None
    undecided_from_s: float = math.inf
    stream: Stream | None = None
    heard: tuple[Link, ...] = ()
    plans: tuple[Plan, ...] | None = None
    """Those that have left the window."""
    delivery: int = 0
    tracked_ns: int = 0
    unconfirmed_from_ns: int | None = None
    reported_delivery: int = -1
    ambiguous: bool = False
    burn_log: BurnLog = BurnLog()
    revisions: int = 0
    """How often the network's calibration had been revised."""
    counts: tuple[SavedCount, ...] = ()
    mirror_m: float = 0.0
    curved: bool = False

    @property
    def time_ns(self) -> int:
        return self.stream.newest_ns if self.stream else nanoseconds(self.filtered.time_s) + ROUNDING_NS

    @property
    def needs_from_ns(self) -> int:
        return nanoseconds(self.prior.time_s) - ROUNDING_NS

    def is_for_record(self, plan: Plan) -> bool:
        return 0 < self.prior.time_s - plan.start_s < _PLANS_KEPT_S


def save(track: Track, mark: Mark) -> Checkpoint:
    """The track as of the refresh that has just ended."""
    assert track.estimators
    estimators, model = track.estimators, track.estimators.model
    batch, window, status = estimators.batch, estimators.batch.window, estimators.status
    rejected = window.samples[~window.samples.kept]
    saved = Saved(
        version=VERSION,
        settings=fingerprint(model.config, model.satellite, {*track.links, *model.links}),
        guess=model.config.satellites[model.satellite].initial,
        links=model.links,
        prior=SavedEstimate.of(window.prior),
        dynamic=window.dynamic.tolist(),
        has_slid=window.has_slid,
        rejected=list(zip(rejected.time_s.tolist(), rejected.link.tolist(), strict=True)),
        events=window.events,
        noise={},
        link_records=dict(batch.links),
        maneuvers=dict(batch.maneuvers),
        last_event_id=batch.last_event_id,
        filtered=SavedEstimate.of(estimators.refreshed.estimate),
        cusums=estimators.refreshed.cusums.tolist(),
        scheduled_s=status.scheduled_s,
        thrust_noise_m2_s3=status.thrust_noise_m2_s3,
        watch_from_s=status.event_s,
        conditions=list(track.alarms.board.active.values()),
        incidents=track.alarms.incidents,
        learnt=model.learnt,
        notice=batch.notice,
        set_up_faults=window.set_up_faults,
        screening=estimators.refreshed.screening.tolist(),
        spare_refreshes=status.extra_refreshes,
        undecided_from_s=batch.undecided_from_s,
        stream=mark.stream,
        heard=tuple(sorted(track.links)),
        delivery=mark.delivery,
        tracked_ns=track.tracked_ns,
        unconfirmed_from_ns=track.unconfirmed_from_ns,
        reported_delivery=track.alarms.reported_delivery,
        ambiguous=status.phase is Phase.AMBIGUOUS,
        burn_log=batch.behaviour.log,
        revisions=mark.revisions,
        counts=saved_counts(track.phases, model, window.samples),
        mirror_m=status.mirror_m,
        curved=status.curved,
    )
    saved.plans = tuple(filter(saved.is_for_record, mark.plans))
    data = msgspec.msgpack.encode(saved)
    return Checkpoint(data, saved.time_ns, saved.needs_from_ns, saved.tracked_ns, saved.delivery)


def still_holds(saved: Saved, base_model: Model, plans: Plans, past: PastReader, revisions_s: Sequence[float]) -> bool:
    """Whether the settings, plans and observations that it rests on are as they were. New ones are for the track."""
    if any(from_s <= saved.filtered.time_s for from_s in revisions_s[saved.revisions :]):
        return False
    # Release 1.0.0 had no settings for single links.
    settings = dict.fromkeys(map(link_table, saved.links), repr((None, None))) | saved.settings
    if has_changed(settings, fingerprint(base_model.config, base_model.satellite, {*saved.links, *saved.heard})):
        return False
    if guess_overrules(base_model, saved.guess, saved.filtered.load()):
        return False
    if saved.stream and saved.plans is not None:
        first_s = seconds(max(saved.stream.first_ns, past.floor_ns(base_model.satellite)))
        if any(plan.start_s >= first_s and saved.is_for_record(plan) for plan in plans.changed_from(saved.plans)):
            return False
    return past.first_retracted_ns(base_model.satellite, saved.delivery) > saved.time_ns


def load(track: Track, saved: Saved, past: PastReader) -> int:
    """Put a new track where the checkpoint left it. Returns the time from which it has yet to take observations."""
    satellite, filtered, stations = (
        track.base_model.satellite,
        saved.filtered.load(),
        track.base_model.config.stations.keys(),
    )
    stored = past.observations(satellite, saved.needs_from_ns, saved.time_ns + 1)
    seen = [each for each in stored if seconds(each.time_ns) <= filtered.time_s and stations >= set(each.link.stations)]
    links = dict.fromkeys([*saved.links, *sorted({each.link for each in seen})])
    model = track.base_model.with_links(list(links), saved.learnt.hearing(seen))
    counted, uncounted = recounted(track.phases, saved.counts, seen, saved.delivery)
    window = _window(model, saved, counted, track.phases.slips)
    estimators = track.estimators = _estimators(model, saved, window, track.plans)
    track.newest_ns = seen[-1].time_ns if seen else nanoseconds(filtered.time_s)
    stream = saved.stream or _stream(
        estimators.batch.window, past.floor_ns(satellite), track.newest_ns, model.own_links
    )
    track.inbox, track.seed = Inbox(stream), estimators.seed(filtered)
    track.alarms = TrackAlarms(saved.conditions, saved.incidents, saved.reported_delivery)
    track.links, track.last_event_id = (
        {*saved.heard, *model.own_links, *(each.link for each in stored)},
        saved.last_event_id,
    )
    track.tracked_ns, track.burn_log = saved.tracked_ns, saved.burn_log
    track.unconfirmed_from_ns = stream.covered_ns if saved.unconfirmed_from_ns is None else saved.unconfirmed_from_ns
    since = past.delivered_after(satellite, saved.delivery, track.newest_ns + 1)
    estimators.filtering.missed_epochs = bool(since)
    track.add([each for each in since if track.inbox.is_late(each.time_ns, saved.needs_from_ns)])
    track.add([each for each in uncounted if not track.inbox.is_late(each.time_ns, track.reach_back_ns)])
    return track.newest_ns + 1


def _estimators(model: Model, saved: Saved, window: Window, plans: Sequence[Plan]) -> Estimators:
    batch = BatchState(
        window,
        model.learnt,
        saved.link_records,
        saved.maneuvers,
        saved.last_event_id,
        saved.notice,
        saved.undecided_from_s,
        Behaviour.of(model, saved.burn_log),
    )
    phase = Phase.AMBIGUOUS if saved.ambiguous else Phase.NOMINAL if saved.watch_from_s is None else Phase.WATCHING
    status = Status(
        saved.scheduled_s, saved.filtered.time_s, phase, saved.watch_from_s, thrust_noise_m2_s3=saved.thrust_noise_m2_s3
    )
    status = replace(status, mirror_m=saved.mirror_m, curved=saved.curved)
    if saved.spare_refreshes is not None:
        status = replace(status, extra_refreshes=saved.spare_refreshes)
    estimators = Estimators(model, batch, saved.filtered.load(), plans, status)
    estimators.resume(*(dict(zip(saved.links, rows, strict=False)) for rows in (saved.cusums, saved.screening)))
    return estimators


def _stream(window: Window, floor_ns: int, newest_ns: int, links: Sequence[Link]) -> Stream:
    """Release 1.0.0 did not keep it."""
    gaps_ns = tuple(map(nanoseconds, np.diff(np.unique(window.samples.time_s)[-17:]).tolist()))
    first_ns = min(floor_ns, newest_ns)
    return Stream(first_ns, newest_ns, 0, newest_ns - first_ns, gaps_ns, (frozenset(links),))


def decode(data: bytes) -> Saved:
    try:
        if (version := msgspec.msgpack.decode(data, type=_Header).version) > VERSION:
            raise InputError(f"a track was saved by a later release, in format {version}; this one reads {VERSION}")
        return msgspec.msgpack.decode(data, type=Saved)
    except msgspec.DecodeError as error:
        raise InputError(f"a saved track is damaged: {error}") from None


def _window(model: Model, saved: Saved, observations: Sequence[Observation], slips: Slips) -> Window:
    prior, dynamic = saved.prior.load().conformed(model), np.array(saved.dynamic)
    if any(observation.modulus for observation in observations):
        arc = Arc(model, prior, Samples.of([], model.network), saved.events, saved.filtered.time_s)
        observations = whole_ranges(arc, dynamic, observations)
    samples = Samples.of(observations, model.network, slips)
    for time_s, link in saved.rejected:
        epoch = slice(np.searchsorted(samples.time_s, time_s), np.searchsorted(samples.time_s, time_s, side="right"))
        samples.kept[epoch] &= samples.link[epoch] != model.network.index.get(saved.links[link], -1)
    return Window(prior, dynamic, samples, saved.events, saved.has_slid, saved.set_up_faults)
