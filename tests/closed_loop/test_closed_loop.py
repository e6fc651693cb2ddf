"""The closed-loop evaluation of Okamura et al. (2020)."""

import tomllib
from dataclasses import replace
from itertools import pairwise

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import plain_closed_loop as plain
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure
from pinning import assert_columns_pinned
from support import EXAMPLES, command

import jaxfish as jf
from jaxfish._closed_loop import loop, measures, points_table
from jaxfish._closed_loop.constant_f import ConstantFSearch, StochasticStock
from jaxfish._closed_loop.delay_difference import Curve, DelayDifference
from jaxfish._closed_loop.refit import refit
from jaxfish._closed_loop.simulation import TRUE_SEARCH_STEPS, LoopSimulation
from jaxfish._closed_loop.strategies import FittedRule, KnownF
from jaxfish._closed_loop.trials import Bioparameters, CandidateRule
from jaxfish._engine import compute, grid, programs

MODELS = [Bioparameters.of(number, 0) for number in range(1, 17)]
WORST = {
    "name": "worst",
    "recruitment_sd": 0.6,
    "rho": 0.6,
    "observation_sd": 0.3,
    "observation_rho": 0.4,
}
QUICK = {
    "rules": ["status_quo", "forty_ten", "new2"],
    "models": [4, {"survival": 0.67, "f_msy": 0.3, "b_ratio": 0.2, "weight": 0.1}],
    "trajectories": ["L"],
    "sensitivities": [1, WORST | {"bias": 1.2, "abc_sd": 0.1}],
    "additional": ["ricker"],
    "betas": [0.5],
    "replicates": 8,
    "inner_iterations": 32,
}
together = pytest.mark.xdist_group("closed loop")


@pytest.fixture(scope="module", autouse=True)
def few_nodes():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(
            points_table,
            "NODES",
            (points_table.NODES[0], np.array([0.3, 0.9]), np.array([0.0, 0.6])),
        )
        yield


def test_without_noise_each_model_has_its_fmsy_and_b_ratio_and_its_histories():
    curves = [Curve.conditioned("hockey_stick", each.model, each.b_ratio) for each in MODELS]
    stocks = [
        StochasticStock.of(each.model, curve, 0.0, 0.0, 3)
        for each, curve in zip(MODELS, curves, strict=True)
    ]
    search = ConstantFSearch(stocks, 1, 1)
    targets = search.points(TRUE_SEARCH_STEPS).target
    first, later = search.histories(targets, np.array([0.2, 1, 1.8]))
    for row, (each, curve) in enumerate(zip(MODELS, curves, strict=True)):
        catches = [
            plain.equilibrium(each.model, curve, each.f_msy * step)[1] for step in (0.999, 1, 1.001)
        ]
        assert np.argmax(catches) == 1
        assert curve.b / plain.equilibrium(each.model, curve, 0)[0] == pytest.approx(each.b_ratio)
        for column, end in enumerate((0.2, 1, 1.8)):
            ssb, f = [1.0, 1.0], [0, *[first[row, column]] * 10, *[later[row, column]] * 40]
            for year in range(50):
                ssb.append(
                    (1 - f[year + 1])
                    * plain.next_biomass(each.model, ssb[-1], ssb[-2], f[year], curve(ssb[-1]))
                )
            np.testing.assert_allclose(
                np.array(ssb)[[11, 51]] / targets[row, 0], [1, end], rtol=1e-4
            )
    assert [each.name for each in MODELS if each.model.growth < 0] == [11, 14, 16]


@given(st.floats(0.2, 0.9), st.floats(0.05, 0.6), st.floats(0.05, 0.6))
def test_parameters_give_their_fmsy_or_are_refused(survival, f_msy, b_ratio):
    try:
        model = DelayDifference.conditioned(survival, f_msy, b_ratio)
    except jf.InputError:
        swinging = DelayDifference(survival, -0.999999 / survival)
        assert swinging.ssb_per_recruit(f_msy) < b_ratio * swinging.ssb_per_recruit(0) * (1 + 1e-5)
        return
    f = np.linspace(0.001, 0.95, 9491)
    spawners = model.ssb_per_recruit(f)
    catch = np.where(spawners >= b_ratio * model.ssb_per_recruit(0), spawners * f / (1 - f), 0)
    assert f[np.argmax(np.diff(catch) < 0)] == pytest.approx(f_msy, abs=2e-4)
    assert model.f_at(model.ssb_per_recruit(f_msy)) == pytest.approx(f_msy)


compiled_refit = jax.jit(refit)


@together
@given(
    st.integers(0, 10_000),
    st.integers(12, 40),
    st.sampled_from([0.1, 1, 30]),
    st.sampled_from([0, 0.8]),
)
def test_the_refit_in_the_kernel_is_the_ordinary_fit(seed, years, b, rho):
    random = np.random.default_rng(seed)
    ssb, noise = random.lognormal(0, 0.8, 45), random.normal(0, 0.4, 45)
    recruits = np.minimum(ssb, b) * np.exp(np.convolve(noise, rho ** np.arange(9))[:45])
    used = (np.arange(45) >= 3) & (np.arange(45) < 3 + years)
    with jax.enable_x64(True):
        fit = compiled_refit(ssb, recruits, used)
    np.testing.assert_allclose(
        jax.tree.leaves(fit), plain.fitted(ssb[used], recruits[used]), rtol=2e-4, atol=1e-4
    )


@pytest.fixture(scope="module")
def quick(tmp_path_factory):
    """The results and their folder, and each loop that was run with its draws and summaries."""
    folder, runs, run = tmp_path_factory.mktemp("closed"), [], LoopSimulation.run

    def noting(simulation, trials, draws):
        results = list(run(simulation, trials, draws))
        runs.extend(zip(trials, draws, results, strict=True))
        return iter(results)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(LoopSimulation, "run", noting)
        return jf.run_study({"closed_loop": QUICK}, out=folder), folder, runs


def basic(ssb, limit, ban):
    return min(max((ssb - ban) / (limit - ban), 0), 1)


RULES = {
    "status_quo": "status_quo",
    "forty_ten": lambda ssb, points: (
        points.f_msy * basic(ssb, 0.4 * points.unfished, 0.1 * points.unfished)
    ),
    "new2": lambda ssb, points: 0.8 * points.f_msy * basic(ssb, points.limit, points.ban),
}


@together
@pytest.mark.parametrize(
    ("rule", "lag"), [("status_quo", 0), ("status_quo", 1), ("forty_ten", 0), ("new2", 1)]
)
def test_a_replicate_is_that_of_a_plain_loop(quick, rule, lag):
    results, _, runs = quick
    row = (
        results.tables["performance_by_model"]
        .query("sensitivity == 'worst' and rule == @rule and lag == @lag")
        .index[0]
    )
    trial, draws, _ = runs[row]
    (summaries,) = LoopSimulation(1, 1, 1).run([trial], [draws.first(1)])

    def points_of(a, b, sd, rho):
        with jax.enable_x64(True):
            return jax.tree.map(
                float, trial.strategy.table(trial.model, Curve("hockey_stick", a, b), sd, rho)
            )

    ssb, catch = plain.replicate(
        trial,
        np.array(loop.standard_normals(draws.source, np.arange(1)))[..., 0],
        RULES[rule],
        points_of,
    )
    np.testing.assert_allclose(
        summaries["ssb_ratio"].mean * trial.points.target, ssb[49:], rtol=1e-4
    )
    np.testing.assert_allclose(
        summaries["catch_ratio"].mean * trial.points.msy, catch[49:], rtol=1e-4, atol=1e-5
    )
    changes = [
        2 * abs(now - then) / (now + then) for then, now in pairwise(catch[90:]) if now + then
    ]
    expected = {
        "sb": ssb[90:].mean() / trial.points.target,
        "cat_l": catch[90:].mean() / trial.points.msy,
        "aav": np.mean(changes),
        "cat_f": catch[50:55].mean() / trial.points.msy,
        "cc_f": catch[50:55].mean() / catch[45:50].mean(),
    }
    assert {name: summaries[name].mean for name in expected} == pytest.approx(expected, rel=1e-3)


@together
def test_the_table_gives_the_points_of_a_search_on_the_curve_itself(quick):
    trial = next(trial for trial, _, _ in quick[2] if isinstance(trial.strategy, FittedRule))
    slope, sd = np.exp(points_table.NODES[0][10]), 0.9 * 0.8
    with jax.enable_x64(True):
        found = trial.strategy.table(
            trial.model, Curve("hockey_stick", slope / trial.model.ssb_per_recruit(0), 7.0), sd, 0.6
        )
    factors = np.asarray(
        ConstantFSearch([StochasticStock.of(trial.model, trial.curve, sd, 0.6, 1)], 32, 1)
        .draws[0]
        .tile(0)
    )

    def at(f):
        ssb, before, last_f = 7 * slope, 7 * slope, 0
        s, g = trial.model.survival, trial.model.growth
        for factor in factors[:61]:
            recruits = slope / trial.model.ssb_per_recruit(0) * np.minimum(ssb, 7) * factor
            ssb, before, last_f = (
                (1 - f) * ((1 + g) * s * ssb - g * s * s * (1 - last_f) * before + recruits),
                ssb,
                f,
            )
        return ssb.mean(), ssb.mean() * f / (1 - f)

    f = np.linspace(0.02, 0.5, 961)
    ssb, catch = np.transpose([at(each) for each in f])
    best = catch.argmax()
    levels = [
        np.interp(share * catch[best], catch[best:][::-1], ssb[best:][::-1]) for share in (0.6, 0.1)
    ]
    expected = [f[best], catch[best], ssb[best], *levels, at(0)[0]]
    np.testing.assert_allclose(jax.tree.leaves(found), expected, rtol=0.015)


@together
def test_the_measures_are_weighted_and_relative_to_the_true_fmsy(quick):
    results, folder, runs = quick
    table, by_model = (
        pd.read_csv(folder / "performance.csv"),
        results.tables["performance_by_model"],
    )
    assert list(table)[:9] == [
        "trajectory",
        "sensitivity",
        "lag",
        "rule",
        "sb",
        "cat_l",
        "aav",
        "cat_f",
        "cc_f",
    ]
    own = by_model.query("sensitivity == 1 and lag == 0 and rule == 'status_quo'")
    baselines = [result for trial, _, result in runs if isinstance(trial.strategy, KnownF)][:2]
    np.testing.assert_allclose([result["f_ratio"].mean[1:] for result in baselines], 1)
    baseline = np.average([result["sb"].mean for result in baselines], weights=[0.208, 0.1])
    assert table["sb"][0] == pytest.approx(
        np.average(own["absolute_sb"], weights=[0.208, 0.1]) / baseline
    )
    assert set(results.tables["performance_additional"]["sensitivity"]) == {"ricker"}
    page = (folder / "report.html").read_text("utf-8")
    assert all(
        f'id="figure_{name}"' in page
        for name in ("radar_1_lag_0", "recovery_2", "recovery_by_beta_1")
    )
    evaluation = jf.RuleEvaluation(results.tables)
    assert jf.plot.radar(evaluation, ax=Figure().subplots()).lines[5].get_ydata()[
        0
    ] == pytest.approx(table["sb"][0])
    assert len(jf.plot.recovery(evaluation, lag=1, ax=Figure().subplots()).get_legend().texts) == 4


@together
def test_the_loop_lowers_for_cuda(quick, monkeypatch):
    trial, draws, _ = next(run for run in quick[2] if isinstance(run[0].strategy, FittedRule))

    def lower_and_stop(kernel, key, leaves, settings):
        if key.function.__name__ == "draw":
            return compile_for_cpu(kernel, key, leaves, settings)
        exported = jax.export.export(jax.jit(kernel), platforms=["cuda"])(*leaves)
        assert "callback" not in exported.mlir_module()
        raise InterruptedError

    compile_for_cpu = programs._compile
    monkeypatch.setattr(programs, "_compile", lower_and_stop)
    with jf.compute(mapping="wide"), pytest.raises(InterruptedError):
        list(grid.run(loop.run_replicates, [trial], replace(draws, compute=compute.current())))


def test_the_regression_is_that_on_single_replicates():
    random = np.random.default_rng(0)
    rows = pd.DataFrame(
        {
            "rule": random.choice(["a", "b"], 600),
            "lag": random.integers(0, 2, 600),
            "linear": random.random(600) < 0.3,
        }
    )
    rows = rows.assign(recruitment_sd=random.choice([0.4, 0.75], 600), y=random.normal(size=600))
    records = dict.fromkeys(measures.MEASURES, rows["y"]) | dict.fromkeys(
        ["all", "has_aav", "has_cc_f"], 1.0
    )
    records |= {f"linear_{name}": values * rows["linear"] for name, values in records.items()}
    groups = rows.assign(**records).groupby(["rule", "lag", "recruitment_sd"])
    cells = groups.mean().assign(weight=groups.size(), rho=0, observation_sd=0).reset_index()
    design = np.column_stack(
        [
            rows["rule"] == "a",
            rows["rule"] == "b",
            rows["recruitment_sd"] > 0.5,
            rows["lag"],
            rows["linear"],
        ]
    )
    np.testing.assert_allclose(
        measures.regression(cells)["sb"], np.linalg.lstsq(1.0 * design, rows["y"])[0]
    )


@together
def test_a_rule_of_ones_own_meets_the_same_trials(quick):
    def mine(ssb, limit, ban):
        return 0.8 * jnp.clip((ssb - ban) / (limit - ban), 0, 1)

    settings = QUICK | {"rules": [mine], "sensitivities": [1], "additional": [], "betas": []}
    own = jf.evaluate_rules(**settings).tables["performance"]
    usual = quick[0].tables["performance"].query("rule == 'new2' and sensitivity == 1")
    assert set(own["rule"]) == {"mine"}
    np.testing.assert_allclose(own.loc[:, "sb":], usual.loc[:, "sb":], rtol=1e-9)


@together
def test_a_beta_scales_the_true_fmsy_and_one_value_may_stand_for_a_list():
    rules = [{"rule": "true_fmsy", "beta": 0.5}]
    own = {"rules": rules, "models": 4, "sensitivities": 1, "additional": "abc_error", "betas": []}
    tables = jf.evaluate_rules(**QUICK | own).tables
    recovery = tables["recovery"].query("year > 0")
    assert set(recovery["sensitivity"]) == {1, "abc_error"}
    np.testing.assert_allclose(recovery["f_ratio"], 0.5)


def test_a_beta_that_a_function_does_not_take_gets_a_warning():
    def constant(ssb):
        return 0 * ssb + 0.5

    with pytest.warns(jf.AdviceWarning, match=r"rule 'constant 0\.7' has no effect"):
        CandidateRule.of({"rule": constant, "beta": 0.7}, 1)


@together
def test_the_columns_are_pinned(quick):
    assert_columns_pinned("closed_loop", quick[1])


def test_a_real_stock_is_forecast_and_hindcast(tmp_path):
    section = {
        "rules": [{"rule": "new", "beta": 0}],
        "lags": [1],
        "replicates": 1,
        "inner_iterations": 32,
    }
    results = jf.run_study(
        {"stock": {"path": EXAMPLES / "sardine"}, "closed_loop": section}, out=tmp_path
    )
    forecast, hindcast, model = (
        results.tables[name] for name in ("forecast", "hindcast", "operating_models")
    )
    actual, unfished = (
        hindcast[hindcast["rule"] == rule].set_index("year") for rule in ("actual", "new 0")
    )
    rates = results.stock.history["exploitation_rate"].loc[2008:]
    np.testing.assert_allclose(actual["f_ratio"] * model["f_msy"][0], rates)
    assert actual["ssb_ratio"][2018] == pytest.approx(
        forecast["ssb_ratio"][0]
    )  # both lived through the same past
    assert np.corrcoef(actual["ssb_ratio"], results.stock.history["ssb"].loc[2008:])[0, 1] > 0.8
    assert (unfished["ssb_ratio"] > actual["ssb_ratio"]).loc[2009:].all()
    assert list(forecast["year"].iloc[[0, -1]]) == [2018, 2068]
    assert_columns_pinned("forecast", tmp_path)
    assert 'id="figure_hindcast"' in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (
            "models = [{ survival = 0.9, f_msy = 0.6, b_ratio = 0.5 }]",
            "model 'own 1': closed_loop.models: no stable population",
        ),
        (
            "models = [{ survival = 1.2, f_msy = 0.6, b_ratio = 0.5 }]",
            "closed_loop.models.survival: found 1.2",
        ),
        ("models = [17]", "closed_loop.models: found 17"),
        ("rules = ['new', { rule = 'new' }]", "closed_loop.rules: found 'new' twice"),
        ("rules = ['40-10']", "closed_loop.rules.rule: found '40-10'"),
        ("sensitivities = [{ roh = 0.5 }]", "did you mean 'rho'"),
        ("lags = [2]", "closed_loop.lags: found 2"),
        ("[rule]\nbeta = 1", "rule: does not apply to a study with closed_loop"),
    ],
)
def test_a_wrong_evaluation_is_refused_by_name(line, message, tmp_path):
    (tmp_path / "study.toml").write_text(f"[closed_loop]\n{line}")
    done = command("run", tmp_path / "study.toml", "--out", tmp_path / "out")
    assert (done.exit_code, message in done.stderr) == (2, True), done.stderr


def test_the_example_is_the_papers_whole_factorial():
    section = tomllib.loads((EXAMPLES / "okamura-2020.toml").read_text())["closed_loop"]
    sizes = [
        len(section[key])
        for key in ("models", "trajectories", "sensitivities", "lags", "rules", "additional")
    ]
    assert (sizes, section["replicates"]) == ([16, 3, 7, 2, 4, 5], 100)
    assert sum(each.weight for each in MODELS) == pytest.approx(1, abs=0.002)
