"""The end of a search: its best designs race on fresh users and the jittered clock.

The trials' best may owe its place to their users, or to their instants. The layers are raced one at a time,
in serving order, since what a layer can give depends on those before it.
"""

import itertools
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from tqdm import tqdm

from ..errors import counted, quietly
from ..geometry import Array
from ..scenario import Design
from ..simulation import Engine
from .results import AS_GOOD, FIXED_CLOCK, SearchResult
from .run import Run
from .trials import score

_RACE, _QUOTE = 200_000, 300_000  # first realizations, beyond any that a trial or a duel uses


class RacedResult(SearchResult):
    """The trials of a search, and the race that followed. `table` and `history` hold the trials alone."""

    heats: dict[str, SearchResult]
    """For each layer, the designs that stayed in its race to the end."""
    ties: dict[str, list[str]]
    """For each layer, the shells that the race cannot tell from the winner's, smallest first."""
    free_layers: list[str]
    """The layers in which every shell that raced is shown to be as good, the smallest and largest too."""
    final: SearchResult
    """The winner, and the smallest design of tied shells, on users who had no part in the choice."""

    @property
    def design(self) -> Design:
        """The winner of the race."""
        return self.space.design(self.final.points[0])

    @property
    def best(self) -> pd.Series:
        """The winner's row, from realizations that did not choose it."""
        return self.final.table.iloc[0]

    @property
    def smallest_tie(self) -> Design:
        """The smallest design that cannot be told from the winner."""
        return self.space.design(self.final.points[_tied(self.final, leader=0)[0][0]])

    @cached_property
    def race(self) -> pd.DataFrame:
        """Each layer's finalists, best first, with their paired `gap` below its leader."""
        heats = self.heats.items()
        tables = {x: h.gaps(h.design).iloc[h._order()].assign(n_realizations=len(h.scores)) for x, h in heats}
        return pd.concat(tables, names=["layer"])

    @property
    def clear_design(self) -> Design | None:
        """The best design whose satellites do not collide: a finalist if there is one, or else a trial."""
        clear = (heat.clear_design for heat in reversed(self.heats.values()))
        return next(filter(None, clear), super().clear_design) if self.colliding_layers else self.design

    @property
    def notes(self) -> list[str]:
        """What a reader should know before quoting the winner."""
        means, others = self.final.means[:1], [note for note in super().notes if note != FIXED_CLOCK]
        missed = [name for name, margin in self.request.margins(means).items() if margin[0] < 0]
        close = f"The winner kept its limit on {' and '.join(missed)} in the race, but not afterwards."
        return [f"{close} Leave a margin, or raise n_realizations."] * bool(missed) + others

    def to_dict(self) -> dict[str, Any]:
        """The winner and its numbers, what ties with it, the request and each trial, as plain JSON values."""
        return {**super().to_dict(), "ties": self.ties, "free_layers": self.free_layers}

    def _shown(self) -> pd.DataFrame:
        return self.final.table

    def _verdict(self) -> list[str]:
        n, half = len(self.final.scores), self.best["sum_rate_gbps_ci95"]
        lines = [
            "It won a race on fresh users and the jittered clock. Its numbers are from "
            f"{counted(n, 'further realization')}{f' (rate ± {half:.2g} Gbps)' * (n > 1)}."
        ]
        named = {layer: f"{layer} {_listed(shells)}" for layer, shells in self.ties.items()}
        named |= {layer: f"any {layer}" for layer in self.free_layers}
        ties = f"The race cannot tell these from the winner: {'; '.join(named.values())}."
        smallest = f"The smallest such design is {self.smallest_tie}."
        return lines if self.request.fewest_satellites else [*lines, f"{ties} {smallest}"]


class Race:
    """Runs the race of a search whose trials are done. Only a design that `passes` may enter."""

    def __init__(self, trials: SearchResult, run: Run, passes: Callable[[Array], bool], bar: tqdm) -> None:
        self._trials, self._run, self._passes, self._bar = trials, run, passes, bar
        self._space, self._request, self._budget = trials.space, trials.request, trials.request.budget
        if self._request.fewest_satellites and not self._request.limits:  # no larger design can win
            self._budget = trials._candidates()["n_satellites"].min()
        with quietly():  # all given for the trials
            self._engine = Engine(trials.scenario.replace(clock="jittered"))
            self._engine.fleets()
        self._engine.kind = trials.engine

    def decide(self) -> RacedResult:
        """The trials, with the outcome of their race."""
        result, space = RacedResult.__new__(RacedResult), self._space
        vars(result).update(vars(self._trials))
        ranked = result.points[result._order()]
        winner, smallest = ranked[0], ranked[0].copy()
        result.heats, result.ties, result.free_layers = {}, {}, []
        for depth, layer in enumerate(space.layers):
            own = np.array([axis.layer == layer for axis in space.axes])
            ends = np.where(own & space.is_count, [space.smallest, space.largest], winner)
            trials = np.vstack([winner, np.where(own, ranked, winner) if depth else ranked])
            heat, raced = self._heat(own, trials, space.folded(ends))
            result.heats[layer] = heat
            tied, sure = _tied(heat, own)
            winner, smallest[own] = heat.points[sure[0]], heat.points[tied[0], own]
            result.ties[layer] = [str(space.design(point).shells[depth]) for point in heat.points[tied]]
            if 1 < len(sure) == len(raced) and all(tuple(end[own]) in raced for end in ends):
                result.free_layers.append(layer)
        pair = np.array([winner, *self._allowed(smallest[None], winner[None])])
        result.final = self._table(pair, self._score(pair, _QUOTE, _QUOTE + result.scenario.n_realizations))
        return result

    def _heat(self, own: Array, trials: Array, ends: Array) -> tuple[SearchResult, dict[tuple, Array]]:
        """The finalists of one layer, whose axes are `own`, and the design of each shell that raced.

        The trials' best shells and the two `ends` start, and the leaders' neighbours join. Those that fall
        behind then drop out. A limit can bar any leader, so with limits none drops out.
        """
        request, n = self._request, self._trials.scenario.n_realizations
        stops = [n] if request.limits or request.fewest_satellites else [n // 3 + 2, n + 2, 2 * n + 2]
        most, raced = max(request.n_trials // 3, 4), dict[tuple, Array]()

        def enter(points: Array, room: int) -> list[Array]:
            new = (point for point in self._allowed(points, points[:0]) if tuple(point[own]) not in raced)
            return [raced.setdefault(tuple(point[own]), point) for point in itertools.islice(new, room)]

        moves = np.zeros((9, len(own)), int)
        moves[:, own & self._space.is_count] = sorted(itertools.product((-1, 0, 1), repeat=2), key=sum)
        new, scores = enter(trials, most // 2 - 1) + enter(ends, 2), []
        while new:
            scores.append(self._score(np.array(new), _RACE, _RACE + stops[0]))
            heat = self._table(np.array(list(raced.values())), np.hstack(scores))
            around = (heat.points[heat._order()[:2], None] + moves).reshape(-1, len(own))
            is_flat = 1 < len(raced) == len(_tied(heat)[1])
            new = [] if is_flat else enter(around, most - len(raced))
        for done, stop in itertools.pairwise(stops):
            tied, sure = _tied(heat)
            if len(tied) > len(sure):
                more = self._score(heat.points[tied], _RACE + done, _RACE + stop)
                heat = self._table(heat.points[tied], np.vstack([heat.scores[:, tied], more]))
        return heat, raced

    def _allowed(self, points: Array, others: Array) -> Iterator[Array]:
        return filter(self._passes, self._space.untried(points, others, self._budget))

    def _score(self, points: Array, first: int, stop: int) -> Array:
        designs = [self._space.design(point) for point in points]
        scores = score(self._run, self._engine, self._request, designs, range(first, stop))
        self._bar.update(len(designs) * (stop - first))
        return scores

    def _table(self, points: Array, scores: Array) -> SearchResult:
        return SearchResult.of(self._engine, self._space, points, scores, self._request)


def _tied(heat: SearchResult, own: Any = True, leader: int | None = None) -> tuple[Array, Array]:
    """The rows that may be as good as the leader, and those that surely are, by rising size in `own` axes."""
    leader = heat._order()[0] if leader is None else leader
    table, is_leader = heat.gaps(heat.table.index[leader]), np.arange(len(heat.points)) == leader
    gap, half = table["gap"].to_numpy(), table["gap_ci95"].fillna(0.0).to_numpy()
    small = AS_GOOD * abs(table["objective"].iloc[leader])
    rivals = (heat._shortfall() == 0) & (not heat.request.fewest_satellites)
    rows = np.lexsort((gap, heat.space.satellites(heat.points * own)))
    tied, sure = (rows[(is_leader | (rivals & (gap + sign * half <= small)))[rows]] for sign in (-1, 1))
    return tied, sure


def _listed(shells: list[str]) -> str:
    return " or ".join(shells) if len(shells) < 4 else f"{shells[0]} to {shells[-1]} ({len(shells)} shells)"
