"""The benchmarks' stock, and timing that survives a noisy machine."""

import statistics
import time
from pathlib import Path

import numpy as np
from baselines import Problem

import jaxfish as jf
from jaxfish._engine import grid
from jaxfish._population.model import population_of
from jaxfish._projection.plan import ProjectionPlan
from jaxfish._projection.scenario import base_case
from jaxfish._projection.simulation import outcomes

EXAMPLES = Path(jf.__file__).parent / "_examples"
POINTS = jf.ReferencePoints(f_multiplier=1.2, target=380_000, limit=171_000, ban=25_000)


def pollock():
    stock = jf.read_stock(EXAMPLES / "pollock")
    return jf.Model(stock, jf.fit_recruitment(stock))


def kernel_grid(model, betas, iterations):
    """A function that runs 30 years for their means, standard errors and probabilities; and its exp(deviations)."""
    case = base_case(model, jf.BasicRule(POINTS), beta=betas)
    plan = ProjectionPlan.of(
        [case], end_year=model.stock.last_year + 30, iterations=iterations, seed=1
    )
    draws, simulation = (
        plan.draws(population_of(model)),
        plan.jobs[0].simulation._replace(decade=None),
    )
    cells = [(simulation, beta) for beta in betas]
    return lambda: [cell["ssb"].mean for cell in grid.run(outcomes, cells, draws)], factors_of(
        draws.source, iterations
    )


def factors_of(chance, iterations):
    return chance.draw(np.arange(iterations)).factor


def problem(model, factors):
    """What the baselines need of a model."""
    life, curves = population_of(model).per_recruit().life, population_of(model).process.curves
    state = population_of(model).start.end(population_of(model).dynamics, 2).state
    return Problem(
        np.asarray(state.survivors)[:, 0],
        population_of(model).start.ssb[:2],
        *(life.weight, life.maturity, life.natural_mortality, model.current_f),
        factors,
        *(curves.a[0], curves.b[0], POINTS.f_multiplier, POINTS.target, POINTS.limit, POINTS.ban),
    )


def race(title, runs, rounds, agree=None):
    """Time the runs in turns, so that all meet the same noise, and print each one's median. The first call, which
    compiles, is shown apart. With `agree`, the runs' answers must match to that relative tolerance."""
    times, answers = {name: [] for name in runs}, {}
    for _ in range(rounds + 1):
        for name, run in runs.items():
            began = time.perf_counter()
            answers[name] = run()
            times[name].append(time.perf_counter() - began)
            time.sleep(0.02)  # let the last run's threads go to sleep
    print(f"\n{title}")
    medians = {name: statistics.median(seconds[1:]) for name, seconds in times.items()}
    for name, seconds in times.items():
        print(f"  {name:46}{medians[name]:8.3f} s   first call {seconds[0]:6.2f} s")
        if agree is not None and answers[name] is not None:
            np.testing.assert_allclose(
                answers[name], next(iter(answers.values())), rtol=agree, err_msg=name
            )
    return medians


def ratio(times, name, to, target=None):
    if to in times:
        value = times[name] / times[to]
        verdict = (
            ""
            if target is None
            else f"   target {target:g}: {'met' if value <= target else 'MISSED'}"
        )
        print(f"  {f'{name} / {to}':46}{value:8.2f}{verdict}")
