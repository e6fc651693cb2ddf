"""The bootstrap of a cohort analysis."""

import numpy as np
import pandas as pd
import pytest
from plain_cohorts import INDICES, catches_of, observed, summary, true_stock
from support import advice_warnings

import jaxfish as jf
from jaxfish._assessment.bootstrap import _redrawn
from jaxfish._assessment.result import analysis_of

pytestmark = pytest.mark.xdist_group("assessment")
STOCK = true_stock()
CATCHES = catches_of(STOCK, observed(STOCK, 0.2))


@pytest.mark.parametrize("method", ["normal", "resample", "smoothed"])
def test_the_new_residuals_are_those_of_the_method(method):
    assessment = jf.assess(CATCHES, index=INDICES)
    rows = assessment.residuals.query("index == 'middle'")
    redrawn = _redrawn(analysis_of(assessment).fit, 4000, method, seed=1)[:, 1, :-1]
    errors = redrawn - np.log(rows["fitted"].to_numpy())
    sd = np.sqrt((rows["residual"] ** 2).sum() / (20 - 4))
    is_a_residual = np.isin(errors.round(9), rows["residual"].round(9))
    if method == "resample":
        assert is_a_residual.all()
        assert errors.std() == pytest.approx(rows["residual"].std(ddof=0), rel=0.02)
    elif method == "normal":
        assert errors.std() == pytest.approx(sd, rel=0.02)
    else:
        assert is_a_residual.mean() < 0.01
        np.testing.assert_allclose(errors.std(axis=1, ddof=1), sd)


def test_a_refit_is_the_fit_of_its_indices_and_more_refits_extend_fewer():
    options = {"index": INDICES, "ridge": {"weight": 0.2}}
    assessment = jf.assess(CATCHES, **options, bootstrap=40)
    redrawn = np.exp(_redrawn(analysis_of(assessment).fit, 40, "normal", seed=1)[37, :, :-1])
    indices = pd.DataFrame(redrawn.T, CATCHES.indices.index, CATCHES.indices.columns)
    direct = jf.assess(catches_of(STOCK, indices), **options)
    assert assessment.bootstrap["ssb"][37] == pytest.approx(direct.history["ssb"].iloc[-1], 1e-6)
    fewer = jf.assess(CATCHES, **options, bootstrap=5).bootstrap
    pd.testing.assert_frame_equal(fewer, assessment.bootstrap[:5], rtol=1e-9)
    assert jf.assess(CATCHES, **options, bootstrap=5, seed=2).bootstrap["ssb"][0] != fewer["ssb"][0]


def test_the_interval_covers_the_truth_near_its_stated_rate():
    covered = []
    for seed in range(40):
        stock = true_stock(seed=seed)
        catches = catches_of(stock, observed(stock, 0.15, seed))
        last = jf.assess(catches, index=INDICES, bootstrap=60, seed=seed).history.iloc[-1]
        covered.append(last["ssb_p5"] < observed(stock)["spawners"].iloc[-1] / 2 < last["ssb_p95"])
    assert np.mean(covered) >= 0.75  # 90 %, less three standard errors


def test_a_ridge_moves_the_replicates_and_centring_moves_them_back():
    options = {"index": INDICES, "ridge": {"weight": 0.8}, "bootstrap": 200}
    with advice_warnings() as said:
        centred = jf.assess(CATCHES, **options)
        pooled = jf.assess(CATCHES, **options, centre_replicates=False)
    ratio = summary(centred)["median_ssb_ratio"]
    assert ratio > 1.1
    assert [f"is {ratio:.3g} times it" in each for each in said] == [True, True]
    raw = pooled.bootstrap["ssb"].quantile([0.05, 0.95]).tolist()
    assert pooled.history[["ssb_p5", "ssb_p95"]].iloc[-1].tolist() == pytest.approx(raw)
    last = centred.history.iloc[-1]
    assert last[["ssb_p5", "ssb_p95"]].tolist() == pytest.approx(np.divide(raw, ratio), rel=0.03)


def test_refits_that_run_off_are_counted_and_left_out():
    catches = catches_of(STOCK, observed(STOCK, 0.5, seed=3))
    with advice_warnings() as said:
        assessment = jf.assess(catches, index=INDICES, bootstrap=100)
    failed = (assessment.bootstrap["fault"] != "").sum()
    assert 0 < failed == summary(assessment)["failed_refits"]
    assert f"{failed} of the 100 refits of the bootstrap failed" in "".join(said)
    assert f"{100 - failed} replicates" in repr(assessment.stock)
