"""The cascade of Algorithm 1: each layer in turn serves the users whom earlier layers left.

`simulate`, `optimize` and `sweep` all run this one engine.
"""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..channel import Beams, make_link
from ..channel.sinr import rate_steps, sinr_steps
from ..constellation import layer_positions
from ..errors import InputError
from ..geometry import EARTH_RADIUS_KM, Array, unwrap_deg
from ..metrics import jain_index
from ..mobility import make_demand
from ..planning.algorithm1 import algorithm1
from ..planning.checks import check_plan
from ..planning.snapshot import step_by_step
from ..planning.task import Fleet, Limits, Measured, Planner, Task, count_true, join_steps
from ..scenario import Design, Scenario, Shell
from ..streams import step_keys

_FLEET_CACHE_BYTES = 200_000_000  # for each layer


class Service(NamedTuple):
    """What one layer did in one realization. Arrays are [T, N]."""

    task: Task
    fleet: Fleet
    beams: Beams
    sinr: Array  # a ratio; 0 for users of other layers
    rate_bps: Array  # 0 for users of other layers
    left: Array  # true for users who still wait after this layer


class Score(NamedTuple):
    """The measures that a search needs, at each step."""

    sum_rate_gbps: Array
    jfi: Array
    served_share: Array


def _choose_planner(scenario: Scenario) -> Planner:
    if callable(scenario.planner):
        return step_by_step(scenario.planner)
    if scenario.planner == "fair":
        from ..planning.fair import fair_planner

        return fair_planner
    if scenario.planner != "algorithm1":
        raise InputError(
            f"planner = {scenario.planner!r} only names the function that a saved run used. "
            "Give the function itself: scenario.replace(planner=...)."
        )
    return algorithm1


class Engine:
    """Serves a scenario's users with any design, one realization at a time.

    A layer's outcome depends only on the layers before it. So the engine keeps its last run, and the next
    design of the same realization starts from the first layer that differs.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.demand = make_demand(scenario)
        self._planner, self._designed = _choose_planner(scenario), scenario.designed_layers
        self._fleets: dict[str, dict[Shell | None, Fleet]] = {name: {} for name in scenario.layers}
        self._realization: int | None = None
        self._blank_tasks: list[Task] = []
        self._last: list[Service] = []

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

    def _demand_sample_km(self) -> Array:
        """Users to place platforms over, from draws that no realization uses."""
        n_draws = min(max(4000 // self.demand.n_users, 1), 40)
        draws = [self.demand.users(2**20 + draw).position_km[0] for draw in range(n_draws)]
        return np.concatenate(draws)

    @cached_property
    def rate_unit_gbps(self) -> float:
        """The unit of the rate in Eq. 15: 1 Gbps, or N users each alone at nadir in the best layer's beam."""
        if self.scenario.objective == "gbps":
            return 1.0
        return (
            self.demand.n_users * max(self.fleet(name).nadir_rate_bps for name in self.scenario.layers) / 1e9
        )

    def serve(self, realization: int, design: Design | None = None) -> list[Service]:
        """Run every layer at every step of one realization. With no design, the scenario's own is used."""
        shells = dict(zip(self._designed, design.shells, strict=True)) if design else {}
        fleets = [self.fleet(name, shells.get(name)) for name in self.scenario.layers]
        if realization != self._realization:
            self._realization, self._last = None, []
            self._blank_tasks, self._realization = self._start(realization), realization
        if self.scenario.covered_reset == "realization":
            return self._serve_each_user_once(fleets)
        self._last = self._cascade(self._blank_tasks, fleets, self._last)
        return self._last

    def score(self, services: list[Service]) -> tuple[Array, Score]:
        """Each user's rate in bit/s, [T, N], and Eqs. 12 and 13 at each step."""
        rate_bps = sum((service.rate_bps for service in services[1:]), services[0].rate_bps)
        n_served = self.demand.n_users - count_true(services[-1].left)
        jfi = jain_index(rate_bps, n_served if self.scenario.jfi_over == "served" else None)
        return rate_bps, Score(rate_bps.sum(axis=1) / 1e9, jfi, n_served / self.demand.n_users)

    def _start(self, realization: int) -> list[Task]:
        """Each layer's task in a realization, as if everyone were waiting."""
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
            return step_keys(scenario.seed, realization, purpose, scenario.n_steps)

        return [
            Task(
                scenario, Limits.of(scenario), name, *common, keys(f"planner/{name}"), keys(f"fading/{name}")
            )
            for name in scenario.layers
        ]

    def _cascade(self, blank_tasks: list[Task], fleets: list[Fleet], last: list[Service]) -> list[Service]:
        services: list[Service] = []
        waiting = blank_tasks[0].waiting
        for depth, (blank, fleet) in enumerate(zip(blank_tasks, fleets, strict=True)):
            same_users = depth < len(last) and last[depth].task.waiting is waiting
            if same_users and last[depth].fleet is fleet:
                services.append(last[depth])
            else:
                task = last[depth].task if same_users else replace(blank, waiting=waiting, memo={})
                services.append(self._serve_layer(task, fleet))
            waiting = services[-1].left
        return services

    def _serve_layer(self, task: Task, fleet: Fleet) -> Service:
        plan = self._planner(task, fleet)
        beams, sinr = plan if isinstance(plan, Measured) else (plan, None)
        check_plan(task, fleet, beams)
        if sinr is None:
            sinr = sinr_steps(fleet.link, fleet.satellites_km, beams, task.users_km, task.fading_keys)
        rate_bps = rate_steps(fleet.link, beams, sinr)
        return Service(task, fleet, beams, sinr, rate_bps, task.waiting & (beams.user_beam < 0))

    def _serve_each_user_once(self, fleets: list[Fleet]) -> list[Service]:
        """Algorithm 1 as printed: the covered set carries over, so the steps must run one after another."""
        steps, waiting = [], self._blank_tasks[0].waiting[:1]
        for step in range(self.scenario.n_steps):
            now = slice(step, step + 1)
            tasks = [replace(task.at(step), waiting=waiting) for task in self._blank_tasks]
            steps.append(
                self._cascade(tasks, [f._replace(satellites_km=f.satellites_km[now]) for f in fleets], [])
            )
            waiting = steps[-1][-1].left
        services = []
        for task, fleet, parts in zip(self._blank_tasks, fleets, zip(*steps, strict=True), strict=True):
            task = replace(task, waiting=np.concatenate([part.task.waiting for part in parts]))
            arrays = (np.concatenate(column) for column in zip(*(part[3:] for part in parts), strict=True))
            beams = join_steps(dict(enumerate(part.beams for part in parts)), *task.waiting.shape)
            services.append(Service(task, fleet, beams, *arrays))
        return services


def _median_altitude_km(satellites_km: Array) -> float:
    """The typical height of real satellites, from a sample of the steps."""
    radii = np.linalg.norm(satellites_km[:: max(len(satellites_km) // 8, 1)], axis=-1)
    aloft = radii[radii > EARTH_RADIUS_KM]
    return float(np.median(aloft)) - EARTH_RADIUS_KM if aloft.size else 1000.0  # unused if none is aloft
