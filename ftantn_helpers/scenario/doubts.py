"""Settings that are allowed, but do nothing or describe nothing real.

Only what a user gave is doubted, which is whatever differs from the preset.
"""

import math
from collections.abc import Iterator
from functools import cache, partial
from statistics import median
from typing import Any, NamedTuple

from ..constants import HALF_POWER_X, LIGHT_M_S
from ..geometry import EARTH_RADIUS_KM
from .fields import Settings
from .layer import BEAM_SIZES, PLATFORM_ALTITUDE_KM, Layer, Radio
from .needs import LayerNeeds, Needs
from .presets import PRESETS, ideal_gain_dbi, preset_settings
from .ranges import out_of_range
from .sizes import element_sets

HIGHEST_PLATFORM_KM = 50.0
LOWEST_ORBIT_KM = 100.0
GEOSTATIONARY_KM = 35_786.0
GAIN_MARGINS_DB = (-10.0, 3.0)  # about an ideal aperture's gain: 10% efficiency, and more than any taper adds
_ANTENNA = ("tx_gain_dbi", "frequency_ghz", *BEAM_SIZES)


class Doubt(NamedTuple):
    """A setting with its value, and what is wrong with it."""

    subject: str
    cause: str


@cache
def _preset_layers() -> list[tuple[str, Layer]]:
    tables = [preset_settings(preset)["layers"] for preset in PRESETS]
    return [(name, Layer(**layer)) for table in tables for name, layer in table.items()]


def _n_equal(one: Layer, other: Layer) -> int:
    return sum(getattr(one, field) == getattr(other, field) for field in _ANTENNA)


def given_settings(scenario: Any) -> dict[str, Any]:
    """What a user gave, by dotted name: the changes, less what a layer took from any preset."""
    given = {name: value for name, value in scenario.changes().items() if value is not None}
    for name, layer in scenario.layers.items():
        if namesakes := [other for other_name, other in _preset_layers() if other_name == name]:
            is_copy = any(_n_equal(layer, other) == len(_ANTENNA) for other in namesakes)
            start = {field: getattr(layer, field) for field in _ANTENNA if is_copy}
        else:  # a new layer starts with the radio of whichever layer came first
            source = max((other for _, other in _preset_layers()), key=partial(_n_equal, layer))
            start = {field: info.default for field, info in Layer.model_fields.items()}
            start |= {field: getattr(source, field) for field in Radio.model_fields}
        for field, value in start.items():
            if getattr(layer, field) == value:
                given.pop(f"layers.{name}.{field}", None)
    return given


def subject(name: str, value: Any) -> str:
    """A setting as its user would write it."""
    if callable(value):
        return name
    if isinstance(value, bool | float):
        return f"{name} = {str(value).lower().removesuffix('.0')}"
    return f"{name} = {value!r}" if isinstance(value, str) else f"{name} = {value}"


def given_subjects(scenario: Any) -> set[str]:
    """The `subject` of each of the `given_settings`."""
    return {subject(*setting) for setting in given_settings(scenario).items()}


def find_doubts(scenario: Any) -> list[Doubt]:
    """Every doubt about a scenario, and at most one for each setting."""
    given = given_settings(scenario)
    unused = dict(_unused(scenario, scenario, ""))
    unreal: dict[str, str] = {}
    for name, layer in scenario.layers.items():
        prefix = f"layers.{name}."
        unused |= _unused(scenario, layer, prefix)
        own = {field for field, _ in layer if prefix + field in given}
        found = [*_unreal_height(layer)]
        if not any(prefix + size in unused for size in BEAM_SIZES):
            found += _unreal_antenna(layer, own)
        unreal |= {prefix + field: cause for field, cause in found}
    for names, cause in out_of_range(scenario):
        name = next((name for name in names if name in given), "")
        if cause not in unreal.get(name, ""):
            unreal[name] = f"{unreal[name]} It also {cause}" if name in unreal else cause
    causes = unreal | unused
    return [Doubt(subject(name, value), causes[name]) for name, value in given.items() if name in causes]


def _unused(scenario: Settings, group: Settings, prefix: str) -> Iterator[tuple[str, str]]:
    for name, field in type(group).model_fields.items():
        for need in (mark for mark in field.metadata if isinstance(mark, Needs)):
            if not need.holds(group if isinstance(need, LayerNeeds) else scenario):
                yield prefix + name, f"is not used. It counts only with {need.what}."
                break


def _unreal_height(layer: Layer) -> Iterator[tuple[str, str]]:
    height_km = layer.altitude_km or PLATFORM_ALTITUDE_KM
    if layer.kind == "platforms" and height_km > HIGHEST_PLATFORM_KM:
        on_equator = layer.platforms and all(abs(lat) < 1 for lat, _ in layer.platforms)
        if not (on_equator and abs(height_km - GEOSTATIONARY_KM) < 500):  # a satellite can hold still there
            cause = f"is too high for a platform, which flies below {HIGHEST_PLATFORM_KM:g} km."
            metres = 1 <= height_km / 1000 <= HIGHEST_PLATFORM_KM
            yield "altitude_km", cause + f" If that is metres, write {height_km / 1000:g}." * metres
    if layer.kind == "walker":
        cause = (
            f"is too low for an orbit, which needs over {LOWEST_ORBIT_KM:g} km. For a HAPS, set platforms."
        )
        if height_km < LOWEST_ORBIT_KM:
            yield "altitude_km", cause
        if layer.search_altitude_km and layer.search_altitude_km[0] < LOWEST_ORBIT_KM:
            yield "search_altitude_km", cause


def _unreal_antenna(layer: Layer, own: set[str]) -> Iterator[tuple[str, str]]:
    """Hold the gain against that of the ideal aperture with the same beamwidth."""
    fields = ["tx_gain_dbi", *BEAM_SIZES] + ["frequency_ghz"] * (layer.aperture_m is not None)
    field = next((field for field in fields if field in own), None)
    if field is None or (half_rad := _half_width_rad(layer)) is None:
        return
    ideal_dbi = ideal_gain_dbi(half_rad)
    if not GAIN_MARGINS_DB[0] <= layer.tx_gain_dbi - ideal_dbi <= GAIN_MARGINS_DB[1]:
        size = next(size for size in BEAM_SIZES if getattr(layer, size))
        cause = (
            f"pairs {layer.tx_gain_dbi:g} dBi with a beam {2 * math.degrees(half_rad):.3g}° wide, which no "
            f"real antenna does: that width gives about {ideal_dbi:.0f} dBi. "
            f"Set tx_gain_dbi and {size} together."
        )
        yield field, cause


def _half_width_rad(layer: Layer) -> float | None:
    """Half the half-power beamwidth, or None if it depends on a file that cannot be read."""
    if layer.aperture_m:
        ka = math.pi * layer.aperture_m * layer.frequency_ghz * 1e9 / LIGHT_M_S
        return math.asin(min(HALF_POWER_X / ka, 1.0))
    if layer.beam_radius_km is None:
        return math.radians(layer.beamwidth_deg or 0) / 2
    if layer.kind != "elements":
        return math.atan2(layer.beam_radius_km, layer.altitude_km or PLATFORM_ALTITUDE_KM)
    radii_km = [entry.model.a * entry.model.radiusearthkm for entry in element_sets(layer)]
    return math.atan2(layer.beam_radius_km, median(radii_km) - EARTH_RADIUS_KM) if radii_km else None
