"""A thread for jobs that may never end."""

import queue
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, TypeVar

Result = TypeVar("Result")


class Worker:
    """Runs jobs in order. Unlike an executor's thread, it cannot hold up the process's exit."""

    def __init__(self, name: str) -> None:
        self._jobs: queue.SimpleQueue[tuple[Callable[[], Any], Future[Any]] | None] = queue.SimpleQueue()
        self._busy_since: float | None = None
        self._stopped = False
        self._thread = threading.Thread(target=self._run, name=name, daemon=True)
        self._thread.start()

    @property
    def waiting(self) -> int:
        return self._jobs.qsize()

    @property
    def busy_s(self) -> float:
        """How long the job in hand has run."""
        since = self._busy_since
        return 0.0 if since is None else time.monotonic() - since

    def submit(self, job: Callable[[], Result]) -> Future[Result]:
        future: Future[Result] = Future()
        self._jobs.put((job, future))
        return future

    def stop(self, wait_s: float = 0.0) -> None:
        """Give the waiting jobs this long, and drop the rest."""
        self._jobs.put(None)
        self._thread.join(wait_s)
        self._stopped = True

    def _run(self) -> None:
        while (item := self._jobs.get()) and not self._stopped:
            job, future = item
            self._busy_since = time.monotonic()
            try:
                future.set_result(job())
            except BaseException as error:
                future.set_exception(error)
            self._busy_since = None
            del item, job, future  # they may hold a whole window
