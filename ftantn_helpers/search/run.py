"""How `sweep`, `optimize` and `compare` do their work: in jobs, each done once and saved under its own name.

That name is made of the job's settings, its code and its label. So work of other settings or other code is
never found, and is still there if the change is undone.
"""

import contextlib
import hashlib
from collections.abc import Callable, Iterable, Iterator
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from ..errors import warn
from ..geometry import Array
from ..simulation import Engine
from ..simulation.edits import edits
from ..simulation.workers import Workers, own_functions
from ..storage import atomic_path, write_csv
from .errors import SaveError
from .folder import Folder, PiecesOnly, read_part
from .format1 import OlderPieces
from .identity import changed, code_of, identity

_QUICK_USER_STEPS = 500_000
Arrays = dict[str, Array]


class Job(NamedTuple):
    """`work(engine, realization)` for some realizations. Its arrays come back stacked along them."""

    engine: Engine
    work: Callable[[Engine, int], Arrays]
    realizations: range
    label: Any
    """Its `repr` tells this job from all others of the same scenario. It must name the designs."""


class Run:
    """The workers and the folder of one run. `running` makes it."""

    def __init__(self, workers: Workers, folder: Folder | None, writes_table: bool) -> None:
        self._workers, self._folder, self._writes_table = workers, folder, writes_table
        self._names: WeakKeyDictionary[Engine, str] = WeakKeyDictionary()
        self._holds: WeakKeyDictionary[Engine, bool] = WeakKeyDictionary()
        if folder:
            self._older, self._edits = OlderPieces(folder), edits()
            self._begun = {path.name[:n] for path in folder.parts.glob("*-*.npz") for n in (12, 25)}
            self._said: set[str] = set()

    def map(self, jobs: Iterable[Job], spread: bool = False) -> Iterator[Arrays]:
        """Each job's arrays, in order. With `spread`, all the workers share each job's realizations."""
        return self._workers.gather(self._start(job, self._workers.count if spread else 1) for job in jobs)

    def write_table(self, table: Callable[[], pd.DataFrame]) -> None:
        """Save the finished table, if there is a folder for it."""
        if self._folder and self._writes_table:
            with _saving(self._folder):
                write_csv(table(), self._folder.table)

    def _start(self, job: Job, n_shares: int) -> Callable[[], Arrays]:
        def finish() -> Arrays:
            parts = [result() for result in started]
            found = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
            if self._folder:
                with _saving(self._folder), atomic_path(path) as new, open(new, "wb") as file:
                    np.savez(file, **dict[str, Any](found, _release=_release()))
            return found

        if self._folder:
            name = self._name(job.engine)
            path = self._folder.parts / f"{name}-{_short([job.realizations, job.label])}.npz"
            if saved := self._load(job, path):
                return lambda: saved
        shares = np.array_split(job.realizations, min(n_shares, len(job.realizations)))
        started = [self._workers.start(job.engine, partial(_stacked, job.work), s.tolist()) for s in shares]
        return finish

    def _name(self, engine: Engine) -> str:
        """The start of the file names of an engine's jobs. The code counts as it was before the first."""
        if engine not in self._names:
            settings, code = _short(changed(identity(engine.scenario))), code_of(engine.scenario, self._edits)
            self._names[engine] = name = f"{settings}-{_short(sorted(code.items()))}"
            if name not in self._begun and (settings in self._begun or (code and self._older.parts)):
                self._say(f"may come from other code of {' and '.join(code) or 'the model'}")
        return self._names[engine]

    def _load(self, job: Job, path: Path) -> Arrays:
        """A job's saved arrays, if they still hold.

        Two changes do not show in a name: a new release may correct a number, and a user's function may open
        a file. Where either could be, one realization is repeated. If it differs, the saved work is dropped.
        """
        engine, name, saved = job.engine, self._names[job.engine], read_part(path)
        if not saved and name.endswith(_short([])):
            saved = self._older.find(engine.scenario, job.realizations, job.label)
        is_own = bool(own_functions(engine.scenario))
        if not saved or (str(saved.pop("_release", "")) == _release() and not is_own):
            return saved
        if engine not in self._holds:
            self._holds[engine] = repeats(saved, _stacked(job.work, engine, [job.realizations[0]]))
        if not self._holds[engine]:
            self._say("has numbers that this release, or a file that your function reads, no longer gives")
            for stale in path.parent.glob(f"{name}-*.npz") if is_own else ():
                stale.unlink()  # or a later run could not tell them from the new
        return saved if self._holds[engine] else {}

    def _say(self, why: str) -> None:
        if self._folder and why not in self._said:
            self._said.add(why)
            warn(f"Saved work in {self._folder.path} {why}. It is done again.")


@contextlib.contextmanager
def running(
    kind: str, settings: dict[str, Any], out: str | Path | None, jobs: int, scheduler: str | None
) -> Iterator[Run]:
    """Start the workers and lock `out`, which must be free or hold a run of this kind and these settings."""
    folder = None if out is None else Folder(out, kind, settings)
    with Workers(jobs, scheduler) as workers, contextlib.ExitStack() as held:
        if folder:
            with _saving(folder):
                held.enter_context(folder.held())
        yield Run(workers, folder, not isinstance(out, PiecesOnly))


def runs_in_a_job(engine: Engine) -> int:
    """How many realizations take under a second. It is not timed, so a resumed run has the same jobs."""
    is_quick = engine.kind == "compiled" and engine.scenario.planner == "algorithm1"
    return max(is_quick * _QUICK_USER_STEPS // (engine.demand.n_users * engine.scenario.n_steps), 1)


def repeats(saved: Arrays, again: Arrays) -> bool:
    """Whether the first realization of some saved arrays comes out again, as nearly as two engines agree."""
    return all(np.allclose(saved[k][0], v[0], 1e-3, 1e-4, True) for k, v in again.items() if k in saved)


def _stacked(work: Callable[[Engine, int], Arrays], engine: Engine, realizations: list[int]) -> Arrays:
    found = [work(engine, realization) for realization in realizations]
    return {name: np.stack([arrays[name] for arrays in found]) for name in found[0]}


def _short(value: Any) -> str:
    return hashlib.sha256(ascii(value).encode()).hexdigest()[:12]


@cache
def _release() -> str:
    return _short([path.read_bytes() for path in sorted(Path(__file__).parents[1].rglob("*.py"))])


@contextlib.contextmanager
def _saving(folder: Folder) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        path = error.filename2 or error.filename or folder.path
        failure = SaveError(
            f"Cannot write {path}: {error.strerror or error}. What was saved is kept. "
            "Mend that, and the same command goes on from there."
        )
        failure.errno, failure.filename = error.errno, path
        raise failure from error
