"""The store as the fleet reads it when a track goes back, or is restored."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from pathlib import Path

from tracker.astro.timescales import LeapSeconds
from tracker.client.wire import decode_published
from tracker.config.root import Config
from tracker.measurements.observation import Observation
from tracker.messages import Alarm, BurnCommand, Maneuver, Product
from tracker.service.plugins.corrections import corrected, load_corrections
from tracker.store.archive import Archive, Row
from tracker.tracking.fleet import Fleet
from tracker.tracking.rewind.history import EARLIEST_NS, LATEST_NS

_EVERY_DELIVERY = 2**62


class StoredPast:
    """A `PastReader`. Each read is short, so that the store's log does not grow behind it."""

    def __init__(
        self, state_dir: Path, leap_seconds: LeapSeconds, correct: Callable[[list[Observation]], list[Observation]]
    ) -> None:
        self._state_dir, self.leap_seconds, self._correct = state_dir, leap_seconds, correct
        self.delivery = 0
        """What came later is in the store too, but has yet to be handed to the fleet."""

    def floor_ns(self, satellite: str) -> int:
        with self._open() as archive:
            return EARLIEST_NS if (floor_ns := archive.floor_ns(satellite)) is None else floor_ns

    def observations(self, satellite: str, start_ns: int, stop_ns: int, most: int | None = None) -> list[Observation]:
        rows: list[Row] = []
        with self._open() as archive, closing(archive.observations(satellite, *_span(start_ns, stop_ns))) as stored:
            for row in stored:
                if most and len(rows) >= most and row[0].time_ns != rows[-1][0].time_ns:
                    break
                if row[0].delivery <= self.delivery:
                    rows.append(row)
        return self._corrected(rows)

    def delivered_after(self, satellite: str, delivery: int, stop_ns: int) -> list[Observation]:
        with self._open() as archive:
            rows = archive.observations(satellite, None, stop_ns, after_delivery=delivery)
            return self._corrected([row for row in rows if row[0].delivery <= self.delivery])

    def first_retracted_ns(self, satellite: str, delivery: int) -> int:
        with self._open() as archive:
            return LATEST_NS if (first_ns := archive.first_retracted_ns(satellite, delivery)) is None else first_ns

    def commands(self, satellite: str) -> list[BurnCommand]:
        with self._open() as archive:
            return archive.commands(satellite)

    def checkpoints(self, satellite: str) -> Iterator[bytes]:
        with self._open() as archive:
            yield from archive.checkpoints(satellite)

    def current(self, satellite: str) -> list[Product]:
        with self._open() as archive:
            records = archive.latest(satellite, ("state", "solution", "alarm", "maneuver", "thrusters"))
        return [decode_published(record.body) for record in records]

    def maneuvers(self, satellite: str, start_ns: int) -> list[Maneuver]:
        with self._open() as archive:
            records = archive.products(satellite, _span(start_ns, LATEST_NS)[0], kind="maneuver")
            return [decode_published(record.body) for record in sorted(records, key=lambda record: record.seq)]

    def _open(self) -> Archive:
        return Archive(self._state_dir, self.leap_seconds)

    def _corrected(self, rows: list[Row]) -> list[Observation]:
        """With the corrections that they had before, where those were saved."""
        done = [corrected(observation, excess) for observation, excess in rows if excess is not None]
        if fresh := [observation for observation, excess in rows if excess is None]:
            return sorted(done + self._correct(fresh), key=lambda observation: observation.time_ns)
        return done


class ReadOnlyPast(StoredPast):
    """All that the store holds, for a command's own fleet. It never writes, so a daemon may run.

    The tracks publish from their checkpoints on, as if nobody had been told anything.
    """

    def __init__(self, config: Config, leap_seconds: LeapSeconds) -> None:
        super().__init__(Path(config.service.state_dir), leap_seconds, self._correct_known)
        self._config, self.delivery = config, _EVERY_DELIVERY

    def restore(self, fleet: Fleet, satellites: Iterable[str], before_ns: int = LATEST_NS) -> None:
        """The fleet, which has this as its past, takes them up once it is drained."""
        self._apply = load_corrections(self._config, self.leap_seconds, fleet.position_itrf_m)
        for satellite in satellites:
            fleet.restore(satellite, before_ns)

    def current(self, satellite: str) -> list[Product]:
        return []

    def maneuvers(self, satellite: str, start_ns: int) -> list[Maneuver]:
        return []

    def published_maneuvers(self, satellite: str) -> list[Maneuver]:
        return super().maneuvers(satellite, EARLIEST_NS)

    def published_alarms(self, satellite: str) -> list[Alarm]:
        return [each for each in super().current(satellite) if isinstance(each, Alarm)]

    def _correct_known(self, observations: list[Observation]) -> list[Observation]:
        """Those of a station that has been removed are left out, as the track would pass over them."""
        return self._apply([each for each in observations if self._config.stations.keys() >= set(each.link.stations)])


def _span(start_ns: int, stop_ns: int) -> tuple[int | None, int | None]:
    return None if start_ns < EARLIEST_NS // 2 else start_ns, None if stop_ns > LATEST_NS // 2 else stop_ns
