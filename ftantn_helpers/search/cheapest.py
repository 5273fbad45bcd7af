"""The search for the cheapest design that keeps the scenario's `service`.

Designs evolve in rounds, always below the cost of the cheapest that has passed so far. Each must pass the
`STAGES` in turn, so most need only a look at their geometry. The search is not exhaustive.
"""

import itertools
import math
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from tqdm import tqdm

from ..errors import quietly
from ..scenario import Design, Scenario
from ..scenario.promise import Promise
from ..simulation import Engine
from ..simulation.measure import measure
from ..simulation.promise import OUTCOMES, is_assured, outcomes_by_geometry
from ..streams import generator
from .costs import CostResult, cost_of
from .request import Request
from .run import Arrays, Job, Run
from .screen import N_SCREENED, Screen, _nudged, _recounted
from .space import Space

STAGES = {
    "geometry": (3, 1.0),
    "long geometry": (20, -1.645),
    "few steps": (0.3, 4.0),
    "trial": (3, 1.0),
    "confirmation": (20, -1.645),
}
"""Each stage's length, as the failed steps that the promise allows in it, and by how many standard errors a
user may miss the promise. A short stage forgives bad luck, and a long one asks for 95% confidence."""
FRESH = {stage: 400_000 + 10_000 * n for n, stage in enumerate(STAGES)}  # each one's first realization
_ROUNDS, _PICKS, _IN_A_JOB, _ON_THE_CURVE = 15, 4, 20, 4
Point = tuple[int, ...]


def staged(scenario: Scenario, stage: str = "confirmation") -> Scenario:
    """The scenario on a stage's clock. Only the confirmation has several realizations, if they were given."""
    n_failures, is_last = STAGES[stage][0], stage == "confirmation"
    n_steps = max(Promise(**scenario.service or {}).steps_for(n_failures), round(10 * n_failures))
    return scenario.replace(
        n_steps=min(max(n_steps, scenario.n_steps * is_last), 100_000),
        n_realizations=scenario.changes().get("n_realizations", 1) if is_last else 1,
        clock=scenario.clock or "jittered",
    )


def judge(stage: str, floor: float, designs: Sequence[Design], engine: Engine, realization: int) -> Arrays:
    """A row for each design: the shares of users who are assured and who pass the stage, the share of the
    time that a share `floor` of them are sure of, and how often each part fails for those who do not pass."""
    time, rows = Promise(**engine.scenario.service or {}).time, []
    bar = min(time - STAGES[stage][1] * math.sqrt(time * (1 - time) / engine.scenario.n_steps), 1)
    for design in designs:
        if stage.endswith("geometry"):
            shares = outcomes_by_geometry(engine, design, realization)
        else:
            shares = measure(engine, realization, design=design)["outcomes"]
        passes, kept = is_assured(shares, bar), np.quantile(shares[:, 0], 1 - floor, method="lower")
        rows.append([is_assured(shares, time).mean(), passes.mean(), kept, *shares[~passes, 1:].sum(axis=0)])
    return {"rows": np.array(rows)}


def read_cheapest(path: Path, scenario: Scenario, **arguments: Any) -> CostResult:
    """A finished search, from its optimize.csv and the arguments of `optimize`, which are taken on trust."""
    history = pd.read_csv(path, index_col="design", keep_default_na=False)
    return CostResult(staged(scenario), Request.checked(**arguments), history)


class CostSearch:
    """One search. A resumed one makes the same choices again, and finds their outcomes saved."""

    def __init__(self, engine: Engine, space: Space, request: Request, run: Run) -> None:
        self._engine, self._space, self._request, self._run = engine, space, request, run
        self._rng, self._rows = generator(engine.scenario.seed, 0, "cost"), dict[Point, dict[str, Any]]()
        self._keeps = Screen(engine.scenario, space, request).passes if request.is_screened else len
        with quietly():  # all given for `engine`
            self._engines = {stage: Engine(staged(engine.scenario, stage)) for stage in STAGES}

    def find(self, progress: bool) -> CostResult:
        """Search until nothing cheaper is left. A leader is confirmed once a round fails to beat it."""
        rows, n_left, n_screened = self._rows, self._request.n_trials, self._request.n_screened or N_SCREENED
        half = Promise(**self._engine.scenario.service or {}).time / 2
        for number in tqdm(itertools.count(), "Rounds", disable=not progress):
            leaders = self._passed(math.inf, "trial", "confirmation")
            ceiling = rows[leaders[0]]["cost"] if leaders else math.inf
            count = min(max(n_screened // _ROUNDS, 50), n_screened - len(rows)) if n_left else 0
            self._test("geometry", fresh := self._propose(count, ceiling, leaders[:1]))
            if max((row["time_kept"] for row in rows.values()), default=0) < half and number == 0:
                break  # not even the largest designs come near
            waiting = self._passed(ceiling, "geometry", "few steps")
            picks = [waiting[i] for i in sorted(self._rng.permutation(len(waiting))[: min(_PICKS, n_left)])]
            n_left -= len(hopeful := self._test("long geometry", picks))
            if self._test("trial", self._test("few steps", hopeful)[:1]):  # the cheapest
                continue
            if leaders and rows[leaders[0]]["stage"] == "trial":
                self._test("confirmation", leaders[:1])
            elif not fresh and not picks:
                self._test("confirmation", self._runners_up(ceiling) if leaders else [])
                break
        return CostResult.of(self._engines["confirmation"].scenario, self._request, list(rows.values()))

    def _passed(self, ceiling: float, *stages: str) -> list[Point]:
        """The designs under a cost whose latest stage is one of these, and was passed. Cheapest first."""
        rows = sorted(self._rows.items(), key=lambda item: item[1]["cost"])
        return [p for p, row in rows if row["stage"] in stages and not row["limit"] and row["cost"] < ceiling]

    def _test(self, stage: str, points: list[Point]) -> list[Point]:
        """Put some designs through a stage. Returns those that pass, which are those with no `limit`."""
        engine, floor = self._engines[stage], self._request.min_assured_share or 0.0
        fresh = range(FRESH[stage], FRESH[stage] + engine.scenario.n_realizations)
        designs, size = [self._rows[p]["design"] for p in points], _IN_A_JOB if stage == "geometry" else 1
        groups = [(stage, floor, designs[start : start + size]) for start in range(0, len(designs), size)]
        jobs = (Job(engine, partial(judge, *group), fresh, group) for group in groups)
        found = [row for arrays in self._run.map(jobs, spread=True) for row in arrays["rows"].mean(axis=0)]
        for point, (assured, passing, kept, *failures) in zip(points, found, strict=True):
            limit = "" if passing >= floor - 1e-9 else OUTCOMES[1 + np.argmax(failures)]
            self._rows[point].update(assured_share=assured, time_kept=kept, limit=limit, stage=stage)
        return [point for point in points if not self._rows[point]["limit"]]

    def _propose(self, count: int, ceiling: float, leaders: list[Point]) -> list[Point]:
        """New designs under a cost. Most are changes to the best design of some counts, the nth best with
        a chance of about 1/n. In the first round they are random, and some have the largest counts."""
        space, rng, rows, budget = self._space, self._rng, self._rows, self._request.budget
        ranked = sorted((p for p in rows if rows[p]["cost"] < ceiling), key=lambda p: rows[p]["time_kept"])
        best = {tuple(space.is_count * point): point for point in ranked}
        parents = np.array([*leaders, *sorted(best.values(), key=lambda p: -rows[p]["time_kept"])])
        known = len(rows)
        for point in space.sample(20 * min(count, 3 * math.prod(space.shape)), rng, budget):
            if len(rows) == known + count:
                break
            if not len(parents) and rng.random() < 0.1:
                point = np.where(space.is_count, space.largest, point)
            elif len(parents) and (luck := rng.random()) < 0.9:
                point = parents[int((len(parents) + 1) ** rng.random()) - 1]
                most = int(space.satellites(point) + rng.integers(-2, 3))
                point = _nudged(space, point, rng) if luck < 0.5 else _recounted(space, point, most, rng)
            key, size = tuple(space.folded(point[None])[0].tolist()), int(space.satellites(point))
            if key not in rows and size <= budget:
                cost = cost_of(self._engine, design := space.design(point), self._request.cost)
                if cost < ceiling and self._keeps(point):
                    rows[key] = {"design": design, "cost": cost, "n_satellites": size}
        return list(rows)[known:]

    def _runners_up(self, cost: float) -> list[Point]:
        """For the curve: the design that failed most narrowly in each of the tenths of a cost below it."""
        failed = {p: row for p, row in self._rows.items() if row["cost"] < cost and row["limit"]}
        ranked = sorted(failed, key=lambda p: (failed[p]["assured_share"], failed[p]["time_kept"]))
        best = sorted({int(10 * failed[point]["cost"] / cost): point for point in ranked}.items())
        return [point for _, point in best[-_ON_THE_CURVE:] if failed[point]["stage"] != "confirmation"]
