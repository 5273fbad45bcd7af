"""Our numbers beside the paper's claims, each with a computed verdict."""

from typing import Any

import numpy as np
import pandas as pd

from ..channel.antenna import nadir_radius_km
from ..metrics import mean_interval
from ..scenario import Design, Scenario
from ..simulation import Result
from .claims import TOLERANCE, Claim, paper_claims
from .optimum import Duel

REPRODUCED, NOT_REPRODUCED, UNDETERMINED = "reproduced", "not reproduced", "cannot be determined"
_COLUMNS = ["section", "claim", "paper", "ours", "low", "high", "lowest_step", "highest_step"]
_COLUMNS += ["verdict", "note", "swing"]
# What makes a run another experiment than the paper's, and not another reading of it.
_EXPERIMENT = {
    *("n_users", "region", "users_file", "duration_hours", "planner", "layer_order"),
    *("beams_per_satellite", "users_per_beam", "elements_file", "platforms", "n_platforms"),
    *("planes", "satellites_per_plane", "altitude_km", "inclination_deg", "walker"),
    *("plane_spacing_deg", "plane_offset_deg", "eccentricity", "longitudes_deg", "gateways_file"),
    *("frequency_ghz", "bandwidth_mhz", "tx_power_dbm", "tx_gain_dbi", "rx_gain_dbi", "noise_figure_db"),
    *("antenna_temp_k", "terminal_dish_m", "spectral_efficiency", "min_sinr_db", "demand_mbps", "hop_slots"),
}


def departures(scenario: Scenario) -> list[str]:
    """The changes that make a scenario another experiment than the one the paper reports."""
    changed = [name for name in scenario.changes() if name.rpartition(".")[2] in _EXPERIMENT]
    return ["radios", *changed] if scenario.preset == "broadband" else changed  # which is no reading


def compare_with_paper(result: Result) -> pd.DataFrame:
    """A row for each claim that one simulation can test, which is all but the optimum.

    `ours` is our mean, `low` and `high` its 95% interval, and `lowest_step` and `highest_step` the
    extremes of the mean curve over time. The verdict is "reproduced" if the mean is within 10% of a
    stated value or inside a stated range. It is "cannot be determined" if the number is an input, or if
    the run has other users, orbits or radios than the preset's, or the preset is `broadband`.

    A mean can lie inside a range that its curve never explores. So for a range, `swing` is the width of ours,
    from the lowest step to the highest, as a share of the paper's.
    """
    other = departures(result.scenario)
    rows = {}
    for claim in paper_claims().values():
        if claim.kind == "design":
            continue
        row: dict[str, Any] = _measure(claim, result) | {"section": claim.section, "claim": claim.claim}
        row["paper"] = claim.stated
        if claim.kind == "range" and "lowest_step" in row:
            row["swing"] = (row["highest_step"] - row["lowest_step"]) / (claim.high - claim.low)
        if "note" not in row and other:
            row["note"] = f"not the paper's {other[0]}"
        rows[claim.id] = row | ({"verdict": UNDETERMINED} if "note" in row else _judge(claim, row))
    table = pd.DataFrame.from_dict(rows, orient="index").reindex(columns=_COLUMNS)
    return table.rename_axis("id")


def judge_optimum(claim: Claim, scenario: Scenario, duel: Duel) -> str:
    """The verdict on a claimed shell, from a duel between the best design found and the paper's.

    It is reproduced if the best shell's two numbers are each within 10% of the claim's. If not, it is
    refuted only when the best design leads beyond the noise.
    """
    if departures(scenario) or claim.layer not in scenario.designed_layers:
        return UNDETERMINED
    ours, theirs = scenario.shells(duel.challenger)[claim.layer], Design(claim.design).shells[0]
    pairs = (ours.planes, theirs.planes), (ours.satellites_per_plane, theirs.satellites_per_plane)
    if all(abs(found - stated) <= TOLERANCE * stated for found, stated in pairs):
        return REPRODUCED
    return NOT_REPRODUCED if duel.won else UNDETERMINED


def _judge(claim: Claim, row: dict[str, Any]) -> dict[str, str]:
    agrees = claim.admits(row["ours"])
    close = any(row.get("low", np.nan) < end < row.get("high", np.nan) for end in claim.accepted if end)
    return {
        "verdict": REPRODUCED if agrees else NOT_REPRODUCED,
        "note": "the interval crosses the limit" if close else "",
    }


def _measure(claim: Claim, result: Result) -> dict[str, Any]:
    """Our numbers for a claim, with a note if they are no evidence."""
    data, layer = result.data, result.scenario.layers.get(claim.layer)
    if claim.kind == "limit":  # the highest average of any layer at any step
        load = data["beams_per_satellite"]
        if claim.metric == "users_per_beam":
            load = data["users"] / (load * data["active_satellites"])
        return {"ours": float(load.fillna(0).max()), "note": "enforced, so an input"}
    if claim.layer and layer is None:
        return {"note": f"no layer {claim.layer}"}
    if claim.metric == "beam_radius_km" and result.scenario.preset == "inferred":  # held out of its fit
        claim = claim._replace(metric="cluster_radius_km")
    if claim.metric == "beam_radius_km" and layer:
        if layer.beam_radius_km is not None:
            return {"ours": layer.beam_radius_km, "note": "an input"}
        return {"ours": nadir_radius_km(layer)}
    values = (data[claim.metric].sel(layer=claim.layer) if claim.layer else data[claim.metric]).to_numpy()
    if np.isnan(values).all():  # no satellite was ever active
        values = np.zeros(values.shape)
    mean, half = map(float, mean_interval(mean_interval(values, axis=1)[0]))
    curve = mean_interval(values)[0]
    return {
        "ours": mean,
        "low": mean - half,
        "high": mean + half,
        "lowest_step": np.nanmin(curve),
        "highest_step": np.nanmax(curve),
    }
