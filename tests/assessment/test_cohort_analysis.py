"""The estimates of a cohort analysis, against the truth and against plain loops."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from plain_cohorts import (
    INDICES,
    back_calculated,
    catches_of,
    matrix,
    observed,
    residuals,
    share_caught,
    summary,
    true_stock,
)
from scipy import optimize
from support import advice_warnings

import jaxfish as jf

pytestmark = pytest.mark.xdist_group("assessment")
STOCK = true_stock()
NOISY = observed(STOCK, 0.25)


def assert_is_true(assessment, stock, rtol=1e-6):
    for name in ("numbers", "fishing_mortality"):
        np.testing.assert_allclose(matrix(assessment, name), stock[name], rtol=rtol, err_msg=name)


@given(seed=st.integers(0, 10**6), unit=st.sampled_from([1e-1, 1, 1e6]))
def test_noise_free_data_give_back_the_true_stock(seed, unit):
    stock = true_stock(seed=seed)
    stock |= {name: unit * stock[name] for name in ("numbers", "catch")}
    with advice_warnings() as said:
        assessment = jf.assess(catches_of(stock, observed(stock)), index=INDICES)
    assert_is_true(assessment, stock)
    np.testing.assert_allclose(assessment.indices["q"], [0.01, 0.1, 2], rtol=1e-6)
    assert said == []


@pytest.mark.parametrize(
    ("structure", "options"),
    [
        ({"equation": "baranov", "ratio": 0.7}, {"terminal": "updated_selectivity"}),
        (
            {"plus_group": False},
            {"terminal": "fixed_selectivity", "selectivity": [3, 5.5, 8, 10, 10]},
        ),
        ({}, {"weighting": "estimated"}),
    ],
)
def test_each_method_gives_back_the_true_stock(structure, options):
    stock = true_stock(**structure)
    assessment = jf.assess(
        catches_of(stock, observed(stock)),
        index=INDICES,
        catch_equation=structure.get("equation"),
        plus_group=structure.get("plus_group"),
        oldest_age_ratio=structure.get("ratio", 1),
        **options,
    )
    assert_is_true(assessment, stock)
    np.testing.assert_allclose(assessment.stock.numbers, stock["numbers"], rtol=1e-6)


def test_a_survey_year_is_fitted_to_the_survivors():
    longer = true_stock(years=21)
    catch = longer["catch"].copy()
    catch[2020] = np.nan
    indices = observed(longer)
    indices.loc[2020, "spawners"] *= 1.5
    with advice_warnings() as said:
        moved = jf.assess(catches_of(longer, indices, catch=catch), index=INDICES)
    assert "'young' is not used in the survey year 2020" in said[0]
    assert moved.history["ssb"].iloc[-1] > 1.05 * indices["spawners"][2020] / 1.5 / 2

    exact = jf.assess(catches_of(longer, observed(longer), catch=catch), index=INDICES)
    numbers = matrix(exact, "numbers")[2020]
    np.testing.assert_allclose(numbers, [np.nan, *longer["numbers"][2020].iloc[1:]], rtol=1e-6)
    assert exact.stock.last_year == 2019


def test_a_plus_group_that_changes_keeps_the_numbers_of_its_ages():
    """The true F is the same from age 4 on, so joining those ages loses nothing."""
    stock = true_stock(ages=7, years=20)
    catch, numbers = stock["catch"].copy(), stock["numbers"].copy()
    for table in (catch, numbers):
        for years, oldest in ((slice(2000, 2003), 6), (slice(2004, 2009), 5)):
            table.loc[oldest, years] = table.loc[oldest:, years].sum()
            table.loc[oldest + 1 :, years] = np.nan
    catches = catches_of(
        stock, observed(stock), catch=catch, weight=stock["weight"].where(catch > 0)
    )
    with advice_warnings() as said:
        assessment = jf.assess(
            catches, index=INDICES[:2], terminal="updated_selectivity", retrospective=12
        )
    np.testing.assert_allclose(matrix(assessment, "numbers"), numbers, rtol=1e-6)
    assert summary(assessment)[["failed_peels", "mohn_rho_recruits"]].tolist() == pytest.approx(
        [0, 0], abs=1e-6
    )
    assert said == []


def test_the_objective_is_that_of_plain_loops_and_is_at_its_minimum():
    indices = NOISY.copy()
    indices.loc[[2000, 2007], "middle"] = np.nan
    settings = [
        INDICES[0] | {"power": "estimated", "group": "a", "weight": 2},
        INDICES[1] | {"measures": "selected_biomass", "group": "a", "power": 0.8},
        INDICES[2] | {"m_before": 0.3, "f_before": 0.6},
    ]
    ridge = {"weight": 0.4, "power": 3, "recruit_share": 0.2}
    options = {"catch_equation": "baranov", "oldest_age_ratio": 0.8, "weighting": "estimated"}
    assessment = jf.assess(catches_of(STOCK, indices), index=settings, ridge=ridge, **options)
    weight, m = STOCK["weight"].to_numpy(), STOCK["natural_mortality"].to_numpy()

    def objective(log_x):
        x = np.exp(log_x)
        numbers, f = back_calculated(STOCK, [*x, 0.8 * x[-1]], "baranov", 0.8)
        spawners = numbers * weight * STOCK["maturity"] * np.exp(-0.3 * m - 0.6 * f)
        young = residuals(numbers[0], indices["young"], None)
        middle = residuals((numbers * weight * f / f.max(0))[1:3].sum(0), indices["middle"], 0.8)
        old = residuals(spawners.sum(), indices["spawners"])
        pooled = np.mean(np.append(young, middle) ** 2)
        terms = [(2, young, pooled), (1, middle, pooled), (1, old, np.mean(old**2))]
        misfit = sum(w * (np.log(2 * np.pi * v) + r**2 / v).sum() / 2 for w, r, v in terms)
        return 0.6 * misfit + 0.4 * np.dot([0.2, 0.8, 0.8, 0.8], x**3)

    found = np.log(matrix(assessment, "fishing_mortality")[2019].to_numpy()[:-1])
    assert summary(assessment)["objective"] == pytest.approx(objective(found), rel=1e-9)
    np.testing.assert_allclose(optimize.minimize(objective, found + 0.3).x, found, atol=1e-4)
    table = assessment.residuals
    assert table.groupby("index", sort=False)["year"].count().tolist() == [20, 18, 20]
    np.testing.assert_allclose(table.groupby("index")["residual"].mean(), 0, atol=1e-12)


def test_an_untuned_analysis_meets_its_definition():
    catch = STOCK["catch"].copy()
    catch.loc[[1, 4, 5], 2003] = 0
    options = {"terminal_years": [2015, "2017-2018"], "oldest_age_ratio": 0.9}
    assessment = jf.assess(catches_of(STOCK, catch=catch), **options)
    f = matrix(assessment, "fishing_mortality")
    np.testing.assert_allclose(f[2019][:-1], f[[2015, 2017, 2018]].mean(axis=1)[:-1], rtol=1e-9)
    assert f[2019][5] == pytest.approx(0.9 * f[2019][4], rel=1e-9)
    numbers, plain_f = back_calculated(STOCK | {"catch": catch}, f[2019], ratio=0.9)
    np.testing.assert_allclose(matrix(assessment, "numbers"), numbers, rtol=1e-9)
    np.testing.assert_allclose(f, plain_f, rtol=1e-9)
    assert assessment.indices is None


def test_the_options_for_recruits_replace_only_their_cohorts():
    options = {"terminal": "fixed_selectivity", "selectivity": "untuned", "recruits": {2018: 1500}}
    ridge = {"weight": 0.3, "toward": "recent_mean"}
    assessment = jf.assess(
        catches_of(STOCK, NOISY), index=INDICES, recruit_f_years="2016-2018", ridge=ridge, **options
    )
    numbers, f = matrix(assessment, "numbers"), matrix(assessment, "fishing_mortality")
    m = STOCK["natural_mortality"]
    assert numbers[2018][1] == 1500
    assert numbers[2019][2] == pytest.approx(1500 * np.exp(-f - m)[2018][1])
    assert f[2019][1] == pytest.approx(f.loc[1, 2016:2018].mean())
    np.testing.assert_allclose(numbers * share_caught(f, m, "pope"), STOCK["catch"], rtol=1e-9)
    untuned = matrix(jf.assess(catches_of(STOCK), terminal="recent_mean"), "fishing_mortality")
    assert np.ptp((f[2019] / untuned[2019]).loc[3:]) < 1e-9

    quantities = observed(STOCK | {"numbers": numbers})
    misfit = sum((residuals(quantities[name], NOISY[name]) ** 2).sum() for name in NOISY)
    distances = (f[2019] - f.loc[:, 2016:2018].mean(axis=1)).iloc[:-1]
    expected = 0.7 * misfit + 0.3 * (distances**2).sum()
    assert summary(assessment)["objective"] == pytest.approx(expected)


def cut(stock, year):
    return {name: table.loc[:, :year] for name, table in stock.items()}


def test_each_peel_is_the_fit_of_the_shorter_data():
    """The index of spawners is a year late in every peel, and the powers are the whole fit's."""
    indices = NOISY.copy()
    indices.loc[2019, "spawners"] = np.nan
    settings = [INDICES[0] | {"power": "estimated"}, *INDICES[1:]]
    assessment = jf.assess(catches_of(STOCK, indices), index=settings, retrospective=2)
    power = assessment.indices["power"][0]
    errors = []
    for peel, year in ((1, 2018), (2, 2017)):
        shorter, own = cut(STOCK, year), indices.loc[:year].copy()
        own.loc[year, "spawners"] = np.nan

        def objective(log_x, shorter=shorter, own=own):
            numbers, _ = back_calculated(shorter, np.exp([*log_x, log_x[-1]]))
            quantities = observed(shorter | {"numbers": 0 * shorter["numbers"] + numbers})
            powers = {"young": power, "middle": 1, "spawners": 1}
            return sum((residuals(quantities[x], own[x], b) ** 2).sum() for x, b in powers.items())

        best = optimize.minimize(objective, np.full(4, -1.0)).x
        numbers, _ = back_calculated(shorter, np.exp([*best, best[-1]]))
        ssb = (numbers * shorter["weight"] * shorter["maturity"]).sum()
        found = assessment.retrospective.query(f"peel == {peel}").set_index("year")["ssb"]
        pd.testing.assert_series_equal(
            found, ssb, rtol=1e-4, check_names=False, check_index_type=False
        )
        errors.append(ssb[year] / assessment.history.set_index("year")["ssb"][year] - 1)
    assert summary(assessment)["mohn_rho_ssb"] == pytest.approx(np.mean(errors), abs=1e-4)


def test_the_search_takes_the_weight_with_the_least_rho():
    catches = catches_of(STOCK, NOISY)
    found = jf.assess(
        catches, index=INDICES, ridge={"weight": "search", "target": "f"}, retrospective=2
    )
    trials = found.ridge_search.set_index("weight")
    sizes = trials["mohn_rho_f"].abs()
    coarse = sizes[np.arange(10) / 10].idxmin()
    near = [step / 100 for step in range(100) if abs(step - 100 * coarse) < 10.5]
    assert set(trials.index) == {*near, *np.arange(10) / 10}
    assert trials.index[trials["selected"]].tolist() == [sizes.idxmin()]
    given = jf.assess(catches, index=INDICES, ridge={"weight": sizes.idxmin()}, retrospective=2)
    pd.testing.assert_series_equal(summary(found), summary(given), rtol=1e-6)
