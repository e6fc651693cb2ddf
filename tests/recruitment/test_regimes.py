"""Regimes, shared parameters, averaging and resampling."""

import tomllib

import jax
import numpy as np
import pandas as pd
import plain_loop
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize
from support import EXAMPLES, command, made_up, matrices

import jaxfish as jf
from jaxfish._population.model import population_of
from jaxfish._recruitment.future.sampler import RecruitmentSampler

LABELS = ["low", "high", "low"]
POINTS = jf.ReferencePoints(f_multiplier=0.9, target=1300, limit=1100, ban=500)


def planted(seed, breaks=(1975, 1990), jump=1.5):
    random, years = np.random.default_rng(seed), np.arange(1960, 2010)
    ssb, high = random.lognormal(5, 0.8, 50), (breaks[0] <= years) & (years < breaks[1])
    noise = random.normal(0, np.where(high, 0.15, 0.25))
    return pd.DataFrame(
        {"year": years, "ssb": ssb, "R": 3 * np.minimum(ssb, 150) * np.exp(jump * high + noise)}
    )


@given(st.integers(0, 1000), st.integers(1971, 1978), st.integers(1986, 1994))
def test_the_search_recovers_planted_breaks(seed, first, second):
    regimes = {"breaks": ["1970-1979", "1985-1995"], "labels": [LABELS, ["a", "b", "c"]]}
    table = jf.fit_recruitment(planted(seed, (first, second), jump=2), regimes=regimes).table
    assert len(table) == 10 * 11 * (2 + 3)
    assert table["breaks"][0] == f"{first} {second}"


@pytest.mark.parametrize("autocorrelation", ["none", "joint"])
def test_each_regime_is_the_fit_of_its_own_years(autocorrelation):
    data = planted(1)
    settings = {"curve": "ricker", "autocorrelation": autocorrelation, "exclude": 1965}
    fit = jf.fit_recruitment(
        data, regimes={"breaks": [1975, 1990], "labels": LABELS, "future": "high"}, **settings
    )
    alone = pd.concat(
        jf.fit_recruitment(data, years=years, **settings).table
        for years in (["1960-1974", "1990-"], "1975-1989")
    )
    np.testing.assert_allclose(
        fit.table[["a", "b", "sd", "rho"]], alone[["a", "b", "sd", "rho"]], rtol=1e-4, atol=1e-12
    )
    k, row = alone["k"].sum(), fit.table.iloc[0]
    assert (row["k"], row["aicc"]) == pytest.approx(
        (k, -2 * alone["log_likelihood"].sum() + 2 * k + 2 * k * (k + 1) / (48 - k))
    )
    assert fit.selected.a == fit.table["a"][1]


@pytest.mark.parametrize(
    "shared", [["sd"], ["b"], ["a"], ["a", "b"], ["a", "sd"], ["b", "sd"]], ids=str
)
@pytest.mark.parametrize(
    ("curve", "loss"), [("hockey_stick", "l2"), ("beverton_holt", "l2"), ("hockey_stick", "l1")]
)
def test_no_other_search_beats_a_fit_with_shared_parameters(shared, curve, loss):
    regimes = {"breaks": [1975, 1990], "labels": LABELS, "shared": shared}
    fit = jf.fit_recruitment(planted(2, jump=0.4), curve=curve, loss=loss, regimes=regimes)
    (ssb, recruits), table = fit.data.to_numpy().T, fit.table
    high = (fit.data.index >= 1975) & (fit.data.index < 1990)

    def cost(x):
        a, b = (
            np.exp(np.where(high & (name not in shared), x[at + 1], x[at]))
            for name, at in (("a", 0), ("b", 2))
        )
        errors = np.log(recruits / plain_loop.curve(fit.selected._replace(a=a, b=b), ssb))
        parts = [errors] if "sd" in shared else [errors[high], errors[~high]]
        return -sum(plain_loop.independent_log_likelihood(part, loss) for part in parts)

    found = np.log([*table["a"], *table["b"]])
    assert (table["k"][0], table["log_likelihood"][0]) == (
        6 - len(shared),
        pytest.approx(-cost(found)),
    )
    assert all(table[name].nunique() == 1 + (name not in shared) for name in ("a", "b", "sd"))
    starts = found + np.random.default_rng(0).normal(0, 0.2, (3, 4))
    assert (
        min(optimize.minimize(cost, start, method="Nelder-Mead").fun for start in starts)
        >= cost(found) - 1e-5
    )


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (
            {"regimes": {"breaks": [1950]}},
            "regimes.breaks: found 1950, expected years from 1961 to 2009",
        ),
        ({"regimes": {"breaks": [1990, 1980]}}, "each break later"),
        (
            {"regimes": {"breaks": [1975, 1977], "labels": LABELS}},
            r"the regime 'high' 2 years \(1975-1976\)",
        ),
        ({"regimes": {"breaks": [1975], "labels": LABELS}}, "regimes.labels: .*expected 2 names"),
        (
            {"regimes": {"breaks": [1975, 1990], "labels": LABELS, "future": "hihg"}},
            "regimes.future: .*did you mean 'high'",
        ),
        ({"regimes": {"breaks": [1964], "shared": "c"}}, "regimes.shared: found 'c'"),
        ({"regimes": {"break": [1975]}}, "regimes.break: unknown key"),
        (
            {"regimes": {"breaks": [1964]}, "years": "1960-1966"},
            "found 7 years .* at least 8 for AICc",
        ),
        ({"exclude": "1960-"}, "exclude: leaves no year"),
        (
            {"curve": ["ricker", "hockey_stick"], "average": [1]},
            "a weight for each of the 2 candidates",
        ),
    ],
)
def test_bad_regimes_are_named(settings, message):
    with pytest.raises(jf.InputError, match=message):
        jf.fit_recruitment(planted(0), **settings)


def test_a_search_says_which_breaks_it_leaves_out():
    with pytest.warns(jf.AdviceWarning, match="3 combinations of breaks are left out"):
        assert len(jf.fit_recruitment(planted(0), regimes={"breaks": ["1961-1970"]}).table) == 7 * 2


def drawn(model, years=30, iterations=20_000):
    return RecruitmentSampler.of(population_of(model).process, years, 1).draw(np.arange(iterations))


def test_resampling_draws_the_future_regimes_residuals_about_a_mean_of_one():
    stock = made_up()
    fit = jf.fit_recruitment(stock, regimes={"breaks": [2008]}, exclude=2015)
    pool = np.exp(plain_loop.residuals(fit).loc[2008:].to_numpy())
    values, counts = np.unique(
        drawn(jf.Model(stock, fit, errors="resample")).factor, return_counts=True
    )
    np.testing.assert_allclose(values, np.sort(pool / pool.mean()))
    np.testing.assert_allclose(counts / counts.sum(), 1 / 11, rtol=0.02)


def test_backward_resampling_reaches_one_block_further_back_in_each_block_of_years():
    stock = made_up()
    curve = jf.Recruitment(a=1e9, b=1e-6, sd=0)
    model = jf.Model(stock, curve, errors="backward", residual_years="2002-2019", block_years=4)
    pool = stock.numbers.loc[0, 2019:2002:-1].to_numpy()
    age = np.abs(
        np.asarray(drawn(model, iterations=4000).factor)[..., None] - pool / pool.mean()
    ).argmin(axis=-1)
    for first, reach in ((0, 4), (4, 8), (8, 12), (12, 18), (24, 18)):
        np.testing.assert_allclose(
            np.bincount(age[first : first + 4].ravel()) / 16_000,
            np.full(reach, 1 / reach),
            rtol=0.15,
        )
        assert (np.ptp(np.minimum(age[first : first + 4] // 4, 3), axis=0) == 0).all()


@pytest.mark.parametrize("forecast", ["deterministic", 200])
def test_an_mse_forecasts_with_the_resampled_residuals(forecast):
    model = jf.Model(
        made_up(), jf.Recruitment(a=1000, b=1.1, sd=0), errors="backward", block_years=3
    )
    rule = jf.BasicRule(POINTS, limit=1, ban=0)
    settings = {"beta": 1, "end_year": 2021}
    plain = jf.project(model, rule, **settings)
    with_mse = jf.project(model, rule, mse=jf.MSE(forecast=forecast), iterations=50, **settings)
    assert with_mse.abc["abc"][0] == pytest.approx(plain.abc["abc"][0], rel=0.005)


@pytest.mark.parametrize(
    ("rho", "settings", "message"),
    [
        (0.3, {"errors": "resample"}, "recruitment.errors: found 'resample' with a rho of 0.3"),
        (0, {"residual_years": "2000-"}, "recruitment.residual_years: does not apply"),
        (0, {"errors": "backward", "block_years": 40}, "recruitment.block_years: found 40"),
        (
            0,
            {"errors": "backward", "residual_years": "1990-2000"},
            "recruitment.residual_years: found '1990-2000'",
        ),
    ],
)
def test_bad_resampling_is_named(rho, settings, message):
    with pytest.raises(jf.InputError, match=message):
        jf.Model(made_up(), jf.Recruitment(a=1, b=1100, sd=0.3, rho=rho), **settings)


def test_an_average_is_the_mix_of_its_candidates_in_points_and_projections(pollock, points):
    curves, weights = ["ricker", "hockey_stick", "beverton_holt"], [0.2, 0.3, 0.5]
    mixed = jf.Model(pollock, jf.fit_recruitment(pollock, curve=curves, average=[2, 3, 5]))
    alone = [jf.Model(pollock, jf.fit_recruitment(pollock, curve=curve)) for curve in curves]
    draws = drawn(mixed)
    for model, weight in zip(alone, weights, strict=True):
        follows = (
            np.asarray(draws.curves.parameters["a"])
            == population_of(model).process.curves.parameters["a"][0]
        )
        assert follows.mean() == pytest.approx(weight, abs=1e-3)
        np.testing.assert_allclose(
            np.asarray(draws.factor)[:, follows], np.asarray(drawn(model).factor)[:, follows]
        )
        np.testing.assert_allclose(
            jax.tree.map(np.asarray, draws.curves)(5e5)[follows],
            population_of(model).source.recruitment.selected(5e5),
            rtol=1e-6,
        )
    unfished = [
        jf.project(model, jf.BasicRule(points), beta=0, end_year=2080).mean("ssb").iloc[0, -1]
        for model in (mixed, *alone)
    ]
    assert unfished[0] == pytest.approx(np.dot(weights, unfished[1:]), rel=0.01)
    assert jf.reference_points(mixed, horizon=200, iterations=2000).unfished > 1.1 * min(unfished)


def test_aicc_weights(pollock):
    table = jf.fit_recruitment(pollock, curve=["ricker", "hockey_stick"], average="aicc").table
    assert table["weight"].sum() == pytest.approx(1)
    assert table["weight"][1] / table["weight"][0] == pytest.approx(
        np.exp((table["aicc"][0] - table["aicc"][1]) / 2)
    )


def test_the_future_regime_feeds_the_projection():
    data = matrices()
    data["numbers"].loc[0, :2005] *= 4
    stock = jf.Stock(**data)
    for future, years in (("1", "1995-2005"), ("2", "2006-")):
        fits = (
            jf.fit_recruitment(stock, **settings)
            for settings in ({"regimes": {"breaks": [2006], "future": future}}, {"years": years})
        )
        one, other = (
            jf.project(
                jf.Model(stock, fit), jf.BasicRule(POINTS), end_year=2031, iterations=37
            ).table
            for fit in fits
        )
        pd.testing.assert_frame_equal(one, other)


def test_one_command_fits_and_diagnoses_a_plain_series(tmp_path):
    planted(0).to_csv(tmp_path / "series.csv", index=False)
    study = (
        "stock.path = 'series.csv'\n"
        "diagnostics.bootstrap = 20\n"
        "recruitment.regimes.breaks = ['1974-1976', 1990]"
    )
    (tmp_path / "study.toml").write_text(study)
    assert "1975 1990" in command("fit", tmp_path / "study.toml", "--out", tmp_path / "out").stdout
    assert len(pd.read_csv(tmp_path / "out/bootstrap_refits.csv")) == 2 * 20 * 3
    assert (
        "only the fit was run"
        in command("run", tmp_path / "study.toml", "--out", tmp_path / "out").stdout
    )
    assert (
        "needs an assessment by age"
        in command("points", tmp_path / "study.toml", "--out", tmp_path / "out").stderr
    )


def test_the_sardine_example_goes_from_the_search_to_the_wrong_curve():
    quick = {
        "reference_points": {"iterations": 200},
        "projection": {"iterations": 200, "end_year": 2031},
        "diagnostics": {"bootstrap": 0},
    }
    results = jf.run_study(
        tomllib.loads((EXAMPLES / "sardine.toml").read_text())
        | quick
        | {"stock": {"path": EXAMPLES / "sardine"}}
    )
    assert results.recruitment.table.loc[0, ["curve", "breaks", "labels"]].tolist() == [
        "hockey_stick",
        "1976 1988",
        "normal high normal",
    ]
    assert len(results.tables["goal"]) == 7
    assert set(results.tables["scenario_points"]["role"]) == {"rule", "truth"}
