"""Placing users evenly on land."""

from functools import lru_cache

import numpy as np

from ..geometry import Array
from ..jit import compiled
from ..streams import uniform
from .region import Region
from .trig import cos_deg


def place_evenly(
    region: Region, n_users: int, random: np.random.Generator, by_area: bool
) -> tuple[Array, Array]:
    """Latitudes and longitudes, within the region's `bounds_deg`, spread evenly by area or else in degrees.

    A point is drawn in one of the region's triangles, so none is lost to the sea however scattered the
    land. A patch of the chart has a true area in proportion to cos(latitude), so sampling by area keeps a
    point with that chance, relative to the largest in its triangle.
    """
    key = np.uint64(random.bit_generator.random_raw())
    return _draw(region.triangles, *_chances(region, by_area), n_users, key)


@lru_cache(maxsize=8)
def _chances(region: Region, by_area: bool) -> tuple[Array, Array]:
    """The triangles' cumulative chances, and the largest cosine in each, or 0 to keep every point."""
    corner_lat = region.triangles[..., 1]
    widest = np.cos(np.radians(np.clip(0.0, corner_lat.min(axis=1), corner_lat.max(axis=1))))
    cumulative = np.cumsum(region.triangle_areas_deg2 * (widest if by_area else 1.0))
    return cumulative / cumulative[-1], widest * by_area


@compiled
def _draw(
    triangles: Array, cumulative: Array, widest: Array, n_users: int, key: np.uint64
) -> tuple[Array, Array]:
    lat, lon = np.empty(n_users), np.empty(n_users)
    placed = drawn = 0
    while placed < n_users:
        k = pick(cumulative, uniform(key, drawn))
        a, b = uniform(key, drawn + 1), uniform(key, drawn + 2)
        a, b, c = min(a, b), abs(a - b), 1 - max(a, b)  # three parts of 1, which weigh the corners
        lon[placed] = a * triangles[k, 0, 0] + b * triangles[k, 1, 0] + c * triangles[k, 2, 0]
        lat[placed] = a * triangles[k, 0, 1] + b * triangles[k, 1, 1] + c * triangles[k, 2, 1]
        placed += uniform(key, drawn + 3) * widest[k] <= cos_deg(lat[placed])
        drawn += 4
    return lat, lon


@compiled
def pick(cumulative: Array, chance: float) -> int:
    """The first index at which cumulative chances, ending at 1, reach `chance`."""
    low, left = 0, len(cumulative)
    while left > 1:
        half = left >> 1
        low += half * (cumulative[low + half - 1] < chance)
        left -= half
    return low
