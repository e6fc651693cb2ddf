"""A user's function as it behaves now.

A kernel is compiled once for each function, but a function may read variables, arrays or attributes
that change between two runs. So it is traced afresh for every run, and is known by that trace and
not by its identity.
"""

import hashlib
import itertools
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager

import jax
import jax.numpy as jnp
import numpy as np
from jax.extend.core import ClosedJaxpr, Jaxpr, Literal, jaxpr_as_fun
from jax.typing import ArrayLike

from jaxfish._engine.packing import describe

# JAX reuses its trace of any function that it has seen, such as a branch of `lax.cond`, unless a
# context has changed. This context is there to be changed.
_trace_context = jax.make_user_context(default_value=0)
_trace_numbers = itertools.count(1)

CANNOT_BE_COMPILED = (
    "cannot be compiled; write it with jax.numpy: jnp.exp in place of np.exp, "
    "jnp.where in place of if, and jnp.minimum in place of min"
)


class Snapshot:
    """Stands in for a function that takes arrays by name and returns one array.

    Snapshots that compute the same are equal, and so share a compiled kernel.
    """

    def __init__(self, function: Callable, examples: Mapping[str, ArrayLike]) -> None:
        """`examples` has a value of the right shape and kind for each argument."""
        self._function = function
        self._examples = dict(examples)
        self._in_float64 = self._trace(is_double=True)
        self._in_float32 = self._trace(is_double=False)
        self._digest = digest_of(self._in_float64)

    def _trace(self, *, is_double: bool) -> ClosedJaxpr:
        def by_position(*values: jax.Array) -> jax.Array:
            arguments = dict(zip(self._examples, values, strict=True))
            return jnp.asarray(self._function(**arguments), float)

        with jax.enable_x64(is_double), np.errstate(over="ignore"):
            return fresh_trace(by_position, *map(np.asarray, self._examples.values()))

    def __call__(self, **arguments: ArrayLike) -> jax.Array:
        is_double = jax.dtypes.canonicalize_dtype(float) == np.float64
        trace = self._in_float64 if is_double else self._in_float32
        values = [
            jnp.asarray(arguments[name], traced.dtype)
            for name, traced in zip(self._examples, trace.in_avals, strict=True)
        ]
        (result,) = jaxpr_as_fun(trace)(*values)
        return result

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Snapshot):
            return False
        return self._digest == other._digest and list(self._examples) == list(other._examples)

    def __hash__(self) -> int:
        return hash(self._digest)

    def __repr__(self) -> str:
        return f"<function of {', '.join(self._examples)}: {self._digest}>"

    def __reduce__(self) -> tuple[type, tuple]:
        """Pickle the function, and trace it again on arrival. A trace cannot be pickled."""
        return Snapshot, (self._function, self._examples)


def fresh_trace(function: Callable, *examples: object) -> ClosedJaxpr:
    """Trace what a function and its helpers compute now, for arguments like the examples."""
    with _trace_context(next(_trace_numbers)):
        trace = jax.make_jaxpr(function)(*examples)
    # NumPy's arrays are copied, since the user may change one in place.
    constants = [
        value if isinstance(value, jax.Array) else np.array(value) for value in trace.consts
    ]
    return ClosedJaxpr(trace.jaxpr, constants)


@contextmanager
def traced_as(digest: str) -> Iterator[None]:
    """During the block, let JAX reuse only those traces that were made under this digest."""
    with _trace_context(digest):
        yield


def digest_of(trace: ClosedJaxpr) -> str:
    """The SHA-256 of a trace's steps, and of every number in it."""
    digest = hashlib.sha256(describe(trace.jaxpr).encode())
    for constant in _constants(trace):  # the text of a trace leaves out its arrays
        digest.update(_as_bytes(constant))
    return digest.hexdigest()


def _as_bytes(value: object) -> bytes:
    if isinstance(value, jax.Array) and jax.dtypes.issubdtype(value.dtype, jax.dtypes.prng_key):
        value = jax.random.key_data(value)  # NumPy cannot read a random key
    return np.asarray(value).tobytes()


def _constants(part: object) -> Iterator[object]:
    """The numbers and arrays in any part of a trace, with those of the traces within it."""
    if isinstance(part, Literal):
        yield part.val
    elif isinstance(part, tuple | list):
        for item in part:
            yield from _constants(item)
    elif isinstance(part, ClosedJaxpr | Jaxpr):
        # A closed trace wraps an open one, and adds the values of its constants.
        yield from getattr(part, "consts", ())
        jaxpr = getattr(part, "jaxpr", part)
        yield from _constants(jaxpr.outvars)
        for equation in jaxpr.eqns:
            yield from _constants(equation.invars)
            yield from _constants(list(equation.params.values()))
