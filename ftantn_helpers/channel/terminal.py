"""A user's dish, by the reference pattern of ITU-R S.1428-1."""

import numpy as np
from numpy.typing import ArrayLike

from ..constants import LIGHT_M_S
from ..errors import InputError
from ..geometry import Array


def dish_gain_dbi(off_axis_deg: ArrayLike, diameter_m: float, frequency_ghz: float) -> Array:
    """The gain at an angle from where the dish points. The pattern holds from 20 wavelengths across."""
    x = diameter_m * frequency_ghz * 1e9 / LIGHT_M_S
    if x < 20:
        raise InputError(
            f"terminal_dish_m = {diameter_m:g} is {x:.1f} wavelengths at {frequency_ghz:g} GHz, and ITU-R "
            f"S.1428 needs 20. Give {np.ceil(2000 * diameter_m / x) / 100:g} m or more."
        )
    phi = np.abs(np.asarray(off_axis_deg, dtype=float))
    log_phi = np.log10(np.maximum(phi, 1e-9))
    if x <= 100:
        peak, shoulder, shoulder_end = 20 * np.log10(x) + 7.7, 29 - 25 * np.log10(95 / x), 95 / x
        back = (-5, -5) if x <= 25 else (-4, -9)
        far = [(33.1, 29 - 25 * log_phi), (80, -9), (120, back[0]), (np.inf, back[1])]
    else:
        peak, shoulder, shoulder_end = 20 * np.log10(x) + 8.4, -1 + 15 * np.log10(x), 15.85 * x**-0.6
        far = [(10, 29 - 25 * log_phi), (34.1, 34 - 30 * log_phi), (80, -12), (120, -7), (np.inf, -12)]
    main_lobe = 20 / x * np.sqrt(peak - shoulder), peak - 0.0025 * (x * phi) ** 2
    parts = [main_lobe, (shoulder_end, shoulder), *far]  # each with the angle at which it ends
    return np.select([phi < end for end, _ in parts], [gain for _, gain in parts])
