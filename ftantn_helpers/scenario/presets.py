"""Three readings of the paper, and the radios of 3GPP TR 38.821. Only this module knows LEO, MEO and GEO."""

import csv
import math
from functools import cache
from typing import Any

from ..assets import DATA
from ..errors import InputError, did_you_mean

PRESETS = ("paper", "literal", "3gpp")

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


def table_3gpp(name: str) -> list[dict[str, str]]:
    """The rows of one of the shipped 3GPP tables."""
    with open(DATA / "3gpp" / f"{name}.csv", encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def radio_name(parameter_set: str, orbit: str, band: str) -> str:
    """The name of a TR 38.821 radio, such as set1-leo600-s."""
    return f"set{parameter_set}-{orbit.replace('-', '')}-{band}".lower()


@cache
def _radios() -> dict[str, dict[str, float]]:
    terminals = {row["band"]: row for row in table_3gpp("tr38821_ue")}
    radios = {}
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
        }
    return radios


def radio_settings(name: str) -> dict[str, float]:
    """Layer settings for a TR 38.821 payload and its terminal: handheld in S band, VSAT in Ka."""
    if name not in _radios():
        raise InputError(
            f"No radio {name!r}.{did_you_mean(name, _radios())} Choose from {', '.join(_radios())}."
        )
    return dict(_radios()[name])


def preset_settings(preset: str) -> dict[str, Any]:
    """What a preset changes from the defaults of `Scenario` and `Layer`."""
    if preset not in PRESETS:
        raise InputError(
            f"preset = {preset!r} is not one of {', '.join(PRESETS)}.{did_you_mean(preset, PRESETS)}"
        )
    if preset == "3gpp":
        return {
            "bandwidth_sharing": "equal",
            "excess_loss": "elevation",
            "excess_loss_on_interference": True,
            "shadowing": "line_of_sight",
            "layers": {
                name: {**orbit, **radio_settings(_RADIO_3GPP[name]), "frequency_reuse": 3}
                for name, orbit in _ORBITS.items()
            },
        }
    layers = {name: {**orbit, "beam_radius_km": _BEAM_RADIUS_KM[name]} for name, orbit in _ORBITS.items()}
    if preset == "literal":
        return {"distance": "ground", "serving_gain": "constant", "layers": layers}
    return {"layers": layers}
