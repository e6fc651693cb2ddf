"""Simulates the bundled sardine assessment. It is not real data.

From FRA (2020), "Report of the Research Institute Meeting on Reference Points for the Tsushima Warm
Current Stock of Japanese Sardine": the ages (0 to 4+), the years, the high regime of 1976-1987, and
the selectivity (its Fmsy at age). The curves, the biology and the history of fishing are our own,
chosen so that the stock resembles the paper's: a boom, a collapse and a slow recovery.

    python scripts/simulate_sardine.py [FOLDER]
"""

import sys
from pathlib import Path

import numpy as np
from simulated_assessment import BUNDLED, simulate, write

import jaxfish as jf

AGES = np.arange(5)
YEARS = np.arange(1960, 2019)
# The curves give millions of fish from tonnes.
NORMAL = jf.Recruitment("hockey_stick", a=0.027, b=750_000, sd=0.65)
HIGH = jf.Recruitment("hockey_stick", a=0.065, b=1_500_000, sd=0.35)
# F as a multiple of the paper's Fmsy. It follows straight lines between these years.
EFFORT = {1960: 2, 1966: 1, 1976: 1, 1987: 1.2, 1992: 2.8, 2002: 2.8, 2009: 0.7, 2018: 1}
SEED = 1  # one on which the search finds the planted breaks and curve, as not all do


def assessment(seed=SEED):
    selectivity = np.array([0.257, 0.148, 0.252, 0.435, 0.435])
    effort = np.interp(YEARS, list(EFFORT), list(EFFORT.values()))
    return simulate(
        ages=AGES,
        years=YEARS,
        recruitment=lambda year: HIGH if 1976 <= year <= 1987 else NORMAL,
        first_ssb=80_000,
        weight=np.array([19.0, 45, 65, 83, 100]),  # g
        maturity=np.array([0, 0.25, 1, 1, 1]),
        natural_mortality=np.full(5, 0.4),
        f=np.outer(selectivity, effort),
        seed=seed,
    )


if __name__ == "__main__":
    folder = Path(sys.argv[1]) if len(sys.argv) > 1 else BUNDLED / "sardine"
    units = "Numbers are in millions and weights in g, so biomass is in tonnes."
    write(assessment(), folder, "Japanese sardine", units)
