"""The scenarios side by side and in detail, and the counterparts of FRA's tables and figures."""

import re

import numpy as np
import openpyxl
import pandas as pd
import pytest
from matplotlib.figure import Figure
from pinning import assert_columns_pinned
from report_page import Page
from support import EXAMPLES, ROOT, SHARED, needs_shared, small_study

import jaxfish as jf
from jaxfish._projection.columns import YEARLY_MEASURES
from jaxfish._projection.performance import MEASURES
from jaxfish._report.catalogue import FIGURE_GROUPS
from jaxfish._report.labels import Labels
from jaxfish._report.shaded import Measure, ShadedTable
from jaxfish._report.shaded_html import shaded_html
from jaxfish._report.translations import TRANSLATIONS
from jaxfish._study.advice.featured import FeaturedStage
from jaxfish._study.results import run_of

SMALL = {
    "stock": {"path": EXAMPLES / "pollock", "units": {"numbers": "thousands", "biomass": "t"}},
    "diagnostics": {"bootstrap": 0},
    "reference_points": {"iterations": 64, "horizon": 60},
    "rule": {"beta": [0.8, 1]},
    "projection": {"end_year": 2032, "iterations": 64},
}
OWN_MODEL = {"recruitment": {"years": "1982-2010"}, "fishing": {"years": 2010}}
STUDY = SMALL | {
    "diagnostics": {"bootstrap": 20},
    "recruitment": {"loss": ["l2", "l1"]},
    "scenario": [
        {"name": "own", **OWN_MODEL},
        {"name": "wrong", "mse": {"truth": {"recruitment": {"years": "1982-2010"}}}},
        {
            "name": "carry",
            "rule": {"carry_over": {"unused": [0.25, 0]}},
            "vary": {"rule.carry_over.limit": [0, 0.15]},
        },
    ],
    "report": {
        "excel": True,
        "scenarios": ["own", "wrong", {"name": "carry", "rule": {"carry_over": {"limit": 0.15}}}],
    },
}
PAPERS = (ROOT / "docs/papers.md").read_text("utf-8")
pytestmark = pytest.mark.xdist_group("report")


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    folder = tmp_path_factory.mktemp("scenarios")
    return jf.run_study(STUDY, out=folder), folder


@pytest.fixture(scope="module")
def drawings(written):
    return drawings_of(written[0])


def drawings_of(results):
    content = run_of(results).outcome.report_content()
    figures = [figure for group in FIGURE_GROUPS for figure in group(content, content.labels)]
    return {figure.name: figure.drawing for figure in figures}


def lines(drawing):
    drawing(ax := Figure().subplots())
    return {line.get_label(): line.get_xydata() for line in ax.lines}


def test_a_scenarios_figures_are_those_of_the_same_study_run_by_itself(written, drawings):
    alone = jf.run_study(
        SMALL | OWN_MODEL | {"recruitment": {"loss": ["l2", "l1"], "years": "1982-2010"}}
    )
    expected = drawings_of(alone)
    for name in ("recruitment", "f_at_age", "yield_curve", "kobe_f", "kobe_u", "rule_catch"):
        own, theirs = lines(drawings[f"scenario_1_{name}"]), lines(expected[name])
        for found, wanted in zip(own.values(), theirs.values(), strict=True):
            np.testing.assert_allclose(found, wanted, rtol=1e-9, err_msg=name)
    own, theirs = (chart.args[0] for chart in (drawings["scenario_1_fan_ssb"], expected["fan_ssb"]))
    np.testing.assert_allclose(
        [own.rule.mean, own.other.mean], [theirs.rule.mean, theirs.other.mean]
    )

    tables = written[0].tables
    curve = tables["scenario_yield_curves"].query("scenario == 'own'")
    np.testing.assert_allclose(curve["catch"], alone.tables["yield_curve"]["catch"])
    assert tables["scenario_recruitment"]["b"][0] == alone.recruitment.selected.b
    assert_columns_pinned("scenarios", written[1])


def test_a_wrong_model_is_set_beside_managing_on_the_truth(drawings):
    informed = jf.run_study(SMALL | {"recruitment": {"years": "1982-2010"}})
    chart = drawings["scenario_2_fan_catch"].args[0]
    assert chart.other_name == "truth_known"
    np.testing.assert_allclose(chart.other.mean, informed.projection.mean("catch").loc[0.8])
    assert chart.at_f_msy == informed.tables["reference_points"]["catch"][0]
    assert "scenario_2_truth_kobe_f" in drawings
    assert "scenario_2_kobe_f" not in drawings


def test_kept_points_show_only_their_ssbs_and_the_yield_curve_is_whole(tmp_path):
    light = {"fishing": {"current": [0.001, 0.003, 0.008, 0.014, 0.02, 0.025, 0.027, 0.028, 0.03]}}
    study = SMALL | {"scenario": [{"name": "light", "keep_points": True, **light}]}
    curve = jf.run_study(study, out=tmp_path).tables["scenario_yield_curves"]
    alone = jf.run_study(SMALL | light, until="points").tables["yield_curve"]
    np.testing.assert_allclose(curve[["ssb", "catch"]], alone[["ssb", "catch"]])
    headings = Page(tmp_path / "report.html").after(Labels()("table_kept_points"), 4)
    assert headings == ["Point", "SSB (t)", "SSB / last year's", "MSY"]


def test_another_target_is_not_called_msy():
    points = SMALL["reference_points"] | {"target": {"unfished": 0.7}}
    results = jf.run_study(SMALL | {"reference_points": points})
    drawn = lines(drawings_of(results)["fan_catch"])
    catch = results.tables["reference_points"].set_index("name")["catch"]
    assert "MSY" not in drawn
    assert drawn["At the target"][0, 1] == pytest.approx(catch["target"] / 1000)


def test_the_yield_curve_has_the_assessed_years_and_the_projected_means(written, drawings):
    results, drawn = written[0], lines(drawings["yield_curve"])
    np.testing.assert_allclose(drawn["Assessed"], results.stock.history[["ssb", "catch"]] / 1000)
    means = [results.projection.mean(name).loc[0.8] / 1000 for name in ("ssb", "catch")]
    np.testing.assert_allclose(drawn["β = 0.8"][1:].T, means)


def test_the_figure_of_carry_over_accounts_for_all_of_the_quota(written, drawings):
    (abc,) = written[0].tables["abc"].query("scenario == 'base' and beta == 0.8")["abc"]
    shares = drawings["scenario_3_carry_over"].args[0] / abc
    assert list(shares.index) == list(range(2021, 2027))
    np.testing.assert_allclose(
        shares, [[1, 0, 0.75, 0.15, 0.1], [1, 0.15, 1.15, 0, 0]] * 3, atol=1e-6
    )


def test_the_refitted_curves_are_those_of_the_jackknife(written, drawings):
    chart = drawings["jackknife_curves"].args[0]
    table = written[0].tables["jackknife"]
    expected = table[["a"]].to_numpy() * np.minimum(chart.ssb, table[["b"]].to_numpy())
    np.testing.assert_allclose(chart.regimes[0].refits, expected)


def test_the_page_and_the_workbook_set_the_scenarios_side_by_side(written):
    results, folder = written
    title = (
        "Chance of F above Fmsy (%), mean of the years into which quota is carried "
        "(2022, 2024, 2026, 2028, 2030)"
    )
    rows = results.tables["projection"].query("scenario == 'carry' and beta == 1 and year % 2 == 0")
    chance = 100 * rows.query("2022 <= year <= 2030")["p_f_above_msy"][5:].mean()
    assert chance > 10
    shown = Page(folder / "report.html").after(title, 12)[1:]
    assert shown[:4] == ["Scenario", "rule.carry_over.limit", "β = 0.8", "1"]
    assert shown[4:10] == ["carry", "0", "0.0", "0.0", "0.15", "0.0"]
    assert 0 <= float(shown[10]) - chance < 0.1

    summary = list(openpyxl.load_workbook(folder / "tables.xlsx")["Summary"].values)
    titles = [row[0] for row in summary]
    assert summary[titles.index(title) + 3][3] == pytest.approx(chance)
    later = summary[titles.index("own: Ten years on, in 2031") + 3]
    assert later[:2] == ("0.8", pytest.approx(results.projection.mean("ssb", "own")[2031][0.8]))


def test_the_points_stand_beside_the_unfished_and_the_last_ssb(written):
    results, folder = written
    points, last = results.points, results.stock.history["ssb"][2019]
    expected = [f"{points.target / other:.2f}" for other in (points.unfished, last)]
    assert Page(folder / "report.html").after("MSY", 3)[1:] == expected
    at_age = results.tables["future_at_age"]
    np.testing.assert_allclose(at_age["f_msy"], points.f)
    np.testing.assert_allclose(at_age["weight"], results.stock.weight.loc[:, 2015:].mean(axis=1))


def test_every_output_that_the_page_of_the_papers_names_exists(written):
    page = Page(written[1] / "report.html")
    figures = {re.sub(r"scenario_\d_", "", name) for name in page.figures}
    named = {
        re.sub(r"scenario_\d_", "", name) for name in re.findall(r"`(figure_\w+[a-z])`", PAPERS)
    }
    assert named - figures == {"figure_index_rule"}
    assert set(re.findall(r"`(\w+\.csv)`", PAPERS)) <= {path.name for path in written[1].iterdir()}
    scenarios = (EXAMPLES / "sardine.toml").read_text("utf-8")
    captions = set(re.findall(r'"([^"]+)"', PAPERS))
    missing = [each for each in captions if not any(text.startswith(each) for text in page.texts)]
    assert [each for each in missing if f'name = "{each}"' not in scenarios] == []


@needs_shared
@pytest.mark.parametrize(
    ("paper", "heading"),
    [
        ("fra-2020-pollock-sea-of-japan", "The response on walleye pollock"),
        ("fra-2020-sardine-tsushima", "The report on Japanese sardine"),
        ("fra-2021-basic-guidelines", "The basic guidelines"),
    ],
)
def test_that_page_has_every_table_and_figure_of_the_paper(paper, heading):
    text = (SHARED / "papers" / f"{paper}.txt").read_text("utf-8")
    name = r"(?:Appendix )?(?:Table|Figure) (?:[A-D]-|\d-)?\d+"
    in_paper = set(re.findall(rf"^({name})\.", text, re.MULTILINE))
    section = PAPERS.partition(f"## {heading}")[2].partition("\n## ")[0]
    first_cells = " ".join(re.findall(r"^\| ([^|]*)", section, re.MULTILINE))
    assert in_paper == set(re.findall(name, first_cells))


def test_without_a_choice_the_first_six_own_models_are_shown_and_the_rest_counted(monkeypatch):
    def stop(stage, outcome, plan):
        cases = [plan.cases[position].case for position in stage.keeps_points]
        raise StopIteration([(case.name, *case.varied.values()) for case in cases], stage.left_out)

    scenarios = [
        {"name": "rule", "rule": {"ssb_lag": 1}},
        {"name": "m", "vary": {"biology.natural_mortality": [0.2, 0.21, 0.22, 0.23, 0.24, 0.25]}},
        {"name": "ricker", "recruitment": {"curve": "ricker"}},
    ]
    monkeypatch.setattr(FeaturedStage, "run", stop)
    with pytest.raises(StopIteration) as stopped:
        jf.run_study(small_study(scenario=scenarios, report={"page": True}))
    shown = [("m", 0.2), ("m", 0.21), ("m", 0.22), ("m", 0.23), ("m", 0.24), ("ricker",)]
    assert stopped.value.args == (shown, 1)


@pytest.mark.parametrize(
    ("report", "message"),
    [
        ({"scenarios": ["cary"]}, r"report.scenarios: found 'cary'"),
        ({"scenarios": [{"name": "carry", "rule.carry_over.limit": 1}]}, "expected values such as"),
        ({"tables": {"measure": "abc"}}, r"report.tables: expected each table under"),
        ({"tables": [{"years": 2030}]}, r"report.tables\[1\].measure: is missing"),
        ({"tables": [{"measure": "abc", "row": "beta"}]}, r"report.tables\[1\].row: unknown key"),
        (
            {"tables": [{"measure": "abc"}, {"measure": "abc", "beta": 2}]},
            r"tables\[2\].beta: found",
        ),
    ],
)
def test_a_wrong_choice_is_refused_before_anything_is_simulated(report, message, monkeypatch):
    monkeypatch.delattr("jaxfish._study.advice.plan.AdvicePlan.run")
    with pytest.raises(jf.InputError, match=message):
        jf.run_study(STUDY | {"report": report})


@pytest.mark.parametrize(
    ("column", "shown"),
    [("p_above_limit", ["0.0", "0.0", "49.9", ""]), ("p_f_above_msy", ["0.0", "0.1", "50.0", ""])],
)
def test_rounding_never_flatters_a_chance_or_hides_a_risk(column, shown):
    values = np.array([[0, 0.0004, 0.4996, np.nan]])
    measure = Measure.of(column, values, Labels())
    table = ShadedTable(measure, [], [()], [1, 2, 3, 4], values / measure.divisor)
    assert re.findall(r"<td[^>]*>([^<]*)", shaded_html(table)) == shown


def test_every_measure_has_a_title_in_both_languages():
    for language in ("en", "ja"):
        for column in (*YEARLY_MEASURES, *MEASURES, "abc", "category"):
            assert "_" not in Measure.of(column, np.ones(1), Labels(language)).title
    assert all(
        english.count("{") == japanese.count("{") for english, japanese in TRANSLATIONS.values()
    )


def test_the_index_rules_figure_passes_through_its_abc(tmp_path):
    data = pd.DataFrame(
        {"year": range(2010, 2020), "catch": 100, "cpue": [5, 7, 9, 8, 6, 5, 4, 5, 3, 4]}
    )
    data.to_csv(tmp_path / "index.csv", index=False)
    rule = {"beta": 0.9, "ban_share": 0.1}
    results = jf.run_study(
        {"stock": {"path": tmp_path / "index.csv"}, "index_rule": rule}, out=tmp_path / "out"
    )
    assert Page(tmp_path / "out/report.html").figures == ["figure_index_rule"]
    with pytest.raises(jf.InputError, match=r"report\.tables: does not apply"):
        jf.run_study({"stock": {"path": tmp_path / "index.csv"}, "report": {"tables": [{}]}})
    (row,) = results.tables["abc"].to_dict("records")
    ax = jf.plot.index_rule(data, **rule, ax=Figure().subplots())
    for drawn in (
        lines(drawings_of(results)["index_rule"]),
        {x.get_label(): x.get_xydata() for x in ax.lines},
    ):
        np.testing.assert_allclose(drawn["Latest"], [[row["level"], row["abc"] / 100]])
        levels, factors = drawn["β = 0.9"].T
        np.testing.assert_allclose(
            np.interp([0.08, 0.8, 1], levels, factors), [0, 0.9, 0.9 * np.exp(0.1)], atol=1e-9
        )


def test_png_figures_go_into_the_workbook_too(tmp_path):
    report = {"page": False, "excel": True, "figures": "png"}
    jf.run_study(small_study(report=report), until="fit", out=tmp_path)
    sheet = openpyxl.load_workbook(tmp_path / "tables.xlsx")["Figures"]
    assert len(sheet._images) == len(list(tmp_path.glob("figure_*.png"))) > 5


def test_the_rules_figure_has_the_terms_of_its_first_year(model, points):
    rule = jf.BasicRule(points, beta_by_year={"2021-": 0.5}, limit_by_year={2021: 600_000})
    ssb, f_ratio = jf.plot.rule(model, rule, ax=Figure().subplots()).lines[0].get_data()
    expected = 0.5 * np.clip((1000 * ssb - points.ban) / (600_000 - points.ban), 0, 1)
    np.testing.assert_allclose(f_ratio, expected)
    assert f_ratio[-1] == 0.5


def test_the_page_says_where_its_words_have_another_meaning(written, tmp_path):
    study = SMALL | {
        "biology": {"density": {"traits": ["weight"], "noise": False}},
        "reference_points": SMALL["reference_points"] | {"target": {"unfished": 0.4}},
        "rule": {"beta": 0.8, "beta_by_year": {2021: 1}, "max_catch": 9000},
        "mse": {"truth": {"recruitment": {"years": "1982-2010"}}},
    }
    jf.run_study(study, out=tmp_path)
    usual, unusual = (" ".join(Page(each / "report.html").texts) for each in (written[1], tmp_path))
    labels = Labels()
    for key in ("about_other_target", "about_truth", "about_density"):
        assert labels(key) in unusual
        assert labels(key) not in usual
    assert f"{labels('of_first_year', 2021)} {labels('before_adjustments')}" in unusual
