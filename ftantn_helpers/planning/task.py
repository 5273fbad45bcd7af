"""What a planner is given. A planner is any function `(task, fleet) -> Beams` over all steps at once.

`snapshot.py` lets a plain function of one step stand in for one.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from ..channel import Beams, Link
from ..geometry import EARTH_RADIUS_KM, Array
from ..jit import compiled
from ..scenario import Scenario


class Limits(NamedTuple):
    """What every plan must respect."""

    beams_per_satellite: int  # X, constraint 14b
    users_per_beam: int  # Z, constraint 14c
    min_sin_elevation: float  # the mask

    @classmethod
    def of(cls, scenario: Scenario) -> "Limits":
        """The limits that a scenario sets."""
        mask = float(np.sin(np.radians(scenario.min_elevation_deg)))
        return cls(scenario.beams_per_satellite, scenario.users_per_beam, mask)


class Fleet(NamedTuple):
    """A layer, ready to serve."""

    link: Link
    satellites_km: Array  # [T, S, 3]; a satellite that is absent at a step is at the Earth's centre
    altitude_km: float

    @property
    def nadir_rate_bps(self) -> float:
        """The rate of a lone user straight under a satellite, in free space."""
        snr = self.link.power_at_1km_mw / self.altitude_km**2 / self.link.noise_mw
        return float(self.link.bandwidth_hz * np.log2(1 + snr))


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
    memo: dict[Any, Any] = field(default_factory=dict)  # work that can be reused for another fleet

    def at(self, step: int) -> "Task":
        """The same task, cut down to one step."""
        arrays = {name: value for name, value in vars(self).items() if isinstance(value, np.ndarray)}
        cut: dict[str, Any] = {name: value[step : step + 1] for name, value in arrays.items()}
        return replace(self, first_step=self.first_step + step, memo={}, **cut)


class Measured(NamedTuple):
    """A plan with the SINRs, [T, N], that the channel gave its planner. They need not be computed again."""

    beams: Beams
    sinr: Array


Planner = Callable[[Task, Fleet], Beams | Measured]


def no_beams(n_steps: int, n_beams: int, n_users: int) -> Beams:
    """An empty plan with room for `n_beams` at each step."""
    return Beams(
        satellite=np.full((n_steps, n_beams), -1, np.int64),
        aim_km=np.zeros((n_steps, n_beams, 3)),
        colour=np.zeros((n_steps, n_beams), np.int64),
        user_beam=np.full((n_steps, n_users), -1, np.int64),
    )


def join_steps(plans: dict[int, Beams], n_steps: int, n_users: int) -> Beams:
    """One plan from plans of a single step each. A step that has none stays empty."""
    beams = no_beams(n_steps, max((plan.satellite.size for plan in plans.values()), default=0), n_users)
    for step, plan in plans.items():
        for whole, part in zip(beams, plan, strict=True):
            whole[step, : part.shape[1]] = part[0]
    return beams


@compiled
def count_true(flags: Array) -> Array:
    """How many entries of each row are true. Faster than NumPy's sum, and a sweep asks millions of times."""
    counts = np.empty(len(flags), np.int64)
    for row in range(len(flags)):
        count = 0
        for column in range(flags.shape[1]):
            count += flags[row, column]
        counts[row] = count
    return counts


@compiled
def sees(
    points_km: Array, point: int, satellites_km: Array, satellite: int, min_sin_elevation: float
) -> bool:
    """Whether a satellite is present, and clears the mask at a point on the ground."""
    x, y, z = satellites_km[satellite, 0], satellites_km[satellite, 1], satellites_km[satellite, 2]
    px, py, pz = points_km[point, 0], points_km[point, 1], points_km[point, 2]
    rise_km = ((x - px) * px + (y - py) * py + (z - pz) * pz) * (1.0 / EARTH_RADIUS_KM)
    range_km2 = (x - px) ** 2 + (y - py) ** 2 + (z - pz) ** 2
    # The sine of the elevation is rise / range. Comparing signed squares saves a root.
    clear = rise_km * abs(rise_km) >= min_sin_elevation * abs(min_sin_elevation) * range_km2
    return clear & (x * x + y * y + z * z > EARTH_RADIUS_KM**2)
