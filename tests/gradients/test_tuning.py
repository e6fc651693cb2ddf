"""Tuned rules against dense grids, and their figures against `project`."""

import itertools
import json

import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pinning import assert_columns_pinned
from support import QUICK_STUDY, SHARED, command, deviations, needs_shared, study_folder

import jaxfish as jf
from jaxfish._gradients.tuning.problem import check_tuning
from jaxfish._gradients.tuning.score import RuleToScore, score_rules
from jaxfish._gradients.tuning.tune import tuned_problem
from jaxfish._numerics.ascent import Tangent, climb
from jaxfish._projection.layout import CaseOutline
from jaxfish._projection.scenario import base_case

pytestmark = pytest.mark.xdist_group("tuning")
SIZE = {"end_year": 2036, "iterations": 500}


def best_of_search(tuning):
    """The tuned rule, on the random numbers that it was tuned on."""
    return tuning._tuner.best(tuned_problem(tuning).constraints)


def best_of_grid(tuning, size):
    """The highest objective that a grid of rules reaches on those random numbers."""
    problem, tuner = tuned_problem(tuning), tuning._tuner
    axis = np.linspace(0, 1, size)
    rules = []
    for point in itertools.product(axis, axis):
        values = problem.space.values(np.array(point))
        rules.append(
            RuleToScore(tuner.simulation.with_rule_numbers(values), values.get("beta", 0.8), {})
        )
    return max(
        score.objective(problem.penalty)[0]
        for score in score_rules(problem.criteria, rules, tuner.draws)
        if all(each.excess_risk(score.chance(each.event)) <= 0 for each in problem.constraints)
    )


@pytest.mark.parametrize(
    ("parameters", "terms", "penalty"),
    [
        ({"beta": (0, 2), "limit": True}, {}, 0),
        (["beta", "limit"], {}, 4),
        (["beta", "ban"], {"max_increase": 0.2, "max_decrease": 0.1}, 0.5),
        (["beta", "max_increase"], {}, 2),
    ],
)
def test_it_matches_a_dense_grid_for_a_tenth_of_the_projections(
    model, points, parameters, terms, penalty
):
    rule = jf.BasicRule(points, **terms)
    aims = {"constraints": {"p_above_limit": 0.55}, "penalty": penalty}
    tuning = jf.tune_rule(model, rule, parameters, **aims, **SIZE)
    assert best_of_search(tuning).objective > 0.995 * best_of_grid(tuning, 37)
    assert tuning.projections < 37**2 / 10


def test_its_figures_are_those_of_a_projection_on_numbers_that_it_was_not_tuned_on(model, points):
    bounds = {
        "p_above_limit": 0.6,
        "p_above_target": 0,
        "p_ever_below_ban": 0.5,
        "p_catch_halves": 0.02,
    }
    tuning = jf.tune_rule(
        model, jf.BasicRule(points), ["beta", "ban"], constraints=bounds, penalty=0.5, **SIZE
    )
    for (_, row), rule in zip(
        tuning.table.iterrows(), (tuning.rule, jf.BasicRule(points)), strict=True
    ):
        result = jf.project(model, rule, beta=row["beta"], **SIZE)
        catch = (
            result.trajectories(row["beta"])
            .pivot(index="year", columns="iteration", values="catch")
            .loc[2021:]
        )
        np.testing.assert_allclose(
            row[list(bounds)].astype(float), result.performance.iloc[0][list(bounds)].astype(float)
        )
        assert row["abc"] == pytest.approx(result.abc["abc"][0])
        assert row["objective"] == pytest.approx(
            catch.mean(axis=None) - 0.5 * catch.diff().abs().mean(axis=None)
        )
    own = best_of_search(tuning)
    assert own.chances["p_above_limit"] >= 0.6
    assert own.chances["p_catch_halves"] <= 0.02
    assert own.objective != tuning.table["objective"][0]
    assert (tuning.beta, tuning.rule.ban) == tuple(tuning.table.loc[0, ["beta", "ban"]])
    assert tuning.table["meets"].tolist() == [True, False]


def test_the_frontier_rises_with_risk_and_lies_above_the_basic_rule(model, points):
    tuning = jf.tune_rule(model, jf.BasicRule(points), constraints={"p_above_limit": 0.55}, **SIZE)
    tuned, basic = (rows for _, rows in tuning.frontier.groupby("rule", sort=False))
    assert basic["beta"].tolist() == [step / 10 for step in range(11)]
    assert tuned["risk"].is_monotonic_increasing
    assert tuned["mean_catch"].is_monotonic_increasing
    assert (
        np.interp(basic["risk"], tuned["risk"], tuned["mean_catch"]) >= 0.99 * basic["mean_catch"]
    ).all()
    assert tuning.table["mean_catch"][0] > 1.03 * np.interp(
        tuning.table["risk"][0], basic["risk"], basic["mean_catch"]
    )


def test_it_says_when_no_rule_meets_the_constraints(model, points):
    with pytest.warns(
        jf.AdviceWarning, match=r"No rule was found .* p_above_limit is 0\.\d+ against 0\.95"
    ):
        tuning = jf.tune_rule(
            model, jf.BasicRule(points), constraints={"p_above_limit": 0.95}, **SIZE
        )
    assert (tuning.rule, tuning.beta) == (None, None)
    assert tuning.table.loc[0, ["rule", "meets"]].tolist() == ["nearest", False]
    assert tuning.table["mean_catch"][0] < 0.01 * tuning.table["mean_catch"][1]


def test_without_noise_it_ends_on_the_constraint(pollock, points):
    model = jf.Model(pollock, jf.Recruitment(a=1.8, b=380_000, sd=0))
    tuning = jf.tune_rule(
        model, jf.BasicRule(points), {"beta": (0, 2)}, constraints={"p_above_limit": 0.5}, **SIZE
    )
    ssb = jf.project(model, tuning.rule, beta=tuning.beta, **SIZE).mean("ssb")[2031].item()
    assert points.limit < ssb < 1.001 * points.limit


def test_a_step_in_a_rule_of_ones_own_is_tuned_though_it_has_no_derivative(model, points):
    def step(ssb, beta, threshold, unused):
        return jnp.where(ssb > threshold, beta, 0.0)

    rule = jf.Rule(points, step, parameters={"threshold": 0, "unused": 0})
    aims = {"constraints": {"p_above_limit": 0.65}, **SIZE}
    tuning = jf.tune_rule(model, rule, {"beta": True, "threshold": (0, 3e5)}, **aims)
    assert best_of_search(tuning).objective > 0.995 * best_of_grid(tuning, 37)
    assert tuning.rule.parameters["threshold"] == tuning.table["threshold"][0] > 1e5
    with pytest.warns(jf.AdviceWarning, match="no slope in unused"):
        jf.tune_rule(model, rule, {"beta": True, "unused": (0, 1)}, **aims)


def test_supplied_deviations_are_split_between_tuning_and_judging(pollock, points):
    table = deviations(17, 1000).add(np.repeat([0, 0.3], 500))
    model = jf.Model(pollock, jf.fit_recruitment(pollock), deviations=table)
    with pytest.warns(
        jf.AdviceWarning, match="On fresh random numbers, the tuned rule's p_above_limit is"
    ):
        tuning = jf.tune_rule(
            model, jf.BasicRule(points), constraints={"p_above_limit": 0.8}, end_year=2036
        )
    assert not tuning.table["meets"][0]


def test_a_miss_is_given_by_the_figure_that_misses(pollock, points):
    model = jf.Model(
        pollock,
        jf.fit_recruitment(pollock),
        deviations=deviations(17, 1000).add(np.repeat([1, -1], 500)),
    )
    with pytest.warns(
        jf.AdviceWarning, match=r"p_above_limit is 0[.\d]* against 0.8 on the random numbers of the"
    ):
        tuning = jf.tune_rule(
            model, jf.BasicRule(points), constraints={"p_above_limit": 0.8}, end_year=2036
        )
    assert tuning.table["p_above_limit"][0] > 0.8


@given(st.floats(0.2, 0.9), st.floats(0.1, 1.4), st.floats(0, 1), st.floats(0, 1))
def test_a_climb_finds_the_point_of_a_circle_that_lies_furthest_in_a_direction(radius, angle, x, y):
    uphill = np.array([np.cos(angle), np.sin(angle)])

    def tangent_at(at, length):
        return Tangent(at, uphill @ at, uphill, np.array([radius**2 - at @ at]), -2 * at[None])

    *_, last = climb(tangent_at, np.array([x, y]), np.geomspace(0.25, 0.003, 25))
    assert (last.value, np.linalg.norm(last.at)) == pytest.approx((radius, radius), rel=2e-3)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"parameters": ["bta"]}, "parameters: found 'bta'; did you mean 'beta'"),
        ({"parameters": []}, "parameters: found an empty list"),
        ({"parameters": [1, 2]}, "expected names such as"),
        ({"parameters": {"beta": 1}}, r"parameters.beta: found 1, expected its range"),
        (
            {"parameters": {"beta": (1, 0.5)}},
            "parameters.beta: found 0.5, expected a number above 1",
        ),
        (
            {"parameters": {"max_decrease": (0, 2)}},
            "parameters.max_decrease: found 2, .* at most 1",
        ),
        ({"parameters": {"ban": (2e5, 3e5)}}, "expected one well below the limit's 163,000"),
        ({"constraints": {"p_above_targt": 0.5}}, "did you mean 'p_above_target'"),
        ({"constraints": {"p_above_own_target": 0.5}}, "constraints: found 'p_above_own_target'"),
        (
            {"constraints": {"p_above_target": 50}},
            "constraints.p_above_target: found 50, .* at most 1",
        ),
        ({"constraints": {}}, "constraints: found {}, expected a table"),
        ({"penalty": -1}, "penalty: found -1"),
        ({"years": 1}, "years: found 1"),
        ({"end_year": 2021}, "end_year: found 2021"),
    ],
)
def test_wrong_settings_are_refused(model, points, arguments, message):
    with pytest.raises(jf.InputError, match=message):
        jf.tune_rule(model, jf.BasicRule(points), **arguments)
    with pytest.raises(jf.InputError, match=message):
        check_outline(model, points, **arguments, limit=points.limit, has_own_points=False)


def check_outline(model, points, **arguments):
    outline = CaseOutline.of(base_case(model, jf.BasicRule(points)))
    usual = {"parameters": ["beta", "limit"], "penalty": 0, "beta": 0.8, "end_year": None}
    check_tuning(outline, **(usual | arguments), seed=1)


@pytest.mark.parametrize(
    "arguments",
    [
        {},
        {"parameters": {"ban": (2e5, 3e5)}},
        {"parameters": {"limit": True, "ban": (2e5, 3e5)}, "limit": 1e5},
        {"parameters": {"limit": (1, 2), "ban": True}, "ban": 1e5},
        {"constraints": {"p_above_own_target": 0.5}},
    ],
)
def test_settings_that_some_points_would_allow_pass_before_the_search(model, points, arguments):
    check_outline(model, points, **arguments)


def test_a_study_asks_for_both_and_its_goal_is_the_constraint(tmp_path):
    text = (
        QUICK_STUDY.replace("page = false", "")
        .replace("2032", "2036")
        .replace("= 64", "= 500\ntrajectories = 1\nat_age = true")
    )
    text += '[diagnostics]\nbootstrap = 0\n[rule]\nbeta = 0.7\n[goal]\npoint = "limit"\n'
    text += "[sensitivity]\n[tuning]\n"
    done = command("run", study_folder(tmp_path, text), "--out", tmp_path / "out")
    assert "Elasticities" in done.output
    assert "The tuned rule" in done.output
    study = json.loads((tmp_path / "out" / "run.json").read_text())["study"]
    assert study["sensitivity"] == {"beta": 0.7}
    assert study["tuning"]["constraints"] == {"p_above_limit": 0.5}
    assert study["tuning"]["parameters"] == {"beta": [0, 1], "limit": [16_300, 390_000]}
    elasticities, tuning, abc = (
        pd.read_csv(tmp_path / "out" / f"{x}.csv") for x in ("sensitivity", "tuning", "abc")
    )
    assert list(elasticities) == ["quantity", "parameter", "elasticity"]
    assert tuning["abc"][1] == pytest.approx(abc["abc"][0])
    assert_columns_pinned("tuning", tmp_path / "out")
    page = (tmp_path / "out" / "report.html").read_text("utf-8")
    assert all(f'id="figure_{name}"' in page for name in ("sensitivity_abc", "frontier"))
    refused = command(
        "run", study_folder(tmp_path, text + "penalty = -1"), "--out", tmp_path / "out"
    )
    assert (refused.exit_code, "tuning.penalty: found -1" in refused.output) == (2, True)


@needs_shared
def test_the_real_pollocks_rule_meets_its_constraints_on_fresh_draws():
    stock = jf.read_stock(SHARED / "stocks/pollock_sea_of_japan")
    model = jf.Model(stock, jf.fit_recruitment(stock))
    bounds = {"p_above_limit": 0.5, "p_catch_halves": 0.05}
    row = jf.tune_rule(
        model, jf.BasicRule(jf.reference_points(model)), constraints=bounds, years=15
    ).table.iloc[0]
    assert row["p_above_limit"] == pytest.approx(0.5, abs=3 * row["p_above_limit_se"])
    assert row["p_catch_halves"] < 0.05 + 3 * row["p_catch_halves_se"]
