"""A scenario's gateways, and who can reach one."""

from collections.abc import Iterable
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..errors import InputError, warn
from ..geometry import Array, blocks, position_km
from ..mobility.region import file_stamp
from ..readers.users import UserRows, users_and_doubts
from ..scenario import Layer, Scenario
from .links import open_links
from .paths import Ways, in_view, shortest_ways

MAX_GATEWAYS = 10_000


class Gateways(NamedTuple):
    """Stations that join the satellites to the internet."""

    lat_deg: Array
    lon_deg: Array
    names: tuple[str, ...]
    mask_deg: float
    """A gateway uses the satellites that it sees this high or higher, however many those are."""

    @property
    def places_km(self) -> Array:
        """[m, 3]: their Earth-fixed positions."""
        return position_km(self.lat_deg, self.lon_deg)

    def ways(self, layer: Layer, satellites_km: Array) -> Ways:
        """The shortest way from each satellite of a layer, [S, 3] or [T, S, 3], to any gateway."""
        places_km = self.places_km
        visible = in_view(places_km, satellites_km, self.mask_deg)
        return shortest_ways(satellites_km, open_links(layer, satellites_km), places_km, visible)

    def round_trips_ms(
        self, layers: Iterable[tuple[Layer, Array]], places_km: Array, min_elevation_deg: float
    ) -> Array:
        """[T, n]: the least round trip from each place to a gateway. It is infinite while a place is cut off.

        This is geometry alone, with no beams: a place takes the best of all the satellites that it sees.
        `layers` has each layer with its satellites, [T, S, 3]. `places_km` is [n, 3] or [T, n, 3].
        """
        found = []
        for layer, satellites_km in layers:
            ground_km = np.broadcast_to(places_km, (len(satellites_km), *places_km.shape[-2:]))
            ms = np.empty(ground_km.shape[:2])
            for steps in blocks(
                len(ms), (ms[0].size + len(self.names)) * len(satellites_km[0]) // 8, least=1
            ):
                ways = self.ways(layer, satellites_km[steps])
                visible = in_view(ground_km[steps], ways.connected_km, min_elevation_deg)
                ms[steps] = ways.quickest(ground_km[steps], visible)[0]
            found.append(ms)
        return np.min(found, axis=0)


def gateways_of(scenario: Scenario) -> Gateways:
    """The places in a scenario's `gateways_file`. Every row is one gateway."""
    if (path := scenario.gateways_file) is None:
        raise InputError("This needs a gateways_file, such as data/examples/gateways_north_america.csv.")
    rows, doubts = _read(path, file_stamp(path), tuple((scenario.gateways_columns or {}).items()))
    warn(*doubts)
    if (count := len(rows.lat_deg)) > MAX_GATEWAYS:
        raise InputError(f"{path}: its {count:,} gateways are over the limit of {MAX_GATEWAYS:,}.")
    names = tuple([f"gateway {number}" for number in range(count)] if rows.names is None else rows.names)
    return Gateways(rows.lat_deg, rows.lon_deg, names, scenario.gateway_elevation_deg)


@lru_cache(maxsize=4)
def _read(
    path: Path, stamp: object, columns: tuple[tuple[str, str | int], ...]
) -> tuple[UserRows, list[str]]:
    try:
        return users_and_doubts(
            path, dict(columns) | dict.fromkeys(("weight", "id", "time", "demand_mbps"), "")
        )
    except InputError as error:
        raise InputError(str(error).replace("users_columns", "gateways_columns")) from None
