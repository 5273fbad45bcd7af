"""The presets and the named radios. Only this module knows LEO, MEO and GEO."""

import math
from functools import cache
from typing import Any

from ..assets import shipped_table
from ..constants import HALF_POWER_X
from ..errors import InputError, check_choice, did_you_mean

_SEARCH = {"search_planes": (2, 10), "search_satellites_per_plane": (2, 15)}
_ORBITS: dict[str, dict[str, Any]] = {  # Table I, at the design that the paper reports as best
    "LEO": {"planes": 9, "satellites_per_plane": 15, "altitude_km": 600, "inclination_deg": 53, **_SEARCH},
    "MEO": {"planes": 7, "satellites_per_plane": 3, "altitude_km": 20200, "inclination_deg": 56, **_SEARCH},
    "GEO": {"planes": 1, "satellites_per_plane": 3, "altitude_km": 35786, "inclination_deg": 0},
}
_BEAM_RADIUS_KM = {"LEO": 96.4, "MEO": 457.9, "GEO": 1151.2}  # results in the paper, inputs here
# TR 38.821 has no MEO payload. We fly its GEO one, the only one sized for tens of thousands of km.
_RADIO_3GPP = {"LEO": "set1-leo600-s", "MEO": "set1-geo-s", "GEO": "set1-geo-s"}
_BAND_MHZ = {"S": 30.0, "Ka": 400.0}
# Of each system in data/links/user_link_budgets.csv: its radio's name, user band (MHz), and the area (km²)
# and height (km) that give the width of its beam. docs/links.md has the sources.
_SYSTEMS = {
    "OneWeb 2018": ("oneweb-ku", 2000.0, 75_000.0, 1200.0),
    "SpaceX 2018": ("starlink-ku", 2000.0, 2_800.0, 1200.0),
}
_BROADBAND_BEAMS, VSAT_M = 16, 0.6  # OneWeb's user beams, and TR 38.821's dish

_REAL = {"bandwidth_sharing": "equal", "excess_loss": "elevation", "excess_loss_on_interference": True}
_SETTINGS: dict[str, dict[str, Any]] = {
    "paper": {},
    "literal": {"distance": "ground", "serving_gain": "constant"},
    "3gpp": _REAL | {"shadowing": "line_of_sight"},
    "inferred": {  # fitted: the winner of the search in data/readings.toml. It validates nothing
        "beam_count": "one_per_satellite",
        "urban_share": 0.5,
        "min_elevation_deg": 20.0,
        "sampling": "latlon",
        "max_speed_kmh": 3.0,
        "rain_loss_db": 2.8,
    },
    "broadband": {
        **_REAL,
        "spectral_efficiency": "dvb_s2x",
        "interference_between_layers": True,
        "beams_per_satellite": _BROADBAND_BEAMS,
    },
}
PRESETS = tuple(_SETTINGS)


def ideal_gain_dbi(half_width_rad: float) -> float:
    """(ka)², the gain of the ideal circular aperture whose beam has halved at this angle."""
    return 20 * math.log10(HALF_POWER_X / math.sin(half_width_rad))


def table_3gpp(name: str) -> list[dict[str, str]]:
    """The rows of one of the shipped 3GPP tables."""
    return shipped_table(f"3gpp/{name}")


def radio_name(parameter_set: str, orbit: str, band: str) -> str:
    """The name of a TR 38.821 radio, such as set1-leo600-s."""
    return f"set{parameter_set}-{orbit.replace('-', '')}-{band}".lower()


@cache
def _radios() -> dict[str, dict[str, Any]]:
    terminals = {row["band"]: row for row in table_3gpp("tr38821_ue")}
    radios: dict[str, dict[str, Any]] = {}
    for row in table_3gpp("tr38821_satellite_params"):
        band_mhz, gain_dbi = _BAND_MHZ[row["band"]], float(row["tx_max_gain_dbi"])
        eirp_dbm = float(row["eirp_density_dbw_mhz"]) + 10 * math.log10(band_mhz) + 30
        terminal = terminals[row["band"]]
        radios[radio_name(row["set"], row["orbit"], row["band"])] = {
            "frequency_ghz": float(row["dl_freq_ghz"]),
            "bandwidth_mhz": band_mhz,
            "tx_power_dbm": round(eirp_dbm - gain_dbi, 6),
            "tx_gain_dbi": gain_dbi,
            "aperture_m": float(row["aperture_diameter_m"]),
            **{name: float(terminal[name]) for name in ("rx_gain_dbi", "noise_figure_db", "antenna_temp_k")},
            "terminal_dish_m": None,
        }
    for row in shipped_table("links/user_link_budgets"):
        if row["system"] in _SYSTEMS:
            name, *sizes = _SYSTEMS[row["system"]]
            radios[name] = _published_radio(row, *sizes)
    return radios


def _published_radio(
    budget: dict[str, str], band_mhz: float, area_km2: float, height_km: float
) -> dict[str, Any]:
    """A budget gives only the EIRP, which is split here into the gain of an ideal dish and a power."""
    half_angle_rad = math.atan(math.sqrt(area_km2 / math.pi) / height_km)
    gain_dbi = round(ideal_gain_dbi(half_angle_rad), 1)
    channels = round(band_mhz / float(budget["bandwidth_mhz"]))
    return {
        "frequency_ghz": float(budget["frequency_ghz"]),
        "bandwidth_mhz": band_mhz,
        "frequency_reuse": channels,
        "tx_power_dbm": round(float(budget["eirp_dbw"]) + 30 - gain_dbi + 10 * math.log10(channels), 6),
        "tx_gain_dbi": gain_dbi,
        "beamwidth_deg": round(2 * math.degrees(half_angle_rad), 2),
        "terminal_dish_m": float(budget["dish_m"]),
        "rx_gain_dbi": float(budget["rx_gain_dbi"]),
        "noise_figure_db": 0.0,  # the budget's system temperature has the receiver's noise in it
        "antenna_temp_k": float(budget["system_temp_k"]),
    }


def terminal_gains_dbi() -> set[float]:
    """The gains of the named radios' dishes."""
    return {radio["rx_gain_dbi"] for radio in _radios().values()} - {0.0}


def radio_settings(name: str) -> dict[str, Any]:
    """Layer settings for a payload and its terminal: TR 38.821's (handheld in S, VSAT in Ka), or a Ku one."""
    if name not in _radios():
        raise InputError(
            f"No radio {name!r}.{did_you_mean(name, _radios())} Choose from {', '.join(_radios())}."
        )
    return dict(_radios()[name])


def preset_settings(preset: str) -> dict[str, Any]:
    """What a preset changes from the defaults of `Scenario` and `Layer`."""
    check_choice("preset", preset, PRESETS)
    layers = {name: orbit | _preset_radio(preset, name) for name, orbit in _ORBITS.items()}
    return _SETTINGS[preset] | {"layers": layers}


def _preset_radio(preset: str, layer: str) -> dict[str, Any]:
    if preset == "3gpp":
        return radio_settings(_RADIO_3GPP[layer]) | {"frequency_reuse": 3}
    if preset == "broadband" and layer == "LEO":
        radio = radio_settings("oneweb-ku")
        cap_dbm = radio["tx_power_dbm"] + 10 * math.log10(_BROADBAND_BEAMS / radio["frequency_reuse"])
        return radio | {"satellite_power_dbm": round(cap_dbm, 6)}
    if preset == "broadband":
        return radio_settings("set1-geo-ka") | {"terminal_dish_m": VSAT_M, "frequency_reuse": 3}
    if preset == "inferred":  # fitted, like its other settings
        return {"beamwidth_deg": 4.4127}
    return {"beam_radius_km": _BEAM_RADIUS_KM[layer]}
