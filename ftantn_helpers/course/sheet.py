"""What an exercise notebook calls: a student's numbers, and the checks."""

import contextlib
from collections.abc import Callable, Iterator, Mapping
from importlib import import_module
from types import SimpleNamespace
from typing import Any

from ..errors import InputError
from .exercise import Calculation, Function
from .feedback import NotYet, checking
from .student import Student

_CHECKS = {
    "1": "constellation",
    "2": "mobility",
    "3": "channel",
    "4": "clustering",
    "5": "optimization",
    "A": "capstone",
    "B": "capstone",
}
_NO_ID = "These are practice numbers. Set student_id at the top and run the sheet again to get your own."


def find_exercise(number: str) -> Calculation | Function:
    """The checks of an exercise, such as "3.2"."""
    module = _CHECKS.get(str(number).partition(".")[0])
    exercises = import_module(f"{__package__}.checks.{module}").EXERCISES if module else {}
    if number not in exercises:
        raise InputError(f"There is no check for exercise {number!r}. Give its number as text, as in '3.2'.")
    return exercises[number]


class Sheet:
    """One student's copy of an exercise sheet.

    Under `nbgrader autograde` the student is the one who handed it in, whatever ID it bears.
    """

    def __init__(self, student_id: str = "") -> None:
        self._student = Student.find(student_id)
        self.seed = self._student.seed("simulation")
        """For the student's own simulations."""
        print(f"Numbers for {self._student.name!r}." if self._student.name else _NO_ID)

    def numbers(self, exercise: str) -> SimpleNamespace:
        """This student's numbers for a calculation, by name."""
        return SimpleNamespace(**self._calculation(exercise).numbers(self._student.seed(exercise)))

    def show(self, exercise: str) -> None:
        """Print this student's numbers for a calculation."""
        numbers, given = vars(self.numbers(exercise)), self._calculation(exercise).given
        width = max(len(each.label) for each in given.values())
        for name, each in given.items():
            print(f"{each.label:{width}}  {numbers[name]:g}")
        self._remind()

    def check(self, exercise: str, function: Any = None, *, unseen: bool = False, **answers: Any) -> None:
        """Check a function, or a calculation's named answers. A wrong one raises, with a hint.

        With `unseen`, a function meets the cases that are kept for grading.
        """
        found = find_exercise(exercise)
        with checking(exercise):
            self._check_signature()
            if isinstance(found, Calculation):
                self._remind()
                found.check(answers, self._student.seed(exercise))
            else:
                found.check(function, self._seed(exercise, unseen))
        print(f"Exercise {exercise}: right{' on unseen cases too' if unseen else ''}.")

    @contextlib.contextmanager
    def hidden(self, exercise: str) -> Iterator[None]:
        """Wrap an instructor's own assertions, so that a failure does not show them to the student."""
        with checking(exercise):
            try:
                yield
            except NotYet:
                raise
            except Exception:
                raise NotYet("It fails on a special case. Read the question again for its edges.") from None

    def race(self, exercise: str, planner: Callable[..., Any], points: float, unseen: bool = False) -> float:
        """Run a planner against Algorithm 1 on the same users, and return the points that it earns."""
        from .checks.capstone import race

        with checking(exercise):
            self._check_signature()
            print("On unseen users:" if unseen else "On your practice users:")
            return round(points * race(planner, self._seed(exercise, unseen)), 2)

    def check_reading(self, exercise: str, reading: Mapping[str, Any], **reported: Any) -> None:
        """Check that settings are a reading of the paper, and that they give the results reported."""
        from .checks.capstone import check_reading

        with checking(exercise):
            self._check_signature()
            self._remind()
            check_reading(reading, reported, self.seed)
        print(f"Exercise {exercise}: right.")

    def _seed(self, exercise: str, unseen: bool) -> int:
        return self._student.unseen_seed(exercise) if unseen else self._student.seed(exercise)

    def _calculation(self, exercise: str) -> Calculation:
        found = find_exercise(exercise)
        if not isinstance(found, Calculation):
            raise InputError(f"Exercise {exercise} asks for a function, and has no numbers of its own.")
        return found

    def _remind(self) -> None:
        if not self._student.name:
            print(_NO_ID)

    def _check_signature(self) -> None:
        name, signed = self._student.name, self._student.signed
        if signed and signed != name:
            raise NotYet(f"This sheet bears the ID {signed!r}, but was handed in by {name!r}.")
