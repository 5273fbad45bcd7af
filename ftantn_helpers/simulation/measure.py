"""Everything that is reported about one realization, and what each number means."""

import numpy as np

from ..channel import Beams, linear_to_db
from ..channel.sinr import beam_loads, beams_at
from ..geometry import Array, lat_lon_deg
from ..jit import compiled
from ..metrics import handovers, jain_index, objective, sorted_quantile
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
    "users": (_LAYER, "Users served"),
    "active_satellites": (_LAYER, "Satellites with a beam in use"),
    "beams_per_satellite": (_LAYER, "Beams in use on an active satellite"),
    "layer_rate_gbps": (_LAYER, "Sum rate of the layer (Gbps)"),
    "lat_deg": (_USER, "Latitude (°)"),
    "lon_deg": (_USER, "Longitude (°)"),
    "user_layer": (_USER, "Place of the user's layer in the serving order; -1 if unserved"),
    "satellite": (_USER, "Satellite within the layer; -1 if unserved"),
    "beam": (_USER, "Beam within the layer; -1 if unserved"),
    "sinr_db": (_USER, "SINR, Eq. 11 (dB); NaN if unserved"),
    "rate_mbps": (_USER, "Rate (Mbps)"),
}
_SERVERS_PER_LAYER = 2**20


def measure(engine: Engine, realization: int, per_user: bool = False) -> dict[str, Array]:
    """The `VARIABLES` of one realization. Those of each user come only on request."""
    services = engine.serve(realization)
    rate_bps, score = engine.score(services)
    server = np.full(rate_bps.shape, -1)
    counts = np.zeros((3, len(rate_bps), len(services)))
    for depth, service in enumerate(services):
        _tally(service.beams, service.fleet.satellites_km.shape[1], depth, counts, server)
    users, satellites, beams = counts
    ordered = np.sort(rate_bps, axis=1)
    found = {
        **score._asdict(),
        "objective": objective(score.sum_rate_gbps, score.jfi, engine.scenario.omega, engine.rate_unit_gbps),
        "p5_rate_mbps": sorted_quantile(ordered, 0.05) / 1e6,
        "median_rate_mbps": sorted_quantile(ordered, 0.5) / 1e6,
        "handovers": handovers(server),
        "day_jfi": jain_index(rate_bps.mean(axis=0)),
        "users": users,
        "active_satellites": satellites,
        "beams_per_satellite": beams / np.where(satellites > 0, satellites, np.nan),
        "layer_rate_gbps": np.stack([service.rate_bps.sum(axis=1) for service in services], axis=1) / 1e9,
    }
    if per_user:
        found["lat_deg"], found["lon_deg"] = lat_lon_deg(services[0].task.users_km)
        found["user_layer"] = (server // _SERVERS_PER_LAYER).astype(np.int8)
        found["satellite"] = np.where(server < 0, -1, server % _SERVERS_PER_LAYER).astype(np.int32)
        found["beam"] = np.max([service.beams.user_beam for service in services], axis=0).astype(np.int32)
        found["sinr_db"] = np.where(server < 0, np.nan, linear_to_db(sum(s.sinr for s in services)))
        found["rate_mbps"] = rate_bps / 1e6
    return found


@compiled
def _tally(beams: Beams, n_satellites: int, depth: int, counts: Array, server: Array) -> None:
    """Count a layer's users, active satellites and beams, and note which satellite serves each user."""
    for step in range(len(server)):
        now, active = beams_at(beams, step), np.zeros(n_satellites, np.bool_)
        for beam, load in enumerate(beam_loads(now)):
            if load:
                counts[0, step, depth] += load
                counts[1, step, depth] += not active[now.satellite[beam]]
                counts[2, step, depth] += 1
                active[now.satellite[beam]] = True
        for user, beam in enumerate(now.user_beam):
            if beam >= 0:
                server[step, user] = depth * _SERVERS_PER_LAYER + now.satellite[beam]
