"""A region from GeoJSON, or from a format of `gis`: the union of its polygons, cut at the antimeridian."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from shapely import MultiPolygon, Polygon

from ..errors import warn
from ..geometry import Array
from .cells import signed_longitudes
from .gis import features, is_gis
from .text import fault, json_items, located, quoted, read_text

MAX_MEGABYTES = 50
_MAX_DOUBTFUL_SHARE = 0.01
_MEMBERS = {"FeatureCollection": "features", "GeometryCollection": "geometries", "Feature": "geometry"}
_SHAPES = ("Polygon", "MultiPolygon", "Point", "MultiPoint", "LineString", "MultiLineString")
_WORLD, _TURNS_DEG = shapely.box(-180, -90, 180, 90), range(-720, 721, 360)
_NO_AREA = "points, lines, empty features and rings with no area are left out."
_LONG_EDGE = "an edge spans over 180° of longitude, and is taken {}. For the other way, add a point in it."

Notes = list[tuple[str, float]]
"""Each warning, and the square degrees that it leaves in doubt."""


def shapes(path: Path, items: list[Any]) -> Iterator[tuple[str, Any, dict[str, Any]]]:
    """The type, coordinates and properties of each shape in some GeoJSON. An empty feature has type ""."""
    waiting: list[tuple[Any, dict[str, Any]]] = [(items, {})]
    while waiting:
        item, properties = waiting.pop()
        kind = str(item.get("type")) if isinstance(item, dict) else ""
        if isinstance(item, list):
            waiting += [(member, properties) for member in reversed(item)]
        elif kind in _MEMBERS and _MEMBERS[kind] in item:
            own = item.get("properties")
            waiting.append((item[_MEMBERS[kind]], own if isinstance(own, dict) else properties))
        elif item is None or (kind in _SHAPES and isinstance(item.get("coordinates"), list)):
            yield kind, item and item["coordinates"], properties
        else:
            raise fault(path, None, f'{quoted(item)} is not GeoJSON, with a "type" and its "coordinates".')


def read_geojson(path: str | Path) -> Polygon | MultiPolygon:
    """A valid shape in (longitude, latitude), within ±180°. Winding and heights are ignored."""
    path = Path(path)
    parts, flaws = [], []
    doubts: dict[str, int] = {}
    said: list[str] = []
    is_text = not is_gis(path, MAX_MEGABYTES)
    items = json_items(path, read_text(path, MAX_MEGABYTES)) if is_text else features(path, said)
    for number, (kind, coordinates, _) in enumerate(shapes(path, items), start=1):
        notes: Notes = []
        try:
            polygons = {"Polygon": [coordinates], "MultiPolygon": coordinates}.get(kind) or [[]]
            parts += [_polygon(rings, notes) for rings in polygons]
        except ValueError as error:
            raise fault(path, None, f"in shape {number}, {error}") from None
        doubts |= {note: number for note, _ in notes if note not in doubts}
        flaws += [(area, f"in shape {number}, {note}") for note, area in notes if area]
    region = _areas(shapely.union_all(parts))
    if flaws and sum(area for area, _ in flaws) >= _MAX_DOUBTFUL_SHARE * region.area:
        raise fault(path, None, f"{max(flaws)[1]} That leaves over 1% of the region in doubt.")
    if region.is_empty:
        raise fault(path, None, "there is no Polygon with any area. For points, use a users_file.")
    warn(*said, *[located(path, number, note, "first in shape") for note, number in doubts.items()])
    return shapely.normalize(region)


def _polygon(rings: Any, notes: Notes) -> Polygon | MultiPolygon:
    """The first ring, less the others."""
    rings = rings if isinstance(rings, list) else [rings]
    shell, *others = (_enclosed(ring, notes, index == 0) for index, ring in enumerate(rings or [[]]))
    holes = [hole for hole in others if hole.intersects(shell) and not hole.covers(shell)]
    if astray := sum(hole.area for hole in others if not hole.intersects(shell) or hole.covers(shell)):
        cause = "a hole is not inside its polygon, so it is left out. Islands need a MultiPolygon."
        notes.append((cause, astray))
    return shell.difference(shapely.union_all(holes)) if holes else shell


def _points(ring: Any) -> Array:
    """A ring as [n, 2] degrees, closed, with no point twice in a row."""
    try:
        points = np.array([point[:2] for point in ring if isinstance(point, list)], dtype=float)
    except (TypeError, ValueError, OverflowError):
        points = np.empty(0)
    if points.ndim != 2 or points.shape != (len(ring), 2) or not np.isfinite(points).all():
        raise ValueError(f"{quoted(ring)} is not a ring: a list of [longitude, latitude] numbers.")
    if (outside := (np.abs(points) > (360, 90)).any(axis=1)).any():
        mend = "GeoJSON puts the longitude first, in degrees and not metres (EPSG:4326)."
        raise ValueError(f"the point {points[outside.argmax()].tolist()} is not on the Earth. {mend}")
    points = np.vstack([points, points[0]])
    return points[np.r_[True, np.diff(points, axis=0).any(axis=1)]]


def _short_way_turns(lon: Array, lat: Array) -> Array:
    """Whole turns to add to each longitude of a closed ring so that every edge goes the short way round.

    An edge along a pole stays as written, as does the full-width side of a box such as -180 to 180.
    """
    step = np.diff(lon)
    along_pole = (np.abs(lat[1:]) == 90) & (lat[1:] == lat[:-1])
    side_of_box = (np.abs(step) == 360) & (np.roll(step, 1) == 0) & (np.roll(step, -1) == 0)
    return np.r_[0, np.cumsum(np.where(along_pole | side_of_box, 0, -np.rint(step / 360)))]


def _enclosed(ring: Any, notes: Notes, is_shell: bool) -> Polygon | MultiPolygon:
    """The part of the map that a ring encloses."""
    lon, lat = _points(ring).T if ring != [] else np.empty((2, 0))
    turns = _short_way_turns(lon, lat)
    if abs(turns[-1]) > 1:
        raise ValueError("the ring goes round the Earth more than once.")
    if turns[-1] and len(ring) > 2 and not _is_long_way(lon, lat, turns, notes):
        return _polar_cap(lon + 360 * turns, lat)
    if len(lon) < 4:
        notes.append((_NO_AREA, 0))
        return Polygon()
    turns *= turns[-1] == 0
    if turns.any() and lon.max() <= 180 and Polygon(np.c_[lon, lat]).is_valid:
        notes.append((_LONG_EDGE.format("the short way, across the antimeridian"), 0))
    lon = lon + 360 * turns
    drawn = Polygon(np.c_[signed_longitudes(lon) if lon.min() > 180 else lon, lat])
    if (area := _areas(drawn)).is_empty:
        notes.append((_NO_AREA, 0))
    elif not drawn.is_valid:
        cause = f"a ring crosses itself at [{shapely.is_valid_reason(drawn).partition('[')[2]}"
        notes.append((f"{cause}, and is mended. List its corners in order.", abs(area.area - drawn.area)))
    if area.is_empty or _WORLD.covers(area):
        return area
    copies = (shapely.transform(area, lambda xy, by=by: np.round(xy + (by, 0), 12)) for by in _TURNS_DEG)
    area = shapely.union_all([_areas(_areas(copy).intersection(_WORLD)) for copy in copies])
    # The share of the sphere that the ring encloses on the map, positive if it runs clockwise.
    if turns.any() and is_shell and np.trapezoid(np.sin(np.radians(lat)), lon) / 720 > 0.5:
        cause = "a ring across the antimeridian is read as its smaller side, which holds both poles."
        notes.append((f"{cause} If you mean the other side, list its corners in reverse.", 0))
        return _areas(_WORLD.difference(area))
    return area


def _is_long_way(lon: Array, lat: Array, turns: Array, notes: Notes) -> bool:
    """Whether a ring that would go round the Earth by the short way is rather a wide shape, as drawn."""
    step, edge = np.abs(np.diff(lon)), int(np.flatnonzero(np.diff(turns))[0])
    if len(lon) < 4 or step[edge] == 360 or np.count_nonzero(np.diff(turns)) > 1:
        return False
    drawn, short_way = Polygon(np.c_[lon, lat]), 360 - step[edge]
    is_box = step[edge - 1] == step[(edge + 1) % len(step)] == 0 and drawn.area > 0
    if not (drawn.is_valid or is_box):
        return False
    is_long = bool(np.abs(lat).max() < 90 and (is_box or short_way > max(90, np.delete(step, edge).max())))
    way = "the long way, as drawn" if is_long else "the short way, round a pole"
    notes.append((_LONG_EDGE.format(way), 0))
    return is_long


def _polar_cap(lon: Array, lat: Array) -> Polygon | MultiPolygon:
    """The smaller side of a ring that goes once round the Earth, given its unwrapped longitudes."""
    turn = np.copysign(360, lon[-1] - lon[0])
    pole = np.copysign(90, np.trapezoid(np.sin(np.radians(lat)), lon) / turn)
    edge = np.vstack([np.c_[lon[:-1] + turn * lap, lat[:-1]] for lap in range(-3, 4)])
    cap = Polygon(np.vstack([edge, (edge[-1, 0], pole), (edge[0, 0], pole)]))
    return _areas(_areas(cap).intersection(_WORLD))


def _areas(shape: shapely.Geometry) -> Polygon | MultiPolygon:
    """A shape made valid, without the lines and points that mending and cutting leave."""
    valid = shape if shape.is_valid else shapely.make_valid(shape, method="structure", keep_collapsed=False)
    parts = [part for part in shapely.get_parts(shapely.get_parts(valid)) if part.area > 0]
    return parts[0] if len(parts) == 1 else MultiPolygon(parts)
