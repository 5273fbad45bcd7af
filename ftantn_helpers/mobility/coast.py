"""How far a user can go in a straight line before the coast.

A user who starts on land and never crosses the outline is on land at every instant. So motion needs no
point-in-polygon test, and nobody jumps a strait between two steps. The answer is exact: a grid only
says which edges are near.
"""

from typing import NamedTuple

import numpy as np
import shapely

from ..geometry import EARTH_RADIUS_KM, Array
from ..jit import compiled

KM_PER_DEG = np.pi * EARTH_RADIUS_KM / 180
MAX_MOVE_DEG = 170.0  # of longitude in one move. It binds only beside a pole
_CELLS_PER_EDGE = 4
_SHORT_OF_COAST = 1 - 1e-6


class Coast(NamedTuple):
    """A region's edges, sorted by the cell of a square grid that they pass through, row by row."""

    edges: Array  # [E, 4]: longitude and latitude of the start, then the step to the end
    first_edge: Array  # [rows * columns + 1]: where each cell's edges begin
    west_deg: float
    south_deg: float
    cells_per_deg: float
    rows: int
    columns: int
    circles_globe: bool  # if so, the edges cover three turns, and a longitude is wrapped after a move


def index_coast(land: shapely.Geometry, circles_globe: bool) -> Coast:
    """Sort the edges of polygons into a grid."""
    west, south, east, north = land.bounds
    n_cells = _CELLS_PER_EDGE * shapely.get_num_coordinates(land)
    cell = max(np.sqrt((east - west) * (north - south) / n_cells), max(east - west, north - south) / 2048)
    rows, columns = int((north - south) / cell) + 1, int((east - west) / cell) + 1

    rings = shapely.segmentize(shapely.get_rings(shapely.get_parts(land)), 0.99 * cell)
    points, ring = shapely.get_coordinates(rings, return_index=True)
    joined = ring[1:] == ring[:-1]
    start, end = points[:-1][joined], points[1:][joined]

    # An edge is shorter than a cell, so the corners of its box name every cell that it touches.
    column, row = ((np.stack([start, end]) - (west, south)) * (1 / cell)).astype(np.int64).transpose(2, 0, 1)
    cells = row.clip(0, rows - 1)[:, None] * columns + column.clip(0, columns - 1)[None]
    cell_of, edge = np.divmod(np.unique(cells * len(start) + np.arange(len(start))), len(start))
    first_edge = np.searchsorted(cell_of, np.arange(rows * columns + 1)).astype(np.int32)
    edges = np.hstack([start, end - start])[edge]
    return Coast(edges, first_edge, west, south, float(1 / cell), rows, columns, circles_globe)


@compiled
def free_share(coast: Coast, lat: float, lon: float, d_lat: float, d_lon: float) -> float:
    """The share of a move, in degrees, that can be made on land: 1 if it meets no coast."""
    x, y = (lon - coast.west_deg) * coast.cells_per_deg, (lat - coast.south_deg) * coast.cells_per_deg
    x_end, y_end = x + d_lon * coast.cells_per_deg, y + d_lat * coast.cells_per_deg
    left, right = max(int(min(x, x_end)), 0), min(int(max(x, x_end)) + 1, coast.columns)
    share = 1.0
    for row in range(max(int(min(y, y_end)), 0), min(int(max(y, y_end)) + 1, coast.rows)):
        cell = row * coast.columns
        for e in range(coast.first_edge[cell + left], coast.first_edge[cell + right]):
            to_lon, to_lat = coast.edges[e, 0] - lon, coast.edges[e, 1] - lat
            edge_lon, edge_lat = coast.edges[e, 2], coast.edges[e, 3]
            start_side = to_lon * d_lat - to_lat * d_lon
            turn = d_lon * edge_lat - d_lat * edge_lon
            if start_side * (start_side - turn) <= 0 and turn != 0:  # its ends lie either side of the move
                reached = (to_lon * edge_lat - to_lat * edge_lon) / turn
                if 0 <= reached <= 1:
                    share = min(share, reached * _SHORT_OF_COAST)
    return share


@compiled
def move_deg(lat: float, north_km: float, east_km: float) -> tuple[float, float]:
    """A move in km as changes of latitude and longitude.

    A degree of longitude is taken at the longest that it can be along the move, so that the true
    distance is never more than the one asked for.
    """
    d_lat = north_km * (1 / KM_PER_DEG)
    widest = np.cos(np.radians(max(abs(lat) - abs(d_lat), 0.0)))
    return d_lat, min(max(east_km / (KM_PER_DEG * widest), -MAX_MOVE_DEG), MAX_MOVE_DEG)


@compiled
def wrapped(lon: float) -> float:
    """A longitude of less than a turn and a half, brought within ±180°."""
    return lon - 360.0 if lon > 180.0 else lon + 360.0 if lon < -180.0 else lon
