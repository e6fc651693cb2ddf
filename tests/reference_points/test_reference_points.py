import numpy as np
import plain_loop
import pytest
from scipy import optimize
from support import deviations, made_up, matrices

import jaxfish as jf
from jaxfish._population.model import population_of
from jaxfish._reference_points.long_run import LongRun


@pytest.fixture(scope="module")
def stock():
    return made_up(recruit_age=1)


@pytest.mark.parametrize("smoothness", [0.3, 0.01])
def test_the_gradient_is_that_of_finite_differences(model, smoothness):
    long_run, step = LongRun(population_of(model), horizon=60, iterations=200, seed=1), 1e-6
    for multiple in (0.2, 0.8, 1.5):
        (below, _, above), (_, slope, _) = long_run.slope(
            multiple * np.exp([-step, 0, step]), smoothness, [0, 0, 0]
        )
        assert slope == pytest.approx((above - below) / (2 * step), rel=1e-6)


def test_fmsy_is_the_best_of_a_dense_grid_on_the_exact_curve(model):
    table = jf.reference_points(model, horizon=60, iterations=200).table.set_index("name")
    dense = np.geomspace(0.3, 3, 1500)
    catch = LongRun(population_of(model), horizon=60, iterations=200, seed=1).mean("catch", dense)
    assert table.loc["msy", "catch"] >= catch.max() * (1 - 1e-6)
    assert table.loc["msy", "f_multiplier"] == pytest.approx(dense[catch.argmax()], rel=3e-3)
    np.testing.assert_allclose(
        table["catch"] / table.loc["msy", "catch"], [1, 0.6, 0.1, 0], rtol=1e-5
    )
    assert table["f_multiplier"][:3].is_monotonic_increasing


def test_every_figure_is_that_of_a_plain_loop_on_the_exact_curve(stock):
    curve, noise = jf.Recruitment(a=1.2, b=800, sd=0.5), deviations(40, 8)
    model = jf.Model(stock, curve, deviations=noise)
    for row in jf.reference_points(model, horizon=40).table.itertuples():
        f = row.f_multiplier * model.current_f
        everyone = plain_loop.run(stock, curve, noise, lambda fish, year, f=f: f)
        ssb, catch = np.array([(fish.ssb(2059), fish.catch(2059)) for fish in everyone]).T
        numbers = np.mean([fish.numbers[2059] for fish in everyone], axis=0)
        expected = {
            "ssb": ssb.mean(),
            "catch": catch.mean(),
            "biomass": numbers @ plain_loop.recent(stock, "weight"),
            "exploitation_rate": catch.mean()
            / (numbers @ plain_loop.recent(stock, "catch_weight")),
            "spr": plain_loop.per_recruit(stock, f)[0] / plain_loop.per_recruit(stock, 0 * f)[0],
        }
        if row.name == "unfished":  # the others' errors include that of their F
            expected["ssb_se"] = ssb.std(ddof=1) / 8**0.5
        assert {name: getattr(row, name) for name in expected} == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("curve", ["beverton_holt", "ricker"])
def test_without_noise_the_points_are_the_closed_form_equilibrium(stock, curve):
    model = jf.Model(stock, jf.Recruitment(curve, a=2, b=1e-3, sd=0))

    def equilibrium(multiple):
        spawning, yield_ = plain_loop.per_recruit(stock, multiple * model.current_f)
        ssb = (2 * spawning - 1 if curve == "beverton_holt" else np.log(2 * spawning)) / 1e-3
        return ssb, ssb / spawning * yield_

    f_msy = optimize.minimize_scalar(
        lambda x: -equilibrium(x)[1], bounds=(0.1, 5), options={"xatol": 1e-9}
    ).x
    roots = [
        optimize.brentq(lambda x, s=s: equilibrium(x)[1] - s * equilibrium(f_msy)[1], f_msy, 20)
        for s in (0.6, 0.1)
    ]
    expected = [(x, *equilibrium(x)) for x in (f_msy, *roots, 0)]
    table = jf.reference_points(model, horizon=3000, iterations=1).table
    np.testing.assert_allclose(table[["f_multiplier", "ssb", "catch"]], expected, rtol=2e-5)
    assert (table["ssb_se"] == 0).all()


def test_without_noise_a_hockey_stick_has_its_target_at_the_break(stock):
    model = jf.Model(stock, jf.Recruitment(a=0.8, b=300, sd=0))
    f_break = optimize.brentq(
        lambda x: 0.8 * plain_loop.per_recruit(stock, x * model.current_f)[0] - 1, 0.01, 20
    )
    points = jf.reference_points(model, horizon=3000, iterations=1)
    assert (points.f_multiplier, points.target) == pytest.approx((f_break, 300), rel=1e-4)


def test_a_catch_without_a_maximum_or_a_root_is_reported():
    data = matrices(recruit_age=1)
    data["maturity"][:] = 1.0  # every fish spawns before it can be caught
    for weight, message in (
        (1.0, "no maximum"),
        ([0.1, 1, 2, 3, 4], "(limit|ban): does not exist"),
    ):
        biology = jf.Biology(weight=1.0, catch_weight=weight)
        model = jf.Model(jf.Stock(**data), jf.Recruitment(a=5, b=100, sd=0), biology=biology)
        with pytest.raises(jf.InputError, match=message):
            jf.reference_points(model, horizon=3000, iterations=1)


def test_the_default_horizon_is_twenty_generations():
    biology = jf.Biology(natural_mortality=np.log(2), maturity=[0, 1, 1, 0, 0])
    model = jf.Model(made_up(plus_group=False), jf.Recruitment(a=9, b=300, sd=0), biology=biology)
    assert model.generation_time == pytest.approx(4 / 3)
    assert jf.reference_points(model, iterations=1).horizon == 27


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"ban": 200}, "ban: found 200, expected less than the limit of 100"),
        ({"f": [1, 1]}, "both of f_multiplier and f"),
        ({"f_multiplier": None}, "neither"),
        ({"target": float("nan")}, "target: found nan"),
    ],
)
def test_bad_agreed_points_are_named(change, message):
    with pytest.raises(jf.InputError, match=message):
        jf.ReferencePoints(**{"f_multiplier": 1, "target": 300, "limit": 100, "ban": 10} | change)
