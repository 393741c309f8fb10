"""Many satellites in one process. The caller decides when, and in which thread, the batches run."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial

import numpy as np

from tracker.astro.frames import from_gcrf
from tracker.astro.sky import Sky
from tracker.astro.timescales import nanoseconds
from tracker.config.root import Config
from tracker.errors import InputError
from tracker.estimation.estimate import Estimate
from tracker.estimation.events import as_vector
from tracker.measurements.observation import Observation
from tracker.measurements.retraction import Retraction
from tracker.messages import BurnCommand, Product, Vector
from tracker.monitoring.approach.given import Given
from tracker.monitoring.approach.neighbourhood import Neighbourhood
from tracker.tracking.batch.refresh import Refresh
from tracker.tracking.network.calibration import NetworkCalibration
from tracker.tracking.network.sources import source_names, to_ns
from tracker.tracking.products.neighbours import approaches
from tracker.tracking.rewind.history import LATEST_NS, Journal, PastReader
from tracker.tracking.rewind.timeline import Timeline
from tracker.tracking.start.first_guess import first_guess
from tracker.tracking.start.seeding import loosened
from tracker.tracking.track import Track

__all__ = ["Fleet", "Refresh"]

_STEPS_PER_TURN = 16


class Fleet:
    """Use it from one thread. Only `Refresh.run` may be called from another.

    With a `past`, all that it is given must be in that store already. Without one, give it observations in order.
    """

    def __init__(self, config: Config, sky: Sky, past: PastReader | None = None) -> None:
        self.journal, self._past = Journal(), past
        self.network = NetworkCalibration(config, sky, past, self.journal)
        self._sources, self._revisions, self._is_restored = source_names(config), 0, False
        self.timelines = {name: self._timeline(config, name, sky) for name in config.satellites}
        self._neighbourhood = Neighbourhood(config, lambda name: self.timelines[name].track.orbit)
        # Only satellites that something has happened to are looked at. A dict keeps them in turn.
        self._active: dict[str, Timeline] = {}

    @property
    def ready(self) -> bool:
        """Whether `advance` has work that it can do now."""
        return bool(self.network.outbox or self._neighbourhood.due) or any(
            each.has_work for each in self._active.values()
        )

    @property
    def backlog(self) -> int:
        """Observations that are queued and not yet filtered."""
        return sum(timeline.backlog for timeline in self._active.values())

    def restore(self, satellite: str, before_ns: int = LATEST_NS) -> None:
        """Go on from what the store holds, from a checkpoint before that time."""
        if not self._is_restored:
            self.network.restore()
            self._revisions, self._is_restored = len(self.network.revisions), True
        self._tell(satellite, partial(Timeline.restore, before_ns=before_ns))

    def add(self, observations: Iterable[Observation]) -> None:
        """Queue observations that are checked and new."""
        by_satellite: defaultdict[str, list[Observation]] = defaultdict(list)
        for observation in observations:
            by_satellite[observation.satellite].append(observation)
        if calibrating := [each for name in self._sources for each in by_satellite.pop(name, ())]:
            self.network.add(calibrating)
            self._recalibrate()
        for satellite, own in sorted(by_satellite.items()):
            self._tell(satellite, partial(Timeline.add, observations=own))

    def command(self, command: BurnCommand) -> None:
        """Plan or cancel a burn. Predictions are refreshed at once."""
        self._tell(command.satellite, lambda timeline: timeline.obey(command))

    def retract(self, retraction: Retraction, delivery: int) -> None:
        self.network.retract(retraction)
        self._recalibrate()
        self._tell(retraction.satellite, lambda timeline: timeline.retract(retraction, delivery))

    def request_refresh(self, satellite: str) -> None:
        """Make a refresh due, without moving the schedule."""
        self._tell(satellite, lambda timeline: timeline.track.request_refresh())

    def screen_against(self, files: Mapping[str, Given]) -> None:
        """Take the orbits of neighbours that are not tracked. Whatever is near a new one is screened again."""
        self._neighbourhood.give(files)

    def advance(self, most_steps: int = 64) -> list[Product]:
        """Filter queued epochs, taking the satellites in turn. It never runs a batch."""
        products = self._network_news()
        if due := next(iter(self._neighbourhood.due), None):  # one at a time, so that the filters do not wait
            del self._neighbourhood.due[due]
            self._tell(due, Timeline.screen)
        for name, timeline in list(self._active.items()):
            # A rerun has work for minutes, so it takes short turns and then goes to the back.
            turn = min(most_steps, _STEPS_PER_TURN) if timeline.is_reprocessing else most_steps
            while turn and timeline.has_work:
                self._tell(name, Timeline.step)
                products += timeline.take_products()
                turn, most_steps = turn - 1, most_steps - 1
            if not turn:
                self._active[name] = self._active.pop(name)
                break
        return products

    def start_refreshes(self) -> list[Refresh]:
        """The batches that are due."""
        jobs: list[Refresh] = []
        for name in list(self._active):
            self._tell(name, lambda timeline: jobs.extend(timeline.start_refreshes()))
        self._active = {name: each for name, each in self._active.items() if each.backlog or each.has_work}
        if not (self._active or jobs):
            if self.network.take_backlog():
                for name in self.timelines:
                    self.request_refresh(name)
                return self.start_refreshes()
            self.network.tend()
        return jobs

    def finish(self, refresh: Refresh) -> list[Product]:
        """Take back a batch that has run."""
        self._tell(refresh.satellite, lambda timeline: timeline.finish(refresh))
        if (timeline := self.timelines.get(refresh.satellite)) is None:
            return []
        for station in self.network.hear(refresh.satellite, timeline.track.sightings, self._voters):
            for name in self._using(station):
                self.request_refresh(name)
        return self._network_news() + timeline.take_products()

    def drain(self) -> Iterator[Product]:
        """Do all the work that there is, batches included, in this thread."""
        while True:
            yield from self.advance()
            for job in (jobs := self.start_refreshes()):
                job.run()
                yield from self.finish(job)
            if not (jobs or self.ready):
                return

    def close(self) -> Iterator[Product]:
        """No more observations are coming: drain, and refresh whatever the last batch has not seen."""
        for name in self.timelines:
            self._tell(name, lambda timeline: timeline.track.inbox.close())
        yield from self.drain()
        self.refresh_news()
        yield from self.drain()
        self.network.tend(closing=True)
        yield from self._network_news()

    def refresh_news(self) -> None:
        """Make a refresh due for each track that has observations which its last batch has not seen."""
        for name, timeline in self.timelines.items():
            if (estimators := timeline.track.estimators) and estimators.fresh:
                estimators.advance_schedule()
                self._active[name] = timeline

    def reconfigure(self, config: Config, sky: Sky) -> list[Product]:
        """Take new settings or tables. Returns the alarms that removed satellites clear."""
        old, products = self.timelines, []
        self.network.reconfigure(config, sky)
        self._sources = source_names(config)
        self.timelines = {name: old.get(name) or self._timeline(config, name, sky) for name in config.satellites}
        self._neighbourhood.configure(config)
        for name, timeline in old.items():
            self._tell(name, lambda timeline: timeline.reconfigure(config, sky))
            if name not in self.timelines:
                self._active.pop(name, None)
                timeline.track.alarms.clear()
                products += timeline.take_products()
        self._recalibrate()
        return products

    def position_itrf_m(self, satellite: str, at_s: float | None = None) -> Vector | None:
        """The filter's Earth-fixed position, or the first guess's; for a calibrator, its known orbit's.

        At another time than its own, a tracked satellite is taken to keep its station.
        """
        if orbit := self.network.references.orbits.get(satellite):
            position_m = orbit.nearest_itrf_m(self.network.time_s if at_s is None else at_s)
            return None if position_m is None else as_vector(position_m)
        if satellite not in self.timelines:
            return None
        track = self.timelines[satellite].working_track
        model = track.base_model
        if track.estimators:
            time_s, state_gcrf = track.estimators.time_s, track.estimators.state()[0]
        else:
            time_s, state_gcrf, _ = first_guess(model.config.satellites[satellite], model.sky, at_s or 0.0)
        if at_s is not None:
            known = Estimate.of_orbit(time_s, state_gcrf, np.zeros((6, 6)))
            time_s, state_gcrf = at_s, loosened(model, known, at_s).state_gcrf
        return as_vector(from_gcrf(model.sky, "ITRF", time_s)[:3] @ state_gcrf)

    def _timeline(self, config: Config, satellite: str, sky: Sky) -> Timeline:
        return Timeline(config, satellite, sky, self._past, self.journal, self._screen, self.network)

    def _network_news(self) -> list[Product]:
        products, self.network.outbox = self.network.outbox, []
        return products

    def _recalibrate(self) -> None:
        """Send the tracks back, if the network's past has been revised."""
        if revised_s := self.network.revisions[self._revisions :]:
            self._revisions += len(revised_s)
            for name in self.timelines:
                self._tell(name, partial(Timeline.recalibrate, from_ns=to_ns(min(revised_s) - 1e-3)))

    def _using(self, station: str) -> list[str]:
        """The satellites that have a link which the station's clock enters."""
        return [
            name
            for name, each in self.timelines.items()
            if any(station in link.clock_signs for link in each.track.links)
        ]

    def _voters(self, station: str, time_s: float) -> int:
        return sum(self.timelines[name].track.newest_ns >= nanoseconds(time_s - 1e-3) for name in self._using(station))

    def _screen(self, track: Track) -> list[Product]:
        return approaches(track, self._neighbourhood)

    def _tell(self, satellite: str, action: Callable[[Timeline], object]) -> None:
        """A bug stops at the satellite that met it. A store that cannot be read stops everything."""
        if satellite not in self.timelines:  # a reload may have removed it meanwhile
            return
        timeline = self._active[satellite] = self.timelines[satellite]
        try:
            action(timeline)
        except InputError:
            raise
        except Exception as bug:
            timeline.crash(bug)
