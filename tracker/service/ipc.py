"""Binding an `ipc://` endpoint. Left to itself, libzmq deletes whatever is at the path, even another's live socket."""

import errno
import fcntl
import os
import socket
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import zmq


@contextmanager
def claiming(path: Path) -> Iterator[None]:
    """Bind within this. Only a socket that nobody listens on is replaced. Raises OSError."""
    if len(os.fsencode(path)) > zmq.IPC_PATH_MAX_LEN:
        raise OSError(errno.ENAMETOOLONG, f"a socket's path may have {zmq.IPC_PATH_MAX_LEN} bytes at most")
    if path.exists() and not path.is_socket():
        raise OSError(errno.EEXIST, "it names a file or a folder that is not a socket")
    # Two daemons that start together would otherwise both find the path free.
    with Path(f"{path}.lock").open("a") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if _has_listener(path):
            raise OSError(errno.EADDRINUSE, os.strerror(errno.EADDRINUSE))
        yield
    # Connecting takes write permission. A group that the umask lets read the store may use the sockets too.
    if (mode := stat.S_IMODE(path.stat().st_mode)) & stat.S_IRGRP:
        path.chmod(mode | stat.S_IWGRP)


def _has_listener(path: Path) -> bool:
    with socket.socket(socket.AF_UNIX) as probe:
        probe.setblocking(False)
        try:
            probe.connect(str(path))
        except (FileNotFoundError, ConnectionRefusedError):
            return False
        except BlockingIOError:  # its queue is full
            pass
    return True
