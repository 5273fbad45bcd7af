"""The one way that hot loops are compiled.

Arithmetic is strict IEEE (no fast-math), so a seed gives the same numbers from fresh and cached code.
"""

import contextlib
import hashlib
import os
from collections.abc import Callable, Iterator
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import binding
from numba.core.caching import FunctionCache
from numba.core.codegen import get_host_cpu_features

F = TypeVar("F", bound=Callable[..., Any])

int64 = cast(Callable[[Any], int], np.int64)
"""A conversion for compiled loops, in which `int` would keep an unsigned or a literal type."""

_OPTIONS: dict[str, Any] = {"error_model": "numpy", "nogil": True, "no_cfunc_wrapper": True}
_digests: dict[str, str] = {}


def _frozen(names: dict[str, Any], within_modules: bool = True) -> Iterator[str]:
    """What numba would bake into code that reads these names: constants, records' fields and callees."""
    for name, value in sorted(names.items()):
        if name.startswith("__"):
            continue
        if isinstance(value, int | float | tuple | np.generic | np.ndarray):
            yield f"{name}={value.tolist() if isinstance(value, np.ndarray) else value!r}"
        elif isinstance(value, ModuleType):
            if within_modules and value.__name__.startswith(f"{__package__}."):
                yield from _frozen(vars(value), False)
        elif isinstance(value, type) or hasattr(value, "py_func"):
            yield f"{getattr(value, '_fields', '')}{_digests.get(value.__module__, '')}"


def _digest(function: Callable[..., Any]) -> str:
    """Fingerprint a function's module and all that it imports into compiled code.

    Numba checks only the function's own file, and would keep stale code after a callee or a constant changes.
    """
    if function.__module__ not in _digests:
        source = b"".join(Path(file).read_bytes() for file in (function.__code__.co_filename, __file__))
        processor = [binding.get_host_cpu_name(), get_host_cpu_features()]  # unlike machines share no file
        context = "\n".join([*processor, *_frozen(function.__globals__)])
        _digests[function.__module__] = hashlib.sha256(source + context.encode()).hexdigest()[:16]
    return _digests[function.__module__]


class _Forgiving(FunctionCache):
    """Numba's cache of one function. If it is damaged or cannot be written, the function is compiled anew."""

    def load_overload(self, *key: Any) -> Any:
        with contextlib.suppress(Exception):  # unpickling a damaged file can raise anything
            return super().load_overload(*key)
        with contextlib.suppress(OSError):
            self.flush()

    def save_overload(self, *entry: Any) -> None:
        with contextlib.suppress(Exception):
            super().save_overload(*entry)


def compiled(function: F) -> F:
    """Compile with numba on first call, and cache the result outside the install folder.

    The cache is in $NUMBA_CACHE_DIR, or else the user's cache folder. With nowhere to write, the
    function is compiled once a process.
    """
    config: Any = numba.config
    configured = config.CACHE_DIR
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or "~/.cache"
    root = configured or os.path.expanduser(user_cache)
    config.CACHE_DIR = folder = os.path.join(root, "ftantn", _digest(function))
    dispatcher: Any = numba.njit(**_OPTIONS)(function)
    with contextlib.suppress(RuntimeError, OSError):
        if (kept := _Forgiving(function)).cache_path.startswith(folder):  # numba's fallback has no digest
            dispatcher._cache = kept
    config.CACHE_DIR = configured
    return dispatcher
