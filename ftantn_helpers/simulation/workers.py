"""Running pieces of work: here, on this machine's cores, or on a Dask cluster."""

import contextlib
import os
import pickle
import sys
import threading
import time
import uuid
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError
from functools import lru_cache, partial
from pathlib import Path
from typing import Any, Self, TypeVar

import cloudpickle

from ..errors import InputError, InputWarning, warn
from ..mobility.region import region_file
from ..own_code import digest, own_modules
from ..scenario import Scenario
from .edits import edits
from .engine import Engine

T = TypeVar("T")

CONNECT_SECONDS = 10
_IN_FLIGHT_PER_WORKER = 8
_ONE_THREAD = {f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL")}
_worker = threading.local()  # the engine that was last sent. A Dask worker may have several threads


def input_files(scenario: Scenario) -> dict[str, Path]:
    """The files that a scenario reads, as absolute paths under their settings' names."""
    files = {name: value for name, value in scenario.flat().items() if isinstance(value, Path)}
    if region := region_file(scenario.region):
        files["region"] = region
    return {name: path.expanduser().absolute() for name, path in files.items()}


def own_functions(scenario: Scenario) -> dict[str, Callable[..., Any]]:
    """The user's own functions, under their settings' names."""
    return {name: value for name, value in scenario if callable(value)}


class WorkerLost(ChildProcessError):
    """A process of this machine ended before its work was done."""


class _OtherCode(Exception):
    """Names a module that a worker has otherwise than this process."""


class _Parcel:
    """An engine as a worker is sent it. The user's functions go as they are now, and not by their names."""

    def __init__(self, engine: Engine, edited: dict[str, str]) -> None:
        scenario = engine.scenario.replace(**input_files(engine.scenario))  # a worker has its own folder
        modules = [m for m in own_modules(own_functions(scenario)) if m.__name__ != "__main__"]
        self.mark, self.sender, self.kind = uuid.uuid4(), os.getpid(), engine.kind
        self.edits, self.modules = edited, {module.__name__: digest(module) for module in modules}
        try:
            with contextlib.ExitStack() as undo:
                for module in modules:
                    cloudpickle.register_pickle_by_value(module)
                    undo.callback(cloudpickle.unregister_pickle_by_value, module)
                self.scenario = cloudpickle.dumps(scenario)
        except (TypeError, pickle.PicklingError):  # it reads a lock or the like, so a worker must import it
            self.scenario = cloudpickle.dumps(scenario)

    def run(self, work: Callable[[Engine, Any], T], piece: Any) -> T:
        """In a worker, do one piece. The first checks the code that the worker has imported itself."""
        if getattr(_worker, "mark", None) != self.mark:
            if os.getpid() != self.sender:  # which has read the same files, and has warned
                warnings.simplefilter("ignore", InputWarning)
            scenario = cloudpickle.loads(self.scenario)
            own_modules(own_functions(scenario))  # imports what the functions would
            loaded = {name: digest(sys.modules[name]) for name in self.modules if name in sys.modules}
            if other := (loaded.items() - self.modules.items()) | (self.edits.items() ^ edits().items()):
                raise _OtherCode(min(other)[0])
            _worker.engine, _worker.mark = Engine(scenario), self.mark
            _worker.engine.kind = self.kind
        return work(_worker.engine, piece)


@lru_cache(1)
def _pool(count: int, edited: str) -> Any:
    """Processes that later runs use again, until the model is `edited` otherwise."""
    from joblib.externals.loky import ProcessPoolExecutor

    return ProcessPoolExecutor(
        count, timeout=300, initializer=partial(_end_with, os.getpid()), env=_ONE_THREAD
    )


def _end_with(parent: int) -> None:
    """If the parent is killed, end this worker too. It would otherwise wait for work.

    `os.getppid` cannot tell: on Windows it goes on naming a parent that has ended.
    """
    import psutil

    def watch() -> None:
        with contextlib.suppress(psutil.NoSuchProcess):
            process = psutil.Process(parent)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(1)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def check_workers(jobs: int, scheduler: str | None = None) -> None:
    """Refuse a `jobs` or `scheduler` that cannot be meant."""
    if isinstance(jobs, bool) or not isinstance(jobs, int) or not (jobs == -1 or 1 <= jobs <= 1024):
        raise InputError(
            f"jobs = {jobs!r} is not allowed: give a whole number from 1 to 1024, or -1 for every core."
        )
    if scheduler is not None and not (isinstance(scheduler, str) and scheduler.strip()):
        raise InputError(f"scheduler = {scheduler!r} is not allowed: give an address, as in tcp://HOST:8786.")


class Workers:
    """Whoever does the work, for the length of a `with` block.

    `jobs` processes of one thread each (-1: one a core), or else the workers of the Dask scheduler at the
    address `scheduler`, which must see the scenario's files under the same paths. If they cannot have the
    code that this process has, this process does the work.
    """

    def __init__(self, jobs: int = 1, scheduler: str | None = None) -> None:
        check_workers(jobs, scheduler)
        if jobs == -1:
            from joblib import cpu_count

            jobs = cpu_count()
        self._jobs, self._scheduler, self._alone = jobs, scheduler, jobs == 1 and not scheduler
        self._executor: Any = None

    def __enter__(self) -> Self:
        if not self._alone:
            self._parcel = lru_cache(1)(partial(_Parcel, edited=(edited := edits())))
            self._executor = _connect(self._scheduler) if self._scheduler else _pool(self._jobs, str(edited))
        return self

    def __exit__(self, _: object, error: BaseException | None, __: object) -> None:
        if self._scheduler:
            is_lost = error and not isinstance(error, InputError) and self._executor.status != "running"
            self._executor.close()
            if is_lost or isinstance(error, CancelledError) or type(error).__name__ == "KilledWorker":
                raise InputError(
                    f"The Dask cluster at {self._scheduler} stopped before the work was done "
                    f"({type(error).__name__}). See its logs, start it again and repeat the command."
                ) from error
        elif self._executor and (error or self._alone):
            self._executor.shutdown(kill_workers=True)
            _pool.cache_clear()
            if isinstance(error, BrokenExecutor) and not error.__cause__:  # a cause says why by itself
                raise WorkerLost(
                    "A worker process was ended from outside, perhaps for lack of memory. Try fewer jobs. "
                    "A run that was saving to a folder resumes from there."
                ) from None

    @property
    def count(self) -> int:
        """How many pieces can run at once. A cluster's workers come and go."""
        return max(sum(self._executor.nthreads().values()), 1) if self._scheduler else self._jobs

    def start(self, engine: Engine, work: Callable[[Engine, Any], T], piece: Any) -> Callable[[], T]:
        """Begin `work(engine, piece)`, and give the function that waits for its result."""
        if self._alone:
            return partial(work, engine, piece)
        name = {"key": f"ftantn-{uuid.uuid4().hex}"} if self._scheduler else {}
        future = self._executor.submit(partial(self._parcel(engine).run, work, piece), **name)

        def result() -> T:
            try:
                return future.result()
            except _OtherCode as module:
                if not self._alone:
                    warn(f"The workers have another version of {module}, so this process works alone.")
                self._alone = True
                return work(engine, piece)

        return result

    def gather(self, started: Iterable[Callable[[], T]]) -> Iterator[T]:
        """The results of pieces, in order. A few for each worker are started ahead."""
        queue: deque[Callable[[], T]] = deque()
        for result in started:
            queue.append(result)
            if self._alone or len(queue) > _IN_FLIGHT_PER_WORKER * self.count:
                yield queue.popleft()()
        while queue:
            yield queue.popleft()()

    def map(self, engine: Engine, work: Callable[[Engine, Any], T], pieces: Iterable[Any]) -> Iterator[T]:
        """Yield `work(engine, piece)` for each piece, in order. This needs no `with` block."""
        with self:
            yield from self.gather(self.start(engine, work, piece) for piece in pieces)


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "scheduler needs Dask, which is an extra. Install it with: pip install 'dask[distributed]'"
        ) from None
    try:
        client = Client(address.strip(), timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"scheduler = {address!r}: no Dask scheduler answers there ({error}). Start one with "
            "`dask scheduler`, and give the address that it prints, as in tcp://HOST:8786."
        ) from None
    if not client.nthreads():
        warn(f"The scheduler has no workers yet, so this waits. Start one with `dask worker {address}`.")
    return client
