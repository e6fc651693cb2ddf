"""This machine's best device beside its CPU, and float32 beside float64.

It is the benchmark to run if you have a GPU. It fails if the results differ from the CPU's.
"""

import sys
from functools import partial

import jax
import numpy as np
from common import POINTS, pollock
from timing import print_ratio, race

import jaxfish as jf

ALLOWED_ERROR = 1e-9


def device():
    model = pollock()
    rule = jf.BasicRule(POINTS)
    with_carry_over = jf.BasicRule(POINTS, carry_over={"unused": [0.2, 0]})
    errors = [
        compare_settings("basic rule", model, rule),
        compare_settings("carry-over", model, with_carry_over),
        compare_settings("MSE", model, rule, mse=jf.MSE()),
        compare_searches(model),
    ]
    verdict = f"In float64, {jax.devices()[0].device_kind} differs from the CPU's tiles by"
    if not np.max(errors) <= ALLOWED_ERROR:
        sys.exit(f"\nFAILED. {verdict} {np.max(errors):.1e}, which is more than {ALLOWED_ERROR:g}.")
    print(f"\nPassed. {verdict} at most {max(errors):.1e}.")


def compare_searches(model):
    """Give the largest relative difference of the points."""
    tables = {}

    def run(name, **settings):
        with jf.compute(**settings):
            tables[name] = jf.reference_points(model).table[["f_multiplier", "ssb"]][:3]

    runs = {"cpu": partial(run, "cpu", device="cpu"), "wide": partial(run, "wide", mapping="wide")}
    print_ratio(race("The search for the points", runs, rounds=2), "wide", "cpu")
    error = (tables["wide"] / tables["cpu"] - 1).abs().max(axis=None, skipna=False)
    print(f"    largest error: {error:.1e} of an F or an SSB")
    return error


def compare_settings(title, model, rule, **options):
    """Give the largest error of the wide mapping in float64."""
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
            projection = jf.project(model, rule, beta=betas, iterations=iterations, **options)
        tables[name] = projection.table

    runs = {name: partial(run, name) for name in settings}
    size = f"{len(betas)} betas x {iterations:,} iterations x 32 years"
    times = race(f"The {title}, with all tables: {size}", runs, rounds=2)
    usual, *others = settings
    errors = {}
    for name in others:
        print_ratio(times, name, usual)
        errors[name] = print_errors(tables[name], tables[usual])
    return errors[f"{kind}, wide, float64"]


def print_errors(table, exact):
    errors = (table.select_dtypes(float) - exact.select_dtypes(float)).abs()
    amounts = exact.filter(regex=r"_(mean|p\d+)$")
    sizes = amounts.clip(lower=1e-3 * amounts.max(), axis=1)  # for a percentile that is nearly 0
    of_amounts = (errors[amounts.columns] / sizes).max(axis=None, skipna=False)
    of_chances = errors.filter(regex="^p_").max(axis=None, skipna=False)
    print(
        f"    largest error: {of_amounts:.1e} of a mean or percentile, "
        f"{of_chances:.1e} in a probability"
    )
    return np.max([of_amounts, of_chances])
