"""What `compare` returns: each variant's result, and how far it is from the baseline's."""

import html
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..errors import InputError, check_choice, counted, did_you_mean
from ..geometry import Array
from ..latex import NO_MATHS, estimate, heading, latex_table
from ..metrics import mean_interval
from ..simulation import Result
from ..storage import write_csv
from .compare_variants import is_list

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MAIN_METRICS = ("sum_rate_gbps", "jfi", "served_share", "p5_rate_mbps")
NUMBERS = ["mean", "low", "high"] + [a + b for a in ("difference", "ratio") for b in ("", "_low", "_high")]
_ROWS_SHOWN = 40


def ratio_interval(ours: Array, theirs: Array) -> tuple[Array, Array]:
    """The ratio q of two means over paired realizations (the first axis), and its 95% half-width.

    That is the half-width of the mean of x - q y, divided by the mean of y (the delta method).
    """
    lacking = np.isnan(ours + theirs)
    x, y = (mean_interval(np.where(lacking, np.nan, values))[0] for values in (ours, theirs))
    y = np.where(y == 0, np.nan, y)
    return x / y, mean_interval(ours - x / y * theirs)[1] / np.abs(y)


def chosen_metrics(metrics: str | Iterable[str], known: list[str]) -> list[str]:
    """One or several metrics as a list, if all are `known`."""
    chosen: list[Any] = list(dict.fromkeys(metrics)) if is_list(metrics) else [metrics]
    for metric in chosen or [""]:
        if metric not in known:
            hint = did_you_mean(str(metric), known) or f" The metrics are {', '.join(known)}."
            hint = " It needs demand_mbps." if metric == "satisfied_share" else hint
            hint = " It needs a promise: set service." if metric == "assured_share" else hint
            raise InputError(f"There is no metric {metric!r}.{hint}")
    return chosen


@dataclass(eq=False, repr=False)
class Comparison:
    """Variants that met the same users. Realization r of each is paired with the baseline's."""

    results: dict[str, Result]
    """What `simulate` gives for each variant, by name."""
    baseline: str
    settings: dict[str, dict[str, Any]]
    """Each variant's values of the settings that vary."""
    metrics: list[str]
    """Those that are shown and plotted, unless others are asked for."""
    clock_notes: Sequence[str] = ()

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for each variant and metric: its mean, and its difference from and ratio to the baseline.

        Each has a 95% interval. A metric that the baseline lacks, as of another layer, has only a mean.
        """
        samples = {name: result._by_name(result.per_realization) for name, result in self.results.items()}
        base, blocks = samples[self.baseline], []
        for name, result in self.results.items():
            ours = np.column_stack(list(samples[name].values()))
            theirs = np.column_stack(
                [base.get(metric, np.nan * own) for metric, own in samples[name].items()]
            )
            means = np.transpose(list(result._by_name(result._interval).values()))
            estimates = (means, mean_interval(ours - theirs), ratio_interval(ours, theirs))
            blocks.append([column for mid, half in estimates for column in (mid, mid - half, mid + half)])
        names, metrics = zip(*((name, metric) for name in samples for metric in samples[name]), strict=True)
        settings = pd.DataFrame(list(self.settings.values()), list(self.settings))
        table = settings.loc[list(names)].rename_axis("variant").reset_index()
        return table.assign(metric=metrics, **dict(zip(NUMBERS, np.hstack(blocks), strict=True)))

    @property
    def notes(self) -> list[str]:
        """What a reader should know before quoting the ranking, or some variant's numbers."""
        return [*self.clock_notes, *dict.fromkeys(note for r in self.results.values() for note in r.notes)]

    def _chosen(self, metrics: str | Iterable[str] | None) -> list[str]:
        known = list(self.table["metric"].unique())
        return chosen_metrics(self.metrics if metrics is None else metrics, known)

    def wide(self, metrics: str | Iterable[str] | None = None, value: str = "mean") -> pd.DataFrame:
        """One column of `table`, with a row for each variant and a column for each metric (default: all)."""
        check_choice("value", value, NUMBERS)
        chosen = self._chosen(self.table["metric"].unique() if metrics is None else metrics)
        wide = self.table.pivot(index="variant", columns="metric", values=value)
        return wide.loc[list(self.results), chosen].rename_axis(columns=None)

    def plot(self, metrics: str | Iterable[str] | None = None, value: str = "difference") -> "Figure":
        """A panel for each metric, with each variant's "difference", "ratio" or "mean" and its interval."""
        check_choice("value", value, NUMBERS[::3])
        from .comparison_figure import draw  # which loads Matplotlib

        panels = {}
        for metric in self._chosen(metrics):
            rows = self.table[self.table["metric"] == metric].set_index("variant").reindex(list(self.results))
            shown = value if rows[value].notna().any() else "mean"  # as of a layer that the baseline lacks
            panels[metric] = rows[NUMBERS[NUMBERS.index(shown) :][:3]]
        return draw(panels, self.baseline, value)

    def to_csv(self, path: str | Path) -> None:
        """Export `table`."""
        write_csv(self.table, path)

    def to_latex(self, path: str | Path | None = None, metrics: str | Iterable[str] | None = None) -> str:
        """Means and paired differences, with 95% intervals, as a booktabs table. `path` saves it."""
        rows = [["Metric", "Variant", "Mean", f"Difference from {self.baseline}"]]
        for metric in self._chosen(metrics):
            for number, (_, row) in enumerate(self.table[self.table["metric"] == metric].iterrows()):
                mean, gap = row["mean"], np.nan if row["variant"] == self.baseline else row["difference"]
                numbers = estimate(mean, row["high"] - mean), estimate(gap, row["difference_high"] - gap)
                rows.append(["" if number else heading(metric), row["variant"], *numbers])
        return latex_table(rows, "llrr", path)

    def to_dict(self) -> dict[str, Any]:
        """The baseline's name, and each variant's design, engine, settings and metrics, as JSON values."""
        variants: dict[str, Any] = {
            name: {"design": str(r.design), "engine": r.engine, "settings": self.settings[name]}
            for name, r in self.results.items()
        }
        numbers = self.table[NUMBERS].to_numpy()
        rows = np.where(np.isfinite(numbers), numbers, np.array(None)).tolist()
        for name, metric, row in zip(self.table["variant"], self.table["metric"], rows, strict=True):
            variants[name].setdefault("metrics", {})[metric] = dict(zip(NUMBERS, row, strict=True))
        return {"baseline": self.baseline, "variants": variants, "notes": self.notes}

    def to_text(self, metrics: str | Iterable[str] | None = None, n_rows: int | None = None) -> str:
        """Each variant's means, with their differences from the baseline, as a table in plain text."""
        title, view = self._view(metrics, n_rows)
        return f"{title}\n{view.to_string()}"

    def _view(self, metrics: str | Iterable[str] | None, n_rows: int | None) -> tuple[str, pd.DataFrame]:
        columns = "mean", "difference", "difference_high"
        means, changes, highs = (self.wide(self._chosen(metrics), value)[:n_rows] for value in columns)
        changes.loc[changes.index == self.baseline] = np.nan
        view = means.rename_axis(None)
        for metric in view:
            view[metric] = list(map(_entry, means[metric], changes[metric], (highs - changes)[metric]))
        count, n = len(self.results), self.results[self.baseline].scenario.n_realizations
        title = (
            f"Means of {counted(n, 'realization')}. In brackets, the paired difference from "
            f"{self.baseline!r}{' and its 95% interval' * (n > 1)}."
        )
        notes = dict.fromkeys(note for result in self.results.values() for note in result.notes_on([*view]))
        title = " ".join([title, *self.clock_notes, *notes])
        return title + f" These are the first {n_rows} of {count:,} variants." * (len(view) < count), view

    def __repr__(self) -> str:
        return self.to_text(n_rows=_ROWS_SHOWN)

    def _repr_html_(self) -> str:
        title, view = self._view(None, _ROWS_SHOWN)
        return f'<p class="{NO_MATHS}">{html.escape(title)}</p>{view.to_html(classes=NO_MATHS)}'


def _entry(mean: float, change: float, half: float) -> str:
    if np.isnan(change):
        return "" if np.isnan(mean) else f"{mean:.4g}"
    return f"{mean:.4g} ({change:+.3g}{f' ± {half:.2g}' if half > 0 else ''})"
