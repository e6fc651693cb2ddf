"""What a cohort analysis refuses, and what it warns of."""

import numpy as np
import pytest
from plain_cohorts import INDICES, catches_of, observed, summary, true_stock
from support import advice_warnings

import jaxfish as jf

pytestmark = pytest.mark.xdist_group("assessment")
STOCK = true_stock()
EXACT = observed(STOCK)


def with_cell(table, row, column, value):
    changed = table.copy()
    changed.loc[row, column] = value
    return changed


def catch_with(age, year, value):
    return {"catch": with_cell(STOCK["catch"], age, year, value)}


def first_index(**keys):
    return {"index": [INDICES[0] | keys, *INDICES[1:]]}


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (catch_with(2, 2019, 0), {}, "age 2, year 2019: found a catch of 0; in the last year"),
        (catch_with(2, 2005, 0), {"catch_equation": "baranov"}, "age 2, year 2005: .* Baranov"),
        (catch_with(4, 2005, 0), {"plus_group": False}, "age 4, year 2005: .* two oldest"),
        (catch_with(2, 2005, np.nan), {}, "age 2, year 2005: found no value"),
        (catch_with(2, 2005, -1), {}, "age 2, year 2005: found no value"),
        (catch_with(2, 2005, -3), {}, "age 2, year 2005: found -3"),
        (catch_with(5, 2005, np.nan), {"catch_equation": "baranov"}, "age 5, year 2005: .* Pope"),
        (catch_with(slice(None), [2018, 2019], 0), {}, "no catch in 2018-2019"),
        ({"catch": STOCK["catch"].loc[:2]}, {}, "found 2 ages"),
        ({"weight": STOCK["weight"].loc[:, 2001:]}, {}, "weight: found years 2001-2019"),
        ({"maturity": STOCK["maturity"].loc[2:]}, {}, "maturity: found ages 2-5"),
        ({"indices": with_cell(EXACT, 2004, "young", 0)}, {}, "'young', year 2004: found 0"),
        ({"indices": with_cell(EXACT, 2004, "young", -9)}, {}, "'young', year 2004: found -9"),
        ({"indices": EXACT.loc[[2018, 2019]]}, first_index(power="estimated"), "at least 3"),
        ({"indices": EXACT.loc[2016:]}, {"bootstrap": 9}, "'young' has 4 years"),
        (
            catch_with(slice(None), 2005, 0),
            first_index(measures="selected_biomass"),
            "'young': nothing was caught in 2005",
        ),
        ({"indices": None}, {}, "no table of indices"),
        ({}, first_index(name="yuong"), "did you mean 'young'"),
        ({}, first_index(name="Middle"), "index.name: .* twice"),
        ({}, first_index(measures=None), "index.measures: for 'young', is missing"),
        ({}, first_index(measures="ssb"), "the ssb of its ages is 0"),
        ({}, first_index(ages="0"), "expected ages from 1 to 5"),
        ({}, first_index(mbefore=1), "did you mean 'm_before'"),
        ({}, {"terminal": "recent_mean"}, "fits no index"),
        ({}, {"terminal": "all_ages", "index": None}, "needs at least one"),
        ({}, {"terminal": "fixed_selectivity"}, "selectivity: is missing"),
        ({}, {"terminal": "fixed_selectivity", "selectivity": [0, 1, 1, 1, 1]}, "at age 1"),
        ({}, {"selectivity": "untuned"}, "applies only"),
        ({}, {"terminal": "updated_selectivity", "terminal_years": 2019}, "2000 to 2018"),
        ({}, {"ridge": {"weight": 1}}, "ridge.weight: found 1"),
        ({}, {"index": None, "ridge": {"weight": 0.1}}, "ridge: needs indices"),
        ({}, {"index": None, "bootstrap": 9}, "there are none"),
        ({}, {"recruits": {2016: 900}}, "expected years from 2017 to 2019"),
        ({}, {"recruits": {2018: 5}}, "recruits.2018: leaves 5 fish at age 1 in 2018"),
        ({}, {"retrospective": 18}, "from 0 to 17"),
    ],
)
def test_what_the_method_cannot_take_is_refused_by_cell_or_name(data, options, message):
    with pytest.raises(jf.InputError, match=message):
        jf.assess(catches_of(STOCK, **{"indices": EXACT} | data), **{"index": INDICES} | options)


def said_of(indices=EXACT, data=None, **options):
    with advice_warnings() as said:
        assessment = jf.assess(
            catches_of(STOCK, indices, **data or {}), **{"index": INDICES} | options
        )
    return assessment, "\n".join(said)


def test_an_untuned_analysis_without_a_root_is_refused():
    catch = STOCK["catch"].copy()
    catch.loc[5, 2019] *= 50
    with pytest.raises(jf.InputError, match="no F above 0 in 2019"):
        said_of(None, {"catch": catch}, index=None)


def test_a_fit_that_runs_off_says_where_and_why():
    rising = EXACT.mul(np.exp(np.arange(20) ** 2 / 25), axis=0)
    assert "runs off to 0: the indices fit ever better" in said_of(rising)[1]
    _, said = said_of(with_cell(EXACT, 2019, "young", 1e-3))
    assert "The F of 2019 at age 1 runs off to infinity" in said


def test_a_cohort_that_no_index_sees_is_named_unless_an_option_sets_it():
    unseen = with_cell(EXACT, 2019, "young", np.nan)
    assert "The F of 2019 at age 1 is not determined" in said_of(unseen)[1]
    assert said_of(unseen, recruit_f_years="2016-2018")[1] == ""


def test_starts_that_fit_equally_well_at_other_values_are_reported():
    """Only the total of the ages 2 and 3 is seen in the last year."""
    indices = with_cell(EXACT, slice(2017, 2019), ["young", "middle"], np.nan)
    indices.loc[2017:2018, "spawners"] = np.nan
    assessment, said = said_of(indices, recruit_f_years="2016-2018")
    assert "The starts of the assessment disagree" in said
    assert "fits equally well" in said
    assert summary(assessment)["starts_agreeing"] < summary(assessment)["starts"] == 16


def test_a_short_index_that_is_fitted_exactly_is_reported():
    indices = observed(STOCK, 0.2)
    indices.loc[:2017, "young"] = np.nan
    assert "'young' is fitted exactly" in said_of(indices, weighting="estimated")[1]


def test_a_peel_that_fails_is_named_and_left_out_of_rho():
    assessment, said = said_of(data=catch_with(1, 2017, 0), retrospective=3)
    assert "ends in 2017 failed: age 1, year 2017: found a catch of 0" in said
    assert "the mean of the other 2" in said
    assert set(assessment.retrospective["peel"]) == {0, 1, 3}
    assert summary(assessment)["failed_peels"] == 1


def test_what_is_dropped_or_has_no_effect_is_said():
    longer = EXACT.reindex(range(1999, 2021)).ffill().bfill()
    _, said = said_of(longer, terminal_years="2016-2018", **first_index(group="a"))
    assert "'young' is not used in 1999, 2020" in said
    assert "terminal_years has no effect" in said
    assert "index.group has no effect" in said
    assert "so the analysis is untuned" in said_of(index=None)[1]
    with pytest.warns(jf.AdviceWarning, match="at age 5 in 2005, which is read as a younger plus"):
        catches_of(STOCK, **catch_with(5, 2005, np.nan))


def test_a_survey_year_says_what_it_takes_as_0():
    longer = true_stock(years=21)
    catches = catches_of(
        longer, observed(longer), catch=with_cell(longer["catch"], slice(None), 2020, 0)
    )
    with advice_warnings() as said:
        jf.assess(catches, **first_index(ages="1-2", f_before=0.5))
    assert "'young' is fitted to a stock that has no recruits and is not fished" in said[0]
    assert "'middle'" not in "".join(said)


def test_an_index_of_an_age_that_was_once_the_plus_group_is_warned_of():
    _, said = said_of(data=catch_with(5, slice(2000, 2005), np.nan), **first_index(ages="4"))
    assert "'young' is fitted to the whole plus group in 2000-2005" in said


def test_what_a_catch_of_next_to_nothing_does_to_the_past_is_said():
    assert "F is above 5 at age 4, year 2009" in said_of(data=catch_with(5, 2010, 0))[1]
    _, said = said_of(data={"catch": STOCK["catch"] / 1e5})
    assert "counts as 0.001 when the plus group is split" in said


def test_an_untuned_f_near_0_is_doubted():
    catch = STOCK["catch"].copy()
    catch.loc[5, 2019] *= 3.3
    assert "times that of the first years" in said_of(None, {"catch": catch}, index=None)[1]
    assert said_of(None, index=None)[1] == ""
