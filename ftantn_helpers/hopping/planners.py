"""Which cells to light in a slot: by backlog x rate, or by either of the usual baselines."""

from functools import lru_cache

import numpy as np

from ..channel import Beams, Link
from ..geometry import Array
from ..jit import compiled
from ..planning import Snapshot
from .cells import Cells, cells_of

_LOWEST, _ENTRIES, _PER_NEPER = -18.0, 7200, 200  # the table of rates: ln(SINR) from -18 to 18
_FAINT = 0.005  # a leak under this part of what a user already hears would not move them along the table


def hopping_planner(snapshot: Snapshot) -> Beams:
    """Light the cells with the highest sum over users of backlog x rate, counting their interference.

    The backlog includes the slot's own arrivals. Cells are added greedily, while one raises that sum.
    The estimate gives a cell's users equal parts of a shared band, and every beam its full power.
    """
    cells, link = cells_of(snapshot), snapshot.now.link
    is_shared = snapshot.scenario.bandwidth_sharing != "none"
    sharers = np.maximum(np.bincount(cells.cell, cells.wanted_bps > 0) * is_shared, 1)
    free = np.bincount(cells.satellite).clip(1, snapshot.beams_per_satellite)
    users = np.array([cells.snr, 1 / sharers[cells.cell], cells.wanted_bps])
    return cells.light(_greedy(users, _rates_bps(link), cells.leak, cells.starts, cells.satellite, free))


def round_robin_planner(snapshot: Snapshot) -> Beams:
    """Each satellite lights its cells in turn, and passes over those with nothing to send."""
    cells = cells_of(snapshot)
    return _take_turns(cells, np.ones(len(cells.satellite)))


def proportional_planner(snapshot: Snapshot) -> Beams:
    """Each satellite lights its cells for times in proportion to their mean demand."""
    cells = cells_of(snapshot)
    return _take_turns(cells, cells.total(snapshot.demand_bps))


def _take_turns(cells: Cells, weight: Array) -> Beams:
    """Light the cells that are furthest behind their share. A step starts at a random point of the round."""
    snapshot = cells.snapshot
    owner, turns = snapshot.memory.get("turns", (None, None))
    if owner is not cells:
        turns = 1 - snapshot.rng.random(len(weight))
    beams = cells.light(np.maximum(weight, 1e-9) / turns)  # a cell with only a backlog comes last
    snapshot.memory["turns"] = cells, turns + (beams.loads > 0)
    return beams


@lru_cache(maxsize=16)
def _rates_bps(link: Link) -> Array:
    return link.bandwidth_hz * link.efficiency(np.exp(_LOWEST + np.arange(_ENTRIES) / _PER_NEPER))


@compiled
def _worth(users: Array, user: int | np.integer, heard: float, table: Array) -> float:
    """A user's backlog x rate. Rate beyond what would empty their queue is worth nothing."""
    snr, part, wanted_bps = users[0, user], users[1, user], users[2, user]
    entry = min(max((np.log(np.float32(snr / heard)) - _LOWEST) * _PER_NEPER, 0.0), _ENTRIES - 1.0)
    return wanted_bps * min(part * table[int(entry)], wanted_bps)


@compiled
def _greedy(users: Array, table: Array, leak: Array, starts: Array, satellite: Array, free: Array) -> Array:
    """[C]: which cells to light. A cell's gain falls as others are lit, so only the best is computed anew."""
    heard, worth = np.ones(leak.shape[1]), np.zeros(leak.shape[1])
    lit, gain = np.zeros(len(satellite)), np.full(len(satellite), np.inf)
    served, cell = np.zeros(0, np.int64), 0
    while len(gain) and gain[cell] > 0:
        total = 0.0
        for user in range(starts[cell], starts[cell + 1]):
            total += _worth(users, user, heard[user], table)
        for other in served:
            if total > 0 and leak[cell, other] > _FAINT * heard[other]:
                total += _worth(users, other, heard[other] + leak[cell, other], table) - worth[other]
        gain[cell] = total
        if total > 0 and gain.argmax() == cell:
            lit[cell], gain[cell], heard = 1.0, 0.0, heard + leak[cell]
            free[satellite[cell]] -= 1
            gain *= free[satellite] > 0
            served = np.concatenate((served, np.arange(starts[cell], starts[cell + 1])))
            for other in served:
                worth[other] = _worth(users, other, heard[other], table)
        cell = int(gain.argmax())
    return lit
