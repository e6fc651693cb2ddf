"""Fixed catches, carry-over, change limits, the MSE and the measures of performance."""

import functools
import itertools

import jax
import jax.numpy as jnp
import numpy as np
import plain_loop
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import deviations, made_up, matrices

import jaxfish as jf
from jaxfish._population.model import population_of
from jaxfish._population.state import Population
from jaxfish._population.year import Dynamics
from jaxfish._projection.plan import ProjectionPlan
from jaxfish._projection.scenario import base_case
from jaxfish._rules.carry_over import Allowance, CarryOver
from jaxfish._stock.life_history import LifeHistory

POINTS = jf.ReferencePoints(f_multiplier=1.3, target=1300, limit=1100, ban=750)
CURVE, NOISE = jf.Recruitment(a=1, b=1100, sd=0.5), deviations(12, 24, sd=0.8)
YEARS = range(2020, 2032)


def paths(everyone):
    return (
        np.array([[getattr(fish, name)(year) for year in YEARS] for fish in everyone])
        for name in ("ssb", "catch")
    )


def assert_same(result, everyone):
    ssb, catch = paths(everyone)
    rows = result.table[:12]
    np.testing.assert_allclose(rows["ssb_mean"], ssb.mean(0), rtol=1e-9)
    np.testing.assert_allclose(rows["catch_mean"], catch.mean(0), rtol=1e-9)
    np.testing.assert_allclose(rows["catch_p10"], np.percentile(catch, 10, axis=0), rtol=1e-9)
    short = np.mean([[fish.short.get(year, False) for year in YEARS] for fish in everyone], axis=0)
    np.testing.assert_allclose(rows["p_shortfall"], short)


TERMS = [
    (
        {"fixed_catch": {2020: 500, "2022-2023": 0, 2025: 1500}},
        {"fixed": {2020: 500, 2022: 0, 2023: 0, 2025: 1500}},
    ),
    (
        {"carry_over": {"unused": [0.3, 0, 0.1], "limit": 0.2}},
        {"unused": (0.3, 0, 0.1), "limit": 0.2},
    ),
    ({"max_increase": 0.1, "max_decrease": 0.05}, {"up": 0.1, "down": 0.05}),
    (
        {"fixed_catch": {2024: 300}, "carry_over": {"unused": 0.2}, "max_increase": 0.3},
        {"fixed": {2024: 300}, "unused": (0.2,), "up": 0.3},
    ),
]


@pytest.mark.parametrize("equation", ["pope", "baranov"])
@pytest.mark.parametrize(("terms", "plain"), TERMS)
def test_quota_terms_are_those_of_a_plain_loop(equation, terms, plain):
    stock = made_up(equation=equation)
    result = jf.project(
        jf.Model(stock, CURVE, deviations=NOISE),
        jf.BasicRule(POINTS, **terms),
        beta=1.2,
        end_year=2031,
    )
    everyone = plain_loop.run(
        stock, CURVE, NOISE, plain_loop.quota_rule(stock, POINTS, 1.2, 2021, **plain)
    )
    assert_same(result, everyone)
    # so the closure below the ban was put to the test
    assert result.table["p_above_ban"][:12].min() < 1


def test_performance_is_that_of_a_plain_loop():
    stock = made_up()
    result = jf.project(
        jf.Model(stock, CURVE, deviations=NOISE), jf.BasicRule(POINTS), beta=1.5, end_year=2031
    )
    ssb, catch = paths(
        plain_loop.run(stock, CURVE, NOISE, plain_loop.basic_rule(stock, POINTS, 1.5, 2021))
    )
    pairs = [list(itertools.pairwise(c[1:11])) for c in catch]
    falls = [
        [1 - after / before for before, after in own if after < before] or [0] for own in pairs
    ]
    expected = {
        "p_above_target": (ssb[:, 11] > 1300).mean(),
        "p_above_limit": (ssb[:, 11] > 1100).mean(),
        "catch_year_1": catch[:, 1].mean(),
        "catch_years_2_5": catch[:, 2:6].mean(),
        "catch_years_6_10": catch[:, 6:11].mean(),
        "catch_years_6_10_se": catch[:, 6:11].mean(1).std(ddof=1) / 24**0.5,
        "p_ever_below_limit": (ssb[:, 1:11] < 1100).any(1).mean(),
        "p_ever_below_ban": (ssb[:, 1:11] < 750).any(1).mean(),
        "p_catch_halves": np.mean([max(own) >= 0.5 for own in falls]),
        "mean_fall": np.mean([np.mean(own) for own in falls]),
        "max_fall": np.mean([max(own) for own in falls]),
        "aav": np.mean(
            [np.mean([2 * abs(b - a) / (a + b) for a, b in own if a + b]) for own in pairs]
        ),
    }
    assert any(a + b == 0 for own in pairs for a, b in own)
    assert result.performance.iloc[0][list(expected)].to_dict() == pytest.approx(
        expected, rel=1e-10
    )


@pytest.mark.parametrize(("age", "rho", "start_year"), [(0, 0, 2021), (1, 0.6, 2020)])
def test_the_mse_is_that_of_a_plain_loop(age, rho, start_year):
    stock = made_up(recruit_age=age)
    assumed = jf.Recruitment("ricker", a=3, b=6e-4, sd=0.4, rho=rho)
    true_points = jf.ReferencePoints(f_multiplier=0.5, target=900, limit=800, ban=100)
    mse = jf.MSE(truth=jf.Model(stock, CURVE, deviations=NOISE), points=true_points)
    rule = jf.BasicRule(POINTS, start_year=start_year, max_increase=0.5)
    result = jf.project(jf.Model(stock, assumed), rule, beta=0.9, mse=mse, end_year=2031)
    forecast = plain_loop.two_year_forecast(assumed)
    everyone = plain_loop.run(
        stock,
        CURVE,
        NOISE,
        plain_loop.quota_rule(stock, POINTS, 0.9, start_year, up=0.5, forecast=forecast),
    )
    assert_same(result, everyone)
    np.testing.assert_allclose(
        result.table["p_above_target"][:12], (next(paths(everyone)) > 900).mean(0)
    )


def test_the_first_stochastic_forecast_gives_the_abc_of_a_plain_projection():
    model = jf.Model(made_up(), jf.Recruitment(a=1, b=1100, sd=0.6, rho=0.5), fixed={2021: 900})
    rule = jf.BasicRule(jf.ReferencePoints(f_multiplier=0.5, target=3000, limit=1600, ban=1000))
    plain, inner = (
        jf.project(model, rule, beta=1, end_year=2021, **settings).abc.iloc[0]
        for settings in ({"iterations": 40_000}, {"iterations": 100, "mse": jf.MSE(forecast=400)})
    )
    assert abs(inner["abc"] - plain["abc"]) < 3 * np.hypot(inner["abc_se"], plain["abc_se"])
    # both rest on 40,000 independent draws
    assert inner["abc_se"] == pytest.approx(plain["abc_se"], rel=0.25)


def test_a_fixed_year_class_carries_on_through_the_autocorrelation():
    model = jf.Model(made_up(), jf.Recruitment(a=1e9, b=1e-6, sd=0.3, rho=0.7), fixed={2022: 5000})
    rows = jf.project(model, jf.BasicRule(POINTS), beta=0, end_year=2027).table[2:8]
    median = 1000 * np.exp(0.7 ** np.arange(1, 6) * np.log(5) - 0.3**2 / (2 * (1 - 0.7**2)))
    np.testing.assert_allclose(rows["recruits_p50"], [5000, *median], rtol=0.015)
    assert rows["recruits_se"].iloc[0] == 0


def test_random_remainders_are_uniform_and_shared_by_scenarios():
    model = jf.Model(made_up(), jf.Recruitment(a=1, b=1100, sd=0))
    rule = jf.BasicRule(POINTS, start_year=2020, carry_over={"unused": {"uniform": [0.1, 0.5]}})
    scenarios = [
        jf.Scenario("limits", vary={"rule.carry_over.limit": [0, 0.1]}),
        jf.Scenario("all", rule=jf.BasicRule(POINTS, start_year=2020)),
    ]
    first = jf.project(model, rule, beta=1, scenarios=scenarios, end_year=2021).table.query(
        "year == 2020"
    )
    shares = first[["catch_p5", "catch_p50", "catch_p95"]].to_numpy() / first["catch_mean"].iloc[3]
    np.testing.assert_allclose(shares[0], [0.52, 0.7, 0.88], atol=0.005)
    assert (shares[:3] == shares[0]).all()


@functools.partial(jax.jit, static_argnums=0)
def solved(equation, numbers, selectivity, m, share, guess):
    dynamics, ones = Dynamics(0, True, equation), jnp.ones_like(m)
    population = Population(numbers, numbers[0], LifeHistory(ones, ones, ones, m))
    wanted = share * dynamics.catch(population, 1e15 * selectivity)
    solver = dynamics.solver(lambda f: population, selectivity)
    multiple, reachable = solver.multiple_for(wanted, guess, True)
    return dynamics.catch(population, multiple * selectivity), wanted, wanted > reachable


@given(st.integers(0, 10_000), st.sampled_from(["pope", "baranov"]))
def test_a_solved_f_takes_the_catch_asked_for(seed, equation):
    random = np.random.default_rng(seed)
    selectivity = random.lognormal(-2, 3, (6, 1)) * [[0], [1], [1], [1], [1], [1]]
    share = np.array([0, 0.9899, 0.9901, 5, *np.geomspace(1e-4, 0.98, 28)])
    guess = random.choice([0, 1e-3, 1, 30, 1e4], 32)
    with jax.enable_x64(True):
        taken, wanted, short = map(
            np.asarray,
            solved(
                equation,
                random.lognormal(5, 3, (6, 32)),
                selectivity,
                random.uniform(0.05, 1.5, (6, 1)),
                share,
                guess,
            ),
        )
    np.testing.assert_allclose(
        taken, wanted * np.minimum(1, 0.99 / np.maximum(share, 1e-9)), rtol=1e-10
    )
    assert (short == (share > 0.99)).all()


def test_the_gradient_runs_through_a_projection_and_its_catch_solver():
    model = jf.Model(made_up(), CURVE, deviations=NOISE)
    rule = jf.BasicRule(
        POINTS, fixed_catch={2022: 400}, carry_over={"unused": [0.2, 0], "limit": 0.1}
    )
    plan = ProjectionPlan.of(
        [base_case(model, rule, beta=1)], end_year=2025, iterations=None, seed=1
    )
    draws = plan.draws(population_of(model)).tile(0)

    @jax.jit
    def last_ssb(beta):
        return plan.base.simulation.run(beta, draws, dict)["ssb"][-1].mean()

    with jax.enable_x64(True):
        np.testing.assert_allclose(
            jax.grad(last_ssb)(0.8), (last_ssb(0.8 + 1e-6) - last_ssb(0.8 - 1e-6)) / 2e-6, rtol=1e-5
        )


shares = st.floats(0, 1)


@given(
    st.lists(st.floats(0, 1e4), min_size=2, max_size=12),
    st.lists(shares, min_size=1, max_size=3),
    shares,
    st.booleans(),
)
def test_carry_over_creates_no_quota(abcs, unused, limit, in_tonnes):
    settings = (
        {"unused_amount": 3000 * np.array(unused), "limit_amount": 3000 * limit}
        if in_tonnes
        else {"unused": unused, "limit": limit}
    )
    terms, carried, catches = CarryOver.of(settings, np.arange(len(abcs))), 0.0, []
    with jax.enable_x64(True):
        for year, abc in enumerate(abcs):
            catch, carried = jax.tree.map(lambda values, year=year: values[year], terms).apply(
                Allowance(abc, False), carried, 0
            )
            catches.append(float(catch))
            assert 0 <= carried <= abc
    assert (np.cumsum(catches) <= np.cumsum(abcs) * (1 + 1e-12)).all()


@given(st.integers(0, 1000))
def test_ssb_never_rises_with_beta_when_the_limit_is_out_of_reach(seed):
    model = jf.Model(made_up(seed=seed), CURVE, deviations=deviations(12, 24, seed=seed))
    rule = jf.BasicRule(jf.ReferencePoints(f_multiplier=2, target=1000, limit=1e-9, ban=0))
    table = jf.project(model, rule, end_year=2031).table.query("scenario == 'base'")
    for column in ("ssb_mean", "ssb_p5", "ssb_p95", "p_above_target"):
        assert (np.diff(table[column].to_numpy().reshape(11, -1), axis=0) <= 1e-9).all()


@given(st.integers(0, 1000), st.sampled_from([1e-6, 1e-3, 1e6]), st.sampled_from([1e-3, 1e3]))
def test_units_change_no_ratio_or_probability(seed, per_fish, per_weight):
    def run(fish, weight):
        data, mass = matrices(seed=seed), fish * weight
        data |= {name: data[name] * fish for name in ("numbers", "catch")}
        data |= {name: data[name] * weight for name in ("weight", "catch_weight")}
        model = jf.Model(
            jf.Stock(**data), jf.Recruitment(a=1 / weight, b=1100 * mass, sd=0), deviations=NOISE
        )
        points = jf.ReferencePoints(
            f_multiplier=1.3, target=1300 * mass, limit=1100 * mass, ban=750 * mass
        )
        terms = {
            "fixed_catch": {2022: 900 * mass},
            "carry_over": {"unused_amount": 30 * mass},
            "max_decrease": 0.3,
        }
        result = jf.project(model, jf.BasicRule(points, **terms), beta=1, end_year=2031)
        ratios = result.performance.filter(regex="^p_|fall$|aav$|category")
        return [
            *result.table.filter(regex="^p_|f_ratio_mean").to_numpy().flat,
            *ratios.iloc[0],
            result.abc["abc"][0] / mass,
        ]

    np.testing.assert_allclose(run(per_fish, per_weight), run(1, 1), rtol=1e-7)


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        (
            {"carry_over": {"unused": 0.1, "unused_amount": 5}},
            "rule.carry_over: found unused .* together with unused_amount",
        ),
        ({"carry_over": {"unused": 0.1, "limit_amount": 5}}, "together with limit_amount"),
        ({"carry_over": {"limit": 0.1}}, "rule.carry_over.unused: is missing"),
        ({"carry_over": {"unused": 15}}, "rule.carry_over.unused: found 15"),
        ({"carry_over": {"unused": {"uniform": [0.4, 0.1]}}}, "unused.uniform: found 0.1"),
        (
            {"fixed_catch": {"2021-2025": 1, 2023: 2}},
            "rule.fixed_catch: '2021-2025' and 2023 both set 2023",
        ),
        ({"fixed_catch": {2021: -5}}, "rule.fixed_catch.2021: found -5"),
        ({"fixed_catch": 7000}, "rule.fixed_catch: found 7000, expected values by year"),
        ({"beta_by_year": {2020: 1}}, "rule.beta_by_year: found 2020, expected years from 2021"),
        ({"max_decrease": 1.5}, "rule.max_decrease: found 1.5"),
        ({"ssb_lag": 30}, "rule.ssb_lag: found 30"),
        ({"ban": 2000}, "rule.ban: found 2,000"),
    ],
)
def test_contradictory_terms_are_refused_by_name(terms, message):
    with pytest.raises(jf.InputError, match=message):
        jf.project(jf.Model(made_up(), CURVE), jf.BasicRule(POINTS, **terms))
