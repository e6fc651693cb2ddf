"""This machine's best device beside its CPU, and float32 beside float64.

It is the benchmark to run if you have a GPU.
"""

from functools import partial

import jax
import numpy as np
from common import POINTS, pollock
from timing import print_ratio, race

import jaxfish as jf


def device():
    model = pollock()
    compare_settings("basic rule", model, jf.BasicRule(POINTS))
    compare_settings("carry-over", model, jf.BasicRule(POINTS, carry_over={"unused": [0.2, 0]}))


def compare_settings(title, model, rule):
    kind = jax.devices()[0].device_kind
    settings = {
        "cpu, tiles, float64": {"device": "cpu"},
        "cpu, tiles, float32": {"device": "cpu", "precision": "float32"},
        f"{kind}, wide, float64": {"mapping": "wide", "precision": "float64"},
        f"{kind}, wide, float32": {"mapping": "wide", "precision": "float32"},
    }
    on_cpu = jax.default_backend() == "cpu"
    betas = np.linspace(0, 1, 11 if on_cpu else 101)
    iterations = 10_000 if on_cpu else 100_000
    tables = {}

    def run(name):
        with jf.compute(**settings[name]):
            tables[name] = jf.project(model, rule, beta=betas, iterations=iterations).table

    runs = {name: partial(run, name) for name in settings}
    size = f"{len(betas)} betas x {iterations:,} iterations x 32 years"
    times = race(f"The {title}, with all tables: {size}", runs, rounds=2)
    usual, *others = settings
    for name in others:
        print_ratio(times, name, usual)
        print_errors(tables[name], tables[usual])


def print_errors(table, exact):
    errors = (table.select_dtypes(float) - exact.select_dtypes(float)).abs()
    amounts = exact.filter(regex=r"_(mean|p\d+)$")
    of_amounts = (errors[amounts.columns] / amounts).max(axis=None)
    of_chances = errors.filter(regex="^p_").max(axis=None)
    print(
        f"    largest error: {of_amounts:.1e} of a mean or percentile, "
        f"{of_chances:.1e} in a probability"
    )
