"""A file of users: fixed places, weighted places to sample from, or traces."""

import re
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..errors import warn
from ..geometry import Array
from .geojson import shapes
from .gis import features, is_gis, sheet_text
from .headings import NAME_RANK, Chosen, find_columns, find_header, look_alikes, setting
from .places import read_places
from .rows import data_rows
from .table import Table
from .text import json_items, read_text, some
from .times import from_unix
from .traces import read_seconds, trace_ids, usable_fixes

MAX_MEGABYTES = 200
_POINT = ["the point's lat", "the point's lon"]


class UserRows(NamedTuple):
    """A users file, with an entry for each row that is used, in the file's order."""

    lat_deg: Array
    lon_deg: Array
    """From -180 to 180."""
    weights: Array | None = None
    """How likely each place is to be drawn. None for fixed places and for traces."""
    ids: Array | None = None
    """Whose fix each row is. Only traces have `ids` and `hours`."""
    hours: Array | None = None
    """Time of each fix since `first_fix` or, without one, since the start of the run."""
    first_fix: datetime | None = None
    """The earliest time in the file, in UTC, if it gives dates."""
    columns: tuple[str, ...] = ()
    """The columns that were used, as in "lat = LATITUDE"."""
    unused: tuple[str, ...] = ()
    """Other headings that look like a weight, a time or an id."""
    n_left_out: int = 0
    """Rows that could not be used."""
    names: Array | None = None
    """The name in each row, if the file has a column of names."""
    demand_mbps: Array | None = None


def read_users(path: str | Path, columns: Chosen | None = None) -> UserRows:
    """Read a users file. `columns` is a scenario's `users_columns`. A row that is left out is warned of."""
    rows, doubts = users_and_doubts(Path(path), columns or {})
    warn(*doubts)
    return rows


def users_and_doubts(path: Path, chosen: Chosen) -> tuple[UserRows, list[str]]:
    """A users file and its warnings, for a caller that keeps both."""
    table = _table(path, chosen)
    lat, lon = read_places(table)
    keep, weights, ids, hours, first_fix = np.isfinite(lat + lon), None, None, None, None
    if whose := trace_ids(table, lat, lon, chosen):
        table.used |= {"id": whose.heading} if whose.heading else {}
        seconds, is_dated = read_seconds(table)
        keep = usable_fixes(table, whose, seconds, lat, lon)
        start = seconds[keep].min() if is_dated else 0.0
        first_fix = from_unix(start) if is_dated else None
        ids, hours = np.array(whose.cells, dtype=object)[keep], (seconds[keep] - start) / 3600
    elif "weight" in table.columns:
        weights = _weights(table, keep)
    names = np.array(table.use("name").cells, dtype=object)[keep] if "name" in table.columns else None
    demand = _demand_mbps(table, keep) if "demand_mbps" in table.columns else None
    unused, n_left_out = _unused(table, chosen), table.n_records - int(keep.sum())
    columns = tuple(f"{kind} = {heading}" for kind, heading in table.used.items())
    rows = UserRows(lat[keep], lon[keep], weights, ids, hours, first_fix, columns, unused, n_left_out)
    return rows._replace(names=names, demand_mbps=demand), table.warnings()


def _table(path: Path, chosen: Chosen) -> Table:
    """The table in a delimited file or a workbook, or a row for each point of a map's file."""
    table = Table(path)
    if not is_gis(path, MAX_MEGABYTES):
        text = read_text(path, MAX_MEGABYTES)
        if re.match(r'(\s*(//|#).*\n)*[\s\[\x1e]*\{\s*"', text):
            return _points(table, json_items(path, text), chosen)
    elif path.suffix.lower() == ".xlsx":
        text = sheet_text(path, table.doubts)
    else:
        return _points(table, features(path, table.doubts), chosen)
    header = find_header(path, text, chosen)
    ranks = find_columns(path, header.cells, chosen)
    numeric = [next(iter(ranks[kind])) for kind in ("lat", "lon")]
    table.fill(header.cells, ranks, data_rows(table, text, header, numeric))
    return table


def _points(table: Table, items: list[Any], chosen: Chosen) -> Table:
    """Fill a table with the points of some GeoJSON. Their properties are its other columns."""
    records, others, table.unit = [], [], "shape"
    for number, (kind, coordinates, properties) in enumerate(shapes(table.path, items), start=1):
        others += [number] * ("Point" not in kind)
        for point in {"Point": [coordinates], "MultiPoint": coordinates}.get(kind, []):
            angles = dict(zip(_POINT[::-1], point if isinstance(point, list) else [], strict=False))
            records.append((number, properties | angles))
    if not records:
        raise table.fault(None, "the file holds no points. For polygons, give it as the region.")
    table.doubt("shapes that are not points are left out.", others)
    # Some formats have columns, such as KML's timestamp, that no feature fills.
    filled = (name for _, record in records for name, value in record.items() if _text(value))
    headings = list(dict.fromkeys([*_POINT, *filled]))
    ranks = find_columns(table.path, headings, {"lat": 1, "lon": 2, **chosen})
    rows = ((number, [_text(record.get(name)) for name in headings]) for number, record in records)
    table.fill(headings, ranks, rows)
    return table


def _text(value: object) -> str:
    return "" if value is None or value != value else str(value).strip()  # NaN is unequal to itself


def _demand_mbps(table: Table, keep: Array) -> Array:
    """The demand in the rows kept. No value can stand in for a bad one, so that costs the file."""
    column = table.use("demand_mbps")
    values = replace(table, losses={}, n_records=10 * len(keep)).amounts(column)  # too few losses to refuse
    mend = f"Give every row a number of Mbit/s, or set {setting(demand_mbps='')}"
    table.refuse(column, keep & ~(values >= 0), f"is not a number from 0 up. {mend}")
    return values[keep]


def _weights(table: Table, keep: Array) -> Array:
    """The weights of the rows kept. Of several years' populations, the last year's is taken."""
    rivals = [column for column in table.columns["weight"] if column.rank == table.columns["weight"][0].rank]
    column = max(rivals, key=lambda column: re.findall(r"\d+", column.heading))
    if others := [other.heading for other in rivals if other.cells != column.cells]:
        mend = f"To change that, set {setting(weight=others[0])}."
        table.doubt(f"the weights are {column.heading}, not {some(others)}. {mend}")
    table.used["weight"], outcome = column.heading, "Its weight is taken as 0."
    weights = table.amounts(column, outcome)
    table.reject(column, np.isin(weights, (-99, -999, -9999)), "stands for no value", True, outcome)
    table.reject(column, weights < 0, "is negative", outcome=outcome)
    weights = np.where(weights > 0, weights, 0.0)
    if not 0 < sum(weights[keep].tolist()) < np.inf:
        mend = f"For one user a row, set {setting(weight='')}."
        raise table.fault(None, f"{column.heading} must add up to a finite number above zero. {mend}")
    for classes in table.columns.get("class", []):
        if {"A", "P"} <= set(np.array(classes.cells)[weights > 0]):
            cause = "countries or provinces (class A) are weighted beside their towns (class P), so people"
            table.doubt(f"{cause} count twice. Keep the rows of one {classes.heading}.")
    return weights[keep]


def _unused(table: Table, chosen: Chosen) -> tuple[str, ...]:
    """The unused headings that look like a weight, a time or an id. Those that matter are warned of."""
    used, read = table.used, table.used_headings()
    unused = {name: kind for name, kind in look_alikes(table.first_row).items() if name not in read}
    weights, times = ([name for name in unused if unused[name] == kind] for kind in ("weight", "time"))
    if "time" in used and "weight" in table.columns:
        cause = f"traces are not sampled, so {table.columns['weight'][0].heading} is not used."
        table.doubt(f"{cause} To draw users from the rows, set {setting(time='')}.")
    elif weights and not {"weight", "time"} & set(used) and not {"weight", "demand_mbps"} & set(chosen):
        cause = f"{some(weights)} looks like a weight, but is not used, so each row is one user."
        if any("demand" in name.lower() for name in weights):
            cause += " If it is each user's demand, convert it to Mbps and name it demand_mbps."
        table.doubt(f'{cause} Set {setting(weight=weights[0])} to draw n_users by it, or weight = "".')
    known, dates = ([column.heading for column in table.columns.get(kind, [])] for kind in ("time", "date"))
    is_gazetteer = "weight" in used and not {"time", "date"} & set(chosen)  # whose dates are of edits
    times = known or ([] if is_gazetteer else times + dates)
    ids = [c.heading for c in table.columns.get("id", []) if c.rank < NAME_RANK and c.repeats()]
    if (times or ids or "id" in chosen) and "time" not in used and "" not in map(chosen.get, ("time", "id")):
        table.doubt(
            f"{[*times, *ids, 'the id'][0]} is not used, as traces need a time and an id that repeats. So "
            f"the rows do not move. For traces, set {setting(id=[*ids, '...'][0], time=[*times, '...'][0])}, "
            'with id = "" for a single trace. For places, set time = "".'
        )
    return tuple(unused)
