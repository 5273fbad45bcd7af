"""Gas, cloud and rain at each user's own place, by the ITU-R models of the `itur` package.

`excess_loss = "itu"` gives a place the loss that it exceeds for a fixed share of the year. `"itu_fades"`
draws that share anew at each step, so that a long run meets each place's whole distribution. It assumes:

- Places in one cell of 0.5° by 0.5° share a draw, on every layer, path and frequency. Cells are independent.
- Steps are independent. So the share of time in a fade is right, and the length of a fade is not.
- The models run from 0.001% to 50% of the year, and the loss is held at those ends. Beyond 5%, the little
  rain that is left is extrapolated.

Scintillation, the noise that rain adds, and the weather at gateways are left out.
"""

import warnings
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import map_coordinates

from ..errors import InputError
from ..geometry import Array, lat_lon_deg
from ..scenario import Scenario
from ..streams import uniforms
from .shadows import Fading, Shadows

MODES = ("itu", "itu_fades")
CELL_DEG = 0.5
_PERCENTS = (0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1.0, 2.0, 5.0, 10.0, 20.0, 50.0)
_ELEVATIONS_DEG = np.array([5.0, 7, 10, 15, 20, 30, 45, 60, 89.9])  # itur warns at exactly 90°
_LAST_LAT_DEG = 86.0  # the maps end a little nearer the poles


def keys_under_one_sky(layer_keys: Array, sky_keys: Array) -> Array:
    """A layer's fading keys, with an upper half that all layers share. The weather is drawn from that."""
    return sky_keys >> 32 << 32 | layer_keys >> 32


def sites(scenario: Scenario, users_km: Array, fading: Fading) -> tuple[Array, Array, Array]:
    """Each user's latitude and longitude, and the percent of the year with worse weather than this step's.

    A place from a file is taken as it is. A user drawn over a region has the climate of their cell's centre.
    """
    place_deg = np.array(lat_lon_deg(users_km)).round(6)
    cell = np.rint(place_deg / CELL_DEG)
    lat_deg, lon_deg = place_deg if scenario.users_file else cell * CELL_DEG
    key = fading.key if isinstance(fading, Shadows) else fading
    percent = 100 * uniforms(np.uint64(key) >> 32, ((cell[0] + 500) * 1000 + cell[1]).astype(int))
    return lat_deg.clip(-_LAST_LAT_DEG, _LAST_LAT_DEG), lon_deg, percent


def itu_loss_db(
    scenario: Scenario,
    frequency_ghz: float,
    elevation_deg: Array,
    lat_deg: ArrayLike,
    lon_deg: ArrayLike,
    percent: ArrayLike = 50.0,
) -> Array:
    """The loss at one site, or at n sites along the last axis. Only "itu_fades" reads `percent`."""
    percents = _PERCENTS if scenario.excess_loss == "itu_fades" else (scenario.itu_exceedance_percent,)
    places = list(zip(np.ravel(lat_deg).tolist(), np.ravel(lon_deg).tolist(), strict=True))
    known = _known_tables(frequency_ghz, percents)
    if new := list(set(places) - known.keys()):
        known.update(zip(new, np.log(_tables_db(np.array(new), frequency_ghz, percents)), strict=True))
    where = np.broadcast_arrays(
        np.arange(len(places)).reshape(np.shape(lat_deg)),
        np.interp(np.log(percent), np.log(percents), range(len(percents))),
        np.interp(elevation_deg, _ELEVATIONS_DEG, range(len(_ELEVATIONS_DEG))),
    )
    tables = np.reshape([known[place] for place in places], (-1, len(percents), len(_ELEVATIONS_DEG)))
    found = map_coordinates(tables, np.reshape(where, (3, -1)), order=1, mode="nearest")
    return np.exp(found).reshape(where[0].shape) / np.sin(np.radians(elevation_deg))


@lru_cache(maxsize=16)
def _known_tables(frequency_ghz: float, percents: tuple[float, ...]) -> dict[tuple[float, float], Array]:
    """The logarithm of `_tables_db` at each place that was met so far."""
    return {}


def _tables_db(places_deg: Array, frequency_ghz: float, percents: tuple[float, ...]) -> Array:
    """[places, percents, elevations]: the loss times the sine of the elevation, which is smooth.

    For gas and cloud, that product is the same at every elevation.
    """
    try:
        with np.errstate():  # or its import would silence division by zero for the whole process
            import itur
    except ImportError:
        raise InputError("excess_loss = 'itu' needs the itur package: pip install itur") from None
    if not 1 <= frequency_ghz <= 55:
        raise InputError(f"excess_loss = 'itu' holds from 1 to 55 GHz, and frequency_ghz is {frequency_ghz}.")
    lat, lon, elevation = np.broadcast_arrays(places_deg[:, :1], places_deg[:, 1:], _ELEVATIONS_DEG)
    tables = np.empty((len(places_deg), len(percents), len(_ELEVATIONS_DEG)))
    with warnings.catch_warnings(action="ignore"):  # of rain beyond 5% of the year
        for row, percent in enumerate(percents):
            air = itur.atmospheric_attenuation_slant_path(
                *places_deg.T, frequency_ghz, 30, percent, 1, include_rain=False, include_scintillation=False
            )
            rain = itur.rain_attenuation(lat, lon, frequency_ghz, elevation, p=percent)
            tables[:, row] = np.reshape(air.value, (-1, 1)) / 2 + rain.value * np.sin(np.radians(elevation))
    for lat_deg, lon_deg in places_deg[~np.isfinite(tables).all(axis=(1, 2))]:
        raise InputError(
            f"excess_loss = 'itu' has no data at {lat_deg:.1f}°, {lon_deg:.1f}°. Use 'elevation' or 'fixed'."
        )
    return tables
