"""`sweep`: every design of the search space, in every realization."""

import math
import time
from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from tqdm import tqdm

from ..errors import InputError
from ..geometry import Array
from ..scenario import Design, Scenario
from ..simulation import Engine
from ..simulation.run import resolve
from ..simulation.workers import Workers, check_workers
from .checkpoint import Checkpoint, save_in_batches
from .fingerprint import fingerprint, model_change, spread
from .identity import identity
from .results import SweepResult
from .scores import METRICS, score_designs
from .space import Space

MAX_DESIGNS = 1_000_000
MAX_SCORES = 20_000_000  # designs x realizations, which take 32 bytes each
PIECE_SECONDS = 1.0
SAVE_SECONDS = 2.0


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
    scores = np.full((scenario.n_realizations, len(points), len(METRICS)), np.nan)
    flat = scores.reshape(-1, len(METRICS))  # a view: score i is of realization i // designs
    saved = Checkpoint(out, "sweep", identity(scenario), partial(fingerprint, engine, space))
    with Workers(engine, jobs, scheduler) as workers, saved:
        for places, values in saved.read("places", "scores"):
            flat[places] = values
        if saved.model is not None:
            done = np.flatnonzero(~np.isnan(flat[:, 0]))
            places = done[spread(len(done))].tolist()
            samples = [(points[i % len(points)], i // len(points), flat[i]) for i in places]
            saved.refuse_model(model_change(saved.model, engine, space, samples))
        missing = np.isnan(scores[..., 0])
        if todo := int(missing.sum()):
            size = min(_piece_size(engine, space, points), math.ceil(todo / (8 * workers.count)))
            pieces = ((realization, rows, points[rows]) for realization, rows in _split(missing, size))
            with tqdm(
                desc="Designs x realizations",
                total=len(flat),
                initial=len(flat) - todo,
                smoothing=0.05,
                disable=not progress,
            ) as bar:
                _collect(workers.map(partial(_score_piece, space), pieces), scores, saved, bar)
        result = SweepResult.of(engine, space, points, scores)
        if saved.active:
            saved.write_table(result.table)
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


def _piece_size(engine: Engine, space: Space, points: Array) -> int:
    """How many designs take about `PIECE_SECONDS`, judged by a few from the middle of the space."""
    first, *others = (space.design(point) for point in points[len(points) // 2 :][:9])
    score_designs(engine, 0, [first])  # compiles, once for all workers
    start, count = time.perf_counter(), 0
    while count < len(others) and time.perf_counter() - start < 0.1:
        score_designs(engine, 0, [others[count]])
        count += 1
    return max(int(PIECE_SECONDS * count / max(time.perf_counter() - start, 1e-3)), 1)


def _split(missing: Array, size: int) -> Iterator[tuple[int, Array]]:
    for realization, lacking in enumerate(missing):
        rows = np.flatnonzero(lacking)
        for start in range(0, len(rows), size):
            yield realization, rows[start : start + size]


def _score_piece(space: Space, engine: Engine, piece: tuple[int, Array, Array]) -> tuple[int, Array, Array]:
    realization, rows, points = piece
    return realization, rows, score_designs(engine, realization, [space.design(point) for point in points])


def _collect(pieces: Iterator[tuple[int, Array, Array]], scores: Array, saved: Checkpoint, bar: tqdm) -> None:
    """Fill `scores` from finished pieces, and save them."""

    def take(piece: tuple[int, Array, Array]) -> Array:
        realization, rows, values = piece
        scores[realization, rows] = values
        bar.update(len(rows))
        return realization * scores.shape[1] + rows

    def save(parts: list[Array]) -> None:
        places = np.concatenate(parts)
        saved.add(places=places, scores=scores.reshape(-1, len(METRICS))[places])

    save_in_batches(map(take, pieces), save, SAVE_SECONDS)
