"""A `Link` as the plain numbers and tables that compiled loops take."""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from scipy.special import j1

from ..channel import Link, antenna, db_to_linear
from ..geometry import Array

TABLE_ELEVATIONS_DEG = np.degrees(np.arcsin(np.linspace(0.0, 1.0, 2049)))
_STEPS_PER_X, _STEPS_OF_ANOTHER_PATTERN = 128, 2**16
_packed: WeakKeyDictionary[Link, "Packed"] = WeakKeyDictionary()


class Packed(NamedTuple):
    """The downlink of one beam, in linear units."""

    power_at_1km_mw: float  # Eq. 7 on the axis, in free space. It falls as 1 / distance²
    noise_mw: float
    n_colours: int
    ground_distance: bool
    constant_serving_gain: bool
    flat_interferer_gain: float  # as a fraction of Gt; 0 means "use the pattern"
    loss_on_interference: bool
    pattern: Array  # see pattern_table
    transmittance: Array  # excess loss as a factor, at evenly spaced sines of the elevation from 0 to 1
    fading: Array  # see fading_table


def pack(link: Link) -> Packed:
    """A link's numbers, worked out once and kept for as long as the link is."""
    if link not in _packed:
        _packed[link] = _pack(link)
    return _packed[link]


def _pack(link: Link) -> Packed:
    scenario, flat = link.scenario, link.scenario.interferer_gain == "flat"
    elevations_deg = np.array([90.0]) if scenario.excess_loss == "fixed" else TABLE_ELEVATIONS_DEG
    own = _root_table(link.gain) if scenario.antenna_pattern else None
    return Packed(
        power_at_1km_mw=np.nan if scenario.path_loss else link.power_at_1km_mw,
        noise_mw=link.noise_mw,
        n_colours=link.n_colours,
        ground_distance=scenario.distance == "ground",
        constant_serving_gain=scenario.serving_gain == "constant",
        flat_interferer_gain=float(db_to_linear(-scenario.interferer_rejection_db)) if flat else 0.0,
        loss_on_interference=scenario.excess_loss_on_interference,
        pattern=pattern_table(link.scale, antenna.pattern_gain) if own is None else own,
        transmittance=db_to_linear(-link.excess_loss_db(elevations_deg)),
        fading=link.fading,
    )


@lru_cache(maxsize=32)
def pattern_table(scale: float, gain: Callable[..., Array] = antenna.pattern_gain) -> Array:
    """The root of the gain at evenly spaced sin θ from 0 to 1, with the last entry repeated.

    For a dish that is 2 J1(x) / x, with its sign. Linear interpolation is then within 2e-6 of it, so the gain
    is within 5e-6 Gt of the exact pattern, and within 0.001 dB wherever it is less than 30 dB down.
    """
    x = np.maximum(np.linspace(0.0, scale, int(scale * _STEPS_PER_X) + 2), 1e-9)
    field = 2 * j1(x) / x
    if not np.allclose(gain(np.degrees(np.arcsin(x / scale)), scale), field**2, rtol=0, atol=1e-12):
        return _root_table(lambda angle_deg: gain(angle_deg, scale))  # a reader has changed the pattern
    return np.append(field, field[-1]).astype(np.float32)


def _root_table(gain: Callable[[Array], Array]) -> Array:
    field = np.sqrt(gain(np.degrees(np.arcsin(np.linspace(0.0, 1.0, _STEPS_OF_ANOTHER_PATTERN)))))
    return np.append(field, field[-1]).astype(np.float32)
