"""The benchmarks' stock, and the same work set up for jaxfish's kernel and for the baselines."""

from pathlib import Path

import numpy as np
from baselines import Problem

import jaxfish as jf
from jaxfish._engine import grid
from jaxfish._population.model import population_of
from jaxfish._projection.plan import ProjectionPlan
from jaxfish._projection.scenario import base_case
from jaxfish._projection.simulation import outcomes
from jaxfish._recruitment.future.sampler import RecruitmentSampler

EXAMPLES = Path(jf.__file__).parent / "_examples"
POINTS = jf.ReferencePoints(f_multiplier=1.2, target=380_000, limit=171_000, ban=25_000)
GRID_YEARS = 30
SEED = 1


def pollock():
    stock = jf.read_stock(EXAMPLES / "pollock")
    return jf.Model(stock, jf.fit_recruitment(stock))


def kernel_grid(model, betas, iterations):
    """A function that runs a grid for its means, standard errors and probabilities alone.

    That function returns the mean SSB, as betas x years.
    """
    case = base_case(model, jf.BasicRule(POINTS), beta=betas)
    end_year = model.stock.last_year + GRID_YEARS
    plan = ProjectionPlan.of([case], end_year=end_year, iterations=iterations, seed=SEED)
    draws = plan.draws(population_of(model))
    simulation = plan.base.simulation._replace(decade=None)
    cells = [(simulation, beta) for beta in betas]
    return lambda: [cell["ssb"].mean for cell in grid.run(outcomes, cells, draws)]


def baseline_problem(model, years, iterations):
    """What the baselines need of a model, with the random numbers that jaxfish draws for it."""
    population = population_of(model)
    life = population.per_recruit().life
    curves = population.process.curves
    state = population.start.end(population.dynamics, 2).state
    sampler = RecruitmentSampler.of(population.process, years, SEED)
    return Problem(
        survivors=np.asarray(state.survivors)[:, 0],
        past_ssb=population.start.ssb[:2],
        weight=life.weight,
        maturity=life.maturity,
        m=life.natural_mortality,
        current_f=model.current_f,
        factor=sampler.draw(np.arange(iterations)).factor,
        a=curves.parameters["a"][0],
        b=curves.parameters["b"][0],
        f_msy=POINTS.f_multiplier,
        target=POINTS.target,
        limit=POINTS.limit,
        ban=POINTS.ban,
    )
