"""Real files, and simulated ones that others wrote, give the figures that are known for them."""

import re
import tomllib

import numpy as np
import pandas as pd
import pytest
import rdata
from support import ROOT, SHARED, needs_shared, read_with_warnings

import jaxfish as jf

pytestmark = needs_shared

FILES = SHARED / "faults" / "files"
STOCKS = SHARED / "stocks"
SARDINE = STOCKS / "sardine_pacific_fra_2024.xlsx"
OWN_SSB_DIFFERS = "The file's own SSB differs"


@pytest.mark.parametrize(
    "name",
    [
        "workspace-with-function.rda",
        "vpa-in-a-list.rda",
        "flstock.RData",
        "flstock-iterations.RData",
        "sam.RData",
        "sam-tables",
        "taf",
        "catch-na",
        "catch-weight-na",
        "maturity-1.001",
        "catch-a-year-short",
        "lowestoft-older-ages",
        "equation-guess",
    ],
)
def test_each_form_of_the_simulated_pollock_gives_its_curve_and_ssb(name):
    stock = jf.read_stock(FILES / name)
    curve = jf.fit_recruitment(stock).selected
    assert stock.history["ssb"].iloc[-1] == pytest.approx(114_766, abs=0.5)
    assert [curve.a, curve.b] == pytest.approx([1.7984, 384_846], rel=1e-4)


def test_the_simulated_sardine_in_fra_s_layout():
    stock = jf.read_stock(FILES / "fra-layout.xlsx")
    assert stock.history["ssb"].iloc[-1] == pytest.approx(190_962, rel=0.005)
    assert jf.fit_recruitment(stock).selected.a == pytest.approx(0.02891, rel=0.005)


def test_what_the_files_cannot_tell_or_be_is_said():
    assert "Baranov's catch equation (assumed)" in repr(jf.read_stock(FILES / "equation-guess"))
    with pytest.raises(jf.InputError, match=r"is a projection .* save the result of vpa"):
        jf.read_stock(FILES / "projection-not-a-vpa.rda")
    with pytest.raises(jf.InputError, match="is a bootstrap of"):
        jf.read_stock(FILES / "bootstrap.rds")


@pytest.mark.parametrize(
    ("name", "year", "ssb"),
    [
        ("plaice_flstock.RData", 2017, 913_290),
        ("cod_sam_fit.RData", 2014, 123_422),
        ("cod_taf", 2015, 151_146),
        ("stock_synthesis_Report.sso", 2022, 9552.99),
    ],
)
def test_a_real_assessment_gives_its_own_ssb(name, year, ssb):
    stock, said = read_with_warnings(STOCKS / name)
    assert stock.history.loc[year, "ssb"] == pytest.approx(ssb, rel=0.0005)
    assert OWN_SSB_DIFFERS not in said
    assert "Check their units" not in said


def test_stock_synthesis_s_example_keeps_its_dead_catch():
    history = jf.read_stock(STOCKS / "stock_synthesis_Report.sso").history
    assert history.loc[2022, "catch"] == pytest.approx(4024.62, rel=1e-5)


@pytest.mark.filterwarnings("ignore:Missing constructor")
def test_each_of_ten_flstocks_gives_the_ssb_of_its_slots_as_rdata_reads_them():
    path = STOCKS / "ten_flstocks.rda"
    (stocks,) = rdata.read_rda(path).values()
    assert len(stocks) == 10
    for name, slots in stocks.items():
        slot = {key: np.asarray(value) for key, value in vars(slots).items() if key != "class"}
        before = slot["m"] * slot["m.spwn"] + slot["harvest"] * slot["harvest.spwn"]
        at_age = slot["stock.n"] * slot["stock.wt"] * slot["mat"] * np.exp(-before)
        ssb = jf.read_stock(path, object=str(name)).history["ssb"]
        expected = np.nansum(at_age, axis=0).ravel()[: len(ssb)]
        np.testing.assert_allclose(ssb, expected, rtol=0.005, err_msg=name)


def published_means(first_row):
    """A table of 表5-2 in tonnes, by beta and year. The last row is that of current F."""
    table = pd.read_excel(
        SARDINE, "表5-2 ", header=first_row, nrows=13, index_col=0, engine="calamine"
    )
    return 1e4 * table.ffill()


def test_the_manual_s_study_of_the_sardine_repeats_fra_s_advice():
    page = (ROOT / "docs/formats.md").read_text("utf-8")
    study = tomllib.loads(re.search(r"```toml\n(.*?)```", page, re.DOTALL)[1])
    changes = {"stock": {"path": SARDINE}, "report": {"page": False}}
    tables = jf.run_study(study, changes=changes).tables
    assert tables["abc"]["abc"].to_numpy() == pytest.approx(663_000, rel=0.015)
    by_year = tables["projection"].fillna({"beta": -1})
    for column, first_row in (("ssb_mean", 3), ("catch_mean", 20)):
        published = published_means(first_row)
        ours = by_year.pivot(index="beta", columns="year", values=column)
        ours = ours.loc[[*published.index[:-1], -1], published.columns]
        np.testing.assert_allclose(ours, published, rtol=0.015)
