"""Loss beyond free space: the atmosphere (Eq. 6's EPL) and the shadow fading of TR 38.811."""

from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from ..assets import shipped_table
from ..errors import InputError
from ..geometry import Array
from ..scenario import Scenario
from ..scenario.ranges import LOWEST_ELEVATION_DEG, S_BAND_TOP_GHZ
from . import weather


def band(frequency_ghz: float) -> str:
    """Which of TR 38.811's two sets of tables applies: S up to 6 GHz, Ka above."""
    return "S" if frequency_ghz <= S_BAND_TOP_GHZ else "Ka"


@cache
def _columns(name: str, columns: tuple[str, ...], only_band: str | None = None) -> Array:
    rows = [row for row in shipped_table(name) if row.get("band") == only_band]
    return np.array([[float(row[column]) for column in columns] for row in rows])


def excess_loss_db(
    scenario: Scenario,
    frequency_ghz: float,
    elevation_deg: ArrayLike,
    site_deg: tuple[ArrayLike, ...] | None = None,
) -> Array:
    """The excess path loss at each elevation. The ITU-R model needs a site, (latitude, longitude).

    The models do not hold under 5°, so the loss keeps its value there. `scenario.ranges` has the rest.
    """
    if scenario.excess_loss == "fixed":
        total_db = scenario.rain_loss_db + scenario.cloud_loss_db + scenario.vapour_loss_db
        return np.full(np.shape(elevation_deg), total_db)
    elevation = np.clip(np.asarray(elevation_deg, dtype=float), LOWEST_ELEVATION_DEG, 90.0)
    if scenario.excess_loss in weather.MODES:
        if site_deg is None:
            raise InputError("excess_loss = 'itu' needs a site: its latitude and longitude.")
        return weather.itu_loss_db(scenario, frequency_ghz, elevation, *site_deg)
    return gas_loss_db(frequency_ghz, elevation) + scintillation_db(frequency_ghz, elevation)


def gas_loss_db(frequency_ghz: float, elevation_deg: ArrayLike) -> Array:
    """Absorption by a flat layer of air: ITU-R P.676's loss at the zenith, over the sine of the elevation.

    The table is for mean air at sea level, from 1 to 300 GHz.
    """
    frequencies, losses = _columns("links/zenith_gas_loss", ("frequency_ghz", "loss_db")).T
    return np.interp(frequency_ghz, frequencies, losses) / np.sin(np.radians(elevation_deg))


def scintillation_db(frequency_ghz: float, elevation_deg: ArrayLike) -> Array:
    """TR 38.811's tropospheric scintillation, in Ka band only. The ionosphere is left out."""
    elevations, losses = _columns("3gpp/tr38811_tropospheric_scintillation", ("elevation_deg", "loss_db")).T
    return np.interp(np.asarray(elevation_deg), elevations, losses) * (band(frequency_ghz) == "Ka")


def fading_table(shadowing: str, frequency_ghz: float) -> Array:
    """TR 38.811's suburban and rural fading, a row for each of 10°, 20°, ... 90°, or no rows for "none".

    Columns: probability of line of sight, σ in sight, σ out of sight, clutter loss out of sight (dB).
    """
    if shadowing == "none":
        return np.empty((0, 4))
    columns = ("los_probability", "sigma_sf_los_db", "sigma_sf_nlos_db", "clutter_loss_nlos_db")
    table = _columns("3gpp/tr38811_suburban_rural", columns, band(frequency_ghz)).copy()
    if shadowing == "line_of_sight":
        table[:, 0] = 1.0
    return table
