"""The one way that hot loops are compiled.

Arithmetic is strict IEEE (no fast-math), so a seed gives the same numbers from fresh and cached code.
"""

import hashlib
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np

F = TypeVar("F", bound=Callable[..., Any])

int64 = cast(Callable[[Any], int], np.int64)
"""A conversion for compiled loops, in which `int` would keep an unsigned or a literal type."""

_digests: dict[str, str] = {}


def _digest(function: Callable[..., Any]) -> str:
    """Fingerprint a function's module and the compiled modules that it imports from.

    Numba checks only the function's own file, and would keep stale code after a callee changes.
    """
    if function.__module__ not in _digests:
        used = {getattr(value, "__module__", None) for value in function.__globals__.values()}
        callees = "".join(digest for name, digest in sorted(_digests.items()) if name in used)
        source = Path(function.__code__.co_filename).read_bytes()
        _digests[function.__module__] = hashlib.sha256(source + callees.encode()).hexdigest()[:16]
    return _digests[function.__module__]


def compiled(function: F) -> F:
    """Compile with numba on first call, and cache the result outside the install folder.

    The cache is in $NUMBA_CACHE_DIR, or else the user's cache folder. With nowhere to write, the
    function is compiled once a process.
    """
    options: dict[str, Any] = {"error_model": "numpy", "nogil": True, "no_cfunc_wrapper": True}
    config: Any = numba.config
    configured = config.CACHE_DIR
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or "~/.cache"
    root = configured or os.path.expanduser(user_cache)
    config.CACHE_DIR = os.path.join(root, "ftantn", _digest(function))
    try:
        dispatcher: Any = numba.njit(cache=True, **options)(function)
    except RuntimeError:
        dispatcher = numba.njit(**options)(function)
    finally:
        config.CACHE_DIR = configured
    return dispatcher
