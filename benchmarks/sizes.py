"""Input at the size limits beside ordinary input, and refusals beside reading what is allowed."""

import tempfile
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
from common import POINTS, pollock
from timing import print_ratio, print_row, race

import jaxfish as jf
from jaxfish._base import checks

SIZE = 50 * 2**20  # of a file that is refused


def diagnostics(years):
    """A function that fits a series of this length, with its jackknife, bootstraps and profile."""
    random = np.random.default_rng(0)
    ssb = random.lognormal(5, 0.6, years)
    recruits = 3 * np.minimum(ssb, 160) * random.lognormal(0, 0.5, years)
    series = pd.DataFrame({"year": range(2020 - years, 2020), "ssb": ssb, "recruits": recruits})

    def run():
        found = jf.diagnose(jf.fit_recruitment(series))
        return found.jackknife, found.bootstrap, found.profile_likelihood

    return run


def peak_megabytes(run):
    tracemalloc.start()
    run()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 2**20


def long_series():
    """Four times the years would take 16 times as much, if the work grew with their square."""
    runs = {"250 years": diagnostics(250), "1,000 years": diagnostics(1000)}
    times = race("The usual fit and its diagnostics", runs, rounds=3)
    print_ratio(times, "1,000 years", "250 years", target=6)
    peaks = {name: peak_megabytes(run) for name, run in runs.items()}
    print("\nTheir peak memory")
    for name, peak in peaks.items():
        print_row(name, f"{peak:8.1f} MB")
    print_ratio(peaks, "1,000 years", "250 years", target=4.5)


def refused(function, *arguments, **options):
    """A function that makes this call, which must be refused."""

    def run():
        try:
            function(*arguments, **options)
        except jf.InputError:
            return
        raise AssertionError("it was not refused")

    return run


def largest_long_table():
    """200 ages x 1,000 years."""
    index = pd.MultiIndex.from_product([range(1020, 2020), range(200)], names=["year", "age"])
    columns = ["N", "F", "catch", "weight", "catch_weight", "maturity", "M"]
    values = np.random.default_rng(0).uniform(0.1, 0.9, (len(index), len(columns)))
    return pd.DataFrame(values, index, columns)


def refusals():
    refuse_betas_and_scenarios()
    refuse_files()


def refuse_betas_and_scenarios():
    model = pollock()
    rule = jf.BasicRule(POINTS)
    many = jf.Scenario("many", vary={"biology.natural_mortality": np.linspace(0.1, 0.5, 10_000)})
    runs = {
        "25,000 betas": lambda: checks.betas(np.arange(25_000)),
        "100,000 betas": lambda: checks.betas(np.arange(100_000)),
        "100,001 betas": refused(jf.project, model, rule, beta=np.arange(100_001)),
        "110,011 cells": refused(jf.project, model, rule, scenarios=[many]),
    }
    times = race("Checking betas and scenarios", runs, rounds=3)
    print_ratio(times, "100,000 betas", "25,000 betas", target=6)
    for name in ("100,001 betas", "110,011 cells"):
        print_ratio(times, name, "100,000 betas", target=0.2)


def refuse_files():
    # Each file has a heading, and then a piece of text that repeats.
    shapes = {
        "many rows": ("year,ssb,recruits\n", "1990,1234.5,678.9\n"),
        "one row": ("", "1.25,"),
        "prose": ("", "The catch at each age rose in the year 1990 and fell after it.\n"),
    }
    with tempfile.TemporaryDirectory() as scratch:
        allowed = Path(scratch, "allowed.csv")
        largest_long_table().to_csv(allowed)
        runs = {"largest long table": lambda: jf.read_stock(allowed)}
        for name, (head, repeated) in shapes.items():
            path = Path(scratch, f"{name}.csv")
            path.write_text(head + repeated * (SIZE // len(repeated)))
            runs[name] = refused(jf.read_stock, path)
        times = race("Refusing 50 MB, against reading what is allowed", runs, rounds=1)
    for name in shapes:
        print_ratio(times, name, "largest long table", target=0.5)
