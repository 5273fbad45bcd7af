"""Is a design the best? A race among one layer's shells, decided on users that the race has not seen."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..constellation import colliding_layers
from ..errors import InputError
from ..geometry import Array
from ..metrics import mean_interval, objective
from ..scenario import Design, Scenario
from ..search.scores import JFI, RATE, score_designs
from ..search.space import shell_counts
from ..simulation import Engine

SHORTLIST = 6
FRESH = 100_000  # the first realization of a duel: beyond any that a simulation or a search uses


class Duel(NamedTuple):
    """One design against another, on paired realizations."""

    challenger: Design
    holder: Design
    lead_percent: float  # in Eq. 15, of the holder's value
    half_width_percent: float  # of the lead's 95% interval; NaN from one realization
    colliding: list[str]  # the challenger's layers in which satellites collide

    @property
    def won(self) -> bool:
        """Whether the challenger is better beyond the noise."""
        return self.lead_percent > self.half_width_percent


def objectives(engine: Engine, designs: Sequence[Design], realizations: range) -> Array:
    """Eq. 15, averaged over the steps: [realizations, designs]."""
    engine.choose(len(designs))
    scores = np.array([score_designs(engine, realization, designs) for realization in realizations])
    units = np.array([engine.rate_unit_of(design) for design in designs])
    return objective(scores[..., RATE], scores[..., JFI], engine.scenario.omega, units)


def one_layer_designs(scenario: Scenario, name: str) -> list[Design]:
    """The scenario's design with each shell of one layer's search range in turn."""
    if name not in scenario.designed_layers:
        raise InputError(f"{name!r} is not a designed layer: {', '.join(scenario.designed_layers)}.")
    shells = scenario.shells(scenario.design)
    return [Design(*(shells | {name: count}).values()) for count in shell_counts(scenario.layers[name])]


def race(engine: Engine, designs: Sequence[Design], n_first: int, n_second: int) -> Design:
    """The best of some designs: all run on the first realizations, and the six best on some more.

    A noisy first round can miss the best design. So a winner that goes on to win a duel refutes the design
    that it beat, and one that does not proves nothing.
    """
    totals = objectives(engine, designs, range(n_first)).sum(axis=0)
    best = np.argsort(-totals, kind="stable")[:SHORTLIST]
    more = objectives(engine, [designs[i] for i in best], range(n_first, n_first + n_second))
    return designs[best[np.argmax(totals[best] + more.sum(axis=0))]]


def duel(engine: Engine, challenger: Design, holder: Design, n_realizations: int) -> Duel:
    """Score two designs on the same fresh users, so that luck in being chosen is no part of the lead."""
    lead = half = 0.0
    if challenger != holder:
        held, other = objectives(engine, [holder, challenger], range(FRESH, FRESH + n_realizations)).T
        lead, half = map(float, mean_interval(100 * (other - held) / (held.mean() or 1.0)))
    return Duel(challenger, holder, lead, half, colliding_layers(engine.scenario, challenger))
