"""Simulates the bundled sardine assessment. It is not real data.

From FRA (2020), "Report of the Research Institute Meeting on Reference Points for the Tsushima Warm Current Stock of
Japanese Sardine": the ages (0 to 4+), the years, the high regime of 1976-1987, and the selectivity (its Fmsy at age).
The curves, the biology and the history of fishing are our own, chosen so that the stock resembles the paper's: a
boom, a collapse and a slow recovery.

    python examples/simulate_sardine.py [FOLDER]
"""

import sys
from pathlib import Path

import numpy as np
from simulated_assessment import simulate, write

import jaxfish as jf

AGES, YEARS = np.arange(5), np.arange(1960, 2019)
NORMAL = jf.Recruitment(
    "hockey_stick", a=0.027, b=750_000, sd=0.65
)  # millions of fish, from tonnes
HIGH = jf.Recruitment("hockey_stick", a=0.065, b=1_500_000, sd=0.35)


def assessment(
    seed=1,
):  # a seed on which the search finds the planted breaks and curve, as not all do
    selectivity = np.array([0.257, 0.148, 0.252, 0.435, 0.435])
    effort = np.interp(
        YEARS, [1960, 1966, 1976, 1987, 1992, 2002, 2009, 2018], [2, 1, 1, 1.2, 2.8, 2.8, 0.7, 1]
    )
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
    folder = (
        Path(sys.argv[1])
        if sys.argv[1:]
        else Path(__file__).parent.parent / "jaxfish/_examples/sardine"
    )
    write(
        assessment(),
        folder,
        "Japanese sardine",
        "Numbers are in millions and weights in g, so biomass is in tonnes.",
    )
