"""From an SINR, given as a ratio, to bit/s/Hz: the rules that `spectral_efficiency` can name."""

from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from ..assets import shipped_table
from ..geometry import Array
from ..scenario import Scenario
from .budget import db_to_linear
from .budget import shannon_efficiency as shannon_efficiency
from .own import call_own

ROLL_OFF = 0.1  # a carrier is this much wider than its symbol rate


def efficiency(scenario: Scenario, sinr: ArrayLike) -> Array:
    """By a scenario's `spectral_efficiency`, less its `link_margin_db`, and 0 below its `min_sinr_db`."""
    rule, left = scenario.spectral_efficiency, sinr / db_to_linear(scenario.link_margin_db)
    if callable(rule):
        bits = call_own("spectral_efficiency", rule, left)
    else:
        bits = globals()[f"{rule}_efficiency"](left)
    return bits if scenario.min_sinr_db is None else bits * (left >= db_to_linear(scenario.min_sinr_db))


def attenuated_efficiency(sinr: ArrayLike) -> Array:
    """0.6 of Shannon's, with nothing below -10 dB and no gain above 30 dB: SHARC's downlink defaults."""
    return np.where(np.asarray(sinr) < 0.1, 0.0, 0.6 * shannon_efficiency(np.minimum(sinr, 1000.0)))


def dvb_s2x_efficiency(sinr: ArrayLike) -> Array:
    """The best DVB-S2 or S2X modulation and code (MODCOD) that closes, with the SINR as Es/N0. No margin."""
    thresholds, bits = _modcods()
    return bits[np.searchsorted(thresholds, sinr, side="right")] / (1 + ROLL_OFF)


@cache
def _modcods() -> tuple[Array, Array]:
    """Rising thresholds, and the most bits a symbol below the first, from the first, and so on."""
    table = shipped_table("links/dvb_s2x_modcods")
    needs_db, bits = np.array(
        sorted((float(row["es_n0_db"]), float(row["bits_per_symbol"])) for row in table)
    ).T
    return db_to_linear(needs_db - 1e-9), np.maximum.accumulate([0.0, *bits])
