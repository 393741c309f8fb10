"""Many satellites in one process. The caller decides when, and in which thread, the batches run."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from tracker.astro.frames import from_gcrf
from tracker.astro.sky import Sky
from tracker.config.root import Config
from tracker.measurements.observation import Observation
from tracker.messages import BurnCommand, Product, Vector
from tracker.tracking import checkpoint
from tracker.tracking.checkpoint import Checkpoint
from tracker.tracking.first_guess import first_guess
from tracker.tracking.neighbours import approaches
from tracker.tracking.products import vector
from tracker.tracking.refresh import Refresh
from tracker.tracking.track import Track

__all__ = ["Checkpoint", "Fleet", "Refresh"]


class Fleet:
    """Use it from one thread. Only `Refresh.run` may be called from another."""

    def __init__(self, config: Config, sky: Sky) -> None:
        self.tracks = {name: Track(config, name, sky) for name in config.satellites}
        # Only tracks that something has happened to are looked at. A dict keeps them in turn.
        self._active: dict[str, Track] = {}

    @property
    def ready(self) -> bool:
        """Whether `advance` has work that it can do now."""
        return any(track.can_advance or track.health.changes for track in self._active.values())

    @property
    def backlog(self) -> int:
        """Observations that are queued and not yet filtered."""
        return sum(track.arrivals.count for track in self._active.values())

    def add(self, observations: Iterable[Observation]) -> None:
        """Queue observations that are checked and new, in any order."""
        epochs: defaultdict[tuple[str, int], list[Observation]] = defaultdict(list)
        for observation in observations:
            epochs[observation.satellite, observation.time_ns].append(observation)
        for satellite, time_ns in sorted(epochs):
            if satellite in self.tracks:  # a reload may have removed it meanwhile
                self._activate(satellite).arrivals.add(epochs[satellite, time_ns])

    def command(self, command: BurnCommand) -> None:
        """Plan or cancel a burn. Predictions are refreshed at once."""
        if command.satellite in self.tracks:
            self._activate(command.satellite).obey(command)

    def advance(self, most_epochs: int = 64) -> list[Product]:
        """Filter queued epochs, taking the satellites in turn. It never runs a batch."""
        products: list[Product] = []
        for name, track in list(self._active.items()):
            while most_epochs and track.can_advance:
                products += track.advance()
                most_epochs -= 1
            if track.health.changes:
                products += track.alarms()
            if not most_epochs:
                self._active[name] = self._active.pop(name)
                break
        return products

    def start_refreshes(self) -> list[Refresh]:
        """The batches that are due, at most one at a time for each satellite."""
        jobs = [track.start_refresh() for track in self._active.values() if track.can_refresh]
        self._active = {
            name: track for name, track in self._active.items() if track.arrivals.count or track.health.changes
        }
        return jobs

    def finish(self, refresh: Refresh) -> list[Product]:
        """Take back a batch that has run."""
        if refresh.satellite not in self.tracks:
            return []
        track = self._activate(refresh.satellite)
        products = track.finish(refresh)
        return products + approaches(track, self.tracks.values()) if products else products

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
        for name in self.tracks:
            self._activate(name).arrivals.close()
        yield from self.drain()
        for name, track in self.tracks.items():
            if track.estimators and track.estimators.fresh:
                track.estimators.request_refresh()
                self._activate(name)
            yield from track.alarms()
        yield from self.drain()

    def checkpoint(self, satellite: str) -> Checkpoint | None:
        """The track as of its last refresh. Call it right after `finish`."""
        return checkpoint.save(self.tracks[satellite]) if satellite in self.tracks else None

    def restore(self, satellite: str, data: bytes | None, observations: Iterable[Observation]) -> None:
        """Resume from a checkpoint, with the observations from its `needs_from_ns` on. Give the commands first."""
        track = self._activate(satellite)
        self.add(observations if data is None else checkpoint.load(track, data, observations))

    def reconfigure(self, config: Config, sky: Sky) -> list[Product]:
        """Take new settings or tables. A track goes on unless what it has learnt rests on a setting that changed."""
        old, products = self.tracks, []
        self.tracks = {name: old.get(name) or Track(config, name, sky) for name in config.satellites}
        for name, track in old.items():
            if name in self.tracks:
                self._activate(name).reconfigure(config, sky)
            else:
                self._active.pop(name, None)
                track.health.clear()
            products += track.alarms()
        return products

    def position_itrf_m(self, satellite: str) -> Vector | None:
        """The filter's Earth-fixed position, or the first guess's."""
        if (track := self.tracks.get(satellite)) is None:
            return None
        model = track.blank
        if track.estimators:
            time_s, state_gcrf = track.estimators.time_s, track.estimators.state()[0]
        else:
            time_s, state_gcrf, _ = first_guess(model.config.satellites[satellite], model.sky, 0.0)
        return vector(from_gcrf(model.sky, "ITRF", time_s)[:3] @ state_gcrf)

    def _activate(self, satellite: str) -> Track:
        track = self._active[satellite] = self.tracks[satellite]
        return track
