"""Who gets the promised `service`, and what fails for the others."""

from typing import Any

import numpy as np

from ..geometry import Array
from ..network.gateways import gateways_or_assumed
from ..network.paths import in_view
from ..scenario import Design, Scenario
from .engine import Engine
from .seen import Run, Seen

OUTCOMES = ("kept", "no satellite", "no gateway", "rate", "uplink", "delay")
_NEARLY = 1 - 1e-9  # a rate that is capped at the promise may round to just under it


def outcomes(scenario: Scenario, covered: Array, connected: Array, mbps: Any, up_mbps: Any, ms: Any) -> Array:
    """[N, 6]: the share of a run's steps at which each user had each of the `OUTCOMES`, from T steps, [T, N].

    A user who is `covered` sees a satellite, and one who is `connected` sees one with a way to a gateway. If
    such a user gets no beam, the rate has failed. A user in a beam can miss several parts at one step.
    """
    service = scenario.service or {}
    failures = [
        ~covered,
        covered & ~connected,
        connected & ((mbps == 0) | (mbps < _NEARLY * service.get("mbps", 0))),
        np.isfinite(ms) & (up_mbps < _NEARLY * service.get("uplink_mbps", 0)),
        connected & (ms > service.get("round_trip_ms", np.inf)),
    ]
    return np.stack([~np.any(failures, axis=0), *failures], axis=-1).sum(axis=0) / scenario.n_steps


def outcomes_of(seen: Seen) -> Array:
    """The `outcomes` of some simulated steps."""
    scenario = seen.scenario
    if scenario.gateways_file:
        covered, connected = seen.each(lambda s: s.routes.covered), seen.each(lambda s: s.routes.connected)
    else:
        covered = connected = seen.served.copy()
        for step in np.flatnonzero(~seen.served.all(axis=1)):
            sky_km = np.concatenate([layer.satellites_km[step] for layer in seen.layers])
            covered[step] |= in_view(seen.users_km[step], sky_km, scenario.min_elevation_deg).any(axis=1)
    uplink_mbps = seen.each(lambda step: step.uplink_rate_bps) / 1e6 if scenario.uplink else np.inf
    return outcomes(scenario, covered, connected, seen.rate_bps / 1e6, uplink_mbps, seen.round_trip_ms)


def outcomes_by_geometry(engine: Engine, design: Design, realization: int) -> Array:
    """[N, 6]: the share of the steps with each outcome, if each user had the quickest way and any rate."""
    scenario, users_km = engine.scenario, engine.users(realization, engine.hours(realization))[0]
    gateways, mask_deg = gateways_or_assumed(scenario), scenario.min_elevation_deg
    layers = ((link.layer, sky_km) for link, sky_km, _ in engine.fleets(design, realization))
    seen, trips_ms = zip(*(gateways.reach(*layer, users_km, mask_deg) for layer in layers), strict=True)
    covered, ms = np.any(seen, axis=0), np.min(trips_ms, axis=0)
    return outcomes(scenario, covered, ms < np.inf, np.inf, np.inf, ms)


def is_assured(shares: Array, time: float) -> Array:
    """Whether each user is assured, from the share of the steps with each of the `OUTCOMES`, [..., 6]."""
    return shares[..., 0] >= _NEARLY * time


def assured_share(shares: Array, run: Run) -> float:
    """The share of the users who are assured. Weighted places were drawn by weight, so all count alike."""
    return float(is_assured(shares, (run.scenario.service or {})["time"]).mean())
