"""How much room a planner leaves: ceilings that no plan can pass, and the exact optimum of small cases."""

from collections.abc import Sequence
from typing import Any, NamedTuple, cast

import numpy as np

from ..channel import shadows
from ..channel.reception import on_axis_mw
from ..errors import InputError
from ..geometry import Array, elevation_deg, is_aloft
from ..metrics import jain_index
from ..scenario import Design, Scenario
from ..scenario.calls import resolve, under_design
from ..traffic import arrivals
from .snapshot import Beam, Snapshot
from .stage import Stage
from .task import Service

MAX_CANDIDATES = 64
MAX_NUMBERS = 30_000_000  # sets x beams x users that `best_plan` holds at once


class Ceilings(NamedTuple):
    """Rates that no plan can pass, wherever it aims."""

    user_bps: Array  # [T, N]
    sum_bps: Array  # [T]


def ceilings(
    services: Scenario | Sequence[Service] | None = None,
    design: Design | str | None = None,
    *,
    realization: int = 0,
    **settings: Any,
) -> Ceilings:
    """Bound one realization by a world with no interference.

    Give a scenario, as to `simulate_steps`, or else what `Engine.serve` returned. A user gets at most the
    whole band, on the axis of the best satellite in view. A satellite carries at most X Z such rates, or X
    where a beam's band is shared. Nobody gets more than arrives for them, or could wait in their queue.
    """
    if isinstance(services, list | tuple):
        if design or realization or settings:
            raise InputError("ceilings takes a design, a realization or settings only with a scenario.")
        task = services[0].task
        scenario, users_km, realization = task.scenario, task.users_km, task.realization
        stage = Stage(scenario) if task.asked is not None else None
        layers = [(service.fleet, service.task.fading_keys) for service in services]
    else:
        scenario = under_design(resolve(cast(Scenario, services), settings), design)[0]
        stage = Stage(scenario)
        users_km = stage.users(realization, stage.hours(realization))[0]
        keys = [stage.keys(realization, name)[1] for name in scenario.layers]
        layers = list(zip(stage.fleets(None, realization), keys, strict=True))
    if shadows.are_correlated(scenario):
        raise InputError("ceilings needs steps of 15 minutes or more under shadowing.")
    user_bps = np.zeros(users_km.shape[:2])
    carried_bps, everyone = np.zeros(len(user_bps)), np.arange(user_bps.shape[1])
    most = scenario.beams_per_satellite * (
        scenario.users_per_beam if scenario.bandwidth_sharing == "none" else 1
    )
    for (link, satellites_km, _), fading_keys in layers:
        for step, (sky_km, ground_km) in enumerate(zip(satellites_km, users_km, strict=True)):
            visible = elevation_deg(ground_km, sky_km) >= scenario.min_elevation_deg - 1e-6
            seen = np.flatnonzero(visible.any(axis=0) & is_aloft(sky_km))
            wanted_mw = on_axis_mw(link, sky_km, seen, ground_km, everyone, fading_keys[step])[0]
            alone_bps = link.bandwidth_hz * link.efficiency(wanted_mw / link.noise_mw) * visible.T[seen]
            user_bps[step] = np.maximum(user_bps[step], alone_bps.max(axis=0, initial=0.0))
            carried_bps[step] += np.sort(alone_bps, axis=1)[:, -most:].sum()
    if stage and stage.has_demand:
        user_bps = np.minimum(user_bps, _most_wanted_bps(stage, realization, users_km))
    return Ceilings(user_bps, np.minimum(user_bps.sum(axis=1), carried_bps))


def _most_wanted_bps(stage: Stage, realization: int, users_km: Array) -> Array:
    """[T, N]: the most that each user could have to send, which is if nothing was sent before."""
    scenario = stage.scenario.replace(hop_slots=1)
    steps = enumerate(zip(stage.hours(realization), users_km, strict=False))
    asked = [next(arrivals(scenario, stage.demand, realization, n, *at)) for n, at in steps]
    demand_bps, offered_bps = np.stack(asked, axis=1)
    buffer_bps = np.maximum.accumulate(demand_bps) * scenario.buffer_s / scenario.step_s
    return np.minimum(offered_bps + buffer_bps, offered_bps.cumsum(axis=0))


def highest_jfi(user_bps: Array, sum_bps: Array) -> Array:
    """The JFI that no plan with at least `sum_bps` [T] can pass, given each user's ceiling [T, N].

    For a given sum, rates are most even when all rise to one level, or to their ceiling if that is lower.
    """
    ordered = np.sort(user_bps, axis=-1)
    below = np.cumsum(ordered, axis=-1) - ordered
    levels = (np.asarray(sum_bps)[..., None] - below) / np.arange(ordered.shape[-1], 0, -1)
    return jain_index(np.minimum(user_bps, np.maximum(levels.max(axis=-1, keepdims=True), 1e-30)))


def best_plan(snapshot: Snapshot) -> list[Beam]:
    """A planner for a handful of users: the highest sum rate over all sets of beams aimed at users.

    It is exact, by branch and bound. Sets grow one beam at a time, in the candidates' order. A set is dropped
    if it could not win even were each user given the best beam still to come, at no cost in interference.
    """
    n, scenario = len(snapshot.users_km), snapshot.scenario
    if scenario.bandwidth_sharing != "none" or snapshot.n_colours > 1 or n > snapshot.users_per_beam:
        raise InputError(
            "best_plan needs bandwidth_sharing = 'none', one colour, and no more users than users_per_beam."
        )
    layer = scenario.layers[snapshot.layer]
    real = scenario.min_sinr_db, snapshot.world.load, layer.satellite_power_dbm, layer.terminal_dish_m
    if scenario.spectral_efficiency != "shannon" or any(value is not None for value in real):
        raise InputError(
            "best_plan needs the paper's links: Shannon's rate, with no floor, demand, cap or dish."
        )
    target, satellite = snapshot.visible.nonzero()
    if len(target) > MAX_CANDIDATES:
        raise InputError(
            f"best_plan has {len(target)} candidate beams, over the limit of {MAX_CANDIDATES}. Lower n_users."
        )
    lat_deg, lon_deg = snapshot.lat_deg[target], snapshot.lon_deg[target]
    wanted, leaked = np.zeros((2, len(target) + 1, n))  # the last row is for "no beam still to come"
    for row, number in enumerate(satellite.tolist()):
        own_mw, leaked_mw = snapshot.beam_powers_mw(number, lat_deg[row], lon_deg[row])
        wanted[row] = own_mw * snapshot.visible[:, number] / snapshot.noise_mw
        leaked[row] = leaked_mw / snapshot.noise_mw
    chosen = _best_set(wanted, leaked, satellite, snapshot.beams_per_satellite)
    if not len(chosen):
        return []
    sinr = wanted[chosen] / (1 + leaked[chosen].sum(axis=0) - leaked[chosen])
    seat = np.where(sinr.max(axis=0) > 0, chosen[sinr.argmax(axis=0)], -1)
    return [Beam(satellite[row], lat_deg[row], lon_deg[row], np.flatnonzero(seat == row)) for row in chosen]


def _best_set(wanted: Array, leaked: Array, satellite: Array, beams_per_satellite: int) -> Array:
    numbers, n = np.arange(len(satellite)), wanted.shape[1]
    to_come = np.maximum.accumulate(wanted[::-1])[::-1]
    sets, best, most = numbers[:, None], numbers[:0], 0.0
    while len(sets):
        if sets.size * n > MAX_NUMBERS:
            raise InputError("best_plan has too many sets of beams to compare. Lower n_users.")
        heard = 1 + leaked[sets].sum(axis=1)
        sinr = (wanted[sets] / (heard[:, None] - leaked[sets])).max(axis=1)
        worth = np.log1p(sinr).sum(axis=1)
        if worth.max() > most:
            best, most = sets[worth.argmax()], worth.max()
        sets = sets[np.log1p(np.maximum(sinr, to_come[sets[:, -1] + 1] / heard)).sum(axis=1) > most]
        if sets.shape[1] == n:  # another beam could have no user
            break
        parent, added = (numbers > sets[:, -1:]).nonzero()
        room = (satellite[sets[parent]] == satellite[added, None]).sum(axis=1) < beams_per_satellite
        sets = np.column_stack([sets[parent[room]], added[room]])
    return best
