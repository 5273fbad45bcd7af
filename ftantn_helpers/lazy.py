"""A package's names, each loaded on first use."""

import sys
from collections.abc import Callable
from importlib import import_module
from typing import Any


def lazy_names(package: str, **modules: str) -> tuple[list[str], Callable[[str], Any], Callable[[], Any]]:
    """The `__all__`, `__getattr__` and `__dir__` of `package`, from the names that each submodule holds."""
    homes = {name: module for module, names in modules.items() for name in names.split()}

    def __getattr__(name: str) -> Any:  # `ftantn_course.own_work` tells an import from a call by this name
        if name not in (*homes, *modules):
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        module = import_module(f"{package}.{homes.get(name, name)}")
        return getattr(module, name) if name in homes else module

    return list(homes), __getattr__, lambda: sorted({*vars(sys.modules[package]), *homes})
