"""The steady planner: the fair planner's search, carried on from step to step, with users held in place.

Beams may turn, and users may change beam, at any step. But the search is shown only those links that a user
has a reason to take, so it cannot move anyone else. The rules go by the clock, not by the count of steps.
"""

from dataclasses import dataclass

import numpy as np

from ..channel import Beams
from ..geometry import Array, elevation_deg, unit
from ..planning import Snapshot
from ..planning.beam import no_beams
from .draft import RATE, Draft, unseat
from .moves import WANTED, Sky, relight
from .rounds import fill_quota, plan_of, rescale, search
from .start import empty_draft, half_angle_rad, in_sight, make_sky, nats_of

REVIEW_S = 30.0  # how often users may move by choice
STAY_S = 120.0  # how long a user stays before that, and how long a new satellite should stay in view
AHEAD_S = 60.0  # satellites are compared where they will be after this time
NEARER = 1.2  # a user may move to a satellite that will be so many times nearer
FASTER = 1.5  # a user comes from a later layer for so many times the rate
_TRACK, _REVIEW = range(5, 6), range(2, 5)  # the search's rounds between reviews, and at one


@dataclass
class Notes:
    """What a layer remembers from its last call. Its size does not grow with time."""

    step: int
    satellites_km: Array
    plan: Beams  # of all N users
    server: Array  # [N] each user's satellite in this layer, or -1
    since_s: Array  # [N] when that last changed


def steady_planner(snapshot: Snapshot) -> Beams:
    """Plan one layer at one step, starting from its plan of the step before."""
    everyone, now_s = snapshot.n_users, snapshot.step * snapshot.scenario.step_s
    notes = snapshot.memory.get("steady")
    if notes is None or notes.step < snapshot.step - 1:  # a layer is not called while nobody waits
        nobody, now = np.full(everyone, -1), np.full(everyone, now_s)
        notes = Notes(-1, snapshot.satellites_km, no_beams(0, everyone), nobody, now)

    plan = _plan(snapshot, notes)
    lit = np.flatnonzero(plan.loads)
    seats = np.where(plan.user_beam < 0, -1, np.searchsorted(lit, plan.user_beam))
    plan = Beams(plan.satellite[lit], plan.aim_km[lit], plan.colour[lit], seats)
    server = np.append(plan.satellite, -1)[seats]
    since_s = np.where(server == notes.server, notes.since_s, now_s)
    snapshot.memory["steady"] = Notes(snapshot.step, snapshot.satellites_km, plan, server, since_s)
    return plan._replace(user_beam=seats[snapshot.user_ids])


def _plan(snapshot: Snapshot, notes: Notes) -> Beams:
    task, fleet = snapshot.as_task()
    satellites, users = in_sight(task, fleet, 0)
    if not len(users):
        return no_beams(0, snapshot.n_users)
    step_s, names = snapshot.scenario.step_s, list(snapshot.scenario.layers)
    reviews = np.floor(np.array([snapshot.step - 1, snapshot.step]) * step_s / REVIEW_S + 1e-9)
    is_review, rows = reviews[1] > reviews[0] and not snapshot.slot, np.searchsorted(snapshot.user_ids, users)
    is_guest = np.isin(snapshot.previous_layer[rows], names[names.index(snapshot.layer) + 1 :])

    sky = make_sky(task, fleet, 0, satellites, users)
    wanted = sky.paths[:, WANTED]
    wanted *= _open_links(snapshot, notes, satellites, rows, wanted > 0, is_guest, is_review)
    draft, angle_rad = empty_draft(task, fleet.link, sky, 0, users), half_angle_rad(fleet.link)
    # At the start, the first layer leaves to later ones those whom it would serve badly.
    is_free = is_guest | (snapshot.step == 0 and snapshot.layer == names[0] and len(names) > 1)
    quota = int(np.count_nonzero(wanted.any(axis=0) & ~is_free))
    if _carry_over(snapshot, notes.plan, sky, draft, satellites, users):
        draft = search(sky, rescale(draft), quota, angle_rad, _REVIEW if is_review else _TRACK)
    else:
        draft = search(sky, draft, quota, angle_rad)

    had = nats_of(fleet.link, snapshot.previous_rate_bps[rows]) * draft.rules.rate_per_nat
    sent_back = np.flatnonzero(is_guest & (draft.users[:, RATE] <= FASTER * had))
    wanted[:, sent_back] = 0.0
    unseat(draft, sent_back)
    seated = draft.user_beam < len(draft.powers)
    fill_quota(sky, draft, int(np.count_nonzero(wanted.any(axis=0) & (seated | ~is_free))), angle_rad / 2)
    return plan_of(sky, draft, satellites, users, snapshot.n_users)


def _open_links(
    snapshot: Snapshot,
    notes: Notes,
    satellites: Array,
    rows: Array,
    visible: Array,
    is_guest: Array,
    is_review: bool,
) -> Array:
    """[satellites, users]: the links that may be used now. A guest is a user whom a later layer serves."""
    step_s, users_km = snapshot.scenario.step_s, snapshot.users_km[rows]
    now_km, before_km = snapshot.satellites_km[satellites], notes.satellites_km[satellites]

    def ahead_km(seconds: float) -> Array:
        """Where the satellites will be. Steps longer than a stay say nothing of that."""
        moved_km = (now_km - before_km) * (seconds / step_s if step_s <= STAY_S else 0.0)
        return unit(now_km + moved_km) * np.linalg.norm(now_km, axis=1, keepdims=True)

    own = visible & (satellites[:, None] == snapshot.previous_satellite[rows])
    lasting = visible & (snapshot.min_elevation_deg <= elevation_deg(users_km, ahead_km(STAY_S)).T)
    range_km = np.linalg.norm(ahead_km(AHEAD_S)[:, None] - users_km, axis=2)
    nearer = NEARER * range_km < np.where(own, range_km, np.inf).min(axis=0)
    stayed_s = snapshot.step * step_s - notes.since_s[snapshot.user_ids[rows]]
    may_move = is_review & (stayed_s >= STAY_S - 1e-6)
    has_rate = snapshot.previous_rate_bps[rows] > 0
    must_move = ~(own.any(axis=0) | is_guest) | (is_review & ~has_rate)
    return own | (may_move & lasting & nearer) | (must_move & np.where(lasting.any(axis=0), lasting, visible))


def _carry_over(
    snapshot: Snapshot, plan: Beams, sky: Sky, draft: Draft, satellites: Array, users: Array
) -> bool:
    """Light the last step's beams again, as far as the mask allows. Returns whether any is left."""
    usable = np.isin(plan.satellite, satellites) & snapshot.sees(plan.aim_km, plan.satellite)
    place, seats = np.searchsorted(satellites, plan.satellite), plan.user_beam[users]
    stays = np.flatnonzero(np.append(usable, False)[seats])
    stays = stays[sky.paths[place[seats[stays]], WANTED, stays] > 0]
    kept, new_seats = np.unique(seats[stays]), np.full(len(users), -1)
    new_seats[stays] = np.searchsorted(kept, seats[stays])
    relight(sky, draft, place[kept], plan.aim_km[kept], plan.colour[kept], new_seats)
    return len(kept) > 0
