"""Demand: the users of a realization, wherever they come from and however they move."""

from typing import NamedTuple, Protocol

import numpy as np

from ..geometry import Array, position_km, unwrap_deg
from ..scenario import Scenario
from ..streams import generator
from .kinematic import kinematic_paths
from .region import Region, load_region
from .sampling import even_sampler


class Users(NamedTuple):
    """Where N users are at T steps. Longitudes lie within ±180°."""

    lat_deg: Array  # [T, N]
    lon_deg: Array  # [T, N]
    position_km: Array  # [T, N, 3], Earth-fixed


class Demand(Protocol):
    """A source of users."""

    n_users: int
    region: Region
    """What a map of these users shows."""
    centre_deg: tuple[float, float]
    """Latitude and longitude of the middle of the demand."""
    around_pole: bool
    """Whether the users surround the Earth's axis, so that longitude cannot serve as a distance."""

    def users(self, realization: int) -> Users:
        """The users of one realization, which the scenario's seed fixes."""
        ...


def make_demand(scenario: Scenario) -> Demand:
    """The demand that a scenario describes."""
    return _RegionDemand(scenario)


class _RegionDemand:
    def __init__(self, scenario):
        self.scenario = scenario
        self.n_users = scenario.n_users
        self.region = load_region(scenario.region)
        self.centre_deg = self.region.centre_deg
        self.around_pole = self.region.around_pole
        self._sample = even_sampler(self.region, scenario.sampling == "area")

    def users(self, realization):
        s = self.scenario
        lat, lon = self._sample(self.n_users, generator(s.seed, realization, "placement"))
        if s.mobility == "still":
            lat, lon = np.tile(lat, (s.n_steps, 1)), np.tile(unwrap_deg(lon), (s.n_steps, 1))
        else:
            lat, lon = kinematic_paths(
                s, self.region.coast, lat, lon, generator(s.seed, realization, "motion")
            )
        return Users(lat, lon, position_km(lat, lon))
