"""A cohort analysis in plain loops, which shares no code with jaxfish, and stocks to try it on."""

import numpy as np
import pandas as pd
from scipy.optimize import brentq

import jaxfish as jf

FIRST_YEAR = 2000


def share_caught(f, m, equation):
    if equation == "pope":
        return (1 - np.exp(-f)) * np.exp(-m / 2)
    return (1 - np.exp(-f - m)) * f / (f + m)


def true_stock(equation="pope", plus_group=True, ratio=1.0, ages=5, years=20, seed=0):
    """A stock of one selectivity, whose oldest F is `ratio` times the one below. Age 1 recruits."""
    random = np.random.default_rng(seed)
    selectivity = np.minimum(0.3 + 0.25 * np.arange(ages), 1)
    selectivity[-1] = ratio * selectivity[-2]
    f = np.outer(selectivity, random.uniform(0.3, 0.7, years))
    m = np.outer(np.ones(ages), random.uniform(0.25, 0.35, years))
    m[0] += 0.2
    numbers = 1000 * np.outer(np.exp(-0.6 * np.arange(ages)), random.lognormal(0, 0.5, years))
    for year in range(1, years):
        alive = numbers[:, year - 1] * np.exp(-f - m)[:, year - 1]
        numbers[1:, year] = alive[:-1]
        numbers[-1, year] += alive[-1] * plus_group
    arrays = {
        "numbers": numbers,
        "fishing_mortality": f,
        "catch": numbers * share_caught(f, m, equation),
        "natural_mortality": m,
        "weight": (0.2 + 0.3 * np.arange(ages))[:, None] * random.uniform(0.9, 1.1, f.shape),
        "maturity": np.minimum(0.4 * np.arange(ages), 1)[:, None] * np.ones(years),
    }
    axes = range(1, ages + 1), range(FIRST_YEAR, FIRST_YEAR + years)
    return {name: pd.DataFrame(values, *axes) for name, values in arrays.items()}


INDICES = [
    {"name": "young", "measures": "numbers", "ages": "1"},
    {"name": "middle", "measures": "biomass", "ages": "2-3"},
    {"name": "spawners", "measures": "ssb"},
]


def observed(stock, sd=0.0, seed=0):
    """The `INDICES`, with catchabilities of 0.01, 0.1 and 2."""
    biomass = stock["numbers"] * stock["weight"]
    columns = {
        "young": 0.01 * stock["numbers"].iloc[0],
        "middle": 0.1 * biomass.loc[2:3].sum(),
        "spawners": 2 * (biomass * stock["maturity"]).sum(),
    }
    table = pd.DataFrame(columns)
    return table * np.random.default_rng(seed).lognormal(0, sd, table.shape)


def catches_of(stock, indices=None, **changes):
    names = ("catch", "weight", "maturity", "natural_mortality")
    return jf.Catches(**{name: stock[name] for name in names} | changes, indices=indices)


def back_calculated(stock, last_f, equation="pope", ratio=1.0):
    """The numbers and F of a stock with a plus group, from its catches and its last year's F."""
    catch, m = stock["catch"].to_numpy(), stock["natural_mortality"].to_numpy()
    numbers, f = np.zeros((2, *catch.shape))
    f[:, -1] = last_f
    numbers[:, -1] = catch[:, -1] / share_caught(f[:, -1], m[:, -1], equation)
    step = pope_year if equation == "pope" else baranov_year
    for year in reversed(range(catch.shape[1] - 1)):
        numbers[:, year], f[:, year] = step(catch[:, year], m[:, year], numbers[:, year + 1], ratio)
    return numbers, f


def pope_year(catch, m, later, ratio):
    parts = np.maximum(catch[-2:], 0.001) / [1, ratio]
    survivors = np.append(later[1:-1], later[-1] * parts / parts.sum())
    numbers = survivors * np.exp(m) + catch * np.exp(m / 2)
    f = -np.log(1 - catch * np.exp(m / 2) / numbers)
    f[-1] = ratio * f[-2]
    return numbers, f


def baranov_year(catch, m, later, ratio):
    def left(age, f):
        return catch[age] * (f + m[age]) / (f * np.expm1(f + m[age]))

    def excess(f, age):
        of_oldest = left(-1, ratio * f) if age == len(catch) - 2 else 0
        return left(age, f) + of_oldest - later[age + 1]

    f = [brentq(excess, 1e-9, 30, (age,), xtol=1e-15) for age in range(len(catch) - 1)]
    f = np.array([*f, ratio * f[-1]])
    return catch / share_caught(f, m, "baranov"), f


def residuals(quantity, index, power=1.0):
    """With a `power` of None, it is the slope of a regression."""
    known = index.notna().to_numpy()
    x, y = np.log(np.asarray(quantity)[known]), np.log(index.to_numpy()[known])
    power = np.polyfit(x, y, 1)[0] if power is None else power
    return y - power * x - np.mean(y - power * x)


def matrix(assessment, column):
    return assessment.at_age.pivot(index="age", columns="year", values=column)


def summary(assessment):
    return assessment.summary.set_index("quantity")["value"]
