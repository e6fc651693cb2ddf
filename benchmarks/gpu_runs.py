"""The kinds of run that `gpu.py` compiles, each at a size that is usual on a GPU."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from common import EXAMPLES, GRID_YEARS, POINTS, pollock

import jaxfish as jf
from jaxfish._engine import compute

ITERATIONS = 100_000
BETAS = np.arange(1, 101) / 100
CARRY_OVER = {"unused": [0.2, 0]}


class Kind(NamedTuple):
    """A kind of run.

    Attributes:
        run: Carries it out.
        years: Those of its largest call, if the bytes of an iteration-year are to be shown.
        most_bytes: The target for those bytes on an A100.
        may_wait: Whether its loop over the years is known to wait for the host.
        real_iterations: Those that the CPU runs in its place.
        cards: How many share it. The counts are those of each.
        effort: Above 0, it has the programs of cells that are run again.
    """

    run: Callable[[], object]
    years: int | None = None
    most_bytes: int | None = None
    may_wait: bool = False
    real_iterations: int = 64
    cards: int = 1
    effort: int = 0


model = cache(pollock)


def grid(limits=1, on=model, mse=None, **terms):
    """100 betas for each of some limit points."""
    others = POINTS.limit * np.linspace(0.5, 0.95, limits - 1)
    scenarios = [jf.Scenario("limits", vary={"rule.limit": others})] if limits > 1 else []
    jf.project(
        on(),
        jf.BasicRule(POINTS, **terms),
        beta=BETAS,
        scenarios=scenarios,
        mse=mse,
        end_year=model().stock.last_year + GRID_YEARS,
        iterations=ITERATIONS,
    )


def with_further_options():
    stock = model().stock
    biology = jf.Biology(density={"traits": ["weight"]})
    stocking = {"released": 500_000, "survival": [0.05, 0.2]}
    return jf.Model(stock, jf.fit_recruitment(stock), biology=biology, stocking=stocking)


@cache
def on_replicates():
    catches = jf.read_catches(EXAMPLES / "mackerel")
    index = [{"name": "eggs", "measures": "ssb"}]
    stock = jf.assess(catches, terminal="updated_selectivity", index=index, bootstrap=1000).stock
    return jf.Model(stock, jf.fit_recruitment(stock))


def replicates():
    points = jf.ReferencePoints(f_multiplier=1, target=600, limit=200, ban=30)
    end_year = on_replicates().stock.last_year + GRID_YEARS
    rule = jf.BasicRule(points)
    jf.project(on_replicates(), rule, beta=BETAS, end_year=end_year, iterations=ITERATIONS)


def in_float32():
    with compute.using(replace(compute.current(), precision="float32")):
        grid()


def in_chunks():
    jf.project(model(), jf.BasicRule(POINTS), beta=0.8, iterations=10_000_000)


def with_fixed_recruits():
    return jf.Model(model().stock, jf.fit_recruitment(model().stock), fixed={2021: 300_000})


def scenario_searches():
    """24 scenarios that each have their own curve, and so their own points."""
    years = [f"{first}-2019" for first in range(1982, 2006)]
    study = {
        "stock": {"path": EXAMPLES / "pollock"},
        "diagnostics": {"bootstrap": 0},
        "rule": {"beta": 0.8},
        "scenario": [{"name": "fits", "vary": {"recruitment.years": years}}],
    }
    jf.run_study(study)


@cache
def posterior_model():
    stock = model().stock
    return jf.Model(stock, jf.fit_recruitment(stock, method="bayes"))


def posterior():
    jf.project(posterior_model(), jf.BasicRule(jf.reference_points(posterior_model())))


def own_recruitment():
    """A curve of one's own with a covariate, in regimes that switch, under an MSE."""

    def domed(ssb, a, size):
        return a * ssb / (1 + (ssb / size) ** 1.5)

    stock = model().stock
    sea = pd.DataFrame({"sea": np.sin(stock.years)}, stock.years)
    regimes = {"breaks": [1995, 2005], "labels": ["low", "high", "low"], "switching": True}
    own = jf.Model(stock, jf.fit_recruitment(stock, curve=domed, covariates=sea, regimes=regimes))
    jf.project(own, jf.BasicRule(jf.reference_points(own)), mse=jf.MSE())


def closed_loop():
    jf.evaluate_rules(["new2"])


def gradients():
    rule = jf.BasicRule(jf.reference_points(model()))
    jf.sensitivity(model(), rule)
    jf.tune_rule(model(), rule, constraints={"p_above_limit": 0.5}, end_year=2036)


KINDS = {
    "large grid": Kind(partial(grid, limits=10), GRID_YEARS, most_bytes=800),
    "float32": Kind(in_float32, GRID_YEARS),
    "four cards": Kind(grid, GRID_YEARS, cards=4),
    "ten million iterations": Kind(in_chunks),
    "carry-over": Kind(partial(grid, carry_over=CARRY_OVER), GRID_YEARS, most_bytes=1600),
    "carry-over, run again": Kind(partial(grid, carry_over=CARRY_OVER), GRID_YEARS, effort=1),
    "fixed recruits and change limits": Kind(
        partial(grid, on=with_fixed_recruits, max_increase=0.2, max_decrease=0.2), GRID_YEARS
    ),
    "MSE": Kind(partial(grid, mse=jf.MSE()), GRID_YEARS),
    "stochastic MSE": Kind(partial(grid, mse=jf.MSE(forecast=20)), GRID_YEARS),
    "stocking and density": Kind(partial(grid, on=with_further_options), GRID_YEARS),
    "replicates": Kind(replicates, real_iterations=1000),  # one for each replicate
    "search": Kind(lambda: jf.reference_points(model()), real_iterations=10_000),
    "searches of scenarios": Kind(scenario_searches, real_iterations=10_000),
    "posterior": Kind(posterior),
    "own recruitment": Kind(own_recruitment),
    "closed loop": Kind(closed_loop, may_wait=True, real_iterations=8),
    "bioeconomic": Kind(lambda: jf.run_study(EXAMPLES / "hoshino-saury.toml")),
    "gradients": Kind(gradients, real_iterations=10_000),
}
