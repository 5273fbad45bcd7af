"""The twin of `planning.paper`: Algorithm 1 for one layer, at every step at once."""

from typing import NamedTuple

import numpy as np

from ..channel import Beams
from ..geometry import EARTH_RADIUS_KM, Array
from ..jit import compiled, int64
from ..planning import paper
from ..planning.task import Fleet, Limits, Task
from .colouring import colour_beams
from .kmeans import first_centres, lloyd
from .link import Packed, pack
from .powers import beams_at, served_users, sinr
from .propagation import rows_of, sees


class Measured(NamedTuple):
    """A plan with the SINRs, [T, N], that the channel gave its planner. They need not be computed again."""

    beams: Beams
    sinr: Array


class Clusters(NamedTuple):
    """Step 1's result, for every time step."""

    label: Array  # [T, N] each waiting user's cluster; -1 for the others
    centroid_km: Array  # [T, K, 3] on the ground
    number: Array  # [T] how many of the K places are in use


def algorithm1(task: Task, fleet: Fleet) -> Measured:
    """Plan one layer at every step."""
    link, satellites_km = pack(fleet.link), fleet.satellites_km
    label, centroid_km, number = cluster_users(task, satellites_km.shape[1])
    shape = centroid_km.shape[:2]
    beams = Beams(np.full(shape, -1), centroid_km, np.zeros(shape, np.int64), label.copy())
    rules = task.limits, task.scenario.satellite_choice == "first"
    sinrs = _serve_clusters(link, satellites_km, beams, number, task.users_km, task.fading_keys, *rules)
    return Measured(beams, sinrs)


def cluster_users(task: Task, n_satellites: int) -> Clusters:
    """Step 1. The clusters depend on the satellites only through their count, so the task remembers them."""
    rule = task.scenario.cluster_factor, task.scenario.beam_count
    counts = paper.beam_count(task.waiting.sum(axis=1, dtype=np.int32), n_satellites, task.limits, *rule)
    if task.memo.get("counts") != counts.tobytes():
        points, n_axes = (task.users_km, 3) if task.users_deg is None else (task.users_deg, 2)
        labels, centres = np.full(task.waiting.shape, -1), np.ones((len(counts), counts.max(), 3))
        _cluster_steps(points, n_axes, task.waiting, counts, task.planner_keys, labels, centres)
        clusters = Clusters(labels, paper.on_the_ground_km(centres[..., :n_axes]), counts)
        task.memo.update(counts=counts.tobytes(), clusters=clusters)
    return task.memo["clusters"]


@compiled
def _cluster_steps(
    points: Array, n_axes: int, waiting: Array, counts: Array, keys: Array, labels: Array, centres: Array
) -> None:
    for step in range(len(counts)):
        if counts[step] == 0:
            continue
        users = np.flatnonzero(waiting[step])
        rows = rows_of(points[step], users)
        found = first_centres(rows, counts[step], keys[step], n_axes)
        for i, label in enumerate(lloyd(rows, found, n_axes)):
            labels[step, users[i]] = label
        for centre in range(counts[step]):
            for axis in range(3):
                centres[step, centre, axis] = found[centre, axis]


@compiled
def _serve_clusters(
    link: Packed,
    satellites_km: Array,
    beams: Beams,
    counts: Array,
    users_km: Array,
    keys: Array,
    limits: Limits,
    take_first: bool,
) -> Array:
    """Steps 2 and 3. Each cluster is a beam, and `beams` starts with all its members. Returns the SINRs."""
    sinrs = np.zeros(beams.user_beam.shape)
    for step in range(len(counts)):
        if counts[step] == 0:
            continue
        now, sky, ground = beams_at(beams, step), satellites_km[step], users_km[step]
        _assign_satellites(sky, now, counts[step], limits, take_first)
        users = _users_in_sight(sky, now, ground, limits)
        if link.n_colours > 1:
            colour_beams(now, link.n_colours)
        quality = sinr(link, sky, now, ground, users, keys[step])
        _keep_best_users(now, users, quality, limits)
        for i, user in enumerate(users):
            sinrs[step, user] = quality[i] * (now.user_beam[user] >= 0)
    return sinrs


@compiled
def _assign_satellites(sky_km: Array, beams: Beams, n_clusters: int, limits: Limits, first: bool) -> None:
    """Eq. 19: each cluster takes the nearest satellite, or the `first`, with a free beam and in view."""
    count = len(sky_km)
    sky, used, closeness = rows_of(sky_km, np.arange(count)), np.zeros(count, np.int64), np.empty(count)
    radius = np.sqrt(sky[0] * sky[0] + sky[1] * sky[1] + sky[2] * sky[2])
    lowest = -np.inf if limits.min_sin_elevation < 0 else EARTH_RADIUS_KM**2  # a quick test of the horizon
    aim_km, most, mask = beams.aim_km, limits.beams_per_satellite, limits.min_sin_elevation
    for cluster in range(n_clusters):
        x, y, z = aim_km[cluster, 0], aim_km[cluster, 1], aim_km[cluster, 2]
        for s in range(count):  # closeness grows as Eq. 5's distance shrinks
            along = x * sky[0, s] + y * sky[1, s] + z * sky[2, s]
            closeness[s] = -np.inf if along < lowest else 0.0 if first else along / radius[s]
        nearest, best = -1, -np.inf
        for s in range(count):
            if closeness[s] > best and used[s] < most and sees(aim_km, cluster, sky_km, s, mask):
                nearest, best = s, closeness[s]
        if nearest >= 0:
            beams.satellite[cluster] = nearest
            used[nearest] += 1


@compiled
def _users_in_sight(satellites_km: Array, beams: Beams, users_km: Array, limits: Limits) -> Array:
    """Drop users whose cluster got no satellite, or one that they see below the mask. Returns the rest."""
    satellite_of, _, _, user_beam = beams
    users, count = served_users(user_beam), 0
    for user in users:
        satellite = satellite_of[user_beam[user]]
        if satellite >= 0 and sees(users_km, user, satellites_km, satellite, limits.min_sin_elevation):
            users[count] = user
            count += 1
        else:
            user_beam[user] = -1
    return users[:count]


@compiled
def _keep_best_users(beams: Beams, users: Array, sinrs: Array, limits: Limits) -> None:
    """Eq. 20: a beam with more than Z users sheds those of lowest SINR. No other SINR changes."""
    user_beam, ends = beams.user_beam, np.zeros(len(beams.satellite) + 1, np.int64)
    for user in users:
        ends[user_beam[user] + 1] += 1
    for beam in range(1, len(ends)):
        ends[beam] += ends[beam - 1]
    member, quality = np.empty_like(users), np.empty_like(sinrs)  # the users again, beam after beam
    for i, user in enumerate(users):
        place = ends[user_beam[user]]
        member[place], quality[place] = user, sinrs[i]
        ends[user_beam[user]] += 1
    start = 0
    for end in ends[:-1]:
        for _ in range(end - start - limits.users_per_beam):
            worst, lowest = start, np.inf
            for place in range(np.uint64(start), np.uint64(end)):
                worst = int64(place) if quality[place] <= lowest else worst  # of equals, the last goes
                lowest = quality[place] if quality[place] < lowest else lowest
            quality[worst], user_beam[member[worst]] = np.inf, -1
        start = end
