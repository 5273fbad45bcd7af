"""How few satellites, with the fair planner, match a design under Algorithm 1. The paper's case is stored."""

import json
from math import prod
from typing import Any

import numpy as np

from ..assets import DATA
from ..constellation import colliding_layers
from ..metrics import mean_interval
from ..scenario import Design, Layer, Scenario
from ..simulation import Result, simulate
from .space import shell_counts

PAPER_FEWEST = DATA / "sweeps" / "paper_fewest.json"
MATCHED = ("sum_rate_gbps", "jfi", "served_share")
_OTHER_INSTANTS = 43 / 24  # the second trial lasts so many times as long, in the same number of steps


def fewest_to_match(scenario: Scenario) -> Design:
    """Shrink one layer at a time, to its smallest shell that still matches the scenario's own design.

    A design matches if the fair planner does at least as well on it in each of `MATCHED`. One realization
    screens it. All the scenario's realizations, at other instants, must then put the paired 95% intervals at
    or above 0. A shell whose satellites collide is passed over. Not every pair of shells is tried.
    """
    longer_hours = scenario.duration_hours * _OTHER_INSTANTS
    trials = scenario.replace(n_realizations=1), scenario.replace(duration_hours=longer_hours)
    targets = [simulate(trial, planner="algorithm1") for trial in trials]
    best: list[Any] = list(scenario.design.shells)
    for depth, name in enumerate(scenario.designed_layers):
        for shell in _smaller_shells(scenario.layers[name]):
            design = Design(*best[:depth], shell, *best[depth + 1 :])
            runs = (simulate(trial, design, planner="fair") for trial in trials)
            if name not in colliding_layers(scenario, design) and all(map(_matches, runs, targets)):
                best[depth] = shell
                break
    return Design(*best)


def stored_fewest() -> dict[str, dict[str, Any]]:
    """What `fewest_to_match` found for the paper's design: each case's `settings` and `design`."""
    return dict(json.loads(PAPER_FEWEST.read_text(encoding="utf-8"))["cases"])


def _matches(run: Result, target: Result) -> bool:
    gains = (mean_interval(run.per_realization(name) - target.per_realization(name)) for name in MATCHED)
    return all(mean >= np.nan_to_num(half) for mean, half in gains)


def _smaller_shells(layer: Layer) -> list[tuple[int, ...]]:
    return sorted((shell for shell in shell_counts(layer) if prod(shell) < layer.count()), key=prod)
