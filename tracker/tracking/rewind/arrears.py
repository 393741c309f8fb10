"""Knowing when a satellite's products have taken in what was stored, and hastening that for those who ask."""

from collections.abc import Iterable

from tracker.tracking.fleet import Fleet
from tracker.tracking.rewind.timeline import Timeline


class Arrears:
    """A track that nobody asks about keeps to its schedule. An ask costs it at most one refresh, which learns nothing
    and leaves the schedule as it is."""

    def __init__(self, fleet: Fleet) -> None:
        self._fleet = fleet
        self._asked: dict[str, set[int]] = {}
        self.calibrated_delivery = -1
        """The last that held observations of a calibrator or of the clocks. Tracks get those only by refreshing."""

    def ask(self, satellites: Iterable[str], delivery: int) -> None:
        """The fleet has been given all up to that delivery."""
        for name in satellites:
            self._asked.setdefault(name, set()).add(delivery)

    def settle(self) -> dict[str, int]:
        """The satellites whose products now include a delivery that was asked for, each with the last such.

        Call it once the fleet's products have been taken, and just before refreshes are started.
        """
        settled = {}
        for name, deliveries in self._asked.items():
            timeline = self._fleet.timelines.get(name)  # a reload may have removed it
            if done := {each for each in deliveries if timeline is None or self._includes(timeline, each)}:
                settled[name] = max(done)
                deliveries -= done
            if timeline and deliveries and not timeline.is_busy:
                self._fleet.request_refresh(name)
        self._asked = {name: deliveries for name, deliveries in self._asked.items() if deliveries}
        return settled

    def _includes(self, timeline: Timeline, delivery: int) -> bool:
        if timeline.is_reprocessing:
            return False
        if timeline.solved_delivery >= delivery:  # another sender may be keeping it busy
            return True
        if timeline.is_busy:
            return False
        estimators = timeline.track.estimators
        return not (estimators and (estimators.fresh or timeline.solved_delivery < self.calibrated_delivery))
