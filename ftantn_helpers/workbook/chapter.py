"""A running chapter: where its scenario comes from, and where its figures go."""

import atexit
import json
import re
import shutil
import tempfile
import textwrap
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import pandas as pd
from IPython import display, get_ipython
from matplotlib.figure import Figure

from ..compat import released_chapter
from ..errors import counted
from ..plots.style import use_style
from ..scenario import Scenario
from ..storage import SCRATCH, atomic_path, write_csv, write_text
from .manifest import input_files, protect_inputs
from .notices import differences, scroll_to_error, use_plain_errors, use_plain_warnings, users_summary
from .parameters import COMMON, RECORD, UNDECLARED, Limit, Parameters
from .watch import Watch

_ACTIVE = re.compile(r"<(?=[A-Za-z/!?])|!\[")  # so in a formula, write a < b with its spaces


def say(text: str) -> None:
    """Show Markdown, so that the numbers in a chapter's prose are computed ones.

    A user's name for a layer or a region may be part of it, so HTML tags and images are shown as text.
    """
    inert = _ACTIVE.sub(lambda match: "&lt;" if match[0] == "<" else "!&#91;", text)
    display.display({"text/markdown": inert, "text/plain": text}, raw=True)


def temporary_folder() -> Path:
    """A new, empty folder, which is removed when the kernel ends."""
    folder = tempfile.mkdtemp(prefix="ftantn-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)


def _verbatim(text: str) -> str:
    """Markdown that shows a line of text as it is."""
    fence = "`" * (1 + max(map(len, re.findall("`+", text)), default=0))
    return f"{fence} {text} {fence}" if len(fence) > 1 else f"`{text}`"


def _add_footnote(figure: Figure, note: str) -> None:
    """Write a note below all else. The layout is fixed first, or a legend would follow the edge down."""
    figure.draw_without_rendering()
    figure.set_layout_engine("none")
    for legend in figure.legends:
        anchor = legend.get_bbox_to_anchor().transformed(figure.transFigure.inverted())
        legend.set_bbox_to_anchor(anchor, figure.transFigure)
    width = max(40, int(15 * figure.get_figwidth()))
    lines = textwrap.fill(note.replace(" = ", "\0=\0"), width, break_on_hyphens=False).replace("\0", " ")
    below = figure.get_tightbbox().y0 / figure.get_figheight() - 0.015
    figure.text(0.01, below, lines, va="top", size=8, color="0.4", parse_math=False, gid="settings")


class Chapter:
    """Made in a chapter's first cell, as `Chapter(globals())`. Sets the plot style.

    Args:
        namespace: The notebook's variables.
        only: The settings that the chapter uses, if it does not use all. No other is shown as changed.
        unused: Or the settings that it does not use. It lists none of them, and says so if one is given.
        tries: Settings that the chapter applies itself, such as `{"planner": "fair"}`. A reader's setting
            that counts only under them then gets no warning.
    """

    def __init__(
        self,
        namespace: dict[str, Any],
        only: Collection[str] = (),
        tries: Mapping[str, Any] | None = None,
        unused: Collection[str] = (),
    ) -> None:
        self.quick = False
        """Whether the quick profile is on."""
        self.out_dir: Path | None = None
        """Where the chapter saves its files, if anywhere."""
        self._differences: list[str] = []
        self._inputs: list[Path] = []
        shell = get_ipython()
        self._watch = Watch(namespace, shell)
        self._only, self._tries, self._unused = only, tries or {}, unused
        if hasattr(shell, "kernel"):  # start Matplotlib's backend now, or it would reset the style later
            plt.switch_backend(plt.get_backend())
            shell.events.register("post_run_cell", scroll_to_error)  # which IPython keeps only once
        use_style()
        use_plain_warnings()
        use_plain_errors()

    def scenario(self, **limits: Limit) -> Scenario:
        """The scenario that the cells above ask for, with the design applied. Shows what is not the paper's.

        Each parameter is checked, and its variable is set to the checked value. `limits` declare the
        chapter's own: `n_trials=(1, 500)` is a range of whole numbers and `hour=(0.0, 24.0)` one of any,
        `view=["map", "globe"]` is a choice, `label=""` any text, `fast=False` a switch, and `xs=[]` a list.
        """
        use_plain_warnings()  # running this cell again wipes the warnings that it showed
        listed, given = self._watch.read([*COMMON, *UNDECLARED, *limits])
        scenario, own = Parameters(listed, limits).resolve(given)
        self.quick = own["profile"] == "quick"
        self.out_dir = Path(own["out_dir"]).expanduser() if own["out_dir"] else None
        self._inputs = input_files(scenario, own.values())
        values = scenario.flat() | {"design": str(scenario.design)}
        self._watch.set(own | {name: values[name] for name in listed if name in values and "." not in name})

        only, tries = (self._only, self._tries) if self._only or self._tries else released_chapter(listed)
        self._differences = differences(scenario, {*(only or scenario.flat())} - {*self._unused})
        if idle := [f"`{name}`" for name in self._unused if name in given or name in listed]:
            say(f"**This chapter does not use** {' or '.join(idle)}.")
        if self.quick:
            size = (
                "shorter runs"
                if "n_realizations" in self._unused
                else counted(scenario.n_realizations, "realization")
            )
            say(f"**Quick profile:** {size}, so the numbers are rough.")
        if self._differences:
            say(f"**Changed from the paper's settings:** {', '.join(map(_verbatim, self._differences))}.")
        if summary := users_summary(scenario):
            print(summary)
        tried = scenario.replace(**tries)
        tried.warn_of_doubts(for_variants=True)
        scenario = tried.replace(**{name: scenario.flat()[name] for name in tries})
        if self.out_dir and self.out_dir.name.startswith(SCRATCH):  # for the manifest of `ftantn reproduce`
            record = {"settings": scenario.to_dict(), "parameters": own}
            write_text(self.out_dir / RECORD, json.dumps(record, default=repr, skipkeys=True))
        return scenario

    def output(self, name: str) -> Path:
        """The path at which to save a file: in `out_dir` or, if there is none, in a temporary folder.

        A file that the chapter's parameters name as an input is refused.
        """
        path = (self.out_dir or temporary_folder()) / name
        protect_inputs([path], self._inputs, "out_dir")
        return path

    def save(self, figure: Figure, name: str, table: pd.DataFrame | None = None, fixed: bool = False) -> None:
        """Write `out_dir/figures/name` as PNG and PDF, and `table`, the plotted numbers, as CSV.

        The figure is labelled with the quick profile, and with the settings that are not the paper's,
        unless it shows a `fixed` case, which takes none of them. With no `out_dir`, nothing is written.
        """
        if self._differences and not fixed and not any(text.get_gid() == "settings" for text in figure.texts):
            _add_footnote(figure, f"Changed from the paper's settings: {', '.join(self._differences)}")
        if self.quick and not any(text.get_gid() == "quick" for text in figure.texts):
            label = "quick profile: rough numbers"
            figure.text(
                1, 1, label, ha="right", va="bottom", size=9, style="italic", color="0.4", gid="quick"
            )
        if self.out_dir is None:
            return
        for suffix, metadata in (("png", {}), ("pdf", {"CreationDate": None})):
            with atomic_path(self.output(f"figures/{name}.{suffix}")) as path:
                figure.savefig(path, dpi=200, bbox_inches="tight", metadata=metadata)
        if table is not None:
            self.save_table(table, f"figures/{name}")

    def save_table(self, table: pd.DataFrame, name: str) -> None:
        """Write `out_dir/name.csv`, if there is an `out_dir`. A named index becomes a column."""
        if self.out_dir is not None:
            table = table.reset_index() if any(table.index.names) else table
            write_csv(table, self.output(f"{name}.csv"))
