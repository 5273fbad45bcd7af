"""High-altitude platforms (HAPS), which hold still over the ground."""

from functools import lru_cache

import numpy as np

from ..errors import InputError
from ..geometry import Array, central_angle_rad, lat_lon_deg, position_km, unit
from ..scenario.layer import PLATFORM_ALTITUDE_KM, Layer

_MAX_USERS, _MAX_PAIRS = 4000, 4000  # a larger demand is thinned evenly, to keep placing quick
_ROUNDS = 4
_LEAST_REACH_RAD = 1e-6  # 6 m: under a 90° mask, a platform still covers the user beneath it


def _thinned(rows: Array, most: int) -> Array:
    return rows[np.linspace(0, len(rows) - 1, most).astype(int)] if len(rows) > most else rows


def _within(users: Array, places: Array, angle_rad: float) -> Array:
    """Whether each user is within an angle of each place, [users, places]. Blocks keep memory small."""
    blocks = np.array_split(users, len(users) // 256 + 1)
    return np.concatenate([block @ places.T >= np.cos(angle_rad) for block in blocks])


def _candidates(users: Array, reach_rad: float) -> Array:
    """Places worth trying. Any footprint can slide, losing nobody, until two users are on its rim."""
    spots = np.unique(users, axis=0)
    rim_rad = reach_rad * 0.9999  # so that rounding leaves both users inside
    pairs = np.flatnonzero(np.triu(_within(spots, spots, 2 * rim_rad), k=1))
    one, other = (spots[index] for index in np.divmod(_thinned(pairs, _MAX_PAIRS), len(spots)))
    middle, sideways = unit(one + other), np.cross(one, other - one)
    along = np.minimum(np.cos(rim_rad) / np.sum(middle * one, axis=-1, keepdims=True), 1.0)
    aside = np.sqrt(1 - along**2) * unit(sideways)
    return np.concatenate([spots, unit(along * middle + aside), unit(along * middle - aside)])


def _choose(covers: Array, count: int) -> list[int]:
    """Up to `count` columns of covers[users, places]: greedily, and then each again given the others."""
    chosen: list[int] = []
    times_covered, gain = np.zeros(len(covers), dtype=int), covers.sum(axis=0)
    for _ in range(_ROUNDS):
        for k in range(count):
            if k < len(chosen):
                lifted = covers[:, chosen[k]]
                times_covered -= lifted
                gain += covers[lifted & (times_covered == 0)].sum(axis=0)
            elif times_covered.all():
                break
            best = int(gain.argmax())
            chosen[k : k + 1] = [best]
            gain -= covers[covers[:, best] & (times_covered == 0)].sum(axis=0)
            times_covered += covers[:, best]
    return chosen


def _centred(place: Array, users: Array, reach_rad: float) -> Array:
    """Slide a footprint toward the mean of its users, as far as it can go and keep them all."""
    own = users[users @ place >= np.cos(reach_rad)]
    path = unit(np.linspace(unit(own.mean(axis=0)), place, 33))
    return path[_within(own, path, reach_rad).all(axis=0).argmax()]


def place_over(demand_km: Array, n_platforms: int, reach_rad: float) -> Array:
    """Unit vectors, [n_platforms, 3], that put many users within the central angle `reach_rad` of one.

    Maximum coverage is NP-hard, so this is the greedy answer, improved one platform at a time. Once
    everyone is covered, each further platform goes over the user who is farthest from any.
    """
    users = unit(_thinned(demand_km, _MAX_USERS))
    candidates = _candidates(users, reach_rad)
    chosen = _choose(_within(users, candidates, reach_rad), n_platforms)
    places = [_centred(candidates[index], users, reach_rad) for index in chosen]
    nearness = np.max(np.array(places) @ users.T, axis=0)
    while len(places) < n_platforms:
        places.append(users[nearness.argmin()])
        nearness = np.maximum(nearness, users @ places[-1])
    return np.array(places)


@lru_cache(maxsize=8)
def _placed(demand_km: bytes, n_platforms: int, reach_rad: float) -> Array:
    """`place_over`, remembered: it takes about a second, and a study asks again for each variant."""
    return place_over(np.frombuffer(demand_km).reshape(-1, 3), n_platforms, reach_rad)


def platform_positions_km(layer: Layer, min_elevation_deg: float, demand_km: Array | None = None) -> Array:
    """Earth-fixed positions, [S, 3], of a layer's `platforms`, or of `n_platforms` placed over demand."""
    altitude_km = layer.altitude_km or PLATFORM_ALTITUDE_KM
    if layer.platforms:
        lat_deg, lon_deg = np.array(layer.platforms).T
        return position_km(lat_deg, lon_deg, altitude_km)
    if demand_km is None or not np.size(demand_km):
        raise InputError("n_platforms are placed over users: pass their positions, [n, 3], as demand_km.")
    reach_rad = max(float(central_angle_rad(max(min_elevation_deg, 0.0), altitude_km)), _LEAST_REACH_RAD)
    places = _placed(np.asarray(demand_km, dtype=float).tobytes(), layer.n_platforms or 0, reach_rad)
    return position_km(*lat_lon_deg(places), altitude_km)
