"""A scenario made ready for either engine: its users, its satellites, its clock and its random keys."""

from typing import Any

import numpy as np

from ..channel import Link, make_link
from ..channel.weather import keys_under_one_sky
from ..constellation import layer_positions
from ..errors import InputError, quietly
from ..geometry import EARTH_RADIUS_KM, Array, unwrap_deg
from ..mobility import make_demand
from ..network import gateways_of
from ..scenario import Design, Scenario, Shell
from ..streams import jitter_s, step_keys
from ..traffic import has_demand
from .task import Fleet

_MOMENT_S = 0.1
_FLEET_CACHE_BYTES = 200_000_000  # for each layer


class Stage:
    """Where a scenario's users are in each realization, and the satellites of any design."""

    def __init__(self, scenario: Scenario) -> None:
        for name, value in scenario:
            if isinstance(value, str) and value.startswith("function:"):
                raise InputError(
                    f"{name} = {value!r} only names the function that a saved run used. "
                    f"Give the function itself: scenario.replace({name}=...)."
                )
        self.scenario = scenario
        self.demand = make_demand(scenario)
        self.has_demand = has_demand(scenario, self.demand)
        self.gateways = gateways_of(scenario) if scenario.gateways_file else None
        scenario.check_size(self.demand.n_users)
        self._designed, self._is_jittered = scenario.designed_layers, scenario.is_jittered
        self._fleets: dict[str, dict[Shell | None, Fleet]] = {name: {} for name in scenario.layers}
        self._flown: tuple[int, dict[str, dict[Link, Fleet]]] = -1, {}  # on one realization's jittered clock

    def hours(self, realization: int) -> Array:
        """[T]: the instant of each step."""
        return self.scenario.times_hours + jitter_s(self.scenario, realization) / 3600

    def users(self, realization: int, hours: Array) -> tuple[Array, Array | None]:
        """The users at some instants, [T, N, 3]: in km, and in degrees if those are what is clustered."""
        users, space = self.demand.users(realization, hours), self.scenario.cluster_space
        users_km = np.require(users.position_km, float, ["C", "W"])
        if space == "sphere" or (space == "auto" and self.demand.around_pole):
            return users_km, None
        users_deg = np.zeros(users_km.shape)
        users_deg[..., 0] = users.lat_deg
        users_deg[..., 1] = unwrap_deg(users.lon_deg, self.demand.centre_deg[1])
        return users_km, users_deg

    def keys(self, realization: int, name: str) -> tuple[Array, Array]:
        """A layer's random keys, [T] each: for its planner, and for its fading."""
        seed, n_steps = self.scenario.seed, self.scenario.n_steps
        planner = step_keys(seed, realization, f"planner/{name}", n_steps)
        fading = np.zeros(n_steps, np.uint64)  # if nothing draws from them
        if self.scenario.shadowing != "none":
            fading = step_keys(seed, realization, f"fading/{name}", n_steps)
        if self.scenario.excess_loss == "itu_fades":
            fading = keys_under_one_sky(fading, step_keys(seed, realization, "weather", n_steps))
        return planner, fading

    def fleets(self, design: Design | None = None, realization: int | None = None) -> list[Fleet]:
        """Every layer's `fleet`, under a design if one is given. Give a realization for its own instants."""
        shells = dict(zip(self._designed, design.shells, strict=True)) if design else {}
        fleets = {name: self.fleet(name, shells.get(name)) for name in self.scenario.layers}
        if realization is None or not self._is_jittered:
            return list(fleets.values())
        return [self._on_the_clock(name, fleet, realization) for name, fleet in fleets.items()]

    def fleet(self, name: str, shell: Shell | None = None) -> Fleet:
        """A layer's link, and its satellites as each step begins. A design's shell replaces its own."""
        known = self._fleets[name]
        if shell not in known:
            _make_room(known)
            scenario = self.scenario.replace(layers={name: shell.settings()}) if shell else self.scenario
            layer = scenario.layers[name]
            demand_km = self._demand_sample_km() if layer.n_platforms else None
            satellites_km = layer_positions(scenario, name, demand_km=demand_km)
            altitude_km = layer.altitude_km if layer.kind != "elements" else None
            altitude_km = altitude_km or _median_altitude_km(satellites_km)
            link = make_link(scenario, layer, altitude_km, self.demand.centre_deg)
            known[shell] = Fleet(link, satellites_km, altitude_km)
        return known[shell]

    def velocities(self, design: Design | None = None, realization: int = 0) -> list[Array]:
        """Each layer's Earth-fixed velocities in km/s, [T, S, 3], from where it is a moment later."""
        later_s = jitter_s(self.scenario, realization) + _MOMENT_S
        layers = zip(self.scenario.layers, self.fleets(design, realization), strict=True)
        return [(_later_km(name, fleet, later_s) - fleet.satellites_km) / _MOMENT_S for name, fleet in layers]

    def _on_the_clock(self, name: str, fleet: Fleet, realization: int) -> Fleet:
        if self._flown[0] != realization:
            self._flown = realization, {}
        known = self._flown[1].setdefault(name, {})
        if fleet.link not in known:
            _make_room(known)
            later_km = _later_km(name, fleet, jitter_s(self.scenario, realization))
            known[fleet.link] = fleet._replace(satellites_km=later_km)
        return known[fleet.link]

    def _demand_sample_km(self) -> Array:
        """Users to place platforms over, from draws that no realization uses."""
        n_draws = min(max(4000 // self.demand.n_users, 1), 40)
        draws = [self.demand.users(2**20 + draw, np.zeros(1)).position_km[0] for draw in range(n_draws)]
        return np.concatenate(draws)


def _make_room(known: dict[Any, Fleet]) -> None:
    if sum(fleet.satellites_km.nbytes for fleet in known.values()) > _FLEET_CACHE_BYTES:
        known.clear()


def _later_km(name: str, fleet: Fleet, later_s: Array) -> Array:
    """A fleet's satellites some time after each step begins."""
    if fleet.link.layer.kind == "platforms":
        return fleet.satellites_km
    with quietly():  # all given before
        return layer_positions(fleet.link.scenario, name, later_s=later_s)


def _median_altitude_km(satellites_km: Array) -> float:
    """The typical height of real satellites, from a sample of the steps."""
    radii = np.linalg.norm(satellites_km[:: max(len(satellites_km) // 8, 1)], axis=-1)
    aloft = radii[radii > EARTH_RADIUS_KM]
    return float(np.median(aloft)) - EARTH_RADIUS_KM if aloft.size else 1000.0  # unused if none is aloft
