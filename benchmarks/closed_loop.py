"""How much the closed loop's table of reference points, and its inner iterations, matter."""

import jax
import numpy as np
import pandas as pd

import jaxfish as jf
from jaxfish._closed_loop.constant_f import ConstantFSearch
from jaxfish._closed_loop.delay_difference import Curve
from jaxfish._closed_loop.measures import MEASURES
from jaxfish._closed_loop.points_table import hockey_sticks, tabulate
from jaxfish._closed_loop.trials import Bioparameters

STOCKS_PER_MODEL = 8
CURVES_PER_STOCK = 24
SEARCH_STEPS = 24


def table_error(inner_iterations=1000):
    """The table's points against searched ones, at random curves in the three heaviest models.

    The searches are on the table's own random numbers, and then on twenty times as many.
    """
    random = np.random.default_rng(0)
    models = [Bioparameters.of(number, 0).model for number in (3, 4, 6)]
    stocks = []
    for model in models:
        stocks += [random_stock(model, random) for _ in range(STOCKS_PER_MODEL)]
    with jax.enable_x64(True):
        tables = dict(zip(models, tabulate(models, inner_iterations, seed=1), strict=True))
        looked_up = [look_up(tables[stock.model], stock) for stock in stocks]

    for iterations in (inner_iterations, 20 * inner_iterations):
        searched = ConstantFSearch(stocks, iterations, seed=1).points(SEARCH_STEPS)
        quantiles = {}
        for name, exact in vars(searched).items():
            found = np.array([getattr(points, name) for points in looked_up])
            errors = np.abs(found / exact - 1)[exact > 0]
            quantiles[name] = 100 * np.quantile(errors, [0.5, 0.95])
        print(f"\nThe table's error (%) against searches of {iterations:,} iterations")
        print(pd.DataFrame(quantiles, ["median", "95 %"]).round(1))


def random_stock(model, random):
    """Several hockey sticks with one spread and one rho, which is 0 half of the time."""
    log_slopes = random.uniform(0.5, 3, CURVES_PER_STOCK)
    spread = random.uniform(0.3, 1)
    rho = random.choice([0, random.uniform(0.2, 0.7)])
    return hockey_sticks(model, log_slopes, spread, rho)


def look_up(table, stock):
    """The points that the table gives for each of a stock's curves."""

    def points_of(a, b):
        return table(stock.model, Curve("hockey_stick", a, b), stock.sd, stock.rho)

    return jax.vmap(points_of)(stock.curve.a, stock.curve.b)


def more_iterations():
    """The four heaviest models, from the history L, with 1,000 and with 4,000 inner iterations."""
    trials = {"models": [3, 4, 6, 10], "trajectories": ["L"], "sensitivities": [1, 4, 7]}
    usual = jf.evaluate_rules(**trials, inner_iterations=1000).tables["performance"]
    more = jf.evaluate_rules(**trials, inner_iterations=4000).tables["performance"]
    measures = list(MEASURES)

    changes = (more[measures] / usual[measures] - 1).abs()
    print("\nThe largest change (%) with four times the inner iterations")
    print((100 * changes.max()).round(1).to_string())

    groups = [usual["sensitivity"], usual["lag"]]
    has_moved = usual[measures].groupby(groups).rank() != more[measures].groupby(groups).rank()
    print("Rankings of the rules that change, out of 30:")
    print(has_moved.groupby(groups).any().sum().to_string())
