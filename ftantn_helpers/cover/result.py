"""`coverage`, and what it returns."""

import contextlib
import math
from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..constellation.approach import MEETING_KM
from ..errors import InputError, counted, warn
from ..geometry import Array, lat_lon_deg, position_km
from ..network import gateways_of
from ..scenario import Design, Scenario, Shell
from ..scenario.calls import scenario_of, under_design
from . import measures
from .ground import Ground, ground_of
from .passes import find_passes
from .separation import closest_approach
from .sky import CUBIC_ERROR_DEG, Sky, flight_of

SKY_SETTINGS = {
    *("preset", "design", "duration_hours", "min_elevation_deg", "start_time", "greenwich_deg", "layers"),
    *("earth_rotation", "layer_order", "remove", "walker", "j2", "elements_file", "platforms", "n_platforms"),
    *("longitudes_deg", *Shell._fields),
}
_GROUND = {"region", "users_file", "users_columns"}
_NETWORK = {"gateways_file", "gateways_columns", "gateway_elevation_deg", "isl"}
_PLACING = {"n_users", "sampling", "urban_share", "seed"}  # these move platforms placed over the users


def coverage(
    scenario: Scenario | None = None,
    design: Design | str | None = None,
    *,
    progress: bool = False,
    **settings: Any,
) -> "Coverage":
    """How well the satellites cover the region, or the places of a users file, for `duration_hours`.

    A place is covered while a satellite or platform of any layer stands at `min_elevation_deg` or higher.
    The time steps and points are chosen here, so `n_steps` and `n_users` play no part.

    Args:
        scenario: the study; by default the paper's. `region = "Earth"` is the whole globe.
        design: such as "9x15,7x3"; by default the scenario's own layers.
        progress: show a bar while a measure takes long.
        settings: changes to the scenario, as in `coverage(min_elevation_deg=25)`.
    """
    scenario = under_design(scenario_of(scenario, settings), design)[0]
    warn_of_unread(scenario, settings)
    return Coverage(scenario, progress)


def warn_of_unread(
    scenario: Scenario, given: Iterable[str], command: str = "coverage", read: set[str] | None = None
) -> None:
    """Warn of settings that were given to a command itself, and that it does not `read`."""
    read = read or SKY_SETTINGS | _GROUND | _NETWORK
    if any(layer.n_platforms for layer in scenario.layers.values()):
        read = read | _GROUND | _PLACING
    fields = {name: name.split(".")[-1 if name.startswith("layers.") else 0] for name in given}
    if unread := [name for name, field in fields.items() if field not in read]:
        warn(f"{command} is geometry alone, and here it does not use {', '.join(unread)}.")


def _percent(share: float) -> str:
    return f"{math.floor(share * 1e5 + 1e-7) / 1e3:g}%"  # rounded down, so that a gap never reads as 100%


class Coverage:
    """The coverage of a scenario. Each measure is computed when it is first read."""

    def __init__(self, scenario: Scenario, progress: bool = False) -> None:
        self.scenario = scenario
        flown = scenario.replace(n_steps=2)  # so that no warning or limit depends on n_steps
        flown.warn_of_doubts()
        self.ground: Ground = ground_of(flown)
        flights = {name: flight_of(flown, name) for name in flown.layers}
        self._sky = Sky(flights, scenario.duration_hours, progress)
        self._gateways = gateways_of(scenario) if scenario.gateways_file else None
        self._mask_deg, self._run_s = scenario.min_elevation_deg, 3600 * scenario.duration_hours

    @cached_property
    def _worst(self) -> measures.Worst:
        return measures.worst_elevation(self._sky, self.ground, self._mask_deg)

    @cached_property
    def _gaps(self) -> measures.Gaps:
        return measures.find_gaps(self._sky, self.ground, self._mask_deg, self._worst)

    @cached_property
    def _approach(self) -> tuple[float, tuple[str, ...]]:
        return closest_approach(self._sky)

    @cached_property
    def _connected(self) -> Array:
        """Each point's share of the samples with a way to a gateway. It cannot pass its availability."""
        gateways = self._gateways or gateways_of(self.scenario)  # which says what is missing
        sampled = measures.connected_shares(self._sky, gateways, self._gaps.places, self._mask_deg)
        return np.minimum(sampled, 1 - self._gaps.each_s[:, 1] / self._run_s)

    def _share(self, gaps_s: Any) -> float:
        return 1.0 if self.continuous else float(np.clip(1 - gaps_s / self._run_s, 0.0, measures.ALMOST))

    @property
    def worst_elevation_deg(self) -> float:
        """The lowest that the highest satellite stands, at any place and time. It is never overstated."""
        return self._worst.at_least_deg

    @property
    def worst_place(self) -> dict[str, float]:
        """Where and when that is: `lat_deg`, `lon_deg`, and `time_s` since the start."""
        lat, lon = lat_lon_deg(self._worst.place)
        return {"lat_deg": float(lat), "lon_deg": float(lon), "time_s": 3600 * self._worst.hours}

    @property
    def continuous(self) -> bool:
        """Whether it is proven that every place is covered throughout."""
        return self.worst_elevation_deg >= self._mask_deg

    @property
    def availability(self) -> float:
        """The share of the time that a place is covered: a mean by area, or by a file's weights."""
        return self._share(np.average(self._gaps.each_s[:, 1], weights=self._gaps.weights))

    @property
    def worst_availability(self) -> float:
        """That share at the place where it is least."""
        return self._share(self._gaps.worst_s[1])

    @property
    def connected_share(self) -> float:
        """Like `availability`, for the satellites that can reach a gateway. It is sampled, not proved."""
        return float(np.average(self._connected, weights=self._gaps.weights))

    @property
    def worst_connected_share(self) -> float:
        """That share at the point of `table` where it is least."""
        return float(self._connected.min())

    @property
    def longest_gap_s(self) -> float:
        """The longest that any place goes uncovered, within the run."""
        return float(self._gaps.worst_s[0])

    @property
    def closest_approach_km(self) -> float:
        """The least distance between two satellites, of one layer or of two. Infinite for a lone one."""
        return self._approach[0]

    @property
    def closest_layers(self) -> tuple[str, ...]:
        """The layers of those two satellites."""
        return self._approach[1]

    @property
    def errors(self) -> dict[str, float]:
        """How much higher the worst elevation can be, how much longer the gap, and how much lower the worst
        availability. Those are bounds. The error of `availability` is an estimate, either way.
        """
        gaps = self._gaps
        return {
            "worst_elevation_deg": self._worst.seen_deg + CUBIC_ERROR_DEG - self._worst.at_least_deg,
            "availability": gaps.mean_error_s / self._run_s,
            "worst_availability": self.worst_availability - self._share(gaps.at_most_s[1]),
            "longest_gap_s": float(gaps.at_most_s[0] - gaps.worst_s[0]),
        }

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for each point, with its share of the area or weight, and the measures there."""
        places, weights, each_s = self._gaps[:3]
        lat, lon = lat_lon_deg(places)
        worst: Array = measures.worst_elevations_deg(self._sky, places, self._mask_deg)
        table = pd.DataFrame({"lat_deg": lat, "lon_deg": lon, "weight": weights / weights.sum()})
        table["worst_elevation_deg"] = np.maximum(worst, self.worst_elevation_deg)
        table["availability"], table["longest_gap_s"] = 1 - each_s[:, 1] / self._run_s, each_s[:, 0]
        return table.assign(connected_share=self._connected) if self._gateways else table

    def passes(self, lat_deg: float, lon_deg: float) -> pd.DataFrame:
        """Every pass above the mask at one place, with times in seconds since the start."""
        return find_passes(self._sky, place_km(lat_deg, lon_deg), self._mask_deg)

    def to_dict(self) -> dict[str, Any]:
        """The measures and their errors, as plain values."""
        names = """worst_elevation_deg availability longest_gap_s closest_approach_km continuous
            worst_availability worst_place errors"""
        names += " connected_share worst_connected_share" * bool(self._gateways)
        return {
            **{name: getattr(self, name) for name in names.split()},
            **({"connected_share_is_sampled": True} if self._gateways else {}),
            "closest_layers": list(self.closest_layers),
            "n_satellites": sum(f.count for f in self._sky.flights.values() if f.layer.kind != "platforms"),
            "min_elevation_deg": self._mask_deg,
            "duration_hours": self.scenario.duration_hours,
            "step_s": self._sky.step_s,
            "n_points": len(self._gaps.places),
        }

    def __repr__(self) -> str:
        found, errors, place, file = self.to_dict(), self.errors, self.worst_place, self.scenario.users_file
        where = f"{counted(found['n_points'], 'place')} of {file.name}" if file else self.ground.region.name
        lines = [
            f"Coverage of {where} by {counted(found['n_satellites'], 'satellite')}, "
            f"above {self._mask_deg:g}°, for {found['duration_hours']:g} h: "
            f"{'continuous' if self.continuous else 'there are gaps'}.",
            f"Worst elevation:  {math.floor(self.worst_elevation_deg * 1000) / 1000:.3f}° (up to "
            f"{errors['worst_elevation_deg']:.3f}° higher), at latitude {place['lat_deg']:.2f}, longitude "
            f"{place['lon_deg']:.2f}, after {place['time_s']:,.0f} s",
        ]
        if self.continuous:
            lines.append("Availability:     100%, with no gap")
        else:
            lines += [
                f"Availability:     {_percent(self.availability)} "
                f"(± {100 * errors['availability']:.2g} points), "
                f"and {_percent(self.worst_availability)} at the worst place (proven: at least "
                f"{_percent(self.worst_availability - errors['worst_availability'])})",
                f"Longest gap:      {self.longest_gap_s:,.1f} s (proven: at most "
                f"{self.longest_gap_s + errors['longest_gap_s']:,.1f} s)",
            ]
        if self._gateways:
            lines.append(
                f"Connected:        {_percent(self.connected_share)} of the time to a gateway, and "
                f"{_percent(self.worst_connected_share)} at the worst point "
                f"(sampled {measures.N_SAMPLES:,} times, not proved)"
            )
        if layers := list(dict.fromkeys(self.closest_layers)):
            pair = f"within {layers[0]}" if len(layers) == 1 else f"between {layers[0]} and {layers[1]}"
            fault = ". Satellites collide." * (self.closest_approach_km < MEETING_KM)
            lines.append(f"Closest approach: {self.closest_approach_km:,.2f} km, {pair}{fault}")
        return "\n".join(lines)


def place_km(lat_deg: Any, lon_deg: Any) -> Array:
    """The position of a place that a user gave."""
    with contextlib.suppress(TypeError, ValueError):
        if abs(float(lat_deg)) <= 90 and -180 <= float(lon_deg) <= 360:
            return position_km(float(lat_deg), float(lon_deg))
    raise InputError(
        f"The place ({lat_deg!r}, {lon_deg!r}) is not allowed: give a latitude from -90 to 90, then a "
        "longitude from -180 to 360, in degrees."
    )
