"""Pictures of a sweep: heat maps of one layer's shells, and the plane of rate against fairness."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ..constellation import colliding_layers
from ..search import SweepResult
from .style import BLUE, ORANGE, plain


def heat_map(ax: Axes, landscape: SweepResult, layer: str, column: str, label: str) -> None:
    """A column of the sweep over one layer's planes and satellites, with all else at its best by Eq. 15.

    A star marks the winner, a ring the scenario's own design, and a cross a shell that would collide.
    """
    planes, each = f"{layer}.planes", f"{layer}.satellites_per_plane"
    scenario, table = landscape.scenario, landscape.table
    best = table.loc[table.groupby([planes, each])["objective"].idxmax()]
    grid = best.pivot(index=planes, columns=each, values=column)
    edges = (np.append(centres - 0.5, centres[-1] + 0.5) for centres in (grid.columns, grid.index))
    ax.figure.colorbar(ax.pcolormesh(*edges, grid), ax=ax, label=label, format="{x:.6g}")
    meet = best.loc[[layer in colliding_layers(scenario, design) for design in best.index]]
    ax.plot(meet[each], meet[planes], "X", color="white", markersize=6, mec="black", mew=0.4)
    ax.set(xlim=ax.get_xlim(), ylim=ax.get_ylim())  # the scenario's own design may lie outside
    own, winner = scenario.layers[layer], landscape.best
    ax.plot([own.satellites_per_plane or 0], [own.planes or 0], "o", color="black", fillstyle="none", ms=13)
    ax.plot(winner[each], winner[planes], "*", color="black", markersize=14, markerfacecolor="none")
    ax.set(xlabel=f"{plain(layer)} satellites per plane", ylabel=f"{plain(layer)} planes")
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(MaxNLocator(8, integer=True, min_n_ticks=1))
    ax.grid(False)


def trade_off(ax: Axes, landscape: SweepResult) -> None:
    """Every design by rate and JFI, the Pareto front, and the part of it that a weighted sum can choose."""
    table, front = landscape.table, landscape.pareto_front()
    reached = front[front["weighted_sum"]]
    ax.plot(table["sum_rate_gbps"], table["jfi"], ".", color="0.75", markersize=3, label="Every design")
    ax.plot(front["sum_rate_gbps"], front["jfi"], "o", color=BLUE, markersize=4, label="Pareto front")
    ax.plot(reached["sum_rate_gbps"], reached["jfi"], "D--", color=ORANGE, ms=5, lw=1, label="Wins at some ω")
    ax.set(xlabel="Sum rate (Gbps)", ylabel="JFI")
