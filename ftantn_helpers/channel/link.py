"""A layer's radio and the scenario's channel settings, as the plain numbers that compiled loops take."""

from typing import NamedTuple

import numpy as np

from ..geometry import Array
from ..scenario import Layer, Scenario
from .antenna import pattern_scale, pattern_table
from .budget import db_to_linear, fspl_db, linear_to_db, noise_dbm, received_power_dbm
from .losses import excess_loss_db, fading_table

_TABLE_ELEVATIONS_DEG = np.degrees(np.arcsin(np.linspace(0.0, 1.0, 2049)))


class Link(NamedTuple):
    """The downlink of one beam, in linear units."""

    power_at_1km_mw: float  # Eq. 7 on the axis, in free space. It falls as 1 / distance²
    noise_mw: float
    bandwidth_hz: float  # of one beam, after frequency reuse
    n_colours: int
    ground_distance: bool
    constant_serving_gain: bool
    flat_interferer_gain: float  # as a fraction of Gt; 0 means "use the pattern"
    loss_on_interference: bool
    equal_sharing: bool
    max_min_sharing: bool
    pattern: Array  # see pattern_table
    transmittance: Array  # excess loss as a factor, at evenly spaced sines of the elevation from 0 to 1
    fading: Array  # see fading_table


def make_link(
    scenario: Scenario,
    layer: Layer,
    altitude_km: float | None = None,
    site_deg: tuple[float, float] | None = None,
) -> Link:
    """A layer's link. `altitude_km` sizes a beam given by its radius; `site_deg` places ITU-R weather."""
    bandwidth_mhz = layer.bandwidth_mhz / layer.frequency_reuse
    tx_power_dbm = layer.tx_power_dbm - linear_to_db(layer.frequency_reuse)
    loss_1km_db = fspl_db(1.0, layer.frequency_ghz)
    power_dbm = received_power_dbm(tx_power_dbm, layer.tx_gain_dbi, layer.rx_gain_dbi, loss_1km_db)
    elevations_deg = np.array([90.0]) if scenario.excess_loss == "fixed" else _TABLE_ELEVATIONS_DEG
    flat = scenario.interferer_gain == "flat"
    return Link(
        power_at_1km_mw=float(db_to_linear(power_dbm)),
        noise_mw=float(db_to_linear(noise_dbm(bandwidth_mhz, layer.noise_figure_db, layer.antenna_temp_k))),
        bandwidth_hz=bandwidth_mhz * 1e6,
        n_colours=layer.frequency_reuse * (2 if layer.polarization_reuse else 1),
        ground_distance=scenario.distance == "ground",
        constant_serving_gain=scenario.serving_gain == "constant",
        flat_interferer_gain=float(db_to_linear(-scenario.interferer_rejection_db)) if flat else 0.0,
        loss_on_interference=scenario.excess_loss_on_interference,
        equal_sharing=scenario.bandwidth_sharing == "equal",
        max_min_sharing=scenario.bandwidth_sharing == "max_min",
        pattern=pattern_table(pattern_scale(layer, altitude_km)),
        transmittance=db_to_linear(-excess_loss_db(scenario, layer.frequency_ghz, elevations_deg, site_deg)),
        fading=fading_table(scenario.shadowing, layer.frequency_ghz),
    )
