"""Two-line element sets, with or without name lines."""

import re
from datetime import UTC, datetime, timedelta
from pathlib import Path

from sgp4.api import Satrec
from sgp4.io import compute_checksum

from .element_set import ElementSet
from .text import doubt, fault, quoted, some

_LENGTH = 69
_IS_ELEMENTS = re.compile(r"[12]\s+[A-Z]?\d{1,5}[A-Z]?\s+(\S+\s+)?\d+\.\d")
_ANGLE, _EXPONENT = r" *\d+\.\d{4}", r"[ +-][ \d]{5}[ +-]\d"
_NUMBER = r"[A-HJ-NP-Z\d]\d{4}| +\d+"  # Alpha-5 skips I and O
# Each field's first and last column, and its form. sgp4 itself reads a damaged field without complaint.
_FIELDS = {
    "1": {
        "catalogue number": (3, 7, _NUMBER),
        "epoch": (19, 32, r"\d\d *\d+\.\d{8}"),
        "change of mean motion": (34, 43, r"[ 0+-]\.\d{8}"),
        "second change of mean motion": (45, 52, _EXPONENT),
        "drag term": (54, 61, _EXPONENT),
    },
    "2": {
        "catalogue number": (3, 7, _NUMBER),
        "inclination": (9, 16, _ANGLE),
        "right ascension": (18, 25, _ANGLE),
        "eccentricity": (27, 33, r" *\d+"),
        "argument of perigee": (35, 42, _ANGLE),
        "mean anomaly": (44, 51, _ANGLE),
        "mean motion": (53, 63, r" ?\d+\.\d{8}"),
    },
}


def looks_like_tle(text: str) -> bool:
    """Whether any line starts as a line of elements does."""
    return bool(re.search(rf'^[^\S\n]*"?{_IS_ELEMENTS.pattern}', text, re.MULTILINE))


def parse_tle(path: Path, text: str) -> list[ElementSet]:
    """Every set in a TLE file. The line of text before a set is its name."""
    stripped = (row.replace("\xa0", " ").strip().strip('"') for row in text.split("\n"))
    rows = ((line, row) for line, row in enumerate(stripped, start=1) if row and not row.startswith("#"))
    sets: list[ElementSet] = []
    names: list[tuple[int, str]] = []
    strays: list[int] = []
    for line, row in rows:
        if not _IS_ELEMENTS.match(row):
            names.append((line, row))
            continue
        if row[0] == "2":
            raise fault(path, line, "line 2 of an element set has no line 1 before it. Is that line damaged?")
        first = _checked(path, line, row)
        next_line, next_row = next(rows, (line, ""))
        if not next_row.startswith("2"):
            raise fault(path, line, "line 1 of an element set has no line 2 after it. Is the file cut off?")
        second = _checked(path, next_line, next_row)
        if first[2:7] != second[2:7]:
            raise fault(path, next_line, f"this is satellite {second[2:7]}, but line 1 is of {first[2:7]}.")
        if sets:  # text above the first set is a title
            strays += [number for number, _ in names[:-1]]
        sets.append(_element_set(path, line, names[-1][1] if names else "", first, second))
        names = []
    if names:
        raise fault(path, names[0][0], f"no elements follow {quoted(names[0][1])}. Is the file cut off?")
    if strays:
        doubt(path, None, f"passed over text that has no elements after it, at line {some(strays)}.")
    return sets


def _checked(path: Path, line: int, row: str) -> str:
    if len(row) < _LENGTH or row[_LENGTH : _LENGTH + 1].strip():
        cause = "Is the file cut off, or were its spaces changed? Download it again."
        raise fault(path, line, f"the line has {len(row)} characters, and a TLE line has {_LENGTH}. {cause}")
    row = row[:_LENGTH]
    if not row.isascii():
        raise fault(path, line, "the line has characters outside ASCII. Download it again.")
    if row[-1] != str(expected := compute_checksum(row)):
        cause = f"the checksum is {row[-1]}, but the line adds up to {expected}."
        raise fault(path, line, f"{cause} It was edited or damaged: download it again.")
    for name, (first, last, form) in _FIELDS[row[0]].items():
        field = row[first - 1 : last]
        if not re.fullmatch(form, field):
            raise fault(path, line, f"cannot read the {name}, {field!r}, in columns {first} to {last}.")
    return row


def _element_set(path: Path, line: int, name: str, first: str, second: str) -> ElementSet:
    if first[62] == "4":
        raise fault(path, line, "these are SGP4-XP elements (type 4), which SGP4 cannot propagate.")
    if not 0 < float(first[20:32]) < 368:
        raise fault(path, line, f"the epoch {first[18:32]} is on no day of its year.")
    if not (float(second[8:16]) <= 180 and 0 < float(second[52:63]) <= 20):
        raise fault(path, line, "the set needs an inclination up to 180°, and 0 to 20 revolutions a day.")
    model = Satrec.twoline2rv(first, second)
    year = 1957 + (model.epochyr - 57) % 100
    epoch = datetime(year, 1, 1, tzinfo=UTC) + timedelta(days=model.epochdays - 1)
    return ElementSet(str(model.satnum), name.removeprefix("0 "), epoch, model)
