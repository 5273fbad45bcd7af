"""A scenario made ready to run: its users, its satellites, and the choice between the two engines."""

import warnings
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .. import fair, metrics
from ..channel import make_link
from ..constellation import layer_positions
from ..errors import InputError, InputWarning
from ..fast import cascade
from ..fast.algorithm1 import algorithm1
from ..geometry import EARTH_RADIUS_KM, Array, unwrap_deg
from ..mobility import make_demand
from ..planning import algorithm1_planner, fixed_cells_planner
from ..planning.snapshot import Planner
from ..planning.task import Fleet, Limits, Service, Task
from ..scenario import Design, Scenario, Shell
from ..streams import step_keys
from . import plain, probe

_MOMENT_S = 0.1
_FLEET_CACHE_BYTES = 200_000_000  # for each layer
# A single realization stays plain up to so many steps of 500 users, which end before a compile would.
SMALL_RUN, SMALL_SEARCH = 50, 600
_PLANNERS: dict[str, Planner] = {
    "algorithm1": algorithm1_planner,
    "fair": fair.fair_planner,
    "steady": fair.steady_planner,
    "fixed_cells": fixed_cells_planner,
}
_COMPILED_PLANNERS: dict[object, cascade.Planner] = {"algorithm1": algorithm1, "fair": fair.plan_steps}


class Score(NamedTuple):
    """The measures that a search needs, at each step."""

    sum_rate_gbps: Array
    jfi: Array
    served_share: Array


class Engine:
    """Serves a scenario's users with any design, one realization at a time.

    It runs the plain engine until `choose` says otherwise, or the scenario has `engine = "compiled"`.
    """

    def __init__(self, scenario: Scenario) -> None:
        for name, value in scenario:
            if isinstance(value, str) and value.startswith("function:"):
                raise InputError(
                    f"{name} = {value!r} only names the function that a saved run used. "
                    f"Give the function itself: scenario.replace({name}=...)."
                )
        self.scenario = scenario
        self.demand = make_demand(scenario)
        scenario.check_size(self.demand.n_users)
        self._planner = scenario.planner if callable(scenario.planner) else _PLANNERS[scenario.planner]
        self._designed = scenario.designed_layers
        self._fleets: dict[str, dict[Shell | None, Fleet]] = {name: {} for name in scenario.layers}
        self._tasks: list[Task] = []
        self._last: list[Service] = []  # the fast path's last run, which its next can build on

    @cached_property
    def kind(self) -> str:
        """Which engine `serve` runs: "plain" or "compiled"."""
        return self.choose() if self.scenario.engine == "compiled" else "plain"

    def choose(self, n_designs: int = 1) -> str:
        """Set `kind` for a job of so many designs, in all the scenario's realizations.

        Only the scenario, that number and the code decide, so the choice is the same on every run.
        """
        scenario = self.scenario
        if scenario.planner in ("fair", "steady"):
            fair.check_size(self._tasks_of(0), self.fleets())
        steps = scenario.n_realizations * scenario.n_steps * max(self.demand.n_users / 500, 1) ** 2
        small = scenario.n_realizations == 1 and steps <= SMALL_RUN and steps * n_designs <= SMALL_SEARCH
        self.kind = "plain"
        if scenario.engine == "plain" or (scenario.engine == "auto" and small):
            return self.kind
        if settings := cascade.unsupported(scenario):
            if scenario.engine == "compiled":
                raise InputError(f"engine = 'compiled' cannot run this {settings[0]}. Use 'auto' or 'plain'.")
        elif self.disagreement:
            message = (
                f"The compiled engine disagrees with the plain one ({self.disagreement}), as after an edit."
            )
            if scenario.engine == "compiled":
                raise InputError(f"{message} Use engine = 'auto' or 'plain'.")
            warnings.warn(f"{message} The plain one runs, more slowly.", InputWarning, stacklevel=3)
        else:
            self.kind = "compiled"
        return self.kind

    @cached_property
    def disagreement(self) -> str:
        """How the two engines differ on a small probe of this scenario, or "" if they agree."""
        return probe.disagreement(self._tasks_of(0), self.fleets())

    def steps(self, realization: int = 0, design: Design | None = None) -> Iterator[plain.Step]:
        """The plain engine's steps of one realization, one at a time."""
        return plain.run_steps(self._planner, self._tasks_for(realization, design), self.fleets(design))

    def serve(self, realization: int, design: Design | None = None) -> list[Service]:
        """Run every layer at every step of one realization. With no design, the scenario's own is used."""
        if self.kind == "plain":
            return plain.serve(self._planner, self._tasks_for(realization, design), self.fleets(design))
        planner, tasks = _COMPILED_PLANNERS[self.scenario.planner], self._tasks_of(realization)
        self._last = cascade.cascade(planner, tasks, self.fleets(design), self._last)
        return self._last

    def score(self, services: list[Service]) -> tuple[Array, Score]:
        """Each user's rate in bit/s, [T, N], and Eqs. 12 and 13 at each step."""
        rate_bps = sum((service.rate_bps for service in services[1:]), services[0].rate_bps)
        n_served = (services[0].task.waiting ^ services[-1].left).sum(axis=1)
        jfi = metrics.jain_index(rate_bps, n_served if self.scenario.jfi_over == "served" else None)
        return rate_bps, Score(rate_bps.sum(axis=1) / 1e9, jfi, n_served / self.demand.n_users)

    def fleets(self, design: Design | None = None) -> list[Fleet]:
        """Every layer's `fleet`, under a design if one is given."""
        shells = dict(zip(self._designed, design.shells, strict=True)) if design else {}
        return [self.fleet(name, shells.get(name)) for name in self.scenario.layers]

    def fleet(self, name: str, shell: Shell | None = None) -> Fleet:
        """A layer's satellites and link, with a design's shell in place of its own if one is given."""
        known = self._fleets[name]
        if shell not in known:
            if sum(fleet.satellites_km.nbytes for fleet in known.values()) > _FLEET_CACHE_BYTES:
                known.clear()
            scenario = self.scenario.replace(layers={name: shell.settings()}) if shell else self.scenario
            layer = scenario.layers[name]
            demand_km = self._demand_sample_km() if layer.n_platforms else None
            satellites_km = layer_positions(scenario, name, demand_km=demand_km)
            altitude_km = layer.altitude_km if layer.kind != "elements" else None
            altitude_km = altitude_km or _median_altitude_km(satellites_km)
            link = make_link(scenario, layer, altitude_km, self.demand.centre_deg)
            known[shell] = Fleet(link, satellites_km, altitude_km)
        return known[shell]

    @cached_property
    def velocities_km_s(self) -> list[Array]:
        """Each layer's Earth-fixed velocities, [T, S, 3], from where its satellites are a moment later."""
        found = []
        for (name, layer), fleet in zip(self.scenario.layers.items(), self.fleets(), strict=True):
            later_km = fleet.satellites_km
            if layer.kind != "platforms":
                with warnings.catch_warnings(action="ignore", category=InputWarning):  # all given before
                    later_km = layer_positions(self.scenario, name, later_s=_MOMENT_S)
            found.append((later_km - fleet.satellites_km) / _MOMENT_S)
        return found

    def _demand_sample_km(self) -> Array:
        """Users to place platforms over, from draws that no realization uses."""
        n_draws = min(max(4000 // self.demand.n_users, 1), 40)
        draws = [self.demand.users(2**20 + draw).position_km[0] for draw in range(n_draws)]
        return np.concatenate(draws)

    def rate_unit_of(self, design: Design | None) -> float:
        """The unit of the rate in Eq. 15: 1 Gbps, or N users each alone at nadir in the best layer's beam."""
        if self.scenario.objective == "gbps":
            return 1.0
        return self.demand.n_users * max(fleet.nadir_rate_bps for fleet in self.fleets(design)) / 1e9 or 1.0

    @cached_property
    def rate_unit_gbps(self) -> float:
        """That unit for the scenario's own design."""
        return self.rate_unit_of(None)

    def _tasks_for(self, realization: int, design: Design | None) -> list[Task]:
        scenario = self.scenario.with_design(design) if design else self.scenario
        return [replace(task, scenario=scenario) for task in self._tasks_of(realization)]

    def _tasks_of(self, realization: int) -> list[Task]:
        """Each layer's task in a realization, as if everyone were waiting. The latest are kept."""
        if self._tasks and self._tasks[0].realization == realization:
            return self._tasks
        self._tasks, self._last = [], []
        scenario, users = self.scenario, self.demand.users(realization)
        users_deg = None
        if scenario.cluster_space == "latlon" or (
            scenario.cluster_space == "auto" and not self.demand.around_pole
        ):
            users_deg = np.zeros(users.position_km.shape)
            users_deg[..., 0] = users.lat_deg
            users_deg[..., 1] = unwrap_deg(users.lon_deg, self.demand.centre_deg[1])
        users_km = np.require(users.position_km, float, ["C", "W"])
        everyone = np.ones(users.lat_deg.shape, bool)
        common = (realization, 0, users_km, users_deg, everyone)

        def keys(purpose: str) -> Array:
            if purpose.startswith("fading") and scenario.shadowing == "none":  # nothing would draw from them
                return np.zeros(scenario.n_steps, np.uint64)
            return step_keys(scenario.seed, realization, purpose, scenario.n_steps)

        self._tasks = [
            Task(
                scenario, Limits.of(scenario), name, *common, keys(f"planner/{name}"), keys(f"fading/{name}")
            )
            for name in scenario.layers
        ]
        return self._tasks


def _median_altitude_km(satellites_km: Array) -> float:
    """The typical height of real satellites, from a sample of the steps."""
    radii = np.linalg.norm(satellites_km[:: max(len(satellites_km) // 8, 1)], axis=-1)
    aloft = radii[radii > EARTH_RADIUS_KM]
    return float(np.median(aloft)) - EARTH_RADIUS_KM if aloft.size else 1000.0  # unused if none is aloft
