"""Which design to try next. This knows nothing of how a design is scored."""

import math
from collections.abc import Mapping

import numpy as np

from ..geometry import Array
from ..streams import generator
from .space import Space
from .surrogate import Surrogate

N_RANDOM = 10  # trials before the surrogate takes over
_N_CANDIDATES = 500
_N_LEADERS = 3
_AMBITION = 0.5  # every other trial aims this many standard deviations above the best, and so explores


class Strategy:
    """Bayesian optimization: the untried point of most expected improvement, among candidates.

    With floors, the improvement is weighted by the chance of meeting them (Gardner et al., ICML 2014), and
    until a trial meets them that chance alone decides. A choice depends only on the seed and the trials.
    """

    def __init__(self, space: Space, seed: int, max_satellites: float = math.inf) -> None:
        self._space, self._seed, self._budget = space, seed, max_satellites
        self._objective = Surrogate()
        self._margins: dict[str, Surrogate] = {}

    def propose(self, tried: Array, values: Array, margins: Mapping[str, Array]) -> Array | None:
        """The next point, or None if all are tried. `margins` are each trial's excess over each floor."""
        space, rng = self._space, generator(self._seed, 0, "search", len(tried))
        candidates = space.sample(_N_CANDIDATES, rng, self._budget)
        feasible = np.all([np.ones(len(tried), bool), *(margin >= 0 for margin in margins.values())], axis=0)
        if len(tried) >= N_RANDOM:
            merit = values if feasible.any() else np.min(list(margins.values()), axis=0)
            leaders = tried[np.lexsort((-merit, ~feasible))[:_N_LEADERS]]
            candidates = np.concatenate(
                [candidates, self._around(leaders, reach=25), self._near(leaders, rng)]
            )
        candidates = self._untried(candidates, tried)
        if not len(candidates):  # the allowed points are connected, so any that is left has a tried neighbour
            candidates = self._untried(self._around(tried, reach=1), tried)
        if len(candidates) < 2 or len(tried) < N_RANDOM:
            return candidates[0] if len(candidates) else None

        known, x, worth = space.unit_cube(tried), space.unit_cube(candidates), np.ones(len(candidates))
        if feasible.any():
            target = values[feasible].max() + len(tried) % 2 * _AMBITION * values.std()
            worth = self._objective.fit(known, values).expected_improvement(x, target)
        for name, margin in margins.items():
            worth *= self._margins.setdefault(name, Surrogate()).fit(known, margin).chance_above(x, 0.0)
        return candidates[np.argmax(worth)]

    def _around(self, points: Array, reach: int) -> Array:
        """The points up to `reach` steps away along one axis."""
        moves = np.arange(-reach, reach + 1)[:, None, None] * np.eye(points.shape[1], dtype=int)
        return (points[:, None, None] + moves).reshape(-1, points.shape[1])

    def _near(self, points: Array, rng: np.random.Generator) -> Array:
        """Points a step or two away along several axes at once, as when planes are traded for satellites."""
        moves = np.rint(rng.normal(size=(len(points), 50, points.shape[1]))).astype(int)
        return np.clip(points[:, None] + moves, 0, np.array(self._space.shape) - 1).reshape(
            -1, moves.shape[2]
        )

    def _untried(self, points: Array, tried: Array) -> Array:
        """Those of the points that are allowed and new, once each and in their order."""
        space = self._space
        points = points[np.all((points >= 0) & (points < space.shape), axis=1)]
        points = points[space.distinct(points) & (space.satellites(points) <= self._budget)]
        seen = set(map(tuple, tried.tolist()))
        fresh = [point for point in dict.fromkeys(map(tuple, points.tolist())) if point not in seen]
        return np.array(fresh, int).reshape(-1, len(space.shape))
