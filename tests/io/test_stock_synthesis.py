"""Stock Synthesis's Report.sso."""

import re

import numpy as np
import pytest
from simulated_files.ss3 import VERSIONS, report_text, two_sexes
from support import read_with_warnings

import jaxfish as jf
from jaxfish._base import limits
from jaxfish._stock.stock import assessed_of

MODEL = two_sexes()
TEXT = report_text(MODEL)
PRINTED = 3e-5  # what six digits leave


def read(folder, text):
    (folder / "Report.sso").write_text(text)
    return read_with_warnings(folder / "Report.sso")


def assert_keeps_totals(stock, model):
    """Our own SSB is meant, and not the file's in its place."""
    assert list(stock.history.index) == list(model.years)
    z = stock.fishing_mortality + stock.natural_mortality
    spawners = stock.numbers * np.exp(-model.spawning_time * z) * stock.weight * stock.maturity
    survivors = (model.numbers * np.exp(-model.z)).sum(axis=0)
    biomass = (model.numbers * model.weight[..., None]).sum(axis=(0, 1))
    np.testing.assert_allclose(spawners.sum(), model.ssb, rtol=PRINTED)
    np.testing.assert_allclose(stock.numbers * np.exp(-z), survivors, rtol=PRINTED)
    np.testing.assert_allclose(stock.history["ssb"], model.ssb, rtol=PRINTED)
    np.testing.assert_allclose(stock.history["biomass"], biomass, rtol=PRINTED)
    np.testing.assert_allclose(stock.history["catch"], model.dead_biomass.sum(0), rtol=PRINTED)


@pytest.mark.parametrize("version", VERSIONS)
def test_the_joined_stock_keeps_the_model_s_totals(version, tmp_path):
    stock, said = read(tmp_path, report_text(MODEL, version))
    assert_keeps_totals(stock, MODEL)
    assert "Baranov's catch equation, a plus group" in repr(stock)
    assert assessed_of(stock).units.biomass == "t"
    assert said.startswith("Stock Synthesis's sexes and fleets are joined")
    assert "\n" not in said
    assert jf.read_stock(tmp_path).numbers.equals(stock.numbers)


@pytest.mark.parametrize("version", VERSIONS[:2])
def test_sexes_that_die_differently_and_spawn_in_mid_year(version, tmp_path):
    model = two_sexes(male_m=0.35, spawning_time=0.5)
    stock, said = read(tmp_path, report_text(model, version))
    assert_keeps_totals(stock, model)
    assert "The mortality of the two sexes differs by" in said


def test_spawning_output_in_eggs_has_no_unit_of_mass(tmp_path):
    model = two_sexes(eggs_per_weight=300)
    stock, said = read(tmp_path, report_text(model))
    assert_keeps_totals(stock, model)
    assert assessed_of(stock).units.biomass is None
    assert "It is not a biomass" in said


def test_a_retrospective_run_ends_with_its_data(tmp_path):
    stock, said = read(tmp_path, TEXT.replace("N_areas: 1", "Retro_year: 2016"))
    assert stock.last_year == 2016
    assert "The run is a retrospective one" in said


def test_an_f_that_counts_live_discards_gives_way_to_the_dead_catch(tmp_path):
    higher = two_sexes()
    higher.f *= 1.2
    section = re.compile(r"\nF_AT_AGE.*?\n\n", re.DOTALL)
    stock, said = read(tmp_path, section.sub(section.search(report_text(higher))[0], TEXT))
    assert_keeps_totals(stock, MODEL)
    assert "F_AT_AGE does not give the dead catch" in said


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TEXT.replace("N_seasons: 1", "N_seasons: 4"), "has 4 seasons, .* one season"),
        (TEXT.replace("N_areas: 1", "N_areas: 2"), "has 2 areas"),
        (TEXT.replace("N_areas: 1", "Season_Durations: 0.25"), "has steps of 0.25 of a year"),
        (report_text(MODEL, "3.24").replace("\n1 1 2 1 1 1 2 ", "\n2 1 2 1 1 1 2 "), "2 areas"),
        (TEXT.replace("Continuous_F", "Pope's_approx"), "has harvest rates in place of F"),
        (TEXT.replace("\nCATCH_AT_AGE", "\nOTHER"), "has no section CATCH_AT_AGE; run the model"),
        (TEXT.replace("\nDEFINITIONS", "\nOTHER"), "not a whole Report.sso"),
        (TEXT[:-20], "is the file cut short"),
        (TEXT.replace("B TIME 0.2", "B TIME -nan", 1), "Natural_Mortality: .* found '-nan'"),
        (TEXT.replace("2 2010 1 2010 B", "2 2010 1 2010 M"), "no row for morph 2 in 2010"),
    ],
    ids=lambda value: value if len(value) < 100 else "",
)
def test_a_report_that_cannot_be_used_is_refused_by_name(text, message, tmp_path):
    with pytest.raises(jf.InputError, match=message):
        read(tmp_path, text)


@pytest.mark.parametrize(("limit", "size"), [("AGES", 7), ("ASSESSED_YEARS", 11)])
def test_the_limits_on_size_hold(limit, size, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, limit, size)
    with pytest.raises(jf.InputError, match=f"NUMBERS_AT_AGE: .* 2 to {size}"):
        read(tmp_path, TEXT)
