"""Sines and cosines as polynomials, which the compiler runs on several users at once.

The maths library's would take most of the time that it costs to move the users.
"""

import math

import numpy as np

from ..geometry import EARTH_RADIUS_KM, Array
from ..jit import compiled

_TAYLOR = tuple((-1) ** k / math.factorial(2 * k + 1) for k in reversed(range(10)))


@compiled
def sin_deg(angle_deg: float) -> float:
    """The sine of an angle within ±90°, to 1e-15."""
    x = angle_deg * (np.pi / 180)
    series = 0.0
    for coefficient in _TAYLOR:
        series = series * (x * x) + coefficient
    return series * x


@compiled
def cos_deg(angle_deg: float) -> float:
    """The cosine of an angle within ±180°."""
    return sin_deg(90.0 - abs(angle_deg))


@compiled
def ground_km(lat_deg: Array, lon_deg: Array) -> Array:
    """`geometry.position_km` for flat arrays of points on the ground, with longitudes within ±180°."""
    points = np.empty(3 * len(lat_deg))
    for i in range(len(lat_deg)):
        lat, lon = lat_deg[i], lon_deg[i]
        from_axis = EARTH_RADIUS_KM * cos_deg(lat)
        points[3 * i] = from_axis * cos_deg(lon)
        points[3 * i + 1] = from_axis * sin_deg(np.copysign(min(abs(lon), 180.0 - abs(lon)), lon))
        points[3 * i + 2] = EARTH_RADIUS_KM * sin_deg(lat)
    return points
