"""A layer's uplink radio. We ship data/links/uplinks.csv, and docs/network.md has its sources."""

from typing import Any

from ..assets import shipped_table
from ..errors import InputError

UPLINK_SETTINGS = (
    *("uplink_frequency_ghz", "uplink_bandwidth_mhz", "satellite_g_over_t_db_k"),
    *("terminal_power_dbm", "terminal_gain_dbi", "terminal_bandwidth_mhz"),
)
_CARRIERS_A_BEAM = 10  # where no carrier is given, as in TR 38.821's calibration of a VSAT
_SHIPPED = {  # by the carrier and the gain of the downlink that each goes with
    (float(row["frequency_ghz"]), float(row["tx_gain_dbi"])): row for row in shipped_table("links/uplinks")
}


def uplink_radio(layer: Any, where: str = "") -> dict[str, float]:
    """A layer's `UPLINK_SETTINGS`: its own, or else its shipped radio's. `where` begins any message."""
    given = {name: value for name in UPLINK_SETTINGS if (value := getattr(layer, name)) is not None}
    row = _SHIPPED.get((layer.frequency_ghz, layer.tx_gain_dbi), {})
    shipped = {name: float(row[name]) for name in UPLINK_SETTINGS if row.get(name)}
    radio = {"uplink_bandwidth_mhz": layer.bandwidth_mhz} | shipped | given
    beam_mhz = radio["uplink_bandwidth_mhz"] / layer.frequency_reuse
    radio.setdefault("terminal_bandwidth_mhz", beam_mhz / _CARRIERS_A_BEAM)
    if missing := [name for name in UPLINK_SETTINGS if name not in radio]:
        raise InputError(
            f"{where}uplink = true needs {', '.join(missing)}. We know no uplink for a radio with "
            f"frequency_ghz = {layer.frequency_ghz:g} and tx_gain_dbi = {layer.tx_gain_dbi:g}."
        )
    if radio["terminal_bandwidth_mhz"] > beam_mhz * (1 + 1e-9):
        raise InputError(
            f"{where}terminal_bandwidth_mhz = {radio['terminal_bandwidth_mhz']:g} is wider than a beam's "
            f"part of uplink_bandwidth_mhz, which is {beam_mhz:g} MHz. Lower the first or raise the second."
        )
    return radio
