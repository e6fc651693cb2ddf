"""The standard grid and the reference-point search, beside NumPy and C."""

import numpy as np
from baselines import C, NumPy, search
from common import POINTS, pollock, problem, race, ratio

import jaxfish as jf
from jaxfish._engine import grid
from jaxfish._projection.project import Plan
from jaxfish._projection.scenario import Case
from jaxfish._projection.simulation import outcomes
from jaxfish._reference_points.long_run import LongRun

ITERATIONS = 10_000


def baselines(model, draws):
    same = problem(model, draws, ITERATIONS)
    return {"NumPy": NumPy(same)} | ({"C": C(same)} if C.available() else {})


def standard_grid():
    model, betas = pollock(), np.arange(11) / 10
    end_year = model.stock.last_year + 30
    plan = Plan.of(
        [Case("base", {}, model, jf.BasicRule(POINTS), betas, None)], end_year=end_year, iterations=ITERATIONS, seed=1
    )
    draws = plan.draws(model)
    others = baselines(model, [tile.recruitment.factor for tile in draws.tiles])
    setup = grid.to_device(plan.jobs[0].simulation._replace(decade=None))
    cells = [(setup, beta) for beta in grid.to_device(list(betas))]

    def whole():
        jf.project(model, jf.BasicRule(POINTS), end_year=end_year)

    runs = {"jaxfish": lambda: [cell["ssb"].mean for cell in grid.run(outcomes, cells, draws)]}
    runs |= {name: lambda other=other: other.rule_grid(betas) for name, other in others.items()}
    runs["jf.project, with all its tables"] = whole
    title = "Means, standard errors and probabilities of 11 betas x 10,000 iterations x 30 years x 9 ages"
    times = race(title, runs, rounds=15, agree=1e-10)
    ratio(times, "jaxfish", "C", target=2)
    ratio(times, "jaxfish", "NumPy", target=0.2)


def reference_points():
    model = pollock()
    horizon = round(20 * model.generation_time)
    others = baselines(model, [tile.factor for tile in LongRun(model, horizon, ITERATIONS, seed=1)._draws[0].tiles])
    runs = {"jaxfish": lambda: jf.reference_points(model).table["f_multiplier"][:3]}
    runs |= {name: lambda other=other: search(other) for name, other in others.items()}
    times = race(f"Fmsy, limit and ban: 10,000 iterations x {horizon} years", runs, rounds=3, agree=1e-3)
    ratio(times, "jaxfish", "C")
    ratio(times, "jaxfish", "NumPy")
