"""The full sweep of the paper's scenario, which ships in data/sweeps/ in a compact form.

It keeps every design's means exactly. Scores of single realizations, which paired comparisons need, are
kept only for designs that tie with the winner at some ω.
"""

import json
from pathlib import Path
from typing import Any

import numpy as np

from ..assets import DATA
from ..errors import warn
from ..geometry import Array
from ..scenario import Scenario
from ..simulation import Engine
from ..simulation.edits import edits
from .identity import code_of, differences, identity
from .results import SweepResult
from .run import repeats
from .scores import JFI, RATE, rate_units_gbps, score_designs
from .space import Space

FORMAT_VERSION = 1
PAPER_SWEEP = DATA / "sweeps" / "paper.npz"
PAPER_JITTERED = DATA / "sweeps" / "paper_jittered.npz"
STRATEGY = ("search/strategy", "search/surrogate")
PAPER_SEARCHES = DATA / "sweeps" / "paper_searches.json"


def stored_sweep(scenario: Scenario | None = None, path: Path | None = None) -> SweepResult | None:
    """The stored sweep if it is this scenario's (by default the paper's), and otherwise None.

    `omega`, `objective`, `engine` and the scenario's own design are free to differ. If the model has changed
    since the sweep was stored, a warning gives the reason. On the jittered clock, a sweep of the LEO shells
    alone is stored, with 200 realizations.
    """
    scenario = scenario or Scenario()
    path = path or (PAPER_JITTERED if scenario.is_jittered else PAPER_SWEEP)
    if not path.exists():
        return None
    with np.load(path) as file:
        header = json.loads(str(file["header"]))
        by_height = any(layer.search_altitude_km for layer in scenario.layers.values())
        if not _holds(path, header, scenario, ["omega"] if by_height else ["omega", "objective"]):
            return None
        means, halves, contenders = file["means"].T, file["halves"].T.astype(float), file["contenders"]
        scores = np.full((scenario.n_realizations, len(means), 2), np.nan)
        scores[:, contenders] = file["scores"]
    engine = Engine(scenario)
    space = Space.of(engine)
    points = space.points()
    again = score_designs(engine, 0, [space.design(points[contenders[0]])])[:, [RATE, JFI]]
    if not repeats({"": scores[:, contenders[0]]}, {"": again}):  # as after a release that corrects a number
        warn(f"The stored {path.name} is set aside: the model no longer gives its numbers.")
        return None
    units, kind = rate_units_gbps(engine, space, points), header.get("model", {}).get("engine", "compiled")
    return SweepResult(scenario, space, points, means, halves, scores, units, kind)


def stored_searches(scenario: Scenario, n_trials: int, path: Path = PAPER_SEARCHES) -> Array | None:
    """`regret.bayesian_trials` of the stored sweep for seeds 0, 1, 2..., or None if these do not apply."""
    if not path.exists():
        return None
    stored = json.loads(path.read_text(encoding="utf-8"))
    trials = np.array(stored["trials"])
    applies = n_trials <= trials.shape[1] and _holds(path, stored, scenario, [])
    return trials[:, :n_trials] if applies else None


def _holds(path: Path, header: dict[str, Any], scenario: Scenario, free: list[str]) -> bool:
    """Whether a file was made with this scenario's settings, but for the `free` ones, and with its code."""
    settings = {name: value for name, value in identity(scenario).items() if name not in (*free, "engine")}
    if header["format_version"] != FORMAT_VERSION or differences(header["settings"], settings):
        return False
    now = code_of(scenario) | (edits(STRATEGY) if "trials" in header and "code" in header else {})
    if other := dict(sorted(now.items() ^ header.get("code", {}).items())):
        warn(f"The stored {path.name} is set aside: the code of {' and '.join(other)} is not the same.")
    return not other
