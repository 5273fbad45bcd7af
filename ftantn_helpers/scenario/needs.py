"""The conditions under which a setting counts. Each is declared beside its setting:

    rain_loss_db: Annotated[float, FIXED_LOSS] = ...
    new_db: Annotated[float, Needs("shadowing = 'clutter'", lambda s: s.shadowing == "clutter")] = ...

A user who gives a setting whose condition fails is told so (see `doubts`).
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations
from typing import Any

from .presets import terminal_gains_dbi


@dataclass(frozen=True)
class Needs:
    """A condition on the scenario. Of several on one setting, the first that fails is reported."""

    what: str
    """Ends the sentence "It counts only with ..."."""
    holds: Callable[[Any], object]


class LayerNeeds(Needs):
    """A condition on the layer that the setting belongs to."""


def when(setting: str, *values: str) -> Needs:
    """The condition that a setting of the scenario has one of these values."""
    return Needs(f"{setting} = {' or '.join(map(repr, values))}", lambda s: getattr(s, setting) in values)


def _mobility(*modes: str) -> Needs:
    """With a users file, what is used depends on its contents, so `mobility.from_file` judges that."""
    need = when("mobility", *modes)
    return Needs(need.what, lambda s: s.users_file or need.holds(s))


def _uses_pattern(s: Any) -> bool:
    return "pattern" in (s.serving_gain, s.interferer_gain)


def _clusters(s: Any) -> bool:
    """The fair planner seats as many as Algorithm 1 would, unless a seat may give no rate."""
    has_floor = s.min_sinr_db is not None or s.spectral_efficiency in ("attenuated", "dvb_s2x")
    return bool(s.planner == "algorithm1" or (s.planner == "fair" and not has_floor))


def _cells(s: Any) -> bool:
    return s.planner in CELL_PLANNERS  # whose cells are as large as the beams


def _share_a_band(s: Any) -> bool:
    pairs = combinations(s.layers.values(), 2)
    return any(
        2000 * abs(a.frequency_ghz - b.frequency_ghz) < a.bandwidth_mhz + b.bandwidth_mhz - 1e-6
        for a, b in pairs
    )


def _gain_counts(layer: Any) -> bool:
    """The gain that came with a named radio is no cause for a warning."""
    return layer.terminal_dish_m is None or layer.rx_gain_dbi in terminal_gains_dbi()


def _power_counts(layer: Any) -> bool:
    beam_dbm = layer.tx_power_dbm - 10 * math.log10(layer.frequency_reuse)
    return layer.satellite_power_dbm is None or layer.satellite_power_dbm > beam_dbm - 1e-6


CELL_PLANNERS = ("fixed_cells", "hopping", "round_robin", "proportional")
SHORT_STEP_S = 120.0  # a quarter of a pass in low orbit
LONG_STEPS = Needs(
    f"steps longer than {SHORT_STEP_S:g} s. Short steps follow the satellites closely, and need no jitter",
    lambda s: s.clock != "jittered" or s.is_jittered,
)
NEXT_STEP = Needs("n_steps above 1", lambda s: s.n_steps > 1)
LATER_STEPS = Needs(NEXT_STEP.what, lambda s: s.n_steps > 1 or s.is_jittered)
TIME_COUNTS = Needs(NEXT_STEP.what, lambda s: LATER_STEPS.holds(s) or s.buffer_s or s.traffic == "files")
TIME_TO_MOVE = Needs(NEXT_STEP.what, lambda s: s.users_file or LATER_STEPS.holds(s))
KINEMATIC, STEPS, MOVING = _mobility("kinematic"), _mobility("steps"), _mobility("kinematic", "steps")
EVEN_USERS = Needs("sampling = 'area' or 'latlon'", lambda s: s.users_file or s.sampling != "population")
SHARED_BAND = Needs("two layers whose bands overlap", _share_a_band)
USERS_FILE = Needs("a users_file", lambda s: s.users_file)
GATEWAYS = Needs("a gateways_file", lambda s: s.gateways_file)
UPLINK = Needs("uplink = true", lambda s: s.uplink)
DATES = Needs(
    "a layer's elements_file, a daily_profile, or a users_file of dated traces",
    lambda s: s.users_file or s.daily_profile or any(layer.elements_file for layer in s.layers.values()),
)
ANY_WALKER = Needs("a Walker layer", lambda s: any(layer.kind == "walker" for layer in s.layers.values()))

FIXED_LOSS = when("excess_loss", "fixed")
SOME_LOSS = Needs(
    "an excess loss above 0 dB",
    lambda s: s.excess_loss != "fixed" or s.rain_loss_db + s.cloud_loss_db + s.vapour_loss_db,
)
PATTERN = Needs("serving_gain or interferer_gain = 'pattern'", _uses_pattern)
DISH = Needs("no antenna_pattern of your own", lambda s: s.antenna_pattern is None or _cells(s))
SIZED = Needs(PATTERN.what, lambda s: _uses_pattern(s) or _cells(s))
SHARED_BEAMS = Needs("users_per_beam above 1", lambda s: s.users_per_beam > 1)
CLUSTERS = Needs("planner = 'algorithm1' or 'fair' (and for 'fair', no floor of SINR)", _clusters)
DEMAND = Needs("demand_mbps, as a setting or as a column", lambda s: s.users_file or s.demand_mbps)
SLOTS_DIFFER = Needs(f"{DEMAND.what}, or your own planner", lambda s: DEMAND.holds(s) or callable(s.planner))
RATE_COUNTS = Needs("omega above 0", lambda s: s.omega > 0)

UNDER_THE_CAP = LayerNeeds("a satellite_power_dbm that allows one beam so much", _power_counts)
NO_TERMINAL_DISH = LayerNeeds("no terminal_dish_m, whose size gives the gain", _gain_counts)
A_WALKER = LayerNeeds(
    "a Walker layer, which has no elements_file, platforms or n_platforms",
    lambda layer: layer.kind == "walker",
)
OWN_HEIGHT = LayerNeeds(
    "a Walker layer or platforms: an elements_file gives each satellite's height",
    lambda layer: layer.kind != "elements",
)
SOME_PLANES = LayerNeeds(
    "planes above 1", lambda layer: max([layer.planes, *(layer.search_planes or ())]) > 1
)
