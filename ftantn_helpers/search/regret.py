"""How good a search is. With a sweep at hand, a trial is a look-up and the true optimum is known."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from ..geometry import Array
from ..streams import generator
from .results import SweepResult


def bayesian_trials(landscape: SweepResult, seeds: Iterable[int], n_trials: int) -> Array:
    """The rows of the sweep that `optimize` would try, [seeds, trials]. A seed fixes only its choices."""
    from .strategy import Strategy

    values, points = landscape.table["objective"].to_numpy(), landscape.points
    row_of = {point: row for row, point in enumerate(map(tuple, points.tolist()))}
    searches = []
    with threadpool_limits(1):
        for seed in seeds:
            strategy, rows = Strategy(landscape.space, seed), np.zeros(0, int)
            while (
                len(rows) < n_trials
                and (point := strategy.propose(points[rows], values[rows], {})) is not None
            ):
                rows = np.append(rows, row_of[tuple(point.tolist())])
            searches.append(rows)
    return np.array(searches)


def random_trials(landscape: SweepResult, seeds: Iterable[int], n_trials: int) -> Array:
    """The rows that a search tries if it draws designs evenly, and none twice: [seeds, trials]."""
    count = len(landscape.points)
    return np.array([generator(seed, 0, "random search").permutation(count)[:n_trials] for seed in seeds])


def regret_percent(landscape: SweepResult, trials: Array) -> pd.DataFrame:
    """How far each search's best so far is below the optimum of Eq. 15: a row a trial, a column a search."""
    values = landscape.table["objective"].to_numpy()
    shortfall = values.max() - np.maximum.accumulate(values[trials], axis=1)
    index = pd.RangeIndex(1, trials.shape[1] + 1, name="trial")
    return pd.DataFrame(100 * shortfall.T / (values.max() or 1.0), index)
