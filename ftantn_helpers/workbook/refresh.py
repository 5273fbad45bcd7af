"""Execute notebooks in place, as they are committed: `python -m ftantn_helpers.workbook.refresh FILE...`."""

import argparse
import contextlib
import sys
import time
from pathlib import Path

from .execute import ChapterError, Runner, write_notebook


def refresh(path: Path) -> None:
    """Run a notebook in its own folder, as JupyterLab would, and save it. A failure leaves it as it was."""
    path = path.resolve()
    with contextlib.chdir(path.parent):
        write_notebook(Runner().run(path, {}), path)


def main() -> None:
    """Refresh each notebook named on the command line."""
    parser = argparse.ArgumentParser(description="Execute notebooks in place.")
    parser.add_argument("notebooks", nargs="+", type=Path)
    for path in parser.parse_args().notebooks:
        start = time.monotonic()
        try:
            refresh(path)
        except ChapterError as error:
            outputs = [output for cell in error.notebook.cells for output in cell.get("outputs", ())]
            sys.exit(
                "\n".join([*(line for output in outputs for line in output.get("traceback", ())), str(error)])
            )
        print(f"{path}: {time.monotonic() - start:.0f} s, {path.stat().st_size / 1e6:.2f} MB")


if __name__ == "__main__":
    main()
