"""Tables for a paper. They need `\\usepackage{booktabs}`, and nothing else."""

import math
from collections.abc import Iterable, Sequence
from pathlib import Path

from .storage import write_text

NO_MATHS = "tex2jax_ignore mathjax_ignore"  # the HTML classes that keep Jupyter from reading $ as LaTeX
_UNITS = {"gbps": "Gbps", "mbps": "Mbps", "ms": "ms", "s": "s", "km": "km", "db": "dB", "deg": "deg"}
_WORDS = {"jfi": "JFI", "isl": "ISL", "p5": "5th-percentile"}
_ESCAPES = str.maketrans(
    {letter: f"\\{letter}" for letter in "&%$#_{}"}
    | {letter: f"{{{letter}}}" for letter in "[]*"}  # at a row's start, the last row's \\ would take them
    | {letter: f"${letter}$" for letter in "<>|"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"±": r"$\pm$", "\N{MINUS SIGN}": "$-$", "\n": " ", "\r": " "}
)


def heading(metric: str) -> str:
    """A metric's name in words, with its unit: "layers.LEO.layer_rate_gbps" is "LEO: Layer rate (Gbps)"."""
    layer, _, name = metric.removeprefix("layers.").rpartition(".")
    words = [_WORDS.get(word, word) for word in name.replace("n_satellites", "satellites").split("_")]
    text = " ".join([*words[:-1], f"({_UNITS[words[-1]]})" if words[-1] in _UNITS else words[-1]])
    return f"{layer}: " * bool(layer) + text[0].upper() + text[1:]


def estimate(mean: float, half: float = math.nan) -> str:
    """A mean, with the half-width of its interval if it has one. That sets the number of decimals."""
    if not math.isfinite(mean):
        return ""
    text = f"{mean:,.0f}" if abs(mean) >= 1000 else f"{mean:.4g}"
    if half > 1e-9 * abs(mean):
        decimals = max(1 - math.floor(math.log10(half)), 0)
        text = f"{mean:,.{decimals}f} ± {half:,.{decimals}f}"
    return text.replace("-", "\N{MINUS SIGN}")


def latex_table(
    rows: Iterable[Sequence[object]], align: str, path: str | Path | None, notes: Iterable[str] = ()
) -> str:
    """A `tabular` whose first row is its headings, with all text escaped. It is also written to any `path`.

    Any `notes` come first, as comments for the author. Letters outside the Latin alphabets are left as they
    are, and need XeLaTeX or LuaLaTeX.
    """
    top, *body = (" & ".join(str(cell).translate(_ESCAPES) for cell in row) + r" \\" for row in rows)
    lines = [rf"\begin{{tabular}}{{{align}}}", r"\toprule", top, r"\midrule", *body, r"\bottomrule"]
    text = "\n".join([*(f"% {' '.join(note.split())}" for note in notes), *lines, "\\end{tabular}\n"])
    if path is not None:
        write_text(path, text)
    return text
