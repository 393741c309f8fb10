"""The main loop. This thread alone touches the sockets and writes to the store; tracking runs beside it."""

import time
from collections import Counter, defaultdict
from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import msgspec
import zmq
from prometheus_client.core import Metric

from tracker.client.wire import Context
from tracker.messages import NETWORK, SERVICE, Alarm, Heartbeat, Maneuver, Product, topic_of
from tracker.service.access import Authenticator
from tracker.service.alarms import ServiceAlarms
from tracker.service.catching_up import Settled
from tracker.service.handling import NOTE_NAME, AlarmDesk
from tracker.service.ingest.admission import Admission, Ingest
from tracker.service.ingest.cadence import Cadences
from tracker.service.ingest.reception import Reception
from tracker.service.instruments import Instruments
from tracker.service.plugins.host import PluginHost
from tracker.service.process.logs import Throttle, log
from tracker.service.process.mailbox import Mailbox
from tracker.service.process.signals import Signals
from tracker.service.process.systemd import Notifier
from tracker.service.publishing.product_log import ProductLog
from tracker.service.publishing.product_metrics import gauges
from tracker.service.publishing.publisher import Publisher
from tracker.service.settings import Reloader, Settings
from tracker.service.tracking_loop import Results, TrackingLoop
from tracker.store import database
from tracker.store.archive import Archive
from tracker.store.writer import Record, Store, WriteError
from tracker.tracking.rewind.history import Journal

_IDLE_MS = 100
_SAVE_CADENCES_S = 10
_STOP_WAIT_S = 3.0


class Daemon:
    """Whatever it opens is closed by `cleanup`."""

    def __init__(self, path: Path, settings: Settings, context: Context, cleanup: ExitStack) -> None:
        service, leap_seconds = settings.config.service, settings.sky.leap_seconds
        self._context, self._settings, self._state_dir = context, settings, Path(service.state_dir)
        cleanup.enter_context(database.exclusive(self._state_dir))
        connection = database.open_for_writing(
            self._state_dir, warn=lambda text: log.warning("store recovered", message=text)
        )
        cleanup.callback(connection.close)
        self._store = Store(connection, leap_seconds)
        with Archive(self._state_dir, leap_seconds) as archive:
            self._product_log = ProductLog(self._store, archive.latest(), archive.last_seqs(), service.retention_days)
            self._cadences = Cadences(archive.note("arrivals"))
            self._desk = AlarmDesk(self._product_log.latest, leap_seconds, archive.note(NOTE_NAME))
        self._noted_handlings, self._settled = self._desk.handlings, Settled(self._product_log.latest)
        self.instruments, self._notifier = Instruments(), Notifier()
        self._alarms = ServiceAlarms(self._product_log.latest.values())

        self._authenticator = Authenticator(context, settings.credentials)
        cleanup.callback(self._authenticator.socket.close)
        self._publisher = Publisher(context, self._authenticator, service.publish, len(settings.config.satellites))
        cleanup.callback(self._publisher.socket.close)
        self._reception = Reception(
            service, context, self._authenticator, self._alarms, self.instruments, self._cadences, cleanup
        )

        self._mailbox: Mailbox[Results | Settings] = Mailbox(16)
        self._tracking = TrackingLoop(settings, self._mailbox.put, self._alarms, self.instruments)
        self._reloader = Reloader(path, settings, self._alarms, self._mailbox.put)
        self._plugins = PluginHost(settings.plugins, context, self._alarms)
        self._shown: frozenset[str] = frozenset()
        self._unsent: list[Record] = []
        self._bugs: defaultdict[str, Throttle] = defaultdict(lambda: Throttle("bug in the tracker itself"))
        self._seconds, self._tick_at, self._save_at, self._ready = 0, 0.0, 0.0, False
        self._adopt(settings)

    def run(self, signals: Signals) -> None:
        """Serve until told to stop. Raises whatever ends the tracking thread."""
        while not signals.stop and self._tracking.running:
            if signals.reload:
                signals.reload = False
                self._reloader.reload()
            self._round()
        self._stop()
        if self._tracking.failure:
            raise self._tracking.failure

    def collect(self) -> Iterable[Metric]:
        """Prometheus's scrape, in a thread of its own."""
        records = [record for record in self._product_log.latest.copy().values() if record.satellite in self._shown]
        return gauges(records, self._cadences.silences_s(), self._store.leap_seconds)

    def _round(self) -> None:
        backlog = self._tracking.backlog
        waited: list[Any] = [
            self._mailbox.descriptor,
            self._authenticator.socket,
            self._publisher.socket,
            *self._reception.sockets(backlog),
        ]
        timeout_ms = 1 if self._publisher.busy else _IDLE_MS
        ready: list[object] = [each for each, _ in zmq.zmq_poll([(each, zmq.POLLIN) for each in waited], timeout_ms)]
        if self._authenticator.socket in ready and not self._authenticator.answer():
            self.instruments.refused_keys.inc()
        self._reception.serve(ready, self._admit, backlog)
        if self._mailbox.descriptor in ready:
            self._take_mail()
        if time.monotonic() >= self._tick_at:
            self._tick()
        self._save_and_send()
        if self._publisher.socket in ready:
            self._publisher.welcome(self._product_log.latest, self._shown)
        self._publisher.repeat_some(self._product_log.latest)
        self._tell_systemd()

    def _admit(self, payloads: list[list[bytes]]) -> Admission:
        """Store a group of requests, act on them, and complete their replies."""
        admission = self._ingest.admit(payloads)
        if admission.write_error:
            self._report_write_error(admission.write_error)
        elif admission.has_news:
            self._tracking.add(admission)
        if admission.handled:  # whoever has the reply finds the alarm marked everywhere
            self._repeat_alarms()
            self._save_and_send()
        for reply, topic in admission.handled:
            reply.alarms += filter(None, [self._desk.current(topic)])
        for reply, satellites, delivery in admission.asks:
            reply.progress = self._settled.progress(satellites, delivery, self._store.leap_seconds)
            self._tracking.catch_up(reply.progress.behind, delivery)
        return admission

    def _take_mail(self) -> None:
        for mail in self._mailbox.take_all():
            if isinstance(mail, Settings):
                self._adopt(mail)
                self.instruments.reloads.inc()
                log.info("reloaded", satellites=len(mail.config.satellites), stations=len(mail.config.stations))
                continue
            self._product_log.add_corrections(mail.corrections)
            self._enter(mail.products)
            self._settled.add(mail.settled)
            if mail.journal:
                self._take_journal(mail.journal)

    def _take_journal(self, journal: Journal) -> None:
        self._product_log.add_journal(journal)
        for bug in journal.bugs:
            self._bugs[bug.satellite].warn(satellite=bug.satellite, traceback=bug.traceback)
        for satellite, cause in journal.unreadable:
            message = f"{satellite} is being tracked anew from an earlier checkpoint, or from its observations: {cause}"
            self._alarms.report("checkpoint_unreadable", message, subject=satellite, hold_s=3600.0)

    def _adopt(self, settings: Settings) -> None:
        config = settings.config
        added = [name for name in config.satellites if name not in self._shown]
        if settings.plugins is not self._settings.plugins:
            self._plugins.stop()
            self._plugins = PluginHost(settings.plugins, self._context, self._alarms)
        self._settings, self._shown = settings, frozenset((*config.satellites, SERVICE, NETWORK))
        self._store.leap_seconds = self._desk.leap_seconds = settings.sky.leap_seconds
        self._desk.shown = self._shown
        self._product_log.retention_days = config.service.retention_days
        self._authenticator.credentials = settings.credentials
        to_correct = bool(settings.plugins.corrections or config.corrections.ionex)
        self._ingest = Ingest(config, self._store, to_correct, self._desk)
        self._publisher.make_room(len(config.satellites))
        self._cadences.expect(config.satellites)
        for name in added:
            self.instruments.observations.labels(name)
        for name in () if config.corrections.ionex else added:
            self._alarms.resolve("ionosphere", name)  # nothing else would, if the maps were taken out over a restart
        for name in (name for name, satellite in config.satellites.items() if satellite.box is None):
            self._product_log.retire(f"stationkeeping/{name}/")
        self._tracking.configure(settings, added, self._store.last_delivery())

    def _enter(self, products: Iterable[Product]) -> None:
        for product in products:
            marked = self._desk.take(product) if isinstance(product, Alarm) else product
            self._unsent.append(self._product_log.enter(marked))
            _log(marked)

    def _repeat_alarms(self) -> None:
        for alarm in self._desk.changes():
            self._unsent.append(self._product_log.enter(alarm, is_repeat=True))
            marks = {"acknowledged_at": alarm.acknowledged_at, "shelved_until": alarm.shelved_until, "note": alarm.note}
            log.info("alarm handled", topic=topic_of(alarm), **marks)

    def _save_and_send(self) -> None:
        if self._desk.handlings is not self._noted_handlings:
            self._noted_handlings = self._desk.handlings
            self._product_log.add_note(NOTE_NAME, self._desk.to_bytes())
        if self._product_log.unsaved and time.monotonic() >= self._save_at:
            try:
                self._product_log.save()
            except WriteError as error:  # products go out all the same, or nobody would hear of the fault
                self._report_write_error(str(error))
                self._save_at = time.monotonic() + 1.0
        if self._product_log.has_saved_products:
            self._settled.confirm()
        for record in self._unsent:
            self._publisher.send(record.topic, record.body)
            self._plugins.offer(record.body)
        for kind, count in Counter(record.kind for record in self._unsent).items():
            self.instruments.products.labels(kind).inc(count)
        self._unsent.clear()

    def _report_write_error(self, cause: str) -> None:
        self.instruments.write_errors.inc()
        message = f"Writing to the store failed ({cause}), so nothing is acknowledged. Check the disk of state_dir."
        self._alarms.report("store_failed", message, hold_s=3.0)

    def _tick(self) -> None:
        """What happens each second."""
        self._seconds += 1
        self._tick_at = max(self._tick_at + 1.0, time.monotonic() + 0.5)
        self._reception.tend(self._settings.config.service.stale_input_s)
        self._plugins.tend()
        self._reloader.tend()
        leap_seconds, backlog = self._store.leap_seconds, self._tracking.backlog
        now = leap_seconds.format(leap_seconds.from_unix(round(time.time(), 3)))
        self._enter(alarms := self._alarms.changes(now))
        self._repeat_alarms()
        # A restart must find the silence behind a `stale_input`, or the alarm would clear.
        if alarms or self._seconds % _SAVE_CADENCES_S == 0:
            self._product_log.add_note("arrivals", self._cadences.to_bytes())
        satellites = list(self._settings.config.satellites)
        behind = [name for name in self._tracking.behind if name in self._settings.config.satellites]
        heartbeat = Heartbeat(seq=self._seconds, time=now, satellites=satellites, backlog=backlog, behind=behind)
        self._publisher.send(topic_of(heartbeat), msgspec.json.encode(heartbeat))
        self.instruments.backlog.set(backlog)
        self.instruments.store_bytes.set(database.size_bytes(self._state_dir))

    def _tell_systemd(self) -> None:
        if self._ready:
            self._notifier.pet_watchdog(self._tracking.stalled_s)
        elif self._tracking.warm:
            self._ready = True
            self._notifier.send("READY=1")
            log.info("ready")

    def _stop(self) -> None:
        self._notifier.send("STOPPING=1")
        self._tracking.stop()
        deadline = time.monotonic() + _STOP_WAIT_S
        while self._tracking.running and time.monotonic() < deadline:
            self._take_mail()
            time.sleep(0.01)
        self._take_mail()
        self._product_log.add_note("arrivals", self._cadences.to_bytes())
        self._save_at = 0.0
        self._save_and_send()
        self._plugins.stop(wait_s=1.0)


def _log(product: Product) -> None:
    if isinstance(product, Alarm):
        write = log.warning if product.active else log.info
        write("alarm raised" if product.active else "alarm cleared", topic=topic_of(product), message=product.message)
    elif isinstance(product, Maneuver):
        log.info("maneuver", satellite=product.satellite, id=product.id, status=product.status, start=product.start)
