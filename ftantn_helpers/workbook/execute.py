"""Running one notebook through papermill, in a kernel of this interpreter."""

import logging
import os
import re
import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import nbformat
import papermill
from jupyter_client.kernelspec import KernelSpec, KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient.exceptions import DeadKernelError
from nbformat import NotebookNode

from ..storage import atomic_path

KERNELSPEC = {"display_name": "Python 3", "language": "python", "name": "python3"}
_WIDGET = "application/vnd.jupyter.widget-view+json"


class ChapterError(RuntimeError):
    """A cell failed. `notebook` holds the output up to and including that cell."""

    def __init__(self, message: str, notebook: NotebookNode, bad_input: bool) -> None:
        super().__init__(message)
        self.notebook, self.bad_input = notebook, bad_input


class _OwnSpec(KernelSpecManager):
    def get_kernel_spec(self, kernel_name: str) -> KernelSpec:
        """This interpreter and this copy of the package, whatever kernels the user has installed."""
        command = [
            sys.executable,
            "-Xfrozen_modules=off",
            "-m",
            "ipykernel_launcher",
            "-f",
            "{connection_file}",
        ]
        quiet = ["--HistoryManager.enabled=False", "--log-level=ERROR"]
        threads = {name: os.environ.get(name, "1") for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS")}
        inline = {"MPLBACKEND": "module://matplotlib_inline.backend_inline"}
        return KernelSpec(
            argv=command + quiet, env=threads | inline, language="python", display_name="Python 3"
        )


class _OwnKernel(AsyncKernelManager):
    def __init__(self, **options: Any) -> None:
        super().__init__(**options, kernel_spec_manager=_OwnSpec())


def execute(
    source: Path, parameters: Mapping[str, Any], on_cell: Callable[[], object] = lambda: None
) -> NotebookNode:
    """Run a notebook in the current folder and return it, tidied. `on_cell` follows each code cell."""
    logging.getLogger("papermill").setLevel(logging.CRITICAL)  # it warns of each setting that is not listed
    started: list[NotebookNode] = []

    def keep(notebook: NotebookNode) -> None:
        started.append(notebook)

    def count(**_: object) -> None:
        on_cell()

    try:
        notebook = papermill.execute_notebook(
            nbformat.read(source, as_version=4),
            None,
            dict(parameters),
            kernel_name="python3",
            language="python",
            progress_bar=False,
            request_save_on_cell_execute=False,
            start_timeout=300,
            kernel_manager_class=_OwnKernel,
            on_notebook_start=keep,
            on_cell_executed=count,
        )
    except papermill.PapermillExecutionError as error:
        first_line = error.source.strip().partition("\n")[0]
        bad_input = error.ename == "InputError"
        cause = error.evalue if bad_input else f"{error.ename}: {error.evalue}"
        message = f"{source.name} failed in cell [{error.exec_count}], which begins `{first_line}`:\n{cause}"
        raise ChapterError(message, started[0], bad_input) from None
    except DeadKernelError:
        count_done = sum(cell.get("execution_count") is not None for cell in started[0].cells)
        message = f"{source.name}: the kernel died near cell [{count_done}], perhaps for lack of memory."
        raise ChapterError(message, started[0], False) from None
    return tidy(notebook)


def tidy(notebook: NotebookNode) -> NotebookNode:
    """Drop what differs from run to run, or needs a live kernel: timings, progress bars and widgets."""
    notebook.metadata = nbformat.from_dict({"kernelspec": KERNELSPEC, "language_info": {"name": "python"}})
    for cell in notebook.cells:
        for key in ("papermill", "execution"):
            cell.metadata.pop(key, None)
        if not cell.metadata.get("tags"):
            cell.metadata.pop("tags", None)
        if cell.cell_type == "code":
            cell.outputs = _tidy_outputs(cell.outputs)
    return notebook


def _tidy_outputs(outputs: list[NotebookNode]) -> list[NotebookNode]:
    kept: list[NotebookNode] = []
    for output in outputs:
        if output.output_type == "stream" and kept and kept[-1].get("name") == output.name:
            kept[-1].text += output.text
        elif _WIDGET not in output.get("data", {}):
            kept.append(output)
    for output in kept:
        if output.get("name") == "stderr":
            output.text = re.sub(r"(\r[^\r\n]*)+\n?", "", output.text)  # a progress bar redraws after \r
    return [output for output in kept if output.output_type != "stream" or output.text.strip()]


def write_notebook(notebook: NotebookNode, path: Path) -> None:
    """Write a notebook whole, or not at all."""
    with atomic_path(path) as temporary:
        temporary.write_text(nbformat.writes(notebook) + "\n", encoding="utf-8", newline="\n")
