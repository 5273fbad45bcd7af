"""How near the satellites of one shell come to each other."""

import math
from functools import lru_cache

import numpy as np
from scipy.spatial.distance import pdist

from ..geometry import EARTH_RADIUS_KM, Array, blocks
from ..scenario import Design, Layer, Scenario
from .walker import period_hours, plane_steps_rad, shell_of, walker_positions_km

# Eq. 1's meetings are exact, so this only has to exceed rounding. It is no safety margin.
MEETING_KM = 0.001


@lru_cache(maxsize=4096)
def _closest_chord(
    planes: int, each: int, inclination: float, node_step: float, anomaly_step: float
) -> float:
    """The least distance within a shell of radius 1. It depends only on how many planes apart a pair is."""
    in_plane = 2 * math.sin(math.pi / each) if each > 1 else math.inf
    apart = np.arange(1, planes)
    half_node = apart * node_step / 2
    along, across = np.cos(half_node), math.cos(inclination) * np.sin(half_node)
    lead = apart * anomaly_step + 2 * np.arctan2(across, along)
    slot = 2 * math.pi / each
    least_lead = lead - slot * np.rint(lead / slot)
    chords = 2 * np.hypot(along, across) * np.abs(np.sin(least_lead / 2))
    return float(chords.min(initial=in_plane))


@lru_cache(maxsize=4096)
def _closest_on_ellipses_km(layer: Layer) -> float:
    """Every pair repeats, sooner or later, one that holds the first satellite. So follow that for an orbit.

    A step is 1° of the orbit at its fastest. Over so short a time a pair's relative path is all but
    straight, and the nearest of those lines are drawn again through shorter steps.
    """
    e, layer = layer.eccentricity or 0.0, layer.model_copy(update={"j2": False})
    n_steps = math.ceil(360 * math.sqrt((1 + e) / (1 - e) ** 3))
    step = period_hours(shell_of(layer)[2]) / n_steps

    def nearest(starts: Array, span: float) -> tuple[Array, Array]:
        """For each start, the least distance on those lines within `span` hours, and its time."""
        ends = [walker_positions_km(layer, hours, earth_rotation=False) for hours in (starts, starts + span)]
        first, last = (sky[:, 1:] - sky[:, :1] for sky in ends)
        move = last - first
        share = np.clip(-np.vecdot(first, move) / np.maximum(np.vecdot(move, move), 1e-300), 0, 1)
        km = np.linalg.norm(first + share[..., None] * move, axis=-1)
        return km.min(axis=1), starts + span * share[np.arange(len(km)), km.argmin(axis=1)]

    times, count = np.arange(n_steps) * step, math.prod(shell_of(layer)[:2])
    km, when = np.hstack([nearest(times[rows], step) for rows in blocks(n_steps, count, least=1)])
    when = when[np.argsort(km)[:16]]
    for span in (step / 8, step / 512):
        km, when = nearest(when - span / 2, span)
    return float(km.min())


def closest_approach_km(layer: Layer) -> float:
    """The least distance, at any time, between two satellites of a Walker layer. Infinite for a lone one.

    Two circular orbits of radius a and inclination i, with nodes ΔΩ apart, cross at an angle γ, where
    sin(γ/2) = sin i sin(ΔΩ/2). One satellite passes the crossing δ = ΔM + 2 atan(cos i tan(ΔΩ/2)) ahead
    of the other, and they are nearest, 2a |cos(γ/2) sin(δ/2)| apart, when it lies midway between them.
    J2 turns the whole shell alike, so it changes nothing. Other layers are left out.

    Ellipses have no such formula, and are followed for one orbit, with the perigee where it starts.
    """
    planes, each, altitude_km, inclination = shell_of(layer)
    if layer.longitudes_deg and each > 1:
        return float(pdist(walker_positions_km(layer, 0.0)[0]).min())
    if layer.eccentricity and planes * each > 1:
        return _closest_on_ellipses_km(layer)
    return (EARTH_RADIUS_KM + altitude_km) * _closest_chord(
        planes, each, inclination, *plane_steps_rad(layer)
    )


def colliding_layers(scenario: Scenario, design: Design | str | None = None) -> list[str]:
    """Names of the Walker layers in which two satellites collide, under `design` if one is given."""
    shells = {} if design is None else scenario.shells(design)
    walkers = [(name, layer) for name, layer in scenario.layers.items() if layer.kind == "walker"]
    return [n for n, layer in walkers if closest_approach_km(layer.under(shells.get(n))) < MEETING_KM]
