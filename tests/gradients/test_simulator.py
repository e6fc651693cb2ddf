"""A projection under JAX's own transformations."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from support import made_up

import jaxfish as jf

SIZE = {"end_year": 2026, "iterations": 40, "seed": 3}
POINTS = jf.ReferencePoints(f_multiplier=0.8, target=900, limit=800, ban=100)


@pytest.fixture(scope="module")
def small():
    return jf.Model(made_up(ages=3), jf.Recruitment("beverton_holt", a=4, b=2e-3, sd=0.4))


def paths(model, rule, beta):
    table = jf.project(model, rule, beta=beta, **SIZE).trajectories(beta)
    return {
        name: table.pivot(index="year", columns="iteration", values=name)
        for name in ("ssb", "catch")
    }


def test_its_paths_are_those_of_a_projection_with_the_changes_made_by_hand(small):
    simulate = jf.Simulator(small, jf.BasicRule(POINTS, max_increase=1), **SIZE)
    with jax.enable_x64(True):
        found = simulate(
            0.6,
            rule={"limit": 700, "max_increase": 0.1},
            scale={"sd": 1.5, "natural_mortality": 0.9},
        )
    m = 0.9 * small.stock.natural_mortality.loc[:, 2015:].mean(axis=1)
    curve = jf.Recruitment("beverton_holt", a=4, b=2e-3, sd=0.6)
    changed = jf.Model(small.stock, curve, biology=jf.Biology(natural_mortality=m))
    for name, expected in paths(
        changed, jf.BasicRule(POINTS, limit=700, max_increase=0.1), 0.6
    ).items():
        np.testing.assert_allclose(found[name], expected, rtol=1e-9)
        assert list(simulate.years) == list(expected.index)


def test_grad_and_vmap_run_through_a_rule_of_ones_own_in_the_default_precision(small):
    def rule(power):
        return jf.Rule(
            POINTS,
            lambda ssb, beta, limit, power: beta * (ssb / limit) ** power,
            parameters={"power": power},
        )

    def mean_catch(power, simulate):
        return simulate(rule={"power": power})["catch"].mean()

    slopes = jax.jit(jax.vmap(jax.grad(mean_catch), (0, None)))(
        jnp.array([0.5, 1]), jf.Simulator(small, rule(1), **SIZE)
    )
    with jax.enable_x64(True):
        simulate = jf.Simulator(small, rule(1), **SIZE)
        expected = [
            float(mean_catch(x + 1e-5, simulate) - mean_catch(x - 1e-5, simulate)) / 2e-5
            for x in (0.5, 1)
        ]
    assert slopes.dtype == jnp.float32
    np.testing.assert_allclose(slopes, expected, rtol=1e-3)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"beta": [0.5, 1]}, "beta: found an array of shape .2,., expected one number; jax.vmap"),
        ({"rule": {"limt": 1}}, "rule: found 'limt'; did you mean 'limit'"),
        ({"rule": {"max_increase": 1}}, "rule.max_increase: is not set in the rule"),
        ({"scale": {"maturity": [1, 1]}}, "scale.maturity: .* or 3, one for each age"),
        ({"scale": {"m": 1}}, "scale: found 'm'; expected one of a, b"),
    ],
)
def test_a_wrong_call_is_refused(small, arguments, message):
    with pytest.raises(jf.InputError, match=message):
        jf.Simulator(small, jf.BasicRule(POINTS), **SIZE)(**arguments)
