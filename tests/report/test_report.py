"""The figures, the page, the workbook, and the study that `init` prints."""

import io
import multiprocessing
import pickle
import re
import subprocess
import sys
import tomllib
import warnings
from dataclasses import replace

import numpy as np
import openpyxl
import pandas as pd
import plain_loop
import pytest
import saved_forms
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from report_page import Page
from support import EXAMPLES, QUICK_STUDY, SHARED, command, needs_shared, study_folder

import jaxfish as jf
from jaxfish._projection.result import plan_of
from jaxfish._report.figures import files
from jaxfish._report.figures.files import INLINE_SVG, render
from jaxfish._report.helper_process import has_helper, helper_process, start_rendering
from jaxfish._report.labels import Labels
from jaxfish._report.report_figures import ReportFigures
from jaxfish._stock.units import Units
from jaxfish._study.results import run_of

HOSTILE = '=1+1 <script>alert("x")</script> $a_$ ../../漁'
STUDY = {
    "name": HOSTILE,
    "stock": {"path": EXAMPLES / "pollock", "units": {"numbers": "thousands", "biomass": "t"}},
    "recruitment": {
        "curve": ["hockey_stick", "ricker"],
        "regimes": {"breaks": [1995], "labels": ["<i>$", "_b"]},
    },
    "diagnostics": {"bootstrap": 20},
    "reference_points": {"iterations": 64, "horizon": 60},
    "projection": {"end_year": 2032, "iterations": 64},
    "goal": {"point": "ban"},
    "report": {
        "excel": True,
        "beta": 0.72,
        "scenarios": [{"name": HOSTILE, "rule.ssb_lag": 1}],
        "tables": [{"measure": "abc", "columns": "scenario", "title": HOSTILE}],
    },
    "scenario": [
        {"name": HOSTILE, "rule": {"carry_over": {"unused": 0.2}}, "vary": {"rule.ssb_lag": [0, 1]}}
    ],
}
together = pytest.mark.xdist_group("report")


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    return jf.run_study(STUDY, out=folder), folder


def figures_of(results, labels):
    content = run_of(results).outcome.report_content()
    return ReportFigures().begin(replace(content, labels=labels))


@together
def test_the_page_opens_with_the_advice_of_the_tables(written):
    results, folder = written
    page = Page(folder / "report.html")
    abc = results.tables["abc"].query("scenario == 'base' and beta == 0.7")
    assert page.after("ABC for 2021, at β = 0.7", 2) == [f"{abc['abc'].item():,.0f}", "t"]
    assert page.after("Stock status in 2019: SSB", 1) == [
        f"{results.stock.history['ssb'][2019]:,.0f}"
    ]
    assert page.after("Largest β that meets the goal", 1) == [
        f"{results.tables['goal']['beta'][0]:g}"
    ]
    assert all(warning in page.texts for warning in results.warnings)
    shown = page.after("Mean SSB (thousand t)", 28, page.texts.index("All scenarios at a glance"))
    assert shown[:15] == ["β", *map(str, range(2020, 2033)), "1"]
    np.testing.assert_allclose(
        np.array(shown[15:], float), results.projection.mean("ssb").loc[1] / 1000, atol=0.051
    )


@together
def test_the_page_needs_nothing_else_and_names_stay_text(written):
    page = Page(written[1] / "report.html")
    links = [
        value
        for _, attributes in page.tags
        for name, value in attributes.items()
        if name.endswith(("src", "href"))
    ]
    assert all(link.startswith("#") for link in links)
    # The figures' own parts, and the font
    assert set(re.findall(r"url\((.)", page.source)) == {"#", "d"}
    tags = [tag for tag, _ in page.tags]
    assert (tags.count("script"), tags.count("i"), tags.count("svg")) == (
        2,
        0,
        tags.count("figure"),
    )
    assert {HOSTILE, f"{HOSTILE} (rule.ssb_lag = 1)", "<i>$", "_b"} <= set(page.texts)


@together
def test_the_font_is_loaded_before_any_text_is_laid_out(written):
    head = Page(written[1] / "report.html").source.partition("<body>")[0]
    assert head.index("@font-face") < head.index("font.load()")


@together
def test_chances_that_refer_to_other_points_say_so(written, tmp_path):
    text = QUICK_STUDY.replace("page = false", "")
    text += "[diagnostics]\nbootstrap = 0\n[rule]\nbeta = 0.8\n"
    text += "[mse.truth]\nrecruitment.curve = 'hockey_stick'\n"
    text += "reference_points.given = { f_multiplier = 1, target = 3e5, limit = 9e4, ban = 1e4 }\n"
    done = command("run", study_folder(tmp_path, text), "--out", tmp_path / "out")
    notice = Labels()("other_points")
    row = ["base", "300,000", "90,000", "10,000"]
    assert done.stdout.partition(notice)[2].split()[4:8] == row
    assert Page(tmp_path / "out/report.html").after(notice, 8)[4:] == row
    assert notice not in Page(written[1] / "report.html").texts


@together
def test_the_workbook_has_every_table_and_no_formula(written):
    results, folder = written
    book = openpyxl.load_workbook(folder / "tables.xlsx")
    assert book.sheetnames == ["Tables by β and year", *results.tables, "Summary"]
    assert not any(cell.data_type == "f" for sheet in book for row in sheet for cell in row)
    pd.testing.assert_frame_equal(
        pd.read_excel(folder / "tables.xlsx", "abc", engine="openpyxl"),
        results.tables["abc"],
        rtol=1e-14,
    )
    assert pd.read_csv(folder / "abc.csv")["scenario"].iloc[-1] == f"'{HOSTILE}"


@together
@pytest.mark.parametrize(("language", "units"), [("en", Units("millions", "kg")), ("ja", Units())])
def test_no_figure_is_clipped_or_lacks_a_glyph(written, language, units, monkeypatch):
    monkeypatch.setattr(Figure, "savefig", lambda figure, *_, **__: drawn.append(figure))
    for entry in figures_of(written[0], Labels(language, units)):
        drawn = []
        render(entry.drawing, ["png"])
        (figure,) = drawn
        (ax,) = figure.axes
        with warnings.catch_warnings(action="error"):
            FigureCanvasAgg(figure).draw()
        parts = [ax.xaxis.label, ax.yaxis.label, ax.get_legend(), ax.xaxis, ax.yaxis]
        for part in filter(None, parts):
            box = part.get_tightbbox()
            is_inside = figure.bbox.padded(1).count_contains(box.corners()) == 4
            assert is_inside or box.width <= 0, entry.name
        ticks = [label.get_window_extent() for label in ax.get_yticklabels()]
        overlaps = ax.yaxis.label.get_window_extent().count_overlaps(ticks)
        assert not ax.get_ylabel() or not overlaps, entry.name


@together
def test_no_figure_leaves_a_trace_on_the_axes_that_the_next_reuses(written, monkeypatch):
    figures = figures_of(written[0], Labels("ja"))
    on_used_axes = [render(figure.drawing, [INLINE_SVG]) for figure in figures]
    for figure, expected in zip(figures, on_used_axes, strict=True):
        monkeypatch.setattr(files, "_spare", [])
        assert render(figure.drawing, [INLINE_SVG]) == expected, figure.name


@together
def test_a_helper_draws_the_same_files_and_its_death_loses_none(written):
    drawing = figures_of(written[0], Labels())[0].drawing
    expected = render(drawing, ["svg"])
    with helper_process():
        assert has_helper()
        assert start_rendering(drawing, ["svg"])() == expected
        for child in multiprocessing.active_children():
            child.kill()
        assert start_rendering(drawing, ["svg"])() == expected
    assert not has_helper()


def modules_after(code, data=b""):
    """The names of the modules that a new process has loaded once it has run this code."""
    script = f"import sys\n{code}\nprint(*sys.modules)"
    done = subprocess.run(
        [sys.executable, "-c", script], input=data, capture_output=True, check=True
    )
    return done.stdout.decode().split()


@together
def test_figures_need_no_jax_and_only_drawing_them_needs_matplotlib(written):
    drawings = [figure.drawing for figure in figures_of(written[0], Labels())]
    code = """
import importlib, pickle, pkgutil
from jaxfish._report import figures, helper_process
for module in pkgutil.iter_modules(figures.__path__):
    importlib.import_module(f"{figures.__name__}.{module.name}")
pickle.load(sys.stdin.buffer)
"""
    assert not {"jax", "matplotlib"} & set(modules_after(code, pickle.dumps(drawings)))


def axes():
    return Figure().subplots()


def line(ax, label):
    return next(each for each in ax.lines if each.get_label() == label).get_xydata()


@together
def test_the_librarys_figures_draw_the_numbers_on_the_axes_given(written):
    results, ax = written[0], axes()
    result = results.projection
    model = jf.Model(results.stock, results.recruitment)
    rule = plan_of(result).base.case.rule
    assert jf.plot.fan(result, "ssb", beta=0.5, ax=ax) is ax
    assert ax.get_ylabel() == "SSB (thousand t)"
    np.testing.assert_allclose(line(ax, "β = 0.5")[1:, 1], result.mean("ssb").loc[0.5] / 1000)
    upper = result.table.query("scenario == 'base' and beta == 0.5")["ssb_p95"]
    assert ax.collections[1].get_paths()[0].vertices[:, 1].max() == pytest.approx(
        upper.max() / 1000
    )

    ssb, f = line(jf.plot.rule(model, rule, ax=axes()), "β = 0.8").T
    np.testing.assert_allclose(
        f, np.interp(1000 * ssb, [results.points.ban, results.points.limit], [0, 0.8]), atol=1e-12
    )
    ssb, catch = line(jf.plot.rule(model, rule, "catch", ax=axes()), "Fmsy")[-1]
    spawners, caught = plain_loop.per_recruit(results.stock, results.points.f)
    assert catch / ssb == pytest.approx(caught / spawners)

    last_year = line(jf.plot.kobe(model, results.points, ax=axes()), "2019")
    assert last_year[0, 0] == results.tables["kobe"]["ssb_ratio"].iloc[-1]
    ax = jf.plot.recruitment(results.recruitment, ax=axes(), language="ja")
    assert ax.get_xlabel() == "親魚量 (千トン)"
    bars = jf.plot.model_weights(results.recruitment, ax=axes()).patches
    assert sum(bar.get_width() for bar in bars) == pytest.approx(1)
    layers = jf.plot.yield_curve(model, results.points, ax=axes()).collections
    assert len(layers) == len(results.stock.ages)
    residuals = jf.plot.diagnostics(results.diagnostics, ax=axes()).lines[1]
    assert len(residuals.get_xdata()) == len(results.recruitment.data)
    risks = line(jf.plot.risk(result, ax=axes()), "base")[::2, 1]
    assert risks[0] == pytest.approx(100 - 100 * result.performance["p_above_target"][0])
    with pytest.raises(jf.InputError, match=r"varied: found \{\}, expected one of"):
        jf.plot.fan(result, scenario=HOSTILE, ax=axes())


@together
def test_the_legend_has_what_the_figure_drew_and_nothing_that_was_there(written):
    ax = axes()
    ax.plot([0, 1], label="the user's own")
    legend = jf.plot.recruitment(written[0].recruitment, ax=ax).get_legend()
    assert [text.get_text() for text in legend.texts][:3] == ["<i>$", "_b", "90 % band"]


def test_the_band_holds_nine_years_in_ten():
    random = np.random.default_rng(0)
    ssb = random.uniform(1, 9, 900)
    data = pd.DataFrame(
        {"ssb": ssb, "recruits": np.minimum(ssb, 4) * random.lognormal(0, 0.3, 900)},
        range(1000, 1900),
    )
    (band,) = jf.plot.recruitment(jf.fit_recruitment(data), ax=axes()).collections
    assert band.get_paths()[0].contains_points(data.to_numpy()).mean() == pytest.approx(
        0.9, abs=0.025
    )


def test_figures_are_written_on_request_and_go_when_no_longer_asked_for(tmp_path):
    study = study_folder(tmp_path, f"{QUICK_STUDY}[diagnostics]\nbootstrap = 0")
    out = tmp_path / "out"
    options = ["--figures", "svg", "--figures", "pdf", "--language", "ja"]
    assert command("fit", study, "--out", out, *options).exit_code == 0
    assert (out / "figure_recruitment.pdf").read_bytes().startswith(b"%PDF")
    assert b"IPAexGothic" in (out / "figure_recruitment.svg").read_bytes()
    assert command("fit", study, "--out", out).exit_code == 0
    assert not list(out.glob("figure_*"))
    refused = command("fit", study, "--out", out, "--figures", "jpg")
    assert "report.figures: found 'jpg'" in refused.output


def test_init_prints_a_study_that_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (folder := tmp_path / '資源 "A"').mkdir()
    saved_forms.once(folder, "").joinpath("M.csv").unlink()
    assert "or set stock.natural_mortality" in command("init", folder).output
    text = command("init", folder.name, "--set", f"natural_mortality={list(saved_forms.M)}").stdout
    study = tomllib.load(io.BytesIO(text.encode()))
    assert study["stock"]["catch_equation"] == "pope"
    assert study["stock"]["last_year"] == 2019
    assert study["rule"]["start_year"] == 2021
    quick = {"diagnostics": {"bootstrap": 0}, "projection": {"end_year": 2032, "iterations": 64}}
    quick["reference_points"] = {"iterations": 64, "horizon": 60}
    plain = jf.run_study({"stock": {"path": EXAMPLES / "pollock"}}, changes=quick)
    pd.testing.assert_frame_equal(
        jf.run_study(study, changes=quick).tables["abc"], plain.tables["abc"]
    )


@needs_shared
@pytest.mark.parametrize(
    "name",
    [
        "herring_lowestoft",
        "puffer_frasyr_output.csv",
        "stock_synthesis_Report.sso",
        "flounder_catch_and_cpue.csv",
        "sardine_tsushima_series.csv",
    ],
)
def test_a_real_file_goes_from_init_to_the_page(name, tmp_path):
    study = tomllib.loads(command("init", SHARED / "stocks" / name).stdout)
    quick = (
        {"reference_points": {"iterations": 32}, "projection": {"iterations": 32}}
        if "rule" in study
        else {}
    )
    results = jf.run_study(study, changes=quick, out=tmp_path)
    page = Page(tmp_path / "report.html")
    assert any(text.startswith("ABC for") for text in page.texts) == ("abc" in results.tables)
    assert ("Recruitment" in page.texts) == ("recruitment" in results.tables)
