"""`simulate`: one design, over every realization."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from tqdm import tqdm

from ..errors import InputError
from ..geometry import Array
from ..scenario import Design, Scenario
from .engine import Engine
from .measure import VARIABLES, measure
from .plain import Step
from .result import Result
from .workers import Workers, check_workers

MAX_USER_ROWS = 30_000_000


def scenario_of(scenario: Scenario | None, settings: dict[str, Any]) -> Scenario:
    """The scenario that a call means: the one given, or the paper's, with any settings changed."""
    if not isinstance(scenario, Scenario | None):
        raise InputError(
            f"The first argument must be a Scenario, and is {scenario!r}. Give a design as design=..., "
            "a preset as preset=..., and read a file with Scenario.from_toml."
        )
    if scenario is None:
        return Scenario(**settings)
    return scenario.replace(**settings) if settings else scenario


def resolve(scenario: Scenario | None, settings: dict[str, Any]) -> Scenario:
    """`scenario_of`, and a warning of each setting that will do nothing."""
    scenario = scenario_of(scenario, settings)
    scenario.warn_of_doubts()
    return scenario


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
    measured = Workers(engine, jobs).map(partial(measure, per_user=per_user, per_beam=per_beam), range(n))
    arrays: dict[str, Array] = {}
    beams = []
    for realization, found in enumerate(tqdm(measured, "Realizations", n, disable=not progress)):
        beams.append(found.pop("beams", None))
        for variable, values in found.items():
            if variable not in arrays:
                arrays[variable] = np.empty((n, *values.shape), values.dtype)
            arrays[variable][realization] = values
    arrays = {variable: arrays[variable] for variable in VARIABLES if variable in arrays}
    return Result(scenario, arrays, engine.kind, name, np.concatenate(beams) if per_beam else None)


def simulate_steps(
    scenario: Scenario | None = None,
    design: Design | str | None = None,
    *,
    realization: int = 0,
    **settings: Any,
) -> Iterator[Step]:
    """Drive the plain engine yourself, through one realization. Each step is computed when it is asked for.

    >>> for step in simulate_steps(n_steps=2):
    ...     print(step.time_hours, len(step.beams["LEO"]), step.rate_bps.sum())  # doctest: +SKIP
    """
    scenario = under_design(resolve(scenario, settings), design)[0]
    if scenario.engine == "compiled":
        raise InputError("simulate_steps runs the plain engine, so it cannot take engine = 'compiled'.")
    if isinstance(realization, bool) or not isinstance(realization, int | np.integer) or realization < 0:
        raise InputError(f"realization = {realization!r} is not allowed: give a whole number, from 0.")
    return Engine(scenario).steps(int(realization))


def under_design(scenario: Scenario, design: Design | str | None) -> tuple[Scenario, Design]:
    """The scenario under a design, and its name: every orbit that was given, or that is not the preset's."""
    if design is None:
        return scenario, scenario.full_design
    given, scenario = scenario.shells(design).values(), scenario.with_design(design)
    pairs = zip(scenario.full_design.shells, given, strict=True)
    return scenario, Design(*(tuple((shell._asdict() | asked.settings()).values()) for shell, asked in pairs))
