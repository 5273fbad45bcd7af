"""The plain engine, which defines the model: one time step after another, and every layer within a step.

`Environment` offers each layer its waiting users, and `advance` scores the beams that were lit. Algorithm 1
is in `planning/paper.py`, and Eqs. 4 to 12 are in `channel/reception.py`.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from .. import fair, hopping
from ..channel import Beams, reception
from ..channel.between import Lit, from_layer_mw
from ..channel.shadows import are_correlated, next_shadows
from ..channel.uplink import score_uplink
from ..errors import InputError
from ..geometry import Array
from ..hopping.slots import Slots
from ..network import Ways, find_routes
from ..planning import algorithm1_planner, fixed_cells_planner
from ..planning.snapshot import Plan, Planner, Snapshot
from ..planning.stage import Stage
from ..planning.world import LayerNow, Limits, Step, World
from ..scenario import Design, Scenario
from ..scenario.calls import resolve, under_design
from ..traffic import arrivals, load_of, serve

PLANNERS: dict[str, Planner] = {
    "algorithm1": algorithm1_planner,
    "fair": fair.fair_planner,
    "steady": fair.steady_planner,
    "fixed_cells": fixed_cells_planner,
    "hopping": hopping.hopping_planner,
    "round_robin": hopping.round_robin_planner,
    "proportional": hopping.proportional_planner,
}
"""The built-in planners, by the names that the setting `planner` takes."""
_USER_STEPS = 2**17  # users are moved so far ahead, and no farther
_NO_BEAMS = np.zeros(0, int), np.zeros((0, 3)), np.zeros(0, int)


def advance(world: World, waiting: dict[str, Array], lit: dict[str, Lit], tried: dict[str, Array]) -> Step:
    """With every layer's beams lit, the channel says what each user gets.

    A layer's SINRs are in `tried` if its planner has already asked the channel about those very beams.
    """
    users_km, n = world.users_km, len(world.users_km)
    layer, satellite, sinr, rate_bps = np.full(n, "", object), np.full(n, -1), np.zeros(n), np.zeros(n)
    for name, (link, sky_km, beams, key, power) in lit.items():
        if not len(users := beams.served):
            continue
        others = [lit[other] for other in lit if other != name and world.scenario.interference_between_layers]
        if name in tried and not others:
            sinr[users] = tried[name][users]
        else:
            others_mw = sum(from_layer_mw(lit[name], other, users_km) for other in others)
            sinr[users] = reception.sinr(link, sky_km, beams, users_km, users, key, power, others_mw)
        own_beam = beams.user_beam[users]
        layer[users], satellite[users] = name, beams.satellite[own_beam]
        wanted_bps = world.load and world.load.wanted_bps[users]
        rate_bps[users] = reception.rates_bps(link, sinr[users], own_beam, len(beams.satellite), wanted_bps)
    step = Step(
        world.number, world.time_hours, users_km.copy(), layer, satellite, sinr, rate_bps, waiting, lit
    )
    if world.scenario.uplink:
        uplink_sinr, uplink_rate_bps = score_uplink(list(lit.values()), users_km)
        step = replace(step, uplink_sinr=uplink_sinr, uplink_rate_bps=uplink_rate_bps)
    return _through_gateways(world, world.ways, step) if world.ways else step


def _through_gateways(world: World, ways: dict[str, Ways], step: Step) -> Step:
    """Give a step its routes, and cut its rates to what the gateways and the links can carry."""
    routes = find_routes(world.scenario, ways, world.users_km, step.layer, step.satellite)
    rate_bps, bottleneck = routes.fit(step.rate_bps)
    if step.uplink_rate_bps is not None:
        step = replace(step, uplink_rate_bps=routes.fit(step.uplink_rate_bps)[0])
    return replace(step, routes=routes, radio_bps=step.rate_bps, rate_bps=rate_bps, bottleneck=bottleneck)


class Environment:
    """The simulation, with the loop in your hands. You plan one layer at a time.

    >>> env = Environment(Scenario(n_steps=2))
    >>> snapshot = env.reset(realization=0)
    >>> while snapshot is not None:
    ...     snapshot, step = env.step(env.planner(snapshot))

    The arguments are those of `simulate`. `planner` is the scenario's own, for you to call or not. With
    `hop_slots`, you plan every layer in every slot, and `last_slot` is the `Step` of the latest slot alone.
    """

    def __init__(
        self, scenario: Scenario | Stage | None = None, design: Design | str | None = None, **settings: Any
    ) -> None:
        if isinstance(scenario, Stage):  # an engine's, which serves many designs
            self._stage, self._design = scenario, Design(design) if isinstance(design, str) else design
            self.scenario = under_design(scenario.scenario, design)[0] if design else scenario.scenario
        else:
            self.scenario = under_design(resolve(scenario, settings), design)[0]
            if self.scenario.engine == "compiled":
                raise InputError("Stepping runs the plain engine, so it cannot take engine = 'compiled'.")
            self._stage, self._design = Stage(self.scenario), None
        planner = self.scenario.planner
        self.planner = planner if callable(planner) else PLANNERS[planner]
        self._limits, self._has_shadows = Limits.of(self.scenario), are_correlated(self.scenario)
        self._snapshot: Snapshot | None = None

    def reset(self, realization: int = 0) -> Snapshot:
        """Begin a realization. Returns the first layer's snapshot at the first step."""
        if isinstance(realization, bool) or not isinstance(realization, int | np.integer) or realization < 0:
            raise InputError(f"realization = {realization!r} is not allowed: give a whole number, from 0.")
        stage, names, self._realization = self._stage, list(self.scenario.layers), int(realization)
        self._hours = stage.hours(self._realization)
        self._fleets = dict(zip(names, stage.fleets(self._design, self._realization), strict=True))
        self._keys = {name: stage.keys(self._realization, name) for name in names}
        self._covered = np.zeros(stage.demand.n_users, bool)  # Algorithm 1's covered set
        self._memory: dict[str, dict[Any, Any]] = {name: {} for name in names}  # each planner's notes
        self.last_slot: Step | None = None
        self._slots: Slots
        self._world: World
        self._begin(0)
        self._snapshot = snapshot = self._offer()
        assert snapshot is not None
        return snapshot

    def step(self, beams: Plan) -> tuple[Snapshot | None, Step | None]:
        """Light what a planner returned for the latest snapshot. Returns the next snapshot, and a `Step`.

        The step is None until a time step's last layer has planned its last slot, and the snapshot is None
        when the realization is over. A later layer for which nobody waits is passed over. A plan that breaks
        a limit raises an `InputError` and changes nothing, so you may try another.
        """
        if self._snapshot is None:
            raise InputError("No snapshot is waiting for beams. Call reset to begin a realization.")
        self._lit[self._snapshot.layer] = lit = self._snapshot.light(beams, checked=True)
        self._covered[lit.beams.served] = True
        if self._snapshot.tried_sinr is not None:
            self._tried[self._snapshot.layer] = self._snapshot.tried_sinr
        self._snapshot = self._offer()
        if self._snapshot is not None:
            return self._snapshot, None

        world, step = self._world, advance(self._world, self._waiting, self._lit, self._tried)
        if world.load:
            step = replace(step, traffic=serve(self.scenario, world.load, step.rate_bps))
        if (n_slots := self.scenario.hop_slots) == 1:
            had = {name: getattr(step, name).copy() for name in ("layer", "satellite", "sinr", "rate_bps")}
            self.last_slot = replace(step, **had)  # the caller may write on the step's arrays
        else:
            self.last_slot, self._slots = step, self._slots if world.slot else Slots(step)
            self._slots.add(step)
        number, slot = divmod(world.number * n_slots + world.slot + 1, n_slots)
        if n_slots > 1 and not slot:
            step = self._slots.whole(world, step)
        if number < len(self._hours):
            self._begin(number, slot)
            self._snapshot = self._offer()
        return self._snapshot, None if slot else step

    def _begin(self, number: int, slot: int = 0) -> None:
        """Put out the beams, and let new bits arrive. Users and satellites move only from step to step."""
        self._world = self._world._replace(slot=slot) if slot else self._world_at(number)
        self._waiting, self._lit, self._tried = dict[str, Array](), dict[str, Lit](), dict[str, Array]()
        if self.scenario.covered_reset == "step":
            self._covered[:] = False
        if self._stage.has_demand:
            if not slot:
                when = self._realization, number, self._world.time_hours
                self._arrivals = arrivals(self.scenario, self._stage.demand, *when, self._world.users_km)
            before = self.last_slot.traffic if self.last_slot else None
            self._world = self._world._replace(load=load_of(self.scenario, *next(self._arrivals), before))

    def _world_at(self, number: int) -> World:
        """Move the users and the satellites to a time step."""
        ahead = max(_USER_STEPS // len(self._covered), 1)
        if (row := number % ahead) == 0:
            self._users = self._stage.users(self._realization, self._hours[number : number + ahead])
        users_km, users_deg = (None if each is None else each[row] for each in self._users)
        assert users_km is not None
        layers, ways = {}, {}
        for name, (link, satellites_km, altitude_km) in self._fleets.items():
            planner_key, fading = (keys[number] for keys in self._keys[name])
            sky_km = satellites_km[number]
            if self._has_shadows:
                before: Any = self._world.layers[name].fading if number else None
                moved_km = np.linalg.norm(users_km - (self._world.users_km if number else users_km), axis=1)
                fading = next_shadows(before, fading, sky_km, users_km, moved_km, self.scenario.step_s)
            if self._stage.gateways:  # a planner is offered only the satellites that can reach one
                ways[name] = self._stage.gateways.ways(link.layer, sky_km)
                sky_km = ways[name].connected_km
            layers[name] = LayerNow(link, sky_km, altitude_km, planner_key, fading)
        when = self._realization, number, float(self._hours[number])
        return World(self.scenario, self._limits, *when, users_km, users_deg, layers, ways or None)

    def _offer(self) -> Snapshot | None:
        """The next layer's snapshot, of the users whom earlier layers left. None if no layer is left."""
        for name, now in self._world.layers.items():
            if name not in self._lit:
                self._waiting[name] = waiting = ~self._covered
                if self._world.load:
                    waiting &= self._world.load.is_active
                if waiting.any() or not self._lit:
                    return Snapshot(self._world, name, 0, waiting, self._memory[name], self.last_slot)
                dark = Beams(*_NO_BEAMS, np.full(len(waiting), -1))
                self._lit[name] = Lit(now.link, now.satellites_km, dark, now.fading, np.zeros(0))
        return None


def run_steps(env: Environment, snapshot: Snapshot | None) -> Iterator[Step]:
    """The steps from a snapshot on, under the scenario's planner. Each is computed when it is asked for."""
    while snapshot is not None:
        snapshot, step = env.step(env.planner(snapshot) if len(snapshot.user_ids) else [])
        if step is not None:
            yield step
