"""Eq. 3, the paper's mobility model, with a speed limit and a coast."""

import numpy as np
from numpy.typing import ArrayLike

from ..geometry import Array
from ..jit import compiled
from ..scenario import Scenario
from ..streams import uniform
from .coast import Coast, find_blocked, free_share, move_deg, wrapped


def kinematic_paths(
    scenario: Scenario, coast: Coast, lat_deg: Array, lon_deg: Array, random: np.random.Generator
) -> tuple[Array, Array]:
    """Latitudes and longitudes [steps, users] of users who follow v <- v + a + noise, x <- x + v.

    Eq. 3 is applied once an hour, whatever the scenario's step, and a user keeps a steady course in
    between. So the steps only choose when one and the same path is looked at. Vectors are (north, east),
    and the noise, whose law the paper does not give, is uniform.
    At the coast a user turns back: velocity and acceleration both change sign. Roads and terrain are left
    out, and borders count as coast. A steady course is a compass bearing, so within a day's travel of a
    pole users gather toward it.
    """
    shape = (2, len(lat_deg))
    velocity = random.uniform(-scenario.initial_speed_kmh, scenario.initial_speed_kmh, shape)
    acceleration = random.normal(0.0, scenario.acceleration_kmh2, shape)
    key = np.uint64(random.bit_generator.random_raw())
    return follow(scenario, coast, lat_deg, lon_deg, velocity, acceleration, key)


def follow(
    scenario: Scenario,
    coast: Coast,
    lat_deg: ArrayLike,
    lon_deg: ArrayLike,
    velocity_kmh: ArrayLike,
    acceleration_kmh2: ArrayLike,
    key: int | np.uint64 = 0,
) -> tuple[Array, Array]:
    """`kinematic_paths` from given velocities and accelerations [2, users]. `key` fixes the noise."""
    given = lat_deg, lon_deg, velocity_kmh, acceleration_kmh2
    lat, lon, velocity, acceleration = (np.array(values, dtype=float, order="C") for values in given)
    speeds = scenario.speed_noise_kmh, scenario.max_speed_kmh
    return _follow(coast, lat, lon, velocity, acceleration, *speeds, scenario.times_hours, np.uint64(key))


@compiled
def _bounce(travelled: float, ahead: float, behind: float) -> tuple[float, float]:
    """Position and direction on a line with a wall `ahead` and a wall `behind` the start."""
    round_trip = max(2 * (ahead + behind), 1e-300)
    past = travelled - ahead
    past -= round_trip * np.rint(past / round_trip)  # since the nearest visit to the wall ahead
    return max(ahead - abs(past), -behind), -1.0 if past > 0 else 1.0


@compiled
def _accelerate(velocity: Array, acceleration: Array, noise_kmh: float, key: np.uint64, first: int) -> None:
    """One component of v <- v + a + noise."""
    noise_range = np.sqrt(12.0) * noise_kmh  # of a uniform number with that standard deviation
    for i in range(len(velocity)):
        velocity[i] += acceleration[i] + noise_range * (uniform(key, first + i) - 0.5)


@compiled
def _advance(
    lat: Array, lon: Array, share: Array, d_lat: Array, d_lon: Array, to_lat: Array, to_lon: Array
) -> None:
    """x <- x + v, for a share of the hour."""
    for i in range(len(lat)):
        to_lat[i] = lat[i] + share[i] * d_lat[i]
    for i in range(len(lat)):
        to_lon[i] = wrapped(lon[i] + share[i] * d_lon[i])


@compiled
def _follow(
    coast: Coast,
    lat: Array,
    lon: Array,
    velocity: Array,
    acceleration: Array,
    noise_kmh: float,
    max_speed_kmh: float,
    times_hours: Array,
    key: np.uint64,
) -> tuple[Array, Array]:
    """Each stage is a loop of its own, so that those without branches run on several users at once."""
    n_steps, n_users = len(times_hours), len(lat)
    path_lat, path_lon = np.empty((n_steps, n_users)), np.empty((n_steps, n_users))
    north, east = velocity[0], velocity[1]
    d_lat, d_lon, share = np.empty(n_users), np.empty(n_users), np.empty(n_users)
    ahead, behind = np.empty(n_users), np.empty(n_users)
    blocked = np.empty(n_users, np.int64)

    step = 0
    for hour in range(max(int(np.ceil(times_hours[-1])), 1)):
        _accelerate(north, acceleration[0], noise_kmh, key, 2 * hour * n_users)
        _accelerate(east, acceleration[1], noise_kmh, key, (2 * hour + 1) * n_users)
        for i in range(n_users):
            slower = max_speed_kmh / max(np.sqrt(north[i] * north[i] + east[i] * east[i]), max_speed_kmh)
            north[i] *= slower
            east[i] *= slower
        for i in range(n_users):
            d_lat[i], d_lon[i] = move_deg(lat[i], north[i], east[i])

        n_blocked = find_blocked(coast, lat, lon, d_lat, d_lon, blocked, ahead)
        for k in range(n_blocked):
            i = blocked[k]
            passes_start = ahead[k] < 0.5  # on the way back
            behind[k] = free_share(coast, lat[i], lon[i], -d_lat[i], -d_lon[i]) if passes_start else 1.0

        while step < n_steps and times_hours[step] <= hour + 1:
            share[:] = elapsed = times_hours[step] - hour
            for k in range(n_blocked):
                share[blocked[k]], _ = _bounce(elapsed, ahead[k], behind[k])
            _advance(lat, lon, share, d_lat, d_lon, path_lat[step], path_lon[step])
            step += 1

        share[:] = 1.0
        for k in range(n_blocked):
            i = blocked[k]
            share[i], direction = _bounce(1.0, ahead[k], behind[k])
            for axis in range(2):
                velocity[axis, i] *= direction
                acceleration[axis, i] *= direction
        for i in range(n_users):
            lat[i] += share[i] * d_lat[i]
            lon[i] = (
                wrapped(lon[i] + share[i] * d_lon[i]) if coast.circles_globe else lon[i] + share[i] * d_lon[i]
            )
    return path_lat, path_lon
