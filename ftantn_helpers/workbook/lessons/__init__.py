"""What the chapters need around their formulas, so that an open cell holds the idea and nothing else."""

from .common import (
    as_printed,
    check,
    design_label,
    example_file,
    hand_on,
    place,
    region_file,
    versus,
    walker_layers,
    window,
    with_even_users,
    with_search_ranges,
    with_towns,
)
from .day import Day, run_day
from .links import LoneBeam, heard_mw, lone_beams, served_powers

__all__ = [
    "Day",
    "LoneBeam",
    "as_printed",
    "check",
    "design_label",
    "example_file",
    "hand_on",
    "heard_mw",
    "lone_beams",
    "place",
    "region_file",
    "run_day",
    "served_powers",
    "versus",
    "walker_layers",
    "window",
    "with_even_users",
    "with_search_ranges",
    "with_towns",
]
