"""Nothing of one run is left over for the next, or for another thread."""

import dataclasses
import json
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from support import POLLOCK_POINTS, counting_compilations, made_up, pollock_abc, small_study

import jaxfish as jf


def floored_by(floor):
    return lambda ssb, beta, limit: beta * jnp.clip(ssb / limit, floor(), 1.0)


def test_a_rule_reads_a_variable_as_it_is_now(model, points):
    function = floored_by(lambda: floor)
    floor = 0.0
    assert pollock_abc(model, jf.Rule(points, function))[1] == pytest.approx(5910, abs=0.5)
    floor = 1.0
    second = pollock_abc(model, jf.Rule(points, function))[1]
    assert second == pytest.approx(7946, abs=0.5)
    assert second == pytest.approx(pollock_abc(model, jf.BasicRule(points, limit=1, ban=0))[1])


def test_a_rule_reads_an_array_and_an_attribute_as_they_are_now(model, points):
    table, settings = np.zeros(3000), SimpleNamespace(share=1.0)

    def function(ssb, beta, limit, year):
        return settings.share * floored_by(lambda: jnp.asarray(table)[year])(ssb, beta, limit)

    rule = jf.Rule(points, function)
    first = jf.project(model, rule, beta=0.8, iterations=200)
    table[2021] = 1
    assert pollock_abc(model, rule)[1] > 1.3 * first.abc["abc"][0]
    settings.share = 0.0
    assert pollock_abc(model, rule)[1] == 0
    paths = first.trajectories(0.8, iterations=200)  # computed only now
    assert paths.query("year == 2021")["catch"].mean() == pytest.approx(first.abc["abc"][0])


def test_an_unchanged_rule_is_not_compiled_again(model, points, caplog):
    pollock_abc(model, jf.Rule(points, floored_by(lambda: 0.0)))
    with counting_compilations(caplog) as compiled:
        pollock_abc(model, jf.Rule(points, floored_by(lambda: 0.0)))
    assert compiled == []


def test_a_rule_with_a_compiled_helper_of_its_own_is_told_apart_by_its_numbers(model, points):
    def scaled_by(shares):
        helper = jax.jit(lambda year: jnp.asarray(shares)[year % 2])
        return jf.Rule(points, lambda beta, year: beta * helper(year))

    assert pollock_abc(model, scaled_by(np.ones(2)))[1] > 0
    assert pollock_abc(model, scaled_by(np.zeros(2)))[1] == 0


def test_helpers_that_jax_has_traced_before_read_a_variable_as_it_is_now(model, points):
    def fished(beta):
        return share * beta

    compiled = jax.jit(fished)
    for function in (
        lambda ssb, beta: jax.lax.cond(ssb > 0, fished, jnp.zeros_like, beta),
        lambda beta: compiled(beta),
    ):
        share = 1.0
        assert pollock_abc(model, jf.Rule(points, function))[1] == pytest.approx(7946, abs=0.5)
        share = 0.0
        assert pollock_abc(model, jf.Rule(points, function))[1] == 0


def test_a_procedure_reads_a_variable_as_it_is_now():
    fishery = jf.Fishery(
        unfished_ssb=3.8e6,
        natural_mortality=0.6,
        weight=280,
        steepness=0.5,
        catchability=0.0092,
        elasticity=0.61,
        cost=22.3,
        price=257,
        target_effort=1300,
    )
    scaled = jax.jit(lambda effort: share * effort)

    def procedure(season):
        return scaled(season.target_effort)

    for share in (1.0, 0.5):
        table = jf.evaluate_procedures(fishery, [procedure], trials=20).set_index("procedure")
        assert table.loc["procedure", "effort"] == pytest.approx(1300 * share)


def test_rules_that_are_built_in_a_loop_keep_their_own_terms(model, points):
    terms, scenarios = {}, []
    for terms[2021] in (3000, 6000):
        scenarios.append(
            jf.Scenario(str(terms[2021]), rule=jf.BasicRule(points, fixed_catch=terms))
        )
    result = jf.project(model, jf.BasicRule(points), beta=0.8, scenarios=scenarios, iterations=200)
    assert result.abc["abc"][1:].tolist() == pytest.approx([3000, 6000])


def test_a_stock_that_was_changed_in_place_says_so():
    stock = made_up()
    stock.numbers.loc[:, 2019] *= 2
    with pytest.warns(jf.AdviceWarning, match=r"stock\.numbers has been changed in place"):
        jf.Model(stock, jf.Recruitment(a=1, b=1100, sd=0))


@pytest.mark.parametrize(
    ("name", "value"), [("catch_equation", "baranov"), ("plus_group", False), ("last_year", 2018)]
)
def test_assigning_a_setting_of_a_stock_gets_a_warning(name, value):
    with pytest.warns(jf.AdviceWarning, match=rf"stock\.{name} has been assigned"):
        setattr(made_up(), name, value)


def test_studies_in_threads_each_get_their_own_warnings():
    def warnings_of(target):
        study = small_study(reference_points={"given": POLLOCK_POINTS | {"target": target}})
        return jf.run_study(study).warnings

    targets = [390_000, 40_000, 390_000, 50_000]
    alone = list(map(warnings_of, targets))
    assert list(map(len, alone)) == [0, 1, 0, 1]
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(warnings_of, targets)) == alone


def test_a_model_and_a_fit_keep_their_arguments_as_they_were_given(pollock, points):
    curves, exclude, fixed = ["ricker"], [2000], {2020: 300_000}
    deviations = pd.DataFrame(np.full((40, 20), 0.3), index=range(2020, 2060))
    fit = jf.fit_recruitment(pollock, curve=curves, exclude=exclude)
    model = jf.Model(pollock, fit, fixed=fixed, deviations=deviations)
    curves[0] = "hockey_stick"
    exclude.append(2001)
    fixed[2020] *= 10
    deviations.iloc[:] = 0.0

    restated = jf.Scenario("restated", vary={"recruitment.loss": ["l2"]})
    result = jf.project(model, jf.BasicRule(points), beta=0.8, scenarios=[restated])
    ssb = result.table.groupby("scenario")["ssb_mean"].apply(list)
    assert ssb["restated"] == pytest.approx(ssb["base"], rel=1e-12)


def test_results_record_the_study_as_it_was_run(tmp_path):
    study = small_study(rule={"fixed_catch": {"2021": 5000}})
    results = jf.run_study(study)
    study["rule"]["fixed_catch"]["2021"] = 9000
    results.write(tmp_path)
    record = json.loads((tmp_path / "run.json").read_text())
    assert record["study"]["rule"]["fixed_catch"] == {"2021": 5000}


def test_values_at_age_may_come_from_an_iterator(pollock):
    current = np.linspace(0.1, 0.5, len(pollock.ages))
    fishing = jf.Fishing(current=iter(current))
    for _ in range(2):
        model = jf.Model(pollock, jf.fit_recruitment(pollock), fishing=fishing)
        assert model.current_f.tolist() == current.tolist()


def test_a_fit_cannot_be_assigned_to(pollock):
    with pytest.raises(dataclasses.FrozenInstanceError):
        jf.fit_recruitment(pollock).best = None
