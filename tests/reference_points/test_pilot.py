"""A search that begins on a pilot finds what one without a pilot does, in fewer runs."""

import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import advice_warnings, deviations, made_up

import jaxfish as jf
from jaxfish._engine import grid
from jaxfish._numerics.search import refined_root
from jaxfish._reference_points import long_run

SEARCH = {"iterations": 4800, "horizon": 25}
CURVES = {
    "hockey stick": jf.Recruitment(a=1.5, b=1100, sd=0.6),
    "nearly certain": jf.Recruitment(a=1.5, b=1100, sd=0.02),
    "wild": jf.Recruitment(a=1.5, b=1100, sd=1.2, rho=0.7),
}


def searched(curve, **options):
    return jf.reference_points(jf.Model(made_up(ages=3), curve), **SEARCH, **options).table


@pytest.fixture
def whole_runs(monkeypatch):
    """The cells that are run on all iterations."""
    cells = []
    run_jobs = grid._run_jobs

    def noted(kernel, request, most_cells, jobs):
        cells.extend(job for job in jobs if job[1].iterations == SEARCH["iterations"])
        return run_jobs(kernel, request, most_cells, jobs)

    monkeypatch.setattr(grid, "_run_jobs", noted)
    return cells


@pytest.mark.parametrize("curve", CURVES)
@pytest.mark.parametrize("options", [{}, {"target": {"unfished": 0.4}, "limit": {"msy": 0.99}}])
def test_the_points_are_those_of_the_plain_search(curve, options, monkeypatch):
    piloted = searched(CURVES[curve], **options)
    monkeypatch.setattr(long_run, "_LEAST_SAVING", 100)
    plain = searched(CURVES[curve], **options)
    assert (np.abs(piloted["ssb"] - plain["ssb"]) <= 0.1 * plain["ssb_se"] + 1e-9).all()
    np.testing.assert_allclose(piloted["catch"], plain["catch"], rtol=1e-4)
    np.testing.assert_allclose(piloted["ssb_se"], plain["ssb_se"], rtol=0.1)


def test_the_pilot_halves_the_runs_and_the_shares_of_msy_are_met(whole_runs, monkeypatch):
    catch = searched(CURVES["hockey stick"])["catch"]
    np.testing.assert_allclose(catch[1:3] / catch[0], [0.6, 0.1], rtol=1e-5)
    with_pilot = len(whole_runs)
    whole_runs.clear()
    monkeypatch.setattr(long_run, "_LEAST_SAVING", 100)
    searched(CURVES["hockey stick"])
    assert with_pilot <= len(whole_runs) / 2


def test_a_point_at_the_unfished_ssb_has_the_error_of_that():
    table = searched(
        CURVES["hockey stick"], target={"unfished": 1}, proxy={"f_multiplier": 0.3}
    ).set_index("name")
    assert table.loc["target", "f_multiplier"] == 0
    assert table.loc["target", "ssb_se"] == table.loc["unfished", "ssb_se"]


def test_the_order_of_a_user_s_deviations_does_not_matter():
    values = deviations(25, 4800, sd=0.3)
    values.iloc[:, :1600] += 1
    models = [
        jf.Model(made_up(ages=3), CURVES["hockey stick"], deviations=each)
        for each in (values, values.iloc[:, ::-1])
    ]
    first, second = (jf.reference_points(model, horizon=25).table for model in models)
    np.testing.assert_allclose(first["f_multiplier"], second["f_multiplier"], rtol=1e-6)


def test_a_higher_peak_beyond_the_first_is_pointed_out(pollock):
    model = jf.Model(pollock, jf.Recruitment("ricker", a=100, b=5e-6, sd=0.1))
    with advice_warnings() as messages:
        jf.reference_points(model, iterations=4800)
    assert any("The yield curve has several peaks" in message for message in messages)


def test_a_device_runs_the_whole_lattice_and_finds_the_same():
    usual = searched(CURVES["hockey stick"])
    with jf.compute(mapping="wide"):
        pd.testing.assert_frame_equal(searched(CURVES["hockey stick"]), usual, rtol=1e-10)


@given(error=st.floats(-0.05, 0.05), slope_error=st.floats(0.7, 1.4), bend=st.floats(0.1, 10))
def test_a_close_guess_is_refined_to_its_tolerance(error, slope_error, bend):
    root = refined_root(lambda x: 1 - math.exp(bend * x), error, -bend * slope_error, 0.3, 1e-7)
    assert root == pytest.approx(0, abs=1e-7)


def test_a_guess_that_leads_nowhere_is_given_up():
    assert refined_root(lambda x: 1 - x, 0, -1, reach=0.3, tolerance=1e-7) is None
    assert refined_root(lambda x: 0.01 + x, 0, -1, reach=0.3, tolerance=1e-7) is None
