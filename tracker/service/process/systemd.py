"""Telling systemd how the daemon is (sd_notify). Without systemd this does nothing."""

import os
import socket
import time
from contextlib import suppress


class Notifier:
    def __init__(self) -> None:
        address = os.environ.get("NOTIFY_SOCKET", "")
        self._address = "\0" + address[1:] if address.startswith("@") else address
        watched = os.environ.get("WATCHDOG_PID", str(os.getpid())) == str(os.getpid())
        self._watchdog_s = int(os.environ.get("WATCHDOG_USEC", "0")) / 1e6 if watched else 0.0
        self._petted_at = 0.0

    def send(self, *fields: str) -> None:
        if self._address:
            with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as channel:
                channel.sendto("\n".join(fields).encode(), socket.MSG_DONTWAIT, self._address)

    def pet_watchdog(self, stalled_s: float) -> None:
        """Call from the main loop, with the longest time for which another loop has made no progress."""
        now = time.monotonic()
        if stalled_s < self._watchdog_s / 2 and now - self._petted_at > self._watchdog_s / 8:
            self._petted_at = now
            self.send("WATCHDOG=1")
