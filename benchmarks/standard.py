"""The standard grid and the reference-point search, beside NumPy and C."""

import numpy as np
from baselines import C, NumPy, search
from common import POINTS, factors_of, kernel_grid, pollock, problem, race, ratio

import jaxfish as jf
from jaxfish._population.model import population_of
from jaxfish._recruitment.future.process import RecruitmentSampler

ITERATIONS = 10_000


def baselines(model, factors):
    same = problem(model, factors)
    return {"NumPy": NumPy(same)} | ({"C": C(same)} if C.available() else {})


def standard_grid():
    model, betas = pollock(), np.arange(11) / 10
    run, factors = kernel_grid(model, betas, ITERATIONS)

    def whole():
        jf.project(model, jf.BasicRule(POINTS), end_year=model.stock.last_year + 30)

    runs = {"jaxfish": run}
    runs |= {
        name: lambda other=other: other.rule_grid(betas)
        for name, other in baselines(model, factors).items()
    }
    runs["jf.project, with all its tables"] = whole
    title = "Means, standard errors and probabilities of 11 betas x 10,000 iterations x 30 years x 9 ages"
    times = race(title, runs, rounds=15, agree=1e-10)
    ratio(times, "jaxfish", "C", target=2)
    ratio(times, "jaxfish", "NumPy", target=0.2)


def reference_points():
    model = pollock()
    horizon = round(20 * model.generation_time)
    others = baselines(
        model,
        factors_of(
            RecruitmentSampler.of(population_of(model).process, horizon, seed=1), ITERATIONS
        ),
    )
    runs = {"jaxfish": lambda: jf.reference_points(model).table["f_multiplier"][:3]}
    runs |= {name: lambda other=other: search(other) for name, other in others.items()}
    times = race(
        f"Fmsy, limit and ban: 10,000 iterations x {horizon} years", runs, rounds=3, agree=1e-3
    )
    ratio(times, "jaxfish", "C")
    ratio(times, "jaxfish", "NumPy")
