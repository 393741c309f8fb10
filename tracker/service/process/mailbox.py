"""Handing things to the thread that waits on the sockets."""

import os
import queue
from contextlib import suppress
from typing import Generic, TypeVar

Item = TypeVar("Item")


class Mailbox(Generic[Item]):
    """A bounded queue with a descriptor to poll. When it is full, the sender waits."""

    def __init__(self, size: int) -> None:
        self._items: queue.Queue[Item] = queue.Queue(size)
        self.descriptor, self._bell = os.pipe()
        os.set_blocking(self.descriptor, False)
        os.set_blocking(self._bell, False)

    def put(self, item: Item) -> None:
        self._items.put(item)
        with suppress(BlockingIOError):
            os.write(self._bell, b"\0")

    def take_all(self) -> list[Item]:
        with suppress(BlockingIOError):
            os.read(self.descriptor, 4096)
        return [self._items.get_nowait() for _ in range(self._items.qsize())]
