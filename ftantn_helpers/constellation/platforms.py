"""High-altitude platforms (HAPS), which hold still over the ground."""

import numpy as np

from ..errors import InputError
from ..geometry import Array, central_angle_rad, lat_lon_deg, position_km
from ..scenario import Layer

DEFAULT_ALTITUDE_KM = 20.0


def place_over(demand_km: Array, n_platforms: int, reach_rad: float) -> Array:
    """Unit vectors, [n_platforms, 3], each over the user with the most uncovered users in reach."""
    users = demand_km / np.linalg.norm(demand_km, axis=-1, keepdims=True)
    covers = users[:2000] @ users.T >= np.cos(reach_rad)
    left = np.ones(len(users), dtype=bool)
    chosen = []
    for _ in range(n_platforms):
        chosen.append(covers[:, left].sum(axis=1).argmax())
        left &= ~covers[chosen[-1]]
    return users[chosen]


def platform_positions_km(layer: Layer, min_elevation_deg: float, demand_km: Array | None = None) -> Array:
    """Earth-fixed positions, [S, 3], of a layer's `platforms`, or of `n_platforms` placed over demand."""
    altitude_km = layer.altitude_km or DEFAULT_ALTITUDE_KM
    if layer.platforms:
        lat_deg, lon_deg = np.array(layer.platforms).T
        return position_km(lat_deg, lon_deg, altitude_km)
    if demand_km is None or not np.size(demand_km):
        raise InputError("n_platforms are placed over users: pass their positions, [n, 3], as demand_km.")
    reach_rad = float(central_angle_rad(max(min_elevation_deg, 0.0), altitude_km))
    places = place_over(np.reshape(demand_km, (-1, 3)), layer.n_platforms or 0, reach_rad)
    return position_km(*lat_lon_deg(places), altitude_km)
