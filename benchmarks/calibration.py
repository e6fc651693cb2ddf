"""Simulation-based calibration of the sampler (Talts et al. 2018).

    python benchmarks/calibration.py [SIMULATIONS]

Parameters and a break year are drawn from the prior, a series is simulated from them by the plain
code below, and jaxfish samples its posterior. If the sampler is right, the truth's rank among the
posterior's draws is uniform.
"""

import sys
import warnings

import numpy as np
import pandas as pd
from scipy import stats

import jaxfish as jf
from jaxfish._recruitment.bayes.posterior import samples_of

YEARS = np.arange(1990, 2020)
BREAKS = np.arange(2002, 2008)
PRIORS = {
    "a": {"log_normal": [3, 0.5]},
    "b": {"log_uniform": [50, 400]},
    "sd": {"gamma": [6, 15]},
    "rho": {"beta": [2, 4]},
}
DRAWS = 99  # that the truth is ranked among
THINNING = 10
BINS = 10


def smooth_hockey_stick(ssb, a, b):
    bend = (0.1 * b) ** 2 / 4
    return a / 2 * (ssb + np.sqrt(b**2 + bend) - np.sqrt((ssb - b) ** 2 + bend))


def simulate(random):
    """The parameters of two regimes, each with its own AR(1); their break year; and a series."""
    truth = {
        "a": 3 * random.lognormal(0, 0.5, 2),
        "b": np.exp(random.uniform(np.log(50), np.log(400), 2)),
        "sd": random.gamma(6, 1 / 15, 2),
        "rho": random.beta(2, 4, 2),
    }
    ssb = random.lognormal(5, 0.8, len(YEARS))
    break_year = random.choice(BREAKS)
    recruits = []
    deviation = 0.0
    for year, parents in zip(YEARS, ssb, strict=True):
        regime = int(year >= break_year)
        a, b, sd, rho = (values[regime] for values in truth.values())
        if year in (YEARS[0], break_year):  # each regime starts from its stationary distribution
            deviation = random.normal(0, sd / np.sqrt(1 - rho**2))
        else:
            deviation = random.normal(rho * deviation, sd)
        recruits.append(smooth_hockey_stick(parents, a, b) * np.exp(deviation))
    return truth, break_year, pd.DataFrame({"ssb": ssb, "recruits": recruits}, YEARS)


def ranks(seed):
    """For one simulation: how many of the posterior's draws lie below each true value."""
    random = np.random.default_rng(seed)
    truth, break_year, series = simulate(random)
    posterior = jf.fit_recruitment(
        series,
        method="bayes",
        curve="smooth_hockey_stick",
        autocorrelation="joint",
        regimes={"breaks": [BREAKS.tolist()]},
        priors=PRIORS,
        sampler={"chains": 2, "warmup": 250, "samples": 500},
        seed=seed,
    )
    draws = samples_of(posterior).sampled[0].posterior.take(np.arange(DRAWS) * THINNING)
    found = {}
    for row, (name, values) in enumerate(truth.items()):
        for regime, value in enumerate(values):
            found[f"{name} of regime {regime + 1}"] = (draws.values[row, :, regime] < value).sum()
    years = BREAKS[draws.layout]
    ties = (years == break_year).sum()  # the truth takes a random place among them
    found["break year"] = (years < break_year).sum() + random.integers(ties + 1)
    return found


def are_uniform(table):
    """Print the histogram of each column of ranks, and test them all together."""
    print(
        f"Ranks of the truth in {len(table)} simulations, in {BINS} bins, "
        "with the p-value of a test of uniformity"
    )
    p_values = []
    for name, column in table.items():
        counts = np.bincount(column * BINS // (DRAWS + 1), minlength=BINS)
        p_value = stats.chisquare(counts).pvalue
        p_values.append(p_value)
        histogram = " ".join(f"{count:3}" for count in counts)
        print(f"  {name:18}{histogram}   p = {p_value:.3f}")
    return min(p_values) > 0.01 / len(p_values)  # Bonferroni's correction


if __name__ == "__main__":
    warnings.simplefilter("ignore", jf.AdviceWarning)
    simulations = int(sys.argv[1]) if len(sys.argv) > 1 else 200
    uniform = are_uniform(pd.DataFrame([ranks(seed) for seed in range(simulations)]))
    print("Uniform" if uniform else "NOT UNIFORM", "at the 1 % level, over all of them")
    sys.exit(0 if uniform else 1)
