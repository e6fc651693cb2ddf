"""The built-in model in NumPyro's own hands, against SciPy's densities and our own sampler."""

import jax
import numpy as np
import numpyro
import numpyro.distributions as dist
import pandas as pd
import pytest
from numpyro.infer import MCMC, NUTS, Predictive
from numpyro.infer.inspect import get_model_relations
from numpyro.infer.util import log_density
from scipy import special, stats

import jaxfish as jf
from jaxfish._numerics.splitmix import mixed, quick_key

RANDOM = np.random.default_rng(0)
YEARS, SSB = np.arange(2000, 2024), RANDOM.lognormal(5, 0.7, 24)
SEA = pd.DataFrame({"sea": RANDOM.normal(12, 2, 24)}, YEARS)
RECRUITS = 3 * SSB * np.exp(-0.004 * SSB + 0.1 * (SEA["sea"] - 12)) * RANDOM.lognormal(0, 0.3, 24)
DATA = pd.DataFrame({"ssb": SSB, "recruits": RECRUITS}, YEARS)
VALUES = {
    "a": np.array([3.0, 2.0]),
    "b": np.array([0.004, 0.002]),
    "sd": np.array([0.3, 0.5]),
    "rho": np.array([0.6, 0.2]),
    "effect_sea": np.array([0.1, -0.05]),
}


def full_model(breaks):
    regimes = {"breaks": breaks, "labels": ["x", "y", "x"]}
    options = {"autocorrelation": "joint", "exclude": 2003, "covariates": SEA}
    return jf.recruitment_model(DATA, curve="ricker", regimes=regimes, **options)


def normal_of(first_break, second_break):
    """The distribution of the log recruits under `VALUES`."""
    kept = YEARS != 2003
    years, ssb, sea = YEARS[kept], SSB[kept], SEA["sea"].to_numpy()[kept]
    regime = ((years >= first_break) & (years < second_break)).astype(int)
    a, b, sd, rho, effect = (values[regime] for values in VALUES.values())
    mean = np.log(a * ssb) - b * ssb + effect * (sea - sea.mean())
    covariance = sd**2 / (1 - rho**2) * rho ** np.abs(years - years[:, None])
    return stats.multivariate_normal(mean, covariance * (regime == regime[:, None]))


def test_its_likelihood_is_a_mixture_of_multivariate_normals():
    with jax.enable_x64(True):
        _, trace = log_density(full_model(["2008-2009", "2015-2016"]), (), {}, VALUES)
        site = trace["log_recruits"]
        found = float(site["fn"].log_prob(site["value"]))
    observed = np.log(RECRUITS.drop(2003))
    by_layout = [normal_of(x, y).logpdf(observed) for x in (2008, 2009) for y in (2015, 2016)]
    assert found == pytest.approx(special.logsumexp(by_layout) - np.log(4), rel=1e-10)


def test_predictive_simulates_that_distribution():
    samples = {name: np.tile(values, (20_000, 1)) for name, values in VALUES.items()}
    predictive = Predictive(full_model([2008, 2015]), samples, parallel=True)
    series = predictive(jax.random.key(0), observed=False)["log_recruits"]
    np.testing.assert_allclose(np.mean(series, axis=0), normal_of(2008, 2015).mean, atol=0.02)
    np.testing.assert_allclose(np.cov(series.T), normal_of(2008, 2015).cov, atol=0.012)


def test_its_graph_leads_from_each_parameter_to_the_recruits():
    relations = get_model_relations(full_model([2008, 2015]))
    assert set(VALUES) <= set(relations["sample_sample"]["log_recruits"])
    assert "log_recruits" in relations["observed"]


@pytest.mark.xdist_group("bayes")
def test_numpyros_mcmc_finds_the_posterior_that_our_sampler_does():
    options = {"curve": "ricker", "covariates": SEA}
    mcmc = MCMC(
        NUTS(jf.recruitment_model(DATA, **options)),
        num_warmup=500,
        num_samples=3000,
        progress_bar=False,
    )
    mcmc.run(jax.random.key(0))
    theirs = jf.posterior_from(mcmc, **options)
    ours = jf.fit_recruitment(DATA, method="bayes", **options)
    for column in ("mean", "sd"):
        differences = theirs.parameters[column] - ours.parameters[column]
        assert (differences.abs() < 0.1 * ours.parameters["sd"]).all()
    assert theirs.table["centre_sea"][0] == pytest.approx(SEA["sea"].mean())


def test_a_model_of_ones_own_can_supply_a_parameter(pollock):
    built_in = jf.recruitment_model(
        pollock, curve="beverton_holt", priors={"r0": dist.HalfNormal(1e6)}
    )

    def own():
        return built_in(steepness=numpyro.sample("h", dist.Uniform(0.69, 0.71)))

    trace = numpyro.handlers.trace(numpyro.handlers.seed(own, 0)).get_trace()
    assert list(trace) == ["h", "r0", "sd", "a", "b", "log_recruits"]
    h, r0, a, b = (float(trace[name]["value"]) for name in ("h", "r0", "a", "b"))
    assert a / b == pytest.approx(4 * h * r0 / (5 * h - 1), rel=1e-5)
    with pytest.raises(jf.InputError, match="found 2 models, expected one curve"):
        jf.recruitment_model(pollock, loss=["l1", "l2"])


def test_its_samples_have_the_numbers_that_it_was_given():
    options = {"curve": "smooth_hockey_stick", "autocorrelation": "joint", "smoothness": 0.7}
    samples = Predictive(jf.recruitment_model(DATA, **options), num_samples=3)(
        jax.random.key(0), rho=0.6
    )
    draws = jf.posterior_from(samples, curve="smooth_hockey_stick").draws
    np.testing.assert_allclose(draws[["rho", "smoothness"]], [[0.6, 0.7]] * 3, rtol=1e-6)


def test_the_samplers_random_numbers_are_splitmix_and_show_no_pattern():
    with np.errstate(over="ignore"):  # the generator's first output from a seed of 0
        assert mixed(np.uint64(0x9E3779B97F4A7C15)) == 0xE220A8397B1DCDAF

    def draws(step):
        keys = jax.random.split(jax.random.fold_in(quick_key(np.array([1, 2], "uint32")), step))
        return jax.vmap(lambda key: jax.random.uniform(key, (2,)))(keys).ravel()

    with jax.enable_x64(True):
        values = np.asarray(jax.jit(jax.vmap(draws))(np.arange(20_000)))
    assert stats.kstest(values.ravel(), "uniform").pvalue > 0.001
    neighbours = np.hstack([values[1:], values[:-1]])
    np.testing.assert_allclose(np.corrcoef(neighbours.T), np.eye(8), atol=0.03)
