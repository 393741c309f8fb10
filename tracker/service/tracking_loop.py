"""The thread that owns the fleet. Orders come in by a queue, and results leave by a mailbox."""

import queue
import threading
import time
from collections import deque
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

from tracker.measurements.observation import Observation
from tracker.messages import Product
from tracker.service.alarms import ServiceAlarms
from tracker.service.ingest.admission import Admission
from tracker.service.instruments import Instruments
from tracker.service.past import StoredPast
from tracker.service.plugins.corrections import Corrector, corrected
from tracker.service.process.worker import Worker
from tracker.service.settings import Settings
from tracker.tracking.fleet import Fleet, Refresh
from tracker.tracking.rewind.arrears import Arrears
from tracker.tracking.rewind.history import Journal
from tracker.tracking.start.warm_up import warm_up

_EPOCHS_PER_STEP = 128
_BEHIND_S = 1.0


class Results(NamedTuple):
    """To be saved in order, so that no product or checkpoint is on disk before the corrections that it rests on."""

    products: Sequence[Product] = ()
    corrections: Sequence[tuple[Observation, float]] = ()
    journal: Journal | None = None
    settled: Mapping[str, int] = {}
    """By satellite: a delivery that was asked for, and that its products so far include."""


class TrackingLoop:
    """The public methods are for the main thread, and return at once."""

    def __init__(
        self, settings: Settings, deliver: Callable[[Results], None], alarms: ServiceAlarms, instruments: Instruments
    ) -> None:
        self._deliver, self._alarms, self._instruments = deliver, alarms, instruments
        self._settings = settings
        self._past = StoredPast(Path(settings.config.service.state_dir), settings.sky.leap_seconds, self._correct)
        self._fleet = Fleet(settings.config, settings.sky, self._past)
        self._arrears = Arrears(self._fleet)
        self._corrector = Corrector(settings.config, settings.sky.leap_seconds, {}, alarms)
        self._orders: queue.SimpleQueue[Callable[[], None]] = queue.SimpleQueue()
        self._refresher = Worker("refresh")
        # Each of these has one writer, so they need no lock.
        self._handed = self._taken = self._fleet_backlog = 0
        self._progress_at = time.monotonic()
        self._busy_since: dict[str, float] = {}
        self._untaken: deque[tuple[float, Collection[str]]] = deque()
        """For each order that brings work and is yet to be carried out: when it was given, and for which satellites."""
        self._stopping = False
        self.warm = False
        self.failure: BaseException | None = None
        self._thread = threading.Thread(target=self._run, name="tracking", daemon=True)
        self._thread.start()

    @property
    def backlog(self) -> int:
        """Observations that are stored but not yet tracked."""
        return self._handed - self._taken + self._fleet_backlog

    @property
    def behind(self) -> list[str]:
        """The satellites that have had work in hand for over a second."""
        before = time.monotonic() - _BEHIND_S
        untaken = {name for since, names in self._untaken.copy() if since < before for name in names}
        return sorted(untaken | {name for name, since in self._busy_since.copy().items() if since < before})

    @property
    def stalled_s(self) -> float:
        return max(time.monotonic() - self._progress_at, self._refresher.busy_s)

    @property
    def running(self) -> bool:
        return self._thread.is_alive()

    def add(self, admission: Admission) -> None:
        self._handed += len(admission.observations)
        self._give(partial(self._add, admission), admission.satellites)

    def catch_up(self, satellites: Sequence[str], delivery: int) -> None:
        """Have their products include all up to that delivery, and say so in `Results.settled`."""
        self._orders.put(partial(self._ask, satellites, delivery))

    def configure(self, settings: Settings, added: list[str], delivery: int) -> None:
        """Take on the settings, and restore the added satellites from what was stored up to that delivery."""
        self._give(partial(self._configure, settings, added, delivery), settings.config.satellites)

    def stop(self) -> None:
        """What is left untracked is on disk, and the next start takes it up."""
        self._stopping = True
        self._orders.put(lambda: None)

    def _give(self, work: Callable[[], None], names: Collection[str]) -> None:
        self._untaken.append((time.monotonic(), names))
        self._orders.put(partial(self._take, work))

    def _take(self, work: Callable[[], None]) -> None:
        work()
        (since, names), tracked = self._untaken[0], self._fleet.timelines
        # What is sent of a calibrator may send every track back.
        for name in names if all(name in tracked for name in names) else tracked:
            self._busy_since.setdefault(name, since)
        self._untaken.popleft()

    def _ask(self, satellites: Sequence[str], delivery: int) -> None:
        # Deliveries that held nothing for the fleet were not handed over.
        self._past.delivery = max(self._past.delivery, delivery)
        self._arrears.ask(satellites, delivery)

    def _run(self) -> None:
        try:
            warm_up(self._settings.sky)
            self._progress_at, self.warm = time.monotonic(), True
            while not self._stopping:
                self._take_orders()
                self._advance()
                self._settle()
                for refresh in self._fleet.start_refreshes():
                    self._refresher.submit(partial(self._refresh, refresh))
        except BaseException as error:
            self.failure = error

    def _take_orders(self) -> None:
        try:
            if not self._fleet.ready:
                self._orders.get(timeout=0.2)()
        except queue.Empty:
            return
        for _ in range(self._orders.qsize()):
            self._orders.get()()

    def _add(self, admission: Admission) -> None:
        observations, self._past.delivery = admission.observations, admission.delivery
        for command in admission.commands:
            self._fleet.command(command)
        self._fleet.add(self._correct(observations) if self._corrector else observations)
        for retraction, delivery in admission.retractions:
            self._fleet.retract(retraction, delivery)
        if any(name not in self._fleet.timelines for name in admission.satellites):
            self._arrears.calibrated_delivery = admission.delivery
        self._fleet_backlog = self._fleet.backlog
        self._taken += len(observations)

    def _correct(self, observations: list[Observation]) -> list[Observation]:
        """Those of a station that has been removed are left as they are, for the track to pass over."""
        stations, sources = self._settings.config.stations.keys(), set(self._settings.config.sources)
        known = [each for each in observations if stations >= set(each.link.stations) and each.satellite in sources]
        excesses = dict(zip(known, self._corrector.excesses(known, self._fleet.position_itrf_m), strict=True))
        self._deliver(Results(corrections=list(excesses.items())))
        return [corrected(each, excesses.get(each, 0.0)) for each in observations]

    def _advance(self) -> None:
        if self._fleet.ready:
            with self._instruments.filter_seconds.time():
                products = self._fleet.advance(_EPOCHS_PER_STEP)
            self._emit(products)
        self._fleet_backlog, self._progress_at = self._fleet.backlog, time.monotonic()

    def _settle(self) -> None:
        if settled := self._arrears.settle():
            self._deliver(Results(settled=settled))
        timelines = self._fleet.timelines
        self._busy_since = {
            name: since for name, since in self._busy_since.items() if name in timelines and timelines[name].is_busy
        }

    def _refresh(self, refresh: Refresh) -> None:
        """The only method that runs in the refresh thread."""
        try:
            with self._instruments.refresh_seconds.time():
                refresh.run()
        finally:
            self._orders.put(partial(self._finish, refresh))

    def _finish(self, refresh: Refresh) -> None:
        self._emit(self._fleet.finish(refresh))

    def _emit(self, products: list[Product]) -> None:
        for product in products if self._corrector else ():
            if self._corrector.is_failing(product.satellite):
                product.flags = (*product.flags, "uncorrected")
        if products or self._fleet.journal:
            self._deliver(Results(products, journal=self._fleet.journal.take()))

    def _configure(self, settings: Settings, added: list[str], delivery: int) -> None:
        config, leap_seconds = settings.config, settings.sky.leap_seconds
        self._past.leap_seconds, self._past.delivery = leap_seconds, delivery
        if config is not self._settings.config or settings.sky is not self._settings.sky:  # it refreshes every track
            self._emit(self._fleet.reconfigure(config, settings.sky))
        self._fleet.screen_against(settings.neighbours)
        self._settings = settings
        self._corrector.stop()
        self._corrector = Corrector(config, leap_seconds, settings.plugins.corrections, self._alarms)
        for satellite in added:
            self._fleet.restore(satellite)
