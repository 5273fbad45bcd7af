"""Limits on the size of a run, so that one too large for memory is refused before it starts."""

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
    with quietly():
        try:
            return read_elements(layer.elements_file) if layer.elements_file else []
        except InputError:
            return []


def _n_satellites(layer: Layer, searched: bool = False) -> int:
    """The satellites or platforms that a layer's settings give, which for an `elements_file` is none."""
    if layer.kind != "walker":
        return len(layer.platforms or ()) or layer.n_platforms or 0
    planes = layer.search_planes[1] if searched and layer.search_planes else layer.planes
    sizes = layer.search_satellites_per_plane
    return (planes or 0) * ((sizes[1] if searched and sizes else layer.satellites_per_plane) or 0)


def _check(what: str, count: int, limit: int, mend: str = "") -> None:
    if count > limit:
        raise InputError(f"{what} is {count:,}, over the limit of {limit:,}.{mend}")


def check_each(scenario: Any) -> None:
    """The limits that every scenario keeps."""
    steps = scenario.n_steps
    if scenario.users_file is None:
        _check("n_users x n_steps", scenario.n_users * steps, MAX_USER_STEPS)
    _check("n_realizations x n_steps", scenario.n_realizations * steps, MAX_SNAPSHOTS)
    for name, layer in scenario.layers.items():
        _check(
            f"the satellites of layers.{name} x n_steps", _n_satellites(layer) * steps, MAX_SATELLITE_STEPS
        )


def check_totals(scenario: Any, n_users: int, searched: bool) -> None:
    """The limits of a scenario that is about to run."""
    steps, layers = scenario.n_steps, scenario.layers.values()
    mend = " That would not fit in memory. Use fewer {}, steps or layers."
    users = f"{n_users:,} users x n_steps"
    _check(users, n_users * steps, MAX_USER_STEPS, " Lower n_users or n_steps.")
    _check(
        f"{users} x {len(layers)} layers",
        n_users * steps * len(layers),
        MAX_ALL_USER_STEPS,
        mend.format("users"),
    )
    _check(
        f"n_realizations x n_steps x {len(layers)} layers",
        scenario.n_realizations * steps * len(layers),
        MAX_ALL_SNAPSHOTS,
        mend.format("realizations"),
    )

    count = sum(_n_satellites(layer, searched) for layer in layers)
    from_files = [layer for layer in layers if layer.elements_file]
    if (count + MAX_SATELLITES * len(from_files)) * steps > MAX_ALL_SATELLITE_STEPS:  # else no file matters
        for layer in from_files:
            count += len({entry.satellite or row for row, entry in enumerate(element_sets(layer))})
    satellites = f"{count:,} satellites in all layers{' of the largest design' * searched} x n_steps"
    _check(satellites, count * steps, MAX_ALL_SATELLITE_STEPS, mend.format("satellites"))
