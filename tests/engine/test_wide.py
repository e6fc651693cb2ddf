"""What the mapping for accelerators does beyond giving the same results, shown on small kernels."""

from dataclasses import replace

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import made_up

import jaxfish as jf
from jaxfish._engine import grid, programs, wide
from jaxfish._engine.draws import Draws
from jaxfish._engine.summaries import UNSOLVED, Grouping, SummaryRequest
from jaxfish._engine.wide import bank, room

LEVELS = (0, 0.05, 0.1, 0.5, 0.9, 0.95, 1)
QUANTILES = SummaryRequest(quantiles=("x",), levels=LEVELS)
COUNT = 5001
KINDS = {
    "random": lambda values: values,
    "ties": np.round,
    "mostly zeros": lambda values: np.where(values < 2, 0, values),
    "sorted": np.sort,
    "constant": lambda values: np.full_like(values, 0.1),
    "either sign": np.log,
    "a collapse": lambda values: values**40,
    "a cap with rounding": lambda values: np.where(values > 0.5, 7 + 1e-15 * values, values),
}


def itself(cell, draws, record):
    return [record({"x": cell * draws})]


def taken(values, iterations):
    return values[iterations]


def draws_of(values):
    return Draws(taken, values, len(values), 1, 1)


@pytest.fixture(autouse=True)
def on_devices(monkeypatch):
    monkeypatch.setattr(room, "_rooms", {})
    with jf.compute(mapping="wide"):
        yield


@pytest.fixture
def calls(monkeypatch):
    """For each call that is launched: its function's name, its effort and its cells."""
    launched = []
    call = bank.Chunk.call

    def noted(chunk, function, fixed, arguments, own_room):
        results = call(chunk, function, fixed, arguments, own_room)
        effort = getattr(fixed[1], "effort", None)
        launched.append((function.__name__, effort, len(jax.tree.leaves(arguments[0])[0])))
        return results

    monkeypatch.setattr(bank.Chunk, "call", noted)
    return launched


@pytest.mark.parametrize("mapping", ["tiles", "wide"])
@given(kind=st.sampled_from(sorted(KINDS)), seed=st.integers(0, 1000))
def test_the_quantiles_of_a_whole_cell_are_numpys(mapping, kind, seed):
    values = KINDS[kind](np.random.default_rng(seed).lognormal(size=COUNT))
    with jf.compute(mapping=mapping):
        (result,) = grid.run(itself, [1.0], draws_of(values), QUANTILES)
    np.testing.assert_allclose(result["x"].quantiles, np.quantile(values, LEVELS), rtol=4e-16)


@pytest.mark.parametrize("kind", KINDS)
def test_only_values_that_short_keys_cannot_tell_apart_are_run_again(kind, calls):
    values = KINDS[kind](np.random.default_rng(0).lognormal(size=COUNT))
    (result,) = grid.run(itself, [1.0], draws_of(values), QUANTILES)
    np.testing.assert_allclose(result["x"].quantiles, np.quantile(values, LEVELS), rtol=4e-16)
    efforts = [effort for name, effort, _ in calls if name == "finish_cells"]
    assert efforts == ([0, 1] if kind in ("a collapse", "a cap with rounding") else [0])


def halves(draws):
    return draws


def in_rows(cell, draws, record):
    return [jax.vmap(record)({"x": 7 + cell[:, None] * draws})]


@pytest.mark.parametrize("mapping", ["tiles", "wide"])
def test_rounding_is_no_variance_between_groups(mapping):
    request = replace(QUANTILES, groupings=(Grouping(halves, 2),))
    with jf.compute(mapping=mapping):
        draws = draws_of(np.tile(np.array([0, 1], "int32"), 50))
        (result,) = grid.run(in_rows, [np.array([1e-13, 1.0])], draws, request)
    assert result["x"].between[0] == pytest.approx([0, 1])


def needing_steps(cell, draws, record):
    steps = record.solver_steps
    return [record({"steps": steps + 0 * draws, UNSOLVED: steps + 0 * draws < cell})]


def test_a_cell_gets_as_many_steps_as_its_solver_needs():
    results = list(grid.run(needing_steps, [1.0, 5.0, 2.0, 500.0], draws_of(np.ones(40))))
    assert [each["steps"].mean for each in results] == [4, 12, 4, 100]
    assert all(UNSOLVED not in each for each in results)


def test_a_catch_that_is_hard_to_solve_for_agrees_with_the_cpu(calls):
    model = jf.Model(made_up(ages=2), jf.Recruitment(a=1, b=1100, sd=0.5))
    points = jf.ReferencePoints(f_multiplier=1.3, target=1300, limit=1100, ban=750)
    rule = jf.BasicRule(points, fixed_catch={2020: 10**6})

    def table():
        return jf.project(model, rule, beta=1, end_year=2022, iterations=40).table

    with jf.compute(mapping="tiles"):
        usual = table()
    pd.testing.assert_frame_equal(table(), usual, rtol=1e-10, atol=1e-10)
    assert ("finish_cells", 1, 2) in calls


def test_the_draws_are_made_once_for_any_cells_that_have_them(calls):
    all_draws = [draws_of(np.full(40, value)) for value in (1.0, 2.0, 3.0)]
    for chosen in ([0, 1, 2], [2, 0, 2], [1, 2]):
        results = grid.run(itself, [10.0] * len(chosen), [all_draws[at] for at in chosen])
        assert [each["x"].mean for each in results] == [10 * (at + 1) for at in chosen]
    assert [name for name, _, _ in calls].count("draw") == 1


def test_alike_cells_share_a_call_wherever_they_stand(calls):
    cells = [1.0, np.full(1, 2.0), 3.0, np.full(1, 4.0)]
    results = grid.run(itself, cells, draws_of(np.ones(40)))
    assert [each["x"].mean for each in results] == [1, 2, 3, 4]
    assert calls[1:] == [("finish_cells", 0, 2)] * 2


def test_the_next_batch_is_launched_before_the_last_is_handed_out(calls, monkeypatch):
    monkeypatch.setattr(wide, "batch_size", lambda *_: 2)
    results = grid.run(itself, np.arange(6.0), draws_of(np.ones(40)))
    launched = [len(calls) - 1 for _ in results]
    assert launched == [2, 2, 3, 3, 3, 3]


def hungry(cell, draws, record):
    """It holds far more than its draws' `rows` say."""
    table = jnp.sort(jnp.sin(cell * draws * jnp.arange(200.0)[:, None]), axis=0)
    return [record({"x": jnp.where(table[100] > 2, 0, cell * draws)})]


def test_calls_shrink_until_the_compiler_says_that_they_fit(monkeypatch):
    needed = []
    check = room.Room.check

    def noted(self, program):
        needed.append(programs.bytes_needed(check(self, program)))
        return program

    monkeypatch.setattr(room.Room, "check", noted)
    values = np.random.default_rng(0).lognormal(size=2000)
    with jf.compute(mapping="wide", memory_gb=2**-10):
        results = list(grid.run(hungry, [1.0, 2.0], draws_of(values), QUANTILES))
    np.testing.assert_allclose(results[1]["x"].quantiles, np.quantile(2 * values, LEVELS))
    assert 2**18 < max(needed) <= 2**20


def running_out(cells, most, message="RESOURCE_EXHAUSTED: Out of memory"):
    if cells > most:
        raise jax.errors.JaxRuntimeError(message)


@pytest.mark.parametrize("when", ["launched", "fetched"])
def test_a_device_that_runs_out_gets_half_the_batch(when, calls, monkeypatch):
    owner, name = (bank.Chunk, "call") if when == "launched" else (jax, "device_get")
    real = getattr(owner, name)

    def failing(*arguments):
        result = real(*arguments)
        running_out(calls[-1][2], most=2)
        return result

    monkeypatch.setattr(owner, name, failing)
    results = grid.run(itself, np.arange(8.0), draws_of(np.ones(40)))
    assert [each["x"].mean for each in results] == list(range(8))
    assert [cells for name, _, cells in calls if name != "draw"][-5:] == [4, 2, 2, 2, 2]


@pytest.mark.parametrize(
    ("message", "error"),
    [("RESOURCE_EXHAUSTED", jf.InputError), ("INTERNAL", jax.errors.JaxRuntimeError)],
)
def test_an_error_that_no_smaller_batch_cures_ends_the_run(message, error, monkeypatch):
    monkeypatch.setattr(bank.Chunk, "call", lambda *_: running_out(1, 0, message))
    with pytest.raises(error, match=r"no free memory|INTERNAL"):
        list(grid.run(itself, [1.0], draws_of(np.ones(400))))


def test_any_mappings_can_share_the_iterations_of_a_cell():
    """As processes with different devices do."""
    values = np.random.default_rng(0).lognormal(size=10_001)
    on_device = draws_of(values)
    on_tiles = replace(on_device, compute=replace(on_device.compute, is_wide=False))
    (first,) = wide.parts(itself, [(1.0, on_device)], SummaryRequest(), range(1))
    (rest,) = grid.tiles.parts(itself, [(1.0, on_tiles)], SummaryRequest(), range(1, 4))
    merged = grid.merge_parts(first + rest, ())["x"]
    assert [merged.mean, merged.se] == pytest.approx([values.mean(), pd.Series(values).sem()])
