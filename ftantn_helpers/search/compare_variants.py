"""From the variants and the grid that a user gives to named scenarios."""

import contextlib
import itertools
import math
import random
import warnings
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError, warn
from ..scenario import Design, Scenario
from ..scenario.calls import scenario_of, under_design
from ..scenario.changes import flattened
from ..scenario.doubts import Doubt, given_subjects

MAX_VARIANTS = 100_000
MAX_LAYER_STEPS = 50_000_000  # of all variants and realizations. Each takes about 60 bytes
_SIZED = 100  # variants, from which the size of all is judged
_FORMS = 'as in variants={"few": {"n_users": 100}, "many": {"n_users": 900}} or grid={"n_users": [100, 900]}'


class Variant(NamedTuple):
    """A scenario to compare, with its design's name and the changes that made it, under dotted names."""

    name: str
    scenario: Scenario
    design: Design
    changes: dict[str, Any]
    is_whole: bool
    """Whether it was given as a Scenario, whose own settings are not among the changes."""

    def cells(self, settings: Iterable[str]) -> dict[str, Any]:
        """Its values of some settings, as a table shows them."""
        values = self.changes | self.scenario.flat() | {"design": self.design}
        return {name: cell(values.get(name)) for name in settings}


@contextlib.contextmanager
def naming(name: str) -> Iterator[None]:
    """Make any error within say which variant it is about."""
    try:
        yield
    except InputError as error:
        error.args = (f"Variant {name!r}: {error}",)
        raise
    except Exception as error:
        error.add_note(f"This happened in variant {name!r}.")
        raise


def cell(value: Any) -> Any:
    """A setting's value as a number, a truth value, text or None."""
    if callable(value):
        return getattr(getattr(value, "func", value), "__name__", type(value).__name__)
    if isinstance(value, list | tuple) and all(isinstance(item, str) for item in value):
        return ",".join(value)
    return value if isinstance(value, int | float | None) else str(value)


def listed(names: list[str], total: int) -> str:
    """Some of so many variants, to begin a sentence with."""
    if len(names) == total > 1:
        return "Every variant"
    more = f" and {len(names) - 3:,} more" * (len(names) > 3)
    return f"Variant{'s' * (len(names) > 1)} {', '.join(map(repr, names[:3]))}{more}"


def make_variants(
    scenario: Scenario | None, variants: Any, grid: Any, design: Design | str | None, settings: dict[str, Any]
) -> tuple[Scenario, list[Variant]]:
    """The scenario that the variants start from, and the variants. Warns of settings that do nothing."""
    if isinstance(variants, Mapping) and variants and grid is None and all(map(is_list, variants.values())):
        variants, grid = None, variants
    if variants is None and grid is None:
        raise InputError(f"There is nothing to compare. Give variants or a grid, {_FORMS}.")
    named = {"": {}} if variants is None else _named(variants)
    axes = {} if grid is None else _axes(grid, len(named))
    wholes = {name: given for name, given in named.items() if isinstance(given, Scenario)}

    @cache
    def start(whole: str | None = None, preset: str | None = None) -> tuple[Scenario, Design]:
        """The call's settings and design come after a variant's preset, which would otherwise undo some."""
        origin = scenario if whole is None else wholes[whole]
        given = settings | ({} if preset is None else {"preset": preset})
        return under_design(scenario_of(origin, given), design)

    def make(name: str, *values: Any) -> Variant:
        whole, point = name if name in wholes else None, _dotted(dict(zip(axes, values, strict=True)))
        full_name = _unique(", ".join(filter(None, (name, _label(point)))), made)
        with naming(full_name):
            own = {} if name in wholes else _dotted(named[name])
            if twice := [setting for setting in own if setting in point]:
                raise InputError(f"it sets {twice[0]}, and so does the grid. Leave it out of one.")
            changes = own | point
            before, named_design = start(whole, str(changes["preset"]) if "preset" in changes else None)
            after = before.replace(**{k: v for k, v in changes.items() if k not in ("preset", "design")})
            if "design" in changes or design is None or after.full_design != before.full_design:
                asked = after.flat()
                after, named_design = under_design(after, changes.get("design"))
                if undone := [k for k, v in after.flat().items() if k in changes and v != asked[k]]:
                    raise InputError(f"design {changes['design']} contradicts {undone[0]}. Give only one.")
        return Variant(full_name, after, named_design, changes, name in wholes)

    base = start(next(iter(wholes)) if len(wholes) == len(named) else None)[0]
    made: dict[str, Variant] = {}
    combinations = list(itertools.product(named, *axes.values()))  # the last setting changes fastest
    some = sorted(random.Random(0).sample(range(len(combinations)), min(len(combinations), _SIZED)))
    with warnings.catch_warnings(action="ignore"):
        _check_size([make(*combinations[i]).scenario for i in some], len(combinations))
    for variant in itertools.starmap(make, combinations):
        made[variant.name] = variant
    if len(wholes) == len(named) and scenario is not None and scenario not in wholes.values():
        warn("The scenario is not used, since every variant is a whole Scenario. Give changes as dicts.")
    for setting in [*_dotted(settings), *["design"] * (design is not None)]:
        if all(setting in variant.changes for variant in made.values()):
            warn(f"The {setting} given for all variants is not used, since every variant sets its own.")
    _warn_of_doubts(None if len(wholes) == len(named) else base, list(made.values()))
    return base, list(made.values())


def varied(variants: list[Variant]) -> dict[str, dict[str, Any]]:
    """For each variant, its values of the settings that were given and that differ among the variants."""
    given = dict.fromkeys(setting for variant in variants for setting in variant.changes)
    if any(variant.is_whole for variant in variants):  # of a layer, only what differs where it is present
        values = defaultdict(set)
        for variant in variants:
            for setting, value in variant.scenario.flat().items():
                values[setting].add(cell(value))
        given |= dict.fromkeys(setting for setting, found in values.items() if len(found) > 1)
    rows = {variant.name: variant.cells(given) for variant in variants}
    differing = [setting for setting in given if len({row[setting] for row in rows.values()}) > 1]
    return {name: {setting: row[setting] for setting in differing} for name, row in rows.items()}


def is_list(values: Any) -> bool:
    """Whether a user has given several values, and not one."""
    return isinstance(values, Iterable) and not isinstance(values, str | bytes | Mapping | Scenario)


def _dotted(changes: Mapping[Any, Any]) -> dict[str, Any]:
    """Changes with each layer's settings under dotted names, and NumPy's numbers as Python's."""
    flat = flattened(changes.items(), ["layers"])
    return {name: value.item() if isinstance(value, np.generic) else value for name, value in flat}


def _label(changes: Mapping[str, Any]) -> str:
    cells = {name: cell(value) for name, value in changes.items()}
    return ", ".join(f"{k}={v:.12g}" if isinstance(v, float) else f"{k}={v}" for k, v in cells.items())


def _unique(name: str, taken: Mapping[str, Any]) -> str:
    numbered = (f"{name} ({number})" for number in itertools.count(2))
    return next(option for option in itertools.chain([name], numbered) if option not in taken)


def _named(variants: Any) -> dict[str, Any]:
    """Each variant's changes or Scenario. Those of a list are named for what they change."""
    named: dict[str, Any] = {}
    if isinstance(variants, Mapping):
        for name, given in variants.items():
            if not str(name).strip() or str(name) in named:
                raise InputError(f"The variant name {name!r} is empty, or is given twice.")
            named[str(name)] = given
    elif is_list(variants):
        for given in variants:
            given = {"design": given} if isinstance(given, str | Design) else given
            changes = {"preset": given.preset} | given.changes() if isinstance(given, Scenario) else given
            label = _label(_dotted(changes)) if isinstance(changes, Mapping) else str(len(named) + 1)
            named[_unique(label or "base", named)] = given
    if not named:
        raise InputError(f"variants = {variants!r} is not allowed. Give one or more, {_FORMS}.")
    for name, given in named.items():
        if not isinstance(given, Mapping | Scenario):
            raise InputError(
                f"Variant {name!r} is {given!r}, and must be a dict of changes or a Scenario, {_FORMS}."
            )
    return named


def _axes(grid: Any, n_variants: int) -> dict[str, list[Any]]:
    """A grid's values, under dotted names."""
    if not (isinstance(grid, Mapping) and grid):
        raise InputError(f"grid = {grid!r} is not allowed. Give each setting a list of values, {_FORMS}.")
    axes = {}
    for setting, values in _dotted(grid).items():
        axes[setting] = list(values) if is_list(values) else []
        if not axes[setting]:
            raise InputError(f"The grid gives {setting} = {values!r}, and must give it a list of values.")
    if (count := n_variants * math.prod(map(len, axes.values()))) > MAX_VARIANTS:
        raise InputError(f"That makes {count:,} variants, over the limit of {MAX_VARIANTS:,}.")
    return axes


def _check_size(some: list[Scenario], n_variants: int) -> None:
    count = sum(s.n_realizations * s.n_steps * len(s.layers) for s in some) * n_variants // len(some)
    if count > MAX_LAYER_STEPS:
        raise InputError(
            f"{n_variants:,} variants x n_realizations x n_steps x layers is about {count:,}, over the limit "
            f"of {MAX_LAYER_STEPS:,} that fits in memory. Use fewer variants, realizations or steps."
        )


def _warn_of_doubts(base: Scenario | None, variants: list[Variant]) -> None:
    """One warning for each doubt. A setting of the base is fine if any variant uses it."""
    doubters: dict[Doubt, list[str]] = defaultdict(list)
    for variant in variants:
        for doubt in variant.scenario._doubts():
            if doubt.subject not in variant.scenario._settled:
                doubters[doubt].append(variant.name)
    inherited = given_subjects(base) if base else set()
    for doubt, names in doubters.items():
        if doubt.subject in inherited and doubt.cause.startswith("is not used"):
            idle = {name for other in doubters if other.subject == doubt.subject for name in doubters[other]}
            if any(v.name not in idle and doubt.subject in given_subjects(v.scenario) for v in variants):
                continue
        warn(f"{listed(names, len(variants))}: {' '.join(doubt)}")
