"""Covariates of log recruitment: planted effects, regressions by NumPy, and their future."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize
from support import EXAMPLES, advice_warnings, small_study

import jaxfish as jf
from jaxfish._io.series import read_covariates
from jaxfish._recruitment.covariates import Covariates

YEARS = np.arange(1960, 2020)
TEMPERATURE = pd.DataFrame(
    {"temperature": 17 + np.random.default_rng(1).normal(size=len(YEARS))}, YEARS
)
EFFECT = {"effect_temperature": 0.4, "centre_temperature": 17}


def planted(seed, sd=0.25):
    random = np.random.default_rng(seed)
    ssb = random.lognormal(5, 0.7, len(YEARS))
    covariates = TEMPERATURE.assign(flow=random.normal(4000, 900, len(YEARS)))
    effects = -0.4 * (covariates["temperature"] - 17) + 2e-4 * (covariates["flow"] - 4000)
    recruits = 3 * np.minimum(ssb, 160) * np.exp(effects + random.normal(0, sd, len(YEARS)))
    return pd.DataFrame({"ssb": ssb, "recruits": recruits}, YEARS), covariates


@given(seed=st.integers(0, 10**6))
def test_the_fit_is_the_best_of_a_regression_at_each_break(seed):
    data, covariates = planted(seed, sd=0.6)
    with advice_warnings():
        row = jf.fit_recruitment(data, covariates=covariates).table.iloc[0]
    design = np.column_stack([np.ones(len(data)), covariates - covariates.mean()])
    breaks = np.append(np.geomspace(data["ssb"].min(), data["ssb"].max(), 4000), data["ssb"])
    offsets = np.log(data[["recruits"]].to_numpy() / np.minimum(data[["ssb"]].to_numpy(), breaks))
    coefficients, squares, *_ = np.linalg.lstsq(design, offsets)
    assert len(data) * row["sd"] ** 2 == pytest.approx(squares.min(), rel=1e-6)
    found = [np.log(row["a"]), row["effect_temperature"], row["effect_flow"]]
    np.testing.assert_allclose(found, coefficients[:, squares.argmin()], rtol=0.01)
    assert (row["k"], row["centre_flow"]) == (5, pytest.approx(covariates["flow"].mean()))


def test_under_l1_the_fit_is_that_of_a_linear_programme():
    data, covariates = planted(2)
    row = jf.fit_recruitment(data, curve="ricker", loss="l1", covariates=covariates).table.iloc[0]
    count = len(data)
    design = np.column_stack([np.ones(count), -data["ssb"], covariates - covariates.mean()])
    best = optimize.linprog(
        np.append(np.zeros(4), np.ones(2 * count)),
        A_eq=np.hstack([design, np.eye(count), -np.eye(count)]),
        b_eq=np.log(data["recruits"] / data["ssb"]),
        bounds=[(None, None)] * 4 + [(0, None)] * (2 * count),
    )
    found = [np.log(row["a"]), *row[["b", "effect_temperature", "effect_flow"]]]
    np.testing.assert_allclose(found, best.x[:4], rtol=1e-5)


@pytest.mark.xdist_group("bayes")
@pytest.mark.parametrize("method", ["likelihood", "bayes"])
def test_planted_effects_are_recovered(method, tmp_path):
    data, covariates = planted(0)
    fit = jf.fit_recruitment(data, covariates=covariates, autocorrelation="joint", method=method)
    row = fit.table.iloc[0]
    assert row["effect_temperature"] == pytest.approx(-0.4, abs=0.08)
    assert row["effect_flow"] == pytest.approx(2e-4, abs=8e-5)
    assert row["sd"] == pytest.approx(0.25, abs=0.05)
    if method == "bayes":
        spread = fit.parameters.set_index("parameter")["sd"]["effect_temperature"]
        assert spread == pytest.approx(0.25 / 60**0.5 / covariates["temperature"].std(), rel=0.25)
        assert (
            fit.predictive_checks.query("kind == 'posterior'")["p_value"].between(0.02, 0.98).all()
        )
        fit.save(tmp_path / "saved.npz")
        pd.testing.assert_frame_equal(jf.read_posterior(tmp_path / "saved.npz").draws, fit.draws)
        with pytest.raises(jf.InputError, match="was not fitted to these covariates"):
            jf.read_posterior(tmp_path / "saved.npz", covariates=covariates + 1)


def test_each_regime_has_its_own_effect_unless_it_is_shared():
    data, covariates = planted(4, sd=0.1)
    data.loc[1990:, "recruits"] *= np.exp(0.8 * (covariates["temperature"] - 17))
    regimes = {"breaks": [1990], "shared": ["effect_flow"]}
    table = jf.fit_recruitment(data, covariates=covariates, regimes=regimes).table
    np.testing.assert_allclose(table["effect_temperature"], [-0.4, 0.4], atol=0.06)
    assert table["effect_flow"].nunique() == 1
    assert table["k"][0] == 9


def recruits(pollock, points, *, rho=0.0, mse=None, iterations=4000, table=TEMPERATURE, **options):
    """The projection of recruits that do not depend on the SSB, over those on the curve."""
    recruitment = jf.Recruitment(a=1e5, b=10, sd=0, rho=rho, covariates=table, **EFFECT)
    model = jf.Model(pollock, recruitment, **options)
    result = jf.project(
        model, jf.BasicRule(points), beta=1, iterations=iterations, end_year=2032, mse=mse
    )
    return result.table[:13].set_index("year")


def test_future_values_are_given_or_else_resampled(pollock, points):
    ahead = pd.concat([TEMPERATURE, pd.DataFrame({"temperature": [15.0, 16]}, [2020, 2021])])
    future = {"Temperature": {2021: 19, "2025-": 18}}
    table = recruits(
        pollock, points, table=ahead, future_covariates=future, covariate_years="2010-2019"
    )
    factor = table["recruits_mean"] / 1e6
    np.testing.assert_allclose(factor[[2020, 2021, 2025, 2032]], np.exp([-0.8, 0.8, 0.4, 0.4]))
    pool = np.exp(0.4 * (TEMPERATURE["temperature"].loc[2010:] - 17))
    assert factor[2023] == pytest.approx(pool.mean(), abs=4 * pool.std() / 4000**0.5)
    assert table["recruits_p5"][2023] / 1e6 == pytest.approx(pool.min())


def test_values_that_end_or_lie_far_off_are_warned_of(pollock, points):
    with pytest.warns(jf.AdviceWarning, match="given for 2020-2025 only. The other years, and"):
        recruits(
            pollock, points, iterations=32, future_covariates={"temperature": {"2020-2025": 18}}
        )
    with pytest.warns(jf.AdviceWarning, match="lies far outside its past range"):
        recruits(pollock, points, iterations=32, future_covariates={"temperature": 1.5})


def test_autocorrelation_starts_from_the_residual_that_the_covariate_leaves(pollock, points):
    table = recruits(pollock, points, rho=0.5, iterations=32, future_covariates={"temperature": 17})
    residual = np.log(pollock.numbers[2019].iloc[0] / 1e6)
    residual -= 0.4 * (TEMPERATURE["temperature"][2019] - 17)
    assert table["recruits_mean"][2021] == pytest.approx(1e6 * np.exp(residual / 4))


def test_a_manager_who_knows_the_covariates_forecasts_without_error(pollock, points):
    future = {"temperature": {"2020-2024": 18.5, "2025-": 16}}
    plain, managed = (
        recruits(pollock, points, rho=0.5, iterations=32, future_covariates=future, mse=mse)
        for mse in (None, jf.MSE())
    )
    np.testing.assert_allclose(managed["catch_mean"][1:], plain["catch_mean"][1:], rtol=0.02)
    np.testing.assert_allclose(managed["catch_mean"][3:], plain["catch_mean"][3:], rtol=0.02)


def test_a_study_reads_them_and_its_scenarios_vary_them(tmp_path):
    table = TEMPERATURE.rename_axis("年").assign(remarks="checked")
    text = table.to_csv(sep=";", decimal=",", header=["Temperature (°C)", "Remarks"])
    (tmp_path / "sea.csv").write_text(text, encoding="cp932")
    vary = {"recruitment.future_covariates.temperature": [16, 18]}
    study = small_study(
        recruitment={"covariates": tmp_path / "sea.csv"},
        diagnostics={"bootstrap": 8},
        report={"page": True},
        scenario=[{"name": "climate", "vary": vary, "keep_points": True}],
    )
    tables = jf.run_study(study, out=tmp_path / "out").tables
    fit = jf.fit_recruitment(jf.read_stock(EXAMPLES / "pollock"), covariates=TEMPERATURE)
    effect = tables["recruitment"]["effect_temperature"][0]
    assert effect == pytest.approx(fit.selected.parameters["effect_temperature"])
    first = tables["projection"].query("scenario == 'climate' and year == 2020")
    cold, warm = first.groupby(next(iter(vary)))["recruits_mean"].first()
    assert warm / cold == pytest.approx(np.exp(2 * effect))
    assert "effect_temperature" in set(tables["bootstrap"]["parameter"])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda table: table.drop(1975), "found no value of temperature in 1975; leave such years"),
        (lambda table: table.assign(flow=3.0), "flow is constant, or follows from the others"),
        (lambda table: table.assign(flow=2 * table["temperature"]), "flow is constant, or follows"),
        (lambda table: table.assign(flow="high"), "flow of 1960: found high, expected a number"),
        (lambda table: table.reset_index(drop=True), "found no value of temperature in 1960-2019"),
        (
            lambda table: table.mask(table > 18.5, -999),
            "temperature of 19..: found -999, which looks",
        ),
        (lambda table: table.to_numpy(), "found ndarray, expected a table"),
    ],
)
def test_covariates_that_cannot_be_fitted_are_refused(change, message):
    data, covariates = planted(0)
    with pytest.raises(jf.InputError, match=f"covariates: {message}"):
        jf.fit_recruitment(data, covariates=change(covariates))


def test_covariates_that_may_be_no_measurements_are_warned_of(pollock):
    odd = TEMPERATURE.assign(x=np.arange(1, 61))
    odd.loc[1990, "temperature"] = 1.7
    with advice_warnings() as messages:
        jf.Model(
            pollock,
            jf.Recruitment(a=2, b=3e5, sd=0.5, covariates=odd, effect_temperature=0.4, effect_x=0),
        )
    for part in (
        "is 1.7 in 1990, far from",
        "x only counts the rows",
        "the centres of any covariates",
    ):
        assert any(part in message for message in messages), part


def test_brackets_stay_in_a_name_only_where_they_tell_columns_apart(tmp_path):
    (tmp_path / "sea.csv").write_text(
        "year,SST (Feb),SST (Aug),Flow (m3)\n2000,1,2,3\n2001,4,5,6\n"
    )
    covariates = Covariates.of(read_covariates(tmp_path / "sea.csv"))
    assert covariates.names == ["sst (feb)", "sst (aug)", "flow"]
    assert [covariates.name_like(name) for name in ("SST (Aug)", "Flow (m3)")] == covariates.names[
        1:
    ]


def test_a_future_that_cannot_hold_is_refused(pollock, points):
    with pytest.raises(jf.InputError, match="found 'temprature'; did you mean 'temperature'"):
        recruits(pollock, points, future_covariates={"temprature": 18})
    with pytest.raises(
        jf.InputError, match="found no value of temperature in 2019; autocorrelated"
    ):
        recruits(pollock, points, rho=0.5, table=TEMPERATURE.drop(2019))
    with pytest.raises(jf.InputError, match="applies only to recruitment that has `covariates`"):
        jf.Model(pollock, jf.fit_recruitment(pollock), future_covariates={"temperature": 18})
