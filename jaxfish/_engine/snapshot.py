"""A user's function as it behaves now.

A kernel is compiled once for each function, but a function may read variables, arrays or attributes that change between
two runs. So it is traced afresh for every run, and is known by that trace and not by its identity.
"""

import hashlib
import itertools
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.extend.core import ClosedJaxpr, Jaxpr, Literal, jaxpr_as_fun

from jaxfish._engine.packing import describe

# JAX reuses its trace of any function that it has seen, such as a branch of `lax.cond`, unless a context has changed.
_TRACE_NUMBER = jax.make_user_context(default_value=0)
_TRACE_NUMBERS = itertools.count(1)


def fresh_trace(function: Callable[..., Any], *examples: Any) -> ClosedJaxpr:
    """What a function and its helpers compute now."""
    with _TRACE_NUMBER(next(_TRACE_NUMBERS)):
        trace = jax.make_jaxpr(function)(*examples)
    return ClosedJaxpr(trace.jaxpr, [_copy(value) for value in trace.consts])


class Snapshot:
    """Stands in for a function of named arrays that returns one array. Snapshots that compute the same are equal."""

    def __init__(self, function: Callable[..., Any], examples: Mapping[str, Any]) -> None:
        """`examples` has a value of the right shape and kind for each argument."""
        self._function, self._examples = function, dict(examples)
        self._traces = {is_double: self._trace(is_double) for is_double in (True, False)}
        self._digest = digest_of(self._traces[True])

    def _trace(self, is_double: bool) -> ClosedJaxpr:
        def by_position(*values: Any) -> jax.Array:
            return jnp.asarray(self._function(**dict(zip(self._examples, values, strict=True))), float)

        with jax.enable_x64(is_double), np.errstate(over="ignore"):
            return fresh_trace(by_position, *map(np.asarray, self._examples.values()))

    def __call__(self, **arguments: Any) -> jax.Array:
        trace = self._traces[jax.dtypes.canonicalize_dtype(float) == np.float64]
        kinds = zip(self._examples, trace.in_avals, strict=True)
        (result,) = jaxpr_as_fun(trace)(*(jnp.asarray(arguments[name], kind.dtype) for name, kind in kinds))
        return result

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Snapshot) and (self._digest, *self._examples) == (other._digest, *other._examples)

    def __hash__(self) -> int:
        return hash(self._digest)

    def __repr__(self) -> str:
        return f"<function of {', '.join(self._examples)}: {self._digest}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return Snapshot, (self._function, self._examples)


def _copy(value: Any) -> Any:
    """The user may change an array in place."""
    return value if isinstance(value, jax.Array) else np.array(value)


@contextmanager
def traced_as(digest: str) -> Iterator[None]:
    """In the block, JAX reuses only those traces that were made under this digest."""
    with _TRACE_NUMBER(digest):
        yield


def digest_of(trace: ClosedJaxpr) -> str:
    """Of its steps, and of every number in it."""
    digest = hashlib.sha256(describe(trace.jaxpr).encode())
    for value in _constants(trace):
        is_key = isinstance(value, jax.Array) and jax.dtypes.issubdtype(value.dtype, jax.dtypes.prng_key)
        digest.update(np.asarray(jax.random.key_data(value) if is_key else value).tobytes())
    return digest.hexdigest()


def _constants(part: Any) -> Iterator[Any]:
    """The text of a trace leaves out its arrays, and those of the traces within it."""
    if isinstance(part, Literal):
        yield part.val
    elif isinstance(part, tuple | list):
        for each in part:
            yield from _constants(each)
    elif isinstance(part, ClosedJaxpr | Jaxpr):
        yield from getattr(part, "consts", ())
        steps = getattr(part, "jaxpr", part)
        yield from _constants([steps.outvars, *([step.invars, list(step.params.values())] for step in steps.eqns)])
