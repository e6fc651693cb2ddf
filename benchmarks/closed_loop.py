"""How much the closed loop's table of reference points, and its number of inner iterations, matter."""

import jax
import numpy as np
import pandas as pd

import jaxfish as jf
from jaxfish._closed_loop.delay_difference import Curve
from jaxfish._closed_loop.harvested import Harvested
from jaxfish._closed_loop.measures import MEASURES
from jaxfish._closed_loop.points_table import hockey_sticks, tabulate
from jaxfish._closed_loop.trials import Bioparameters


def table_error(inner_iterations=1000):
    """At random curves, in the three heaviest models: on the same random numbers, and on twenty times as many."""
    random, models = (
        np.random.default_rng(0),
        [Bioparameters.of(number, 0).model for number in (3, 4, 6)],
    )
    stocks = [
        hockey_sticks(
            model,
            random.uniform(0.5, 3, 24),
            random.uniform(0.3, 1),
            random.choice([0, random.uniform(0.2, 0.7)]),
        )
        for model in models
        for _ in range(8)
    ]
    with jax.enable_x64(True):
        tables = dict(zip(models, tabulate(models, inner_iterations, seed=1), strict=True))
        found = [
            jax.vmap(
                lambda a, b, stock=stock: tables[stock.model](
                    stock.model, Curve("hockey_stick", a, b), stock.sd, stock.rho
                )
            )(stock.curve.a, stock.curve.b)
            for stock in stocks
        ]
    for iterations in (inner_iterations, 20 * inner_iterations):
        searched = Harvested(stocks, iterations, seed=1).points(24)
        errors = {
            name: np.abs(np.array([getattr(each, name) for each in found]) / values - 1)[values > 0]
            for name, values in vars(searched).items()
        }
        print(f"\nThe table's error (%) against searches of {iterations:,} iterations")
        print(
            pd.DataFrame(
                {name: 100 * np.quantile(x, [0.5, 0.95]) for name, x in errors.items()},
                ["median", "95 %"],
            ).round(1)
        )


def more_iterations():
    """The four heaviest models, from the history L, with 1,000 and with 4,000 inner iterations."""
    trials, measures = (
        {"models": [3, 4, 6, 10], "trajectories": ["L"], "sensitivities": [1, 4, 7]},
        list(MEASURES),
    )
    usual, more = (
        jf.evaluate_rules(**trials, inner_iterations=count).tables["performance"]
        for count in (1000, 4000)
    )
    print("\nThe largest change (%) with four times the inner iterations")
    print((100 * (more[measures] / usual[measures] - 1).abs().max()).round(1).to_string())
    ranks = [table.groupby(["sensitivity", "lag"])[measures].rank() for table in (usual, more)]
    print("Rankings of the rules that change, out of 30:")
    print(
        (ranks[0] != ranks[1]).groupby([usual["sensitivity"], usual["lag"]]).any().sum().to_string()
    )
