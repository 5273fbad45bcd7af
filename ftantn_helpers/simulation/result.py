"""What `simulate` returns: labelled numbers, their intervals, and files that hold them."""

import html
import json
from collections.abc import Callable, Collection
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..errors import InputError, check_choice, counted, did_you_mean
from ..geometry import Array, lat_lon_deg
from ..latex import NO_MATHS, estimate, heading, latex_table
from ..metrics import mean_interval
from ..network.routes import BOTTLENECKS
from ..scenario import Design, Scenario
from ..storage import atomic_path, read_arrays, write_csv
from .measure import ASIDES, VARIABLES
from .notes import notes
from .promise import OUTCOMES, is_assured

if TYPE_CHECKING:  # worker processes do not need it
    import xarray as xr

FORMAT_VERSION = 1


class Result:
    """One design's measurements, at every step of every realization."""

    def __init__(
        self,
        scenario: Scenario,
        arrays: dict[str, Array],
        engine: str = "compiled",
        design: Design | None = None,
        beams: Array | None = None,
    ) -> None:
        self.scenario = scenario
        self.engine = engine
        """Which engine ran: "plain" or "compiled"."""
        self.design = design or scenario.full_design
        """What was simulated, with each orbit that the design gave or that is not the preset's."""
        self._arrays, self._beams = arrays, beams

    @property
    def sum_rate_gbps(self) -> float:
        """Eq. 12, averaged over steps and realizations."""
        return float(self.per_realization("sum_rate_gbps").mean())

    @property
    def jfi(self) -> float:
        """Eq. 13, averaged over steps and realizations."""
        return float(self.per_realization("jfi").mean())

    @property
    def notes(self) -> list[str]:
        """What a reader should know before quoting these numbers."""
        return self.notes_on(self._metrics)

    def notes_on(self, metrics: Collection[str]) -> list[str]:
        """Those of the `notes` that are about some metrics."""
        found = notes(self.scenario, self._arrays)
        return [note for about, note in found if any(metric.startswith(about) for metric in metrics)]

    @cached_property
    def data(self) -> "xr.Dataset":
        """Every number, along the dimensions realization, step, layer and (on request) user."""
        import xarray as xr

        variables = {
            name: (("realization", *VARIABLES[name].dims), values, {"long_name": VARIABLES[name].meaning})
            for name, values in self._arrays.items()
        }
        data = xr.Dataset(variables, {"time_hours": ("step", self.scenario.times_hours)})
        numbers = {dim: list(OUTCOMES) if dim == "outcome" else np.arange(n) for dim, n in data.sizes.items()}
        return data.assign_coords({**numbers, "layer": list(self.scenario.layers)})

    @property
    def _metrics(self) -> list[str]:
        return [name for name in self._arrays if "user" not in VARIABLES[name].dims and name not in ASIDES]

    def per_realization(self, name: str) -> Array:
        """A metric's mean over the steps of each realization: [R], or [R, layers].

        Two results of one seed met the same users, so the difference of these gives a paired interval.
        """
        check_choice("name", name, self._metrics)
        values = self._arrays[name]
        return mean_interval(values, axis=1)[0] if values.ndim > 1 else values

    def _by_name(self, values: Callable[[str], Array]) -> dict[str, Array]:
        """Some `values` of each metric, under names such as "jfi" and "layers.LEO.users"."""
        found: dict[str, Array] = {}
        for name in self._metrics:
            if "layer" in VARIABLES[name].dims:
                layers = zip(self.scenario.layers, np.moveaxis(values(name), -1, 0), strict=True)
                found |= {f"layers.{layer}.{name}": own for layer, own in layers}
            else:
                found[name] = values(name)
        return found

    def _interval(self, name: str) -> Array:
        """A metric's mean, and the half-width of its interval."""
        mean, half = mean_interval(self.per_realization(name))
        mean = np.nan_to_num(mean) if name in ("handovers", "beams_per_satellite") else mean
        is_bound = name == "median_stay_s" and np.any(self._arrays.get("stay_is_lower_bound", False))
        return np.array([mean, np.nan if is_bound else half])

    def summary(self) -> pd.DataFrame:
        """Each metric's mean and 95% interval. Rows are named as in "jfi" and "layers.LEO.users"."""
        found = self._by_name(self._interval)
        rows = [(mean, mean - half, mean + half) for mean, half in found.values()]
        return pd.DataFrame(rows, pd.Index(found, name="metric"), ["mean", "low", "high"])

    def over_time(self, name: str) -> pd.DataFrame:
        """A metric at each step, and for each layer if it has layers: its mean and 95% interval."""
        check_choice("name", name, [metric for metric in self._metrics if VARIABLES[metric].dims])
        dims, (mean, half) = VARIABLES[name].dims, mean_interval(self._arrays[name])
        bands = self.data.assign(mean=(dims, mean), low=(dims, mean - half), high=(dims, mean + half))
        table = bands[["mean", "low", "high"]].to_dataframe(dim_order=dims).reset_index()
        return table[["time_hours", *dims[1:], "mean", "low", "high"]]

    @property
    def users(self) -> pd.DataFrame:
        """A row for each user at each step: place, layer (NaN if unserved), satellite, beam, SINR, rate."""
        if "rate_mbps" not in self._arrays:
            raise InputError("This result has no rows for users. Run simulate with per_user=True.")
        names = [name for name in self._arrays if VARIABLES[name].dims[-1:] == ("user",)]
        table = self.data[names].to_dataframe(dim_order=["realization", "step", "user"]).reset_index()
        table["time_hours"] = self._instants(table)
        table["user_layer"] = pd.Categorical.from_codes(table["user_layer"], list(self.scenario.layers))
        if "bottleneck" in names:
            table["bottleneck"] = pd.Categorical.from_codes(table["bottleneck"], list(BOTTLENECKS))
        return table[["realization", "step", "time_hours", "user", *names]].rename(
            columns={"user_layer": "layer", "user_round_trip_ms": "round_trip_ms"}
        )

    @property
    def assurance(self) -> pd.DataFrame:
        """A row for each user in each realization: whether they are `assured`, and what `failed_most`.

        A moving user has their mean place. The last columns are the shares of the steps at which the promise
        was kept, and at which each part failed.
        """
        if not self.scenario.service:
            raise InputError("This result has no promise. Run simulate with one, as in service={'mbps': 50}.")
        table = self.data["outcomes"].to_series().unstack()[list(OUTCOMES)].rename_axis(columns=None)
        assured = is_assured(table.to_numpy(), self.scenario.service["time"])
        lat_deg, lon_deg = lat_lon_deg(self._arrays["place"].reshape(-1, 3))
        rows = table[[]].assign(name=self._arrays["name"].ravel()) if "name" in self._arrays else table[[]]
        rows = rows.assign(lat_deg=lat_deg, lon_deg=lon_deg, assured=assured)
        rows["failed_most"] = table.drop(columns="kept").idxmax(axis=1).mask(assured, "")
        return rows.join(table.rename(columns=lambda name: f"{name.replace(' ', '_')}_share")).reset_index()

    @property
    def beams(self) -> pd.DataFrame:
        """A row for each lit beam at each step: its layer, satellite, colour, aim, power and users."""
        if self._beams is None:
            raise InputError("This result has no rows for beams. Run simulate with per_beam=True.")
        table = pd.DataFrame(np.sort(self._beams, order=["realization", "step", "layer", "beam"]))
        realization, step, user = served = np.nonzero(self._arrays["beam"] >= 0)
        seat = np.stack([realization, step, self._arrays["user_layer"][served], self._arrays["beam"][served]])
        order = np.lexsort(seat[::-1])
        firsts = np.flatnonzero(np.diff(seat[:, order], prepend=-1).any(axis=0))
        table["users"] = [members.tolist() for members in np.split(user[order], firsts)[1:]]
        table["layer"] = pd.Categorical.from_codes(table["layer"], list(self.scenario.layers))
        table.insert(2, "time_hours", self._instants(table))
        return table

    def _instants(self, rows: pd.DataFrame) -> Array:
        if "instant_hours" in self._arrays:
            return self._arrays["instant_hours"][rows["realization"], rows["step"]]
        return self.scenario.times_hours[rows["step"]]

    def to_dict(self) -> dict[str, Any]:
        """The means as plain numbers, each layer's under "layers", and 95% intervals under "intervals"."""
        means = dict[str, Any](design=str(self.design), preset=self.scenario.preset, engine=self.engine)
        layers, intervals = {name: dict[str, Any]() for name in self.scenario.layers}, {}
        for metric, mean, low, high in self.summary().itertuples():
            layer, _, name = metric.removeprefix("layers.").rpartition(".")
            (layers[layer] if layer else means)[name] = None if np.isnan(mean) else mean
            if not layer:
                intervals[name] = None if np.isnan(low) else [low, high]
        return {**means, "layers": layers, "intervals": intervals, "notes": self.notes}

    def to_csv(self, path: str | Path, table: str = "steps") -> None:
        """Export a table: "steps" (of each realization), "summary", "users", "assurance" or "beams"."""
        check_choice("table", table, ("steps", "summary", "users", "assurance", "beams"))
        if table in ("steps", "summary"):
            return write_csv(self._steps() if table == "steps" else self.summary().reset_index(), path)
        rows = getattr(self, table)
        if table == "beams":
            rows["users"] = [" ".join(map(str, users)) for users in rows["users"]]
        write_csv(rows, path)

    def to_latex(self, path: str | Path | None = None, metrics: Collection[str] | None = None) -> str:
        """Some rows of `summary`, by default the whole network's, as a booktabs table. `path` saves it."""
        summary = self.summary()
        metrics = [metrics] if isinstance(metrics, str) else metrics
        rows = [["Metric", "Mean" + " ± 95% interval" * (self.scenario.n_realizations > 1)]]
        metrics = metrics or [name for name in summary.index if "." not in name]
        for name in metrics:
            if name not in summary.index:
                raise InputError(f"There is no metric {name!r}.{did_you_mean(name, summary.index)}")
            mean, _, high = summary.loc[name]
            rows.append([heading(name), estimate(mean, high - mean)])
        return latex_table(rows, "lr", path, self.notes_on(metrics))

    def _steps(self) -> pd.DataFrame:
        whole = [name for name in self._metrics if "layer" not in VARIABLES[name].dims]
        table = self.data[whole].to_dataframe(dim_order=["realization", "step"]).reset_index()
        table["time_hours"] = self._instants(table)
        by_layer = {
            f"layers.{layer}.{name}": self._arrays[name][..., depth].ravel()
            for depth, layer in enumerate(self.scenario.layers)
            for name in self._metrics
            if name not in whole
        }
        return table[["realization", "step", "time_hours", *whole]].assign(**by_layer)

    def save(self, path: str | Path) -> None:
        """Write the numbers, the scenario and a format version to one NumPy .npz file, for `load_result`."""
        header = {
            "format": "ftantn-result",
            "format_version": FORMAT_VERSION,
            "scenario": self.scenario.to_dict(),
            "engine": self.engine,
            "design": str(self.design),
        }
        members: dict[str, Any] = {"header": np.array(json.dumps(header)), **self._arrays}
        members |= {} if self._beams is None else {"beams": self._beams}
        with atomic_path(path) as temporary, open(temporary, "wb") as file:
            np.savez_compressed(file, **members)

    def _title(self) -> str:
        s = self.scenario
        design = f"design {self.design}, " if self.design.shells else ""
        size = f"{counted(s.n_realizations, 'realization')} of {counted(s.n_steps, 'step')}"
        return f"Result of {design}preset {s.preset}: {size}"

    def __repr__(self) -> str:
        table = self.summary().to_string(float_format="{:.4g}".format, na_rep="")
        return "\n".join([self._title(), table, *self.notes])

    def _repr_html_(self) -> str:
        table = self.summary().to_html(float_format="{:.4g}".format, na_rep="", classes=NO_MATHS)
        title, notes = html.escape(self._title()), html.escape(" ".join(self.notes))
        return f"<p>{title}, with 95% intervals.</p>{table}<p>{notes}</p>"


def load_result(path: str | Path) -> Result:
    """Read back what `Result.save` wrote. The files that its scenario names need not exist any more."""
    try:
        arrays = read_arrays(path)
        header = json.loads(str(arrays.pop("header")))
        if header["format"] != "ftantn-result":
            raise KeyError(header["format"])
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    except (KeyError, ValueError):
        raise InputError(f"{path} is not a result written by Result.save, or it is damaged.") from None
    if (version := header["format_version"]) > FORMAT_VERSION:
        raise InputError(f"{path} has format version {version}. Upgrade the workbook to read it.")
    design, beams = Design(header["design"]) if "design" in header else None, arrays.pop("beams", None)
    return Result(Scenario(**header["scenario"]), arrays, header.get("engine", "compiled"), design, beams)
