"""Shepherd's and Cushing's curves, the bent hockey stick, and constant recruitment."""

import jax
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpyro.infer import Predictive
from plain_loop import curve, independent_log_likelihood
from support import small_study

import jaxfish as jf

TRUTHS = {
    "shepherd": {"a": 3.0, "b": 4e-6, "shape": 2},
    "cushing": {"a": 2000.0, "b": 0.45},
    "bent_hockey_stick": {"a": 2.0, "b": 250_000.0, "shape": 1},
    "constant": {"a": 500_000.0},
}


def series(name, sd=0.3, seed=0, **changes):
    random = np.random.default_rng(seed)
    ssb = np.exp(random.uniform(np.log(30_000), np.log(900_000), 40))
    truth = jf.Recruitment(name, sd=sd, **TRUTHS[name] | changes)
    recruits = curve(truth, ssb) * np.exp(random.normal(0, sd, 40))
    return pd.DataFrame({"year": range(1980, 2020), "ssb": ssb, "recruits": recruits})


@pytest.mark.parametrize("name", TRUTHS)
def test_each_is_its_formula_and_has_a_gradient_at_no_ssb(name):
    recruitment = jf.Recruitment(name, sd=0, **TRUTHS[name])
    ssb = np.array([0, 1, 1e5, 250_000, 1e7])
    np.testing.assert_allclose(recruitment(ssb), curve(recruitment, ssb), rtol=1e-12)
    assert np.isfinite(jax.grad(recruitment)(0.0))


@given(
    name=st.sampled_from(["shepherd", "cushing", "bent_hockey_stick"]),
    loss=st.sampled_from(["l2", "l1"]),
    shape=st.sampled_from([0.5, 1, 2, 6]),
    seed=st.integers(0, 99),
)
def test_no_b_on_a_fine_grid_beats_the_fit(name, loss, shape, seed):
    data = series(name, sd=0.7, seed=seed, shape=shape)
    fit = jf.fit_recruitment(data, curve=name, loss=loss, shape=shape)
    ssb = data["ssb"].to_numpy()
    ends = {"shepherd": (1e-9, 1e-2), "cushing": (1e-3, 4)}.get(name, (ssb.min(), ssb.max()))
    trials = fit.selected._replace(a=1.0, b=np.geomspace(*ends, 4000)[:, None])
    offsets = np.log(data["recruits"].to_numpy() / curve(trials, ssb))
    centre = (np.mean if loss == "l2" else np.median)(offsets, axis=1, keepdims=True)
    best = independent_log_likelihood(offsets - centre, loss).max()
    assert fit.table["log_likelihood"][0] >= best - 1e-6


def test_constant_recruitment_is_the_geometric_mean_of_each_regime():
    data = series("constant")
    logs = np.log(data["recruits"])
    row = jf.fit_recruitment(data, curve="constant").table.iloc[0]
    assert (row["a"], row["sd"], row["k"]) == pytest.approx((np.exp(logs.mean()), np.std(logs), 2))
    assert np.isnan(row["b"])

    regimes = {"breaks": [2000], "shared": ["sd"]}
    table = jf.fit_recruitment(data, curve="constant", regimes=regimes).table
    np.testing.assert_allclose(table["a"], np.exp([logs[:20].mean(), logs[20:].mean()]))
    assert table["k"].tolist() == [3, 3]


@pytest.mark.parametrize("name", TRUTHS)
def test_the_diagnostics_bracket_the_estimate(name):
    fit = jf.fit_recruitment(series(name), curve=name, shape=TRUTHS[name].get("shape"))
    refits = jf.diagnose(fit, bootstrap=40).bootstrap_refits
    assert refits["a"].min() < fit.selected.a < refits["a"].max()


def test_a_posterior_finds_each_curve_in_any_unit_and_is_saved_whole(tmp_path):
    sampler = {"chains": 2, "warmup": 300, "samples": 600, "draws": 100}
    options = {"curve": list(TRUTHS), "shape": 2, "method": "bayes", "sampler": sampler}
    data = series("cushing", sd=0.2)
    posterior = jf.fit_recruitment(data, **options)
    fit = jf.fit_recruitment(data, curve=list(TRUTHS), shape=2).table.set_index("curve")
    for row in posterior.parameters.query("parameter in ('a', 'b')").itertuples():
        assert row.p5 < fit.loc[row.curve, row.parameter] < row.p95, row

    in_other_units = jf.fit_recruitment(data.assign(ssb=data["ssb"] / 1e6), **options)
    weights = [each.models.set_index("curve")["weight"] for each in (posterior, in_other_units)]
    assert (weights[0] - weights[1]).abs().max() < 0.03

    posterior.save(tmp_path / "saved.npz")
    pd.testing.assert_frame_equal(jf.read_posterior(tmp_path / "saved.npz").draws, posterior.draws)


def test_a_flat_curve_of_ones_own_is_sampled():
    data = series("constant")
    posterior = jf.fit_recruitment(
        data,
        curve=lambda ssb, level: level + 0 * ssb,
        method="bayes",
        priors={"level": {"log_normal": [1e5, 3]}},
        sampler={"chains": 2, "warmup": 200, "samples": 300},
    )
    geometric_mean = np.exp(np.log(data["recruits"]).mean())
    assert posterior.draws["level"].median() == pytest.approx(geometric_mean, rel=0.02)


def test_the_numpyro_model_of_cushing_has_a_site_for_a():
    data = series("cushing")
    model = jf.recruitment_model(data, curve="cushing")
    draws = Predictive(model, num_samples=3)(jax.random.key(0), observed=False)
    usual_ssb = np.exp(np.log(data["ssb"]).mean())
    np.testing.assert_allclose(draws["a"] * usual_ssb ** draws["b"], draws["usual_recruits"], 1e-4)


def test_a_mixture_of_draws_has_the_mean_of_its_curves_and_finite_gradients(pollock, points):
    rows = [{"curve": name, "sd": 0, **truth} for name, truth in TRUTHS.items()]
    rows.append({"curve": "hockey_stick", "sd": 0, "a": 2, "b": 250_000})
    model = jf.Model(pollock, jf.posterior_from(pd.DataFrame(rows)))
    simulate = jf.Simulator(model, jf.BasicRule(points), iterations=50, end_year=2026)
    parents = pollock.history["ssb"][pollock.last_year + 1 - pollock.ages[0]]
    expected = [curve(jf.Recruitment(**row), parents) for row in rows]
    np.testing.assert_allclose(np.unique(simulate()["recruits"][0]), np.unique(expected), 1e-5)
    assert np.isfinite(jax.grad(lambda beta: simulate(beta)["catch"].mean())(0.8))


def test_constant_recruitment_takes_a_proxy_and_a_ban_at_a_share_of_the_limit(model):
    definitions = {"proxy": {"spr": 0.4}, "limit": {"unfished": 0.1}, "ban": {"limit": 0.2}}
    study = small_study(
        recruitment={"curve": "constant", "errors": "backward"},
        reference_points=definitions | {"iterations": 200, "horizon": {"generations": 10}},
        sensitivity={},
    )
    result = jf.run_study(study)
    table = result.points.table.set_index("name")
    assert table["ssb"]["msy"] / table["ssb"]["unfished"] == pytest.approx(0.4, rel=0.01)
    for column in ("ssb", "ssb_se"):
        assert table[column]["ban"] == pytest.approx(0.02 * table[column]["unfished"])
    assert result.points.horizon == round(10 * model.generation_time)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"curve": "shepherd", "a": 1, "b": 1}, "shape: is missing"),
        ({"curve": "shepherd", "a": 1, "b": 1, "shape": 0}, "shape: found 0"),
        ({"curve": "constant", "a": 1, "b": 1}, "b: does not apply to constant"),
        ({"curve": "cushing", "a": 1, "b": 0}, "b: found 0"),
        ({"curve": "constant", "steepness": 0.5, "r0": 1}, "cannot define the constant curve"),
    ],
)
def test_wrong_parameters_are_refused(arguments, message):
    with pytest.raises(jf.InputError, match=message):
        jf.Recruitment(sd=0, **arguments)
