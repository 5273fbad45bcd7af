"""What makes two runs the same run: their settings, the contents of their files, and their code."""

import hashlib
from functools import cache
from itertools import product
from typing import Any

from ..mobility.region import file_parts
from ..own_code import digest
from ..scenario import Layer, Scenario, Shell
from ..simulation.edits import edits
from ..simulation.workers import input_files, own_functions


def identity(scenario: Scenario) -> dict[str, Any]:
    """A scenario as flat JSON values. Files count by contents, so a study's folder can move.

    What cannot matter is left out: a searched layer's own `planes`, say, or another planner's knob.
    """
    settings = _flat(scenario)
    for name, setting in product(scenario.designed_layers, Shell._fields):
        if getattr(scenario.layers[name], f"search_{setting}"):
            settings[f"layers.{name}.{setting}"] = None
    for name, path in input_files(scenario).items():
        content = b"".join(part.read_bytes() for part in file_parts(path))
        settings[name] = f"a file with SHA-256 {hashlib.sha256(content).hexdigest()[:16]}"
    if scenario.clock == "fixed":  # which is how an unchosen clock runs
        settings["clock"] = None
    if scenario.planner == "algorithm1":
        del settings["fairness_alpha"]
    return settings


def code_of(scenario: Scenario, edited: dict[str, str] | None = None) -> dict[str, str]:
    """A digest of each piece of code that is not the release's: edited modules, and the user's functions."""
    edited = edits() if edited is None else edited
    return edited | {name: digest(function) for name, function in own_functions(scenario).items()}


def differences(saved: dict[str, Any], now: dict[str, Any]) -> list[str]:
    """A phrase for each setting that differs. One that `saved` is too old to know counts at its default."""
    saved = _defaults(now["preset"], *now["layer_order"]) | saved
    saved["planner"] = saved["planner"].partition(" with code ")[0]  # an optional suffix
    if saved["layer_order"] != now["layer_order"]:  # every setting of a layer would be listed
        now = {name: value for name, value in now.items() if not name.startswith("layers.")}
    return [f"{k} was {saved.get(k)!r} and is now {new!r}" for k, new in now.items() if saved.get(k) != new]


def changed(settings: dict[str, Any]) -> list[Any]:
    """An `identity` less its defaults, so that it stays the same when a release adds a setting."""
    defaults = _defaults(settings["preset"], *settings["layer_order"])
    return [
        settings["preset"],
        *sorted(item for item in settings.items() if item[1] != defaults.get(item[0])),
    ]


@cache
def _defaults(preset: str, *layers: str) -> dict[str, Any]:
    own = {f"layers.{x}.{name}": field.default for x in layers for name, field in Layer.model_fields.items()}
    return own | _flat(Scenario(preset))


def _flat(scenario: Scenario) -> dict[str, Any]:
    settings = scenario.to_dict()
    for name, layer in settings.pop("layers").items():
        settings |= {f"layers.{name}.{setting}": value for setting, value in layer.items()}
    return settings
