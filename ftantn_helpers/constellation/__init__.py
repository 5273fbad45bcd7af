"""Where the satellites are: Walker shells, element sets and fixed platforms."""

from .approach import closest_approach_km, colliding_layers
from .positions import layer_positions
from .walker import period_hours, walker_angles_rad, walker_positions_km

__all__ = [
    "closest_approach_km",
    "colliding_layers",
    "layer_positions",
    "period_hours",
    "walker_angles_rad",
    "walker_positions_km",
]
