"""A chapter's parameters, saved figures and sliders."""

import subprocess
import sys
import warnings

import matplotlib as mpl
import matplotlib.pyplot as plt
import nbformat
import pandas as pd
import pytest
from nbformat.v4 import new_code_cell, new_notebook

from ftantn_helpers import InputError, Scenario
from ftantn_helpers.errors import InputWarning
from ftantn_helpers.workbook import Chapter, explore, explorer, say
from ftantn_helpers.workbook.execute import KERNELSPEC

CELL = """preset = "paper"
n_users = 500
n_realizations = 50
distance = "slant"
design = "9x15,7x3"
profile = "paper"
out_dir = ""
n_trials = 60
hour = 0.0
animate = True
weights = [0.0, 1.0]
"""


@pytest.fixture(autouse=True)
def _restore_style(monkeypatch):
    monkeypatch.setattr(warnings, "formatwarning", warnings.formatwarning)
    with mpl.rc_context():
        yield


def run_cells(*cells):
    """A chapter and its variables after these cells, with the history that IPython would keep."""
    namespace = {"In": [""]}
    chapter = Chapter(namespace)
    for cell in cells:
        namespace["In"].append(cell)
        exec(cell, namespace)
    return chapter, namespace


def injected(*lines):
    return "\n".join(["# Parameters", *lines])


def scenario_with(*lines):
    return run_cells(CELL, injected(*lines))[0].scenario(n_trials=(1, 500))


def test_untouched_parameters_give_the_papers_scenario():
    assert scenario_with() == Scenario()


def test_any_setting_can_be_given_though_the_cell_does_not_list_it():
    scenario = scenario_with('omega = "1e-3"', "layers.LEO.altitude_km = 550", 'design = "4x5,2x2"')
    assert scenario == Scenario(omega=0.001, layers={"LEO": {"altitude_km": 550}}).with_design("4x5,2x2")


def test_listed_defaults_undo_nothing():
    assert str(scenario_with("layers.LEO.planes = 5").design) == "5x15,7x3"
    assert str(scenario_with('layers.LEO.elements_file = "iridium.tle"').design) == "7x3"
    assert scenario_with('preset = "literal"').distance == "ground"
    assert scenario_with('preset = "literal"', 'distance = "slant"').distance == "slant"


def test_quick_shrinks_the_realizations_unless_they_are_given():
    chapter, variables = run_cells(CELL, injected('profile = "quick"'))
    assert chapter.scenario().n_realizations == variables["n_realizations"] == 3
    assert scenario_with('profile = "quick"', "n_realizations = 50").n_realizations == 50


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("n_user = 200", "Did you mean 'n_users'"),
        ("n_trails = 5", "Did you mean 'n_trials'"),
        ("altitude_km = 550", "layers.LEO.altitude_km"),
        ("layers.LEO.altitude = 550", "layers.LEO.altitude_km"),
        ("layers.LOE.planes = 5", "Did you mean 'LEO'"),
        ('profile = "quik"', "Did you mean 'quick'"),
        ("omega = float('nan')", "omega = nan"),
        ("n_users = 0", "n_users = 0"),
        ("n_trials = 501", "from 1 to 500"),
        ("n_trials = 2.5", "whole number"),
        ('hour = "0,5"', "such as 0.5"),
        ('animate = "maybe"', "True or False"),
        ('weights = "low high"', "a list"),
        ('design = "9x15,7x3"\nlayers.LEO.planes = 5', "contradicts"),
    ],
)
def test_bad_parameters_are_named(line, message):
    with pytest.raises(InputError, match=message):
        scenario_with(line)


def test_own_parameters_that_arrive_as_text_take_their_type():
    given = injected('n_trials = "1e2"', 'hour = "1e-3"', 'animate = "false"', 'weights = "(0.2, 0.4)"')
    chapter, variables = run_cells(CELL, given)
    chapter.scenario()
    found = [variables[name] for name in ("n_trials", "hour", "animate", "weights")]
    assert repr(found) == "[100, 0.001, False, [0.2, 0.4]]"


def test_the_latest_parameters_cell_counts_whatever_ran_since():
    edited = CELL.replace("500", "200") + "layers.MEO.planes = 4"
    later = "design = ' '.join('reused')\nn_users = len(design)"
    assert run_cells(CELL, edited, later)[0].scenario() == Scenario(n_users=200).with_design("9x15,4x3")
    assert run_cells(edited, injected("seed = 7"), CELL)[0].scenario() == Scenario()
    assert run_cells(CELL, "seed = 7")[0].scenario() == Scenario(seed=7)


def test_a_setting_misspelt_in_the_cell_itself_is_caught():
    with pytest.raises(InputError, match="n_users"):
        run_cells(CELL.replace("n_users", "n_usres"))[0].scenario()
    with pytest.warns(InputWarning, match="min_elevation_deg"):
        run_cells(CELL + "min_elevation = 5")[0].scenario()


def test_a_quick_figure_is_labelled_and_saved_with_its_numbers(tmp_path):
    chapter, _ = run_cells(CELL, injected('profile = "quick"', f"out_dir = {str(tmp_path)!r}"))
    chapter.scenario()
    figure = plt.figure(figsize=(1, 1))
    chapter.save(figure, "fig", pd.DataFrame({"layer": ["=A"], "users": [3]}).set_index("layer"))
    saved = {path.name: path.read_bytes() for path in (tmp_path / "figures").iterdir()}
    assert saved.pop("fig.csv") == b"layer,users\n'=A,3\n"
    assert {name: data[:4] for name, data in saved.items()} == {"fig.png": b"\x89PNG", "fig.pdf": b"%PDF"}
    assert "quick" in figure.texts[0].get_text()


@pytest.mark.parametrize("has_reader", [False, True])
def test_sliders_appear_only_for_a_reader_and_redraw_the_figure(monkeypatch, has_reader):
    shown, updates = [], []

    class Handle:
        def update(self, picture, raw):
            updates.append(picture["text/plain"])

    def draw(planes=12, hour=0.0):
        figure = plt.figure(figsize=(1, 1))
        if planes == 2:
            raise InputError("<too few>")
        return figure

    monkeypatch.setattr(explorer, "_has_reader", lambda: has_reader)
    monkeypatch.setattr("IPython.display.display", lambda item, **_: shown.append(item) or Handle())
    explore(draw, planes=(2, 10, 1), hour=(0.0, 24.0, 0.25))
    assert len(shown) == 1 + has_reader
    assert shown[-1]["text/plain"] == "<Figure at planes = 12, hour = 0.0>"
    if has_reader:
        planes, hour, note = shown[0].children
        hour.value = 1.25
        planes.value = 2
        assert updates == ["<Figure at planes = 12, hour = 1.25>"]
        assert "&lt;too few&gt;" in note.value
    assert not plt.get_fignums()


def test_a_users_name_stays_text_in_prose(monkeypatch):
    shown = []
    monkeypatch.setattr("IPython.display.display", lambda item, **_: shown.append(item["text/markdown"]))
    say("**<b>x</b>** ![](a.png) and $a < b$")
    assert shown == ["**&lt;b>x&lt;/b>** !&#91;](a.png) and $a < b$"]


def test_plain_papermill_sets_dotted_names_and_refuses_a_misspelt_one(tmp_path):
    cells = [
        new_code_cell("from ftantn_helpers.workbook import Chapter\nchapter = Chapter(globals())"),
        new_code_cell(CELL, metadata={"tags": ["parameters"]}),
        new_code_cell("print(chapter.scenario())"),
        new_code_cell(injected("layer.LEO.planes = 5")),
        new_code_cell("chapter.scenario()"),
    ]
    nbformat.write(new_notebook(cells=cells, metadata={"kernelspec": KERNELSPEC}), tmp_path / "in.ipynb")
    given = ["-p", "layers.LEO.altitude_km", "550", "-p", "omega", "1e-3"]
    command = [sys.executable, "-m", "papermill", "in.ipynb", "out.ipynb", *given]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, encoding="utf-8")
    assert "omega=0.001, layers.LEO.altitude_km=550.0" in (tmp_path / "out.ipynb").read_text(encoding="utf-8")
    assert done.returncode != 0
    assert "Did you mean 'layers.LEO.planes'" in done.stderr
