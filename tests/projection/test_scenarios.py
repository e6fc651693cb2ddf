import json
import tomllib

import jax.numpy as jnp
import numpy as np
import pandas as pd
import plain_loop
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import EXAMPLES, QUICK_STUDY, command, counting_compilations, study_folder

import jaxfish as jf
from jaxfish._population.model import population_of
from jaxfish._projection.category import BasicRuleBaseline
from jaxfish._rules.rule import control_of

QUICK = {"end_year": 2032, "iterations": 64}
QUICK_SETTINGS = tomllib.loads(QUICK_STUDY) | {"stock": {"path": EXAMPLES / "pollock"}}


def figures(table):
    return table.loc[:, "beta":].reset_index(drop=True)


CHANGES = {
    "rule.max_increase": [0.1, 0.3],
    "rule.ssb_lag": [1, 3],
    "rule.start_year": [2020, 2022],
    "biology.natural_mortality": [0.2, "2019"],
    "recruitment.parameters.sd": [0.1, 0.5],
    "recruitment.years": ["1990-"],
}


@given(st.sampled_from(list(CHANGES)), st.booleans())
def test_adding_a_scenario_changes_no_others_numbers(model, points, key, first):
    mine = jf.Scenario("mine", rule=jf.BasicRule(points, carry_over={"unused": [0.2, 0]}))
    other = jf.Scenario("other", vary={key: CHANGES[key]})
    alone, together = (
        jf.project(model, jf.BasicRule(points), beta=[0.5, 1], scenarios=scenarios, **QUICK)
        for scenarios in ([mine], [other, mine] if first else [mine, other])
    )
    for name in ("table", "performance"):
        rest = getattr(together, name).query("scenario != 'other'")
        pd.testing.assert_frame_equal(
            figures(rest), figures(getattr(alone, name)), rtol=1e-12, atol=0
        )
    assert (
        together.mean("ssb", "other")[2032].to_numpy()[:2] != alone.mean("ssb")[2032].to_numpy()
    ).all()


def test_scenarios_that_differ_in_numbers_share_one_kernel(model, points, caplog):
    vary = {
        "rule.max_increase": [0.1, 0.2],
        "rule.ssb_lag": [0, 1],
        "recruitment.parameters.rho": [0, 0.5],
    }
    scenarios = [
        jf.Scenario("limits", vary=vary),
        jf.Scenario("fixed", rule=jf.FortyTenRule(points, fixed_catch={2024: 1})),
    ]
    with counting_compilations(caplog) as compiled:
        result = jf.project(
            model,
            jf.BasicRule(points),
            beta=[0.5, 1],
            scenarios=scenarios,
            end_year=2033,
            iterations=90,
        )
    assert compiled.count("jit(kernel)") == 2  # one without the catch solver, and one with it
    assert result.probability_above("limit", "limits").index.names == [*vary, "beta"]
    assert len(result.abc) == 2 * 10


def test_a_scenario_is_the_study_with_its_changes():
    changes = {
        "biology": {"natural_mortality": 0.2},
        "recruitment": {"curve": "ricker"},
        "rule": {"beta": 0.8},
    }
    base = QUICK_SETTINGS | {"reference_points": {"iterations": 64, "horizon": 60}}
    scenarios = [{"name": "own", **changes}, {"name": "kept", "keep_points": True, **changes}]
    together, alone = jf.run_study(base | {"scenario": scenarios}), jf.run_study(base | changes)
    table = together.projection.table
    pd.testing.assert_frame_equal(
        figures(table.query("scenario == 'own'")), figures(alone.projection.table[:13])
    )
    own_points = together.tables["scenario_points"]
    assert set(own_points["scenario"]) == {"own"}
    assert own_points["ssb"].tolist() == alone.points.table["ssb"].tolist()
    agreed = {name: getattr(together.points, name) for name in ("f", "target", "limit", "ban")}
    kept = jf.run_study(base | changes | {"reference_points": {"given": agreed}}).projection.table[
        :13
    ]
    means = [
        name for name in kept if not name.endswith("_se")
    ]  # given points have no error of a search
    pd.testing.assert_frame_equal(
        figures(table.query("scenario == 'kept'")[means]), figures(kept[means])
    )


def test_tables_by_year_merge_year_by_year_and_false_takes_a_setting_away():
    scenarios = [
        {"name": "varied", "vary": {"rule.fixed_catch.2022-2023": [100]}},
        {"name": "none", "rule": {"fixed_catch": False}},
    ]
    rule = {"beta": 0, "fixed_catch": {"2020": 50, "2021-": 70}}
    result = jf.run_study(QUICK_SETTINGS | {"rule": rule, "scenario": scenarios}).projection
    np.testing.assert_allclose(result.mean("catch", "varied").iloc[0, :5], [50, 70, 100, 100, 70])
    assert result.mean("catch", "none").iloc[0, 1:].sum() == 0
    current = result.mean("catch", "current_f").iloc[0]
    assert (current[2020], current[2021] > 1000) == (pytest.approx(50), True)


def test_named_rules_and_a_rule_of_ones_own(model, points):
    def own(ssb, beta, year, low, high, top):
        return jnp.where(year > 2000, beta * top * jnp.clip((ssb - low) / (high - low), 0, 1), 0)

    history = model.stock.history
    success = (history["recruits"] / history["ssb"].shift(2)).dropna()
    sb_limit = np.percentile(history["recruits"][success.index], 90) / np.percentile(success, 90)
    f_med = control_of(
        jf.FmedRule(points), population_of(model).per_recruit(), 0.72 * model.current_f
    ).parameters["top"]
    assert plain_loop.per_recruit(model.stock, f_med * 0.72 * model.current_f)[0] == pytest.approx(
        1 / success.median()
    )
    for named, (low, high, top) in {
        jf.FortyTenRule: (66_000, 264_000, 1),
        jf.FmedRule: (0, sb_limit, f_med),
    }.items():
        mine = jf.Rule(points, own, parameters={"low": low, "high": high, "top": top})
        one, other = (
            jf.project(model, rule, beta=0.9, **QUICK).table for rule in (named(points), mine)
        )
        pd.testing.assert_frame_equal(one, other, rtol=1e-10)


@pytest.mark.parametrize(
    ("function", "parameters", "message"),
    [
        (lambda ssb, limit: 1 if ssb > limit else 0, None, "jnp.where in place of if"),
        (lambda sbb: 1, None, "'sbb' has no value; did you mean 'ssb'"),
        (lambda ssb: 1, {"power": 2}, "rule.parameters.power: is not an argument"),
        (lambda ssb, limit: ssb / limit - 1, None, "rule.function: gave an F that is negative"),
    ],
)
def test_a_faulty_rule_is_explained(model, points, function, parameters, message):
    with pytest.raises(jf.InputError, match=message):
        jf.project(model, jf.Rule(points, function, parameters=parameters), beta=1, **QUICK)


def test_the_largest_beta_that_meets_a_goal_or_a_statement_that_none_does(model, points):
    result = jf.project(model, jf.BasicRule(points), **QUICK)
    chances = result.probability_above("limit")[2031]
    (met,) = result.largest_beta("limit", probability=0.6).itertuples()
    by_year = result.probability_above("limit").loc[0.0]
    assert result.performance["first_year_above_limit"][0] == (by_year >= 0.5).idxmax() > 2020
    assert 0 < met.beta == chances.index[chances >= 0.6].max() < 1
    (unmet,) = result.largest_beta().itertuples()
    assert np.isnan(unmet.beta)
    assert unmet.statement.startswith("No beta has SSB above the target in 2031 with at least 50 %")
    with pytest.raises(jf.InputError, match="which is 2041, but the projection ends in 2032"):
        result.largest_beta(years=20)


def test_every_category_of_the_table():
    yardstick = BasicRuleBaseline.of(
        lambda beta: {"p_above_target": 1 - beta / 2.001, "p_ever_below_limit": beta / 10}, {}
    )
    assert yardstick.beta_50 == 1
    found = [
        [
            yardstick.category({"p_above_target": chance, "p_ever_below_limit": risk})
            for risk in (0.11, 0.1, 0.08)
        ]
        for chance in (0.49, 0.496, 0.61)
    ]
    assert found == [[0, 0, 0], [1, 2, 2.5], [1.5, 2.5, 3]]
    too_high = BasicRuleBaseline.of(
        lambda beta: {"p_above_target": 0.7 - beta / 2, "p_ever_below_limit": 0}, {}
    )
    assert too_high.category({"p_above_target": 0.9, "p_ever_below_limit": 0.3}) == 2.5


def test_the_category_does_not_depend_on_the_grid_of_betas(model):
    rule = jf.BasicRule(
        jf.ReferencePoints(f_multiplier=0.72, target=150_000, limit=112_000, ban=20_000)
    )
    dense = jf.project(model, rule, beta=np.arange(200) / 100, **QUICK).performance
    alone = jf.project(model, rule, beta=0.3, **QUICK).performance.iloc[0]
    assert alone["basic_beta_50"] == dense["beta"][dense["p_above_target"] >= 0.5].max()
    assert alone["category"] == dense["category"][30] == 3
    assert dense["category"].iloc[-1] == 0


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name = 'a'\n[[scenario]]\nname = 'a'", "two scenarios named 'a'"),
        ("name = 'base'", "found 'base', which labels"),
        ("rule.beta = 1", "scenario.name: found None"),
        (
            "name = 'a'\nprojection.iterations = 5",
            "scenario 'a': projection: is not a key that a scenario can set",
        ),
        (
            "name = 'a'\nvary = { 'rule.max_increse' = [1] }",
            "rule.max_increse: unknown key; did you mean 'max_increase'",
        ),
        (
            "name = 'a'\nvary = { 'rule.max_increase' = 1 }",
            "vary.rule.max_increase: found 1, expected a list",
        ),
        (
            "name = 'a'\nvary.rule.max_increase = [1, -1]",
            "scenario 'a' (rule.max_increase = -1): rule.max_increase: found -1",
        ),
        ("name = 'a'\nrule.start_year = 2040", "scenario 'a': rule.start_year: found 2040"),
        (
            "name = 'a'\nmse.truth.recruitment.curve = 'x'",
            "scenario 'a': mse.truth.recruitment.curve: found 'x'",
        ),
        ("name = 'a'\nmse.forecast = 0", "scenario 'a': mse.forecast: found 0"),
        ("name = 'a'\nrule.fixed_catch = { 2021 = 1, 2021 = 2 }", "fixed_catch"),
    ],
)
def test_wrong_scenarios_are_refused_by_name(text, message, tmp_path):
    result = command(
        "run",
        study_folder(tmp_path, f"{QUICK_STUDY}\n[[scenario]]\n{text}\n"),
        "--out",
        tmp_path / "out",
    )
    assert result.exit_code == 2
    assert message in result.stderr


def test_a_scenarios_name_stays_text_in_a_spreadsheet(tmp_path):
    study = study_folder(
        tmp_path, f"{QUICK_STUDY}\n[[scenario]]\nname = '=1+1, [b]'\nvary.rule.ssb_lag = [1]"
    )
    assert "=1+1, [b]" in command("run", study, "--out", tmp_path / "out").stdout
    assert set(pd.read_csv(tmp_path / "out/performance.csv")["scenario"]) == {"base", "'=1+1, [b]"}


@pytest.mark.parametrize(("name", "cases"), [("pollock-a", 1), ("pollock-b", 5), ("pollock-d", 35)])
def test_the_examples_of_the_pollock_paper_run(name, cases):
    study = tomllib.loads((EXAMPLES / f"{name}.toml").read_text()) | QUICK_SETTINGS
    results = jf.run_study(study)
    assert len(results.tables["goal"]) == cases
    assert results.projection.table.query("year == 2020")["catch_mean"].to_numpy() == pytest.approx(
        6700
    )


def test_a_newer_assessment_is_checked_against_an_earlier_run(tmp_path, pollock):
    old = study_folder(
        tmp_path, QUICK_STUDY.replace("[stock]", "[stock]\nlast_year = 2016").replace("64", "2000")
    )
    command("run", old, "--out", tmp_path / "old")
    old.write_text("[stock]\npath = 'assessment'\n[projection]\nend_year = 2032\niterations = 64")
    assert command("check", old, tmp_path / "old", "--out", tmp_path / "old").exit_code == 2
    assert (
        "above the target in 2028"
        in command("check", old, tmp_path / "old", "--out", tmp_path / "new").stdout
    )
    assert json.loads((tmp_path / "new/run.json").read_text())["points"]["limit"] == 163_000

    realised = (
        pd.read_csv(tmp_path / "new/check_realised.csv")
        .query("beta == 0.8")
        .set_index(["quantity", "year"])
    )
    np.testing.assert_allclose(realised.loc["ssb", "realised"], pollock.history.loc[2017:, "ssb"])
    curve = jf.fit_recruitment(pollock, years="1982-2016").selected
    z = (
        np.log(pollock.history["recruits"][2017] / curve(pollock.history["ssb"][2015])) / curve.sd
        + curve.sd / 2
    )
    assert realised.loc[("recruits", 2017), "percentile"] == pytest.approx(
        100 * plain_loop.stats.norm.cdf(z), abs=3
    )

    then, now, moved = (
        pd.read_csv(tmp_path / name).query("beta == 0.8").set_index("year")
        for name in ("old/projection.csv", "new/projection.csv", "new/check_probabilities.csv")
    )
    np.testing.assert_allclose(
        moved["p_above_limit_change"], (now["p_above_limit"] - then["p_above_limit"]).dropna()
    )
    (tmp_path / "old/projection.csv").write_text("edited")
    assert (
        "has been changed"
        in command("check", old, tmp_path / "old", "--out", tmp_path / "new").stderr
    )
