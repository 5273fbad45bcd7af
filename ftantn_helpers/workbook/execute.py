"""Running one notebook through papermill, in a kernel of this interpreter."""

import asyncio
import logging
import os
import re
import sys
import tempfile
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import nbformat
import papermill
from jupyter_client.kernelspec import KernelSpec, KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient.exceptions import DeadKernelError
from nbformat import NotebookNode

from ..storage import write_text

KERNELSPEC = {"display_name": "Python 3", "language": "python", "name": "python3"}
_WIDGET = "application/vnd.jupyter.widget-view+json"
_MAX_SOCKET_FOLDER = 80  # the path of a Unix socket holds about 100 bytes


class ChapterError(RuntimeError):
    """A cell failed. `notebook` holds the output up to and including that cell."""

    def __init__(self, message: str, notebook: NotebookNode, bad_input: bool = False) -> None:
        super().__init__(message)
        self.notebook, self.bad_input = notebook, bad_input


class _OwnSpec(KernelSpecManager):
    def get_kernel_spec(self, kernel_name: str) -> KernelSpec:
        """This interpreter, with one thread for each library, whatever kernels the user has installed."""
        command = [sys.executable, "-Xfrozen_modules=off", "-m", "ipykernel_launcher"]
        command += ["-f", "{connection_file}", "--HistoryManager.enabled=False"]
        env = {name: os.environ.get(name, "1") for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS")}
        env["MPLBACKEND"] = "module://matplotlib_inline.backend_inline"
        return KernelSpec(argv=command, env=env, language="python", display_name="Python 3")


class Runner:
    """Runs notebooks, from one thread or from several."""

    def __init__(self) -> None:
        self._kernels: list[AsyncKernelManager] = []
        self.stopped = False

    def stop(self) -> None:
        """End this runner's kernels. Each run that is under way then raises."""
        self.stopped = True
        for kernel in self._kernels:
            if kernel.provisioner:
                asyncio.run(kernel.provisioner.kill())

    def run(
        self, source: Path, parameters: Mapping[str, Any], on_cell: Callable[[], object] = lambda: None
    ) -> NotebookNode:
        """Run a notebook in the current folder and return it, tidied. `on_cell` follows each code cell."""
        for name in ("papermill", "blib2to3"):  # it warns of each setting that the chapter does not list
            logging.getLogger(name).setLevel(logging.CRITICAL + 1)
        running: list[NotebookNode] = []
        begun: list[NotebookNode] = []

        def after_cell(**_: object) -> None:
            if self.stopped:
                raise DeadKernelError("stopped")
            on_cell()

        try:
            with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
                notebook = papermill.execute_notebook(
                    nbformat.read(source, as_version=4),
                    None,
                    dict(parameters),
                    kernel_name="python3",
                    language="python",
                    progress_bar=False,
                    request_save_on_cell_execute=False,
                    start_timeout=300,
                    kernel_manager_class=self._kernel_class(folder),
                    on_notebook_start=lambda notebook: running.append(notebook),
                    on_cell_execute=lambda cell, **_: begun.append(cell),
                    on_cell_executed=after_cell,
                )
        except papermill.PapermillExecutionError as error:
            bad_input = error.ename in ("InputError", "InfeasibleError")
            cause = error.evalue if bad_input else f"{error.ename}: {error.evalue}"
            place = _name_cell(error.exec_count, error.source)
            raise ChapterError(f"{source.name} failed in {place}:\n{cause}", running[0], bad_input) from None
        except DeadKernelError:
            place = _name_cell(len(begun), begun[-1].source)
            message = f"{source.name} failed in {place}:\nThe kernel died, perhaps for lack of memory."
            raise ChapterError(message, running[0]) from None
        return tidy(notebook)

    def _kernel_class(self, folder: str) -> type[AsyncKernelManager]:
        """Kernels talk through socket files in `folder` where they can, so two never race for a port."""
        kernels = self._kernels
        settings = {"connection_file": os.path.join(folder, "kernel.json")}
        if os.name == "posix" and len(os.fsencode(folder)) <= _MAX_SOCKET_FOLDER:
            settings |= {"transport": "ipc", "ip": os.path.join(folder, "kernel")}

        class OwnKernel(AsyncKernelManager):
            def __init__(self, **options: Any) -> None:
                super().__init__(**options, **settings, kernel_spec_manager=_OwnSpec())
                kernels.append(self)

            async def _async_interrupt_kernel(self) -> None:
                """A shutdown begins with an interrupt, which an idle kernel may print as an error."""
                if not self.shutting_down:
                    await super()._async_interrupt_kernel()

        return OwnKernel


def _name_cell(number: int, source: str) -> str:
    first_line = source.strip().partition("\n")[0]
    return f"cell [{number}], which begins `{first_line}`"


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
    write_text(path, nbformat.writes(notebook) + "\n")
