"""`ftantn reproduce`: the chapters, run side by side, and the figures and manifest that they leave."""

import json
import keyword
import sys
import tempfile
import time
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tqdm import tqdm

from ..errors import InputError
from ..scenario import Scenario
from . import manifest
from .parameters import Parameters, build_scenario, is_setting, refuse_name

if TYPE_CHECKING:  # papermill is loaded only once the input has passed
    from .execute import ChapterError

CORE_CHAPTERS = 6
SEARCH, RESULTS = "05_optimization.ipynb", "06_results.ipynb"
FOUND_FILE, FOUND_PARAMETER = "best_design.txt", "found_design"  # how the one hands its design to the other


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
    declared = [Parameters.read(source) for source in sources]
    own_names = [name for parameters in declared for name in parameters.listed if not is_setting(name)]
    for name in given:
        if not is_setting(name) and name not in own_names:
            refuse_name(name, own_names)
    runs = []
    for source, parameters in zip(sources, declared, strict=True):
        its = {name: value for name, value in given.items() if is_setting(name) or name in parameters.listed}
        scenario, own = parameters.resolve(its)
        if own.get(FOUND_PARAMETER):
            scenario.with_design(own[FOUND_PARAMETER])
        runs.append(ChapterRun(source, its, scenario, own))
    _check_files(build_scenario({name: value for name, value in given.items() if is_setting(name)}))
    return runs


def _check_files(scenario: Scenario) -> None:
    if scenario.users_file or scenario.region != Scenario().region or scenario.sampling == "population":
        from ..mobility import make_demand

        make_demand(scenario)
    for name, layer in scenario.layers.items():
        if layer.elements_file:
            from ..constellation import layer_positions

            layer_positions(scenario.replace(n_steps=1), name)


def _as_python(parameters: Mapping[str, Any]) -> dict[str, Any]:
    """Papermill writes `name = value`, so a layer whose name is no Python name goes into a table."""
    plain: dict[str, Any] = {}
    tables: dict[str, dict[str, Any]] = {}
    for name, value in parameters.items():
        if all(part.isidentifier() and not keyword.iskeyword(part) for part in name.split(".")):
            plain[name] = value
        else:
            layer, _, setting = name.removeprefix("layers.").rpartition(".")
            tables.setdefault(layer, {})[setting] = value
    return plain | ({"layers": tables} if tables else {})


def _refuse_to_overwrite(path: Path) -> None:
    """Only a notebook that an earlier run wrote may be replaced."""
    if path.exists() and b'"injected-parameters"' not in path.read_bytes():
        raise InputError(f"{path} was not written by a run, and would be overwritten. Choose another --out.")


def reproduce(runs: list[ChapterRun], out: Path, jobs: int) -> None:
    """Run the planned chapters, `jobs` at a time (-1: one a core), and record in each how it went.

    A chapter writes to a scratch folder, and its files move to `out` only when it has finished. So a
    failure or an interruption leaves all earlier output whole.
    """
    from joblib import effective_n_jobs

    from .execute import ChapterError, Runner, write_notebook

    for run in runs:
        _refuse_to_overwrite(out / run.source.name)
    by_name = {run.source.name: run for run in runs}
    chains = [[run] for run in runs]
    if SEARCH in by_name and RESULTS in by_name and not by_name[RESULTS].own.get(FOUND_PARAMETER):
        chains = [[by_name[SEARCH], by_name[RESULTS]]]  # the longest, so it starts first
        chains += [[run] for name, run in by_name.items() if name not in (SEARCH, RESULTS)]
    runner = Runner()
    n_cells = sum(_count_code_cells(run.source) + 1 for run in runs)  # papermill adds one

    def run_chapter(run: ChapterRun) -> None:
        start, failed = time.monotonic(), out / f"{run.source.stem}.failed.ipynb"
        with tempfile.TemporaryDirectory(prefix=".running-", dir=out, ignore_cleanup_errors=True) as scratch:
            parameters = _as_python({**run.given, "out_dir": scratch})
            try:
                notebook = runner.run(run.source, parameters, bar.update)
            except ChapterError as error:
                if not runner.stopped:
                    run.status, run.error = "failed", error
                    write_notebook(_pointed_at(error.notebook, out), failed)
                return
            write_notebook(_pointed_at(notebook, out), Path(scratch, run.source.name))
            run.files = _move_files(Path(scratch), out)
        failed.unlink(missing_ok=True)
        run.status, run.seconds = "done", round(time.monotonic() - start, 1)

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
                if sys.stderr.isatty():
                    bar.refresh()
            for future in futures:
                future.result()
        finally:
            pool.shutdown(wait=False, cancel_futures=True)
            runner.stop()
            pool.shutdown()
            _record(runs, out)


def _count_code_cells(source: Path) -> int:
    cells = json.loads(source.read_text(encoding="utf-8"))["cells"]
    return sum(cell["cell_type"] == "code" and bool("".join(cell["source"]).strip()) for cell in cells)


def _pointed_at(notebook: Any, out: Path) -> Any:
    """The notebook, with the scratch folder in its parameters replaced by the real one."""
    for cell in notebook.cells:
        if "injected-parameters" in cell.metadata.get("tags", ()):
            lines = [line for line in cell.source.splitlines() if not line.startswith("out_dir = ")]
            cell.source = "\n".join(
                [*lines, f"out_dir = {json.dumps(str(out.resolve()), ensure_ascii=False)}"]
            )
    return notebook


def _move_files(scratch: Path, out: Path) -> list[str]:
    names = sorted(path.relative_to(scratch).as_posix() for path in scratch.rglob("*") if path.is_file())
    for name in names:
        (out / name).parent.mkdir(parents=True, exist_ok=True)
        (scratch / name).replace(out / name)
    return names


def _record(runs: list[ChapterRun], out: Path) -> None:
    """Write the manifest. If some files are still an earlier run's, keep that run's manifest too."""
    done = [run.status == "done" for run in runs]
    if not any(done):
        return
    earlier = manifest.manifest_path(out, "reproduce")
    if not all(done) and earlier.exists():
        earlier.replace(out / "manifest.previous.json")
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
    first = runs[0]
    manifest.write_manifest(
        out, "reproduce", first.scenario, profile=first.own["profile"], complete=all(done), chapters=chapters
    )
