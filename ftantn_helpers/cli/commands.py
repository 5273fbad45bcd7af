"""The commands that take no scenario. Each imports the code that does the work only when it runs."""

import sys
from argparse import Namespace
from pathlib import Path

from ..assets import NOTEBOOKS
from ..errors import InputError
from ..workbook.parameters import chapter_files
from .running import make_folder, once_each, report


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

    failed = [(run.error, out / run.source.stem) for run in runs if run.error]
    for error, path in failed:
        print(f"ftantn: error: {error}\nSee {path}.failed.ipynb", file=sys.stderr)
    if failed:
        done = sum(run.status == "done" for run in runs)
        print(f"{done} of {len(runs)} chapters finished.", file=sys.stderr)
        return 2 if all(error.bad_input for error, _ in failed) else 1
    print(f"The figures are in {out / 'figures'}, and the executed chapters and the manifest in {out}.")
    return 0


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
