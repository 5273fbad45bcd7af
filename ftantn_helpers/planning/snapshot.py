"""What a planner is given. A planner is a plain function from a `Snapshot` to a list of `Beam`s:

def one_beam(snapshot):
    users, satellites = snapshot.visible.nonzero()
    if not len(users):
        return []
    return [Beam(satellites[0], snapshot.lat_deg[users[0]], snapshot.lon_deg[users[0]], [users[0]])]

simulate(Scenario(planner=one_beam))
"""

from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Any

import numpy as np

from .. import geometry
from ..channel import Beams, reception
from ..channel.between import Lit
from ..errors import InputError
from ..geometry import BLOCK, Array, lat_lon_deg, position_km
from .beam import Beam, beams_of, check_number, plan_of
from .task import Fleet, Task, task_of, world_of
from .world import Step, World

_ROUNDING = 1e-6  # for planners that find elevations or powers in another way

Plan = Iterable[Beam] | Beams
Planner = Callable[["Snapshot"], Plan]


class Snapshot:
    """One layer at one time step: the n users still waiting, and the layer's S satellites.

    Attributes:
        layer, realization, step, time_hours: where in the simulation this is.
        slot: which of the step's `hop_slots` this is, from 0.
        demand_bps, backlog_bits: each user's mean demand, and what is left in their queue from earlier slots.
        wanted_bps: the rate that would send that backlog and this slot's arrivals. With no demand it is inf.
        lat_deg, lon_deg, users_km: the waiting users, numbered 0 to n - 1.
        user_ids, n_users: their numbers among all the users, and how many those are, N.
        cluster_points: the same, for K-Means: [n, 2] degrees with no jump in longitude, or km.
        satellites_km: [S, 3] Earth-fixed positions.
        beams_per_satellite, users_per_beam, min_elevation_deg: the limits X and Z, and the mask.
        n_colours, noise_mw, bandwidth_hz, beam_power_dbm: the radio of one beam, and its full power.
        memory: a dict for the planner's notes. It is this layer's, and is empty when a realization begins.
        previous_layer, previous_sinr, previous_rate_bps: what the waiting users had in the slot before,
            from any layer: "" and 0 if they had nothing.
        previous_satellite: their satellite then, if it was of this layer, and otherwise -1.
        scenario: every other setting, with the design that is being simulated.

    The arrays are copies, so a planner may change them freely.
    """

    def __init__(
        self,
        world: World | Task,
        layer: str | Fleet,
        step: int = 0,
        waiting: Array | None = None,
        memory: dict[Any, Any] | None = None,
        previous: Step | None = None,
    ) -> None:
        """Take a world and a layer's name, or else a `Service`'s task and fleet and one of its steps."""
        if isinstance(world, Task) and isinstance(layer, Fleet):
            waiting = world.waiting[step] if waiting is None else waiting
            world = world_of(world, layer, step)
            (layer,) = world.layers
        assert isinstance(world, World) and isinstance(layer, str) and waiting is not None
        self.world, self.now, self.waiting = world, world.layers[layer], waiting
        self._ids = ids = waiting.nonzero()[0]
        self._aloft: Any = self.now.satellites_km.any(axis=1)  # an absent one is at the Earth's centre
        self._trial: tuple[Lit, Array] | None = None
        self._lawful: tuple[Lit, Array] | None = None  # a trial that needs no check
        self.tried_sinr: Array | None = None  # see `light`
        link, self.scenario = self.now.link, world.scenario
        self.limits, self.key = world.limits, self.now.planner_key
        self.layer, self.realization = layer, world.realization
        self.step, self.slot, self.time_hours = world.number, world.slot, world.time_hours
        if load := world.load:
            self.demand_bps, self.wanted_bps = load.demand_bps[ids], load.wanted_bps[ids]
            self.backlog_bits = load.backlog_bits[ids]
        else:
            self.demand_bps, self.wanted_bps = np.full((2, len(ids)), np.inf)
            self.backlog_bits = np.zeros(len(ids))
        self.user_ids, self.n_users = ids.copy(), len(waiting)
        self.users_km = world.users_km.take(ids, 0)
        self.lat_deg, self.lon_deg = lat_lon_deg(self.users_km)
        self.cluster_points = (
            self.users_km.copy() if world.users_deg is None else world.users_deg[:, :2].take(ids, 0)
        )
        self.satellites_km = self.now.satellites_km.copy()
        self.beams_per_satellite, self.users_per_beam = world.limits[:2]
        self.min_elevation_deg = world.scenario.min_elevation_deg
        self.n_colours, self.noise_mw = link.n_colours, link.noise_mw
        self.bandwidth_hz, self.beam_power_dbm = link.bandwidth_hz, link.beam_power_dbm
        self.memory = {} if memory is None else memory
        if previous is None:
            self.previous_layer = np.full(len(ids), "", object)
            self.previous_satellite = np.full(len(ids), -1)
            self.previous_sinr, self.previous_rate_bps = np.zeros((2, len(ids)))
        else:
            self.previous_layer = previous.layer[ids]
            self.previous_satellite = np.where(self.previous_layer == layer, previous.satellite[ids], -1)
            self.previous_sinr, self.previous_rate_bps = previous.sinr[ids], previous.rate_bps[ids]

    @cached_property
    def rng(self) -> np.random.Generator:
        """Random numbers of this seed, realization, step, slot and layer."""
        return np.random.default_rng([int(self.key), self.world.slot])

    @cached_property
    def elevation_deg(self) -> Array:
        """[n, S]: how high each user sees each satellite."""
        return geometry.elevation_deg(self.users_km, self.satellites_km)

    @cached_property
    def visible(self) -> Array:
        """[n, S]: whether each satellite may serve each user."""
        return self.in_view(self.users_km)

    def in_view(self, points_km: Array) -> Array:
        """[points, S]: whether each satellite clears the mask at each point on the ground."""
        sky_km, mask_deg = self.now.satellites_km, self.scenario.min_elevation_deg
        if len(points_km) * len(sky_km) <= BLOCK:
            return (geometry.elevation_deg(points_km, sky_km) >= mask_deg) & self._aloft
        nearest_km = points_km[geometry.nearest_users(points_km, sky_km)]
        near = self.sees(nearest_km, np.arange(len(sky_km)), _ROUNDING)  # most are out of everyone's sight
        seen = np.zeros((len(points_km), len(sky_km)), bool)
        seen[:, near] = geometry.elevation_deg(points_km, sky_km[near]) >= mask_deg
        return seen

    def sees(self, points_km: Array, satellites: Array, slack_deg: float = 0.0) -> Array:
        """[points]: whether each point on the ground sees its own one of `satellites` clear the mask."""
        sky_km = self.now.satellites_km.take(satellites, 0)
        elevation_deg = geometry.elevation_deg(points_km[:, None], sky_km[:, None])[:, 0, 0]
        return (elevation_deg >= self.scenario.min_elevation_deg - slack_deg) & self._aloft[satellites]

    def beam_powers_mw(self, satellite: int, lat_deg: Any, lon_deg: Any) -> tuple[Array, Array]:
        """What the users would get from one satellite's beams aimed at B points.

        Returns two [B, n] arrays: the power as the user's own beam, and as an interferer. Each beam is at its
        full power, and each user's dish, if they have one, faces this satellite.
        """
        link, sky_km, *_, fading = self.now
        check_number("satellite", satellite, len(sky_km))
        aim_km = position_km(lat_deg, lon_deg).reshape(-1, 3)
        return reception.beam_powers_mw(
            link, sky_km, satellite, aim_km, self.world.users_km, self._ids, fading
        )

    def sinr(self, beams: Plan) -> Array:
        """[n]: each user's SINR as a ratio under a trial plan, 0 if in no beam.

        Limits are not checked, and other layers are not heard.
        """
        link, sky_km, plan, fading, power = lit = self.light(beams)
        sinr, users = np.zeros(len(self.waiting)), plan.served
        sinr[users] = reception.sinr(link, sky_km, plan, self.world.users_km, users, fading, power)
        self._trial = lit, sinr
        return sinr[self._ids]

    def rates_bps(self, beams: Plan) -> Array:
        """[n]: each user's rate under a trial plan, likewise."""
        link, sky_km, plan, fading, power = self.light(beams)
        rates, users = np.zeros(len(self.waiting)), plan.served
        sinr = reception.sinr(link, sky_km, plan, self.world.users_km, users, fading, power)
        wanted_bps = self.world.load and self.world.load.wanted_bps[users]
        rates[users] = reception.rates_bps(link, sinr, plan.user_beam[users], len(plan.satellite), wanted_bps)
        return rates[self._ids]

    def as_beams(self, beams: Plan) -> list[Beam]:
        """What any planner returned, as a list of lit `Beam` objects, each with its colour and power."""
        link, _, plan, _, power = self.light(beams)
        return beams_of(link, plan._replace(user_beam=plan.user_beam[self._ids]), power)

    # The rest serves the engine and the package's own planners. `world`, `now` and `waiting` are the truth,
    # whatever a planner has done to its copies.

    def as_task(self) -> tuple[Task, Fleet]:
        """This step alone, in the records that compiled planners take."""
        return task_of(self.world, self.layer, self.waiting)

    def remember(self, beams: Beams, power: Array, sinr: Array) -> None:
        """Take as the latest trial a plan of all N users that keeps every limit, with its SINRs."""
        self._trial = self._lawful = Lit(*self.now[:2], beams, self.now.fading, power), sinr

    def light(self, beams: Plan, checked: bool = False) -> Lit:
        """The layer with a plan switched on, and its users numbered among all N.

        If it has the beams of the latest trial, with some of their users, `tried_sinr` [N] spares the engine
        from computing the SINRs again.
        """
        link, sky_km, *_, fading = self.now
        try:
            if not isinstance(beams, Beams):
                beams, power = plan_of(link, beams, len(sky_km), len(self._ids))
            elif len(beams.user_beam) != len(self._ids):
                raise InputError(f"it has {len(beams.user_beam)} users, and {len(self._ids)} are waiting")
            elif link.full_beams < np.inf:
                power = reception.power_shares(link, beams)
            else:
                power = (beams.loads > 0).astype(float)
            user_beam = np.full(len(self.waiting), -1)
            user_beam[self._ids] = beams.user_beam
            plan = Beams(beams.satellite.copy(), beams.aim_km.copy(), beams.colour.copy(), user_beam)
            if self._trial is not None:
                (_, _, tried, _, tried_power), sinr = self._trial
                pairs = zip((*plan[:3], power), (*tried[:3], tried_power), strict=True)
                same_beams = all(now.tobytes() == then.tobytes() for now, then in pairs)
                same_seats = ((user_beam < 0) | (user_beam == tried.user_beam)).all()
                self.tried_sinr = sinr if same_beams and same_seats else None
            if checked and (self.tried_sinr is None or self._trial is not self._lawful):
                check_plan(self, beams, power)
        except InputError as fault:
            where = f"layer {self.layer}, realization {self.world.realization}, step {self.world.number}"
            where += f", slot {self.world.slot}" * (self.scenario.hop_slots > 1)
            raise InputError(f"The planner's plan is not allowed ({where}): {fault}.") from None
        return Lit(link, sky_km, plan, fading, power)


def check_plan(snapshot: Snapshot, beams: Beams, power: Array) -> None:
    """Hold a plan of the waiting users to constraints 14b to 14d, the mask and the power."""
    (x, z, _), mask_deg = snapshot.world.limits, snapshot.scenario.min_elevation_deg
    (link, sky_km, *_), loads, served = snapshot.now, beams.loads, beams.served
    lit, own = loads.nonzero()[0], beams.user_beam[served]
    satellite, colour = beams.satellite[lit], beams.colour[lit]
    unknown = (satellite < 0) | (satellite >= len(sky_km)) | (colour < 0) | (colour >= link.n_colours)
    if unknown.any():
        raise InputError(f"beam {lit[unknown][0]} has users, but no satellite or colour of this layer")

    if not len(lit):
        return
    if (counts := np.bincount(satellite)).max() > x:
        cause = f"has more than beams_per_satellite = {x} beams (constraint 14b)"
        raise InputError(f"satellite {counts.argmax()} {cause}")
    if loads.max() > z:
        raise InputError(f"beam {loads.argmax()} has more than users_per_beam = {z} users (constraint 14c)")
    if power.max() > 1 + _ROUNDING:
        cause = f"has more than the {link.beam_power_dbm:g} dBm that tx_power_dbm allows it"
        raise InputError(f"beam {power.argmax()} {cause}")
    if (total := np.bincount(satellite, power[lit])).max() > link.full_beams * (1 + _ROUNDING):
        cause = f"add up to over satellite_power_dbm = {link.layer.satellite_power_dbm}"
        raise InputError(f"the beams of satellite {total.argmax()} {cause}")
    # Each beam's satellite must be in view at its aim, and at each of its users.
    points_km = np.concatenate([beams.aim_km[lit], snapshot.world.users_km.take(snapshot._ids[served], 0)])
    beam = np.concatenate([lit, own])
    if not (in_view := snapshot.sees(points_km, beams.satellite[beam], _ROUNDING)).all():
        if len(absent := satellite[~snapshot._aloft[satellite]]):
            raise InputError(f"satellite {absent[0]} has no way to a gateway, or has decayed")
        at_aim = in_view.argmin() < len(lit)
        who = "beam {} aims where its satellite stands" if at_aim else "a user of beam {} sees its satellite"
        raise InputError(f"{who.format(beam[in_view.argmin()])} below min_elevation_deg = {mask_deg}")
