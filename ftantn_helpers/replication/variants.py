"""Planners that differ from Algorithm 1 in ways that an implementation of it might."""

import math
from collections.abc import Callable
from typing import Literal

import numpy as np

from ..fast.kmeans import first_centres, lloyd
from ..geometry import Array, elevation_deg, haversine_km, lat_lon_deg, position_km, unwrap_deg
from ..planning.snapshot import Beam, Snapshot


def variant(
    satellite: Literal["nearest", "first", "busy"] = "nearest",
    clusters: Literal["waiting", "everyone", "one_satellite"] = "waiting",
    reset_counters: bool = True,
) -> Callable[[Snapshot], list[Beam]]:
    """Algorithm 1 as a plain function, with up to three changes. The defaults change nothing but the seeds.

    Args:
        satellite: which one with a free beam a cluster takes: the nearest (Eq. 19), the first by number,
            or the nearest of those already in use, if there is one.
        clusters: Eq. 17 counts the users still waiting, or all N users; or there are at least X clusters.
        reset_counters: whether a satellite's beams are free again at the next step.
    """

    def planner(snapshot: Snapshot) -> list[Beam]:
        used = np.zeros(len(snapshot.satellites_km), np.int64)
        used = used if reset_counters else snapshot.memory.setdefault("used", used)
        labels, lat, lon = _cluster(snapshot, clusters)
        in_view = elevation_deg(position_km(lat, lon), snapshot.satellites_km) >= snapshot.min_elevation_deg
        distance_km = haversine_km(lat[:, None], lon[:, None], *lat_lon_deg(snapshot.satellites_km))
        beams = []
        for cluster in range(len(lat)):
            free = np.flatnonzero(in_view[cluster] & (used < snapshot.beams_per_satellite))
            if satellite == "busy" and used[free].any():
                free = free[used[free] > 0]
            if len(free):
                chosen = free[0 if satellite == "first" else distance_km[cluster, free].argmin()]
                used[chosen] += 1
                members = np.flatnonzero((labels == cluster) & snapshot.visible[:, chosen])
                beams.append(Beam(chosen, lat[cluster], lon[cluster], members))
        sinr, z = snapshot.sinr(beams), snapshot.users_per_beam
        return [beam._replace(users=np.take(beam.users, np.argsort(-sinr[beam.users])[:z])) for beam in beams]

    return planner


def _cluster(snapshot: Snapshot, rule: str) -> tuple[Array, Array, Array]:
    """Each waiting user's cluster, and the centroids' latitudes and longitudes."""
    n_waiting, x = len(snapshot.user_ids), snapshot.beams_per_satellite
    counted = snapshot.n_users if rule == "everyone" else n_waiting
    needed = math.ceil(snapshot.scenario.cluster_factor * counted / snapshot.users_per_beam)
    wanted = max(needed, x if rule == "one_satellite" else 1)
    middle_deg = float(lat_lon_deg(snapshot.users_km.mean(axis=0))[1])
    rows = np.stack([snapshot.lat_deg, unwrap_deg(snapshot.lon_deg, middle_deg), np.zeros(n_waiting)])
    key = snapshot.rng.integers(2**64, dtype=np.uint64)
    centres = first_centres(rows, min(wanted, n_waiting, x * len(snapshot.satellites_km)), key, 2)
    return lloyd(rows, centres, 2), centres[:, 0], centres[:, 1]
