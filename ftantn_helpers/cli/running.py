"""What commands share as they run: reading settings, writing the output folder, and reporting."""

import json
import sys
import tempfile
from argparse import Namespace
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..scenario import Scenario
from ..storage import atomic_path, is_disk_full, move_files, scratch_folder, write_csv
from ..workbook import manifest
from ..workbook.notices import users_summary


def once_each(pairs: Iterable[tuple[str, str | None]]) -> dict[str, Any]:
    """The settings given on the command line. One that is given twice must have one value."""
    settings: dict[str, Any] = {}
    for name, value in pairs:
        if value is not None and settings.setdefault(name, value) != value:
            raise InputError(f"{name} is given twice, as {settings[name]!r} and as {value!r}. Give it once.")
    return settings


def given_settings(options: Namespace, *names: str) -> dict[str, Any]:
    """What `--set` gave, with the settings that also have an option of their own."""
    return once_each(
        [*((name, getattr(options, name)) for name in ("preset", "design", *names)), *options.set]
    )


def make_folder(folder: Path) -> Path:
    """Make an output folder and try it, so that no long run ends with nowhere to write."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file, and a folder is needed. Choose another name.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        if is_disk_full(error):
            raise OSError(error.errno, error.strerror, str(folder)) from None
        raise InputError(f"Cannot write in {folder}: {error.strerror}. Choose another folder.") from None
    return folder


def folder_for(options: Namespace, scenario: Scenario, *files: str) -> Path | None:
    """`make_folder`, if --out was given. None of the `files` to be written there may be an input."""
    manifest.protect_inputs(
        [options.out / name for name in files if options.out], manifest.input_files(scenario)
    )
    return options.out and make_folder(options.out)


def save(options: Namespace, scenario: Scenario, files: dict[str, Any], **details: Any) -> None:
    """Put files in --out with a manifest, and remove an earlier run's. So it never holds parts of two runs.

    Each is given as a table, as a function that writes it or, for a PNG, as a function that draws it.
    """
    out, command = options.out, options.command
    with scratch_folder(out) as new:
        for name, content in files.items():
            if name.endswith(".png"):
                _save_figure(content, new / name)
            elif callable(content):
                content(new / name)
            else:
                write_csv(content, new / name)
        record, sums = manifest.manifest_path(out, command), manifest.checksums(new, files)
        written = manifest.write_manifest(new, command, scenario, **details, files=[*files], sha256=sums)
        written.rename(new / record.name)
        move_files(new, out, remove=manifest.stale_files(record, files, manifest.input_files(scenario)))


def _save_figure(draw: Callable[[], Any], path: Path) -> None:
    """Draw in the workbook's style, with no window. An error names the file."""
    import matplotlib

    from ..plots.style import use_style

    matplotlib.use("agg")
    use_style()
    with atomic_path(path) as temporary:
        draw().savefig(temporary, dpi=200, bbox_inches="tight")


def report(options: Namespace, data: Any, text: object) -> None:
    """Print `data` as JSON if --json was given, or else `text`."""
    if options.json:  # NumPy's numbers become Python's, and NaN and infinity, which JSON lacks, become null
        loose = json.dumps(data, default=lambda number: number.item())
        text = json.dumps(json.loads(loose, parse_constant=lambda _: None), indent=2)
    print(text)


def state_users(options: Namespace, scenario: Scenario) -> None:
    """Say what was read from a users file, if there is one."""
    if summary := users_summary(scenario):
        print(summary, file=sys.stderr if options.json else sys.stdout, flush=True)
