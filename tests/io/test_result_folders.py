"""A results folder holds one whole run, and the user's work in it survives."""

import errno
import json
import os
import shutil
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from pathlib import Path

import folder_writers
import numpy as np
import pytest
from folder_writers import files_of, write, write_as_released
from support import ROOT, command, study_folder

import jaxfish as jf
from jaxfish._engine import journal
from jaxfish._io.results.output import check_folder, read_result, write_results
from jaxfish._study.examples import copy_example
from jaxfish._study.results import Results

WRITER = [sys.executable, "-W", "ignore", folder_writers.__file__]
posix_only = pytest.mark.skipif(sys.platform == "win32", reason="it needs fork or flock")


@pytest.fixture
def folder(tmp_path):
    write(tmp_path / "results", "old")
    return tmp_path / "results"


def other_files(folder):
    """Check that a folder holds one whole run. Returns what else it holds."""
    found = {path.name: path.read_bytes() if path.is_file() else None for path in folder.iterdir()}
    own = files_of(json.loads(found.pop("run.json"))["run"])
    assert {name: found.pop(name, None) for name in own} == own, folder
    return found


def killed(action, into, *origins):
    subprocess.run([*WRITER, "kill_at_every_step", action, into, *origins], check=True)
    return sorted(into.iterdir())


def test_two_processes_that_write_at_once_leave_one_whole_run(folder):
    with ExitStack() as running:
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        writers = [
            running.enter_context(subprocess.Popen([*WRITER, "write_on_request", run], **pipes))
            for run in "ab"
        ]
        for _ in range(30):
            for writer in writers:
                print(folder, file=writer.stdin, flush=True)
            record, content = read_result(folder, "abc.csv")
            assert content == files_of(record["run"])["abc.csv"]
            assert [writer.stdout.readline() for writer in writers] == ["\n", "\n"]
            assert other_files(folder) == {}


@pytest.mark.parametrize("refusal", [None, pytest.param(errno.ENOLCK, marks=posix_only)])
def test_threads_take_turns_even_on_a_file_system_without_locks(refusal, folder, monkeypatch):
    def refuse(*_):
        raise OSError(refusal, os.strerror(refusal))

    if refusal:
        monkeypatch.setattr("fcntl.flock", refuse)
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(write, [folder] * 40, ["old", "new", "a", "b"] * 10))
    assert other_files(folder) == {}


@posix_only
@pytest.mark.parametrize("next_comes", ["a reader", "a writer"])
def test_a_kill_at_any_step_is_recovered_and_loses_no_edit(next_comes, folder, tmp_path):
    edits = {
        "abc.csv": b"mine",
        "stale.csv": b"also mine",
        "run.json": (folder / "run.json").read_bytes() + b" ",
    }
    for name, content in edits.items():
        (folder / name).write_bytes(content)
    (folder / "notes.txt").write_bytes(b"notes")
    kept = {name.replace(".", ".edited."): content for name, content in edits.items()}
    for left in killed("write", tmp_path / "killed", folder):
        shown = b"".join(path.read_bytes() for path in left.glob("*.csv"))
        assert b"old run" not in shown or b"new run" not in shown
        if next_comes == "a reader":
            record, content = read_result(left, "projection.csv")
            assert content == files_of(record["run"])["projection.csv"]
            assert not list(left.glob(".*"))
        write(left, "third")
        assert other_files(left) == {**kept, "notes.txt": b"notes"}, left


@posix_only
def test_a_kill_during_recovery_is_recovered_too(folder, tmp_path):
    (folder / "stale.csv").write_bytes(b"mine")
    half_swapped = [
        left
        for left in killed("write", tmp_path / "once", folder)
        if not (left / "run.json").exists()
    ]
    for left in killed("recover", tmp_path / "twice", *half_swapped[::3]):
        check_folder(left, [])
        assert other_files(left) == {"stale.edited.csv": b"mine"}


@posix_only
@pytest.mark.parametrize("action", ["write", "write as released"])
def test_a_kill_during_the_first_write_is_recovered(action, tmp_path):
    (tmp_path / "empty").mkdir()
    for left in killed(action, tmp_path / "killed", tmp_path / "empty"):
        write(left, "third")
        assert other_files(left).keys() <= {"run.earlier.json"}


@posix_only
def test_a_folder_that_the_released_version_left_half_swapped_is_recovered(tmp_path):
    (tmp_path / "results").mkdir()
    write_as_released(tmp_path / "results", "old")
    for left in killed("write as released", tmp_path / "killed", tmp_path / "results"):
        # Once the clearing has begun, nothing tells whether the earlier files were edited.
        was_clearing = not list(left.glob(".*/*run.json"))
        read_result(left, "projection.csv")
        assert not list(left.glob(".*"))
        assert other_files(left).keys() <= {"run.earlier.json"} or was_clearing


@posix_only
def test_files_that_are_saved_into_a_half_swapped_folder_are_kept(folder, tmp_path):
    record = (folder / "run.json").read_bytes() + b" "
    for left in killed("write", tmp_path / "killed", folder):
        (left / "abc.csv").write_bytes(b"mine")
        (left / "run.json").write_bytes(record)
        with suppress(jf.InputError):  # a record of the old run does not list the new run's files
            write(left, "third")
        assert {b"mine", record} <= {path.read_bytes() for path in left.glob("[a-z]*")}


def test_what_a_killed_run_left_never_replaces_later_results(folder, tmp_path):
    write(tmp_path / "staged", "new")
    (tmp_path / "staged").rename(folder / ".jaxfish-abcd1234")
    assert read_result(folder, "abc.csv")[0]["run"] == "old"
    assert other_files(folder) == {}


@pytest.mark.parametrize("interrupted_move", range(8))
def test_ctrl_c_just_after_any_move_leaves_the_earlier_results(
    interrupted_move, folder, monkeypatch
):
    moves, replace = iter(range(100)), Path.replace

    def interrupted(path, target):
        replace(path, target)
        if next(moves) == interrupted_move:
            raise KeyboardInterrupt

    monkeypatch.setattr(Path, "replace", interrupted)
    with pytest.raises(KeyboardInterrupt):
        write(folder, "new")
    assert (other_files(folder), read_result(folder, "abc.csv")[0]["run"]) == ({}, "old")


def test_a_failure_that_cannot_be_undone_says_so_and_is_recovered(folder, monkeypatch):
    moves, replace = iter(range(100)), Path.replace

    def failing(path, target):
        if next(moves) > 4:
            raise OSError(errno.EIO, "Input/output error")
        replace(path, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", failing)
        with pytest.raises(jf.InputError, match="only partly replaced"):
            write(folder, "new")
        with pytest.raises(jf.InputError, match="cannot be put in order: Input/output error"):
            read_result(folder, "abc.csv")
    assert (read_result(folder, "abc.csv")[0]["run"], other_files(folder)) == ("new", {})


def test_each_edit_is_kept_under_a_name_of_its_own(folder):
    for edit, kept in ((b"first", "abc.edited.csv"), (b"second", "abc.edited-2.csv")):
        (folder / "abc.csv").write_bytes(edit)
        with pytest.warns(jf.AdviceWarning, match=f"abc.csv was changed .* now {kept}"):
            write(folder, "new")
    assert other_files(folder) == {"abc.edited.csv": b"first", "abc.edited-2.csv": b"second"}


@pytest.mark.parametrize(
    ("old", "new"),
    [(b'"old"', b'"mine"'), (b"{", b"{ // my note"), (b'"checksums"', b'"x" : 1, "y"')],
)
def test_an_edited_record_is_kept(old, new, folder):
    edited = (folder / "run.json").read_bytes().replace(old, new, 1)
    (folder / "run.json").write_bytes(edited)
    write(folder, "new")
    assert other_files(folder) == {"run.edited.json": edited}


def test_an_edit_is_kept_though_its_hash_was_put_in_the_record(folder, tmp_path):
    write_results(tmp_path / "other", {"abc.csv": b"mine"}, {})
    record = json.loads((folder / "run.json").read_bytes())
    record["files"] |= read_result(tmp_path / "other", "abc.csv")[0]["files"]
    (folder / "run.json").write_text(json.dumps(record))
    (folder / "abc.csv").write_bytes(b"mine")
    write(folder, "new")
    assert other_files(folder)["abc.edited.csv"] == b"mine"


def test_the_inputs_in_a_record_that_was_cut_short_are_not_taken_for_results(tmp_path):
    folder = shutil.copytree(ROOT / "tests/stored/1/results", tmp_path / "results")
    shutil.copy(ROOT / "tests/stored/1/study.toml", folder)
    (folder / "run.json").write_bytes((folder / "run.json").read_bytes().partition(b'"files"')[0])
    write_results(folder, {}, {})
    assert (folder / "study.toml").exists()


def test_a_record_without_checksums_is_kept_since_it_may_have_been_edited(tmp_path):
    folder = shutil.copytree(ROOT / "tests/stored/1/results", tmp_path / "results")
    record = (folder / "run.json").read_bytes()
    assert write(folder, "new") == []
    assert other_files(folder) == {"run.earlier.json": record}


def test_line_ends_that_git_changed_are_no_edit(folder):
    for path in folder.iterdir():
        path.write_bytes(path.read_bytes().replace(b"\n", b"\r\n"))
    with warnings.catch_warnings(action="error"):
        write(folder, "new")
    assert other_files(folder) == {}


def test_a_result_that_was_written_with_a_carriage_return_is_read_back(tmp_path):
    write_results(tmp_path, {"abc.csv": b'"two\r\nlines"\n'}, {})
    assert read_result(tmp_path, "abc.csv")[1] == b'"two\r\nlines"\n'


def test_a_folder_of_the_users_is_not_taken_for_a_staging_folder(folder):
    (folder / ".jaxfish-mybackup").mkdir()
    (folder / ".jaxfish-mybackup/abc.csv").write_bytes(b"mine")
    write(folder, "new")
    assert (folder / ".jaxfish-mybackup/abc.csv").read_bytes() == b"mine"


def test_a_workbook_edited_during_a_run_is_kept_and_the_terminal_says_so(tmp_path, monkeypatch):
    out, write_all = tmp_path / "out", Results.write
    arguments = "fit", study_folder(tmp_path), "--out", out, "--excel"
    assert command(*arguments).stderr == ""

    def edit_and_write(results, folder):
        (out / "tables.xlsx").write_bytes(b"mine")
        write_all(results, folder)

    monkeypatch.setattr(Results, "write", edit_and_write)
    done = command(*arguments)
    assert done.exit_code == 0
    assert done.stderr.count("Warning: ") == 1
    assert "tables.edited.xlsx" in done.stderr
    assert [path.read_bytes() for path in out.glob("*.edited.*")] == [b"mine"]


def test_an_input_that_the_run_does_not_replace_stays_until_a_run_does_without_it(folder):
    write_results(
        folder, files_of("new"), {"run": "new"}, inputs=[folder / ".." / "results" / "stale.csv"]
    )
    assert other_files(folder) == {"stale.csv": files_of("old")["stale.csv"]}
    write(folder, "new")
    assert other_files(folder) == {}


def test_a_study_that_reads_the_folders_posterior_does_not_lose_it(tmp_path):
    stored, out = ROOT / "tests/stored/1", tmp_path / "out"
    posterior = (stored / "posterior.npz").read_bytes()
    write_results(out, {"posterior.npz": posterior}, {})
    recruitment = {"posterior": out / "posterior.npz", "sampler": {"draws": 3}}
    study = {
        "stock": {"path": stored / "assessment.csv"},
        "recruitment": recruitment,
        "report": {"page": False},
    }
    study["stock"]["last_year"] = 2017
    for _ in range(2):
        jf.run_study(study, until="fit", out=out)
        assert [path.read_bytes() for path in out.glob("*.input*")] == [posterior]


def test_saving_a_posterior_touches_no_other_file_and_threads_do_not_collide(tmp_path):
    posterior = jf.read_posterior(ROOT / "tests/stored/1/posterior.npz")
    (tmp_path / "saved.npz.partial").write_bytes(b"mine")
    saves = 1 if sys.platform == "win32" else 12
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(posterior.save, [tmp_path / "saved.npz"] * saves))
    assert sorted(os.listdir(tmp_path)) == ["saved.npz", "saved.npz.partial"]
    assert jf.read_posterior(tmp_path / "saved.npz").draws.equals(posterior.draws)


def test_an_example_that_met_a_full_disk_can_be_copied_again(tmp_path, monkeypatch):
    open_file = Path.open

    def full(path, mode="r", *arguments, **options):
        if mode.startswith("r"):
            return open_file(path, mode, *arguments, **options)
        open_file(path, mode).close()
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(Path, "open", full)
        with pytest.raises(jf.InputError, match="No space left"):
            copy_example("pollock", tmp_path)
    assert os.listdir(tmp_path) == []
    assert copy_example("pollock", tmp_path).stat().st_size


def note(notes, key, value):
    notes.add(key, {"x": np.array([value])})
    notes.write()


def test_runs_at_the_same_time_keep_their_own_notes(tmp_path):
    path = tmp_path / "notes"
    with (
        suppress(KeyboardInterrupt),
        journal.noting(path, "first") as first,
        journal.noting(path, "second") as second,
    ):
        for key in "ab":
            note(first, key, 1)
            note(second, key, 2)
        with journal.noting(path, "one that finishes meanwhile") as third:
            note(third, "a", 3)
        raise KeyboardInterrupt
    for run, value in (("first", 1), ("second", 2)):
        assert [journal.Journal(path, run).find(key)["x"][0] for key in "ab"] == [value, value]
    with journal.noting(path, "second"):
        pass
    assert os.listdir(tmp_path) == []


def test_a_run_never_takes_the_cell_of_another_that_took_over_its_file(tmp_path):
    stopped = journal.Journal(tmp_path / "notes", "first")
    note(stopped, "a", 1)
    stopped.close()
    going_on = journal.Journal(tmp_path / "notes", "first")
    note(journal.Journal(tmp_path / "notes", "second"), "a", 2)
    assert going_on.find("a") is None
