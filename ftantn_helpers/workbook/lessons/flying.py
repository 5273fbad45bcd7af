"""Chapter 11's rivals, and the promise that each is held to."""

import numpy as np
import pandas as pd

from ...assets import DATA
from ...cover import coverage
from ...scenario import Scenario
from ...scenario.layer import Radio
from ...simulation import simulate

_SYSTEMS = {
    "Molniya pair": "molniya",
    "O3b": "o3b",
    "Iridium": "iridium",
    "OneWeb, 2018 filing": "oneweb",
    "Starlink, first shell": "starlink",
    "Lightspeed, 2020 filing": "lightspeed",
}
_HIGHEST_LEO_KM = 2000


def rivals(study: Scenario) -> dict[str, Scenario]:
    """Other orbits for a study's users. Each keeps its mask, and gets the preset's radio for its height."""
    shared = {name: value for name, value in study.changes().items() if not name.startswith("layer")}
    paper = Scenario(study.preset, **shared)
    one_geo = {"layer_order": "GEO", "layers.GEO.satellites_per_plane": 1, "greenwich_deg": 95}
    found = {"The paper's design": paper, "One GEO, at 95°W": paper.replace(**one_geo)}
    high_radio = {name: getattr(paper.layers["MEO"], name) for name in Radio.model_fields}
    for label, file in _SYSTEMS.items():
        system = Scenario.from_toml(DATA / "examples" / f"{file}.toml", preset=study.preset, **shared)
        high = [name for name, layer in system.layers.items() if (layer.altitude_km or 0) > _HIGHEST_LEO_KM]
        found[label] = system.replace(layers=dict.fromkeys(high, high_radio))
    return found


def promise(scenario: Scenario, most_ms: float) -> pd.Series:
    """How one realization keeps the promise of `demand_mbps` within `most_ms`. Shares are of the time."""
    data, seen = simulate(scenario, per_user=True).data, coverage(scenario)
    rate, trip = (data[name].to_numpy()[0] for name in ("rate_mbps", "user_round_trip_ms"))
    fast = rate >= scenario.demand_mbps
    kept = (fast & (trip <= most_ms)).mean(axis=0)
    return pd.Series(
        {
            "satellites": sum(layer.count() for layer in scenario.layers.values()),
            "mask (°)": scenario.min_elevation_deg,
            "in view, worst (%)": 100 * seen.worst_availability,
            "rate met, mean (%)": 100 * fast.mean(),
            "round trip, median (ms)": np.nanmedian(trip) if np.isfinite(trip).any() else np.nan,
            "promise kept, worst (%)": 100 * kept.min(),
            "communities at 99%": np.sum(kept >= 0.99),
        }
    )
