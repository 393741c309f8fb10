"""Signals, caught from the first moment so that none kills a daemon that is still importing."""

import signal
from types import FrameType


class Signals:
    """Flags that the main loop looks at several times a second."""

    def __init__(self) -> None:
        self.stop = False
        self.reload = False
        for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
            signal.signal(number, self._catch)

    def _catch(self, number: int, _: FrameType | None) -> None:
        if number == signal.SIGHUP:
            self.reload = True
        else:
            self.stop = True
