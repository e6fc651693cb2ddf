"""Makes the matrices of an assessment from a known stock, for the bundled examples."""

import numpy as np
import pandas as pd


def simulate(*, ages, years, recruitment, first_ssb, weight, maturity, natural_mortality, f, seed):
    """A stock with a plus group, caught by Pope's equation. `recruitment(year)` is that year's `Recruitment`."""
    random = np.random.RandomState(
        seed
    )  # this generator's numbers never change between NumPy releases
    f = (f * random.lognormal(0, 0.1, len(years))).round(5)
    weight = (weight[:, None] * random.lognormal(0, 0.03, f.shape)).round(4)
    maturity, m = (
        np.tile(trait.round(3)[:, None], len(years)) for trait in (maturity, natural_mortality)
    )
    survival, spawning_weight = np.exp(-f - m), weight * maturity

    numbers = np.zeros_like(f)
    numbers[:, 0] = recruitment(years[0])(first_ssb) * np.cumprod([1, *survival[:-1, 0]])
    numbers[-1, 0] /= 1 - survival[-1, 0]
    for column, year in enumerate(years[1:], start=1):
        survivors = numbers[:, column - 1] * survival[:, column - 1]
        numbers[1:, column] = survivors[:-1]
        numbers[-1, column] += survivors[-1]
        parents = max(column - ages[0], 0)
        curve = recruitment(year)
        numbers[0, column] = curve(
            numbers[:, parents] @ spawning_weight[:, parents]
        ) * random.lognormal(0, curve.sd)
    catch = numbers * (1 - np.exp(-f)) * np.exp(-m / 2)
    matrices = {
        "naa": numbers.round(2),
        "faa": f,
        "caa": catch.round(2),
        "waa": weight,
        "maa": maturity,
        "M": m,
    }
    return {
        name: pd.DataFrame(values, pd.Index(ages, name="age"), years)
        for name, values in matrices.items()
    }


def write(matrices, folder, species, units):
    folder.mkdir(parents=True, exist_ok=True)
    for name, matrix in matrices.items():
        matrix.to_csv(folder / f"{name}.csv", lineterminator="\n")
    label = f"SIMULATED data that resemble a stock of {species}. This is not a real assessment.\n{units}\n"
    (folder / "README.txt").write_text(label)
