"""The search space: a finite grid over the `search_*` ranges of the designed layers.

A point is a row of integers, one index into each axis. Points in lexicographic order change the last layer
fastest, which is the order in which the engine reuses most work.
"""

import math
from itertools import product
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..geometry import Array
from ..scenario import Design, Layer, Scenario, Shell
from ..scenario.layer import check_perigee
from ..scenario.needs import SOME_PLANES, LayerNeeds
from ..simulation import Engine

_COUNTS = ("planes", "satellites_per_plane")
_GRIDS = {  # the finest step of a setting, and the most steps in its range
    "altitude_km": (10, 50),
    "inclination_deg": (1, 50),
    "plane_spacing_deg": (0.01, 200),
    "plane_offset_deg": (0.01, 200),
    "eccentricity": (0.001, 50),
    "perigee_argument_deg": (1, 72),
}


class Axis(NamedTuple):
    """The values that one setting of one layer may take, in rising order."""

    layer: str
    setting: str
    values: Array

    @property
    def name(self) -> str:
        """The axis's column in a table, such as LEO.planes."""
        return f"{self.layer}.{self.setting}"


def _values(layer: Layer, setting: str) -> Array:
    """Every integer of a range; or its ends and the multiples of a round step between them."""
    low, high = getattr(layer, f"search_{setting}") or (getattr(layer, setting),) * 2
    if setting not in _GRIDS:
        return np.arange(low, high + 1)
    finest, most = _GRIDS[setting]
    steps = (finest * digit * 10**power for power in range(9) for digit in (1, 2, 5))
    step = next(step for step in steps if high - low <= step * most)
    between = np.round(np.arange(math.ceil(low / step), math.floor(high / step) + 1) * step, 6)
    digits = 6 if setting == "eccentricity" else 3
    lowest = max(round(low, digits), 10**-digits) if low > 0 else round(low, digits)
    return np.unique([lowest, *between, round(high, digits)]).astype(float) + 0.0  # and never -0


def _is_searched(layer: Layer, setting: str) -> bool:
    """Whether a setting has a range that counts. A lone plane keeps its phasing, which `distinct` thins."""
    marks = Layer.model_fields[f"search_{setting}"].metadata
    unmet = [need for need in marks if isinstance(need, LayerNeeds) and not need.holds(layer)]
    return bool(getattr(layer, f"search_{setting}")) and unmet in ([], [SOME_PLANES] * (setting == "phasing"))


def lowest_orbit(layer: Layer) -> tuple[float, float]:
    """The lowest altitude and the highest eccentricity that a search may give a Walker layer."""
    altitudes_km = layer.search_altitude_km or [layer.altitude_km or 0.0]
    return min(altitudes_km), max(layer.search_eccentricity or [layer.eccentricity or 0.0])


def shell_counts(layer: Layer) -> list[tuple[int, ...]]:
    """Every (planes, satellites per plane) that a search may give a Walker layer."""
    return list(product(*(_values(layer, setting).tolist() for setting in _COUNTS)))


class Space:
    """The designs of a scenario. `fixed_satellites` are those of the layers that no design sets."""

    def __init__(self, scenario: Scenario, fixed_satellites: int = 0) -> None:
        self.layers = scenario.designed_layers
        if not self.layers:
            raise InputError(
                "There is nothing to search: no Walker layer has a range. Give one, as in "
                "layers.NAME.search_planes = [2, 10] and layers.NAME.search_satellites_per_plane = [2, 15]."
            )
        for name in self.layers:
            check_perigee(*lowest_orbit(scenario.layers[name]), f"In the search ranges of layers.{name}, ")
        self.fixed_satellites = fixed_satellites
        self.axes = [
            Axis(name, setting, _values(scenario.layers[name], setting))
            for name in self.layers
            for setting in Shell._fields
            if setting in _COUNTS or _is_searched(scenario.layers[name], setting)
        ]
        self.shape = tuple(len(axis.values) for axis in self.axes)
        self.smallest, self.largest = np.zeros(len(self.shape), int), np.array(self.shape) - 1
        self.is_count = np.array([axis.setting in _COUNTS for axis in self.axes])
        self._places = {(axis.layer, axis.setting): place for place, axis in enumerate(self.axes)}

    @classmethod
    def of(cls, engine: Engine) -> "Space":
        """The space of an engine's scenario. This reads every layer's file, so a bad one fails here."""
        scenario, space = engine.scenario, cls(engine.scenario)
        scenario.with_design(space.design(space.largest))  # which must be within limits
        scenario.check_size(engine.demand.n_users, searched=True)
        for name, layer in scenario.layers.items():
            count = engine.fleet(name).satellites_km.shape[1]
            space.fixed_satellites += 0 if layer.is_designed or layer.kind == "platforms" else count
        return space

    def column(self, points: Array, layer: str, setting: str) -> Array:
        """One setting's value at each point."""
        place = self._places[layer, setting]
        return self.axes[place].values[points[..., place]]

    def satellites(self, points: Array) -> Array:
        """Satellites in all layers at each point. Platforms are not satellites."""
        shells = (math.prod(self.column(points, layer, count) for count in _COUNTS) for layer in self.layers)
        return np.asarray(self.fixed_satellites + sum(shells))

    def distinct(self, points: Array) -> Array:
        """False where a point only repeats another, because phasing F + P is phasing F."""
        return (self.folded(points.copy()) == points).all(axis=1)

    def points(self) -> Array:
        """Every distinct point, [designs, axes], in lexicographic order."""
        points = np.indices(self.shape, np.int32).reshape(len(self.shape), -1).T
        return np.ascontiguousarray(points[self.distinct(points)])

    def design(self, point: Array) -> Design:
        """The design at one point."""
        shells: dict[str, dict] = {layer: {} for layer in self.layers}
        for axis, index in zip(self.axes, point, strict=True):
            shells[axis.layer][axis.setting] = axis.values.item(index)
        return Design(*(Shell(**shell) for shell in shells.values()))

    def unit_cube(self, points: Array) -> Array:
        """Points as a surrogate sees them: each axis that varies, scaled from 0 to 1."""
        sizes = np.array(self.shape)
        return points[:, sizes > 1] / (sizes[sizes > 1] - 1)

    def sample(self, count: int, rng: np.random.Generator, max_satellites: float = math.inf) -> Array:
        """Random distinct-phased points within a budget, which the smallest design must meet.

        Without a budget or a phasing range they are uniform. A point over the budget is shrunk at random.
        """
        points = rng.integers(self.shape, size=(count, len(self.shape)))
        counts = np.flatnonzero(self.is_count)
        while (over := np.flatnonzero(self.satellites(points) > max_satellites)).size:
            places = rng.choice(counts, over.size)
            points[over, places] = rng.integers(points[over, places] + 1)
        return self.folded(points)

    def untried(self, points: Array, tried: Array, budget: float) -> Array:
        """Those of the points that are allowed and new, once each and in their order."""
        points = points[np.all((points >= 0) & (points < self.shape), axis=1)]
        points = points[self.distinct(points) & (self.satellites(points) <= budget)]
        seen = set(map(tuple, tried.tolist()))
        fresh = [point for point in dict.fromkeys(map(tuple, points.tolist())) if point not in seen]
        return np.array(fresh, int).reshape(-1, len(self.shape))

    def folded(self, points: Array) -> Array:
        """The points, changed in place so that each is the `distinct` one of its design."""
        for place, axis in enumerate(self.axes):
            if axis.setting == "phasing":
                points[:, place] %= self.column(points, axis.layer, "planes")
        return points


def narrowed(scenario: Scenario, first: tuple[int, int], others: tuple[int, int]) -> Scenario:
    """A scenario with a smaller space: a window of each range, as near as may be to the layer's own shell.

    The windows hold (planes, satellites per plane) values: `first` in the first designed layer, and `others`
    in the rest. Orbits stay at the layer's own.
    """
    layers: dict[str, dict] = {}
    for name in scenario.designed_layers:
        layer, widths = scenario.layers[name], others if layers else first
        layers[name] = {f"search_{setting}": None for setting in Shell._fields}
        for setting, width in zip(_COUNTS, widths, strict=True):
            values = _values(layer, setting)
            nearest = values[np.argsort(np.abs(values - getattr(layer, setting)), kind="stable")[:width]]
            layers[name][f"search_{setting}"] = (int(nearest.min()), int(nearest.max()))
    return scenario.replace(layers=layers)
