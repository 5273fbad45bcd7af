"""Records of one layer over many steps: what the compiled code takes, and what `Engine.serve` returns."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from ..channel import Beams, Link
from ..channel.shadows import Fading, Shadows
from ..geometry import Array
from ..scenario import Scenario
from .beam import no_beams
from .world import LayerNow, Limits, World


class Fleet(NamedTuple):
    """A layer, ready to serve."""

    link: Link
    satellites_km: Array  # [T, S, 3]; a satellite that is absent at a step is at the Earth's centre
    altitude_km: float

    @property
    def nadir_rate_bps(self) -> float:
        """The rate of a lone user straight under a satellite, with no loss but the path's."""
        link = self.link
        snr = link.on_axis_mw(link.path_loss_db(self.altitude_km)) / link.noise_mw
        return float(link.bandwidth_hz * link.efficiency(snr))

    def at(self, steps: slice) -> "Fleet":
        """The same fleet, cut down to some steps."""
        return self._replace(satellites_km=self.satellites_km[steps])


@dataclass(frozen=True)
class Task:
    """One layer's job in one realization, over T steps and N users."""

    scenario: Scenario
    limits: Limits
    layer: str
    realization: int
    first_step: int
    users_km: Array  # [T, N, 3]
    users_deg: Array | None  # [T, N, 3]: latitude, unwrapped longitude, 0. None to cluster `users_km` instead
    waiting: Array  # [T, N], true for users whom no earlier layer serves
    planner_keys: Array  # [T], for the planner's own random numbers
    fading_keys: Array  # [T], for the channel
    memo: dict[Any, Any] = field(default_factory=dict)  # the fast path's work, kept for another fleet
    shadows: Shadows | None = None  # of the step in hand, where they follow on from the step before
    power: Array | None = None  # [T, B] once planned: each beam's share of its full power. None: all have it
    demand_bps: Array | None = None  # [T, N] with a demand: the rate to plan for
    asked: Array | None = None  # [T, N] with a demand, once served: as in `Traffic`
    satisfied: Array | None = None

    def fading(self, step: int) -> Fading:
        """What fixes a step's shadow fading."""
        return self.shadows or self.fading_keys[step]

    def at(self, step: int) -> "Task":
        """The same task, cut down to one step."""
        arrays = {name: value for name, value in vars(self).items() if isinstance(value, np.ndarray)}
        cut: Any = {name: value[step : step + 1] for name, value in arrays.items()}
        return replace(self, first_step=self.first_step + step, memo={}, **cut)


class Service(NamedTuple):
    """What one layer did in one realization. Arrays are [T, N]."""

    task: Task
    fleet: Fleet
    beams: Beams
    sinr: Array  # a ratio; 0 for users of other layers
    rate_bps: Array  # 0 for users of other layers
    left: Array  # true for users who still wait after this layer


def task_of(world: World, layer: str, waiting: Array) -> tuple[Task, Fleet]:
    """A layer's instant as a run of one step."""
    link, satellites_km, altitude_km, planner_key, fading = world.layers[layer]
    users_deg = None if world.users_deg is None else world.users_deg[None].copy()
    users = world.users_km[None].copy(), users_deg, waiting[None].copy()
    shadows, key = (fading, fading.key) if isinstance(fading, Shadows) else (None, fading)
    keys = np.array([planner_key], np.uint64), np.array([key], np.uint64)
    task = Task(
        world.scenario, world.limits, layer, world.realization, world.number, *users, *keys, {}, shadows
    )
    if world.load:  # each user's mean demand, or more if bits are waiting
        task = replace(task, demand_bps=np.maximum(world.load.demand_bps, world.load.wanted_bps)[None])
    return task, Fleet(link, satellites_km[None], altitude_km)


def world_of(task: Task, fleet: Fleet, step: int) -> World:
    """The reverse: one step of a layer's run."""
    number, users_deg = task.first_step + step, None if task.users_deg is None else task.users_deg[step]
    link, satellites_km, altitude_km = fleet
    now = LayerNow(link, satellites_km[step], altitude_km, task.planner_keys[step], task.fading(step))
    when = task.realization, number, float(task.scenario.times_hours[number])
    return World(task.scenario, task.limits, *when, task.users_km[step], users_deg, {task.layer: now})


def join_powers(powers: Sequence[Array]) -> Array:
    """The beams' powers at T steps, [T, B], to go with `join_steps`."""
    joined = np.zeros((len(powers), max(map(len, powers))))
    for row, power in zip(joined, powers, strict=True):
        row[: len(power)] = power
    return joined


def join_steps(plans: Sequence[Beams]) -> Beams:
    """The plans of T steps as one, whose arrays have a first axis of T."""
    empty = no_beams(max(len(plan.satellite) for plan in plans), len(plans[0].user_beam))
    joined = Beams(*(np.repeat(array[None], len(plans), axis=0) for array in empty))
    for step, plan in enumerate(plans):
        for whole, part in zip(joined, plan, strict=True):
            whole[step, : len(part)] = part
    return joined
