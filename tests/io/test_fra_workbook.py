"""The workbook that FRA publishes, and what `init` offers from it."""

import re
import tomllib

import numpy as np
import pytest
from simulated_files import fra
from simulated_files.stocks import matrices, ssb_of
from support import assert_has_matrices, command, read_with_warnings

import jaxfish as jf
from jaxfish._stock.stock import assessed_of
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


@pytest.mark.parametrize(
    ("of_stock", "of_catch"),
    [
        ("年齢別平均体重（g）", "漁獲物の年齢別平均体重（g）"),
        ("年齢別平均体重（資源、g）", "年齢別平均体重（漁獲物、g）"),
        ("資源量計算に用いた年齢別平均体重（g）", "漁獲量計算に用いた年齢別平均体重（g）"),
    ],
)
def test_the_weights_of_the_catch_are_told_from_the_stock_s(of_stock, of_catch, tmp_path):
    grams = {name: 1000 * STOCK[name] for name in ("weight", "catch_weight")}
    catch_block = fra.block(of_catch, grams["catch_weight"])
    sheets = fra.sheets(STOCK)
    sheets["補足表1"][-len(catch_block) :] = catch_block
    stock, said = read_with_warnings(fra.workbook(tmp_path / "a.xlsx", sheets))
    assert_has_matrices(stock, {"weight": grams["catch_weight"]})
    assert "weights only of the catch, so they are used for the stock too" in said
    sheets["補足表1"] += fra.block(of_stock, grams["weight"])
    stock = jf.read_stock(fra.workbook(tmp_path / "a.xlsx", sheets))
    assert_has_matrices(stock, grams)
    assert assessed_of(stock).units.biomass == "t"


def with_cells(replacements):
    """The sheets with other text in some cells."""
    return {
        name: [[replacements.get(cell, cell) for cell in row] for row in rows]
        for name, rows in fra.sheets(STOCK).items()
    }


def starter(folder, sheets):
    return command("init", fra.workbook(folder / "a.xlsx", sheets)).stdout


@pytest.mark.parametrize(
    ("replacements", "offered"),
    [
        ({"2022年以降": "2022年～"}, ['"2022-" = [120']),
        ({"2020～2021年": "2021年まで", "2022年以降": "2022年から"}, ['"2020-2021"', '"2022-"']),
        ({"2020～2021年": "2020、2021年"}, ['{ "2020-2021" = [100']),
        ({"2022年以降": "2022、2025年"}, ["weight = [100.0", "weight = [120.0", "2022、2025年'"]),
        (
            {"2020～2021年": "漁獲物", "2022年以降": "資源"},
            ["catch_weight = [100", " weight = [120"],
        ),
        ({"F2017～2019": "Fmsy（旧）"}, ["'fmsy(旧)'", "f = [0.3, 0.3", "f = [0.1, 0.2"]),
        ({}, ["unlike the next", "# current = [0.3, 0.3, 0.3, 0.3, 0.3]"]),
        ({"ρ": "ρ（注1）", "-": "0.60*"}, ["rho = 0.6"]),
        ({"無": "有"}, ["its rho was not found"]),
        ({"b": "b（千トン）", 600: 0.6}, ["b = 600.0"]),
        ({"0.12万トン": 1.2, "SBtarget": "SBtarget（千トン）"}, ["target = 1200.0"]),
        ({"年齢別資源尾数（百万尾）": "年齢別資源尾数（10万尾）"}, ["b = 6000.0"]),
        ({"年齢別資源尾数（百万尾）": "年齢別資源尾数（×10⁶尾）"}, ['biomass = "t"']),
        ({"年齢別資源尾数（百万尾）": "年齢別資源尾数"}, ["fit. Numbers x weight is taken for"]),
        ({"平均体重\n(g)": "平均体重\n(kg)"}, ["far from the past ones"]),
    ],
)
def test_an_offer_is_right_or_says_what_is_in_doubt(replacements, offered, tmp_path):
    text = starter(tmp_path, with_cells(replacements))
    assert [words for words in offered if words not in text] == []
    assert "given" not in tomllib.loads(text)["reference_points"]


def test_each_of_several_curves_and_columns_of_points_is_offered_with_its_words(tmp_path):
    sheets = fra.sheets(STOCK)
    sheets["補足表8"].insert(3, ["", "", "", 0.003, 900, 0.4, "-", "高加入期"])
    new_column = ["", "更新値", "2千トン", "1千トン", "0トン"]
    sheets["補足表9"] = [
        [*row, new] for row, new in zip(sheets["補足表9"], new_column, strict=True)
    ]
    text = starter(tmp_path, sheets)
    assert re.search(r"2 curves.*高加入期.*\n# parameters = { a = 0.003, b = 900", text)
    assert re.search(r"under '更新値'.*\n.*target = 2000.0, limit = 1000.0, ban = 0.0", text)
    assert "target = 1200.0" in text


def offered_study(folder, sheets):
    """The starter study, with what it offers switched on."""
    text = starter(folder, sheets)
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
