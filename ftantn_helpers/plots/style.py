"""One look for every figure: the Okabe-Ito colours, and one colour a layer throughout."""

from collections.abc import Iterable

import matplotlib as mpl
from matplotlib.rcsetup import cycler

from ..scenario import Scenario

BLUE, ORANGE, GREEN, PURPLE, SKY, RED, YELLOW = PALETTE = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#CC79A7",
    "#56B4E9",
    "#D55E00",
    "#F0E442",
)
GREY = "#666666"
UNSERVED = RED


def use_style() -> None:
    """Set Matplotlib's defaults to the workbook's."""
    mpl.rcParams.update(
        {
            "figure.figsize": (7.0, 3.6),
            "figure.dpi": 100,
            "figure.constrained_layout.use": True,
            "font.size": 10,
            "axes.titlesize": 11,
            "axes.prop_cycle": cycler(color=PALETTE),
            "axes.spines.top": False,
            "axes.spines.right": False,
            "axes.grid": True,
            "axes.axisbelow": True,
            "grid.alpha": 0.25,
            "legend.frameon": False,
            "image.cmap": "viridis",
            "pdf.fonttype": 42,
        }
    )


def journal_style(width_in: float = 3.5, font_pt: float = 8.0) -> None:
    """Size later figures for a journal, by default for one IEEE column. PDF and EPS get no Type 3 fonts."""
    use_style()
    mpl.rcParams.update({"figure.figsize": (width_in, 0.7 * width_in), "savefig.dpi": 600, "ps.fonttype": 42})
    mpl.rcParams.update({"font.size": font_pt, "axes.titlesize": font_pt, "lines.linewidth": 1.0})
    mpl.rcParams.update({"font.family": "STIXGeneral", "mathtext.fontset": "stix"})  # Matplotlib's own Times


def layer_colours(names: Iterable[str]) -> dict[str, str]:
    """A colour for each layer. The presets' layers keep theirs, whatever is added or removed."""
    names = list(names)
    fixed = dict(zip(Scenario().layers, PALETTE, strict=False))
    spare = [colour for colour in PALETTE if colour not in (*fixed.values(), UNSERVED)] + ["#000000"]
    added = [name for name in names if name not in fixed]
    return {name: fixed.get(name) or spare[added.index(name) % len(spare)] for name in names}


def plain(text: object) -> str:
    """A user's text as a label. Matplotlib would read $ as mathematics, and hide a leading underscore."""
    label = str(text).replace("$", r"\$")
    return f" {label}" if label.startswith("_") else label
