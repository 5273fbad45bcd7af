"""When each satellite rises and sets at one place."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from ..geometry import Array, blocks, elevation_deg
from .sky import CUBIC, Sky

COLUMNS = ("layer", "satellite", "rise_s", "peak_s", "set_s", "peak_elevation_deg")
_LOOK_S, _MOST_LOOKS = 0.5, 2048


def _stretches(sky: Sky, place_km: Array, mask_deg: float) -> Iterator[tuple]:
    """(satellite, start, end, peak, its time) of each stretch above the mask in a step. Times in steps."""
    u = np.linspace(0, 1, min(math.ceil(sky.step_s / _LOOK_S), _MOST_LOOKS) + 1)
    weights = np.vander(u - 0.5, 4, increasing=True) @ CUBIC
    for first, samples in sky.pieces():
        seen = elevation_deg(place_km[None], samples[1:-1])[:, 0]
        range_km = np.linalg.norm(samples[1:-1] - place_km, axis=-1)
        move = 1.01 * np.linalg.norm(np.diff(samples[1:-1], axis=0), axis=-1) / range_km[:-1]
        swing_deg = np.where(move < 1, np.degrees(np.arcsin(np.minimum(move, 1))), 180)
        steps, satellites = np.nonzero(seen[:-1] + swing_deg >= mask_deg)
        for rows in blocks(len(steps), len(u)):
            paths = weights @ samples[steps[rows, None] + np.arange(4), satellites[rows, None]]
            above = elevation_deg(place_km[None], paths)[:, 0] - mask_deg
            row, edge = np.nonzero(np.diff(above >= 0, axis=1, prepend=False, append=False))
            for i, rise, end in zip(row[::2], edge[::2], edge[1::2], strict=True):
                line, step = above[i], first + steps[rows][i]
                start = u[rise] - u[1] * line[rise] / (line[rise] - line[rise - 1]) if rise else 0.0
                stop = u[end] - u[1] * line[end] / (line[end] - line[end - 1]) if end < len(u) else 1.0
                peak = rise + line[rise:end].argmax()
                yield satellites[rows][i], step + start, step + stop, line[peak] + mask_deg, step + u[peak]


def find_passes(sky: Sky, place_km: Array, mask_deg: float) -> pd.DataFrame:
    """A row for each pass, in order of rising. One that the run cuts short rises or sets with the run."""
    joined: list[list] = []
    for satellite, start, stop, *peak in sorted(_stretches(sky, place_km, mask_deg)):
        if joined and joined[-1][0] == satellite and start - joined[-1][2] < 1e-9:
            joined[-1][2:] = stop, *max(joined[-1][3:], peak)
        else:
            joined.append([satellite, start, stop, *peak])
    names = [(layer, number) for layer, flight in sky.flights.items() for number in range(flight.count)]
    rows = [(*names[s], *np.multiply([rise, at, end], sky.step_s), deg) for s, rise, end, deg, at in joined]
    return pd.DataFrame(sorted(rows, key=lambda row: row[2]), columns=COLUMNS)
