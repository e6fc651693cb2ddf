"""Borrowing, caps, terms by year, errors in taking the quota, and the goals that are solved for."""

import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from plain_loop import basic_rule, recent, run, take
from support import deviations, small_study

import jaxfish as jf
from jaxfish._numerics.random import RandomStream
from jaxfish._rules.carry_over import Allowance, CarryOver

CURVE = jf.Recruitment(a=2, b=300_000, sd=0.6)
DEVIATIONS = deviations(12, 6)
START = 2021


@pytest.fixture(scope="module")
def supplied(pollock):
    return jf.Model(pollock, CURVE, deviations=DEVIATIONS)


def catches(model, points, **terms):
    """Years x iterations."""
    result = jf.project(model, jf.BasicRule(points, **terms), beta=0.8, end_year=2031)
    paths = result.trajectories()
    return paths.pivot(index="year", columns="iteration", values="catch").to_numpy()


def plain_catches(stock, points, catch_of):
    """`catch_of(fish, year, abc)` gives the catch that is aimed at in each year of the rule."""
    rule = basic_rule(stock, points, 0.8, START)
    selectivity = points.f_multiplier * recent(stock, "fishing_mortality")

    def set_f(fish, year):
        if year < START:
            return rule(fish, year)
        return take(
            fish, year, selectivity, catch_of(fish, year, fish.catch(year, rule(fish, year)))
        )

    everyone = run(stock, CURVE, DEVIATIONS, set_f)
    return np.array([[fish.catch(year) for fish in everyone] for year in DEVIATIONS.index])


@pytest.mark.parametrize("share_of", ["quota", "abc"])
def test_banking_and_borrowing_mix_as_in_a_plain_loop(pollock, supplied, points, share_of):
    unused = [0.3, -0.2, -0.4, 0.1, 0.5]

    def catch_of(fish, year, abc):
        carried = getattr(fish, "carried", 0)
        quota = abc + carried
        catch = max(quota - unused[(year - START) % 5] * (abc if share_of == "abc" else quota), 0)
        banked = min(0.2 * abc, max(abc + min(carried, 0) - catch, 0))
        fish.carried = banked - max(catch - quota, 0)
        return catch

    terms = {"unused": unused, "limit": 0.2, "share_of": share_of}
    expected = plain_catches(pollock, points, catch_of)
    np.testing.assert_allclose(catches(supplied, points, carry_over=terms), expected, rtol=1e-9)


@given(
    years=st.lists(
        st.tuples(st.floats(0, 100), st.floats(-1, 1), st.booleans()), min_size=1, max_size=8
    ),
    kind=st.sampled_from(["quota", "abc", "amount"]),
)
def test_borrowing_creates_no_quota(years, kind):
    allowed = taken = carried = 0.0
    for abc, unused, is_banned in years:
        terms = (
            {"unused_amount": 50 * unused}
            if kind == "amount"
            else {"unused": unused, "share_of": kind}
        )
        allowance = Allowance(np.array(0.0 if is_banned else abc), np.array(is_banned))
        catch, carried = CarryOver.of(terms, np.zeros(1, int)).apply(allowance, carried, 0.0)
        allowed += allowance.catch
        taken += catch[0]
        assert taken + carried[0] <= allowed + 1e-3
        assert catch[0] == 0 or not is_banned


def test_a_debt_outlasts_a_fixed_catch(pollock, supplied, points):
    def catch_of(fish, year, abc):
        return {2021: abc + 1000, 2022: 5000, 2023: abc - 1000}.get(year, abc)

    terms = {"carry_over": {"unused_amount": [-1000] + [0] * 20}, "fixed_catch": {2022: 5000}}
    expected = plain_catches(pollock, points, catch_of)
    np.testing.assert_allclose(catches(supplied, points, **terms), expected, rtol=1e-9)


def test_the_cap_follows_the_limits_and_the_error_follows_the_cap(pollock, supplied, points):
    normals = RandomStream.of(1, "implementation").normal(np.arange(12), np.arange(6))
    numbers = iter(range(6))

    def catch_of(fish, year, abc):
        if year == START:
            fish.number = next(numbers)
        last = fish.catch(year - 1)
        least = 0.95 * last if fish.ssb(year) > points.ban else 0
        quota = min(max(abc, least), 1.3 * last if year <= 2025 else np.inf)
        quota = min(quota, 9000) if year >= 2027 else quota
        return quota * 1.2 * np.exp(0.2 * normals[year - 2020, fish.number] - 0.02)

    terms = {
        "max_increase": {"2021-2025": 0.3},
        "max_decrease": 0.05,
        "max_catch": {"2027-": 9000},
        "implementation": {"bias": 1.2, "sd": 0.2},
    }
    expected = plain_catches(pollock, points, catch_of)
    np.testing.assert_allclose(catches(supplied, points, **terms), expected, rtol=1e-9)


@pytest.mark.parametrize("fixed", [None, {2021: 5000}])
def test_the_abc_does_not_include_the_error(supplied, points, fixed):
    rule = jf.BasicRule(points, implementation={"bias": 1.5}, fixed_catch=fixed)
    result = jf.project(supplied, rule, beta=0.8, end_year=2031)
    assert result.mean("catch")[START].item() == pytest.approx(1.5 * result.abc["abc"].item())


@pytest.mark.parametrize(
    "terms", [{"implementation": {"bias": 1, "sd": 0}, "max_f": 1e-3}, {"max_catch": 1e12}]
)
def test_terms_that_never_bind_give_the_plain_result(supplied, points, terms):
    np.testing.assert_allclose(catches(supplied, points, **terms), catches(supplied, points), 1e-9)


def test_max_f_cuts_a_set_catch_and_counts_it(supplied, points):
    rule = jf.BasicRule(points, fixed_catch={2021: 60_000}, max_f=0.3)
    result = jf.project(supplied, rule, beta=0.8, end_year=2031)
    year = result.trajectories(at_age=True).query("year == 2021")
    np.testing.assert_allclose(year.filter(like="f_age").max(axis=1), 0.3, rtol=1e-8)
    assert result.table.query("scenario == 'base' and year == 2021")["p_shortfall"].item() == 1


def test_thresholds_by_year_hold_in_their_years_alone(pollock, supplied, points):
    early = jf.ReferencePoints(f_multiplier=0.72, target=390_000, limit=60_000, ban=5000)
    rules = [basic_rule(pollock, each, 0.8, START) for each in (early, points)]
    everyone = run(pollock, CURVE, DEVIATIONS, lambda fish, year: rules[year > 2024](fish, year))
    expected = [[fish.catch(year) for fish in everyone] for year in DEVIATIONS.index]
    terms = {"limit_by_year": {"2021-2024": 60_000}, "ban_by_year": {"2021-2024": 5000}}
    np.testing.assert_allclose(catches(supplied, points, **terms), expected, rtol=1e-9)


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"carry_over": {"unused": -1.5}}, "carry_over.unused: .* no quota could repay"),
        ({"carry_over": {"unused_amount": -1e9}}, "unused_amount: .* no quota could repay"),
        ({"carry_over": {"unused_amount": 1, "share_of": "abc"}}, "only one kind"),
        ({"limit_by_year": {2025: 100}}, "limit_by_year: .* in 2025"),
        ({"ban_by_year": {2026: 1e6}}, "ban_by_year: .* in 2026"),
        ({"max_decrease": {2022: 1.5}}, "max_decrease.2022"),
        ({"max_catch": -1}, "max_catch"),
        ({"max_f": 0}, "max_f"),
        ({"implementation": {"cv": 0.1}}, "implementation.cv: unknown key"),
    ],
)
def test_wrong_terms_are_refused_by_name(supplied, points, terms, message):
    with pytest.raises(jf.InputError, match=message):
        catches(supplied, points, **terms)


@pytest.fixture(scope="module")
def projection(pollock, points):
    rule = jf.BasicRule(points, fixed_catch={2020: 6000})
    return jf.project(jf.Model(pollock, CURVE), rule, beta=0.8, end_year=2031, iterations=300)


@given(
    solve=st.sampled_from(["beta", "f_multiplier", "catch"]),
    probability=st.sampled_from([0.3, 0.5, 0.8]),
    year=st.integers(2029, 2031),
)
def test_a_solved_value_meets_its_goal_and_one_percent_more_does_not(
    pollock, points, projection, solve, probability, year
):
    def chance(value):
        rule, beta = jf.BasicRule(points, fixed_catch={2020: 6000}), value
        if solve == "catch":
            rule = jf.BasicRule(points, fixed_catch={2020: 6000, "2021-": value})
        if solve == "f_multiplier":
            rule = jf.BasicRule(points, fixed_catch={2020: 6000}, limit=1e-6, ban=0)
            beta = value / points.f_multiplier
        model = jf.Model(pollock, CURVE)
        beta = 1 if solve == "catch" else beta
        table = jf.project(model, rule, beta=beta, end_year=2031, iterations=300).table
        return table.query(f"scenario == 'base' and year == {year}")["p_above_limit"].item()

    row = projection.solve_goal(solve, point="limit", probability=probability, year=year).iloc[0]
    assert chance(row[solve]) == row["probability"] >= probability > chance(1.01 * row[solve])


def test_a_solved_f_in_an_mse_does_not_depend_on_fmsy(pollock, points):
    def projected(f_multiplier, beta=0.8, **thresholds):
        levels = {name: getattr(points, name) for name in ("target", "limit", "ban")}
        rule = jf.BasicRule(jf.ReferencePoints(f_multiplier=f_multiplier, **levels), **thresholds)
        size = {"end_year": 2031, "iterations": 300}
        return jf.project(jf.Model(pollock, CURVE), rule, beta=beta, mse=jf.MSE(), **size)

    row = projected(1.5).solve_goal("f_multiplier", point="limit").iloc[0]
    constant = projected(1, beta=row["f_multiplier"], limit=1e-6, ban=0)
    assert constant.probability_above("limit")[2031].item() == row["probability"] >= 0.5


def test_a_solved_beta_is_no_lower_than_one_that_was_run_and_says_if_a_lower_fails(pollock, points):
    def with_gap(beta):
        return jnp.where((beta < 0.1) | ((beta > 0.5) & (beta < 3)), 5, 0.1 * beta)

    rule = jf.Rule(points, with_gap)
    size = {"end_year": 2031, "iterations": 64}
    result = jf.project(jf.Model(pollock, CURVE), rule, beta=[0.4, 1, 3.5], **size)
    row = result.solve_goal(point="limit").iloc[0]
    assert row["beta"] > 3.5
    assert row["statement"].endswith("Not every lower one has: 1 fails.")


def test_the_basic_rule_of_a_category_overshoots_too_and_current_f_does_not(model, points):
    plain, overshot = (
        jf.project(model, jf.BasicRule(points, implementation=each), beta=0.8, iterations=64)
        for each in (None, {"bias": 1.3})
    )
    assert overshot.performance["category"][0] == plain.performance["category"][0]
    of_current_f = [each.table.query("scenario == 'current_f'") for each in (plain, overshot)]
    np.testing.assert_allclose(*(each["catch_mean"] for each in of_current_f))


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"limit_by_year": {2022: 1.6e8}}, "Check the unit of rule.limit_by_year"),
        ({"max_f": 0.01, "max_catch": 1e9}, "check rule.beta or rule.max_f"),
    ],
)
def test_a_warning_names_the_term_that_causes_it(supplied, points, terms, message):
    with pytest.warns(jf.AdviceWarning, match=message):
        catches(supplied, points, **terms)


def test_a_series_is_a_table_by_year(supplied, points):
    terms = {"fixed_catch": {2020: 6000}, "limit_by_year": {2021: 9e4, 2022: 8e4}}
    as_series = {key: pd.Series(table) for key, table in terms.items()}
    assert (catches(supplied, points, **as_series) == catches(supplied, points, **terms)).all()


def test_all_the_terms_give_the_same_under_both_mappings(supplied, points):
    terms = {
        "carry_over": {"unused": [-0.2, 0.1, 0]},
        "max_increase": {"2021-2025": 0.3},
        "limit_by_year": {"2021-2024": 60_000},
        "max_catch": 15_000,
        "max_f": 0.12,
        "implementation": {"bias": 1.2, "sd": 0.2},
    }
    means = []
    for mapping in ("tiles", "wide"):
        with jf.compute(mapping=mapping):
            result = jf.project(supplied, jf.BasicRule(points, **terms), beta=0.8, end_year=2028)
        means.append(result.table[["ssb_mean", "catch_mean", "p_shortfall"]])
    assert means[0]["p_shortfall"].any()
    np.testing.assert_allclose(*means, rtol=1e-9)


def test_it_says_when_even_zero_fails_and_when_nothing_does(projection):
    row = projection.solve_goal("catch", year=2022).iloc[0]
    assert np.isnan(row["catch"])
    assert "even 0 has only 0 %" in row["statement"]
    assert "none is the largest" in projection.solve_goal(point="ban", year=2021)["statement"][0]


def test_a_study_solves_its_goal_for_each_scenario(tmp_path):
    study = small_study(
        goal={"solve": "catch", "point": "limit", "year": 2030},
        scenario=[{"name": "poor", "biology": {"natural_mortality": 0.26}}],
        report={"page": True},
    )
    goal = jf.run_study(study, out=tmp_path).tables["goal"]
    assert goal["catch"][0] > goal["catch"][1] > 0
    assert "Largest constant catch" in (tmp_path / "report.html").read_text("utf-8")


def test_the_chances_of_the_biomass_are_those_of_the_paths(model):
    points = jf.reference_points(model, iterations=100, ban=0)
    result = jf.project(model, jf.BasicRule(points), beta=0.8, iterations=100)
    paths = result.trajectories()
    levels = points.table.set_index("name")["biomass"].fillna(0)
    for name, row in (("target", "msy"), ("limit", "limit"), ("ban", "ban")):
        expected = (paths["biomass"] > levels[row]).groupby(paths["year"]).mean()
        found = result.table.query("scenario == 'base'")[f"p_above_b{name}"]
        np.testing.assert_allclose(found, expected)
