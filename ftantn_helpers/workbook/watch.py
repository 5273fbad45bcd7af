"""Finding a reader's settings in a running notebook.

The settings are the names assigned between `Chapter(globals())` and `chapter.scenario()`. Running the
parameters cell again starts afresh from that cell. Every name there that is no setting is reported.
"""

import ast
import re
import weakref
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from itertools import takewhile
from types import ModuleType
from typing import Any

from ..errors import InputError, warn
from ..scenario import Scenario
from ..scenario.changes import TABLES, flattened
from .parameters import COMMON, SETTINGS, is_setting, refuse_name
from .spelling import could_be, meant

_MISSPELT_TABLES = ("layer", "Layers", "user_columns", "LEO", "MEO", "GEO")


class _Dotted:
    """Stands for `layers` in `layers.LEO.altitude_km = 550`, and keeps the value under the whole name."""

    def __init__(self, name: str, values: dict[str, Any]) -> None:
        vars(self).update(_name=name, _values=values)

    def __getattr__(self, part: str) -> Any:
        if not isinstance(part, str) or part.startswith("_"):
            raise AttributeError(f"{self._name} holds settings by name. For the layers, use scenario.layers.")
        name = f"{self._name}.{part}"
        return self._values.get(name, _Dotted(name, self._values))

    def __setattr__(self, part: str, value: Any) -> None:
        if not is_setting(f"{self._name}.{part}"):
            refuse_name(f"{self._name}.{part}", [])
        self._values[f"{self._name}.{part}"] = value

    __getitem__, __setitem__ = __getattr__, __setattr__


def _assigned(node: ast.AST) -> Iterator[str]:
    """The names that a statement assigns, dotted ones too. A function's own variables are left out."""
    if isinstance(node, ast.FunctionDef | ast.ClassDef | ast.alias):
        yield getattr(node, "asname", None) or node.name
    elif isinstance(node, ast.AnnAssign) and not node.value:  # as in YAML, which Python runs and ignores
        yield f"{ast.unparse(node.target)}: {ast.unparse(node.annotation)}"
    elif isinstance(node, ast.Name | ast.Attribute) and isinstance(node.ctx, ast.Store):
        yield ast.unparse(node)
    elif not isinstance(node, ast.comprehension):
        for child in ast.iter_child_nodes(node):
            yield from _assigned(child)


@dataclass(eq=False)
class _Cell:
    """One run of a cell."""

    source: str = ""
    id: str | None = None  # JupyterLab gives one, and papermill does not
    names: list[str] = field(default_factory=list)  # a name once for each line that assigns it
    values: dict[str, Any] = field(default_factory=dict)


class Watch:
    """Keeps what each cell assigns, from the time it is made."""

    def __init__(self, namespace: dict[str, Any], shell: Any) -> None:
        self._namespace, self._shell = namespace, shell
        self._cells: list[_Cell] = []
        self._left_out: list[str] = []
        self._dotted: dict[str, Any] = {}
        self._is_open = True  # until chapter.scenario() has run
        self._running = _Cell(names=list(SETTINGS))  # the first cell may import a `planner`
        if shell and shell.user_ns is namespace:
            for hook in [*shell.events.callbacks["pre_run_cell"]]:
                if isinstance(earlier := getattr(hook, "__self__", None), Watch):
                    shell.events.unregister("pre_run_cell", hook)
                    self._running.names = [name for name in earlier._running.names if is_setting(name)]
                    for name in {*SETTINGS} & {*namespace} - {*self._running.names}:
                        if _is_chosen(name, namespace[name]):  # or a line that does not run would revive it
                            del namespace[name]
            shell.events.register("pre_run_cell", self._begin_cell)
        for name in (*TABLES, *_MISSPELT_TABLES):
            if name not in namespace or isinstance(namespace[name], _Dotted):
                namespace[name] = _Dotted(name, self._dotted)
        self.set({})

    def set(self, values: dict[str, Any]) -> None:
        """Change variables, without that counting as the reader's doing."""
        self._namespace.update(values)
        self._seen = {name: item for name, item in self._namespace.items() if not isinstance(item, _Dotted)}

    def _parameters_cell(self) -> _Cell:
        return next((cell for cell in self._cells if "out_dir" in cell.values), _Cell())

    def _begin_cell(self, info: Any) -> None:
        self._end_cell()
        try:
            statements = ast.parse(self._shell.transform_cell(info.raw_cell)).body
        except (SyntaxError, ValueError):
            statements = []
        above = takewhile(lambda statement: "chapter.scenario(" not in ast.unparse(statement), statements)
        names = [name for statement in above for name in _assigned(statement)]
        cell, old = _Cell(info.raw_cell, getattr(info, "cell_id", None), names), self._parameters_cell()
        self._running = cell
        if old.values and (cell.id == old.id if cell.id else not self._is_open and {*COMMON} <= {*names}):
            start = self._cells.index(old)
            self._left_out = [name for other in self._cells[start + 1 :] for name in other.values]
            self._cells, self._is_open = self._cells[:start], True
        elif not self._is_open and names and all(map(is_setting, names)) and "chapter." not in cell.source:
            print(f"The scenario takes {', '.join(names)} only when you run chapter.scenario() again.")
        for name in TABLES:
            self._allow_dots(name)

    def _allow_dots(self, table: str, was_replaced: bool = False) -> None:
        """Let the running cell's dotted names work, whatever else the variable `table` has been used for."""
        if any(re.match(rf"{table}[.\[]", name) for name in self._running.names):
            if was_replaced and not isinstance(value := self._namespace.get(table, {}), _Dotted):
                self._dotted |= flattened([(table, value)])
            self._namespace[table] = _Dotted(table, self._dotted)
            if table in self._running.names:  # papermill's -y and -p put a table above a dotted name
                weakref.finalize(self._namespace[table], self._allow_dots, table, True).atexit = False

    def _end_cell(self, is_reading: bool = False) -> None:
        cell, self._running = self._running, _Cell()
        changed = [name for name, value in self._namespace.items() if self._seen.get(name, self) is not value]
        now = {name: self._namespace[name] for name in (*cell.names, *changed) if name in self._namespace}
        chosen = [(name, value) for name, value in now.items() if _is_chosen(name, value)]
        cell.values = dict(flattened([*self._dotted.items(), *chosen]))
        is_known = cell.id and any(other.id == cell.id for other in self._cells)
        if self._is_open or is_known or is_reading or (cell.values and all(map(is_setting, cell.values))):
            self._cells = [*(other for other in self._cells if not is_known or other.id != cell.id), cell]
        else:  # the chapter's own work, which may well have a `design`
            self._left_out += [
                name for name, value in cell.values.items() if isinstance(value, str | int | float)
            ]
        self._dotted.clear()
        self.set({})

    def read(self, own: Collection[str]) -> tuple[dict[str, Any], dict[str, Any]]:
        """The values in the parameters cell, and those that a reader gave besides."""
        self._end_cell(is_reading=True)
        self._is_open, main = False, self._parameters_cell()
        added = main.names[main.names.index("out_dir") :] if main.source and "out_dir" in main.names else []
        given: dict[str, Any] = {}
        for cell in self._cells:
            for name, value in cell.values.items():
                given = {
                    other: item for other, item in given.items() if name not in (other, other.split(".")[0])
                }
                is_added = is_setting(name) and (name in added or main.names.count(name) > 1)
                if cell is not main or is_added:
                    given[name] = value
        self._report(own, main)
        left_out, self._left_out = dict.fromkeys(self._left_out), []
        if lost := [name for name in left_out if is_setting(name) and name not in given]:
            warn(f"What another cell gave {', '.join(lost)} is not used. Set it in the parameters cell.")
        wanted = {name for name in (*main.values, *given) if is_setting(name) or name in own}
        listed = {name: value for name, value in main.values.items() if name in wanted or name in given}
        return listed, {name: value for name, value in given.items() if name in wanted or name in listed}

    def _report(self, own: Collection[str], main: _Cell) -> None:
        """Stop at a near miss, or at a name from papermill that nothing has. Warn of any other name."""
        code = re.sub("#.*", "", "\n".join(cell.source for cell in self._cells))
        others = {}
        for cell in self._cells:
            for name, _, text in (line.partition(": ") for line in cell.names):
                if is_setting(name) and text not in ("", "int", "float", "str", "bool"):
                    raise InputError(f"{name}: {text} sets nothing in Python. Write {name} = {text}.")
            for name, value in cell.values.items():
                if is_setting(name) or name in own:
                    continue
                is_used = re.search(rf"(?<![\w.])(?<!def ){re.escape(name)}\b(?! *=[^=])", code)
                if not is_used and (right := meant(name, value, [*SETTINGS, *own], Scenario().layers)):
                    raise InputError(
                        f"There is no setting {name!r}. Did you mean {right!r}? "
                        f"If it is a variable of your own, give it another name, such as my_{name}."
                    )
                is_papermills = cell is not main and cell.source.startswith("# Parameters\n") and not cell.id
                if is_papermills and not is_used and name not in main.values:
                    refuse_name(name, sorted(own))
                others[name] = value
        if others:
            warn(
                f"Not a setting, so it changes nothing by itself: {', '.join(others)}. See "
                "docs/settings.md. To silence this for a variable of your own, begin its name with _."
            )


def _is_chosen(name: str, value: Any) -> bool:
    """Whether a variable may be meant as a setting, unlike an import or one of IPython's own."""
    if name.startswith(("_", "PAPERMILL_")) or name == "chapter" or isinstance(value, _Dotted | ModuleType):
        return False
    is_imported = (
        callable(value) and getattr(value, "__name__", "") == name and value.__module__ != "__main__"
    )
    if name in SETTINGS:
        return could_be(name, value) and not (is_imported and value.__module__.startswith("ftantn_helpers"))
    return not is_imported
