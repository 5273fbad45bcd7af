"""The folder in which a long run saves as it goes.

A run of kind K owns four names there, and touches no other: K.json (format version and settings), K.parts/
(finished pieces, as NumPy archives that are written atomically), K.csv (the table) and .K.lock.
"""

import json
import os
import zipfile
import zlib
from pathlib import Path
from typing import Any, Self

import numpy as np
from filelock import FileLock, Timeout

from ..errors import InputError, warn
from ..geometry import Array
from ..storage import atomic_path
from .identity import differences

FORMAT_VERSION = 2


class PiecesOnly(str):
    """A folder's name, from a caller that writes the table there itself, together with other files."""


class Folder:
    """Holds `out` for one run, for the length of a `with` block."""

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

    def __enter__(self) -> Self:
        self.path.mkdir(parents=True, exist_ok=True)
        self._lock = FileLock(self.path / f".{self.kind}.lock", timeout=0)
        try:
            self._lock.acquire()
        except Timeout:
            raise InputError(
                f"Another {self.kind} is running in {self.path}. Wait for it, or give another folder."
            ) from None
        return self

    def __exit__(self, *_: object) -> None:
        self._lock.release()

    def begin(self) -> None:
        """Write a new run's header, or clear away what a run that was killed had half written."""
        if not self._check():
            header = {"format": f"ftantn-{self.kind}", "format_version": FORMAT_VERSION}
            with atomic_path(self.header) as path:
                path.write_text(json.dumps(header | {"settings": self._settings}, indent=1) + "\n", "utf-8")
        for leftover in self.parts.glob(".*.partial.*.npz"):
            leftover.unlink()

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
        with zipfile.ZipFile(path) as archive:
            return {name[:-4]: np.lib.format.read_array(archive.open(name)) for name in archive.namelist()}
    except (zipfile.BadZipFile, zlib.error, EOFError, ValueError):
        warn(f"{path} is damaged, so its work is done again.")
        path.unlink()
    except FileNotFoundError:
        pass
    return {}
