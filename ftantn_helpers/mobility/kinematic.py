"""Eq. 3, the paper's mobility model, with a speed limit and a coast."""

import numpy as np

from ..geometry import Array
from ..jit import compiled
from ..scenario import Scenario
from .coast import Coast, free_share, move_deg, wrapped


def kinematic_paths(
    scenario: Scenario, coast: Coast, lat_deg: Array, lon_deg: Array, random: np.random.Generator
) -> tuple[Array, Array]:
    """Latitudes and longitudes [steps, users] of users who follow v <- v + a + noise, x <- x + v.

    Eq. 3 is applied once an hour, whatever the scenario's step, and a user keeps a steady course in
    between. So the steps only choose when one and the same path is looked at. Vectors are (north, east).
    At the coast a user turns back: velocity and acceleration both change sign. Roads and terrain are left
    out, and borders count as coast.
    """
    shape = (len(lat_deg), 2)
    velocity = random.uniform(-scenario.initial_speed_kmh, scenario.initial_speed_kmh, shape)
    acceleration = random.normal(0.0, scenario.acceleration_kmh2, shape)
    place = np.column_stack([lat_deg, lon_deg])
    limits = scenario.speed_noise_kmh, scenario.max_speed_kmh
    return _follow(coast, place, velocity, acceleration, *limits, scenario.times_hours, random)


@compiled
def _bounce(travelled: float, ahead: float, behind: float) -> tuple[float, float]:
    """Position and direction on a line with a wall `ahead` and a wall `behind` the start."""
    if travelled <= ahead:
        return travelled, 1.0
    width = ahead + behind
    if width == 0:
        return 0.0, -1.0
    back = (travelled - ahead) % (2 * width)
    return (ahead - back, -1.0) if back <= width else (back - width - behind, 1.0)


@compiled
def _follow(
    coast: Coast,
    place: Array,
    velocity: Array,
    acceleration: Array,
    noise_kmh: float,
    max_speed_kmh: float,
    times_hours: Array,
    random: np.random.Generator,
) -> tuple[Array, Array]:
    n_steps, n_users = len(times_hours), len(place)
    path_lat, path_lon = np.empty((n_steps, n_users)), np.empty((n_steps, n_users))
    for i in range(n_users):
        path_lat[0, i], path_lon[0, i] = place[i, 0], wrapped(place[i, 1])

    last = 1
    for hour in range(int(np.ceil(times_hours[-1]))):
        first = last
        while last < n_steps and times_hours[last] <= hour + 1:
            last += 1
        for i in range(n_users):
            north = velocity[i, 0] + acceleration[i, 0] + noise_kmh * random.standard_normal()
            east = velocity[i, 1] + acceleration[i, 1] + noise_kmh * random.standard_normal()
            if north * north + east * east > max_speed_kmh * max_speed_kmh:
                slower = max_speed_kmh / np.sqrt(north * north + east * east)
                north, east = north * slower, east * slower

            lat, lon = place[i, 0], place[i, 1]
            d_lat, d_lon = move_deg(lat, north, east)
            ahead = free_share(coast, lat, lon, d_lat, d_lon)
            behind = free_share(coast, lat, lon, -d_lat, -d_lon) if ahead < 0.5 else 1.0
            for step in range(first, last):
                share, _ = _bounce(times_hours[step] - hour, ahead, behind)
                path_lat[step, i], path_lon[step, i] = lat + share * d_lat, wrapped(lon + share * d_lon)

            share, direction = _bounce(1.0, ahead, behind)
            lon += share * d_lon
            place[i, 0], place[i, 1] = lat + share * d_lat, wrapped(lon) if coast.circles_globe else lon
            velocity[i, 0], velocity[i, 1] = direction * north, direction * east
            acceleration[i, 0] *= direction
            acceleration[i, 1] *= direction
    return path_lat, path_lon
