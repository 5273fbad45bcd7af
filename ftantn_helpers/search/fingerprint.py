"""Does stored work still hold? Its model is known by its numbers, so a few of them are computed again.

That sees an edit to any code or table that they depend on, a reader's own functions included, and is blind
to an edit that changes nothing.
"""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ..fast.cascade import unsupported
from ..geometry import Array
from ..metrics import mean_interval
from ..scenario import Scenario
from ..simulation import Engine
from .scores import METRICS, score_services
from .space import Space

N_SAMPLES = 5
_SAME_ENGINE, _OTHER_ENGINE = 1e-6, 1e-3  # relative tolerances

Sample = tuple[Array, int, Array]
"""A point of the space, a realization, and the first of the `METRICS` as they were saved for the two."""


def fingerprint(engine: Engine, space: Space) -> dict[str, Any]:
    """The engine that runs, and its numbers for the smallest design, a middling one and the largest."""
    numbers: dict[str, float] = {}
    last = np.array(space.shape) - 1
    for point in (0 * last, last // 2, last):
        design = space.design(point)
        services = engine.serve(0, design)
        found = dict(zip(METRICS, score_services(engine, services), strict=True))
        found |= {f"the rate of {s.task.layer} (Gbps)": s.rate_bps.mean(axis=0).sum() / 1e9 for s in services}
        numbers |= {f"{name} of {design}": float(value) for name, value in found.items()}
    numbers["the 95% half-width of 1, 2 and 4"] = float(mean_interval([1, 2, 4])[1])
    return {"engine": engine.kind, "numbers": numbers}


def spread(count: int) -> Array:
    """Which of `count` saved scores to repeat."""
    return np.unique(np.linspace(0, count - 1, min(count, N_SAMPLES)).astype(int))


def model_change(saved: Mapping[str, Any], engine: Engine, space: Space, samples: Iterable[Sample]) -> str:
    """Why work with a `saved` fingerprint no longer holds, or "". Work that has none has only its samples."""
    kind = saved.get("engine", "compiled")
    if kind == "compiled" and not unsupported(engine.scenario) and engine.disagreement:
        return f"the compiled engine made it, and now disagrees with the plain one ({engine.disagreement})"
    then = saved.get("numbers", {})
    now = fingerprint(engine, space)["numbers"] if then else {}
    pairs = [(name, value, now[name]) for name, value in then.items() if name in now]
    for point, realization, scores in samples:
        design = space.design(point)
        again = score_services(engine, engine.serve(realization, design))
        pairs += zip((f"{name} of {design}" for name in METRICS), scores, again, strict=False)
    tolerance = _SAME_ENGINE if kind == engine.kind else _OTHER_ENGINE
    for name, old, new in pairs:
        if not np.isclose(old, new, tolerance, tolerance * 1e-3 * name.startswith("p5")):
            change = f"{name} was {old:.7g} and is now {new:.7g}"
            return no_longer_gives(engine.scenario, f"in one realization, {change}")
    return ""


def no_longer_gives(scenario: Scenario, evidence: str) -> str:
    """The reason to set saved work aside. It names the user's own functions, which may be what changed."""
    own = [setting for setting, value in scenario if callable(value)]
    return f"the {' or '.join(['model', *own])} no longer gives the saved numbers: {evidence}"
