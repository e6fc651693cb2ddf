"""The bootstrap of a cohort analysis, what its replicates cost a run, and how often it is right."""

import json
import sys
import tempfile
import tomllib
from functools import partial

import numpy as np
from common import EXAMPLES
from large import whole_run
from release import ROOT
from timing import print_ratio, print_row, race

import jaxfish as jf

CHUB = ROOT.parent / "shared/reference/assessments/chub_pacific_ridge.toml"
STUDY = CHUB if CHUB.is_file() else EXAMPLES / "mackerel.toml"
DATA = CHUB.parent / "../../stocks/catch_at_age/chub_mackerel_pacific"
DATA = DATA.resolve() if CHUB.is_file() else EXAMPLES / "mackerel"
REFITS = 1000
# The seconds of 1,000 refits by frasyr's fastest path, measured apart on two cores.
FRASYR = 150.0
STOCKS = 400  # that are simulated for each case of the coverage


def options_of(study):
    """The arguments of `assess` for the estimate alone."""
    options = tomllib.loads(study.read_text("utf-8"))["assessment"]
    return {key: options[key] for key in options.keys() - {"path", "retrospective", "bootstrap"}}


def bootstrap():
    assess = partial(jf.assess, jf.read_catches(DATA), **options_of(STUDY))
    runs = {"the estimate": assess, "1,000 refits": partial(assess, bootstrap=REFITS)}
    runs["the search for the ridge weight"] = partial(assess, ridge={"weight": "search"})
    times = race(f"The cohort analysis of {STUDY.stem}", runs, rounds=3)
    print_ratio(times | {"frasyr": FRASYR}, "1,000 refits", "frasyr", target=round(10 / FRASYR, 3))
    _grids(assess)
    _whole_runs()


def _grids(assess):
    stocks = {"plain": assess().stock, "replicates": assess(bootstrap=REFITS).stock}
    models = {name: jf.Model(each, jf.fit_recruitment(each)) for name, each in stocks.items()}
    rule = jf.BasicRule(jf.reference_points(models["plain"]))
    for betas, iterations in ((11, 10_000), (101, 10_000), (11, 100_000)):
        size = {"beta": np.linspace(0, 1, betas), "iterations": iterations}
        runs = {name: partial(jf.project, model, rule, **size) for name, model in models.items()}
        title = f"{betas} betas x {iterations:,} iterations, with all tables"
        times = race(title, runs, rounds=15 if betas * iterations < 1e6 else 3)
        print_ratio(times, "replicates", "plain", target=1.5)


def _whole_runs():
    lines = STUDY.read_text("utf-8").splitlines()
    text = "\n".join(line for line in lines if not line.startswith(("path", "bootstrap")))
    costs = {}

    def run(name, refits):
        table = f"[assessment]\npath = {json.dumps(str(DATA))}\nbootstrap = {refits}"
        costs[name] = whole_run(folder, text.replace("[assessment]", table), cold=True)

    with tempfile.TemporaryDirectory() as folder:
        cases = {"plain": 0, "bootstrap": REFITS}
        runs = {name: partial(run, name, refits) for name, refits in cases.items()}
        times = race("From the catches to the report: the whole process, cold", runs, rounds=3)
    print_ratio(times, "bootstrap", "plain", target=5)
    _, gigabytes = costs["bootstrap"]
    print_ratio({"its peak memory": gigabytes, "a GB": 1}, "its peak memory", "a GB", target=1.5)


def coverage():
    """How often the 90 % interval of the last SSB holds the truth, on stocks like the example's."""
    sys.path.insert(0, str(ROOT / "scripts"))
    from simulate_mackerel import indices, true_stock

    example = options_of(EXAMPLES / "mackerel.toml")
    no_ridge = example | {"ridge": None, "terminal_years": None}
    cases = {
        "the example's method": (example, 0.0, 1.0),
        "without a ridge": (no_ridge, 0.0, 1.0),
        "a ridge of 0.5 toward 0": (no_ridge | {"ridge": {"weight": 0.5}}, 0.0, 1.0),
        "updated selectivity": (example | {"ridge": None, "terminal": "updated_selectivity"}, 0, 1),
        "the example's, catches with an sd of 0.2": (example, 0.2, 1.0),
        "the example's, with M a quarter too high": (example, 0.0, 1.25),
    }
    print(f"\nThe share of {STOCKS} simulated stocks whose true last SSB is in the interval")
    for name, (options, catch_sd, m_factor) in cases.items():
        below = above = 0
        for seed in range(STOCKS):
            stock = true_stock(seed)
            errors = np.random.default_rng(seed).lognormal(0, catch_sd, stock["caa"].shape)
            catches = jf.Catches(
                catch=stock["caa"] * errors,
                weight=stock["waa"],
                maturity=stock["maa"],
                natural_mortality=stock["M"] * m_factor,
                indices=indices(stock, seed),
            )
            last = jf.assess(catches, **options, bootstrap=200, seed=seed).history.iloc[-1]
            truth = (stock["naa"] * stock["waa"] * stock["maa"]).sum().iloc[-1]
            below += truth < last["ssb_p5"]
            above += truth > last["ssb_p95"]
        missed = f"the truth is below it in {below / STOCKS:.0%}, and above in {above / STOCKS:.0%}"
        print_row(name, f"{1 - (below + above) / STOCKS:8.0%}   {missed}")
