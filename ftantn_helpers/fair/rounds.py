"""The search. A round adds beams while one pays, then takes each beam out and puts a better one back.

The utility's offset follows the mean rate, so `fairness_alpha` means much the same for any radio. Utility
alone would turn away users who get next to nothing, so there is also a quota of users to serve.
"""

import sys

import numpy as np
from numba.core import event

from ..channel import Beams
from ..geometry import Array
from ..planning.beam import no_beams
from .draft import COLOUR, DEMAND, LOAD, RATE, SATELLITE, VALUE, Draft, settle
from .moves import WANTED, Sky, add_beams, light, quietest_colour, rebuild_beams

_ROUNDS, _FEWEST_ROUNDS, _ENOUGH_REBUILDS = 10, 4, 450  # a plan of many beams gets fewer rounds
_FREE_ROUNDS = 2  # before the quota is enforced
_CANDIDATES = 0.7, 0.15  # for each place for a beam, in the first round and in later ones
_REACH, _COOLING = 0.7, 0.87  # the size of a turn in half-power angles, and its factor from round to round
_OFFSET = 1.6  # in mean rates


class _CompileNotice(event.Listener):
    """Explains the long first call. Nothing is compiled, and so nothing is said, once the code is cached."""

    def on_start(self, compiling: event.Event) -> None:
        if compiling.data["dispatcher"] is add_beams and not add_beams.signatures:
            print("Compiling the fair planner. This takes about a minute, and only once.", file=sys.stderr)

    def on_end(self, compiling: event.Event) -> None: ...


event.register("numba:compile", _CompileNotice())


def search(sky: Sky, draft: Draft, quota: int, half_angle_rad: float, turns: range = range(_ROUNDS)) -> Draft:
    """Improve a draft. Later `turns` make smaller moves, and suit a draft that is already good."""
    n, n_rebuilt = len(draft.user_beam), 0
    for turn in turns:
        reach_rad = half_angle_rad * _REACH * _COOLING**turn
        add_beams(sky, draft, *_candidates(sky, draft, turn), reach_rad)
        draft = rescale(draft)
        kept = fill_quota(sky, draft, quota, reach_rad) if turn >= _FREE_ROUNDS else 0
        rebuild_beams(sky, draft, lit := _lit(draft), kept, reach_rad)
        n_rebuilt += len(lit)
        if turn + 1 - turns.start >= _FEWEST_ROUNDS and n_rebuilt >= min(_ENOUGH_REBUILDS, n):
            break
    return settle(draft)


def plan_of(sky: Sky, draft: Draft, satellites: Array, users: Array, n_users: int) -> Beams:
    """A draft as a plan of `n_users`, given the numbers of its satellites and users.

    A user under the floor is left for later layers.
    """
    plan, lit = no_beams(len(sky.aim_km), n_users)._replace(aim_km=sky.aim_km), _lit(draft)
    plan.satellite[lit] = satellites[draft.beams[lit, SATELLITE]]
    plan.colour[lit] = draft.beams[lit, COLOUR] % sky.link.n_colours
    seated = draft.users[:, RATE] > 0 if draft.rules.floor else draft.user_beam < len(draft.powers)
    plan.user_beam[users] = np.where(seated, draft.user_beam, -1)
    return plan


def rescale(draft: Draft) -> Draft:
    """Move the rate at which the utility bends. It falls when seats run short, so the unserved count more."""
    seated = 1.0 if draft.rules.shared else np.mean(draft.user_beam < len(draft.powers))
    return settle(draft, _OFFSET * float(draft.users[:, RATE].mean() * seated**2) or 1.0)


def _lit(draft: Draft) -> Array:
    return np.flatnonzero(draft.beams[:, SATELLITE] >= 0)


def _candidates(sky: Sky, draft: Draft, turn: int) -> tuple[Array, Array]:
    """Pairs of a satellite and a user to aim at, sampled by the rate that the user could gain."""
    count = int(_CANDIDATES[turn > 0] * len(draft.powers)) + 8
    rules, n_colours = draft.rules, sky.link.n_colours
    quietest = draft.heard.reshape(-1, n_colours, len(draft.user_beam)).min(axis=1)
    sinr = sky.paths[:, WANTED] / quietest[sky.first_colour // n_colours]
    best = np.minimum(np.log1p(sinr.clip(max=rules.ceiling)), draft.users[:, DEMAND]) * rules.rate_per_nat
    best[sinr < rules.floor] = 0.0
    ends = np.cumsum(np.maximum(best - draft.users[:, RATE], 0) * (sky.free > 0)[:, None])
    marks = (np.arange(count if ends[-1] > 0 else 0) + (0.5 + 0.618 * turn) % 1) / count
    return np.divmod(np.unique(np.searchsorted(ends, marks * ends[-1])), len(draft.user_beam))


def fill_quota(sky: Sky, draft: Draft, quota: int, reach_rad: float) -> int:
    """Seat more users, where it costs least, until `quota` are served or no seat is left. Returns how many.

    The first user added to a shared beam costs its users most, so a few beams of low worth are filled up.
    Where there is a floor a seat may be worth nothing, so there is no quota: the utility rewards any rate.
    """
    if draft.rules.floor:
        return 0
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
            aim, colour = tuple(sky.users_km[user].tolist()), quietest_colour(sky, draft.heard, best, user)
            light(sky, draft, int(satellite.argmin()), best, aim, colour, int(opens[best]), reach_rad)
        elif more.any():
            worth = np.bincount(draft.user_beam, draft.users[:, VALUE], nobody + 1)[:-1]
            beam = np.where(more > 0, worth / np.maximum(load + more, 1), np.inf).argmin()
            rebuild_beams(sky, draft, np.array([beam]), served + int(more[beam]), reach_rad)
    return min(served, quota)
