"""`simulate`: one design, over every realization."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from tqdm import tqdm

from ..errors import InputError
from ..geometry import Array
from ..mobility.from_file import FileDemand
from ..scenario import Design, Scenario
from ..scenario.calls import resolve, under_design
from .engine import Engine
from .measure import measure
from .plain import Environment, Step, run_steps
from .result import Result
from .workers import Workers, check_workers

MAX_USER_ROWS = 30_000_000


def simulate(
    scenario: Scenario | None = None,
    design: Design | str | None = None,
    *,
    per_user: bool = False,
    per_beam: bool = False,
    jobs: int = 1,
    progress: bool = False,
    **settings: Any,
) -> Result:
    """Simulate one design.

    Args:
        scenario: the study; by default the paper's.
        design: such as "9x15,7x3"; by default the scenario's own layers.
        per_user: also keep each user's place, layer, satellite, beam, SINR and rate.
        per_beam: also keep each beam's satellite, aim, colour and users, and all that `per_user` keeps.
        jobs: processes to share the realizations among, or -1 for one a core. The numbers do not change.
        progress: show a progress bar.
        settings: changes to the scenario, as in `simulate(n_users=200)`.
    """
    scenario, name = under_design(resolve(scenario, settings), design)
    scenario.warn_of_doubts()  # of the design's settings too
    check_workers(jobs)
    engine, n, per_user = Engine(scenario), scenario.n_realizations, per_user or per_beam
    if per_user and (rows := n * scenario.n_steps * engine.demand.n_users) > MAX_USER_ROWS:
        raise InputError(
            f"{'per_beam' if per_beam else 'per_user'} would keep {rows:,} rows, over the limit of "
            f"{MAX_USER_ROWS:,}. Lower n_realizations, n_steps or n_users."
        )
    engine.fleets()  # so that a bad file is reported here, before any worker starts
    engine.choose()
    measured = Workers(jobs).map(engine, partial(measure, per_user=per_user, per_beam=per_beam), range(n))
    arrays: dict[str, Array] = {}
    beams = []
    for realization, found in enumerate(tqdm(measured, "Realizations", n, disable=not progress)):
        beams.append(found.pop("beams", None))
        for variable, values in found.items():
            if variable not in arrays:
                arrays[variable] = np.empty((n, *values.shape), values.dtype)
            arrays[variable][realization] = values
    if (per_user or scenario.service) and isinstance(demand := engine.demand, FileDemand):
        names = [demand.names(realization) for realization in range(n)]
        arrays |= {} if names[0] is None else {"name": np.array(names, str)}
    return Result(scenario, arrays, engine.kind, name, np.concatenate(beams) if per_beam else None)


def simulate_steps(
    scenario: Scenario | None = None,
    design: Design | str | None = None,
    *,
    realization: int = 0,
    **settings: Any,
) -> Iterator[Step]:
    """The plain engine's steps through one realization. Each step is computed when it is asked for.

    >>> for step in simulate_steps(n_steps=2):
    ...     print(step.time_hours, len(step.beams["LEO"]), step.rate_bps.sum())  # doctest: +SKIP
    """
    env = Environment(scenario, design, **settings)
    return run_steps(env, env.reset(realization))
