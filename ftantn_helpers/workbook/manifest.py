"""The record that a run leaves beside its output: what was asked, and which software answered."""

import json
import platform
from datetime import UTC, datetime
from importlib import metadata
from pathlib import Path
from typing import Any

from ..scenario import Scenario
from ..storage import atomic_path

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


def write_manifest(folder: Path, command: str, scenario: Scenario, **details: Any) -> None:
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
    with atomic_path(manifest_path(folder, command)) as path:
        path.write_text(json.dumps(manifest, indent=2, allow_nan=False) + "\n", encoding="utf-8")
