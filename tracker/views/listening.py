"""Keeping a picture of a running daemon up to date."""

import threading
import time
from collections.abc import Callable
from typing import NamedTuple

from tracker.client import Subscriber
from tracker.errors import InputError
from tracker.messages import NETWORK, SERVICE, Alarm, Heartbeat, Product, topic_of
from tracker.views.current import Picture, withdraws

KINDS = ("alarm", "state", "solution", "biases", "stationkeeping", "approaches", "maneuver", "thrusters")
_MOST_EPHEMERIDES = 20
"""An ephemeris is large, so those of a larger fleet are done without. Only it lists the burns where there is no box."""
_PATIENCE_S = 5.0


def topics(satellite: str | None) -> list[str]:
    suffix = f"{satellite}/" if satellite else ""
    kinds = (*KINDS, "ephemeris") if satellite else KINDS
    others = [f"alarm/{name}/" for name in (SERVICE, NETWORK) if satellite]
    return ["heartbeat/", "calibration/", *others, *(f"{kind}/{suffix}" for kind in kinds)]


class News(NamedTuple):
    product: Product
    last: Alarm | None
    """For an alarm: the one that it replaces."""


class Listener:
    """Knows whether the picture is whole, and whether it is still live. Other threads read it under `lock`."""

    def __init__(self, subscribe: Callable[[], Subscriber], picture: Picture, patience_s: float = _PATIENCE_S) -> None:
        """`picture` is shown until the daemon has given a whole one."""
        self.picture, self.lock = picture, threading.Lock()
        self._subscribe, self._patience_s = subscribe, patience_s
        self._heard_at = time.monotonic()
        self._begin()

    @property
    def whole(self) -> bool:
        """A full second between heartbeats has brought no new topic, so every current value is here."""
        return self.picture is self._heard

    @property
    def silent_s(self) -> float:
        return time.monotonic() - self._heard_at

    @property
    def lost(self) -> bool:
        return self.silent_s > self._patience_s

    @property
    def is_live(self) -> bool:
        return self.whole and not self.lost

    def listen(self, span_s: float) -> list[News]:
        """Take in what comes for a while, and return what the picture lacked."""
        deadline, news = time.monotonic() + span_s, []
        while (left_s := deadline - time.monotonic()) > 0 and (delivery := self._subscriber.receive(left_s)):
            self._topics.add(delivery.topic)
            with self.lock:
                if isinstance(delivery.message, Heartbeat):
                    self._beat(delivery.message)
                else:
                    news += self._take(delivery.message)
        return news

    def close(self) -> None:
        self._subscriber.close()

    def _begin(self) -> None:
        self._subscriber, self._heard = self._subscribe(), Picture(self.picture.only)
        self._topics: set[str] = set()
        self._topics_at_heartbeat = 0

    def _take(self, product: Product) -> list[News]:
        shown = self.picture.of(product.satellite)
        last, is_known = shown.alarms.get(topic_of(product)), not self.whole and shown.holds(product)
        # Current values come in any order, and none of them is withdrawn.
        if self.whole and isinstance(product, Alarm) and withdraws(product, last):
            shown.withdraw(product.time)
        self._heard.take(product)
        return [] if is_known else [News(product, last)]

    def _beat(self, heartbeat: Heartbeat) -> None:
        if self.picture.only not in (None, *heartbeat.satellites):
            raise InputError(f"the daemon tracks no satellite named {self.picture.only!r}")
        last, self._heard_at = self._heard.heartbeat, time.monotonic()
        if last and heartbeat.seq != last.seq + 1:
            # Messages were missed, or the daemon has restarted. What it has dropped meanwhile, it will never mention.
            self.close()
            self._begin()
            return
        self._heard.take(heartbeat)
        if self._topics_at_heartbeat == len(self._topics):
            self.picture = self._heard
        if self.picture.only is None and len(heartbeat.satellites) <= _MOST_EPHEMERIDES:
            self._subscriber.subscribe("ephemeris/")
        self._topics_at_heartbeat = len(self._topics)
