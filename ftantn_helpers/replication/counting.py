"""Ways to count the satellites and beams of Fig. 2(b) and (c), which the paper leaves undefined."""

import numpy as np
import pandas as pd

from ..channel.reception import Beams
from ..geometry import Array, elevation_deg
from ..metrics import mean_interval, per
from ..scenario import Scenario
from ..simulation import Engine, Service


def _per_satellite(service: Service, weights: Array) -> Array:
    """[T, S]: the sum of `weights` [T, B] over each satellite's beams."""
    totals = np.zeros(service.fleet.satellites_km.shape[:2])
    step, beam = np.nonzero(service.beams.satellite >= 0)
    np.add.at(totals, (step, service.beams.satellite[step, beam]), weights[step, beam])
    return totals


def countings(service: Service) -> dict[str, tuple[Array, Array]]:
    """One layer's active satellites and beams a satellite at each step, under each way of counting."""
    beams, task = service.beams, service.task
    loads = np.array([Beams(*step).loads for step in zip(*beams, strict=True)])
    used, users = _per_satellite(service, loads > 0), _per_satellite(service, loads)
    assigned = _per_satellite(service, np.ones(loads.shape))
    total, active = used.sum(axis=1), np.count_nonzero(used, axis=1)
    sample_km = task.users_km[:, :100]  # enough to trace the region
    elevations = elevation_deg(sample_km, service.fleet.satellites_km).max(axis=1)
    in_view = np.sum((elevations >= task.scenario.min_elevation_deg) | (used > 0), axis=1)

    def among(chosen: Array, counts: Array = used) -> tuple[Array, Array]:
        return chosen.sum(axis=1), per(np.sum(counts * chosen, axis=1), chosen.sum(axis=1))

    so_far = used.cumsum(axis=0)
    return {
        "Beams with users, over satellites with one (ours)": among(used > 0),
        "Beams assigned, even if the mask empties them": among(assigned > 0, assigned),
        "An idle layer counts as 0 beams": (active, total / np.maximum(active, 1)),
        "Active means 2 beams or more": among(used > 1),
        "Active means Z users or more": among(users >= task.limits.users_per_beam),
        "Active means in view of a user": (in_view, per(total, in_view)),
        "Beams over all of the layer's satellites": (active, total / used.shape[1]),
        "Beams of the whole layer, undivided": (active, total),
        "Beams of the busiest satellite": (active, used.max(axis=1)),
        "Mean over beams of their satellite's load": (active, per(np.sum(used**2, axis=1), total)),
        "Free beams, not used ones": (active, task.limits.beams_per_satellite - per(total, active)),
        "Beams added up since the first step": (active, among(so_far > 0, so_far)[1]),
    }


def count_every_way(scenario: Scenario) -> pd.DataFrame:
    """A row for each way of counting. Columns are (metric, layer), for the three panels of Fig. 2."""
    engine, rows = Engine(scenario), []
    engine.choose()
    for realization in range(scenario.n_realizations):
        for service in engine.serve(realization):
            users = np.sum(service.beams.user_beam >= 0, axis=1)
            for way, counts in countings(service).items():
                rows.append((way, service.task.layer, *mean_interval([users, *counts], axis=1)[0]))
    metrics = ["users", "active_satellites", "beams_per_satellite"]
    table = pd.DataFrame(rows, columns=["counting", "layer", *metrics])
    means = table.groupby(["counting", "layer"], sort=False).mean().fillna(0.0).unstack("layer")
    columns = pd.MultiIndex.from_product([metrics, list(scenario.layers)])
    return means.reindex(index=table["counting"].unique(), columns=columns).rename_axis("counting")
