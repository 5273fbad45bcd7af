"""Writing files so that nothing is half written and users' text stays text."""

import contextlib
import csv
import errno
import os
import re
import shutil
import tempfile
import time
import uuid
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

SCRATCH = ".running-"
_FORMULA = re.compile(r"[\s\x00-\x1f]*[-=+@]| *[\t\r]")
_WAITS_S = (0, 0.05, 0.1, 0.25, 0.5, 1.0)  # a virus scanner or an indexer lets go of a file within these


class FileInUseError(PermissionError):
    """A file cannot be replaced. Windows refuses that while another program has it open."""


def is_disk_full(error: BaseException | None) -> bool:
    """Whether lack of space is the cause of an error, or of one that led to it."""
    full = (errno.ENOSPC, errno.EFBIG, getattr(errno, "EDQUOT", errno.ENOSPC))
    return error is not None and (getattr(error, "errno", None) in full or is_disk_full(error.__context__))


def _replace(source: Path, target: Path, named: Path) -> None:
    for wait_s in _WAITS_S:
        time.sleep(wait_s)
        with contextlib.suppress(PermissionError):
            source.replace(target)
            return
    cause = "The file is read-only, or open in another program such as a spreadsheet. Close it and try again"
    raise FileInUseError(errno.EACCES, cause, str(named))


@contextlib.contextmanager
def _writing(temporary: Path, place: Path, spare: Path) -> Iterator[Path]:
    """Errors name the `place` that a temporary path is for. If that is in use, it is kept as `spare`."""
    try:
        yield temporary
    except FileInUseError as error:
        with contextlib.suppress(OSError):
            temporary.rename(spare)
            error.strerror = f"{error.strerror}. It is unchanged, and the new output is in {spare}"
        raise
    except OSError as error:
        if error.errno:
            error.filename = str(error.filename or temporary).replace(str(temporary), str(place))
            del error.filename2
        raise
    finally:
        with contextlib.suppress(OSError):
            shutil.rmtree(temporary, ignore_errors=True) if temporary.is_dir() else temporary.unlink()


@contextlib.contextmanager
def atomic_path(path: str | Path) -> Iterator[Path]:
    """Give a temporary path to write to. It takes the place of `path` only if the block succeeds."""
    path, mark = Path(path), uuid.uuid4().hex[:8]
    path.parent.mkdir(parents=True, exist_ok=True)
    spare = path.with_name(f"{path.stem}.new-{mark}{path.suffix}")
    with _writing(path.with_name(f".{mark}.partial.{path.name}"), path, spare) as temporary:
        yield temporary
        with open(temporary, "rb+") as file:
            os.fsync(file.fileno())
        _replace(temporary, path, path)


def write_text(path: str | Path, text: str) -> None:
    """Write a text file whole, or not at all."""
    with atomic_path(path) as temporary:
        temporary.write_text(text, encoding="utf-8", newline="\n")


@contextlib.contextmanager
def scratch_folder(out: Path) -> Iterator[Path]:
    """A folder within `out` for files that `move_files` will put in place together. It is then removed.

    So is any that a killed run left. A living run's is known by its lock, which ends with its process.
    """
    from filelock import FileLock

    for left in out.glob(f"{SCRATCH}*"):
        with contextlib.suppress(OSError):  # which a lock that is held raises too
            with FileLock(lock := out / f"{left.name.split('+')[0].removesuffix('.lock')}.lock", timeout=0):
                shutil.rmtree(left, ignore_errors=True)
            lock.unlink()
    mark = uuid.uuid4().hex[:8]
    with contextlib.ExitStack() as stack:
        stack.callback((out / f"{SCRATCH}{mark}.lock").unlink, missing_ok=True)
        stack.enter_context(FileLock(out / f"{SCRATCH}{mark}.lock"))
        (out / f"{SCRATCH}{mark}").mkdir()
        yield stack.enter_context(_writing(out / f"{SCRATCH}{mark}", out, out / f"new-{mark}"))


def move_files(scratch: Path, out: Path, remove: Iterable[str] = ()) -> list[str]:
    """Move the files of `scratch` to `out` and list them, and remove others there: all of that, or none."""
    names = sorted(path.relative_to(scratch).as_posix() for path in scratch.rglob("*") if path.is_file())
    with (
        tempfile.TemporaryDirectory(prefix=f"{scratch.name}+", dir=out) as earlier,
        contextlib.ExitStack() as undo,
    ):
        for number, name in enumerate(dict.fromkeys([*remove, *names])):
            for source, target in (out / name, Path(earlier, str(number))), (scratch / name, out / name):
                if source.is_file():
                    target.parent.mkdir(parents=True, exist_ok=True)
                    _replace(source, target, out / name)
                    undo.callback(target.replace, source)
        undo.pop_all()
    return names


def read_arrays(path: str | Path) -> dict[str, Any]:
    """The arrays of a NumPy archive. It raises ValueError if the file is something else, or is damaged."""
    import numpy as np  # here, so that `ftantn --help` answers at once

    try:
        with zipfile.ZipFile(path) as archive:
            return {name[:-4]: np.lib.format.read_array(archive.open(name)) for name in archive.namelist()}
    except (zipfile.BadZipFile, zlib.error, EOFError) as error:
        raise ValueError(error) from None


def _as_text(cell: Any) -> Any:
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell


def write_csv(table: "pd.DataFrame", path: str | Path) -> None:
    """Write a table's columns, with an apostrophe before text that a spreadsheet would run as a formula.

    A bare carriage return would end a row, so a table that holds one has all its text in quotes.
    """
    safe, texts = table.copy(), list(table)
    for column in safe.select_dtypes(exclude=["number", "bool"]):
        safe[column], texts = safe[column].map(_as_text), [*texts, *safe[column].unique()]
    quoting = csv.QUOTE_NONNUMERIC if "\r" in "".join(map(str, texts)) else csv.QUOTE_MINIMAL
    with atomic_path(path) as temporary:
        safe.rename(columns=_as_text).to_csv(temporary, index=False, lineterminator="\n", quoting=quoting)
