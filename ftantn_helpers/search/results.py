"""What `sweep` and `optimize` return: a table of scored designs, and the one to recommend."""

import html
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from ..constellation import colliding_layers
from ..cover import Coverage
from ..errors import InputError, counted
from ..geometry import Array
from ..latex import NO_MATHS, estimate, heading, latex_table
from ..metrics import mean_interval, objective
from ..scenario import Design, Scenario
from ..scenario.needs import SHORT_STEP_S
from ..simulation import Engine
from ..simulation.notes import planner_notes
from ..storage import write_csv
from .request import Request
from .scores import JFI, METRICS, RATE, SERVICE_METRICS, mean_scores, rate_units_gbps, ties_with
from .space import Space

AS_GOOD = 0.0025  # of the best score: a design that is no further below it is as good
FIXED_CLOCK = (
    "This ranking may be biased. On the fixed clock all realizations see the satellites at the same "
    "instants, which can flatter an orbit. To check it, set clock = 'jittered'."
)
_WIDEST_TIE = 1e-3  # of the best score. Few realizations cannot tell much apart


def may_be_biased(scenario: Scenario) -> bool:
    """Whether all realizations share steps that are too far apart to follow the satellites."""
    return scenario.step_s > SHORT_STEP_S and not scenario.is_jittered


@dataclass(eq=False, repr=False)
class _Scored:
    """Designs with their means, [designs, metrics], and `scores`, [realizations, designs, metrics]."""

    scenario: Scenario
    space: Space
    points: Array
    means: Array
    halves: Array
    scores: Array
    rate_unit_gbps: Any
    """The unit of the rate in Eq. 15: a number or, if it depends on the design, one for each."""
    engine: str = "compiled"
    """Which engine ran: "plain" or "compiled"."""
    request: Request = Request.checked(n_trials=1)  # a sweep asks for nothing
    _kind = "Sweep"

    @classmethod
    def from_scores(
        cls, scenario: Scenario, space: Space, points: Array, scores: Array, rate_unit_gbps: Any
    ) -> Self:
        """Average the scores over their realizations."""
        return cls(scenario, space, points, *mean_scores(scores), scores, rate_unit_gbps)

    @classmethod
    def of(cls, engine: Engine, space: Space, points: Array, scores: Array, request: Any = None) -> Self:
        """`from_scores`, for scores that an engine has given."""
        units_gbps = rate_units_gbps(engine, space, points)
        result = cls.from_scores(engine.scenario, space, points, scores, units_gbps)
        return replace(result, engine=engine.kind, request=request or cls.request)

    @property
    def _metrics(self) -> tuple[str, ...]:
        return (METRICS + SERVICE_METRICS)[: self.means.shape[1]]

    def _objective(self, values: Array) -> Array:
        if self.request.own_objective:
            return self.request.own_scores(values, self.space.satellites(self.points))
        return objective(values[..., RATE], values[..., JFI], self.scenario.omega, self.rate_unit_gbps)

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for each design, indexed by its text, such as "9x15,7x3".

        The columns are the searched settings (LEO.planes), `n_satellites` in all layers, Eq. 15 as
        `objective`, the metrics, the half-widths of their 95% intervals, and `satellites_meet`.
        """
        space, points = self.space, self.points
        columns = {axis.name: space.column(points, axis.layer, axis.setting) for axis in space.axes}
        columns |= {"n_satellites": space.satellites(points), "objective": self._objective(self.means)}
        columns |= dict(zip(self._metrics, self.means.T, strict=True))
        columns |= {f"{METRICS[metric]}_ci95": self.halves[:, metric] for metric in (RATE, JFI)}
        texts, fixed = [], set(colliding_layers(self.scenario)) - set(space.layers)
        meet = np.full(len(points), bool(fixed))
        for depth, layer in enumerate(space.layers):  # a layer has few shells, and each is looked at once
            own = points[:, [axis.layer == layer for axis in space.axes]]
            keys = np.ravel_multi_index(tuple(own.T), own.max(axis=0) + 1)
            _, firsts, which = np.unique(keys, return_index=True, return_inverse=True)
            designs = [space.design(points[first]) for first in firsts]
            texts.append(np.array([str(design.shells[depth]) for design in designs], object)[which])
            meet |= np.array([layer in colliding_layers(self.scenario, design) for design in designs])[which]
        index = pd.Index(list(map(",".join, zip(*texts, strict=True))), name="design")
        return pd.DataFrame({**columns, "satellites_meet": meet}, index)

    def _order(self) -> Array:
        """Rows from best to worst. Among equals, the design with fewer satellites comes first."""
        return self._ranked(np.arange(len(self.points)))

    def _ranked(self, rows: Array) -> Array:
        values = self._objective(self.means)[rows]
        values[ties_with(values, values.max(initial=-np.inf))] = np.inf
        return rows[np.lexsort((self.space.satellites(self.points[rows]), -values))]

    def _candidates(self) -> pd.DataFrame:
        """The rows that could be recommended, best first."""
        return self.table.iloc[self._order()]

    @property
    def best(self) -> pd.Series:
        """The row of the recommended design."""
        return self.table.iloc[self._order()[0]]

    @property
    def design(self) -> Design:
        """The recommended design."""
        return self.space.design(self.points[self._order()[0]])

    @property
    def colliding_layers(self) -> list[str]:
        """The layers in which satellites of the recommended design collide."""
        return colliding_layers(self.scenario, self.design)

    @property
    def clear_design(self) -> Design | None:
        """The best design whose satellites do not collide, if there is one."""
        clear = self._candidates().query("not satellites_meet")
        return Design(clear.index[0]) if len(clear) else None

    @property
    def notes(self) -> list[str]:
        """What a reader should know before quoting the recommended design."""
        return (
            [FIXED_CLOCK] * may_be_biased(self.scenario) + planner_notes(self.scenario) + self._omega_notes()
        )

    def _omega_notes(self) -> list[str]:
        """Eq. 15 is linear in ω, so a design that is as good as the best at two values is so between them."""
        rate, jfi = self.means[:, RATE] / self.rate_unit_gbps, self.means[:, JFI]
        rows = self.table.index.get_indexer(self._candidates().index)
        values = objective(rate, jfi, np.array([[self.scenario.omega], [0.2], [0.8]]))[:, rows]
        is_moot = len(rows) < 2 or self.request.own_objective or self.request.fewest_satellites
        if is_moot or (values[:, values[0].argmax()] < (1 - AS_GOOD) * values.max(axis=1)).any():
            return []
        return [
            "omega hardly matters here: the same design scores best, or nearly, from 0.2 to 0.8. To give "
            "fairness more say, use a floor such as min_jfi, or give optimize a function as its objective."
        ]

    def to_dict(self) -> dict[str, Any]:
        """The recommended design and its numbers, as plain JSON values."""
        best, clear = self.best, self.clear_design
        return {
            "design": str(self.design),
            "preset": self.scenario.preset,
            "engine": self.engine,
            "n_satellites": int(best["n_satellites"]),
            **{name: float(best[name]) for name in ("objective", *self._metrics)},
            "colliding_layers": self.colliding_layers,
            "clear_design": clear and str(clear),
            "notes": self.notes,
        }

    def rows(self, designs: Iterable[Design | str]) -> Array:
        """Where designs stand in `table`, `points` and `scores`."""
        texts, index = [str(Design(design)) for design in designs], self.table.index
        if missing := [text for text in texts if text not in index]:
            raise InputError(f"Design {missing[0]} is not in this sweep or search: see its table.")
        return index.get_indexer(texts)

    def gaps(self, design: Design | str) -> pd.DataFrame:
        """`table` with each row's `gap` below a design in Eq. 15, and its paired 95% half-width."""
        values, means, row = self._objective(self.scores), self._objective(self.means), self.rows([design])
        return self.table.assign(gap=means[row] - means, gap_ci95=mean_interval(values[:, row] - values)[1])

    def to_csv(self, path: str | Path) -> None:
        """Export the table."""
        write_csv(self.table.reset_index(), path)

    def to_latex(self, path: str | Path | None = None) -> str:
        """The best designs, with the 95% intervals of rate and JFI, as a booktabs table. `path` saves it."""
        rows = [["Design", "Satellites", *map(heading, METRICS)]]
        for name, row in self._shown().iterrows():
            numbers = (estimate(row[metric], row.get(f"{metric}_ci95", 0)) for metric in METRICS)
            rows.append([name, row["n_satellites"], *numbers])
        return latex_table(rows, "lrrrrr", path)

    def _report(self) -> tuple[list[str], pd.DataFrame]:
        s, best = self.scenario, self.best
        goal = "by your objective" if self.request.own_objective else f"omega = {s.omega:g}"
        given = self.request.given.items()
        asked = "".join(f", {name}" if value is True else f", {name} = {value:g}" for name, value in given)
        lines = [
            f"{self._kind} of {counted(len(self.points), 'design')}{asked}, preset {s.preset}: "
            f"{counted(s.n_realizations, 'realization')} of {counted(s.n_steps, 'step')}.",
            f"Best design: {self.design}, with {best['n_satellites']} satellites in all, "
            f"{best['sum_rate_gbps']:.4g} Gbps and JFI {best['jfi']:.3f} ({goal}).",
            *self._verdict(),
        ]
        if meeting := self.colliding_layers:
            clear = self.clear_design
            mend = "Try another phasing, or optimize with min_separation_km."
            mend = f"The best design without that fault is {clear}." if clear else mend
            lines.append(f"Warning: its satellites collide in {' and '.join(meeting)}. {mend}")
        return lines + self.notes, self._shown()[["n_satellites", "objective", *METRICS, "satellites_meet"]]

    def _verdict(self) -> list[str]:
        return []

    def _shown(self) -> pd.DataFrame:
        return self._candidates().head(5)

    def __repr__(self) -> str:
        lines, top = self._report()
        return "\n".join([*lines, top.reset_index().to_string(index=False, float_format="{:.4f}".format)])

    def _repr_html_(self) -> str:
        lines, top = self._report()
        text, table = "<br>".join(map(html.escape, lines)), top.to_html(float_format="{:.4f}".format)
        return f'<div class="{NO_MATHS}"><p>{text}</p>{table}</div>'


class SweepResult(_Scored):
    """Every design of a search space."""

    def rank(self, design: Design | str) -> int:
        """A design's place by Eq. 15: 1 plus the number of designs that score higher."""
        values = self._objective(self.means)
        return 1 + int(np.sum(values > values[self.rows([design])]))

    def pareto_front(self) -> pd.DataFrame:
        """The designs that no other beats on both rate, in Eq. 15's unit, and JFI, by falling rate.

        `weighted_sum` marks those that win Eq. 15 at some ω, namely from `omega_low` to `omega_high`.
        """
        table = self.table.assign(rate=self.table["sum_rate_gbps"] / self.rate_unit_gbps)
        ordered = table.sort_values(["rate", "jfi", "n_satellites"], ascending=[False, False, True])
        front = ordered[ordered["jfi"] > ordered["jfi"].cummax().shift(fill_value=-1.0)]
        rate, jfi = front["rate"].to_numpy(), front["jfi"].to_numpy()
        gain, loss = rate[:, None] - rate, jfi - jfi[:, None]
        with np.errstate(invalid="ignore"):
            even = loss / (gain + loss)  # the ω at which two designs score the same
        low, high = np.where(gain > 0, even, 0.0).max(axis=1), np.where(gain < 0, even, 1.0).min(axis=1)
        wins = low <= high
        return front.drop(columns="rate").assign(
            weighted_sum=wins, omega_low=np.where(wins, low, np.nan), omega_high=np.where(wins, high, np.nan)
        )

    def best_by_budget(self) -> pd.DataFrame:
        """The best design for each budget of satellites. A row stays the best until the next row's count."""
        ordered = self.table.sort_values(["n_satellites", "objective"], ascending=[True, False])
        return ordered[ordered["objective"] > ordered["objective"].cummax().shift(fill_value=-np.inf)]

    def ties(self) -> pd.DataFrame:
        """The winner, and the designs whose `gap` below it has a paired 95% interval that includes 0.

        With one realization there is no interval, and only equal scores tie.
        """
        table = self.gaps(self.design).iloc[self._order()]
        return table[table["gap"] <= table["gap_ci95"].fillna(0.0)]

    def to_dict(self) -> dict[str, Any]:
        """The best design and its numbers, and the number of designs, as plain JSON values."""
        return {**super().to_dict(), "n_designs": len(self.points)}


class SearchResult(_Scored):
    """The trials of a Bayesian search, in the order in which they ran."""

    _kind = "Bayesian search"

    def _verdict(self) -> list[str]:
        tie = f"The realizations cannot tell {self.design} from the smaller {self.smallest_tie}."
        return [tie] * (self.smallest_tie != self.design)

    def _shortfall(self) -> Array:
        """Each trial's worst miss of a floor, as a share of that floor."""
        return -np.min([np.zeros(len(self.points)), *self.request.margins(self.means).values()], axis=0)

    def _order(self) -> Array:
        """The trials that keep the limits, best first, then the others by how near they come."""
        shortfall, sizes = self._shortfall(), self.space.satellites(self.points)
        kept, missed = (self._ranked(np.flatnonzero(rows)) for rows in (shortfall == 0, shortfall > 0))
        if self.request.fewest_satellites:
            kept = kept[np.argsort(sizes[kept], kind="stable")]
        elif not self.request.is_the_papers:
            ties = self._ties(kept)
            kept = np.concatenate([ties, kept[~np.isin(kept, ties)]])
        return np.concatenate([kept, missed[np.argsort(shortfall[missed], kind="stable")]])

    def _ties(self, ranked: Array) -> Array:
        """Of some rows, best first, those that the realizations cannot tell from the best, smallest first."""
        values = self._objective(self.scores)[:, ranked]
        gap, half = mean_interval(values[:, :1] - values)
        ties = ranked[gap <= np.minimum(np.nan_to_num(half), _WIDEST_TIE * values[:, :1].sum() / len(values))]
        return ties[np.argsort(self.space.satellites(self.points[ties]), kind="stable")]

    @property
    def smallest_tie(self) -> Design:
        """The smallest trial that keeps the limits and ties with the best. See docs/search.md."""
        ties = self._ties(self._ranked(np.flatnonzero(self._shortfall() == 0)))
        return (
            self.space.design(self.points[ties[0]])
            if self.request.is_the_papers and len(ties)
            else self.design
        )

    @cached_property
    def coverage(self) -> Coverage:
        """The `coverage` of the recommended design."""
        return Coverage(self.scenario.with_design(self.design))

    def _report(self) -> tuple[list[str], pd.DataFrame]:
        lines, top = super()._report()
        if kept := [limit.metric for limit in self.request.limits if limit.metric in SERVICE_METRICS]:
            lines.append(f"It has {' and '.join(f'{name} = {self.best[name]:.4g}' for name in kept)}.")
        return lines + repr(self.coverage).splitlines() if self.request.is_screened else lines, top

    def _candidates(self) -> pd.DataFrame:
        return super()._candidates().head(int(np.sum(self._shortfall() == 0)))

    @cached_property
    def history(self) -> pd.DataFrame:
        """`table` by trial, from 1, with whether each met the floors and the best objective so far."""
        history = self.table.reset_index().assign(feasible=self._shortfall() == 0)
        history["best_objective"] = history["objective"].where(history["feasible"]).cummax().ffill()
        return history.set_axis(history.index + 1).rename_axis("trial")

    def to_dict(self) -> dict[str, Any]:
        """The best design and its numbers, the request, and each trial, as plain JSON values."""
        shown = [
            "trial",
            "design",
            "n_satellites",
            "objective",
            *self._metrics,
            "feasible",
            "satellites_meet",
        ]
        trials = self.history.reset_index()[shown].to_dict("records")
        found = {**super().to_dict(), "smallest_tie": str(self.smallest_tie)}
        found |= {"coverage": self.coverage.to_dict()} if self.request.is_screened else {}
        return {**found, **self.request.model_dump(), "n_trials": len(trials), "trials": trials}
