"""Signal, interference, SINR and rate of one layer at one time step: Eqs. 9 to 12, compiled.

Throughout, `satellites_km` is [S, 3], `users_km` is [N, 3], `users` holds the numbers of the users to
compute for, and `key` is the step's key for shadow fading.
"""

from typing import NamedTuple

import numpy as np

from ..geometry import Array
from ..jit import compiled
from .link import Link
from .propagation import beam_at_users, paths, rows_of


class Beams(NamedTuple):
    """A layer's B beams and who is in them. For many steps at once, each array gains a first axis."""

    satellite: Array  # [B] int64; -1 for an unused place
    aim_km: Array  # [B, 3] a point on the beam's axis
    colour: Array  # [B] int64; only beams of one colour interfere
    user_beam: Array  # [N] int64; each user's beam, or -1. A beam with no users is switched off


@compiled
def beams_at(beams: Beams, step: int) -> Beams:
    """One step's beams, as views into the arrays of many steps."""
    return Beams(beams.satellite[step], beams.aim_km[step], beams.colour[step], beams.user_beam[step])


@compiled
def beam_loads(beams: Beams) -> Array:
    """The number of users in each beam."""
    loads = np.zeros(len(beams.satellite), np.int64)
    for beam in beams.user_beam:
        if beam >= 0:
            loads[beam] += 1
    return loads


@compiled
def indices_of(chosen: Array) -> Array:
    """Where a boolean array is true, like `np.flatnonzero` but without a branch to mispredict."""
    found, count = np.empty(len(chosen) + 1, np.int64), 0
    for i in range(len(chosen)):
        found[count] = i
        count += chosen[i]
    return found[:count]


@compiled
def _axis_km(aim_km: Array, beam: int, satellites_km: Array, satellite: int) -> tuple:
    return (
        aim_km[beam, 0] - satellites_km[satellite, 0],
        aim_km[beam, 1] - satellites_km[satellite, 1],
        aim_km[beam, 2] - satellites_km[satellite, 2],
    )


@compiled
def beam_powers_mw(
    link: Link,
    satellites_km: Array,
    satellite: int,
    aim_km: Array,
    users_km: Array,
    users: Array,
    key: np.uint64,
) -> tuple[Array, Array]:
    """What each user would get from each of one satellite's beams, aimed at `aim_km` [B, 3].

    Returns two [B, n] arrays: the power as the user's own beam, and as an interferer.
    """
    path = paths(link, satellites_km, satellite, rows_of(users_km, users), users, key)
    wanted, leaked = np.empty((len(aim_km), len(users))), np.empty((len(aim_km), len(users)))
    for beam in range(len(aim_km)):
        beam_at_users(
            link, path, _axis_km(aim_km, beam, satellites_km, satellite), wanted[beam], leaked[beam]
        )
    return wanted, leaked


@compiled
def link_powers_mw(
    link: Link, satellites_km: Array, beams: Beams, users_km: Array, users: Array, key: np.uint64
) -> tuple[Array, Array, Array]:
    """Signal (Eq. 7), intra-satellite (Eq. 9) and inter-satellite (Eq. 10) interference, each [n].

    Every one of `users` must be in a beam.
    """
    n = len(users)
    ground_km = rows_of(users_km, users)
    own_beam, own_satellite, own_colour = np.empty(n, np.int64), np.empty(n, np.int64), np.empty(n, np.int64)
    for i in range(n):
        beam = beams.user_beam[users[i]]
        own_beam[i], own_satellite[i], own_colour[i] = beam, beams.satellite[beam], beams.colour[beam]

    signal, intra, inter = np.zeros(n), np.zeros(n), np.zeros(n)
    wanted, leaked = np.empty(n), np.empty(n)
    to_do = beam_loads(beams)
    for first in range(len(to_do)):
        if not to_do[first]:
            continue
        satellite = beams.satellite[first]  # its paths serve all of its beams
        path = paths(link, satellites_km, satellite, ground_km, users, key)
        for beam in range(first, len(to_do)):
            if not to_do[beam] or beams.satellite[beam] != satellite:
                continue
            to_do[beam], colour = 0, beams.colour[beam]
            beam_at_users(link, path, _axis_km(beams.aim_km, beam, satellites_km, satellite), wanted, leaked)
            for i in range(n):
                signal[i] += wanted[i] * (own_beam[i] == beam)
                heard = leaked[i] * ((own_beam[i] != beam) & (own_colour[i] == colour))
                intra[i] += heard * (own_satellite[i] == satellite)
                inter[i] += heard * (own_satellite[i] != satellite)
    return signal, intra, inter


@compiled
def sinr(
    link: Link, satellites_km: Array, beams: Beams, users_km: Array, users: Array, key: np.uint64
) -> Array:
    """Eq. 11, as a ratio, for each of `users`."""
    signal, intra, inter = link_powers_mw(link, satellites_km, beams, users_km, users, key)
    for i in range(len(signal)):
        signal[i] /= intra[i] + inter[i] + link.noise_mw
    return signal


@compiled
def rates_bps(link: Link, sinrs: Array, own_beam: Array, n_beams: int) -> Array:
    """Each served user's term of Eq. 12, B log2(1 + SINR), where B is the user's part of the beam's band.

    Power is spread evenly over the band, so a user's SINR does not depend on their part. Max-min sharing
    sizes the parts so that a beam's users all get one rate. Proportional fairness is equal sharing.
    """
    rates, divisor = np.empty(len(sinrs)), np.zeros(n_beams)
    for i in range(len(sinrs)):
        rates[i] = link.bandwidth_hz / np.log(2.0) * np.log1p(sinrs[i])
    if link.equal_sharing or link.max_min_sharing:
        for i in range(len(sinrs)):
            divisor[own_beam[i]] += 1.0 if link.equal_sharing else 1.0 / rates[i]
        for i in range(len(sinrs)):
            rates[i] = (rates[i] if link.equal_sharing else 1.0) / divisor[own_beam[i]]
    return rates


@compiled
def score_steps(
    link: Link, satellites_km: Array, beams: Beams, users_km: Array, keys: Array
) -> tuple[Array, Array]:
    """SINR and rate in bit/s of every user at every step, [T, N]. Both are 0 for users in no beam."""
    sinrs, rates = np.zeros(beams.user_beam.shape), np.zeros(beams.user_beam.shape)
    for step in range(len(keys)):
        now = beams_at(beams, step)
        served = indices_of(now.user_beam >= 0)
        ratio = sinr(link, satellites_km[step], now, users_km[step], served, keys[step])
        rate = rates_bps(link, ratio, now.user_beam[served], len(now.satellite))
        for i in range(len(served)):
            sinrs[step, served[i]], rates[step, served[i]] = ratio[i], rate[i]
    return sinrs, rates
