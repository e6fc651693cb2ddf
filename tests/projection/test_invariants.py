"""What holds for any stock, under any mix of the rule's options, with and without the MSE."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import advice_warnings, matrices

import jaxfish as jf

pytestmark = pytest.mark.xdist_group("invariants")
ITERATIONS, START = 32, 2021
# Every kind of stock compiles its own kernels, so there are two, which differ in all respects.
KINDS = [
    {"recruit_age": 0, "equation": "pope"},
    {"recruit_age": 2, "equation": "baranov", "plus_group": False},
]


@dataclass(frozen=True)
class Trial:
    """Amounts are shares of the stock's mean SSB, so that a trial can be run in any unit."""

    kind: dict
    seed: int
    productivity: float
    sd: float
    rho: float
    ban: float
    beta: float
    terms: dict
    unused: float
    fixed_catch: float | None
    forecast: str | int | None

    def model(self, per_fish=1.0, per_weight=1.0):
        data = matrices(**self.kind, seed=self.seed)
        data["maturity"] = data["maturity"].mul(data["maturity"].index > 0, axis=0)
        data |= {name: data[name] * per_fish for name in ("numbers", "catch")}
        data |= {name: data[name] * per_weight for name in ("weight", "catch_weight")}
        stock = jf.Stock(**data)
        recruits, ssb = stock.history[["recruits", "ssb"]].mean()
        curve = jf.Recruitment(
            a=self.productivity * recruits / ssb, b=ssb, sd=self.sd, rho=self.rho
        )
        return jf.Model(stock, curve)

    def run(self, **units):
        model = self.model(**units)
        ssb = model.stock.history["ssb"].mean()
        points = jf.ReferencePoints(
            f_multiplier=1.2, target=3 * ssb, limit=(self.ban + 0.5) * ssb, ban=self.ban * ssb
        )
        terms = self.terms | {"carry_over": {"unused": [self.unused, 0.1], "limit": 0.2}}
        if self.fixed_catch is not None:
            terms["fixed_catch"] = {2020: self.fixed_catch * ssb}
        mse = None if self.forecast is None else jf.MSE(forecast=self.forecast)
        options = {
            "beta": self.beta,
            "iterations": ITERATIONS,
            "end_year": START + 10,
            "seed": self.seed,
            "mse": mse,
        }
        return jf.project(model, jf.BasicRule(points, **terms), **options), points


def rounded(least, most):
    return st.integers(round(100 * least), round(100 * most)).map(
        lambda hundredths: hundredths / 100
    )


trials = st.builds(
    Trial,
    kind=st.sampled_from(KINDS),
    seed=st.integers(0, 10_000),
    productivity=rounded(0.1, 3),
    sd=rounded(0.05, 1.2),
    rho=rounded(0, 0.8),
    ban=rounded(0.01, 2),
    beta=rounded(0, 3),
    terms=st.fixed_dictionaries(
        {},
        optional={
            "max_increase": rounded(0, 1),
            "max_decrease": rounded(0, 1),
            "beta_by_year": st.fixed_dictionaries({"2023-2024": rounded(0, 2)}),
        },
    ),
    unused=rounded(0, 1),
    fixed_catch=st.none() | rounded(0, 3),
    forecast=st.sampled_from([None, "deterministic", 3]),
)


@given(trials, st.integers(0, 1))
def test_a_closed_fishery_catches_nothing(trial, lag):
    result, points = replace(trial, forecast=None, terms=trial.terms | {"ssb_lag": lag}).run()
    paths = result.trajectories(trial.beta, iterations=ITERATIONS).pivot(
        index="year", columns="iteration"
    )
    is_closed = paths["ssb"].shift(lag).loc[START:] <= points.ban
    assert not paths["catch"].loc[START:].to_numpy()[is_closed].any()


@given(trials)
def test_a_fishery_that_every_forecast_closes_catches_nothing(trial):
    result, _ = replace(trial, ban=2, productivity=0.01, fixed_catch=1.0).run()
    rows = result.table.query("scenario == 'base' and year >= 2025")
    assert not rows[["catch_mean", "p_above_ban", "f_ratio_mean"]].to_numpy().any()


@given(trials)
def test_the_abc_does_not_depend_on_what_is_left_unused(trial):
    (some, _), (none, _) = trial.run(), replace(trial, unused=0).run()
    assert some.abc["abc"][0] == pytest.approx(none.abc["abc"][0], rel=1e-9)
    assert none.abc["abc"][0] == pytest.approx(none.performance["catch_year_1"][0], rel=1e-8)


@given(trials, st.sampled_from([1e-6, 1e-3, 1e6]), st.sampled_from([1e-3, 1e3]))
def test_units_change_no_ratio(trial, per_fish, per_weight):
    def ratios(**units):
        result, points = trial.run(**units)
        yearly = result.table.filter(regex="^p_|^f_ratio_mean|^exploitation")
        measures = result.performance.filter(regex="^p_|aav$|category")
        return [*yearly.to_numpy().flat, *measures.iloc[0], result.abc["abc"][0] / points.target]

    np.testing.assert_allclose(
        ratios(per_fish=per_fish, per_weight=per_weight), ratios(), rtol=1e-6, atol=1e-12
    )


@given(trials)
def test_a_projection_has_no_nan_and_cuts_no_catch_in_silence(trial):
    with advice_warnings() as messages:
        result, _ = trial.run()
    measures = result.performance.drop(
        columns=["first_year_above_target", "first_year_above_limit", "basic_beta_50"]
    )
    for table in (result.table.drop(columns="beta"), result.abc, measures):
        assert np.isfinite(table.select_dtypes("number")).all(axis=None)
    assert result.table["p_shortfall"].any() == any(
        "had to be cut" in message for message in messages
    )


@settings(max_examples=40)
@given(trials, st.none() | st.fixed_dictionaries({"spr": rounded(0.05, 0.8)}))
def test_no_point_is_nan_or_collapsed_in_silence(trial, proxy):
    model, refusal = trial.model(), None
    with advice_warnings() as messages:
        try:
            points = jf.reference_points(
                model, iterations=200, horizon=60, proxy=proxy, seed=trial.seed
            )
            tables = [points.table, jf.kobe(model, points)]
        except jf.InputError as error:
            refusal = str(error)
    if refusal is not None:
        assert any(
            cause in refusal for cause in ("collapses", "dies out", "no maximum", "never falls")
        ), refusal
    elif not messages:
        assert all(table.notna().all(axis=None) for table in tables)
        assert points.unfished > points.target > points.limit > points.ban >= 0
        assert points.target > 0.01 * max(points.unfished, model.stock.history["ssb"].mean())
