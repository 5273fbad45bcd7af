"""Beam hopping as a Gymnasium environment. Importing this module registers `ftantn/Hopping-v0`."""

from collections.abc import Callable
from importlib.util import find_spec
from typing import Any

import numpy as np

from .assets import DATA
from .channel import Beams
from .errors import InputError
from .geometry import Array, lat_lon_deg
from .hopping import cells_of
from .planning import Snapshot
from .scenario import Scenario
from .simulation import Environment
from .traffic import Traffic

if not find_spec("gymnasium"):
    raise ImportError("This needs the learn extra. In the workbook's folder, run: pip install '.[learn]'")
import gymnasium

COLUMNS = ("wanted_mbps", "demand_mbps", "alone_mbps", "satellite", "colour", "lat_deg", "lon_deg")
Reward = Callable[[Traffic], float]


def carried_share(traffic: Traffic) -> float:
    """The default reward: the rate carried in a slot, over the mean demand. Keeping up earns 1 on average."""
    return float(traffic.carried_bps.sum() / (traffic.demand_bps.sum() or np.inf))


class HoppingEnv(gymnasium.Env):
    """An episode is one realization of a scenario with one layer, and an action plans one slot.

    The observation has a row of `COLUMNS` for each cell, and then rows of zeros, up to the number of users.
    The action has a priority for each row. Each satellite lights its X cells of highest priority above 0.

    Args:
        scenario, settings: by default the benchmark, `data/examples/hopping.toml`.
        reward: a function of a slot's `Traffic`.
    """

    def __init__(self, scenario: Scenario | None = None, reward: Reward = carried_share, **settings: Any):
        self._env = Environment(scenario or Scenario.from_toml(DATA / "examples/hopping.toml"), **settings)
        self.scenario, self._reward = self._env.scenario, reward
        if len(self.scenario.layers) > 1:
            raise InputError("HoppingEnv plans one layer. Choose it, as in layer_order = ['GEO'].")
        self._cells = cells_of(self._env.reset())
        self._shape = self._cells.snapshot.n_users, len(COLUMNS)
        self.observation_space = gymnasium.spaces.Box(-180, 1e30, self._shape)
        self.action_space = gymnasium.spaces.Box(-1, 1, self._shape[:1])

    def reset(self, *, seed: int | None = None, options: Any = None) -> tuple[Array, dict[str, Any]]:
        """Begin the realization numbered `seed`, or else one drawn from the last seed."""
        super().reset(seed=seed)
        realization = int(self.np_random.integers(2**21, 2**62)) if seed is None else seed
        self._cells = cells_of(self._env.reset(realization))
        return self._observe(), {"realization": realization}

    def step(self, action: Any) -> tuple[Array, float, bool, bool, dict[str, Any]]:
        """Light one slot. An episode ends by truncation. `info` has the fields of the slot's `Traffic`."""
        if np.shape(action) != self._shape[:1]:
            raise InputError(f"An action has shape {self._shape[:1]}, and this one has {np.shape(action)}.")
        snapshot, _ = self._env.step(self._cells.light(action[: len(self._cells.satellite)]))
        traffic: Any = self._env.last_slot and self._env.last_slot.traffic
        self._cells = self._cells if snapshot is None else cells_of(snapshot)
        info = {name: values.copy() for name, values in traffic._asdict().items()}
        return self._observe(), float(self._reward(traffic)), False, snapshot is None, info

    def action_of(self, planner: Callable[[Snapshot], Beams]) -> Array:
        """The action that one of the planners of `hopping` would take now. Ask once in each slot."""
        lit = planner(self._cells.snapshot).loads > 0
        return np.pad(lit, (0, self._shape[0] - len(lit))).astype(np.float32)

    def _observe(self) -> Array:
        cells, snapshot = self._cells, self._cells.snapshot
        alone_bps = np.bincount(cells.cell, cells.alone_bps) / np.diff(cells.starts)
        rates_bps = np.array([cells.total(snapshot.wanted_bps), cells.total(snapshot.demand_bps), alone_bps])
        rows = np.column_stack([*rates_bps / 1e6, cells.satellite, cells.colour, *lat_lon_deg(cells.aim_km)])
        return np.pad(rows, ((0, self._shape[0] - len(rows)), (0, 0))).astype(np.float32)


gymnasium.register("ftantn/Hopping-v0", f"{__name__}:HoppingEnv")
