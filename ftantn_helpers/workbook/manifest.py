"""The record that a run leaves beside its output: what was asked, and which software answered."""

import hashlib
import json
import os
import platform
from collections.abc import Collection, Iterable
from datetime import UTC, datetime
from importlib import metadata
from pathlib import Path
from typing import Any

from ..errors import InputError, warn
from ..scenario import Scenario
from ..storage import write_text

FORMAT_VERSION = 1
_PACKAGES = (
    "ftantn-workbook",
    "numpy",
    "scipy",
    "numba",
    "llvmlite",
    "scikit-learn",
    "scikit-optimize",
    "pandas",
    "xarray",
    "shapely",
    "pyproj",
    "sgp4",
    "itur",
    "matplotlib",
    "cartopy",
    "papermill",
)


def versions() -> dict[str, str | None]:
    """The version of Python and of each package that can move a number or a figure; None if absent."""
    found: dict[str, str | None] = {"python": platform.python_version()}
    for name in _PACKAGES:
        try:
            found[name] = metadata.version(name)
        except metadata.PackageNotFoundError:
            found[name] = None
    return found


def manifest_path(folder: Path, command: str) -> Path:
    """`folder/manifest.json`, unless that is another command's, or not ours."""
    path = folder / "manifest.json"
    is_free = not path.exists() or f'"command": "{command}"'.encode() in path.read_bytes()
    return path if is_free else folder / f"manifest.{command}.json"


def checksums(folder: Path, names: Iterable[str]) -> dict[str, str]:
    """The SHA-256 of each file, by which a later run knows that nobody has changed it."""
    found = {}
    for name in names:
        with open(folder / name, "rb") as file:
            found[name] = hashlib.file_digest(file, "sha256").hexdigest()
    return found


def input_files(scenario: Scenario, parameters: Iterable[Any] = ()) -> list[Path]:
    """The files that a scenario's settings name, or a chapter's own `parameters`."""
    values = (*scenario.flat().values(), *parameters)
    paths = (os.path.expanduser(value) for value in values if isinstance(value, str | Path))
    return [Path(path).resolve() for path in paths if os.path.isfile(path)]


def protect_inputs(outputs: Iterable[Path], inputs: Collection[Path], option: str = "--out") -> None:
    """Refuse to write any of `outputs` that is one of `inputs`, under whatever name."""
    for path in outputs:
        if path.exists() and any(other.exists() and path.samefile(other) for other in inputs):
            raise InputError(f"This run reads {path}, and would overwrite it. Choose another {option}.")


def stale_files(manifest: Path, written: Collection[str], inputs: Collection[Path]) -> list[str]:
    """The files of an earlier manifest that a new run has not `written` again, and may remove.

    One that was changed since, or that the new run reads, is the user's own. It stays, with a warning.
    """
    try:
        earlier = json.loads(manifest.read_text(encoding="utf-8"))
        parts = [earlier, *earlier.get("chapters", {}).values()]
        names = {str(name) for part in parts for name in part.get("files", ())}
        sums = dict(earlier.get("sha256", {}))
    except (OSError, ValueError, AttributeError, TypeError):
        return []
    stale, folder = [], manifest.parent.resolve()
    for name in sorted(names - {*written}):
        path = folder / name
        if not path.is_file() or path.resolve() != path or not path.is_relative_to(folder):
            continue
        if name in sums:
            is_unchanged = checksums(folder, [name])[name] == sums[name]
        else:  # an older manifest
            is_unchanged = path.stat().st_mtime <= manifest.stat().st_mtime
        if is_unchanged and path not in inputs:
            stale.append(name)
        else:
            why = "this run reads it" if is_unchanged else "it has been changed"
            warn(f"{manifest.parent / name} is from an earlier run, and is kept because {why}.")
    return stale


def write_manifest(folder: Path, command: str, scenario: Scenario, **details: Any) -> Path:
    """Write a run's manifest. `Scenario(**manifest["settings"])` gives the scenario back."""
    manifest = {
        "format": "ftantn-manifest",
        "format_version": FORMAT_VERSION,
        "command": command,
        "written": datetime.now(UTC).isoformat(timespec="seconds"),
        "seed": scenario.seed,
        **details,
        "settings": scenario.to_dict(),
        "versions": versions(),
        "platform": f"{platform.system()} {platform.machine()}",
    }
    target = manifest_path(folder, command)
    write_text(target, json.dumps(manifest, indent=2, allow_nan=False) + "\n")
    return target
