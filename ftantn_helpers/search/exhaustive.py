"""`sweep`: every design of the search space, in every realization."""

import math
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from tqdm import tqdm

from ..errors import InputError
from ..geometry import Array
from ..scenario import Design, Scenario
from ..scenario.calls import resolve
from ..simulation import Engine
from ..simulation.workers import check_workers
from .identity import identity
from .results import SweepResult
from .run import Job, running, runs_in_a_job
from .scores import METRICS, score_designs
from .space import Space

MAX_DESIGNS = 1_000_000
MAX_SCORES = 20_000_000  # designs x realizations, which take 32 bytes each
_FEWEST_JOBS = 32


def sweep(
    scenario: Scenario | None = None,
    *,
    out: str | Path | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: bool = True,
    **settings: Any,
) -> SweepResult:
    """Score every design in the scenario's search space. Each row is `simulate` of its design.

    Ranges of altitude, inclination and phasing are covered too, on the grid that `optimize` uses.

    Args:
        scenario: the study; by default the paper's, with 15,876 designs.
        out: a folder to save in as the work goes. The same call resumes from it.
        jobs: processes to use, or -1 for one a core. The numbers do not change.
        scheduler: the address of a Dask scheduler, whose workers are used in place of `jobs`.
        progress: show a progress bar.
        settings: changes to the scenario, as in `sweep(n_realizations=5)`.
    """
    scenario = resolve(scenario, settings)
    check_workers(jobs, scheduler)
    _check_size(Space(scenario), scenario.n_realizations)
    engine = Engine(scenario)
    space = Space.of(engine)
    points = space.points()
    engine.choose(len(points))
    scores = np.empty((scenario.n_realizations, len(points), len(METRICS)))
    flat, done = scores.reshape(-1, len(METRICS)), 0  # a view: score i is of realization i // designs
    with (
        running("sweep", identity(scenario), out, jobs, scheduler) as run,
        tqdm(desc="Designs x realizations", total=len(flat), smoothing=0.05, disable=not progress) as bar,
    ):
        for found in run.map(_jobs(engine, space, points)):
            (values,) = found["scores"]
            flat[done : done + len(values)], done = values, done + len(values)
            bar.update(len(values))
        result = SweepResult.of(engine, space, points, scores)
        run.write_table(lambda: result.table.reset_index())
    return result


def rescore(landscape: SweepResult, designs: Iterable[Design | str], seed: int) -> SweepResult:
    """Some designs of a sweep, scored again on the users of another seed."""
    scenario, space = landscape.scenario.replace(seed=seed), landscape.space
    engine, points = Engine(scenario), landscape.points[np.unique(landscape.rows(designs))]
    engine.choose(len(landscape.points))  # as the sweep did
    chosen = [space.design(point) for point in points]
    scores = np.array([score_designs(engine, number, chosen) for number in range(scenario.n_realizations)])
    return SweepResult.of(engine, space, points, scores)


def _check_size(space: Space, n_realizations: int) -> None:
    count = math.prod(space.shape)
    if count > MAX_DESIGNS or count * n_realizations > MAX_SCORES:
        ranges = [f"layers.{a.layer}.search_{a.setting} ({len(a.values):,} values)" for a in space.axes]
        raise InputError(
            f"A sweep of {count:,} designs x {n_realizations:,} realizations is over the limit of "
            f"{MAX_DESIGNS:,} designs, or {MAX_SCORES:,} in all. Use optimize, lower n_realizations, or "
            f"narrow {', '.join(text for text, n in zip(ranges, space.shape, strict=True) if n > 1)}."
        )


def _jobs(engine: Engine, space: Space, points: Array) -> Iterator[Job]:
    """Runs of designs in one realization, labelled by their places among all the scores.

    Designs in a row share their users and their first layers, so many more fit in a job.
    """
    count, n = len(points), engine.scenario.n_realizations
    size = min(10 * runs_in_a_job(engine), math.ceil(n * count / _FEWEST_JOBS))
    for realization, start in product(range(n), range(0, count, size)):
        own, first = points[start : start + size], realization * count + start
        work = partial(_score_points, space, own)
        yield Job(engine, work, range(realization, realization + 1), range(first, first + len(own)))


def _score_points(space: Space, points: Array, engine: Engine, realization: int) -> dict[str, Array]:
    return {"scores": score_designs(engine, realization, [space.design(point) for point in points])}
