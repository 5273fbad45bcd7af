"""`ftantn reproduce`, on small stand-in chapters. test_notebooks.py runs the real ones."""

import errno
import io
import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import matplotlib.pyplot as plt
import nbformat
import numpy as np
import psutil
import pytest
from nbformat.v4 import new_code_cell, new_notebook
from PIL import Image

from ftantn_helpers import Scenario
from ftantn_helpers.cli import main
from ftantn_helpers.errors import InputWarning
from ftantn_helpers.storage import scratch_folder
from ftantn_helpers.workbook.execute import KERNELSPEC, tidy
from ftantn_helpers.workbook.refresh import shrink_png
from ftantn_helpers.workbook.reproduce import plan

PARAMETERS = 'n_users = 500\ndesign = "9x15,7x3"\nprofile = "paper"\nout_dir = ""\n'


def write_chapter(name, *cells, own=""):
    first = new_code_cell("import os, sys, time\nfrom pathlib import Path")
    parameters = new_code_cell(PARAMETERS + own, metadata={"tags": ["parameters"]})
    notebook = new_notebook(cells=[first, parameters, *map(new_code_cell, cells)])
    notebook.metadata.kernelspec = KERNELSPEC
    Path("chapters").mkdir(exist_ok=True)
    nbformat.write(notebook, f"chapters/{name}.ipynb")


def reproduce(*arguments):
    return main(["reproduce", "--notebooks", "chapters", *arguments])


def read(path):
    return Path(path).read_text(encoding="utf-8")


@pytest.fixture(autouse=True)
def _in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_search_hands_its_design_on_and_a_manifest_records_the_run(monkeypatch, tmp_path):
    spec = tmp_path / "jupyter/kernels/python3/kernel.json"  # the user's own "python3" is no Python at all
    spec.parent.mkdir(parents=True)
    spec.write_text(
        json.dumps({"argv": ["absent"], "display_name": "", "language": "python"}), encoding="utf-8"
    )
    monkeypatch.setenv("JUPYTER_PATH", str(tmp_path / "jupyter"))
    write_chapter(
        "05_optimization", 'Path(out_dir, "best_design.txt").write_text("4x5,2x3")', own="n_trials = 60"
    )
    seen = "f'{found_design} {n_users} {note} {sys.prefix} {Path.cwd()}'"
    write_chapter(
        "06_results", f'Path(out_dir, "seen").write_text({seen})', own='found_design = ""\nnote = ""'
    )
    write_chapter("07_extra", "1 / 0")
    note = 'say "hi"\\n; 1/0'

    given = ["-p", "n_users", "20", "-p", "n_trials", "5", "-p", "note", note, "-p", "seed", "7"]
    assert reproduce("--profile", "quick", *given) == 0
    assert read("out/seen") == f"4x5,2x3 20 {note} {sys.prefix} {Path.cwd()}"
    manifest = json.loads(read("out/manifest.json"))
    assert Scenario(**manifest["settings"]) == Scenario(n_users=20, n_realizations=3, seed=7)
    assert (manifest["format_version"], manifest["seed"], manifest["profile"]) == (1, 7, "quick")
    assert manifest["versions"]["numpy"] == sys.modules["numpy"].__version__
    assert manifest["chapters"]["05_optimization"]["parameters"]["n_trials"] == 5
    assert manifest["chapters"]["06_results"]["files"] == ["06_results.ipynb", "seen"]
    assert ".running" not in read("out/06_results.ipynb")
    assert len(os.listdir("out")) == 5


def test_a_failed_chapter_names_its_cell_and_leaves_earlier_output_whole(capsys):
    write_chapter("01_good", "print('fine')")
    write_chapter("02_bad", 'Path(out_dir, "figure").write_text("new")', "rate = 1 / 0")
    write_chapter("03_killed", "os._exit(1)")
    Path("out").mkdir()
    earlier = '{"command": "reproduce"}'
    for name in ("figure", "manifest.json"):
        Path("out", name).write_text(earlier, encoding="utf-8")

    assert reproduce() == 1
    message = capsys.readouterr().err
    assert "02_bad.ipynb failed in cell [5], which begins `rate = 1 / 0`:\nZeroDivisionError" in message
    assert "03_killed.ipynb failed in cell [4], which begins `os._exit(1)`:\nThe kernel died" in message
    assert read("out/figure") == read("out/manifest.previous.json") == earlier
    assert "fine\\n" in read("out/01_good.ipynb")
    assert "ZeroDivisionError" in read("out/02_bad.failed.ipynb")
    assert json.loads(read("out/manifest.json"))["complete"] is False


def test_a_readers_copy_is_recorded_as_it_ran_and_replaces_the_last_runs_files(monkeypatch):
    def wrapped_as_by_black(parameters, comment):
        return f"# {comment}\n" + "".join(
            f"{name} = (\n    {value!r}\n)\n" for name, value in parameters.items()
        )

    monkeypatch.setattr("papermill.translators.PythonTranslator.codify", wrapped_as_by_black)
    write_chapter("01_one", "seed = 2 + 2", "scenario = chapter.scenario()", own="omega = 1 / 4")
    notebook = nbformat.read("chapters/01_one.ipynb", 4)
    notebook.cells[0].source = "from ftantn_helpers.workbook import Chapter\nchapter = Chapter(globals())"
    nbformat.write(notebook, "chapters/01_one.ipynb")
    Path("out").mkdir()
    for name in ("out/old.png", "out/mine.png", "outside.png"):
        Path(name).touch()
    earlier = {"command": "reproduce", "chapters": {"07": {"files": ["old.png", "../outside.png"]}}}
    Path("out/manifest.json").write_text(json.dumps(earlier), encoding="utf-8")

    assert reproduce() == 0
    assert Scenario(**json.loads(read("out/manifest.json"))["settings"]) == Scenario(seed=4, omega=0.25)
    assert sorted(os.listdir("out")) == ["01_one.ipynb", "manifest.json", "mine.png"]
    assert Path("outside.png").exists()
    variables = {}
    exec(nbformat.read("out/01_one.ipynb", 4).cells[2].source, variables)
    assert variables["out_dir"] == str(Path("out").resolve())


def test_a_chapters_output_never_replaces_the_runs_input(capsys):
    write_chapter("01_one", 'Path(out_dir, "places.csv").write_text("ours")')
    Path("places.csv").write_text("lat,lon\n-1.29,36.82\n", encoding="utf-8")
    assert reproduce("--out", ".", "-p", "users_file", "places.csv") == 2
    assert "would overwrite it" in capsys.readouterr().err
    assert read("places.csv") == "lat,lon\n-1.29,36.82\n"


def test_a_full_disk_names_the_file_and_leaves_nothing(monkeypatch, capsys):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    write_chapter("01_one", 'Path(out_dir, "figure").touch()')
    monkeypatch.setattr(os, "fsync", full)
    assert reproduce() == 1
    assert f"{Path('out/01_one.ipynb')}: No space left on device" in capsys.readouterr().err
    assert not os.listdir("out")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("-p n_user 5", "Did you mean 'n_users'"),
        ("-p n_trails 5", "Did you mean 'n_trials'"),
        ("-p n_trials 501", "from 1 to 500"),
        ("-p omega 1.5", "omega"),
        ("-p layers.LEO.altitude_km -5", "layers.LEO.altitude_km"),
        ("-p users_file absent.csv", "absent.csv"),
        ("-p layers.LEO.elements_file absent.tle", "absent.tle"),
        ("-p region Canadda", "Canada"),
        ("-p seed 1 -p seed 2", "twice"),
        ("-p out_dir x", "--out"),
        ("--all", "07_cut_off.ipynb is not a notebook"),
        ("--out chapters", "would be overwritten"),
    ],
)
def test_bad_input_is_refused_before_anything_runs(capsys, arguments, message):
    write_chapter(
        "01_one",
        "scenario = chapter.scenario(n_trials=(1, 500)).replace()",
        own="n_trials = 60\nplanner = mine",
    )
    Path("chapters/07_cut_off.ipynb").write_text('{"cells": [', encoding="utf-8")
    assert reproduce(*arguments.split()) == 2
    assert message in capsys.readouterr().err
    assert os.listdir() == ["chapters"] and len(os.listdir("chapters")) == 2


@pytest.mark.skipif(os.name != "posix", reason="sends a POSIX signal")
def test_ctrl_c_stops_the_kernel_and_leaves_nothing_behind():
    write_chapter(
        "01_slow", 'Path("new").write_text(str(os.getpid()))\nos.rename("new", "pid")\ntime.sleep(600)'
    )
    write_chapter("02_waiting", 'Path("ran").touch()')
    command = [sys.executable, "-m", "ftantn_helpers", "reproduce", "--notebooks", "chapters", "--jobs", "1"]

    def hear_ctrl_c():  # a job that a shell starts in the background ignores it
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    with subprocess.Popen(
        command, stderr=subprocess.PIPE, encoding="utf-8", preexec_fn=hear_ctrl_c
    ) as process:
        while not Path("pid").exists() and process.poll() is None:
            time.sleep(0.05)
        process.send_signal(signal.SIGINT)
        message = process.communicate(timeout=120)[1]
    assert process.returncode == 130
    assert message.endswith("ftantn: stopped.\n") and "Traceback" not in message
    assert not psutil.pid_exists(int(read("pid")))
    assert not Path("ran").exists() and not os.listdir("out")


def test_a_killed_run_leaves_a_true_manifest_and_the_next_run_clears_up():
    write_chapter("01_one", 'Path(out_dir, "figure").write_text(str(n_users))')
    tell = 'Path("new").write_text(str(os.getpid()))\nos.rename("new", "pid")'
    write_chapter("02_slow", tell, "time.sleep(600)")
    Path("out").mkdir()
    Path("out/manifest.json").write_text('{"command": "reproduce", "complete": true}', encoding="utf-8")
    command = [sys.executable, "-m", "ftantn_helpers", "reproduce", "--notebooks", "chapters", "--jobs", "1"]
    with subprocess.Popen([*command, "-p", "n_users", "9"], stderr=subprocess.DEVNULL) as process:
        while not Path("pid").exists() and process.poll() is None:
            time.sleep(0.05)
        with scratch_folder(Path("out")):  # another command, which must leave a living run's folder alone
            assert sum(path.is_dir() for path in Path("out").glob(".running-*")) == 2
        kernel = psutil.Process(int(read("pid")))
        process.kill()
        kernel.kill()
    manifest = json.loads(read("out/manifest.json"))
    assert (manifest["complete"], manifest["settings"]["n_users"], read("out/figure")) == (False, 9, "9")
    assert [chapter["status"] for chapter in manifest["chapters"].values()] == ["done", "not run"]

    Path("chapters/02_slow.ipynb").unlink()
    assert reproduce() == 0
    assert sorted(os.listdir("out")) == ["01_one.ipynb", "figure", "manifest.json"]


def test_tidying_drops_progress_bars_and_widgets_and_keeps_warnings():
    output = nbformat.v4.new_output
    outputs = [
        output("stream", name="stderr", text="\r 0%|  |"),
        output("stream", name="stderr", text="\r100%|##|\nWarning: stale\n"),
        output("display_data", {"application/vnd.jupyter.widget-view+json": {"model_id": "1"}}),
    ]
    notebook = tidy(new_notebook(cells=[new_code_cell(outputs=outputs)], metadata={"widgets": {}}))
    assert [item.text for item in notebook.cells[0].outputs] == ["Warning: stale\n"]
    assert "widgets" not in notebook.metadata


def test_a_shrunk_figure_looks_the_same_and_an_animation_is_left_alone():
    still, moving = io.BytesIO(), io.BytesIO()
    x, y = np.random.default_rng(0).random((2, 300))
    plt.figure(figsize=(3, 3)).add_subplot().scatter(x, y, c=x, alpha=0.6).figure.savefig(still, format="png")
    small = shrink_png(still.getvalue())
    before, after = (Image.open(file).convert("RGB") for file in (still, io.BytesIO(small)))
    difference = np.abs(np.asarray(before, int) - after)
    assert len(small) < 0.5 * len(still.getvalue())
    assert difference.max() < 24 and not difference[(np.asarray(before) == 255).all(axis=2)].any()

    before.save(moving, "png", save_all=True, append_images=[before.rotate(90)])
    assert shrink_png(moving.getvalue()) == moving.getvalue()


@pytest.mark.filterwarnings("error::ftantn_helpers.errors.InputWarning")
def test_only_what_the_reader_gave_is_doubted_before_the_chapters_run():
    chapters = sorted((Path(__file__).parents[1] / "notebooks").glob("[0-9][0-9]_*.ipynb"))
    runs = plan(chapters, {})
    assert any(run.scenario.doubts() for run in runs)  # chapter 12 lists a buffer, and adds the demand later
    with pytest.warns(InputWarning) as caught:
        plan(chapters, {"steps_attraction": 3, "mobility": "still"})
    assert [str(warning.message).split(" is not used")[0] for warning in caught] == ["steps_attraction = 3"]
