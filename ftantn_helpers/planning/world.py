"""One instant: the `World` that a time step starts from, and the `Step` that it ends with."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..channel import Link
from ..channel.between import Lit
from ..channel.shadows import Fading
from ..geometry import Array
from ..network import Routes, Ways
from ..scenario import Scenario
from ..traffic import Load, Traffic
from .beam import Beam, beams_of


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


class LayerNow(NamedTuple):
    """A layer's satellites and radio at one instant."""

    link: Link
    satellites_km: Array  # [S, 3]; a satellite that is absent is at the Earth's centre
    altitude_km: float
    planner_key: np.uint64  # for the planner's own random numbers
    fading: Fading


class World(NamedTuple):
    """The N users and every layer, at one instant of one realization."""

    scenario: Scenario
    limits: Limits
    realization: int
    number: int  # of the time step
    time_hours: float
    users_km: Array  # [N, 3]
    users_deg: Array | None  # [N, 3]: latitude, unwrapped longitude, 0. None to cluster `users_km` instead
    layers: dict[str, LayerNow]  # in serving order
    ways: dict[str, Ways] | None = None  # with gateways: by layer. A satellite with no way counts as absent
    slot: int = 0  # of the step's `hop_slots`
    load: Load | None = None  # with a demand: what each user has to send


@dataclass(frozen=True, eq=False)
class Step:
    """What happened at one time step. Arrays have an entry for each of the N users."""

    number: int
    time_hours: float
    users_km: Array
    layer: Array  # the name of the user's layer; "" if unserved
    satellite: Array  # within that layer; -1 if unserved
    sinr: Array  # a ratio; 0 if unserved
    rate_bps: Array
    waiting: dict[str, Array]  # by layer: the users whom it was offered
    lit: dict[str, Lit]  # by layer: `beams`, as the channel's arrays
    routes: Routes | None = None  # with gateways: who is connected, and each user's way
    radio_bps: Array | None = None  # with gateways: the rate before they and the links limit it
    bottleneck: Array | None = None  # with gateways: the pipe of `routes` that limits the rate, or -1
    uplink_sinr: Array | None = None  # with `uplink`
    uplink_rate_bps: Array | None = None
    traffic: Traffic | None = None  # with a demand: what was offered, carried and dropped, and what waits
    by_layer: Array | None = None  # with `hop_slots`, [2, layers]: a mean slot's sum rate and lit beams

    @property
    def beams(self) -> dict[str, list[Beam]]:
        """Each layer's lit beams, with their satellite, aim, users, colour and power."""
        return {name: beams_of(lit.link, lit.beams, lit.power) for name, lit in self.lit.items()}
