"""The standard grid and the reference-point search, beside NumPy and C."""

from functools import partial

import numpy as np
from baselines import C, NumPy, search
from common import GRID_YEARS, POINTS, baseline_problem, kernel_grid, pollock
from timing import print_ratio, race

import jaxfish as jf

ITERATIONS = 10_000


def baselines(model, years):
    problem = baseline_problem(model, years, ITERATIONS)
    by_name = {"NumPy": NumPy(problem)}
    if C.available():
        by_name["C"] = C(problem)
    return by_name


def standard_grid():
    model = pollock()
    betas = np.arange(11) / 10

    def whole_projection():
        jf.project(model, jf.BasicRule(POINTS), end_year=model.stock.last_year + GRID_YEARS)

    runs = {"jaxfish": kernel_grid(model, betas, ITERATIONS)}
    for name, baseline in baselines(model, GRID_YEARS).items():
        runs[name] = partial(baseline.rule_grid, betas)
    runs["jf.project, with all its tables"] = whole_projection
    size = "11 betas x 10,000 iterations x 30 years x 9 ages"
    title = f"Means, standard errors and probabilities of {size}"
    times = race(title, runs, rounds=15, agree=1e-10)
    print_ratio(times, "jaxfish", "C", target=2)
    print_ratio(times, "jaxfish", "NumPy", target=0.2)


def further_options():
    """The standard grid with each option, for its means alone and with all its tables."""
    stock = pollock().stock
    fit = jf.fit_recruitment(stock)
    options = {
        "plain": {},
        "stocking": {"stocking": {"released": 500_000, "survival": [0.05, 0.1, 0.2]}},
        "density": {"biology": jf.Biology(density={"traits": ["weight"]})},
    }
    models = {name: jf.Model(stock, fit, **own) for name, own in options.items()}
    rule, end_year = jf.BasicRule(POINTS), stock.last_year + GRID_YEARS
    kinds = {
        "means alone": lambda model: kernel_grid(model, np.arange(11) / 10, ITERATIONS),
        "all tables": lambda model: partial(jf.project, model, rule, end_year=end_year),
    }
    for kind, run_of in kinds.items():
        runs = {name: run_of(model) for name, model in models.items()}
        times = race(f"The standard grid with further options: {kind}", runs, rounds=15)
        print_ratio(times, "stocking", "plain", target=1.2)
        print_ratio(times, "density", "plain", target=4)


def reference_points():
    model = pollock()
    horizon = round(20 * model.generation_time)
    runs = {"jaxfish": lambda: jf.reference_points(model).table["f_multiplier"][:3]}
    for name, baseline in baselines(model, horizon).items():
        runs[name] = partial(search, baseline)
    title = f"Fmsy, limit and ban: 10,000 iterations x {horizon} years"
    times = race(title, runs, rounds=3, agree=1e-3)
    print_ratio(times, "jaxfish", "C")
    print_ratio(times, "jaxfish", "NumPy")
