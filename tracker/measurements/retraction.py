"""A checked retraction: which observations it takes back."""

from typing import NamedTuple

from tracker.measurements.observation import Link, Observation


class Retraction(NamedTuple):
    """Both ends are included."""

    satellite: str
    start_ns: int
    stop_ns: int
    station: str | None = None
    link: Link | None = None

    def covers(self, observation: Observation) -> bool:
        return (
            observation.satellite == self.satellite
            and self.start_ns <= observation.time_ns <= self.stop_ns
            and self.covers_link(observation.link)
        )

    def covers_link(self, link: Link) -> bool:
        return self.link in (None, link) and self.station in (None, *link.stations)
