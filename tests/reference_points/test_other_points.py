"""Per-recruit points, other definitions of the points, the yield curve and the Kobe history."""

import numpy as np
import plain_loop
import pytest
from support import deviations, made_up

import jaxfish as jf

STOCK = made_up(recruit_age=1)
CURVE = jf.Recruitment("beverton_holt", a=2, b=1e-3, sd=0)
MODEL, EXACT = jf.Model(STOCK, CURVE), {"horizon": 3000, "iterations": 1}


def equilibrium(multiple):
    spawning, yield_ = plain_loop.per_recruit(STOCK, multiple * MODEL.current_f)
    return (2 * spawning - 1) / 1e-3, (2 * spawning - 1) / 1e-3 / spawning * yield_


@pytest.mark.parametrize("equation", ["pope", "baranov"])
def test_per_recruit_points_meet_their_definitions(equation):
    stock = made_up(equation=equation)
    model = jf.Model(stock, CURVE)
    table = jf.per_recruit(model, spr=0.35).set_index("name")

    def at(multiple):
        return np.array(plain_loop.per_recruit(stock, multiple * model.current_f))

    slope = {
        name: (at(x + 1e-6) - at(x - 1e-6))[1]
        for name, x in {**table["f_multiplier"], "zero": 0}.items()
    }
    assert [slope["f0_1"] / slope["zero"], slope["f_max"] / slope["zero"]] == pytest.approx(
        [0.1, 0], abs=1e-7
    )
    assert at(table.loc["f_35_spr", "f_multiplier"])[0] / at(0)[0] == pytest.approx(0.35)
    assert table.loc["f_med", "ssb_per_recruit"] == pytest.approx(
        1 / np.median(stock.history["recruits"] / stock.history["ssb"])
    )
    np.testing.assert_allclose(
        table[["ssb_per_recruit", "yield_per_recruit"]], [at(x) for x in table["f_multiplier"]]
    )


def test_a_yield_that_only_levels_off_has_no_fmax():
    model = jf.Model(STOCK, CURVE, biology=jf.Biology(catch_weight=1.0))
    assert jf.per_recruit(model).set_index("name").loc["f_max", "notes"] == "does not exist"
    with pytest.raises(jf.InputError, match="proxy: f_max does not exist"):
        jf.reference_points(model, proxy="f_max")


def test_selectivity_years_give_the_shape_at_the_same_spr():
    shaped = jf.Model(STOCK, CURVE, fishing=jf.Fishing(selectivity_years="2000-2001")).current_f
    assert np.ptp(shaped / STOCK.fishing_mortality[[2000, 2001]].mean(axis=1)) < 1e-12
    assert plain_loop.per_recruit(STOCK, shaped)[0] == pytest.approx(
        plain_loop.per_recruit(STOCK, MODEL.current_f)[0]
    )


def test_points_by_a_share_of_msy_of_the_unfished_ssb_and_by_the_lowest_ssb():
    points = jf.reference_points(
        MODEL, target={"msy": 0.9}, limit="minimum", ban={"unfished": 0.05}, **EXACT
    )
    table = points.table.set_index("name")
    np.testing.assert_allclose(
        table[["ssb", "catch"]], [equilibrium(x) for x in table["f_multiplier"]], rtol=1e-5
    )
    assert table.loc["target", "catch"] == pytest.approx(0.9 * table.loc["msy", "catch"])
    assert (
        points.f_multiplier
        == table.loc["target", "f_multiplier"]
        < table.loc["msy", "f_multiplier"]
    )
    assert (points.target, points.limit) == (table.loc["target", "ssb"], STOCK.history["ssb"].min())
    assert points.ban == 0.05 * points.unfished


def test_a_proxy_stands_in_for_fmsy():
    points = jf.reference_points(MODEL, proxy={"spr": 0.5}, ban=0, **EXACT)
    table = points.table.set_index("name")
    assert (table.loc["msy", "spr"], points.target, points.ban) == pytest.approx(
        (0.5, equilibrium(points.f_multiplier)[0], 0)
    )
    assert table.loc["limit", "catch"] == pytest.approx(0.6 * table.loc["msy", "catch"])
    both = jf.reference_points(MODEL, proxy={"spr": 0.5}, target=1234, **EXACT)
    assert (both.f_multiplier, both.target) == (points.f_multiplier, 1234)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"target": 1e9}, "target: no F keeps the mean SSB at 1,000,000,000"),
        ({"limit": {"msy": 60}}, "limit.msy: found 60"),
        ({"limit": {"sb0": 0.2}}, "limit: found 'sb0'"),
        ({"ban": {"msy": 0.7}}, "ban: found 0.7, expected less than the limit's 0.6"),
        ({"ban": 3000}, "ban: found 3,000, expected less than the limit"),
        ({"proxy": "f01"}, "proxy: found 'f01'; did you mean 'f0_1'"),
    ],
)
def test_impossible_definitions_are_named(settings, message):
    with pytest.raises(jf.InputError, match=message):
        jf.reference_points(MODEL, **settings, **EXACT)


def test_the_yield_curve_runs_through_the_points_with_the_catch_at_age_of_a_plain_loop():
    curve, noise = jf.Recruitment(a=1.2, b=800, sd=0.5), deviations(40, 8)
    model = jf.Model(STOCK, curve, deviations=noise)
    points = jf.reference_points(model, horizon=40)
    table = jf.yield_curve(model, points)
    named = table.set_index("name").loc[points.table["name"]]
    np.testing.assert_allclose(named[["ssb", "catch"]], points.table[["ssb", "catch"]], rtol=1e-12)
    np.testing.assert_allclose(
        table.filter(like="catch_age_").sum(axis=1), table["catch"], rtol=1e-12
    )
    assert table["ssb"].between(points.ban, points.limit).sum() >= 8
    f = table["f_multiplier"][5] * model.current_f
    youngest = [
        fish.catch(2059, f * [1, 0, 0, 0, 0])
        for fish in plain_loop.run(STOCK, curve, noise, lambda *_: f)
    ]
    assert table["catch_age_1"][5] == pytest.approx(np.mean(youngest))


def test_the_kobe_ratios_of_ssb_and_exploitation():
    points = jf.reference_points(MODEL, **EXACT)
    row, assessed = jf.kobe(MODEL, points).set_index("year").loc[2010], STOCK.history.loc[2010]
    assert row["ssb_ratio"] == assessed["ssb"] / points.target
    assert row["u_ratio"] == assessed["exploitation_rate"] / points.table["exploitation_rate"][0]
