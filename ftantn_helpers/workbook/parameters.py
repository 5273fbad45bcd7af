"""A chapter's parameters: reading them from its cells, checking them, and making its scenario."""

import ast
import contextlib
import json
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from ..assets import NOTEBOOKS
from ..errors import InputError, did_you_mean, unknown_setting, warn
from ..scenario import Design, Scenario
from ..scenario.changes import TABLES, flattened
from ..scenario.fields import not_allowed

PROFILES = ("paper", "quick")
QUICK_REALIZATIONS = 3
SETTINGS = (*Scenario.model_fields, "layer_order", "design")
COMMON = {"profile": "paper", "out_dir": ""}  # every chapter's own parameters
# Those that released chapters only list, and declare no limits for.
UNDECLARED = {"full_sweep": False, "found_design": "", "country": ""}
RECORD = ".scenario.json"  # where a chapter tells `ftantn reproduce` what it really ran
FOUND_FILE = "best_design.txt"  # where the chapter of the search leaves its design

# The settings that chapters come with. Such a line at its default is ours, and asks for nothing. No other
# setting may join them if a preset changes it, since a reader's line for it would then be dropped.
_PREFILLED = (
    *("preset", "n_users", "n_steps", "n_realizations", "seed", "design", "omega", "fairness_alpha"),
    *("region", "initial_speed_kmh", "acceleration_kmh2", "speed_noise_kmh", "max_speed_kmh"),
    *("min_elevation_deg", "beams_per_satellite", "users_per_beam"),
    *("users_file", "layers.LEO.altitude_km", "layers.LEO.inclination_deg"),
)

Limit = tuple[float, float] | list[Any] | str | bool


def chapter_files(folder: Path = NOTEBOOKS) -> list[Path]:
    """The chapters in a folder, in reading order."""
    return sorted(path for path in folder.glob("[0-9][0-9]_*.ipynb") if ".failed" not in path.suffixes)


def _literal(expression: ast.expr) -> Any:
    """A value, or `...` if it needs a kernel. It is then checked when the chapter runs."""
    try:
        return ast.literal_eval(expression)
    except (ValueError, TypeError):
        return ...


def _assignments(source: str) -> Iterator[tuple[str, ast.expr]]:
    """Each `name = ...` and `dotted.name = ...` at the top level of a cell."""
    with contextlib.suppress(SyntaxError):
        for line in ast.parse(source).body:
            if isinstance(line, ast.Assign | ast.AnnAssign) and line.value is not None:
                names = map(ast.unparse, line.targets if isinstance(line, ast.Assign) else [line.target])
                yield from ((name, line.value) for name in names if name.replace(".", "").isidentifier())


def is_setting(name: str) -> bool:
    """Whether a name is the scenario's, and not a chapter's own."""
    return name in SETTINGS or name.partition(".")[0] in TABLES


def code_cells(notebook: Path) -> list[tuple[str, bool]]:
    """The source of each code cell that has any, and whether it is tagged as the parameters cell."""
    try:
        return [
            ("".join(cell["source"]), "parameters" in cell["metadata"].get("tags", ()))
            for cell in json.loads(notebook.read_text(encoding="utf-8"))["cells"]
            if cell["cell_type"] == "code" and "".join(cell["source"]).strip()
        ]
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{notebook} is not a notebook, or it is damaged.") from None


def build_scenario(settings: Mapping[str, Any], file: Path | None = None) -> Scenario:
    """The settings, laid over a scenario file if any. No other setting may contradict a `design`."""
    changes = dict(settings)
    design = changes.pop("design", None)
    scenario = Scenario.from_toml(file, **changes) if file else Scenario(**changes)
    if design is None or design == "":
        return scenario
    design = design if isinstance(design, Design) else Design(str(design))
    for layer, shell in scenario.shells(design).items():
        for name, value in shell.settings().items():
            dotted = f"layers.{layer}.{name}"
            if dotted in changes and getattr(scenario.layers[layer], name) != value:
                raise InputError(f"design {design} contradicts {dotted} = {changes[dotted]}. Give only one.")
    return scenario.with_design(design)


@dataclass(frozen=True)
class Parameters:
    """The values in a chapter's parameters cell, and the limits on the chapter's own."""

    listed: Mapping[str, Any]
    limits: Mapping[str, Limit] = field(default_factory=dict)

    @property
    def names(self) -> list[str]:
        """The names that the chapter lists or declares."""
        return [*self.listed, *self.limits]

    @classmethod
    def read(cls, notebook: Path) -> "Parameters":
        """Read a notebook's parameters cell and its `chapter.scenario(...)` call, without running it."""
        listed, limits = dict[str, Any](), dict[str, Any]()
        for source, is_tagged in code_cells(notebook):
            found = dict(_assignments(source))
            listed |= flattened((name, _literal(value)) for name, value in found.items() if is_tagged)
            for call in (node for value in found.values() for node in ast.walk(value)):
                if isinstance(call, ast.Call) and ast.unparse(call.func) == "chapter.scenario":
                    limits |= {str(word.arg): _literal(word.value) for word in call.keywords}
        if "out_dir" not in listed:
            raise InputError(f'{notebook} needs a cell tagged "parameters" that sets out_dir.')
        if any(is_setting(name) and value is ... for name, value in listed.items()):  # the kernel checks all
            listed = {name: value for name, value in listed.items() if not is_setting(name)}
        return cls(listed, {name: limit for name, limit in limits.items() if limit is not ...})

    def resolve(self, given: Mapping[str, Any]) -> tuple[Scenario, dict[str, Any]]:
        """The scenario and the chapter's own parameters, with `given` laid over the listed values.

        A line that chapters come with asks for nothing while it is at its default. So it undoes neither a
        preset, a profile nor another setting. Every other line counts.
        """
        own = COMMON | {name: value for name, value in self.listed.items() if not is_setting(name)}
        given = {name: _unquoted_norway(name, value) for name, value in flattened(given.items())}
        limits: dict[str, Any] = COMMON | UNDECLARED | {"profile": list(PROFILES), **self.limits}
        for name in given:
            if name not in own and name not in limits and not is_setting(name):
                refuse_name(name, [*own])
        for name, value in (own | {name: given[name] for name in given if not is_setting(name)}).items():
            if name in limits and value is not ...:  # which stands for a value that the kernel computes
                value = _checked(name, value, limits[name])
            elif name in given and isinstance(value, str):  # a reader's own may arrive as text
                value = _checked(name, value, [] if isinstance(own[name], list | tuple) else own[name])
            own[name] = COMMON.get(name) if value is ... else value

        base = Scenario()
        defaults = base.flat() | {"design": str(base.design)}
        settings: dict[str, Any] = {"n_realizations": QUICK_REALIZATIONS} if own["profile"] == "quick" else {}
        for name, value in self.listed.items():
            if is_setting(name) and not (name in _PREFILLED and _same(value, defaults[name])):
                settings[name] = value
        if "n_draws" in given:  # chapter 10's first name for it
            settings["n_realizations"] = own["n_draws"]
        settings |= {name: value for name, value in given.items() if is_setting(name)}
        return build_scenario(settings), own


def _unquoted_norway(name: str, value: Any) -> Any:
    """YAML reads a bare NO as false, and no other country's code."""
    if name in ("region", "country") and value is False:
        warn(f'{name} arrived as false, which is how YAML reads NO, so it is taken as Norway. Write "NO".')
        return "NO"
    return value


def refuse_name(name: str, own: list[str]) -> None:
    """Raise the error for a name that is neither a setting nor one of a chapter's `own` parameters."""
    dotted = [other for other in Scenario().flat() if "." in other]
    raise unknown_setting(name, [*SETTINGS, *own], dotted)


def _same(value: Any, default: Any) -> bool:
    same_kind = isinstance(value, bool) == isinstance(default, bool)
    return isinstance(value, str | int | float | None) and same_kind and value == default


def _checked(name: str, value: Any, limit: Any) -> Any:
    """One of a chapter's own parameters, as the type of its limit and within it."""

    refusal = partial(not_allowed, name, value)
    example = limit[0] if limit and isinstance(limit, list | tuple) else limit
    if isinstance(example, bool):
        if str(value).lower() not in ("true", "false"):
            raise refusal("it must be True or False.")
        value = str(value).lower() == "true"
    elif isinstance(example, int | float):
        try:
            number = float(str(value))
        except ValueError:
            number = math.nan
        if not math.isfinite(number) or (isinstance(example, int) and not number.is_integer()):
            raise refusal(f"it must be a {'whole number' if type(example) is int else 'number, such as 0.5'}")
        value = type(example)(number)
    elif isinstance(example, str):
        value = "" if value is None else str(value)
    elif example == [] and not isinstance(value, list | tuple):
        try:
            value = ast.literal_eval(f"[{str(value).strip('[]() ')}]")
        except (SyntaxError, ValueError):
            raise refusal("it must be a list, such as [1, 2].") from None

    if isinstance(limit, list) and limit and value not in limit:
        hint = did_you_mean(str(value), map(str, limit))
        raise refusal(f"it must be {' or '.join(map(repr, limit))}.{hint}")
    if isinstance(limit, tuple) and not limit[0] <= value <= limit[1]:
        raise refusal(f"it must be from {limit[0]:,} to {limit[1]:,}.")
    return value
