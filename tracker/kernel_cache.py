"""numba's cache files with a checksum, so that a damaged one is compiled again.

numba trusts its files. An empty one, as a power cut leaves, raises at every call of the kernel, and one that is
spoilt inside is run as machine code. It has no public way to change that, so this extends its internal classes.
"""

import io
import logging
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from numba.core.caching import FunctionCache, IndexDataCacheFile

_CHECKSUM_BYTES = 4
_has_warned = False


class CheckedCache(FunctionCache):  # type: ignore[misc]
    """One kernel's cache. Trouble with its files costs compiling time, and one warning for all kernels."""

    def __init__(self, function: Callable[..., object]) -> None:
        super().__init__(function)
        stamp = self._impl.locator.get_source_stamp()
        self._cache_file = _CheckedFiles(self.cache_path, self._impl.filename_base, stamp)

    def save_overload(self, signature: object, compiled: object) -> None:
        try:
            super().save_overload(signature, compiled)
        except OSError as error:
            _warn_once(f"{self.cache_path} cannot be written ({error.strerror}), so the next start compiles again")


class _CheckedFiles(IndexDataCacheFile):  # type: ignore[misc]
    """A damaged file counts as missing, so numba compiles the kernel and replaces the file."""

    def save(self, key: object, data: object) -> None:
        # A rebuilt index numbers the files anew, and may briefly point at another signature's code.
        super().save(key, (key, data))

    def load(self, key: object) -> Any:
        entry = super().load(key)
        return entry[1] if entry and entry[0] == key else None

    def _load_index(self) -> Any:
        return super()._load_index() if _is_sound(self._index_path) else {}

    def _load_data(self, name: str) -> Any:
        return super()._load_data(name) if _is_sound(self._data_path(name)) else None

    @contextmanager
    def _open_for_write(self, path: str) -> Iterator[io.BytesIO]:
        content = io.BytesIO()
        yield content
        with super()._open_for_write(path) as file:
            # Unpickling stops at the pickle's end, so numba never sees the checksum.
            file.write(content.getvalue() + _checksum(content.getvalue()))


def _checksum(content: bytes) -> bytes:
    # Not starting from 0, under which a few zero bytes would pass for an empty file with its checksum.
    return zlib.crc32(content, 1).to_bytes(_CHECKSUM_BYTES)


def _is_sound(path: str) -> bool:
    try:
        content = Path(path).read_bytes()
    except FileNotFoundError:
        return False
    except OSError as error:
        _warn_once(f"{path} cannot be read ({error.strerror}). Compiling again, which can take minutes")
        return False
    if content[-_CHECKSUM_BYTES:] == _checksum(content[:-_CHECKSUM_BYTES]):
        return True
    _warn_once(f"{path} is damaged. Compiling again to replace it and any like it, which can take minutes")
    return False


def _warn_once(trouble: str) -> None:
    global _has_warned  # numba compiles under one lock, so no two threads are here at once
    if not _has_warned:
        _has_warned = True
        logging.getLogger(__name__).warning("kods: warning: the kernel cache at %s", trouble)
