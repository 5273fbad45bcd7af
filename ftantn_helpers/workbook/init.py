"""`ftantn init`: a copy of the workbook that its reader can change."""

import filecmp
import os
import re
from pathlib import Path

from ..assets import NOTEBOOKS
from ..errors import InputError
from ..storage import atomic_path

ROOT = NOTEBOOKS.parent
FOLDERS = ("notebooks", "data", "docs")
_PRIVATE = re.compile(r"/(\.|__|exercises|my_study)")


def workbook_files() -> list[Path]:
    """The files of the workbook, relative to its root. The exercises hold their solutions, and stay out."""
    paths = (path.relative_to(ROOT) for folder in FOLDERS for path in (ROOT / folder).rglob("*"))
    return sorted(path for path in paths if (ROOT / path).is_file() and not _PRIVATE.search(path.as_posix()))


def copy_workbook(folder: Path) -> int:
    """Copy the files that `folder` lacks, and count them. If one there differs from ours, copy nothing."""
    files = workbook_files()
    there = [name for name in files if os.path.lexists(folder / name)]
    same = filecmp.cmpfiles(folder, ROOT, there, shallow=False)[0]
    if changed := [name for name in there if name not in same]:
        own = f"{changed[0]}{f' and {len(changed) - 1} more' * (len(changed) > 1)}"
        raise InputError(f"{folder} already has its own {own}. Nothing was copied: choose a new folder.")
    missing = [name for name in files if name not in there]
    for name in missing:
        with atomic_path(folder / name) as path:
            path.write_bytes((ROOT / name).read_bytes())  # not its mode: the install may be read-only
    return len(missing)
