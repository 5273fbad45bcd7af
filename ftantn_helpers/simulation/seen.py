"""Some steps of a realization side by side, from either engine, for the metrics to read."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..channel import linear_to_db, round_trip_ms
from ..channel.between import Lit
from ..channel.reception import on_axis_mw
from ..geometry import EARTH_RADIUS_KM, Array, lat_lon_deg
from ..metrics import handovers, jfi_of, objective, sorted_quantile
from ..planning.task import Service, join_powers, join_steps
from ..planning.world import Step
from ..scenario import Scenario
from ..traffic import Traffic
from .continuity import Stays

BEAM_ROW = np.dtype(
    [(name, np.int32) for name in ("realization", "step", "layer", "beam", "satellite", "colour")]
    + [("lat_deg", float), ("lon_deg", float), ("power_dbm", float)]
)
_SERVERS_PER_LAYER = 2**20


@dataclass
class Run:
    """What the steps of one realization share."""

    scenario: Scenario
    realization: int
    hours: Array  # the instant of each step
    rate_unit_gbps: float  # of Eq. 15
    stays: Stays
    velocities_km_s: list[Array]  # of each layer, if users' rows are kept


class Seen:
    """T steps of N users. A *table* has every layer's beams, [T, 1 + all places], after a column for none."""

    def __init__(self, run: Run, source: Sequence[Step] | Sequence[Service]) -> None:
        """Take some of the plain engine's steps, or the compiled engine's record of each layer."""
        given: Any = source
        self.run, self.scenario = run, run.scenario
        if isinstance(source[0], Step):
            self.steps: Sequence[Step] = given
            self.users_km, self.sinr = self.each(lambda s: s.users_km), self.each(lambda s: s.sinr)
            self.rate_bps, first = self.each(lambda s: s.rate_bps), given[0].number
            self.layers = [_join([step.lit[name] for step in self.steps]) for name in run.scenario.layers]
        else:
            self.steps, self.users_km, first = (), given[0].task.users_km, 0
            self.sinr, self.rate_bps = np.sum([(s.sinr, s.rate_bps) for s in given], axis=0)
            self.layers = [
                Lit._make([*s.fleet[:2], s.beams, s.task.fading_keys, s.task.power]) for s in given
            ]
        self.traffic: Any = None  # with a demand, a `Traffic` of [T, N] arrays
        if self.steps and self.steps[0].traffic:
            self.traffic = Traffic(*self.each(lambda s: s.traffic).swapaxes(0, 1))
        self.asked = self.traffic and self.traffic.asked  # a user who wants nothing counts in no share
        self.sum_rate_gbps, self.ordered_bps = self.rate_bps.sum(axis=1) / 1e9, np.sort(self.rate_bps, axis=1)
        self.window = slice(first, first + len(self.sinr))

        self._rows = np.arange(len(self.sinr))[:, None]
        ends = np.cumsum([1, *(layer.beams.satellite.shape[1] for layer in self.layers)])
        self._in_layer = np.repeat(np.eye(len(self.layers)), np.diff(ends), axis=0)
        places = zip((layer.beams.user_beam for layer in self.layers), ends, strict=False)
        self._cell = self._rows * ends[-1] + sum((beam >= 0) * (beam + start) for beam, start in places)
        self.loads = np.bincount(self._cell.ravel(), None, len(self._rows) * ends[-1]).reshape(-1, ends[-1])

        self._servers = self.join(lambda depth, lit: depth * _SERVERS_PER_LAYER + lit.beams.satellite, -1)
        self.server = self.of_users(self._servers)  # [T, N]: a number for each satellite of any layer, or -1
        self.served, self.depth = self.server >= 0, self.server // _SERVERS_PER_LAYER
        self.satellite = np.where(self.served, self.server % _SERVERS_PER_LAYER, -1)
        served = self.served if self.scenario.jfi_over == "served" else None
        self.jfi = jfi_of(self.rate_bps, served, self.asked)
        self.objective = objective(self.sum_rate_gbps, self.jfi, run.scenario.omega, run.rate_unit_gbps)
        self.handovers = handovers(np.vstack([run.stays.server, self.server]))[1:]
        self.handovers[0] = self.handovers[0] if first else np.nan
        run.stays.add(self.server)

    def each(self, value: Callable[[Any], Any]) -> Array:
        """[T, ...]: a value of each of the plain engine's steps."""
        return np.array([value(step) for step in self.steps])

    def join(self, part: Callable[[int, Lit], Array], nobody: float = np.nan) -> Array:
        """The table of what `part` gives, [T, B, ...], for each layer and its depth."""
        parts = [part(depth, layer) for depth, layer in enumerate(self.layers)]
        return np.concatenate([np.full((len(self._rows), 1, *parts[0].shape[2:]), nobody), *parts], axis=1)

    def of_satellites(self, by_layer: list[Array]) -> Array:
        """The table of each beam's satellite's vector, from each layer's [T, S, 3]."""
        return self.join(lambda depth, lit: by_layer[depth][self._rows, lit.beams.satellite])

    def of_users(self, table: Array) -> Array:
        """[T, N, ...]: the entry of each user's beam."""
        return table.reshape(-1, *table.shape[2:]).take(self._cell, axis=0)

    def by_layer(self, table: Array | float) -> Array:
        """[T, layers]: the sum over each layer's lit beams."""
        return np.where(self.loads > 0, table, 0.0)[:, 1:] @ self._in_layer

    def rate_mbps(self, share: float) -> Array:
        """[T]: a quantile of the users' rates."""
        return sorted_quantile(self.ordered_bps, share, self.asked) / 1e6

    @cached_property
    def lit_beams(self) -> Array:
        return self.each(lambda s: s.by_layer[1]) if self.scenario.hop_slots > 1 else self.by_layer(1.0)

    @cached_property
    def layer_rate_gbps(self) -> Array:
        if self.scenario.hop_slots > 1:  # a user may have had other layers in other slots
            return self.each(lambda s: s.by_layer[0]) / 1e9
        by_beam = np.bincount(self._cell.ravel(), self.rate_bps.ravel(), self.loads.size)
        return self.by_layer(by_beam.reshape(self.loads.shape)) / 1e9

    @cached_property
    def active_satellites(self) -> Array:
        ordered = np.sort(np.where(self.loads > 0, self._servers, -1), axis=1)
        depth = np.where(np.diff(ordered, axis=1, prepend=-1) > 0, ordered // _SERVERS_PER_LAYER, -1)
        return np.sum(depth[..., None] == np.arange(len(self.layers)), axis=1, dtype=float)

    @cached_property
    def aim_km(self) -> Array:
        """[T, N, 3]: where each user's beam is aimed."""
        return self.of_users(self.join(lambda _, lit: lit.beams.aim_km))

    @cached_property
    def beam_radius_km(self) -> Array:
        """The table of the distance from each beam's aim to its farthest user."""
        cosine = np.full(self.loads.size, np.inf)
        with np.errstate(invalid="ignore"):
            np.minimum.at(cosine, self._cell.ravel(), _dot(self.aim_km, self.users_km).ravel())
        cosine = cosine.reshape(self.loads.shape) / EARTH_RADIUS_KM**2
        return EARTH_RADIUS_KM * np.arccos(cosine.clip(-1, 1))

    @cached_property
    def sky_km(self) -> Array:
        """The table of where each beam's satellite is."""
        return self.of_satellites([layer.satellites_km for layer in self.layers])

    @cached_property
    def range_km(self) -> Array:
        """[T, N]: from each user to their satellite. NaN if unserved."""
        line_km = self.of_users(self.sky_km) - self.users_km
        return np.sqrt(_dot(line_km, line_km))

    @cached_property
    def round_trip_ms(self) -> Array:
        """[T, N]: through a gateway. NaN if unserved."""
        if self.scenario.gateways_file:
            return self.each(lambda step: step.routes.round_trip_ms)
        altitude_km = np.maximum(np.sqrt(_dot(self.sky_km, self.sky_km)) - EARTH_RADIUS_KM, 0.0)
        feeder_ms = round_trip_ms(0.0, altitude_km, self.scenario.gateway_elevation_deg)
        return self.of_users(feeder_ms) + round_trip_ms(self.range_km, 0.0, 90.0)

    @property
    def elevation_deg(self) -> Array:
        """[T, N]: of each user's satellite. NaN if unserved."""
        return 90 - _angle_deg(self.users_km, self.of_users(self.sky_km) - self.users_km)

    @property
    def off_axis_deg(self) -> Array:
        """[T, N]: at the satellite, between each user and the axis of their beam. NaN if unserved."""
        sky_km = self.of_users(self.sky_km)
        return _angle_deg(self.aim_km - sky_km, self.users_km - sky_km)

    @property
    def snr_db(self) -> Array:
        """[T, N]: Eq. 7 over the noise, with the fading of the step. NaN if unserved."""
        mw, off_axis_deg = np.full(self.sinr.shape, np.nan), self.off_axis_deg
        keys: Any
        for depth, (link, sky_km, _, keys, _) in enumerate(self.layers):
            own = self.depth == depth
            for t in np.flatnonzero(own.any(axis=1)):
                users = np.flatnonzero(own[t])
                active, row = np.unique(self.satellite[t, users], return_inverse=True)
                on_axis = on_axis_mw(link, sky_km[t], active, self.users_km[t], users, keys[t])[0]
                mw[t, users] = on_axis[row, np.arange(len(users))] / link.noise_mw
            mw[own] *= link.gain(off_axis_deg[own]) if self.scenario.serving_gain == "pattern" else 1
        power = self.join(lambda _, lit: np.ones(lit.beams.colour.shape) if lit.power is None else lit.power)
        return linear_to_db(mw * self.of_users(power))

    def beam_rows(self) -> Array:
        """A `BEAM_ROW` for each lit beam."""
        found = []
        for depth, (link, _, beams, _, power) in enumerate(self.layers):
            lit = np.nonzero(self.loads[:, 1:][:, self._in_layer[:, depth] > 0])
            rows = np.empty(len(lit[0]), BEAM_ROW)
            rows["realization"], rows["layer"] = self.run.realization, depth
            rows["step"], rows["beam"] = self.window.start + lit[0], lit[1]
            rows["satellite"], rows["colour"] = beams.satellite[lit], beams.colour[lit]
            rows["lat_deg"], rows["lon_deg"] = lat_lon_deg(beams.aim_km[lit])
            rows["power_dbm"] = link.beam_power_dbm + (0 if power is None else linear_to_db(power[lit]))
            found.append(rows)
        return np.concatenate(found)


def _join(steps: list[Lit]) -> Lit:
    """A layer at T steps, with a first axis of T on its arrays."""
    _, satellites_km, plans, keys, powers = zip(*steps, strict=True)
    return Lit(steps[0].link, np.array(satellites_km), join_steps(plans), keys, join_powers(powers))  # type: ignore[arg-type]


def _angle_deg(a: Array, b: Array) -> Array:
    return np.degrees(np.arccos((_dot(a, b) / np.sqrt(_dot(a, a) * _dot(b, b))).clip(-1, 1)))


def _dot(a: Array, b: Array) -> Array:
    return np.einsum("...i,...i->...", a, b)
