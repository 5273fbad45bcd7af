"""Planners: from the users still waiting and a layer's satellites, to beams and their members."""

from .beam import Beam
from .bounds import best_plan, ceilings, highest_jfi
from .cells import fixed_cells_planner
from .clustering import first_centres, lloyd, lloyd_sklearn
from .paper import algorithm1_planner, beam_count, cluster, keep_best, nearest_satellites, on_the_ground_km
from .snapshot import Snapshot

__all__ = [
    "Beam",
    "Snapshot",
    "algorithm1_planner",
    "beam_count",
    "best_plan",
    "ceilings",
    "cluster",
    "first_centres",
    "fixed_cells_planner",
    "highest_jfi",
    "keep_best",
    "lloyd",
    "lloyd_sklearn",
    "nearest_satellites",
    "on_the_ground_km",
]
