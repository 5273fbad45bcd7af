"""Limits on the size of a run, so that one too large for memory is refused before it starts."""

import contextlib
from typing import Any

from ..errors import InputError, quietly
from ..readers.element_set import ElementSet
from ..readers.elements import read_elements
from .layer import MAX_SATELLITES, Layer

MAX_USER_STEPS = 20_000_000
MAX_SATELLITE_STEPS = 50_000_000  # in one layer
MAX_SNAPSHOTS = 5_000_000
MAX_ALL_USER_STEPS = 60_000_000  # these three count every layer
MAX_ALL_SATELLITE_STEPS = 100_000_000
MAX_ALL_SNAPSHOTS = 30_000_000


def element_sets(layer: Layer) -> list[ElementSet]:
    """A quiet look at a layer's file. Its faults are reported when the satellites are flown."""
    with quietly(), contextlib.suppress(InputError):
        return read_elements(layer.elements_file) if layer.elements_file else []
    return []


def _check(what: str, count: int, limit: int, fewer: str = "") -> None:
    if count > limit:
        mend = f" That would not fit in memory. Use fewer {fewer}." * bool(fewer)
        raise InputError(f"{what} is {count:,}, over the limit of {limit:,}.{mend}")


def check_each(scenario: Any) -> None:
    """The limits that every scenario keeps."""
    steps = scenario.n_steps
    _check("n_users x n_steps", 0 if scenario.users_file else scenario.n_users * steps, MAX_USER_STEPS)
    _check("n_realizations x n_steps", scenario.n_realizations * steps, MAX_SNAPSHOTS)
    for name, layer in scenario.layers.items():
        _check(f"the satellites of layers.{name} x n_steps", layer.count() * steps, MAX_SATELLITE_STEPS)


def check_totals(scenario: Any, n_users: int, searched: bool) -> None:
    """The limits of a scenario that is about to run."""
    steps, layers = scenario.n_steps, scenario.layers.values()
    _check(f"{n_users:,} users x n_steps", n_users * steps, MAX_USER_STEPS, "users or steps")
    by, each, others = f"x n_steps x {len(layers)} layers", steps * len(layers), "steps or layers"
    _check(f"{n_users:,} users {by}", n_users * each, MAX_ALL_USER_STEPS, f"users, {others}")
    snapshots = scenario.n_realizations * each
    _check(f"n_realizations {by}", snapshots, MAX_ALL_SNAPSHOTS, f"realizations, {others}")

    count = sum(layer.count(searched) for layer in layers)
    from_files = [layer for layer in layers if layer.elements_file]
    if (count + MAX_SATELLITES * len(from_files)) * steps > MAX_ALL_SATELLITE_STEPS:  # else no file matters
        for layer in from_files:
            count += len({entry.satellite or row for row, entry in enumerate(element_sets(layer))})
    satellites = f"{count:,} satellites in all layers{' of the largest design' * searched} x n_steps"
    _check(satellites, count * steps, MAX_ALL_SATELLITE_STEPS, f"satellites, {others}")
