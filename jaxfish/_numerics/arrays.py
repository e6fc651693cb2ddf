"""Array operations that serve NumPy and JAX alike, in the forms that XLA turns into fast loops.

A formula written with these runs at once on NumPy arrays, with nothing to compile. The same formula
runs on JAX's arrays inside a kernel, which is a function that XLA compiles.
"""

import functools
import itertools
import math
import operator
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import ModuleType
from typing import Any, TypeAlias, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

Values: TypeAlias = Any  # a number, a NumPy array or a JAX array
Tree = TypeVar("Tree")


# XLA may give each 8 kB of the 48 kB that a block shares, and then fails to compile more.
_MOST_REDUCED_ON_A_GPU = 5
_is_fusing = ContextVar("is_fusing", default=False)


@contextmanager
def fusing() -> Iterator[None]:
    """Trace kernels for an accelerator during a block.

    There, arithmetic is cheap and memory is not. So nothing is stored to save computing it again,
    and XLA is left free to fuse a whole year into few passes over the memory.
    """
    token = _is_fusing.set(True)
    try:
        yield
    finally:
        _is_fusing.reset(token)


def is_fusing() -> bool:
    return _is_fusing.get()


def namespace(*values: object) -> ModuleType:
    """The module to compute with: `jax.numpy` if any value is a JAX array, and else `numpy`."""
    return jnp if any(isinstance(value, jax.Array) for value in values) else np


def total(term: Callable[..., Values], *arrays: object) -> Values:
    """The sum of `term(*rows)` over the first axis of the arrays, which may be pytrees of arrays.

    In a kernel the terms are computed and added row by row. XLA makes one fast loop of that, but
    not of a reduction.
    """
    leaves, structure = jax.tree.flatten(arrays)
    if namespace(*leaves) is np:
        return term(*arrays).sum(axis=0)

    @jax.jit  # so that it is traced once, and not once for each row
    def term_of_row(*row: Array) -> Array:
        return term(*jax.tree.unflatten(structure, row))

    rows = zip(*map(jnp.unstack, leaves), strict=True)
    terms = (term_of_row(*row) for row in rows)
    return functools.reduce(jax.lax.add, terms)


def weighted_total(values: Values, weights: Values) -> Values:
    """The sum of values x weights over the first axis."""
    return total(operator.mul, values, weights)


def reduced(
    combine: Callable[[Array, Array], Array], start: float, terms: list[Array]
) -> list[Array]:
    """Reduce each of several vectors to one number, in as few passes as may be."""
    size = _MOST_REDUCED_ON_A_GPU if is_fusing() else len(terms)
    results = []
    for first in range(0, len(terms), size):
        group = terms[first : first + size]
        starts = [np.array(start, term.dtype) for term in group]
        results += jax.lax.reduce(group, starts, lambda *sides: list(map(combine, *sides)), (0,))
    return results


def recurrence(advance: Callable[..., Values], start: Values, *inputs: Values) -> Values:
    """Repeat x = advance(x, *input) along the first axis of the inputs, and stack every new x."""
    if namespace(*inputs) is np:
        states = [start]
        for rows in zip(*inputs, strict=True):
            states.append(advance(states[-1], *rows))
        return np.array(states[1:])

    def step(state: Array, rows: tuple[Array, ...]) -> tuple[Array, Array]:
        state = advance(state, *rows)
        return state, state

    _, stacked = jax.lax.scan(step, jnp.broadcast_to(start, inputs[0].shape[1:]), inputs)
    return stacked


def scan(
    advance: Callable[[Tree, Any], tuple[Tree, Any]], start: Tree, inputs: Any, unroll: int = 1
) -> tuple[Tree, Any]:
    """`jax.lax.scan`, for a state whose matrices have a row for each age.

    When `fusing`, each row is carried as an array of its own. XLA then makes one pass of a step,
    where it would make one for each way in which the rows are combined.
    """
    if not is_fusing():
        return jax.lax.scan(advance, start, inputs, unroll=unroll)
    structure = jax.tree.structure(start)

    def in_rows(state: Tree) -> list:
        leaves = jax.tree.leaves(state)
        return [jnp.unstack(leaf) if jnp.ndim(leaf) == 2 else leaf for leaf in leaves]

    def whole(leaves: list) -> Tree:
        joined = [jnp.stack(leaf) if isinstance(leaf, tuple) else leaf for leaf in leaves]
        return jax.tree.unflatten(structure, joined)

    def advance_rows(rows: list, row_of_inputs: Any) -> tuple[list, Any]:
        state, output = advance(whole(rows), row_of_inputs)
        return jax.tree.map(_in_place_of, in_rows(state), rows), output

    last, outputs = jax.lax.scan(advance_rows, in_rows(start), inputs, unroll=unroll)
    return whole(last), outputs


def _in_place_of(new: Array, old: Array) -> Array:
    """XLA writes over an array only with a value that depends on it, and else makes a copy."""
    return new + 0 * old if jnp.issubdtype(new.dtype, jnp.floating) else new


def blocks_of_rows(count: int) -> list[slice]:
    """Cut the rows of the numbers at age into the blocks that XLA computes fastest.

    Those are the recruits and all the rest, which lie in two arrays; or, when `fusing`, each row.
    """
    edges = range(count + 1) if is_fusing() else sorted({0, min(count, 1), count})
    return [slice(first, stop) for first, stop in itertools.pairwise(edges)]


def either(is_first: Array, first: Callable[[], Tree], second: Callable[[], Tree]) -> Tree:
    """`jax.lax.cond`. An accelerator computes both, since it would have to wait for the choice."""
    if not is_fusing():
        return jax.lax.cond(is_first, first, second)
    return jax.tree.map(functools.partial(jnp.where, is_first), first(), second())


def once(values: Tree) -> Tree:
    """Have a CPU's kernel compute these values once and store them.

    XLA would otherwise repeat their work in every loop that reads them.
    """
    return values if is_fusing() else stored(values)


def stored(values: Tree) -> Tree:
    """As `once`, on any device. It is for values whose readers would each read far more instead."""
    if namespace(*jax.tree.leaves(values)) is np:
        return values
    return jax.lax.optimization_barrier(values)


def rounding(values: Values) -> float:
    """A relative difference safely above the error that rounding and solvers leave in values."""
    is_double = values.dtype.itemsize == 8
    return 1e-9 if is_double else 1e-5


def decay(rate: Values) -> Values:
    """exp(-rate), for a rate that is not negative. In a kernel it is computed `once`."""
    if namespace(rate) is np:
        return np.exp(-rate)
    if rate.dtype == jnp.float64 and not is_fusing():
        return _decay_by_series(rate)
    return once(jnp.exp(-rate))


_LARGEST_RATE = 700.0  # exp(-700) is near the smallest normal float64
_SERIES_DEGREE = 12
_LOG_2_HIGH = float(np.float32(math.log(2)))  # short enough that a whole multiple of it is exact
_LOG_2_LOW = -1.904654299957768e-09  # log 2 less the above
_MANTISSA_BITS = 52
_EXPONENT_BIAS = 1023
# Adding this to a whole number leaves that number, with the exponent's bias, in the lowest bits.
_TO_LOWEST_BITS = 1.5 * 2.0**_MANTISSA_BITS + _EXPONENT_BIAS


@jax.custom_jvp
def _decay_by_series(rate: Array) -> Array:
    """exp(-rate) in float64. XLA's own exp divides, and takes twice the time.

    It is written as 2^k exp(r), with k whole and |r| <= log(2) / 2. Taylor's series gives exp(r),
    and 2^k is built from its bits.
    """
    exponent = jnp.where(rate > _LARGEST_RATE, -_LARGEST_RATE, -rate)
    k = jnp.round(exponent * (1 / math.log(2)))
    r = exponent - k * _LOG_2_HIGH - k * _LOG_2_LOW
    series = jnp.full_like(r, 1 / math.factorial(_SERIES_DEGREE))
    for power in reversed(range(_SERIES_DEGREE)):
        series = series * r + 1 / math.factorial(power)
    bits = jax.lax.bitcast_convert_type(k + _TO_LOWEST_BITS, jnp.int64)
    power_of_two = jax.lax.bitcast_convert_type(bits << _MANTISSA_BITS, jnp.float64)
    return once(series * power_of_two)


_decay_by_series.defjvps(lambda tangent, value, rate: -value * tangent)
