"""Everything that is reported about one realization. A new metric is one entry in `VARIABLES`."""

from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from .. import metrics
from ..channel import doppler_khz, linear_to_db
from ..geometry import Array, lat_lon_deg
from ..network.routes import BOTTLENECKS
from ..scenario import Design
from ..traffic import Traffic
from .continuity import Stays
from .engine import Engine
from .promise import assured_share, outcomes_of
from .seen import Run, Seen

_USER_STEPS = 2**14  # the plain engine's steps are measured so many at a time, and then forgotten
_RUN, _STEP, _LAYER, _USER = (), ("step",), ("step", "layer"), ("step", "user")


class Variable(NamedTuple):
    """One reported quantity."""

    dims: tuple[str, ...]  # after "realization"
    meaning: str
    value: Callable[[Seen], Any]  # of some steps. With no "step" in `dims`, it is summed over the run
    finish: Callable[[Any, Run], Any] = lambda total, run: total  # from that sum to the quantity
    needs: str = ""  # what a run must have: a setting that is on, "has_demand" or "is_jittered"


def _of_stays(meaning: str, value: Callable[[Stays], float]) -> Variable:
    return Variable(_RUN, meaning, lambda seen: 0, lambda _, run: float(value(run.stays)))


def _round_trip_ms(seen: Seen) -> Array:
    has_rate = seen.rate_bps > 0
    return metrics.per(np.where(has_rate, seen.round_trip_ms, 0.0).sum(axis=1), has_rate.sum(axis=1))


def _of_routes(dims: tuple[str, ...], meaning: str, value: Callable[[Any], Any]) -> Variable:
    return Variable(dims, meaning, lambda seen: seen.each(value), needs="gateways_file")


def _of_uplink(dims: tuple[str, ...], meaning: str, value: Callable[[Any], Any]) -> Variable:
    return Variable(dims, meaning, lambda seen: seen.each(value), needs="uplink")


def _of_traffic(dims: tuple[str, ...], meaning: str, value: Callable[[Traffic], Any]) -> Variable:
    """Of the steps' `Traffic`, or with no dims, of each user's sums over the whole run."""
    if dims:
        return Variable(dims, meaning, lambda seen: value(seen.traffic), needs="has_demand")
    summed = Variable(dims, meaning, lambda seen: np.sum(seen.traffic, axis=1), needs="has_demand")
    return summed._replace(finish=lambda total, run: value(Traffic(*total)))


def _demand_jfi(run: Traffic) -> Array:
    met = np.nan_to_num(metrics.per(run.carried_bps, run.offered_bps))
    return metrics.jfi_of(met[None], None, run.asked[None])[0]


def _p95_delay_ms(run: Traffic) -> Array:
    """Bits that still wait count with their wait so far, so a user who is never served has a delay too."""
    delay_ms = 1e3 * metrics.per(run.queued_bits, run.offered_bps - run.dropped_bps)
    return metrics.sorted_quantile(np.sort(np.nan_to_num(delay_ms))[None], 0.95, ~np.isnan(delay_ms)[None])[0]


def _doppler_khz(seen: Seen) -> Array:
    velocities_km_s = seen.of_satellites([each[seen.window] for each in seen.run.velocities_km_s])
    carrier_ghz = np.array([layer.frequency_ghz for layer in seen.scenario.layers.values()])[seen.depth]
    sky_km, velocity_km_s = map(seen.of_users, (seen.sky_km, velocities_km_s))
    return doppler_khz(seen.users_km, sky_km, velocity_km_s, carrier_ghz).astype(np.float32)


def _limited(by: str, words: str) -> Variable:
    def share(step: Any) -> Any:
        return np.mean(step.routes.kind_of(step.bottleneck) == BOTTLENECKS.index(by))

    return _of_routes(_STEP, f"Share of users whose rate a full {words} limits", share)


VARIABLES: dict[str, Variable] = {
    "sum_rate_gbps": Variable(_STEP, "Sum rate, Eq. 12 (Gbps)", lambda s: s.sum_rate_gbps),
    "jfi": Variable(_STEP, "Jain's fairness index of a step, Eq. 13", lambda s: s.jfi),
    "objective": Variable(_STEP, "Weighted sum, Eq. 15", lambda s: s.objective),
    "served_share": Variable(_STEP, "Share of users served", lambda s: metrics.share_of(s.served, s.asked)),
    "p5_rate_mbps": Variable(_STEP, "5th-percentile rate of all users (Mbps)", lambda s: s.rate_mbps(0.05)),
    "median_rate_mbps": Variable(_STEP, "Median rate of all users (Mbps)", lambda s: s.rate_mbps(0.5)),
    "handovers": Variable(_STEP, "Users who changed satellite since the step before", lambda s: s.handovers),
    "day_jfi": Variable(
        _RUN,
        "Jain's index of users' mean rates over the whole run",
        lambda s: np.sum([s.rate_bps, s.asked if s.traffic else np.ones_like(s.served)], axis=1),
        lambda total, run: metrics.jfi_of(total[:1], None, total[1:] > 0)[0],
    ),
    "outage_share": Variable(
        _STEP,
        "Share of users with no rate: unserved, or too weak for the modem",
        lambda s: metrics.share_of(s.rate_bps == 0, s.asked),
    ),
    "satisfied_share": _of_traffic(
        _STEP, "Share of users who get their demand", lambda t: metrics.share_of(t.satisfied, t.asked)
    ),
    "offered_gbps": _of_traffic(_STEP, "Traffic that arrives (Gbps)", lambda t: t.offered_bps.sum(1) / 1e9),
    "carried_gbps": _of_traffic(_STEP, "Traffic that is sent (Gbps)", lambda t: t.carried_bps.sum(1) / 1e9),
    "dropped_gbps": _of_traffic(_STEP, "Traffic that is lost (Gbps)", lambda t: t.dropped_bps.sum(1) / 1e9),
    "demand_met_share": _of_traffic(
        _RUN, "Share of bits carried", lambda t: metrics.per(t.carried_bps.sum(), t.offered_bps.sum())
    ),
    "demand_jfi": _of_traffic(_RUN, "Jain's index of each user's share of demand met", _demand_jfi),
    "queue_delay_ms": _of_traffic(
        _RUN, "Mean wait of a bit, by Little's law (ms)", lambda t: Traffic(*np.sum(t, axis=1)).delay_ms
    ),
    "p95_queue_delay_ms": _of_traffic(_RUN, "95th percentile of users' mean waits (ms)", _p95_delay_ms),
    "round_trip_ms": Variable(
        _STEP, "Mean round trip of users who have a rate, through a gateway (ms)", _round_trip_ms
    ),
    "connected_share": _of_routes(
        _STEP,
        "Share of users who see a satellite that has a way to a gateway",
        lambda s: s.routes.connected.mean(),
    ),
    "gateway_limited_share": _limited("gateway", "gateway"),
    "isl_limited_share": _limited("isl", "link between satellites"),
    "uplink_sum_rate_gbps": _of_uplink(
        _STEP, "Sum rate of the uplink (Gbps)", lambda s: s.uplink_rate_bps.sum() / 1e9
    ),
    "assured_share": Variable(
        _RUN, "Share of users who get the promised service", outcomes_of, assured_share, "service"
    ),
    "outcomes": Variable(
        ("user", "outcome"), "Share of the steps with each outcome", outcomes_of, needs="service"
    ),
    "place": Variable(("user", "xyz"), "Sum of positions", lambda s: s.users_km.sum(0), needs="service"),
    "handovers_per_user_hour": _of_stays(
        "Changes of satellite, for each user and hour", lambda stays: stays.handovers_per_user_hour
    ),
    "median_stay_s": _of_stays("Median unbroken time on one satellite (s)", lambda stays: stays.median_s[0]),
    "stay_is_lower_bound": _of_stays(
        "1 if most stays outlast the run, so that median_stay_s is only a lower bound",
        lambda stays: stays.median_s[1],
    ),
    "users": Variable(_LAYER, "Users served", lambda s: s.by_layer(s.loads)),
    "active_satellites": Variable(_LAYER, "Satellites with a beam in use", lambda s: s.active_satellites),
    "beams_per_satellite": Variable(
        _LAYER,
        "Beams in use on an active satellite",
        lambda s: metrics.per(s.lit_beams, s.active_satellites),
    ),
    "layer_rate_gbps": Variable(_LAYER, "Sum rate of the layer (Gbps)", lambda s: s.layer_rate_gbps),
    "cluster_radius_km": Variable(
        _LAYER,
        "Mean over beams of the distance from the aim to the farthest user (km)",
        lambda s: metrics.per(s.by_layer(s.beam_radius_km), s.by_layer(1.0)),
    ),
    "instant_hours": Variable(
        _STEP,
        "When the jittered clock took the step (hours)",
        lambda s: s.run.hours[s.window],
        needs="is_jittered",
    ),
    "lat_deg": Variable(_USER, "Latitude (°)", lambda s: lat_lon_deg(s.users_km)[0]),
    "lon_deg": Variable(_USER, "Longitude (°)", lambda s: lat_lon_deg(s.users_km)[1]),
    "user_layer": Variable(
        _USER,
        "Place of the user's layer in the serving order; -1 if unserved",
        lambda s: s.depth.astype(np.int8),
    ),
    "satellite": Variable(
        _USER, "Satellite within the layer; -1 if unserved", lambda s: s.satellite.astype(np.int32)
    ),
    "beam": Variable(
        _USER,
        "Beam within the layer; -1 if unserved",
        lambda s: np.max([layer.beams.user_beam for layer in s.layers], axis=0).astype(np.int32),
    ),
    "sinr_db": Variable(
        _USER,
        "SINR, Eq. 11 (dB); NaN if unserved",
        lambda s: np.where(s.served, linear_to_db(s.sinr), np.nan),
    ),
    "rate_mbps": Variable(_USER, "Rate (Mbps)", lambda s: s.rate_bps / 1e6),
    "demand_mbps": _of_traffic(_USER, "Mean demand (Mbps)", lambda t: t.demand_bps / 1e6),
    "backlog_bits": _of_traffic(_USER, "Bits that wait as the step ends", lambda t: t.backlog_bits),
    "user_round_trip_ms": Variable(
        _USER,
        "Round trip through a gateway (ms); NaN if unserved",
        lambda s: s.round_trip_ms.astype(np.float32),
    ),
    "doppler_khz": Variable(_USER, "Doppler shift of the downlink (kHz); NaN if unserved", _doppler_khz),
    "gateway": _of_routes(_USER, "Gateway, counted from 0; -1 if unserved", lambda step: step.routes.gateway),
    "hops": _of_routes(_USER, "Links between satellites; -1 if unserved", lambda step: step.routes.hops),
    "bottleneck": _of_routes(
        _USER,
        "What limits the rate: 0 the radio, 1 the gateway, 2 a link between satellites; -1 if unserved",
        lambda step: step.routes.kind_of(step.bottleneck),
    ),
    "bottleneck_satellite": _of_routes(
        _USER,
        "Satellite whose link toward the gateway is the bottleneck; -1 if none is",
        lambda step: step.routes.satellite_of(step.bottleneck),
    ),
    "uplink_sinr_db": _of_uplink(
        _USER,
        "SINR of the uplink (dB); NaN if unserved",
        lambda step: np.where(step.satellite < 0, np.nan, linear_to_db(step.uplink_sinr)),
    ),
    "uplink_rate_mbps": _of_uplink(
        _USER, "Rate of the uplink (Mbps)", lambda step: step.uplink_rate_bps / 1e6
    ),
    "elevation_deg": Variable(_USER, "Of the satellite (°); NaN if unserved", lambda s: s.elevation_deg),
    "range_km": Variable(_USER, "To the user's satellite (km); NaN if unserved", lambda s: s.range_km),
    "off_axis_deg": Variable(_USER, "From the beam's axis (°); NaN if unserved", lambda s: s.off_axis_deg),
    "snr_db": Variable(_USER, "Signal over noise alone (dB); NaN if unserved", lambda s: s.snr_db),
    "name": Variable(("user",), "Name in the users file, which `simulate` adds", str, needs="never"),
}
ASIDES = ("stay_is_lower_bound", "instant_hours")
"""The variables that say how to read the others, and are no metrics themselves."""


def measure(
    engine: Engine,
    realization: int,
    per_user: bool = False,
    per_beam: bool = False,
    design: Design | None = None,
) -> dict[str, Array]:
    """The `VARIABLES` of one realization. Those of each user at each step come on request, as do "beams"."""
    scenario = engine.scenario
    stays = Stays(engine.demand.n_users, scenario.n_steps, scenario.step_s)
    velocities = engine.velocities(design, realization) if per_user else []
    hours, unit_gbps = engine.hours(realization), engine.rate_unit_of(design)
    run = Run(scenario, realization, hours, unit_gbps, stays, velocities)
    has = {"": True, "has_demand": engine.has_demand, "is_jittered": scenario.is_jittered} | dict(scenario)
    wanted = {name: v for name, v in VARIABLES.items() if has.get(v.needs) and (per_user or v.dims != _USER)}
    parts: dict[str, list[Any]] = {name: [] for name in wanted}
    beams = []
    for seen in _watch(engine, run, design):
        for name, variable in wanted.items():
            values = [*parts[name], variable.value(seen)]
            parts[name] = values if "step" in variable.dims else [sum(values)]
        beams += [seen.beam_rows()] if per_beam else []
    found = {
        name: np.asarray(v.finish(np.concatenate(parts[name]) if "step" in v.dims else parts[name][0], run))
        for name, v in wanted.items()
    }
    return found | ({"beams": np.concatenate(beams)} if per_beam else {})


def _watch(engine: Engine, run: Run, design: Design | None) -> Iterator[Seen]:
    if engine.kind == "compiled":
        yield Seen(run, engine.serve(run.realization, design))
        return
    steps = engine.steps(run.realization, design)
    while some := list(islice(steps, max(_USER_STEPS // engine.demand.n_users, 1))):
        yield Seen(run, some)
