import json
import pathlib
import subprocess
import sys

import pandas as pd
import pytest
from pinning import assert_columns_pinned
from support import QUICK_STUDY, command, study_folder

import jaxfish as jf
from jaxfish._engine import grid
from jaxfish._study.resuming import UNFINISHED


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.name != UNFINISHED}


@pytest.fixture
def study(tmp_path):
    return study_folder(tmp_path)


@pytest.fixture
def out(study):
    assert command("run", study, "--out", study.parent / "out").exit_code == 0
    return study.parent / "out"


def test_the_example_runs_in_a_new_process(tmp_path):
    done = subprocess.run(
        [sys.executable, "-m", "jaxfish", "example"], cwd=tmp_path, capture_output=True, text=True
    )
    assert (done.returncode, done.stderr) == (0, "")
    assert "simulated" in done.stdout
    (abc,) = pd.read_csv(tmp_path / "demo/abc.csv").query("beta == 0.7")["abc"]
    reason, advice = done.stdout.split("\n\n")[-2].splitlines()
    assert "SSB above the limit in 2031 with at least 50 % is 0.7 " in reason
    assert advice == f"At that beta, the ABC for 2021 is {abc:,.0f} t."
    assert "ABC for 2021, at β = 0.7" in (tmp_path / "demo/report.html").read_text("utf-8")
    points = pd.read_csv(tmp_path / "demo/reference_points.csv", index_col="name")["ssb"]
    assert points[["msy", "limit", "ban"]].tolist() == pytest.approx(
        [380e3, 171e3, 25e3], rel=0.2
    )  # the paper's
    assert_columns_pinned("standard", tmp_path / "demo")


def test_an_edited_example_is_not_overwritten(study):
    result = command("example", "--out", study.parent)
    assert result.exit_code == 2
    assert study.read_text() == QUICK_STUDY


def test_the_files_are_the_librarys_tables_at_full_precision(study, out):
    for name, table in jf.run_study(study).tables.items():
        saved = pd.read_csv(out / f"{name}.csv", dtype=str)
        assert list(saved) == list(table)
        numbers = table.select_dtypes("number")
        pd.testing.assert_frame_equal(
            saved[list(numbers)].map(float), numbers, check_exact=True, check_dtype=False
        )


def test_the_record_holds_the_defaults_and_runs_again_to_the_same_result(study, out, monkeypatch):
    record = json.loads((out / "run.json").read_text())
    assert record["format_version"] == 1
    assert {key: value for key, value in record["study"]["stock"].items() if value} == {
        "path": "assessment",
        "catch_equation": "pope",
        "plus_group": True,
        "last_year": 2019,
    }
    assert record["study"]["rule"]["start_year"] == 2021
    assert {"study.toml", "assessment/naa.csv"} <= set(record["inputs"])
    monkeypatch.chdir(study.parent)
    jf.run_study(record["study"], out="again")
    assert (study.parent / "again/projection.csv").read_bytes() == (
        out / "projection.csv"
    ).read_bytes()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            QUICK_STUDY + "[recruitment]\ncurv = 'ricker'",
            "recruitment.curv: unknown key; did you mean 'curve'?",
        ),
        (QUICK_STUDY + "[recruitment]\nbeta = 1", "did you mean 'rule.beta'"),
        (
            QUICK_STUDY.replace("ban = 20000", "ban = 200000"),
            "reference_points.given.ban: found 200,000",
        ),
        (
            QUICK_STUDY.replace("f_multiplier = 0.72", "f = [1, 2]"),
            "reference_points.given.f: found 2 values",
        ),
        (QUICK_STUDY.replace("64", "'many'"), "projection.iterations: found 'many'"),
        (QUICK_STUDY.replace('"assessment"', '"nowhere"'), "stock.path: found 'nowhere'"),
        (QUICK_STUDY + "[biology]\nyears = '2015-2030'", "biology.years: found '2015-2030'"),
        (
            QUICK_STUDY + "[recruitment]\nparameters = { a = 1, b = 2 }",
            "recruitment.parameters.sd: is missing",
        ),
        (
            QUICK_STUDY + "[recruitment]\nparameters = { a = -1, b = 2, sd = 0 }",
            "recruitment.parameters.a: found -1",
        ),
        ("[stock]\npath = 'assessment'\n[rule]\nstart_year = 2019", "rule.start_year: found 2019"),
        ("[stock]\npath = 'assessment'\n[rule]\nbeta = true", "rule.beta: found True"),
        ("[stock]\npath = 'assessment'\nlast_year = 2030", "stock.last_year: found 2030"),
        ("stock = 3", "stock: found 3, expected a table"),
        ("", "stock.path: is missing"),
        ("[stock", "is not valid TOML"),
    ],
)
def test_a_wrong_study_exits_2_before_any_simulation_and_keeps_earlier_results(
    text, message, study, out, monkeypatch
):
    before = contents(out)
    study.write_text(text)
    monkeypatch.setattr(grid, "run", lambda *_: pytest.fail("simulated"))
    result = command("run", study, "--out", out)
    assert result.exit_code == 2
    assert result.stderr.startswith(f"Error: {study}: ")
    assert message in result.stderr
    assert result.stderr.count("\n") == 1
    assert contents(out) == before


def test_a_missing_matrix_is_named(study):
    (study.parent / "assessment/waa.csv").unlink()
    result = command("fit", study, "--out", study.parent / "out")
    assert (result.exit_code, "expected a file waa.csv" in result.stderr) == (2, True)
    assert not (study.parent / "out").exists()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp932"])
def test_a_study_keeps_its_japanese_in_any_usual_encoding(study, encoding):
    study.write_bytes(f'name = "スケトウダラ日本海北部系群"\r\n{QUICK_STUDY}'.encode(encoding))
    assert (
        "スケトウダラ日本海北部系群" in command("fit", study, "--out", study.parent / "out").stdout
    )


@pytest.mark.parametrize(("name", "encoding"), [("Pêche", "cp1252"), ("명태", "cp949")])
def test_a_study_in_an_unknown_code_page_is_not_guessed(study, name, encoding):
    study.write_bytes(f'name = "{name}"\n{QUICK_STUDY}'.encode(encoding))
    assert "line 1 is in an encoding" in command("fit", study, "--out", study.parent / "out").stderr


def test_other_files_are_never_touched_and_stale_results_go(study, out):
    (out / "notes.txt").write_text("mine")
    (out / "abc.csv").write_text("edited")
    assert command("fit", study, "--out", out).exit_code == 0
    assert {"notes.txt", "abc.edited.csv", "recruitment.csv"} <= set(contents(out))
    assert not {"abc.csv", "projection.csv"} & set(contents(out))
    (out / "abc.csv").write_text("mine")
    before, result = contents(out), command("run", study, "--out", out)
    assert (result.exit_code, "abc.csv: was not written by jaxfish" in result.stderr) == (2, True)
    assert contents(out) == before


@pytest.mark.parametrize("failing_move", [1, 2, 5, 8])
def test_a_failure_while_writing_leaves_the_earlier_results(failing_move, study, out, monkeypatch):
    before, moves, replace = contents(out), iter(range(1, 100)), pathlib.Path.replace

    def locked(path, target):
        if next(moves) == failing_move:
            raise PermissionError(13, "the file is open in another program")
        return replace(path, target)

    monkeypatch.setattr(pathlib.Path, "replace", locked)
    study.write_text("seed = 2\n" + QUICK_STUDY)
    assert "open in another program" in command("run", study, "--out", out).stderr
    assert contents(out) == before


def test_warnings_are_printed_and_recorded(study):
    study.write_text(QUICK_STUDY + "[recruitment]\nyears = '2008-2019'\nloss = 'l1'")
    printed = command("fit", study, "--out", study.parent / "out").stderr
    (warning,) = json.loads((study.parent / "out/run.json").read_text())["warnings"]
    assert printed == f"Warning: {warning}\n"
