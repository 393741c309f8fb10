"""The network's one calibration. Tracks draw on it as they refresh, and that is what moves it on in time."""

import math
from collections.abc import Sequence

from msgspec.structs import replace

from tracker.astro.sky import Sky
from tracker.astro.timescales import DAY_S, HOUR_S, MINUTE_S, nanoseconds, seconds
from tracker.config.root import Config
from tracker.estimation.model import Model
from tracker.estimation.samples import Samples
from tracker.measurements.observation import Observation
from tracker.measurements.retraction import Retraction
from tracker.messages import NETWORK, Product
from tracker.monitoring.links import LinkRecord, updated_records
from tracker.tracking.failures import NUMERICAL, Bug, describe
from tracker.tracking.network.batch import NetworkBatch
from tracker.tracking.network.findings import Findings
from tracker.tracking.network.older import Older
from tracker.tracking.network.references import References
from tracker.tracking.network.report import Reporter
from tracker.tracking.network.saved import SavedNetwork, last_saved
from tracker.tracking.network.sources import Waiting, as_samples, source_names, to_ns
from tracker.tracking.network.vetted import Vetted
from tracker.tracking.network.view import View
from tracker.tracking.network.witnesses import Sighting, Voters, Witnesses, sightings
from tracker.tracking.rewind.fingerprint import fingerprint, has_changed
from tracker.tracking.rewind.history import EARLIEST_NS, Journal, PastReader
from tracker.tracking.rewind.saved_estimate import SavedEstimate

_PIECE_S = 6 * HOUR_S
"""A backlog is taken this much at a time, so that each fault is found while what came before it is still sound."""
_MEMORY_S = 60 * DAY_S
_GRACE = 0.25
"""It waits this share of a refresh interval for a track to move it on, and then goes on alone."""


class NetworkCalibration:
    """Use it from the fleet's thread. Without a `past` it only goes forward, and keeps all that it has vetted."""

    def __init__(self, config: Config, sky: Sky, past: PastReader | None, journal: Journal) -> None:
        self._past, self._journal = past, journal
        self._batch = NetworkBatch(Model(config, NETWORK, sky, ()), Findings())
        self.references = References()
        self.references.adopt(config, sky, -math.inf, -math.inf)
        self._waiting, self._witnesses = Waiting(past, source_names(config)), Witnesses()
        self._records: dict[str, LinkRecord] = {}
        self._older = Older(past)
        self.time_s = self._told_s = -math.inf
        self._first_s, self._tracked_ns = math.inf, 0
        self.revisions: list[float] = []
        """For each time that its past was changed: from when. A track that has gone beyond that must go back."""
        self._reporter, self._has_news = Reporter(), False
        self.outbox: list[Product] = []

    @property
    def _config(self) -> Config:
        return self._batch.model.config

    @property
    def _interval_s(self) -> float:
        return self._config.estimation.refresh_minutes * MINUTE_S - 1e-6

    @property
    def _window_s(self) -> float:
        return self._config.estimation.window_hours * HOUR_S

    @property
    def _settled_s(self) -> float:
        """What was observed up to this time has left its window, or the tracks'."""
        return max(self._batch.start_s, self.time_s - self._window_s)

    def add(self, observations: Sequence[Observation]) -> None:
        self._waiting.add(observations)
        if late_s := self._too_late_for_the_window(observations):
            self._revise(min(late_s))

    def retract(self, retraction: Retraction) -> None:
        """Of any satellite. It has already been applied to the store."""
        start_s, stop_s, batch = seconds(retraction.start_ns), seconds(retraction.stop_ns), self._batch
        if retraction.satellite in source_names(self._config):
            self._revise(start_s)
            return
        if (findings := batch.findings.without_votes(retraction.satellite, start_s, stop_s)) != batch.findings:
            batch.findings, self._has_news = findings, True
        if start_s <= self.time_s <= stop_s:  # wrong tags may have been what moved it on so far
            self.time_s = self._told_s = max([start_s, *batch.samples.time_s[-1:]])

    def reconfigure(self, config: Config, sky: Sky) -> None:
        batch, old = self._batch, self._config
        wrong_from_s = self.references.adopt(config, sky, self.time_s, self.time_s - _MEMORY_S)
        for name, file in config.references.items():
            if file.spans and file != old.references.get(name):
                batch.findings = batch.findings.with_new_file(name)
        before, after = (fingerprint(each, NETWORK, batch.model.links) for each in (old, config))
        if has_changed(before, after) or source_names(old) != source_names(config):
            self._start_afresh(config, sky)
        else:
            batch.use(Model(config, NETWORK, sky, batch.model.links, batch.model.learnt))
            self._reread(self.references.gained_from_s)
        if wrong_from_s < math.inf:
            self._revise(wrong_from_s)
        self._has_news = True

    def between(self, start_s: float, stop_s: float) -> Vetted:
        """A `vetted.Source`."""
        self.advance(stop_s)
        batch = self._batch
        parts = [*self._older.covering(start_s, stop_s, batch, self.references.orbits), batch.vetted()]
        samples = Samples.merged([part.split(stop_s)[0].split(start_s)[1] for part in parts])
        steps = [step for step in batch.findings.steps if step.known_s <= stop_s]
        sizes = {term.name: term.size for term in batch.model.terms}
        return Vetted(batch.model.links, samples, batch.model.learnt, sizes, steps, self._reporter.lapses)

    def hear(self, witness: str, seen: Sequence[Sighting], voters: Voters) -> list[str]:
        """Take a satellite's sightings of clock steps. Returns the stations of any step that they settle or undo."""
        findings = self._batch.findings
        steps = self._witnesses.hear(witness, seen, findings.steps, voters, self.time_s)
        if changed := set(steps) ^ set(findings.steps):
            self._batch.findings = replace(findings, steps=tuple(steps))
            self._refresh([])
            self._tell()
        return sorted({station for step in changed for station in step.fault.shared})

    def tend(self, *, closing: bool = False) -> None:
        """Call it when no track has work. It catches up after a change, and goes on alone if they are silent."""
        first_s = self._waiting.first_s
        from_s = self.time_s if math.isfinite(self.time_s) else first_s
        until_s = self._waiting.unbroken_until_s(from_s, self._window_s) if first_s < math.inf else self.time_s
        if closing:
            self._has_news |= self._told_s < until_s
            self.advance(until_s)
            return
        self._go_on_alone(until_s)
        if self._has_news:
            self.advance(self.time_s)

    def take_backlog(self) -> bool:
        """Whether over a refresh interval of observations came after it had passed their time. It takes them now."""
        if self._waiting.span_s(self.time_s) < self._interval_s:
            return False
        self._has_news = True
        self._move_to(self.time_s)
        return True

    def advance(self, now_s: float) -> None:
        """Take in what has been observed up to a time."""
        if math.isfinite(now_s):
            self._go_on_alone(now_s)
            self._move_to(now_s)

    def _go_on_alone(self, until_s: float) -> None:
        """Keep the schedule through a time in which only its own sources were observed."""
        interval_s = self._config.estimation.refresh_minutes * MINUTE_S
        from_s = self.time_s if math.isfinite(self.time_s) else self._waiting.first_s
        while (from_s := max(from_s + interval_s, self._waiting.first_s)) + _GRACE * interval_s < until_s:
            self._move_to(from_s)

    def _move_to(self, now_s: float) -> None:
        self._tracked_ns += nanoseconds(min(max(now_s - self.time_s, 0.0), 2 * self._interval_s))
        self.time_s, self._first_s = max(self.time_s, now_s), min(self._first_s, now_s)
        while (first_s := self._waiting.first_s) <= self.time_s:
            self._refresh(self._waiting.take(min(first_s + _PIECE_S, self.time_s)))
        if self._has_news or self.time_s - self._told_s >= self._interval_s:
            self._tell()

    def restore(self) -> None:
        """Go on from what the store holds."""
        assert self._past
        config, sky, past = self._config, self._batch.model.sky, self._past
        self._reporter = Reporter(past.current(NETWORK))
        if (saved := last_saved(past, self._journal)) is None:
            self._start_afresh(config, sky)
            return
        self.time_s, self._first_s, self._tracked_ns = saved.time_s, saved.first_s, saved.tracked_ns
        self.revisions, self._records, self._has_news = saved.revisions, saved.records, True
        self._batch.findings, self.references = saved.findings, References.of(saved.orbits, sky)
        wrong_from_s = self.references.adopt(config, sky, saved.time_s, -math.inf)
        if has_changed(saved.settings, fingerprint(config, NETWORK, saved.links)):
            self._start_afresh(config, sky)
        else:
            model = Model(config, NETWORK, sky, saved.links, saved.learnt)
            self._reload(
                NetworkBatch(model, saved.findings, saved.prior.load().conformed(model) if saved.prior else None)
            )
        changed_s = [wrong_from_s]
        for name in source_names(config):
            changed_s.append(seconds(past.first_retracted_ns(name, saved.delivery)))
            changed_s += self._too_late_for_the_window(
                past.delivered_after(name, saved.delivery, to_ns(self._settled_s))
            )
        if min(changed_s) <= saved.time_s:
            self._revise(min(changed_s))

    def _too_late_for_the_window(self, observations: Sequence[Observation]) -> list[float]:
        """The times of those that could have been used."""
        start_s, orbits = self._settled_s, self.references.orbits
        late = ((each.satellite, seconds(each.time_ns)) for each in observations)
        return [
            time_s
            for name, time_s in late
            if start_s - _MEMORY_S < time_s <= start_s and (name == NETWORK or orbits[name].covers(time_s))
        ]

    def _revise(self, from_s: float) -> None:
        """What it was given for a time and after has changed."""
        if not self._past:
            return
        if from_s <= self.time_s:
            self.revisions.append(from_s)
        model, batch = self._batch.model, self._batch
        if from_s > batch.start_s and batch.prior:
            self._reload(NetworkBatch(model, batch.findings.before(from_s), batch.prior))
        else:
            self._start_afresh(model.config, model.sky)

    def _reread(self, from_s: float) -> None:
        """A new orbit covers observations that had none. Only those still in the window are worth going back for."""
        if self._past and from_s <= self.time_s:
            self._reload(NetworkBatch(self._batch.model, self._batch.findings, self._batch.prior))

    def _start_afresh(self, config: Config, sky: Sky) -> None:
        voted = tuple(step for step in self._batch.findings.steps if step.voted)
        self._reload(NetworkBatch(Model(config, NETWORK, sky, ()), Findings(voted)))
        self._records = {}

    def _reload(self, batch: NetworkBatch) -> None:
        self._batch, self._has_news, names = batch, True, source_names(batch.model.config)
        self._older = Older(self._past, batch.start_s)
        if self._past:
            self._waiting = Waiting(self._past, names, to_ns(batch.start_s) if batch.prior else EARLIEST_NS)

    def _refresh(self, observations: Sequence[Observation]) -> None:
        batch, findings = self._batch, self._batch.findings
        try:
            model, fresh = as_samples(batch.model, self.references.orbits, observations)
            batch.use(model)
            if observations and not len(fresh):
                return
            self._older.add(batch.refresh(fresh), batch.start_s - self._window_s)
            if batch.fit:
                self._records = updated_records(self._records, batch.fit)
        except Exception as error:
            self._fail(error)
            return
        batch.findings = batch.findings.after(self.time_s - _MEMORY_S) if self._past else batch.findings
        doubt = batch.in_question
        self._witnesses.note(
            NETWORK, sightings(batch.fit, [doubt.fault]) if batch.fit and doubt and doubt.fault else []
        )
        self._has_news |= (findings.steps, findings.departures) != (batch.findings.steps, batch.findings.departures)

    def _fail(self, error: Exception) -> None:
        """The tracks go on without its window, and it begins again with the next observations."""
        if not isinstance(error, NUMERICAL):
            self._journal.bugs.append(Bug.of(NETWORK, error))
        model = self._batch.model
        self._batch = NetworkBatch(model, self._batch.findings)
        self._reporter.failure = self.time_s, describe(error)

    def _tell(self) -> None:
        """Publish, and leave a checkpoint."""
        batch = self._batch
        self._told_s, self._has_news = self.time_s, False
        if not (batch.model.links or self._config.calibrators or batch.findings.steps or self._reporter.board.active):
            return
        view = View(batch, self.references, self._records, self._first_s, self.time_s)
        try:
            self.outbox += self._reporter.news(view)
        except Exception as error:
            self._fail(error)
        if self._past:
            self._save(self._past.delivery)

    def _save(self, delivery: int) -> None:
        batch, model = self._batch, self._batch.model
        saved = SavedNetwork(
            self.time_s,
            self._first_s,
            self._tracked_ns,
            delivery,
            fingerprint(model.config, NETWORK, model.links),
            model.links,
            model.learnt,
            SavedEstimate.of(batch.prior) if batch.prior else None,
            batch.findings,
            self._records,
            self.references.spans(self.time_s - 2 * self._window_s, self.time_s + self._window_s),
            self.revisions,
        )
        needs_from_s = batch.start_s if batch.prior else min([self.time_s, *batch.samples.time_s[:1]]) - 1.0
        self._journal.checkpoints += saved.checkpoints(source_names(model.config), to_ns(needs_from_s))
