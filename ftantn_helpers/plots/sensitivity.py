"""How far each assumption moves the results, whether a design survives it, and how readings score."""

from collections.abc import Mapping, Sequence

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from ..geometry import Array
from ..replication.claims import Claim
from .style import BLUE, GREY, RED, SKY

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


def claims_figure(met: pd.DataFrame, claims: Sequence[Claim]) -> Figure:
    """From whether each reading meets each claim: how many claims they meet, and which pairs go together."""
    figure, (left, right) = plt.subplots(1, 2, figsize=(10.5, 4.6), width_ratios=(2, 3))
    counts = met.sum(axis=1).value_counts()
    left.bar_label(left.bar(counts.index, counts, color=GREY), size=8)
    left.set(xlabel=f"Claims met, of {len(claims)}", ylabel="Readings", xticks=range(1, len(claims) + 1, 2))
    left.set(xlim=(0.3, len(claims) + 0.7), title="(a) Scores")

    together = met.to_numpy(int).T @ met.to_numpy(int)
    shades = right.imshow(np.where(together, together, np.nan), norm="log", vmin=0.3, cmap="Blues")
    right.plot(*np.nonzero(together == 0), "x", color=RED)
    right.set_yticks(
        range(len(claims)), [f"{c.claim.partition(' (')[0]}  {i}" for i, c in enumerate(claims, 1)]
    )
    right.set_xticks(range(len(claims)), range(1, len(claims) + 1))
    right.set_title("(b) Pairs of claims")
    right.grid(False)
    figure.colorbar(shades, label="Readings that meet both")
    return figure


def swing_figure(tables: Mapping[str, pd.DataFrame], claims: Mapping[str, Claim]) -> Figure:
    """Each preset's lowest step, mean and highest step, against the ranges that the paper states."""
    ids = list(next(iter(tables.values())).index)
    figure, ax = plt.subplots(figsize=(8.5, 0.36 * len(ids) + 1.3))
    low, high = np.array([claims[name].accepted for name in ids]).T
    ax.axvspan(0, 1, color=GREY, alpha=0.2, linewidth=0, label="published range")
    for (preset, table), shift, colour in zip(tables.items(), (-0.15, 0.15), ("black", SKY), strict=False):
        first, mean, last = (
            table.loc[ids, ["lowest_step", "ours", "highest_step"]].to_numpy(float).T - low
        ) / (high - low)
        ax.hlines(np.arange(len(ids)) + shift, first, last, color=colour, linewidth=2)
        ax.plot(mean, np.arange(len(ids)) + shift, "o", color=colour, label=f"preset {preset}")
    ax.set_yticks(range(len(ids)), [f"{claims[name].claim}: {claims[name].stated}" for name in ids])
    ax.set(
        xlabel="Our lowest step, mean and highest step. The published range is 0 to 1",
        ylim=(len(ids) - 0.5, -0.5),
    )
    figure.legend(loc="outside lower center", ncols=3)
    return figure
