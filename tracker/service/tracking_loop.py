"""The thread that owns the fleet. Orders come in by a queue, and results leave by a mailbox."""

import queue
import threading
import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

from tracker.errors import InputError
from tracker.measurements.observation import Observation
from tracker.messages import BurnCommand, Product
from tracker.service.alarms import ServiceAlarms
from tracker.service.instruments import Instruments
from tracker.service.plugins.corrections import Corrector, corrected
from tracker.service.process.worker import Worker
from tracker.service.resumption import Resumption
from tracker.service.settings import Settings
from tracker.store.archive import Archive
from tracker.store.writer import Record
from tracker.tracking.fleet import Fleet, Refresh
from tracker.tracking.intake import Intake
from tracker.tracking.warm_up import warm_up

_EPOCHS_PER_STEP = 128


class Results(NamedTuple):
    """To be saved in order, so that no product or checkpoint is on disk before the corrections that it rests on."""

    products: Sequence[Product] = ()
    corrections: Sequence[tuple[Observation, float]] = ()
    checkpoint: tuple[str, bytes, int] | None = None


class TrackingLoop:
    """The public methods are for the main thread, and return at once."""

    def __init__(
        self, settings: Settings, deliver: Callable[[Results], None], alarms: ServiceAlarms, instruments: Instruments
    ) -> None:
        self._deliver, self._alarms, self._instruments = deliver, alarms, instruments
        self._settings = settings
        self._fleet = Fleet(settings.config, settings.sky)
        self._corrector = Corrector({}, Intake(settings.config, settings.sky.leap_seconds), alarms)
        self._orders: queue.SimpleQueue[Callable[[], None]] = queue.SimpleQueue()
        self._refresher = Worker("refresh")
        self._resumption: Resumption | None = None
        self._resuming: set[str] = set()
        # Each of these has one writer, so they need no lock.
        self._handed = self._taken = self._fleet_backlog = 0
        self._progress_at = time.monotonic()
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
    def stalled_s(self) -> float:
        return max(time.monotonic() - self._progress_at, self._refresher.busy_s)

    @property
    def running(self) -> bool:
        return self._thread.is_alive()

    def add(self, observations: list[Observation], commands: list[BurnCommand]) -> None:
        self._handed += len(observations)
        self._orders.put(partial(self._add, observations, commands))

    def configure(self, settings: Settings, added: list[str], archive: Archive, published: list[Record]) -> None:
        """Take on the settings, and restore the added satellites.

        The archive must hold just what was stored before this call, so that no observation reaches the fleet twice.
        """
        self._orders.put(partial(self._configure, settings, added, archive, published))

    def stop(self) -> None:
        """What is left untracked is on disk, and the next start takes it up."""
        self._stopping = True
        self._orders.put(lambda: None)

    def _run(self) -> None:
        try:
            warm_up(self._settings.sky)
            self._progress_at, self.warm = time.monotonic(), True
            while not self._stopping:
                self._take_orders()
                self._advance()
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

    def _add(self, observations: list[Observation], commands: list[BurnCommand]) -> None:
        for command in commands:
            self._fleet.command(command)
        self._fleet.add(self._correct(observations) if self._corrector else observations)
        self._fleet_backlog = self._fleet.backlog
        self._taken += len(observations)

    def _correct(self, observations: list[Observation]) -> list[Observation]:
        excesses = self._corrector.excesses(observations, self._fleet.position_itrf_m)
        self._deliver(Results(corrections=list(zip(observations, excesses, strict=True))))
        return list(map(corrected, observations, excesses))

    def _advance(self) -> None:
        if self._fleet.ready:
            with self._instruments.filter_seconds.time():
                products = self._fleet.advance(_EPOCHS_PER_STEP)
            self._emit(products)
        self._fleet_backlog, self._progress_at = self._fleet.backlog, time.monotonic()

    def _refresh(self, refresh: Refresh) -> None:
        """The only method that runs in the refresh thread."""
        try:
            with self._instruments.refresh_seconds.time():
                refresh.run()
        finally:
            self._orders.put(partial(self._finish, refresh))

    def _finish(self, refresh: Refresh) -> None:
        products = self._fleet.finish(refresh)
        saved = refresh.satellite in self._settings.config.satellites and self._fleet.checkpoint(refresh.satellite)
        self._emit(products, (refresh.satellite, saved.data, saved.needs_from_ns) if saved else None)

    def _emit(self, products: list[Product], checkpoint: tuple[str, bytes, int] | None = None) -> None:
        if self._resumption:
            others = [product for product in products if product.satellite not in self._resuming]
            products = others + self._resumption.sift(each for each in products if each.satellite in self._resuming)
        if self._corrector.failing:
            for product in products:
                product.flags = (*product.flags, "uncorrected")
        if products or checkpoint:
            self._deliver(Results(products, checkpoint=checkpoint))

    def _configure(self, settings: Settings, added: list[str], archive: Archive, published: list[Record]) -> None:
        config, leap_seconds = settings.config, settings.sky.leap_seconds
        if settings is not self._settings:
            self._emit(self._fleet.reconfigure(config, settings.sky))
        self._settings = settings
        self._corrector.stop()
        self._corrector = Corrector(settings.plugins.corrections, Intake(config, leap_seconds), self._alarms)
        resumption = self._resumption = Resumption(published, leap_seconds)
        self._resuming = set(added)
        with archive:
            for satellite in added:
                self._restore(satellite, archive)
                self._catch_up()
        self._resumption = None
        if not self._stopping:
            self._emit(resumption.conclude())

    def _restore(self, satellite: str, archive: Archive) -> None:
        if self._stopping:
            return
        for command in archive.commands(satellite):
            self._fleet.command(command)
        if saved := archive.checkpoint(satellite):
            observations = self._stored(satellite, archive, saved[1])
            try:
                self._fleet.restore(satellite, saved[0], observations)
                return
            except InputError as error:
                message = f"{satellite} is being tracked anew from its stored observations: {error}"
                self._alarms.report("checkpoint_unreadable", message, subject=satellite, hold_s=3600.0)
        self._fleet.restore(satellite, None, self._stored(satellite, archive, None))

    def _stored(self, satellite: str, archive: Archive, start_ns: int | None) -> list[Observation]:
        """With the corrections that they had before the restart."""
        stations = frozenset(self._settings.config.stations)
        done, fresh = [], []
        for observation, excess in archive.observations(satellite, start_ns):
            if not stations.issuperset(observation.link.stations):
                continue
            if excess is None:
                fresh.append(observation)
            else:
                done.append(corrected(observation, excess))
        return done + self._correct(fresh) if fresh else done

    def _catch_up(self) -> None:
        while not self._stopping:
            self._advance()
            refreshes = self._fleet.start_refreshes()
            for refresh in refreshes:
                refresh.run()
                self._finish(refresh)
            if not refreshes and not self._fleet.ready:
                return
