"""What the chapters need around their formulas, so that an open cell holds the idea and nothing else."""

from ...lazy import lazy_names

__all__, __getattr__, __dir__ = lazy_names(
    __name__,
    common="as_printed check design_label example_file hand_on place region_file versus walker_layers "
    "window with_even_users with_search_ranges with_towns",
    day="Day run_day",
    links="LoneBeam heard_mw lone_beams served_powers",
)
