"""The folder in which a long run saves as it goes.

A run of kind K owns four names there, and touches no other: K.json (format version and settings), K.parts/
(finished pieces, as NumPy archives that are written atomically), K.csv (the table) and .K.lock.
"""

import contextlib
import json
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from ..errors import InputError, warn
from ..geometry import Array
from ..storage import read_arrays, write_text
from .identity import differences

FORMAT_VERSION = 2


class PiecesOnly(str):
    """A folder's name, from a caller that writes the table there itself, together with other files."""


class Folder:
    """`out`, as the folder of one run."""

    def __init__(self, out: str | Path, kind: str, settings: dict[str, Any]) -> None:
        if not (isinstance(out, str | os.PathLike) and str(out).strip()):
            raise InputError(f"out = {out!r} is not allowed: give the name of a folder.")
        self.path, self.kind, self._settings = Path(out).expanduser(), kind, settings
        self.header, self.parts, self.table = (
            self.path / f"{kind}.{end}" for end in ("json", "parts", "csv")
        )
        if os.path.exists(self.path) and not self.path.is_dir():
            raise InputError(f"out = {str(self.path)!r} is a file. Give a folder.")
        self.version = self._check()
        """The format of the run that has begun here, or None."""

    @contextlib.contextmanager
    def held(self) -> Iterator[None]:
        """Lock the folder. Write a new run's header, or clear away what a killed run had half written."""
        self.path.mkdir(parents=True, exist_ok=True)
        try:
            lock = FileLock(self.path / f".{self.kind}.lock", timeout=0).acquire()
        except Timeout:
            cause = f"Another {self.kind} is running in {self.path}."
            raise InputError(f"{cause} Wait for it, or give another folder.") from None
        with lock:
            if not self._check():
                header = {"format": f"ftantn-{self.kind}", "format_version": FORMAT_VERSION}
                write_text(self.header, json.dumps(header | {"settings": self._settings}, indent=1) + "\n")
            for leftover in self.parts.glob(".*.partial.*.npz"):
                leftover.unlink()
            yield

    def _check(self) -> int | None:
        """Another run, or another's files under our names, is an error."""
        taken = [path for path in (self.header, self.parts, self.table) if os.path.lexists(path)]
        if not taken:
            return None
        try:
            header = json.loads(self.header.read_text(encoding="utf-8"))
            if header["format"] != f"ftantn-{self.kind}":
                raise KeyError(header["format"])
            version, saved = int(header["format_version"]), dict(header["settings"])
        except (FileNotFoundError, IsADirectoryError, ValueError, KeyError, TypeError):
            raise InputError(
                f"{taken[0]} is not part of a saved {self.kind}, or {self.header.name} is damaged. "
                "Nothing was changed. Give another folder as out."
            ) from None
        if version > FORMAT_VERSION:
            raise InputError(
                f"{self.header} has format version {version}, and this workbook reads {FORMAT_VERSION}. "
                "Upgrade the workbook, or give another folder as out."
            )
        if changed := differences(saved, self._settings):
            listed = "; ".join(changed[:8]) + f"; and {len(changed) - 8} more" * (len(changed) > 8)
            raise InputError(
                f"{self.path} holds a run with other settings: {listed}. "
                "To resume it, use the same settings. To start anew, give another folder as out."
            )
        return version


def read_part(path: Path) -> dict[str, Array]:
    """The arrays of a saved piece. There are none if it is missing, or damaged."""
    try:
        return read_arrays(path) if path.exists() else {}
    except ValueError:
        warn(f"{path} is damaged, so its work is done again.")
        path.unlink()
        return {}
