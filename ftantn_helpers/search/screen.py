"""The floors that geometry alone decides, and a search for the designs that keep them.

A design that fails mostly shows it within minutes of its run, so thousands can be screened for the price of
a few simulations.
"""

import math
from collections import Counter

import numpy as np
from tqdm import tqdm

from ..cover import measures
from ..cover.ground import ground_of
from ..cover.separation import closest_approach
from ..cover.sky import Flight, Sky, flight_of, walker_flight
from ..geometry import Array
from ..scenario import Scenario
from ..streams import generator
from .request import Request, least_round_trip_ms
from .space import Space

N_SCREENED = 3000
_MOST_LISTED = 2_000_000
_TOO_CLOSE = -1000.0  # below any margin of coverage
_ROUGH_CELLS, _ROUGH_EDGE_S, _SLACK = 150, 1.0, 0.2


class Screen:
    """Judges designs by `min_availability` and `min_separation_km`, as `coverage` would."""

    def __init__(self, scenario: Scenario, space: Space, request: Request) -> None:
        self._scenario, self._space, self._request = scenario, space, request
        fixed = (name for name in scenario.layers if name not in space.layers)
        self._fixed = {name: flight_of(scenario, name) for name in fixed}
        self._ground = ground_of(scenario)
        places, self._weights = self._ground.places(_ROUGH_CELLS)
        self._tree = measures.points_tree(places)
        self._passed: dict[tuple[int, ...], bool] = {}
        self.budget = request.n_screened or N_SCREENED
        self.allowed: Array | None = None
        """Every point within `max_satellites`, smallest first, if there are few enough to screen them all."""
        if math.prod(space.shape) <= _MOST_LISTED:
            points = space.points()
            sizes = space.satellites(points)
            if (count := np.sum(sizes <= request.budget)) <= self.budget:
                self.allowed = points[np.argsort(sizes, kind="stable")[:count]]
        self.nearest = (-math.inf, space.smallest)
        """The best margin so far, and its point."""

    @property
    def count(self) -> int:
        """How many designs have been screened."""
        return len(self._passed)

    def passes(self, point: Array) -> bool:
        """Whether a design keeps the floors."""
        if (key := tuple(point.tolist())) not in self._passed:
            self.margin(point, 0.0)
        return self._passed[key]

    def margin(self, point: Array, to_beat: float = -math.inf) -> float:
        """0 or more if a design keeps the floors, and otherwise the lower the worse it misses.

        The work stops once the margin is sure to be below `to_beat`, which is 0 at most.
        """
        floor_km = self._request.min_separation_km
        margin = self.coverage_margin(point, to_beat) if self._request.min_availability else 0.0
        if floor_km and margin >= to_beat:
            km = closest_approach(Sky(self._flights(point), self._scenario.duration_hours), floor_km).km
            margin = margin if km >= floor_km else _TOO_CLOSE + km / floor_km
        self._passed[tuple(point.tolist())] = margin >= 0
        if margin > max(to_beat, self.nearest[0]):
            self.nearest = margin, point
        return margin

    def _flights(self, point: Array) -> dict[str, Flight]:
        scenario = self._scenario
        shells = scenario.shells(self._space.design(point))
        return {
            name: self._fixed.get(name) or walker_flight(scenario, layer.under(shells[name]))
            for name, layer in scenario.layers.items()
        }

    def coverage_margin(self, point: Array, to_beat: float = -math.inf) -> float:
        """For continuous coverage, degrees above the mask. Otherwise, the availability above its floor."""
        scenario, request, ground, flights = self._scenario, self._request, self._ground, self._flights(point)
        mask, floor = scenario.min_elevation_deg, request.min_availability or 0.0
        if request.each_user and (most_ms := request.max_round_trip_ms):  # a layer too far covers nobody
            flights = {n: f for n, f in flights.items() if least_round_trip_ms(scenario, f.layer) <= most_ms}
            if not flights:
                return _TOO_CLOSE
        sky = Sky(flights, scenario.duration_hours)
        if floor > measures.ALMOST:
            worst = measures.worst_elevation(sky, ground, mask, _SLACK, mask + to_beat)
            seen = worst.seen_deg - mask
            return max(seen, 0.0) if worst.at_least_deg >= mask else min(seen, -1e-9)

        def margin(sums_s: Array, weights: Array) -> float:
            lost_s = sums_s.max() if self._request.each_user else np.average(sums_s, weights=weights)
            return float(1 - lost_s / (3600 * sky.duration_hours) - floor)

        for gaps in measures.growing_gaps_s(sky, self._tree, mask, edge_s=_ROUGH_EDGE_S):
            if (rough := margin(gaps[:, 1], self._weights)) < to_beat:
                break
        if rough < 0 or ground.weights is not None:
            return rough
        found = measures.find_gaps(sky, ground, mask, measures.worst_elevation(sky, ground, mask))
        return margin(found.worst_s[1:] if self._request.each_user else found.each_s[:, 1], found.weights)

    def explore(self, progress: bool) -> Array:
        """Points that pass, smallest first. Unless the fewest satellites are sought, one is enough."""
        total = self.budget if self.allowed is None else len(self.allowed)
        with tqdm(desc="Screened", total=total, disable=not progress) as bar:
            found = self._evolve(bar) if self.allowed is None else self._first(self.allowed, bar)
        return np.array(found[::-1], int).reshape(-1, len(self._space.shape))

    def _first(self, points: Array, bar: tqdm) -> list[Array]:
        for point in points:
            bar.update()
            if self.passes(point):
                return [point]
        for point in points[::-1]:  # now find the nearest, which is likely to be large
            self.margin(point, self.nearest[0])
        return []

    def _evolve(self, bar: tqdm) -> list[Array]:
        """Keep the best orbit for each count of planes and satellites, and try changes to it (MAP-Elites).

        Only counts smaller than the smallest that has passed are worked on: the nth best gets 1/n of the work
        that the best does.
        """
        space, rng, most = self._space, generator(self._scenario.seed, 0, "screen"), self._request.budget
        elites: dict[tuple[int, ...], tuple[float, int, Array]] = {}  # margin, satellites, point
        visits = Counter[tuple[int, ...]]()
        passed: list[Array] = []
        least = space.satellites(space.smallest)
        for _ in range(20 * self.budget):
            if self.count >= self.budget or most < least or (passed and not self._request.fewest_satellites):
                break
            ranked = sorted((k for k in elites if elites[k][1] <= most), key=lambda k: -elites[k][0])
            if self.count < min(self.budget // 10, 100) or not ranked or rng.random() < 0.05:
                point = space.sample(1, rng, most)[0]
            elif rng.random() < 0.15:
                parents = [*passed[-2:], *(elites[key][2] for key in ranked[:4])]
                point = _recounted(space, parents[rng.integers(len(parents))], most, rng)
            else:
                key = min(enumerate(ranked[:30], 1), key=lambda pair: pair[0] * (visits[pair[1]] + 1))[1]
                visits[key] += 1
                point = _nudged(space, elites[key][2], rng)
            point, size = space.folded(point[None])[0], int(space.satellites(point))
            if size > most or tuple(point.tolist()) in self._passed:
                continue
            key = tuple(point[space.is_count].tolist())
            to_beat = elites[key][0] if key in elites else -math.inf
            if (margin := self.margin(point, to_beat)) > to_beat:
                elites[key] = margin, size, point
            if margin >= 0:
                passed, most = [*passed, point], size - 1
            bar.update()
        return passed


def _nudged(space: Space, point: Array, rng: np.random.Generator) -> Array:
    """A point whose orbit differs a little or a lot. If no orbit varies, its counts do."""
    sizes = np.array(space.shape)
    free = (sizes > 1) & ~space.is_count
    if not free.any():
        return np.clip(point + rng.integers(-1, 2, len(point)), 0, sizes - 1)
    spread = np.maximum(sizes * 10 ** rng.uniform(-2.5, -0.3), 0.8) * free * (rng.random(len(point)) < 0.6)
    return np.clip(point + np.rint(rng.normal(0, spread)).astype(int), 0, sizes - 1)


def _recounted(space: Space, point: Array, most: float, rng: np.random.Generator) -> Array:
    """A point with other counts in one layer, whose planes span the same angle with the same stagger."""
    layer, new = space.layers[rng.integers(len(space.layers))], point.copy()
    places = {axis.setting: place for place, axis in enumerate(space.axes) if axis.layer == layer}

    def move(setting: str, value: Array) -> Array:
        values = space.axes[places[setting]].values
        new[places[setting]] = np.abs(values - value).argmin()
        return values[new[places[setting]]]

    planes, each = (space.column(point, layer, name) for name in ("planes", "satellites_per_plane"))
    room = min(most - space.satellites(point) + planes * each, 1.5 * planes * each + 2)
    new_planes = move("planes", planes + np.rint(rng.normal(0, 0.8 + planes / 10)))
    wanted = room if rng.random() < 0.6 else rng.uniform(0.6, 1) * room
    new_each = move("satellites_per_plane", wanted // new_planes)
    for setting, scale in (("plane_spacing_deg", planes / new_planes), ("plane_offset_deg", each / new_each)):
        if setting in places:
            move(setting, space.column(point, layer, setting) * scale)
    return new
