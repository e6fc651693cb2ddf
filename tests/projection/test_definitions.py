"""The ABC, the ban, what the MSE's manager knows, and the Kobe history."""

import numpy as np
import pandas as pd
import plain_loop
import pytest
from scipy import optimize
from support import EXAMPLES, SHARED, deviations, made_up, needs_shared, small_study

import jaxfish as jf

SARDINE_REGIMES = {"breaks": [1976, 1988], "labels": ["low", "high", "low"]}


@pytest.mark.parametrize("carry_over", [{"unused": 0.3, "limit": 0.1}, {"unused_amount": 1e6}])
def test_the_abc_is_the_whole_quota(carry_over):
    scenario = {"name": "all taken", "rule": {"carry_over": False}}
    tables = jf.run_study(small_study(rule={"carry_over": carry_over}, scenario=[scenario])).tables
    assert tables["abc"]["abc"].tolist() == pytest.approx([5636, 5636], abs=0.5)
    taken = (1 - carry_over["unused"]) * 5636 if "unused" in carry_over else 0
    assert tables["performance"]["catch_year_1"][0] == pytest.approx(taken, abs=0.5)


def test_the_abc_keeps_to_the_change_limits_and_to_what_is_there(model, points):
    def first_year(**terms):
        rule = jf.BasicRule(points, carry_over={"unused": 0.5}, **terms)
        return jf.project(model, rule, beta=0.8, iterations=200).abc["abc"][0]

    assert first_year(fixed_catch={2020: 1000}, max_increase=0.2) == pytest.approx(1200)
    assert first_year(fixed_catch={2020: 9000}, max_decrease=0.1) == pytest.approx(8100)
    cut = jf.project(model, jf.BasicRule(points, fixed_catch={2021: 1e9}), beta=0.8, iterations=200)
    assert cut.abc["abc"][0] == pytest.approx(cut.table["catch_mean"][1])


def test_no_change_limit_lifts_the_catch_of_a_stock_that_is_forecast_below_the_ban():
    study = small_study(
        "sardine",
        recruitment={"regimes": SARDINE_REGIMES},
        reference_points={
            "given": {"f_multiplier": 1.0, "target": 2e6, "limit": 1.04e6, "ban": 6e5}
        },
        rule={"max_decrease": 0.1},
        mse={"forecast": 100},
        scenario=[{"name": "no limit", "rule": {"max_decrease": False}}],
    )
    limited, free = jf.run_study(study).tables["abc"]["abc"]
    assert limited <= free == pytest.approx(572, abs=0.5)


def test_the_manager_does_not_know_which_curve_an_iteration_follows():
    stock = jf.read_stock(EXAMPLES / "sardine")
    rule = jf.BasicRule(jf.ReferencePoints(f_multiplier=1, target=1e6, limit=4e5, ban=5e4))

    def first_catches(**fit):
        model = jf.Model(stock, jf.fit_recruitment(stock, regimes=SARDINE_REGIMES, **fit))
        result = jf.project(model, rule, beta=0.8, iterations=200, mse=jf.MSE())
        return result.trajectories(0.8, iterations=200).query("year == 2020")["catch"].to_numpy()

    alone = [first_catches(curve=curve)[0] for curve in ("hockey_stick", "ricker")]
    np.testing.assert_allclose(
        first_catches(curve=["hockey_stick", "ricker"], average=[1, 1]), 126_609, atol=0.5
    )
    unequal = first_catches(curve=["hockey_stick", "ricker"], average=[3, 1])
    np.testing.assert_allclose(unequal, np.average(alone, weights=[3, 1]), rtol=1e-9)


def test_an_averaged_forecast_is_that_of_a_plain_loop_in_every_year():
    stock = made_up(recruit_age=1)
    noise = deviations(8, 6)
    truth = jf.Recruitment(a=1, b=1100, sd=0.5)
    points = jf.ReferencePoints(f_multiplier=1.3, target=1300, limit=1100, ban=100)
    fit = jf.fit_recruitment(
        stock, curve=["ricker", "hockey_stick"], autocorrelation="two_stage", average=[1, 3]
    )
    mse = jf.MSE(truth=jf.Model(stock, truth, deviations=noise), points=points)
    result = jf.project(
        jf.Model(stock, fit), jf.BasicRule(points), beta=0.9, mse=mse, end_year=2027
    )
    assumed = [
        jf.Recruitment(row.curve, a=row.a, b=row.b, sd=row.sd, rho=row.rho)
        for row in fit.table.itertuples()
    ]
    rule = plain_loop.basic_rule(stock, points, 0.9, 2021)
    current = plain_loop.recent(stock, "fishing_mortality")

    def set_f(fish, year):
        if year == 2020:
            return current
        forecasts = [plain_loop.two_year_forecast(each)(fish, year) for each in assumed]
        abc = np.average(
            [seen.catch(year, rule(seen, year)) for seen in forecasts], weights=fit.table["weight"]
        )
        return plain_loop.take(fish, year, current, abc)

    everyone = plain_loop.run(stock, truth, noise, set_f)
    expected = [np.mean([fish.catch(year) for fish in everyone]) for year in noise.index]
    np.testing.assert_allclose(result.table["catch_mean"][:8], expected, rtol=1e-9)


def spr_of(f, weight, maturity, m):
    """One cohort of age 0, followed for a thousand years in a stock with a plus group."""
    rank = np.minimum(np.arange(1000), len(f) - 1)

    def ssb(f):
        alive = np.exp(-np.cumsum((f + m)[rank]))[:-1]
        return (alive * (weight * maturity)[rank][1:]).sum()

    return ssb(f) / ssb(0 * f)


def test_the_kobe_history_is_on_each_years_own_biology():
    stock = made_up()
    model = jf.Model(
        stock, jf.Recruitment(a=1, b=1100, sd=0), biology=jf.Biology(natural_mortality=0.6)
    )
    table = jf.kobe(
        model, jf.ReferencePoints(f_multiplier=1.3, target=1300, limit=1100, ban=100)
    ).set_index("year")
    future = [plain_loop.recent(stock, name) for name in ("weight", "maturity")]
    at_f_msy = spr_of(1.3 * model.current_f, *future, 0.6)
    for year in (1995, 2007, 2019):
        f, *own = (
            plain_loop.assessed(stock, name, year)
            for name in ("fishing_mortality", "weight", "maturity")
        )
        own.append(plain_loop.assessed(stock, "natural_mortality", year))
        multiple = optimize.brentq(lambda x, f=f, own=own: spr_of(x * f, *own) - at_f_msy, 0, 100)
        assert table.loc[year, ["spr", "f_ratio"]].tolist() == pytest.approx(
            [spr_of(f, *own), 1 / multiple]
        )


@needs_shared
def test_the_kobe_history_is_the_one_that_fra_published_for_the_sardine():
    path = SHARED / "stocks/sardine_pacific_fra_2024.xlsx"
    sheet = pd.read_excel(path, "補足表2-1", header=None, engine="calamine").rename(
        index=lambda row: row + 1
    )
    years = pd.to_numeric(sheet.loc[25], errors="coerce").dropna().astype(int)

    def rows(first, last):
        return pd.DataFrame(
            sheet.loc[first:last, years.index].to_numpy(float), columns=years.to_numpy()
        )

    maturity = rows(26, 31) * 0 + np.c_[[0, 0.2, 1, 1, 1, 1]]
    maturity.loc[1, :1993], maturity.loc[1, 1998:2015] = 0.1, 0.5
    matrices = {"numbers": rows(37, 42), "fishing_mortality": rows(26, 31), "weight": rows(59, 64)}
    stock = jf.Stock(**matrices, maturity=maturity, natural_mortality=0.4, catch_equation="pope")
    biology = jf.Biology(weight=[17, 45, 81, 105, 121, 138], maturity=[0, 0.2, 1, 1, 1, 1])
    points = jf.ReferencePoints(
        f=[0.18, 0.18, 0.24, 0.5, 0.5, 0.5], target=1187e3, limit=487e3, ban=69e3
    )
    table = jf.kobe(jf.Model(stock, jf.Recruitment(a=1, b=1, sd=0), biology=biology), points)
    spr, f_ratio = rows(32, 33).to_numpy()
    np.testing.assert_allclose(100 * table["spr"], spr, atol=0.5)
    np.testing.assert_allclose(table["f_ratio"], f_ratio, rtol=0.03)
