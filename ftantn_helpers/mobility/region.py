"""A region: the land that users live on."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from os.path import isfile
from pathlib import Path

import numpy as np
import shapely
from numpy.typing import ArrayLike

from ..geometry import Array, lat_lon_deg, position_km, unwrap_deg
from ..readers.geojson import read_geojson
from . import atlas
from .coast import KM_PER_DEG, Coast, index_coast

_MAX_VERTICES_A_PIECE = 400  # triangulation takes quadratic time, so larger polygons are cut up first


def shifted(shapes: ArrayLike, by_deg: float) -> Array:
    """Shapely geometries moved east."""
    return shapely.transform(shapes, lambda points: points + (by_deg, 0.0))


def longitude_span(west_deg: Array, east_deg: Array) -> tuple[float, float]:
    """The shortest arc, as (west, east), that holds intervals of longitude. East may pass 180°."""
    order = np.argsort(west_deg)
    west, reach = west_deg[order], np.maximum.accumulate(east_deg[order])
    widest = int(np.argmax(west - np.append(reach[-1] - 360, reach[:-1])))
    return float(west[widest]), float(reach[widest - 1] + (360 if widest else 0))


def mean_place_deg(lat_deg: Array, lon_deg: Array, weights: Array | None = None) -> tuple[float, float]:
    """The point beneath the centre of mass of points on the ground."""
    lat, lon = lat_lon_deg(np.average(position_km(lat_deg, lon_deg), axis=0, weights=weights))
    return float(lat), float(lon)


def _small_pieces(land: shapely.Geometry) -> list[shapely.Polygon]:
    """Polygons cut in halves until each has few vertices and spans a few degrees."""
    pieces, waiting = [], list(shapely.get_parts(land))
    while waiting:
        piece = waiting.pop()
        if piece.area == 0:
            continue
        west, south, east, north = piece.bounds
        size = max(east - west, north - south)
        if size < 1e-6 or (size <= 10 and shapely.get_num_coordinates(piece) <= _MAX_VERTICES_A_PIECE):
            pieces.append(piece)
            continue
        lon, lat = (west + east) / 2, (south + north) / 2
        if east - west == size:
            halves = shapely.box([west, lon], south, [lon, east], north)
        else:
            halves = shapely.box(west, [south, lat], east, [lat, north])
        waiting.extend(shapely.get_parts(shapely.intersection(piece, halves)))
    return pieces


@dataclass(frozen=True, eq=False, repr=False)
class Region:
    """Named polygons whose edges are straight in longitude and latitude, cut at ±180° as in GeoJSON."""

    name: str
    outline: shapely.Geometry
    is_land: bool = True
    """False for a mere frame around the users of a file."""
    shipped_triangles: Array | None = None

    def __repr__(self) -> str:
        return f"Region({self.name!r})"

    def contains(self, lat_deg: ArrayLike, lon_deg: ArrayLike) -> Array:
        """Whether each point lies in the region or on its edge."""
        shapely.prepare(self.outline)
        return shapely.intersects_xy(self.outline, unwrap_deg(lon_deg), lat_deg)

    @cached_property
    def bounds_deg(self) -> tuple[float, float, float, float]:
        """West, south, east and north. East passes 180° if the region lies across the antimeridian."""
        boxes = shapely.bounds(shapely.get_parts(self.outline))
        west, east = longitude_span(boxes[:, 0], boxes[:, 2])
        return west, float(boxes[:, 1].min()), east, float(boxes[:, 3].max())

    @property
    def circles_globe(self) -> bool:
        """Whether every meridian meets the region."""
        return self.bounds_deg[2] - self.bounds_deg[0] >= 360

    @property
    def around_pole(self) -> bool:
        """Whether the region wraps so far about the Earth's axis that longitude is no use as a distance."""
        return self.surrounds_axis(self.centre_deg[1])

    def surrounds_axis(self, centre_lon_deg: float) -> bool:
        """Whether the region half encircles a pole, or reaches the meridian opposite a centre."""
        west, south, east, north = self.bounds_deg
        reaches_far_side = (centre_lon_deg + 180 - west) % 360 <= east - west
        return east - west > 180 and (south > 45 or north < -45 or reaches_far_side)

    @cached_property
    def triangles(self) -> Array:
        """The region as triangles [n, 3 corners, (lon, lat)], with longitudes within `bounds_deg`."""
        if self.shipped_triangles is not None:
            return self.shipped_triangles
        parts = shapely.get_parts(shapely.constrained_delaunay_triangles(_small_pieces(self._joined)))
        return shapely.get_coordinates(parts).reshape(-1, 4, 2)[:, :3].copy()

    @cached_property
    def triangle_areas_deg2(self) -> Array:
        """The area of each triangle on a plain chart of longitude and latitude."""
        a, b = (self.triangles[:, 1:] - self.triangles[:, :1]).transpose(1, 2, 0)
        return np.abs(a[0] * b[1] - a[1] * b[0]) / 2

    @cached_property
    def _quadrature(self) -> tuple[Array, Array, Array]:
        """The middles of the triangles' sides, and the area in km² that each stands for."""
        lon, lat = ((self.triangles + np.roll(self.triangles, 1, axis=1)) / 2).reshape(-1, 2).T
        return lat, lon, np.repeat(self.triangle_areas_deg2 / 3, 3) * np.cos(np.radians(lat)) * KM_PER_DEG**2

    @property
    def area_km2(self) -> float:
        """The area on the 6371 km sphere."""
        return float(self._quadrature[2].sum())

    @cached_property
    def centre_deg(self) -> tuple[float, float]:
        """Latitude and longitude of the centre of the area."""
        return mean_place_deg(*self._quadrature)

    @cached_property
    def _joined(self) -> shapely.Geometry:
        """The outline with longitudes within `bounds_deg`, which mends a cut at the antimeridian."""
        west, _, east, _ = self.bounds_deg
        if east <= 180:
            return self.outline
        parts = shapely.get_parts(self.outline)
        beyond = shapely.bounds(parts)[:, 0] < west
        return shapely.union_all([*parts[~beyond], *shifted(parts[beyond], 360)])

    @cached_property
    def coast(self) -> Coast:
        """The edges that stop a moving user, in the longitudes of `triangles`."""
        if not self.circles_globe:
            return index_coast(self._joined, False)
        return index_coast(shapely.union_all([shifted(self.outline, by) for by in (-360, 0, 360)]), True)


def region_file(name_or_file: str | Path) -> Path | None:
    """The file that a `region` setting names, if any. A shipped region's name wins over a file's."""
    text = str(name_or_file)
    path = Path(text).expanduser() if text.startswith(("~/", "~\\")) else Path(text)
    if path.suffix.lower() in (".geojson", ".json", ".shp", ".gpkg", ".kml", ".kmz") or len(path.parts) > 1:
        return path
    return path if isfile(path) and not atlas.knows(text) else None


def load_region(name_or_file: str | Path) -> Region:
    """The region with a name or ISO 3166 code, or in a GeoJSON file. Each is loaded once a process."""
    if path := region_file(name_or_file):
        return _from_file(path, file_stamp(path))
    entry = atlas.look_up(str(name_or_file))
    return _shipped(entry["key"], entry["name"])


def file_parts(path: Path) -> list[Path]:
    """A file and, for a shapefile, those beside it that hold its table and its projection."""
    return [path, *filter(isfile, map(path.with_suffix, (".dbf", ".prj") * (path.suffix.lower() == ".shp")))]


def file_stamp(path: Path) -> tuple[object, ...]:
    """What tells a cache that a file has changed. A missing file is left for its reader to report."""
    try:
        return tuple(
            (part.resolve(), part.stat().st_mtime_ns, part.stat().st_size) for part in file_parts(path)
        )
    except (OSError, ValueError):
        return ()


@lru_cache(maxsize=16)
def _shipped(key: str, name: str) -> Region:
    return Region(name, atlas.outlines([key])[0], shipped_triangles=atlas.triangles(key))


@lru_cache(maxsize=4)
def _from_file(path: Path, stamp: tuple[object, ...]) -> Region:
    return Region(path.stem, read_geojson(path))
