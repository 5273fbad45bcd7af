"""What lies under a map: a projection that suits the region, its land, and the graticule.

Outlines are projected once a process and data go straight through PROJ, so a map redraws quickly.
"""

from functools import lru_cache
from typing import Any

import cartopy.crs as ccrs
import numpy as np
import pyproj
import shapely
from cartopy.mpl.ticker import LatitudeFormatter, LongitudeFormatter
from matplotlib.figure import Figure
from matplotlib.path import Path as Outline
from matplotlib.ticker import FuncFormatter, MaxNLocator
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from ..geometry import EARTH_RADIUS_KM, Array, unwrap_deg
from ..mobility import Region, atlas
from ..mobility.region import shifted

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


def filled(shapes: ArrayLike) -> Outline:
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
    return filled(fill), [shapely.get_coordinates(line) for line in shapely.get_parts(edges) if line]


Ticks = dict[float, str]


def _graticule(view: _View, frame: tuple[float, ...], width_deg: float) -> tuple[list[Outline], Ticks, Ticks]:
    """Cartopy's gridlines, and its labels along the bottom and the left of the frame.

    Cartopy lays them out anew at every draw, which takes longer than the rest of a map. So it does that
    once, on a small spare figure, and the maps take the result.
    """
    steps = [1, 2, 3, 5, 6, 10]
    spacing = np.diff(MaxNLocator(6, steps=steps).tick_values(0, width_deg))[0]
    middle = spacing * round(view.lon_deg / spacing)  # counted from here, a map across 180° is in one piece
    spare = Figure(figsize=(3.5, 3.5))
    spare.set_layout_engine("none")
    ax: Any = spare.add_subplot(projection=view.crs)
    ax.set(xlim=frame[::2], ylim=frame[1::2])
    east_west = LongitudeFormatter(number_format=".10g")
    grid = ax.gridlines(
        ccrs.PlateCarree(middle),
        draw_labels={"bottom": "x", "left": "y"},
        xlocs=spacing * np.arange(-20, 21),
        ylocs=MaxNLocator(8, steps=steps),
        xformatter=FuncFormatter(lambda lon, _: east_west(round(float(unwrap_deg(lon + middle)), 8))),
        yformatter=LatitudeFormatter(number_format=".10g"),
        x_inline=False,
        y_inline=False,
        rotate_labels=False,
    )
    spare.draw_without_rendering()
    lines = [
        (family.get_transform() - ax.transData).transform_path(path)
        for family in (*grid.xline_artists, *grid.yline_artists)
        for path in family.get_paths()
    ]
    x_ticks, y_ticks = (
        {label.get_position()[axis]: label.get_text() for label in labels if label.get_visible()}
        for axis, labels in enumerate((grid.bottom_label_artists, grid.left_label_artists))
    )
    return lines, x_ticks, y_ticks


class Background:
    """All that a map shows before any data. `width_deg` sets the spacing of its meridians."""

    def __init__(self, view: _View, frame: tuple, region: Region | None, width_deg: float) -> None:
        self.view, self.frame, self.neighbours = view, frame, _land(view, frame, None)
        self.land = _land(view, frame, region) if region and region.is_land else None
        self.graticule = _graticule(view, frame, width_deg)


@lru_cache(maxsize=16)
def region_background(region: Region, margin: float) -> Background:
    view = _choose_view(region)
    lon, lat = shapely.get_coordinates(shapely.segmentize(region.outline, 1.0)).T
    points = np.column_stack(view.xy(lat, lon))
    middle, size = (points.max(axis=0) + points.min(axis=0)) / 2, np.ptp(points, axis=0)
    half = np.maximum(size, size[::-1] * (0.8, 0.45)) / 2 + margin * size.max()  # no map is a thin strip
    low, high = middle - half, middle + half
    if isinstance(view.crs, ccrs.PlateCarree):
        low, high = np.maximum(low, (-180, -90)), np.minimum(high, (180, 90))

    west, south, east, north = region.bounds_deg
    polar = isinstance(view.crs, ccrs.LambertAzimuthalEqualArea)
    return Background(view, (*low, *high), region, 180 if polar else max(east - west, 0.8 * (north - south)))


@lru_cache(maxsize=4)
def world_background(region: Region | None, lon_deg: float) -> Background:
    return Background(_View(ccrs.PlateCarree(lon_deg), lon_deg, -90, 90), (-180, -90, 180, 90), region, 360)
