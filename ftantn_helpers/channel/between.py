"""Interference between layers that share a band, which the paper leaves out."""

from typing import NamedTuple

import numpy as np

from ..geometry import Array, blocks
from .budget import db_to_linear
from .link import Link
from .reception import Beams, beam_powers_mw, facing
from .shadows import Fading


class Lit(NamedTuple):
    """A layer at one step, with its beams on."""

    link: Link
    satellites_km: Array
    beams: Beams
    key: Fading
    power: Array


def from_layer_mw(own: Lit, other: Lit, users_km: Array) -> Array:
    """What each of a layer's served users hears of another layer's beams.

    A beam counts by the part of its band that falls in the user's, if the two have one polarization. A layer
    without `polarization_reuse` uses the first.
    """
    users, lit = own.beams.served, np.flatnonzero(other.beams.loads)
    satellite, aim_km = other.beams.satellite[lit], other.beams.aim_km[lit]
    other_terminal = db_to_linear(own.link.rx_gain_dbi() - other.link.rx_gain_dbi())
    heard = np.zeros(len(users))
    for some in blocks(len(users), len(lit)):
        who = users[some]
        beam = own.beams.user_beam[who]
        in_band = other.link.share_within(other.beams.colour[lit, None], own.link, own.beams.colour[beam])
        if in_band.any():
            leaked = beam_powers_mw(
                other.link, other.satellites_km, satellite, aim_km, users_km, who, other.key
            )[1]
            own_km = own.satellites_km[own.beams.satellite[beam]]
            dish = facing(own.link, own_km, other.satellites_km[satellite], users_km[who])
            heard[some] = np.sum(leaked * other.power[lit, None] * in_band * dish, axis=0) * other_terminal
    return heard
