"""Spawning within the year, and a plus group that changes."""

import numpy as np
import pandas as pd
import plain_loop
import pytest
from support import deviations, matrices

import jaxfish as jf

POINTS = jf.ReferencePoints(f_multiplier=1.3, target=1000, limit=900, ban=400)
CURVE, NOISE = jf.Recruitment("beverton_holt", a=3, b=2e-3, sd=0.5), deviations(11, 12, sd=0.7)


def spawning_late(recruit_age):
    return jf.Stock(
        **matrices(recruit_age), m_before_spawning=0.3, f_before_spawning=[0.2, 0.4, 0.6, 0.6, 0.7]
    )


@pytest.mark.parametrize(
    ("recruit_age", "terms", "mse"),
    [(0, {}, False), (2, {}, False), (0, {2020: 400, 2023: 300}, False), (1, {}, True)],
)
def test_the_rule_reads_the_ssb_that_last_years_f_would_give(recruit_age, terms, mse):
    stock = spawning_late(recruit_age)
    rule = jf.BasicRule(POINTS, fixed_catch=terms)
    table = jf.project(
        jf.Model(stock, CURVE, deviations=NOISE),
        rule,
        beta=0.9,
        end_year=2030,
        mse=jf.MSE() if mse else None,
    ).table
    if terms or mse:
        forecast = plain_loop.two_year_forecast(CURVE) if mse else None
        set_f = plain_loop.quota_rule(stock, POINTS, 0.9, 2021, fixed=terms, forecast=forecast)
    else:
        set_f = plain_loop.basic_rule(stock, POINTS, 0.9, 2021)
    everyone = plain_loop.run(stock, CURVE, NOISE, set_f)
    assert 0 < table["p_above_limit"][:11].mean() < 1
    for name in ("ssb", "catch"):
        expected = np.mean(
            [[getattr(fish, name)(year) for year in NOISE.index] for fish in everyone], axis=0
        )
        np.testing.assert_allclose(table[f"{name}_mean"][:11], expected, rtol=1e-8)


def test_late_spawning_enters_the_history_and_the_equilibrium():
    stock = spawning_late(0)
    assert stock.history["ssb"][2010] == pytest.approx(plain_loop.Fish(stock).ssb(2010))
    model = jf.Model(stock, jf.Recruitment("beverton_holt", a=3, b=2e-3, sd=0))
    msy = jf.reference_points(model, iterations=2, horizon=300).table.iloc[0]

    def equilibrium(multiple):
        ssb, catch = plain_loop.per_recruit(stock, multiple * model.current_f)
        return (3 * ssb - 1) / 2e-3 * np.array([1, catch / ssb])

    np.testing.assert_allclose(
        equilibrium(msy["f_multiplier"]), [msy["ssb"], msy["catch"]], rtol=1e-8
    )
    assert all(equilibrium(step * msy["f_multiplier"])[1] < msy["catch"] for step in (0.999, 1.001))
    assert jf.per_recruit(model)["ssb_per_recruit"][0] == pytest.approx(
        plain_loop.per_recruit(stock, model.current_f)[0]
    )


def regrouped(years, blank=np.nan):
    """A stock whose two oldest ages are alike, and one with them as one group in some years."""
    whole = matrices(ages=6)
    whole["maturity"].loc[0] = 0
    for name in set(whole) - {"numbers", "catch"}:
        whole[name].loc[5] = whole[name].loc[4]
    alive = np.exp(-whole["fishing_mortality"] - whole["natural_mortality"])
    for year in range(1996, 2020):
        whole["numbers"].loc[5, year] = (whole["numbers"] * alive).loc[4:, year - 1].sum()
    whole["catch"].loc[5] = whole["numbers"].loc[5] * (whole["catch"] / whole["numbers"]).loc[4]
    grouped = {name: matrix.copy() for name, matrix in whole.items()}
    for name, matrix in grouped.items():
        if name in ("numbers", "catch"):
            matrix.loc[4, years] += matrix.loc[5, years]
        matrix.loc[5, years] = blank
    return jf.Stock(**whole), jf.Stock(**grouped)


@pytest.mark.filterwarnings("error::jaxfish.AdviceWarning")
@pytest.mark.parametrize(
    ("years", "blank", "oldest"),
    [(slice(2016), np.nan, 5), (slice(2018, None), np.nan, 4), (slice(2018, None), 0, 4)],
)
def test_grouping_ages_that_are_alike_changes_nothing(years, blank, oldest):
    whole, grouped = regrouped(years, blank)
    assert (grouped.ages[-1], grouped.plus_group) == (oldest, True)
    pd.testing.assert_frame_equal(grouped.history, whole.history, rtol=1e-12)
    first, second = (
        jf.project(
            jf.Model(stock, CURVE), jf.BasicRule(POINTS), beta=0.8, iterations=12, end_year=2031
        ).table
        for stock in (whole, grouped)
    )
    pd.testing.assert_frame_equal(first, second, rtol=1e-9, atol=1e-9)


def test_a_blank_in_one_matrix_alone_is_a_missing_value():
    given = matrices()
    given["numbers"].loc[4, 2015:] = np.nan
    with pytest.raises(jf.InputError, match="numbers: age 4, year 2015: found no value"):
        jf.Stock(**given)
