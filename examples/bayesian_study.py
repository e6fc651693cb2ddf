"""A NumPyro model of your own, with a covariate, carried to the ABC beside the best fit.

    python examples/bayesian_study.py [--out bayesian_study.png]

The stock and its sea temperature are SIMULATED, so these are not the numbers of any real stock.
"""

import argparse
from importlib.resources import files

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
import pandas as pd
from matplotlib.figure import Figure
from numpyro.infer import MCMC, NUTS

import jaxfish as jf

BETA = 0.8
WARMING = 0.5  # degrees above the past's mean, in a scenario


def simulated_temperature(fit):
    """A temperature that was low in the years of strong recruitment."""
    residuals = jf.diagnose(fit).residuals.set_index("year")["residual"]
    noise = np.random.default_rng(1).normal(0, 0.5, len(residuals))
    return (9 - 0.6 * residuals + noise).to_frame("temperature")


def own_model(ssb, anomaly, log_recruits):
    """A Beverton-Holt curve, by its ceiling and by the SSB that gives half of that.

    jaxfish reads the sites that have its names: a, b, sd and effect_temperature.
    """
    ceiling = numpyro.sample("ceiling", dist.LogNormal(log_recruits.mean() + 1, 0.7))
    half = numpyro.sample("half", dist.LogNormal(jnp.log(ssb.mean()), 0.7))
    a = numpyro.deterministic("a", ceiling / half)
    b = numpyro.deterministic("b", 1 / half)
    effect = numpyro.sample("effect_temperature", dist.Normal(0, 1))
    sd = numpyro.sample("sd", dist.HalfNormal(1))
    expected = jnp.log(a * ssb / (1 + b * ssb)) + effect * anomaly
    numpyro.sample("log_recruits", dist.Normal(expected, sd), obs=log_recruits)


def sample(pairs, temperature, draws):
    """The posterior of `own_model`, in the form that a `jf.Model` takes."""
    past = temperature["temperature"].loc[pairs.index].to_numpy()
    mcmc = MCMC(NUTS(own_model), num_warmup=1000, num_samples=4000, progress_bar=False)
    log_recruits = np.log(pairs["recruits"].to_numpy())
    mcmc.run(jax.random.key(1), pairs["ssb"].to_numpy(), past - past.mean(), log_recruits)

    samples = {name: mcmc.get_samples()[name] for name in ("a", "b", "sd", "effect_temperature")}
    samples["centre_temperature"] = past.mean()  # which the anomalies were measured from
    return jf.posterior_from(samples, curve="beverton_holt", covariates=temperature, count=draws)


def study(draws=500, iterations=10_000):
    """The posterior, and the projection of each way to model the recruits."""
    stock = jf.read_stock(files("jaxfish") / "_examples" / "pollock")
    fit = jf.fit_recruitment(stock, curve=["hockey_stick", "beverton_holt", "ricker"])
    temperature = simulated_temperature(fit)
    posterior = sample(fit.data, temperature, draws)

    warm = {"temperature": temperature["temperature"].mean() + WARMING}
    models = {
        "best fit": jf.Model(stock, fit),
        "own model": jf.Model(stock, posterior),  # it resamples the past temperatures
        "own model, warmer": jf.Model(stock, posterior, future_covariates=warm),
    }
    projections = {}
    for name, model in models.items():
        points = jf.reference_points(model, iterations=iterations)
        rule = jf.BasicRule(points)
        projections[name] = points, jf.project(model, rule, beta=BETA, iterations=iterations)
    return posterior, projections


def advice(projections):
    """The target, the limit and the ABC of each, side by side."""
    rows = {}
    for name, (points, projection) in projections.items():
        abc = projection.abc.loc[0, ["abc", "abc_se"]]
        chance = projection.performance.loc[0, ["p_above_target"]]
        rows[name] = {"target": points.target, "limit": points.limit, **abc, **chance}
    return pd.DataFrame(rows).T


def figures(posterior, projections):
    figure = Figure(figsize=(11, 7), layout="constrained")
    first, *others = figure.subplots(2, 2).flat
    jf.plot.posterior(posterior, "effect_temperature", ax=first)
    for ax, (name, (_, projection)) in zip(others, projections.items(), strict=True):
        jf.plot.fan(projection, "ssb", beta=BETA, ax=ax)
        ax.set_xlabel(name)
    return figure


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--out", default="bayesian_study.png", help="the file of the figures")
    out = parser.parse_args().out
    posterior, projections = study()
    print(posterior, advice(projections).round(2).to_string(), sep="\n\n")
    figures(posterior, projections).savefig(out, dpi=130)
    print(f"\nThe figures are in {out}")
