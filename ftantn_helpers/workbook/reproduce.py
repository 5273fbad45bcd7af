"""`ftantn reproduce`: the chapters, run side by side, and the figures and manifest that they leave."""

import json
import keyword
import re
import sys
import threading
import time
from collections.abc import Mapping
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tqdm import tqdm

from ..errors import InputError, warn
from ..scenario import Scenario
from ..scenario.changes import flattened
from ..storage import is_disk_full, move_files, scratch_folder
from . import manifest, parameters
from .notices import users_summary
from .parameters import FOUND_FILE, RECORD, Parameters, is_setting

if TYPE_CHECKING:  # papermill is loaded only once the input has passed
    from .execute import ChapterError

CORE_CHAPTERS = 6
SEARCH, RESULTS = "05_optimization.ipynb", "06_results.ipynb"
FOUND_PARAMETER = "found_design"  # under which the second is given the design that the first found
_EARLIER = ("manifest.previous.json", ".manifest.older.json")  # kept until a run is complete
_OUT_DIR = re.compile(r"^out_dir = (\(\n.*\n\)|.*)$", re.MULTILINE)  # black may have wrapped the line


@dataclass
class ChapterRun:
    """One chapter's part in a run."""

    source: Path
    given: dict[str, Any]
    scenario: Scenario
    own: dict[str, Any]
    status: str = "not run"
    seconds: float = 0.0
    files: list[str] = field(default_factory=list)
    error: "ChapterError | None" = None


def plan(sources: list[Path], given: Mapping[str, Any]) -> list[ChapterRun]:
    """Give each chapter the settings and its own parameters, and refuse bad ones before anything runs."""
    given = dict(flattened(given.items()))
    declared = [Parameters.read(source) for source in sources]
    own_names = [name for cell in declared for name in cell.names if not is_setting(name)]
    for name in given:
        if not is_setting(name) and name not in own_names:
            parameters.refuse_name(name, own_names)
    runs = []
    for source, cell in zip(sources, declared, strict=True):
        its = {name: value for name, value in given.items() if is_setting(name) or name in cell.names}
        scenario, own = cell.resolve(its)
        if own.get(FOUND_PARAMETER):
            scenario.with_design(own[FOUND_PARAMETER])
        runs.append(ChapterRun(source, its, scenario, own))
    _check_files(parameters.build_scenario({name: given[name] for name in given if is_setting(name)}))
    # A chapter may go on to use a setting that it lists itself, so it gives the other warnings as it runs.
    doubts = dict.fromkeys(doubt for run in runs for doubt in run.scenario.doubts())
    warn(*(doubt for doubt in doubts if doubt.split()[0] in given))
    return runs


def users_summaries(runs: list[ChapterRun]) -> list[str]:
    """A line on each users file that the chapters will read."""
    return [*filter(None, dict.fromkeys(map(users_summary, dict.fromkeys(run.scenario for run in runs))))]


def _check_files(scenario: Scenario) -> None:
    """Read the files and the region that a scenario names, so that a bad one is refused now."""
    if scenario.users_file or scenario.region != Scenario().region or scenario.sampling == "population":
        from ..mobility import make_demand

        make_demand(scenario)
    for name, layer in scenario.layers.items():
        if layer.elements_file:
            from ..constellation import layer_positions

            layer_positions(scenario.replace(n_steps=1), name)


def _as_python(given: Mapping[str, Any]) -> dict[str, Any]:
    """Papermill writes `name = value`, so a layer whose name is no Python name goes into a table."""
    plain: dict[str, Any] = {}
    tables: dict[str, dict[str, Any]] = {}
    for name, value in given.items():
        if all(part.isidentifier() and not keyword.iskeyword(part) for part in name.split(".")):
            plain[name] = value
        else:
            layer, _, setting = name.removeprefix("layers.").rpartition(".")
            tables.setdefault(layer, {})[setting] = value
    return plain | ({"layers": tables} if tables else {})


def reproduce(runs: list[ChapterRun], out: Path, jobs: int) -> None:
    """Run the planned chapters, `jobs` at a time (-1: one a core), and record in each how it went.

    A chapter writes to a scratch folder, and its files move to `out` only when it has finished. So a
    failure or an interruption leaves all earlier output whole.
    """
    from joblib import effective_n_jobs

    from .execute import ChapterError, Runner, write_notebook

    for path in (out / run.source.name for run in runs):  # only an earlier run's notebook may be replaced
        if path.exists() and b'"injected-parameters"' not in path.read_bytes():
            cause = f"{path} was not written by a run, and would be overwritten."
            raise InputError(f"{cause} Choose another --out.")
    by_name = {run.source.name: run for run in runs}
    chains = [[run] for run in runs]
    if SEARCH in by_name and RESULTS in by_name and not by_name[RESULTS].own.get(FOUND_PARAMETER):
        chains = [[by_name[SEARCH], by_name[RESULTS]]]  # the longest, so it starts first
        chains += [[run] for name, run in by_name.items() if name not in (SEARCH, RESULTS)]
    runner, moving = Runner(), threading.Lock()
    n_cells = sum(len(parameters.code_cells(run.source)) + 1 for run in runs)  # papermill adds one

    def run_chapter(run: ChapterRun) -> None:
        start, failed = time.monotonic(), out / f"{run.source.stem}.failed.ipynb"
        with scratch_folder(out) as scratch:
            given = _as_python({**run.given, "out_dir": str(scratch.resolve())})
            try:
                notebook = runner.run(run.source, given, bar.update)
            except ChapterError as error:
                if not runner.stopped:
                    error.args = (str(error).replace(given["out_dir"], str(out)),)
                    run.status, run.error = "failed", error
                    write_notebook(_pointed_at(error.notebook, out), failed)
                return
            with bar.external_write_mode():  # a warning gets a line of its own
                _learn_what_ran(run, notebook, scratch / RECORD)
            write_notebook(_pointed_at(notebook, out), scratch / run.source.name)
            manifest.protect_inputs(
                (out / new.relative_to(scratch) for new in scratch.rglob("*")), _inputs(runs)
            )
            with moving:  # a manifest is never left to speak for files that are not its run's
                if not any(other.status == "done" for other in runs):
                    _set_aside(out)
                run.files = move_files(scratch, out)
                run.status, run.seconds = "done", round(time.monotonic() - start, 1)
                _record(runs, out)
        failed.unlink(missing_ok=True)

    def run_chain(chain: list[ChapterRun]) -> None:
        for run, following in zip(chain, [*chain[1:], None], strict=True):
            run_chapter(run)
            if runner.stopped:
                return
            bar.write(
                f"{run.source.stem}: {run.status}" + f" in {run.seconds:.0f} s" * (run.status == "done")
            )
            if run.status != "done":
                return
            if following and FOUND_FILE in run.files:
                found = (out / FOUND_FILE).read_text(encoding="utf-8").strip()
                following.given[FOUND_PARAMETER] = following.own[FOUND_PARAMETER] = found

    look = "{desc}: {percentage:3.0f}%|{bar}| {n}/{total} cells [{elapsed}]"
    with tqdm(desc="Chapters", total=n_cells, bar_format=look, mininterval=1) as bar:
        pool = ThreadPoolExecutor(effective_n_jobs(jobs))
        try:
            futures = [pool.submit(run_chain, chain) for chain in chains]
            while wait(futures, timeout=0.5).not_done:  # with a timeout, so that Ctrl-C is heard on Windows
                if any(future.done() and is_disk_full(future.exception()) for future in futures):
                    break
                if sys.stderr.isatty():
                    bar.refresh()
            for future in filter(Future.done, futures):
                future.result()
        finally:
            pool.shutdown(wait=False, cancel_futures=True)
            runner.stop()
            pool.shutdown()
            _record(runs, out)


def _inputs(runs: list[ChapterRun]) -> list[Path]:
    return [path for run in runs for path in manifest.input_files(run.scenario, run.own.values())]


def _learn_what_ran(run: ChapterRun, notebook: Any, record: Path) -> None:
    """A reader's copy may compute settings, or hold them in other cells, so the chapter's word counts."""
    if record.exists():
        ran = json.loads(record.read_text(encoding="utf-8"), parse_constant=str)
        record.unlink()
        if ran["settings"] != run.scenario.to_dict():
            run.scenario = Scenario(**ran["settings"])
        run.own = ran["parameters"]
    for cell in notebook.cells:
        for output in cell.get("outputs", ()) if "chapter.scenario(" in cell.source else ():
            warn(*re.findall("(?m)^Warning: (.*)", output.get("text", "")))


def _pointed_at(notebook: Any, out: Path) -> Any:
    """The notebook, with the scratch folder in its parameters replaced by the real one."""
    for cell in notebook.cells:
        if "injected-parameters" in cell.metadata.get("tags", ()):
            new = f"out_dir = {json.dumps(str(out.resolve()), ensure_ascii=False)}"
            cell.source = _OUT_DIR.sub(new.replace("\\", "\\\\"), cell.source)
    return notebook


def _set_aside(out: Path) -> None:
    previous, older = (out / name for name in _EARLIER)
    for source, target in (previous, older), (manifest.manifest_path(out, "reproduce"), previous):
        if source.exists():
            source.replace(target)


def _record(runs: list[ChapterRun], out: Path) -> None:
    """Write the manifest. Once the run is complete, what is left of earlier runs goes."""
    done = [run.status == "done" for run in runs]
    if not any(done):
        return
    first, files = runs[done.index(True)], [name for run in runs for name in run.files]
    chapters = {
        run.source.stem: {
            "status": run.status,
            "seconds": run.seconds,
            "parameters": {name: value for name, value in run.own.items() if name != "out_dir"},
            "changed_settings": json.loads(json.dumps(run.scenario.changes(), default=str)),
            "files": run.files,
        }
        for run in runs
    }
    manifest.write_manifest(
        out,
        "reproduce",
        first.scenario,
        profile=first.own["profile"],
        complete=all(done),
        chapters=chapters,
        sha256=manifest.checksums(out, files),
    )
    if all(done):
        for old in (out / name for name in _EARLIER):
            for path in (*(out / name for name in manifest.stale_files(old, files, _inputs(runs))), old):
                path.unlink(missing_ok=True)
