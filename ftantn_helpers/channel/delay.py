"""How long a signal takes, and how far its frequency shifts."""

import numpy as np
from numpy.typing import ArrayLike

from ..constants import LIGHT_M_S
from ..geometry import Array, central_angle_rad, slant_range_km, unit


def round_trip_ms(range_km: ArrayLike, altitude_km: ArrayLike, gateway_elevation_deg: float = 10.0) -> Array:
    """From the user through the satellite to a gateway, and back, as for TR 38.821's transparent payload.

    It is propagation alone: no queue, no processing, no link between satellites and no ground network.
    """
    feeder_km = slant_range_km(central_angle_rad(gateway_elevation_deg, altitude_km), altitude_km)
    return 2 * np.add(range_km, feeder_km) / LIGHT_M_S * 1e6


def doppler_khz(
    users_km: Array, satellites_km: Array, velocity_km_s: Array, frequency_ghz: ArrayLike
) -> Array:
    """The shift of the downlink, positive as the satellite nears. The user's own motion is left out."""
    closing_km_s = np.vecdot(velocity_km_s, unit(users_km - satellites_km))
    return closing_km_s * 1e3 / LIGHT_M_S * np.asarray(frequency_ghz) * 1e6
