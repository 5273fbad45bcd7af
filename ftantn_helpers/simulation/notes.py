"""What a reader should know before quoting a run's numbers."""

from collections.abc import Iterator, Mapping

import numpy as np

from ..channel.antenna import nadir_radius_km
from ..constellation import period_hours
from ..geometry import Array
from ..metrics import mean_interval
from ..scenario import Scenario
from ..scenario.promise import Promise

_STEPS_AN_ORBIT = 90  # about a minute in low orbit, which is an eighth of a pass
_ENOUGH_REALIZATIONS = 30
_TOO_WIDE = 8  # the paper's own clusters are about 5 times as wide as its beams
_STAYS = ("handovers", "median_stay_s")
_DELAYS = ("queue_delay_ms", "p95_queue_delay_ms")
_SKEWED = ("p5_rate_mbps", "served_share", "outage_share")


def planner_notes(scenario: Scenario) -> list[str]:
    """A note if the planner leaves the fleet idle, so that more satellites would buy little."""
    is_shared = scenario.bandwidth_sharing != "none" and scenario.users_per_beam > scenario.cluster_factor
    if scenario.planner == "algorithm1" and scenario.beam_count == "eq17" and is_shared:
        return [
            "The planner, and not the fleet, may be the limit. Algorithm 1 lights about one beam for every "
            f"{scenario.users_per_beam / scenario.cluster_factor:.3g} users, however many satellites there "
            "are, and here a beam's users share its band. Try planner = 'fair', which lights more."
        ]
    return []


def notes(scenario: Scenario, arrays: Mapping[str, Array]) -> Iterator[tuple[tuple[str, ...], str]]:
    """Each note on a run, after the beginnings of the names of the metrics that it is about."""
    yield from ((("",), note) for note in (*_on_numbers(scenario, arrays), *planner_notes(scenario)))
    if 1 < scenario.n_realizations < _ENOUGH_REALIZATIONS:
        note = (
            f"With under {_ENOUGH_REALIZATIONS} realizations, the intervals of p5_rate_mbps, served_share "
            "and outage_share can be too narrow: at 5, they may cover the true mean only 75% of the time."
        )
        yield _SKEWED, note
    if scenario.buffer_s:
        slot = f"A slot lasts {scenario.slot_s:,.6g} s"
        yield _DELAYS, f"{slot}. A shorter wait in a queue is not resolved, unless the buffer is full."
    elif scenario.hop_slots > 1 or scenario.traffic == "files":
        yield ("",), "There are no queues, so bits that miss their own slot are lost. Set buffer_s."
    # By the rule of three, n steps with no failure show, at 95% confidence, that under 3/n of all fail.
    needed = (promise := Promise(**scenario.service or {})).steps_for(3)
    if scenario.service and (scenario.n_steps < needed or scenario.duration_hours < 24):
        note = (
            f"This run is too short to show that the promise holds {100 * promise.time:g}% of the time. That "
            f"takes at least {needed:,} steps over 24 hours, and it has {scenario.n_steps:,} over "
            f"{scenario.duration_hours:g}. Raise n_steps or duration_hours."
        )
        yield ("assured_share",), note
    if scenario.n_steps < 2:
        return
    layers = [layer for layer in scenario.layers.values() if layer.kind != "platforms"]
    heights_km = [layer.altitude_km if layer.kind == "walker" else 600.0 for layer in layers]
    longest_s = period_hours(min(filter(None, heights_km), default=600.0)) * 3600 / _STEPS_AN_ORBIT
    if scenario.step_s > longest_s:
        mend = f"use {longest_s // 10 * 10:g} s or less"
        yield _STAYS, f"Steps of {scenario.step_s:g} s are too long to count handovers and stays: {mend}."
    if scenario.planner in ("algorithm1", "fair"):
        cause = f"Planner {scenario.planner!r} has no memory, so its handovers grow as steps shorten."
        yield _STAYS, f"{cause} Planner 'steady' has."
    if np.any(arrays.get("stay_is_lower_bound", False)):
        yield _STAYS, "median_stay_s is only a lower bound: most stays outlast the run. Raise duration_hours."


def _on_numbers(scenario: Scenario, arrays: Mapping[str, Array]) -> Iterator[str]:
    """The notes that a run's own numbers call for."""
    rates = arrays["sum_rate_gbps"]
    if len(rates) > 1 and (rates == rates[0]).all():
        yield "All realizations gave the same rates, so the intervals say nothing about the error."
    is_steady = not scenario.daily_profile and scenario.traffic == "constant"
    least_mbps = scenario.demand_mbps if is_steady and isinstance(scenario.demand_mbps, float) else 0
    if "offered_gbps" in arrays and (scenario.service or {}).get("mbps", 0) > least_mbps:
        yield "Nobody gets more than their demand, so the promised rate fails whenever a demand is under it."
    is_aimed = scenario.serving_gain == "pattern" and not scenario.antenna_pattern
    has_clusters = scenario.planner == "algorithm1" and "cluster_radius_km" in arrays  # an old file may not
    if not (has_clusters and is_aimed) or planner_notes(scenario):
        return
    clusters_km = mean_interval(arrays["cluster_radius_km"].reshape(-1, len(scenario.layers)))[0]
    for (name, layer), cluster_km in zip(scenario.layers.items(), clusters_km, strict=True):
        if (ratio := cluster_km / nadir_radius_km(layer)) > _TOO_WIDE:
            yield (
                f"Algorithm 1's clusters on {name} are {ratio:.0f} times as wide as its beams, so most of "
                "their users get a very weak signal. Try planner = 'fixed_cells' or 'fair'."
            )
