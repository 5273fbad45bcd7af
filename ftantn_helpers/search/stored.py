"""The full sweep of the paper's scenario, which ships in data/sweeps/ in a compact form.

It keeps every design's means exactly. Scores of single realizations, which paired comparisons need, are
kept only for designs that tie with the winner at some ω.
"""

import json
from pathlib import Path
from typing import Any

import numpy as np

from ..assets import DATA
from ..geometry import Array
from ..metrics import mean_interval, objective
from ..scenario import Scenario
from ..simulation import Engine
from ..storage import atomic_path
from .identity import differences, identity
from .results import SweepResult
from .scores import JFI, METRICS, RATE
from .space import Space

FORMAT_VERSION = 1
PAPER_SWEEP = DATA / "sweeps" / "paper.npz"
PAPER_SEARCHES = DATA / "sweeps" / "paper_searches.json"
_AFTERWARDS = ("omega", "objective")  # these weigh the stored numbers, and change none


def stored_sweep(scenario: Scenario | None = None, path: Path = PAPER_SWEEP) -> SweepResult | None:
    """The stored sweep if it is this scenario's (by default the paper's), and otherwise None.

    `omega`, `objective` and the scenario's own design are free to differ.
    """
    scenario = scenario or Scenario()
    if not path.exists():
        return None
    with np.load(path) as file:
        header = json.loads(str(file["header"]))
        settings = {name: value for name, value in identity(scenario).items() if name not in _AFTERWARDS}
        if header["format_version"] != FORMAT_VERSION or differences(header["settings"], settings):
            return None
        means, halves = file["means"].T, file["halves"].T.astype(float)
        scores = np.full((scenario.n_realizations, len(means), 2), np.nan)
        scores[:, file["contenders"]] = file["scores"]
    engine = Engine(scenario)
    space = Space.of(engine)
    return SweepResult(scenario, space, space.points(), means, halves, scores, engine.rate_unit_gbps)


def stored_searches(scenario: Scenario, n_trials: int, path: Path = PAPER_SEARCHES) -> Array | None:
    """`regret.bayesian_trials` of the stored sweep for seeds 0, 1, 2..., or None if these do not apply."""
    if not path.exists():
        return None
    stored = json.loads(path.read_text(encoding="utf-8"))
    trials = np.array(stored["trials"])
    changed = stored["format_version"] != FORMAT_VERSION or differences(
        stored["settings"], identity(scenario)
    )
    return None if changed or n_trials > trials.shape[1] else trials[:, :n_trials]


def store_searches(scenario: Scenario, trials: Array, path: Path, command: str) -> None:
    """Write the rows that each search tried, for `stored_searches`."""
    stored = {**_header("searches", scenario, command), "trials": trials.tolist()}
    with atomic_path(path) as temporary:
        temporary.write_text(json.dumps(stored) + "\n", encoding="utf-8")


def _header(kind: str, scenario: Scenario, command: str) -> dict[str, Any]:
    header = {"format": f"ftantn-stored-{kind}", "format_version": FORMAT_VERSION, "command": command}
    return {**header, "settings": identity(scenario)}


def store_sweep(result: SweepResult, path: Path, command: str) -> None:
    """Write a finished sweep for `stored_sweep`, with the command that made it."""
    means, halves = (
        result.table[list(names)].to_numpy() for names in (METRICS, ("sum_rate_gbps_ci95", "jfi_ci95"))
    )
    scores = result.scores[..., [RATE, JFI]]
    contenders = _contenders(result, scores)
    header = {**_header("sweep", result.scenario, command), "metrics": METRICS}
    arrays: dict[str, Any] = {
        "header": np.array(json.dumps(header)),
        "means": np.ascontiguousarray(means.T),
        "halves": np.ascontiguousarray(halves.T, np.float32),
        "contenders": contenders,
        "scores": scores[:, contenders],
    }
    with atomic_path(path) as temporary, open(temporary, "wb") as file:
        np.savez_compressed(file, **arrays)


def _contenders(result: SweepResult, scores: Array) -> Array:
    """Rows that tie with a winner anywhere in its range of ω.

    The gap is linear in ω and its half-width is convex, so a design that ties within a range also ties
    at one of the range's ends.
    """
    tied = np.zeros(scores.shape[1], bool)
    for design, winner in result.pareto_front().query("weighted_sum").iterrows():
        gaps = scores[:, result.rows([design])] - scores
        for omega in (winner["omega_low"], winner["omega_high"]):
            gap, half = mean_interval(objective(gaps[..., 0], gaps[..., 1], omega, result.rate_unit_gbps))
            tied |= gap <= np.nan_to_num(half) + 1e-12
    return np.flatnonzero(tied)
