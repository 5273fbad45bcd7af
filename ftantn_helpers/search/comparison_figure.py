"""The figure of a comparison. It is drawn here because `plots` comes after `search` among the imports."""

import textwrap

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ..simulation.measure import VARIABLES

_MOST_NAMES, _PANELS_ACROSS = 60, 4


def draw(panels: dict[str, pd.DataFrame], baseline: str, value: str) -> Figure:
    """A panel for each metric's table, which has a row for each variant: a value, and its interval's ends."""
    names = list(next(iter(panels.values())).index)
    rows = np.arange(1, len(names) + 1)
    named = len(names) <= _MOST_NAMES
    labels = [textwrap.fill(name, 44, max_lines=3) for name in names] if named else [""]
    lines = [label.splitlines() or [""] for label in labels]
    across = min(len(panels), _PANELS_ACROSS)
    down = -(-len(panels) // across)
    width = 0.08 * max(len(line) for label in lines for line in label) + max(2.2 * across, 4) + 0.5
    height = len(names) * (0.12 + 0.16 * max(map(len, lines))) + 0.9 if named else 5
    figure, axes = plt.subplots(
        down, across, sharey=True, squeeze=False, figsize=(width, down * height + 0.4), layout="constrained"
    )
    for ax, (metric, table) in zip(axes.flat, panels.items(), strict=False):
        (shown, middle), (_, low), (_, high) = table.items()
        ax.axvline(middle[baseline], color="0.4", linewidth=0.8)
        ax.hlines(rows, low, high, color="C0", linewidth=2 if named else 0.5)
        ax.plot(middle, rows, "o", color="C0", markersize=4 if named else 1.5)
        ax.set_title(_title(metric, ratio=shown == "ratio"), fontsize=10, parse_math=False)
        ax.set_xlabel(f"Mean, as there is no {value}" if shown != value else "", fontsize=9)
        ax.locator_params(axis="x", nbins=4)
    for ax in axes.flat[len(panels) :]:
        ax.remove()
    for ax in axes[:, 0]:
        ax.set_ylim(len(names) + 0.6, 0.4)
        if named:
            ax.set_yticks(rows, labels, parse_math=False)
        else:
            ax.set_ylabel("Variant, in the table's order")
    what = {"mean": "Mean, with a line at", "difference": "Difference from", "ratio": "Multiple of"}[value]
    has_bars = any(table.iloc[:, 1].notna().any() for table in panels.values())
    caption = f"{what} “{baseline}”" + ". Bars are 95% intervals." * has_bars
    figure.supxlabel(textwrap.fill(caption, int(12 * width)), fontsize=10, parse_math=False)
    return figure


def _title(metric: str, ratio: bool) -> str:
    layer, _, name = metric.removeprefix("layers.").rpartition(".")
    meaning = VARIABLES[name][1]
    meaning = meaning.partition(" (")[0] if ratio else meaning  # a ratio has no unit
    return textwrap.fill(f"{layer}: {meaning}" if layer else meaning, 24)
