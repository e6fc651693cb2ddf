"""Future log deviations from the curve. Each kind draws an array of (years, iterations)."""

from collections.abc import Mapping
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from jaxtyping import Array, Float, Int

from jaxfish._base import years
from jaxfish._base.errors import InputError
from jaxfish._numerics.arrays import Values, recurrence
from jaxfish._numerics.pytree import Pytree
from jaxfish._numerics.random import RandomStream, normal_quantile
from jaxfish._stock.validation import as_numbers


class Lognormal(Pytree):
    """x[t] = rho x[t-1] + N(0, sd). The deviation is x[t] less the bias, so that its exponential has a mean of 1."""

    sd: Values
    rho: Values
    last_residual: Values  # of the last assessed year
    earlier_residual: Values  # of the year before it

    @property
    def bias(self) -> Values:
        return self.sd**2 / (2 * (1 - self.rho**2))

    def of_member(self, member: Values) -> "Lognormal":
        return jax.tree.map(lambda values: values[member], self)

    def only(self, member: int) -> "Lognormal":
        return self.of_member(np.array([member]))

    def scaled(
        self, factors: Mapping[str, Values], shifts: Float[Values, "years members"]
    ) -> "Lognormal":
        """`shifts` are added to the past residuals, the latest first."""
        last, earlier = self.last_residual + shifts[0], self.earlier_residual + shifts[:2][-1]
        return Lognormal(self.sd * factors["sd"], self.rho * factors["rho"], last, earlier)

    def draw(
        self, stream: RandomStream, steps: Int[Values, " years"], iterations: Values
    ) -> Float[Values, "years width"]:
        return (
            recurrence(self.next, self.last_residual, stream.normal(steps, iterations)) - self.bias
        )

    def forecast(
        self, step: Values, outlook: tuple[Values, Values], luck: Array | None
    ) -> tuple[Array, Any]:
        """exp(deviation) a year on: drawn with uniform `luck`, or else its mean.

        The outlook is the mean and the variance of the year's x; the next year's is returned too.
        """
        mean, variance = outlook
        if luck is None:
            mean, variance = self.next(mean, 0), self.rho**2 * variance + self.sd**2
        else:
            mean = self.next(mean, normal_quantile(luck))
        return jnp.exp(mean + variance / 2 - self.bias), (mean, variance)

    def next(self, x: Values, innovation: Values) -> Values:
        return self.rho * x + self.sd * innovation


class Supplied(Pytree):
    """The user's own deviations, used as they are. The first row is the first future year."""

    values: Float[Values, "years iterations"]

    @classmethod
    def of(cls, table: Any, first_year: int) -> "Supplied":
        if (
            not isinstance(table, pd.DataFrame)
            or not pd.api.types.is_integer_dtype(table.index)
            or table.empty
        ):
            raise InputError(
                "expected a table with a row for each year and a column for each iteration",
                "deviations",
            )
        if table.index.has_duplicates:
            raise InputError(
                f"found the year {table.index[table.index.duplicated()][0]} twice", "deviations"
            )
        last_year = first_year - 1
        while last_year + 1 in table.index:
            last_year += 1
        table = table.loc[list(range(first_year, last_year + 1))]
        values = as_numbers(table)
        for row, column in np.argwhere(~(np.abs(values) <= 50))[:1]:
            place, found = (
                f"year {table.index[row]}, iteration {column + 1}",
                table.iat[row, column],
            )
            raise InputError(
                f"{place}: found {found}, expected a log deviation from -50 to 50", "deviations"
            )
        return cls(values)

    def check_covers(self, future: range, iterations: int) -> None:
        have_years, have_iterations = self.values.shape
        if iterations > have_iterations:
            raise InputError(
                f"found {iterations}, but the supplied deviations hold {have_iterations}",
                "iterations",
            )
        if len(future) > have_years:
            raise InputError(
                f"the supplied deviations lack {future[have_years]}; the run needs {years.describe(future)}"
            )
