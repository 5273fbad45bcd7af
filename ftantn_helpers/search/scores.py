"""What a search measures of a design. These are `simulate`'s numbers, to the last bit."""

from collections.abc import Sequence

import numpy as np

from ..geometry import Array
from ..metrics import mean_interval, sorted_quantile
from ..scenario import Design
from ..simulation import Engine
from .checkpoint import Checkpoint

METRICS = ("sum_rate_gbps", "jfi", "served_share", "p5_rate_mbps")
RATE, JFI, SERVED, P5 = range(len(METRICS))


def score_designs(engine: Engine, realization: int, designs: Sequence[Design]) -> Array:
    """The `METRICS` of each design in one realization, averaged over its steps: [designs, metrics]."""
    n_steps = engine.scenario.n_steps
    sums, steps = np.empty((len(designs), len(METRICS))), np.empty((len(METRICS), n_steps))
    for row, design in zip(sums, designs, strict=True):
        rate_bps, steps[:P5] = engine.score(engine.serve(realization, design))
        steps[P5] = sorted_quantile(np.sort(rate_bps, axis=1), 0.05) / 1e6
        steps.sum(axis=1, out=row)
    return sums / n_steps


def mean_scores(scores: Array) -> tuple[Array, Array]:
    """Means and 95% half-widths, [designs, metrics], of scores that are [realizations, designs, metrics]."""
    means, halves = np.empty((2, *scores.shape[1:]))
    for start in range(0, len(means), 1000):
        rows = slice(start, start + 1000)  # realizations go last, so that they add in `simulate`'s order
        means[rows], halves[rows] = mean_interval(np.moveaxis(scores[:, rows], 0, -1).copy(), axis=-1)
    return means, halves


def check_planner(engine: Engine, saved: Checkpoint, design: Design, scores: Array) -> None:
    """Before resuming with a user's function, repeat a saved score of realization 0.

    This catches a change that the function's code does not show, such as one in a table that it reads.
    """
    if callable(engine.scenario.planner) and not np.allclose(score_designs(engine, 0, [design])[0], scores):
        saved.refuse(f"planner no longer gives the saved result for design {design}")
