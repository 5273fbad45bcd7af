"""Demand: the users of a realization, wherever they come from and however they move."""

import numpy as np

from ..geometry import Array, unwrap_deg
from ..scenario import Scenario
from ..streams import generator
from .from_file import FileDemand
from .kinematic import kinematic_paths
from .population import place_in_towns, towns_in
from .protocol import Demand, Users, users_at
from .region import load_region, mean_place_deg
from .sampling import place_evenly
from .steps import steps_paths

_MOTIONS = {"kinematic": kinematic_paths, "steps": steps_paths}


def make_demand(scenario: Scenario) -> Demand:
    """The demand that a scenario describes."""
    return FileDemand(scenario, scenario.users_file) if scenario.users_file else RegionDemand(scenario)


class RegionDemand:
    """Users placed at random on a region's land, who then move without leaving it."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self.n_users = scenario.n_users
        self.region = load_region(scenario.region)
        self.around_pole = self.region.around_pole
        self._n_urban = 0 if scenario.sampling == "population" else round(scenario.urban_share * self.n_users)
        if scenario.sampling == "population":
            towns = towns_in(self.region)
            self.centre_deg = mean_place_deg(towns.lat_deg, towns.lon_deg, towns.population)
        else:
            self.centre_deg = self.region.centre_deg
            if scenario.urban_share:
                towns_in(self.region, f"urban_share = {scenario.urban_share:g}")

    def users(self, realization: int, times_hours: Array | None = None) -> Users:
        scenario = self._scenario
        hours = scenario.times_hours if times_hours is None else times_hours
        random = generator(scenario.seed, realization, "users")  # places first, so all motions share them
        if scenario.sampling == "population":
            lat, lon = place_in_towns(self.region, self.n_users, random)
        else:
            lat, lon = place_evenly(self.region, self.n_users, random, by_area=scenario.sampling == "area")
        if n := self._n_urban:  # from a stream of their own, so that the others stay where they were
            lat[:n], lon[:n] = place_in_towns(self.region, n, generator(scenario.seed, realization, "towns"))
        if scenario.mobility == "still":
            return users_at(np.tile(lat, (len(hours), 1)), np.tile(unwrap_deg(lon), (len(hours), 1)))
        return users_at(*_MOTIONS[scenario.mobility](scenario, self.region.coast, lat, lon, random, hours))
