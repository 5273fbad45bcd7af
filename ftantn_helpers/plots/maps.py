"""Maps, drawn from the shipped outlines alone.

>>> chart = region_map("Canada")
>>> points = chart.scatter([45.4, 63.7], [-75.7, -68.5])
>>> circles = chart.footprints([60.0], [-100.0], radius_km=500)

Outlines are projected once a process and data go straight through PROJ, so a map redraws quickly.
"""

from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import cartopy.crs as ccrs
import matplotlib.pyplot as plt
import numpy as np
import pyproj
import shapely
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.figure import Figure
from matplotlib.path import Path as Outline
from matplotlib.text import Annotation
from matplotlib.ticker import MaxNLocator
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from ..geometry import EARTH_RADIUS_KM, Array, lat_lon_deg, position_km, unwrap_deg
from ..mobility import Demand, Region, atlas, load_region, make_demand
from ..mobility.region import shifted
from ..scenario import Scenario
from .style import BLUE, GREY, plain

LAND, NEIGHBOURS, COAST, GRATICULE = "#F6F1E3", "#E6E6E6", "#9A9A9A", "#C8CED4"
_PIXELS = 1500  # outlines keep the detail that a map this wide can show


class _View:
    """A projection, and the part of the globe that it can show without a tear."""

    def __init__(self, crs: ccrs.Projection, lon_deg: float, south_deg: float, north_deg: float) -> None:
        self.crs, self.lon_deg = crs, lon_deg
        self.window = (lon_deg - 180 + 1e-6, south_deg, lon_deg + 180 - 1e-6, north_deg)
        self._proj = None if isinstance(crs, ccrs.PlateCarree) else pyproj.Proj(crs.proj4_init)

    def xy(self, lat_deg: ArrayLike, lon_deg: ArrayLike) -> tuple[Array, Array]:
        lat, lon = np.broadcast_arrays(np.asarray(lat_deg, dtype=float), unwrap_deg(lon_deg, self.lon_deg))
        if self._proj is None:
            return lon - self.lon_deg, lat
        x, y = self._proj(lon, lat)
        return np.asarray(x), np.asarray(y)

    def project(self, shapes: ArrayLike, window: tuple[float, ...] | None = None) -> Array:
        """Geometries in unwrapped longitude and latitude, cut to the window and projected."""
        box, inside = shapely.box(*(window or self.window)), np.array(shapes, dtype=object)
        cut = ~shapely.covers(box, shapely.envelope(inside))
        inside[cut] = shapely.intersection(inside[cut], box)
        return shapely.transform(
            shapely.segmentize(inside, 1.0), lambda p: np.column_stack(self.xy(*p.T[::-1]))
        )

    def window_of(self, frame: tuple[float, ...]) -> tuple[float, ...]:
        """West, south, east and north of a box that holds everything seen in a projected frame."""
        lon, lat = np.meshgrid(np.linspace(*self.window[::2], 121), np.linspace(*self.window[1::2], 61))
        corners = sliding_window_view(np.array(self.xy(lat, lon)), (2, 2), axis=(1, 2))
        low, high = corners.min(axis=(3, 4)).T, corners.max(axis=(3, 4)).T
        columns, rows = np.nonzero(((high >= frame[:2]) & (low <= frame[2:])).all(axis=-1))
        lons = lon[0, max(columns.min() - 1, 0) : columns.max() + 3]
        lats = lat[max(rows.min() - 1, 0) : rows.max() + 3, 0]
        return lons[0], lats[0], lons[-1], lats[-1]


def _choose_view(region: Region) -> _View:
    """An equal-area projection, so that users who are even by area look even, or else the plain chart."""
    west, south, east, north = region.bounds_deg
    lat, lon = (south + north) / 2, float(unwrap_deg((west + east) / 2))
    globe = ccrs.Globe(
        ellipse=None, semimajor_axis=EARTH_RADIUS_KM * 1e3, semiminor_axis=EARTH_RADIUS_KM * 1e3
    )
    if (region.around_pole and (south > 0 or north < 0)) or abs(lat) > 80:
        polar = ccrs.LambertAzimuthalEqualArea(lon, np.sign(lat) * 90, globe=globe)
        return _View(polar, lon, *((-60, 90) if lat > 0 else (-90, 60)))
    if east - west > 200 or abs(lat) < 20:
        return _View(ccrs.PlateCarree(lon), lon, -90, 90)
    parallels = (south + (north - south) / 6, north - (north - south) / 6)
    return _View(ccrs.AlbersEqualArea(lon, lat, standard_parallels=parallels, globe=globe), lon, -90, 90)


def _vertices(lines: ArrayLike) -> list[Array]:
    return [shapely.get_coordinates(line) for line in shapely.get_parts(lines) if not line.is_empty]


def _filled(shapes: ArrayLike) -> Outline:
    """Polygons, holes and all, as one Matplotlib path."""
    rings = shapely.get_rings(shapely.orient_polygons(shapely.get_parts(shapes)))
    points, ring = shapely.get_coordinates(rings, return_index=True)
    return Outline(points, np.where(np.diff(ring, prepend=-1) > 0, Outline.MOVETO, Outline.LINETO))


@lru_cache(maxsize=4)
def _three_turns(region: Region | None) -> Array:
    """The polygons of a region, or of every country, over three turns of longitude, joined at ±180°."""
    polygons = []
    for shape in [region.outline] if region else atlas.countries():
        parts = shapely.get_parts(shape)
        at_cut = np.abs(shapely.bounds(parts)).max(axis=1) >= 180
        turns = np.array([shifted(parts, by) for by in (-360, 0, 360)])
        polygons += [*turns[:, ~at_cut].ravel(), *shapely.get_parts(shapely.union_all(turns[:, at_cut]))]
    return np.array(polygons)


def _land(view: _View, frame: tuple[float, ...], region: Region | None) -> tuple[Outline, list[Array]]:
    """The fill and the edges of a region, or of every country, within a frame."""
    window, polygons = view.window_of(frame), _three_turns(region)
    polygons = polygons[shapely.intersects(shapely.envelope(polygons), shapely.box(*window))]
    detail = max(frame[2] - frame[0], frame[3] - frame[1]) / _PIXELS
    fill, edges = (  # a region keeps its smallest islands, since users may be there
        shapely.simplify(view.project(kind, window), detail, preserve_topology=region is not None)
        for kind in (polygons, shapely.boundary(polygons))
    )
    return _filled(fill), _vertices(edges)


def _degrees(value: float, positive: str, negative: str) -> str:
    side = "" if abs(value) in (0, 180) else positive if value > 0 else negative
    return f"{abs(value):.10g}°{side}"


Ticks = dict[float, str]


def _graticule(
    view: _View, frame: tuple[float, ...], bounds: tuple[float, ...]
) -> tuple[list[Array], Ticks, Ticks]:
    """Meridians and parallels, with labels where they meet the bottom and the left of the frame."""
    west, south, east, north = bounds
    left, bottom, right, top = frame

    def levels(low: float, high: float, least: float, most: float) -> Array:
        spacing = np.diff(MaxNLocator(6, steps=[1, 2, 3, 5, 6, 10]).tick_values(low, high))[0]
        reach = 2 * (high - low) + 20 * spacing
        first, last = np.ceil(max(low - reach, least) / spacing), np.floor(min(high + reach, most) / spacing)
        return np.round(np.arange(first, last + 1) * spacing, 8)

    def crossings(lines: Array, side: list[tuple[float, float]], axis: int, labels: list[str]) -> Ticks:
        met = shapely.intersection(lines, shapely.linestrings(side))
        points, line = shapely.get_coordinates(met, return_index=True)
        ticks: Ticks = {}
        room = (0.026 * max(map(len, labels), default=0) * (right - left), 0.05 * (top - bottom))[axis]
        for at, k in sorted(zip(points[:, axis], line, strict=True)):
            if not ticks or at - max(ticks) > room:
                ticks[at] = labels[k]
        return ticks

    x0, y0, x1, y1 = view.window
    polar = isinstance(view.crs, ccrs.LambertAzimuthalEqualArea)
    lons = levels(view.lon_deg - 90, view.lon_deg + 90, x0, x1) if polar else levels(west, east, x0, x1)
    tall_deg = max(
        north - south, 0 if polar else 0.2 * (east - west)
    )  # a strip's map is taller than the strip
    lats = levels(south, south + tall_deg, y0 + 1e-6, y1 - 1e-6)
    meridians = view.project([shapely.LineString([(lon, y0), (lon, y1)]) for lon in lons])
    parallels = view.project([shapely.LineString([(x0, lat), (x1, lat)]) for lat in lats])
    lon_labels = [_degrees(lon, "E", "W") for lon in unwrap_deg(lons)]
    lat_labels = [_degrees(lat, "N", "S") for lat in lats]
    return (
        _vertices(shapely.intersection([*meridians, *parallels], shapely.box(*frame))),
        crossings(meridians, [(left, bottom), (right, bottom)], 0, lon_labels),
        crossings(parallels, [(left + 1e-5, bottom), (left + 1e-5, top)], 1, lat_labels),
    )


@dataclass(frozen=True)
class _Background:
    view: _View
    frame: tuple[float, ...]
    neighbours: tuple[Outline, list[Array]]
    land: tuple[Outline, list[Array]] | None
    graticule: tuple[list[Array], Ticks, Ticks]


@lru_cache(maxsize=16)
def _region_background(region: Region, margin: float) -> _Background:
    view = _choose_view(region)
    lon, lat = shapely.get_coordinates(shapely.segmentize(region.outline, 1.0)).T
    points = np.column_stack(view.xy(lat, lon))
    middle, size = (points.max(axis=0) + points.min(axis=0)) / 2, np.ptp(points, axis=0)
    half = np.maximum(size, size[::-1] * (0.8, 0.45)) / 2 + margin * size.max()  # no map is a thin strip
    low, high = middle - half, middle + half
    if isinstance(view.crs, ccrs.PlateCarree):
        low, high = np.maximum(low, (-180, -90)), np.minimum(high, (180, 90))
    frame = (*low, *high)

    west, south, east, north = region.bounds_deg
    west, east = np.array([west, east]) + (view.lon_deg - (west + east) / 2)
    land = _land(view, frame, region) if region.is_land else None
    graticule = _graticule(view, frame, (west, south, east, north))
    return _Background(view, frame, _land(view, frame, None), land, graticule)


@lru_cache(maxsize=4)
def _world_background(region: Region | None, lon_deg: float) -> _Background:
    view, frame = _View(ccrs.PlateCarree(lon_deg), lon_deg, -90, 90), (-180.0, -90.0, 180.0, 90.0)
    land = _land(view, frame, region) if region and region.is_land else None
    graticule = _graticule(view, frame, (lon_deg - 180, -90, lon_deg + 180, 90))
    return _Background(view, frame, _land(view, frame, None), land, graticule)


class Map:
    """A map that takes latitudes and longitudes in degrees. `ax` is its cartopy axes."""

    def __init__(self, background: _Background, ax: Any, labels: bool) -> None:
        self._view = background.view
        left, bottom, right, top = background.frame
        if ax is None:
            shape = (top - bottom) / (right - left)
            size = (7.0, 6.3 * shape + 0.7) if shape < 0.8 else (5.0 / shape + 0.9, 5.7)
            ax = plt.figure(figsize=size).add_subplot()
        self.ax = ax.figure.add_subplot(ax.get_subplotspec(), projection=self._view.crs)
        ax.remove()
        self.figure: Figure = self.ax.figure
        self.ax.set(xlim=(left, right), ylim=(bottom, top))
        self.ax.spines["geo"].set(edgecolor=COAST, linewidth=0.6)

        lines, x_ticks, y_ticks = background.graticule
        self._draw_land(background.neighbours, NEIGHBOURS, "white", 0.1)
        if background.land:
            self._draw_land(background.land, LAND, COAST, 0.2)
        self._add(LineCollection(lines, colors=GRATICULE, linewidths=0.4, zorder=0.3))
        if labels:
            self.ax.set_xticks(list(x_ticks))
            self.ax.set_yticks(list(y_ticks))
            self.ax.set(xticklabels=list(x_ticks.values()), yticklabels=list(y_ticks.values()))
            self.ax.tick_params(length=0, labelsize=8, labelcolor=GREY)
            self.ax.grid(False)

    def _add(self, collection: Any) -> Any:
        collection.set_transform(self.ax.transData)
        return self.ax.add_collection(collection, autolim=False)

    def _draw_land(self, land: tuple[Outline, list[Array]], fill: str, edge: str, zorder: float) -> None:
        self._add(PathCollection([land[0]], facecolors=fill, edgecolors="none", zorder=zorder))
        self._add(LineCollection(land[1], colors=edge, linewidths=0.3, zorder=zorder))

    def xy(self, lat_deg: ArrayLike, lon_deg: ArrayLike) -> tuple[Array, Array]:
        """The coordinates of points on `ax`, for any other Matplotlib call."""
        return self._view.xy(lat_deg, lon_deg)

    def scatter(self, lat_deg: ArrayLike, lon_deg: ArrayLike, **style: Any) -> PathCollection:
        """Draw points. `style` is that of `Axes.scatter`."""
        style = {"s": 10, "zorder": 3, **style}
        return self.ax.scatter(*self.xy(lat_deg, lon_deg), transform=self.ax.transData, **style)

    def text(self, lat_deg: float, lon_deg: float, text: str, **style: Any) -> Annotation:
        """Label a point. `style` is that of `Axes.annotate`."""
        style = {"xytext": (4, 4), "textcoords": "offset points", "fontsize": 9, **style}
        x, y = self.xy(lat_deg, lon_deg)
        return self.ax.annotate(plain(text), (float(x), float(y)), **style)

    def lines(self, lat_deg: ArrayLike, lon_deg: ArrayLike, **style: Any) -> LineCollection:
        """Draw a line [points] or many [points, lines], such as the paths [steps, users] of users.

        A line that leaves one side of the world comes back on the other. `style` is that of a
        `LineCollection`, so `colors` may hold one colour a line.
        """
        lat, lon = np.broadcast_arrays(
            np.asarray(lat_deg, dtype=float), unwrap_deg(lon_deg, self._view.lon_deg)
        )
        if lat.ndim == 1:
            lat, lon = lat[:, None], lon[:, None]
        x, y = self.xy(lat, lon)
        paths = list(np.stack([x.T, y.T], axis=-1))
        for k in np.flatnonzero((np.abs(np.diff(lon, axis=0)) > 180).any(axis=0)):
            paths[k] = self._across_the_cut(lat[:, k], lon[:, k])
        if not {"color", "colors", "edgecolor", "edgecolors", "array"} & set(style):
            style["color"] = BLUE
        collection = LineCollection([], **{"zorder": 2, **style})
        collection.set_segments(paths)
        return self._add(collection)

    def _across_the_cut(self, lat: Array, lon: Array) -> Array:
        """A line taken to the edge of the window, broken by a NaN, and resumed from the other edge."""
        west, _, east, _ = self._view.window
        k = np.flatnonzero(np.abs(np.diff(lon)) > 180)
        leaves, returns = np.where(lon[k] > lon[k + 1], [[east], [west]], [[west], [east]])
        share = np.abs(leaves - lon[k]) / np.maximum(360 - np.abs(lon[k + 1] - lon[k]), 1e-6)
        crossing, gap = lat[k] + share.clip(0, 1) * (lat[k + 1] - lat[k]), np.full(len(k), np.nan)
        at = np.repeat(k + 1, 3)
        lat = np.insert(lat, at, np.column_stack([crossing, gap, crossing]).ravel())
        lon = np.insert(lon, at, np.column_stack([leaves, gap, returns]).ravel())
        return np.column_stack(self.xy(lat, lon))

    def footprints(
        self,
        lat_deg: ArrayLike,
        lon_deg: ArrayLike,
        radius_km: ArrayLike,
        color: Any = BLUE,
        fill_alpha: float = 0.15,
        **style: Any,
    ) -> list[Any]:
        """Draw circles on the ground, of less than a hemisphere each, and return the artists."""
        return self.areas(*circles_deg(lat_deg, lon_deg, radius_km), color, fill_alpha, **style)

    def areas(
        self,
        lat_deg: ArrayLike,
        lon_deg: ArrayLike,
        color: Any = BLUE,
        fill_alpha: float = 0.15,
        **style: Any,
    ) -> list[Any]:
        """Draw and shade closed outlines [points] or [points, areas]. `color` is one colour, or one each."""
        lat, lon = (np.asarray(angle, dtype=float) for angle in (lat_deg, lon_deg))
        if lat.ndim == 1:
            lat, lon = lat[:, None], lon[:, None]
        lat, lon = np.vstack([lat, lat[:1]]), unwrap_deg(np.vstack([lon, lon[:1]]), self._view.lon_deg)
        fills = []
        for ring_lat, ring_lon in zip(lat.T, np.unwrap(lon, period=360, axis=0).T, strict=True):
            ring = np.column_stack([ring_lon, ring_lat])
            if abs(ring_lon[-1] - ring_lon[0]) > 180:  # it goes round a pole, and is closed through it
                pole = np.copysign(90.0, ring_lat.mean())
                ring = np.vstack([ring, (ring_lon[-1], pole), (ring_lon[0], pole)])
            if np.abs(ring[:, 0] - self._view.lon_deg).max() < 179:
                fills.append(Outline(np.column_stack(self.xy(ring[:, 1], ring[:, 0]))))
            else:
                shape = shapely.make_valid(shapely.Polygon(ring), method="structure")
                copies = [shifted(shape, by) for by in (-360, 0, 360)]
                fills.append(_filled(self._view.project(copies)))
        shade = PathCollection(fills, facecolors=color, edgecolors="none", alpha=fill_alpha, zorder=1)
        if not {"lw", "linewidth", "linewidths"} & set(style):
            style["linewidths"] = 0.8
        return [self._add(shade), self.lines(lat, lon, colors=color, **style)]


def circles_deg(
    lat_deg: ArrayLike, lon_deg: ArrayLike, radius_km: ArrayLike, n_points: int = 90
) -> tuple[Array, Array]:
    """Latitudes and longitudes [points, circles] at a distance along the ground from each centre."""
    lat, lon, radius = (np.ravel(a) for a in np.broadcast_arrays(lat_deg, lon_deg, radius_km))
    up, north, east = position_km(lat, lon), position_km(lat + 90, lon), position_km(0.0, lon + 90)
    bearing = np.linspace(0, 2 * np.pi, n_points, endpoint=False)[:, None, None]
    angle = radius[:, None] / EARTH_RADIUS_KM
    return lat_lon_deg(
        np.cos(angle) * up + np.sin(angle) * (np.cos(bearing) * north + np.sin(bearing) * east)
    )


Subject = Scenario | Demand | Region | str | Path


def _region_of(subject: Subject) -> Region:
    if isinstance(subject, Scenario):
        return make_demand(subject).region if subject.users_file else load_region(subject.region)
    if isinstance(subject, str | Path):
        return load_region(subject)
    return subject if isinstance(subject, Region) else subject.region


def region_map(subject: Subject, ax: Any = None, margin: float = 0.04, labels: bool = True) -> Map:
    """A map of a region, or of a scenario's users, in a projection that suits it.

    The projection is conic at middle latitudes, azimuthal about a pole, and plain in the tropics. The map
    takes the place of the subplot `ax`, or makes a figure. `margin` is the space around the region, as a
    share of its size, and `labels` numbers the meridians and parallels.
    """
    return Map(_region_background(_region_of(subject), margin), ax, labels)


def world_map(
    subject: Subject | None = None, ax: Any = None, centre_lon_deg: float = 0.0, labels: bool = True
) -> Map:
    """A plain chart of the whole world, for ground tracks, with a region picked out if one is given."""
    region = None if subject is None else _region_of(subject)
    return Map(_world_background(region, float(unwrap_deg(centre_lon_deg))), ax, labels)
