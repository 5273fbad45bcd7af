"""Modules that a release had, under their old names, so that users' notebooks and programs go on running."""

import sys
from collections.abc import Collection
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

MOVED: dict[str, tuple[str, ...]] = {
    "channel.propagation": ("fast.propagation",),
    "channel.sinr": ("channel.reception", "fast.powers"),
    "planning.algorithm1": ("planning.paper", "fast.algorithm1"),
    "planning.checks": ("planning.snapshot",),
    "planning.fair": ("fair.planner", "fair.start"),
    "planning.fair_draft": ("fair.draft",),
    "planning.fair_moves": ("fair.moves",),
    "planning.kmeans": ("fast.kmeans",),
    "readers.scenario_file": ("scenario.settings", "scenario.toml_file"),
}
"""Each old module, and the modules that now hold its names."""


class _Alias(ModuleType):
    def __getattr__(self, name: str) -> Any:
        homes = () if name.startswith("__") else MOVED[self.__name__.partition(".")[2]]
        for home in homes:
            if hasattr(module := import_module(f"{__package__}.{home}"), name):
                return getattr(module, name)
        raise AttributeError(f"module {self.__name__!r} has no attribute {name!r}")


class _Course:
    """Imports `ftantn_helpers.course`, and each module in it, as the very module of `ftantn_course`."""

    def find_spec(self: Any, name: str, *_: Any) -> ModuleSpec | None:
        return ModuleSpec(name, self) if f"{name}.".startswith(f"{__package__}.course.") else None

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(module.__name__.replace("helpers.", "", 1))


def install() -> None:
    """Make the old names importable. They are no attributes of their packages, so none hides a function."""
    sys.meta_path.insert(0, _Course())  # type: ignore[arg-type]
    for old in MOVED:
        sys.modules[f"{__package__}.{old}"] = _Alias(f"{__package__}.{old}")


def released_chapter(listed: Collection[str]) -> tuple[Collection[str], dict[str, Any]]:
    """`Chapter`'s `only` and `tries` for a copy of chapter 7 or 8 from before chapters stated them."""
    if {"n_steps", "n_realizations", "seed", "n_side"} <= {*listed} and "preset" not in listed:
        return listed, {}
    return (), {"planner": "fair"} if {"fairness_alpha", "n_side", "floor_mbps"} <= {*listed} else {}
