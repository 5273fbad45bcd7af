"""Everything that is reported about one realization, and what each number means."""

from collections.abc import Callable

import numpy as np

from .. import metrics
from ..channel import doppler_khz, linear_to_db, round_trip_ms
from ..geometry import EARTH_RADIUS_KM, Array, lat_lon_deg
from ..planning.task import Service
from .continuity import handovers_and_stay
from .engine import Engine

_STEP, _LAYER, _USER = ("step",), ("step", "layer"), ("step", "user")
VARIABLES: dict[str, tuple[tuple[str, ...], str]] = {  # dimensions after "realization", and meaning
    "sum_rate_gbps": (_STEP, "Sum rate, Eq. 12 (Gbps)"),
    "jfi": (_STEP, "Jain's fairness index of a step, Eq. 13"),
    "objective": (_STEP, "Weighted sum, Eq. 15"),
    "served_share": (_STEP, "Share of users served"),
    "p5_rate_mbps": (_STEP, "5th-percentile rate of all users (Mbps)"),
    "median_rate_mbps": (_STEP, "Median rate of all users (Mbps)"),
    "handovers": (_STEP, "Users who changed satellite since the step before"),
    "day_jfi": ((), "Jain's index of users' mean rates over the whole run"),
    "outage_share": (_STEP, "Share of users with no rate: unserved, or too weak for the modem"),
    "satisfied_share": (_STEP, "Share of users who get their demand"),
    "round_trip_ms": (_STEP, "Mean round trip of the served, through a gateway (ms)"),
    "handovers_per_user_hour": ((), "Changes of satellite, for each user and hour"),
    "median_stay_s": ((), "Median unbroken time on one satellite (s)"),
    "users": (_LAYER, "Users served"),
    "active_satellites": (_LAYER, "Satellites with a beam in use"),
    "beams_per_satellite": (_LAYER, "Beams in use on an active satellite"),
    "layer_rate_gbps": (_LAYER, "Sum rate of the layer (Gbps)"),
    "cluster_radius_km": (_LAYER, "Mean over beams of the distance from the aim to the farthest user (km)"),
    "lat_deg": (_USER, "Latitude (°)"),
    "lon_deg": (_USER, "Longitude (°)"),
    "user_layer": (_USER, "Place of the user's layer in the serving order; -1 if unserved"),
    "satellite": (_USER, "Satellite within the layer; -1 if unserved"),
    "beam": (_USER, "Beam within the layer; -1 if unserved"),
    "sinr_db": (_USER, "SINR, Eq. 11 (dB); NaN if unserved"),
    "rate_mbps": (_USER, "Rate (Mbps)"),
    "user_round_trip_ms": (_USER, "Round trip through a gateway (ms); NaN if unserved"),
    "doppler_khz": (_USER, "Doppler shift of the downlink (kHz); NaN if unserved"),
}
BEAM_ROW = np.dtype(
    [(name, np.int32) for name in ("realization", "step", "layer", "beam", "satellite", "colour")]
    + [("lat_deg", float), ("lon_deg", float), ("power_dbm", float)]
)
_SERVERS_PER_LAYER = 2**20


class _Table:
    """The beams of every layer side by side, [T, 1 + all places], after a column that stands for no beam."""

    def __init__(self, services: list[Service]) -> None:
        self._services, self._steps = services, np.arange(len(services[0].sinr))[:, None]
        self._ends = np.cumsum([1, *(service.beams.satellite.shape[1] for service in services)])
        self._in_layer = np.repeat(np.eye(len(services)), np.diff(self._ends), axis=0)
        places = zip(services, self._ends, strict=False)
        column = sum((s.beams.user_beam >= 0) * (s.beams.user_beam + start) for s, start in places)
        self._cell = self._steps * self._ends[-1] + column  # [T, N]: where each user's beam is
        self.loads = np.bincount(self._cell.ravel(), None, len(self._steps) * self._ends[-1]).reshape(
            -1, self._ends[-1]
        )

    def join(self, part: Callable[[int, Service], Array], nobody: float = np.nan) -> Array:
        """The table of what `part` gives, [T, B, ...], for each layer's depth and service."""
        parts = [part(depth, service) for depth, service in enumerate(self._services)]
        return np.concatenate([np.full((len(self._steps), 1, *parts[0].shape[2:]), nobody), *parts], axis=1)

    def of_satellites(self, by_layer: list[Array]) -> Array:
        """The table of each beam's satellite's vector, from each layer's [T, S, 3]."""
        return self.join(lambda depth, service: by_layer[depth][self._steps, service.beams.satellite])

    def of_users(self, table: Array) -> Array:
        """[T, N, ...]: the entry of each user's beam."""
        return table.reshape(-1, *table.shape[2:]).take(self._cell, axis=0)

    def least(self, values: Array) -> Array:
        """The table of the lowest of each beam's users' values."""
        cells = np.full(self.loads.size, np.inf)
        with np.errstate(invalid="ignore"):
            np.minimum.at(cells, self._cell.ravel(), values.ravel())
        return cells.reshape(self.loads.shape)

    def by_layer(self, table: Array) -> Array:
        """[T, layers]: the sum over each layer's lit beams."""
        return np.where(self.loads > 0, table, 0.0)[:, 1:] @ self._in_layer


def measure(
    engine: Engine, realization: int, per_user: bool = False, per_beam: bool = False
) -> dict[str, Array]:
    """The `VARIABLES` of one realization. Those of each user come only on request, and so do "beams"."""
    scenario, services = engine.scenario, engine.serve(realization)
    rate_bps, score = engine.score(services)
    table, users_km, ordered = _Table(services), services[0].task.users_km, np.sort(rate_bps, axis=1)

    servers = table.join(lambda depth, service: depth * _SERVERS_PER_LAYER + service.beams.satellite, -1)
    server, active = table.of_users(servers), _active_satellites(servers, table.loads, len(services))
    beams, users = table.by_layer(np.ones(servers.shape)), table.by_layer(table.loads)
    aim_km = table.join(lambda _, service: service.beams.aim_km)
    cosine = table.least(_dot(table.of_users(aim_km), users_km)) / EARTH_RADIUS_KM**2
    sky_km = table.of_satellites([service.fleet.satellites_km for service in services])
    line_km = table.of_users(sky_km) - users_km
    altitude_km = np.maximum(np.sqrt(_dot(sky_km, sky_km)) - EARTH_RADIUS_KM, 0.0)
    feeder_ms = round_trip_ms(0.0, altitude_km, scenario.gateway_elevation_deg)
    trip_ms = table.of_users(feeder_ms) + round_trip_ms(np.sqrt(_dot(line_km, line_km)), 0.0, 90.0)
    per_hour, stay_s = handovers_and_stay(server, scenario.step_s)

    found = {
        **score._asdict(),
        "objective": metrics.objective(score.sum_rate_gbps, score.jfi, scenario.omega, engine.rate_unit_gbps),
        "p5_rate_mbps": metrics.sorted_quantile(ordered, 0.05) / 1e6,
        "median_rate_mbps": metrics.sorted_quantile(ordered, 0.5) / 1e6,
        "handovers": metrics.handovers(server),
        "day_jfi": metrics.jain_index(rate_bps.mean(axis=0)),
        "outage_share": np.mean(rate_bps == 0, axis=1),
        "round_trip_ms": metrics.per(np.where(server < 0, 0.0, trip_ms).sum(axis=1), users.sum(axis=1)),
        "handovers_per_user_hour": np.array(per_hour),
        "median_stay_s": np.array(stay_s),
        "users": users,
        "active_satellites": active,
        "beams_per_satellite": metrics.per(beams, active),
        "layer_rate_gbps": np.stack([service.rate_bps.sum(axis=1) for service in services], axis=1) / 1e9,
        "cluster_radius_km": metrics.per(
            table.by_layer(EARTH_RADIUS_KM * np.arccos(cosine.clip(-1, 1))), beams
        ),
    }
    if scenario.demand_mbps is not None:
        found["satisfied_share"] = np.mean(rate_bps >= scenario.demand_mbps * 1e6, axis=1)
    if per_user:
        found["lat_deg"], found["lon_deg"] = lat_lon_deg(users_km)
        found["user_layer"] = (server // _SERVERS_PER_LAYER).astype(np.int8)
        found["satellite"] = np.where(server < 0, -1, server % _SERVERS_PER_LAYER).astype(np.int32)
        found["beam"] = np.max([service.beams.user_beam for service in services], axis=0).astype(np.int32)
        found["sinr_db"] = np.where(server < 0, np.nan, linear_to_db(sum(s.sinr for s in services)))
        found["rate_mbps"], found["user_round_trip_ms"] = rate_bps / 1e6, trip_ms.astype(np.float32)
        velocity_km_s = table.of_users(table.of_satellites(engine.velocities_km_s))
        carrier_ghz = np.array([layer.frequency_ghz for layer in scenario.layers.values()])[
            found["user_layer"]
        ]
        shift_khz = doppler_khz(users_km, users_km + line_km, velocity_km_s, carrier_ghz)
        found["doppler_khz"] = shift_khz.astype(np.float32)
    if per_beam:
        found["beams"] = np.concatenate(
            [_beam_rows(depth, service) for depth, service in enumerate(services)]
        )
    return found


def _dot(a: Array, b: Array) -> Array:
    return np.einsum("...i,...i->...", a, b)


def _active_satellites(servers: Array, loads: Array, n_layers: int) -> Array:
    ordered = np.sort(np.where(loads > 0, servers, -1), axis=1)
    layer = np.where(np.diff(ordered, axis=1, prepend=-1) > 0, ordered // _SERVERS_PER_LAYER, -1)
    return np.stack([np.sum(layer == depth, axis=1, dtype=float) for depth in range(n_layers)], axis=1)


def _beam_rows(depth: int, service: Service) -> Array:
    task, fleet, beams = service[:3]
    lit = np.nonzero(_Table([service]).loads[:, 1:])
    rows = np.empty(len(lit[0]), BEAM_ROW)
    rows["realization"], rows["layer"], (rows["step"], rows["beam"]) = task.realization, depth, lit
    rows["satellite"], rows["colour"] = beams.satellite[lit], beams.colour[lit]
    rows["lat_deg"], rows["lon_deg"] = lat_lon_deg(beams.aim_km[lit])
    rows["power_dbm"] = fleet.link.beam_power_dbm + (
        0 if task.power is None else linear_to_db(task.power[lit])
    )
    return rows
