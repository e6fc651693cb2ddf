"""What the gradient saves: elasticities beside reruns, and tuned rules beside dense grids."""

import numpy as np
from common import pollock
from timing import print_ratio, race

import jaxfish as jf
from jaxfish._gradients.tuning.tune import tuned_problem

GRID = 41  # values of each of the two parameters
BETA_RANGE = (0, 1.5)
# The parameter that is tuned beside beta, its range, and the constraints.
PROBLEMS = [
    ("limit", (30_000, 390_000), {"p_above_limit": 0.55}),
    ("ban", (0, 150_000), {"p_above_limit": 0.5, "p_catch_halves": 0.05}),
    ("max_increase", (0.05, 1), {"p_above_limit": 0.5}),
]


def sensitivity():
    model = pollock()
    rule = jf.BasicRule(jf.reference_points(model))
    runs = {
        "one search": lambda: jf.reference_points(model),
        "elasticities": lambda: jf.sensitivity(model, rule),
    }
    inputs = 4 + 5 * len(model.stock.ages)  # the curve's parameters, and five inputs at each age
    searches = 2 * inputs
    title = (
        f"Elasticities to {inputs} inputs, for which central differences take {searches} searches"
    )
    print_ratio(race(title, runs, rounds=3), "elasticities", "one search")


def tuning():
    model = pollock()
    rule = jf.BasicRule(jf.reference_points(model))
    for name, ends, constraints in PROBLEMS:
        tune_beside_a_grid(model, rule, name, ends, constraints)


def tune_beside_a_grid(model, rule, name, ends, constraints):
    """The grid and the tuned rule are scored by `project`, on the random numbers of the tuning."""
    grid = jf.Scenario(
        "grid", beta=np.linspace(*BETA_RANGE, GRID), vary={f"rule.{name}": np.linspace(*ends, GRID)}
    )
    results = {}

    def best_catch(rule, beta, scenarios=()):
        seed = tuned_problem(results["tuning"]).plan.setup.with_other_seed().seed
        projection = jf.project(model, rule, beta=beta, scenarios=scenarios, seed=seed)
        return highest_mean_catch(projection, constraints)

    def run_tuning():
        ranges = {"beta": BETA_RANGE, name: ends}
        results["tuning"] = jf.tune_rule(model, rule, ranges, constraints=constraints)

    def run_grid():
        results["grid"] = best_catch(rule, 0.8, [grid])

    title = f"beta and {name} under {constraints}: {GRID} x {GRID} cells of 10,000 iterations"
    times = race(title, {"tuning": run_tuning, "grid": run_grid}, rounds=1)
    print_ratio(times, "tuning", "grid")

    tuned = results["tuning"]
    counts = {"projections": tuned.projections, "cells": GRID**2}
    print_ratio(counts, "projections", "cells", target=0.1)
    share = best_catch(tuned.rule, tuned.beta) / results["grid"]
    outcome = f"{tuned.projections} projections gave {share:.4f} of the best cell's catch"
    print(f"  {outcome}   target 0.995")


def highest_mean_catch(projection, constraints):
    """The highest mean catch under the rule, among the cells that meet the constraints."""
    table, performance = projection.table, projection.performance
    start_year = projection.abc["year"][0]
    under_rule = table[table["year"] >= start_year].dropna(subset="beta")
    mean_catch = under_rule["catch_mean"].to_numpy().reshape(len(performance), -1).mean(axis=1)
    meets = np.full(len(performance), True)
    for event, bound in constraints.items():
        chances = performance[event].to_numpy()
        meets &= chances >= bound if "above" in event else chances <= bound
    return mean_catch[meets].max()
