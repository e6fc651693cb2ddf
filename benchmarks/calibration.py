"""Simulation-based calibration (Talts et al. 2018): `python benchmarks/calibration.py [SIMULATIONS]`.

Parameters and a break year are drawn from the prior, a series is simulated from them by the plain code below, and
jaxfish samples its posterior. If the sampler is right, the truth's rank among the posterior's draws is uniform.
"""

import sys
import warnings

import numpy as np
import pandas as pd
from scipy import stats

import jaxfish as jf
from jaxfish._recruitment.bayes.posterior import samples_of

YEARS, BREAKS, BINS, DRAWS = np.arange(1990, 2020), np.arange(2002, 2008), 10, 99
PRIORS = {
    "a": {"log_normal": [3, 0.5]},
    "b": {"log_uniform": [50, 400]},
    "sd": {"gamma": [6, 15]},
    "rho": {"beta": [2, 4]},
}


def simulate(random):
    """A hockey stick with two regimes, each with its own AR(1)."""
    truth = {
        "a": 3 * random.lognormal(0, 0.5, 2),
        "b": np.exp(random.uniform(np.log(50), np.log(400), 2)),
        "sd": random.gamma(6, 1 / 15, 2),
        "rho": random.beta(2, 4, 2),
    }
    ssb, first, recruits, x = random.lognormal(5, 0.8, len(YEARS)), random.choice(BREAKS), [], 0.0
    for year, parents in zip(YEARS, ssb, strict=True):
        a, b, sd, rho = (values[int(year >= first)] for values in truth.values())
        x = (
            random.normal(0, sd / np.sqrt(1 - rho**2))
            if year in (YEARS[0], first)
            else random.normal(rho * x, sd)
        )
        bend = (0.1 * b) ** 2 / 4
        recruits.append(
            a
            / 2
            * (parents + np.sqrt(b**2 + bend) - np.sqrt((parents - b) ** 2 + bend))
            * np.exp(x)
        )
    return truth, first, pd.DataFrame({"ssb": ssb, "recruits": recruits}, YEARS)


def ranks(seed):
    random = np.random.default_rng(seed)
    truth, first, data = simulate(random)
    posterior = jf.fit_recruitment(
        data,
        method="bayes",
        curve="smooth_hockey_stick",
        autocorrelation="joint",
        regimes={"breaks": [BREAKS.tolist()]},
        priors=PRIORS,
        sampler={"chains": 2, "warmup": 250, "samples": 500},
        seed=seed,
    )
    draws = samples_of(posterior).sampled[0].posterior.take(np.arange(DRAWS) * 10)
    found = {
        f"{name} of regime {regime + 1}": (draws.values[row, :, regime] < values[regime]).sum()
        for row, (name, values) in enumerate(truth.items())
        for regime in range(2)
    }
    years = BREAKS[draws.layout]
    return found | {
        "break year": (years < first).sum() + random.integers((years == first).sum() + 1)
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore", jf.AdviceWarning)
    table = pd.DataFrame([ranks(seed) for seed in range(int(sys.argv[1]) if sys.argv[1:] else 200)])
    print(
        f"Ranks of the truth in {len(table)} simulations, in {BINS} bins, with the p-value of a test of uniformity"
    )
    p_values = []
    for name, column in table.items():
        counts = np.bincount(column * BINS // (DRAWS + 1), minlength=BINS)
        p_values.append(stats.chisquare(counts).pvalue)
        print(f"  {name:18}{' '.join(f'{count:3}' for count in counts)}   p = {p_values[-1]:.3f}")
    uniform = min(p_values) > 0.01 / len(p_values)
    print("Uniform" if uniform else "NOT UNIFORM", "at the 1 % level, over all of them")
    sys.exit(not uniform)
