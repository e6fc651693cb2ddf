"""Files of replicates: frasyr's bootstrap, an FLStock, a SAM fit, and starting numbers."""

import numpy as np
import pandas as pd
import pytest
from simulated_files import r_writer as r
from simulated_files.r_objects import flquant, flstock, sam_fit
from simulated_files.stocks import matrices
from support import SHARED, needs_shared, read_with_warnings

import jaxfish as jf
from jaxfish._stock.replicate_totals import replicated, ssb_factors
from jaxfish._stock.stock import assessed_of

STOCK = matrices(recruit_age=1, equation="baranov")
FACTORS = [0.8, 1.0, 1.5]


@pytest.fixture
def own_file(tmp_path):
    r.save(tmp_path / "stock.rda", cod=flstock(STOCK))
    return tmp_path / "stock.rda"


def last_factors(stock, name="numbers"):
    """Each replicate's last year over the estimate's, with the smallest replicate first."""
    factors = (
        replicated(assessed_of(stock), name)[..., -1] / STOCK[name][stock.last_year].to_numpy()
    )
    return factors[np.argsort(factors[:, 1])]


def refit(factor, as_table=r.data_frame, ages=slice(None)):
    naa, faa = STOCK["numbers"].loc[ages] * factor, STOCK["fishing_mortality"].loc[ages] / factor
    return {"naa": as_table(naa), "faa": as_table(faa)}


@pytest.mark.parametrize("as_table", [r.data_frame, r.matrix])
def test_frasyrs_bootstrap_is_read_without_its_failed_refits(own_file, as_table):
    refits = [refit(factor, as_table) for factor in (*FACTORS, np.nan)] + [("Error in nlm",)]
    path = r.save_rds(own_file.with_name("boot.rds"), refits)
    stock, said = read_with_warnings(own_file, replicates=path)
    np.testing.assert_allclose(last_factors(stock), np.outer(FACTORS, np.ones(5)))
    np.testing.assert_allclose(last_factors(stock, "fishing_mortality")[:, 0], [1 / 1.5, 1, 1.25])
    assert "2 of the 5 replicates in frasyr's bootstrap lack numbers or F" in said


@pytest.mark.parametrize(
    ("refits", "message"),
    [
        ([refit(1, ages=slice(2, 5))] * 2, "found the ages 2-5, expected the assessment's 5 ages"),
        ([refit(1), refit(1, ages=slice(2, 5))], r"\[\[2\]\]\$naa: has other ages or years"),
        ([refit(1000)] * 2, "typically 1,000 times"),
        (
            [{name: r.matrix(STOCK["numbers"].loc[:, :2018]) for name in ("naa", "faa")}],
            "1995-2018",
        ),
    ],
)
def test_the_bootstrap_of_another_assessment_is_refused(own_file, refits, message):
    with pytest.raises(jf.InputError, match=message):
        jf.read_stock(own_file, replicates=r.save_rds(own_file.with_name("boot.rds"), refits))


def test_an_flstocks_iterations_are_its_replicates(tmp_path, own_file):
    changed = {
        "stock.n": flquant(STOCK["numbers"], "1000", iter=FACTORS),
        "m": flquant(STOCK["natural_mortality"], "m", iter=[0.9, 1, 1.1]),
    }
    r.save(
        tmp_path / "two.rda",
        stocks={"cod": flstock(STOCK, changed=changed), "ling": flstock(STOCK)},
    )
    stock, said = read_with_warnings(tmp_path / "two.rda", object="cod", replicates=True)
    np.testing.assert_allclose(last_factors(stock)[:, 2], FACTORS)
    assert "also differ in m." in said
    assert "median of each cell" not in said
    for path, name in ((own_file, None), (tmp_path / "two.rda", "ling")):
        with pytest.raises(jf.InputError, match="replicates: found true, but"):
            jf.read_stock(path, object=name, replicates=True)


def test_a_sam_fits_covariance_is_that_of_the_replicates(tmp_path):
    """Its last year has no catch, so the stock ends in the year before."""
    fit = sam_fit(STOCK)
    covariance = 0.01 * (np.eye(10) + 1)
    states = np.log([*STOCK["numbers"][2018], *STOCK["fishing_mortality"][2018]])
    fit["sdrep"] |= {"estYm1": states, "covYm1": r.array(covariance)}
    r.save(tmp_path / "fit.RData", fit=fit)
    stock = jf.read_stock(tmp_path / "fit.RData", replicates=True)
    assessed = assessed_of(stock)
    both = np.hstack(
        [replicated(assessed, name)[..., -1] for name in ("numbers", "fishing_mortality")]
    )
    np.testing.assert_allclose(np.cov(np.log(both).T, ddof=0), covariance, atol=1e-5)
    np.testing.assert_allclose(np.log(both).mean(axis=0), states, atol=1e-5)
    for year, message in ((2019, "covY: is missing"), (2017, "only for 2018-2019")):
        with pytest.raises(jf.InputError, match=message):
            jf.read_stock(tmp_path / "fit.RData", replicates=True, last_year=year)


@needs_shared
def test_the_real_sam_fit_has_its_own_sd_of_log_ssb():
    stock = jf.read_stock(SHARED / "stocks/cod_sam_fit.RData", replicates=True)
    assert np.log(ssb_factors(assessed_of(stock))[:, -1]).std() == pytest.approx(0.10, abs=0.02)


def starting_numbers():
    alive = (STOCK["numbers"] * np.exp(-STOCK["fishing_mortality"] - STOCK["natural_mortality"]))[
        2019
    ]
    survivors = [900, *alive.iloc[:-2], alive.iloc[-2:].sum()]
    return pd.DataFrame(np.outer(FACTORS, survivors), range(1, 4), range(1, 6))


@pytest.mark.parametrize(
    "text",
    [
        starting_numbers().to_string(header=False, index=False, float_format="{:14.7E}".format),
        starting_numbers().to_csv(header=False, index=False, sep=";", decimal=","),
        starting_numbers().to_csv(index=False),
        starting_numbers().iloc[:, ::-1].add_prefix("age ").to_csv(index_label="replicate"),
        starting_numbers().assign(replicate=[1, 2, 3], note=["", "odd", ""]).to_csv(index=False),
        starting_numbers().add_prefix("V").to_csv(),
        starting_numbers().to_csv(index_label=False, sep=" "),
        "Starting numbers\n# of 2020\n" + starting_numbers().to_csv(header=False, index=False),
    ],
)
def test_a_table_of_starting_numbers_is_read_however_it_was_saved(own_file, text):
    path = own_file.with_name("start.bsn")
    path.write_text(text)
    stock = jf.read_stock(own_file, replicates=path, centre_replicates=False)
    np.testing.assert_allclose(last_factors(stock), np.outer(FACTORS, np.ones(5)), rtol=1e-6)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("9 500 300 200 100\n9 500 300 200\n", "line 2: found 4 values"),
        ("9,500,300,200,100\n9,500,x,200,100\n", "line 2"),
        ("9,500,300,200,100\n9,500,,200,100\n", "replicate 2, age 3, year 2020: found no value"),
        ("0,1,2,3,4\n9,500,300,200,100\n", "found the ages 0-4"),
        ("\n", "start.bsn"),
    ],
)
def test_a_wrong_table_is_refused_by_its_place(own_file, text, message):
    path = own_file.with_name("start.bsn")
    path.write_text(text)
    with pytest.raises(jf.InputError, match=message):
        jf.read_stock(own_file, replicates=path)
