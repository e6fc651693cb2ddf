"""Simulates the bundled pollock assessment. It is not real data.

From FRA (2020), "Response to the Request from the Committee of Stock Management Policy (1st session) on Walleye
Pollock Northern Sea of Japan Stock": the ages (2 to 10+), the years, Pope's equation and the hockey stick
(a = 1.797, b = 341,743 t, sd = 0.799). The growth, maturity, mortality and history of fishing below are our own,
chosen so that the stock resembles the paper's: depleted, and now lightly fished.

    python examples/simulate_pollock.py [FOLDER]
"""

import sys
from pathlib import Path

import numpy as np
from simulated_assessment import simulate, write

import jaxfish as jf

AGES, YEARS = np.arange(2, 11), np.arange(1980, 2020)
RECRUITMENT = jf.Recruitment(
    "hockey_stick", a=1.797, b=341_743, sd=0.799
)  # thousands of fish, from tonnes


def assessment(
    seed=29,
):  # of the first 150 seeds, the one whose fit and last SSB are nearest the paper's
    selectivity = 1 / (1 + np.exp(-(AGES - 5.0)))
    effort = np.interp(
        YEARS, [1980, 1988, 1994, 2005, 2011, 2015, 2019], [0.12, 0.2, 0.5, 0.5, 0.25, 0.15, 0.14]
    )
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
    folder = (
        Path(sys.argv[1])
        if sys.argv[1:]
        else Path(__file__).parent.parent / "jaxfish/_examples/pollock"
    )
    write(
        assessment(),
        folder,
        "walleye pollock",
        "Numbers are in thousands and weights in kg, so biomass is in tonnes.",
    )
