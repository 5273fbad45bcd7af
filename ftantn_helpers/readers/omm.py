"""Orbit Mean-elements Messages (OMM) in CSV and JSON, as CelesTrak and Space-Track write them."""

import re
from collections import defaultdict
from pathlib import Path

import numpy as np
from sgp4 import omm
from sgp4.api import Satrec

from ..errors import warn
from .cells import number
from .element_set import ElementSet
from .header import Ranks, heading_key, named_header, rank_headings
from .rows import data_rows
from .table import Column, Table
from .text import json_items, quoted
from .times import day_comes_first, from_unix, instant

_RANGES = {
    "MEAN_MOTION": (1e-3, 20),
    "ECCENTRICITY": (0, 0.9999999),
    "INCLINATION": (0, 180),
    **dict.fromkeys(("RA_OF_ASC_NODE", "ARG_OF_PERICENTER", "MEAN_ANOMALY"), (-360, 360)),
    "BSTAR": (-1000, 1000),
}
_ONLY = {  # what SGP4 can propagate
    "MEAN_ELEMENT_THEORY": ("SGP4", "SGP/SGP4", "SDP4", "TLE"),
    "REF_FRAME": ("TEME",),
    "TIME_SYSTEM": ("UTC",),
    "EPHEMERIS_TYPE": ("0", "2", "3", "0.0"),
}
_REQUIRED = ["EPOCH", *(name for name in _RANGES if name != "BSTAR")]
_NAMES = ("EPOCH", *_RANGES, *_ONLY, "NORAD_CAT_ID", "OBJECT_NAME", "DECAY_DATE")
_KEYS = {heading_key(name): name for name in _NAMES}


def parse_omm_csv(path: Path, text: str) -> list[ElementSet]:
    """The sets in a table with one message a row."""
    table = Table(path, "set")
    header = named_header(text, lambda cells: len(set(_REQUIRED) - set(_ranks(cells))))
    ranks = _ranks(header.cells)
    if missing := " or ".join(name for name in _REQUIRED if name not in ranks):
        raise table.fault(header.line, f"found no column for {missing} in {quoted(header.cells)}.")
    numeric = [*ranks["MEAN_MOTION"], *ranks["INCLINATION"]]
    table.fill(header.cells, ranks, data_rows(table, text, header, numeric))
    return _element_sets(table)


def parse_omm_json(path: Path, text: str) -> list[ElementSet]:
    """The sets in a JSON list of messages, or in a single message."""
    table, items, rows = Table(path, "set", "set"), json_items(path, text)[::-1], []
    while items:
        if isinstance(item := items.pop(), list):
            items += item[::-1]
            continue
        given = item.items() if isinstance(item, dict) else []
        cells = {heading_key(key): str(value).strip() for key, value in given if value is not None}
        rows.append([cells.get(key, "") for key in _KEYS])
        if not any(rows[-1]):
            raise table.fault(len(rows), f"{quoted(item)} is not OMM, with {', '.join(_REQUIRED[:3])}...")
    table.fill(_NAMES, _ranks(list(_NAMES)), enumerate(rows, start=1))
    return _element_sets(table)


def _ranks(headings: list[str]) -> Ranks:
    return rank_headings(headings, {name: [key] for key, name in _KEYS.items()})


def _element_sets(table: Table) -> list[ElementSet]:
    columns = {name: Column(name, [""] * len(table.lines)) for name in _NAMES}
    columns |= {name: table.only(name) for name in table.columns}
    for name, allowed in _ONLY.items():
        is_other = np.array([cell.upper() not in ("", *allowed) for cell in columns[name].cells])
        table.reject(columns[name], is_other, f"cannot be propagated, as SGP4 needs {allowed[0]}")
    values = {}
    for name, (low, high) in _RANGES.items():
        column = Column(name, [cell or "0" * (name not in _REQUIRED) for cell in columns[name].cells])
        values[name] = read = table.numbers(column, lambda cell: number(cell, "," if "," in cell else "."))
        table.reject(column, (read < low) | (read > high), f"is outside {low:g} to {high:.7g}")
    order = day_comes_first(columns["EPOCH"].cells)
    epochs = table.read(columns["EPOCH"], lambda cell: instant(cell, order).timestamp())
    ends = table.read(columns["DECAY_DATE"], lambda cell: instant(cell, order).timestamp() if cell else 0)
    if all(re.match(r"[^T:]+ \d+:\d\d(?![:\d])", cell) for cell in columns["EPOCH"].cells):
        cause = "the epochs have no seconds. If a spreadsheet dropped them, satellites are up to 450 km off."
        table.doubt(f"{cause} Use the file as it was downloaded.")
    warn(*table.warnings())

    sets = []
    for row in (row for row, line in enumerate(table.lines) if line not in table.losses):
        model, epoch = Satrec(), from_unix(epochs[row])
        fields = {name: values[name][row] for name in values} | {"EPOCH": f"{epoch:%Y-%m-%dT%H:%M:%S.%f}"}
        # sgp4 asks for more, which moves no satellite. That includes the number: it holds none over 339,999.
        omm.initialize(model, defaultdict(lambda: "0", fields))
        catalogued = re.sub(r"^0+(?=\d)|\.0$", "", columns["NORAD_CAT_ID"].cells[row])
        decay = from_unix(ends[row]) if ends[row] else None
        sets.append(ElementSet(catalogued, columns["OBJECT_NAME"].cells[row], epoch, model, decay))
    return sets
