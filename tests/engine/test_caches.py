"""What is kept between runs is never stale, and is repaired when it is damaged."""

import hashlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

import jax
import jaxlib
import numpy as np
import pytest

import jaxfish as jf
from jaxfish._engine import compute, programs

IMPORTS = """
import pathlib, jax, numpy as np, jaxfish
from jaxfish._cli.cache import use_compilation_cache
from jaxfish._engine import compute, journal, programs

def run(function):
    leaves, structure = jax.tree.flatten((np.ones(1),))
    with jax.enable_x64(True):
        return programs.compiled(function, (), structure, leaves, compute.current())(*leaves)[0]
"""
KERNEL = "def scaled(x):\n    return 2 * x\n"
EDIT = f"pathlib.Path('jaxfish/kernel.py').write_text({KERNEL.replace('2', '30')!r})\n"
LOAD = "from jaxfish.kernel import scaled\n"
RUN = "use_compilation_cache()\nprint(run(scaled))\n"


@pytest.fixture
def copy(tmp_path):
    """A folder with a copy of the package, which has one more module, `kernel`."""
    shutil.copytree(
        Path(jf.__file__).parent, tmp_path / "jaxfish", ignore=shutil.ignore_patterns("_examples")
    )
    (tmp_path / "jaxfish/kernel.py").write_text(KERNEL)
    return tmp_path


def python(code, folder):
    environment = os.environ | {"XDG_CACHE_HOME": str(folder / "cache"), "JAX_PLATFORMS": "cpu"}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=folder, env=environment, capture_output=True, text=True
    )
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout.strip()


def test_a_trace_of_old_code_is_not_stored_for_the_new_source(copy):
    assert python(IMPORTS + LOAD + EDIT + RUN, copy) == "2.0"
    assert python(IMPORTS + LOAD + RUN, copy) == "30.0"


def test_neither_a_trace_nor_a_cell_of_new_code_is_stored_for_the_old_source(copy):
    before = "notes = journal.Journal(pathlib.Path('notes'), programs.source_fingerprint())\n"
    after = "notes.add('cell', {'x': np.ones(1)})\nnotes.write()\n"
    assert python(IMPORTS + before + EDIT + LOAD + RUN + after, copy) == "30.0"
    assert not (copy / "notes").exists()
    (copy / "jaxfish/kernel.py").write_text(KERNEL)
    assert python(IMPORTS + LOAD + RUN, copy) == "2.0"


FINGERPRINT = "import pathlib\nfrom jaxfish._base.source import fingerprint\n"


def test_an_edit_counts_though_it_was_undone_but_not_once_all_modules_are_loaded(copy):
    undo = f"pathlib.Path('jaxfish/kernel.py').write_text({KERNEL!r})\n"
    assert python(FINGERPRINT + EDIT + LOAD + undo + "print(fingerprint())", copy) == "None"
    unchanged = "print(first is not None and first == fingerprint())"
    assert python(FINGERPRINT + LOAD + "first = fingerprint()\n" + EDIT + unchanged, copy) == "True"


def test_bytecode_that_python_wrongly_takes_for_current_gives_no_fingerprint(copy):
    kernel, second = copy / "jaxfish/kernel.py", 1_700_000_000
    os.utime(kernel, (second, second))
    python(LOAD, copy)
    os.utime(next(copy.glob("jaxfish/__pycache__/kernel.*")), (second, second + 0.25))
    kernel.write_text(KERNEL.replace("2", "3"))
    os.utime(kernel, (second, second + 0.5))
    assert python(FINGERPRINT + LOAD + "print(scaled(1), fingerprint())", copy) == "2 None"


def test_damaged_entries_are_repaired_so_that_the_next_run_is_warm(copy):
    # JAX stores no compilation whose option it refuses.
    probe = "use_compilation_cache()\nprograms.cpu_options()\n"
    listen = (
        "events = []\n"
        "jax.monitoring.register_event_listener(lambda name, **_: events.append(name))\n"
    )
    report = (
        "kinds = 'requests_use_cache', 'cache_hits'\n"
        "print(*(sum(kind in name for name in events) for kind in kinds))"
    )
    python(IMPORTS + LOAD + RUN, copy)
    entries = [path for path in (copy / "cache/jaxfish").iterdir() if path.is_file()]
    for path in entries:
        path.write_bytes(path.read_bytes()[:100])
    assert python(IMPORTS + LOAD + RUN, copy) == "2.0"
    repaired = {path: path.stat().st_mtime_ns for path in entries}
    value, requests, hits = python(IMPORTS + LOAD + probe + listen + RUN + report, copy).split()
    assert (value, hits) == ("2.0", requests)
    assert int(hits) > 0
    after = {path: path.stat().st_mtime_ns for path in (copy / "cache/jaxfish").iterdir()}
    assert after == repaired


def doubled(values):
    return 2 * values


@pytest.fixture
def run_afresh(tmp_path, monkeypatch):
    """Runs a kernel as a new process would, with its traces in `tmp_path`."""
    monkeypatch.setattr(programs, "_trace_folder", tmp_path)

    def run():
        monkeypatch.setattr(programs, "_programs", {})
        leaves, structure = jax.tree.flatten((np.ones(1),))
        with jax.enable_x64(True):
            program = programs.compiled(doubled, (), structure, leaves, compute.current())
            assert program(*leaves) == 2

    return run


def test_a_trace_serves_only_its_own_versions_and_settings(run_afresh, tmp_path, monkeypatch):
    run_afresh()
    with jax.explain_cache_misses(True):
        run_afresh()
    assert len(os.listdir(tmp_path)) == 1
    with jax.default_matmul_precision("float32"):
        run_afresh()
    for library in (jaxlib, np):
        monkeypatch.setattr(library, "__version__", library.__version__ + ".1")
        run_afresh()
    assert len(os.listdir(tmp_path)) == 4


def test_a_trace_that_jax_cannot_read_is_made_again(run_afresh, tmp_path):
    run_afresh()
    (trace,) = tmp_path.iterdir()
    trace.write_bytes(hashlib.sha256(b"junk").digest() + b"junk")
    run_afresh()
    assert trace.stat().st_size > 100


def test_only_abandoned_partial_files_are_removed_from_the_cache(tmp_path, monkeypatch):
    abandoned = [".jaxfish-0a.partial", f"trace-{'0' * 64}.4321"]
    others = [f"trace-{'0' * 64}", "trace-of-mine.1"]
    for name in abandoned + others:
        (tmp_path / name).touch()
        os.utime(tmp_path / name, (0, 0))
    (tmp_path / ".jaxfish-0b.partial").touch()
    monkeypatch.setattr(programs, "_trace_folder", None)
    programs.keep_traces_in(tmp_path)
    assert sorted(os.listdir(tmp_path)) == [".jaxfish-0b.partial", *others]
