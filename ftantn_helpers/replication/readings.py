"""The joint search among readings of the paper, as `data/readings.toml` lays it out. Its winner is fitted."""

import tomllib
from collections.abc import Iterable, Mapping
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..assets import DATA
from ..errors import quietly, warn
from ..scenario import Scenario
from ..search.comparing import compare
from ..simulation import Result
from ..simulation.edits import edits
from .assumptions import for_layers
from .claims import Claim, paper_claims

STORED_READINGS = DATA / "sweeps" / "readings.csv"
Reading = Mapping[str, str]
"""An option for each choice."""


@cache
def reading_plan() -> dict[str, Any]:
    """The contents of `data/readings.toml`."""
    return tomllib.loads((DATA / "readings.toml").read_text(encoding="utf-8"))


def reading_choices() -> dict[str, dict[str, Any]]:
    """Each choice, with its `why` and its `options`: those of the geometry, then those of the channel."""
    plan = reading_plan()
    return plan["geometry"] | plan["channel"]


@cache
def scored_claims() -> list[Claim]:
    """The 13 claims on rate, JFI and Fig. 2."""
    held_out = ("beam_radius_km", "objective")
    return [c for c in paper_claims().values() if c.kind != "limit" and c.metric not in held_out]


def reading_settings(reading: Reading) -> dict[str, Any]:
    """What a reading changes from the `paper` preset."""
    options = (choice["options"][reading[name]] for name, choice in reading_choices().items())
    return for_layers(
        {name: value for option in options for name, value in option.items()}, Scenario().layers
    )


def claimed_numbers(result: Result) -> dict[str, float]:
    """Our mean for each of the `scored_claims`, and as `sure` how many agree over their whole interval."""
    numbers, sure, summary = {}, 0, result.summary()
    for claim in scored_claims():
        mean, low, high = summary.loc[f"layers.{claim.layer}." * bool(claim.layer) + claim.metric]
        numbers[claim.id] = mean
        sure += claim.admits(max(low, 0.0)) and claim.admits(high)
    return numbers | {"sure": sure}


def claims_met(table: pd.DataFrame) -> pd.DataFrame:
    """Whether each row of `claimed_numbers` meets each claim."""
    return pd.DataFrame({claim.id: table[claim.id].map(claim.admits) for claim in scored_claims()})


def ranked(table: pd.DataFrame, claims: Iterable[Claim] | None = None) -> pd.DataFrame:
    """Rows of `claimed_numbers` with their score on some claims, `met` and `miss`, the best first."""
    claims, miss = list(claims or scored_claims()), 0.0
    for claim in claims:
        low, high = claim.accepted
        miss += (table[claim.id] - table[claim.id].clip(low, high)).abs() / ((low + high) / 2)
    scored = table.assign(met=claims_met(table)[[claim.id for claim in claims]].sum(axis=1), miss=miss)
    return scored.sort_values(["met", "miss"], ascending=[False, True], kind="stable")


def try_readings(readings: list[Reading], round_: int, **options: Any) -> pd.DataFrame:
    """A row for each reading, at a round's size and seed. `options` are those of `compare`."""
    plan = reading_plan()
    variants = {" | ".join(reading.values()): reading_settings(reading) for reading in readings}
    size = {"n_realizations": plan["realizations"][round_ - 1], "seed": plan["seeds"][round_ - 1]}
    with quietly():
        results = compare(Scenario(**size, clock="fixed"), variants, **options).results.values()
    rows = zip(readings, map(claimed_numbers, results), strict=True)
    table = pd.DataFrame([{"round": round_, **reading, **numbers} for reading, numbers in rows])
    return table if round_ > 3 else table.drop(columns="sure")  # a few realizations give no useful interval


def stored_readings(path: Path = STORED_READINGS) -> pd.DataFrame | None:
    """The shipped search. It is None, with a warning, if the model was edited or a sample of it differs."""
    table = pd.read_csv(path, skiprows=1, keep_default_na=False, na_values=[""])
    sample, ids = ranked(table[table["round"] == 2]).iloc[[0, -1]], [claim.id for claim in scored_claims()]
    again = try_readings(sample[list(reading_choices())].to_dict("records"), 2, progress=False)
    # A user who bounces between two shores magnifies rounding, and can tip one step's clusters.
    if not edits() and np.allclose(again[ids], sample[ids], rtol=0.02):
        return table
    warn(f"The stored {path.name} is set aside: the model is no longer the one that made it.")
    return None
