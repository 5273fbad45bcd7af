"""Numbers and angles as people write them. Each function raises ValueError with the cause."""

import contextlib
import math
import re
from collections.abc import Iterable

import numpy as np

from ..geometry import Array

_TIDY = str.maketrans("−–－．’′″”º˚", "---.''\"\"°°")
_PART = r"(\d+(?:[.,]\d+)?)"
_DEGREES = re.compile(
    rf"([+-]?){_PART}(?:\s*[°d:\s]\s*(?:{_PART}(?:\s*[':\s]\s*(?:{_PART}\s*(?:\"|'')?)?)?)?)?"
)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,'\s])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?")
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
NUMERIC = re.compile(r"\W*(POINT[\WZ]*|[NSEW]\s*)?\d[^a-cf-mo-rt-vx-z]*", re.IGNORECASE)
"""A cell that looks like a number or an angle."""
_BLANK = re.compile(r"[\W_]*|#?n[/.]?a\.?|nan|nat|null|none|\\n|unknown|x|f", re.IGNORECASE)


class AmbiguousError(ValueError):
    """A cell with two readings. It is not damaged, so leaving its row out would lose good data."""


def is_blank(cell: str) -> bool:
    """Whether a cell is empty, or has a mark for no value: NA, null, or a census's "..", "x" and "F"."""
    return bool(_BLANK.fullmatch(cell))


def decimal_mark(cells: Iterable[str], may_group: bool = True) -> str:
    """The decimal mark of the first cell that settles it, or "". "1,234" does not, if thousands may occur."""
    for cell in cells:
        mark = re.search(r"([.,])\d+(?:[eE][+-]?\d+)?\D*$", cell)
        if mark and not (may_group and _EITHER_WAY.fullmatch(cell)):
            return mark[1] if cell.count(mark[1]) == 1 else ",."[mark[1] == ","]
    return ""


def number(cell: str, mark: str = "") -> float:
    """A finite number. `mark` is the file's decimal mark, which decides what 1,234 and 1.234 mean."""
    text = cell.translate(_TIDY).lstrip("'")
    grouped = _GROUPED.fullmatch(text)
    if _EITHER_WAY.fullmatch(text):
        if not mark and "," in text:
            raise AmbiguousError(f"could be {text.replace(',', '')} or {text.replace(',', '.')}. Write one")
        if (mark or ".") in text:
            grouped = None
    text = text.replace(grouped[1], "") if grouped else text
    with contextlib.suppress(ValueError):
        if math.isfinite(value := float(text.replace(",", "."))):
            return value
    raise ValueError("is not a number")


def degrees(cell: str, hemispheres: str) -> float:
    """An angle such as -75.7, -75,7, 75.7°W or 75°42'0"W. `hemispheres` is "NS" or "EW"."""
    text = cell.translate(_TIDY).lstrip("'")
    side = next((letter for letter in (text[:1].upper(), text[-1:].upper()) if letter in hemispheres), "")
    parts = _DEGREES.fullmatch(text.strip(f"{side}{side.lower()} \xa0"))
    if not parts:
        try:
            return number(text, "," if "," in text else ".")
        except ValueError:
            raise ValueError("is not an angle in degrees, such as 45.42") from None
    whole, minutes, seconds = (float((part or "0").replace(",", ".")) for part in parts.groups()[1:])
    if max(minutes, seconds) >= 60:
        raise ValueError("has 60 or more minutes or seconds")
    if parts[1] == "-" and side:
        raise ValueError("has both a minus sign and a hemisphere. Keep one")
    return (whole + minutes / 60 + seconds / 3600) * (-1 if parts[1] == "-" or side == hemispheres[1] else 1)


def signed_longitudes(lon_deg: Array) -> Array:
    """Longitudes from 0 to 360 as -180 to 180, rounded so that 284.3 gives exactly what -75.7 does."""
    return np.where(lon_deg > 180, np.round(lon_deg - 360, 12), lon_deg)
