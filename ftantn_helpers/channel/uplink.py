"""The uplink, from the users' terminals to the satellites, on the beams that the downlink lit.

A path and an antenna's pattern are the same in both directions, so the downlink's formulas serve, with the
uplink's radio. A terminal sends at full power on one carrier. As in TR 38.821's calibration, every other lit
beam of its colour has one terminal sending on that carrier too. Here that is each of its users in turn.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from ..geometry import Array, blocks
from ..scenario.uplink import uplink_radio
from .between import Lit
from .budget import db_to_linear, linear_to_db
from .link import Link
from .reception import beam_powers_mw, facing


@lru_cache(maxsize=32)
def uplink_of(link: Link) -> Link:
    """The `Link` of the other direction. Its beams have the downlink's width and gain.

    Its power is that of terminals side by side across the band. That leaves their SINR as it is.
    """
    radio = uplink_radio(link.layer)
    layer = link.layer.model_copy(
        update={
            **radio,
            "frequency_ghz": radio["uplink_frequency_ghz"],
            "bandwidth_mhz": radio["uplink_bandwidth_mhz"],
            "antenna_temp_k": float(db_to_linear(link.layer.tx_gain_dbi - radio["satellite_g_over_t_db_k"])),
            "noise_figure_db": 0.0,
        }
    )
    eirp_dbm = radio["terminal_power_dbm"] + radio["terminal_gain_dbi"]
    eirp_dbm += float(linear_to_db(layer.bandwidth_mhz / radio["terminal_bandwidth_mhz"]))
    power_dbm = eirp_dbm - float(replace(link, layer=layer).rx_gain_dbi())  # a dish gives only its pattern
    return replace(link, layer=layer.model_copy(update={"tx_power_dbm": power_dbm}))


def uplink_powers_mw(own: Lit, senders: Sequence[Lit], users_km: Array, users: Array) -> tuple[Array, Array]:
    """The signal and the interference at the satellite, [n] each, for some served users of a layer.

    `senders` are the layers whose terminals it hears, itself among them. Both powers are scaled from the
    terminal's carrier to the beam's band, like the `noise_mw` of `uplink_of`.
    """
    link, sky_km, beams = uplink_of(own.link), own.satellites_km, own.beams
    lit, row = np.unique(beams.user_beam[users], return_inverse=True)
    satellite, aim_km = beams.satellite[lit], beams.aim_km[lit]
    signal, interference = np.zeros(len(users_km)), np.zeros(len(lit))
    for other in senders:
        their_link, served, loads = uplink_of(other.link), other.beams.served, other.beams.loads
        stronger = (
            their_link.beam_power_dbm + their_link.rx_gain_dbi() - link.beam_power_dbm - link.rx_gain_dbi()
        )
        for some in blocks(len(served), len(lit)):
            who = served[some]
            beam = other.beams.user_beam[who]
            in_band = their_link.share_within(other.beams.colour[beam], link, beams.colour[lit, None])
            if not in_band.any():
                continue
            wanted, leaked = beam_powers_mw(link, sky_km, satellite, aim_km, users_km, who, own.key)
            their_km = other.satellites_km[other.beams.satellite[beam]]
            dish = facing(their_link, their_km, sky_km[satellite], users_km[who])
            is_own = (lit[:, None] == beam) & (other is own)  # [beams, terminals]
            signal[who] += np.sum(wanted * is_own, axis=0)
            heard = leaked * dish * in_band * ~is_own * db_to_linear(stronger)
            interference += np.sum(heard / loads[beam], axis=1)
    return signal[users], interference[row]


def uplink_rates_bps(link: Link, sinr: Array, own_beam: Array) -> Array:
    """Each served user's rate on one carrier. If a shared beam has too few carriers, its users take turns."""
    up = uplink_of(link)
    efficiency, width_hz = up.efficiency(sinr), 1e6 * (up.layer.terminal_bandwidth_mhz or 0.0)
    if link.scenario.bandwidth_sharing == "none":
        return width_hz * efficiency
    sending = np.maximum(np.bincount(own_beam, efficiency > 0), 1)[own_beam]
    return np.minimum(width_hz, up.bandwidth_hz / sending) * efficiency


def score_uplink(layers: Sequence[Lit], users_km: Array) -> tuple[Array, Array]:
    """Each of the N users' uplink SINR, as a ratio, and rate in bit/s. Both are 0 for the unserved."""
    sinr, rate_bps = np.zeros((2, len(users_km)))
    for own in layers:
        if len(users := own.beams.served):
            senders = layers if own.link.scenario.interference_between_layers else [own]
            signal, interference = uplink_powers_mw(own, senders, users_km, users)
            sinr[users] = signal / (interference + uplink_of(own.link).noise_mw)
            rate_bps[users] = uplink_rates_bps(own.link, sinr[users], own.beams.user_beam[users])
    return sinr, rate_bps
