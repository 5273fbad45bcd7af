"""Where each table and formula of the link holds. docs/links.md lists the ranges with their sources."""

from collections.abc import Iterator
from itertools import product
from typing import Any

LOWEST_ELEVATION_DEG = 5.0
LOWEST_TABLED_DEG = 10.0
HIGHEST_RAIN_PERCENT = 5.0
S_BAND_TOP_GHZ = 6.0  # up to here TR 38.811's tables for S band are used, and above it those for Ka band


def out_of_range(scenario: Any) -> Iterator[tuple[list[str], str]]:
    """Each model that is used outside its range: the settings that may be the reason, and what follows."""
    if scenario.itu_exceedance_percent > HIGHEST_RAIN_PERCENT:
        cause = (
            f"is beyond the {HIGHEST_RAIN_PERCENT:g}% that ITU-R P.618 covers, so its rain is extrapolated."
        )
        yield ["itu_exceedance_percent"], cause
    loss, is_shadowed = scenario.excess_loss, scenario.shadowing != "none"
    for (name, layer), field in product(scenario.layers.items(), ("frequency_ghz", "uplink_frequency_ghz")):
        if (ghz := getattr(layer, field)) is None:
            continue
        carrier, at, is_down = f"layers.{name}.{field}", f"{name} at {ghz:g} GHz", field == "frequency_ghz"
        if is_down and layer.terminal_dish_m and not 10.7 <= ghz <= 30:
            cause = f"uses the dish of ITU-R S.1428 for {at}, but that is for 10.7 to 30 GHz."
            yield [f"layers.{name}.terminal_dish_m", carrier], cause
        if is_down and layer.bandwidth_mhz > 500 * ghz:
            cause = f"gives {at} a band over half as wide as that, but all of it gets the carrier's loss."
            yield [f"layers.{name}.bandwidth_mhz", carrier], cause
        if is_shadowed and not (2 <= ghz <= 4 or 17 <= ghz <= 31):
            cause = f"uses TR 38.811's shadowing for {at}, but that is for 2 to 4 and 17 to 31 GHz."
            yield [carrier, "shadowing"], cause
        has_scintillation = loss == "elevation" and ghz > S_BAND_TOP_GHZ
        if has_scintillation and not 10.7 <= ghz <= 31:
            cause = f"uses TR 38.811's scintillation for {at}, but that is for 20 GHz, and 30% or more off."
            yield [carrier, "excess_loss"], cause
        if loss == "fixed" and ghz > 45 and not {"vapour_loss_db", "path_loss"} & set(scenario.changes()):
            cause = "keeps the paper's loss in the air, which is for 2.2 GHz. Set excess_loss = 'elevation'."
            yield [carrier], cause
        if ghz < 1:
            yield [carrier], "is under 1 GHz, where the ionosphere matters. The model leaves it out."
        lowest = LOWEST_TABLED_DEG if is_shadowed or has_scintillation else LOWEST_ELEVATION_DEG
        if scenario.min_elevation_deg < lowest and (is_shadowed or loss != "fixed"):
            cause = f"is under the {lowest:g}° where the models of loss start, so low links lose too little."
            yield ["min_elevation_deg"], cause
