"""How far a change of assumption moves a result, measured on the same users."""

import numpy as np

from ..errors import InputError
from ..metrics import mean_interval
from ..simulation import Result


def paired_ratio(result: Result, base: Result, metric: str) -> tuple[float, float, float]:
    """A metric's mean as a multiple of the base's, and the ends of its 95% interval.

    Realization r of each run has the same seed, so the two are paired. With q the ratio of the means, the
    half-width is that of the mean of x - q y, divided by the mean of y (the delta method).
    """
    ours, theirs = result.per_realization(metric), base.per_realization(metric)
    if result.scenario.seed != base.scenario.seed or len(ours) != len(theirs):
        raise InputError("Paired results need the same seed and n_realizations.")
    if not theirs.mean():
        return np.nan, np.nan, np.nan
    ratio = float(ours.mean() / theirs.mean())
    half = float(mean_interval(ours - ratio * theirs)[1] / theirs.mean())
    return ratio, ratio - half, ratio + half
