"""Signal, interference and SINR of one layer at one time step: the twin of `channel.reception`.

Throughout, `satellites_km` is [S, 3], `users_km` is [N, 3], `users` holds the numbers of the users to
compute for, and `key` is the step's key for shadow fading. An unsigned index spares numba its test for a
negative one.
"""

import numpy as np

from ..channel import Beams
from ..geometry import Array
from ..jit import compiled
from .link import Packed
from .propagation import paths, pattern_gains, rows_of


@compiled
def beams_at(beams: Beams, step: int) -> Beams:
    """One step's beams, as views into the arrays of many steps."""
    return Beams(beams.satellite[step], beams.aim_km[step], beams.colour[step], beams.user_beam[step])


@compiled
def served_users(user_beam: Array) -> Array:
    """The numbers of the users who are in a beam. Unlike `np.flatnonzero`, it has no branch to mispredict."""
    found, count = np.empty(len(user_beam) + 1, np.int64), 0
    for user in range(len(user_beam)):
        found[np.uint64(count)] = user
        count += user_beam[user] >= 0
    return found[:count]


@compiled
def link_powers_mw(
    link: Packed, satellites_km: Array, beams: Beams, users_km: Array, users: Array, key: np.uint64
) -> tuple[Array, Array, Array]:
    """Signal (Eq. 7), intra-satellite (Eq. 9) and inter-satellite (Eq. 10) interference, each [n].

    `users` must be all those who are in a beam.
    """
    n, ground_km, to_do = len(users), rows_of(users_km, users), np.zeros(len(beams.satellite), np.bool_)
    satellite_of, aim_km, colour_of, user_beam = beams
    whose = np.empty((3, n), np.int32)
    own_beam, own_satellite, own_colour = whose[0], whose[1], whose[2]
    for i in range(n):
        own_beam[i] = own = np.uint64(user_beam[np.uint64(users[i])])
        own_satellite[i], own_colour[i], to_do[own] = satellite_of[own], colour_of[own], True

    signal, intra, inter = np.zeros(n), np.zeros(n), np.zeros(n)
    others = np.zeros(n)  # summed gain of one satellite's beams of the user's colour, but for the user's own
    entry, gain, own_gain = np.empty(n, np.uint32), np.empty(n, np.float32), np.zeros(n, np.float32)
    table, flat = link.pattern, link.flat_interferer_gain
    for first in range(len(to_do)):
        if not to_do[first]:
            continue
        satellite = satellite_of[first]  # all of its beams are done now, since they share its paths
        direction, wanted_mw, leaked_mw = paths(link, satellites_km, satellite, ground_km, users, key)
        for beam in range(first, len(to_do)):
            if not to_do[beam] or satellite_of[beam] != satellite:
                continue
            to_do[beam], colour = 0, colour_of[beam]
            aim, sky = aim_km[beam], satellites_km[satellite]
            pattern_gains(table, direction, (aim[0] - sky[0], aim[1] - sky[1], aim[2] - sky[2]), entry, gain)
            for i in range(n):  # products with a condition keep these loops free of branches
                own_gain[i] += gain[i] * np.float32(own_beam[i] == beam)
                heard = (own_beam[i] != beam) & (own_colour[i] == colour)
                others[i] += (flat if flat else gain[i]) * heard
        for i in range(n):
            signal[i] += wanted_mw[i] * (own_satellite[i] == satellite)
        for i in range(n):
            leak_mw, others[i] = leaked_mw[i] * others[i], 0.0
            intra[i] += leak_mw * (own_satellite[i] == satellite)
            inter[i] += leak_mw * (own_satellite[i] != satellite)
    for i in range(0 if link.constant_serving_gain else n):
        signal[i] *= own_gain[i]
    return signal, intra, inter


@compiled
def sinr(
    link: Packed, satellites_km: Array, beams: Beams, users_km: Array, users: Array, key: np.uint64
) -> Array:
    """Eq. 11, as a ratio, for each of `users`."""
    signal, intra, inter = link_powers_mw(link, satellites_km, beams, users_km, users, key)
    for i in range(len(signal)):
        signal[i] /= intra[i] + inter[i] + link.noise_mw
    return signal


@compiled
def sinr_steps(link: Packed, satellites_km: Array, beams: Beams, users_km: Array, keys: Array) -> Array:
    """The SINR of every user at every step, [T, N]; 0 for users in no beam."""
    sinrs = np.zeros(beams.user_beam.shape)
    for step in range(len(keys)):
        now = beams_at(beams, step)
        served = served_users(now.user_beam)
        for i, ratio in enumerate(sinr(link, satellites_km[step], now, users_km[step], served, keys[step])):
            sinrs[step, served[i]] = ratio
    return sinrs
