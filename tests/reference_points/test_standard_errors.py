"""A standard error is the spread that other seeds would give."""

import numpy as np
import pandas as pd
import pytest
from support import EXAMPLES, SHARED, needs_shared

import jaxfish as jf

SEEDS = range(1, 21)


def reported_over_spread(model, iterations, **levels):
    """For the ABC and for the SSB of each point."""
    figures, errors = [], []
    for seed in SEEDS:
        points = jf.reference_points(model, iterations=iterations, seed=seed, **levels)
        table = points.table.set_index("name")
        advice = jf.project(
            model,
            jf.BasicRule(points),
            beta=0.8,
            iterations=iterations,
            seed=seed,
            end_year=model.stock.last_year + 2,
        ).abc.iloc[0]
        figures.append({"abc": advice["abc"], **table["ssb"]})
        errors.append({"abc": advice["abc_se"], **table["ssb_se"]})
    return pd.DataFrame(errors).mean() / pd.DataFrame(figures).std()


@pytest.mark.parametrize(
    ("path", "curve", "levels"),
    [
        (EXAMPLES / "pollock", "hockey_stick", {}),
        (EXAMPLES / "sardine", "ricker", {"target": {"unfished": 0.4}, "limit": {"unfished": 0.2}}),
        pytest.param(
            SHARED / "stocks/pollock_sea_of_japan", "hockey_stick", {}, marks=needs_shared
        ),
    ],
    ids=["pollock", "sardine", "real pollock"],
)
def test_the_errors_of_the_abc_and_the_points_are_their_spread_over_seeds(path, curve, levels):
    stock = jf.read_stock(path)
    ratios = reported_over_spread(
        jf.Model(stock, jf.fit_recruitment(stock, curve=curve)), 500, **levels
    )
    assert ratios.between(1 / 1.5, 1.5).all(), ratios.to_dict()


def test_agreed_points_add_no_error_and_searched_ones_change_no_mean(model):
    searched = jf.reference_points(model, iterations=500)
    levels = {name: getattr(searched, name) for name in ("f_multiplier", "target", "limit", "ban")}
    with_search, without = (
        jf.project(model, jf.BasicRule(points), beta=0.8, iterations=200)
        for points in (searched, jf.ReferencePoints(**levels))
    )
    np.testing.assert_allclose(
        with_search.table["catch_mean"], without.table["catch_mean"], rtol=1e-12
    )
    catches = without.trajectories(0.8, iterations=200).query("year == 2021")["catch"]
    assert without.abc["abc_se"][0] == pytest.approx(catches.sem())
    assert with_search.abc["abc_se"][0] > 2 * catches.sem()
    # the rule has not begun
    assert with_search.table["catch_se"][0] == without.table["catch_se"][0]
    of_rule, of_current_f = with_search.table.query("year == 2020")["f_ratio_se"]
    assert of_current_f == pytest.approx(of_rule, rel=0.05)
    assert of_current_f > 0


def test_a_point_has_no_error_in_what_defines_it(model):
    table = jf.reference_points(model, iterations=500, limit=150_000).table.set_index("name")
    assert table.loc["limit", "ssb_se"] == 0
    assert table.loc["limit", "catch_se"] > 0
    assert table.loc["ban", "catch_se"] == pytest.approx(0.1 * table.loc["msy", "catch_se"])
