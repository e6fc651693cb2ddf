"""The quick search for each draw's own points, against a full search of that draw alone."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import advice_warnings

import jaxfish as jf
from jaxfish._numerics.newton import Probe, rough_falling_root
from jaxfish._reference_points.guided_curve import SlopedRun

SIZE = {"horizon": 80, "iterations": 256}


def varied_draws(count, sd=(0.2, 0.9), lowest_a=1.3):
    random = np.random.default_rng(0)
    curve = np.resize(["hockey_stick", "beverton_holt", "ricker"], count)
    size = random.lognormal(np.log(4e5), 0.7, count)
    columns = {
        "curve": curve,
        "a": np.exp(random.uniform(np.log(lowest_a), np.log(8), count)),
        "b": np.where(curve == "hockey_stick", size, 1 / size),
        "sd": random.uniform(*sd, count),
        "rho": random.uniform(0, 0.5, count) * (sd[1] > 0),
    }
    return pd.DataFrame(columns)


@pytest.mark.parametrize(
    ("sd", "definitions"),
    [
        ((0.2, 0.9), {}),
        ((0, 0), {}),
        ((0.2, 0.9), {"target": {"msy": 0.9}, "limit": {"unfished": 0.15}, "ban": 1000}),
        ((0.2, 0.9), {"proxy": {"spr": 0.7}, "target": {"unfished": 0.5}}),
    ],
    ids=["usual", "without noise", "other levels", "proxy"],
)
def test_each_draws_points_are_those_of_a_full_search(pollock, sd, definitions):
    draws = varied_draws(30, sd, lowest_a=2 if "proxy" in definitions else 1.3)
    with advice_warnings():
        model = jf.Model(pollock, jf.posterior_from(draws))
        found = jf.reference_points(model, **SIZE, **definitions).posterior.set_index("draw")
        for draw, row in enumerate(draws.to_dict("records")):
            alone = jf.Model(pollock, jf.Recruitment(**row))
            full = jf.reference_points(alone, **SIZE, **definitions).table
            for figure in ("ssb", "catch"):
                allowed = 0.5 * full[f"{figure}_se"] + 1e-4 * full[figure]
                differences = np.abs(found.loc[draw, figure].to_numpy() - full[figure])
                assert (differences <= allowed).all(), (row, figure)


def test_a_draw_that_lacks_a_point_has_it_empty(pollock):
    draws = varied_draws(30)
    with advice_warnings() as messages:
        model = jf.Model(pollock, jf.posterior_from(draws))
        found = jf.reference_points(model, target=6e5, **SIZE).posterior.pivot(
            index="draw", columns="name"
        )
    is_too_small = found["ssb"]["unfished"] < 6e5
    assert 0 < is_too_small.sum() < 30
    assert (found["f_multiplier"]["target"].isna() == is_too_small).all()
    assert not any("lack some point" in message for message in messages)


def test_a_draw_takes_a_handful_of_evaluations(pollock, monkeypatch):
    runs = []
    start = SlopedRun.__init__
    monkeypatch.setattr(
        SlopedRun, "__init__", lambda run, *rest: runs.append(run) or start(run, *rest)
    )
    with advice_warnings():
        jf.reference_points(jf.Model(pollock, jf.posterior_from(varied_draws(300))), **SIZE)
    assert sum(len(run._known_figures) for run in runs) < 10 * 300


@given(
    root=st.floats(-30, 30),
    guess=st.floats(-20, 20),
    power=st.sampled_from([0.01, 0.5, 1, 3]),
    knows_slope=st.booleans(),
)
def test_a_rough_root_is_within_its_tolerance_or_beyond_the_bounds(root, guess, power, knows_slope):
    def probe(x, _):
        distance = root - x
        tolerance = np.full(len(x), 1e-3)
        if knows_slope:
            return Probe(np.expm1(power * distance), -power * np.exp(power * distance), tolerance)
        return Probe(np.sign(distance) * np.abs(distance) ** power, x * np.nan, tolerance)

    ones = np.ones(1)
    (found,) = rough_falling_root(probe, guess * ones, np.nan * ones, (-20 * ones, 20 * ones)).root
    if abs(root) > 20.01:
        assert np.isnan(found)
    elif abs(root) < 19.99:
        assert found == pytest.approx(root, abs=3e-3)
