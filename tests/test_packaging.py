"""The install routes agree with each other, and the wheel works away from the checkout."""

import os
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import yaml
from hatchling.builders.wheel import WheelBuilder
from packaging.requirements import Requirement

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
EXTRAS = PROJECT["optional-dependencies"]
NEEDED = [Requirement(line) for lines in (PROJECT["dependencies"], *EXTRAS.values()) for line in lines]


def test_every_requirement_has_a_pin_that_meets_it():
    lines = (ROOT / "constraints.txt").read_text(encoding="utf-8").splitlines()
    pins = dict(line.split()[0].split("==") for line in lines if not line.startswith("#"))
    assert not [need for need in NEEDED if not need.specifier.contains(pins[need.name])]


def test_conda_installs_what_pip_does():
    *conda, pip = yaml.safe_load((ROOT / "environment.yml").read_text(encoding="utf-8"))["dependencies"]
    conda_names = {"matplotlib": "matplotlib-base", "dask": "distributed"}
    wanted = {f"{conda_names.get(need.name, need.name)}{need.specifier}" for need in NEEDED}
    assert wanted - set(conda) == set(EXTRAS["itu"])
    assert pip == {"pip": ["-e .[itu]"]}


def test_make_test_installs_every_extra():
    assert f".[{','.join(sorted(EXTRAS))}]" in (ROOT / "Makefile").read_text(encoding="utf-8")


def test_the_wheel_carries_the_workbook(tmp_path):
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"])
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(tmp_path / "site")
    script = """
import ftantn_helpers.assets, ftantn_helpers.cli
print(ftantn_helpers.assets.DATA.parts[-4:])
ftantn_helpers.cli.main(["init", "mine"])
"""
    env = {**os.environ, "PYTHONPATH": str(tmp_path / "site")}
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, env=env, capture_output=True, encoding="utf-8"
    )
    assert (done.returncode, done.stderr) == (0, "")
    assert done.stdout.startswith("('site', 'ftantn_helpers', 'shipped', 'data')")
    for name in ("notebooks/06_results.ipynb", "data/paper_claims.csv", "docs/running.md"):
        assert (tmp_path / "mine" / name).read_bytes() == (ROOT / name).read_bytes()
    assert any((tmp_path / "site/ftantn_helpers/shipped/notebooks/exercises").glob("*.ipynb"))
    assert (tmp_path / "site/ftantn_helpers/workbook/book/page.html").is_file()
