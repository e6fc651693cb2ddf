"""The project as a whole: its layers and its examples."""

import json
import os
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from support import EXAMPLES, ROOT


def python(*arguments, cwd=ROOT):
    done = subprocess.run(
        [sys.executable, *map(str, arguments)], cwd=cwd, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_imports_point_down_the_layers():
    assert "1 kept, 0 broken" in python(
        Path(sys.executable).with_name("lint-imports"), "--no-cache"
    )


def test_importing_changes_no_jax_setting():
    code = (
        "import jax; before = dict(jax.config.values); "
        "from jaxfish import *; print(before == jax.config.values)"
    )
    assert python("-c", code) == "True\n"


@pytest.mark.parametrize("name", ["pollock", "sardine", "mackerel"])
def test_the_bundled_data_come_from_their_script_and_say_that_they_are_simulated(name, tmp_path):
    python(ROOT / f"scripts/simulate_{name}.py", tmp_path)
    assert "SIMULATED" in (EXAMPLES / name / "README.txt").read_text()
    for path in (EXAMPLES / name).glob("*.csv"):
        pd.testing.assert_frame_equal(pd.read_csv(path), pd.read_csv(tmp_path / path.name))


def test_the_bayesian_study_finds_its_covariate_and_sets_the_advice_side_by_side():
    example = runpy.run_path(ROOT / "examples/bayesian_study.py")
    posterior, projections = example["study"](draws=30, iterations=128)
    effect = posterior.parameters.set_index("parameter").loc["effect_temperature"]
    assert effect["p95"] < 0
    advice = example["advice"](projections)
    assert advice["target"]["own model, warmer"] < advice["target"]["own model"]
    assert len(example["figures"](posterior, projections).axes) == 4


def test_every_example_is_run_here():
    source = Path(__file__).read_text("utf-8")
    examples = [path.name for path in (ROOT / "examples").iterdir() if path.is_file()]
    assert [name for name in examples if f"examples/{name}" not in source] == []


@pytest.mark.filterwarnings("ignore:FigureCanvasAgg is non-interactive")
def test_the_notebook_runs_and_its_saved_advice_is_still_true(capsys):
    pyplot.switch_backend("agg")
    pyplot.close("all")
    notebook = json.loads((ROOT / "examples/first_advice.ipynb").read_text("utf-8"))
    cells = [cell for cell in notebook["cells"] if cell["cell_type"] == "code"]
    exec("\n".join("".join(cell["source"]) for cell in cells), {})
    outputs = [output for cell in cells for output in cell["outputs"]]
    pictures = sum("image/png" in output.get("data", {}) for output in outputs)
    assert len(pyplot.get_fignums()) == pictures == 3
    pyplot.close("all")
    saved = "".join("".join(output.get("text", "")) for output in outputs)
    assert "the ABC for 2021 is" in saved
    assert capsys.readouterr().out == saved


@pytest.mark.xdist_group("closed loop")
def test_the_own_rule_is_set_beside_the_basic_one(model, points):
    example = runpy.run_path(ROOT / "examples/own_rule.py")
    projection = example["project"](model, points, iterations=200)
    gain = projection.compare("p_above_limit", scenarios="gentle", difference=True)
    assert gain[0.8].item() > 0
    assert set(example["MEASURES"]) <= set(projection.performance)
    evaluation = example["evaluate"](replicates=20, inner_iterations=50)
    assert list(evaluation.tables["performance"]["rule"]) == ["new2", "gentle"]
    assert len(example["figures"](model, points, projection, evaluation).axes) == 4


@pytest.mark.skipif(sys.platform == "win32" or not shutil.which("bash"), reason="needs bash")
def test_the_slurm_script_hands_the_study_to_srun(tmp_path):
    srun = tmp_path / "srun"
    srun.write_text('#!/bin/sh\nprintf "%s\\n" "$@"\n')
    srun.chmod(0o755)
    environment = os.environ | {"PATH": f"{tmp_path}{os.pathsep}{os.environ['PATH']}"}
    script = ["bash", ROOT / "examples/slurm.sh", "my study.toml", "out"]
    done = subprocess.run(script, env=environment, capture_output=True, text=True, check=True)
    assert done.stdout.splitlines()[-5:] == ["jaxfish", "run", "my study.toml", "--out", "out"]


def test_the_large_grid_shows_its_progress_and_draws_its_cells(capsys):
    example = runpy.run_path(ROOT / "examples/large_grid.py")
    example["project_grid"].__globals__.update(BETAS=[0.5, 1], LIMIT_SHARES=np.array([0.3, 0.6]))
    cells = example["project_grid"](64)
    assert cells["limit_share"].tolist() == pytest.approx([0.3, 0.3, 0.6, 0.6])
    assert "Projecting: 7 of 7" in capsys.readouterr().err
    drawn = example["heat_maps"](cells, 64).axes[1].collections[0].get_array()
    assert drawn.ravel().tolist() == cells["catch_years_6_10"].tolist()
