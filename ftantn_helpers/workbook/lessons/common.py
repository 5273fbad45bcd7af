"""Checks that do not stop a reader, and what a chapter does with a scenario that lacks its subject."""

from pathlib import Path
from typing import Any

import numpy as np
import shapely
from numpy.typing import ArrayLike

from ...errors import InputError
from ...fast.cascade import unsupported
from ...mobility import load_region, make_demand, population
from ...scenario import Layer, Scenario
from ...scenario.design import Shell
from ...scenario.layer import WALKER, Radio
from ...search.space import narrowed
from ...storage import write_text
from ..chapter import Chapter, say, temporary_folder
from ..parameters import FOUND_FILE


def check(ours: ArrayLike, theirs: ArrayLike, name: str, rtol: float = 1e-5, atol: float = 0.0) -> None:
    """Say whether a written-out calculation agrees with `name`. It never stops a reader who has edited it."""
    ours, theirs = np.asarray(ours), np.asarray(theirs)
    if ours.shape == theirs.shape and np.allclose(ours, theirs, rtol, atol, equal_nan=True):
        say(f"✓ This agrees with {name}.")
        return
    gap = ""
    if ours.shape == theirs.shape:
        excess = np.abs(1.0 * ours - theirs) / (atol + rtol * np.abs(theirs) + 1e-300)
        worst = np.nan_to_num(excess, nan=np.inf).argmax()
        gap = f": we get {1.0 * ours.flat[worst]:.5g} where it has {1.0 * theirs.flat[worst]:.5g}"
    say(f"✗ **This differs** from {name}{gap}. Expect that if you have edited a formula.")


def place(scenario: Scenario) -> str:
    """What to call a study's users in a sentence: their region, or their file."""
    file = scenario.users_file
    return f"the users of `{file.name}`" if file else load_region(scenario.region).name


def versus(
    value: float, other: float, words: tuple[str, str] = ("higher", "lower"), half: float = 0.0
) -> str:
    """How one number compares with another, in words. Within 1% it is "about the same as".

    `half` is the half-width of the interval of their difference, if that is known.
    """
    if abs(value - other) < half:
        return "not clearly different from"
    is_same = abs(value - other) <= 0.01 * max(abs(value), abs(other))
    return "about the same as" if is_same else f"{words[int(value < other)]} than"


def as_printed(layer: Layer, **changes: Any) -> Layer:
    """A Walker layer as the paper has it, with circular orbits in Eq. 1's pattern, and then any `changes`."""
    return Layer(**{name: getattr(layer, name) for name in (*Radio.model_fields, *WALKER)} | changes)


def walker_layers(scenario: Scenario) -> dict[str, Layer]:
    """The scenario's layers of designed orbits or, if it has none, the paper's."""
    if found := {name: layer for name, layer in scenario.layers.items() if layer.kind == "walker"}:
        return found
    say("No layer of this scenario has designed orbits, so the formulas below use the paper's layers.")
    return dict(Scenario().layers)


def with_search_ranges(scenario: Scenario) -> Scenario:
    """The scenario or, if none of its layers has a search range, the same with the paper's layers."""
    if scenario.designed_layers:
        return scenario
    say("No layer of this scenario has a search range, so this chapter searches the paper's layers.")
    return scenario.replace(layers=Scenario().layers, layer_order=list(Scenario().layers))


def with_towns(scenario: Scenario) -> Scenario:
    """The scenario or, if the list of towns does not cover its region, the same in Canada."""
    try:
        population.towns_in(load_region(scenario.region))
    except InputError:
        say("The list of towns does not cover this region, so this section shows Canada.")
        return scenario.replace(region="Canada")
    return scenario


def with_even_users(scenario: Scenario) -> Scenario:
    """The scenario with the paper's users, who are spread by area and move by Eq. 3. Says what that drops.

    The users of a file give way to users spread over the area that a map of the file shows.
    """
    names = ("users_file", "users_columns", "sampling", "urban_share", "mobility")
    even = {name: Scenario.model_fields[name].default for name in names}
    if dropped := [f"`{name}`" for name, value in even.items() if getattr(scenario, name) != value]:
        say(f"So for now we set aside the scenario's {' and '.join(dropped)}.")
    if scenario.users_file and not (frame := make_demand(scenario).region).is_land:
        say("Our land is a box around the places of the file, with any sea in it.")
        even["region"] = region_file(frame.outline, f"box around {frame.name}")
    return scenario.replace(**even)


def window(scenario: Scenario) -> Scenario:
    """The scenario with as many designs about its own as a chapter can sweep while its reader waits."""
    cheap = scenario.planner == "algorithm1" and scenario.n_users <= 1000 and scenario.engine != "plain"
    cheap = cheap and scenario.beam_count == "eq17" and not unsupported(scenario)
    return narrowed(scenario, *(((9, 14), (2, 2)) if cheap else ((3, 3), (1, 1))))


def hand_on(chapter: Chapter, scenario: Scenario, design: object) -> None:
    """Leave a search's design in `out_dir` for the chapter of results, if the scenario can take a design."""
    if chapter.out_dir and scenario.designed_layers:
        write_text(chapter.output(FOUND_FILE), f"{design}\n")


def example_file(text: str, encoding: str = "utf-8") -> Path:
    """Save `text` as example.csv in a new temporary folder. It takes no path, so it can overwrite nothing."""
    path = temporary_folder() / "example.csv"
    path.write_text(text, encoding=encoding)
    return path


def region_file(outline: shapely.Geometry, name: str) -> Path:
    """Save an outline in longitude and latitude as a temporary GeoJSON file, for the setting `region`."""
    file = example_file(shapely.to_geojson(outline))
    return file.rename(file.with_name(f"{name}.geojson"))


def design_label(scenario: Scenario) -> str:
    """What to call a scenario's design. It is the paper's only in the paper's orbits."""
    left_out = {*Radio.model_fields, *(f"search_{setting}" for setting in Shell._fields)}

    def orbits(study: Scenario) -> list[dict[str, Any]]:
        layers = (study.layers[name] for name in study.designed_layers)
        return [{k: v for k, v in layer if k not in left_out} for layer in layers]

    return "The paper's design" if orbits(scenario) == orbits(Scenario()) else "The given design"
