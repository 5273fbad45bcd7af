"""Real links: what each effect costs, and one user's hour."""

from collections.abc import Mapping
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from .style import GREY, PURPLE, SKY, layer_colours, plain

_RUNG_METRICS = {"sum_rate_gbps": "Sum rate (Gbps)", "outage_share": "Users in outage"}
_USER_METRICS = {
    "rate_mbps": "Rate (Mbps)",
    "doppler_khz": "Doppler (kHz)",
    "round_trip_ms": "Round trip (ms)",
}


def ladder_figure(ladders: Mapping[str, Any]) -> tuple[Figure, pd.DataFrame]:
    """Sum rate and outage down the variants of some comparisons, and the numbers that are drawn."""
    table = pd.concat({name: ladder.table for name, ladder in ladders.items()}, names=["ladder"])
    table = table.reset_index("ladder").query("metric in @_RUNG_METRICS")
    table = table[["ladder", "variant", "metric", "mean", "low", "high"]]
    rungs = list(dict.fromkeys(table["variant"]))
    figure, axes = plt.subplots(
        1, 2, sharey=True, figsize=(9.5, 0.42 * len(rungs) + 1.2), width_ratios=(3, 2)
    )
    for ax, (metric, label) in zip(axes, _RUNG_METRICS.items(), strict=True):
        for number, (name, rows) in enumerate(table[table["metric"] == metric].groupby("ladder", sort=False)):
            y, colour = np.arange(len(rows)) + 0.3 * number - 0.15, (GREY, PURPLE, SKY)[number % 3]
            error = (rows["high"] - rows["mean"]).fillna(0)
            ax.errorbar(rows["mean"], y, xerr=error, fmt="o", ms=5, color=colour, label=plain(name))
            for place, mean, half in zip(y, rows["mean"], error, strict=True):
                text = f"{mean:.0%}" if metric == "outage_share" else f"{mean:.3g}"
                ax.annotate(
                    text, (mean + half, place), (6, -3), textcoords="offset points", size=8, color=colour
                )
        ax.set_xlabel(label)
    axes[0].set(xscale="log", yticks=range(len(rungs)), yticklabels=map(plain, rungs), xmargin=0.15)
    axes[0].xaxis.set_major_formatter("{x:g}")
    axes[0].invert_yaxis()
    axes[1].set(xlim=(-0.04, 1.12), xticks=np.linspace(0, 1, 5))
    axes[1].xaxis.set_major_formatter(PercentFormatter(1))
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=len(ladders))
    return figure, table


def one_user_figure(rows: pd.DataFrame) -> Figure:
    """One user's rows of `Result.users` over time. Each line is one stay."""
    figure, axes = plt.subplots(len(_USER_METRICS), sharex=True, figsize=(8.5, 5.6))
    colours, server = layer_colours(rows["layer"].cat.categories), rows[["layer", "satellite"]].astype(str)
    stays = rows.assign(minutes=60 * rows["time_hours"]).groupby(
        server.ne(server.shift()).any(axis=1).cumsum()
    )
    handles = {}
    for ax, (metric, label) in zip(axes, _USER_METRICS.items(), strict=True):
        for number, stay in stays:
            layer = stay["layer"].iloc[0]
            name = plain(layer) if layer in colours else "unserved"
            (handles[name],) = ax.plot(
                stay["minutes"], stay[metric], ".-", ms=2, color=colours.get(layer, GREY)
            )
            if number > 1:
                ax.axvline(stay["minutes"].iloc[0], color="0.8", linewidth=0.8, zorder=0)
        ax.set_ylabel(label)
        ax.grid(axis="x", visible=False)
    axes[0].set_ylim(bottom=0)
    axes[-1].set_xlabel("Time (minutes). A grey rule is a change of satellite")
    figure.legend(handles.values(), handles, loc="outside upper right", ncols=len(handles))
    return figure
