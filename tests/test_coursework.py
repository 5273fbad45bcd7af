"""A course from start to finish, through the real nbgrader."""

import copy
import os
import re
import shutil
import subprocess
import sys

import nbformat
import pytest
from nbformat.v4 import new_code_cell
from usual_mistakes import MISTAKES, with_mistake

from ftantn_helpers import InputError
from ftantn_helpers.course import build
from ftantn_helpers.course.build import SHEETS, build_course
from ftantn_helpers.course.sheet import find_exercise
from ftantn_helpers.course.student import KEY_FILE, Student

pytest.importorskip("nbgrader")

NAMES = [path.stem for path in sorted(SHEETS.glob("*.ipynb"))]


def read(course, step, name, student="."):
    return nbformat.read(course / step / student / name / f"{name}.ipynb", as_version=4)


def hand_in(course, student, name, notebook, student_id):
    notebook = copy.deepcopy(notebook)
    next(cell for cell in notebook.cells if cell.id == "student-id").source = f"student_id = {student_id!r}"
    (folder := course / "submitted" / student / name).mkdir(parents=True)
    nbformat.write(notebook, folder / f"{name}.ipynb")


def nbgrader(course, *arguments):
    command = [sys.executable, "-m", "nbgrader", *arguments]
    done = subprocess.run(command, cwd=course, capture_output=True, encoding="utf-8", errors="replace")
    assert done.returncode == 0, done.stderr


def marks(course, student, name):
    """Each graded cell's (automatic score, points). The score is None where the instructor must read."""
    from nbgrader.api import Gradebook

    with Gradebook(f"sqlite:///{course / 'gradebook.db'}", "ftantn") as book:
        grades = book.find_submission_notebook(name, name, student).grades
        return {grade.name: (grade.auto_score, grade.max_score) for grade in grades}


def errors(notebook):
    return {
        cell.id: "\n".join(output.traceback)
        for cell in notebook.cells
        for output in cell.get("outputs", ())
        if output.output_type == "error"
    }


@pytest.fixture(scope="module")
def course(tmp_path_factory):
    """A course built in one awkward place, from an environment that is not active, and moved to another."""
    root = tmp_path_factory.mktemp("course")
    quote = "'" if os.name == "nt" else '"'
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PATH", os.defpath)
        release = build_course(root / "new" / "Zoë's {course}")
    return release.parent.rename(root / f"term {quote}two{quote} #1")


@pytest.mark.parametrize("name", NAMES)
def test_the_release_holds_no_solution_model_answer_or_hidden_test(course, name):
    source, release = read(course, "source", name), read(course, "release", name)
    assert [path.name for path in (course / "release" / name).iterdir()] == [f"{name}.ipynb"]
    assert not any(cell.get("outputs") or cell.get("attachments") for cell in release.cells)
    assert not re.search("SOLUTION|HIDDEN|unseen=|Model answer|full marks when", nbformat.writes(release))
    n_secrets = 0
    for before, after in zip(source.cells, release.cells, strict=True):
        for secret in re.findall(r"### BEGIN[A-Z ]+\n(.*?)### END", before.source, re.S):
            assert not any(
                line.strip() in after.source for line in secret.splitlines() if len(line.strip()) > 20
            )
            n_secrets += 1
        assert set(after.metadata) <= {"nbgrader", "deletable", "editable", "tags"}
    assert n_secrets >= 3
    assert release.cells[-1].source == "YOUR ANSWER HERE"


def test_a_class_is_graded(course):
    """One test, since nbgrader takes longer to start than to grade a sheet."""
    assert re.fullmatch(r"[0-9a-f]{32}\n", (course / KEY_FILE).read_text(encoding="utf-8"))
    (course / KEY_FILE).write_text("the same cases in every run", encoding="utf-8")
    expected_hints = {}
    for name in NAMES:
        source, blank = read(course, "source", name), read(course, "release", name)
        hand_in(course, "ada", name, source, " Ada")
        cells = {cell.id: cell.source for cell in source.cells}
        checks = {cell.id: cell.source for cell in blank.cells}
        for exercise, slips in MISTAKES.items():  # tried in cells of their own, below the blank sheet
            key = f"ex{exercise.lower().replace('.', '_')}"
            for slip in slips if f"{key}-answer" in cells else ():
                answer = with_mistake(cells[f"{key}-answer"], exercise, slip)
                blank.cells.append(new_code_cell(f"{answer}\n{checks[f'{key}-check']}"))
                expected_hints[name, blank.cells[-1].id] = find_exercise(exercise).hints[slip]
        hand_in(course, "bob", name, blank, "bob")

    name = "sheet3_channel"
    copied = read(course, "source", name)
    cells = {cell.id: cell for cell in copied.cells}
    adas_numbers = find_exercise("3.1").numbers(Student.find("ada").seed("3.1"))
    cells["ex3_1-answer"].source = cells["ex3_1-answer"].source.replace(
        'sheet.numbers("3.1")', f"type('Given', (), {adas_numbers})"
    )
    cells["ex3_2-answer"].source = cells["ex3_2-answer"].source.replace(
        "return ", "from ftantn_helpers.channel import db_to_linear as f\n    return f(0) * "
    )
    cells["ex3_3-answer"].source = with_mistake(cells["ex3_3-answer"].source, "3.3", "nadir")
    cells["ex3_3-check"].source = "pass"
    cells["ex3_4-answer"].source = cells["ex3_4-answer"].source.replace(
        "needed = ", "np.log(0)\n    needed = "
    )
    hand_in(course, "di", name, copied, "")

    nbgrader(course, "autograde", "*")

    for name in NAMES:
        assert errors(read(course, "autograded", name, "ada")) == {}
        for cell, (score, points) in marks(course, "ada", name).items():
            assert score == (None if cell.endswith("essay") else points), (name, cell)
        assert {score for score, _ in marks(course, "bob", name).values()} == {0}
    shown = {name: errors(read(course, "autograded", name, "bob")) for name in NAMES}
    assert len(expected_hints) == sum(map(len, MISTAKES.values()))
    for (name, cell), hint in expected_hints.items():
        assert hint in shown[name][cell]

    name = "sheet3_channel"
    scores = marks(course, "di", name)  # Ada's numbers, a helper, a mistake whose check is gone, a warning
    assert [scores[f"ex3_{number}-check"][0] for number in (1, 2, 3, 4)] == [0, 0, 0, 4]

    nbgrader(course, "generate_feedback", name, "--student", "di")
    page = (course / "feedback" / "di" / name / f"{name}.html").read_text(encoding="utf-8")
    assert "this beam is steered" in page
    assert "HIDDEN" not in page and "isclose" not in page


def test_nothing_is_overwritten(course, tmp_path):
    (tmp_path / "notes.txt").write_text("mine", encoding="utf-8")
    for target in (course, tmp_path, tmp_path / "notes.txt"):
        with pytest.raises(InputError, match="Choose a new or empty folder"):
            build_course(target)
    assert [(path.name, path.read_text(encoding="utf-8")) for path in tmp_path.iterdir()] == [
        ("notes.txt", "mine")
    ]


@pytest.mark.parametrize("failure", [OSError(28, "No space left on device"), KeyboardInterrupt()])
@pytest.mark.parametrize("target", [".", "a/b"])
def test_a_failure_leaves_nothing_behind(course, tmp_path, monkeypatch, failure, target):
    rename, moved = build.Path.rename, []

    def fail_at_third(path, to):
        moved.append(path)
        if len(moved) == 3:
            raise failure
        return rename(path, to)

    monkeypatch.setattr(
        build, "_write_course", lambda root, _: shutil.copytree(course, root, dirs_exist_ok=True)
    )
    monkeypatch.setattr(build.Path, "rename", fail_at_third)
    with pytest.raises(InputError if isinstance(failure, OSError) else KeyboardInterrupt):
        build_course(tmp_path / target)
    assert len(moved) == 3 and list(tmp_path.iterdir()) == []


def test_what_cannot_work_is_refused_at_once(tmp_path, monkeypatch):
    with pytest.raises(InputError, match="nbgrader cannot work under"):
        build_course(tmp_path / "course [2]")
    monkeypatch.setitem(sys.modules, "nbgrader", None)
    with pytest.raises(InputError, match="pip install nbgrader"):
        build_course(tmp_path / "course")
    assert list(tmp_path.iterdir()) == []
