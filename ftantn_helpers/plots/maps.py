"""Maps, drawn from the shipped outlines alone.

>>> chart = region_map("Canada")
>>> points = chart.scatter([45.4, 63.7], [-75.7, -68.5])
>>> circles = chart.footprints([60.0], [-100.0], radius_km=500)
"""

from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import shapely
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.figure import Figure
from matplotlib.path import Path as Outline
from matplotlib.text import Annotation
from numpy.typing import ArrayLike

from ..geometry import EARTH_RADIUS_KM, Array, lat_lon_deg, position_km, unwrap_deg
from ..mobility import Demand, Region, load_region, make_demand
from ..mobility.region import shifted
from ..scenario import Scenario
from .basemap import Background, filled, region_background, world_background
from .style import BLUE, GREY, plain

LAND, NEIGHBOURS, COAST, GRATICULE = "#F6F1E3", "#E6E6E6", "#9A9A9A", "#C8CED4"


class Map:
    """A map that takes latitudes and longitudes in degrees. `ax` is its cartopy axes."""

    def __init__(self, background: Background, ax: Any, labels: bool) -> None:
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
        self._add(PathCollection(lines, facecolors="none", edgecolors=GRATICULE, linewidths=0.4, zorder=0.3))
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
        lat, lon = self._columns(lat_deg, lon_deg)
        x, y = self.xy(lat, lon)
        paths = list(np.stack([x.T, y.T], axis=-1))
        for k in np.flatnonzero((np.abs(np.diff(lon, axis=0)) > 180).any(axis=0)):
            paths[k] = self._across_the_cut(lat[:, k], lon[:, k])
        if not {"color", "colors", "edgecolor", "edgecolors", "array"} & set(style):
            style["color"] = BLUE
        collection = LineCollection([], **{"zorder": 2, **style})
        collection.set_segments(paths)
        return self._add(collection)

    def _columns(self, lat_deg: ArrayLike, lon_deg: ArrayLike) -> list[Array]:
        """One line or many as [points, lines], with longitudes within the window."""
        angles = np.broadcast_arrays(np.asarray(lat_deg, float), unwrap_deg(lon_deg, self._view.lon_deg))
        return [angle[:, None] if angle.ndim == 1 else angle for angle in angles]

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
        lat, lon = (np.vstack([angle, angle[:1]]) for angle in self._columns(lat_deg, lon_deg))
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
                fills.append(filled(self._view.project(copies)))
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
    outward = np.cos(bearing) * north + np.sin(bearing) * east
    return lat_lon_deg(np.cos(angle) * up + np.sin(angle) * outward)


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
    return Map(region_background(_region_of(subject), margin), ax, labels)


def world_map(
    subject: Subject | None = None, ax: Any = None, centre_lon_deg: float = 0.0, labels: bool = True
) -> Map:
    """A plain chart of the whole world, for ground tracks, with a region picked out if one is given."""
    region = None if subject is None else _region_of(subject)
    return Map(world_background(region, float(unwrap_deg(centre_lon_deg))), ax, labels)
