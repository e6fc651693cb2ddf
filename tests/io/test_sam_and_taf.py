"""SAM's fits and tables, and the repositories of ICES's TAF."""

import numpy as np
import pytest
from simulated_files import r_writer as r
from simulated_files.folders import sam_tables, taf
from simulated_files.r_objects import sam_fit
from simulated_files.stocks import catch_of, matrices, ssb_of, with_noise
from support import assert_has_matrices, read_with_warnings

import jaxfish as jf

STOCK = matrices(recruit_age=1, equation="baranov")
ONLY_SURVEYS = (
    "SAM's fit has no catch in 2019, so the projection starts from 2018. stock.last_year sets that."
)


def read_fit(folder, fit, **options):
    return read_with_warnings(r.save(folder / "model.RData", fit=fit), **options)


@pytest.mark.parametrize("fleet_shares", [(1.0,), (0.7, 0.2, 0.1)])
def test_a_fit_gives_the_sum_of_its_catch_fleets(fleet_shares, tmp_path):
    stock, said = read_fit(tmp_path, sam_fit(STOCK, fleet_shares, m_share=0.3, f_share=0.2))
    assert_has_matrices(stock, STOCK, last_year=2018)
    np.testing.assert_allclose(stock.history["ssb"], ssb_of(STOCK, 0.3, 0.2).loc[:2018])
    np.testing.assert_allclose(stock.history["catch"], catch_of(STOCK).loc[:2018])
    assert "Baranov's catch equation, a plus group," in repr(stock)
    assert said == ONLY_SURVEYS


def test_ages_may_share_a_row_of_f_or_have_none(tmp_path):
    fit = sam_fit(STOCK)
    fit["conf"]["keyLogFsta"] = r.array([[-1] * 5, [-1, 1, 2, 3, 3]])
    f = read_fit(tmp_path, fit)[0].fishing_mortality
    assert not f.loc[1].any()
    np.testing.assert_allclose(f.loc[2:], STOCK["fishing_mortality"].loc[[2, 3, 4, 4]])


def test_the_year_of_the_surveys_can_be_asked_for(tmp_path):
    stock, said = read_fit(tmp_path, sam_fit(STOCK), last_year=2019)
    np.testing.assert_allclose(stock.history["ssb"], ssb_of(STOCK))
    assert ONLY_SURVEYS not in said


def test_a_fleet_that_ends_early_does_not_end_the_assessment(tmp_path):
    fit = sam_fit(STOCK, (0.5, 0.5))
    years, fleets, _ = fit["data"]["aux"].value.reshape(3, -1)
    fit["data"]["logobs"][(fleets == 3) & (years > 2014)] = np.nan
    stock, said = read_fit(tmp_path, fit)
    assert stock.last_year == 2018
    assert "The catch is missing in cells at ages 1-5 in 2015-2018" in said


def test_a_smoothed_input_is_read_in_place_of_the_observed_one(tmp_path):
    fit = sam_fit(STOCK)
    fit["data"]["stockMeanWeight"] = with_noise(STOCK["weight"], 0.2).T
    fit["conf"]["stockWeightModel"] = 1
    with pytest.raises(jf.InputError, match=r"stockWeightModel: is set, but pl\$logSW lacks"):
        read_fit(tmp_path, fit)
    with_spare_year = STOCK["weight"].reindex(columns=range(1995, 2021), fill_value=9)
    fit["pl"]["logSW"] = r.array(np.log(with_spare_year.T))
    stock, said = read_fit(tmp_path, fit)
    assert_has_matrices(stock, {"weight": STOCK["weight"]})
    assert said == ONLY_SURVEYS


def test_the_ordinary_misfit_of_a_fit_is_not_blamed_on_anything(tmp_path):
    noisy = STOCK | {"numbers": with_noise(STOCK["numbers"], 0.15)}
    noisy["catch"] = with_noise(STOCK["catch"], 0.2, seed=2)
    assert read_fit(tmp_path, sam_fit(noisy))[1] == ONLY_SURVEYS


@pytest.mark.parametrize(
    ("part", "member", "value", "message"),
    [
        ("conf", "keyLogFsta", r.array([[9] * 5] * 2), r"keyLogFsta: names a row that pl\$logF"),
        ("conf", "maxAge", 6, "logN: expected a row for each age"),
        ("conf", "maxAge", 5000, "found 5,000 ages"),
        ("data", "fleetTypes", np.array([2, 2]), "found 0 fleets with a catch at age"),
        ("data", "logobs", np.ones(3), "aux: expected the year, fleet and age"),
        ("data", "natMor", ("a",), "natMor: expected a matrix of numbers"),
    ],
)
def test_a_fit_whose_parts_disagree_is_refused(part, member, value, message, tmp_path):
    fit = sam_fit(STOCK)
    fit[part][member] = value
    with pytest.raises(jf.InputError, match=message):
        read_fit(tmp_path, fit)


@pytest.mark.parametrize("inputs_as_dat", [False, True])
def test_the_tables_of_a_fit_give_the_same_stock(inputs_as_dat, tmp_path):
    stock, said = read_with_warnings(sam_tables(tmp_path, STOCK, inputs_as_dat))
    assert_has_matrices(stock, STOCK, last_year=2018)
    assert "Baranov's catch equation, a plus group (detected)" in repr(stock)
    assert said == ONLY_SURVEYS


@pytest.mark.parametrize("named", ["", "output", "data"])
def test_a_repository_is_named_itself_or_by_one_of_its_folders(named, tmp_path, monkeypatch):
    rounded_copy = {"report/natage": STOCK["numbers"].round(-1)}
    stock, said = read_with_warnings(taf(tmp_path, STOCK, rounded_copy) / named)
    assert_has_matrices(stock, STOCK)
    assert "Baranov's catch equation (detected), a plus group" in repr(stock)
    assert said == ""
    monkeypatch.chdir(tmp_path / named)
    assert_has_matrices(jf.read_stock("."), STOCK)


def test_a_repository_s_summary_checks_the_ssb(tmp_path):
    folder = taf(tmp_path, STOCK, {"data/wstock": with_noise(STOCK["weight"], 0.1)})
    stock, said = read_with_warnings(folder)
    np.testing.assert_allclose(stock.history["ssb"], ssb_of(STOCK))
    assert "The file's own SSB differs" in said


def test_a_repository_may_have_landings_and_discards(tmp_path):
    catch, weight = STOCK["catch"], STOCK["catch_weight"]
    parts = {"latage": 0.8 * catch, "datage": 0.2 * catch, "catage": None}
    parts |= {"wlandings": 1.1 * weight, "wdiscards": 0.6 * weight, "wcatch": None}
    changed = {f"data/{stem}": table for stem, table in parts.items()}
    stock, said = read_with_warnings(taf(tmp_path, STOCK, changed))
    assert_has_matrices(stock, STOCK)
    assert "the landings and any discards stand in" in said
    assert "The discards lack" not in said

    changed["data/wdiscards"] = parts["wdiscards"].loc[:, :2016]
    said = read_with_warnings(taf(tmp_path, STOCK, changed))[1]
    assert "The discards lack numbers or weights in 2017-2019" in said


def test_the_weights_of_the_landings_alone_stand_in_for_the_catch_s(tmp_path):
    changed = {"data/wcatch": None, "data/wlandings": STOCK["catch_weight"]}
    stock, said = read_with_warnings(taf(tmp_path, STOCK, changed))
    assert_has_matrices(stock, STOCK)
    assert "the weights of the landings stand in" in said


@pytest.mark.parametrize("name", ["wcatch.xlsx", "wcatch_2023.csv", "propm.dat"])
def test_a_file_that_is_passed_over_for_a_default_is_named(name, tmp_path):
    (taf(tmp_path / "taf", STOCK, {"data/wcatch": None}) / "data" / name).touch()
    (sam_tables(tmp_path / "flat", STOCK) / "cw.csv").rename(tmp_path / "flat" / name)
    for folder in ("taf", "flat"):
        assert f"{name} is not read. If it holds the" in read_with_warnings(tmp_path / folder)[1]


def test_a_repository_s_forecast_is_not_taken_for_the_past(tmp_path):
    changed = {"data/catage": STOCK["catch"].loc[:, :2016]}
    stock, said = read_with_warnings(taf(tmp_path, STOCK, changed))
    assert stock.last_year == 2016
    assert "The F of 2017-2019 has no catch, as in a forecast" in said


def test_a_repository_may_leave_out_the_f_of_its_youngest_fish(tmp_path):
    changed = {"output/fatage": STOCK["fishing_mortality"].loc[2:]}
    stock, said = read_with_warnings(taf(tmp_path, STOCK, changed))
    assert not stock.fishing_mortality.loc[1].any()
    assert "The F of age 1 is not given in any year, and is taken as 0" in said


def test_a_repository_by_season_is_refused(tmp_path):
    by_season = STOCK["numbers"].T.loc[np.repeat(range(1995, 2020), 2)]
    by_season.insert(0, "Season", [1, 2] * 25)
    by_season.to_csv(taf(tmp_path, STOCK) / "output/natage.csv", index_label="Year")
    with pytest.raises(jf.InputError, match=r"natage\.csv.*season"):
        jf.read_stock(tmp_path)
