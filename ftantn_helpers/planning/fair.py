"""The fair planner: a local search for the beams with the highest α-fair utility, interference included.

Each step of each layer is planned alone, in a few rounds. A round adds beams while one pays, then takes each
beam out and puts a better one back. The utility's offset follows the mean rate, so `fairness_alpha` means
much the same for any radio. `fair_moves` has the moves, and `fair_draft` keeps the score.

Utility alone would turn away users who get next to nothing. So there is also a quota of users to serve.
"""

import numpy as np

from ..channel import Beams, half_power_angle_deg, pattern_scale
from ..channel.propagation import paths
from ..errors import InputError
from ..geometry import Array
from ..jit import compiled
from .algorithm1 import algorithm1
from .fair_draft import COLOUR, LOAD, RATE, SATELLITE, VALUE, Draft, Rules, new_draft, settle
from .fair_moves import WANTED, Sky, add_beams, light, rebuild_beams
from .task import Fleet, Task, join_steps, no_beams, sees

MAX_LINKS = 100_000_000  # users x (beams + 5 x satellites) in view at one step: 800 MB
_ROUNDS, _FEWEST_ROUNDS, _ENOUGH_REBUILDS = 10, 4, 450  # a plan of many beams gets fewer rounds
_FREE_ROUNDS = 2  # before the quota is enforced
_TRIES = 4
_CANDIDATES = 0.7, 0.15  # for each place for a beam, in the first round and in later ones
_REACH, _COOLING = 0.7, 0.87  # the size of a turn in half-power angles, and its factor from round to round
_NEAR = 2.2  # in half-power angles: the main lobe
_OFFSET = 1.6  # in mean rates


def fair_planner(task: Task, fleet: Fleet) -> Beams:
    """Plan one layer at every step.

    No layer serves fewer of the waiting users than Algorithm 1 would. The first may leave the rest, so that
    it does not take users whom it serves badly. Later layers serve everyone they can.
    """
    baseline = algorithm1(task, fleet).beams
    is_first = task.layer == next(iter(task.scenario.layers))
    plans = {}
    for step in np.flatnonzero(task.waiting.any(axis=1)).tolist():
        least = np.count_nonzero(baseline.user_beam[step] >= 0)
        plans[step] = _plan_step(task, fleet, step, int(least) if is_first else task.waiting.shape[1])
        if np.count_nonzero(plans[step].user_beam >= 0) < least:
            plans[step] = Beams(*(array[step : step + 1] for array in baseline))
    return join_steps(plans, *task.waiting.shape)


def _plan_step(task: Task, fleet: Fleet, step: int, quota: int) -> Beams:
    link, limits, users = fleet.link, task.limits, np.flatnonzero(task.waiting[step])
    seen, covered = _in_view(task.users_km[step, users], fleet.satellites_km[step], limits.min_sin_elevation)
    satellites, users = np.flatnonzero(seen), users[covered]
    n, n_beams = len(users), min(len(users), len(satellites) * limits.beams_per_satellite)
    if n * (n_beams + 5 * len(satellites)) > MAX_LINKS:
        raise InputError(
            f"planner = 'fair' cannot hold {n:,} users by {n_beams:,} beams of layer {task.layer} in view at "
            f"once (the limit is {MAX_LINKS:,} links). Lower n_users or beams_per_satellite."
        )
    plan = no_beams(1, n_beams, task.waiting.shape[1])
    if n == 0:
        return plan

    scale = pattern_scale(task.scenario.layers[task.layer], fleet.altitude_km)
    half_angle_rad = float(np.radians(half_power_angle_deg(scale)))
    sky = _make_sky(task, fleet, step, satellites, users, plan.aim_km[0], half_angle_rad)
    shared = link.equal_sharing or link.max_min_sharing
    clean = np.log1p(sky.paths[:, WANTED].max(axis=0)).mean()
    first_offset = max(float(clean), 1e-30) * (n_beams / n if shared else 0.5)  # a guess at the mean rate
    alpha = float(task.scenario.fairness_alpha)
    rules = Rules(alpha, 1 / first_offset, limits.users_per_beam, shared, link.max_min_sharing)
    draft = _search(sky, new_draft(rules, n_beams, link.n_colours, n), min(quota, n), half_angle_rad)

    lit = _lit(draft)
    plan.satellite[0, lit] = satellites[draft.beams[lit, SATELLITE]]
    plan.colour[0, lit] = draft.beams[lit, COLOUR]
    plan.user_beam[0, users] = np.where(draft.user_beam < n_beams, draft.user_beam, -1)
    return plan


def _search(sky: Sky, draft: Draft, quota: int, half_angle_rad: float) -> Draft:
    n, n_rebuilt = len(draft.user_beam), 0
    for turn in range(_ROUNDS):
        reach_rad = half_angle_rad * _REACH * _COOLING**turn
        add_beams(sky, draft, *_candidates(sky, draft, turn), reach_rad)
        draft = settle(draft, _offset(draft))
        kept = _fill_quota(sky, draft, quota, reach_rad) if turn >= _FREE_ROUNDS else 0
        rebuild_beams(sky, draft, lit := _lit(draft), kept, reach_rad)
        n_rebuilt += len(lit)
        if turn + 1 >= _FEWEST_ROUNDS and n_rebuilt >= min(_ENOUGH_REBUILDS, n):
            break
    return settle(draft)


def _offset(draft: Draft) -> float:
    """The rate at which the utility bends. It falls when seats run short, so that the unserved count more."""
    seated = 1.0 if draft.rules.shared else np.mean(draft.user_beam < len(draft.powers))
    return _OFFSET * float(draft.users[:, RATE].mean() * seated**2) or 1.0


def _lit(draft: Draft) -> Array:
    return np.flatnonzero(draft.beams[:, SATELLITE] >= 0)


def _candidates(sky: Sky, draft: Draft, turn: int) -> tuple[Array, Array]:
    """Pairs of a satellite and a user to aim at, sampled by the rate that the user could gain."""
    count = int(_CANDIDATES[turn > 0] * len(draft.powers)) + 8
    best = np.log1p(sky.paths[:, WANTED] / draft.heard.min(axis=0)) * draft.rules.rate_per_nat
    ends = np.cumsum(np.maximum(best - draft.users[:, RATE], 0) * (sky.free > 0)[:, None])
    marks = (np.arange(count if ends[-1] > 0 else 0) + (0.5 + 0.618 * turn) % 1) / count
    return np.divmod(np.unique(np.searchsorted(ends, marks * ends[-1])), len(draft.user_beam))


def _fill_quota(sky: Sky, draft: Draft, quota: int, reach_rad: float) -> int:
    """Seat more users, where it costs least, until `quota` are served or no seat is left. Returns how many.

    The first user added to a shared beam costs its users most, so a few beams of low worth are filled up.
    """
    nobody, seats = len(draft.powers), draft.rules.users_per_beam
    satellite, load, before = draft.beams[:-1, SATELLITE], draft.beams[:-1, LOAD], -1
    while before < (served := int(load.sum())) < quota:
        before, unserved = served, np.flatnonzero(draft.user_beam == nobody)
        wanted = sky.paths[:, WANTED, unserved]
        callers = np.minimum(np.count_nonzero(wanted, axis=1), min(quota - served, seats))
        more = np.minimum(callers[satellite], seats - load) * (satellite >= 0)
        opens = callers * (sky.free > 0) * (satellite.min() < 0)
        if opens.any() and (draft.rules.shared or not more.any()):
            best = int(opens.argmax())
            user = unserved[wanted[best].argmax()]
            aim, colour = tuple(sky.users_km[user].tolist()), int(draft.heard[:, user].argmin())
            light(sky, draft, int(satellite.argmin()), best, aim, colour, int(opens[best]), reach_rad)
        elif more.any():
            worth = np.bincount(draft.user_beam, draft.users[:, VALUE], nobody + 1)[:-1]
            beam = np.where(more > 0, worth / np.maximum(load + more, 1), np.inf).argmin()
            rebuild_beams(sky, draft, np.array([beam]), served + int(more[beam]), reach_rad)
    return min(served, quota)


def _make_sky(
    task: Task, fleet: Fleet, step: int, satellites: Array, users: Array, aim_km: Array, half_angle_rad: float
) -> Sky:
    link, mask, n = fleet.link, task.limits.min_sin_elevation, len(users)
    all_km, users_km = fleet.satellites_km[step], task.users_km[step, users]
    rows, found = np.ascontiguousarray(users_km.T), np.empty((len(satellites), 5, n))
    for into, satellite in zip(found, satellites.tolist(), strict=True):
        into[:3], into[3], into[4] = paths(link, all_km, satellite, rows, users, task.fading_keys[step])
        into[WANTED] *= _in_view(users_km, all_km[satellite : satellite + 1], mask)[1]
    found[:, WANTED:] = np.minimum(found[:, WANTED:] / link.noise_mw, 1e30)  # finite in single precision
    all_around = link.flat_interferer_gain or link.constant_serving_gain
    return Sky(
        link=link,
        min_sin_elevation=mask,
        cos_near=-2.0 if all_around else float(np.cos(min(_NEAR * half_angle_rad, np.pi))),
        n_tries=_TRIES,
        satellites_km=all_km[satellites],
        users_km=users_km,
        paths=found,
        free=np.full(len(satellites), task.limits.beams_per_satellite),
        aim_km=aim_km,
        random=np.array([task.planner_keys[step], 0], np.uint64),
        numbers=np.tile(np.arange(n), (2, 1)),
        patch=np.empty(5 * n),
        trial=np.empty((2, n), np.float32),
    )


@compiled
def _in_view(users_km: Array, satellites_km: Array, min_sin_elevation: float) -> tuple[Array, Array]:
    """Which satellites someone sees, and which users see a satellite."""
    seen, covered = np.zeros(len(satellites_km), np.bool_), np.zeros(len(users_km), np.bool_)
    for satellite in range(len(satellites_km)):
        count = 0
        for user in range(len(users_km)):
            visible = sees(users_km, user, satellites_km, satellite, min_sin_elevation)
            covered[user] |= visible
            count += visible
        seen[satellite] = count > 0
    return seen, covered
