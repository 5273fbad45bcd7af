"""How far each assumption moves the results, and whether a design survives it."""

from collections.abc import Mapping

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from ..geometry import Array
from .style import BLUE, GREY, RED

_LABELS = {"sum_rate_gbps": "Sum rate, as a multiple", "jfi": "JFI, as a multiple"}


def sensitivity_figure(moved: pd.DataFrame, bands: Mapping[str, Array], shells: Mapping[str, str]) -> Figure:
    """A row for each reading: its rate and JFI as multiples, and what two shells lose to its winner.

    `moved` has the columns METRIC_ratio, METRIC_low and METRIC_high, NAME_loss_percent for each of `shells`,
    `winner` and `satellites_meet`. `bands` are each metric's multiples that agree with the paper.
    """
    figure, (*ratios, losses) = plt.subplots(1, 3, sharey=True, figsize=(10.5, 0.25 * len(moved) + 1.5))
    for ax, (metric, label) in zip(ratios, _LABELS.items(), strict=True):
        ax.axvspan(*bands[metric], color=GREY, alpha=0.2, linewidth=0)
        ax.axvline(1, color="black", linewidth=0.8)
        ax.hlines(moved.index, 1, moved[f"{metric}_ratio"], color="0.7")
        ax.hlines(moved.index, moved[f"{metric}_low"], moved[f"{metric}_high"], color="black", linewidth=3)
        ax.plot(moved[f"{metric}_ratio"], moved.index, "o", color="black", markersize=4)
        ax.set(xscale="log", xlabel=label)
        ax.xaxis.set(major_locator=LogLocator(subs=(1, 3)), major_formatter="{x:g}", minor_formatter="")

    for (name, shell), marker, colour in zip(shells.items(), "ox", (BLUE, RED), strict=True):
        losses.plot(
            moved[f"{name}_loss_percent"], moved.index, marker, color=colour, label=f"{name}, {shell}"
        )
    losses.set_xscale("symlog", linthresh=1)
    losses.set(xlabel="Score lost to the winner (%)", xlim=(-0.15, 100), ylim=(-0.8, len(moved) - 0.2))
    losses.xaxis.set_major_formatter("{x:g}")
    winners = moved["winner"] + np.where(moved["satellites_meet"], "†", "")
    losses.secondary_yaxis("right", ylabel="Winning shell").set_yticks(range(len(moved)), winners)
    losses.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, columnspacing=0.5, handletextpad=0)
    return figure
