"""Simulates the bundled pollock assessment. It is not real data.

From FRA (2020), "Response to the Request from the Committee of Stock Management Policy (1st
session) on Walleye Pollock Northern Sea of Japan Stock": the ages (2 to 10+), the years, Pope's
equation and the hockey stick (a = 1.797, b = 341,743 t, sd = 0.799). The growth, maturity,
mortality and history of fishing below are our own, chosen so that the stock resembles the paper's:
depleted, and now lightly fished.

    python scripts/simulate_pollock.py [FOLDER]
"""

import sys
from pathlib import Path

import numpy as np
from simulated_assessment import BUNDLED, simulate, write

import jaxfish as jf

AGES = np.arange(2, 11)
YEARS = np.arange(1980, 2020)
# The curve gives thousands of fish from tonnes.
RECRUITMENT = jf.Recruitment("hockey_stick", a=1.797, b=341_743, sd=0.799)
# F at full selection. It follows straight lines between these years.
EFFORT = {1980: 0.12, 1988: 0.2, 1994: 0.5, 2005: 0.5, 2011: 0.25, 2015: 0.15, 2019: 0.14}
SEED = 29  # of the first 150 seeds, the one whose fit and last SSB are nearest the paper's


def assessment(seed=SEED):
    selectivity = 1 / (1 + np.exp(-(AGES - 5.0)))
    effort = np.interp(YEARS, list(EFFORT), list(EFFORT.values()))
    return simulate(
        ages=AGES,
        years=YEARS,
        recruitment=lambda year: RECRUITMENT,
        first_ssb=330_000,
        weight=0.72 * (1 - np.exp(-0.27 * (AGES + 0.6))) ** 3,  # kg
        maturity=np.clip((AGES - 3) / 3.3, 0, 1),
        natural_mortality=np.where(AGES == 2, 0.3, 0.25),
        f=np.outer(selectivity, effort),
        seed=seed,
    )


if __name__ == "__main__":
    folder = Path(sys.argv[1]) if len(sys.argv) > 1 else BUNDLED / "pollock"
    units = "Numbers are in thousands and weights in kg, so biomass is in tonnes."
    write(assessment(), folder, "walleye pollock", units)
