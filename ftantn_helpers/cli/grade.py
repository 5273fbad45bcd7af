"""`ftantn grade`: grade a course's hand-ins."""

import argparse
import sys
from importlib.util import find_spec
from typing import Any

from ..errors import InputError
from .options import add_command, add_jobs, path


def _seconds(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not allowed: give a whole number of seconds.")
    return int(text)


def add_parser(commands: Any) -> argparse.ArgumentParser:
    """Add the command and its options."""
    parser = add_command(commands, "grade", "grade a course's hand-ins, and write marks and feedback")
    add = parser.add_argument
    add("course", type=path, metavar="COURSE_DIR", help="a folder that ftantn coursework made")
    downloads = add(
        "downloads",
        nargs="+",
        default=[],
        type=path,
        metavar="DOWNLOAD",
        help="a ZIP or folder from Canvas, Moodle or Brightspace (optional)",
    )
    downloads.required = False  # with nargs="*", argparse would refuse one that follows an option
    add("--roster", type=path, metavar="FILE.csv", help="the class list, with IDs and names")
    add(
        "--accept",
        action="append",
        default=[],
        nargs=2,
        metavar=("FILE", "ID"),
        help="settle a flag: grade this file as this student's",
    )
    add("--force", nargs="*", metavar="ASSIGNMENT", help="grade unchanged work again (default: in all)")
    add("--timeout", type=_seconds, metavar="SECONDS", help="the time that any one cell may take")
    add("--answers", metavar="ID", help="list a student's numbers and right answers, and grade nothing")
    add_jobs(parser, -1, "notebooks to run at once")
    return parser


def run(options: argparse.Namespace) -> None:
    """Grade, and print who needs attention."""
    if lacking := [name for name in ("nbgrader", "latex2mathml") if find_spec(name) is None]:
        raise InputError(f"Grading needs the extra 'course'. Run: pip install {' '.join(lacking)}")
    if options.answers is not None:
        return _list_answers(options)

    from ..course.grade import grade

    marks = grade(
        options.course,
        options.downloads,
        roster=options.roster,
        accept=options.accept,
        force=options.force,
        timeout_s=options.timeout,
        jobs=options.jobs,
        progress=sys.stderr.isatty(),
    )
    for line in _summary(marks):
        print("".join(letter if letter.isprintable() else "?" for letter in line))
    if marks:
        print(f"See marks.csv, totals.csv and feedback/ in {options.course.absolute()}")


def _list_answers(options: argparse.Namespace) -> None:
    from ..course.answers import answer_lines
    from ..course.folder import Course

    if options.downloads or options.roster or options.accept or options.force is not None or options.timeout:
        raise InputError("--answers grades nothing. Give it the course's folder alone.")
    for name, assignment in Course(options.course).assignments.items():
        code = "\n".join(cell.source for cell in assignment.release.cells)
        print(name, *answer_lines(options.answers, code), sep="\n  ")


def _summary(marks: list[Any]) -> list[str]:
    from ..course.marks import FLAGGED, MARKED, MISSING, UNMARKED

    if not marks:
        return ["Nothing has been handed in. Name a download, or put notebooks in submitted/ID/ASSIGNMENT/."]
    lines = []
    for name in sorted({mark.assignment for mark in marks} - {""}):
        statuses = [mark.status for mark in marks if mark.assignment == name]
        counts = (f"{statuses.count(each)} {each}" for each in (MARKED, UNMARKED, FLAGGED, MISSING))
        lines.append(f"{name}: {', '.join(counts)}")
        if absent := [mark.student for mark in marks if (mark.assignment, mark.status) == (name, MISSING)]:
            lines.append(f"  missing: {', '.join(absent)}")
    if needy := [mark for mark in marks if mark.attention]:
        lines.append("Needs attention:")
        lines += [
            f"  {each.student}, {each.assignment or 'no sheet'} ({each.status}): {' '.join(each.attention)}"
            for each in needy
        ]
    if any(mark.status == FLAGGED for mark in marks):
        lines.append("To grade a flagged file as it is, add --accept FILE ID.")
    if any(mark.status == UNMARKED for mark in marks):
        lines.append("Mark the open questions in Formgrader, then run this again.")
    return lines
