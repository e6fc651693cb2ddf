"""What a Bayesian study costs: beside a point estimate, and beside the first release."""

import json
import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from common import pollock
from release import REAL_STOCKS, RELEASE, ROOT, release_folder
from timing import print_ratio, print_row, race

import jaxfish as jf

CURVES = ["hockey_stick", "beverton_holt", "ricker"]
CHUB = REAL_STOCKS / "chub_mackerel_pacific"

# It prints the median time of the draws' points, and those points. The first search compiles.
DRAW_POINTS = """
import json, sys, time, warnings
import jaxfish as jf
warnings.simplefilter("ignore")
model = jf.Model(jf.read_stock(sys.argv[1]), jf.read_posterior(sys.argv[2]))
times = []
for draw_iterations in (1000, 1000, 0, 1000, 0, 1000, 0):
    began = time.perf_counter()
    points = jf.reference_points(model, draw_iterations=draw_iterations)
    times.append(time.perf_counter() - began)
    table = points.posterior if draw_iterations else table
print(json.dumps([sorted(times[1::2])[1] - sorted(times[2::2])[1], table.to_dict("list")]))
"""


def posterior():
    fitted = pollock()
    sampled = jf.Model(fitted.stock, jf.fit_recruitment(fitted.stock, curve=CURVES, method="bayes"))
    points = {}

    def search(name, model):
        points[name] = jf.reference_points(model)

    runs = {
        "one search": partial(search, "fitted", fitted),
        "with 500 draws": partial(search, "sampled", sampled),
    }
    title = "Reference points: 10,000 iterations; and those of 500 draws x 1,000 iterations too"
    print_ratio(race(title, runs, rounds=3), "with 500 draws", "one search", target=100)

    runs = {
        "point estimate": lambda: jf.project(fitted, jf.BasicRule(points["fitted"])),
        "posterior": lambda: jf.project(sampled, jf.BasicRule(points["sampled"])),
    }
    title = "11 betas x 10,000 iterations x 32 years; the posterior mixes three curves"
    print_ratio(race(title, runs, rounds=9), "posterior", "point estimate", target=1.5)


def own_curve():
    def beverton_holt(ssb, a, b):
        return a * ssb / (1 + b * ssb)

    stock = pollock().stock

    def advise(curve):
        model = jf.Model(stock, jf.fit_recruitment(stock, curve=curve))
        return jf.project(model, jf.BasicRule(jf.reference_points(model))).abc["abc"]

    def sample(curve):
        priors = {"a": {"log_normal": [2, 2]}, "b": {"log_uniform": [1e-7, 1e-4]}}
        jf.fit_recruitment(stock, curve=curve, method="bayes", priors=priors)

    curves = {"built in": "beverton_holt", "one's own": beverton_holt}
    works = {"The fit, the points and the projection": advise, "The posterior": sample}
    for title, work in works.items():
        runs = {name: partial(work, curve) for name, curve in curves.items()}
        times = race(f"{title} of a Beverton-Holt curve", runs, rounds=7, agree=1e-4)
        print_ratio(times, "one's own", "built in", target=1.25)


def python_of(source, folder, *arguments):
    """Run Python with the jaxfish in `source`, and with an empty cache."""
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | {"PYTHONPATH": str(source), "JAX_COMPILATION_CACHE_DIR": cache}
        options = {"cwd": folder, "env": environment, "capture_output": True, "check": True}
        return subprocess.run([sys.executable, *map(str, arguments)], **options).stdout


def bayesian_studies():
    with release_folder() as released, tempfile.TemporaryDirectory() as folder:
        if released is None:
            return
        sources = {"now": ROOT, RELEASE: released}
        studies = {"sardine-bayes": ["example", "sardine-bayes"]}
        if CHUB.is_dir():
            recruitment = f'method = "bayes"\ncurve = {json.dumps(CURVES)}'
            text = f"[stock]\npath = {json.dumps(str(CHUB))}\n[recruitment]\n{recruitment}\n"
            Path(folder, "chub.toml").write_text(text)
            studies[CHUB.name] = ["run", "chub.toml"]

        for study, command in studies.items():
            runs = {
                name: partial(
                    python_of, at, folder, "-m", "jaxfish", *command, "--out", study + name
                )
                for name, at in sources.items()
            }
            times = race(f"{study}: the whole process, cold", runs, rounds=3)
            print_ratio(times, "now", RELEASE, target=0.4)
            table = pd.read_csv(Path(folder, study + "now", "posterior.csv"))
            print_row("largest r_hat", f"{table['r_hat'].max():8.4f}")
            print_row("least effective sample size", f"{table['ess'].min():8.0f}")
        if CHUB.is_dir():
            draws_points(sources, folder, Path(folder, CHUB.name + RELEASE, "posterior.npz"))


def draws_points(sources, folder, saved):
    """The release searches each draw in full, so its points are those to agree with."""
    times, tables = {}, {}
    print(f"\nThe points of 500 draws of {CHUB.name}, warm")
    for name, source in sources.items():
        times[name], columns = json.loads(python_of(source, folder, "-c", DRAW_POINTS, CHUB, saved))
        tables[name] = pd.DataFrame(columns).set_index(["draw", "name"])
        print_row(name, f"{times[name]:8.3f} s")
    print_ratio(times, "now", RELEASE, target=0.2)

    stock = jf.read_stock(CHUB)
    errors = []
    for row in jf.read_posterior(saved).draws.itertuples():
        curve = jf.Recruitment(row.curve, a=row.a, b=row.b, sd=row.sd)
        errors += list(jf.reference_points(jf.Model(stock, curve), iterations=1000).table["ssb_se"])
    moved = np.abs(tables["now"]["ssb"] - tables[RELEASE]["ssb"]) / errors
    print_row("largest change of an SSB, in standard errors", f"{moved.max():8.3f}")
