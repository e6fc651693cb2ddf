"""What the gradient saves: elasticities beside reruns, and tuned rules beside dense grids."""

import numpy as np
from common import pollock, race, ratio

import jaxfish as jf
from jaxfish._gradients.tuning.tune import tuned_problem

GRID = 41
PROBLEMS = [
    ({"beta": (0, 1.5), "limit": (30_000, 390_000)}, {"p_above_limit": 0.55}),
    ({"beta": (0, 1.5), "ban": (0, 150_000)}, {"p_above_limit": 0.5, "p_catch_halves": 0.05}),
    ({"beta": (0, 1.5), "max_increase": (0.05, 1)}, {"p_above_limit": 0.5}),
]


def sensitivity():
    model = pollock()
    rule = jf.BasicRule(jf.reference_points(model))
    runs = {
        "one search": lambda: jf.reference_points(model),
        "elasticities": lambda: jf.sensitivity(model, rule),
    }
    inputs = 4 + 5 * len(model.stock.ages)
    title = (
        f"Elasticities to {inputs} inputs, for which central differences take {2 * inputs} searches"
    )
    ratio(race(title, runs, rounds=3), "elasticities", "one search")


def tuning():
    model = pollock()
    rule = jf.BasicRule(jf.reference_points(model))
    for ranges, constraints in PROBLEMS:
        tune_beside_a_grid(model, rule, ranges, constraints)


def tune_beside_a_grid(model, rule, ranges, constraints):
    """The grid is an ordinary projection, on the random numbers of the tuning; so is the tuned rule's score."""
    (_, betas), (name, values) = ((name, np.linspace(*ends, GRID)) for name, ends in ranges.items())
    grid, found = jf.Scenario("grid", beta=betas, vary={f"rule.{name}": values}), {}

    def best(rule, beta, scenarios=()):
        seed = tuned_problem(found["tuning"]).plan.frame.apart().seed
        result = jf.project(model, rule, beta=beta, scenarios=scenarios, seed=seed)
        table = result.table[result.table["year"] >= result.abc["year"][0]].dropna(subset="beta")
        catch = table["catch_mean"].to_numpy().reshape(len(result.performance), -1).mean(axis=1)
        meets = [
            f"{event} {'>=' if 'above' in event else '<='} {bound}"
            for event, bound in constraints.items()
        ]
        return catch[result.performance.eval(" and ".join(meets))].max()

    runs = {
        "tuning": lambda: found.update(
            tuning=jf.tune_rule(model, rule, ranges, constraints=constraints)
        ),
        "grid": lambda: found.update(catch=best(rule, 0.8, [grid])),
    }
    times = race(
        f"beta and {name} under {constraints}: {GRID} x {GRID} cells of 10,000 iterations",
        runs,
        rounds=1,
    )
    tuned = found["tuning"]
    ratio(times, "tuning", "grid")
    ratio({"projections": tuned.projections, "cells": GRID**2}, "projections", "cells", target=0.1)
    share = best(tuned.rule, tuned.beta) / found["catch"]
    print(
        f"  {tuned.projections} projections gave {share:.4f} of the best cell's catch   target 0.995"
    )
