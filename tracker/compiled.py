"""The decorator for compiled kernels, and their cache.

numba's own cache misses a change in a callee that lives in another file, and fails where the package's folder is
read-only. So the cache lives in the user's cache folder, under a digest of everything that kernels are built from.
"""

import hashlib
import os
import tempfile
import warnings
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import TypeVar, cast

import numba

from tracker.kernel_cache import CheckedCache

Function = TypeVar("Function", bound=Callable[..., object])

_PACKAGE = Path(__file__).parent
_FROZEN_INTO_KERNELS = (
    "compiled.py",
    "kernel_cache.py",
    "astro/constants.py",
    "astro/timescales.py",
    "data/egm96.txt",
    "estimation/model.py",
)


def kernel(function: Function) -> Function:
    """Compile a short function. It keeps the interpreter lock, which would take longer to win back than it runs."""
    return _compile(function, nogil=False, fastmath={"contract"})


def inline_kernel(function: Function) -> Function:
    """Compile a helper into its callers. Passing arrays to a real call costs more than such helpers compute."""
    return _compile(function, nogil=False, fastmath={"contract"}, inline=True)


def long_kernel(function: Function) -> Function:
    """Compile a function that runs long enough for other threads to need the interpreter meanwhile."""
    return _compile(function, nogil=True, fastmath={"contract"})


def summing_kernel(function: Function) -> Function:
    """As `long_kernel`, and sums may be reordered so that they vectorise."""
    return _compile(function, nogil=True, fastmath={"contract", "reassoc"})


def _compile(function: Function, *, nogil: bool, fastmath: set[str], inline: bool = False) -> Function:
    folder = _cache_folder()
    # numba reads this setting as it decorates. Putting it back leaves other users of numba alone.
    previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, folder or ""
    try:
        dispatcher = numba.njit(nogil=nogil, fastmath=fastmath, error_model="numpy", forceinline=inline)(function)
        if folder:
            dispatcher._cache = CheckedCache(function)  # as `cache=True` does with numba's own
        return cast(Function, dispatcher)
    finally:
        numba.config.CACHE_DIR = previous


@cache
def _cache_folder() -> str | None:
    digest = hashlib.sha256()
    for name in _FROZEN_INTO_KERNELS:
        digest.update((_PACKAGE / name).read_bytes())
    for path in sorted(_PACKAGE.rglob("*.py")):
        if b"from tracker.compiled import" in (source := path.read_bytes()):
            digest.update(source)
    try:
        folder = _cache_root() / f"kernels-{digest.hexdigest()[:16]}"
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except (OSError, RuntimeError) as error:
        warnings.warn(f"kernels will be compiled at every start ({error}); set KODS_CACHE_DIR", stacklevel=1)
        return None
    return str(folder)


def _cache_root() -> Path:
    # systemd sets CACHE_DIRECTORY.
    if chosen := os.environ.get("KODS_CACHE_DIR") or os.environ.get("CACHE_DIRECTORY"):
        return Path(chosen)
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "kods-tracker"
