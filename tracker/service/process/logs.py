"""Logging to standard error: JSON, or readable on a terminal."""

import sys
import time
from contextlib import suppress

import structlog

log: structlog.typing.FilteringBoundLogger = structlog.get_logger()


class _Lines:
    """A full disk or a closed pipe must not stop the daemon."""

    def _write(self, line: str) -> None:
        with suppress(OSError):
            sys.stderr.write(line + "\n")
            sys.stderr.flush()

    debug = info = warning = error = critical = exception = _write


def configure_logging() -> None:
    rendering: list[structlog.typing.Processor] = (
        [structlog.dev.ConsoleRenderer(exception_formatter=structlog.dev.plain_traceback)]
        if sys.stderr.isatty()
        else [structlog.processors.format_exc_info, structlog.processors.JSONRenderer()]
    )
    structlog.configure(
        processors=[structlog.processors.add_log_level, structlog.processors.TimeStamper("iso"), *rendering],
        logger_factory=_Lines,
        cache_logger_on_first_use=True,
    )


class Throttle:
    """Logs one kind of warning at most every few seconds, so that a bad sender cannot fill the disk."""

    def __init__(self, event: str, interval_s: float = 5.0) -> None:
        self._event, self._interval_s = event, interval_s
        self._next_at, self._unlogged = 0.0, 0

    def warn(self, **fields: object) -> None:
        if time.monotonic() < self._next_at:
            self._unlogged += 1
            return
        log.warning(self._event, **fields, unlogged_before=self._unlogged)
        self._next_at, self._unlogged = time.monotonic() + self._interval_s, 0
