"""A plan on a map: users, the footprints of beams, and the satellites that form them."""

import io
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.colors import to_rgb
from matplotlib.lines import Line2D
from PIL import Image

from ..channel import Beams, Link, half_power_angle_deg
from ..geometry import EARTH_RADIUS_KM, Array, lat_lon_deg, unit
from ..scenario import Scenario
from ..simulation import Service, Step
from .maps import COAST, GRATICULE, LAND, NEIGHBOURS, Map, region_map
from .player import Player
from .style import layer_colours, plain

_MARKERS = "osDvP"  # of a layer's users. The unserved are black crosses, like no layer's


def footprints_deg(
    satellites_km: Array, aim_km: Array, half_angle_deg: float, min_elevation_deg: float = 0.0
) -> tuple[Array, Array]:
    """Where the cones about B beams' axes meet the ground: latitudes and longitudes, [points, B].

    Each is cut off where its satellite sinks below `min_elevation_deg`, or below the horizon.
    """
    axis = unit(aim_km - satellites_km)
    side = unit(np.cross(axis, np.eye(3)[np.abs(axis).argmin(axis=1)]))
    turn, half_angle = (
        np.linspace(0, 2 * np.pi, 48, endpoint=False)[:, None, None],
        np.radians(half_angle_deg),
    )
    rim = np.cos(turn) * side + np.sin(turn) * np.cross(axis, side)
    rays = np.cos(half_angle) * axis + np.sin(half_angle) * rim

    up, radius_km = unit(satellites_km), np.linalg.norm(satellites_km, axis=-1)
    downward = -np.vecdot(rays, up)
    widest = np.arcsin(EARTH_RADIUS_KM / radius_km * np.cos(np.radians(max(min_elevation_deg, 0.0))))
    nadir_angle = np.minimum(np.arccos(downward.clip(-1, 1)), widest)
    central = np.arcsin(np.minimum(radius_km / EARTH_RADIUS_KM * np.sin(nadir_angle), 1)) - nadir_angle
    outward = unit(rays + downward[..., None] * up)
    return lat_lon_deg(np.cos(central)[..., None] * up + np.sin(central)[..., None] * outward)


class _Moment(NamedTuple):
    """One step of some consecutive layers."""

    number: int
    users_km: Array
    layers: dict[str, tuple[Link, Array, Beams]]  # the array holds the satellites' positions
    left: Array  # true for users whom the last of them leaves


def _of_services(services: Sequence[Service], step: int) -> _Moment:
    layers = {
        task.layer: (fleet.link, fleet.satellites_km[step], Beams(*(array[step] for array in beams)))
        for task, fleet, beams, *_ in services
    }
    return _Moment(step, services[0].task.users_km[step], layers, services[-1].left[step])


def _of_step(step: Step, names: Sequence[str]) -> _Moment:
    left = step.waiting[names[-1]] & (step.layer != names[-1])
    return _Moment(step.number, step.users_km, {name: step.lit[name][:3] for name in names}, left)


def draw_step(
    scenario: Scenario,
    step: Step,
    ax: Any = None,
    *,
    layer: str | None = None,
    footprints: bool | Sequence[str] = True,
) -> Map:
    """Draw a step of `simulate_steps(scenario)`, or one layer of it, on a subplot or in a new figure.

    Users have their layer's colour and shape, and those who are left are black crosses.
    Outlines are half-power footprints within the mask. A triangle marks the point under an active satellite.
    `footprints` may list the layers whose outlines are wanted.
    """
    moment = _of_step(step, [layer] if layer else list(scenario.layers))
    return _draw(ax, scenario, moment, footprints, True)


def draw_plan(
    ax: Any,
    services: Sequence[Service],
    step: int = 0,
    *,
    footprints: bool | Sequence[str] = True,
    legend: bool = True,
) -> Map:
    """`draw_step` for the records of `Engine.serve`. `ax` is a `Map`, a subplot, or None for a new figure."""
    return _draw(ax, services[0].task.scenario, _of_services(services, step), footprints, legend)


def _draw(
    ax: Any, scenario: Scenario, moment: _Moment, footprints: bool | Sequence[str], legend: bool
) -> Map:
    chart = ax if isinstance(ax, Map) else region_map(scenario, ax)
    colours, order = layer_colours(scenario.layers), list(scenario.layers)
    lat, lon = lat_lon_deg(moment.users_km)
    handles = []
    for name, (link, satellites_km, beams) in moment.layers.items():
        colour, served = colours[name], beams.served
        look = {"color": colour, "marker": _MARKERS[order.index(name) % len(_MARKERS)], "linewidths": 0}
        label = f"on {plain(name)} ({len(served)})"
        handles.append(chart.scatter(lat[served], lon[served], s=10, label=label, **look))
        lit = np.flatnonzero(beams.loads)
        sky = satellites_km[beams.satellite[lit]]
        chart.scatter(*lat_lon_deg(sky), marker="^", s=70, color=colour, edgecolors="black", zorder=5)
        if len(lit) and (footprints if isinstance(footprints, bool) else name in footprints):
            half_angle_deg = half_power_angle_deg(link.scale)
            rings = footprints_deg(sky, beams.aim_km[lit], half_angle_deg, scenario.min_elevation_deg)
            chart.areas(*rings, colour, 0.06)
    left, word = moment.left, "unserved" if order[-1] in moment.layers else "waiting"
    crosses = {"marker": "x", "s": 16, "linewidths": 0.9, "color": "black"}
    handles.append(chart.scatter(lat[left], lon[left], label=f"{word} ({left.sum()})", **crosses))
    if legend:
        triangle = Line2D([], [], ls="", marker="^", mfc="white", mec="black", ms=5, label="satellite")
        chart.ax.legend(
            handles=[*handles, triangle],
            loc="upper center",
            bbox_to_anchor=(0.5, -0.05),
            ncols=3,
            markerscale=1.5,
            fontsize=9,
            handletextpad=0.0,
            columnspacing=0.7,
        )
    return chart


def animate_steps(scenario: Scenario, steps: Sequence[Step], max_frames: int = 24) -> Player:
    """Evenly spaced steps of `simulate_steps(scenario)`, for a notebook to play, pause and step through."""
    shown = steps[:: -(-len(steps) // max_frames)]
    return _animate(scenario, (_of_step(step, list(scenario.layers)) for step in shown))


def animate_day(services: Sequence[Service], max_frames: int = 24) -> Player:
    """`animate_steps` for the records of `Engine.serve`."""
    scenario = services[0].task.scenario
    shown = range(0, scenario.n_steps, -(-scenario.n_steps // max_frames))
    return _animate(scenario, (_of_services(services, step) for step in shown))


def _animate(scenario: Scenario, moments: Iterable[_Moment]) -> Player:
    inks = [*layer_colours(scenario.layers).values(), "black"]  # few colours keep the file small
    shades = [np.linspace(to_rgb(ink), to_rgb(LAND), 3, endpoint=False) for ink in inks]
    flats = [to_rgb(colour) for colour in ("white", LAND, NEIGHBOURS, GRATICULE, "0.68", COAST)]
    palette = Image.new("P", (1, 1))
    palette.putpalette((255 * np.vstack([flats, *shades])).round().astype(np.uint8).tobytes())

    chart, frames = region_map(scenario), []
    chart.figure.set(size_inches=(5.6, 5.1), dpi=80)
    background = set(chart.ax.collections)
    for moment in moments:
        for drawn in set(chart.ax.collections) - background:
            drawn.remove()
        _draw(chart, scenario, moment, list(moment.layers)[:1], True)
        chart.ax.set_title(f"Hour {scenario.times_hours[moment.number]:.3g}")
        full, small = io.BytesIO(), io.BytesIO()
        chart.figure.savefig(full, format="png", dpi=80)
        chart.figure.set_layout_engine("none")  # or the map would shift as the legend changes
        Image.open(full).convert("RGB").quantize(palette=palette, dither=Image.Dither.NONE).save(small, "png")
        frames.append(small.getvalue())
    plt.close(chart.figure)
    return Player(frames, "Users and beams on a map, at one time step")
