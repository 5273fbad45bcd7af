"""A scenario's gateways, and who can reach one."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..geometry import EARTH_RADIUS_KM, Array, blocks, central_angle_rad, position_km, slant_range_km
from ..mobility.from_file import read_once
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
        return np.min([self.reach(*each, places_km, min_elevation_deg)[1] for each in layers], axis=0)

    def reach(self, layer: Layer, sky_km: Array, places_km: Array, mask_deg: float) -> tuple[Array, Array]:
        """Of one layer, [T, n] each: whether a place sees a satellite, and its least round trip."""
        ground_km = np.broadcast_to(places_km, (len(sky_km), *places_km.shape[-2:]))
        covered, ms = np.empty(ground_km.shape[:2], bool), np.empty(ground_km.shape[:2])
        for steps in blocks(len(ms), (ms[0].size + len(self.names)) * len(sky_km[0]) // 8, least=1):
            visible = in_view(ground_km[steps], sky_km[steps], mask_deg)
            covered[steps] = visible.any(axis=-1)
            ms[steps] = self.ways(layer, sky_km[steps]).quickest(ground_km[steps], visible)[0]
        return covered, ms


class _Assumed(Gateways):
    """With no `gateways_file`, each satellite is taken to have a gateway that sees it at the mask."""

    def ways(self, layer: Layer, satellites_km: Array) -> Ways:
        height_km = np.maximum(np.linalg.norm(satellites_km, axis=-1) - EARTH_RADIUS_KM, 0)
        feeder_km = slant_range_km(central_angle_rad(self.mask_deg, height_km), height_km)
        return Ways(satellites_km, np.empty(0), feeder_km, np.empty(0))


def gateways_or_assumed(scenario: Scenario) -> Gateways:
    """`gateways_of`, for a scenario that may have no `gateways_file`."""
    assumed = _Assumed(np.empty(0), np.empty(0), (), scenario.gateway_elevation_deg)
    return gateways_of(scenario) if scenario.gateways_file else assumed


def gateways_of(scenario: Scenario) -> Gateways:
    """The places in a scenario's `gateways_file`. Every row is one gateway."""
    if (path := scenario.gateways_file) is None:
        raise InputError("This needs a gateways_file, such as data/examples/gateways_north_america.csv.")
    columns = (scenario.gateways_columns or {}) | dict.fromkeys(("weight", "id", "time", "demand_mbps"), "")
    try:
        rows = read_once(path, columns)
    except InputError as error:
        raise InputError(str(error).replace("users_columns", "gateways_columns")) from None
    if (count := len(rows.lat_deg)) > MAX_GATEWAYS:
        raise InputError(f"{path}: its {count:,} gateways are over the limit of {MAX_GATEWAYS:,}.")
    names = tuple([f"gateway {number}" for number in range(count)] if rows.names is None else rows.names)
    return Gateways(rows.lat_deg, rows.lon_deg, names, scenario.gateway_elevation_deg)
