"""FLR's FLStock."""

import numpy as np
import pytest
from simulated_files import r_writer as r
from simulated_files.r_objects import SLOTS, flquant, flstock
from simulated_files.stocks import catch_of, matrices, ssb_of, with_noise
from support import assert_has_matrices, read_with_warnings

import jaxfish as jf
from jaxfish._stock.stock import assessed_of
from jaxfish._stock.units import Units

STOCK = matrices(recruit_age=1, equation="baranov")
EMPTY = flquant(np.nan * STOCK["numbers"])


@pytest.fixture
def read(tmp_path):
    def read(changed=None, stock=STOCK, **options):
        value = flstock(stock, changed=changed, **options)
        return read_with_warnings(r.save(tmp_path / "stock.RData", any_name=value))

    return read


def test_the_slots_are_the_matrices(read):
    stock, said = read(m_share=0.25, f_share=0.1)
    assert_has_matrices(stock, STOCK)
    np.testing.assert_allclose(stock.history["ssb"], ssb_of(STOCK, 0.25, 0.1))
    np.testing.assert_allclose(stock.history["catch"], catch_of(STOCK))
    assert assessed_of(stock).units == Units("thousands", "t")
    assert said == ""


def test_the_format_settles_what_noisy_data_cannot(read):
    noisy = matrices(recruit_age=1, equation="baranov", plus_group=False)
    noisy["numbers"] = with_noise(noisy["numbers"], 0.15)
    stock, said = read(stock=noisy, plus_group=False)
    assert "Baranov's catch equation, no plus group" in repr(stock)
    assert "units" not in said
    assert "cannot tell" not in said


def test_iterations_give_their_median_and_a_slot_with_one_serves_all(read):
    stock, said = read({"stock.n": flquant(STOCK["numbers"], "1000", iter=[5, 0.9, 1])})
    assert_has_matrices(stock, STOCK)
    assert "has 3 iterations. The median of each cell is used" in said


def test_landings_and_discards_stand_in_for_an_empty_catch(read):
    catch, weight = STOCK["catch"], STOCK["catch_weight"]
    parts = {
        "landings.n": flquant(0.8 * catch),
        "landings.wt": flquant(1.1 * weight),
        "discards.n": flquant(0.2 * catch),
        "discards.wt": flquant(0.6 * weight),
    }
    stock, said = read(parts | {"catch.n": EMPTY, "catch.wt": EMPTY})
    assert_has_matrices(stock, STOCK)
    assert "the landings and any discards stand in" in said


def test_an_empty_share_is_zero_and_that_is_said(read):
    stock, said = read({"m.spwn": EMPTY})
    np.testing.assert_allclose(stock.history["ssb"], ssb_of(STOCK))
    assert "m.spwn is empty" in said


def test_the_years_of_a_forecast_are_left_out(read):
    longer = {name: table.copy() for name, table in STOCK.items()}
    longer["numbers"].loc[:, 2018:] = np.nan
    stock, said = read(stock=longer)
    assert stock.last_year == 2017
    assert_has_matrices(stock, STOCK, last_year=2017)
    assert "not complete in 2018-2019" in said


def test_a_unit_that_the_values_belie_converts_nothing(read):
    stock, _ = read({"catch.wt": flquant(STOCK["catch_weight"], "g")})
    assert_has_matrices(stock, STOCK)
    stock, _ = read({"catch.wt": flquant(1000 * STOCK["catch_weight"], "g")})
    assert_has_matrices(stock, STOCK)


def split(**factors):
    return {slot: flquant(STOCK[name], units, **factors) for slot, (name, units) in SLOTS.items()}


@pytest.mark.parametrize(
    ("changed", "message"),
    [
        (split(unit=[1, 1]), "has 2 units, .* join them in FLR"),
        (split(season=[1] * 4, area=[1, 1]), "has 4 seasons and 2 areas"),
        ({"harvest": flquant(STOCK["fishing_mortality"], "hr")}, "@harvest: is a harvest rate"),
        ({"harvest": flquant(STOCK["fishing_mortality"])}, "if it is F, set its units to 'f'"),
        ({"stock.n": EMPTY}, "holds only the data of an assessment"),
        ({"mat": EMPTY}, "found no maturity at age; .* or set stock.maturity"),
        ({"m": flquant(-STOCK["natural_mortality"])}, "any_name@m: age 1, year 1995: found -0"),
    ],
)
def test_a_stock_that_cannot_be_used_is_refused_by_name(read, changed, message):
    with pytest.raises(jf.InputError, match=message):
        read(changed)
