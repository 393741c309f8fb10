"""Noticing that files have changed."""

from collections.abc import Iterable, Mapping
from pathlib import Path

Stamps = Mapping[str, tuple[int, ...]]
"""For each path, what changes when its file does. It is empty for one that is missing."""


class Watch:
    """Tells once of each change to a file, when it has stopped changing: till then it is being copied."""

    def __init__(self, read: Stamps) -> None:
        """`read` were taken before the files were read."""
        self._read, self._seen = dict(read), read

    def changed(self, paths: Iterable[str]) -> set[str]:
        last, self._seen = self._seen, stamps(paths)
        settled = {path: new for path, new in self._seen.items() if last.get(path) == new != self._read.get(path)}
        self._read |= settled
        return set(settled)


def stamps(paths: Iterable[str]) -> Stamps:
    return {path: _stamp(path) for path in set(paths)}


def _stamp(path: str) -> tuple[int, ...]:
    try:
        status = Path(path).stat()
    except OSError:
        return ()
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_mode
