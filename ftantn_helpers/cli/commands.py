"""What each command does. Each checks its input first, and only then imports the code that does the work."""

import sys
from argparse import Namespace
from pathlib import Path
from typing import Any

from ..assets import NOTEBOOKS
from ..errors import InputError, warn
from ..scenario import Scenario
from ..storage import write_csv
from ..workbook.parameters import build_scenario, chapter_files
from .running import folder_for, given_settings, make_folder, once_each, report, saving, state_users


def _scenario_to_search(options: Namespace, given: dict[str, Any]) -> Scenario:
    scenario = build_scenario(given, options.scenario)
    for name, layer in scenario.layers.items():
        for setting, ends in layer:
            dotted = f"layers.{name}.{setting.removeprefix('search_')}"
            by_design = "design" in given and setting == "search_planes"
            if (
                layer.is_designed
                and setting.startswith("search_")
                and ends
                and (dotted in given or by_design)
            ):
                mend = f"To hold it fixed, set layers.{name}.{setting} to one value."
                warn(f"The search chooses {dotted} itself. {mend}")
    return scenario


def _chapters(folder: Path | None) -> list[Path]:
    if not (found := chapter_files(folder or NOTEBOOKS)):
        raise InputError(f"{folder or NOTEBOOKS} holds no chapter, such as 01_constellation.ipynb.")
    return found


def reproduce(options: Namespace) -> int:
    from ..workbook import reproduce as work

    given = once_each([("profile", options.profile), *options.parameter])
    if "out_dir" in given:
        raise InputError("Give the output folder as --out DIR, and not as -p out_dir.")
    sources = [
        path
        for path in _chapters(options.notebooks)
        if options.all or int(path.name[:2]) <= work.CORE_CHAPTERS
    ]
    runs = work.plan(sources, given)
    out = make_folder(options.out)
    for summary in work.users_summaries(runs):
        print(summary, flush=True)
    work.reproduce(runs, out, options.jobs)

    errors = [run.error for run in runs if run.error]
    for run in runs:
        if run.error:
            print(f"ftantn: error: {run.error}\nSee {out / run.source.stem}.failed.ipynb", file=sys.stderr)
    if errors:
        done = sum(run.status == "done" for run in runs)
        print(f"{done} of {len(runs)} chapters finished.", file=sys.stderr)
        return 2 if all(error.bad_input for error in errors) else 1
    print(f"The figures are in {out / 'figures'}, and the executed chapters and the manifest in {out}.")
    return 0


def simulate(options: Namespace) -> None:
    given = given_settings(options)
    scenario = build_scenario(given, options.scenario)
    extras = {"users": options.per_user, "beams": options.per_beam}
    for table, is_asked in extras.items():
        if is_asked and not options.out:
            raise InputError(f"--per-{table[:-1]} writes {table}.csv, so it needs --out DIR.")
    tables = ["summary", "steps", *(table for table, is_asked in extras.items() if is_asked)]
    tables += ["assurance"] if scenario.service else []
    files = ["result.npz", *(f"{table}.csv" for table in tables)]
    out = folder_for(options.out, files, scenario)
    state_users(options, scenario)

    from ..simulation import simulate

    result = simulate(
        scenario,
        given.get("design") or None,  # so that the result names each orbit as it was given
        per_user=options.per_user,
        per_beam=options.per_beam,
        jobs=options.jobs,
        progress=sys.stderr.isatty(),
    )
    if out:
        with saving(out, files, "simulate", scenario, engine=result.engine) as new:
            result.save(new / "result.npz")
            for table in tables:
                result.to_csv(new / f"{table}.csv", table)
    report(options, result.to_dict(), result)


def optimize(options: Namespace) -> None:
    given = given_settings(options, *options.request)
    request = {name: given.pop(name) for name in options.request if name in given}
    scenario = _scenario_to_search(options, given)
    out = options.out and make_folder(options.out)
    state_users(options, scenario)

    from ..search import InfeasibleError, optimize
    from ..search.folder import PiecesOnly

    result = None
    try:
        result = optimize(
            scenario, out=out and PiecesOnly(out), jobs=options.jobs, scheduler=options.scheduler, **request
        )
    except InfeasibleError as error:  # whose trials are saved too
        result = error.result
        raise
    finally:
        if out and result:
            details = {"engine": result.engine, "request": result.request.model_dump()}
            with saving(out, ["optimize.csv"], "optimize", scenario, **details) as new:
                write_csv(result.history.reset_index(), new / "optimize.csv")
    report(options, result.to_dict(), result)


def sweep(options: Namespace) -> None:
    scenario = _scenario_to_search(options, given_settings(options))
    out = make_folder(options.out)
    state_users(options, scenario)

    from ..search import sweep
    from ..search.folder import PiecesOnly

    result = sweep(scenario, out=PiecesOnly(out), jobs=options.jobs, scheduler=options.scheduler)
    with saving(out, ["sweep.csv"], "sweep", scenario, engine=result.engine) as new:
        result.to_csv(new / "sweep.csv")
    report(options, result.to_dict(), f"{result}\nEvery design is in {out / 'sweep.csv'}.")


def validate(options: Namespace) -> int:
    from ..channel import calibration

    if options.json:
        cases = calibration.case_names(options.uplink) if options.case is None else [options.case]
        found = [calibration.calibrate(case, uplink=options.uplink) for case in cases]
        report(options, found if options.case is None else found[0], None)
        return 0
    shown = calibration.validation_table(options.case, options.uplink)
    table = shown.dropna()  # the figures that have a published one
    shown = shown.assign(agrees=table["agrees"])
    if options.case is None:
        worst = table.assign(gap=table["difference_db"].abs()).groupby(["case", "check"], sort=False)
        shown = worst.agg(
            figures=("gap", "size"),
            largest_difference_db=("gap", "max"),
            tolerance_db=("tolerance_db", "min"),
            agrees=("agrees", "all"),
        ).reset_index()
    print(shown.to_string(index=False, float_format="{:.2f}".format, na_rep=""))
    agreement = f"{table['agrees'].sum()} of {len(table)} published figures agree."
    print(agreement if len(table) else "We hold no published figures for this case, so these are not judged.")
    return 0 if table["agrees"].all() else 1


def init(options: Namespace) -> None:
    from ..workbook.init import copy_workbook

    count = copy_workbook(make_folder(options.folder))
    print(f"Copied {count} files to {options.folder}. Begin with notebooks/00_start_here.ipynb.")
    print("To open it in JupyterLab, run `python -m ftantn_helpers.workbook.lab` in that folder.")
    print("For the exercises, run `ftantn coursework DIR`.")


def book(options: Namespace) -> None:
    folder = _chapters(options.notebooks)[0].parent

    from ..workbook.book import build_book

    print(f"Open {build_book(make_folder(options.out), folder)} in a browser.")
