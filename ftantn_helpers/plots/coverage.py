"""Maps of coverage, and the passes over one place."""

from collections.abc import Sequence

import matplotlib.pyplot as plt
import pandas as pd
from matplotlib.figure import Figure

from ..cover import Coverage
from .maps import region_map
from .style import RED, layer_colours, plain

_MEASURES = {  # label, scale and colours. Dark is bad in each
    "worst_elevation_deg": ("Worst elevation (°)", 1.0, "viridis"),
    "availability": ("Availability (%)", 100.0, "viridis"),
    "longest_gap_s": ("Longest gap (min)", 1 / 60, "viridis_r"),
    "connected_share": ("Connected (%)", 100.0, "viridis"),
}


def coverage_maps(found: Coverage, measures: Sequence[str] | None = None) -> Figure:
    """A map of each of some columns of `found.table`: by default all, less the gaps if there are none."""
    usual = list(_MEASURES)[: 1 if found.continuous else 3]
    measures = measures or usual + ["connected_share"] * ("connected_share" in found.table)
    table, worst, width = found.table, found.worst_place, 5.6 if len(measures) == 1 else 3.7
    is_wide = found.ground.region.circles_globe and not found.ground.region.around_pole
    figure, axes = plt.subplots(1, len(measures), figsize=(width * len(measures), width), squeeze=False)
    if is_wide:
        figure.set_figheight(0.8 * width)
    for ax, name in zip(axes[0], measures, strict=True):
        (label, scale, colours), chart = (
            _MEASURES[name],
            region_map(found.ground.region, ax=ax, labels=len(measures) == 1),
        )
        size = min(2000 * width**2 / len(table), 45)
        dots = chart.scatter(
            table["lat_deg"], table["lon_deg"], c=scale * table[name], cmap=colours, s=size, lw=0
        )
        figure.colorbar(
            dots, ax=chart.ax, label=label, location="bottom", shrink=0.8, aspect=30
        ).formatter.set_useOffset(False)  # type: ignore[attr-defined]
        if name == "worst_elevation_deg":
            chart.scatter(
                [worst["lat_deg"]], [worst["lon_deg"]], s=110, facecolors="none", edgecolors=RED, lw=1.6
            )
            chart.ax.set_title(f"Lowest, in the ring: {found.worst_elevation_deg:.1f}°")
        elif name == "availability":
            chart.ax.set_title(f"Share of the time above {found.scenario.min_elevation_deg:g}°")
        elif name == "connected_share":
            chart.ax.set_title("With a way to a gateway (sampled)")
        else:
            chart.ax.set_title(f"Longest anywhere: {found.longest_gap_s / 60:,.1f} min")
    return figure


def passes_figure(passes: pd.DataFrame, hours: float) -> Figure:
    """The first hours of `Coverage.passes`, each as a bar from rise to set at the height of its peak."""
    figure, ax = plt.subplots(figsize=(7.0, 2.8))
    shown = passes[passes["rise_s"] < 3600 * hours]
    for name, colour in layer_colours(dict.fromkeys(shown["layer"])).items():
        own = shown[shown["layer"] == name]
        ax.hlines(
            own["peak_elevation_deg"], own["rise_s"] / 60, own["set_s"] / 60, colour, lw=3, label=plain(name)
        )
    ax.set(xlim=(0, 60 * hours), ylim=(0, 92), xlabel="Time (min)", ylabel="Peak elevation (°)")
    if shown["layer"].nunique() > 1:
        figure.legend(loc="outside right upper")
    return figure
