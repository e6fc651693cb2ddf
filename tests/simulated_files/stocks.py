"""A made-up assessment, and its totals."""

import numpy as np
import pandas as pd


def matrices(recruit_age=0, plus_group=True, equation="pope", ages=5, years=25, seed=0):
    """The matrices of a made-up stock that obeys its own equations exactly."""
    random = np.random.default_rng(seed)
    shape = (ages, years)
    rank = np.arange(ages)[:, None]
    f = (0.1 + 0.4 * rank / ages) * random.uniform(0.6, 1.4, shape)
    m = random.uniform(0.25, 0.45, shape)
    weight = (0.2 + 0.3 * rank) * random.uniform(0.9, 1.1, shape)
    maturity = np.minimum(0.05 + 0.4 * rank, 1) * np.ones(shape)
    numbers = 1000 * np.exp(-0.5 * rank) * random.lognormal(0, 0.5, years)
    for year in range(1, years):
        alive = numbers[:, year - 1] * np.exp(-f - m)[:, year - 1]
        numbers[1:, year] = alive[:-1]
        numbers[-1, year] += alive[-1] * plus_group
    if equation == "pope":
        share = (1 - np.exp(-f)) * np.exp(-m / 2)
    else:
        share = (1 - np.exp(-f - m)) * f / (f + m)
    arrays = {
        "numbers": numbers,
        "fishing_mortality": f,
        "natural_mortality": m,
        "weight": weight,
        "catch_weight": weight * 1.1 + 0.05,
        "maturity": maturity,
        "catch": numbers * share,
    }
    axes = range(recruit_age, recruit_age + ages), range(2020 - years, 2020)
    return {name: pd.DataFrame(values, *axes) for name, values in arrays.items()}


def ssb_of(stock, m_share=0.0, f_share=0.0):
    """The SSB of some `matrices`, with these shares of M and of F before spawning."""
    before = m_share * stock["natural_mortality"] + f_share * stock["fishing_mortality"]
    at_age = stock["numbers"] * np.exp(-before) * stock["weight"] * stock["maturity"]
    return at_age.loc[1:].sum()


def catch_of(stock):
    """The catch in weight of some `matrices`."""
    return (stock["catch"] * stock["catch_weight"]).sum()


def with_noise(table, sd, seed=1):
    """A matrix as it is observed."""
    return table * np.random.default_rng(seed).lognormal(0, sd, table.shape)
