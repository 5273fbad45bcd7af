"""Service as users feel it: how rates are distributed, and where they are poor.

Both figures need results from `simulate(..., per_user=True)`.
"""

from collections.abc import Mapping
from typing import Any

import matplotlib.pyplot as plt
import numpy as np

from ..simulation import Result
from .maps import Map, region_map
from .style import plain


def rate_distribution(results: Mapping[str, Result], ax: Any = None, lowest_mbps: float = 1e-3) -> Any:
    """The share of user-steps at or below each rate, a curve for each labelled result. Returns the axes.

    A curve's height at the left edge counts the unserved, and everyone else below `lowest_mbps`.
    """
    ax = ax or plt.subplots()[1]
    for label, result in results.items():
        rates = np.sort(result.users["rate_mbps"].to_numpy())
        grid = np.geomspace(lowest_mbps, max(rates[-1], 10 * lowest_mbps), 400)
        ax.semilogx(grid, np.searchsorted(rates, grid, side="right") / len(rates), label=plain(label))
    ax.set(
        xlabel="Rate (Mbps)", ylabel="Share of users at or below", xlim=(lowest_mbps, None), ylim=(0, 1.02)
    )
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=min(len(results), 4))
    return ax


def service_map(result: Result, ax: Any = None, poor_mbps: float = 1.0, colorbar: bool = True) -> Map:
    """Map the share of the time that users in each cell get less than `poor_mbps`."""
    users = result.users
    chart = region_map(result.scenario, ax)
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
