"""Closed years, and zeros that stand for no value."""

import numpy as np
import pandas as pd
import pytest
from support import advice_warnings, fitted, matrices_of, pollock_abc

import jaxfish as jf


def closed_from(pollock, first):
    given = matrices_of(pollock)
    given["fishing_mortality"].loc[:, first:] = given["catch"].loc[:, first:] = 0.0
    for year in range(first + 1, 2020):
        left = (
            given["numbers"][year - 1] * np.exp(-given["natural_mortality"][year - 1])
        ).to_numpy()
        given["numbers"].loc[3:, year] = np.r_[left[:-2], left[-2:].sum()]
    return given


def test_closed_years_are_assessed_years(pollock):
    with pytest.warns(
        jf.AdviceWarning, match="2017-2019 have no fishing, and are taken as closed years"
    ):
        stock = jf.Stock(**closed_from(pollock, 2017))
    assert pollock_abc(fitted(stock)) == (2021, pytest.approx(4004, abs=0.5))


def test_one_last_year_without_fishing_is_left_with_a_word_until_the_user_decides(pollock):
    given = closed_from(pollock, 2019)
    with pytest.warns(jf.AdviceWarning, match=r"no fishing in 2019.* stock\.last_year"):
        assert jf.Stock(**given).last_year == 2018
    with advice_warnings() as messages:
        assert [jf.Stock(**given, last_year=year).last_year for year in (2018, 2019)] == [
            2018,
            2019,
        ]
    assert messages == []


def test_current_f_after_a_long_closure_is_that_of_the_years_before_it(pollock):
    with pytest.warns(jf.AdviceWarning, match="current F is the mean of 2008-2012"):
        model = fitted(jf.Stock(**closed_from(pollock, 2013)))
    np.testing.assert_allclose(
        model.current_f, pollock.fishing_mortality.loc[:, 2008:2012].mean(axis=1)
    )


def abc_with_young_uncaught(pollock, catch_weight):
    given = matrices_of(pollock)
    given["fishing_mortality"].loc[2:4, 2015:2017] = given["catch"].loc[2:4, 2015:2017] = 0.0
    return pollock_abc(
        fitted(jf.Stock(**given, catch_weight=catch_weight), fishing=jf.Fishing(years="2018-2019"))
    )[1]


@pytest.mark.parametrize("blank", [0.0, np.nan])
def test_the_catch_weight_of_an_age_that_was_not_caught_enters_no_mean(blank, pollock):
    weight = pollock.weight.copy()
    weight.loc[2:4, 2015:2017] = blank
    assert abc_with_young_uncaught(pollock, weight) == pytest.approx(5494, abs=0.5)

    own = 1.2 * weight
    filled = own.copy()
    filled.loc[2:4, 2015:2017] = (
        own.loc[2:4, 2018:2019].mean(axis=1).to_numpy()[:, None].repeat(3, axis=1)
    )
    with pytest.warns(jf.AdviceWarning, match="catch weight is 0 at ages 2-4 in 2015-2017"):
        assert abc_with_young_uncaught(pollock, own) == pytest.approx(
            abc_with_young_uncaught(pollock, filled)
        )


@pytest.mark.parametrize("name", ["weight", "natural_mortality"])
def test_a_lone_zero_takes_the_values_beside_it(name, pollock):
    given = matrices_of(pollock)
    given[name].loc[6, 2000] = 0
    with pytest.warns(jf.AdviceWarning, match="is 0 at age 6 in 2000, which is taken as unknown"):
        stock = jf.Stock(**given)
    assert getattr(stock, name).loc[6, 2000] == pytest.approx(
        given[name].loc[6, [1999, 2001]].mean()
    )


@pytest.mark.parametrize(
    ("name", "cells", "message"),
    [
        ("numbers", (2, 2019), "no fish of age 2 in 2019"),
        ("maturity", (slice(None), 2018), "maturity is 0 at every age in 2018"),
        (
            "fishing_mortality",
            (slice(None), 2017),
            "F is 0 at ages .* in 2017, although fish were caught",
        ),
        (
            "numbers",
            (6, 2019),
            "numbers are 0 at age 6 in 2019, although the catch or the cohort shows fish",
        ),
        ("maturity", (8, 2019), "maturity is 0 at age 8 in 2019, although younger fish are mature"),
        ("weight", (3, slice(None)), "future catch weight is 0 at age 3"),
    ],
)
def test_other_zeros_that_move_the_advice_are_pointed_out(name, cells, message, pollock):
    given = matrices_of(pollock)
    given[name].loc[cells] = 0
    with pytest.warns(jf.AdviceWarning, match=message):
        jf.Model(jf.Stock(**given), jf.Recruitment(a=1.8, b=340_000, sd=0))


def test_the_index_rule_points_out_an_index_that_is_newer_than_the_catches():
    table = pd.DataFrame(
        {"year": range(2010, 2020), "catch": [*[100] * 9, np.nan], "cpue": np.linspace(1, 2, 10)}
    )
    with pytest.warns(
        jf.AdviceWarning, match="the cpue of 2019 is not used, and the ABC is for 2020"
    ):
        jf.index_rule(table)
    with advice_warnings() as messages:
        jf.index_rule(table, last_year=2018)
    assert messages == []


@pytest.mark.parametrize("column", ["catch", "cpue"])
def test_the_index_rule_points_out_a_zero(column):
    table = pd.DataFrame({"year": range(2010, 2020), "catch": 100.0, "cpue": np.linspace(1, 2, 10)})
    table.loc[8, column] = 0
    with pytest.warns(jf.AdviceWarning, match=f"The {column} of 2018 is 0"):
        jf.index_rule(table)
