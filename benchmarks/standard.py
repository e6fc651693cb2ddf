"""The standard grid and the reference-point search, beside NumPy and C."""

import numpy as np
from baselines import C, NumPy, search
from common import POINTS, pollock, problem, race, ratio

import jaxfish as jf
from jaxfish._engine import grid
from jaxfish._projection.project import simulation
from jaxfish._projection.simulation import outcomes
from jaxfish._recruitment.process import Chance

ITERATIONS = 10_000


def baselines(model, years):
    tiling = grid.Tiling.of(ITERATIONS, rows=len(model.stock.ages))
    draws = grid.draw(Chance.draw, Chance.of(model._process, years, seed=1), tiling)
    same = problem(model, [tile.factor for tile in draws.tiles], ITERATIONS)
    return draws, {"NumPy": NumPy(same)} | ({"C": C(same)} if C.available() else {})


def standard_grid():
    model, betas = pollock(), np.arange(11) / 10
    years = range(model.stock.last_year + 1, model.stock.last_year + 31)
    draws, others = baselines(model, len(years))
    setup = grid.to_device(simulation(model, POINTS, years, years[1]))
    cells = [(setup, beta) for beta in grid.to_device(list(betas))]

    def whole():
        jf.project(model, jf.BasicRule(POINTS), end_year=years[-1])

    runs = {"jaxfish": lambda: [cell["ssb"].mean for cell in grid.run(outcomes, cells, draws)]}
    runs |= {name: lambda other=other: other.rule_grid(betas) for name, other in others.items()}
    runs["jf.project: also draws, quantiles, current F"] = whole
    title = "Means, standard errors and probabilities of 11 betas x 10,000 iterations x 30 years x 9 ages"
    times = race(title, runs, rounds=15, agree=1e-10)
    ratio(times, "jaxfish", "C", target=2)
    ratio(times, "jaxfish", "NumPy", target=0.2)


def reference_points():
    model = pollock()
    horizon = round(20 * model.generation_time)
    _, others = baselines(model, horizon)
    runs = {"jaxfish": lambda: jf.reference_points(model).table["f_multiplier"][:3]}
    runs |= {name: lambda other=other: search(other) for name, other in others.items()}
    times = race(f"Fmsy, limit and ban: 10,000 iterations x {horizon} years", runs, rounds=3, agree=1e-3)
    ratio(times, "jaxfish", "C")
    ratio(times, "jaxfish", "NumPy")
