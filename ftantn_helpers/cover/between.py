"""`route`: the round trip between two places through the satellites, beside that of a fibre."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..errors import counted
from ..geometry import Array, haversine_km, lat_lon_deg
from ..network import in_view, open_links, shortest_ways
from ..network.paths import ROUND_TRIP_MS_PER_KM
from ..scenario import Design, Scenario
from ..scenario.calls import scenario_of, under_design
from .result import SKY_SETTINGS, place_km, warn_of_unread
from .sky import flight_of

FIBRE_INDEX = 1.468  # light is this many times slower in a single-mode fibre than in space
ROUTE_SETTINGS = SKY_SETTINGS | {"n_steps", "isl"}
Place = tuple[float, float]


def route(
    start: Place,
    end: Place,
    scenario: Scenario | None = None,
    design: Design | str | None = None,
    **settings: Any,
) -> "Route":
    """The shortest way between two places, each (latitude, longitude), at each of the scenario's steps.

    Both places use the satellites at `min_elevation_deg` or higher. A way stays within one layer, and never
    comes down between its ends. The other arguments are those of `coverage`.
    """
    scenario = under_design(scenario_of(scenario, settings), design)[0]
    warn_of_unread(scenario, settings, "route", ROUTE_SETTINGS)
    return Route(scenario, start, end)


class Route:
    """The way between two places at each time step."""

    def __init__(self, scenario: Scenario, start: Place, end: Place) -> None:
        self.scenario, self.ends_km = scenario, np.array([place_km(*start), place_km(*end)])
        self.distance_km = float(haversine_km(*lat_lon_deg(self.ends_km[0]), *lat_lon_deg(self.ends_km[1])))
        self.fibre_ms = ROUND_TRIP_MS_PER_KM * FIBRE_INDEX * self.distance_km
        """The round trip of light in a fibre along the great circle. No real cable is so straight."""
        self.round_trip_ms = np.full(scenario.n_steps, np.inf)
        """At each step. It is infinite where there is no way."""
        self.paths_km: dict[int, Array] = {}
        """By step, if it has a way: the start, each satellite in turn, and the end."""
        self._layer: dict[int, str] = {}
        for name, layer in scenario.layers.items():
            for step, sky_km in enumerate(flight_of(scenario, name).positions_km(scenario.times_hours)):
                visible = in_view(self.ends_km, sky_km, scenario.min_elevation_deg)
                ways = shortest_ways(sky_km, open_links(layer, sky_km), self.ends_km[1:], visible[1:])
                (ms,), (first,) = ways.quickest(self.ends_km[:1], visible[:1])
                if ms < self.round_trip_ms[step]:
                    self.round_trip_ms[step], self._layer[step] = ms, name
                    self.paths_km[step] = np.insert(self.ends_km, 1, sky_km[ways.path(first)], axis=0)

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for each step: the round trip, the layer, and the links between satellites on the way."""
        hops = {step: len(path) - 3 for step, path in self.paths_km.items()}
        table = pd.DataFrame({"time_hours": self.scenario.times_hours, "round_trip_ms": self.round_trip_ms})
        return table.assign(layer=pd.Series(self._layer, dtype=object), hops=pd.Series(hops, dtype="Int64"))

    def to_dict(self) -> dict[str, Any]:
        """The measures as plain values. The least, median and most are over the steps that have a way."""
        found = self.round_trip_ms[list(self.paths_km)]
        spread = np.quantile(found, [0, 0.5, 1]).tolist() if len(found) else [None] * 3
        return {
            "distance_km": self.distance_km,
            "fibre_ms": self.fibre_ms,
            "connected_share": len(found) / self.scenario.n_steps,
            **dict(zip(("least_ms", "median_ms", "most_ms"), spread, strict=True)),
            "time_hours": self.scenario.times_hours.tolist(),
            "round_trip_ms": self.round_trip_ms.tolist(),
        }

    def __repr__(self) -> str:
        found, steps = self.to_dict(), counted(self.scenario.n_steps, "step")
        lines = [f"{self.distance_km:,.0f} km apart, with a way at {len(self.paths_km):,} of {steps}."]
        if self.paths_km:
            spread = "{median_ms:.1f} ms (median), from {least_ms:.1f} to {most_ms:.1f} ms".format(**found)
            lines.append(f"Round trip by satellite: {spread}")
        lines.append(f"Round trip in fibre:     {self.fibre_ms:.1f} ms, along the great circle")
        if all(layer.isl == "none" for layer in self.scenario.layers.values()):
            lines.append("No layer has isl = 'grid', so both places must see the same satellite.")
        return "\n".join(lines)
