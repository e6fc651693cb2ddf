"""The same results however the work is cut up: by tiles, mappings, devices, processes or stops."""

import errno
import json
import os
import pickle
import signal
import socket
import subprocess
import sys
import time
from dataclasses import replace

import jax
import numpy as np
import pandas as pd
import plain_loop
import pytest
from support import QUICK_STUDY, command, deviations, made_up, small_study, study_folder

import jaxfish as jf
from jaxfish._engine import compute, grid, journal, programs, tiles
from jaxfish._engine.draws import Draws
from jaxfish._engine.packing import pack, unpack
from jaxfish._engine.summaries import SummaryRequest
from jaxfish._engine.threads import cores
from jaxfish._io.results import output
from jaxfish._study.resuming import UNFINISHED

POINTS = jf.ReferencePoints(f_multiplier=1.3, target=1300, limit=1100, ban=750)
LEVELS = (0, 0.05, 0.5, 0.9, 1)


@pytest.fixture(scope="module")
def mixed():
    """Members, autocorrelation and a known year class."""
    stock = made_up(ages=3)
    fit = jf.fit_recruitment(
        stock, curve=["hockey_stick", "ricker"], autocorrelation="two_stage", average=[1, 2]
    )
    return jf.Model(stock, fit, fixed={2021: 900})


def everything(model):
    """The search's two kernels; and the projection's, plain and with an MSE's catch solver."""
    points = jf.reference_points(model, iterations=101, horizon=30)
    rule = jf.BasicRule(points, carry_over={"unused": {"uniform": [0, 0.3]}})
    scenario = jf.Scenario("quota", rule=rule, mse=jf.MSE(), vary={"rule.max_increase": [0.1, 0.3]})
    result = jf.project(
        model,
        jf.BasicRule(points),
        beta=[0.5, 1],
        scenarios=[scenario],
        end_year=2031,
        iterations=101,
    )
    return points.table, result.table, result.performance


def assert_same(tables, others, tolerance=1e-10):
    for table, other in zip(tables, others, strict=True):
        pd.testing.assert_frame_equal(table, other, rtol=tolerance, atol=tolerance)


@pytest.fixture(scope="module")
def usual(mixed):
    return everything(mixed)


@pytest.mark.xdist_group("mappings")
def test_the_tiles_change_nothing(mixed, usual, monkeypatch):
    monkeypatch.setattr(tiles, "_CHUNK", 60)
    with compute.using(replace(compute.current(), tile_values=256, memory=10_000)):
        assert_same(everything(mixed), usual)


@pytest.fixture
def cuda_modules(monkeypatch):
    """Each kernel that the test goes on to compile, lowered for CUDA."""
    modules, compile_for_cpu = {}, programs._compile

    def also_for_cuda(kernel, key, leaves, settings):
        name = (key.fixed[0].__name__, key.structure)
        if name not in modules and key.function.__name__ != "draw":
            exported = jax.export.export(jax.jit(kernel), platforms=["cuda"])(*leaves)
            modules[name] = exported.mlir_module()
        return compile_for_cpu(kernel, key, leaves, settings)

    monkeypatch.setattr(programs, "_programs", {})  # whatever other tests have compiled
    monkeypatch.setattr(programs, "_compile", also_for_cuda)
    return modules


def assert_run_on_the_device_alone(modules, names):
    assert {name for name, _ in modules} == names
    for module in modules.values():
        assert "stablehlo.while" in module
        assert not any(word in module for word in ("callback", "stablehlo.send", "feed"))


@pytest.mark.xdist_group("mappings")
def test_the_wide_mapping_changes_nothing_and_its_kernels_lower_for_cuda(
    mixed, usual, cuda_modules
):
    with jf.compute(mapping="wide"):
        assert_same(everything(mixed), usual)
    assert_run_on_the_device_alone(cuda_modules, {"_figures", "_slope", "outcomes"})


@pytest.mark.xdist_group("mappings")
def test_scenarios_that_are_searched_side_by_side_get_their_own_points(monkeypatch):
    study = small_study(
        reference_points={"iterations": 101, "horizon": 30},
        projection={"iterations": 32, "end_year": 2022},
        scenario=[{"name": "fits", "vary": {"recruitment.years": ["1990-2019", "2000-2019"]}}],
    )
    one_by_one = jf.run_study(study).tables["projection"]
    monkeypatch.setattr(grid, "device_memory", lambda: 2**30)
    assert_same([jf.run_study(study).tables["projection"]], [one_by_one])


@pytest.mark.xdist_group("mappings")
def test_nor_does_it_change_the_gradients(mixed, request):
    rule = jf.BasicRule(jf.reference_points(mixed, iterations=101, horizon=30))

    def gradients():
        tuning = jf.tune_rule(
            mixed, rule, ["beta"], constraints={"p_above_limit": 0.9}, end_year=2032, iterations=101
        )
        return jf.sensitivity(mixed, rule, iterations=101), tuning.table

    usual, modules = gradients(), request.getfixturevalue("cuda_modules")
    with jf.compute(mapping="wide"):
        assert_same(gradients(), usual, 1e-6)
    assert_run_on_the_device_alone(
        modules, {"_figures", "_figure_gradient", "_abc_gradient", "_slope", "_score_kernel"}
    )


def itself(cell, draws, record):
    return [record({"x": cell * draws})]


def taken(values, iterations):
    return values[iterations]


@pytest.mark.parametrize("mapping", ["tiles", "wide"])
@pytest.mark.parametrize("kind", ["random", "ties", "sorted"])
def test_quantiles_are_exact_whatever_the_chunks(mapping, kind, monkeypatch):
    monkeypatch.setattr(tiles, "_CHUNK", 3000)
    values = np.random.default_rng(0).lognormal(size=10_001)
    values = {"random": values, "ties": values.round(), "sorted": np.sort(values)}[kind]
    with jf.compute(mapping=mapping, memory_gb=7e-4):
        draws = Draws(taken, values, len(values), 1, 1)
        request = SummaryRequest(quantiles=("x",), levels=LEVELS)
        results = list(grid.run(itself, [1.0, -2.0, 0.0], draws, request))
    for factor, result in zip([1, -2, 0], results, strict=True):
        np.testing.assert_allclose(
            result["x"].quantiles, np.quantile(factor * values, LEVELS), rtol=1e-14
        )


def test_float32_is_close_to_float64():
    model = jf.Model(made_up(), jf.Recruitment(a=1, b=1100, sd=0.5))
    rule = jf.BasicRule(POINTS, fixed_catch={2020: 400})

    def table():
        return jf.project(model, rule, beta=[0.6, 1], end_year=2030, iterations=500).table

    with jf.compute(precision="float32"):
        single = table()
    double = table()
    assert not single.equals(double)
    pd.testing.assert_frame_equal(single, double, rtol=1e-4, atol=2.1e-3)


def test_trajectories_are_those_of_a_plain_loop():
    stock = made_up(recruit_age=1)
    curve = jf.Recruitment(a=1, b=1100, sd=0)
    noise = deviations(12, 9)
    result = jf.project(
        jf.Model(stock, curve, deviations=noise), jf.BasicRule(POINTS), beta=1, end_year=2031
    )
    table = result.trajectories(0.7, iterations=4, at_age=True).set_index(["iteration", "year"])
    everyone = plain_loop.run(stock, curve, noise, plain_loop.basic_rule(stock, POINTS, 0.7, 2021))
    assert len(table) == 4 * 12
    for (iteration, year), row in table.iterrows():
        fish = everyone[iteration - 1]
        rate = fish.catch(year) / (fish.numbers[year] @ fish.trait("catch_weight", year))
        expected = [fish.ssb(year), rate, fish.numbers[year][2], fish.f[year][0]]
        np.testing.assert_allclose(
            row[["ssb", "exploitation_rate", "numbers_age_3", "f_age_1"]], expected, rtol=1e-12
        )


def test_a_study_writes_trajectories_only_on_request(tmp_path):
    assert "trajectories" not in jf.run_study(study_folder(tmp_path)).tables
    tables = jf.run_study(study_folder(tmp_path, f"{QUICK_STUDY}trajectories = 64")).tables
    means = (
        tables["trajectories"].groupby(["scenario", "beta", "year"], dropna=False)["catch"].mean()
    )
    np.testing.assert_allclose(means, tables["projection"]["catch_mean"], rtol=1e-12)


def test_a_projection_can_be_sent_to_another_process(model, points):
    result = jf.project(model, jf.BasicRule(points), beta=1, end_year=2032, iterations=64)
    pd.testing.assert_frame_equal(
        pickle.loads(pickle.dumps(result)).trajectories(), result.trajectories()
    )


def test_a_stored_trace_serves_only_the_structure_that_it_was_made_for(tmp_path, monkeypatch):
    def abc(equation):
        model = jf.Model(made_up(ages=2, equation=equation), jf.Recruitment(a=1, b=1100, sd=0.5))
        result = jf.project(model, jf.BasicRule(POINTS), beta=1, end_year=2022, iterations=4)
        return result.abc["abc"][0]

    expected = [abc("pope"), abc("baranov")]
    monkeypatch.setattr(programs, "_trace_folder", tmp_path)
    for damaged in (False, False, True):
        monkeypatch.setattr(programs, "_programs", {})
        if damaged:
            next(tmp_path.iterdir()).write_bytes(b"cut short")
        assert [abc("pope"), abc("baranov")] == pytest.approx(expected, rel=1e-13)
        assert len(list(tmp_path.iterdir())) == 2


def test_a_device_that_is_not_there_is_refused(tmp_path):
    done = command("run", study_folder(tmp_path), "--out", tmp_path / "out", "--device", "tpu")
    assert (done.exit_code, "device: found 'tpu', but JAX sees none" in done.output) == (2, True)


def test_a_journal_cut_short_anywhere_gives_whole_entries_only(tmp_path):
    path = tmp_path / "notes"
    entries = {key: {"x": np.arange(3.0) + len(key)} for key in ("a", "bb")}
    notes = journal.Journal(path, "run")
    for key, entry in entries.items():
        notes.add(key, entry)
    notes.write()
    content, found = path.read_bytes(), []
    assert journal.Journal(path, "another run").find("a") is None
    for length in range(len(content) + 1):
        path.write_bytes(content[:length])
        notes = journal.Journal(path, "run")
        kept = {key: entry for key in entries if (entry := notes.find(key))}
        assert pack(list(kept.values())) == pack([entries[key] for key in kept])
        found.append(len(kept))
    assert (found == sorted(found), set(found)) == (True, {0, 1, 2})
    assert unpack(pack([None, {}])) == [None, {}]


def test_after_a_full_disk_the_same_study_goes_on_and_a_changed_one_starts_afresh(
    tmp_path, monkeypatch
):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    study, out, simulated, run = study_folder(tmp_path), tmp_path / "out", [], tiles.run
    monkeypatch.setattr(
        tiles, "run", lambda kernel, jobs, *rest: simulated.extend(jobs) or run(kernel, jobs, *rest)
    )

    def after_a_failure(change):
        with monkeypatch.context() as patch:
            patch.setattr(output, "_swap", full)
            assert "No space left" in command("run", study, "--out", out).output
        change()
        simulated.clear()
        assert command("run", study, "--out", out).exit_code == 0
        assert not (out / UNFINISHED).exists()
        return len(simulated)

    # The one cell is that which compiles the kernel.
    assert after_a_failure(lambda: command("fit", study, "--out", out)) == 1
    weights = tmp_path / "assessment" / "waa.csv"
    assert after_a_failure(lambda: weights.write_text(weights.read_text() + "\n")) > 12
    assert after_a_failure(lambda: study.write_text(f"seed = 2\n{QUICK_STUDY}")) > 12


SEARCHED = """
[stock]
path = "assessment"
[report]
page = false
[diagnostics]
bootstrap = 0
[reference_points]
iterations = 3001
horizon = 40
[rule]
beta = [0.4, 0.8, 1.0]
[projection]
end_year = 2031
iterations = 3001
"""
# It must outlast the two seconds after which cells are first noted, also on a fast machine.
LONG = QUICK_STUDY.replace(
    "iterations = 64",
    f"iterations = 600000\n[rule]\nbeta = {[step / 50 for step in range(8 * cores())]}",
)


def start(study, out, *options, **environment):
    arguments = [sys.executable, "-m", "jaxfish", "run", study, "--out", out, *options]
    plain = {key: value for key, value in os.environ.items() if not key.lower().endswith("_proxy")}
    return subprocess.Popen(
        list(map(str, arguments)), env=plain | environment, stdout=-1, stderr=-1, text=True
    )


def finished(process, status=0):
    try:
        output, errors = process.communicate(timeout=240)
    finally:
        process.kill()
    assert process.returncode == status or (status is None and process.returncode), errors
    return output + errors


def pair(study, out, other=None):
    with socket.create_server(("127.0.0.1", 0)) as free:
        place = "--coordinator", f"127.0.0.1:{free.getsockname()[1]}", "--processes", 2
    return start(study, out, *place, "--process", 0), start(
        other or study, out / "second", *place, "--process", 1
    )


def tables_in(folder):
    return [
        pd.read_csv(folder / f"{name}.csv")
        for name in ("reference_points", "projection", "performance")
    ]


def once_it_has_noted_cells(process, out):
    while (
        not ((out / UNFINISHED).exists() and (out / UNFINISHED).stat().st_size)
        and process.poll() is None
    ):
        time.sleep(0.05)
    return process


def test_three_devices_and_two_processes_give_what_one_does(tmp_path):
    study = study_folder(tmp_path, SEARCHED)
    first, second = pair(study, tmp_path / "two")
    jf.run_study(study, out=tmp_path / "one")
    assert ("2 processes" in finished(first), finished(second)) == (True, "")
    assert not (tmp_path / "two" / "second").exists()
    finished(start(study, tmp_path / "three", "--mapping", "wide", JAX_NUM_CPU_DEVICES="3"))
    assert json.loads((tmp_path / "three" / "run.json").read_text())["devices"] == 3
    for name in ("two", "three"):
        assert_same(tables_in(tmp_path / name), tables_in(tmp_path / "one"))


@pytest.mark.skipif(sys.platform == "win32", reason="it sends signals")
def test_a_run_that_is_stopped_and_goes_on_equals_an_unbroken_one(tmp_path):
    study, out = study_folder(tmp_path, LONG), tmp_path / "out"
    first, second = pair(study, out)
    once_it_has_noted_cells(first, out)
    second.kill()
    assert "process 1 " in finished(first, None)
    finished(second, None)
    (out / UNFINISHED).unlink()
    # A background job ignores this signal, and so would its children.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    once_it_has_noted_cells(process := start(study, out), out).send_signal(signal.SIGINT)
    assert finished(process, 130).startswith("Stopped: The same command goes on")
    (out / UNFINISHED).unlink()
    once_it_has_noted_cells(process := start(study, out), out).kill()
    finished(process, None)
    assert "Went on from an unfinished run" in command("run", study, "--out", out).output
    jf.run_study(study, out=tmp_path / "unbroken")
    for name in ("projection.csv", "performance.csv"):
        assert (out / name).read_bytes() == (tmp_path / "unbroken" / name).read_bytes()


def test_processes_with_different_studies_stop(tmp_path):
    (other := tmp_path / "other.toml").write_text(f"seed = 2\n{QUICK_STUDY}")
    for process in pair(study_folder(tmp_path), tmp_path / "out", other):
        assert "the processes differ in their study" in finished(process, None)
