"""Makes the matrices of an assessment from a known stock, for the bundled examples."""

from pathlib import Path

import numpy as np
import pandas as pd

BUNDLED = Path(__file__).parent.parent / "jaxfish" / "_examples"


def simulate(*, ages, years, recruitment, first_ssb, weight, maturity, natural_mortality, f, seed):
    """The matrices of a stock with a plus group, caught by Pope's equation, by their files' names.

    `recruitment(year)` is that year's `Recruitment`. `f` is ages x years, and the traits have one
    value for each age. F and the weights are given some noise.
    """
    # This generator's numbers never change between NumPy releases.
    random = np.random.RandomState(seed)
    f = (f * random.lognormal(0, 0.1, len(years))).round(5)
    weight = (weight[:, None] * random.lognormal(0, 0.03, f.shape)).round(4)
    maturity = np.tile(maturity.round(3)[:, None], len(years))
    m = np.tile(natural_mortality.round(3)[:, None], len(years))
    survival = np.exp(-f - m)
    spawning_weight = weight * maturity

    # The first year is at equilibrium with the recruits that `first_ssb` gives.
    numbers = np.zeros_like(f)
    numbers[:, 0] = recruitment(years[0])(first_ssb) * np.cumprod([1, *survival[:-1, 0]])
    numbers[-1, 0] /= 1 - survival[-1, 0]
    for column, year in enumerate(years[1:], start=1):
        survivors = numbers[:, column - 1] * survival[:, column - 1]
        numbers[1:, column] = survivors[:-1]
        numbers[-1, column] += survivors[-1]
        birth_column = max(column - ages[0], 0)
        parents = numbers[:, birth_column] @ spawning_weight[:, birth_column]
        curve = recruitment(year)
        numbers[0, column] = curve(parents) * random.lognormal(0, curve.sd)
    catch = numbers * (1 - np.exp(-f)) * np.exp(-m / 2)

    matrices = {
        "naa": numbers.round(2),
        "faa": f,
        "caa": catch.round(2),
        "waa": weight,
        "maa": maturity,
        "M": m,
    }
    rows = pd.Index(ages, name="age")
    return {name: pd.DataFrame(values, rows, years) for name, values in matrices.items()}


def write(matrices, folder, species, units):
    """Write a CSV file for each matrix, and a README that says that they are simulated."""
    folder.mkdir(parents=True, exist_ok=True)
    for name, matrix in matrices.items():
        matrix.to_csv(folder / f"{name}.csv", lineterminator="\n")
    label = f"SIMULATED data that resemble a stock of {species}. This is not a real assessment."
    (folder / "README.txt").write_text(f"{label}\n{units}\n")
