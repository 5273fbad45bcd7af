"""K-Means with one k-means++ start. Points are [n, axes], and centres [k, axes].

From the same centres it gives scikit-learn's labels, unless a point is equally near two of them, as when
users share places. Here the first centre then takes it, and in scikit-learn rounding decides.
"""

import warnings

import numpy as np
from scipy.cluster.vq import vq
from scipy.spatial.distance import cdist

from ..geometry import BLOCK, Array
from ..streams import uniforms

MAX_ITERATIONS = 300  # these two are scikit-learn's defaults
TOLERANCE = 1e-4


def first_centres(points: Array, k: int, key: np.uint64) -> Array:
    """Greedy k-means++, as in scikit-learn.

    Each centre is the best of 2 + ln k points, drawn with odds of their squared distance to those so far.
    """
    n_tries = 2 + int(np.log(k))
    draws = uniforms(key, np.arange(k * n_tries)).reshape(k, n_tries)
    chosen = [int(np.ceil(draws[0, 0] * len(points))) - 1]
    nearest = cdist(points[chosen], points, "sqeuclidean")[0]
    for tries in draws[1:]:
        odds = nearest.cumsum()
        picks = odds.searchsorted(tries * odds[-1])
        with_each = np.minimum(nearest, cdist(points.take(picks, 0), points, "sqeuclidean"))
        totals = with_each.sum(axis=1).tolist()
        # In a tie rounding decides, so then each row is added up in the order of the compiled twin.
        if sorted(totals)[1] <= min(totals) * (1 + 1e-9):
            lane = np.arange(len(points)) % 4 * (np.arange(len(points)) < len(points) // 4 * 4)
            totals = [(a + b) + (c + d) for a, b, c, d in (np.bincount(lane, row, 4) for row in with_each)]
        best = totals.index(min(totals))
        chosen.append(picks[best])
        nearest = with_each[best]
    return points[chosen]


def nearest_centres(points: Array, centres: Array) -> Array:
    """The number of each point's nearest centre."""
    if len(points) * len(centres) > BLOCK:  # which keeps no table of distances, but takes longer to start
        return vq(points, centres)[0].astype(np.int64)
    return cdist(centres, points, "sqeuclidean").argmin(axis=0)


def _refill(sums: Array, points: Array, labels: Array, centres: Array) -> None:
    """Give each empty cluster the point that is farthest from its own centre, or leave it where it is."""
    misfit = np.sum((points - centres[labels]) ** 2, axis=1)
    for cluster in range(len(centres)):
        if sums[cluster, -1] == 0 and misfit[far := misfit.argmax()] > 0:
            misfit[far], sums[cluster] = 0.0, [*points[far], 1.0]
            sums[labels[far]] -= sums[cluster]
    empty = sums[:, -1] == 0
    sums[empty, :-1], sums[empty, -1] = centres[empty], 1.0


def lloyd(points: Array, centres: Array) -> tuple[Array, Array]:
    """Lloyd's iteration, until the centres all but stand still. Returns the labels and the centres."""
    axes, labels = points.T.copy(), nearest_centres(points, centres)
    spread = axes - axes.sum(axis=1, keepdims=True) / len(points)
    enough = max(TOLERANCE * np.vdot(spread, spread) / spread.size, 1e-20)  # of the mean variance
    for _ in range(MAX_ITERATIONS):
        sums = np.array([np.bincount(labels, weights, len(centres)) for weights in (*axes, None)]).T
        if np.count_nonzero(sums[:, -1]) < len(centres):
            _refill(sums, points, labels, centres)
        before, centres = centres, sums[:, :-1] / sums[:, -1:]
        moved = np.vdot(centres - before, centres - before)
        labels = nearest_centres(points, centres) if moved else labels
        if moved <= enough:
            break
    return labels, centres


def lloyd_sklearn(points: Array, centres: Array) -> tuple[Array, Array]:
    """`lloyd`, done by scikit-learn."""
    from sklearn.cluster import KMeans
    from sklearn.exceptions import ConvergenceWarning

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # users at one spot leave clusters empty
        fitted = KMeans(len(centres), init=centres, n_init=1).fit(points)
    return fitted.labels_.astype(np.int64), fitted.cluster_centers_
