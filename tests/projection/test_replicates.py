"""Projections that start from replicates of the assessment."""

import jax
import numpy as np
import pandas as pd
import pytest
from simulated_files.stocks import matrices
from support import advice_warnings

import jaxfish as jf

pytestmark = pytest.mark.xdist_group("replicates")
STOCK = {name: table for name, table in matrices(recruit_age=1).items() if name != "catch"}
SETTINGS = {"catch_equation": "pope", "plus_group": True}
POINTS = jf.ReferencePoints(f=[0.1, 0.2, 0.3, 0.3, 0.3], target=1500, limit=1100, ban=200)
SIZE = {"beta": 0.8, "end_year": 2026, "iterations": 60}
SEA = pd.DataFrame({"sea": np.sin(np.arange(25))}, STOCK["numbers"].columns)
NAMES = ("numbers", "fishing_mortality")


def drawn(count, sd=0.2):
    random = np.random.default_rng(5)
    shape = (count, *STOCK["numbers"].shape)
    return {name: STOCK[name].to_numpy() * random.lognormal(0, sd, shape) for name in NAMES}


THREE = drawn(3)


def stock_with(**uncertainty):
    return jf.Stock(**STOCK, **SETTINGS, **uncertainty)


def each_as_a_stock(replicates):
    for arrays in zip(*replicates.values(), strict=True):
        own = {name: 0 * STOCK[name] + each for name, each in zip(NAMES, arrays, strict=True)}
        yield jf.Stock(**STOCK | own, **SETTINGS)


def paths(result, scenario="base"):
    table = result.trajectories(0.8, scenario)
    return table[["ssb", "catch", "recruits"]].to_numpy().reshape(SIZE["iterations"], -1)


GIVEN = jf.Recruitment("beverton_holt", a=2, b=0.001, sd=0.4, rho=0.6)
REGIMES = {"breaks": [2003, 2011], "labels": ["a", "b", "a"], "switching": True}
CASES = {
    "the default": ({}, {}, {}),
    "an average, resampled, with a fixed catch": (
        {"curve": ["constant", "ricker"], "loss": "l1", "average": [1, 2]},
        {"errors": "backward", "fishing": jf.Fishing(years=2019, selectivity_years="2010-2015")},
        {"rule": {"fixed_catch": {2020: 400}, "ssb_lag": 2}},
    ),
    "an MSE with autocorrelation and a covariate": (
        {"curve": "ricker", "autocorrelation": "two_stage", "covariates": SEA},
        {},
        {"mse": jf.MSE()},
    ),
    "regimes that switch": ({"regimes": REGIMES | {"shared": ["b"]}}, {}, {}),
    "a given curve with autocorrelation": (None, {}, {"mse": jf.MSE()}),
}


def projected(stock, case="the default", **size):
    of_fit, of_model, of_run = CASES[case]
    recruitment = GIVEN if of_fit is None else jf.fit_recruitment(stock, **of_fit)
    rule = jf.BasicRule(POINTS, **of_run.get("rule", {}))
    model = jf.Model(stock, recruitment, **of_model)
    return jf.project(model, rule, mse=of_run.get("mse"), **SIZE | size)


@pytest.mark.parametrize("case", CASES)
def test_each_iteration_is_that_of_its_replicate_as_a_stock_of_its_own(case):
    pooled = projected(stock_with(replicates=THREE, centre_replicates=False), case)
    apart = [projected(stock, case) for stock in each_as_a_stock(THREE)]
    for scenario in ("base", "current_f") if case == "the default" else ("base",):
        own = np.array([paths(each, scenario) for each in apart])
        is_same = np.isclose(own, paths(pooled, scenario), rtol=2e-4).all(axis=-1)
        assert is_same.sum(axis=0).tolist() == [1] * 60
        assert is_same.sum(axis=1).tolist() == [20, 20, 20]

    abcs = np.array([each.abc["abc"].item() for each in apart])
    expected = np.percentile(abcs, [5, 50, 95]) * pooled.abc["abc"].item() / abcs.mean()
    np.testing.assert_allclose(pooled.abc[["abc_p5", "abc_p50", "abc_p95"]].iloc[0], expected, 2e-4)


def test_the_f_ratio_of_a_replicate_is_that_of_its_own_current_f():
    pooled = projected(stock_with(replicates=THREE, centre_replicates=False)).table
    apart = [projected(stock).table["f_ratio_mean"][0] for stock in each_as_a_stock(THREE)]
    assert pooled["f_ratio_mean"][0] == pytest.approx(np.mean(apart), rel=1e-5)


@pytest.mark.parametrize("catch", [150, 700])
def test_the_f_ratio_of_a_fixed_catch_is_that_of_the_replicates_own_selectivity(catch):
    f = STOCK["fishing_mortality"].mul([0.2, 0.4, 1, 2, 2], axis=0)
    twice = {"numbers": [STOCK["numbers"]] * 2, "fishing_mortality": [f] * 2}
    stocks = (
        stock_with(replicates=twice, centre_replicates=False),
        jf.Stock(**STOCK | {"fishing_mortality": f}, **SETTINGS),
    )
    rule = jf.BasicRule(POINTS, fixed_catch={2020: catch})
    found, expected = (jf.project(jf.Model(each, GIVEN), rule, **SIZE).table for each in stocks)
    np.testing.assert_allclose(found["f_ratio_mean"], expected["f_ratio_mean"], rtol=2e-3)


def survivors():
    alive = (STOCK["numbers"] * np.exp(-STOCK["fishing_mortality"] - STOCK["natural_mortality"]))[
        2019
    ]
    return np.array([1.0, *alive.iloc[:-2], alive.iloc[-2:].sum()])


@pytest.mark.parametrize(
    "uncertainty",
    [
        {"replicates": drawn(3, sd=0)},
        {"replicates": {name: 1.3 * each for name, each in drawn(3, sd=0).items()}},
        {"replicates": np.tile(survivors(), (3, 1)), "centre_replicates": False},
    ],
)
def test_identical_replicates_give_the_plain_projection(uncertainty):
    plain, result = projected(stock_with()), projected(stock_with(**uncertainty))
    for name in ("table", "abc", "performance"):
        expected = getattr(plain, name)
        pd.testing.assert_frame_equal(getattr(result, name)[expected.columns], expected, rtol=1e-9)
    assert result.abc["abc_p5"].item() == pytest.approx(result.abc["abc"].item())
    assert not result.table["ssb_assessment_share"].any()


def test_a_table_gives_the_numbers_of_the_first_projected_year():
    rows = survivors() * np.random.default_rng(0).lognormal(0, 0.3, (3, 5))
    with advice_warnings() as said:
        stock = stock_with(replicates=rows, centre_replicates=False)
    assert "numbers at age 1 are not used" in said[0]
    first = projected(stock).trajectories(0.8, at_age=True).query("year == 2020")
    found = first.filter(like="numbers_age").to_numpy()[:3, 1:]
    np.testing.assert_allclose(np.sort(found, axis=0), np.sort(rows[:, 1:], axis=0))


def test_numbers_sd_is_the_sd_of_each_ages_log_numbers_around_the_estimate():
    stock = stock_with(numbers_sd=[0.5, 0.3, 0, 0.2, 0.2])
    result = projected(stock, iterations=1000)
    first = result.trajectories(0.8, at_age=True).query("year == 2020")
    errors = np.log(first.filter(like="numbers_age").to_numpy() / survivors())[:, 1:4]
    np.testing.assert_allclose(np.cov(errors.T, ddof=0), np.diag([0.25, 0.09, 0]), atol=1e-12)
    np.testing.assert_allclose(np.median(errors, axis=0), 0, atol=1e-12)


def test_a_limit_on_change_starts_from_the_one_catch_that_was_taken():
    stock = stock_with(numbers_sd=0.2)
    rule = jf.BasicRule(POINTS, start_year=2020, max_increase=0, max_decrease=0)
    result = jf.project(jf.Model(stock, GIVEN), rule, **SIZE)
    expected = stock.history["catch"].iloc[-1]
    np.testing.assert_allclose(result.abc[["abc", "abc_p5", "abc_p95"]], expected, rtol=1e-9)


@pytest.mark.parametrize("mapping", ["tiles", "wide"])
def test_the_shares_are_those_of_the_variance_of_the_paths(mapping):
    """The curves are far apart. The first SSB shows the replicate, and the recruits the curve."""
    draws = pd.DataFrame({"a": [0.9, 1.8] * 100, "b": 600.0, "sd": 0.05})
    stock = stock_with(replicates=THREE)
    model = jf.Model(stock, jf.posterior_from(draws, curve="hockey_stick"))
    with jf.compute(mapping=mapping):
        result = jf.project(model, jf.BasicRule(POINTS), **SIZE | {"iterations": 3000})
    table = result.trajectories(0.8, at_age=True)
    first = table.query("year == 2020").set_index("iteration")
    ssb = table.query("year == 2022").set_index("iteration")["ssb"]
    replicate = first["numbers_age_2"].round(3)
    expected = ssb.groupby(replicate).transform("mean").var() / ssb.var()
    row = result.table.query("year == 2022").iloc[0]
    assert row["ssb_assessment_share"] == pytest.approx(expected, abs=0.005)
    assert row.filter(regex="^ssb_.*share").sum() == pytest.approx(1)
    assert pd.crosstab(replicate, first["recruits"] > 760).to_numpy().std() < 30


def test_an_average_of_two_curves_has_the_share_of_its_own_variance():
    stock = stock_with()
    fit = jf.fit_recruitment(stock, curve=["hockey_stick", "constant"], average=[1, 1])
    model = jf.Model(
        stock,
        fit,
        deviations=pd.DataFrame(
            np.random.default_rng(0).normal(0, 0.3, (7, 3000)), range(2020, 2027)
        ),
        fishing=jf.Fishing(current=[2.0] * 5),
    )
    result = jf.project(model, jf.BasicRule(POINTS, start_year=2026), beta=0.8, end_year=2026)
    recruits = result.trajectories(0.8).query("year == 2026")["recruits"].to_numpy()
    of_curve = recruits / np.exp(np.random.default_rng(0).normal(0, 0.3, (7, 3000))[-1])
    is_constant = np.isclose(of_curve, of_curve.max())
    expected = pd.Series(recruits).groupby(is_constant).transform("mean").var() / recruits.var(
        ddof=1
    )
    assert 0.2 < expected < 0.9
    assert result.table["recruits_parameter_share"][6] == pytest.approx(expected, abs=0.005)


def test_the_standard_errors_include_the_finite_number_of_replicates():
    replicates = drawn(20)
    result = projected(stock_with(replicates=replicates), iterations=2000)
    paths = result.trajectories(0.8).query("year == 2021")["catch"].to_numpy()
    of_replicates = paths.reshape(-1, 20).mean(axis=0)
    assert result.abc["abc_se"].item() == pytest.approx(of_replicates.std(ddof=1) / 20**0.5, 0.03)


def test_the_points_are_the_estimates_and_the_kobe_intervals_are_the_replicates():
    stock = stock_with(replicates=THREE, centre_replicates=False)
    model, plain = (jf.Model(each, jf.fit_recruitment(each)) for each in (stock, stock_with()))
    points, expected = (jf.reference_points(each, iterations=64) for each in (model, plain))
    pd.testing.assert_frame_equal(points.table, expected.table)
    table = jf.kobe(model, POINTS)
    apart = [jf.kobe(jf.Model(each, GIVEN), POINTS) for each in each_as_a_stock(THREE)]
    for name in ("ssb", "recruits", "biomass", "ssb_ratio", "f_ratio"):
        bounds = np.percentile([each[name] for each in apart], [5, 95], axis=0)
        np.testing.assert_allclose(table[[f"{name}_p5", f"{name}_p95"]].T, bounds, rtol=1e-9)
    only_last = jf.kobe(jf.Model(stock_with(numbers_sd=0.2), GIVEN), POINTS)
    assert only_last["ssb_p5"].notna().tolist() == [False] * 24 + [True]


def test_scaling_the_numbers_scales_those_of_every_replicate():
    factors = np.array([1.1, 0.8, 1.3, 0.9, 1.2])
    last_year = np.where(STOCK["numbers"].columns == 2019, factors[:, None], 1)
    stock = stock_with(replicates=THREE, centre_replicates=False)
    scaled = jf.Stock(
        **STOCK | {"numbers": STOCK["numbers"] * last_year},
        **SETTINGS,
        replicates=THREE | {"numbers": THREE["numbers"] * last_year},
        centre_replicates=False,
    )
    curve = jf.Recruitment("beverton_holt", a=2, b=0.001, sd=0.4)
    rule = jf.BasicRule(POINTS)
    simulate = jf.Simulator(jf.Model(stock, curve), rule, end_year=2026, iterations=60)
    with jax.enable_x64(True):
        found = simulate(0.8, scale={"numbers": factors})["ssb"]
    expected = jf.project(jf.Model(scaled, curve), rule, **SIZE).trajectories(0.8)["ssb"]
    np.testing.assert_allclose(np.ravel(found.T), expected, rtol=1e-9)


def test_an_abc_that_a_few_large_replicates_raise_is_warned_of():
    with advice_warnings() as said:
        projected(stock_with(numbers_sd=1.2), iterations=1000)
    assert "times their median, abc_p50" in "".join(said)


def test_the_abcs_interval_keeps_to_a_cap_on_the_catch():
    model = jf.Model(stock_with(numbers_sd=0.3), GIVEN)
    cap = 1.05 * jf.project(model, jf.BasicRule(POINTS), **SIZE).abc["abc"].item()
    for seed in range(4):
        size = SIZE | {"iterations": 3000, "seed": seed}
        abc = jf.project(model, jf.BasicRule(POINTS, max_catch=cap), **size).abc.iloc[0]
        assert abc["abc_p5"] < abc["abc"] < abc["abc_p95"] <= cap * (1 + 1e-12)


def test_what_a_projection_cannot_make_of_the_replicates_is_said():
    model, exact = (jf.Model(each, GIVEN) for each in (stock_with(numbers_sd=0.2), stock_with()))
    rule = jf.BasicRule(POINTS)
    with advice_warnings() as said:
        table = jf.project(model, rule, **SIZE | {"iterations": 1001}).table
        jf.project(model, rule, mse=jf.MSE(truth=exact, points=POINTS), **SIZE)
    assert "With fewer than 1,100 iterations" in "".join(said)
    assert table.filter(regex="assessment_share|recruitment_share").isna().all(axis=None)
    assert "The stock of the MSE's truth has no replicates" in "".join(said)


def test_a_refit_that_ran_off_is_left_out():
    four = {name: np.vstack([each, each[:1]]) for name, each in THREE.items()}
    four["numbers"][3, 0, -1] *= 1e4
    with advice_warnings() as said:
        stock = stock_with(replicates=four)
    assert "1 of the 4 refits in the given replicates have over 100 times" in said[0]
    assert "3 replicates" in repr(stock)


def test_a_cohort_that_only_the_replicates_have_is_said_to_be_unused():
    numbers = STOCK["numbers"].copy()
    numbers.loc[2, 2019] = 0
    for replicates, place in (([survivors()], "age 3 in 2020"), (THREE, "age 2 in 2019")):
        with advice_warnings() as said:
            jf.Stock(**STOCK | {"numbers": numbers}, **SETTINGS, replicates=replicates)
        assert f"numbers at {place} are not used, since the assessment has no" in "".join(said)


def with_cell(name, value):
    changed = THREE[name].copy()
    changed[1, 2, 3] = value
    return THREE | {name: changed}


@pytest.mark.parametrize(
    ("uncertainty", "message"),
    [
        ({"replicates": np.ones((3, 4))}, "found 4 numbers in a row, expected .* 5 ages, 1-5"),
        ({"replicates": pd.DataFrame([survivors()], columns=range(2, 7))}, "found the ages 2-6"),
        ({"replicates": [1000 * survivors()]}, "typically 1,000 times"),
        ({"replicates": THREE | {"numbers": THREE["numbers"] / 10}}, "expected them in its unit"),
        ({"replicates": with_cell("numbers", -1)}, "replicate 2, age 3, year 1998: found -1"),
        ({"replicates": with_cell("fishing_mortality", np.nan)}, "year 1998: found no value"),
        ({"replicates": {"numbers": THREE["numbers"]}}, "replicates.fishing_mortality"),
        ({"replicates": THREE, "numbers_sd": 0.1}, "only one of them"),
        ({"numbers_sd": [0.1, 0.2]}, "numbers_sd: found 2 values"),
        ({"numbers_sd": 30}, "at most 3"),
    ],
)
def test_replicates_that_do_not_suit_the_stock_are_refused(uncertainty, message):
    with pytest.raises(jf.InputError, match=message):
        stock_with(**uncertainty)
