"""Placing users evenly on land."""

from collections.abc import Callable

import numpy as np

from ..geometry import Array
from .region import Region

Sampler = Callable[[int, np.random.Generator], tuple[Array, Array]]
"""Draws the latitudes and longitudes of n users. The longitudes lie within the region's `bounds_deg`."""


def even_sampler(region: Region, by_area: bool) -> Sampler:
    """Users spread evenly by area, or else evenly in latitude and longitude.

    A point is drawn in one of the region's triangles, so none is lost to the sea however scattered the
    land. A patch of the chart has a true area in proportion to cos(latitude), so sampling by area keeps a
    point with that chance, relative to the largest in its triangle.
    """
    corner = region.triangles[:, 0]
    side_a, side_b = region.triangles[:, 1] - corner, region.triangles[:, 2] - corner
    corner_lat = region.triangles[..., 1]
    widest = np.cos(np.radians(np.clip(0.0, corner_lat.min(axis=1), corner_lat.max(axis=1))))
    cumulative = np.cumsum(region.triangle_areas_deg2 * (widest if by_area else 1.0))

    def sample(n_users: int, random: np.random.Generator) -> tuple[Array, Array]:
        points = np.empty((0, 2))
        while len(points) < n_users:
            pick, a, b, chance = random.random((4, n_users + n_users // 8 + 8))
            k = np.searchsorted(cumulative, pick * cumulative[-1])
            folded = a + b > 1  # the far half of the parallelogram maps back onto the triangle
            a, b = np.abs(folded - a)[:, None], np.abs(folded - b)[:, None]
            drawn = corner.take(k, axis=0) + a * side_a.take(k, axis=0) + b * side_b.take(k, axis=0)
            if by_area:
                drawn = drawn.compress(chance * widest[k] < np.cos(np.radians(drawn[:, 1])), axis=0)
            points = np.concatenate([points, drawn])
        return points[:n_users, 1].copy(), points[:n_users, 0].copy()

    return sample
