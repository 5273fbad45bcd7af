"""The study cases SC1 to SC30 of 3GPP TR 38.821 as scenarios, and their link budgets."""

from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError
from ..geometry import central_angle_rad, position_km, slant_range_km
from ..scenario import Scenario
from ..scenario.presets import radio_name, table_3gpp
from ..scenario.uplink import uplink_radio
from .budget import BOLTZMANN_J_K, ROOM_TEMP_K, fspl_db, linear_to_db, noise_dbm
from .link import make_link
from .losses import gas_loss_db, scintillation_db
from .reception import Beams, sinr

DIRECTIONS = ("DL", "UL")
LOSSES = ("atmospheric_db", "shadow_margin_db", "scintillation_db", "polarization_db", "additional_db")
_S_BAND_MARGINS_DB = {"shadow_margin_db": 3.0, "scintillation_db": 2.2}  # the second is the ionosphere's


class StudyCase(NamedTuple):
    """A case's rows in the report's tables."""

    name: str
    row: dict[str, str]
    payload: dict[str, str]
    terminal: dict[str, str]

    @property
    def altitude_km(self) -> float:
        return float(self.payload["altitude_km"])

    def scenario(self, radio: dict[str, float] | None = None, **settings: Any) -> Scenario:
        """The `3gpp` preset with one layer, named for the case. `radio` changes that layer's settings."""
        layer = {
            "planes": 1,
            "satellites_per_plane": 1,
            "inclination_deg": 0,
            "altitude_km": self.altitude_km,
            "radio": radio_name(self.row["set"], self.row["orbit"], self.row["band"]),
            "frequency_reuse": int(self.row["frf"]),
            "polarization_reuse": self.row["polarization_reuse"] == "1",
        }
        layers = {self.name: layer | (radio or {})}
        return Scenario("3gpp", layers=layers, layer_order=[self.name], **settings)


def find_row(table: str, **wanted: str) -> dict[str, str]:
    """The first row of a shipped 3GPP table that has the wanted values. Empty if there is none."""
    return next((row for row in table_3gpp(table) if wanted.items() <= row.items()), {})


def case_names(uplink: bool = False) -> list[str]:
    """SC1 to SC15, which use parameter Set 1, and SC16 to SC30, of whose uplink we hold no calibration."""
    return [row["case"] for row in table_3gpp("tr38821_calibration_ul" if uplink else "tr38821_cases")]


def study_case(case: str | int) -> StudyCase:
    """Look up "SC9", "sc 9" or 9."""
    name = "SC" + str(case).strip().upper().removeprefix("SC").lstrip(" -_0")
    if not (row := find_row("tr38821_cases", case=name)):
        first, *_, last = case_names()
        raise InputError(f"case = {case!r} is not a study case of TR 38.821. Choose from {first} to {last}.")
    payload = find_row("tr38821_satellite_params", set=row["set"], orbit=row["orbit"], band=row["band"])
    return StudyCase(name, row, payload, find_row("tr38821_ue", terminal=row["terminal"]))


def _uplink_radio(case: StudyCase) -> dict[str, float]:
    """The ends of the link change places. In the report's budgets a VSAT sends across the beam's band."""
    downlink = case.scenario().layers[case.name]
    radio, beam_mhz = uplink_radio(downlink), downlink.bandwidth_mhz / downlink.frequency_reuse
    return {
        "frequency_ghz": radio["uplink_frequency_ghz"],
        "bandwidth_mhz": radio["terminal_bandwidth_mhz"] if case.row["terminal"] == "handheld" else beam_mhz,
        "frequency_reuse": 1,
        "tx_power_dbm": radio["terminal_power_dbm"],
        "tx_gain_dbi": radio["terminal_gain_dbi"],
        # Only the satellite's G/T is given, and only that ratio matters: take T = 290 K.
        "rx_gain_dbi": radio["satellite_g_over_t_db_k"] + float(linear_to_db(ROOM_TEMP_K)),
        "antenna_temp_k": ROOM_TEMP_K,
        "noise_figure_db": 0.0,
    }


def modelled_losses_db(case: StudyCase, direction: str) -> dict[str, float]:
    """The losses beyond free space by `excess_loss = "elevation"`, with the report's margins in S band."""
    downlink_ghz, elevation = float(case.payload["dl_freq_ghz"]), float(case.row["link_budget_elevation_deg"])
    frequency_ghz = downlink_ghz if direction == "DL" else _uplink_radio(case)["frequency_ghz"]
    return {
        **dict.fromkeys(LOSSES, 0.0),
        "atmospheric_db": float(gas_loss_db(frequency_ghz, elevation)),
        "scintillation_db": float(scintillation_db(frequency_ghz, elevation)),
        **(_S_BAND_MARGINS_DB if case.row["band"] == "S" else {}),
    }


def link_budget(case: str | int, direction: str = "DL") -> dict[str, Any]:
    """A case's downlink ("DL") or uplink ("UL") budget, with the columns of tr38821_link_budget.csv.

    One user stands on the axis of one beam, and the carrier-to-noise ratio is the simulator's SINR.
    The losses beyond free space are inputs: the published row's, or else `modelled_losses_db`.
    """
    study, way = study_case(case), str(direction).upper()
    if way not in DIRECTIONS:
        raise InputError(f"direction = {direction!r} is not allowed: it must be 'DL' or 'UL'.")
    given = find_row("tr38821_link_budget", case=study.name, direction=way) or modelled_losses_db(study, way)
    losses = {name: float(given[name]) for name in LOSSES}
    radio = _uplink_radio(study) if way == "UL" else None
    scenario = study.scenario(
        radio, shadowing="none", excess_loss="fixed", vapour_loss_db=sum(losses.values())
    )
    layer = scenario.layers[study.name]

    angle = central_angle_rad(float(study.row["link_budget_elevation_deg"]), study.altitude_km)
    satellite, user = position_km([0.0], 0.0, study.altitude_km), position_km([0.0], np.degrees(angle))
    link, first = make_link(scenario, layer), np.zeros(1, np.int64)
    cnr = sinr(link, satellite, Beams(first, user, first, first), user, first, np.uint64(0))[0]

    noise_dbm_per_hz = noise_dbm(1e-6, layer.noise_figure_db, layer.antenna_temp_k)
    temperature_db_k = noise_dbm_per_hz - linear_to_db(BOLTZMANN_J_K * 1e3)
    return {
        "case": study.name,
        "direction": way,
        "freq_ghz": layer.frequency_ghz,
        "eirp_dbm": float(layer.tx_power_dbm + layer.tx_gain_dbi - linear_to_db(layer.frequency_reuse)),
        "g_over_t_db_k": float(layer.rx_gain_dbi - temperature_db_k),
        "bandwidth_mhz": link.bandwidth_hz / 1e6,
        "fspl_db": float(fspl_db(slant_range_km(angle, study.altitude_km), layer.frequency_ghz)),
        **losses,
        "cnr_db": float(linear_to_db(cnr)),
    }
