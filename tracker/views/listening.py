"""Keeping a picture of a running daemon up to date."""

import time
from collections.abc import Iterator

from tracker.client import Subscriber
from tracker.errors import InputError
from tracker.messages import NETWORK, SERVICE, Heartbeat, Product
from tracker.views.current import Picture

_KINDS = ("alarm", "state", "solution", "biases", "stationkeeping", "approaches", "maneuver", "thrusters")
_MOST_EPHEMERIDES = 20
"""An ephemeris is large, so those of a larger fleet are done without. Only it lists the burns where there is no box."""
_PATIENCE_S = 5.0


def topics(satellite: str | None) -> list[str]:
    suffix = f"{satellite}/" if satellite else ""
    kinds = (*_KINDS, "ephemeris") if satellite else _KINDS
    others = [f"alarm/{name}/" for name in (SERVICE, NETWORK) if satellite]
    return ["heartbeat/", "calibration/", *others, *(f"{kind}/{suffix}" for kind in kinds)]


class Listener:
    """Knows whether the picture is whole, and whether it is still live."""

    def __init__(self, subscriber: Subscriber, satellite: str | None, patience_s: float = _PATIENCE_S) -> None:
        self.picture = Picture(satellite)
        self.whole = False
        """A full second between heartbeats has brought no new topic, so every current value is here."""
        self._subscriber, self._patience_s = subscriber, patience_s
        self._topics: set[str] = set()
        self._topics_at_heartbeat = 0
        self._heard_at = time.monotonic()

    @property
    def silent_s(self) -> float:
        return time.monotonic() - self._heard_at

    @property
    def lost(self) -> bool:
        return self.silent_s > self._patience_s

    def listen(self, span_s: float) -> list[Product]:
        """Take in what comes for a while, and return it."""
        return [message for message in self._receive(span_s) if not isinstance(message, Heartbeat)]

    def _receive(self, span_s: float) -> Iterator[Product | Heartbeat]:
        deadline = time.monotonic() + span_s
        while (left_s := deadline - time.monotonic()) > 0 and (delivery := self._subscriber.receive(left_s)):
            self._topics.add(delivery.topic)
            self.picture.take(delivery.message)
            if isinstance(delivery.message, Heartbeat):
                self._beat(delivery.message)
            yield delivery.message

    def _beat(self, heartbeat: Heartbeat) -> None:
        if self.picture.only not in (None, *heartbeat.satellites):
            raise InputError(f"the daemon tracks no satellite named {self.picture.only!r}")
        self.whole = not self.lost and (self.whole or self._topics_at_heartbeat == len(self._topics))
        if self.picture.only is None and len(heartbeat.satellites) <= _MOST_EPHEMERIDES:
            self._subscriber.subscribe("ephemeris/")
        self._topics_at_heartbeat, self._heard_at = len(self._topics), time.monotonic()
