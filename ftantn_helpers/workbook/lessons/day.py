"""A day of the plain engine with a planner of the reader's, kept so that chapter 4 can take it apart."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ...errors import quietly
from ...planning.snapshot import Snapshot
from ...scenario import Scenario
from ...simulation import Step, simulate_steps


class Day(NamedTuple):
    """One realization, as the plain engine ran it."""

    steps: list[Step]
    snapshots: list[Snapshot]  # all that the planner was shown, in order

    @property
    def rates_mbps(self) -> np.ndarray:
        """[steps, users]: each user's rate."""
        return np.array([step.rate_bps for step in self.steps]) / 1e6

    @property
    def sum_rate_gbps(self) -> float:
        """Eq. 12, averaged over the steps."""
        return float(self.rates_mbps.sum(axis=1).mean() / 1000)

    def snapshot(self, step: int) -> Snapshot:
        """What the first layer was shown at a step or, if nobody waited then, at the last step before it."""
        layer = self.snapshots[0].layer
        return [seen for seen in self.snapshots if seen.layer == layer and seen.step <= step][-1]


def run_day(scenario: Scenario, planner: Callable[[Snapshot], Any]) -> Day:
    """Run the first realization with a planner, and keep both what it was shown and what came of it."""
    snapshots = []

    def watched(snapshot: Snapshot) -> Any:
        snapshots.append(snapshot)
        return planner(snapshot)

    study = scenario.replace(planner=watched, engine="plain")
    with quietly():  # a planner that is a function may well use Algorithm 1's settings
        steps = simulate_steps(study)
    return Day(list(steps), snapshots)
