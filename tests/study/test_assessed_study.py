"""Studies that begin with a cohort analysis: the commands, their files and the report."""

import json
import tomllib

import pandas as pd
import pytest
from pinning import assert_columns_pinned
from report_page import Page
from support import EXAMPLES, command

import jaxfish as jf
from jaxfish._study.starter_assessment import _guess

pytestmark = pytest.mark.xdist_group("assessed study")
QUICK = {
    "assessment": {"path": EXAMPLES / "mackerel", "bootstrap": 40, "retrospective": 2},
    "diagnostics": {"bootstrap": 0},
    "reference_points": {"given": {"f_multiplier": 1.1, "target": 410, "limit": 190, "ban": 30}},
    "projection": {"iterations": 400, "end_year": 2036},
    "rule": {"beta": 0.8},
}


def run(until="projection", out=None, **changes):
    merged = {key: QUICK.get(key, {}) | changes.get(key, {}) for key in {*QUICK, *changes}}
    return jf.run_study(EXAMPLES / "mackerel.toml", changes=merged, until=until, out=out)


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    folder = tmp_path_factory.mktemp("assessed")
    changes = {"assessment": {"ridge": {"weight": "search"}}, "report": {"excel": True}}
    return run(out=folder, **changes), folder


def test_the_example_goes_from_catches_to_an_abc_with_its_interval(written):
    results, folder = written
    assert_columns_pinned("assessment", folder)
    abc = results.tables["abc"].iloc[0]
    assert abc["abc_p5"] < abc["abc"] < abc["abc_p95"]
    history = results.assessment.history
    for name in ("ssb", "ssb_p5", "ssb_p95"):
        pd.testing.assert_series_equal(results.tables["kobe"][name], history[name])

    page = Page(folder / "report.html")
    names = (
        "assessment_ssb",
        "index_fit_3",
        "index_residuals_1",
        "retrospective_f",
        "ridge_search",
    )
    assert {f"figure_{name}" for name in (*names, "variance_catch")} <= set(page.figures)
    assert f"90 % interval: {abc['abc_p5']:.4g} to {abc['abc_p95']:.4g}" in page.texts


def test_the_recorded_study_gives_the_same_results(written):
    results, folder = written
    study = json.loads((folder / "run.json").read_text())["study"]
    again = jf.run_study(study, until="assessment")
    assert list(again.tables) == [name for name in results.tables if name.startswith("assessment")]
    pd.testing.assert_frame_equal(again.assessment.history, results.assessment.history)


def test_the_librarys_figures_draw_the_tables(written):
    from matplotlib.figure import Figure

    assessment = written[0].assessment
    ax = jf.plot.assessment(assessment, "f", ax=Figure().subplots(), language="ja")
    assert ax.lines[0].get_ydata().tolist() == assessment.history["f"].tolist()
    ax = jf.plot.assessment(assessment, retrospective=True, ax=Figure().subplots())
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["2024", "2023", "2022"]
    ax = jf.plot.index_fit(assessment, "eggs", residuals=True, ax=Figure().subplots())
    expected = assessment.residuals.query("index == 'eggs'")["residual"]
    assert ax.lines[-1].get_ydata().tolist() == expected.tolist()


def test_the_stock_can_choose_another_uncertainty_or_none():
    assert "replicates" not in repr(run("assessment", stock={"replicates": False}).stock)
    guessed = run("assessment", stock={"replicates": False, "numbers_sd": 0.2})
    assert "1,000 replicates from numbers_sd" in repr(guessed.stock)
    in_each_table = [
        run("assessment", **{table: {"centre_replicates": False}}).assessment.history
        for table in ("stock", "assessment")
    ]
    pd.testing.assert_frame_equal(*in_each_table)
    assert not in_each_table[0].equals(run("assessment").assessment.history)
    assert run("assessment", stock={"last_year": 2022}).stock.last_year == 2022


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"stock": {"path": "assessment"}}, "stock.path: is set together with"),
        ({"stock": {"numbers_sd": 0.1}}, "stock.numbers_sd: is set together with"),
        ({"stock": {"plus_group": True}, "assessment": {"plus_group": False}}, "set only one"),
        ({"stock": {"replicates": True}, "assessment": {"bootstrap": 0}}, "makes none"),
        ({"stock": {"last_year": 2025}}, "stock.last_year: found 2025"),
        ({"assessment": {"ridge": {"wieght": 0}}}, "assessment.ridge.wieght: unknown key"),
        ({"assessment": {"weighting": "ml"}}, "assessment.weighting: found 'ml'"),
    ],
)
def test_wrong_keys_are_refused_by_name(changes, message):
    with pytest.raises(jf.InputError, match=message):
        run(**changes)


def test_assess_needs_its_table():
    with pytest.raises(jf.InputError, match=r"assessment.path: is missing"):
        jf.run_study({"stock": {"path": EXAMPLES / "pollock"}}, until="assessment")


def test_init_writes_a_study_of_catches_that_assess_and_fit_run(tmp_path):
    study = tmp_path / "study.toml"
    done = command("init", EXAMPLES / "mackerel", "--out", study)
    assert "is guessed from its name: recruits, age_2, eggs" in done.output
    indices = tomllib.loads(study.read_text())["assessment"]["index"]
    guesses = [(each["measures"], each["ages"]) for each in indices]
    assert guesses == [("numbers", "0"), ("numbers", "2"), ("ssb", "0-5")]
    done = command("assess", study, "--out", tmp_path / "out", "--language", "ja")
    assert "Mohn's rho over 5 peels" in done.output
    assert "資源量指標値への当てはまり" in Page(tmp_path / "out/report.html").texts
    assert not (tmp_path / "out/recruitment.csv").exists()
    quick = {"diagnostics": {"bootstrap": 0}}
    assert jf.run_study(study, until="fit", changes=quick).recruitment.data.index[-1] == 2024


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("age3+", ("numbers", "3-5")),
        ("age3plus", ("numbers", "3-5")),
        ("cpue age_2-3", ("numbers", "2-3")),
        ("biomass_age2", ("biomass", "2")),
        ("2歳以上", ("numbers", "2-5")),
        ("average 2", ("biomass", "0-5")),
        ("産卵量", ("ssb", "0-5")),
    ],
)
def test_what_an_index_measures_is_guessed_from_its_name(name, expected):
    assert _guess(name, range(6)) == expected
