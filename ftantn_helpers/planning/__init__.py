"""Planners: from the users still waiting and a layer's satellites, to beams and their members."""

from ..lazy import lazy_names

__all__, __getattr__, __dir__ = lazy_names(
    __name__,
    bounds="best_plan ceilings highest_jfi",
    cells="fixed_cells_planner",
    clustering="first_centres lloyd lloyd_sklearn",
    paper="algorithm1_planner beam_count cluster keep_best nearest_satellites on_the_ground_km",
    snapshot="Beam Snapshot",
)
