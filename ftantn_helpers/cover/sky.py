"""A scenario's satellites at every instant of its run, as a cubic through each four samples."""

import math
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from tqdm import tqdm

from ..constellation import period_hours, walker_positions_km
from ..constellation.elements import element_flight
from ..constellation.walker import SIDEREAL_DAY_HOURS, orbit_rates_rad_h
from ..errors import InputError
from ..geometry import EARTH_RADIUS_KM, Array, perigee_km
from ..scenario import Layer, Scenario
from ..simulation import Engine

CUBIC = np.linalg.inv(np.vander([-1.5, -0.5, 0.5, 1.5], increasing=True))
"""From four samples to the coefficients of 1, u, u² and u³. Between the middle two, u is -1/2 to 1/2."""
CUBIC_ERROR_DEG = 0.002
"""What the cubics may cost an elevation. A circle at 500 km has a tenth of it."""
MAX_SATELLITE_STEPS = 300_000_000

_TURN_RAD = 0.06  # in one step. The cubic then strays by 3/128 of its fourth power: 2 m in low orbit
_PIECE = 1_000_000  # satellites x steps that are held at once
_BITE = 48  # steps that go to a compiled loop at once, since Ctrl-C has to wait for it


class Flight(NamedTuple):
    """One layer's satellites or platforms."""

    layer: Layer
    count: int  # type: ignore[assignment]
    step_hours: float
    """The longest step that follows them closely enough."""
    positions_km: Callable[[Array], Array]
    """Hours since the start -> [times, satellites, 3], Earth-fixed."""


def _step_hours(altitude_km: float, eccentricity: float) -> float:
    at_perigee = math.sqrt((1 + eccentricity) / (1 - eccentricity) ** 3) / period_hours(altitude_km)
    lowest_km = max(perigee_km(altitude_km, eccentricity), 1.0)
    nearness = min(lowest_km / 500, 1.0) ** 0.25  # an error matters more from close by
    return nearness * _TURN_RAD / (2 * math.pi * (at_perigee + 1 / SIDEREAL_DAY_HOURS))


def walker_flight(scenario: Scenario, layer: Layer) -> Flight:
    """A Walker layer."""
    frame: Any = {"greenwich_deg": scenario.greenwich_deg, "earth_rotation": scenario.earth_rotation}
    step_hours = _step_hours(layer.altitude_km or 0.0, layer.eccentricity or 0.0)
    return Flight(layer, layer.count(), step_hours, partial(walker_positions_km, layer, **frame))


def flight_of(scenario: Scenario, name: str) -> Flight:
    """A layer of any kind."""
    layer = scenario.layers[name]
    if layer.kind == "walker":
        return walker_flight(scenario, layer)
    if layer.kind == "platforms":  # the engine knows where the demand is
        places_km = Engine(scenario).fleet(name).satellites_km[0]
        return Flight(layer, len(places_km), math.inf, lambda hours: np.tile(places_km, (len(hours), 1, 1)))
    sets, positions_km = element_flight(scenario, name, scenario.duration_hours)
    orbits = ((entry.model.a * entry.model.radiusearthkm, entry.model.ecco) for entry in sets)
    steps = [_step_hours(a - EARTH_RADIUS_KM, e) for a, e in orbits if a * (1 - e) > EARTH_RADIUS_KM]
    return Flight(layer, len(sets), min(steps, default=math.inf), positions_km)


class Sky:
    """Several layers over one run, which is cut into `n_steps` of `step_s`."""

    def __init__(self, flights: Mapping[str, Flight], duration_hours: float, progress: bool = False) -> None:
        self.flights, self.duration_hours, self.progress = dict(flights), duration_hours, progress
        longest = min(flight.step_hours for flight in flights.values())
        self.n_steps = max(math.ceil(duration_hours / longest), 1)
        self.step_s = 3600 * duration_hours / self.n_steps
        self._kept: dict[int, Array] = {}
        self.owner = np.repeat(np.arange(len(flights)), [flight.count for flight in flights.values()])
        """Which of the layers each satellite is in."""
        if len(self.owner) * self.n_steps > MAX_SATELLITE_STEPS:
            raise InputError(
                f"Following {len(self.owner):,} satellites through {self.n_steps:,} steps "
                f"is over the limit of {MAX_SATELLITE_STEPS:,} satellites x steps. Lower duration_hours."
            )

    def until_it_repeats(self) -> "Sky":
        """The run, cut where a lone shell's pattern comes again, but for a turn about the Earth's axis."""
        layer, *others = (flight.layer for flight in self.flights.values())
        if others or layer.kind != "walker" or (layer.j2 and layer.eccentricity):
            return self
        hours = 2 * math.pi / orbit_rates_rad_h(layer)[1] / (layer.satellites_per_plane or 1)
        return Sky(self.flights, min(hours, self.duration_hours), self.progress)

    def pieces(self, task: str = "Coverage") -> Iterator[tuple[int, Array]]:
        """The first of some steps, and positions [steps + 3, satellites, 3] from the step before it on.

        An absent satellite is NaN. With `progress`, a `task` that takes a while gets a bar.
        """
        with tqdm(desc=task, total=self.n_steps, delay=0.5, leave=False, disable=not self.progress) as bar:
            for first, samples in self._flown():
                for start in range(0, len(samples) - 3, _BITE):
                    yield first + start, (bite := samples[start : start + _BITE + 3])
                    bar.update(len(bite) - 3)

    def _flown(self) -> Iterator[tuple[int, Array]]:
        """Longer pieces. They start short, for a caller who may soon have seen enough."""
        first, size, most = 0, 24, max(_PIECE // len(self.owner), 4)
        while first < self.n_steps:
            count = min(size, most, self.n_steps - first)
            hours = np.arange(first - 1, first + count + 2) * (self.step_s / 3600)
            if (samples := self._kept.get(first)) is None:
                parts = [flight.positions_km(hours) for flight in self.flights.values()]
                samples = np.ascontiguousarray(np.concatenate(parts, axis=1))
                if first + count <= 3 * most:
                    self._kept[first] = samples
            yield first, samples
            first, size = first + count, min(3 * size, most)
