"""The fair planner: a local search for the beams with the highest α-fair utility, interference included.

Each step of each layer is planned alone. `start` sets the search up, `rounds` runs it, `moves` has the moves,
and `draft` keeps the score.
"""

import numpy as np

from ..channel import Beams
from ..fast.algorithm1 import algorithm1
from ..geometry import Array
from ..planning import Snapshot
from ..planning.task import Fleet, Task, join_steps, no_beams
from .rounds import plan_of, search
from .start import empty_draft, half_angle_rad, in_sight, make_sky, modem_of


def fair_planner(snapshot: Snapshot) -> Beams:
    """Plan one layer at one step."""
    satellite, aim_km, colour, user_beam = (array[0] for array in plan_steps(*snapshot.as_task()))
    return Beams(satellite, aim_km, colour, user_beam[snapshot.user_ids])


def plan_steps(task: Task, fleet: Fleet) -> Beams:
    """Plan one layer at every step.

    No layer serves fewer of the waiting users than Algorithm 1 would. The first may leave the rest, so that
    it does not take users whom it serves badly. Later layers serve everyone they can. Where the link has a
    floor, a seat may be worth nothing, and there is no such quota.
    """
    in_view = [in_sight(task, fleet, step) for step in range(len(task.waiting))]
    if modem_of(fleet.link).floor:
        return join_steps([_plan_step(task, fleet, step, *seen, 0) for step, seen in enumerate(in_view)])
    baseline, everyone = algorithm1(task, fleet).beams, task.waiting.shape[1]
    is_first = task.layer == next(iter(task.scenario.layers))
    plans = []
    for step, (satellites, users) in enumerate(in_view):
        least = int(np.count_nonzero(baseline.user_beam[step] >= 0))
        plan = _plan_step(task, fleet, step, satellites, users, least if is_first else everyone)
        plans.append(plan if len(plan.served) >= least else Beams(*(array[step] for array in baseline)))
    return join_steps(plans)


def _plan_step(task: Task, fleet: Fleet, step: int, satellites: Array, users: Array, quota: int) -> Beams:
    if not len(users):
        return no_beams(0, task.waiting.shape[1])
    sky = make_sky(task, fleet, step, satellites, users)
    draft = empty_draft(task, fleet.link, sky, step, users)
    draft = search(sky, draft, min(quota, len(users)), half_angle_rad(fleet.link))
    return plan_of(sky, draft, satellites, users, task.waiting.shape[1])
