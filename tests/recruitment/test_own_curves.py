"""A curve of one's own, against the built-in curves and against SciPy's optimiser."""

import dataclasses
import functools
import pickle

import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize
from support import advice_warnings, small_study

import jaxfish as jf


def hockey(ssb, a, b):
    return a * jnp.minimum(ssb, b)


def beverton_holt(ssb, a, b):
    return a * ssb / (1 + b * ssb)


def ricker(spawners, a, b):
    return a * spawners * jnp.exp(-b * spawners)


def domed(ssb, a, size, g=1.0):
    return a * ssb / (1 + (ssb / size) ** g)


OWN = {"hockey_stick": hockey, "beverton_holt": beverton_holt, "ricker": ricker}
SMALL = {"horizon": 60, "iterations": 256}


def series(seed, ssb_unit=1.0, recruit_unit=1.0):
    random = np.random.default_rng(seed)
    ssb = random.lognormal(5, 0.8, 36)
    recruits = 3 * ssb / (1 + (ssb / 200) ** 1.5) * random.lognormal(0, 0.3, 36)
    return pd.DataFrame(
        {"ssb": ssb * ssb_unit, "recruits": recruits * recruit_unit}, range(1980, 2016)
    )


@given(
    seed=st.integers(0, 10**6),
    curve=st.sampled_from(list(OWN)),
    method=st.sampled_from([("l2", "none"), ("l1", "none"), ("l2", "joint"), ("l2", "two_stage")]),
    units=st.tuples(st.sampled_from([1e-3, 1, 1e6]), st.sampled_from([1e-3, 1, 1e9])),
)
def test_a_built_in_curve_as_ones_own_has_its_fit_in_any_unit(seed, curve, method, units):
    data, options = (
        series(seed, *units),
        dict(zip(("loss", "autocorrelation"), method, strict=True)),
    )
    with advice_warnings():
        built_in, own = (
            jf.fit_recruitment(data, curve=each, **options).table.iloc[0]
            for each in (curve, OWN[curve])
        )
    assert own["aicc"] == pytest.approx(built_in["aicc"], abs=1e-5)
    if not built_in["notes"]:
        np.testing.assert_allclose(
            own[["a", "b", "sd"]].tolist(), built_in[["a", "b", "sd"]].tolist(), rtol=2e-3
        )
        assert own["rho"] == pytest.approx(built_in["rho"], abs=1e-4)


@pytest.mark.parametrize("shared", [[], ["a"], ["b"], ["sd"], ["b", "sd"]], ids=str)
def test_regimes_of_ones_own_curve_are_those_of_the_built_in(shared):
    data = series(3)
    data.loc[1998:, "recruits"] *= 1.6
    regimes = {"breaks": ["1997-1999"], "shared": shared}
    built_in, own = (
        jf.fit_recruitment(data, curve=each, regimes=regimes).table for each in ("ricker", ricker)
    )
    columns = ["breaks", "regime", "k", "a", "b", "sd", "aicc"]
    pd.testing.assert_frame_equal(own[columns], built_in[columns], rtol=1e-4)


@pytest.mark.parametrize(("rise", "side", "end"), [(0.0, "below", "min"), (1.3, "above", "max")])
def test_a_break_that_the_data_do_not_limit_is_put_at_their_end_and_warned_of(rise, side, end):
    data = series(1)
    data["recruits"] = data["ssb"] ** (rise - 0.2)
    with pytest.warns(jf.AdviceWarning, match=f"the data do not limit b from {side}"):
        fit = jf.fit_recruitment(data, curve=hockey)
    assert fit.selected.b == pytest.approx(data["ssb"].agg(end), rel=1e-6)


def test_three_parameters_are_those_of_scipys_least_squares():
    data = series(7)
    fit = jf.fit_recruitment(data, curve=[domed, "ricker"], bounds={"g": [0.1, 10]})
    row = fit.table.set_index("curve").loc["domed"]

    def residuals(logs):
        return np.log(data["recruits"] / domed(data["ssb"], *np.exp(logs)))

    best = optimize.least_squares(residuals, np.log([3, 200, 1.5]), xtol=1e-14, ftol=1e-14)
    np.testing.assert_allclose(row[["a", "size", "g"]].tolist(), np.exp(best.x), rtol=1e-4)
    assert (row["k"], row["sd"]) == (4, pytest.approx(np.sqrt(np.mean(best.fun**2))))
    assert np.isnan(row["b"])


def test_an_argument_with_a_default_keeps_it_unless_it_is_named():
    fit = jf.fit_recruitment(series(7), curve=functools.partial(domed, g=2))
    assert list(fit.selected.parameters) == ["a", "size", "sd", "rho"]
    assert fit.selected(fit.selected.parameters["size"]) == pytest.approx(
        fit.selected.a * fit.selected.parameters["size"] / 2
    )
    given_curve = jf.Recruitment(domed, a=2, size=10, g=3, sd=0)
    assert pickle.loads(pickle.dumps(given_curve))(20.0) == pytest.approx(40 / 9)


def test_parameters_that_only_count_together_are_warned_of():
    def product(ssb, a, c, b):
        return a * c * ssb / (1 + b * ssb)

    with pytest.warns(jf.AdviceWarning, match="do not limit c|other values of c"):
        jf.fit_recruitment(series(2), curve=product)


def test_its_diagnostics_are_those_of_the_built_in(pollock):
    built_in, own = (
        jf.diagnose(jf.fit_recruitment(pollock, curve=each), bootstrap=40)
        for each in ("beverton_holt", beverton_holt)
    )
    for table in ("jackknife", "steepness", "residuals"):
        pd.testing.assert_frame_equal(
            getattr(own, table), getattr(built_in, table), rtol=0.02, atol=1e-5
        )
    np.testing.assert_allclose(own.bootstrap["p50"], built_in.bootstrap["p50"], rtol=0.02)
    assert own.profile_likelihood is None


@pytest.mark.parametrize("curve", ["hockey_stick", "ricker"])
def test_its_advice_and_elasticities_are_those_of_the_built_in(pollock, curve):
    found = []
    for each in (curve, OWN[curve]):
        model = jf.Model(pollock, jf.fit_recruitment(pollock, curve=each))
        rule = jf.BasicRule(jf.reference_points(model, horizon=60, iterations=1024))
        abc = jf.project(model, rule, beta=0.8, iterations=256, mse=jf.MSE()).table["catch_mean"]
        elasticities = jf.sensitivity(model, rule, iterations=256).set_index(
            ["quantity", "parameter"]
        )
        found.append((rule.points.table["ssb"], abc, elasticities["elasticity"]))
    (points, abc, elasticities), (own_points, own_abc, own_elasticities) = found
    np.testing.assert_allclose(own_points, points, rtol=1e-3)
    np.testing.assert_allclose(own_abc, abc, rtol=1e-3)
    np.testing.assert_allclose(own_elasticities, elasticities, rtol=0.15, atol=0.06)


def depensation(ssb, a):
    return a * 1.07e6 / (1 + (1.45e5 / ssb) ** 2.3)


def step(ssb, a):
    return a * jnp.where(ssb < 3e5, 0.9, 1) * 6 * ssb / (1 + 5e-6 * ssb)


@pytest.mark.parametrize("curve", [depensation, step])
def test_fmsy_has_the_highest_mean_catch_where_iterations_jump(pollock, curve):
    model = jf.Model(pollock, jf.Recruitment(curve, a=1, sd=0.6))
    with advice_warnings() as messages:
        points = jf.reference_points(model, iterations=5000)
        catches = jf.yield_curve(model, points)["catch"]
        if curve is step:
            jf.sensitivity(model, jf.BasicRule(points), iterations=64)
    assert any("ELASTICITIES MAY BE WRONG" in each for each in messages) == (curve is step)
    # Under depensation, the low stock of the start really does decide which iterations collapse.
    assert any("have not settled" in each for each in messages) == (curve is depensation)
    assert points.table["catch"][0] > 0.9995 * catches.max()


def test_a_function_is_taken_as_it_is_when_it_is_given(pollock, points):
    level = [1.0]

    def flat(ssb, a):
        return a * level[0] + 0 * ssb

    def recruits():
        model = jf.Model(pollock, jf.Recruitment(flat, a=1000, sd=0))
        table = jf.project(model, jf.BasicRule(points), beta=1, iterations=32).table
        return table["recruits_mean"].iloc[0]

    assert recruits() == pytest.approx(1000)
    level[0] = 3.0
    assert recruits() == pytest.approx(3000)


@pytest.mark.xdist_group("bayes")
def test_its_posterior_is_the_built_ins_and_is_read_only_with_the_same_function(pollock, tmp_path):
    b = {"b": {"log_uniform": [1e-7, 1e-4]}}
    priors = {"a": {"log_normal": [2, 2]}, "beverton_holt": b, "own_beverton_holt": b}
    posterior = jf.fit_recruitment(
        pollock, curve=["beverton_holt", beverton_holt], method="bayes", priors=priors
    )
    assert posterior.models["weight"].iloc[0] == pytest.approx(0.5, abs=0.02)
    built_in, own = (rows for _, rows in posterior.parameters.groupby("curve"))
    assert (np.abs(own["p50"].to_numpy() - built_in["p50"]) < 0.1 * built_in["sd"]).all()

    posterior.save(tmp_path / "own.npz")
    again = jf.read_posterior(tmp_path / "own.npz", curve=beverton_holt)
    pd.testing.assert_frame_equal(again.draws, posterior.draws)
    with pytest.raises(jf.InputError, match=r"pass the function own_beverton_holt\(ssb, a, b\)"):
        jf.read_posterior(tmp_path / "own.npz")
    other = functools.wraps(beverton_holt)(lambda ssb, a, b: a * ssb / (1.01 + b * ssb))
    with pytest.raises(jf.InputError, match="fitted with another function"):
        jf.read_posterior(tmp_path / "own.npz", curve=other)


def test_a_study_in_python_takes_its_given_parameters():
    parameters = {"a": 2, "size": 5e5, "g": 1.5, "sd": 0.5}
    study = small_study(recruitment={"curve": domed, "parameters": parameters})
    assert jf.run_study(study, until="fit").recruitment.parameters == parameters | {"rho": 0}
    parameters["sise"] = parameters.pop("size")
    with pytest.raises(jf.InputError, match=r"parameters\.sise: unknown key; did you mean 'size'"):
        jf.run_study(study, until="fit")


def test_a_study_in_python_takes_it_and_reports_its_parameters(tmp_path):
    recruitment = {"curve": domed, "bounds": {"g": [0.5, 4]}}
    study = small_study(
        recruitment=recruitment, diagnostics={"bootstrap": 8}, report={"page": True}
    )
    with advice_warnings():
        results = jf.run_study(study, out=tmp_path)
    assert {"size", "g"} <= set(results.tables["recruitment"]) & set(results.tables["jackknife"])
    assert "domed" in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"curve": lambda ssb, a: a * np.exp(ssb)}, "curve: cannot be compiled; write it with jax"),
        ({"curve": lambda ssb, a, b: a * min(ssb, b)}, "curve: cannot be compiled"),
        ({"curve": lambda ssb, *values: ssb}, "must take each of its arguments by name"),
        ({"curve": lambda ssb: ssb}, "has no parameter"),
        ({"curve": lambda ssb, a, k: a * ssb}, "has a parameter 'k', a name that is taken"),
        ({"curve": lambda ssb, a: -a * ssb}, "gives no recruits above 0"),
        ({"curve": lambda ssb, a: a * jnp.ones(2)}, r"returned an array of shape \(2,\)"),
        ({"curve": hockey, "bounds": {"c": [1, 2]}}, "bounds.c: found 'c'"),
        ({"curve": hockey, "bounds": {"b": [2, 1]}}, r"bounds.b: found \[2, 1\], expected \[low"),
        ({"bounds": {"b": [1, 2]}}, "bounds: applies only to a curve that is a function"),
        ({"curve": hockey, "method": "bayes"}, "priors.a: is missing; each parameter of hockey"),
    ],
)
def test_a_curve_that_cannot_be_fitted_is_refused(options, message):
    with pytest.raises(jf.InputError, match=message):
        jf.fit_recruitment(series(0), **options)


def test_a_curve_without_a_value_at_a_high_ssb_is_refused(pollock):
    def deriso(ssb, a, b):
        return a * ssb * (1 - b * ssb) ** 0.5

    with pytest.raises(jf.InputError, match=r"gives nan recruits at an SSB of .* with a = 2"):
        jf.Model(pollock, jf.Recruitment(deriso, a=2, b=1e-7, sd=0.5))


def test_a_built_in_relationship_is_still_a_dataclass_of_its_arguments():
    recruitment = jf.Recruitment("ricker", a=2, b=0.01, sd=0.5)
    assert dataclasses.replace(recruitment, a=4)(10.0) == 2 * recruitment(10.0)
    assert jf.Recruitment(**dataclasses.asdict(recruitment)).parameters == recruitment.parameters
