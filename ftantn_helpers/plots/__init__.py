"""Figures that more than one chapter draws, and the look that all of them share.

Each name loads on first use, since the maps' libraries are slow to import.
"""

from ..lazy import lazy_names

__all__, __getattr__, __dir__ = lazy_names(
    __name__,
    beams="animate_steps draw_step",
    landscape="heat_map trade_off",
    links="ladder_figure one_user_figure",
    sensitivity="claims_figure sensitivity_figure swing_figure",
    service="assurance_map rate_distribution service_map",
    maps="region_map world_map",
    orbits="system_figure",
    results="layers_over_time rate_and_fairness time_table",
    style="BLUE GREEN GREY ORANGE PURPLE RED SKY journal_style layer_colours plain",
    validation="agreement_figure",
)
