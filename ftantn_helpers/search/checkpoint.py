"""The folder in which a long run saves as it goes.

A run of kind K owns four names there, and touches no other: K.json (format version and settings), K.parts/
(finished work, as NumPy archives that are written once and atomically), K.csv (the table) and .K.lock.
"""

import contextlib
import errno
import json
import math
import os
import sys
import time
import uuid
import warnings
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, TypeVar

import numpy as np

from ..errors import InputError, InputWarning
from ..geometry import Array
from ..storage import atomic_path, write_csv
from .errors import SaveError
from .identity import differences

if TYPE_CHECKING:
    import pandas as pd

FORMAT_VERSION = 1
T = TypeVar("T")


def save_in_batches(finished: Iterable[T], save: Callable[[list[T]], None], seconds: float) -> None:
    """Save work as it is finished: the first at once, the rest every so many seconds and on any exit."""
    unsaved: list[T] = []
    last_save = -math.inf
    try:
        for piece in finished:
            unsaved.append(piece)
            if time.monotonic() - last_save >= seconds:
                save(unsaved)
                unsaved, last_save = [], time.monotonic()
    finally:
        if unsaved:
            save(unsaved)


class Checkpoint:
    """Holds `out` for one run, for the length of a `with` block. If `out` is None, nothing is saved.

    `model` gives the fingerprint to save with a new run.
    """

    def __init__(
        self, out: str | Path | None, kind: str, settings: dict[str, Any], model: Callable[[], Any] = dict
    ) -> None:
        if out is not None and not (isinstance(out, str | os.PathLike) and str(out).strip()):
            raise InputError(f"out = {out!r} is not allowed: give the name of a folder.")
        self.active = out is not None
        self._folder, self._kind, self._settings = Path(out or "").expanduser(), kind, settings
        self._header, self._parts, self._table = (
            self._folder / f"{kind}.{ending}" for ending in ("json", "parts", "csv")
        )
        self._held, self._fingerprint = contextlib.ExitStack(), model
        self.model: dict[str, Any] | None = None
        """The fingerprint of the run that is being resumed, which may be empty. None for a new run."""

    def __enter__(self) -> Self:
        if not self.active:
            return self
        if os.path.exists(self._folder) and not self._folder.is_dir():
            raise InputError(f"out = {str(self._folder)!r} is a file. Give a folder.")
        with self._writing(), contextlib.ExitStack() as held:
            self._folder.mkdir(parents=True, exist_ok=True)
            self._check()  # before the lock's file is made, so that a refusal leaves no trace
            self._lock(held.enter_context(open(self._folder / f".{self._kind}.lock", "ab")).fileno())
            if not self._check():
                header = {"format": f"ftantn-{self._kind}", "format_version": FORMAT_VERSION}
                header["model"] = self._fingerprint()
                with atomic_path(self._header) as path:
                    text = json.dumps({**header, "settings": self._settings}, indent=1)
                    path.write_text(text + "\n", encoding="utf-8")
            for leftover in self._parts.glob(".*.partial.*.npz"):  # of a run that was killed as it wrote
                leftover.unlink()
            self._held = held.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._held.close()

    def _lock(self, descriptor: int) -> None:
        """The system drops this lock when the process ends, however it ends."""
        try:
            if sys.platform == "win32":
                import msvcrt

                msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
            else:
                import fcntl

                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:  # some network file systems have no locks, and then the run goes ahead
            if error.errno in (errno.EACCES, errno.EAGAIN):
                raise InputError(
                    f"Another {self._kind} is running in {self._folder}. Wait for it, or give another folder."
                ) from None

    def _check(self) -> bool:
        """Whether this run has begun here. Another run, or another's files under our names, is an error."""
        taken = [path for path in (self._header, self._parts, self._table) if os.path.lexists(path)]
        if not taken:
            return False
        try:
            header = json.loads(self._header.read_text(encoding="utf-8"))
            ours = header["format"] == f"ftantn-{self._kind}"
            version, saved = int(header["format_version"]), dict(header["settings"])
            self.model = dict(header.get("model", {}))
        except (FileNotFoundError, IsADirectoryError, ValueError, KeyError, TypeError):
            ours = False
        if not ours:
            raise InputError(
                f"{taken[0]} is not part of a saved {self._kind}, or {self._header.name} is damaged. "
                "Nothing was changed. Give another folder as out."
            )
        if version != FORMAT_VERSION:
            raise InputError(
                f"{self._header} has format version {version}, and this workbook reads {FORMAT_VERSION}. "
                "Upgrade the workbook, or give another folder as out."
            )
        if changed := differences(saved, self._settings):
            self.refuse("; ".join(changed[:8]) + (f"; and {len(changed) - 8} more" * (len(changed) > 8)))
        return True

    def refuse(self, difference: str) -> None:
        """Raise the error for a folder that holds a different run."""
        raise InputError(
            f"{self._folder} holds a run with other settings: {difference}. "
            "To resume it, use the same settings. To start anew, give another folder as out."
        )

    def refuse_model(self, change: str) -> None:
        """Raise the error for a folder whose run another model made, if `change` gives a reason."""
        if change:
            raise InputError(
                f"The run in {self._folder} cannot be resumed: {change}. Nothing was changed. "
                "To resume it, undo the edit. To start anew, give another folder as out."
            )

    @contextlib.contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            path = error.filename2 or error.filename or self._folder
            failure = SaveError(
                f"Cannot write {path}: {error.strerror or error}. What was saved is kept. "
                "Mend that, and the same command goes on from there."
            )
            failure.errno, failure.filename = error.errno, path
            raise failure from error

    def read(self, *names: str) -> Iterator[tuple[Array, ...]]:
        """The named arrays of each saved part, in no order. A damaged part is dropped, with a warning."""
        for path in sorted(self._parts.glob("[!.]*.npz")) if self.active else ():
            try:
                with zipfile.ZipFile(path) as archive:
                    part = tuple(np.lib.format.read_array(archive.open(f"{name}.npy")) for name in names)
            except (zipfile.BadZipFile, zlib.error, EOFError, KeyError, ValueError):
                warnings.warn(f"{path} is damaged, so its work is done again.", InputWarning, stacklevel=2)
                with self._writing():
                    path.unlink()
            else:
                yield part

    def add(self, **arrays: Any) -> None:
        """Save one more part."""
        if self.active:
            name = self._parts / f"{uuid.uuid4().hex[:16]}.npz"
            with self._writing(), atomic_path(name) as path, open(path, "wb") as file:
                np.savez(file, **arrays)

    def write_table(self, table: "pd.DataFrame") -> None:
        """Save the finished table."""
        if self.active:
            with self._writing():
                write_csv(table.reset_index(), self._table)
