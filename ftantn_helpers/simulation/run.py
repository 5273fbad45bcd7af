"""`simulate`: one design, over every realization."""

from functools import partial
from typing import Any

import numpy as np
from tqdm import tqdm

from ..errors import InputError
from ..geometry import Array
from ..scenario import Design, Scenario
from .engine import Engine
from .measure import VARIABLES, measure
from .result import Result
from .workers import Workers

MAX_USER_ROWS = 30_000_000


def resolve(scenario: Scenario | None, settings: dict[str, Any]) -> Scenario:
    """The scenario that a call means: the one given, or the paper's, with any settings changed."""
    if scenario is None:
        return Scenario(**settings)
    if not isinstance(scenario, Scenario):
        raise InputError(
            f"The first argument must be a Scenario, and is {scenario!r}. Give a design as design=..., "
            "a preset as preset=..., and read a file with Scenario.from_toml."
        )
    return scenario.replace(**settings) if settings else scenario


def simulate(
    scenario: Scenario | None = None,
    design: Design | str | None = None,
    *,
    per_user: bool = False,
    jobs: int = 1,
    progress: bool = False,
    **settings: Any,
) -> Result:
    """Simulate one design.

    Args:
        scenario: the study; by default the paper's.
        design: such as "9x15,7x3"; by default the scenario's own layers.
        per_user: also keep each user's place, layer, satellite, beam, SINR and rate.
        jobs: processes to share the realizations among, or -1 for one a core. The numbers do not change.
        progress: show a progress bar.
        settings: changes to the scenario, as in `simulate(n_users=200)`.
    """
    scenario = resolve(scenario, settings)
    if design is not None:
        scenario = scenario.with_design(design)
    engine = Engine(scenario)
    n = scenario.n_realizations
    if per_user and (rows := n * scenario.n_steps * engine.demand.n_users) > MAX_USER_ROWS:
        raise InputError(
            f"per_user would keep {rows:,} rows, over the limit of {MAX_USER_ROWS:,}. "
            "Lower n_realizations, n_steps or n_users."
        )
    for name in scenario.layers:
        engine.fleet(name)  # so that a bad file is reported here, before any worker starts
    measured = Workers(engine, jobs).map(partial(measure, per_user=per_user), range(n))
    arrays: dict[str, Array] = {}
    for realization, found in enumerate(tqdm(measured, "Realizations", n, disable=not progress)):
        for name, values in found.items():
            if name not in arrays:
                arrays[name] = np.empty((n, *values.shape), values.dtype)
            arrays[name][realization] = values
    return Result(scenario, {name: arrays[name] for name in VARIABLES if name in arrays})
