"""Colours for beams that move: neighbours get different sub-bands or polarizations."""

import numpy as np

from ..channel import Beams
from ..channel.sinr import beam_loads
from ..jit import compiled

_PASSES = 8


@compiled
def colour_beams(beams: Beams, n_colours: int) -> None:
    """Colour one step's beams in place.

    Each beam in turn takes the colour whose other beams crowd it least, by the sum of 1 / distance⁴ between
    aim points. That never raises the total crowding, and passes repeat until nothing changes.
    """
    lit = beam_loads(beams)
    colour, aim = beams.colour, beams.aim_km
    crowding = np.empty(n_colours)
    for turn in range(_PASSES):
        changed = turn == 0
        for beam in range(len(lit)):
            crowding[:] = 0.0
            for other in range(len(lit) if turn else beam):
                if lit[other] and other != beam:
                    squared_km2 = 1.0  # so that beams aimed at one point stay finite
                    for axis in range(3):
                        squared_km2 += (aim[beam, axis] - aim[other, axis]) ** 2
                    crowding[colour[other]] += 1.0 / squared_km2**2
            best = crowding.argmin()
            changed |= best != colour[beam]
            colour[beam] = best
        if not changed:
            break
