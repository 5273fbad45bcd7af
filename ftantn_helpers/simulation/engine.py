"""The choice between the two engines, and a whole realization from either."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .. import fair, metrics
from ..errors import InputError, warn
from ..fast import cascade
from ..fast.algorithm1 import algorithm1
from ..geometry import Array
from ..planning.stage import Stage
from ..planning.task import Limits, Service, Task, join_powers, join_steps
from ..scenario import Design, Scenario
from . import edits, plain

# A single realization stays plain up to so many steps of 500 users, which end before a compile would.
SMALL_RUN, SMALL_SEARCH = 50, 600
_COMPILED_PLANNERS: dict[object, cascade.Planner] = {"algorithm1": algorithm1, "fair": fair.plan_steps}


class Score(NamedTuple):
    """The measures that a search needs, at each step."""

    sum_rate_gbps: Array
    jfi: Array
    served_share: Array


class Engine(Stage):
    """Serves a scenario's users with any design, one realization at a time.

    It runs the plain engine until `choose` says otherwise, or the scenario has `engine = "compiled"`.
    """

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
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
            some = slice(None, None, -(-scenario.n_steps // 24))
            users_km = self.users(0, scenario.times_hours[some])[0]
            fair.check_size(scenario, users_km, [fleet.satellites_km[some] for fleet in self.fleets()])
        steps = scenario.n_realizations * scenario.n_steps * max(self.demand.n_users / 500, 1) ** 2
        small = scenario.n_realizations == 1 and steps <= SMALL_RUN and steps * n_designs <= SMALL_SEARCH
        self.kind = "plain"
        if scenario.engine == "plain" or (scenario.engine == "auto" and small):
            return self.kind
        if settings := cascade.unsupported(scenario) + ["demand_mbps"] * self.has_demand:
            if scenario.engine == "compiled" and settings == ["excess_loss"]:  # released programs ask for it
                warn("engine = 'compiled' is not used: only the plain one gives each user's own weather.")
            elif scenario.engine == "compiled":
                raise InputError(f"engine = 'compiled' cannot run this {settings[0]}. Use 'auto' or 'plain'.")
        elif self.disagreement:
            message = f"The compiled engine disagrees with the plain one, or may do: {self.disagreement}."
            if scenario.engine == "compiled":
                raise InputError(f"{message} Use engine = 'auto' or 'plain'.")
            warn(f"{message} The plain one runs, more slowly.")
        else:
            self.kind = "compiled"
        return self.kind

    @cached_property
    def disagreement(self) -> str:
        """Why the two engines may differ, or "" if the code of both is as it was released."""
        edited = list(edits.edits(edits.TWINNED))
        return f"{', '.join(edited)} {'was' if len(edited) == 1 else 'were'} edited" if edited else ""

    def steps(self, realization: int = 0, design: Design | None = None) -> Iterator[plain.Step]:
        """The plain engine's steps of one realization, one at a time."""
        env = plain.Environment(self, design)
        return plain.run_steps(env, env.reset(realization))

    def serve(self, realization: int, design: Design | None = None) -> list[Service]:
        """Run every layer at every step of one realization. With no design, the scenario's own is used."""
        if self.kind == "plain":
            return self._record(realization, design)
        planner, tasks = _COMPILED_PLANNERS[self.scenario.planner], self._tasks_of(realization)
        self._last = cascade.cascade(planner, tasks, self.fleets(design, realization), self._last)
        return self._last

    def score(self, services: list[Service]) -> tuple[Array, Score]:
        """Each user's rate in bit/s, [T, N], and Eqs. 12 and 13 at each step."""
        rate_bps = sum((service.rate_bps for service in services[1:]), services[0].rate_bps)
        served, asked = services[0].task.waiting ^ services[-1].left, services[0].task.asked
        jfi = metrics.jfi_of(rate_bps, served if self.scenario.jfi_over == "served" else None, asked)
        return rate_bps, Score(rate_bps.sum(axis=1) / 1e9, jfi, metrics.share_of(served, asked))

    @cached_property
    def velocities_km_s(self) -> list[Array]:
        """The `velocities` of the scenario's own design, in the first realization."""
        return self.velocities()

    def rate_unit_of(self, design: Design | None) -> float:
        """The unit of the rate in Eq. 15: 1 Gbps, or N users each alone at nadir in the best layer's beam."""
        if self.scenario.objective == "gbps":
            return 1.0
        return self.demand.n_users * max(fleet.nadir_rate_bps for fleet in self.fleets(design)) / 1e9 or 1.0

    @cached_property
    def rate_unit_gbps(self) -> float:
        """That unit for the scenario's own design."""
        return self.rate_unit_of(None)

    def _record(self, realization: int, design: Design | None) -> list[Service]:
        """The plain engine's steps, in the compiled engine's records."""
        tasks, scenario = self._tasks_of(realization), self.scenario.with_design(design) if design else None
        sinr, rate_bps = np.zeros((2, *tasks[0].waiting.shape))
        kept: dict[str, list] = {task.layer: [] for task in tasks}
        asked, satisfied = np.zeros((2, *sinr.shape), bool)
        for step in self.steps(realization, design):
            if step.traffic:
                asked[step.number], satisfied[step.number] = step.traffic.asked, step.traffic.satisfied
            sinr[step.number], rate_bps[step.number] = step.sinr, step.rate_bps
            for name, layer in step.lit.items():
                kept[name].append((step.waiting[name], layer.beams, layer.power))
        services = []
        for task, fleet in zip(tasks, self.fleets(design, realization), strict=True):
            offered, plans, powers = zip(*kept.pop(task.layer), strict=True)
            waiting, beams, power = np.array(offered), join_steps(plans), join_powers(powers)
            task = replace(task, scenario=scenario or task.scenario, waiting=waiting, memo={}, power=power)
            task = replace(task, asked=asked, satisfied=satisfied) if self.has_demand else task
            own = beams.user_beam >= 0
            services.append(Service(task, fleet, beams, sinr * own, rate_bps * own, waiting & ~own))
        return services

    def _tasks_of(self, realization: int) -> list[Task]:
        """Each layer's task in a realization, as if everyone were waiting. The latest are kept."""
        if not self._tasks or self._tasks[0].realization != realization:
            self._tasks, self._last = [], []
            scenario, users = self.scenario, self.users(realization, self.hours(realization))
            common = realization, 0, *users, np.ones(users[0].shape[:2], bool)
            self._tasks = [
                Task(scenario, Limits.of(scenario), name, *common, *self.keys(realization, name))
                for name in scenario.layers
            ]
        return self._tasks
