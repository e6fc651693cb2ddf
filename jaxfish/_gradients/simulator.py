"""A projection as a pure function, for JAX's transformations in the user's own code."""

from collections.abc import Mapping

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from jax.typing import ArrayLike
from jaxtyping import Array, Float

from jaxfish._base import checks
from jaxfish._base.display import Displayed
from jaxfish._base.errors import InputError, within
from jaxfish._numerics.pytree import Pytree, static
from jaxfish._population.inputs import Factors, ModelInputs
from jaxfish._population.model import Model
from jaxfish._projection.mse import MSE
from jaxfish._projection.plan import ProjectionPlan
from jaxfish._projection.scenario import base_case
from jaxfish._projection.simulation import AMOUNTS, ProjectionDraws, Simulation
from jaxfish._rules.quota import CHANGE_LIMITS
from jaxfish._rules.rule import STANDARD_BETA, AnyRule, adjustable_numbers


class Simulator(Pytree, Displayed):
    """A projection to call inside `jax.jit`, `jax.grad` and `jax.vmap`.

    It has the random numbers of `project`. Unlike that, it holds every iteration in memory, and it
    runs in JAX's current precision, which is float32 unless you enable float64.

    Args:
        model: The stock's future, with a fitted curve or with a posterior.
        rule: The rule that sets F.
        mse: An `MSE`, for an ABC that comes from a forecast.
        end_year: The last year of the projection. Default: 30 years after the rule starts.
        iterations: Their number. Default: 10,000, or as many as the model's supplied deviations.
        seed: The seed of the random numbers.

    Attributes:
        years: The future years, which are the rows of its results.
        iterations: The number of iterations, which are their columns.

    Example:
        >>> simulate = jf.Simulator(model, jf.BasicRule(points), iterations=500)
        >>> jax.grad(lambda beta: simulate(beta)["catch"].mean())(0.8)
    """

    years: range = static()
    iterations: int = static()
    _adjustable: tuple[str, ...] = static()  # the names of the rule's numbers that a call may set
    _simulation: Simulation
    _inputs: ModelInputs

    def __init__(
        self,
        model: Model,
        rule: AnyRule,
        *,
        mse: MSE | None = None,
        end_year: int | None = None,
        iterations: int | None = None,
        seed: int = 1,
    ) -> None:
        case = base_case(model, rule, mse=mse)
        plan = ProjectionPlan.of([case], end_year=end_year, iterations=iterations, seed=seed)
        simulation = plan.base.simulation
        years = plan.setup.years
        self._set(
            years=years,
            iterations=plan.iterations,
            _adjustable=tuple(adjustable_numbers(rule, simulation.control)),
            _simulation=simulation,
            _inputs=ModelInputs.of(case.true_model.on_replicates, len(years), seed),
        )

    def __call__(
        self,
        beta: ArrayLike = STANDARD_BETA,
        *,
        rule: Mapping[str, ArrayLike] | None = None,
        scale: Mapping[str, ArrayLike] | None = None,
    ) -> dict[str, Float[Array, "years iterations"]]:
        """Run the projection. The names and shapes that are given are checked, but not the values.

        Args:
            beta: One number. Use `jax.vmap` for several. Default: 0.8.
            rule: New values for the rule's "limit" and "ban", for its "max_increase" and
                "max_decrease" if it has them, or for the `parameters` of a rule of your own.
            scale: Factors on the stock's inputs. "a", "b", "sd" and "rho" take one number.
                "weight", "maturity", "natural_mortality", "selectivity" (current F), "numbers" (of
                the last assessed year) and "catch_weight" (if the stock has its own) take one
                number, or one for each age. The rule and its reference points stay as they are.

        Returns:
            The "ssb", "catch", "recruits" and "biomass", each an array of years x iterations.
        """
        numbers = self._rule_numbers(rule or {})
        with within("scale"):
            factors = self._factors(scale) if scale else None
        return self._paths(_broadcast(beta, "beta", ()), numbers, factors)

    def _rule_numbers(self, given: Mapping[str, ArrayLike]) -> dict[str, Array]:
        numbers = {}
        for name, value in given.items():
            if name in CHANGE_LIMITS and name not in self._adjustable:
                raise InputError(
                    "is not set in the rule as one number; make the rule with any value of it",
                    f"rule.{name}",
                )
            checks.choice(name, "rule", self._adjustable)
            numbers[name] = jnp.asarray(value, float)
        return numbers

    def _factors(self, given: Mapping[str, ArrayLike]) -> Factors:
        """A factor for every input, which is 1 unless it is given."""
        ones = self._inputs.ones()
        factors = {}
        for name, value in given.items():
            checks.choice(name, "", ones)
            factors[name] = _broadcast(value, name, np.shape(ones[name]))
        return ones | factors

    @jax.jit
    def _paths(
        self, beta: Array, numbers: dict[str, Array], factors: Factors | None
    ) -> dict[str, Array]:
        simulation = self._simulation.with_rule_numbers(numbers)
        inputs = self._inputs
        if factors is not None:
            inputs = inputs.scaled(factors)
            simulation = simulation.with_inputs(inputs)
        draws = ProjectionDraws.sample(inputs.sampler, jnp.arange(self.iterations))
        paths = simulation.paths(beta, draws)
        return {name: paths[name] for name in AMOUNTS}

    def _summary(self) -> tuple[str, pd.DataFrame]:
        first, last = self.years[0], self.years[-1]
        title = f"Simulator of {first}-{last}, with {self.iterations:,} iterations"
        keys = [", ".join(self._adjustable), ", ".join(self._inputs.ones())]
        return title, pd.DataFrame({"argument": ["rule", "scale"], "keys": keys})


def _broadcast(value: ArrayLike, key: str, shape: tuple[int, ...]) -> Array:
    """An array of this shape, from one number or from one for each age."""
    array = jnp.asarray(value, float)
    if array.shape not in ((), shape):
        expected = f"one number or {shape[0]}, one for each age" if shape else "one number"
        raise InputError(
            f"found an array of shape {array.shape}, expected {expected}; jax.vmap runs several",
            key,
        )
    return jnp.broadcast_to(array, shape)
