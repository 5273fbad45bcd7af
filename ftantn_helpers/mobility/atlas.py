"""The shipped outlines of countries, provinces and states, and the names that they go by."""

import re
import unicodedata
import zipfile
from functools import cache

import numpy as np
import shapely

from ..assets import DATA, shipped_table
from ..errors import InputError, did_you_mean
from ..geometry import Array

_FOLDER = DATA / "regions"


def _fold(name: str) -> str:
    """A name without case, accents, punctuation or articles."""
    letters = "".join(c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    words = re.findall(r"[^\W_]+", letters.casefold().replace("&", " and "))
    return "".join({"st": "saint", "the": ""}.get(word, word) if len(words) > 1 else word for word in words)


@cache
def entries() -> list[dict[str, str]]:
    """The key, kind, name and aliases of every shipped region, countries first."""
    return shipped_table("regions/names")


@cache
def _spellings() -> dict[str, tuple[str, dict[str, str]]]:
    """Folded spelling -> (spelling, entry). A name beats an alias, and then a country beats a state."""
    spelt = [(entry["name"], entry) for entry in entries()]
    spelt += [(alias, entry) for entry in entries() for alias in entry["aliases"].split("|") if alias]
    return {_fold(spelling): (spelling, entry) for spelling, entry in reversed(spelt)}


def knows(name: str) -> bool:
    """Whether a name, alias or code is that of a shipped region."""
    return _fold(name) in _spellings()


def look_up(name: str) -> dict[str, str]:
    """The entry for a name, an alias or an ISO 3166 code."""
    if knows(name):
        return _spellings()[_fold(name)][1]
    hint = did_you_mean(name, (entry["name"] for entry in entries()))
    hint = hint or did_you_mean(name, (text for text, _ in _spellings().values() if len(text) > 5))
    raise InputError(
        f"region = {name!r} is not a known region.{hint} Give a country's name or ISO code, a Canadian "
        "province or territory, a US state, or a GeoJSON file."
    )


def outlines(keys: list[str]) -> Array:
    """The land of each key as a shapely geometry, in degrees of longitude and latitude."""
    with zipfile.ZipFile(_FOLDER / "outlines.zip") as archive:
        return shapely.from_wkb([archive.read(f"{key}.wkb") for key in keys])


def triangles(key: str) -> Array | None:
    """A region's triangles, if they are shipped. Those made afresh may vary with the version of GEOS."""
    with zipfile.ZipFile(_FOLDER / "outlines.zip") as archive:
        if f"{key}.triangles" not in archive.namelist():
            return None
        return np.frombuffer(archive.read(f"{key}.triangles"), dtype="<f8").reshape(-1, 3, 2).copy()


@cache
def countries() -> Array:
    """The land of every country."""
    return outlines([entry["key"] for entry in entries() if entry["kind"] == "country"])
