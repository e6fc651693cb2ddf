"""Simulates the bundled catches and indices of a mackerel. They are not real data.

The stock is our own invention: fished hard in the 1990s, and recovering since. Its true numbers and
F are not written, since the example is to estimate them.

    python scripts/simulate_mackerel.py [FOLDER]
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from simulated_assessment import BUNDLED, simulate, write

import jaxfish as jf

AGES = np.arange(6)
YEARS = np.arange(1985, 2025)
# The curve gives millions of fish from thousands of tonnes.
RECRUITMENT = jf.Recruitment("hockey_stick", a=6.0, b=350, sd=0.4)
# F at full selection. It follows straight lines between these years.
EFFORT = {1985: 0.4, 1995: 1.1, 2003: 1.0, 2012: 0.5, 2024: 0.45}
FIRST_SURVEY = 2003
SD_OF_INDICES = {"recruits": 0.3, "age_2": 0.25, "eggs": 0.2}
SEED = 1


def true_stock(seed=SEED):
    return simulate(
        ages=AGES,
        years=YEARS,
        recruitment=lambda year: RECRUITMENT,
        first_ssb=500,
        weight=np.array([0.09, 0.22, 0.35, 0.46, 0.56, 0.68]),  # kg
        maturity=np.array([0, 0.2, 0.8, 1, 1, 1]),
        natural_mortality=np.full(len(AGES), 0.4),
        f=np.outer([0.25, 0.6, 0.9, 1, 1, 1], np.interp(YEARS, [*EFFORT], [*EFFORT.values()])),
        seed=seed,
    )


def indices(stock, seed=SEED):
    """Each is in proportion to what it measures, with a lognormal error."""
    numbers = stock["naa"]
    measured = {
        "recruits": numbers.loc[0] / 100,
        "age_2": numbers.loc[2] / 10,
        "eggs": (numbers * stock["waa"] * stock["maa"]).sum() / 5,
    }
    table = pd.DataFrame(measured).loc[FIRST_SURVEY:].rename_axis("year")
    random = np.random.RandomState([seed, 1])
    return (table * random.lognormal(0, [*SD_OF_INDICES.values()], table.shape)).round(2)


if __name__ == "__main__":
    folder = Path(sys.argv[1]) if len(sys.argv) > 1 else BUNDLED / "mackerel"
    stock = true_stock()
    data = {name: stock[name] for name in ("caa", "waa", "maa", "M")} | {"index": indices(stock)}
    units = "Catches are in millions and weights in kg, so biomass is in thousands of tonnes."
    write(data, folder, "mackerel", units)
