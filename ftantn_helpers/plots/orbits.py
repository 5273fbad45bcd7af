"""Our drawing of the paper's Fig. 1: the layers around the Earth, to scale, and a close view of the users."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import shapely
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Circle

from ..constellation import walker_positions_km
from ..geometry import EARTH_RADIUS_KM, Array, central_angle_rad, elevation_deg, lat_lon_deg, position_km
from ..mobility import Demand, atlas
from ..scenario import Layer, Scenario
from ..simulation import Engine
from .maps import COAST, LAND, circles_deg
from .style import GREY, layer_colours, plain

_SEA, _ABROAD, _INK = "#DCEAF5", "#C3CDC6", "#222222"
_MOST_FOOTPRINTS = 12


class _Camera:
    """The Earth and what is around it, seen from far above one point, with north up."""

    def __init__(self, ax: Any, lat_deg: float, lon_deg: float) -> None:
        self.ax = ax
        right_up_out = position_km([0.0, lat_deg + 90, lat_deg], [lon_deg + 90, lon_deg, lon_deg])
        self._turn = right_up_out.T / EARTH_RADIUS_KM
        ax.set_aspect("equal")
        ax.set_axis_off()

    def xy(self, points_km: Array) -> Array:
        """Where points fall in the picture. Those behind the Earth are NaN."""
        seen = points_km @ self._turn
        hidden = (seen[..., 2] <= 0) & (np.hypot(seen[..., 0], seen[..., 1]) < EARTH_RADIUS_KM)
        return np.where(hidden[..., None], np.nan, seen[..., :2])

    def areas(self, rings_km: list[Array], **style: Any) -> None:
        """Fill outlines on the ground. The part of one that is out of sight is folded onto the limb."""
        polygons = []
        for ring in rings_km:
            seen = ring @ self._turn
            xy, behind = seen[:, :2], seen[:, 2] < 0
            if not behind.all():
                xy[behind] *= EARTH_RADIUS_KM / np.linalg.norm(xy[behind], axis=1, keepdims=True)
                polygons.append(xy)
        self.ax.add_collection(PolyCollection(polygons, **style), autolim=False)

    def earth(self, demand: Demand, detail_deg: float) -> None:
        self.ax.add_patch(Circle((0, 0), EARTH_RADIUS_KM, facecolor=_SEA, edgecolor=COAST, linewidth=0.5))
        self.areas(_coasts(atlas.countries(), detail_deg), facecolors=_ABROAD, edgecolors=_ABROAD, lw=0.3)
        if demand.region.is_land:
            self.areas(_coasts(demand.region.outline, detail_deg), facecolors=LAND, edgecolors=COAST, lw=0.3)

    def layer(self, satellites_km: Array, orbits_km: Array, colour: str, size: float, width: float) -> None:
        lines = LineCollection(list(self.xy(orbits_km)), colors=colour, linewidths=width, alpha=0.55)
        self.ax.add_collection(lines, autolim=False)
        size *= min(1.0, 300 / max(len(satellites_km), 1)) ** 0.7
        rim = 0.5 if size > 8 else 0.0
        self.ax.scatter(*self.xy(satellites_km).T, s=size, c=colour, edgecolors="white", lw=rim, zorder=4)


def _coasts(shapes: Any, detail_deg: float) -> list[Array]:
    parts = shapely.get_parts(shapes)
    large = parts[shapely.area(parts) >= min(detail_deg**2, shapely.area(parts).max())]
    rings = shapely.simplify(shapely.get_exterior_ring(large), detail_deg, preserve_topology=False)
    return [position_km(*shapely.get_coordinates(ring).T[::-1]) for ring in shapely.segmentize(rings, 3.0)]


def _orbits_km(layer: Layer, greenwich_deg: float) -> Array:
    """Each plane of a Walker layer as a closed line, [P, points, 3]. Other layers have none."""
    if layer.kind != "walker":
        return np.empty((0, 2, 3))
    count = 3600 if layer.eccentricity else 360  # even steps of time are long ones at a perigee
    dense = layer.model_copy(update={"satellites_per_plane": count})
    rings = walker_positions_km(dense, 0.0, greenwich_deg).reshape(-1, count, 3)
    return np.concatenate([rings, rings[:, :1]], axis=1)


def system_figure(scenario: Scenario) -> tuple[Figure, pd.DataFrame]:
    """Fig. 1 at the first step, and a table of the satellites in it."""
    engine = Engine(scenario)
    demand = engine.demand
    users = demand.users(0).position_km[0]
    centre, mask = position_km(*demand.centre_deg), max(scenario.min_elevation_deg, 0.0)
    colours = layer_colours(scenario.layers)
    figure, axes = plt.subplots(1, 2, figsize=(10.5, 5.1), width_ratios=(1.45, 1))
    lat, lon = demand.centre_deg
    far, near = _Camera(axes[0], np.copysign(22, lat), lon - 40), _Camera(axes[1], 0.75 * lat, lon)
    far.earth(demand, 0.8)
    near.earth(demand, 0.15)
    near.ax.scatter(*near.xy(users[:2000]).T, s=1.6, c=_INK, linewidths=0, zorder=3)

    tables, keys, reached = [], [], []
    for name, layer in scenario.layers.items():
        satellites, colour = engine.fleet(name).satellites_km[0], colours[name]
        numbers = np.flatnonzero(satellites.any(axis=1))
        if not len(numbers):
            continue
        satellites, orbits = satellites[numbers], _orbits_km(layer, scenario.greenwich_deg)
        heights = np.linalg.norm(satellites, axis=1) - EARTH_RADIUS_KM
        elevations = elevation_deg(centre[None], satellites)[0]
        ellipse = layer.eccentricity if layer.kind == "walker" else None
        height = engine.fleet(name).altitude_km if ellipse else float(np.median(heights))
        best, swing = int(elevations.argmax()), (ellipse or 0.0) * (EARTH_RADIUS_KM + height)
        reached += [*heights, height + swing]
        low = height + swing < EARTH_RADIUS_KM / 2
        far.layer(satellites, orbits, colour, *((5, 0.3) if low else (42, 0.8)))
        if low:
            near.layer(satellites, orbits, colour, 20, 0.5)
            useful = np.flatnonzero((elevation_deg(users[:200], satellites) >= mask).any(axis=0))
            useful = useful[np.argsort(-elevations[useful])[:_MOST_FOOTPRINTS]]
            radii = EARTH_RADIUS_KM * central_angle_rad(mask, heights[useful])
            rings = position_km(*circles_deg(*lat_lon_deg(satellites[useful]), radii)).swapaxes(0, 1)
            near.areas(list(rings), facecolors=(colour, 0.07), edgecolors=(colour, 0.8), lw=0.6, zorder=2)
        elif elevations[best] >= mask:
            _link(far, satellites[best], centre, colour, elevations[best])
        shape = f"{layer.planes} × {layer.satellites_per_plane}" if len(orbits) else f"{len(satellites):,}"
        tilt = f", {layer.inclination_deg:g}°" if len(orbits) else ""
        span = f"{height - swing:,.0f} to {height + swing:,.0f}" if ellipse else f"{height:,.0f}"
        label = f"{plain(name)}: {shape} at {span} km{tilt}"
        keys.append(Line2D([], [], color=colour, marker="o", markeredgecolor="white", lw=1, label=label))
        columns = ("satellite", "lat_deg", "lon_deg", "altitude_km", "elevation_at_centre_deg")
        values = (numbers, *lat_lon_deg(satellites), heights, elevations)
        tables.append(pd.DataFrame({"layer": name, **dict(zip(columns, values, strict=True))}))

    table = pd.concat(tables, ignore_index=True) if tables else pd.DataFrame({"altitude_km": []})
    _frame(far.ax, near.ax, np.array(reached), any(layer.eccentricity for layer in scenario.layers.values()))
    near.ax.set_title(f"(b) Low orbits, and their footprints above {mask:g}°")
    keys.append(Line2D([], [], color=_INK, marker=".", markersize=4, lw=0, label=f"users: {len(users):,}"))
    figure.legend(handles=keys, loc="outside lower center", ncols=min(len(keys), 4), columnspacing=1.5)
    return figure, table


def _link(camera: _Camera, satellite_km: Array, user_km: Array, colour: str, elevation: float) -> None:
    """The line of sight from the middle of the users to a satellite, with its length and elevation."""
    ends = camera.xy(np.array([user_km, satellite_km]))
    camera.ax.plot(*ends.T, color=colour, linewidth=1.6, linestyle=(0, (3, 1.2)), zorder=3)
    camera.ax.annotate(
        f"{np.linalg.norm(satellite_km - user_km):,.0f} km away,\n{elevation:.0f}° up",
        ends[1],
        xytext=(0, 8 if ends[1, 1] > ends[0, 1] else -8),
        textcoords="offset points",
        ha="center",
        va="bottom" if ends[1, 1] > ends[0, 1] else "top",
        fontsize=8.5,
        bbox={"facecolor": "white", "edgecolor": colour, "linewidth": 0.6, "boxstyle": "round", "alpha": 0.9},
        zorder=5,
    )


def _frame(far: Any, near: Any, heights_km: Array, upright: bool) -> None:
    """Fit each view to what it shows, and put a scale under the far one. An apogee may be `upright`."""
    reach = 1.04 * (EARTH_RADIUS_KM + heights_km.max(initial=0))
    close = 1.03 * (EARTH_RADIUS_KM + heights_km[heights_km < EARTH_RADIUS_KM / 2].max(initial=0))
    tall = max((1.15 if upright else 0.69) * reach, 1.1 * close)
    far.set(xlim=(-reach, reach), ylim=(-tall, tall), title="(a) The layers, to scale")
    near.set(xlim=(-close, close), ylim=(-close, close))
    bar = 10 ** np.floor(np.log10(reach / 2))
    far.plot([-0.95 * reach, bar - 0.95 * reach], [-0.95 * tall] * 2, color=GREY, linewidth=1.5)
    far.text(
        bar / 2 - 0.95 * reach, -0.93 * tall, f"{bar:,.0f} km", color=GREY, size=8.5, ha="center", va="bottom"
    )
