"""The paper's planner, Algorithm 1: cluster the users, give each cluster the nearest satellite, keep Z."""

import numpy as np

from .. import geometry
from ..channel import Beams
from ..geometry import EARTH_RADIUS_KM, Array
from . import clustering, colouring
from .beam import no_beams
from .snapshot import Snapshot
from .world import Limits


def algorithm1_planner(snapshot: Snapshot) -> Beams:
    """Plan one layer at one step. Beam b is cluster b, and has no satellite if none could take it."""
    if not len(snapshot.user_ids):
        return no_beams(0, 0)
    label, centroid_km = cluster(snapshot)
    satellite = nearest_satellites(snapshot, centroid_km)
    in_sight = (satellite[label] >= 0) & snapshot.sees(snapshot.users_km, satellite[label])
    beams = Beams(satellite, centroid_km, np.zeros_like(satellite), np.where(in_sight, label, -1))
    if snapshot.n_colours > 1:
        colouring.colour_beams(beams, snapshot.n_colours)
    return beams._replace(user_beam=keep_best(beams.user_beam, snapshot.sinr(beams), snapshot.users_per_beam))


def beam_count(
    n_waiting: Array | int, n_satellites: int, limits: Limits, factor: float = 1.0, rule: str = "eq17"
) -> Array:
    """Eqs. 16 to 18: enough clusters to hold everyone, but no more than there are beams or users.

    The `rule` "one_per_satellite" takes the number of satellites in place of Eq. 17.
    """
    wanted = (
        factor * np.asarray(n_waiting) / limits.users_per_beam if rule == "eq17" else factor * n_satellites
    )
    most = np.minimum(n_satellites * limits.beams_per_satellite, n_waiting)
    return np.minimum(np.ceil(wanted).astype(np.int64), most)


def cluster(snapshot: Snapshot) -> tuple[Array, Array]:
    """Step 1: each waiting user's cluster, [n], and the centroids on the ground, [K, 3]."""
    scenario, points = snapshot.scenario, snapshot.cluster_points
    sizes = len(points), len(snapshot.satellites_km), snapshot.limits
    k = int(beam_count(*sizes, scenario.cluster_factor, scenario.beam_count))
    lloyd = clustering.lloyd_sklearn if scenario.clusterer == "sklearn" else clustering.lloyd
    label, centres = lloyd(points, clustering.first_centres(points, k, snapshot.key))
    return label, on_the_ground_km(centres)


def on_the_ground_km(centres: Array) -> Array:
    """The places of centres that are in degrees, [..., 2], or lie within the Earth, [..., 3]."""
    if centres.shape[-1] == 2:
        return geometry.position_km(centres[..., 0], centres[..., 1])
    return centres * (EARTH_RADIUS_KM / np.maximum(np.linalg.norm(centres, axis=-1, keepdims=True), 1e-9))


def nearest_satellites(snapshot: Snapshot, centroid_km: Array) -> Array:
    """Step 2, Eq. 19: each cluster in turn takes the nearest satellite in view with a free beam, or -1.

    Under `satellite_choice = "first"` it takes the first of those by number, however far.
    """
    in_view = snapshot.in_view(centroid_km)
    numbers = np.nonzero(in_view.any(axis=0))[0]
    aim_km, sky_km = centroid_km[:, None], snapshot.satellites_km[numbers]
    distance_km = geometry.haversine_km(*geometry.lat_lon_deg(aim_km), *geometry.lat_lon_deg(sky_km))
    # Satellites that collide are equally near. Rounding in this product then decides, in both engines alike.
    tie_break = -(aim_km * sky_km).sum(axis=2) / np.sqrt((sky_km * sky_km).sum(axis=1))
    nearest_first = numbers[np.lexsort((tie_break, distance_km.round(5)))].tolist()

    satellite, used = np.full(len(centroid_km), -1), [0] * len(snapshot.satellites_km)
    for number, choices in enumerate(nearest_first):
        for choice in sorted(choices) if snapshot.scenario.satellite_choice == "first" else choices:
            if in_view[number, choice] and used[choice] < snapshot.beams_per_satellite:
                satellite[number] = choice
                used[choice] += 1
                break
    return satellite


def keep_best(user_beam: Array, sinr: Array, users_per_beam: int) -> Array:
    """Step 3, Eq. 20: a beam keeps its Z users of highest SINR. Returns each user's beam, or -1.

    Of users who are equal to seven digits, as when they share a place, the first stays.
    """
    order = np.lexsort((-sinr.astype(np.float32), user_beam))  # beam by beam, the best first
    rank, in_order = np.empty_like(order), user_beam[order]
    rank[order] = np.arange(len(order)) - in_order.searchsorted(in_order)
    return np.where(rank < users_per_beam, user_beam, -1)
