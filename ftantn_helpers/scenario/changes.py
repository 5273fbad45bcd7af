"""Laying a user's settings, flat or dotted, over a preset or an earlier scenario."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import Any

from ..errors import InputError, did_you_mean, unknown_setting
from .columns import column_from_text, read_columns, role_of
from .fields import explained, not_allowed
from .layer import BEAM_SIZES, PLATFORM_ALTITUDE_KM, SOURCES, WALKER, Layer, Radio, geostationary
from .presets import VSAT_M, radio_settings
from .promise import change_promise

MAX_LAYERS = 16
TABLES = ("layers", "users_columns", "service")
_LAYER_NAMES = (*Layer.model_fields, "radio", "remove")


def apply_changes(
    base: Mapping[str, Any], changes: Mapping[str, Any], known: Collection[str]
) -> dict[str, Any]:
    """Return `base` with `changes` made and its layers built. A name outside `known` is an error."""
    settings = dict(base)
    for name, value in changes.items():
        if name in known:
            settings[name] = value
        elif not (_is_dotted(name) or re.match(r"layer_order$|(service|users_columns)\.", name)):
            dotted = [f"layers.{layer}.{field}" for layer in base["layers"] for field in _LAYER_NAMES]
            raise unknown_setting(name, [*known, "layer_order"], dotted)
    for name in (name for name in changes if name.startswith("users_columns.")):
        settings["users_columns"] = _change_column(settings.get("users_columns"), name, changes[name])
    settings |= change_promise(base.get("service"), changes)

    layers = {name: dict(layer) for name, layer in base["layers"].items()}
    first_radio = {k: v for k, v in next(iter(layers.values())).items() if k in Radio.model_fields}
    for name, given in _by_layer(changes).items():
        if name not in layers:
            _check_new(name, given, base["layers"])
        if _removes(name, given):
            layers.pop(name, None)
        else:
            layers[name] = _change_layer(name, layers.get(name, first_radio), given)
    order = _order(changes.get("layer_order"), layers)
    settings["layers"] = {name: _build(name, layers[name]) for name in order}
    return settings


def flattened(lines: Iterable[tuple[Any, Any]], tables: Collection = TABLES) -> Iterator[tuple[str, Any]]:
    """Assignments with some `tables` spread into dotted names, so that the two forms add up."""
    for name, value in lines:
        is_table = name in tables or str(name).rpartition(".")[0] == "layers"
        if is_table and isinstance(value, Mapping | Layer) and (value or name in tables):
            for part, item in dict(value).items():
                is_heading = name == "users_columns" and isinstance(item, str)  # in quotes, "2020" stays one
                yield from flattened([(f"{name}.{part}", f'"{item}"' if is_heading else item)], tables)
        else:
            yield str(name), value


def left_out(before: Mapping[str, Any], changes: Mapping[str, Any], kept: Collection[str]) -> tuple[str, ...]:
    """The layers that `changes` adds or alters, and that its own `layer_order` then drops."""
    dropped = ((name, given) for name, given in _by_layer(changes).items() if name not in kept)
    return tuple(name for name, new in dropped if not _removes(name, new) and _alters(name, before, new))


def stated(changes: Mapping[str, Any], known: Collection[str]) -> set[str]:
    """The dotted names that a user wrote out. A whole scenario or layer, as when saved, states none."""
    names = {name for name in changes if name in known and name != "layers"}
    if "layers" in changes and {"seed", "n_users", "omega", "distance", "shadowing", "jfi_over"} <= names:
        return set()
    for layer, given in _by_layer(changes).items():
        if not {"planes", "tx_power_dbm", "elements_file", "aperture_m"} <= given.keys():
            names |= {f"layers.{layer}.{field}" for field in given}
    return names


def under_radios(changes: Mapping[str, Any]) -> dict[str, str]:
    """The dotted settings that `changes` sets only by naming a radio, each with that radio's own name."""
    found: dict[str, str] = {}
    for layer, given in _by_layer(changes).items():
        if "radio" in given:
            fields = {*radio_settings(str(given["radio"])), *BEAM_SIZES} - given.keys()
            found |= dict.fromkeys((f"layers.{layer}.{field}" for field in fields), f"layers.{layer}.radio")
    return found


def _alters(name: str, before: Mapping[str, Any], given: dict[str, Any]) -> bool:
    try:
        old = _build(name, dict(before[name]))
        return _build(name, _change_layer(name, dict(old), given)) != old
    except (InputError, KeyError):
        return True


def _is_dotted(name: str) -> bool:
    return name.startswith("layers.") and name.count(".") > 1


def _by_layer(changes: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    by_layer: dict[str, dict[str, Any]] = {}
    for name, value in changes.items():
        if name == "layers":
            for layer, given in _table(name, value).items():
                by_layer.setdefault(layer, {}).update(_table(f"layers.{layer}", given))
        elif _is_dotted(name):
            layer, _, field = name.removeprefix("layers.").rpartition(".")
            by_layer.setdefault(layer, {})[field] = value
    for layer, given in by_layer.items():
        if str(given.get("longitudes_deg")).lower() not in ("none", ""):
            by_layer[layer] = geostationary(given["longitudes_deg"]) | given
    return by_layer


def _change_column(table: Any, name: str, value: Any) -> dict[str, str | int] | None:
    """Set one role of `users_columns` and keep the others. None gives the role back to the reader."""
    try:
        columns = {**(read_columns(table) or {}), role_of(name.partition(".")[2]): column_from_text(value)}
        return read_columns({role: column for role, column in columns.items() if column is not None})
    except ValueError as error:
        raise not_allowed(name, value, str(error)) from None


def _table(name: str, value: Any) -> dict[str, Any]:
    if not isinstance(value, Mapping | Layer):
        raise InputError(f"{name} must be a table of settings, such as layers.LEO.altitude_km = 550.")
    return dict(value)


def _check_new(name: str, given: Mapping[str, Any], existing: Collection[str]) -> None:
    """A new layer must be complete, so that a misspelt layer name cannot add one."""
    if not (isinstance(name, str) and name.strip() and name.isprintable() and len(name) <= 60):
        raise InputError(f"The layer name {name!r} must be 1 to 60 printable characters.")
    _check_names(name, given)
    same_letters = [other for other in existing if sorted(other.lower()) == sorted(name.lower())]
    complete = any(field in given for field in SOURCES) or all(field in given for field in WALKER)
    if not complete or name.lower() in map(str.lower, existing):
        raise InputError(
            f"There is no layer {name!r}.{did_you_mean(name, same_letters or existing)} The layers are "
            f"{', '.join(existing)}. To add one, give all of {', '.join(WALKER)}; "
            f"or one of {', '.join(SOURCES)}."
        )


def _check_names(layer: str, given: Mapping[str, Any]) -> None:
    for field in given:
        if field not in _LAYER_NAMES:
            hint = did_you_mean(field, _LAYER_NAMES).replace(" '", f" 'layers.{layer}.")
            raise InputError(f"There is no setting 'layers.{layer}.{field}'.{hint}")


def _removes(name: str, given: dict[str, Any]) -> bool:
    remove = str(given.pop("remove", False)).lower()
    if remove not in ("true", "false"):
        raise InputError(f"layers.{name}.remove = {remove!r} is not allowed: it must be true or false.")
    return remove == "true"


def _change_layer(name: str, layer: Mapping[str, Any], given: dict[str, Any]) -> dict[str, Any]:
    _check_names(name, given)
    changed = dict(layer)
    radio = radio_settings(str(given.pop("radio"))) if "radio" in given else {}
    if radio and not radio["terminal_dish_m"] and layer.get("terminal_dish_m") and radio["rx_gain_dbi"] > 0:
        radio["terminal_dish_m"] = VSAT_M  # a layer that had a dish keeps one, of this terminal's size
    if given.get("platforms") is not None or given.get("n_platforms") is not None:
        was_aloft = layer.get("platforms") or layer.get("n_platforms")
        changed["altitude_km"] = layer["altitude_km"] if was_aloft else PLATFORM_ALTITUDE_KM
    for update in (radio, given):
        for alternatives in (BEAM_SIZES, SOURCES):
            if any(update.get(field) is not None for field in alternatives):
                changed |= dict.fromkeys(alternatives)
        changed |= update
    return changed


def _order(order: Any, layers: Collection[str]) -> list[str]:
    if order is None:
        order = list(layers)
    elif isinstance(order, str):
        order = [name.strip(" '\"") for name in order.strip("[]()").split(",") if name.strip()]
    if not isinstance(order, list | tuple):
        raise InputError(f"layer_order = {order!r} is not allowed: it must be a list of layer names.")
    for name in map(str, order):
        if name not in layers:
            raise InputError(f"layer_order names {name!r}, which is no layer.{did_you_mean(name, layers)}")
        if order.count(name) > 1:
            raise InputError(f"layer_order names {name!r} twice.")
    if not 1 <= len(order) <= MAX_LAYERS:
        raise InputError(f"A scenario needs 1 to {MAX_LAYERS} layers, and this one has {len(order)}.")
    return [str(name) for name in order]


def _build(name: str, settings: Mapping[str, Any]) -> Layer:
    with explained(f"layers.{name}."):
        return Layer(**settings)
