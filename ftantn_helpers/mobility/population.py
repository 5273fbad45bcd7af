"""Placing users where people live, from the shipped lists of towns."""

from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely
from numpy.typing import ArrayLike

from ..assets import DATA
from ..errors import InputError
from ..geometry import Array, unwrap_deg
from ..jit import compiled
from . import atlas
from .coast import Coast, move_deg, share_on_land
from .region import Region

PEOPLE_PER_KM2 = 2000.0
_MOST_ABROAD = 0.1  # share of a region's land. A rough outline of a part of Canada strays a little


class Towns(NamedTuple):
    """Towns, largest first."""

    name: Array
    province: Array
    """In the list of the world's towns, the country's ISO code."""
    lat_deg: Array
    lon_deg: Array
    population: Array


def town_radius_km(population: ArrayLike) -> Array:
    """The radius of a disc that holds a town's people."""
    return np.sqrt(np.asarray(population) / (np.pi * PEOPLE_PER_KM2))


@cache
def _towns(file: str) -> Towns:
    table = pd.read_csv(DATA / "population" / file, dtype=str, keep_default_na=False).to_numpy().T
    return Towns(table[0].astype(str), table[1].astype(str), *table[2:].astype(float))


def canadian_towns() -> Towns:
    """Canada's towns of 500 people or more, from GeoNames."""
    return _towns("canada_towns.csv")


def world_towns() -> Towns:
    """The world's towns of 5,000 people or more, from GeoNames."""
    return _towns("world_towns.csv.xz")


@lru_cache(maxsize=8)
def towns_in(region: Region, asked_by: str = "sampling = 'population'") -> Towns:
    """The towns of a region, and within Canada its villages too. An error names the setting `asked_by`."""
    land = shapely.area(shapely.intersection(atlas.countries(), region.outline)).sum()
    in_canada = shapely.intersection(atlas.outlines(["CAN"])[0], region.outline).area
    towns = canadian_towns() if in_canada > (1 - _MOST_ABROAD) * land else world_towns()
    inside = region.contains(towns.lat_deg, towns.lon_deg)
    if not inside.any():
        raise InputError(
            f"{asked_by} draws on a list of towns, and the region {region.name!r} has none of them. "
            "Leave it out, or use a users_file with latitude, longitude and weight columns."
        )
    return Towns(*(column[inside] for column in towns))


def place_in_towns(region: Region, n_users: int, random: np.random.Generator) -> tuple[Array, Array]:
    """Latitudes and longitudes, within the region's `bounds_deg`, of users who live where people do.

    Each draws a town in proportion to its population, and then a point of its disc, cut by the coast.
    """
    towns = towns_in(region)
    town = random.choice(len(towns.name), n_users, p=towns.population / towns.population.sum())
    area, turn, chance = random.random((3, n_users))
    direction = np.array([np.cos(2 * np.pi * turn), np.sin(2 * np.pi * turn)])
    offset_km = town_radius_km(towns.population[town]) * np.sqrt(area) * direction
    west, _, east, _ = region.bounds_deg
    lat, lon = towns.lat_deg[town], unwrap_deg(towns.lon_deg[town], (west + east) / 2)
    _spread(region.coast, lat, lon, *move_deg(lat, *offset_km), chance)
    return lat, lon


@compiled
def _spread(coast: Coast, lat: Array, lon: Array, d_lat: Array, d_lon: Array, chance: Array) -> None:
    for i in range(len(lat)):
        share = share_on_land(coast, lat[i], lon[i], d_lat[i], d_lon[i], 1.0, chance[i])
        lat[i] += share * d_lat[i]
        lon[i] += share * d_lon[i]
