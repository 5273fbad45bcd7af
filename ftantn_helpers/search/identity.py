"""What makes two runs the same run: their settings, the contents of their files and their planner's code."""

import functools
import hashlib
import types
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..scenario import Scenario, Shell
from ..simulation.workers import input_files


def identity(scenario: Scenario) -> dict[str, Any]:
    """A scenario as flat JSON values. Files count by contents, so a study's folder can move.

    What cannot matter is left out: a searched layer's own `planes`, say, or another planner's knob.
    """
    settings = _flat(scenario)
    for name, layer in scenario.layers.items():
        for setting in Shell._fields:
            if layer.is_designed and getattr(layer, f"search_{setting}"):
                settings[f"layers.{name}.{setting}"] = None
    for name, path in input_files(scenario).items():
        with open(path, "rb") as file:
            settings[name] = f"a file with SHA-256 {hashlib.file_digest(file, 'sha256').hexdigest()[:16]}"
    if scenario.planner == "algorithm1":
        del settings["fairness_alpha"]
    if callable(scenario.planner):
        code = "\n".join(_describe(scenario.planner, set()))
        settings["planner"] += f" with code {hashlib.sha256(code.encode()).hexdigest()[:16]}"
    return settings


def differences(saved: dict[str, Any], now: dict[str, Any]) -> list[str]:
    """A phrase for each setting that differs. One that `saved` is too old to know counts at its default."""
    defaults = _flat(Scenario(now["preset"]))
    if saved.get("layer_order") != now["layer_order"]:  # every setting of a layer would be listed
        now = {name: value for name, value in now.items() if not name.startswith("layers.")}
    pairs = {name: (saved.get(name, defaults.get(name)), value) for name, value in now.items()}
    return [f"{name} was {old!r} and is now {new!r}" for name, (old, new) in pairs.items() if old != new]


def _flat(scenario: Scenario) -> dict[str, Any]:
    settings = scenario.to_dict()
    for name, layer in settings.pop("layers").items():
        settings |= {f"layers.{name}.{setting}": value for setting, value in layer.items()}
    return settings


def _describe(value: Any, seen: set[int]) -> Iterator[str]:
    """Text that is the same in every process, and changes when a planner's code or constants do.

    Lists and dictionaries that it refers to are left out, since a planner may keep notes in them.
    """
    if value is None or isinstance(value, str | bytes | int | float | np.generic):
        yield repr(value)
    elif isinstance(value, np.ndarray) and not value.dtype.hasobject:
        yield hashlib.sha256(value.tobytes()).hexdigest()
    elif isinstance(value, tuple):
        for item in value:
            yield from _describe(item, seen)
    elif isinstance(value, frozenset):
        yield from sorted(map(repr, value))
    elif isinstance(value, types.CodeType):
        yield from _describe((value.co_code, value.co_names, value.co_consts), seen)
    elif callable(value) and id(value) not in seen:
        seen.add(id(value))
        yield from _describe(_parts(value), seen)


def _parts(function: Any) -> tuple:
    if isinstance(function, functools.partial):
        return function.func, function.args, tuple(function.keywords.items())
    if isinstance(function, types.MethodType):
        return function.__func__, tuple(getattr(function.__self__, "__dict__", {}).items())
    if isinstance(function, types.FunctionType):
        keywords = tuple((function.__kwdefaults__ or {}).items())
        return function.__code__, function.__defaults__, keywords, _constants(function)
    if hasattr(function, "__wrapped__"):
        return (function.__wrapped__,)
    return (function.__call__,) if isinstance(function.__call__, types.MethodType) else ()


def _constants(function: types.FunctionType) -> tuple:
    """What a function reads from outside and never assigns, but for other modules' functions."""
    import dis

    outside = dict(function.__globals__)
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        try:
            outside[name] = cell.cell_contents
        except ValueError:  # not assigned yet
            outside[name] = None
    codes, read, written = [function.__code__], set(function.__code__.co_freevars), set()
    for code in codes:
        codes += [constant for constant in code.co_consts if isinstance(constant, types.CodeType)]
        for step in dis.get_instructions(code):
            if step.opname == "LOAD_GLOBAL":
                read.add(step.argval)
            elif step.opname in ("STORE_GLOBAL", "STORE_DEREF"):
                written.add(step.argval)
    return tuple(
        value
        for name in sorted(read - written)
        if not callable(value := outside.get(name))
        or name in function.__code__.co_freevars
        or getattr(value, "__module__", None) == function.__module__
    )
