"""What the live page takes from the store."""

import math
import threading
import time
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path

from tracker.astro.timescales import DAY_S, LeapSeconds
from tracker.client.wire import decode_published
from tracker.errors import InputError
from tracker.messages import NETWORK, SERVICE
from tracker.store.archive import Archive
from tracker.views.current import Picture
from tracker.views.listening import KINDS
from tracker.views.report.sections import Section, templates
from tracker.views.report.sources import read_recent

_KEPT_S = 5.0


class Past:
    """However many browsers ask, one reads the store at a time, and each part is drawn at most once in 5 s."""

    def __init__(self, state_dir: Path, leap_seconds: LeapSeconds) -> None:
        self._state_dir, self._leap_seconds = state_dir, leap_seconds
        self._lock, self._cached = threading.Lock(), lru_cache(16)(self._draw)

    def last_picture(self, names: Sequence[str]) -> Picture:
        """For as long as no daemon has answered. Raises InputError."""
        picture = Picture(names=names)
        with Archive(self._state_dir, self._leap_seconds) as archive:
            records = [each for name in (*names, SERVICE, NETWORK) for each in archive.latest(name, KINDS)]
            records += archive.latest(NETWORK, ["calibration"])
        for record in records:
            picture.take(decode_published(record.body))
        return picture

    def drawn(self, name: str, days: int) -> str:
        """As HTML, which says so if the store cannot be read."""
        period = int(time.monotonic() / _KEPT_S)
        with self._lock:
            return self._cached(name, days, period)

    def _draw(self, name: str, days: int, _period: int) -> str:
        template = templates().get_template("web/past.html")
        try:
            histories = read_recent(self._state_dir, name, days * DAY_S, self._leap_seconds)
            history = histories.of(name)
            if name == NETWORK:
                service = read_recent(self._state_dir, SERVICE, days * DAY_S, self._leap_seconds).of(SERVICE)
                return template.render(network=history, service=service)
        except InputError as error:
            return template.render(fault=str(error))
        return template.render(section=Section.of(history, histories) if math.isfinite(history.last_unix_s) else None)
