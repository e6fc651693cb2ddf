"""Large grids beside the C loop, and how the time and memory of whole runs grow."""

import os
import platform
import statistics
import subprocess
import sys
import tempfile
import time
import tomllib
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from baselines import C
from common import EXAMPLES, GRID_YEARS, POINTS, baseline_problem, kernel_grid, pollock
from timing import print_ratio, print_row, race

import jaxfish as jf

ITERATIONS = 40_960
BETAS = np.arange(101) / 100
STANDARD_STUDY = f"[stock]\npath = '{EXAMPLES / 'pollock'}'\n"
MANY_SCENARIOS = f"""
[projection]
iterations = 200
[[scenario]]
name = "carry-over"
vary."rule.carry_over.unused" = {(np.arange(1, 21) / 50).tolist()}
vary."rule.carry_over.limit" = {(np.arange(15) / 50).tolist()}
"""
GIGABYTE = 2**30 if sys.platform == "darwin" else 2**20  # in the unit of ru_maxrss


class Cost(NamedTuple):
    seconds: float
    gigabytes: float

    def __str__(self):
        return f"{self.seconds:8.1f} s {self.gigabytes:6.2f} GB"


def long_lived():
    """The pollock, with its plus group spread over further ages up to 31 in all."""
    stock = pollock().stock
    ages = pd.RangeIndex(2, 33)
    names = ("numbers", "fishing_mortality", "weight", "maturity", "natural_mortality")
    matrices = {name: getattr(stock, name).reindex(ages).ffill() for name in names}
    matrices["numbers"].loc[10:] *= 0.3 * 0.7 ** np.arange(23)[:, None]
    stock = jf.Stock(**matrices, catch_equation="pope", plus_group=True)
    return jf.Model(stock, jf.fit_recruitment(stock))


def grid_study(betas, iterations):
    """The text of a study with so many betas, for 30 years on given points."""
    names = ("f_multiplier", "target", "limit", "ban")
    points = ", ".join(f"{name} = {getattr(POINTS, name)}" for name in names)
    return (
        f"{STANDARD_STUDY}"
        f"[reference_points]\ngiven = {{ {points} }}\n"
        f"[rule]\nbeta = {np.linspace(0, 1, betas).tolist()}\n"
        f"[projection]\nend_year = 2049\niterations = {iterations}\n"
    )


def whole_run(folder, study, *, cold=False):
    """The cost of `jaxfish run`, as a process of its own. A `cold` run has an empty cache."""
    path = Path(folder, "study.toml")
    path.write_text(study)
    cache = tempfile.mkdtemp(dir=folder) if cold else folder
    command = [sys.executable, "-m", "jaxfish", "run", path, "--out", Path(folder, "out")]
    environment = os.environ | {"XDG_CACHE_HOME": cache}
    began = time.perf_counter()
    process = subprocess.Popen(command, env=environment, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0
    return Cost(time.perf_counter() - began, usage.ru_maxrss / GIGABYTE)


def kernels():
    for model, target in ((pollock(), 1.5), (long_lived(), 2.5)):
        runs = {"jaxfish": kernel_grid(model, BETAS, ITERATIONS)}
        if C.available():
            loop = C(baseline_problem(model, GRID_YEARS, ITERATIONS))
            runs["C"] = partial(loop.rule_grid, BETAS)
        size = f"101 betas x 40,960 iterations x 30 years x {len(model.stock.ages)} ages"
        times = race(f"Means and probabilities of {size}", runs, rounds=3, agree=1e-10)
        print_ratio(times, "jaxfish", "C", target)


def columns():
    """What 90 more betas cost a whole run, which leaves out its start-up."""
    loop = C(baseline_problem(pollock(), GRID_YEARS, ITERATIONS))
    with tempfile.TemporaryDirectory() as folder:
        runs = {
            "11 betas": partial(whole_run, folder, grid_study(11, ITERATIONS)),
            "101 betas": partial(whole_run, folder, grid_study(101, ITERATIONS)),
            "C, 90 betas": partial(loop.rule_grid, BETAS[11:]),
        }
        times = race("Whole runs, with every column, of 40,960 iterations", runs, rounds=5)
    times["the extra"] = times["101 betas"] - times["11 betas"]
    print_ratio(times, "the extra", "C, 90 betas", target=3)


def columns_on_avx2():
    """`columns` in a new process, with XLA, NumPy and the C loop all held to AVX2."""
    if platform.machine() not in ("x86_64", "AMD64"):
        return
    from numpy._core._multiarray_umath import __cpu_dispatch__

    wider = [name for name in __cpu_dispatch__ if "AVX512" in name or name == "X86_V4"]
    held = {
        "XLA_FLAGS": "--xla_cpu_max_isa=AVX2",
        "NPY_DISABLE_CPU_FEATURES": " ".join(wider),
        "BENCHMARK_MARCH": "haswell",
    }
    print("\nHeld to AVX2:", flush=True)
    script = Path(__file__).with_name("run.py")
    subprocess.run([sys.executable, script, "columns"], env=os.environ | held, check=True)


def growth():
    print("\nWhole runs of ten times the grid")
    with tempfile.TemporaryDirectory() as folder:
        whole_run(folder, grid_study(11, 100_000))  # fills the cache
        small = whole_run(folder, grid_study(11, 100_000))
        print_row("11 betas x 100,000 iterations", small)
        for betas, iterations in ((110, 100_000), (11, 1_000_000)):
            large = whole_run(folder, grid_study(betas, iterations))
            print_row(f"{betas} betas x {iterations:,} iterations", large)
            seconds = {"time": large.seconds, "a tenth's": small.seconds}
            print_ratio(seconds, "time", "a tenth's", target=11)
            gigabytes = {"memory": large.gigabytes, "a tenth's": small.gigabytes}
            print_ratio(gigabytes, "memory", "a tenth's", target=1.5)


def many_scenarios():
    """What it costs to write a large study's files and draw its page, beside running it."""
    study = tomllib.loads(STANDARD_STUDY + MANY_SCENARIOS)
    began = time.perf_counter()
    results = jf.run_study(study)
    ran = time.perf_counter()
    with tempfile.TemporaryDirectory() as folder:
        results.write(folder)
        times = {"writing": time.perf_counter() - ran, "running": ran - began}
        megabytes = Path(folder, "report.html").stat().st_size / 1e6
    print("\nA study of 300 scenarios x 11 betas x 200 iterations, without a helper process")
    for name, seconds in times.items():
        print_row(name, f"{seconds:8.1f} s")
    print_row("the page", f"{megabytes:8.1f} MB")
    print_ratio(times, "writing", "running", target=0.3)


def start():
    costs = {"first run": [], "second run": []}
    with tempfile.TemporaryDirectory() as folder:
        whole_run(folder, STANDARD_STUDY)  # fills the cache
        for _ in range(5):
            costs["first run"].append(whole_run(folder, STANDARD_STUDY, cold=True))
            costs["second run"].append(whole_run(folder, STANDARD_STUDY))

    print("\nThe standard study, report included")
    times = {}
    for name, runs in costs.items():
        seconds = [run.seconds for run in runs]
        times[name] = statistics.median(seconds)
        usual = Cost(times[name], max(run.gigabytes for run in runs))
        print_row(name, f"{usual} ({min(seconds):.1f}-{max(seconds):.1f} s)")
    # A second run should take half as long as the first, or else five seconds.
    print_ratio(times, "second run", "first run", target=max(0.5, 5 / times["first run"]))
