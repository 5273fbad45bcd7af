"""The satellite's antenna: a circular aperture, G(θ) / Gt = (2 J1(x) / x)² with x = scale · sin θ.

The paper gives no pattern. This is the one of 3GPP TR 38.811, section 6.4.1.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import j1

from ..constants import HALF_POWER_X, LIGHT_M_S
from ..geometry import Array
from ..scenario import Layer

MIN_BEAMWIDTH_DEG = 0.009


def pattern_gain(off_axis_deg: ArrayLike, scale: float) -> Array:
    """Gain as a fraction of the gain on the axis. Beyond 90° it keeps its value at 90°."""
    x = (scale * np.sin(np.abs(off_axis_deg).clip(0.0, 90.0) * (np.pi / 180))).clip(1e-9, np.inf)
    return (2 * j1(x) / x) ** 2


def pattern_scale(layer: Layer, altitude_km: float | None = None) -> float:
    """The pattern's scale (ka, for an aperture of radius a), from whichever beam size the layer has.

    A beam radius is taken at nadir from `altitude_km`, by default the layer's own.
    """
    if layer.aperture_m is not None:
        return np.pi * layer.aperture_m * layer.frequency_ghz * 1e9 / LIGHT_M_S
    if layer.beam_radius_km is not None:
        half_angle_rad = np.arctan2(layer.beam_radius_km, altitude_km or layer.altitude_km or np.nan)
    else:
        half_angle_rad = np.radians(layer.beamwidth_deg or np.nan) / 2
    return float(HALF_POWER_X / np.sin(half_angle_rad))


def half_power_angle_deg(scale: float) -> float:
    """θ₀, the angle off the axis at which the gain has halved. The beamwidth is twice this."""
    return float(np.degrees(np.arcsin(min(HALF_POWER_X / scale, 1.0))))


def nadir_radius_km(layer: Layer) -> float:
    """The half-power radius of a beam on flat ground beneath its satellite. NaN if the height is not set."""
    half_angle_rad = np.radians(half_power_angle_deg(pattern_scale(layer)))
    return (layer.altitude_km or np.nan) * float(np.tan(half_angle_rad))
