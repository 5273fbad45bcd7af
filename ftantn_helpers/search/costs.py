"""What a design costs, and what a search for the least cost returns."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from typing import Any

import pandas as pd

from ..constellation import colliding_layers
from ..errors import InputError
from ..latex import estimate, heading, latex_table
from ..scenario import Design, Scenario
from ..simulation import Engine
from ..simulation.notes import planner_notes
from ..simulation.promise import OUTCOMES
from ..storage import write_csv
from .errors import InfeasibleError
from .request import Request


def cost_of(engine: Engine, design: Design, own: Callable[[Design], float] | None = None) -> float:
    """The cost of a design: by the user's `own` function, or by `cost_per_satellite` in every layer."""
    if own is None:
        counts = {name: engine.fleet(name).satellites_km.shape[1] for name in engine.scenario.layers}
        counts |= {name: math.prod(shell[:2]) for name, shell in engine.scenario.shells(design).items()}
        return sum(n * engine.scenario.layers[name].cost_per_satellite for name, n in counts.items())
    if not (isinstance(cost := own(design), Real) and 0 <= float(cost) < math.inf):
        raise InputError(f"cost must give a finite number, 0 or more, and gave {cost!r} for {design}.")
    return float(cost)


@dataclass(frozen=True, repr=False)
class CostResult:
    """The designs that a search for the least cost looked at. Only a confirmed one is recommended."""

    scenario: Scenario
    """The study on the confirmation's clock, so `simulate(result.scenario, result.design)` is long enough."""
    request: Request
    history: pd.DataFrame
    """A row for each design, at the last `stage` that it reached. `time_kept` is the share of the time that
    `min_assured_share` of the users all reach. `limit` is the part that failed most, or "" if it passed."""
    engine = "plain"

    @classmethod
    def of(cls, scenario: Scenario, request: Request, rows: list[dict[str, Any]]) -> "CostResult":
        """The result of some rows. If none is confirmed, an `InfeasibleError` says which part fails."""
        if any(row["stage"] == "confirmation" and not row["limit"] for row in rows):
            return cls(scenario, request, pd.DataFrame(rows).astype({"design": str}).set_index("design"))
        if not (failed := [row for row in rows if row["limit"]]):
            raise InfeasibleError("No design keeps the limits on geometry. Ease them, or widen the ranges.")
        near = max(
            failed, key=lambda r: ("geometry" not in r["stage"], r["time_kept"], OUTCOMES.index(r["limit"]))
        )
        raise InfeasibleError(
            f"The promise looks infeasible: '{near['limit']}' fails too often even for {near['design']}, the "
            f"nearest of {len(rows):,} designs. Ease that part, widen the search ranges, or raise n_trials.",
            nearest=near["design"],
        )

    @property
    def curve(self) -> pd.DataFrame:
        """The best design at each cost, of those that ran on the confirmation's clock. The winner is last."""
        rows = self.history.query("stage == 'confirmation'").drop(columns="stage")
        rows = rows[rows["cost"] <= rows["cost"][rows["limit"] == ""].min()]
        rows = rows.sort_values(["cost", "limit", "time_kept"], ascending=[True, False, True])
        return rows.drop_duplicates("cost", keep="last")

    @property
    def design(self) -> Design:
        """The cheapest design that was confirmed."""
        return Design(self.curve.index[-1])

    @property
    def notes(self) -> list[str]:
        """What limits the next cheaper design, and what a reader should know before quoting the winner."""
        cheaper = self.curve["limit"][-2:-1].items()
        notes = [f"The next cheaper design, {name}, is limited by '{limit}'." for name, limit in cheaper]
        if any(self.curve["assured_share"][:-1] >= self.request.min_assured_share):
            notes.append("A cheaper design kept the promise too, but too narrowly to be sure of it.")
        if colliding_layers(self.scenario, self.design):
            notes.append("Warning: the winner's satellites collide. Search again with min_separation_km.")
        return notes + planner_notes(self.scenario)

    def to_dict(self) -> dict[str, Any]:
        """The recommended design and its numbers, the curve and the request, as plain JSON values."""
        curve = self.curve.reset_index().to_dict("records")
        return {**self.request.model_dump(), **curve[-1], "curve": curve, "notes": self.notes}

    def to_csv(self, path: str | Path) -> None:
        """Export `history`."""
        write_csv(self.history.reset_index(), path)

    def to_latex(self, path: str | Path | None = None) -> str:
        """The `curve` as a booktabs table. `path` saves it."""
        rows = [[name, *map(estimate, numbers), limit] for name, *numbers, limit in self.curve.itertuples()]
        return latex_table([["Design", *map(heading, self.curve)], *rows], "lrrrrl", path)

    def __repr__(self) -> str:
        s, table = self.scenario, self.curve.reset_index().to_string(index=False, float_format=estimate)
        title = f"Cheapest of {len(self.history):,} designs: {self.design}. It was confirmed on fresh users, "
        title += f"in {s.n_steps:,} steps over {s.duration_hours:g} hours."
        return "\n".join([title, *self.notes, table])
