"""`optimize`: the outer loop of Algorithm 1, which maximises Eq. 15 by Bayesian optimization."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from ..cover import Coverage
from ..metrics import objective
from ..scenario import Design, Scenario
from ..scenario.calls import resolve
from ..simulation import Engine
from ..simulation.workers import check_workers
from .cheapest import CostSearch
from .errors import InfeasibleError
from .identity import identity
from .race import Race
from .request import Request
from .results import SearchResult
from .run import Run, running
from .scores import JFI, RATE, mean_scores, rate_units_gbps
from .screen import Screen
from .space import Space
from .trials import score


def optimize(
    scenario: Scenario | None = None,
    *,
    n_trials: int = 60,
    out: str | Path | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: bool = True,
    max_satellites: int | None = None,
    min_jfi: float | None = None,
    min_p5_rate_mbps: float | None = None,
    min_availability: float | None = None,
    min_separation_km: float | None = None,
    min_satisfied_share: float | None = None,
    max_round_trip_ms: float | None = None,
    each_user: bool = False,
    fewest_satellites: bool = False,
    n_screened: int | None = None,
    min_assured_share: float | None = None,
    least_cost: bool = False,
    cost: Callable[[Design], float] | None = None,
    **settings: Any,
) -> Any:
    """Search the layers' `search_*` ranges for the design with the highest Eq. 15, or the fewest satellites.

    The best trials then race on fresh users and the jittered clock, unless `clock = "fixed"` is given.

    Args:
        scenario: the study; by default the paper's. Its seed also fixes the search's choices.
        n_trials: designs to simulate, each a different one. A smaller space is tried in full.
        out: a folder to save each trial in. The same call resumes from it, and a larger `n_trials` goes on.
        jobs: processes to share each trial's realizations among, or -1 for one a core.
        scheduler: the address of a Dask scheduler, whose workers are used in place of `jobs`.
        progress: show a progress bar.
        max_satellites: the most satellites in all layers, fixed ones included: the paper's design has 159.
        min_jfi: a floor on the mean JFI.
        min_p5_rate_mbps: a floor on the mean 5th-percentile rate.
        min_availability: a floor on the `availability` of `coverage`. 1 asks for proof that there is no gap.
        min_separation_km: a floor on the `closest_approach_km` of `coverage`.
        min_satisfied_share: a floor on the share of users who get `demand_mbps`.
        max_round_trip_ms: a ceiling on the mean round trip.
        each_user: hold every place and user to the availability, the share and the ceiling, and not their
            mean. With both of the last two, a user is satisfied only at steps that keep the ceiling.
        fewest_satellites: seek the smallest design that keeps the limits, in place of Eq. 15.
        n_screened: designs to screen by geometry before the first trial: 3,000 unless given.
        min_assured_share, least_cost: given together, seek the cheapest design that assures this share of the
            users of the scenario's `service`. The result is then a `CostResult`, and not a `SearchResult`.
        cost: a function of the design, in place of the layers' `cost_per_satellite`.
        settings: changes to the scenario, as in `optimize(omega=0.1)`. `objective` may also be a function
            of a design's mean metrics, such as `lambda m: m["sum_rate_gbps"] / m["n_satellites"]`.

    Raises:
        InfeasibleError: no design can meet the request, or none of those tried did.
    """
    own_objective = settings.pop("objective") if callable(settings.get("objective")) else None
    request = Request.checked(**{k: v for k, v in locals().items() if k in Request.model_fields})
    scenario = resolve(scenario, settings)
    check_workers(jobs, scheduler)
    engine = Engine(scenario)
    request.check_against(engine)
    space = Space.of(engine)
    request.refuse_impossible(engine, space)
    asked = identity(scenario) | dict.fromkeys(Request.model_fields) | request.given
    engine.choose(math.prod(space.shape))  # and not by n_trials, which may grow when the search is resumed
    with running("optimize", asked, out, jobs, scheduler) as run:
        if request.least_cost:
            cheapest = CostSearch(engine, space, request, run).find(progress)
            run.write_table(cheapest.history.reset_index)
            return cheapest
        guide = _screened(scenario, space, request, progress) if request.is_screened else {}
        result = _search(engine, space, request, run, guide, progress)
        run.write_table(lambda: result.history.reset_index())
        if not result.history["feasible"].any():
            raise InfeasibleError(_nearest_miss(result, request), result, result.design)
        if scenario.clock == "fixed":
            return result
        with tqdm(desc="Race", unit=" runs", disable=not progress) as bar:
            raced = Race(result, run, guide.get("screen", lambda _: True), bar).decide()
    if not (last := raced.heats[space.layers[-1]]).history["feasible"].any():
        lucky = "Some trials kept the limits, but only on their own users and instants. "
        raise InfeasibleError(lucky + _nearest_miss(last, request, "raced"), result, last.design)
    return raced


def _search(
    engine: Engine, space: Space, request: Request, run: Run, guide: dict[str, Any], progress: bool
) -> SearchResult:
    """The trials. A resumed search makes the same choices again, and finds their scores saved."""
    from .strategy import Strategy  # loads scikit-learn, which workers do not need

    scenario = engine.scenario
    strategy = Strategy(space, scenario.seed, request.budget, request.fewest_satellites, **guide)
    points, means = np.zeros((0, len(space.shape)), int), np.zeros((0, len(request.metrics)))
    scores = []
    with threadpool_limits(1), tqdm(desc="Trials", total=request.n_trials, disable=not progress) as bar:
        while len(points) < request.n_trials:
            units = rate_units_gbps(engine, space, points)
            values = objective(means[:, RATE], means[:, JFI], scenario.omega, units)
            values = request.own_scores(means, space.satellites(points)) if request.own_objective else values
            if (point := strategy.propose(points, values, request.margins(means))) is None:
                bar.total = len(points)
                break
            scores.append(score(run, engine, request, [space.design(point)], range(scenario.n_realizations)))
            points, means = np.vstack([points, point]), np.vstack([means, mean_scores(scores[-1])[0]])
            bar.update()
    return SearchResult.of(engine, space, points, np.hstack(scores), request)


def _screened(scenario: Scenario, space: Space, request: Request, progress: bool) -> dict[str, Any]:
    """What a `Strategy` needs to keep the floors on geometry. If no design does, say which comes nearest."""
    screen = Screen(scenario, space, request)
    if not len(starts := screen.explore(progress)):
        design = space.design(screen.nearest[1])
        near = Coverage(scenario.with_design(design))
        share = near.worst_availability if request.each_user else near.availability
        misses = {}
        if request.min_availability and screen.coverage_margin(screen.nearest[1]) < 0:
            misses[f"min_availability = {request.min_availability:g}"] = (
                f"availability = {share:.6g}{' at the worst place' * request.each_user} and "
                f"worst_elevation_deg = {near.worst_elevation_deg:.2f}"
            )
        if near.closest_approach_km < (request.min_separation_km or 0):
            asked = f"min_separation_km = {request.min_separation_km:g}"
            misses[asked] = f"closest_approach_km = {near.closest_approach_km:.4g}"
        more = ("screened", "n_screened") if screen.allowed is None else None
        raise InfeasibleError(_verdict(request, screen.count, more, design, misses), nearest=design)
    return {"screen": screen.passes, "starts": starts, "allowed": screen.allowed}


def _nearest_miss(result: SearchResult, request: Request, done: str = "tried") -> str:
    nearest, count = result.best, len(result.table)
    margins = request.margins(nearest[list(request.metrics)].to_numpy(float)[None])
    misses = {
        str(limit): f"{limit.metric} = {nearest[limit.metric]:.4g}"
        for limit in request.limits
        if margins[limit.metric][0] < 0
    }
    all_tried = count < request.n_trials and not request.is_screened and done == "tried"
    return _verdict(request, count, None if all_tried else (done, "n_trials"), result.design, misses)


def _verdict(
    request: Request, count: int, more: tuple[str, str] | None, nearest: Design, misses: dict[str, str]
) -> str:
    """`misses` maps each limit that fails to what was found. `more` is what was done, and what does more."""
    verdict, mend = f"is infeasible: none of the {count:,} allowed designs", "Ease the limit or"
    if more:
        verdict = f"looks infeasible: none of the {count:,} designs {more[0]}"
        mend = f"Raise {more[1]}, ease the limit, or"
    others = len([name for name in request.given if name.startswith(("min_", "max_round"))]) > len(misses)
    return (
        f"The request {verdict} meets {' and '.join(misses)}{' along with the other limits' * others}. "
        f"The nearest is {nearest}, with {' and '.join(misses.values())}. "
        f"{mend} widen the search ranges{' or the budget' * (request.max_satellites is not None)}."
    )
