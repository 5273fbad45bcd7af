"""Points, distances and angles on and above a spherical Earth.

Positions are Earth-fixed, in km, with x, y and z on the last axis: x through Greenwich and z through
the North Pole. Every function broadcasts.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[Any]

EARTH_RADIUS_KM = 6371.0
BLOCK, LEAST_ROWS = 2**16, 16


def blocks(count: int, width: int, least: int = LEAST_ROWS) -> list[slice]:
    """Slices that cut `count` rows of `width` numbers into pieces which fit the processor's cache."""
    rows = max(BLOCK // max(width, 1), least)
    return [slice(start, start + rows) for start in range(0, count, rows)]


def position_km(lat_deg: ArrayLike, lon_deg: ArrayLike, altitude_km: ArrayLike = 0.0) -> Array:
    """The Earth-fixed position of a point at a latitude, longitude and height."""
    lat, lon = np.radians(lat_deg), np.radians(lon_deg)
    radius = EARTH_RADIUS_KM + np.asarray(altitude_km)
    from_axis = radius * np.cos(lat)
    x = from_axis * np.cos(lon)
    xyz = np.empty((*np.shape(x), 3))
    xyz[..., 0], xyz[..., 1], xyz[..., 2] = x, from_axis * np.sin(lon), radius * np.sin(lat)
    return xyz


def lat_lon_deg(points_km: ArrayLike) -> tuple[Array, Array]:
    """Latitude and longitude of the ground beneath each point: for a satellite, its sub-satellite point."""
    points = np.asarray(points_km, dtype=float)
    x, y, z = points[..., 0], points[..., 1], points[..., 2]
    return np.degrees(np.arctan2(z, np.sqrt(x * x + y * y))), np.degrees(np.arctan2(y, x))


def unwrap_deg(lon_deg: ArrayLike, centre_deg: float = 0.0) -> Array:
    """Longitudes shifted by whole turns to lie within 180° of `centre_deg`."""
    lon = np.asarray(lon_deg, dtype=float)
    return lon - 360.0 * np.rint((lon - centre_deg) / 360.0)


def haversine_km(lat1_deg: ArrayLike, lon1_deg: ArrayLike, lat2_deg: ArrayLike, lon2_deg: ArrayLike) -> Array:
    """Eq. 5: the distance along the ground between two points."""
    lat1, lon1, lat2, lon2 = map(np.radians, (lat1_deg, lon1_deg, lat2_deg, lon2_deg))
    h = np.sin((lat2 - lat1) / 2) ** 2 + np.cos(lat1) * np.cos(lat2) * np.sin((lon2 - lon1) / 2) ** 2
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.minimum(h, 1.0)))


def slant_range_km(central_angle_rad: ArrayLike, altitude_km: ArrayLike) -> Array:
    """Distance from a user on the ground to a satellite.

    Eq. 5 gives the distance along the ground, which is zero overhead. This adds the height.
    """
    height = np.asarray(altitude_km)
    half_chord = np.sin(np.asarray(central_angle_rad) / 2)
    return np.sqrt(height**2 + 4 * EARTH_RADIUS_KM * (EARTH_RADIUS_KM + height) * half_chord**2)


def central_angle_rad(elevation_deg: ArrayLike, altitude_km: ArrayLike) -> Array:
    """The angle at the Earth's centre between a user and a satellite seen at an elevation."""
    elevation = np.radians(elevation_deg)
    ratio = EARTH_RADIUS_KM / (EARTH_RADIUS_KM + np.asarray(altitude_km))
    return np.arccos(ratio * np.cos(elevation)) - elevation


def perigee_km(altitude_km: float, eccentricity: float | None) -> float:
    """The least height of an orbit whose mean height is `altitude_km`."""
    return (EARTH_RADIUS_KM + altitude_km) * (1 - (eccentricity or 0.0)) - EARTH_RADIUS_KM


def elevation_deg(users_km: ArrayLike, satellites_km: ArrayLike) -> Array:
    """How high each satellite stands above each user's horizon.

    Shapes (..., users, 3) and (..., satellites, 3) give (..., users, satellites).
    """
    users, satellites = np.asarray(users_km, dtype=float), np.asarray(satellites_km, dtype=float)
    radius = np.sqrt(np.vecdot(users, users))[..., None]
    along_vertical = (users / radius) @ satellites.swapaxes(-1, -2)
    across_squared = np.vecdot(satellites, satellites)[..., None, :] - along_vertical**2
    return np.arctan2(along_vertical - radius, np.sqrt(np.maximum(across_squared, 0.0))) * (180 / np.pi)


def nearest_users(users_km: Array, satellites_km: Array) -> Array:
    """[satellites]: which user on the ground sees each one highest. It takes little memory."""
    parts = blocks(len(satellites_km), len(users_km))
    return np.concatenate([(satellites_km[some] @ users_km.T).argmax(axis=1) for some in parts])


def is_aloft(satellites_km: Array) -> Array:
    """Whether each satellite is there. One that is absent at a step is put at the Earth's centre."""
    return np.vecdot(satellites_km, satellites_km) > EARTH_RADIUS_KM**2


def unit(vectors: Array) -> Array:
    """Vectors scaled to length 1. A zero vector stays zero."""
    return vectors / np.maximum(np.sqrt(np.vecdot(vectors, vectors)), 1e-300)[..., None]
