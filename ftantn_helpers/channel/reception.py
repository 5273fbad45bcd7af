"""What users receive from a layer's beams at one time step: Eqs. 4 to 12, in NumPy.

Throughout, `satellites_km` is [S, 3] and `users_km` is [N, 3]. `users` holds the numbers of the n users to
compute for, `key` fixes the step's shadow fading, and `power` is each beam's, as a share of its full power.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from .. import geometry
from ..geometry import BLOCK, EARTH_RADIUS_KM, LEAST_ROWS, Array, blocks, unit
from . import budget, shadows, weather
from .budget import db_to_linear
from .link import Link
from .shadows import Fading


class Beams(NamedTuple):
    """A layer's B beams and who is in them. For many steps at once, each array gains a first axis."""

    satellite: Array  # [B] int64; -1 for an unused place
    aim_km: Array  # [B, 3] a point on the beam's axis
    colour: Array  # [B] int64; only beams of one colour interfere
    user_beam: Array  # [N] int64; each user's beam, or -1. A beam with no users is switched off

    @property
    def served(self) -> Array:
        """The numbers of the users who are in a beam."""
        return (self.user_beam >= 0).nonzero()[0]

    @property
    def loads(self) -> Array:
        """[B]: the number of users in each beam."""
        return np.bincount(self.user_beam + 1, minlength=len(self.satellite) + 1)[1:]


def on_axis_mw(
    link: Link, satellites_km: Array, satellites: Array, users_km: Array, users: Array, key: Fading
) -> tuple[Array, Array]:
    """Eqs. 4 to 7, from s `satellites` (their numbers) to each of `users`, were they on a beam's axis.

    Returns two [s, n] arrays: the power of the user's own beam, and of an interfering one, which is 0 if the
    satellite is below the horizon.
    """
    sky_km, ground_km = satellites_km[satellites], users_km.take(users, 0)
    scenario, formulas, frequency_ghz = link.scenario, link.formulas, link.layer.frequency_ghz
    elevation_deg = geometry.elevation_deg(ground_km, sky_km).T
    arc_km = geometry.haversine_km(*geometry.lat_lon_deg(sky_km[:, None]), *geometry.lat_lon_deg(ground_km))
    if scenario.distance == "ground":
        distance_km = np.maximum(arc_km, 1.0)
    else:
        altitude_km = np.sqrt(np.vecdot(sky_km, sky_km))[:, None] - EARTH_RADIUS_KM
        distance_km = geometry.slant_range_km(arc_km / EARTH_RADIUS_KM, altitude_km)

    loss_db = formulas.path_loss_db(distance_km, frequency_ghz)
    if scenario.shadowing != "none":
        loss_db = loss_db + shadows.shadow_loss_db(link.fading, elevation_deg, satellites, users, key)
    sites = weather.sites(scenario, ground_km, key) if scenario.excess_loss in weather.MODES else None
    excess_db = formulas.excess_loss_db(scenario, frequency_ghz, elevation_deg, sites or link.site_deg)
    wanted_mw = leaked_mw = db_to_linear(
        budget.received_power_dbm(*link.power_and_gains, loss_db + excess_db)
    )
    if not scenario.excess_loss_on_interference:
        leaked_mw = db_to_linear(budget.received_power_dbm(*link.power_and_gains, loss_db))
    return wanted_mw, leaked_mw * (elevation_deg > 0)


def beam_powers_mw(
    link: Link,
    satellites_km: Array,
    satellite: int | Array,
    aim_km: Array,
    users_km: Array,
    users: Array,
    key: Fading,
) -> tuple[Array, Array]:
    """Eqs. 7 and 8: what each user gets from each of B beams, aimed at `aim_km` [B, 3].

    `satellite` is one number for them all, or one for each. Returns two [B, n] arrays: the power as the
    user's own beam, and as an interferer. The beams are at full power, and a user's dish faces each.
    """
    satellite = satellite + np.zeros(len(aim_km), int)
    active = np.bincount(satellite).nonzero()[0]
    row, scenario = active.searchsorted(satellite), link.scenario
    wanted_mw, leaked_mw = on_axis_mw(link, satellites_km, active, users_km, users, key)

    sky_km, ground_km = satellites_km[satellite], users_km.take(users, 0)
    axis = (aim_km - sky_km) / np.sqrt(np.vecdot(aim_km - sky_km, aim_km - sky_km))[:, None]
    along_km = axis @ ground_km.T - np.vecdot(axis, sky_km)[:, None]
    cosine = along_km / cdist(satellites_km[active], ground_km)[row]
    gain = link.formulas.pattern_gain(np.arccos(cosine.clip(-1, 1)) * (180 / np.pi), link.scale)

    own_gain = 1.0 if scenario.serving_gain == "constant" else gain
    is_flat = scenario.interferer_gain == "flat"
    other_gain = db_to_linear(-scenario.interferer_rejection_db) if is_flat else gain
    return wanted_mw[row] * own_gain, leaked_mw[row] * other_gain


def link_powers_mw(
    link: Link,
    satellites_km: Array,
    beams: Beams,
    users_km: Array,
    users: Array,
    key: Fading,
    power: Array | None = None,
) -> tuple[Array, Array, Array]:
    """Signal (Eq. 7), intra-satellite (Eq. 9) and inter-satellite (Eq. 10) interference, each [n].

    Every one of `users` must be in a beam.
    """
    lit, own = beams.loads.nonzero()[0], beams.user_beam[users]
    power = power_shares(link, beams) if power is None else power
    if len(users) > LEAST_ROWS and len(lit) * len(users) > BLOCK:
        return _in_parts(link, satellites_km, beams, users_km, users, key, power)
    satellite = beams.satellite[lit]
    wanted, leaked = beam_powers_mw(link, satellites_km, satellite, beams.aim_km[lit], users_km, users, key)
    if link.layer.terminal_dish_m or (power[lit] != 1).any():  # the paper has neither
        dish = facing(link, satellites_km[beams.satellite[own]], satellites_km[satellite], users_km[users])
        wanted, leaked = wanted * power[lit, None], leaked * (power[lit, None] * dish)

    is_own = lit[:, None] == own  # [beams, users], like the next two
    interferes = (beams.colour[lit, None] == beams.colour[own]) & ~is_own
    same_satellite = satellite[:, None] == beams.satellite[own]
    signal = (wanted * is_own).sum(axis=0)  # Eq. 7
    intra = (leaked * (interferes & same_satellite)).sum(axis=0)  # Eq. 9
    inter = (leaked * (interferes & ~same_satellite)).sum(axis=0)  # Eq. 10
    return signal, intra, inter


def sinr(
    link: Link,
    satellites_km: Array,
    beams: Beams,
    users_km: Array,
    users: Array,
    key: Fading,
    power: Array | None = None,
    other_layers_mw: Array | float = 0.0,
) -> Array:
    """Eq. 11, as a ratio, for each of `users`."""
    signal, intra, inter = link_powers_mw(link, satellites_km, beams, users_km, users, key, power)
    return signal / (intra + inter + other_layers_mw + link.noise_mw)


def rates_bps(link: Link, sinrs: Array, own_beam: Array, n_beams: int, wanted_bps: Any = None) -> Array:
    """Each served user's term of Eq. 12, B log2(1 + SINR), where B is the user's part of the beam's band.

    Power is spread evenly over the band, so a user's SINR does not depend on their part. Max-min sharing
    sizes the parts so that all get one rate. A user to whom no part would give any rate gets none. Nobody
    gets more than `wanted_bps`, which by default is the scenario's `demand_mbps`, if that is a number.
    """
    scenario, rates = link.scenario, link.bandwidth_hz * link.formulas.efficiency(sinrs)
    if wanted_bps is None:
        wanted_bps = scenario.demand_mbps * 1e6 if isinstance(scenario.demand_mbps, float) else np.inf
    if scenario.bandwidth_sharing == "by_demand":
        rates = rates * _largest_parts(rates, wanted_bps, own_beam, n_beams)[own_beam]
    elif scenario.bandwidth_sharing != "none":
        claim = (rates > 0).astype(float)
        if scenario.bandwidth_sharing == "max_min":
            claim[rates > 0] /= rates[rates > 0]
        rates = rates * claim / np.maximum(np.bincount(own_beam, claim, n_beams), 1e-300)[own_beam]
    return np.minimum(rates, wanted_bps)


# The paper's model needs nothing below this line.


def _largest_parts(whole_bps: Array, wanted_bps: Any, own_beam: Array, n_beams: int) -> Array:
    """[B]: the part of each beam's band for a user who could use more. The others take what they need."""
    need = wanted_bps / np.where(whole_bps > 0, whole_bps, np.nan)
    hungry, need = need > 0, np.where(need > 0, need, 0.0)
    while True:
        spare = 1 - np.bincount(own_beam, np.where(hungry, 0.0, need), n_beams)
        part = spare / np.maximum(np.bincount(own_beam, hungry, n_beams), 1e-9)
        if not (is_fed := hungry & (need < part[own_beam])).any():
            return part
        hungry &= ~is_fed


def power_shares(link: Link, beams: Beams, asked: Array | None = None) -> Array:
    """[B]: each beam's `power`. Lit beams split equally what their satellite has, up to their full power.

    A beam for which a power is `asked` (not NaN) gets that, and the others split the rest.
    """
    lit = beams.loads > 0
    if asked is None and link.full_beams == np.inf:
        return lit.astype(float)
    power = np.where(lit, np.nan if asked is None else asked, 0.0)
    satellite, open_ = beams.satellite[lit], np.isnan(power[lit])
    spare = link.full_beams - np.bincount(satellite, np.nan_to_num(power[lit]))
    share = spare / np.maximum(np.bincount(satellite, open_), 1)
    power[lit] = np.where(open_, share[satellite].clip(0, 1), power[lit])
    return power


def facing(link: Link, own_km: Array, others_km: Array, ground_km: Array) -> Array | float:
    """[others, n]: a dish's gain toward other satellites, as a share of that toward each user's own."""
    if link.layer.terminal_dish_m is None:
        return 1.0
    places, row = np.unique(others_km, axis=0, return_inverse=True)
    cosine = np.vecdot(unit(places[:, None] - ground_km), unit(own_km - ground_km))
    angle_deg = np.degrees(np.arccos(cosine.clip(-1, 1)))
    return db_to_linear(link.rx_gain_dbi(angle_deg) - link.rx_gain_dbi())[row.ravel()]


def _in_parts(
    link: Link, satellites_km: Array, beams: Beams, users_km: Array, users: Array, key: Fading, power: Array
) -> tuple[Array, Array, Array]:
    """`link_powers_mw` of a large plan: one colour at a time, and a few users at a time."""
    found, colour = np.zeros((3, len(users))), beams.colour[beams.user_beam]
    for one in np.unique(colour[users]):
        alike = beams._replace(user_beam=np.where(colour == one, beams.user_beam, -1))
        rows = np.flatnonzero(colour[users] == one)
        for some in blocks(len(rows), int(np.count_nonzero(alike.loads))):
            part = rows[some]
            found[:, part] = link_powers_mw(link, satellites_km, alike, users_km, users[part], key, power)
    return found[0], found[1], found[2]


class Paths(NamedTuple):
    """From s satellites to n users."""

    direction: Array  # [s, n, 3] unit vectors
    wanted_mw: Array  # [s, n] power of the user's own beam, were the user on its axis
    leaked_mw: Array  # [s, n] the same for an interfering beam; 0 if the satellite is below the horizon


def paths(
    link: Link, satellites_km: Array, satellites: Array, users_km: Array, users: Array, key: Fading
) -> Paths:
    """`on_axis_mw`, and the direction of each path."""
    direction = unit(users_km[users] - satellites_km[satellites, None])
    return Paths(direction, *on_axis_mw(link, satellites_km, satellites, users_km, users, key))
