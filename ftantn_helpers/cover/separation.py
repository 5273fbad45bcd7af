"""How near any two satellites come, whatever their layers."""

import itertools
import math
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ..constellation import closest_approach_km
from ..geometry import EARTH_RADIUS_KM, Array
from .sky import CUBIC, Flight, Sky

_POWERS = np.arange(4)


class Approach(NamedTuple):
    """The least distance, and the layers of the two satellites. It is infinite if there is no pair."""

    km: float
    layers: tuple[str, ...]


def _radii_km(flight: Flight) -> tuple[float, float]:
    if flight.layer.kind != "walker":
        return 0.0, math.inf
    axis_km, e = EARTH_RADIUS_KM + (flight.layer.altitude_km or 0.0), flight.layer.eccentricity or 0.0
    return axis_km * (1 - e), axis_km * (1 + e)


def closest_approach(sky: Sky, enough_km: float = math.inf) -> Approach:
    """Within a Walker shell, at any time. Between layers, and among element sets, during the run.

    Platforms are no satellites. A distance above `enough_km` may be overstated, to save work.
    """
    flights = {name: flight for name, flight in sky.flights.items() if flight.layer.kind != "platforms"}
    shells = [name for name, flight in flights.items() if flight.layer.kind == "walker"]
    none = Approach(math.inf, ())
    best = min([none, *(Approach(closest_approach_km(flights[name].layer), (name, name)) for name in shells)])
    for one, other in itertools.combinations_with_replacement(flights, 2):
        layer = flights[one].layer
        if one == other and one in shells and not (layer.eccentricity and layer.j2):
            continue  # only a turning perigee changes a shell's pattern
        (low, high), (other_low, other_high) = _radii_km(flights[one]), _radii_km(flights[other])
        if max(low - other_high, other_low - high, 0.0) < (limit := min(best.km, enough_km)):
            pair = Sky({one: flights[one], other: flights[other]}, sky.duration_hours, sky.progress)
            km = _follow(pair, limit)
            best = Approach(km, (one, other)) if km < limit else best
    return best


def _follow(sky: Sky, best_km: float) -> float:
    """The least distance within one layer, or between two, if that is below `best_km`."""
    for _, samples in sky.pieces("Closest approach"):
        for step in range(len(samples) - 3):
            paths = np.tensordot(CUBIC, samples[step : step + 4], 1).swapaxes(0, 1)
            aloft = np.isfinite(paths[:, 0, 0])
            groups = [paths[aloft & (sky.owner == layer)] for layer in range(len(sky.flights))]
            if all(map(len, groups)) and aloft.sum() > 1:
                best_km = _nearest_km(groups, best_km)
    return best_km


def _nearest_km(groups: list[Array], best_km: float) -> float:
    """One step. Only pairs that are near at its middle, and whose straight paths come near, are followed."""
    trees = [KDTree(paths[:, 0], balanced_tree=False) for paths in groups]
    if math.isinf(best_km):
        best_km = float(trees[0].query(trees[-1].data, [3 - len(trees)])[0].min())
    moves = [(np.linalg.norm(paths[:, 1:], axis=-1) @ 0.5 ** _POWERS[1:]).max() for paths in groups]
    reach_km = best_km + moves[0] + moves[-1]
    if len(trees) == 1:
        one, other = trees[0].query_pairs(reach_km, output_type="ndarray").T
    else:
        pairs = trees[0].sparse_distance_matrix(trees[1], reach_km, output_type="ndarray")
        one, other = pairs["i"], pairs["j"]
    apart = groups[0][one] - groups[-1][other]
    u = _toward(apart[:, 0], apart[:, 1], np.zeros(len(apart)))
    bend_km = np.linalg.norm(apart[:, 2:], axis=-1) @ 0.5 ** _POWERS[2:]
    near = np.linalg.norm(apart[:, 0] + u[:, None] * apart[:, 1], axis=-1) - bend_km < best_km
    if not near.any():
        return best_km
    apart, u = apart[near], u[near]
    samples = np.linspace(-0.5, 0.5, 17)[:, None] ** _POWERS @ apart
    best_km = min(best_km, np.linalg.norm(samples, axis=-1).min())
    for _ in range(4):
        powers = u[:, None, None] ** _POWERS
        place, speed = (powers @ apart)[:, 0], (powers[..., :3] * _POWERS[1:] @ apart[:, 1:])[:, 0]
        best_km, u = min(best_km, np.linalg.norm(place, axis=-1).min()), _toward(place, speed, u)
    return float(best_km)


def _toward(place: Array, speed: Array, u: Array) -> Array:
    """When, within the step, a straight path that is at `place` at time `u` is nearest to the origin."""
    return np.clip(u - np.vecdot(place, speed) / np.maximum(np.vecdot(speed, speed), 1e-300), -0.5, 0.5)
