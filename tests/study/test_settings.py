"""From the tables of a study to its typed settings, and from its scenarios to theirs."""

import dataclasses
import inspect

import pydantic
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pinning import keys

import jaxfish as jf
from jaxfish._base import overrides
from jaxfish._study.scenarios import spell_out
from jaxfish._study.settings.parse import all_keys, model_of, parse_settings

STOCK = {"stock": {"path": "assessment"}}
VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=5),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.text(max_size=3), inner),
    max_leaves=3,
)


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"stock": {}}, "stock.path: is missing, and has no default"),
        ({"stock": {"pth": "a"}}, "stock.pth: unknown key; did you mean 'path'?"),
        ({"rule": {"betta": None}}, "rule.betta: unknown key; did you mean 'beta'?"),
        ({"end_year": 2050}, "end_year: unknown key; did you mean 'projection.end_year' or"),
        ({"rule": {7: 1}}, "rule.7: unknown key; expected one of kind, start_year,"),
        ({"goal": 0.5}, "goal: found 0.5, expected a table with keys among point, probability"),
        (
            {"recruitment": {"parameters": {"a": 1, "b": 1}}},
            "recruitment.parameters.sd: is missing, and has no default",
        ),
        (
            {"recruitment": {"parameters": {"a": 1, "b": 1, "sdd": 1}}},
            "recruitment.parameters.sdd: unknown key; did you mean 'sd'?",
        ),
        ({"seed": 1.0}, "seed: found 1.0, expected a whole number from 0 to"),
        ({"seed": True}, "seed: found True, expected a whole number"),
        ({"name": 2020}, "name: found 2020, expected text in quotes"),
        ({"language": "jp"}, "language: found 'jp'; expected one of en, ja"),
        ({"rule": {"kind": "basik"}}, "rule.kind: found 'basik'; did you mean 'basic'?"),
        ({"projection": {"at_age": "yes"}}, "projection.at_age: found 'yes', expected true or"),
        ({"report": {"figures": ["jpg"]}}, "report.figures: found 'jpg'"),
        ({"format_version": 2, "new": 1}, "format_version: found 2, expected 1; upgrade jaxfish"),
    ],
)
def test_a_fault_is_told_by_its_key_in_the_studys_own_terms(tables, message):
    with pytest.raises(jf.InputError) as raised:
        parse_settings(STOCK | tables)
    assert str(raised.value).startswith(message)


@given(st.sampled_from([key for key, _ in keys()]), VALUES)
def test_any_value_is_kept_as_written_or_refused_with_an_input_error(key, value):
    tables = STOCK | overrides.nested({key: value})
    try:
        found = parse_settings(tables)
    except jf.InputError as error:
        refused_key = error.key
    else:
        for name in key.split("."):
            found = getattr(found, name)
        assert found is value or value is None
        return
    assert refused_key.split(".")[0] == key.split(".")[0]


def test_settings_cannot_be_changed_and_their_record_reads_back():
    settings = parse_settings(STOCK | {"mse": {}, "rule": {"carry_over": {"limit": 0.1}}})
    with pytest.raises(pydantic.ValidationError, match="frozen"):
        settings.rule.beta = 0.5
    assert parse_settings(settings.as_dict()).as_dict() == settings.as_dict()


def arguments_of(function, *but):
    return set(inspect.signature(function).parameters) - set(but)


@pytest.mark.parametrize(
    ("table", "arguments"),
    [
        ("stock", arguments_of(jf.read_stock)),
        ("biology", arguments_of(jf.Biology)),
        ("fishing", arguments_of(jf.Fishing)),
        ("recruitment", arguments_of(jf.fit_recruitment, "data", "seed", "biology")),
        ("recruitment", arguments_of(jf.Model, "stock", "recruitment", "biology", "fishing")),
        ("reference_points", arguments_of(jf.reference_points, "model", "seed")),
        ("reference_points.given", arguments_of(jf.ReferencePoints)),
        ("rule", arguments_of(jf.BasicRule, "points")),
        ("index_rule", arguments_of(jf.index_rule, "data", "last_year")),
        ("closed_loop", arguments_of(jf.evaluate_rules, "seed")),
        ("bioeconomic", {field.name for field in dataclasses.fields(jf.Fishery)}),
    ],
)
def test_a_study_has_a_key_for_each_argument_of_the_library(table, arguments):
    assert arguments <= set(model_of(all_keys()[table]).model_fields)


BAYES = {"method": "bayes", "posterior": "saved.npz", "sampler": {"draws": 8}}


def test_a_scenario_by_likelihood_drops_the_bayesian_keys_that_it_inherits():
    turned = {"recruitment": {"method": "likelihood"}}
    scenario = {"name": "point estimates", **turned, "mse": {"truth": turned}}
    tables = {"recruitment": BAYES, "mse": {"truth": {"recruitment": BAYES}}}
    base, own = (each.settings for each in spell_out(STOCK | tables | {"scenario": [scenario]}))
    for section in (base.recruitment, base.mse.truth.recruitment):
        assert (section.posterior, section.sampler.draws) == ("saved.npz", 8)
    for section in (own.recruitment, own.mse.truth.recruitment):
        assert (section.posterior, section.sampler) == (None, None)


def test_a_truth_keeps_a_saved_posterior_that_is_also_the_studys():
    truth = {"recruitment": {"posterior": "saved.npz"}}
    tables = {"recruitment": BAYES, "mse": {"truth": truth}, "scenario": [{"name": "same"}]}
    for variant in spell_out(STOCK | tables):
        assert variant.settings.mse.truth.recruitment.posterior == "saved.npz"


def test_a_dotted_key_is_told_to_go_inside_its_table():
    with pytest.raises(jf.InputError, match="put 'beta' inside the table 'rule'"):
        jf.run_study(STOCK, changes={"rule.beta": 0.3})
