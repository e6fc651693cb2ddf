"""Answers from FRA and from frasyr, read in place. Tolerances are those that come with them."""

import functools

import numpy as np
import pandas as pd
import pytest
from plain_loop import ar_log_likelihood, independent_log_likelihood, residuals
from scipy import optimize
from support import SHARED, needs_shared

import jaxfish as jf

pytestmark = needs_shared
REFERENCE = SHARED / "reference"


def rows(name):
    return pd.read_csv(REFERENCE / name).to_dict("records") if SHARED.is_dir() else []


@functools.cache
def data(name):
    path = SHARED / "stocks" / name
    return jf.read_series(path) if path.is_file() else jf.read_stock(path)


@pytest.mark.parametrize(
    "study",
    sorted([*REFERENCE.glob("cases/*.toml"), *REFERENCE.glob("options/*.toml")]),
    ids=lambda path: path.stem,
)
def test_case(study):
    expected = pd.read_csv(study.with_suffix(".expected.csv"))
    if "year" in expected:
        keys, table = ["scenario", "beta", "year"], jf.run_study(study).projection.table
    else:
        keys, table = ["name"], jf.run_study(study, until="points").points.table
    both = expected.astype({key: table[key].dtype for key in keys}).merge(
        table, "left", keys, suffixes=("", "_got")
    )
    for column in expected.columns.drop([*keys, "tolerance"]):
        allowed = both["tolerance"] * both[column].abs() + 1e-6
        if column.startswith("p_"):
            allowed = np.where(both["tolerance"] > 1e-6, 0.021, 1e-9)
        holds = ((both[f"{column}_got"] - both[column]).abs() <= allowed) | both[column].isna()
        assert holds.all(), both.loc[~holds, [*keys, column, f"{column}_got"]]


@pytest.mark.parametrize(
    "study", sorted(REFERENCE.glob("assessments/*.toml")), ids=lambda path: path.stem
)
def test_assessment(study):
    assessment = jf.run_study(study, until="assessment").assessment
    tables = [assessment.summary, assessment.at_age.melt(["year", "age"], var_name="quantity")]
    tables.append(assessment.history.melt("year", "ssb", var_name="quantity"))
    if assessment.indices is not None:
        tables.append(assessment.indices.melt("index", var_name="quantity"))
    keys = ["quantity", "year", "age", "index"]
    found = pd.concat(tables).reindex(columns=[*keys, "value"]).astype({"index": object})
    expected = pd.read_csv(study.with_suffix(".expected.csv"), dtype={"index": object})
    is_bound = expected["index"] == "upper_bound"
    expected.loc[is_bound, "index"] = np.nan
    both = expected.merge(found, "left", keys, suffixes=("", "_got"))
    errors = (both["value_got"] - both["value"]) / both["value"].abs().replace(0, 1)
    holds = errors.where(is_bound, errors.abs()) <= both["tolerance"]
    assert holds.all(), both[~holds]


def test_the_chub_mackerels_bootstrap_widens_its_advice_and_hardly_moves_it():
    given = {"f_multiplier": 1.2, "target": 2.4e6, "limit": 9e5, "ban": 1e5}
    changes = {"reference_points": {"given": given}, "diagnostics": {"bootstrap": 0}}
    changes |= {"rule": {"beta": 0.8}, "projection": {"end_year": 2020}}
    study = REFERENCE / "assessments/chub_pacific_ridge.toml"
    plain, replicated = (
        jf.run_study(study, changes=changes | {"assessment": {"bootstrap": refits}}).projection
        for refits in (0, 1000)
    )
    ssb = replicated.trajectories(0.8).query("year == 2019")["ssb"]
    assert 0.25 < np.log(ssb).std() < 0.6
    assert ssb.median() == pytest.approx(plain.table["ssb_p50"][0], rel=0.15)


# On these flat ridges frasyr stops a little short: its likelihood is lower than ours, by 3e-8 to
# 8e-5, and its a or b differs by more than 0.1 %. There an independent search, continued from its
# answer, must arrive at ours.
STOPS_SHORT = {
    ("chub_mackerel_pacific", "beverton_holt", "l2", False),
    ("chub_mackerel_pacific", "beverton_holt", "l2", True),
    ("chub_mackerel_pacific", "ricker", "l2", False),
    ("short_lived_no_plus_group", "beverton_holt", "l2", True),
    ("plaice_north_sea", "beverton_holt", "l2", False),
    ("pollock_sea_of_japan", "beverton_holt", "l2", True),
    ("sardine_tsushima_series.csv", "ricker", "l1", False),
    ("chub_mackerel_pacific", "shepherd", "l2", False),
    ("blue_mackerel_pacific", "cushing", "l2", False),
    ("pollock_sea_of_japan", "cushing", "l2", False),
    ("plaice_north_sea", "bent_hockey_stick", "l2", False),
}


def continued(fit, row):
    joint = row["autocorrelation"] == "joint"

    def cost(x):
        errors = residuals(fit, fit.selected._replace(a=np.exp(x[0]), b=np.exp(x[1])))
        return -(
            ar_log_likelihood(errors, *x[2:])
            if joint
            else independent_log_likelihood(errors.to_numpy(), row["loss"])
        )

    x = [*np.log([row["a"], row["b"]]), *[row["sd"], row["rho"]] * joint]
    for _ in range(2):
        simplex = x + 0.02 * np.eye(len(x) + 1, len(x), -1)
        x = optimize.minimize(
            cost, x, method="Nelder-Mead", tol=1e-7, options={"initial_simplex": simplex}
        ).x
    return {"a": np.exp(x[0]), "b": np.exp(x[1])}


@pytest.mark.parametrize(
    "row",
    rows("recruitment_fits.csv") + rows("options/recruitment_fits.csv"),
    ids=lambda row: "-".join(list(row.values())[:5]),
)
def test_fit(row):
    fit = jf.fit_recruitment(
        data(row["stock"]),
        **{key: row[key] for key in ("curve", "loss", "autocorrelation", "years")},
        shape=row["shape"] if row.get("shape", 0) > 0 else None,
    )
    got, expected = fit.table.iloc[0], {name: row[name] for name in ("a", "b", "sd", "rho")}
    assert got["k"] == row["k"]
    assert got["log_likelihood"] >= row["log_likelihood"] - 1e-4
    if (row["stock"], row["curve"], row["loss"], row["autocorrelation"] == "joint") in STOPS_SHORT:
        assert got["log_likelihood"] > row["log_likelihood"]
        expected = continued(fit, row)
    if got["log_likelihood"] < row["log_likelihood"] + 1e-4:
        assert got["aicc"] == pytest.approx(row["aicc"], abs=3e-4)
        if "identified" not in got["notes"] and "equally well" not in got["notes"]:
            assert got[list(expected)].to_dict() == pytest.approx(
                expected, rel=1e-3, abs=0, nan_ok=True
            )


@pytest.mark.parametrize("row", rows("per_recruit.csv"), ids=lambda row: row["stock"])
def test_per_recruit(row):
    periods = {"biology": jf.Biology(years=row["years"]), "fishing": jf.Fishing(years=row["years"])}
    model = jf.Model(data(row["stock"]), jf.Recruitment(a=1, b=1, sd=0), **periods)
    assert model.generation_time == pytest.approx(row["generation_time"], rel=1e-6)
    table = jf.per_recruit(model).set_index("name")
    assert table.loc["current", "spr"] == pytest.approx(row["spr_at_current_f"], rel=3e-3)
    for name in ("f0_1", "f_max", "f_30_spr", "f_40_spr"):
        assert table.loc[name, "f_multiplier"] == pytest.approx(row[name], rel=3e-3, nan_ok=True), (
            name
        )


def sardine(breaks, labels=("normal", "high", "normal"), **settings):
    regimes = {"breaks": breaks, "labels": labels}
    return jf.fit_recruitment(
        data("sardine_tsushima_series.csv"), years="1960-2017", regimes=regimes, **settings
    ).table


@pytest.mark.parametrize(
    "row", rows("sardine_regime_fits.csv"), ids=lambda row: "-".join(list(row.values())[:5])
)
def test_regime_fit(row):
    table = sardine(
        row["breaks"].split(), row["labels"].split(), curve=row["curve"], loss=row["loss"]
    )
    got = table.set_index("regime").loc[row["regime"]]
    assert (got["k"], got["breaks"]) == (row["k"], row["breaks"])
    assert got["log_likelihood"] >= row["log_likelihood"] - 1e-4
    if got["log_likelihood"] < row["log_likelihood"] + 1e-4 and "equally well" not in got["notes"]:
        for name in ("a", "b", "sd"):
            assert got[name] == pytest.approx(row[name], rel=1e-3, abs=0), name


def test_the_three_sardine_figures():
    usual, later = (sardine([1976, second])["aicc"][0] for second in (1988, 1991))
    assert (usual, later - usual) == pytest.approx((118.18, 4.26), abs=0.005)
    best = sardine(
        ["1975-1979", "1987-1990"], [["normal", "high", "normal"], ["early", "high", "late"]]
    ).iloc[0]
    assert (best["breaks"], best["labels"]) == ("1979 1988", "normal high normal")
    assert best["aicc"] == pytest.approx(115.00, abs=0.005)


@pytest.mark.parametrize(
    "row", rows("flounder_index_rule.csv"), ids=lambda row: f"{row['last_year']}-{row['beta']}"
)
def test_index_rule(row):
    stock = {"path": SHARED / "stocks/flounder_catch_and_cpue.csv", "last_year": row["last_year"]}
    got = jf.run_study({"stock": stock, "index_rule": {"beta": row["beta"]}}).tables["abc"].iloc[0]
    assert got["year"] == row["last_year"] + 2
    for name in ("level", "aav", "mean_catch", "abc"):
        assert got[name] == pytest.approx(row[name], rel=1e-7)
