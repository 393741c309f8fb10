"""The daemon's ingest, store, product log and fleet in one thread, so that a test decides what happens when."""

import math

import msgspec
import pytest

from tests.tracking.world import Run, sky
from tracker.client.wire import decode_published
from tracker.measurements.observation import Observation
from tracker.messages import Alarm, State, topic_of
from tracker.service.ingest.admission import Ingest
from tracker.service.past import StoredPast
from tracker.service.publishing.product_log import ProductLog
from tracker.store.archive import Archive
from tracker.store.database import open_for_writing
from tracker.store.writer import Store
from tracker.tracking.fleet import Fleet
from tracker.tracking.inbox.intake import Intake


class StoredFleet:
    def __init__(self, folder, config):
        folder.mkdir(exist_ok=True)
        self.folder, self.config, self.leaps = folder, config, sky().leap_seconds
        connection = open_for_writing(folder)
        connection.execute("PRAGMA synchronous = OFF")
        self.store, self.heard, self.bugs = Store(connection, self.leaps), [], []
        self.restart()

    def restart(self, config=None):
        """As after a kill: whatever was not saved is lost."""
        self.config = config or self.config
        with self.archive() as archive:
            days = self.config.service.retention_days
            self.log = ProductLog(self.store, archive.latest(), archive.last_seqs(), days)
        self.past = StoredPast(self.folder, self.leaps, list)
        self.past.delivery, self.fleet = self.store.last_delivery(), Fleet(self.config, sky(), self.past)
        self._jobs = []
        for name in self.config.satellites:
            self.fleet.restore(name)

    def reload(self, config):
        self.config = config
        self._publish(self.fleet.reconfigure(config, sky()))

    def deliver(self, items):
        """One request, stored and handed to the fleet. Returns the reply."""
        message = Intake(self.config, self.leaps).message
        items = [message(each) if isinstance(each, Observation) else each for each in items]
        payload = msgspec.json.encode(items, enc_hook=float)
        admission = Ingest(self.config, self.store).admit([[payload]])
        if admission.has_news:
            self.past.delivery = admission.delivery
            for command in admission.commands:
                self.fleet.command(command)
            self.fleet.add(admission.observations)
            for retraction, delivery in admission.retractions:
                self.fleet.retract(retraction, delivery)
        return admission.replies[0]

    def work(self, rounds=10**9):
        """Each refresh ends in the round after it began, so a test can stop with one under way."""
        for _ in range(rounds):
            for job in self._jobs:
                job.run()
                self._publish(self.fleet.finish(job))
            self._publish(self.fleet.advance())
            self._jobs = self.fleet.start_refreshes()
            if not (self._jobs or self.fleet.ready):
                break

    def send(self, *requests):
        """Each request is worked off before the next. Returns what was published meanwhile."""
        first = len(self.heard)
        self.work()
        for items in requests:
            assert self.deliver(items).rejected == []
            self.work()
        assert self.bugs == []
        return Run(self.heard[first:])

    def refresh(self):
        """A replay ends with one too."""
        self.work()
        self.fleet.refresh_news()
        self.work()

    def archive(self):
        return Archive(self.folder, self.leaps)

    def current(self):
        """What a subscriber who joins now is told."""
        return Run(decode_published(each.body) for each in sorted(self.log.latest.values(), key=lambda each: each.seq))

    def standing_maneuvers(self):
        return [each for each in Run(self.heard).maneuvers() if each.status != "withdrawn"]

    def assert_in_order(self):
        """Within a topic `seq` rises, and `time` falls only after `products_withdrawn` has said how far."""
        last = {}
        for product in self.heard:
            topic, time_ns = topic_of(product), self.leaps.parse(product.time)
            if topic == f"alarm/{product.satellite}/products_withdrawn/" and product.active:
                last = {key: (seq, min(ns, time_ns)) for key, (seq, ns) in last.items()}
            seq, last_ns = last.get(topic, (0, time_ns))
            assert product.seq == seq + 1 and time_ns >= last_ns, product
            last[topic] = product.seq, time_ns

    def _publish(self, products):
        for product in products:
            self.log.enter(product)
        journal = self.fleet.journal.take()
        self.log.add_journal(journal)
        self.bugs += journal.bugs
        while self.log.unsaved:
            self.log.save()
        self.heard += products


def assert_same_end(fleet, clean, apart_from=("products_withdrawn", "time_leap", "late_data")):
    """What subscribers know is what a clean replay ends with. Extra refreshes move it by a twentieth of its sigma."""
    fleet.refresh()
    fleet.assert_in_order()
    assert fleet.bugs == []
    found, expected = fleet.current().of(State)[-1], clean.of(State)[-1]
    assert (found.time, found.flags) == (expected.time, expected.flags)
    sigmas_m = [math.sqrt(sum(each.covariance[k][k] for k in range(3))) for each in (found, expected)]
    assert math.dist(found.position_m, expected.position_m) < 0.05 * sigmas_m[1]
    assert sigmas_m[0] == pytest.approx(sigmas_m[1], rel=0.05)
    burns = [each for each in clean.maneuvers() if each.status != "withdrawn"]
    assert len(fleet.standing_maneuvers()) == len(burns)
    for one, other in zip(sorted(fleet.standing_maneuvers(), key=lambda each: each.start), burns, strict=True):
        assert math.dist(one.delta_v_rtn_m_s, other.delta_v_rtn_m_s) < math.hypot(*other.delta_v_sigma_rtn_m_s)
    active = [
        {topic for topic, each in {topic_of(each): each for each in run.of(Alarm)}.items() if each.active}
        for run in (fleet.current(), clean)
    ]
    assert {topic for topic in active[0] if topic.split("/")[2] not in apart_from} == active[1]
