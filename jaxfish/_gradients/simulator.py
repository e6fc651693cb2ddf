"""A projection as a pure function, for JAX's transformations in the user's own code."""

from collections.abc import Mapping
from typing import Any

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
from jaxfish._rules.rule import STANDARD_BETA, AnyRule, adjustable_numbers


class Simulator(Pytree, Displayed):
    """A projection to call inside `jax.jit`, `jax.grad` and `jax.vmap`. It runs in JAX's current precision.

    Its arguments and its random numbers are those of `project`. Unlike that, it holds every iteration in memory.

    Attributes:
        years: The rows of its results.
        iterations: Their columns.
    """

    years: range = static()
    iterations: int = static()
    _adjustable: tuple[str, ...] = static()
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
        plan = ProjectionPlan.of(
            [base_case(model, rule, mse=mse)], end_year=end_year, iterations=iterations, seed=seed
        )
        (job,), years = plan.jobs, plan.frame.years
        self._set(
            years=years,
            iterations=plan.iterations,
            _adjustable=tuple(adjustable_numbers(rule, job.simulation.control)),
        )
        self._set(
            _simulation=job.simulation,
            _inputs=ModelInputs.of(job.case.true_model, len(years), seed),
        )

    def __call__(
        self,
        beta: ArrayLike = STANDARD_BETA,
        *,
        rule: Mapping[str, ArrayLike] | None = None,
        scale: Mapping[str, ArrayLike] | None = None,
    ) -> dict[str, Float[Array, "years iterations"]]:
        """The "ssb", "catch", "recruits" and "biomass" of each year and iteration. The values given are not checked.

        Args:
            beta: One number.
            rule: New values for the rule's "limit" and "ban", its "max_increase" and "max_decrease" if it has them, or
                the `parameters` of a rule of your own.
            scale: Factors on the stock's inputs: one number for "a", "b", "sd" or "rho"; one, or one for each age, for
                "weight", "catch_weight", "maturity", "natural_mortality", "selectivity" (current F) or "numbers".
                The rule and its reference points stay as they are.
        """
        ones, numbers = self._inputs.ones(), {}
        for name, value in (rule or {}).items():
            if name in ("max_increase", "max_decrease") and name not in self._adjustable:
                raise InputError(
                    "is not set in the rule; make the rule with any value of it", f"rule.{name}"
                )
            numbers[checks.choice(name, "rule", self._adjustable)] = jnp.asarray(value, float)
        with within("scale"):
            factors = {name: _shaped(value, name, ones) for name, value in (scale or {}).items()}
        return _paths(
            self, _shaped(beta, "beta", {"beta": 1.0}), numbers, ones | factors if factors else None
        )

    def _summary(self) -> tuple[str, pd.DataFrame]:
        names = {"rule": self._adjustable, "scale": self._inputs.ones()}
        table = pd.DataFrame(
            {"argument": list(names), "keys": [", ".join(keys) for keys in names.values()]}
        )
        return (
            f"Simulator of {self.years[0]}-{self.years[-1]}, with {self.iterations:,} iterations",
            table,
        )


def _shaped(value: Any, name: str, like: Factors) -> Array:
    array, shape = jnp.asarray(value, float), np.shape(like[checks.choice(name, "", like)])
    if array.shape not in ((), shape):
        expected = "one number" + f" or {sum(shape)}, one for each age" * len(shape)
        raise InputError(
            f"found an array of shape {array.shape}, expected {expected}; jax.vmap runs several",
            name,
        )
    return jnp.broadcast_to(array, shape)


@jax.jit
def _paths(
    simulator: Simulator, beta: Array, numbers: dict[str, Array], factors: Factors | None
) -> dict[str, Array]:
    simulation, inputs = simulator._simulation.given(numbers), simulator._inputs
    if factors is not None:
        inputs = inputs.scaled(factors)
        simulation = simulation.with_inputs(inputs)
    paths = simulation.paths(
        beta, ProjectionDraws.sample(inputs.chance, jnp.arange(simulator.iterations))
    )
    return {name: paths[name] for name in AMOUNTS}
