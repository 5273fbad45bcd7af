"""Service as users feel it: how rates are distributed, and where they are poor.

`assurance_map` needs a result with a `service`, and the others one from `simulate(..., per_user=True)`.
"""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import matplotlib.pyplot as plt
import numpy as np

from ..errors import InputError, check_choice
from ..mobility import load_region
from ..mobility.from_file import _all_near, _frame
from ..simulation import Result
from ..simulation.promise import OUTCOMES
from .maps import Map, region_map
from .style import BLUE, GREEN, ORANGE, PURPLE, RED, plain

_SHARES = {
    "user_steps": {"xlabel": "Rate at a step (Mbps)", "ylabel": "Share of user-steps at or below"},
    "users": {"xlabel": "Mean rate over the run (Mbps)", "ylabel": "Share of users at or below"},
}


def rate_distribution(
    results: Mapping[str, Result], ax: Any = None, lowest_mbps: float = 1e-3, *, of: str = "user_steps"
) -> Any:
    """The share at or below each rate, a curve for each labelled result. Returns the axes.

    `of` is "user_steps", to count each user at each step, or "users", for each user's mean over the run.
    A curve's height at the left edge counts the unserved, and everyone else below `lowest_mbps`.
    """
    check_choice("of", of, _SHARES)
    ax = ax or plt.subplots()[1]
    for label, result in results.items():
        rows = result.users
        rows = rows.groupby(["realization", "user"])[["rate_mbps"]].mean() if of == "users" else rows
        rates = np.sort(rows["rate_mbps"].to_numpy())
        grid = np.geomspace(lowest_mbps, max(rates[-1], 10 * lowest_mbps), 400)
        ax.semilogx(grid, np.searchsorted(rates, grid, side="right") / len(rates), label=plain(label))
    ax.set(**_SHARES[of], xlim=(lowest_mbps, None), ylim=(0, 1.02))
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=min(len(results), 4))
    return ax


def _map_of(result: Result, users: Any, ax: Any) -> Map:
    """A map with room for a result's rows. It needs neither its users file nor its region's."""
    lat, lon, region = users["lat_deg"].to_numpy(), users["lon_deg"].to_numpy(), None
    with suppress(InputError):
        region = load_region(result.scenario.region)
    fits = region and (not result.scenario.users_file or _all_near(region, lat, lon))
    return region_map(region if region and fits else _frame("users", lat, lon), ax)


def assurance_map(result: Result, ax: Any = None) -> Map:
    """Map who is assured of the result's `service` and, for the others, what failed most."""
    users = result.assurance
    chart = _map_of(result, users, ax)
    colours = BLUE, RED, PURPLE, ORANGE, GREEN, "black"
    for failed, marker, colour in zip(("", *OUTCOMES[1:]), "oXsv^D", colours, strict=True):
        if len(some := users[users["failed_most"] == failed]):
            label = f"{f'Not assured: {failed}' if failed else 'Assured'} ({len(some) / len(users):.0%})"
            chart.scatter(some["lat_deg"], some["lon_deg"], s=20, marker=marker, color=colour, label=label)
    chart.ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2, columnspacing=1, handletextpad=0.2)
    return chart


def service_map(result: Result, ax: Any = None, poor_mbps: float = 1.0, colorbar: bool = True) -> Map:
    """Map the share of the time that users in each cell get less than `poor_mbps`."""
    users = result.users
    chart = _map_of(result, users, ax)
    frame = (*chart.ax.get_xlim(), *chart.ax.get_ylim())
    n_places = users["user"].nunique() * users["realization"].nunique()
    across = int(np.clip(np.sqrt(n_places) / 2, 12, 40))
    cells = chart.ax.hexbin(
        *chart.xy(users["lat_deg"], users["lon_deg"]),
        C=100.0 * (users["rate_mbps"].to_numpy() < poor_mbps),
        gridsize=(across, max(round(across * (frame[3] - frame[2]) / (frame[1] - frame[0]) / np.sqrt(3)), 1)),
        extent=frame,
        cmap="magma_r",
        vmin=0,
        vmax=100,
        linewidths=0.2,
        edgecolors="0.7",
        zorder=2,
    )
    chart.ax.set(xlim=frame[:2], ylim=frame[2:])
    if colorbar:
        chart.figure.colorbar(cells, ax=chart.ax, shrink=0.75, label=f"Time under {poor_mbps:g} Mbps (%)")
    return chart
