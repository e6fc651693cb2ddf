"""Draws from elsewhere, in files and in Python, and the error that their number adds."""

import numpy as np
import pandas as pd
import pytest
from support import advice_warnings, small_study

import jaxfish as jf
from jaxfish._recruitment.future.draw_error import DrawError, DrawLabels

TWO = pd.DataFrame(
    {
        "curve": ["hockey_stick", "ricker"],
        "a": [1.8, 2.4],
        "b": [3.5e5, 8e-7],
        "sd": [0.0, 0.0],
        "rho": [0.0, 0.5],
    }
)
QUICK = {"beta": 0.8, "end_year": 2032}


def sample(count, seed=0):
    random = np.random.default_rng(seed)
    columns = {
        "a": random.lognormal(np.log(2.2), 0.15, count),
        "b": random.lognormal(np.log(1.5e-6), 0.3, count),
        "sd": random.uniform(0.3, 0.5, count),
    }
    return pd.DataFrame(columns)


def projected(pollock, points, recruitment, iterations=4000, **options):
    model = jf.Model(pollock, recruitment)
    with advice_warnings():
        return jf.project(model, jf.BasicRule(points), iterations=iterations, **QUICK, **options)


@pytest.mark.parametrize("weights", [None, [1, 3], [1e-30, 0]], ids=str)
def test_two_rows_project_as_the_mean_of_their_two_projections(pollock, points, weights):
    table = TWO if weights is None else TWO.assign(weight=weights)
    mixed = projected(pollock, points, jf.posterior_from(table)).table
    alone = [
        projected(pollock, points, jf.Recruitment(**row)).table for row in TWO.to_dict("records")
    ]
    for column in ("ssb_mean", "catch_mean", "recruits_mean", "p_above_limit"):
        expected = np.average([each[column] for each in alone], axis=0, weights=weights)
        np.testing.assert_allclose(mixed[column], expected, rtol=1e-3)


def test_the_manager_of_an_mse_averages_by_the_weights(pollock, points):
    def first_abc(recruitment):
        return projected(pollock, points, recruitment, 64, mse=jf.MSE()).abc["abc"][0]

    alone = [first_abc(jf.Recruitment(**row)) for row in TWO.to_dict("records")]
    mixed = first_abc(jf.posterior_from(TWO.assign(weight=[1, 3])))
    assert mixed == pytest.approx(np.average(alone, weights=[1, 3]), rel=1e-9)


def test_a_weight_counts_as_repeating_a_row_in_the_points_and_their_elasticities(pollock):
    table = sample(3)
    found = []
    for draws in (table.assign(weight=[1, 2, 1]), table.iloc[[0, 1, 1, 2]]):
        model = jf.Model(pollock, jf.posterior_from(draws, curve="beverton_holt"))
        with advice_warnings():
            rule = jf.BasicRule(jf.reference_points(model, horizon=60, iterations=256))
        found.append((rule.points.table, jf.sensitivity(model, rule, iterations=64)))
    for one, other in zip(*found, strict=True):
        pd.testing.assert_frame_equal(one, other, rtol=1e-6)


def test_a_tuning_on_given_draws_has_their_error(pollock, points):
    model = jf.Model(pollock, jf.posterior_from(sample(6), curve="beverton_holt"))
    options = {"constraints": {"p_above_limit": 0.6}, "iterations": 512, "end_year": 2032}
    tuning = jf.tune_rule(model, jf.BasicRule(points), {"beta": (0, 2)}, **options)
    row = tuning.table.iloc[0]
    assert row["p_above_limit"] == pytest.approx(0.6, abs=0.07)
    assert row["p_above_limit_se"] > 2 * np.sqrt(0.24 / 512)


def test_numpyros_samples_and_arvizs_data_are_the_same_draws():
    table = sample(12)
    expected = jf.posterior_from(table, curve="ricker").draws
    vectors = {name: column.to_numpy() for name, column in table.items()}
    with pytest.warns(jf.AdviceWarning, match="not used: residuals"):
        found = jf.posterior_from(vectors | {"residuals": np.ones((12, 40))}, curve="ricker")
    pd.testing.assert_frame_equal(found.draws, expected)

    arviz = pytest.importorskip("arviz")
    chains = {name: values.reshape(2, 6) for name, values in vectors.items()}
    is_old = arviz.__version__.startswith("0.")
    data = arviz.from_dict(chains if is_old else {"posterior": chains})
    for form in (data, data.posterior, arviz.extract(data)):
        pd.testing.assert_frame_equal(jf.posterior_from(form, curve="ricker").draws, expected)
    with pytest.raises(
        jf.InputError, match=r"found a with the shape \(2, 6\), expected one number"
    ):
        jf.posterior_from(chains, curve="ricker")


FORMS = {
    "plain": lambda table: table.to_csv(index=False),
    "a row of means": lambda table: pd.concat([table, table.agg(["mean"])]).to_csv(),
    "row names": lambda table: table.to_csv(),
    "R's table": lambda table: table.set_axis(table.index + 1).to_csv(sep=" ", index_label=False),
    "decimal commas": lambda table: table.rename(columns=str.upper).to_csv(sep=";", decimal=","),
    "Stan": lambda table: (
        "# stan_version_major = 2\n# model = sr_model, method = sample\n"
        + table.assign(lp__=-3.5)
        .to_csv(index=False)
        .replace("\n", "\n# Step size = 0.4\n# 1, 2\n", 1)
        + "# \n#  Elapsed Time: 0.2 seconds (Warm-up)\n"
    ),
    "chains end to end": lambda table: (
        table[:5].to_csv(index=False) + table[5:].to_csv(index=False)
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_table_is_read_however_it_was_saved(form, tmp_path):
    table = sample(12)
    (tmp_path / "draws.csv").write_text(FORMS[form](table))
    with advice_warnings() as messages:
        draws = jf.read_posterior(tmp_path / "draws.csv", curve="ricker").draws
    pd.testing.assert_frame_equal(draws[["a", "b", "sd"]], table)
    assert not messages


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            lambda table: table.rename(columns={"sd": "sigma"}),
            "found no column sd among .*sigma",
        ),
        (lambda table: table.assign(sd=[0.5, -0.1]), r"row 2\)?, column sd: found -0.1, expected"),
        (lambda table: table.assign(a=[np.nan, 1]), r"row 1\)?, column a: found nan, expected"),
        (lambda table: table.assign(b=[1, "x"]), r"row 2\)?, column b: .*'x'"),
        (lambda table: table.assign(rho=[0, 1.0]), r"row 2\)?, column rho: found 1.0, expected"),
        (lambda table: table.assign(weight=[1, -1]), r"row 2\)?, column weight: found -1.0"),
        (lambda table: table.assign(weight=0), "found only weights of 0"),
        (lambda table: table.assign(curve="riker"), r"row 1\)?, column curve: found 'riker'; did"),
        (lambda table: table.drop(columns="curve"), "found no column curve; name the one curve"),
        (lambda table: table.assign(effect_sea=1), "but no column sea in `covariates`"),
        (lambda table: table.assign(A=1), "found the column a twice"),
    ],
)
def test_a_fault_is_refused_by_row_and_name(change, message, tmp_path):
    with pytest.raises(jf.InputError, match=message):
        jf.posterior_from(change(TWO))
    change(TWO).to_csv(tmp_path / "draws.csv", index=False)
    with pytest.raises(jf.InputError, match=f"draws.csv: .*{message}"):
        jf.read_posterior(tmp_path / "draws.csv")


def test_stans_warm_up_is_left_out_and_excels_errors_are_no_comments(tmp_path):
    path = tmp_path / "draws.csv"
    path.write_text("a,b,sd\n9,9,9\n# Adaptation terminated\n# Step size = 1\n2,1e-6,0.5\n" * 2)
    with pytest.warns(jf.AdviceWarning, match="The 2 rows of the warm-up"):
        assert jf.read_posterior(path, curve="ricker").draws["a"].tolist() == [2, 2]
    path.write_text("a,b,sd\n2,1e-6,0.5\n#DIV/0!,1e-6,0.5\n")
    with pytest.raises(jf.InputError, match=r"line 3 \(row 2\), column a"):
        jf.read_posterior(path, curve="ricker")


def test_no_form_of_a_table_loses_its_rows_weights_or_gaps():
    table = TWO.assign(weight=[1, 3])
    for form in (table.to_dict(), table.to_dict("list"), table.set_index(["weight", "curve"])):
        pd.testing.assert_frame_equal(jf.posterior_from(form).draws, jf.posterior_from(table).draws)
    with pytest.raises(jf.InputError, match="row 2, column a: found nan"):
        jf.posterior_from(table.to_dict("list") | {"a": np.ma.array([1, 2], mask=[0, 1])})


def test_draws_whose_stock_dies_out_are_warned_of(pollock):
    model = jf.Model(pollock, jf.posterior_from(sample(4).assign(a=[0.7, 2, 2, 3]), curve="ricker"))
    with pytest.warns(jf.AdviceWarning, match="In 25 % of the posterior, the stock dies out"):
        jf.reference_points(model, horizon=60, iterations=256)


def test_fewer_draws_are_taken_by_weight():
    table = sample(2000)
    table["weight"] = table["a"] > 2.2
    draws = jf.posterior_from(table.astype(float), curve="ricker", count=200).draws
    assert len(draws) == 200
    assert draws["a"].min() > 2.2
    assert draws["a"] @ draws["weight"] == pytest.approx(
        table["a"][table["a"] > 2.2].mean(), rel=0.02
    )


def test_draws_of_steepness_rest_on_the_models_biology(pollock, points):
    row = {"steepness": 0.4, "r0": 1e6, "sd": 0.0}
    one, other = (
        projected(pollock, points, each, 32).table["ssb_mean"]
        for each in (jf.Recruitment("ricker", **row), jf.posterior_from(row, curve="ricker"))
    )
    np.testing.assert_allclose(other, one)


def test_draws_in_another_unit_are_warned_of(pollock):
    with pytest.warns(jf.AdviceWarning, match="Check their curve and units"):
        jf.Model(pollock, jf.posterior_from(TWO.assign(a=TWO["a"] / 1000)))


def test_a_scenario_by_likelihood_leaves_the_draws(tmp_path):
    sample(4).to_csv(tmp_path / "draws.csv")
    best_fit = {"name": "best fit", "recruitment": {"method": "likelihood"}}
    recruitment = {"curve": "beverton_holt"}
    study = small_study(recruitment=recruitment | {"posterior": tmp_path / "draws.csv"})
    beside = jf.run_study(study | {"scenario": [best_fit]}).tables["abc"]["abc"]
    alone = jf.run_study(small_study(recruitment=recruitment)).tables["abc"]["abc"]
    assert beside[0] != beside[1] == pytest.approx(alone[0])


def test_a_study_carries_a_table_to_the_report_and_reads_its_own_draws_again(tmp_path):
    sample(600).assign(weight=np.arange(600)).to_csv(tmp_path / "draws.csv")
    recruitment = {"posterior": tmp_path / "draws.csv", "curve": "beverton_holt"}
    study = small_study(
        recruitment=recruitment | {"sampler": {"draws": 8}},
        reference_points={"iterations": 64, "horizon": 60},
        report={"page": True},
    )
    with advice_warnings():
        first = jf.run_study(study, out=tmp_path / "out").tables
        study["recruitment"] = {"posterior": tmp_path / "out" / "posterior_draws.csv"}
        again = jf.run_study(study).tables
    assert first["reference_points_posterior"]["draw"].nunique() == 8
    assert first["posterior"]["parameter"].tolist() == ["a", "b", "sd", "steepness", "r0"]
    pd.testing.assert_frame_equal(again["abc"], first["abc"], rtol=1e-6)

    study["recruitment"] = recruitment | {"years": "1990-"}
    with pytest.raises(jf.InputError, match=r"recruitment\.years: does not apply to draws"):
        jf.run_study(study)
    study["recruitment"] = {"posterior": tmp_path / "draws.csv"}
    with advice_warnings() as messages:
        jf.run_study(study, until="fit")
    assert any("taken as those of a hockey_stick" in message for message in messages)


@pytest.mark.parametrize("weights", [np.ones(200), np.arange(1.0, 201)], ids=["equal", "weighted"])
@pytest.mark.parametrize("strata", [1, 4])
def test_the_variance_that_the_draws_add_is_unbiased(weights, strata):
    stratum = np.arange(200) % strata
    error = DrawError(DrawLabels(np.arange(200), stratum, weights), seed=1, iterations=5000)
    random = np.random.default_rng(0)
    of_draws = 5 * stratum + random.normal(size=(400, 200))
    draw = error._draw_of_iteration[: error.enough]
    values = of_draws[:, draw] + random.normal(0, 2, (400, len(draw)))
    expected = ((weights / weights.sum()) ** 2).sum() - 1 / 5000
    assert error.of(values).variance.mean() == pytest.approx(expected, rel=0.04)


def test_the_standard_errors_are_the_spread_over_other_sets_of_draws(pollock):
    rows = []
    for seed in range(60):
        model = jf.Model(pollock, jf.posterior_from(sample(40, seed), curve="beverton_holt"))
        with advice_warnings():
            points = jf.reference_points(
                model, horizon=60, iterations=1024, draw_iterations=0, seed=seed
            )
            result = jf.project(model, jf.BasicRule(points), iterations=1024, seed=seed, **QUICK)
        last, current_f = result.table.iloc[[12, 25]].itertuples()
        rows.append(
            [
                points.table.loc[0, ["ssb", "ssb_se"]].tolist(),
                points.table.loc[1, ["catch", "catch_se"]].tolist(),
                result.abc.loc[0, ["abc", "abc_se"]].tolist(),
                result.performance.loc[0, ["catch_years_6_10", "catch_years_6_10_se"]].tolist(),
                [last.ssb_mean, last.ssb_se],
                [current_f.ssb_mean, current_f.ssb_se],
            ]
        )
    means, errors = np.transpose(rows, (2, 0, 1))
    np.testing.assert_allclose(np.sqrt((errors**2).mean(axis=0)), means.std(axis=0), rtol=0.25)
