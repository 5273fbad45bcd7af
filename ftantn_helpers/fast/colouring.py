"""The twin of `planning.colouring`."""

import numpy as np

from ..channel import Beams
from ..jit import compiled
from ..planning.colouring import PASSES


@compiled
def colour_beams(beams: Beams, n_colours: int) -> None:
    """Colour one step's beams in place."""
    lit = np.bincount(beams.user_beam + 1, minlength=len(beams.satellite) + 1)[1:]
    colour, aim = beams.colour, beams.aim_km
    crowding = np.empty(n_colours)
    for turn in range(PASSES):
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
