"""Regimes that go on switching, against the powers of the chain's matrix."""

import tomllib

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import EXAMPLES, ROOT, advice_warnings, small_study

import jaxfish as jf
from jaxfish._population.model import population_of
from jaxfish._recruitment.future.sampler import RecruitmentSampler

REGIMES = {"breaks": [1976, 1988], "labels": ["normal", "high", "normal"]}
CHANCES = {"normal": {"high": 0.1}, "high": {"normal": 0.3}}
ITERATIONS = 20_000


@pytest.fixture(scope="module")
def sardine():
    return jf.read_stock(EXAMPLES / "sardine")


def fit_of(stock, switching, regimes=REGIMES, **options):
    with advice_warnings():
        return jf.fit_recruitment(
            stock, years="1960-2017", regimes=regimes | {"switching": switching}, **options
        )


def draws_of(model, years=30, iterations=ITERATIONS):
    return RecruitmentSampler.of(population_of(model).process, years, 1).draw(np.arange(iterations))


@given(
    chances=st.lists(st.floats(0, 0.5), min_size=6, max_size=6),
    start=st.sampled_from(["1", "2", "3"]),
)
def test_the_share_of_years_in_each_regime_is_that_of_the_chain(sardine, chances, start):
    matrix = np.zeros((3, 3))
    matrix[~np.eye(3, dtype=bool)] = chances
    table = {str(i + 1): {str(j + 1): matrix[i, j] for j in range(3) if i != j} for i in range(3)}
    matrix += np.diag(1 - matrix.sum(axis=1))
    fit = fit_of(sardine, table, {"breaks": [1976, 1988], "future": start})
    np.testing.assert_allclose(fit.switching["probability"], matrix.ravel(), atol=1e-12)
    a = np.broadcast_to(
        draws_of(jf.Model(sardine, fit), 12).curves.parameters["a"], (12, ITERATIONS)
    )
    shares = (a[..., None] == fit.table["a"].to_numpy()).mean(axis=1)
    expected = [np.linalg.matrix_power(matrix, year)[int(start) - 1] for year in range(1, 13)]
    np.testing.assert_allclose(shares, expected, atol=0.016)


def test_the_fitted_periods_imply_one_switch_in_each_regimes_years(sardine):
    fit = fit_of(sardine, True)
    chances = fit.switching.set_index(["regime", "next_regime"])["probability"]
    assert chances["normal", "high"] == pytest.approx(1 / (16 + 29))
    assert chances["high", "normal"] == pytest.approx(1 / 12)
    assert fit.table["future"].all()
    with pytest.warns(jf.AdviceWarning, match="never leave the regime '2'"):
        jf.fit_recruitment(sardine, regimes={"breaks": [1988], "switching": True})


@pytest.mark.parametrize(
    ("fitting", "future"),
    [({}, {}), ({"autocorrelation": "two_stage"}, {}), ({}, {"errors": "resample"})],
    ids=["lognormal", "autocorrelated", "resampled"],
)
def test_each_regime_has_its_own_deviations_with_a_mean_of_one(sardine, fitting, future):
    fit = fit_of(sardine, CHANCES, **fitting)
    draws = draws_of(jf.Model(sardine, fit, **future))
    a, deviations = draws.curves.parameters["a"][10:], np.log(draws.factor[10:])
    for row in fit.table.itertuples():
        own = a == row.a
        assert np.exp(deviations[own]).mean() == pytest.approx(1, abs=0.015)
        assert deviations[own].std() == pytest.approx(row.sd / np.sqrt(1 - row.rho**2), rel=0.015)
        stays, enters = own[1:] & own[:-1], own[1:] & ~own[:-1]
        for years, rho in ((stays, row.rho), (enters, 0)):
            correlation = np.corrcoef(deviations[1:][years], deviations[:-1][years])[0, 1]
            assert correlation == pytest.approx(rho, abs=0.03)


@pytest.mark.parametrize("mapping", ["tiles", "wide"])
def test_a_projection_has_the_recruits_of_each_years_own_regime(sardine, mapping):
    fit = fit_of(sardine, CHANCES, autocorrelation="two_stage")
    first = sardine.last_year + 1
    model = jf.Model(sardine, fit, fixed={first + 20: 30_000})
    rule = jf.BasicRule(jf.ReferencePoints(f_multiplier=1, target=1e6, limit=5e5, ban=5e4))
    with jf.compute(mapping=mapping):
        paths = jf.project(model, rule, beta=0.8, iterations=64).trajectories(0.8, iterations=64)
    paths = paths.pivot(index="year", columns="iteration")
    draws = draws_of(model, 20, 64)
    a, b = draws.curves.parameters["a"], draws.curves.parameters["b"]
    expected = a * np.minimum(paths["ssb"][:20], b) * draws.factor
    np.testing.assert_allclose(paths["recruits"][:20], expected, rtol=1e-9)
    assert len(np.unique(a)) == 2
    assert (paths["recruits"].loc[first + 20] == 30_000).all()


def test_a_chain_that_never_leaves_gives_the_advice_of_its_first_regime(sardine):
    tables = [
        jf.reference_points(jf.Model(sardine, fit_of(sardine, each)), iterations=256).table
        for each in (
            None,
            {"high": {"normal": 1}, "normal": {}},
            {"normal": {"high": 1e-12}, "high": {}},
        )
    ]
    for table in tables[1:]:
        pd.testing.assert_frame_equal(table, tables[0], rtol=1e-7)


def test_the_elasticities_under_a_chain_are_those_of_scaling_both_regimes(sardine):
    model = jf.Model(sardine, fit_of(sardine, CHANCES))
    rule = jf.BasicRule(jf.reference_points(model, iterations=256, horizon=80))
    table = jf.sensitivity(model, rule, iterations=64).set_index(["quantity", "parameter"])
    assert table["elasticity"]["msy", "b"] == pytest.approx(1, abs=0.02)  # b only sets the scale


@pytest.mark.xdist_group("bayes")
def test_each_draw_of_a_posterior_has_the_chain_of_its_own_breaks(sardine, tmp_path):
    regimes = {"breaks": ["1975-1979", 1988], "labels": [["normal"] * 3, REGIMES["labels"]]}
    posterior = fit_of(
        sardine, True, regimes, method="bayes", average=[1, 3], sampler={"draws": 40}
    )
    posterior.save(tmp_path / "saved.npz")
    model = jf.Model(sardine, jf.read_posterior(tmp_path / "saved.npz"))
    chances = population_of(model).process.chain.transitions
    assert (chances[:10] == np.eye(2)).all()
    first_break = posterior.draws["breaks"][10:].str[:4].astype(int)
    np.testing.assert_allclose(chances[10:, 1, 0], 1 / (1988 - first_break))
    np.testing.assert_allclose(chances[10:, 0, 1], 1 / (first_break - 1960 + 29))
    points = jf.reference_points(model, iterations=512, draw_iterations=128)
    assert points.posterior["ssb"].notna().all()
    result = jf.project(model, jf.BasicRule(points), beta=0.8, iterations=64, mse=jf.MSE())
    assert np.isfinite(result.table["ssb_se"]).all()


def test_a_saved_chain_stays_unless_a_study_changes_it():
    folder = ROOT / "tests/stored/2"
    study = tomllib.loads((folder / "study.toml").read_text())
    study["stock"]["path"] = folder / "assessment.csv"
    study["recruitment"] = {"posterior": folder / "posterior.npz"}
    study["reference_points"] = {
        "given": {"f_multiplier": 1, "target": 900, "limit": 400, "ban": 0}
    }
    never = {"early": {"late": 1}, "late": {"early": 0}}
    study["scenario"] = [
        {"name": name, "recruitment": {"regimes": {"switching": switching}}}
        for name, switching in (("off", False), ("never left", never))
    ]
    with advice_warnings():
        tables = jf.run_study(study).tables
    recruits = tables["projection"].groupby("scenario")["recruits_mean"].last()
    assert recruits["base"] != recruits["off"] == pytest.approx(recruits["never left"])
    with pytest.warns(jf.AdviceWarning, match="come from a run whose regimes switch"):
        jf.posterior_from(tables["posterior_draws"], covariates=pd.read_csv(folder / "sea.csv"))


def test_a_scenario_turns_it_on_and_off(tmp_path):
    study = small_study(
        "sardine",
        report={"page": True},
        recruitment={"years": "1960-2017", "regimes": REGIMES | {"switching": CHANCES}},
        scenario=[
            {"name": "kept", "recruitment": {"regimes": {"switching": False}}},
            {"name": "rare", "recruitment": {"regimes": {"switching": {"normal": {"high": 0.01}}}}},
            {"name": "implied", "recruitment": {"regimes": {"switching": True}}},
        ],
    )
    with advice_warnings():
        tables = jf.run_study(study, out=tmp_path).tables
    assert "<td>normal</td><td>high</td><td>10.0</td>" in (tmp_path / "report.html").read_text(
        "utf-8"
    )
    assert tables["regime_switching"]["probability"].tolist() == [0.9, 0.1, 0.3, 0.7]
    recruits = tables["projection"].groupby("scenario")["recruits_mean"].mean()
    assert recruits["kept"] < recruits["rare"] < min(recruits["implied"], recruits["base"])


@pytest.mark.parametrize(
    ("switching", "message"),
    [
        ("yes", "switching: found 'yes', expected true or a table"),
        ({"normal": 0.1}, "switching.normal: found 0.1, expected a table"),
        ({"normal": {"hihg": 0.1}}, "found 'hihg', which is not a label .* did you mean 'high'"),
        ({"normal": {"high": 1.5}}, "switching.normal.high: found 1.5, expected a number"),
        ({"normal": {"high": 0.1, "normal": 0.8}}, "the chances add up to 0.9, expected 1"),
        ({"normal": {"high": 0.1}}, "switching.high: is missing; write high = {} if it is never"),
    ],
)
@pytest.mark.parametrize("method", ["likelihood", "bayes"])
def test_chances_that_are_no_chain_are_refused(sardine, method, switching, message):
    with pytest.raises(jf.InputError, match=message):
        fit_of(sardine, switching, method=method)
