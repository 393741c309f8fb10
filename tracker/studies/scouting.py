"""Finding where satellites are in the sky, before a whole file of their observations is corrected."""

from collections.abc import Sequence

from tracker.astro.sky import Sky
from tracker.astro.timescales import DAY_NS
from tracker.config.root import Config
from tracker.measurements.observation import Observation
from tracker.messages import Vector
from tracker.tracking.fleet import Fleet


class Scout:
    """A slot says nothing of the inclination, and two degrees of elevation change the ionosphere's slant by up to 4%.

    So each satellite's first day is tracked once uncorrected, which is metres wrong and serves well for a direction.
    """

    def __init__(self, fleet: Fleet, config: Config, sky: Sky, observations: Sequence[Observation]) -> None:
        """The observations are in order of time."""
        self._fleet = self._ahead = fleet
        if config.corrections.ionex is not None:
            tracked = [each for each in observations if each.satellite in config.satellites]
            first_ns = {each.satellite: each.time_ns for each in reversed(tracked)}
            self._ahead = Fleet(config, sky)
            self._ahead.add([each for each in tracked if each.time_ns < first_ns[each.satellite] + DAY_NS])
            list(self._ahead.close())

    def position_itrf_m(self, satellite: str, at_s: float | None = None) -> Vector | None:
        """As the fleet's, which takes over once it has an orbit."""
        timeline = self._fleet.timelines.get(satellite)
        source = self._ahead if timeline and not timeline.track.orbit else self._fleet
        return source.position_itrf_m(satellite, at_s)
