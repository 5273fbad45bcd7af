"""The commands that take a scenario. Each checks its input before it imports the model."""

import sys
from argparse import Namespace
from functools import partial
from typing import Any

from ..errors import InputError, warn
from ..scenario import Scenario, Shell
from ..workbook.parameters import build_scenario
from .running import folder_for, given_settings, report, save, state_users
from .variants import Functions, read_grid, read_variants, stated_settings


def simulate(options: Namespace) -> None:
    scenario = build_scenario(given := given_settings(options), options.scenario)
    extras = {"users": options.per_user, "beams": options.per_beam}
    asked = [table for table, is_asked in extras.items() if is_asked]
    if asked and not options.out:
        raise InputError(f"--per-{asked[0][:-1]} writes {asked[0]}.csv, so it needs --out DIR.")
    tables = ["summary", "steps", *asked, *["assurance"] * bool(scenario.service)]
    out = folder_for(options, scenario, "result.npz", *(f"{table}.csv" for table in tables))
    state_users(options, scenario)
    from ..simulation import simulate

    design = given.get("design") or None  # so that the result names each orbit as it was given
    rows = {"per_user": options.per_user, "per_beam": options.per_beam}
    result = simulate(scenario, design, **rows, jobs=options.jobs, progress=sys.stderr.isatty())
    if out:
        files = {f"{table}.csv": partial(result.to_csv, table=table) for table in tables}
        save(options, scenario, {"result.npz": result.save} | files, engine=result.engine)
    report(options, result.to_dict(), result)


def _to_search(options: Namespace, given: dict[str, Any]) -> Scenario:
    scenario = build_scenario(given, options.scenario)
    for name in scenario.designed_layers:
        for setting in Shell._fields:
            is_given = f"layers.{name}.{setting}" in given or ("design" in given and setting == "planes")
            if is_given and getattr(scenario.layers[name], f"search_{setting}"):
                mend = f"To hold it fixed, set layers.{name}.search_{setting} to one value."
                warn(f"The search chooses layers.{name}.{setting} itself. {mend}")
    return scenario


def _workers(options: Namespace, scenario: Scenario) -> dict[str, Any]:
    """The arguments that `optimize`, `sweep` and `compare` share. The table is left for `save` to write."""
    out = folder_for(options, scenario)
    state_users(options, scenario)
    from ..search.folder import PiecesOnly

    return {"out": out and PiecesOnly(out), "jobs": options.jobs, "scheduler": options.scheduler}


def optimize(options: Namespace) -> None:
    given = given_settings(options, *options.request)
    request = {name: given.pop(name) for name in options.request if name in given}
    workers = _workers(options, scenario := _to_search(options, given))
    from ..search import InfeasibleError, optimize

    result = None
    try:
        result = optimize(scenario, **workers, **request)
    except InfeasibleError as error:  # whose trials are saved too
        result = error.result
        raise
    finally:
        if options.out and result:
            files = {"optimize.csv": result.history.reset_index()}
            save(options, scenario, files, engine=result.engine, request=result.request.model_dump())
    report(options, result.to_dict(), result)


def sweep(options: Namespace) -> None:
    workers = _workers(options, scenario := _to_search(options, given_settings(options)))
    from ..search import sweep

    result = sweep(scenario, **workers)
    save(options, scenario, {"sweep.csv": result.to_csv}, engine=result.engine)
    report(options, result.to_dict(), f"{result}\nEvery design is in {options.out / 'sweep.csv'}.")


def compare(options: Namespace) -> None:
    if not (options.vary or options.variants):
        raise InputError("There is nothing to compare. Give --vary NAME=V1,V2, or --variants FILE.toml.")
    functions, out = Functions(options.functions), options.out
    scenario = build_scenario(given := functions.put_in(given_settings(options)), options.scenario)
    variants, baseline = read_variants(options.variants) if options.variants else ({}, None)
    variants = {name: functions.put_in(changes) for name, changes in variants.items()}
    grid = functions.put_in(read_grid(options.vary, scenario))
    functions.warn_if_unused()
    if any("preset" in changes for changes in (grid, *variants.values())) and options.scenario:
        given = stated_settings(options.scenario, grid, variants) | given
    flat = scenario.flat()  # what was stated is passed again, so that it holds under a variant's preset
    arguments = {name: flat[name] for name in given if flat.get(name) is not None}
    if out and (out / "compare.png").exists() and not (out / "compare.json").exists():
        raise InputError(f"{out / 'compare.png'} is not part of a saved comparison. Choose another --out.")
    arguments |= _workers(options, scenario) | {"design": given.get("design") or None, "grid": grid or None}
    from ..search import compare

    baseline = options.baseline or baseline
    found = compare(scenario, variants or None, baseline=baseline, metrics=options.metric, **arguments)
    text = found.to_text()
    if out:
        ran = {
            name: {"engine": r.engine, "settings": r.scenario.to_dict()} for name, r in found.results.items()
        }
        files = {"compare.csv": found.table, "compare.png": found.plot}
        save(options, found.results[found.baseline].scenario, files, baseline=found.baseline, variants=ran)
        text += f"\nEvery metric is in {out / 'compare.csv'}, and the figure in {out / 'compare.png'}."
    report(options, found.to_dict(), text)


def coverage(options: Namespace) -> None:
    scenario = build_scenario(given := given_settings(options), options.scenario)
    out = folder_for(
        options, scenario, "coverage.png", "coverage.csv", *["passes.csv"] * bool(options.passes)
    )
    from ..cover.result import Coverage, warn_of_unread

    warn_of_unread(scenario, given)
    found = Coverage(scenario, progress=sys.stderr.isatty())
    data, text, more = found.to_dict(), str(found), {}
    if options.passes:
        more["passes.csv"] = rows = found.passes(*options.passes)
        data["passes"] = rows.to_dict("records")
        text += "\n" + (
            rows.to_string(index=False, float_format="{:.1f}".format) if len(rows) else "No pass."
        )
    if out:
        from ..plots.coverage import coverage_maps

        files = {"coverage.png": partial(coverage_maps, found), "coverage.csv": found.table}
        save(options, scenario, files | more)
    report(options, data, text)


def route(options: Namespace) -> None:
    scenario = build_scenario(given := given_settings(options), options.scenario)
    out = folder_for(options, scenario, "route.png", "route.csv")
    from ..cover.between import ROUTE_SETTINGS, Route
    from ..cover.result import warn_of_unread

    warn_of_unread(scenario, given, "route", ROUTE_SETTINGS)
    found = Route(scenario, options.start, options.end)
    if out:
        from ..plots.routes import route_figure

        files = {"route.png": partial(route_figure, found), "route.csv": found.table}
        save(options, scenario, files, places=[options.start, options.end])
    report(options, found.to_dict(), found)
