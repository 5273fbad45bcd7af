"""Colours for beams that move: neighbours get different sub-bands or polarizations."""

from functools import cache

import numpy as np
from scipy.spatial.distance import cdist

from ..channel import Beams
from ..geometry import Array

PASSES = 8
_MOST_REMEMBERED = 4000  # beams, whose table of crowding takes 128 MB


def colour_beams(beams: Beams, n_colours: int) -> None:
    """Colour one step's beams in place.

    Each beam in turn takes the colour whose other beams crowd it least, by the sum of 1 / distance⁴ between
    aim points. That never raises the total crowding, and passes repeat until nothing changes.
    """
    lit = np.flatnonzero(beams.loads)
    aim_km, colour = beams.aim_km[lit], beams.colour[lit]

    def crowding(place: int) -> Array:
        by_each = 1 / (1 + cdist(aim_km[place : place + 1], aim_km, "sqeuclidean")[0]) ** 2
        by_each[place] = 0.0
        return by_each

    remembered = cache(crowding) if len(lit) <= _MOST_REMEMBERED else crowding
    for turn in range(PASSES if n_colours > 1 else 0):
        before = colour.copy()
        for place in range(len(lit)):
            known = slice(None if turn else place)  # at first, later beams have no colour yet
            colour[place] = np.bincount(colour[known], remembered(place)[known], n_colours).argmin()
        if turn and np.array_equal(colour, before):
            break
    beams.colour[lit] = colour
