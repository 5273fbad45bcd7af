"""Variants as text gives them: a TOML file, values of --vary, and the names of a user's functions."""

import re
import sys
import traceback
from collections.abc import Iterable, Mapping
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

from ..errors import InputError, did_you_mean, warn
from ..readers.text import fault, why_no_file
from ..scenario import Scenario
from ..scenario.changes import flattened
from ..scenario.settings import FUNCTION_SETTINGS
from ..scenario.toml_file import read_tables
from ..workbook.parameters import is_setting

_BRACKETS_ARE_QUOTES = ("design", "layer_order", "region", "users_file", "gateways_file", "elements_file")


def read_variants(path: Path) -> tuple[dict[str, dict[str, Any]], str | None]:
    """The changes of each variant in a file, and the name of its baseline if it gives one."""
    _, tables, lines, _ = read_tables(path)
    baseline = None if isinstance(tables.get("baseline", {}), dict) else str(tables.pop("baseline"))
    prefix = "variants." if list(tables) == ["variants"] and isinstance(tables["variants"], dict) else ""
    variants = tables["variants"] if prefix else tables
    if not variants:
        raise fault(path, None, 'there is no variant. Give each a table, such as ["Fair planner"].')
    for name, changes in variants.items():
        line = lines.get(prefix + name)
        if not isinstance(changes, dict) or is_setting(name):
            cause = (
                f'{name} is outside any variant. Give each variant a table, such as ["Fair planner"], with '
                "its changes below. What all variants share goes in a scenario file, or in --set."
            )
            raise fault(path, line, cause)
        for setting, value in changes.items():
            if isinstance(value, dict) and not is_setting(setting) and setting[:1].isdigit():
                raise fault(path, line, f'a name with a dot needs quotes: ["{name}.{setting}"].')
    return variants, baseline


def stated_settings(
    path: Path, grid: Mapping[str, Any], variants: Mapping[str, Mapping[str, Any]]
) -> dict[str, Any]:
    """What a scenario file states, under dotted names, less what every variant sets anew."""
    own = [{*grid, *dict(flattened(changes.items()))} for changes in variants.values() or [{}]]
    stated = flattened(read_tables(path).tables.items())
    return {name: value for name, value in stated if not all(name in names for names in own)}


def read_grid(assignments: Iterable[tuple[str, str]], scenario: Scenario) -> dict[str, list[str]]:
    """The values of each --vary. A setting that is given again gains more values."""
    grid: dict[str, list[str]] = {}
    for name, text in assignments:
        values = _split(text)
        if not all(values):
            raise InputError(f"--vary {name}={text} has an empty value. Write NAME=V1,V2.")
        if name == "design" and not re.search(r"[;\[]", text):
            size = len(scenario.designed_layers) or 1
            values = [",".join(values[start : start + size]) for start in range(0, len(values), size)]
        if name.rpartition(".")[2] in _BRACKETS_ARE_QUOTES:
            values = [re.sub(r"^\[(.*)\]$", r"\1", value) for value in values]
        grid.setdefault(name, []).extend(values)
    return grid


def _split(text: str) -> list[str]:
    """Split outside brackets: at semicolons if there are any, and else at commas."""
    separator, depth, values = ";" if ";" in text else ",", 0, [""]
    for letter in text:
        depth += (letter in "[({") - (letter in "])}")
        if letter == separator and depth == 0:
            values.append("")
        else:
            values[-1] += letter
    return [value.strip() for value in values]


class Functions:
    """The functions of a file or module. Only the command line names that, so no data file runs code."""

    def __init__(self, source: str | None) -> None:
        self._source, self._is_used = source, False
        names = {} if source is None else vars(_load(source))
        self._functions = {name: value for name, value in names.items() if callable(value)}

    def put_in(self, settings: Mapping[str, Any]) -> dict[str, Any]:
        """The settings, with each function in place of its name."""
        return {
            name: self._find(name, value) if name in FUNCTION_SETTINGS else value
            for name, value in settings.items()
        }

    def _find(self, setting: str, value: Any) -> Any:
        if isinstance(value, list):
            return [self._find(setting, item) for item in value]
        if str(value) in self._functions:
            self._is_used = True
            return self._functions[value]
        value = None if str(value).lower() == "none" else value
        try:
            Scenario(**{setting: value})
        except InputError as error:
            hint = " To name a function of your own, give its file as --functions FILE.py."
            if self._source:
                hint = f" {self._source} has no such function.{did_you_mean(str(value), self._functions)}"
            raise InputError(f"{error}{hint}") from None
        return value

    def warn_if_unused(self) -> None:
        """Warn if no setting has named a function."""
        if self._source and not self._is_used:
            warn(f"--functions {self._source} is not used. Name one, as in --vary planner=algorithm1,NAME.")


def _load(source: str) -> Any:
    """Import a module, or run a file. A file stays out of `sys.modules`, so workers are sent its code."""
    path, name = Path(source).expanduser(), "_own_functions"
    is_file = not all(part.isidentifier() for part in source.split(".")) or source.endswith(".py")
    if is_file and (cause := why_no_file(path)):
        raise InputError(f"--functions is {source}, but {cause}")
    sys.path.append(str(path.absolute().parent))
    try:
        if not is_file:
            return import_module(source)
        sys.modules[name] = module = ModuleType(name)  # a dataclass looks itself up there
        module.__file__ = str(path.absolute())
        exec(compile(path.read_bytes(), module.__file__, "exec"), vars(module))
        return module
    except Exception as error:
        frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename == str(path.absolute())]
        place = f", line {frames[-1].lineno}" if frames else ""
        raise InputError(f"--functions {source}{place}: {type(error).__name__}: {error}") from None
    finally:
        sys.modules.pop(name, None)
