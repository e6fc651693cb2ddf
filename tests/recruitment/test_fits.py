import numpy as np
import pandas as pd
import plain_loop
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from plain_loop import ar_log_likelihood, independent_log_likelihood, residuals
from scipy import optimize
from support import SHARED, advice_warnings, needs_shared

import jaxfish as jf

CURVES = ["hockey_stick", "smooth_hockey_stick", "beverton_holt", "ricker"]


def series(seed, years=30, rho=0.0, sd=0.5):
    random = np.random.default_rng(seed)
    ssb = random.lognormal(5, 0.8, years).round(-1) + 10  # rounded, so some tie
    noise = random.normal(0, sd, years)
    for year in range(1, years):
        noise[year] += rho * noise[year - 1]
    return pd.DataFrame(
        {
            "year": np.arange(1980, 1980 + years),
            "ssb": ssb,
            "recruits": 3 * np.minimum(ssb, 150) * np.exp(noise),
        }
    )


@pytest.mark.parametrize("loss", ["l2", "l1"])
@pytest.mark.parametrize("curve", CURVES)
@given(seed=st.integers(0, 10_000), years=st.integers(6, 40))
@example(seed=512, years=27)
def test_no_b_on_a_dense_grid_beats_the_fit(curve, loss, seed, years):
    fit = jf.fit_recruitment(series(seed, years), curve=curve, loss=loss)
    ssb, recruits = fit.data.to_numpy().T
    dense = (
        np.geomspace(ssb.min(), ssb.max(), 3000)
        if "hockey" in curve
        else np.geomspace(1e-7, 0.05, 3000)
    )
    offsets = np.log(recruits / plain_loop.curve(fit.selected._replace(a=1, b=dense[:, None]), ssb))
    offsets -= (np.mean if loss == "l2" else np.median)(offsets, axis=1, keepdims=True)
    row = fit.table.iloc[0]
    assert row["log_likelihood"] >= independent_log_likelihood(offsets, loss).max() - 2e-6
    assert row["log_likelihood"] == pytest.approx(
        independent_log_likelihood(residuals(fit).to_numpy(), loss)
    )
    assert row["sd"] == pytest.approx(np.sqrt((residuals(fit) ** 2).mean()))
    assert row["aicc"] == pytest.approx(-2 * row["log_likelihood"] + 6 + 24 / (years - 4))


@pytest.mark.parametrize("curve", CURVES)
@pytest.mark.parametrize("seed", [1, 2])
def test_joint_fit_maximises_the_likelihood_of_a_series_with_gaps(curve, seed):
    years = ["1980-1990", 1992, "1996-"]
    fit = jf.fit_recruitment(
        series(seed, rho=0.6), curve=curve, autocorrelation="joint", years=years
    )
    best, row = fit.selected, fit.table.iloc[0]

    def cost(x):
        trial = best._replace(a=np.exp(x[0]), b=np.exp(x[1]))
        return -ar_log_likelihood(residuals(fit, trial), np.exp(x[2]), np.tanh(x[3]))

    found = np.array([*np.log([best.a, best.b, best.sd]), np.arctanh(best.rho)])
    assert (row["k"], row["log_likelihood"]) == (4, pytest.approx(-cost(found)))
    assert optimize.minimize(cost, found + 0.1, method="Nelder-Mead").fun >= cost(found) - 1e-7


@pytest.mark.parametrize("rho", [-0.6, 0.6])
def test_two_stage_keeps_the_curve_and_fits_its_residuals(rho):
    data = series(3, rho=rho).drop(index=[7, 20, 21])
    fit, first = (
        jf.fit_recruitment(data, loss="l1", autocorrelation=name) for name in ("two_stage", "none")
    )
    same = ["a", "b", "log_likelihood", "k", "aicc"]
    assert fit.table[same].equals(first.table[same])
    best = optimize.minimize(
        lambda x: -ar_log_likelihood(residuals(fit), *x), [0.5, 0], bounds=[(0.1, 2), (-0.99, 0.99)]
    )
    np.testing.assert_allclose([fit.selected.sd, fit.selected.rho], best.x, atol=1e-4)
    aicc = 2 * best.fun + 8 + 40 / (len(data) - 5)
    assert fit.table["aicc_two_stage"][0] == pytest.approx(aicc, abs=1e-5)
    assert first.table["aicc_two_stage"].isna().all()


@pytest.mark.parametrize("listed", [["none", "two_stage"], ["two_stage", "none"]])
@pytest.mark.parametrize(("rho", "winner"), [(0.8, "two_stage"), (0, "none")])
def test_the_second_stages_aicc_decides_between_it_and_none(listed, rho, winner):
    options = {"curve": ["ricker", "beverton_holt"], "average": "aicc"}
    data = series(3, rho=rho)
    table = jf.fit_recruitment(data, autocorrelation=listed, **options).table
    assert list(table["autocorrelation"][::2]) == [winner, winner]
    assert list(table["selected"]) == [True, False, False, False]
    once = jf.fit_recruitment(data, **options).table["weight"]
    np.testing.assert_allclose(table["weight"], [once[0], 0, once[1], 0])
    best = jf.fit_recruitment(data, autocorrelation=listed).selected
    assert (best.rho != 0) == (winner == "two_stage")


@needs_shared
def test_the_real_sardines_second_stage_is_better_for_every_curve_and_loss_as_fra_found():
    data = jf.read_series(SHARED / "stocks/sardine_tsushima_series.csv")
    options = {"curve": ["hockey_stick", "ricker", "beverton_holt"], "loss": ["l2", "l1"]}
    fit = jf.fit_recruitment(
        data, years="1960-2017", autocorrelation=["none", "two_stage"], **options
    )
    assert list(fit.table["autocorrelation"]) == ["two_stage", "none"] * 6
    assert (fit.table["aicc"] - fit.table["aicc_two_stage"]).min() > 10


def test_a_choice_that_only_the_shape_of_the_errors_has_made_is_warned_of(pollock):
    both = ["none", "two_stage"]
    with pytest.warns(jf.AdviceWarning, match="'two_stage' only because 'none' has Laplace"):
        assert abs(jf.fit_recruitment(pollock, loss="l1", autocorrelation=both).selected.rho) < 0.1
    with advice_warnings() as messages:
        jf.fit_recruitment(series(3, rho=0.8), curve="ricker", loss="l1", autocorrelation=both)
    assert not any("Laplace" in message for message in messages)


@pytest.mark.parametrize("rho", [-0.8, 0.8])
def test_every_other_year_cannot_tell_the_sign_of_rho_and_gives_the_positive_one(rho):
    data = series(3, rho=rho, years=120)[::2]
    assert jf.fit_recruitment(data, autocorrelation="two_stage").selected.rho > 0.5


def test_the_second_stage_of_regimes_and_of_an_own_curve_has_its_aicc():
    def own(ssb, a, b):
        return a * ssb / (1 + b * ssb)

    def two_stage(data, **options):
        options = {"curve": "beverton_holt", "autocorrelation": "two_stage", **options}
        return jf.fit_recruitment(data, **options).table["aicc_two_stage"][0]

    def penalty(k, n):
        return 2 * k + 2 * k * (k + 1) / (n - k - 1)

    data = series(3, rho=0.6)
    parts = data[:20], data[20:]
    deviance = sum(two_stage(part) - penalty(4, len(part)) for part in parts)
    together = two_stage(data, regimes={"breaks": [int(parts[1]["year"].iloc[0])]})
    assert together == pytest.approx(deviance + penalty(8, len(data)))
    assert two_stage(data, curve=own) == pytest.approx(two_stage(data), abs=1e-3)
    assert np.isnan(two_stage(data[:5]))


@given(st.integers(0, 1000), st.sampled_from(CURVES), st.sampled_from(["l2", "l1"]))
@example(971, "ricker", "l1")  # a range of equal optima
def test_units_do_not_matter(seed, curve, loss):
    data = series(seed)
    one, other = (
        jf.fit_recruitment(
            data.assign(ssb=data["ssb"] * x, recruits=data["recruits"] / x), curve=curve, loss=loss
        )
        for x in (1, 1e6)
    )
    np.testing.assert_allclose(residuals(one), residuals(other), atol=1e-5)


def test_l1_takes_the_middle_of_a_range_and_says_so():
    data = pd.DataFrame(
        {"ssb": [1, 2, 3, 4, 100, 200, 300, 400], "recruits": [0.5, 1.6, 3.75, 8, 10, 16, 25, 40]}
    )
    with pytest.warns(jf.AdviceWarning, match="any b from 12.8 to 31.25 fits equally well"):
        best = jf.fit_recruitment(data, loss="l1").selected
    assert (best.a, best.b) == pytest.approx((1, 20), rel=1e-6)


@pytest.mark.parametrize("curve", ["hockey_stick", "beverton_holt"])
@pytest.mark.parametrize(
    ("power", "message"), [(1.3, "b is not identified"), (-0.3, "a is not identified")]
)
def test_an_unidentified_parameter_is_reported(curve, power, message):
    data = series(0)
    with pytest.warns(jf.AdviceWarning, match=f"bound.*{message}"):
        jf.fit_recruitment(data.assign(recruits=data["ssb"] ** power), curve=curve)


def test_candidates_are_ranked_and_the_lowest_aicc_is_used(pollock):
    fit = jf.fit_recruitment(
        pollock, curve=CURVES, loss=["l2", "l1"], autocorrelation=["none", "joint"]
    )
    assert len(fit.table) == 12
    assert fit.table["aicc"].is_monotonic_increasing
    assert fit.table["selected"].tolist() == [True] + [False] * 11
    assert (fit.selected.curve, fit.selected.b) == tuple(fit.table.loc[0, ["curve", "b"]])
    assert fit.data.loc[1990, "ssb"] == pollock.history.loc[1988, "ssb"]


def test_the_smooth_hockey_stick_is_accurate_far_below_its_break():
    assert jf.Recruitment("smooth_hockey_stick", a=2, b=1e6, sd=0, smoothness=1e-9)(
        1e-9
    ) == pytest.approx(2e-9, rel=1e-12)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"curve": "riker"}, "curve: found 'riker'; did you mean 'ricker'"),
        ({"curve": []}, "curve: found an empty list"),
        ({"loss": "l1", "autocorrelation": "joint"}, "'joint' with the loss 'l1'"),
        ({"years": "1990-1993"}, r"found 4 years \(1990-1993\), expected at least 5"),
        ({"years": "1970-1993"}, "expected years from 1980 to 2009"),
        ({}, "zero or missing recruits in 1985"),
    ],
)
def test_bad_fits_are_named(settings, message):
    data = series(0)
    data.loc[5, "recruits"] = 0
    with pytest.raises(jf.InputError, match=message):
        jf.fit_recruitment(data, **settings)
