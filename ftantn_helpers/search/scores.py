"""What a search measures of a design. On the same engine these are `simulate`'s numbers, to the last bit."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..geometry import Array
from ..metrics import mean_interval, share_of, sorted_quantile
from ..network.gateways import gateways_or_assumed
from ..network.paths import ROUND_TRIP_MS_PER_KM
from ..scenario import Design
from ..simulation import Engine, Service
from .space import Space

METRICS = ("sum_rate_gbps", "jfi", "served_share", "p5_rate_mbps")
RATE, JFI, SERVED, P5 = range(len(METRICS))
SERVICE_METRICS = ("satisfied_share", "round_trip_ms", "worst_user_share", "worst_round_trip_ms")


def score_designs(engine: Engine, realization: int, designs: Sequence[Design]) -> Array:
    """The `METRICS` of each design in one realization, averaged over its steps: [designs, metrics]."""
    return np.array([score_services(engine, engine.serve(realization, design)) for design in designs])


def score_services(engine: Engine, services: list[Service]) -> Array:
    """The `METRICS` of one run, averaged over its steps."""
    steps = np.empty((len(METRICS), engine.scenario.n_steps))
    rate_bps, steps[:P5] = engine.score(services)
    asked = services[0].task.asked
    steps[P5] = sorted_quantile(np.sort(rate_bps, axis=1), 0.05, asked) / 1e6
    return steps.sum(axis=1) / engine.scenario.n_steps if asked is None else mean_interval(steps, axis=1)[0]


def score_service(engine: Engine, services: list[Service], max_round_trip_ms: float | None) -> Array:
    """The `SERVICE_METRICS` of one run. With no `demand_mbps`, or nobody served, some are NaN.

    A user's share is that of the steps at which they get their demand, within `max_round_trip_ms` if given.
    """
    scenario, rate_bps = engine.scenario, engine.score(services)[0]
    trip_ms = np.full(rate_bps.shape, np.nan)
    for service in services:
        step, user = np.nonzero(service.beams.user_beam >= 0)
        satellite = service.beams.satellite[step, service.beams.user_beam[step, user]]
        link, sky_km, _ = service.fleet
        range_km = np.linalg.norm(sky_km[step, satellite] - service.task.users_km[step, user], axis=-1)
        onward_km = gateways_or_assumed(scenario).ways(link.layer, sky_km).length_km[step, satellite]
        trip_ms[step, user] = ROUND_TRIP_MS_PER_KM * (range_km + onward_km)
    mean_ms = mean_interval(mean_interval(trip_ms, axis=1)[0])[0]
    met, asked, share, worst = services[0].task.satisfied, services[0].task.asked, np.nan, np.nan
    if met is not None and asked is not None:
        share = float(mean_interval(share_of(met, asked))[0])
        worst = np.fmin.reduce(share_of((met & (trip_ms <= (max_round_trip_ms or np.inf))).T, asked.T))
    return np.array([share, mean_ms, worst, np.fmax.reduce(trip_ms, axis=None)])


def rate_units_gbps(engine: Engine, space: Space, points: Array) -> Any:
    """The unit of the rate in Eq. 15. It is an array along the points, if it depends on the design."""
    heights = [axis.setting == "altitude_km" for axis in space.axes]
    if engine.scenario.objective == "gbps" or not any(heights):
        return engine.rate_unit_gbps
    kinds, which = np.unique(points * heights, axis=0, return_inverse=True)
    return np.array([engine.rate_unit_of(space.design(point)) for point in kinds])[which.ravel()]


def ties_with(values: Array, best: float) -> Array:
    """Which scores equal the best, but for rounding."""
    return np.abs(values - best) <= 1e-12 * abs(best)


def mean_scores(scores: Array) -> tuple[Array, Array]:
    """Means and 95% half-widths, [designs, metrics], of scores that are [realizations, designs, metrics]."""
    means, halves = np.empty((2, *scores.shape[1:]))
    for start in range(0, len(means), 1000):
        rows = slice(start, start + 1000)  # realizations go last, so that they add in `simulate`'s order
        means[rows], halves[rows] = mean_interval(np.moveaxis(scores[:, rows], 0, -1).copy(), axis=-1)
    return means, halves
