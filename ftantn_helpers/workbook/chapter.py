"""A running chapter: where its scenario comes from, and where its figures go."""

import ast
import re
import warnings
from difflib import get_close_matches
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..errors import InputWarning
from ..scenario import Scenario
from ..storage import atomic_path, write_csv
from .parameters import (
    LAST_COMMON,
    SETTINGS,
    Limit,
    Parameters,
    assignments,
    chapter_files,
    is_setting,
    refuse_name,
)

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

INJECTED = "# Parameters\n"  # how papermill begins the cell that it adds
_ACTIVE = re.compile(r"<(?=[A-Za-z/!?])|!\[")  # so in a formula, write a < b with its spaces


def say(text: str) -> None:
    """Show Markdown, so that the numbers in a chapter's prose are computed ones.

    A user's name for a layer or a region may be part of it, so HTML tags and images are shown as text.
    """
    from IPython.display import display

    inert = _ACTIVE.sub(lambda match: "&lt;" if match[0] == "<" else "!&#91;", text)
    display({"text/markdown": inert, "text/plain": text}, raw=True)


def use_plain_warnings() -> None:
    """Print each warning as one line, without the file and the source line that raised it."""

    def one_line(message: Warning | str, *_: Any, **__: Any) -> str:
        return f"Warning: {' '.join(str(message).split())}\n"

    warnings.formatwarning = one_line  # type: ignore[assignment]


class _Dotted:
    """Lets `layers.LEO.altitude_km = 550` run. The value is read from the cell's source afterwards."""

    def __getattr__(self, name: str) -> "_Dotted":
        if name.startswith("_"):
            raise AttributeError(name)
        return self


def _allow_dotted_names(cell: Any) -> None:
    """Before a cell of parameters runs, define the first part of each dotted name, misspelt or not."""
    from IPython import get_ipython

    names, namespace = assignments(cell.raw_cell), get_ipython().user_ns
    if LAST_COMMON in names or cell.raw_cell.startswith(INJECTED):
        for root in {name.partition(".")[0] for name in names if "." in name}:
            if root == "layers" or root not in namespace:
                namespace[root] = _Dotted()


class Chapter:
    """Made in a chapter's first cell, as `Chapter(globals())`. Sets the plot style."""

    def __init__(self, namespace: dict[str, Any]) -> None:
        from IPython import get_ipython

        from ..plots.style import use_style

        self._namespace = namespace
        self.quick = False
        """Whether the quick profile is on."""
        self.out_dir: Path | None = None
        """Where the chapter saves its files, if anywhere."""
        namespace.setdefault("layers", _Dotted())
        if shell := get_ipython():
            shell.events.register("pre_run_cell", _allow_dotted_names)
            if hasattr(shell, "kernel"):  # start Matplotlib's backend now, or it would reset the style later
                import matplotlib.pyplot as plt

                plt.switch_backend(plt.get_backend())
        use_style()
        use_plain_warnings()

    def scenario(self, **limits: Limit) -> Scenario:
        """The scenario that the parameters ask for, with the design applied.

        The parameters are those of the parameters cell as it last ran, and of papermill's cell
        after it. Each is checked, and its variable is set to the checked value. `limits` bound the
        chapter's own: `n_trials=(1, 500)` is a range, and `view=["map", "globe"]` a choice.
        """
        listed, given = self._read_cells()
        scenario, own = Parameters(listed, limits).resolve(given)
        self.quick = own["profile"] == "quick"
        self.out_dir = Path(own["out_dir"]).expanduser() if own["out_dir"] else None
        values = scenario.flat() | {"design": str(scenario.design)}
        self._namespace.update(
            own, **{name: values[name] for name in listed if name in values and "." not in name}
        )
        if self.quick:
            say(f"**Quick profile:** {scenario.n_realizations} realization(s), so the numbers are rough.")
        return scenario

    def _read_cells(self) -> tuple[dict[str, Any], dict[str, Any]]:
        """The values in the latest parameters cell, and those given since.

        They come from the kernel's history, and not from its variables, which later cells may reuse.
        """
        history = self._namespace.get("In", [])
        cells = [assignments(source) for source in history]
        marked = [
            i for i, cell in enumerate(cells) if LAST_COMMON in cell and not history[i].startswith(INJECTED)
        ]
        if not marked:  # a plain script, or a notebook with no parameters cell
            names = [name for name in (*SETTINGS, "profile", "out_dir") if name != "layers"]
            return {name: self._namespace[name] for name in names if name in self._namespace}, {}

        listed: dict[str, Any] = {}
        given: dict[str, Any] = {}
        for name, value in cells[marked[-1]].items():
            listed[name] = self._value(value, listed)
        for source, cell in list(zip(history, cells, strict=True))[marked[-1] + 1 :]:
            only_settings = all(is_setting(name) and isinstance(v, ast.Constant) for name, v in cell.items())
            if source.startswith(INJECTED) or (only_settings and len(cell) == len(source.splitlines())):
                given |= {name: self._value(value, listed) for name, value in cell.items()}
        _check_spelling([*listed])
        return listed, given

    def _value(self, expression: ast.expr, earlier: dict[str, Any]) -> Any:
        return eval(compile(ast.Expression(expression), "<parameters>", "eval"), self._namespace | earlier)

    def save(self, figure: "Figure", name: str, table: "pd.DataFrame | None" = None) -> None:
        """Write `out_dir/figures/name` as PNG and PDF, and `table`, the plotted numbers, as CSV.

        Under the quick profile the figure is labelled as such. With no `out_dir`, nothing is written.
        """
        if self.quick and not any(text.get_gid() == "quick" for text in figure.texts):
            label = "quick profile: rough numbers"
            figure.text(
                1, 1, label, ha="right", va="bottom", size=9, style="italic", color="0.4", gid="quick"
            )
        if self.out_dir is None:
            return
        folder = self.out_dir / "figures"
        for suffix, metadata in (("png", {}), ("pdf", {"CreationDate": None})):
            with atomic_path(folder / f"{name}.{suffix}") as path:
                figure.savefig(path, dpi=200, bbox_inches="tight", metadata=metadata)
        if table is not None:
            self.save_table(table, f"figures/{name}")

    def save_table(self, table: "pd.DataFrame", name: str) -> None:
        """Write `out_dir/name.csv`, if there is an `out_dir`. A named index becomes a column."""
        if self.out_dir is not None:
            write_csv(table.reset_index() if any(table.index.names) else table, self.out_dir / f"{name}.csv")


def _check_spelling(listed: list[str]) -> None:
    """Catch a misspelt setting that a reader typed into the parameters cell."""
    unknown = [name for name in listed if not is_setting(name) and name not in ("profile", LAST_COMMON)]
    for name in unknown:
        if "." in name:
            refuse_name(name, [])
        near = get_close_matches(name, SETTINGS, n=1, cutoff=0.8)
        if near and not any(name in Parameters.read(path).listed for path in chapter_files()):
            if listed.index(name) < listed.index(LAST_COMMON):
                refuse_name(name, [])
            warnings.warn(f"{name} is not a setting. Did you mean {near[0]!r}?", InputWarning, stacklevel=4)
