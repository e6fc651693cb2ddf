"""The posterior, against direct numerical integration, and its way into the advice."""

import dataclasses
import io
import json
import re
import tomllib

import numpy as np
import numpyro.distributions as dist
import pandas as pd
import plain_loop
import pytest
from scipy import optimize, special, stats
from support import EXAMPLES, QUICK_STUDY, SHARED, command, needs_shared, study_folder

import jaxfish as jf
from jaxfish._engine.parts import share_between
from jaxfish._gradients.tuning.tune import tuned_problem
from jaxfish._population.model import population_of
from jaxfish._projection.plan import ProjectionPlan
from jaxfish._projection.scenario import base_case
from jaxfish._recruitment.bayes import evidence
from jaxfish._recruitment.bayes.posterior import samples_of
from jaxfish._recruitment.bayes.samples import ParameterDraws
from jaxfish._recruitment.fit import changed_recruitment

pytestmark = pytest.mark.xdist_group("bayes")  # each sampler is compiled once, by one worker

RANDOM = np.random.default_rng(4)
YEARS, SSB = np.arange(2000, 2014), RANDOM.lognormal(5, 0.7, 14)
DATA = pd.DataFrame(
    {
        "ssb": SSB,
        "recruits": 3 * np.minimum(SSB, 150) * RANDOM.lognormal(0.5 * (YEARS >= 2007), 0.35),
    },
    YEARS,
)
SMALL = {
    "method": "bayes",
    "curve": ["hockey_stick", "beverton_holt", "ricker"],
    "loss": ["l2", "l1"],
    "regimes": {"breaks": ["2005-2008"], "labels": [["late", "late"], ["early", "late"]]},
}
QUICK = {"end_year": 2032, "iterations": 64}


def integrate(curve, loss, used):
    """The log marginal likelihood and the posterior means, on a grid of the default priors."""
    levels, ssb, recruits = (np.arange(60) + 0.5) / 60, SSB[used], DATA["recruits"].to_numpy()[used]
    most = {"ricker": 20 / SSB.max(), "beverton_holt": 10 / SSB.min()}
    low, high = (0.1 / SSB.max(), most[curve]) if curve in most else (SSB.min(), SSB.max())
    log_a = np.log(np.median(DATA["recruits"] / SSB)) + np.linspace(-3, 7, 240)
    b, sd = low * (high / low) ** levels, stats.halfnorm.ppf((np.arange(80) + 0.5) / 80)
    shape = jf.Recruitment(
        curve.replace("hockey", "smooth_hockey"), a=1, b=1, sd=0, smoothness=0.02
    )._replace(b=b[:, None])
    errors = np.log(recruits / plain_loop.curve(shape, ssb)) - log_a[:, None, None]
    if loss == "l2":
        log_p = -(errors**2).sum(-1)[..., None] / (2 * sd**2) - len(ssb) * np.log(
            sd * np.sqrt(2 * np.pi)
        )
    else:
        log_p = -np.abs(errors).sum(-1)[..., None] * np.sqrt(2) / sd - len(ssb) * np.log(
            sd * np.sqrt(2)
        )
    log_p += (stats.norm.logpdf(np.linspace(-3, 7, 240), 0, 2) + np.log(10 / 239 / 60 / 80))[
        :, None, None
    ]
    weights = special.softmax(log_p)
    return special.logsumexp(log_p), np.array(
        [weights.sum((1, 2)) @ log_a, weights.sum((0, 2)) @ np.log(b), weights.sum((0, 1)) @ sd]
    )


def with_samples(posterior, samples):
    """The posterior with these samples as its only model."""
    return jf.Posterior(dataclasses.replace(samples_of(posterior), sampled=[samples]))


@pytest.fixture(scope="module")
def small():
    return jf.fit_recruitment(DATA, **SMALL, sampler={"warmup": 500, "samples": 1000})


@pytest.fixture(scope="module")
def posterior(pollock):
    return jf.fit_recruitment(pollock, method="bayes", sampler={"draws": 8})


def test_means_and_model_weights_agree_with_numerical_integration(small):
    marginals = []
    for each in samples_of(small).sampled:
        names = each.model.method.curve, each.model.method.loss
        firsts = [2000] if len(each.model.regimes) == 1 else range(2005, 2009)
        late = [integrate(*names, first <= YEARS) for first in firsts]
        joint = np.array(
            [
                own[0] + (first > 2000 and integrate(*names, first > YEARS)[0])
                for first, own in zip(firsts, late, strict=True)
            ]
        )
        marginals.append(special.logsumexp(joint) - np.log(len(joint)))
        assert each.log_marginal == pytest.approx(
            marginals[-1], abs=4 * each.log_marginal_se + 0.01
        )
        assert each.log_marginal_se < 0.06
        np.testing.assert_allclose(each.chances, special.softmax(joint), atol=0.03)
        a, b, sd, _ = each.posterior.values[..., -1]
        draws = np.array([np.log(a), np.log(b), sd])
        errors = draws.mean(axis=1) - special.softmax(joint) @ np.array(
            [means for _, means in late]
        )
        assert (np.abs(errors) < 4 * draws.std(axis=1) / np.sqrt(each.ess[:3, -1])).all(), names
    weights = samples_of(small).evidence
    assert (
        np.abs(weights["marginal_weight"] - special.softmax(marginals))
        < 4 * weights["marginal_weight_se"] + 1e-3
    ).all()
    assert small.models["weight"].sum() == pytest.approx(1)
    assert (len(small.models), set(small.models["modes"])) == (6 * 5, {1, 2})


def test_leave_one_out_is_the_ratio_of_two_marginal_likelihoods(small):
    predictive, _ = evidence.leave_one_out(samples_of(small).sampled[0].pointwise)
    whole = integrate("hockey_stick", "l2", YEARS > 0)[0]
    np.testing.assert_allclose(
        predictive,
        [whole - integrate("hockey_stick", "l2", year != YEARS)[0] for year in YEARS],
        atol=0.12,
    )


def test_arviz_takes_the_chains_and_agrees_on_their_diagnostics(small):
    # Its first import writes a file in the cache, which fails if two workers do so at once.
    import arviz

    each, exported = samples_of(small).sampled[1], small.to_arviz(1)
    assert exported.posterior["break_1"].isin(range(2005, 2009)).all()
    np.testing.assert_allclose(arviz.rhat(exported)["b"], each.r_hat[1], atol=1e-3)
    np.testing.assert_allclose(arviz.ess(exported)["b"], each.ess[1], rtol=0.1)
    # Versions of ArviZ round the tail's length differently, unless the number of draws is a square.
    by_chain = each.pointwise.reshape(4, -1, len(YEARS))[:, :400]
    loo = arviz.loo(exported.isel(draw=slice(400)), pointwise=True, reff=1.0)
    predictive, shapes = evidence.leave_one_out(by_chain.reshape(-1, len(YEARS)))
    np.testing.assert_allclose(loo.pareto_k, shapes, atol=0.01)
    np.testing.assert_allclose(
        loo.loo_i if hasattr(loo, "loo_i") else loo.elpd_i, predictive, atol=2e-3
    )


def test_stacking_finds_the_best_mix():
    densities = np.random.default_rng(0).normal(size=(3, 40))
    best = optimize.minimize(
        lambda x: -np.log(special.softmax(x) @ np.exp(densities)).sum(), np.zeros(3), tol=1e-10
    )
    np.testing.assert_allclose(
        evidence.stacking_weights(densities), special.softmax(best.x), atol=1e-5
    )


def test_the_defaults_do_not_depend_on_the_units(small):
    scaled = jf.fit_recruitment(
        DATA * [1e4, 1e-3], **SMALL | {"loss": "l2"}, sampler={"warmup": 500, "samples": 1000}
    )
    for one, other in zip(
        samples_of(scaled).sampled,
        (each for each in samples_of(small).sampled if each.model.method.loss == "l2"),
        strict=True,
    ):
        assert one.log_marginal == pytest.approx(
            other.log_marginal, abs=5 * np.hypot(one.log_marginal_se, other.log_marginal_se)
        )


def test_no_chain_gets_stuck_when_the_ssb_spans_many_orders_of_magnitude():
    ssb = np.random.default_rng(0).permutation(np.geomspace(1, 1e4, 14))
    data = DATA.assign(ssb=ssb, recruits=DATA["recruits"] / SSB * ssb / (1 + ssb / 3e3))
    posterior = jf.fit_recruitment(
        data, **SMALL | {"loss": "l2"}, sampler={"warmup": 500, "samples": 250}
    )
    assert posterior.parameters["r_hat"].max() < 1.05


def test_the_draws_follow_the_weights_and_the_mix_of_future_regimes(small):
    weights = [0, 3, 0, 0, 0, 0, 0, 0, 0, 1, 0, 0]
    mixed = changed_recruitment(
        small, {"average": weights, "regimes": {"future": {"early": 0.2, "late": 0.8}}}
    )
    assert samples_of(mixed).sampled is samples_of(small).sampled
    counts = mixed.draws.groupby(["curve", "regime"]).size().to_dict()
    assert counts == {
        ("hockey_stick", "early"): 75,
        ("hockey_stick", "late"): 300,
        ("ricker", "early"): 25,
        ("ricker", "late"): 100,
    }
    stacked = changed_recruitment(small, {"average": "stacking"}).models
    np.testing.assert_array_equal(stacked["weight"], stacked["stacking_weight"])


def test_predictive_checks_cover_the_data_and_the_prior_is_wider(small):
    table = small.predictive.assign(width=lambda rows: np.log(rows["p95"] / rows["p5"])).set_index(
        ["kind", "year"]
    )
    assert table.loc["posterior"].eval("p5 < recruits < p95").mean() > 0.8
    assert (table.loc["prior", "width"] > 2 * table.loc["posterior", "width"]).all()
    assert small.predictive_checks.query("kind == 'posterior'")["p_value"].between(0.02, 0.98).all()


def test_autocorrelation_with_gaps_and_regimes_has_the_density_of_a_multivariate_normal():
    priors = {
        "a": dist.Uniform(1, 9),
        "rho": {"uniform": [-0.5, 0.9]},
        "ricker": {"b": {"log_normal": [3e-3, 0.5]}},
    }
    settings = {
        "curve": "ricker",
        "autocorrelation": "joint",
        "exclude": 2003,
        "regimes": {"breaks": [2005, 2010], "labels": ["x", "y", "x"]},
    }
    fit = jf.fit_recruitment(
        DATA,
        method="bayes",
        priors=priors,
        sampler={"chains": 2, "warmup": 250, "samples": 250},
        **settings,
    )
    (each,), in_y = samples_of(fit).sampled, (fit.data.index >= 2005) & (fit.data.index < 2010)
    assert 1 < each.posterior.values[0].min() < each.posterior.values[0].max() < 9
    assert each.prior.values[3].mean() == pytest.approx(0.2, abs=0.05)
    for draw in (0, 499):
        for regime, own in enumerate((~in_y, in_y)):
            a, b, sd, rho = each.posterior.values[:, draw, regime]
            errors = np.log(
                fit.data["recruits"] / (a * fit.data["ssb"] * np.exp(-b * fit.data["ssb"]))
            )[own]
            whole = plain_loop.ar_log_likelihood(errors, sd, rho)
            expected = [
                whole - plain_loop.ar_log_likelihood(errors.drop(year), sd, rho)
                for year in errors.index
            ]
            np.testing.assert_allclose(each.pointwise[draw, own], expected, rtol=1e-9)


def test_poor_chains_cannot_be_missed(small, tmp_path):
    stuck = dataclasses.replace(
        samples_of(small).sampled[1],
        r_hat=samples_of(small).sampled[1].r_hat + np.array([[0, 0], [0, 0.3], [0, 0], [0, 0]]),
    )
    with_samples(small, stuck).save(tmp_path / "stuck.npz")
    with pytest.warns(
        jf.AdviceWarning,
        match="THE POSTERIOR MAY BE WRONG.*b of 'late' has an r_hat of 1.3.*different places",
    ):
        assert "NOT CONVERGED" in repr(jf.read_posterior(tmp_path / "stuck.npz"))


def test_a_saved_posterior_opens_whole_and_a_damaged_one_is_refused(small, tmp_path):
    small.save(path := tmp_path / "saved.npz")
    for name in (
        "table",
        "parameters",
        "models",
        "draws",
        "predictive",
        "predictive_checks",
        "data",
    ):
        pd.testing.assert_frame_equal(getattr(jf.read_posterior(path), name), getattr(small, name))
    whole, newer, pickled = path.read_bytes(), io.BytesIO(), io.BytesIO()
    np.savez(newer, header=json.dumps({"format": "jaxfish posterior", "format_version": 99}))
    np.savez(pickled, header=np.array([{}], dtype=object))
    for content, message in (
        (whole[:-99], "not a whole"),
        (b"a,b", "not a whole"),
        (pickled.getvalue(), "not a whole"),
        (newer.getvalue(), "newer"),
    ):
        path.write_bytes(content)
        with pytest.raises(jf.InputError, match=f"saved.npz: .*{message}"):
            jf.read_posterior(path)


@pytest.mark.parametrize("mse", [None, jf.MSE()], ids=["plain", "mse"])
def test_a_posterior_collapsed_to_one_point_gives_the_point_estimates_advice(
    pollock, posterior, mse
):
    (each,), point = samples_of(posterior).sampled, jf.Recruitment(a=1.8, b=3.5e5, sd=0.7, rho=0.4)
    values = np.ones_like(each.posterior.values) * np.reshape(
        [point.a, point.b, point.sd, point.rho], (4, 1, 1)
    )
    collapsed = with_samples(
        posterior,
        dataclasses.replace(each, posterior=ParameterDraws(values, each.posterior.layout)),
    )
    models = [jf.Model(pollock, recruitment) for recruitment in (point, collapsed)]
    points = [jf.reference_points(model, horizon=60, iterations=64) for model in models]
    one, other = (
        jf.project(model, jf.BasicRule(own), beta=0.8, mse=mse, **QUICK).table
        for model, own in zip(models, points, strict=True)
    )
    pd.testing.assert_frame_equal(other[list(one)], one, rtol=1e-8)
    np.testing.assert_allclose(
        points[1].posterior["ssb"], np.tile(points[0].table["ssb"], 8), rtol=1e-8
    )
    np.testing.assert_array_equal(other["p_above_own_limit"], one["p_above_limit"])


def test_each_iteration_follows_one_draw_and_is_judged_by_that_draws_points_too(pollock, posterior):
    model = jf.Model(pollock, posterior)
    points = jf.reference_points(model, horizon=60, iterations=64)
    result = jf.project(model, jf.BasicRule(points), beta=0.9, **QUICK).table[:13]
    draws = ProjectionPlan.of(
        [base_case(model, jf.BasicRule(points), beta=1)], seed=1, **QUICK
    ).draws(population_of(model))
    member, factor = (
        np.asarray(getattr(draws.tile(0).recruitment, name)) for name in ("member", "factor")
    )
    own, paths, limits = points.posterior.set_index(["draw", "name"])["ssb"], [], []
    for row in posterior.draws.itertuples():
        curve = jf.Recruitment(a=row.a, b=row.b, sd=row.sd)
        noise = pd.DataFrame(np.log(factor[:, member == row.draw]), range(2020, 2033))
        paths += [
            fish.ssb(2032)
            for fish in plain_loop.run(
                pollock, curve, noise, plain_loop.basic_rule(pollock, points, 0.9, 2021)
            )
        ]
        limits += [own[row.draw, "limit"]] * noise.shape[1]
        if row.draw in (0, 7):
            alone = jf.reference_points(jf.Model(pollock, curve), horizon=60, iterations=64).table
            np.testing.assert_allclose(own[row.draw], alone["ssb"], rtol=1e-8)
    assert result["ssb_mean"].iloc[-1] == pytest.approx(np.mean(paths))
    assert result["p_above_own_limit"].iloc[-1] == np.greater(paths, limits).mean()
    assert result["ssb_parameter_share"].iloc[0] == 0 < result["ssb_parameter_share"].iloc[-1] < 1


def test_a_posteriors_elasticity_is_that_of_moving_all_its_draws(pollock, posterior):
    (each,), figures = samples_of(posterior).sampled, []
    for factor in (0.99, 1.01, 1):
        draws = ParameterDraws(
            each.posterior.values * np.reshape([factor, 1, 1, 1], (4, 1, 1)), each.posterior.layout
        )
        model = jf.Model(
            pollock, with_samples(posterior, dataclasses.replace(each, posterior=draws))
        )
        points = jf.reference_points(model, horizon=60, iterations=64)
        figures.append(points.table["catch"][0])
    found = jf.sensitivity(model, jf.BasicRule(points), iterations=64).set_index(
        ["quantity", "parameter"]
    )
    assert found["elasticity"]["msy", "a"] == pytest.approx(
        (figures[1] - figures[0]) / figures[2] / 0.02, rel=0.01
    )


def test_a_rule_is_tuned_to_each_draws_own_limit(pollock, posterior):
    model = jf.Model(pollock, posterior)
    rule = jf.BasicRule(jf.reference_points(model, horizon=60, iterations=64))
    tuning = jf.tune_rule(
        model, rule, {"beta": (0, 2)}, constraints={"p_above_own_limit": 0.75}, **QUICK
    )
    chance = jf.project(model, tuning.rule, beta=tuning.beta, **QUICK).table["p_above_own_limit"][
        2031 - 2020
    ]
    assert tuning.table["p_above_own_limit"][0] == chance == pytest.approx(0.75, abs=0.17)
    assert (
        tuning._tuner.best(tuned_problem(tuning).constraints).chances["p_above_own_limit"] == 0.75
    )


def test_the_share_of_the_spread_between_draws_is_unbiased():
    random, groups = np.random.default_rng(0), np.arange(2000) % 500
    values = random.normal(0, 1, (200, 500))[:, groups] + random.normal(0, 2, (200, 2000))
    sums, se = values @ np.eye(500)[groups], values.std(axis=1, ddof=1) / 2000**0.5
    assert share_between(sums, np.bincount(groups), se).mean() == pytest.approx(0.2, abs=0.005)


def test_a_study_samples_once_and_a_later_one_uses_the_file(tmp_path, monkeypatch):
    text = re.sub("given = .*", "horizon = 60\niterations = 64", QUICK_STUDY)
    text += "[recruitment]\nmethod = 'bayes'\nsampler.draws = 8\n"
    study = study_folder(tmp_path, text)
    assert command("run", study, "--out", tmp_path / "first").exit_code == 0
    assert {"r_hat", "ess", "p95"} <= set(pd.read_csv(tmp_path / "first/posterior.csv"))
    assert len(pd.read_csv(tmp_path / "first/reference_points_posterior.csv")) == 8 * 4

    monkeypatch.setattr(
        "jaxfish._recruitment.bayes.nuts.NutsSampler.sample", lambda *_: pytest.fail("sampled")
    )
    study.write_text(text.replace("sampler.draws = 8", "posterior = 'first/posterior.npz'"))
    assert command("run", study, "--out", tmp_path / "again").exit_code == 0
    for name in ("projection.csv", "models.csv"):
        assert (tmp_path / "again" / name).read_bytes() == (tmp_path / "first" / name).read_bytes()
    for change, message in (
        (
            text + "posterior = 'first/posterior.npz'\ncurve = 'ricker'",
            "recruitment.curve: found 'ricker', but the saved",
        ),
        (text + "[rule]\nstart_year = 1900", "rule.start_year"),  # found before any sampling
    ):
        study.write_text(change)
        assert message in command("run", study, "--out", tmp_path / "again").stderr
    study.write_text(text + "posterior = 'first/posterior.npz'\n")
    (pd.read_csv(tmp_path / "assessment/waa.csv", index_col=0) * 2).to_csv(
        tmp_path / "assessment/waa.csv"
    )
    assert "was fitted to other data" in command("run", study, "--out", tmp_path / "again").stderr


def test_an_excluded_year_without_recruits_does_not_stop_resampling_from_a_posterior(
    tmp_path, monkeypatch
):
    settings = "[recruitment]\nmethod = 'bayes'\nexclude = 2000\nerrors = 'resample'"
    study, numbers = study_folder(tmp_path, QUICK_STUDY + settings), tmp_path / "assessment/naa.csv"
    table = pd.read_csv(numbers, index_col=0)
    table.loc[2, "2000"] = 0
    table.to_csv(numbers)
    monkeypatch.setattr("jaxfish._recruitment.bayes.nuts.NutsSampler.sample", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):  # the checks have passed, and sampling begins
        jf.run_study(study)


def test_the_example_sets_the_advice_with_and_without_uncertainty_side_by_side():
    study = tomllib.loads((EXAMPLES / "sardine-bayes.toml").read_text()) | tomllib.loads(
        QUICK_STUDY
    )
    study["stock"]["path"], study["recruitment"]["sampler"] = (
        EXAMPLES / "sardine",
        {"chains": 2, "warmup": 100, "samples": 150},
    )
    study["recruitment"]["curve"] = "hockey_stick"
    results = jf.run_study(study)
    assert results.tables["goal"]["scenario"].tolist() == ["base", "best fit"]
    assert results.tables["models"].groupby("modes")["weight"].sum().idxmax() == 2


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (
            {"priors": {"sd": dist.Normal(0, 1)}},
            "priors.sd: expected a proper, continuous distribution of one number, from 0",
        ),
        ({"priors": {"sigma": {"half_normal": 1}}}, "priors.sigma: found 'sigma'"),
        ({"priors": {"b": {"uniform": [1, 2]}}}, "priors.b: means another thing in each curve"),
        (
            {"priors": {"ricker": {"a": {"uniform": [2, 1]}}}},
            r"priors.ricker.a.uniform: found \[2, 1\], expected \[low, high\]",
        ),
        ({"sampler": {"chains": 0}}, "sampler.chains: found 0"),
        (
            {"average": "aicc"},
            "average: found 'aicc'; expected one of marginal_likelihood, stacking",
        ),
        ({"autocorrelation": "two_stage"}, "use 'joint'"),
        (
            {"regimes": {"breaks": [2007], "future": {"1": 0.5, "2": 0.6}}},
            "regimes.future: the probabilities add up to 1.1",
        ),
        (
            {"regimes": {"breaks": [2007], "future": {"1": 0.5, "3": 0.5}}},
            "regimes.future: found '3'",
        ),
        (
            {"regimes": {"breaks": [2007], "future": {"1": 1}}, "method": "likelihood"},
            "needs method = 'bayes'",
        ),
    ],
)
def test_bad_settings_are_named(settings, message):
    with pytest.raises(jf.InputError, match=message):
        jf.fit_recruitment(DATA, **SMALL | settings)


@needs_shared
def test_the_defaults_converge_on_the_sardine_series():
    data = jf.read_series(SHARED / "stocks/sardine_tsushima_series.csv")
    regimes = {"breaks": ["1975-1979", "1987-1990"], "labels": ["normal", "high", "normal"]}
    posterior = jf.fit_recruitment(data, method="bayes", years="1960-2017", regimes=regimes)
    assert posterior.parameters["r_hat"].max() < 1.01
    assert posterior.models["weight"].max() < 1 / 3
