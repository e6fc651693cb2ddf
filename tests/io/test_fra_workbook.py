"""The workbook that FRA publishes, and what `init` offers from it."""

import re
import tomllib

import numpy as np
import pytest
from simulated_files import fra
from simulated_files.stocks import matrices, ssb_of
from support import assert_has_matrices, command, read_with_warnings

import jaxfish as jf
from jaxfish._study.study import Study

STOCK = matrices(recruit_age=1)
MILLIONS_AND_GRAMS = {
    "numbers": STOCK["numbers"] / 1000,
    "catch": STOCK["catch"] / 1000,
    "fishing_mortality": STOCK["fishing_mortality"],
    "weight": STOCK["weight"] * 1000,
}
OFFERED = re.compile(r"^# (?=(natural_mortality|weight|maturity|given) = |parameters = {)", re.M)


@pytest.mark.parametrize("order", [1, -1])
def test_the_assessment_is_found_by_its_titles_and_keeps_its_own_ssb(order, tmp_path):
    sheets = list(fra.sheets(STOCK).values())[::order]
    path = fra.workbook(tmp_path / "a.xlsx", {f"S{at}": rows for at, rows in enumerate(sheets)})
    stock, said = read_with_warnings(path)
    assert_has_matrices(stock, MILLIONS_AND_GRAMS)
    np.testing.assert_allclose(stock.history["ssb"], ssb_of(STOCK))
    np.testing.assert_allclose(stock.maturity[2019], 0.8 * STOCK["maturity"][2019])
    np.testing.assert_allclose(stock.natural_mortality[1995], STOCK["natural_mortality"][2019])
    assert stock.plus_group
    assert "that M is used for the past too" in said
    assert "the past SSB is the file's own" in said


def test_a_given_m_comes_before_that_of_the_future(tmp_path):
    path = fra.workbook(tmp_path / "a.xlsx", fra.sheets(STOCK))
    stock, said = read_with_warnings(path, natural_mortality=0.35)
    assert stock.natural_mortality.eq(0.35).all(axis=None)
    assert "used for the past too" not in said


def test_a_workbook_of_projections_is_refused(tmp_path):
    sheets = fra.sheets(STOCK)
    del sheets["補足表1"]
    with pytest.raises(jf.InputError, match="holds a projection, not an assessment"):
        jf.read_stock(fra.workbook(tmp_path / "a.xlsx", sheets))


def offered_study(folder, sheets):
    """The starter study, with what it offers switched on."""
    text = command("init", fra.workbook(folder / "a.xlsx", sheets)).stdout
    assert "parameters" not in tomllib.loads(text)["recruitment"]
    assert '# years = "2017-2019"' in text
    study = tomllib.loads(OFFERED.sub("", text))
    Study.of(study, {})
    return study


def test_init_offers_the_published_advice_as_comments(tmp_path):
    study = offered_study(tmp_path, fra.sheets(STOCK))
    assert study["stock"]["natural_mortality"] == pytest.approx(
        STOCK["natural_mortality"][2019].tolist()
    )
    assert study["biology"]["weight"] == {
        "2020-2021": [100, 200, 300, 400, 500],
        "2022-": [120, 240, 360, 480, 600],
    }
    assert study["biology"]["maturity"] == [0.04, 0.36, 0.68, 0.8, 0.8]
    assert study["recruitment"]["parameters"] == {"a": 0.0015, "b": 600, "sd": 0.5}
    points = {"f": [0.1, 0.2, 0.3, 0.4, 0.5], "target": 1200, "limit": 500, "ban": 70}
    assert study["reference_points"]["given"] == points


def test_the_offers_are_in_the_units_of_the_assessment(tmp_path):
    """With weights in kg, millions of fish give thousands of tonnes."""
    sheets = fra.sheets(STOCK)
    in_kg = fra.block("年齢別平均体重（kg）", STOCK["weight"])
    sheets["補足表1"][-len(in_kg) :] = in_kg
    study = offered_study(tmp_path, sheets)
    assert study["biology"]["weight"]["2022-"] == [0.12, 0.24, 0.36, 0.48, 0.6]
    assert study["recruitment"]["parameters"] == {"a": 1.5, "b": 0.6, "sd": 0.5}
    assert study["reference_points"]["given"]["target"] == 1.2
