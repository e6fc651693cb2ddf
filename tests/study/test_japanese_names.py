"""Japanese names survive the ways by which they leave jaxfish: `init --out`, and the CSV files."""

import codecs
import shutil
import tomllib
from pathlib import Path

import pytest
from support import EXAMPLES, command, small_study

import jaxfish as jf


@pytest.fixture
def assessment(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Path(shutil.copytree(EXAMPLES / "pollock", "資源評価/スケトウダラ"))


@pytest.mark.parametrize("out", ["study.toml", "計算/令和6年/設定.toml", "資源評価/study.toml"])
def test_init_writes_a_study_that_finds_its_file_from_its_own_folder(assessment, out):
    done = command("init", assessment, "--out", out)
    assert f"jaxfish run {Path(out)}" in done.stdout
    study = tomllib.loads(Path(out).read_bytes().decode("utf-8"))
    assert study["name"] == "スケトウダラ"
    assert Path(out).parent.joinpath(study["stock"]["path"]).samefile(assessment)


def test_init_replaces_no_file_and_leaves_none_after_an_error(assessment):
    Path("study.toml").write_text("mine")
    refused = command("init", assessment, "--out", "study.toml")
    assert (refused.exit_code, Path("study.toml").read_text()) == (2, "mine")
    assert "is there already" in refused.stderr
    assert "cannot be written" in command("init", assessment, "--out", "study.toml/a").stderr
    assert command("init", "missing", "--out", "new.toml").exit_code == 2
    assert not Path("new.toml").exists()


def test_a_byte_order_mark_is_all_that_its_key_adds_and_a_check_reads_past_it(tmp_path):
    study = small_study(scenario=[{"name": "現状", "rule": {"beta": 0.5}}])
    older = {"stock": {"last_year": 2016}}
    jf.run_study(study, changes=older, out=tmp_path / "plain")
    jf.run_study(study, changes=older | {"report": {"byte_order_mark": True}}, out=tmp_path / "bom")
    plain = {path.name: path.read_bytes() for path in tmp_path.glob("plain/*.csv")}
    marked = {path.name: path.read_bytes() for path in tmp_path.glob("bom/*.csv")}
    assert "現状".encode() in plain["abc.csv"]
    assert marked == {name: codecs.BOM_UTF8 + content for name, content in plain.items()}
    assert not any(content.startswith(codecs.BOM_UTF8) for content in plain.values())
    checks = [jf.run_study(study, earlier=tmp_path / name).tables for name in ("plain", "bom")]
    assert checks[0]["check_realised"].equals(checks[1]["check_realised"])
