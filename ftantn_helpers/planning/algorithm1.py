"""The paper's planner: cluster the users, give each cluster the nearest satellite, keep the best Z."""

from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from ..channel import Beams, Link, sinr
from ..channel.propagation import rows_of
from ..channel.sinr import beam_loads, beams_at, indices_of
from ..geometry import EARTH_RADIUS_KM, Array, position_km
from ..jit import compiled
from .colouring import colour_beams
from .kmeans import first_centres, lloyd, lloyd_sklearn
from .task import Fleet, Limits, Task, sees


class Clusters(NamedTuple):
    """Step 1's result, for every time step."""

    label: Array  # [T, N] each waiting user's cluster; -1 for the others
    centroid_km: Array  # [T, K, 3] on the ground
    number: Array  # [T] how many of the K places are in use


def beam_count(n_waiting: Array | int, n_satellites: int, limits: Limits, factor: float = 1.0) -> Array:
    """Eqs. 16 to 18: enough clusters to hold everyone, but no more than there are beams or users."""
    most = n_satellites * limits.beams_per_satellite
    needed = np.ceil(factor * np.asarray(n_waiting) / limits.users_per_beam).astype(np.int64)
    return np.minimum(np.minimum(most, needed), n_waiting)


def algorithm1(task: Task, fleet: Fleet) -> Beams:
    """Plan one layer at every step."""
    clusters = cluster_users(task, fleet.satellites_km.shape[1])
    shape = clusters.centroid_km.shape[:2]
    beams = Beams(np.full(shape, -1), clusters.centroid_km, np.zeros(shape, np.int64), clusters.label.copy())
    _serve_clusters(
        fleet.link, fleet.satellites_km, beams, clusters.number, task.users_km, task.fading_keys, task.limits
    )
    return beams


def cluster_users(task: Task, n_satellites: int) -> Clusters:
    """Step 1. The clusters depend on the satellites only through their count, so the task remembers them."""
    counts = beam_count(task.waiting.sum(axis=1), n_satellites, task.limits, task.scenario.cluster_factor)
    if task.memo.get("counts") != counts.tobytes():
        points, n_axes = (task.users_km, 3) if task.users_deg is None else (task.users_deg, 2)
        labels, centres = np.full(task.waiting.shape, -1), np.ones((len(counts), counts.max(), 3))
        compiled_lloyd = task.scenario.clusterer == "compiled"
        _cluster_steps(
            points, n_axes, task.waiting, counts, task.planner_keys, compiled_lloyd, labels, centres
        )
        if not compiled_lloyd:
            _finish_with_sklearn(points, n_axes, task.waiting, counts, labels, centres)
        if task.users_deg is None:
            centres *= EARTH_RADIUS_KM / np.maximum(np.linalg.norm(centres, axis=-1, keepdims=True), 1e-9)
        else:
            centres = position_km(centres[..., 0], centres[..., 1])
        task.memo.update(counts=counts.tobytes(), clusters=Clusters(labels, centres, counts))
    return task.memo["clusters"]


@compiled
def _cluster_steps(
    points: Array,
    n_axes: int,
    waiting: Array,
    counts: Array,
    keys: Array,
    finish: bool,
    labels: Array,
    centres: Array,
) -> None:
    """Choose each step's first centres and, if `finish`, run Lloyd's iteration from them."""
    for step in range(len(counts)):
        if counts[step] == 0:
            continue
        users = indices_of(waiting[step])
        rows = rows_of(points[step], users)
        found = first_centres(rows, counts[step], keys[step])
        if finish:
            for i, label in enumerate(lloyd(rows, found, n_axes)):
                labels[step, users[i]] = label
        for centre in range(counts[step]):
            for axis in range(3):
                centres[step, centre, axis] = found[centre, axis]


def _finish_with_sklearn(
    points: Array, n_axes: int, waiting: Array, counts: Array, labels: Array, centres: Array
) -> None:
    import sklearn.cluster  # noqa: F401  (loaded first, so that the limit below reaches its threads)

    with threadpool_limits(1):  # threaded K-Means in several processes at once is many times slower
        for step in np.flatnonzero(counts):
            rows = points[step, waiting[step]].T
            labels[step, waiting[step]] = lloyd_sklearn(rows, centres[step, : counts[step]], n_axes)


@compiled
def _serve_clusters(
    link: Link,
    satellites_km: Array,
    beams: Beams,
    counts: Array,
    users_km: Array,
    keys: Array,
    limits: Limits,
) -> None:
    """Steps 2 and 3 at every time step. Each cluster is a beam, and `beams` starts with all its members."""
    for step in range(len(counts)):
        if counts[step] == 0:
            continue
        now = beams_at(beams, step)
        _assign_satellites(satellites_km[step], now, counts[step], limits)
        _drop_hidden_users(satellites_km[step], now, users_km[step], limits)
        if link.n_colours > 1:
            colour_beams(now, link.n_colours)
        _keep_best_users(link, satellites_km[step], now, users_km[step], keys[step], limits)


@compiled
def _assign_satellites(satellites_km: Array, beams: Beams, n_clusters: int, limits: Limits) -> None:
    """Eq. 19: each cluster takes the nearest satellite that has a free beam and clears the mask."""
    used = np.zeros(len(satellites_km), np.int64)
    lowest = 0.0 if limits.min_sin_elevation < 0 else EARTH_RADIUS_KM**2  # a quick test of the horizon
    for cluster in range(n_clusters):
        x, y, z = beams.aim_km[cluster, 0], beams.aim_km[cluster, 1], beams.aim_km[cluster, 2]
        nearest, closeness = -1, -np.inf
        for satellite in range(len(satellites_km)):
            sx, sy, sz = satellites_km[satellite, 0], satellites_km[satellite, 1], satellites_km[satellite, 2]
            along = x * sx + y * sy + z * sz
            if (lowest and along < lowest) or used[satellite] >= limits.beams_per_satellite:
                continue
            along /= np.sqrt(sx * sx + sy * sy + sz * sz)  # grows as Eq. 5's distance shrinks
            if along > closeness and sees(
                beams.aim_km, cluster, satellites_km, satellite, limits.min_sin_elevation
            ):
                nearest, closeness = satellite, along
        if nearest >= 0:
            beams.satellite[cluster] = nearest
            used[nearest] += 1


@compiled
def _drop_hidden_users(satellites_km: Array, beams: Beams, users_km: Array, limits: Limits) -> None:
    """Users go on waiting if their cluster got no satellite, or one that they see below the mask."""
    for user in indices_of(beams.user_beam >= 0):
        satellite = beams.satellite[beams.user_beam[user]]
        if satellite < 0 or not sees(users_km, user, satellites_km, satellite, limits.min_sin_elevation):
            beams.user_beam[user] = -1


@compiled
def _keep_best_users(
    link: Link, satellites_km: Array, beams: Beams, users_km: Array, key: np.uint64, limits: Limits
) -> None:
    """Eq. 20: a beam with more than Z users sheds those of lowest SINR."""
    loads = beam_loads(beams)
    crowded = np.empty(len(users_km), np.int64)  # the users of overfull beams, beam after beam
    ends, total = np.zeros(len(loads), np.int64), 0
    for beam in range(len(loads)):
        ends[beam] = total
        total += loads[beam] if loads[beam] > limits.users_per_beam else 0
    if total == 0:
        return
    for user in indices_of(beams.user_beam >= 0):
        beam = beams.user_beam[user]
        if loads[beam] > limits.users_per_beam:
            crowded[ends[beam]] = user
            ends[beam] += 1
    quality = sinr(link, satellites_km, beams, users_km, crowded[:total], key)
    for beam in range(len(loads)):
        for _ in range(loads[beam] - limits.users_per_beam):
            worst, lowest = 0, np.inf
            for i in range(ends[beam] - loads[beam], ends[beam]):
                worst = i if quality[i] <= lowest else worst  # of equals, the last goes first
                lowest = min(lowest, quality[i])
            quality[worst] = np.inf
            beams.user_beam[crowded[worst]] = -1
