"""Odd cells and unequal ranges are mended and announced, whichever reader they come through."""

import numpy as np
import pandas as pd
import pytest
from simulated_files import fra
from simulated_files import r_writer as r
from simulated_files.folders import taf
from simulated_files.r_objects import flstock
from simulated_files.stocks import catch_of, matrices, ssb_of
from support import advice_warnings, assert_has_matrices, read_with_warnings

import jaxfish as jf

STOCK = matrices(recruit_age=1, equation="baranov")


def through_a_workbook(folder, stock):
    def rows(table):
        cells = table.astype(object).where(table.notna(), None)
        return [["age", *table.columns], *cells.reset_index().to_numpy().tolist()]

    sheets = {name: rows(table) for name, table in stock.items()}
    return jf.read_stock(fra.workbook(folder / "a.xlsx", sheets))


def through_flr(folder, stock):
    value = flstock(stock, changed={"catch": None})
    return jf.read_stock(r.save_rds(folder / "a.rds", value))


def through_taf(folder, stock):
    (taf(folder, stock) / "output/summary.csv").unlink()
    return jf.read_stock(folder)


WAYS_IN = {
    "Stock": lambda folder, stock: jf.Stock(**stock),
    "workbook": through_a_workbook,
    "FLStock": through_flr,
    "TAF": through_taf,
}


@pytest.fixture(params=WAYS_IN)
def read(request, tmp_path):
    def read(**changed):
        with advice_warnings() as messages:
            stock = WAYS_IN[request.param](tmp_path, STOCK | changed)
        return stock, "\n".join(messages)

    return read


def with_cell(name, value, age=3, year=2017):
    table = STOCK[name].copy()
    table.loc[age, year] = value
    return {name: table}


def assert_true_history(stock):
    np.testing.assert_allclose(stock.history["ssb"], ssb_of(STOCK))
    np.testing.assert_allclose(stock.history["catch"], catch_of(STOCK))


@pytest.mark.parametrize("mark", [np.nan, -1])
def test_a_catch_that_was_not_observed_changes_no_result(read, mark):
    stock, said = read(**with_cell("catch", mark))
    assert_true_history(stock)
    assert stock.catch_equation == "baranov"
    assert np.isnan(stock.catch.loc[3, 2017])
    assert "taken as not observed" in said


@pytest.mark.parametrize("mark", [np.nan, 0, -1])
def test_an_unknown_catch_weight_lies_between_its_neighbours(read, mark):
    stock, said = read(**with_cell("catch_weight", mark))
    neighbours = STOCK["catch_weight"].loc[3, [2016, 2018]]
    assert stock.catch_weight.loc[3, 2017] == pytest.approx(neighbours.mean())
    assert "catch weight" in said


@pytest.mark.parametrize("mark", [np.nan, 0])
def test_a_fished_age_without_any_catch_weight_takes_the_stock_s(read, mark):
    stock, said = read(**with_cell("catch_weight", mark, year=slice(None)))
    np.testing.assert_allclose(stock.catch_weight.loc[3], STOCK["weight"].loc[3])
    assert "The catch has no weights at age 3" in said


def test_an_old_age_that_is_never_mature_is_pointed_out(read):
    said = read(**with_cell("maturity", 0, age=5, year=slice(None)))[1]
    assert "The maturity is 0 at age 5 in 1995-2019, although younger fish are mature" in said


def test_a_share_just_above_one_is_one_but_a_larger_is_refused(read):
    stock, said = read(**with_cell("maturity", 1.001, age=5))
    assert_true_history(stock)
    assert "The maturity is up to 1.001" in said
    with pytest.raises(jf.InputError, match=r"age 5, year 2017: found 1\.1"):
        read(**with_cell("maturity", 1.1, age=5))


@pytest.mark.parametrize("name", ["numbers", "fishing_mortality", "maturity", "weight"])
def test_other_empty_cells_are_refused(read, name):
    with pytest.raises(jf.InputError, match="age 3, year 2017"):
        read(**with_cell(name, np.nan))


def test_inputs_with_more_ages_and_years_are_cut_to_the_numbers(read):
    wider = STOCK["weight"].reindex(index=range(1, 8), columns=range(1990, 2020), fill_value=50)
    catch = STOCK["catch"].copy()
    catch.loc[5] = catch.loc[6] = STOCK["catch"].loc[5] / 2
    stock, said = read(weight=wider, catch=catch)
    assert_has_matrices(stock, STOCK)
    assert "lack 1990-1994, so that part is cut from these matrices: weight" in said
    assert "lack age 6-7" in said


def test_one_table_for_all_matrices_has_empty_edges_in_the_numbers_and_f(tmp_path):
    wider = {name: table.stack() for name, table in STOCK.items()}
    wider["weight"] = STOCK["weight"].reindex(range(7), columns=range(1994, 2020), fill_value=50)
    wider["weight"] = wider["weight"].stack()
    pd.DataFrame(wider).rename_axis(["age", "year"]).to_csv(tmp_path / "long.csv")
    stock, said = read_with_warnings(tmp_path / "long.csv")
    assert_has_matrices(stock, STOCK)
    assert "lack age 0, 6, so that part is cut from these matrices: weight." in said


def test_a_catch_may_end_a_year_early(read):
    stock, said = read(catch=STOCK["catch"].loc[:, :2018])
    assert_true_history(stock)
    assert "If that year's F is only assumed, set stock.last_year to 2018" in said


def test_a_trait_that_lacks_an_age_is_refused(read):
    with pytest.raises(jf.InputError, match="found ages 1-4, expected 1-5"):
        read(weight=STOCK["weight"].loc[:4])


def test_an_unknown_weight_is_left_out_of_the_future_s_mean():
    with_gap = jf.Stock(**STOCK | with_cell("catch_weight", np.nan))
    others = STOCK["catch_weight"].loc[3, [2015, 2016, 2018, 2019]].mean()
    with_mean = jf.Stock(**STOCK | with_cell("catch_weight", others))
    curve = jf.Recruitment("hockey_stick", a=2, b=500, sd=0.3)
    tables = [jf.per_recruit(jf.Model(stock, curve)) for stock in (with_gap, with_mean)]
    pd.testing.assert_frame_equal(*tables)
