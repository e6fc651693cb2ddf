"""Steepness and R0, against the equilibrium that a projection reaches and against closed forms."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from support import advice_warnings, small_study

import jaxfish as jf
from jaxfish._population.model import population_of
from jaxfish._recruitment.bayes.posterior import samples_of

BIOLOGY = {"natural_mortality": 0.3}


def unfished_spr(stock, **biology):
    """By the mean traits of the last five years, with the plus group summed as a series."""
    weight, maturity, m = (
        getattr(stock, name).loc[:, stock.last_year - 4 : stock.last_year].mean(axis=1).to_numpy()
        for name in ("weight", "maturity", "natural_mortality")
    )
    m = np.full_like(m, biology["natural_mortality"]) if biology else m
    alive = np.exp(-np.cumsum(np.append(0, m[:-1])))
    alive[-1] /= 1 - np.exp(-m[-1])
    return (alive * weight * maturity).sum()


@given(
    curve=st.sampled_from(["beverton_holt", "ricker", "hockey_stick", "smooth_hockey_stick"]),
    steepness=st.floats(0.21, 0.99),
    r0=st.floats(1, 1e9),
)
def test_the_curve_has_the_steepness_and_r0_that_it_was_given(pollock, curve, steepness, r0):
    recruitment = jf.Recruitment(curve, steepness=steepness, r0=r0, sd=0.5)
    model = jf.Model(pollock, recruitment, biology=jf.Biology(**BIOLOGY))
    curves = population_of(model).process.curves
    ssb = r0 * unfished_spr(pollock, **BIOLOGY)
    assert curves(np.float64(ssb)) == pytest.approx(r0, rel=1e-12)
    if "hockey" in curve:
        assert curves.parameters["b"] == pytest.approx((1 - steepness) * ssb, rel=1e-12)
    else:
        assert curves(np.float64(ssb / 5)) == pytest.approx(steepness * r0, rel=1e-12)


def test_a_studys_unfished_stock_has_r0_recruits_under_each_scenarios_biology(pollock):
    parameters = {"steepness": 0.7, "r0": 9e5, "sd": 0}
    study = small_study(
        recruitment={"curve": "beverton_holt", "parameters": parameters},
        reference_points={"iterations": 32, "horizon": 300},
        rule={"beta": 0},
        projection={"iterations": 32, "end_year": 2250},
        scenario=[
            {"name": "higher M", "biology": BIOLOGY},
            {"name": "more", "recruitment": {"parameters": {"r0": 1e6}}},
        ],
    )
    tables = jf.run_study(study).tables
    assert tables["reference_points"]["recruits"].iloc[-1] == pytest.approx(9e5, rel=1e-9)
    last = tables["projection"].query("year == 2250").set_index("scenario")
    np.testing.assert_allclose(last["recruits_mean"].iloc[:3], [9e5, 9e5, 1e6], rtol=1e-7)
    assert last["ssb_mean"]["higher M"] == pytest.approx(9e5 * unfished_spr(pollock, **BIOLOGY))
    row = tables["recruitment"].iloc[0]
    assert row["a"] == pytest.approx(4 * 0.7 / (0.3 * unfished_spr(pollock)))
    assert (row["steepness"], row["r0"]) == (0.7, 9e5)


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        (
            {"steepness": 0.2, "r0": 1},
            "steepness: found 0.2, expected a number above 0.2 and below 1",
        ),
        ({"steepness": 0.7}, "r0: is missing"),
        ({"steepness": 0.7, "r0": 1, "a": 2}, "a: expected a and b, or else steepness and r0"),
        ({"steepness": 0.7, "a": 2, "b": 1}, "steepness: expected a and b, or else"),
    ],
)
def test_impossible_parameters_are_refused(parameters, message):
    with pytest.raises(jf.InputError, match=message):
        jf.Recruitment("beverton_holt", sd=0.5, **parameters)


@pytest.fixture(scope="module")
def posterior(pollock):
    priors = {"steepness": {"normal": [0.3, 0.1]}, "r0": {"log_normal": [1e6, 0.5]}}
    with advice_warnings() as messages:
        found = jf.fit_recruitment(
            pollock,
            curve="beverton_holt",
            method="bayes",
            priors=priors,
            biology=jf.Biology(**BIOLOGY),
        )
    assert messages == [
        "The prior of steepness has 16 % of its probability outside 0.2 to 1. "
        "That part is cut off for the beverton_holt."
    ]
    return found


@pytest.mark.xdist_group("steepness")
def test_priors_of_steepness_and_r0_give_the_posterior_of_a_grid(pollock, posterior):
    h, log_r0 = np.meshgrid(np.linspace(0.2005, 0.8, 300), np.linspace(11.5, 17, 300))
    sd = np.linspace(0.3, 1.6, 80)[:, None, None]
    ssb, recruits = posterior.data.to_numpy().T[:, :, None, None]
    r0, ssb0 = np.exp(log_r0), np.exp(log_r0) * unfished_spr(pollock, **BIOLOGY)
    expected = 4 * h * r0 * ssb / (ssb0 * (1 - h) + ssb * (5 * h - 1))
    squares = (np.log(recruits / expected) ** 2).sum(axis=0)
    log_p = -squares / (2 * sd**2) - len(ssb) * np.log(sd * np.sqrt(2 * np.pi))
    log_p += stats.truncnorm.logpdf(h, -1, 7, 0.3, 0.1) + stats.halfnorm.logpdf(sd)
    log_p += stats.norm.logpdf(log_r0, np.log(1e6), 0.5)
    density = np.exp(log_p)

    table = posterior.parameters.set_index("parameter")
    for name, values in (("steepness", h), ("r0", r0)):
        mean = (density * values).sum() / density.sum()
        assert table["mean"][name] == pytest.approx(mean, abs=0.06 * table["sd"][name])
    marginal = np.log(density.sum() * (0.5995 / 299) * (5.5 / 299) * (1.3 / 79))
    assert posterior.models["log_marginal_likelihood"][0] == pytest.approx(marginal, abs=0.03)

    (samples,) = samples_of(posterior).sampled
    a = samples.prior.values[0, :, 0] * unfished_spr(pollock, **BIOLOGY)
    assert stats.kstest(a / (4 + a), stats.truncnorm(-1, 7, 0.3, 0.1).cdf).pvalue > 0.001


@pytest.mark.xdist_group("steepness")
def test_each_draws_steepness_is_that_of_its_a_and_b(pollock, posterior, tmp_path):
    posterior.save(tmp_path / "saved.npz")
    draws = jf.read_posterior(tmp_path / "saved.npz").draws
    spr = unfished_spr(pollock, **BIOLOGY)
    slope = draws["a"] * spr
    np.testing.assert_allclose(draws["steepness"], slope / (4 + slope), rtol=1e-8)
    np.testing.assert_allclose(draws["r0"], (slope - 1) / (draws["b"] * spr), rtol=1e-8)
    with pytest.warns(jf.AdviceWarning, match="rest on an unfished SSB per recruit of"):
        jf.Model(pollock, posterior)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"priors": {"steepness": {"uniform": [1, 2]}}}, "100 % of its probability outside 0 to 1"),
        ({"priors": {"r0": {"half_normal": 1}, "a": {"half_normal": 1}}}, "priors.a: cannot have"),
        (
            {"priors": {"r0": {"half_normal": 1}}, "regimes": {"breaks": [2000], "shared": ["b"]}},
            "regimes.shared: cannot have a or b",
        ),
    ],
)
def test_priors_that_cannot_hold_are_refused(pollock, options, message):
    with pytest.raises(jf.InputError, match=message):
        jf.fit_recruitment(pollock, method="bayes", **options)
