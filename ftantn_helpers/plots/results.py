"""The paper's Figs. 2 and 3: metrics through the day, with 95% bands, beside the ranges that it states."""

from collections.abc import Mapping

import matplotlib.pyplot as plt
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from ..constellation import colliding_layers
from ..simulation.result import Result
from .style import GREY, PURPLE, layer_colours, plain

Stated = Mapping[str, tuple[float, float]]

_AXIS_LABELS = {
    "users": "Users served",
    "active_satellites": "Active satellites",
    "beams_per_satellite": "Beams per active satellite",
    "sum_rate_gbps": "Sum rate (Gbps)",
    "jfi": "Jain's fairness index",
}
_DESIGN_COLOURS = ("#222222", PURPLE)  # none of them a layer's
_MARKERS = "osD^v"


def time_table(results: Mapping[str, Result], *metrics: str) -> pd.DataFrame:
    """The numbers that a figure plots: a row for each design, metric, time and layer."""
    parts = [
        result.over_time(metric).assign(label=label, design=str(result.design), metric=metric)
        for label, result in results.items()
        for metric in metrics
    ]
    return pd.concat(parts, ignore_index=True)[["label", "design", "metric", *parts[0].columns[:-3]]]


def _curve(ax: Axes, rows: pd.DataFrame, colour: str, label: str, index: int) -> None:
    marker = _MARKERS[index % len(_MARKERS)] if len(rows) <= 50 else ""
    ax.fill_between(rows["time_hours"], rows["low"], rows["high"], color=colour, alpha=0.25, linewidth=0)
    ax.plot(
        rows["time_hours"],
        rows["mean"],
        color=colour,
        label=label,
        marker=marker,
        markersize=3.5,
        linewidth=1.4,
    )


def _time_axis(ax: Axes) -> None:
    ax.set_xlabel("Time (hours)")
    ax.xaxis.set_major_locator(MaxNLocator(7, steps=[1, 2, 4, 5, 10]))
    ax.margins(x=0.02)


def _name(label: str, result: Result) -> str:
    """A design's caption, which says so if its satellites collide."""
    colliding = " and ".join(colliding_layers(result.scenario))
    name = f"{label}: {result.design}" if result.design.shells else label
    return plain(f"{name}\n(its {colliding} satellites collide)" if colliding else name)


def _legend(figure: Figure, handles: list, result: Result, columns: int) -> None:
    """The legend, and a warning over the figure if its agreement with the paper was fitted."""
    if (count := result.scenario.n_realizations) > 1:
        handles.append(Patch(color=GREY, alpha=0.25, lw=0, label=f"95% interval, {count} realizations"))
    if result.scenario.preset == "inferred":
        figure.suptitle("Preset inferred is fitted to the paper's numbers, and validates nothing", size=10)
    figure.legend(handles=handles, loc="outside lower center", ncols=columns)


def layers_over_time(results: Mapping[str, Result], metric: str, stated: Stated | None = None) -> Figure:
    """A panel of Fig. 2: one metric for each layer, with the designs side by side.

    `stated` holds the lowest and highest value that the paper gives for each layer.
    """
    first = next(iter(results.values()))
    colours = layer_colours(first.scenario.layers)
    stated = {name: ends for name, ends in (stated or {}).items() if name in colours}
    widths = [4.0] * len(results) + [1.1] * bool(stated)
    figure, (axes,) = plt.subplots(
        1, len(widths), sharey=True, squeeze=False, width_ratios=widths, figsize=(max(sum(widths), 7), 3.8)
    )
    for ax, (label, result) in zip(axes, results.items(), strict=False):
        table = result.over_time(metric)
        for index, (name, colour) in enumerate(colours.items()):
            _curve(ax, table[table["layer"] == name], colour, plain(name), index)
        ax.set_title(_name(label, result))
        _time_axis(ax)
    if stated:
        for place, (name, ends) in enumerate(stated.items()):
            axes[-1].plot(
                [place, place],
                ends,
                color=colours[name],
                marker="_",
                markersize=14,
                markeredgewidth=2,
                linewidth=5,
                solid_capstyle="butt",
            )
        axes[-1].set(title="Stated in\nthe paper", xlim=(-0.6, len(stated) - 0.4))
        axes[-1].set_xticks(range(len(stated)), list(stated), fontsize=8)
        axes[-1].grid(False, axis="x")
    top = max(axes[0].get_ylim()[1], 1)
    axes[0].set(ylabel=_AXIS_LABELS[metric], ylim=(-0.02 * top, top))
    axes[0].yaxis.set_major_locator(MaxNLocator(7, integer=True, steps=[1, 2, 5, 10]))
    _legend(figure, list(axes[0].lines), first, columns=5)
    return figure


def rate_and_fairness(results: Mapping[str, Result], stated: Stated | None = None) -> Figure:
    """Fig. 3: the sum rate above and Jain's index below. `stated` holds the paper's range of each."""
    figure, axes = plt.subplots(2, 1, sharex=True, figsize=(8.2, 5.4))
    for ax, metric in zip(axes, ("sum_rate_gbps", "jfi"), strict=True):
        for index, (label, result) in enumerate(results.items()):
            colour = _DESIGN_COLOURS[index % len(_DESIGN_COLOURS)]
            _curve(ax, result.over_time(metric), colour, _name(label, result), index)
        for end in (stated or {}).get(metric, ()):
            ax.axhline(
                end, color=GREY, linestyle="--", linewidth=1, label="Range stated in the paper", zorder=1
            )
        ax.set_ylabel(_AXIS_LABELS[metric])
    _time_axis(axes[1])
    figure.align_ylabels()
    _legend(figure, list(axes[0].lines)[: len(results) + 1], next(iter(results.values())), columns=2)
    return figure
