"""Is the model's code still the code that was released?

The compiled engine is a twin of the released code, and stored work was made by it. No sample of results can
prove that code is unchanged, so the code itself is compared: each file with its entry in `released.json`,
comments and docstrings aside, and each loaded module with its file.

After a change that you made to both engines, `make accept` writes that file anew.
"""

import ast
import hashlib
import json
import sys
from functools import cached_property, lru_cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from .. import own_code

TWINNED = (
    *("geometry", "streams", "channel/*", "planning/*", "fast/*", "fair/planner"),
    *("simulation/plain", "simulation/engine"),
)
"""The files that the compiled engine copies, replaces or is made of."""
MODEL = (
    *TWINNED,
    *("constants", "metrics", "scenario/settings", "constellation/*", "mobility/*", "fair/*"),
    *("simulation/measure", "simulation/seen", "simulation/continuity", "search/scores", "search/space"),
    *("network/*", "scenario/uplink", "traffic/*", "hopping/*", "simulation/promise"),
)
"""Every file that a stored number depends on."""
_PACKAGE = Path(__file__).parents[1]
_RELEASED = Path(__file__).with_name("released.json")
_unedited: dict[CodeType, dict[str, Any]] = {}  # the names that a file makes when nothing is edited


def edits(among: tuple[str, ...] = MODEL) -> dict[str, str]:
    """The files that were edited, on disk or in this process, each with a digest of what it is now."""
    released, found, made = json.loads(_RELEASED.read_text()), {}, {}
    for name, path in _paths(among).items():
        digest, code = _parsed(path.read_bytes(), path)
        module, changed = sys.modules.get(f"{_PACKAGE.name}.{name[:-3].replace('/', '.')}"), {}
        if module:
            made[code] = names = _unedited.get(code) or _run(code, module)
            changed = _changed(vars(module), names, module.__name__)
        if changed or digest != released.get(name):
            found[name] = own_code.digest([digest, changed])
    if not found:
        _unedited.update(made)
    return found


def accept() -> None:
    """Declare the code on disk to be the released code."""
    digests = {name: _parsed(path.read_bytes(), path)[0] for name, path in _paths(MODEL).items()}
    _RELEASED.write_text(json.dumps(digests, indent=1) + "\n")


@lru_cache
def _paths(among: tuple[str, ...]) -> dict[str, Path]:
    paths = sorted({path for pattern in among for path in _PACKAGE.glob(f"{pattern}.py")})
    return {path.relative_to(_PACKAGE).as_posix(): path for path in paths if path.stem[0] not in "_."}


@lru_cache(maxsize=256)
def _parsed(source: bytes, path: Path) -> tuple[str, CodeType]:
    tree = ast.parse(source, path)
    return hashlib.sha256(ascii(_outline(tree)).encode()).hexdigest()[:16], compile(tree, path, "exec")


def _outline(node: Any) -> Any:
    """A syntax tree without its docstrings, or the empty fields in which Python's versions differ."""
    if isinstance(node, list):
        return [part for part in map(_outline, node) if part != []]
    if not isinstance(node, ast.AST):
        return [] if node is None else node
    if isinstance(node, ast.Expr | ast.Constant) and isinstance(node.value, ast.Constant | str):
        return [node.value] if isinstance(node.value, str) and node.value else []
    fields = ((name, _outline(value)) for name, value in ast.iter_fields(node))
    return [type(node).__name__, {name: value for name, value in fields if value != []}]


def _run(code: CodeType, module: ModuleType) -> dict[str, Any]:
    names = {name: getattr(module, name) for name in ("__name__", "__package__", "__file__")}
    exec(code, names)
    return names


def _changed(live: Any, fresh: Any, home: str) -> dict[str, Any]:
    """The names of a module or class whose values are not what its source makes."""
    written = {
        name: value
        for name, value in fresh.items()
        if isinstance(value, FunctionType) or not name.startswith("__")
    }
    return {name: live.get(name) for name, value in written.items() if not _same(live.get(name), value, home)}


def _same(live: Any, fresh: Any, home: str) -> bool:
    if live is fresh:
        return True
    if type(live).__name__ != type(fresh).__name__ or isinstance(fresh, ModuleType):
        return False
    if isinstance(fresh, FunctionType):
        one, other = ([each.__code__, each.__defaults__, each.__kwdefaults__] for each in (live, fresh))
        return _same(one, other, home)
    if isinstance(fresh, CodeType):  # a new comment moves its lines
        return live == fresh or own_code.digest(live) == own_code.digest(fresh)
    if isinstance(fresh, type):
        return fresh.__module__ == home and not _changed(vars(live), vars(fresh), home)
    if type(fresh) is dict:
        return _same(list(live.items()), list(fresh.items()), home)
    if isinstance(fresh, list | tuple):
        return len(live) == len(fresh) and all(_same(*pair, home) for pair in zip(live, fresh, strict=True))
    if isinstance(fresh, int | float | str | np.generic | np.ndarray):
        return bool(np.array_equal(live, fresh))
    inner = (
        "func" if isinstance(fresh, cached_property) else "fget" if type(fresh) is property else "__wrapped__"
    )
    return _same(getattr(live, inner, None), getattr(fresh, inner, None), home)
