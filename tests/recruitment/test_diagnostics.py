import numpy as np
import pandas as pd
import plain_loop
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import jaxfish as jf
from jaxfish._recruitment.diagnostics.normality import kolmogorov_smirnov, shapiro_wilk

TRUTH = {"a": 3, "b": 4e-3, "sd": 0.4}


def series(seed, rho=0.0, years=40):
    random = np.random.default_rng(seed)
    ssb, noise = random.lognormal(5, 0.8, years), random.normal(0, 0.4, years)
    for year in range(1, years):
        noise[year] += rho * noise[year - 1]
    return pd.DataFrame(
        {"ssb": ssb, "recruits": 3 * ssb * np.exp(-4e-3 * ssb + noise)}, range(1980, 1980 + years)
    )


@given(
    st.integers(0, 1000), st.sampled_from([4, 5, 6, 11, 12, 30, 100]), st.sampled_from([1.0, 3.0])
)
def test_the_tests_of_normality_are_scipys(seed, count, power):
    values = np.random.default_rng(seed).normal(size=count) ** power
    assert shapiro_wilk(values) == pytest.approx(tuple(stats.shapiro(values)), rel=1e-5, abs=1e-9)
    assert kolmogorov_smirnov(values) == pytest.approx(
        tuple(stats.kstest(values, "norm")), rel=1e-6, abs=1e-9
    )


@pytest.mark.parametrize("count", [200, 400, 1000])
def test_a_long_series_far_from_the_normal_has_no_large_p_value(count):
    values = np.random.default_rng(0).normal(1.6, size=count)
    expected = stats.kstest(values, "norm")
    assert expected.statistic > 0.5
    assert kolmogorov_smirnov(values) == pytest.approx(tuple(expected), abs=1e-9)


def test_residuals_their_trend_and_their_autocorrelation():
    data = series(0, rho=0.6)
    fit = jf.fit_recruitment(
        data.assign(recruits=data["recruits"] * np.geomspace(1, 9, 40)), curve="ricker"
    )
    diagnostics, errors = jf.diagnose(fit), plain_loop.residuals(fit).to_numpy()
    np.testing.assert_allclose(diagnostics.residuals["standardised"], errors / fit.selected.sd)
    assert np.corrcoef(diagnostics.residuals["trend"], data.index)[0, 1] > 0.9
    acf = np.correlate(errors, errors, "full")[40:50] / (errors @ errors)
    box = 40 * 42 * np.cumsum(acf**2 / (40 - np.arange(1, 11)))
    np.testing.assert_allclose(diagnostics.autocorrelation[["residual", "ljung_box"]].T, [acf, box])
    line = stats.linregress(data.index, errors / fit.selected.sd)
    tests = diagnostics.tests.set_index("test")
    np.testing.assert_allclose(tests.loc["trend"], [line.slope, line.pvalue])
    np.testing.assert_allclose(tests.loc["ljung_box"], [box[-1], stats.chi2.sf(box[-1], 10)])


def test_standardised_residuals_of_an_ar1_with_a_gap_are_the_whitened_ones():
    fit = jf.fit_recruitment(
        series(1, rho=0.7), curve="ricker", autocorrelation="joint", exclude=[1990, 1991]
    )
    years, best = fit.data.index.to_numpy(), fit.selected
    root = np.linalg.cholesky(
        best.sd**2 / (1 - best.rho**2) * best.rho ** np.abs(years[:, None] - years)
    )
    np.testing.assert_allclose(
        jf.diagnose(fit).residuals["standardised"], np.linalg.solve(root, plain_loop.residuals(fit))
    )


@pytest.mark.parametrize(
    "settings",
    [{"loss": "l1"}, {"autocorrelation": "joint"}, {"regimes": {"breaks": [2000], "shared": "b"}}],
    ids=str,
)
def test_the_jackknife_is_the_fits_without_each_year_and_the_profile_peaks_at_the_estimate(
    settings,
):
    fit = jf.fit_recruitment(series(2, rho=0.5), **settings)
    diagnostics, names = jf.diagnose(fit), ["a", "b", "sd", "rho"]
    for year in (1980, 2003):
        without = jf.fit_recruitment(series(2, rho=0.5), exclude=year, **settings).table
        np.testing.assert_allclose(
            diagnostics.jackknife.query("year == @year")[names], without[names], rtol=1e-4
        )
    for row in fit.table.itertuples():
        own = diagnostics.profile_likelihood.query("regime == @row.regime")
        at_estimate = own[np.isclose(own["a"], row.a) & np.isclose(own["b"], row.b)][
            "log_likelihood"
        ]
        assert [own["log_likelihood"].max(), *at_estimate] == pytest.approx(
            [row.log_likelihood] * 2
        )
        assert own["log_likelihood"].min() < row.log_likelihood - 5


def test_bootstrap_intervals_cover_near_their_stated_rate():
    tables = [
        jf.diagnose(
            jf.fit_recruitment(series(seed), curve="ricker"), bootstrap=128, seed=seed
        ).bootstrap
        for seed in range(120)
    ]
    table = pd.concat(tables).assign(truth=lambda table: table["parameter"].map(TRUTH))
    covered = (
        table["truth"]
        .between(table["lower"], table["upper"])
        .groupby([table["kind"], table["parameter"]])
        .mean()
    )
    assert len(covered) == 2 * len(TRUTH)
    assert covered.between(0.82, 0.98).all(), covered  # 90 %, give or take three standard errors


def test_the_bootstrap_keeps_the_autocorrelation():
    fit = jf.fit_recruitment(
        series(3, rho=0.7, years=150), curve="ricker", autocorrelation="two_stage"
    )
    rho = jf.diagnose(fit, bootstrap=100).bootstrap.query("parameter == 'rho'")
    np.testing.assert_allclose(rho["p50"], fit.selected.rho, atol=0.06)


@pytest.mark.parametrize("curve", ["beverton_holt", "ricker", "hockey_stick"])
def test_steepness_has_its_closed_form(pollock, curve):
    fit = jf.fit_recruitment(pollock, curve=curve)
    spr, (a, b) = plain_loop.per_recruit(pollock, np.zeros(9))[0], (fit.selected.a, fit.selected.b)
    expected = {
        "beverton_holt": ((a * spr - 1) / b, a * spr / (4 + a * spr)),
        "ricker": (np.log(a * spr) / b, (a * spr) ** 0.8 / 5),
        "hockey_stick": (a * b * spr, 1 - 1 / (a * spr)),
    }
    assert tuple(jf.diagnose(fit).steepness.loc[0, ["unfished_ssb", "steepness"]]) == pytest.approx(
        expected[curve]
    )
