"""Users who come from a file: fixed places, weighted places to draw from, or traces.

The file says where its users are, so the mobility models leave them alone, and no outline removes any.
"""

import re
from datetime import timedelta
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from ..errors import InputError, counted, warn
from ..geometry import Array, unwrap_deg
from ..readers.headings import Chosen
from ..readers.text import some
from ..readers.users import UserRows, users_and_doubts
from ..scenario import Scenario
from ..scenario.sizes import MAX_USER_STEPS
from ..streams import generator
from .protocol import Users, users_at
from .region import Region, file_stamp, load_region, longitude_span, mean_place_deg

MAX_USERS = 100_000
_MOTION = re.compile("mobility|.*_kmh2?|steps_.*")


class FileDemand:
    """The users of `scenario.users_file`."""

    def __init__(self, scenario: Scenario, path: Path) -> None:
        self._scenario, self._path = scenario, path
        self.rows = rows = read_once(path, scenario.users_columns)
        self._chances = None if rows.weights is None else rows.weights / rows.weights.sum()
        if rows.weights is not None:
            self.n_users = scenario.n_users
        else:
            self.n_users = len(rows.lat_deg) if rows.ids is None else len(set(rows.ids))
        self._check_count()
        self.summary = _summary(path, rows, self.n_users)
        """One line that says what was read."""
        self._warn_of_unused_settings(rows)
        self._traces = [] if rows.ids is None else self._split_traces(rows)

        lat, lon = map(np.ravel, self.users(0)[:2] if self._traces else rows[:2])
        self.centre_deg = mean_place_deg(lat, lon, self._chances)
        if self._chances is not None:
            lat, lon = lat[self._chances > 0], lon[self._chances > 0]
        frame, region = _frame(path.stem, lat, lon), load_region(scenario.region)
        self.region = region if _all_near(region, lat, lon) else frame
        if self.region is frame and "region" in scenario.changes():
            self._warn(
                f"region = {scenario.region!r} is not used: it selects no users from a file, and some are "
                "outside it. Keep only the rows that you want, or remove users_file."
            )
        elif self.region is frame and region.contains(lat, lon).any():  # the default may have been meant too
            self.summary += f" Rows outside {region.name} count too."
        self.around_pole = frame.surrounds_axis(self.centre_deg[1])

    def users(self, realization: int, times_hours: Array | None = None) -> Users:
        """Along a trace, latitude and longitude change steadily between fixes, the short way round."""
        lat = self._follow(self.rows.lat_deg, realization, times_hours)
        lon = self._follow(self.rows.lon_deg, realization, times_hours, wraps=True)
        return users_at(lat, unwrap_deg(lon) if self._traces else lon)

    def demand_mbps(self, realization: int, times_hours: Array | None = None) -> Array | None:
        """The file's demand [T, N], if it has that column. Along a trace it changes steadily."""
        demand = self.rows.demand_mbps
        return None if demand is None else self._follow(demand, realization, times_hours)

    def names(self, realization: int) -> Array | None:
        """Each user's name, if the file gives names. A trace goes by its id."""
        names = self.rows.names if self.rows.ids is None else self.rows.ids
        return None if names is None else names[self.rows_of(realization)]

    def rows_of(self, realization: int) -> Array:
        """Each user's index in `rows`: its place, or the first fix of its trace."""
        if self._chances is not None:
            random = generator(self._scenario.seed, realization, "placement")
            return random.choice(len(self._chances), self.n_users, p=self._chances)
        return np.array([fixes[0] for _, fixes in self._traces] or range(self.n_users))

    def _follow(self, values: Array, realization: int, times: Array | None, wraps: bool = False) -> Array:
        """A column's value [T, N] for each user. Before its first fix and after its last, a user waits."""
        times = self._scenario.times_hours if times is None else times
        if not self._traces:
            return np.tile(values[self.rows_of(realization)], (len(times), 1))
        steady = partial(np.unwrap, period=360) if wraps else np.asarray
        return np.stack([np.interp(times, hours, steady(values[at])) for hours, at in self._traces], axis=1)

    def _warn(self, message: str) -> None:
        warn(f"{self._path.name}: {message}")

    def _check_count(self) -> None:
        n_steps = self._scenario.n_steps
        if self.n_users > MAX_USERS:
            raise InputError(
                f"{self._path}: its {self.n_users:,} users are over the limit of {MAX_USERS:,}. Keep fewer, "
                "or give places with a weight column, and n_users are drawn from them."
            )
        if self.n_users * n_steps > MAX_USER_STEPS:
            raise InputError(
                f"{self._path}: {self.n_users:,} users x n_steps is {self.n_users * n_steps:,}, over the "
                f"limit of {MAX_USER_STEPS:,}. Use fewer steps or fewer users."
            )

    def _warn_of_unused_settings(self, rows: UserRows) -> None:
        scenario = self._scenario
        has_epochs = any(layer.elements_file for layer in scenario.layers.values())
        for name, value in scenario.changes().items():
            if name == "n_users" and value != self.n_users:
                why = f"the file gives {counted(self.n_users, 'user')}"
                why += ". To draw n_users from places, give them weights"
            elif name in ("sampling", "urban_share"):
                why = "the file places the users. It counts without users_file"
            elif _MOTION.fullmatch(name) and not (value == "still" and rows.ids is None):
                why = "users from a file move only along its traces. It counts without users_file"
            elif name == "start_time" and not (rows.first_fix or has_epochs or self._scenario.daily_profile):
                why = "the file has no dated traces. It counts with those, element sets or a daily_profile"
                value = str(value)
            else:
                continue
            self._warn(f"{name} = {value!r} is not used, as {why}.")

    def _split_traces(self, rows: UserRows) -> list[tuple[Array, Array]]:
        """Each id's fixes in time order, as their hours and their rows. The ids keep the file's order."""
        assert rows.ids is not None and rows.hours is not None
        times, start = self._scenario.times_hours, self._scenario.start_time
        hours = rows.hours
        if start and rows.first_fix:
            hours = hours - (start - rows.first_fix) / timedelta(hours=1)
        numbers: dict[str, int] = {}
        user = np.array([numbers.setdefault(name, len(numbers)) for name in rows.ids])
        traces = np.split(np.lexsort((hours, user)), np.cumsum(np.bincount(user))[:-1])
        second = 1 / 3600
        short = sum(hours[f[0]] > times[0] + second or hours[f[-1]] < times[-1] - second for f in traces)
        if short:
            self._warn(
                f"the run outlasts {short:,} of {counted(self.n_users, 'trace')}: its steps go from hour 0 "
                f"to {times[-1]:g}, and the fixes from hour {hours.min():g} to {hours.max():g}. Those users "
                "wait at their first or last fix. Set duration_hours or start_time to match."
            )
        return [(hours[fixes], fixes) for fixes in traces]


def read_once(path: Path, columns: Chosen | None) -> UserRows:
    """`read_users`, which is done again only if the file has changed. Its warnings are given each time."""
    rows, doubts = _read(path, file_stamp(path), tuple((columns or {}).items()))
    warn(*doubts)
    return rows


@lru_cache(maxsize=4)
def _read(path: Path, stamp: object, columns: tuple[Any, ...]) -> tuple[UserRows, list[str]]:
    return users_and_doubts(path, dict(columns))


def _summary(path: Path, rows: UserRows, n_users: int) -> str:
    if rows.weights is not None:
        what = f"{counted(n_users, 'user')} drawn from {counted(len(rows.weights), 'weighted place')}"
    elif rows.ids is not None:
        what = f"{counted(n_users, 'moving user')} with {counted(len(rows.ids), 'fix', 'es')}"
    else:
        what = counted(n_users, "fixed user")
    lost = f", {counted(rows.n_left_out, 'row')} left out" * bool(rows.n_left_out)
    unused = f" Not used: {some(rows.unused)} (see users_columns)." * bool(rows.unused)
    return f"{path.name}: {what}{lost} (columns: {', '.join(rows.columns)}).{unused}"


def _all_near(region: Region, lat: Array, lon: Array) -> bool:
    """Whether a map of the region has room for every point."""
    _, south, _, north = region.bounds_deg
    reach_deg = 0.02 * (north - south)
    cells = np.unique(np.rint(np.array([lon, lat]).T / reach_deg).copy(order="C").view(complex)) * reach_deg
    shapely.prepare(region.outline)
    return bool(shapely.dwithin(region.outline, shapely.points(cells.real, cells.imag), reach_deg).all())


def _frame(name: str, lat: Array, lon: Array) -> Region:
    """A box of latitude and longitude with a little room around the points."""
    west, east = longitude_span(lon, lon)
    room = max(0.5, 0.02 * max(east - west, np.ptp(lat)))
    west, east = (-180.0, 180.0) if east - west > 270 else (west - room, east + room)
    return _box(name, west, max(lat.min() - room, -90.0), east, min(lat.max() + room, 90.0))


@lru_cache(maxsize=4)
def _box(name: str, west: float, south: float, east: float, north: float) -> Region:
    spans = [(max(west + by, -180), min(east + by, 180)) for by in (-360, 0, 360)]
    boxes = [shapely.box(left, south, right, north) for left, right in spans if left < right]
    return Region(name, shapely.MultiPolygon(boxes), is_land=False)
