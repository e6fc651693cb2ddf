"""The catch equation and the plus group are called detected only where the data decide them."""

import pytest
from hypothesis import given
from hypothesis import strategies as st
from simulated_files.folders import taf
from simulated_files.stocks import matrices, with_noise
from support import advice_warnings, command

import jaxfish as jf

EQUATIONS = st.sampled_from(["pope", "baranov"])
SEEDS = st.integers(0, 1000)


def build(stock, **options):
    with advice_warnings() as messages:
        built = jf.Stock(**stock, **options)
    return repr(built), "\n".join(messages)


@given(equation=EQUATIONS, plus_group=st.booleans(), seed=SEEDS)
def test_a_cohort_analysis_shows_both(equation, plus_group, seed):
    found, said = build(matrices(1, plus_group, equation, seed=seed))
    assert f"{equation.title()}'s catch equation (detected)" in found
    assert f"{'a' if plus_group else 'no'} plus group (detected)" in found
    assert said == ""


@given(sd=st.floats(0.08, 0.3), seed=SEEDS)
def test_a_noisy_catch_is_assumed_to_be_baranov_s_and_blames_no_unit(sd, seed):
    stock = matrices(1, equation="baranov", seed=seed)
    found, said = build(stock | {"catch": with_noise(stock["catch"], sd, seed)})
    assert "Baranov's catch equation (assumed)" in found
    assert "Baranov's is assumed; stock.catch_equation sets it" in said
    assert "unit" not in said


@given(sd=st.floats(0.1, 0.4), seed=SEEDS)
def test_noisy_numbers_never_lose_the_plus_group(sd, seed):
    stock = matrices(1, equation="baranov", seed=seed)
    found, said = build(stock | {"numbers": with_noise(stock["numbers"], sd, seed)})
    assert "a plus group" in found
    assert ("a plus group (assumed)" in found) == ("stock.plus_group sets that" in said)


def test_init_leaves_what_is_assumed_for_the_run_to_say(tmp_path):
    stock = matrices(1, equation="baranov")
    text = command("init", taf(tmp_path, stock | {"catch": with_noise(stock["catch"], 0.2)})).stdout
    assert '# catch_equation = "baranov"  # or "pope"; assumed' in text
    assert "\nplus_group = true" in text


def test_a_heading_decides_the_plus_group_even_against_the_data():
    stock = matrices(1, plus_group=False)
    found, said = build(stock | {"numbers": stock["numbers"].rename({5: "5+"})})
    assert "a plus group" in found
    assert "its numbers show that it loses its survivors" in said


@pytest.mark.parametrize(
    ("name", "factor", "advice"),
    [
        ("catch", 1000, "Check their units"),
        ("catch", 0.6, "only one of the two includes discards"),
        ("catch_weight", 1000, "Give both weights in one unit"),
    ],
)
def test_a_catch_of_another_size_is_told_from_misfit(name, factor, advice):
    stock = matrices(1, equation="baranov")
    assert advice in build(stock | {name: factor * stock[name]})[1]
