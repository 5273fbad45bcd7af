"""The worst elevation and the gaps of a sky over some ground, each with what it might be off by."""

import math
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree
from tqdm import tqdm

from ..geometry import Array
from ..network import in_view
from ..network.gateways import Gateways
from ..streams import generator
from . import bounds
from .ground import Circles, Ground, Tree, tree_of
from .sky import CUBIC_ERROR_DEG, Sky

TOLERANCE_DEG = 0.006  # with the cubics' error on either side, 0.01°
EDGE_S = 0.1
N_CELLS = 1000
N_SAMPLES = 2000  # of the time, to see who is connected
ALMOST = 0.999999
"""The most that an availability can be where there is a gap, however small."""

_ROUNDS, _MOST_REFINED = 5, 60


class Worst(NamedTuple):
    """The lowest that the highest satellite stands. It is `at_least_deg`, and `seen_deg` was seen."""

    at_least_deg: float
    seen_deg: float
    hours: float
    place: Array
    """A unit vector."""


def _lowest(sky: Sky, tree: Tree, triangles: Array, roots: Array, goal: tuple) -> Array:
    found = np.column_stack([np.full(len(roots), 90.0), np.zeros(len(roots)), tree.centre[roots]])
    for first, samples in sky.pieces("Worst elevation"):
        bounds.lower(samples, first, tree, triangles, roots, tuple(map(float, goal)), found)
        if found[0, 0] < goal[3]:
            break
    return found


def worst_elevation(
    sky: Sky, ground: Ground, mask_deg: float, slack: float = 0.0, hopeless_deg: float = -math.inf
) -> Worst:
    """Search all places and times. Once an elevation is below `hopeless_deg`, stop, and prove nothing."""
    goal = (float(mask_deg), TOLERANCE_DEG, float(slack))
    if ground.is_zonal:
        sky = sky.until_it_repeats()
    seen, steps, *place = _lowest(sky, ground.tree, ground.leaves, np.array([1]), (*goal, hopeless_deg))[0]
    proven = -90.0 if seen < hopeless_deg else max(bounds.proven_deg(seen, *goal) - CUBIC_ERROR_DEG, -90.0)
    return Worst(proven, float(seen), float(steps) * sky.step_s / 3600, np.array(place))


def points_tree(places: Array) -> Tree:
    """A tree of lone places."""
    return tree_of(Circles(places, np.zeros(len(places))))


def worst_elevations_deg(sky: Sky, places: Array, mask_deg: float) -> Array:
    """At least the worst elevation at each of some unit vectors, and within 0.01° of it."""
    tree, goal = points_tree(places), (float(mask_deg), TOLERANCE_DEG, 0.0)
    leaves = np.flatnonzero(tree.item >= 0)
    seen = _lowest(sky, tree, np.zeros((0, 3, 2)), leaves + len(tree.item), (*goal, -math.inf))[:, 0]
    proven = np.array([bounds.proven_deg(degrees, *goal) for degrees in seen]) - CUBIC_ERROR_DEG
    return np.maximum(proven, -90.0)[np.argsort(tree.item[leaves])]


def growing_gaps_s(
    sky: Sky, tree: Tree, mask_deg: float, whole: bool = False, edge_s: float = EDGE_S
) -> Iterator[Array]:
    """`gaps_s` so far, after each piece of the run."""
    gaps, parts = np.zeros((tree.item.max() + 1, 3)), 2 ** max(math.ceil(math.log2(sky.step_s / edge_s)), 0)
    for _, samples in sky.pieces("Gaps"):
        bounds.add_gaps(samples, tree, mask_deg + 2 * CUBIC_ERROR_DEG, parts, whole, gaps)
        yield gaps[:, 1:] / sky.n_steps * (3600 * sky.duration_hours)


def gaps_s(sky: Sky, tree: Tree, mask_deg: float, whole: bool = False, edge_s: float = EDGE_S) -> Array:
    """The longest gap and the sum of all gaps of each item, [items, 2]. See `bounds.add_gaps`."""
    return deque(growing_gaps_s(sky, tree, mask_deg, whole, edge_s), maxlen=1)[0]


class Gaps(NamedTuple):
    """The gaps of the ground. Each pair is (the longest gap, the sum of the gaps), in seconds."""

    places: Array
    weights: Array
    each_s: Array
    """A pair for each place."""
    worst_s: Array
    """The most that was found, anywhere."""
    at_most_s: Array
    """What no place exceeds."""
    mean_error_s: float
    """Two standard errors of the weighted mean of the sums, judged by how neighbouring cells differ."""


def find_gaps(sky: Sky, ground: Ground, mask_deg: float, worst: Worst) -> Gaps:
    """Measure the middle of each cell and bound the rest of it. Cut the cells that might hold worse."""
    places, weights = ground.places(N_CELLS)
    if worst.at_least_deg >= mask_deg:
        return Gaps(places, weights, np.zeros((len(places), 2)), np.zeros(2), np.zeros(2), 0.0)
    each = gaps_s(sky, points_tree(np.vstack([places, worst.place])), mask_deg)
    found, each = each.max(axis=0), each[:-1]
    if ground.weights is not None:
        return Gaps(places, weights, each, found, found, 0.0)

    cells, left = ground.cells(N_CELLS), found
    limits = gaps_s(sky, tree_of(cells.circles), mask_deg, whole=True, edge_s=10 * EDGE_S)
    neighbour = KDTree(places).query(places, [min(2, len(places))])[1][:, 0]
    error_s = math.sqrt(2) * np.linalg.norm(weights * (each[:, 1] - each[neighbour, 1])) / weights.sum()
    for _ in range(_ROUNDS):
        leaders = np.argsort(-limits, axis=0)[:_MOST_REFINED]
        near_enough = found + (1.0, 0.36 * sky.duration_hours)
        chosen = np.unique(leaders[np.take_along_axis(limits, leaders, axis=0) > near_enough])
        if not len(chosen):
            break
        left = np.maximum(left, np.delete(limits, chosen, axis=0).max(axis=0, initial=0.0))
        cells = cells.within(chosen)
        tree = tree_of(cells.circles)
        found = np.maximum(found, gaps_s(sky, tree, mask_deg).max(axis=0))
        limits = gaps_s(sky, tree, mask_deg, whole=True)
    at_most_s = np.max([found, left, limits.max(axis=0)], axis=0)
    return Gaps(places, weights, each, found, at_most_s, float(error_s))


def connected_shares(sky: Sky, gateways: Gateways, places: Array, mask_deg: float) -> Array:
    """The share of `N_SAMPLES` instants at which each place sees a satellite that has a way to a gateway.

    Each instant is at random within its part of the run, so that no orbit keeps time with them.
    """
    places_in_run = np.arange(N_SAMPLES) + generator(0, 0, "connected").random(N_SAMPLES)
    hours, count = places_in_run * sky.duration_hours / N_SAMPLES, np.zeros(len(places))
    for some in tqdm(np.split(hours, 40), "Connected", delay=0.5, leave=False, disable=not sky.progress):
        ways = (gateways.ways(flight.layer, flight.positions_km(some)) for flight in sky.flights.values())
        for sky_km in np.concatenate([each.connected_km for each in ways], axis=1):
            count += in_view(places, sky_km[sky_km.any(axis=1)], mask_deg).any(axis=1)
    return count / N_SAMPLES
