"""Running pieces of a scenario's work, here or on several cores."""

import uuid
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

from ..errors import InputError
from ..scenario import Scenario
from .engine import Engine

T = TypeVar("T")

_engines: dict[str, Engine] = {}  # in a worker process: the engine of the current run


def _in_worker(run: str, scenario: Scenario, work: Callable[[Engine, Any], T], piece: Any) -> T:
    if run not in _engines:
        _engines.clear()
        _engines[run] = Engine(scenario)
    return work(_engines[run], piece)


def run_pieces(
    engine: Engine, work: Callable[[Engine, Any], T], pieces: Sequence[Any], jobs: int = 1
) -> Iterator[T]:
    """Yield `work(engine, piece)` for each piece, in order. `jobs` = -1 uses every core."""
    if isinstance(jobs, bool) or not isinstance(jobs, int) or not (jobs == -1 or 1 <= jobs <= 1024):
        raise InputError(
            f"jobs = {jobs!r} is not allowed: give a whole number from 1 to 1024, or -1 for every core."
        )
    if jobs == 1:
        return (work(engine, piece) for piece in pieces)
    from joblib import Parallel, delayed

    run = uuid.uuid4().hex
    calls = (delayed(_in_worker)(run, engine.scenario, work, piece) for piece in pieces)
    return Parallel(jobs, return_as="generator")(calls)
