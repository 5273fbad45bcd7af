"""Where a search starts: who sees whom, the paths between them, and the rules that the link sets."""

from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist

from ..channel import Link, db_to_linear, half_power_angle_deg, losses, paths
from ..channel.link import Formulas
from ..errors import InputError
from ..fast.link import TABLE_ELEVATIONS_DEG, pack
from ..geometry import Array, blocks
from ..network import in_view
from ..planning.task import Fleet, Task
from ..scenario import Scenario
from .draft import Draft, Rules, new_draft
from .moves import LEAKED, WANTED, Sky

MAX_LINKS = 100_000_000  # users x (beams + 5 x satellites) in view at one step: 800 MB
_TRIES = 4
_NEAR = 2.2  # in half-power angles: the main lobe
_FLOOR_MARGIN = 1.05  # for the draft's rounding, and for what it does not hear
_IN_LINE_DB = 25.0  # a dish tells two satellites apart if it hears the other this much less


def in_sight(task: Task, fleet: Fleet, step: int) -> tuple[Array, Array]:
    """The numbers of the satellites that a waiting user sees, and of the users who see one."""
    users, mask_deg = np.flatnonzero(task.waiting[step]), task.scenario.min_elevation_deg
    seen, covered = _in_view(task.users_km[step, users], fleet.satellites_km[step], mask_deg)
    _check_links(task.layer, task.limits.beams_per_satellite, int(covered.sum()), int(seen.sum()))
    return np.flatnonzero(seen), users[covered]


def check_size(scenario: Scenario, users_km: Array, satellites_km: Sequence[Array]) -> None:
    """Refuse at once a run in which some layer is sure to be left more than the planner can hold.

    The users, and each layer's satellites, are given at a sample of the steps.
    """
    n_users, x, z = users_km.shape[1], scenario.beams_per_satellite, scenario.users_per_beam
    if n_users * (n_users + 5 * max(sky_km.shape[1] for sky_km in satellites_km)) <= MAX_LINKS:
        return
    for step, ground_km in enumerate(users_km):
        seats, reached = 0, np.zeros(n_users, bool)  # of the layers before
        for layer, sky_km in zip(scenario.layers, satellites_km, strict=True):
            seen, covered = _in_view(ground_km, sky_km[step], scenario.min_elevation_deg)
            n_left = int(covered.sum() - min(seats, np.sum(covered & reached)))
            _check_links(layer, x, n_left, int(seen.sum()))
            seats, reached = seats + int(seen.sum()) * x * z, reached | covered


def _check_links(layer: str, beams_per_satellite: int, n_users: int, n_satellites: int) -> None:
    n_beams = min(n_users, n_satellites * beams_per_satellite)
    if n_users * (n_beams + 5 * n_satellites) > MAX_LINKS:
        raise InputError(
            f"The fair and steady planners cannot hold {n_users:,} users by {n_beams:,} beams of layer "
            f"{layer} in view at once (the limit is {MAX_LINKS:,} links). "
            "Lower n_users or beams_per_satellite."
        )


class Modem(NamedTuple):
    """A link's efficiency as gain x log2(1 + SINR / gap), from a floor to a ceiling of SINR."""

    gain: float = 1.0
    gap: float = 1.0
    floor: float = 0.0
    ceiling: float = np.inf


@lru_cache(maxsize=16)
def modem_of(link: Link) -> Modem:
    """The closest such curve that never promises more than the link's `efficiency` gives."""
    if link.scenario.spectral_efficiency == "shannon" and not link.scenario.link_margin_db:
        floor_db = link.scenario.min_sinr_db
        return Modem(floor=0.0 if floor_db is None else float(db_to_linear(floor_db)))
    sinr = db_to_linear(np.arange(-60, 60, 0.05))
    bits = link.efficiency(sinr)
    if not bits.any():
        return Modem(floor=float(sinr[-1]))
    first, last = int(np.argmax(bits > 0)), int(bits.argmax())
    rising, gaps = slice(first, last + 1), db_to_linear(np.arange(0, 10, 0.25))
    gaps = gaps * db_to_linear(link.scenario.link_margin_db)
    curves = np.log2(1 + sinr[rising] / gaps[:, None])
    gains = np.maximum((bits[rising] / curves).min(axis=1), 1e-9)
    best = np.argmax(gains * curves.sum(axis=1))
    floor, ceiling = sinr[first] if first else 0.0, sinr[last] if last + 1 < len(sinr) else np.inf
    return Modem(float(gains[best]), float(gaps[best]), float(floor), float(ceiling))


def nats_of(link: Link, rate_bps: ArrayLike) -> Array:
    """A rate in the draft's terms, before `rate_per_nat`."""
    return np.asarray(rate_bps) * np.log(2) / (link.bandwidth_hz * modem_of(link).gain)


def empty_draft(task: Task, link: Link, sky: Sky, step: int, users: Array) -> Draft:
    """A draft with no beams, under the rules of a layer's link."""
    scenario, modem, n, n_beams = task.scenario, modem_of(link), len(sky.users_km), len(sky.aim_km)
    shared = scenario.bandwidth_sharing != "none"
    common_bps = np.full(n, 1e6 * scenario.demand_mbps if isinstance(scenario.demand_mbps, float) else np.inf)
    demand = nats_of(link, common_bps if task.demand_bps is None else task.demand_bps[step, users])
    clean = np.log1p(sky.paths[:, WANTED].max(axis=0)).mean()
    first_offset = max(float(clean), 1e-30) * (n_beams / n if shared else 0.5)  # a guess at the mean rate
    rules = Rules(
        alpha=float(scenario.fairness_alpha),
        rate_per_nat=1 / min(first_offset, float(np.median(demand))),
        users_per_beam=task.limits.users_per_beam,
        shared=shared,
        max_min=scenario.bandwidth_sharing == "max_min",
        floor=modem.floor * _FLOOR_MARGIN / modem.gap,
        ceiling=modem.ceiling / modem.gap,
    )
    return new_draft(rules, n_beams, int(sky.first_colour.max()) + link.n_colours, demand)


def half_angle_rad(link: Link) -> float:
    """Where the gain has halved, which sets the size of the planner's moves."""
    if not link.scenario.antenna_pattern:
        return float(np.radians(half_power_angle_deg(link.scale)))
    gain = pack(link).pattern[:-1] ** 2
    halved = np.flatnonzero(gain >= gain.max() / 2)[-1] + 1
    return float(np.arcsin(min(halved / len(gain), 1.0)))


def _tabled_loss_db(scenario: Scenario, frequency_ghz: float, elevation_deg: Array, site_deg: Any) -> Array:
    entry = (np.sin(np.radians(elevation_deg)).clip(0) * (len(TABLE_ELEVATIONS_DEG) - 1) + 0.5).astype(int)
    return losses.excess_loss_db(scenario, frequency_ghz, TABLE_ELEVATIONS_DEG[entry], site_deg)


class _Tabled(Link):
    """A link that reads the air's loss from the fast path's table, so that saved plans repeat exactly."""

    @cached_property
    def formulas(self) -> Formulas:
        return super().formulas._replace(excess_loss_db=_tabled_loss_db)


def make_sky(task: Task, fleet: Fleet, step: int, satellites: Array, users: Array) -> Sky:
    """The sky of some satellites and users, given by their numbers."""
    link, mask, n = pack(fleet.link), task.limits.min_sin_elevation, len(users)
    all_km, users_km = fleet.satellites_km[step], task.users_km[step, users]
    tabled = _Tabled(fleet.link.scenario, fleet.link.layer, fleet.link.scale, fleet.link.site_deg)
    found = np.empty((len(satellites), 5, n))
    for some in blocks(len(satellites), n):
        path = paths(tabled, all_km, satellites[some], task.users_km[step], users, task.fading(step))
        found[some, :3] = path.direction.transpose(0, 2, 1)
        found[some, WANTED], found[some, LEAKED] = path.wanted_mw, path.leaked_mw
        found[some, WANTED] *= in_view(users_km, all_km[satellites[some]], task.scenario.min_elevation_deg).T
    found[:, WANTED:] = np.minimum(found[:, WANTED:] / link.noise_mw, 1e30)  # finite in single precision
    found[:, WANTED] /= modem_of(fleet.link).gap
    all_around = link.flat_interferer_gain or link.constant_serving_gain
    return Sky(
        link=link,
        min_sin_elevation=mask,
        cos_near=-2.0 if all_around else float(np.cos(min(_NEAR * half_angle_rad(fleet.link), np.pi))),
        n_tries=_TRIES,
        beams_per_satellite=task.limits.beams_per_satellite,
        full_beams=fleet.link.full_beams,
        first_colour=_heard_with(fleet, all_km[satellites]) * link.n_colours,
        satellites_km=all_km[satellites],
        users_km=users_km,
        paths=found,
        free=np.full(len(satellites), task.limits.beams_per_satellite),
        aim_km=np.zeros((min(n, len(satellites) * task.limits.beams_per_satellite), 3)),
        random=np.array([task.planner_keys[step], 0], np.uint64),
        numbers=np.tile(np.arange(n), (2, 1)),
        patch=np.empty(5 * n),
        trial=np.empty((2, n), np.float32),
    )


def _heard_with(fleet: Fleet, satellites_km: Array) -> Array:
    """[S]: a number for each group of satellites that interfere. With no dish there is one group.

    A dish is taken to hear only its own satellite, and those so close to it that they are nearly in line.
    """
    if fleet.link.layer.terminal_dish_m is None:
        return np.zeros(len(satellites_km), np.int64)
    apart_deg = np.degrees(cdist(satellites_km, satellites_km) / fleet.altitude_km).clip(max=180)
    in_line = fleet.link.rx_gain_dbi(apart_deg) > fleet.link.rx_gain_dbi() - _IN_LINE_DB
    return connected_components(in_line, directed=False)[1].astype(np.int64)


def _in_view(users_km: Array, satellites_km: Array, mask_deg: float) -> tuple[Array, Array]:
    """Which satellites someone sees, and which users see a satellite."""
    seen, covered = np.zeros(len(satellites_km), bool), np.zeros(len(users_km), bool)
    for some in blocks(len(users_km), len(satellites_km)):
        visible = in_view(users_km[some], satellites_km, mask_deg)
        seen, covered[some] = seen | visible.any(axis=0), visible.any(axis=1)
    return seen, covered
