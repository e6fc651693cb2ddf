"""This machine's best device beside its CPU, and float32 beside float64. A GPU's owner runs this one."""

import jax
import numpy as np
from common import POINTS, pollock, race, ratio

import jaxfish as jf


def device():
    model, tables = pollock(), {}
    kind, on_cpu = jax.devices()[0].device_kind, jax.default_backend() == "cpu"
    betas, iterations = (11, 10_000) if on_cpu else (101, 100_000)

    def run(name, rule, **settings):
        with jf.compute(**settings):
            tables[name] = jf.project(
                model, rule, beta=np.linspace(0, 1, betas), iterations=iterations
            ).table

    settings = {
        "cpu, tiles, float64": {"device": "cpu"},
        "cpu, tiles, float32": {"device": "cpu", "precision": "float32"},
    }
    settings |= {
        f"{kind}, wide, {each}": {"mapping": "wide", "precision": each}
        for each in ("float64", "float32")
    }
    rules = {
        "basic rule": jf.BasicRule(POINTS),
        "carry-over": jf.BasicRule(POINTS, carry_over={"unused": [0.2, 0]}),
    }
    for title, rule in rules.items():
        runs = {
            name: lambda name=name, rule=rule: run(name, rule, **settings[name])
            for name in settings
        }
        times = race(
            f"The {title}, with all tables: {betas} betas x {iterations:,} iterations x 32 years",
            runs,
            2,
        )
        first, *others = settings
        for name in others:
            ratio(times, name, first)
            exact, error = (
                tables[first],
                (tables[name].select_dtypes(float) - tables[first].select_dtypes(float)).abs(),
            )
            amounts = exact.filter(regex=r"_(mean|p\d+)$")
            relative, chances = (
                (error[amounts.columns] / amounts).max(axis=None),
                error.filter(regex="^p_").max(axis=None),
            )
            print(
                f"    largest error: {relative:.1e} of a mean or percentile, {chances:.1e} in a probability"
            )
