"""Large grids beside the C loop, and how time and memory grow. Whole runs are processes of their own."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from baselines import C
from common import EXAMPLES, POINTS, kernel_grid, pollock, problem, race, ratio

import jaxfish as jf

ITERATIONS, BETAS = 40_960, np.arange(101) / 100


def long_lived():
    """The pollock, with its plus group spread over further ages up to 31 in all."""
    stock, ages = pollock().stock, pd.RangeIndex(2, 33)
    names = ("numbers", "fishing_mortality", "weight", "maturity", "natural_mortality")
    matrices = {name: getattr(stock, name).reindex(ages).ffill() for name in names}
    matrices["numbers"].loc[10:] *= 0.3 * 0.7 ** np.arange(23)[:, None]
    stock = jf.Stock(**matrices, catch_equation="pope", plus_group=True)
    return jf.Model(stock, jf.fit_recruitment(stock))


def whole_run(folder, betas=None, iterations=None, *, cold=False):
    """The seconds and the gigabytes of `jaxfish run`: a grid of 30 years on given points, or the standard study."""
    study = f"[stock]\npath = '{EXAMPLES / 'pollock'}'\n"
    if betas is not None:
        points = ", ".join(
            f"{name} = {getattr(POINTS, name)}"
            for name in ("f_multiplier", "target", "limit", "ban")
        )
        study += f"[reference_points]\ngiven = {{ {points} }}\n[rule]\nbeta = {np.linspace(0, 1, betas).tolist()}\n"
        study += f"[projection]\nend_year = 2049\niterations = {iterations}\n"
    (folder / "study.toml").write_text(study)
    cache = tempfile.mkdtemp(dir=folder) if cold else str(folder)
    command = [
        sys.executable,
        "-m",
        "jaxfish",
        "run",
        folder / "study.toml",
        "--out",
        folder / "out",
    ]
    began = time.perf_counter()
    process = subprocess.Popen(
        command, env=os.environ | {"XDG_CACHE_HOME": cache}, stdout=subprocess.DEVNULL
    )
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0
    return time.perf_counter() - began, usage.ru_maxrss / 2 ** (
        30 if sys.platform == "darwin" else 20
    )


def kernels():
    for model, target in ((pollock(), 1.5), (long_lived(), 2.5)):
        run, factors = kernel_grid(model, BETAS, ITERATIONS)
        runs = {"jaxfish": run}
        if C.available():
            runs["C"] = lambda loop=C(problem(model, factors)): loop.rule_grid(BETAS)  # noqa: B008
        title = f"Means and probabilities of 101 betas x 40,960 iterations x 30 years x {len(model.stock.ages)} ages"
        ratio(race(title, runs, rounds=3, agree=1e-10), "jaxfish", "C", target)


def columns():
    model = pollock()
    loop = C(problem(model, kernel_grid(model, BETAS, ITERATIONS)[1]))
    with tempfile.TemporaryDirectory() as name:
        runs = {
            f"{betas} betas": lambda betas=betas: whole_run(Path(name), betas, ITERATIONS)
            for betas in (11, 101)
        }
        times = race(
            "Whole runs, with every column, of 40,960 iterations",
            runs | {"C, 90 betas": lambda: loop.rule_grid(BETAS[11:])},
            3,
        )
    times["the extra"] = times["101 betas"] - times["11 betas"]
    ratio(times, "the extra", "C, 90 betas", target=4)


def growth():
    print("\nWhole runs of ten times the grid")
    with tempfile.TemporaryDirectory() as name:
        whole_run(Path(name), 11, 100_000)  # fills the cache
        small = whole_run(Path(name), 11, 100_000)
        print(f"  {'11 betas x 100,000 iterations':46}{small[0]:8.1f} s {small[1]:6.2f} GB")
        for size in ((110, 100_000), (11, 1_000_000)):
            seconds, memory = large = whole_run(Path(name), *size)
            print(
                f"  {'{} betas x {:,} iterations'.format(*size):46}{seconds:8.1f} s {memory:6.2f} GB"
            )
            for what, figures, target in zip(
                ("time", "memory"), zip(large, small, strict=True), (11, 1.5), strict=True
            ):
                ratio(
                    dict(zip((what, "a tenth's"), figures, strict=True)), what, "a tenth's", target
                )


def start():
    with tempfile.TemporaryDirectory() as name:
        whole_run(Path(name))
        runs = np.array(
            [[whole_run(Path(name), cold=cold) for cold in (True, False)] for _ in range(5)]
        )
    print("\nThe standard study, report included")
    times = {}
    for label, (seconds, memory) in zip(
        ("first run", "second run"), runs.transpose(1, 2, 0), strict=True
    ):
        times[label] = statistics.median(seconds)
        print(
            f"  {label:46}{times[label]:8.1f} s {memory.max():6.2f} GB ({min(seconds):.1f}-{max(seconds):.1f} s)"
        )
    ratio(times, "second run", "first run", target=max(0.5, 5 / times["first run"]))
