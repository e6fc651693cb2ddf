"""A user's function that gives weight or maturity from the numbers at age."""

import functools
import inspect
from collections.abc import Callable, Mapping

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from jaxfish._base import checks
from jaxfish._base.errors import InputError, suggest
from jaxfish._engine.snapshot import CANNOT_BE_COMPILED, Snapshot
from jaxfish._numerics.arrays import Values
from jaxfish._numerics.pytree import Pytree, static
from jaxfish._stock.assessed import AssessedStock
from jaxfish._stock.density_fit import DENSITY_TRAITS

_ARGUMENTS = ("year", "numbers", "last_numbers")


class DensityFunction(Pytree):
    """The function, as it behaved when it was given.

    Attributes:
        snapshot: It takes all the `_ARGUMENTS` of one iteration, and gives a row for each trait.
        traits: Those that it gives.
        first_year: The first future year.
    """

    snapshot: Snapshot = static()
    traits: tuple[str, ...] = static()
    first_year: int

    @classmethod
    def of(cls, function: Callable, stock: AssessedStock) -> "DensityFunction":
        """Check the function on the latest assessed numbers."""
        last = stock.last_year
        numbers = [stock.numbers[year].to_numpy() for year in (last, max(last - 1, stock.years[0]))]
        examples: dict[str, Values] = dict(zip(_ARGUMENTS, (last + 1, *numbers), strict=True))
        by_name = functools.partial(_called, function, _argument_names(function))
        with jax.enable_x64(True):
            traits = _checked_traits(by_name(**jax.tree.map(jnp.asarray, examples)), stock)
        try:
            snapshot = Snapshot(functools.partial(_stacked, by_name, traits), examples)
        except jax.errors.JAXTypeError as error:
            raise InputError(CANNOT_BE_COMPILED) from error
        return cls(snapshot, traits, last + 1)

    def __call__(self, step: Values, numbers: Array, last_numbers: Array) -> dict[str, Array]:
        """The traits, as ages x iterations. An impossible value becomes NaN, so that it is seen."""

        def of_iteration(numbers: Array, last_numbers: Array) -> Array:
            year = self.first_year + step
            return self.snapshot(year=year, numbers=numbers, last_numbers=last_numbers)

        rows = jax.vmap(of_iteration, in_axes=1, out_axes=2)(numbers, last_numbers)
        return {
            trait: jnp.where((row >= 0) & (row <= _highest(trait)), row, jnp.nan)
            for trait, row in zip(self.traits, rows, strict=True)
        }


def _highest(trait: str) -> float:
    return 1 if trait == "maturity" else np.inf


def _argument_names(function: Callable) -> tuple[str, ...]:
    arguments = inspect.signature(function).parameters
    for name, argument in arguments.items():
        if name not in _ARGUMENTS and argument.default is argument.empty:
            raise InputError(f"its argument '{name}' has no value; {suggest(name, _ARGUMENTS)}")
    return tuple(name for name in _ARGUMENTS if name in arguments)


def _called(function: Callable, names: tuple[str, ...], **arguments: Array) -> Mapping[str, Array]:
    return function(**{name: arguments[name] for name in names})


def _stacked(by_name: Callable, traits: tuple[str, ...], **arguments: Array) -> Array:
    values = by_name(**arguments)
    shape = arguments["numbers"].shape
    return jnp.stack([jnp.broadcast_to(jnp.asarray(values[each]), shape) for each in traits])


def _checked_traits(returned: object, stock: AssessedStock) -> tuple[str, ...]:
    if not isinstance(returned, Mapping) or not returned:
        raise InputError('must return the traits by name, such as {"weight": values_at_age}')
    for trait, values in returned.items():
        checks.choice(trait, trait, DENSITY_TRAITS)
        checks.at_age(np.asarray(values).tolist(), trait, stock.ages, at_most=_highest(trait))
    return tuple(returned)
