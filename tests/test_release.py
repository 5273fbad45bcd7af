"""What users of commit b6f5bad stored still opens and resumes, and what its notebooks import is there."""

import json
import runpy
import shutil
import subprocess
import sys
from contextlib import nullcontext
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from small_search import spy

import ftantn_helpers
from ftantn_helpers import Scenario, compare, load_result, optimize, simulate, sweep
from ftantn_helpers.cli import main
from ftantn_helpers.errors import InputWarning
from ftantn_helpers.search import comparing, exhaustive, stored_sweep, trials
from ftantn_helpers.search.regret import bayesian_trials
from ftantn_helpers.search.stored import stored_searches

STORED = Path(__file__).parent / "stored"
MADE = runpy.run_path(str(STORED / "make_release.py"))
STUDIES, N_TRIALS = MADE["STUDIES"], MADE["N_TRIALS"]
CLOSE = 1e-4  # the release read the antenna's pattern from a table, and the plain engine does not
pytestmark = pytest.mark.filterwarnings("error::ftantn_helpers.errors.InputWarning")


@pytest.fixture
def disk(tmp_path):
    shutil.unpack_archive(STORED / "release_b6f5bad.zip", tmp_path)
    return tmp_path


def assert_same_table(path, then):
    """Every column of the release is there, with its values."""
    pd.testing.assert_frame_equal(pd.read_csv(path)[then.columns], then, rtol=CLOSE, atol=CLOSE)


@pytest.mark.parametrize("study", STUDIES)
def test_a_result_opens_whole_and_its_numbers_still_hold(study, disk):
    scenario, old = STUDIES[study](disk), load_result(disk / study / "result.npz")
    assert old.scenario.to_dict() == scenario.to_dict()
    new = simulate(scenario, per_user=True)
    for name in new.data.keys() & np.load(disk / study / "result.npz").keys() | {"rate_mbps"}:
        np.testing.assert_allclose(old.data[name], new.data[name], 10 * CLOSE, 100 * CLOSE, err_msg=name)
    assert old.sum_rate_gbps == pytest.approx(new.sum_rate_gbps, rel=CLOSE)
    assert len(old.users) == 160 and str(old.design) in repr(old) and len(old.summary()) > 10
    old.to_csv(disk / "steps.csv")
    old.save(disk / "again.npz")
    assert load_result(disk / "again.npz").to_dict() == old.to_dict()


def redone_if(is_own):
    """A release did not record the code of a user's function, so its work cannot be known to hold."""
    return pytest.warns(InputWarning, match="may come from other code") if is_own else nullcontext()


@pytest.mark.parametrize(("state", "missing"), [("finished", 0), ("half", 4)])
@pytest.mark.parametrize("study", STUDIES)
def test_a_sweep_resumes_and_computes_only_what_is_missing(study, state, missing, disk, monkeypatch):
    then, paid = (
        pd.read_csv(disk / study / "finished/sweep.csv"),
        spy(monkeypatch, exhaustive, "_score_points"),
    )
    with redone_if(is_own := study == "own_planner"):
        sweep(STUDIES[study](disk), out=disk / study / state, progress=False)
    assert len(paid) == (8 if is_own else missing + 1)  # one saved score is checked
    assert_same_table(disk / study / state / "sweep.csv", then)


@pytest.mark.parametrize(("state", "missing"), [("finished", 0), ("half", 2)])
@pytest.mark.parametrize("study", STUDIES)
def test_a_search_resumes_to_the_trials_that_the_release_made(study, state, missing, disk, monkeypatch):
    then, paid = pd.read_csv(disk / study / "finished/optimize.csv"), spy(monkeypatch, trials, "_score")
    with redone_if(is_own := study == "own_planner"):
        optimize(STUDIES[study](disk), n_trials=N_TRIALS, out=disk / study / state, progress=False)
    assert sum(realization < 2 for *_, realization in paid) == (8 if is_own else 2 * missing + 1)
    assert_same_table(disk / study / state / "optimize.csv", then)


def test_a_comparison_resumes_to_the_table_that_the_release_made(tmp_path, monkeypatch):
    made = runpy.run_path(str(STORED / "make_comparison.py"))
    shutil.unpack_archive(STORED / "compare_a90047c.zip", tmp_path)
    then, paid = pd.read_csv(tmp_path / "compare.csv"), spy(monkeypatch, comparing, "measure")
    with redone_if(True):
        found = compare(made["VARIANTS"] | {"new": {"omega": 1}}, **made["SIZES"], out=tmp_path)
    assert len(paid) == 1 + 1 + 3 + 3  # two variants are checked, the user's is done again, and one is new
    now = then[["variant", "metric"]].merge(found.table)
    np.testing.assert_allclose(
        now[["mean", "difference"]], then[["mean", "difference"]], 10 * CLOSE, 10 * CLOSE
    )


def test_a_stored_sweep_and_its_searches_still_serve(disk):
    scenario = STUDIES["algorithm1"](disk)
    landscape = stored_sweep(scenario, disk / "sweep.npz")
    landscape.to_csv(disk / "sweep.csv")
    then = pd.read_csv(disk / "algorithm1/finished/sweep.csv")
    assert_same_table(disk / "sweep.csv", then)
    tried = stored_searches(scenario, N_TRIALS, disk / "searches.json")
    np.testing.assert_array_equal(tried, bayesian_trials(landscape, range(2), N_TRIALS))


def test_a_manifest_gives_its_scenario_and_its_command_runs_again_in_place(disk, monkeypatch):
    monkeypatch.chdir(disk)
    folder = Path("command")
    manifest = json.loads((folder / "manifest.json").read_text(encoding="utf-8"))
    assert Scenario(**manifest["settings"]) == Scenario.from_toml("study.toml")
    files, tables = set(folder.iterdir()), {path: pd.read_csv(path) for path in folder.glob("*.csv")}
    assert tables and not main(["simulate", "study.toml", "--out", "command"])
    assert files <= set(folder.iterdir()) and not list(folder.glob("manifest.*.json"))
    for path, then in tables.items():
        if path.name != "summary.csv":  # which has a row for each metric, and so grows
            assert_same_table(path, then)


def test_every_name_that_the_releases_notebooks_use_is_there():
    """In a new process, where no other test's import can have set a package's attribute."""
    lines = []
    for name in (STORED / "names_b6f5bad.txt").read_text(encoding="utf-8").split():
        module, _, path = name.partition(":")
        lines.append(f"from {module} import {path.partition('.')[0]}; {path}")
    assert len(lines) > 86
    done = subprocess.run([sys.executable, "-"], input="\n".join(lines), capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("file", sorted(Path(ftantn_helpers.__file__).parent.rglob("__init__.py")))
def test_every_listed_name_can_be_imported(file):
    package = import_module(".".join(file.parent.relative_to(Path(ftantn_helpers.__file__).parents[1]).parts))
    assert [name for name in getattr(package, "__all__", ()) if not hasattr(package, name)] == []
    assert not hasattr(package, "no_such_name")
