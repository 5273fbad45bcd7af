"""The twin of `planning.clustering`, with the same labels to the last tie.

Points are [3, n], a row for each coordinate; for points in a plane the last row is zero. Centres are [k, 3].
"""

import numpy as np

from ..geometry import Array
from ..jit import compiled
from ..planning.clustering import MAX_ITERATIONS, TOLERANCE
from ..streams import uniform


@compiled
def _squared(dx: float, dy: float, dz: float, n_axes: int) -> float:
    return dx * dx + dy * dy + dz * dz if n_axes == 3 else dx * dx + dy * dy


@compiled
def _total(values: Array) -> float:
    """A sum in four lanes, which the processor adds side by side."""
    a = b = c = d = 0.0
    whole = len(values) // 4
    for i in range(whole):
        a, b, c, d = a + values[4 * i], b + values[4 * i + 1], c + values[4 * i + 2], d + values[4 * i + 3]
    for i in range(4 * whole, len(values)):
        a += values[i]
    return (a + b) + (c + d)


@compiled
def _with_centre(points: Array, pick: int, n_axes: int, nearest: Array, nearer: Array) -> None:
    """Fill `nearer` with each point's squared distance to its nearest centre, were point `pick` one too."""
    x, y, z = points[0], points[1], points[2]
    px, py, pz = x[pick], y[pick], z[pick]
    for i in range(len(x)):
        squared, known = _squared(x[i] - px, y[i] - py, z[i] - pz, n_axes), nearest[i]
        nearer[i] = squared if squared < known else known


@compiled
def first_centres(points: Array, k: int, key: np.uint64, n_axes: int) -> Array:
    """Greedy k-means++, as in scikit-learn.

    Each centre is the best of 2 + ln k points, drawn with odds of their squared distance to those so far.
    """
    n, n_tries = points.shape[1], 2 + int(np.log(k))
    centres, odds = np.empty((k, 3)), np.empty(n)
    squares = np.full((3, n), np.inf)
    nearest, tried, best = 0, 1, 2  # rows of `squares`. Swapping arrays instead takes twice as long
    for centre in range(k):
        running = 0.0
        for i in range(n):
            running += squares[nearest, i] if centre else 1.0
            odds[i] = running
        least = np.inf
        for attempt in range(n_tries if centre else 1):
            target, pick, span = uniform(key, centre * n_tries + attempt) * running, 0, n
            while span > 1:  # bisect for the first point whose running odds reach the target
                pick += (span // 2) * (odds[np.uint64(pick + span // 2 - 1)] < target)
                span -= span // 2
            _with_centre(points, pick, n_axes, squares[nearest], squares[tried])
            spread = _total(squares[tried])
            if spread < least:
                least, best, tried = spread, tried, best
                for axis in range(3):
                    centres[centre, axis] = points[axis, pick]
        nearest, best = best, nearest
    return centres


@compiled
def _label(points: Array, centres: Array, n_axes: int, labels: Array, nearest: Array) -> None:
    """Give each point the number of its nearest centre, and the squared distance to it.

    Labels are floats here, and centres go two at a time, which suits the processor's vector units.
    """
    x, y, z = points[0], points[1], points[2]
    for i in range(len(x)):
        nearest[i] = np.inf
    for a in range(0, len(centres), 2):
        b = min(a + 1, len(centres) - 1)
        ax, ay, az = centres[a, 0], centres[a, 1], centres[a, 2]
        bx, by, bz = centres[b, 0], centres[b, 1], centres[b, 2]
        for i in range(len(x)):
            to_a = _squared(x[i] - ax, y[i] - ay, z[i] - az, n_axes)
            to_b = _squared(x[i] - bx, y[i] - by, z[i] - bz, n_axes)
            label, squared = (float(b), to_b) if to_b < to_a else (float(a), to_a)
            labels[i] += label - labels[i] if squared < nearest[i] else 0.0
            nearest[i] = squared if squared < nearest[i] else nearest[i]


@compiled
def _move(points: Array, centres: Array, labels: Array, nearest: Array) -> float:
    """Move each centre to the mean of its points. Returns the sum of the squared moves."""
    sums = np.zeros((len(centres), 4))  # x, y, z, count
    for i in range(len(labels)):
        own = np.uint64(np.int64(labels[i]))
        for axis in range(3):
            sums[own, axis] += points[axis, i]
        sums[own, 3] += 1.0
    for centre in range(len(centres)):
        if sums[centre, 3] == 0.0 and nearest.max() > 0.0:
            far = nearest.argmax()
            nearest[far] = 0.0  # an empty cluster takes the point that is worst placed
            for axis in range(4):
                value = points[axis, far] if axis < 3 else 1.0
                sums[int(labels[far]), axis] -= value
                sums[centre, axis] = value
    moved = 0.0
    for centre in range(len(centres)):
        for axis in range(3 if sums[centre, 3] else 0):
            mean = sums[centre, axis] / sums[centre, 3]
            moved += (mean - centres[centre, axis]) ** 2
            centres[centre, axis] = mean
    return moved


@compiled
def lloyd(points: Array, centres: Array, n_axes: int) -> Array:
    """Lloyd's iteration. Moves `centres` in place, and returns each point's label.

    It stops when the centres move less than `TOLERANCE` times the mean variance of the `n_axes` axes in use.
    """
    n = points.shape[1]
    labels, nearest = np.zeros(n), np.empty(n)
    variance = 0.0
    for axis in range(n_axes):
        mean = _total(points[axis]) / n
        for i in range(n):
            nearest[i] = (points[axis, i] - mean) ** 2
        variance += _total(nearest) / (n * n_axes)
    _label(points, centres, n_axes, labels, nearest)
    for _ in range(MAX_ITERATIONS):
        moved = _move(points, centres, labels, nearest)
        if moved > 0.0:
            _label(points, centres, n_axes, labels, nearest)
        if moved <= max(TOLERANCE * variance, 1e-20):
            break
    return labels.astype(np.int64)
