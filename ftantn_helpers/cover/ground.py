"""The places to cover: a region as triangles, or a users file's points, within circles that nest."""

import math
from functools import cached_property, lru_cache
from itertools import pairwise, product
from typing import Any, NamedTuple

import numpy as np
import shapely
from scipy.spatial.transform import Rotation

from ..geometry import EARTH_RADIUS_KM, Array, position_km
from ..mobility import Region, load_region
from ..mobility.from_file import FileDemand
from ..scenario import Scenario

EARTH = Region("the whole Earth", shapely.box(-180, -90, 180, 90), is_land=False)
_EARTH_NAMES = ("earth", "world", "global")
_CAPS_DEG = (8.0, 2.0)  # about a pole. The first that lies within the region is cut into rings
_ASKEW = Rotation.from_rotvec([0.4, 0.7, 0.2]).as_matrix()  # so that cells line up with no parallel


class Circles(NamedTuple):
    """Circles on the unit sphere, each about a place that is to be covered."""

    centre: Array  # [n, 3]
    radius: Array  # [n], radians


class Tree(NamedTuple):
    """Circles in a binary tree: node k holds the ground of nodes 2k and 2k + 1, and the root is node 1."""

    centre: Array
    radius: Array
    item: Array
    """What each leaf stands for, or -1 if it only repeats another to fill the tree."""


def directions(lon_lat_rad: Array) -> Array:
    """Unit vectors of points [..., (lon, lat)]."""
    return position_km(*np.degrees([lon_lat_rad[..., 1], lon_lat_rad[..., 0]])) / EARTH_RADIUS_KM


def _angle(a: Array, b: Array) -> Array:
    return 2 * np.arcsin(np.minimum(np.linalg.norm(a - b, axis=-1) / 2, 1.0))


def _lengths(triangles: Array, moves: Array) -> Array:
    """At least the length of each straight move in longitude and latitude within a triangle."""
    lat = triangles[..., 1]
    widest = np.cos(np.clip(0.0, lat.min(axis=1), lat.max(axis=1)))[:, None]
    return np.hypot(moves[..., 0] * widest, moves[..., 1])


def _circles(triangles: Array) -> Circles:
    middle = triangles.mean(axis=1)
    return Circles(directions(middle), _lengths(triangles, triangles - middle[:, None]).max(axis=1))


def _halved(triangles: Array, longest_rad: float) -> Array:
    """Triangles, [n, 3 corners, (lon, lat)], cut through their longest sides until none is too long."""
    done = []
    while len(triangles):
        opposite = _lengths(triangles, np.roll(triangles, 1, axis=1) - np.roll(triangles, -1, axis=1))
        small = opposite.max(axis=1) <= longest_rad
        done.append(triangles[small])
        corners = (opposite[~small].argmax(axis=1)[:, None] + np.arange(3)) % 3
        apex, b, c = np.take_along_axis(triangles[~small], corners[..., None], axis=1).swapaxes(0, 1)
        triangles = np.concatenate([np.stack([apex, end, (b + c) / 2], axis=1) for end in (b, c)])
    return np.concatenate(done)


def _areas(triangles: Array) -> Array:
    a, b = (triangles[:, 1:] - triangles[:, :1]).transpose(1, 2, 0)
    return np.abs(a[0] * b[1] - a[1] * b[0]) / 2 * np.cos(triangles[..., 1].mean(axis=1))


def tree_of(circles: Circles) -> Tree:
    """Halve the circles again and again, across their longest extent."""
    count = len(circles.radius)
    depth = (count - 1).bit_length()
    item = np.arange(2**depth) * count >> depth
    centre, radius = np.zeros((2 * len(item), 3)), np.zeros(2 * len(item))
    for level in range(depth + 1):
        groups, rows = item.reshape(2**level, -1), np.arange(2**level)
        points = circles.centre[groups]
        low, high = points.min(axis=1), points.max(axis=1)
        middle = points[rows, np.linalg.norm(points - (low + high)[:, None] / 2, axis=-1).argmin(axis=1)]
        centre[2**level + rows] = middle
        radius[2**level + rows] = (_angle(points, middle[:, None]) + circles.radius[groups]).max(axis=1)
        order = np.argsort(points[rows, :, (high - low).argmax(axis=1)], axis=1, kind="stable")
        item = np.take_along_axis(groups, order, axis=1).ravel()
    once = np.full(len(item), -1)
    once[np.unique(item, return_index=True)[1]] = np.arange(count)
    return Tree(centre, radius, once)


class Cells:
    """Triangles gathered into cells about `size_rad` wide. Every island is in one."""

    def __init__(self, triangles: Array, size_rad: float) -> None:
        self._triangles, self._size = _halved(triangles, size_rad / 2), size_rad
        (centre, radius), areas = _circles(self._triangles), _areas(self._triangles) + 1e-30
        boxes = np.floor(centre @ _ASKEW / size_rad).astype(np.int64)
        order = np.lexsort(boxes.T)
        starts = np.append(True, np.diff(boxes[order], axis=0).any(axis=1))
        self._cell = cell = (np.cumsum(starts) - 1)[np.argsort(order)]
        self.weight = np.bincount(cell, areas)
        mean = np.column_stack([np.bincount(cell, areas * axis) for axis in centre.T]) / self.weight[:, None]
        middle = centre[np.lexsort((np.linalg.norm(centre - mean[cell], axis=1), cell))[starts]]
        reach = np.zeros(len(middle))
        np.maximum.at(reach, cell, _angle(centre, middle[cell]) + radius)
        self.circles = Circles(middle, reach)

    def within(self, chosen: Array) -> "Cells":
        """Some of the cells, cut finer."""
        return Cells(self._triangles[np.isin(self._cell, chosen)], self._size / 2.5)


class Ground:
    """What is to be covered. A lone place is a triangle whose corners coincide, and has a weight."""

    def __init__(self, region: Region, triangles_deg: Array, weights: Array | None = None) -> None:
        self.region, self.weights = region, weights
        self.triangles = _halved(np.radians(triangles_deg), math.radians(6))
        _, south, _, north = region.bounds_deg
        self.is_zonal = weights is None and region.outline.area >= 360 * (north - south) * (1 - 1e-12)
        """Whether it is the Earth, a cap or a band, which looks the same however the Earth has turned."""

    @cached_property
    def tree(self) -> Tree:
        """The `leaves`, in a tree."""
        return tree_of(_circles(self.leaves))

    @cached_property
    def leaves(self) -> Array:
        """The triangles, but with rings about a pole. The needles that meet there are slow to search."""
        outline, rings = self.region.outline, []
        for pole, radius_deg in product((-90, 90), _CAPS_DEG):
            lats = np.sign(pole) * np.append(90 - np.geomspace(radius_deg, 0.001, 14), 90)
            if self.weights is None and outline.covers(cap := shapely.box(-180, lats[0], 180, pole)):
                outline = outline - cap
                for (low, high), lon in product(pairwise(lats), range(-180, 180, 30)):
                    rings += [[(lon, low), (lon + 30, high), end] for end in ((lon, high), (lon + 30, low))]
        if not rings:
            return self.triangles
        rest: Any = [] if outline.is_empty else Region(self.region.name, outline, is_land=False).triangles
        return _halved(np.radians([*rest, *rings]), math.radians(6))

    def cells(self, count: int) -> Cells:
        """A region in roughly so many cells, or up to four times as many if it is vast."""
        size = math.sqrt(1.5 * _areas(self.triangles).sum() / count)
        size = min(size, max(size / 2, math.radians(3)))
        thin = _circles(self.triangles).radius.max() / 20  # a sliver has length, and next to no area
        return Cells(self.triangles, max(size, thin, 1e-9))

    def places(self, count: int) -> tuple[Array, Array]:
        """Unit vectors and weights: a file's own places, or the middles of a region's `cells`."""
        if self.weights is not None:
            return directions(self.triangles[:, 0]), self.weights
        cells = self.cells(count)
        return cells.circles.centre, cells.weight


@lru_cache(maxsize=4)
def _of_region(region: Region) -> Ground:
    return Ground(region, region.triangles)


def ground_of(scenario: Scenario) -> Ground:
    """The places of the users file, which for traces is every fix. Without one, all of the region."""
    if scenario.users_file is None:
        is_earth = scenario.region.strip().lower() in _EARTH_NAMES
        return _of_region(EARTH if is_earth else load_region(scenario.region))
    demand = FileDemand(scenario, scenario.users_file)
    region, rows = demand.region, demand.rows
    weights = np.ones(len(rows.lat_deg)) if rows.weights is None else rows.weights
    places = np.column_stack([rows.lon_deg, rows.lat_deg])[weights > 0]
    return Ground(region, np.repeat(places[:, None], 3, axis=1), weights[weights > 0])
