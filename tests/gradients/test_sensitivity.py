"""Elasticities against finite differences.

Each input is changed through the public interface, and everything is run again.
"""

import numpy as np
import pandas as pd
import pytest
from support import matrices

import jaxfish as jf

TRAITS = ("weight", "catch_weight", "maturity", "natural_mortality")


def changed(model, curve, parameter, factor, **future):
    """The model with one input multiplied, at all ages or at one."""
    name, _, age = parameter.partition("_age_")
    stock = model.stock
    factors = (
        np.where(np.array(stock.ages) == int(age), factor, 1)
        if age
        else np.full(len(stock.ages), factor)
    )

    def recent(key, matrix):
        return matrix.loc[:, stock.last_year - 4 : stock.last_year].mean(axis=1) * (
            factors if name == key else 1
        )

    traits = {trait: recent(trait, getattr(stock, trait)) for trait in TRAITS}
    if stock.catch_weight.equals(stock.weight):
        del traits["catch_weight"]
    fishing = jf.Fishing(current=recent("selectivity", stock.fishing_mortality))
    parameters = {
        key: getattr(curve, key) * (factor if name == key else 1) for key in ("a", "b", "sd", "rho")
    }
    if name == "numbers":
        given = {
            key: getattr(stock, key) for key in ("fishing_mortality", *TRAITS, "m_before_spawning")
        }
        numbers = stock.numbers.copy()
        numbers[stock.last_year] *= factors
        options = {
            key: getattr(stock, key)
            for key in ("f_before_spawning", "catch_equation", "plus_group")
        }
        stock = jf.Stock(numbers=numbers, **given, **options)
    curve = jf.Recruitment(curve.curve, **parameters)
    return jf.Model(stock, curve, biology=jf.Biology(**traits), fishing=fishing, **future)


def advice(model, make_rule, search, iterations):
    points = jf.reference_points(model, **search) if isinstance(search, dict) else search
    result = jf.project(model, make_rule(points), beta=0.8, end_year=2022, iterations=iterations)
    figures = {"abc": result.abc["abc"][0]}
    if points is not search:
        table = points.table.set_index("name")
        figures |= {
            "f_msy": table["f_multiplier"]["msy"] * model.current_f.mean(),
            "msy": table["catch"]["msy"],
        }
        figures |= table["ssb"].rename({"msy": "ssb_msy"}).to_dict()
    return pd.Series(figures)


def compare(
    model, curve, parameters, step, *, make_rule=jf.BasicRule, search, iterations=64, **future
):
    """The elasticities, and their finite differences: parameters x quantities."""
    points = jf.reference_points(model, **search) if isinstance(search, dict) else search
    search = search | {"horizon": points.horizon} if isinstance(search, dict) else search
    table = jf.sensitivity(model, make_rule(points), iterations=iterations)
    differences = {}
    for parameter in parameters:
        low, high = (
            advice(
                changed(model, curve, parameter, np.exp(x), **future), make_rule, search, iterations
            )
            for x in (-step, step)
        )
        differences[parameter] = np.log(high / low) / (2 * step)
    expected = pd.DataFrame(differences).T
    found = table.pivot(index="parameter", columns="quantity", values="elasticity")
    assert set(found) == set(expected)
    return found.loc[expected.index, expected.columns], expected


@pytest.fixture(scope="module")
def spawning_late():
    """Recruits of age 0, Baranov's equation, its own catch weights, and F before spawning."""
    given = matrices(equation="baranov", ages=4)
    return jf.Stock(
        **given | {"maturity": 0.9 * given["maturity"]},
        m_before_spawning=0.3,
        f_before_spawning=0.2,
    )


INPUTS = [
    "a",
    "b",
    "sd",
    "rho",
    "natural_mortality_age_1",
    "weight",
    "catch_weight_age_2",
    "maturity",
    "selectivity_age_3",
    "numbers",
    "numbers_age_0",
]
# So short that the start still shows, and not a whole tile.
SHORT = {"iterations": 50, "horizon": 12}
on_one_worker = pytest.mark.xdist_group("sensitivity")


@on_one_worker
def test_a_smooth_curves_elasticities_are_its_finite_differences(spawning_late):
    curve, known = jf.Recruitment("ricker", a=3, b=8e-4, sd=0.4, rho=0.6), {"fixed": {2021: 900}}
    model, search = jf.Model(spawning_late, curve, **known), SHORT | {"target": {"unfished": 0.4}}
    found, expected = compare(
        model, curve, INPUTS, 1e-3, make_rule=jf.FortyTenRule, search=search, **known
    )
    assert (expected[["f_msy", "msy", "abc"]].abs() > 1e-4).all(axis=None)
    np.testing.assert_allclose(found, expected, atol=1e-3)


@on_one_worker
@pytest.mark.parametrize(
    ("search", "make_rule"),
    [
        ({"proxy": "f0_1", "limit": 400, "ban": {"unfished": 0.05}}, jf.FmedRule),
        ({"proxy": {"spr": 0.4}, "target": {"msy": 0.9}}, jf.BasicRule),
        ({"target": {"msy": 0.9}, "limit": {"msy": 1}}, jf.BasicRule),
    ],
)
def test_other_definitions_and_rules_move_as_their_finite_differences(
    spawning_late, search, make_rule
):
    curve, known = jf.Recruitment("ricker", a=3, b=8e-4, sd=0.4), {"fixed": {2021: 900}}
    model = jf.Model(spawning_late, curve, **known)
    inputs = ["b", "natural_mortality", "selectivity_age_1"]
    found, expected = compare(
        model, curve, inputs, 1e-3, make_rule=make_rule, search=SHORT | search, **known
    )
    np.testing.assert_allclose(found, expected, atol=1e-3)


def test_with_agreed_points_only_the_abc_moves_and_resampled_residuals_move_with_the_curve():
    stock = jf.Stock(**matrices(recruit_age=1, ages=3))
    curve = jf.Recruitment("beverton_holt", a=4, b=2e-3, sd=0.4)
    points = jf.ReferencePoints(f_multiplier=0.8, target=900, limit=800, ban=100)

    def make_rule(points):
        return jf.BasicRule(points, ssb_lag=2, fixed_catch={2020: 100, 2040: 5})

    model = jf.Model(stock, curve, errors="backward")
    inputs = ["a", "b", "sd", "numbers_age_1", "selectivity", "weight"]
    found, expected = compare(
        model, curve, inputs, 1e-4, make_rule=make_rule, search=points, errors="backward"
    )
    np.testing.assert_allclose(found, expected, atol=1e-6)
    with pytest.warns(jf.AdviceWarning, match="The ABC is 0"):
        table = jf.sensitivity(model, make_rule(points), beta=0, iterations=64)
    assert table["elasticity"].isna().all()


@pytest.mark.xdist_group("gradients")
def test_a_hockey_sticks_elasticities_are_within_1_percent_for_msy_and_10_for_fmsy(model):
    curve = jf.fit_recruitment(model.stock).selected
    found, expected = compare(model, curve, ["a", "natural_mortality"], 0.02, search={})
    np.testing.assert_allclose(found["msy"], expected["msy"], rtol=0.01)
    np.testing.assert_allclose(found, expected, rtol=0.1)


@pytest.mark.xdist_group("gradients")
def test_without_noise_the_optimum_follows_the_corner(pollock):
    """It keeps the SSB at b, so SBmsy and MSY are in proportion to b, and Fmsy ignores b."""
    model = jf.Model(pollock, jf.Recruitment(a=3, b=5e4, sd=0))
    table = jf.sensitivity(model, jf.BasicRule(jf.reference_points(model)), iterations=64)
    found = table.set_index(["parameter", "quantity"])["elasticity"]
    np.testing.assert_allclose(found["b"][["ssb_msy", "msy", "f_msy"]], [1, 1, 0], atol=0.02)
    assert found["a", "ssb_msy"] == pytest.approx(0, abs=0.01)
    by_age = (
        table[table["parameter"].str.startswith("maturity_age")]
        .groupby("quantity")["elasticity"]
        .sum()
    )
    np.testing.assert_allclose(by_age, found["maturity"][by_age.index])


@on_one_worker
def test_points_of_another_model_are_refused(spawning_late):
    models = [
        jf.Model(spawning_late, jf.Recruitment("ricker", a=a, b=8e-4, sd=0.4), fixed={2021: 900})
        for a in (3, 4)
    ]
    with pytest.raises(jf.InputError, match="searched on another model"):
        jf.sensitivity(models[0], jf.BasicRule(jf.reference_points(models[1], **SHORT)))
    with pytest.raises(jf.InputError, match="rule: found SearchedPoints, expected a rule"):
        jf.sensitivity(models[0], jf.reference_points(models[0], **SHORT))
