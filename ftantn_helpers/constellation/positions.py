"""A layer's positions at a scenario's steps, whatever their source."""

import numpy as np

from ..errors import InputError, did_you_mean
from ..geometry import Array
from ..scenario import Scenario
from .platforms import platform_positions_km
from .walker import walker_positions_km


def layer_positions(scenario: Scenario, name: str, demand_km: Array | None = None) -> Array:
    """Earth-fixed positions in km, [steps, satellites, 3], of the layer called `name`.

    `demand_km` is a sample of users, [n, 3], which only `n_platforms` needs. A decayed satellite sits at
    (0, 0, 0).
    """
    if name not in scenario.layers:
        hint = did_you_mean(str(name), scenario.layers)
        raise InputError(f"No layer {name!r}.{hint} The scenario has {', '.join(scenario.layers)}.")
    layer = scenario.layers[name]
    if layer.kind == "walker":
        times = scenario.times_hours
        return walker_positions_km(layer, times, scenario.greenwich_deg, scenario.earth_rotation)
    if layer.kind == "platforms":
        places = platform_positions_km(layer, scenario.min_elevation_deg, demand_km)
        return np.tile(places, (scenario.n_steps, 1, 1))
    from .elements import element_positions  # loads sgp4 and the file readers

    return element_positions(scenario, name)
