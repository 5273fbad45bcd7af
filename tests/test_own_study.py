"""A study of one's own, from its files to results and maps."""

import runpy

import pytest

from ftantn_helpers import Scenario, simulate
from ftantn_helpers.assets import DATA
from ftantn_helpers.constellation import colliding_layers

EXAMPLES = DATA / "examples"
SMALL = {"n_realizations": 2, "n_steps": 6, "n_users": 60}


@pytest.mark.filterwarnings("error::ftantn_helpers.errors.InputWarning")
@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.toml")), ids=lambda path: path.stem)
def test_every_example_runs_from_any_folder(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    scenario = Scenario.from_toml(path, **SMALL)
    first_layer = next(iter(scenario.layers))
    assert simulate(scenario).to_dict()["layers"][first_layer]["users"] > 0
    assert colliding_layers(scenario) == []


def test_the_synthetic_element_sets_are_what_their_script_writes(capsys):
    runpy.run_path(str(DATA / "scripts" / "make_synthetic_tle.py"))
    assert capsys.readouterr().out == (EXAMPLES / "synthetic_polar.tle").read_text(encoding="utf-8")
