"""Telling a misspelt setting from a reader's own variable."""

import re
from collections.abc import Collection, Iterable
from typing import Any

from ..scenario.changes import TABLES
from ..scenario.layer import Layer
from ..scenario.settings import FUNCTION_SETTINGS

_UNITS = "km m deg degrees rad kmh kmh2 h hours s db dbm dbw dbi w hz mhz ghz k percent mbps gbps"
_UNITS += " min minutes seconds days"
_COUNTS = "n num nb no number of count"
_OTHER_NAMES = {  # what people call a setting, beyond what the rules below would catch
    "random_seed": "seed",
    "rng_seed": "seed",
    "random_state": "seed",
    "rain_db": "rain_loss_db",
    "elevation_mask": "min_elevation_deg",
    "elevation_mask_deg": "min_elevation_deg",
    "dish_m": "terminal_dish_m",
}
_WORDS = "speed seen need feed send reset present planned planet places plans ratio walkers engines"


def could_be(setting: str, value: Any) -> bool:
    """Whether a variable of this name may mean the setting. An imported `objective` function does not."""
    if (setting, type(value).__name__) == ("engine", "Engine"):  # the usual name of that object
        return False
    return not isinstance(value, type | type(re)) and (setting in FUNCTION_SETTINGS or not callable(value))


def meant(name: str, value: Any, known: Collection[str], layers: Collection[str]) -> str | None:
    """The parameter in `known`, or the layer's setting, that `name = value` is a near miss of, if any."""
    if name in _WORDS.split() or not could_be("planner", value):
        return None
    if name in layers and isinstance(value, dict) and value:
        return f"layers.{name}.{next(iter(value))}"
    words = _words(_OTHER_NAMES.get(name.lower(), name))
    named = [layer for layer in layers if layer.lower() in words]
    bare = [word for word in words if word not in ("layer", "layers", *map(str.lower, named))]
    layer = next(iter(named or layers))
    candidates = [(words, other, other) for other in known]
    candidates += [(bare, other, f"layers.{layer}.{other}") for other in (*Layer.model_fields, "radio")]
    for given, other, spelling in candidates:
        if "".join(given) == other.replace("_", "").lower() and could_be(other, value):
            return spelling
    for is_near in (_is_reworded, _is_mistyped):
        for given, other, spelling in candidates:
            if _fits(other, value) and is_near(given, _words(other)):
                return spelling
    return None


def _words(name: str) -> list[str]:
    return re.sub(r"(?<=[a-z])(?=[A-Z])", "_", name).lower().replace("_", " ").split()


def _fits(setting: str, value: Any) -> bool:
    """Whether the value is of the setting's kind, so that `seeds = [1, 2]` and `layer = "LEO"` pass."""
    if setting in TABLES:
        return isinstance(value, dict)
    if callable(value):
        return setting in FUNCTION_SETTINGS
    if isinstance(value, Iterable) and not isinstance(value, str):
        return setting.startswith("search_") or setting in ("platforms", "layer_order")
    return True


def _is_reworded(given: list[str], right: list[str]) -> bool:
    """The same words, but for the unit, the word for a count, their order, or abbreviations."""
    if right[-1] in _UNITS.split() and len(right) > 1:
        given, right = (
            words[:-1] if words[-1] in _UNITS.split() else words for words in (given or [""], right)
        )
    given, right = (sorted(set(words) - set(_COUNTS.split())) for words in (given, right))
    if len(given) != len(right) or len(right) == 1:
        return given == right
    return all(
        a == b or (min(len(a), len(b)) >= 3 and (b.startswith(a.rstrip("s")) or a.startswith(b)))
        for a, b in zip(given, right, strict=True)
    )


def _is_mistyped(given: list[str], right: list[str]) -> bool:
    """One slip of the keys, or two in a long name. `design_b`, `my_seed` and `seed2` are no slips."""
    a, b = "".join(given), "".join(right)
    if right in (given[1:], given[:-1]) or a.rstrip("0123456789") == b or min(len(a), len(b)) < 3:
        return False
    return len(b) >= 4 and _within(a, b, 2 if len(b) >= 9 else 1)


def _within(a: str, b: str, slips: int) -> bool:
    """Whether so many insertions, deletions, changes or swaps turn `a` into `b`."""
    while a and b and a[0] == b[0]:
        a, b = a[1:], b[1:]
    if a == b or not slips:
        return a == b
    rests = [(a[1:], b), (a, b[1:]), (a[1:], b[1:]), *[(a[2:], b[2:])] * (a[:2] == b[1::-1])]
    return any(_within(*rest, slips - 1) for rest in rests)
