"""Your own planner: a plain function from a `Snapshot` to a list of `Beam`s.

def one_beam(snapshot):
    users, satellites = snapshot.visible.nonzero()
    if not len(users):
        return []
    return [Beam(satellites[0], snapshot.lat_deg[users[0]], snapshot.lon_deg[users[0]], [users[0]])]

simulate(Scenario(planner=one_beam))
"""

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from ..channel import Beams, beam_powers_mw
from ..channel.sinr import beams_at, score_steps
from ..geometry import EARTH_RADIUS_KM, Array, elevation_deg, lat_lon_deg, position_km
from .checks import broken_plan
from .colouring import colour_beams
from .task import Fleet, Planner, Task, join_steps, no_beams


class Beam(NamedTuple):
    """A beam of one satellite, aimed at a point on the ground. Numbers are those of the snapshot."""

    satellite: int
    lat_deg: float
    lon_deg: float
    users: Sequence[int] | Array
    colour: int | None = None
    """Leave it unset on every beam, and neighbours are given different colours."""


class Snapshot:
    """One layer at one time step: the n users still waiting, and the layer's S satellites.

    Attributes:
        layer, realization, step: where in the simulation this is.
        lat_deg, lon_deg, users_km: the waiting users, numbered 0 to n - 1.
        user_ids: their numbers among all N users.
        satellites_km: [S, 3] Earth-fixed positions.
        beams_per_satellite, users_per_beam, min_elevation_deg: the limits X and Z, and the mask.
        n_colours, noise_mw, bandwidth_hz: the radio of one beam.
        scenario: every other setting.

    The arrays are copies, so a planner may change them freely.
    """

    def __init__(self, task: Task, fleet: Fleet, step: int) -> None:
        self._task, self._fleet, self._step = task, fleet, step
        self._ids = np.flatnonzero(task.waiting[step])
        self.scenario = task.scenario
        self.layer, self.realization, self.step = task.layer, task.realization, task.first_step + step
        self.user_ids = self._ids.copy()
        self.users_km = task.users_km[step, self._ids]
        self.lat_deg, self.lon_deg = lat_lon_deg(self.users_km)
        self.satellites_km = fleet.satellites_km[step].copy()
        self.beams_per_satellite, self.users_per_beam = task.limits[:2]
        self.min_elevation_deg = task.scenario.min_elevation_deg
        self.n_colours, self.noise_mw = fleet.link.n_colours, fleet.link.noise_mw
        self.bandwidth_hz = fleet.link.bandwidth_hz

    @cached_property
    def rng(self) -> np.random.Generator:
        """Random numbers of this seed, realization, step and layer."""
        return np.random.default_rng(self._task.planner_keys[self._step])

    @cached_property
    def elevation_deg(self) -> Array:
        """[n, S]: how high each user sees each satellite."""
        return elevation_deg(self.users_km, self.satellites_km)

    @cached_property
    def visible(self) -> Array:
        """[n, S]: whether each satellite may serve each user."""
        present = np.linalg.norm(self.satellites_km, axis=1) > EARTH_RADIUS_KM
        return (self.elevation_deg >= self.min_elevation_deg) & present

    def beam_powers_mw(self, satellite: int, lat_deg: Any, lon_deg: Any) -> tuple[Array, Array]:
        """What the users would get from one satellite's beams aimed at B points.

        Returns two [B, n] arrays: the power as the user's own beam, and as an interferer.
        """
        self._check_number("satellite", satellite, len(self.satellites_km))
        aim_km = position_km(lat_deg, lon_deg).reshape(-1, 3)
        task, fleet, step = self._task, self._fleet, self._step
        sky, ground, key = fleet.satellites_km[step], task.users_km[step], task.fading_keys[step]
        return beam_powers_mw(fleet.link, sky, int(satellite), aim_km, ground, self._ids, key)

    def sinr(self, beams: Iterable[Beam]) -> Array:
        """[n]: each user's SINR as a ratio under a trial plan, 0 if in no beam. Limits are not checked."""
        return self._score(beams)[0][0, self._ids]

    def rates_bps(self, beams: Iterable[Beam]) -> Array:
        """[n]: each user's rate under a trial plan, 0 if in no beam. Limits are not checked."""
        return self._score(beams)[1][0, self._ids]

    def _score(self, beams: Iterable[Beam]) -> tuple[Array, Array]:
        now = slice(self._step, self._step + 1)
        task, fleet = self._task, self._fleet
        plan = self._as_arrays(beams)
        return score_steps(
            fleet.link, fleet.satellites_km[now], plan, task.users_km[now], task.fading_keys[now]
        )

    def _check_number(self, what: str, number: Any, count: int) -> None:
        if isinstance(number, bool) or not isinstance(number, int | np.integer) or not 0 <= number < count:
            fault = f"{what} {number} is not a whole number from 0 to {count - 1}"
            raise broken_plan(self._task, self._step, fault)

    def _as_arrays(self, beams: Iterable[Beam]) -> Beams:
        """A plan of one step, in the arrays that the channel takes."""
        given = list(beams) if isinstance(beams, Iterable) else [beams]
        plan = no_beams(1, len(given), self._task.waiting.shape[1])
        for number, beam in enumerate(given):
            if fault := self._place(plan, number, beam):
                raise broken_plan(self._task, self._step, fault)
        plan.aim_km[0] = position_km([beam.lat_deg for beam in given], [beam.lon_deg for beam in given])
        coloured = sum(beam.colour is not None for beam in given)
        if 0 < coloured < len(given):
            raise broken_plan(self._task, self._step, "give a colour to every beam or to none")
        if not coloured and self._fleet.link.n_colours > 1:
            colour_beams(beams_at(plan, 0), self._fleet.link.n_colours)
        return plan

    def _place(self, plan: Beams, number: int, beam: Beam) -> str:
        """Enter one beam into the plan. Returns what is wrong with it, or ""."""
        if not isinstance(beam, Beam):
            return f"a planner returns a list of Beam, and gave a {type(beam).__name__}"
        self._check_number("satellite", beam.satellite, self._fleet.satellites_km.shape[1])
        self._check_number("colour", beam.colour or 0, self._fleet.link.n_colours)
        real = isinstance(beam.lat_deg, Real) and isinstance(beam.lon_deg, Real)
        if not (real and abs(beam.lat_deg) <= 90 and np.isfinite(beam.lon_deg)):
            return f"beam {number} is aimed at ({beam.lat_deg}, {beam.lon_deg}), which is no place on Earth"
        users = np.asarray(list(beam.users) if isinstance(beam.users, set | frozenset) else beam.users)
        if users.ndim != 1 or (users.size and users.dtype.kind not in "iu"):
            return f"the users of beam {number} must be a list of whole numbers (constraint 14d)"
        plan.satellite[0, number], plan.colour[0, number] = beam.satellite, beam.colour or 0
        for user in users.tolist():
            self._check_number("user", user, len(self._ids))
            if plan.user_beam[0, self._ids[user]] >= 0:
                return f"user {user} is served twice (constraint 14d)"
            plan.user_beam[0, self._ids[user]] = number
        return ""


def step_by_step(function: Callable[[Snapshot], Iterable[Beam]]) -> Planner:
    """Make a planner of a plain function. It is called at each step at which someone is waiting."""

    def planner(task: Task, fleet: Fleet) -> Beams:
        plans = {}
        for step in np.flatnonzero(task.waiting.any(axis=1)).tolist():
            snapshot = Snapshot(task, fleet, step)
            plans[step] = snapshot._as_arrays(function(snapshot))
        return join_steps(plans, *task.waiting.shape)

    return planner
