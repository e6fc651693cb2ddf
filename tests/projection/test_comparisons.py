"""One measure of a projection over two keys, and the outlook of each cell."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import jaxfish as jf
from jaxfish._projection.columns import YEARLY_MEASURES
from jaxfish._projection.outlook import outlook_table
from jaxfish._projection.result import plan_of, tables_of

LIMIT, UNUSED = "rule.carry_over.limit", "rule.carry_over.unused"
pytestmark = pytest.mark.xdist_group("comparisons")


@pytest.fixture(scope="module")
def result(model, points):
    def rule(**terms):
        return jf.BasicRule(points, fixed_catch={2020: 6700} | terms.pop("fixed", {}), **terms)

    alternate = {"unused": [0.2, 0]}
    scenarios = [
        jf.Scenario("alternate", rule=rule(carry_over=alternate), vary={LIMIT: [0, 0.2]}),
        jf.Scenario(
            "grid", rule=rule(carry_over=alternate), vary={UNUSED: [0.1, 0.3], LIMIT: [0, 0.1]}
        ),
        jf.Scenario("late", rule=rule(start_year=2022, carry_over=alternate, fixed={2025: 9000})),
        jf.Scenario("other betas", beta=[0.5, 1]),
    ]
    return jf.project(
        model, rule(), beta=[1, 0.7], scenarios=scenarios, end_year=2034, iterations=64
    )


def mean_of(result, column, years, scenario, beta, **keys):
    rows = result.table.query("scenario == @scenario and beta == @beta and year in @years")
    for key, value in keys.items():
        rows = rows[rows[f"rule.carry_over.{key}"] == value]
    assert len(rows) == len(years)
    return rows[column].mean()


@given(st.sampled_from(YEARLY_MEASURES), st.sets(st.integers(2020, 2034), min_size=1))
def test_a_cell_is_the_mean_of_its_years_and_its_difference_is_from_the_base(
    result, measure, years
):
    options = {"years": sorted(years), "rows": UNUSED, "columns": LIMIT}
    values, differences = (result.compare(measure, **options, difference=x) for x in (False, True))
    assert values.index.names == ["scenario", "beta", UNUSED]
    of_base = mean_of(result, measure, years, "base", 0.7)
    for unused in (0.1, 0.3):
        for limit in (0, 0.1):
            expected = mean_of(result, measure, years, "grid", 0.7, unused=unused, limit=limit)
            assert values.loc[("grid", 0.7, unused), limit] == pytest.approx(expected)
            assert differences.loc[("grid", 0.7, unused), limit] == pytest.approx(
                expected - of_base
            )


@pytest.mark.parametrize(
    ("scenario", "keys", "years"),
    [
        ("alternate", {"limit": 0.2}, [2022, 2024, 2026, 2028, 2030]),
        ("grid", {"limit": 0.1, "unused": 0.3}, range(2022, 2032)),
        ("late", {}, [2023, 2027, 2029, 2031]),  # a fixed catch takes nothing in
    ],
)
def test_the_carried_years_are_each_scenarios_own(result, scenario, keys, years):
    table = result.compare("catch_mean", years="carried", scenarios=scenario, difference=True)
    own = mean_of(result, "catch_mean", years, scenario, 1, **keys)
    assert table[1].iloc[-1] == pytest.approx(own - mean_of(result, "catch_mean", years, "base", 1))


def test_a_year_that_borrows_is_carried_into_and_one_that_repays_is_not(model, points):
    rule = jf.BasicRule(points, fixed_catch={2020: 6700}, carry_over={"unused": [0.2, 0, -0.2, 0]})
    result = jf.project(model, rule, beta=[1, 0.7], end_year=2034, iterations=64)
    expected = mean_of(result, "catch_mean", [2022, 2023, 2026, 2027, 2030, 2031], "base", 1)
    assert result.compare("catch_mean", years="carried")[1].item() == pytest.approx(expected)


def test_measures_that_count_from_different_starts_are_warned_of(result):
    with pytest.warns(jf.AdviceWarning, match=r"each rule's own start \(2021-2022\)"):
        result.compare("abc", scenarios="late", difference=True)


def test_a_beta_that_was_not_run_is_blank_and_so_is_its_difference(result):
    table = result.compare("catch_years_2_5", scenarios=["base", "other betas"])
    assert list(table.columns) == [0.5, 0.7, 1]
    assert table.isna().to_numpy().tolist() == [[True, False, False], [False, True, False]]
    assert table[1]["base"] == result.performance["catch_years_2_5"][0]
    differences = result.compare("abc", scenarios="other betas", difference=True)
    np.testing.assert_array_equal(differences, [[np.nan, 0]])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"measure": "catch"}, "measure: found 'catch'"),
        ({"measure": "ssb_se"}, "measure: found 'ssb_se'"),
        ({"measure": "aav", "years": 2030}, "years: does not apply to aav"),
        ({"years": "2030-2040"}, "years: found '2030-2040', expected years from 2020 to 2034"),
        ({"years": "carried", "scenarios": "base"}, "none of its scenarios carries over"),
        ({"rows": "beta"}, "rows: found 'beta', which the columns have too"),
        ({"columns": "rule.limit"}, "columns: found 'rule.limit'"),
        ({"columns": LIMIT, "scenarios": ["grid", "late"]}, "'late' must vary"),
        ({"beta": 0.75}, "beta: found 0.75, expected one that is run"),
        ({"scenarios": "grids"}, "scenarios: found 'grids'"),
    ],
)
def test_a_comparison_that_does_not_fit_is_refused_by_name(result, options, message):
    with pytest.raises(jf.InputError, match=message):
        result.compare(**{"measure": "ssb_mean", **options})


def test_the_outlook_picks_each_cells_own_years(result):
    outlook = outlook_table(plan_of(result), tables_of(result))
    late = outlook.query("scenario == 'late' and beta == 0.7").iloc[0]
    by_year = result.table.query("scenario == 'late' and beta == 0.7").set_index("year")
    assert late["catch"] == by_year["catch_mean"][2022] == pytest.approx(0.8 * late["abc"])
    assert late["catch_after_5"] == by_year["catch_mean"][2027]
    assert late["ssb_p90_after_10"] == by_year["ssb_p90"][2032]
    assert late["p_above_limit"] == by_year["p_above_limit"][2032]
    same = ["first_year_above_target", "first_year_above_limit"]
    pd.testing.assert_frame_equal(outlook[same][:-1], result.performance[same])

    f = result.trajectories(1, at_age=True).query("year == 2021")["f_age_6"].mean()
    current_f = result.trajectories(1, "current_f", at_age=True).query("year == 2021")["f_age_6"]
    assert outlook["f_multiplier"][0] == pytest.approx(f / current_f.mean())
    assert outlook["f_multiplier"].iloc[-1] == pytest.approx(1)


def test_current_f_is_1_times_itself_when_fmsy_has_another_selectivity(model):
    points = jf.ReferencePoints(f=np.full(9, 0.06), target=390_000, limit=163_000, ban=20_000)
    result = jf.project(model, jf.BasicRule(points), beta=1, end_year=2025, iterations=8)
    current = outlook_table(plan_of(result), tables_of(result)).iloc[-1]
    assert current["f_multiplier"] == pytest.approx(1)
    assert np.isnan([current["ssb_after_10"], current["catch_after_5"]]).all()
