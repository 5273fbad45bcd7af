"""Every plan, whoever made it, is held to constraints 14b to 14d and the elevation mask."""

import numpy as np

from ..channel import Beams
from ..channel.sinr import beam_loads, beams_at, served_users
from ..errors import InputError
from ..geometry import Array
from ..jit import compiled
from .task import Fleet, Limits, Task, sees

_ROUNDING = 1e-9  # in the sine of the elevation, for planners that work in degrees
_FAULTS = (
    "satellite {which} has more than beams_per_satellite = {s.beams_per_satellite} beams (constraint 14b)",
    "beam {which} has more than users_per_beam = {s.users_per_beam} users (constraint 14c)",
    "user {which} is served by an earlier layer too (constraint 14d)",
    "beam {which} aims where its satellite stands below min_elevation_deg = {s.min_elevation_deg}",
    "a user of beam {which} sees its satellite below min_elevation_deg = {s.min_elevation_deg}",
    "beam {which} has users, but no satellite or colour of this layer",
)


def broken_plan(task: Task, step: int, fault: str) -> InputError:
    """The error for a plan that breaks a limit."""
    where = f"layer {task.layer}, realization {task.realization}, step {task.first_step + step}"
    return InputError(f"The planner's plan is not allowed ({where}): {fault}.")


def check_plan(task: Task, fleet: Fleet, beams: Beams) -> None:
    """Raise an `InputError` that names the first limit that the plan breaks."""
    kind, step, which = _first_fault(
        fleet.satellites_km, beams, task.users_km, task.waiting, task.limits, fleet.link.n_colours
    )
    if kind >= 0:
        raise broken_plan(task, step, _FAULTS[kind].format(which=which, s=task.scenario))


@compiled
def _first_fault(
    satellites_km: Array, beams: Beams, users_km: Array, waiting: Array, limits: Limits, n_colours: int
) -> tuple[int, int, int]:
    mask = limits.min_sin_elevation - _ROUNDING
    for step in range(len(waiting)):
        now, sky, ground = beams_at(beams, step), satellites_km[step], users_km[step]
        used = np.zeros(len(sky), np.int64)
        for beam, load in enumerate(beam_loads(now)):
            satellite = now.satellite[beam]
            if load == 0:
                continue
            if not (0 <= satellite < len(sky) and 0 <= now.colour[beam] < n_colours):
                return 5, step, beam
            used[satellite] += 1
            if used[satellite] > limits.beams_per_satellite:
                return 0, step, satellite
            if load > limits.users_per_beam:
                return 1, step, beam
            if not sees(now.aim_km, beam, sky, satellite, mask):
                return 3, step, beam
        for user in served_users(now):
            if not waiting[step, user]:
                return 2, step, user
            if not sees(ground, user, sky, now.satellite[now.user_beam[user]], mask):
                return 4, step, now.user_beam[user]
    return -1, 0, 0
